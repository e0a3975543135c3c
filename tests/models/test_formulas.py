"""The built-in formulas, against the definitions evaluated with 400 digits."""

import math

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nhpp_lab as nl
from tests.helpers import MODELS

DEFINITIONS = {
    nl.Homogeneous: lambda t, rate: rate * t,
    nl.PowerLaw: lambda t, alpha, beta: alpha * t**beta,
    nl.LogLinear: lambda t, alpha, beta: (
        mp.exp(alpha) * ((mp.exp(beta * t) - 1) / beta if beta else t)
    ),
    nl.GoelOkumoto: lambda t, a, b: a * (1 - mp.exp(-b * t)),
    nl.DelayedS: lambda t, a, b: a * (1 - (1 + b * t) * mp.exp(-b * t)),
    nl.InflectionS: lambda t, a, b, c: a * (1 - mp.exp(-b * t)) / (1 + c * mp.exp(-b * t)),
}
EDGES = [
    *(nl.LogLinear(1, beta) for beta in (0, 1e-300, 1e-14, -1e-14, 1e-7, -40)),
    nl.LogLinear(-750, 75),
    nl.PowerLaw(1, 1),
    nl.PowerLaw(1, 1e-9),
    *(family(9, b) for family in (nl.GoelOkumoto, nl.DelayedS) for b in (1e-14, 40)),
    *(nl.InflectionS(9, b, c) for b in (1e-14, 40) for c in (0, 1e30)),
]


@pytest.mark.parametrize("model", MODELS + EDGES, ids=repr)
@pytest.mark.parametrize("t", [1e-9, 0.7, 10.0])
def test_mean_intensity_and_increment(model, t):
    def mean(x):
        return DEFINITIONS[type(model)](mp.mpf(x), *map(mp.mpf, model.params.values()))

    def close(exact):
        return pytest.approx(float(exact), rel=1e-11, abs=1e-300)

    with mp.workdps(400):
        assert model.mean(t) == close(mean(t))
        assert model.intensity(t) == close(mp.diff(mean, t))
        assert model.expected(t, start=0.999 * t) == close(mean(t) - mean(0.999 * t))


@pytest.mark.parametrize("model", MODELS + EDGES, ids=repr)
def test_the_ends_of_time(model):
    assert model.mean(0) == model.inverse_mean(0) == model.expected(3, start=3) == 0
    assert model.intensity(math.inf) >= 0
    assert model.inverse_mean(2 * model.mean(math.inf)) == math.inf


def test_intensity_at_zero():
    assert [nl.PowerLaw(3, beta).intensity(0) for beta in (0.5, 1, 2)] == [math.inf, 3, 0]


@given(st.sampled_from(MODELS), st.floats(1e-12, 10))
def test_inverse_undoes_mean(model, t):
    assert model.inverse_mean(model.mean(t)) == pytest.approx(t, rel=1e-10, abs=0)


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_lists_series_and_numbers(model):
    values = model.mean(pd.Series([1, 2]))
    assert values.tolist() == model.mean(t=[1, 2]).tolist() == [model.mean(1), model.mean(2)]
    assert isinstance(model.intensity(1), float)
    assert model.intensity(np.ones((2, 3))).shape == (2, 3)


def test_count_distribution():
    law = nl.PowerLaw(0.2, 2).count_distribution(3, start=2)
    assert law.pmf(2) == pytest.approx(math.exp(-1) / 2)


def test_models_are_frozen_values():
    model = nl.PowerLaw(1, beta=2)
    assert model == nl.PowerLaw(1.0, 2.0) != nl.LogLinear(1, 2)
    assert len({model, nl.PowerLaw(1, 2), model.replace(beta=3)}) == 2
    with pytest.raises(AttributeError, match="replace"):
        model.beta = 3


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: nl.PowerLaw(1, 0), "beta is 0.*above 0"),
        (lambda: nl.InflectionS(1, 1, -1), "c is -1.*at least 0"),
        (lambda: nl.LogLinear(np.nan, 1), "alpha is nan"),
        (lambda: nl.Homogeneous("2"), "single number"),
        (lambda: nl.PowerLaw(1), "alpha, beta"),
        (lambda: nl.PowerLaw(1, 2, alpha=3), "one value for each"),
        (lambda: nl.PowerLaw(alpha=1, betta=2), "mean 'beta'"),
        (lambda: nl.PowerLaw(1, 2).mean([1, -2]), r"t\[1\] is -2"),
        (lambda: nl.PowerLaw(1, 2).intensity(np.nan), "t is nan"),
        (lambda: nl.PowerLaw(1, 2).count_distribution(1, start=2), "before start"),
        (lambda: nl.Parameter(5, below=1), "below 1"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(nl.DataError, match=message):
        build()
