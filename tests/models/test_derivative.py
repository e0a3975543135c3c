"""A model that gives only its mean, as a paper prints it."""

import math

import numpy as np
import pytest
from scipy import special

import nhpp_lab as nl
from tests.helpers import printed


def family(mean, **more):
    parameters = {"a": nl.Parameter(100.0, above=0), "b": nl.Parameter(0.1, above=0)}
    return type("Printed", (nl.Model,), parameters | more | {"mean": mean})


CURVES = {
    "NumPy": (lambda m, t: m.a * (1 - np.exp(-m.b * t)), nl.GoelOkumoto),
    "math": (lambda m, t: m.a * (1 - math.exp(-m.b * t)), nl.GoelOkumoto),
    "abs": (lambda m, t: m.a * np.abs(np.exp(-m.b * t) - 1), nl.GoelOkumoto),
    "SciPy": (lambda m, t: m.a * special.gammainc(2, m.b * t), nl.DelayedS),
    "power": (lambda m, t: m.a * t**m.b, nl.PowerLaw),
}


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("data", ["ntds", "tandem", "musa_sys1"])
def test_it_gives_the_answers_of_the_built_in_family(name, data):
    mean, built_in = CURVES[name]
    ours, theirs = (nl.fit(nl.load(data), x) for x in (family(mean), built_in))
    assert ours.loglik == pytest.approx(theirs.loglik, abs=1e-6)
    limits = [nl.intervals(x, method="profile").to_numpy() for x in (ours, theirs)]
    assert limits[0] == pytest.approx(limits[1], rel=1e-3)


def test_the_rate_keeps_its_digits_where_the_mean_is_level():
    t = np.array([0, 1e-9, 1, 500])
    assert family(CURVES["NumPy"][0])(100, 0.1).intensity(t) == pytest.approx(
        10 * np.exp(-0.1 * t), rel=1e-12, abs=0
    )


def test_the_rate_at_time_0_is_its_limit():
    power = family(CURVES["power"][0])
    assert [power(2, b).intensity(0) for b in (0.5, 1, 2)] == pytest.approx([np.inf, 2, 0])
    paths = nl.simulate(power(2, 0.5), end=25, paths=400, method="thinning", rng=0)
    assert paths.sizes.mean() == pytest.approx(10, abs=4.42 * (10 / 400) ** 0.5)


def test_the_rate_at_infinity_is_its_limit():
    power = family(CURVES["power"][0])
    found = [power(2, b).intensity(np.inf) for b in (0.5, 1, 2, 30)]
    assert found == pytest.approx([0, 2, np.inf, np.inf])
    for name in ("NumPy", "math", "SciPy"):
        assert family(CURVES[name][0])(100, 0.1).intensity(np.inf) == 0


def test_a_papers_table_from_its_printed_curves():
    inflection = family(
        lambda m, t: m.a * (1 - np.exp(-m.b * t)) / (1 + m.c * np.exp(-m.b * t)),
        c=nl.Parameter(1.0, at_least=0),
    )
    curves = [family(CURVES["NumPy"][0]), inflection]
    table = nl.compare(nl.load("tandem"), curves, criterion="least_squares")
    assert table["mse"].tolist() == [printed("8.97921"), printed("11.61711")]
    assert table["rmse"].tolist() == pytest.approx(np.sqrt(table["mse"]))
    assert table["parameters"].tolist() == [3, 2]


def test_a_mean_that_falls_is_named():
    with pytest.raises(nl.DataError, match=r"mean of .* falls at t = .*name it intensity"):
        nl.fit(nl.load("tandem"), family(lambda m, t: m.a * np.exp(-m.b * t)))
    hump = nl.fit(nl.load("tandem"), family(lambda m, t: m.a * t * np.exp(-m.b * t)))
    with pytest.raises(nl.DataError, match=r"falls at t = 22\."):
        nl.forecast(hump, until=23)
