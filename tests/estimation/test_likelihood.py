"""The log-likelihood, and its closed-form maxima against the general search."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import nhpp_lab as nl
from nhpp_lab.estimation.likelihood import closed_form, closed_forms
from nhpp_lab.estimation.spec import FitSpec
from nhpp_lab.models.base import Scaled
from nhpp_lab.simulation.again import simulate_again
from tests.helpers import KINDS, MODELS, MyPower, rescaled, samples, searched

NTDS, PIECES = nl.load("ntds"), nl.PiecewiseConstant.family(edges=[0, 4, 6, 10])
CYCLE = nl.Periodic.family(period=2.5, trend=True)
TRUTHS = [nl.LogLinear(4, -0.2), nl.GoelOkumoto(300, 0.2), CYCLE(3, -0.1, 0.8, 0.1)]


@pytest.mark.filterwarnings("ignore:The window begins")
@given(
    st.lists(st.integers(1, 99), min_size=2, max_size=30),
    st.sampled_from([nl.Homogeneous, nl.PowerLaw, nl.LogLinear, nl.GoelOkumoto]),
    st.sampled_from([0, 40]),
)
def test_closed_forms_agree_with_the_general_path(times, family, start):
    data = nl.Events(np.sort(times) + start, end=start + 100, start=start)
    outcomes = []
    for route in (
        lambda: nl.fit(data, family).model,
        lambda: family(**searched(data, FitSpec(family))),
    ):
        try:
            outcomes.append(route().expected(data.times, start=start).tolist())
        except nl.NoEstimateError:
            outcomes.append([])
    assert outcomes[0] == pytest.approx(outcomes[1], rel=1e-5)


@pytest.mark.filterwarnings("ignore:The window begins")
@given(st.lists(st.tuples(st.integers(1, 60), st.integers(1, 9)), min_size=2, max_size=8))
def test_the_shortcut_for_counts_agrees_with_the_general_path(rows):
    counts, widths = zip(*rows, strict=True)
    data = nl.Counts(counts, 3 + np.cumsum(widths), start=3)
    general = searched(data, FitSpec(nl.LogLinear))
    assert nl.fit(data, nl.LogLinear).params == pytest.approx(general, abs=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_the_log_likelihood_splits_at_a_cut(kind):
    data, model = samples(MODELS[1])[kind], MODELS[1]
    parts = nl.score(model, data.until(5.5)).loglik + nl.score(model, data, after=5.5).loglik
    assert parts == pytest.approx(nl.score(model, data).loglik)


def test_the_example_with_a_hole():
    data = nl.Events([2, 5, 9, 21, 24, 26, 29], 30, unwatched=[(10, 20)])
    assert nl.fit(data, nl.Homogeneous).params == {"rate": 0.35}
    alpha, beta = nl.fit(data, nl.PowerLaw).params.values()
    assert (f"{alpha:.5f}", f"{beta:.5f}") == ("0.19362", "1.17980")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "family", [nl.Homogeneous, nl.PowerLaw, nl.LogLinear, nl.GoelOkumoto, PIECES]
)
def test_each_closed_form_gives_what_the_general_path_does(family, kind):
    data, spec = samples(nl.GoelOkumoto(500, 0.15))[kind], FitSpec(family)
    general = searched(data, spec)
    assert nl.fit(data, family).params == pytest.approx(general, rel=1e-5)
    assert closed_form(spec, data.spans) or kind != "time-truncated" or family is PIECES

    (batch,) = simulate_again(Scaled(family(**general)), data.spans, 5, np.random.default_rng(0))
    table = closed_forms(spec, batch)
    assert table is not None or kind != "time-truncated" or family is PIECES
    for i, row in enumerate([] if table is None else table):
        one = nl.data.Spans(**vars(batch.of_system(i)) | {"system": data.spans.system})
        general = searched(type(data)._view(one), spec)
        assert np.isnan(row).all() or family(*row).params == pytest.approx(general, rel=1e-5)


def test_a_users_closed_form_is_used_even_if_it_knows_only_one_sample():
    calls = []

    class Solved(MyPower):
        @classmethod
        def closed_form(cls, spans):
            calls.append(spans.n_systems)
            n, end = len(spans.times), spans.stop[0]
            beta = n / np.log(end / spans.times).sum()
            return {"alpha": n / end**beta, "beta": beta}

    data = nl.Events(NTDS.times, end=260)
    theirs, ours = (
        nl.intervals(nl.fit(data, family), method="bootstrap", dispersion=1, replications=99, rng=0)
        for family in (Solved, MyPower)
    )
    assert theirs.to_numpy() == pytest.approx(ours.to_numpy(), rel=1e-4)
    assert calls.count(1) >= 100


@pytest.mark.parametrize("truth", TRUTHS, ids=repr)
@pytest.mark.parametrize("start", [0, 6])
@pytest.mark.parametrize("intervals", [None, 25])
def test_each_shortcut_finds_the_peak_of_the_likelihood(truth, start, intervals):
    data, family = nl.simulate(truth, start=start, end=start + 10, rng=0), type(truth)
    data = data.binned(intervals) if intervals else data
    peak = optimize.minimize(
        lambda x: -nl.score(family(*x), data).loglik,
        [*truth.params.values()],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-10, "maxfev": 5000},
    )
    found = closed_form(FitSpec(family), data.spans)
    assert [found[name] for name in truth.params] == pytest.approx(peak.x, rel=1e-4, abs=1e-5)


def test_the_shortcut_for_a_cycle_works_in_any_unit():
    data = nl.simulate(TRUTHS[2], end=10, rng=0)
    seconds = nl.Periodic.family(period=2.5e6, trend=True)
    usual = closed_form(FitSpec(CYCLE), data.spans)
    other = closed_form(FitSpec(seconds), rescaled(data, 1e6).spans)
    assert other["level"] == pytest.approx(usual["level"] - np.log(1e6))
    assert other["cos_1"] == pytest.approx(usual["cos_1"])
