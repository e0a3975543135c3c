"""`MusaOkumoto`, `ChangePoint`, `RateTable` and pieces that repeat."""

import pickle

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import xlogy

import nhpp_lab as nl

SHOP = nl.RateTable([0, 2, 3, 3.5, 4], [0, 5, 0, 8], repeat=True)
DAY = nl.PiecewiseConstant.family(edges=[1, 2, 3.5, 4], repeat=True)
NEW = [
    SHOP,
    nl.RateTable([1, 4, 6, 7], [3, 0, 2]),
    DAY(4, 0, 2),
    nl.ChangePoint(0, 3, 4),
    nl.MusaOkumoto(8, 0.5),
]


def test_reference_values():
    fit = nl.fit(nl.load("coal"), nl.ChangePoint)
    assert [round(x, d) for x, d in zip(fit.params.values(), (5, 5, 3), strict=True)] == [
        3.18055,
        0.91628,
        38.987,
    ]
    assert round(fit.loglik, 5) == -52.29573
    fit = nl.fit(nl.load("musa_sys1"), nl.MusaOkumoto)
    assert [round(x, d) for x, d in zip(fit.params.values(), (5, 10), strict=True)] == [
        42.29285,
        2.622585e-4,
    ]
    assert round(fit.loglik, 5) == -968.95104
    calls = nl.load("bank_calls")
    hours = nl.PiecewiseConstant.family(edges=[0, 10, 11, 24], repeat=True)
    assert nl.fit(calls, hours).params["rate_2"] == pytest.approx(3542.1)
    days = calls.counts.reshape(20, 169).sum(axis=1)
    assert round(days.var(ddof=1) / days.mean(), 1) == 244.9


@given(
    st.lists(st.tuples(st.integers(1, 4), st.sampled_from([0, 0, 1, 2.5])), min_size=1, max_size=6),
    st.integers(0, 5),
    st.booleans(),
)
def test_a_table_is_the_sum_of_its_unit_cells(pieces, first, repeat):
    widths, rates = np.transpose(pieces)
    model = nl.RateTable(first + np.append(0, np.cumsum(widths)), rates, repeat)
    cells, place = np.repeat(rates, widths.astype(int)), np.arange(60) - first
    cells = cells[place % len(cells) if repeat else place.clip(0, len(cells) - 1)]
    t, totals = np.arange(1.0, 61), np.cumsum(cells)
    assert model.intensity(t - 0.5).tolist() == model.intensity(t).tolist() == cells.tolist()
    assert model.mean(t) == pytest.approx(totals)
    assert model.expected(t, start=t - 0.5).tolist() == (cells / 2).tolist()
    assert model.inverse_mean((totals - cells / 4)[cells > 0]) == pytest.approx(t[cells > 0] - 0.25)
    assert model.inverse_mean(totals[cells > 0]) == pytest.approx(t[cells > 0])
    assert (model.mean(np.inf) == np.inf) == bool(rates.any() if repeat else rates[-1])


@pytest.mark.parametrize("model", NEW, ids=repr)
@pytest.mark.parametrize("method", ["inversion", "order_statistics", "thinning"])
@pytest.mark.parametrize("stop", [{"end": 13}, {"end": 13, "start": 2.5}, {"end": 13, "events": 9}])
def test_every_simulator_follows_the_rate_and_never_enters_a_zero(model, method, stop):
    paths, start = nl.simulate(model, method=method, paths=500, rng=0, **stop), stop.get("start", 0)
    assert model.intensity(paths.times).min() > 0
    edges = np.arange(start, 13.1, 0.5)
    means = (
        500
        * 0.5
        * np.mean([model.intensity(edges[:-1] + x) for x in np.arange(0.005, 0.5, 0.01)], axis=0)
    )
    means *= 500 * 9 / means.sum() if "events" in stop else 1
    seen = np.histogram(paths.times, edges)[0][means > 0]
    chi2 = np.sum((seen - means[means > 0]) ** 2 / means[means > 0])
    assert scipy.stats.chi2.sf(chi2, len(seen)) > 1e-4


@pytest.mark.parametrize("model", NEW, ids=repr)
@pytest.mark.parametrize("method", ["inversion", "order_statistics", "thinning"])
def test_the_nth_event_comes_after_a_gamma_wait(model, method):
    paths = nl.simulate(model, events=12, method=method, paths=400, rng=0)
    assert model.intensity(paths.times).min() > 0
    assert scipy.stats.kstest(model.mean(paths.ends), "gamma", (12,)).pvalue > 1e-4


def test_a_rate_of_zero_throughout_gives_no_event():
    for repeat in (False, True):
        closed = nl.RateTable([0, 1], [0], repeat)
        for method in ("inversion", "order_statistics", "thinning"):
            assert len(nl.simulate(closed, end=5, method=method, rng=0)) == 0
        with pytest.raises(nl.DataError, match="may never reach"):
            nl.simulate(closed, events=1)


@pytest.mark.parametrize("model", NEW, ids=repr)
def test_a_model_survives_pickling_and_its_own_code(model):
    assert pickle.loads(pickle.dumps(model)) == model == eval(model._code())
    assert len({model, model.replace()}) == 1
    assert model != nl.RateTable([0, 1], [1])


@pytest.mark.slow
@pytest.mark.parametrize("model", NEW, ids=repr)
@pytest.mark.parametrize(
    "name", ["ModelExplorer", "SamplePaths", "StretchedClock", "Inversion", "Thinning", "CoinFlips"]
)
def test_the_widgets_that_take_a_model_take_these(model, name):
    widget = getattr(nl.widgets, name)(model)
    assert (widget.error, widget.result is None) == (None, False), widget.status


@pytest.mark.slow
@pytest.mark.parametrize(
    "family",
    [nl.ChangePoint, nl.MusaOkumoto, nl.PiecewiseConstant.family(edges=[0, 10, 30], repeat=True)],
)
@pytest.mark.parametrize(
    "name",
    [
        "FitByHand",
        "LikelihoodSurface",
        "Criteria",
        "ResidualPlots",
        "MovingCut",
        "SwarmViewer",
        "Workbench",
    ],
)
def test_the_widgets_that_take_a_family_take_these(family, name):
    widget = getattr(nl.widgets, name)(nl.load("coal"), family)
    assert (widget.error, widget.result is None) == (None, False), widget.status


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([0, 1], [1, 2]), "one more edge"),
        (([0, 1], [-1]), "negative"),
        (([1, 0], [1]), "must rise"),
        ((), "one more edge"),
    ],
)
def test_a_bad_table_is_refused(arguments, words):
    with pytest.raises(nl.DataError, match=words):
        nl.RateTable(*arguments)


def test_repeating_pieces_are_their_events_over_their_time():
    data = nl.Events([0.7, 1.5, 2.5, 4.5, 4.6, 9.9], 10.5, unwatched=[(5, 7.5)])
    assert list(nl.fit(data, DAY).params.values()) == pytest.approx([3 / 3, 1 / 3.5, 2 / 1.5])
    counts = nl.Counts(
        [2, 6, 1, 4, 3, 7], start=1
    )  # the third count of each cycle is in two pieces
    fit = nl.fit(counts, DAY)
    assert counts.spans.means(fit.model) == pytest.approx([3, 4.5, 4] * 2, rel=1e-5)


def test_a_piece_that_was_never_watched_is_refused_or_held():
    day = nl.PiecewiseConstant.family(edges=[0, 7, 24], repeat=True)
    with pytest.raises(nl.NoEstimateError, match="from 0 to 7 of any cycle.*fixed="):
        nl.fit(nl.load("bank_calls"), day)
    fit = nl.fit(nl.load("bank_calls"), day, fixed={"rate_1": 0})
    assert nl.intervals(fit).loc["rate_2", "estimate"] == pytest.approx(675_193 / (3380 / 12))


def stepped(seed):
    rng = np.random.default_rng(seed)
    paths = [nl.simulate(nl.ChangePoint(3, 1.2, 12), end=end, rng=rng).times for end in (30, 22)]
    first = nl.Events(paths[0][abs(paths[0] - 17) > 2], 30, unwatched=[(15, 19)])
    return nl.Fleet([first, nl.Events(paths[1], 22)])


def held_at(data, time):
    return nl.fit(data, nl.PiecewiseConstant.family(edges=[0, time, 99]))


@pytest.mark.parametrize("seed", range(4))
def test_the_step_is_the_best_of_all_times_within_the_margins(seed):
    data = stepped(seed)
    fit = nl.fit(data, nl.ChangePoint)
    t = np.sort(np.r_[data.times, data.times - 1e-9, 1.2, 27.6])  # 5% of the 48 that were watched
    t = t[(t >= 1.2) & (t <= 27.6)]
    logliks = np.array([held_at(data, time).loglik for time in t])
    assert fit.loglik == pytest.approx(logliks.max(), abs=1e-6)
    with pytest.warns(nl.ResultWarning, match="rough") if data.n_events < 60 else np.errstate():
        table = nl.intervals(fit)
    inside = np.flatnonzero(2 * (fit.loglik - logliks) < 7.35)
    lower, upper = table.loc["time", "lower":]
    assert np.append(0, t)[inside[0]] <= lower <= t[inside[0]] + 1e-8
    assert t[inside[-1]] - 1e-8 <= upper <= np.append(t, np.inf)[inside[-1] + 1]
    for limit in table.loc["after", "lower":]:
        families = (nl.PiecewiseConstant.family(edges=[0, time, 99]) for time in t[inside])
        best = max(nl.fit(data, family, fixed={"rate_2": limit}).loglik for family in families)
        assert 2 * (fit.loglik - best) == pytest.approx(3.8415, abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*are rough")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("after", [0.1, 0.3])
def test_a_covariate_of_systems_that_were_watched_alike_moves_no_step(seed, after):
    """ℓ then falls into two parts, and the step's part is that of the pooled times."""
    paths = nl.simulate(nl.ChangePoint(0.1, after, 40), end=100, paths=6, rng=seed)
    fleet, seen = nl.Fleet(list(paths), covariates={"x": [0, 1] * 3}), np.sort(paths.times)
    t = np.union1d(np.linspace(5, 95, 90_001), np.r_[seen, seen - 1e-9].clip(5, 95))
    k = np.searchsorted(seen, t, "right")
    loglik = xlogy(k, k / t) + xlogy(len(seen) - k, (len(seen) - k) / (100 - t))
    lower, upper = t[loglik.max() - loglik < -np.log(1 - 0.95**0.5)][[0, -1]]
    expected = [t[loglik.argmax()], lower * (lower > 5), upper if upper < 95 else np.inf]
    for covariates in (None, ["x"]):
        fit = nl.fit(fleet, nl.ChangePoint, covariates=covariates)
        found = nl.intervals(fit, parameters="time").iloc[0]
        assert found.tolist() == pytest.approx(expected, abs=2e-3)


def test_a_step_inside_a_counted_interval_is_found():
    fit = nl.fit(nl.Counts([100, 100, 100, 70, 20, 20, 20]), nl.ChangePoint)
    assert fit.params == pytest.approx({"before": 100, "after": 20, "time": 3.625})


def test_the_interval_for_the_time_covers_at_its_level():
    paths = nl.simulate(nl.ChangePoint(3, 1, 40), end=100, paths=600, rng=0)
    limits = np.array(
        [nl.intervals(nl.fit(path, nl.ChangePoint), parameters="time").iloc[0] for path in paths]
    )
    covers = np.mean((limits[:, 1] <= 40) & (limits[:, 2] >= 40))
    assert abs(covers - 0.95) < 3.3 * (0.95 * 0.05 / 600) ** 0.5
