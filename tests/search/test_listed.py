"""The papers' forms, against whole runs in plain loops; the study's box; what a failure says."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nhpp_lab as nl
from nhpp_lab import search
from nhpp_lab.estimation.fit import objective_of
from nhpp_lab.estimation.objective import Objective
from nhpp_lab.estimation.population import on_points
from nhpp_lab.estimation.validation import as_spec
from nhpp_lab.studies.racing import ALL, LISTED
from tests.helpers import MyPower
from tests.search.test_steps import HIGH, LOW, N, bounce, f
from tests.widgets.test_every_widget import assert_sound, picture

BOX, TANDEM, SQUARES = np.c_[LOW, HIGH], nl.load("tandem"), {"criterion": "least_squares"}


def run(kind, function=f, runs=None, rng=0, **options):
    chosen = kind(individuals=N, keep_populations=True, **options)
    return search.minimize(function, BOX, optimizer=chosen, runs=runs, rng=rng)


def scattered(seed):
    rng = np.random.default_rng(seed)
    return LOW + (HIGH - LOW) * rng.random((N, 2)), rng


def swarm(first, last, generations, velocity, tolerance):
    x, rng = scattered(0)
    v, own = np.full((N, 2), velocity), x.copy()
    yield x.copy()
    for g in range(1, generations + 1):
        (r1, r2), best = rng.random((2, N, 2)), min(own, key=f).copy()
        for i in range(N):
            v[i] *= first + (last - first) * g / generations
            v[i] += r1[i] * (own[i] - x[i]) + r2[i] * (best - x[i])
            x[i], sign = bounce(x[i] + v[i])
            v[i] *= sign
            own[i] = min(own[i], x[i], key=f)
        yield x.copy()
        if all((abs(point - min(own, key=f)) < tolerance * (HIGH - LOW)).all() for point in x):
            return


def flowers(x, rng, generations, scale):
    trial, best = x.copy(), min(x, key=f).copy()
    for _ in range(generations):
        levy, j = search.levy_steps((N, 2), rng=rng), rng.integers(N, size=N)
        r, offset, coin = rng.random(N), rng.integers(1, N, N), rng.random(N)
        for i in range(N):
            if coin[i] < 0.8:
                trial[i] = x[i] + scale * levy[i] * (x[i] - best)
            else:
                trial[i] += r[i] * (x[j[i]] - x[(j[i] + offset[i]) % N])
            if math.sqrt(f(trial[i])) <= math.sqrt(f(x[i])):
                x[i] = trial[i]
            best = min(best, trial[i], key=f).copy()
        yield x.copy()


def mate(x, rng):
    order, (r, coin) = rng.random(N).argsort(), rng.random((2, N // 2))
    for i in range(N // 2):
        better, worse = sorted(order[[i, i + N // 2]], key=lambda k: f(x[k]))
        if coin[i] < 0.5:
            x[worse] = (1 - r[i]) * x[better] + r[i] * x[worse]
    return x.copy()


def hybrid(seed, generations, tolerance, measure):
    x, rng = scattered(seed)
    yield x.copy()
    tested = measure(f(x).min())
    for g in range(1, generations + 1):
        yield mate(x, rng)
        if g % 10 == 0:
            if tested - measure(f(x).min()) < tolerance:
                break
            tested = measure(f(x).min())
    yield from flowers(x, rng, generations, 0.5)


def assert_same_run(found, plain):
    np.testing.assert_allclose(found.populations, list(plain), atol=1e-7)
    assert found.evaluations == N * len(found.history)


@pytest.mark.parametrize(
    ("kind", "options", "plain", "converged"),
    [
        (search.MosulPSO, {}, (1, 1, 100, 0.6, 1e-3), False),
        (search.BadushPSO, {"velocity": 0.8}, (0.9, 0.4, 25, 0.8, 1e-3), False),
        (search.BadushPSO, {"generations": 200}, (0.9, 0.4, 200, 0.6, 1e-3), True),
    ],
)
def test_a_papers_swarm_is_its_plain_loop(kind, options, plain, converged):
    found = run(kind, **options)
    assert_same_run(found, swarm(*plain))
    assert found.converged is converged
    ending = f"converged in generation {len(found.history) - 1}"
    assert (ending if converged else f"ran out of its {plain[2]} generations") in repr(found)


def test_the_listed_flowers_are_their_plain_loop():
    x, rng = scattered(0)
    found = run(search.ListedFPA, generations=60, scale=0.5)
    assert_same_run(found, [x.copy(), *flowers(x, rng, 60, 0.5)])


def test_the_listed_genetic_algorithm_is_its_plain_loop():
    x, rng = scattered(0)
    found = run(search.ListedRGA, generations=20)
    assert_same_run(found, [x.copy(), *(mate(x, rng) for _ in range(20))])


@pytest.mark.parametrize("root", [False, True])
@pytest.mark.parametrize(("generations", "tolerance"), [(45, 1e-2), (25, 0), (7, 1e-2)])
@pytest.mark.parametrize("seed", range(3))
def test_the_listed_hybrid_is_its_plain_loop(seed, generations, tolerance, root):
    options = {"generations": generations, "tolerance": tolerance, "root": root, "scale": 0.5}
    found = run(search.ListedHFPA, rng=seed, **options)
    assert_same_run(found, hybrid(seed, generations, tolerance, math.sqrt if root else float))
    assert len(found.history) - 1 == found.handover + generations


def test_a_fit_by_least_squares_tests_the_stall_on_the_rmse_and_reports_the_mse():
    y, t = TANDEM.counts.cumsum(), np.arange(1, 21)

    def mse(p):
        return ((y - p[:, :1] * (1 - np.exp(-p[:, 1:] * t))) ** 2).mean(axis=1)

    listed, differ = search.ListedHFPA(generations=60, tolerance=0.3), 0
    for seed in range(10):
        with warnings.catch_warnings(action="ignore", category=nl.ResultWarning):
            found = nl.fit(TANDEM, nl.GoelOkumoto, optimizer=listed, rng=seed, **SQUARES).search
        on_rmse, on_mse = (
            search.minimize(loss, found.bounds, optimizer=listed, rng=seed)
            for loss in (lambda p: np.sqrt(mse(p)), mse)
        )
        assert found.handover == on_rmse.handover
        assert found.value == pytest.approx(on_rmse.value**2)
        differ += on_mse.handover != on_rmse.handover
    assert differ


@pytest.mark.parametrize("kind", [search.BadushPSO, search.ListedHFPA])
def test_each_of_many_runs_stops_in_its_own_time_and_then_rests(kind):
    found = run(kind, runs=12, generations=100)
    ends = found.evaluations // N - 1
    assert len(set(ends)) > 1
    for end, populations, history in zip(ends, found.populations, found.history, strict=True):
        assert (populations[end:] == populations[end]).all()
        assert history == pytest.approx(np.minimum.accumulate(f(populations).min(axis=1)))
    if kind is search.ListedHFPA:
        assert (ends == found.handover + 100).all()
        assert not (found.handover % 10).any()
    else:
        assert found.converged[ends < 100].all()
        assert f"{found.converged.sum()} of 12 runs converged" in found.reason


@settings(max_examples=20, deadline=None)
@given(st.integers(0, 2**32), st.floats(0, 1))
def test_the_listed_children_never_leave_the_span_of_their_parents(seed, crossover):
    x = run(search.ListedRGA, rng=seed, generations=15, crossover=crossover).populations
    assert (np.diff(x.min(axis=1), axis=0) >= -1e-12).all()
    assert (np.diff(x.max(axis=1), axis=0) <= 1e-12).all()


@pytest.mark.parametrize("kind", [search.ListedFPA, search.ListedHFPA])
def test_flowers_that_run_away_say_so_and_overflow_in_silence(kind):
    found = run(kind, lambda p: -np.tanh(p[:, 0] / 9), runs=3, generations=60, scale=1e30)
    assert found.left_box.any()
    assert (found.left_box == ((found.x < LOW) | (found.x > HIGH)).any(axis=1)).all()
    assert f"left its box={found.left_box.sum()} runs" in repr(found)


@pytest.mark.parametrize(
    ("family", "mean"),
    [
        (nl.GoelOkumoto, lambda t, a, b: a * (1 - np.exp(-b * t))),
        (nl.DelayedS, lambda t, a, b: a * (1 - (1 + b * t) * np.exp(-b * t))),
        (nl.InflectionS, lambda t, a, b, c: a * (1 - np.exp(-b * t)) / (1 + c * np.exp(-b * t))),
        (nl.PowerLaw, lambda t, a, b: a * t**b),
    ],
)
def test_outside_the_domain_squares_score_the_formula_and_the_likelihood_loses(family, mean):
    points = np.random.default_rng(0).uniform(-1, 1, (60, 3)) * [1000, 1, 5]
    points, t = points[:, : len(family.parameters)], np.arange(1.0, 21)
    squares, likelihood = (
        on_points(objective_of(TANDEM, as_spec(family, criterion, "study"), raw=True), True)(points)
        for criterion in ("least_squares", "likelihood")
    )
    y = TANDEM.counts.cumsum()
    assert squares == pytest.approx([np.mean((y - mean(t, *x)) ** 2) for x in points])
    assert (np.isfinite(likelihood) == (points > 0).all(axis=1)).all()


@pytest.mark.parametrize(
    ("family", "fixed", "box"),
    [
        (nl.InflectionS, None, [[-1000, 1000], [-1, 1], [0, 100]]),
        (nl.PowerLaw, None, [[-1000, 1000], [-1, 1]]),
        (nl.GoelOkumoto, {"a": 130}, [[-1, 1]]),
    ],
)
def test_the_studys_box_is_searched_whole(family, fixed, box):
    options = {"bounds": "study", "fixed": fixed, "rng": 0}
    assert nl.fit(TANDEM, family, optimizer="pso", **options).search.bounds.tolist() == box


def test_a_form_and_a_box_are_chosen_apart():
    with pytest.warns(nl.ResultWarning, match=r"rga_listed stopped \S+ above the optimum"):
        listed = nl.fit(TANDEM, nl.GoelOkumoto, optimizer="rga_listed", rng=0)
    ours = nl.fit(TANDEM, nl.GoelOkumoto, optimizer="rga", rng=0)
    assert (listed.search.bounds == ours.search.bounds).all()
    assert (listed.search.fell_short, ours.search.fell_short) == (True, False)
    assert "fell short=True" in repr(listed.search)
    with pytest.raises(nl.DataError, match="short of the optimum"):
        nl.intervals(listed)


def test_a_fit_warns_of_a_swarm_that_did_not_converge_and_not_of_one_that_did():
    with pytest.warns(nl.ResultWarning, match="pso_mosul ran out of its 100 generations"):
        nl.fit(TANDEM, nl.GoelOkumoto, optimizer="pso_mosul", rng=0)
    longer = search.BadushPSO(generations=500)
    assert nl.fit(TANDEM, nl.GoelOkumoto, optimizer=longer, rng=0).search.converged


def test_a_fit_that_left_its_box_warns_and_gets_no_inference():
    options = {"optimizer": search.ListedFPA(generations=150), "bounds": {"a": (0, 90)}}
    with pytest.warns(nl.ResultWarning, match="ended outside its box"):
        fit = nl.fit(TANDEM, nl.GoelOkumoto, rng=0, **options, **SQUARES)
    assert fit.params["a"] > 90
    assert "left its box=True" in repr(fit.search)
    with pytest.raises(nl.DataError, match="outside its box"):
        nl.intervals(fit)


def test_a_point_outside_the_domain_is_never_a_fit():
    trapped = search.ListedRGA(generations=20, first_box=[(-900, -100), (-0.1, -0.01)])
    with pytest.raises(nl.NoEstimateError, match="a = -.*outside GoelOkumoto's domain"):
        nl.fit(TANDEM, nl.GoelOkumoto, optimizer=trapped, bounds="study", rng=0, **SQUARES)
    options = {"bounds": "study", "runs": 3, "evaluations": 200, "train_until": 14, "rng": 0}
    row = nl.race(TANDEM, nl.GoelOkumoto, optimizers=trapped, **options).table.iloc[0]
    assert row[["optimizer", "success", "left_box", "left_domain"]].tolist() == [
        "rga_listed",
        0,
        0,
        1,
    ]
    assert np.isnan(row["test_rmse"])


@pytest.mark.parametrize("criterion", ["likelihood", "least_squares", "log_least_squares", "mpe"])
@pytest.mark.parametrize("family", [nl.InflectionS, nl.LogLinear, MyPower])
def test_every_search_races_in_the_studys_box_with_no_numpy_warning(family, criterion):
    options = {"bounds": "study", "runs": 2, "evaluations": 100, "criterion": criterion, "rng": 0}
    with warnings.catch_warnings(action="ignore", category=nl.ResultWarning):
        result = nl.race(TANDEM, family, optimizers=ALL + LISTED, **options)
    assert result.table["optimizer"].tolist()[:-2] == ALL + LISTED


def test_a_races_mean_generations_are_those_of_its_successful_runs():
    # In a race a paper's form keeps its own generations, so `minimize` makes the same runs.
    chosen, objective = (
        search.BadushPSO(),
        Objective(TANDEM, as_spec(nl.GoelOkumoto, **SQUARES), raw=True),
    )
    result = nl.race(TANDEM, nl.GoelOkumoto, optimizers=chosen, runs=20, rng=0)
    box = nl.fit(TANDEM, nl.GoelOkumoto, optimizer="pso", rng=0, **SQUARES).search.bounds
    rng = np.random.default_rng(nl.studies.running.seeds(0, 2)[0])
    found = search.minimize(on_points(objective), box, optimizer=chosen, runs=20, rng=rng)
    arrived = found.history <= 1.001 * result.optimum
    needed, row = arrived.argmax(axis=1)[arrived.any(axis=1)], result.table.iloc[0]
    assert 1 < len(needed) == round(20 * row["success"]) < 20
    assert row["generations_mean"] == pytest.approx(needed.mean())
    assert row["generations_se"] == pytest.approx(needed.std(ddof=1) / len(needed) ** 0.5)


def test_a_study_takes_a_form_and_the_box():
    options = {"optimizer": "pso_badush", "bounds": "study"}
    truth, estimators = nl.GoelOkumoto(100, 0.2), {"listed": options}
    result = nl.study(truth, end=20, estimators=estimators, replications=3, rng=0, progress=False)
    assert set(result.table["estimator"]) == {"listed"}


@pytest.mark.parametrize("name", LISTED)
def test_the_viewer_shows_a_listed_form_in_the_studys_box(name):
    widget = nl.widgets.SwarmViewer(optimizer=name, bounds="study", generation=20)
    assert widget.result is None or widget.status.startswith("Best loss by generation 20")
    for generation in (0, widget.controls["generation"].max):
        widget.controls["generation"].value = generation
        assert_sound(widget)


def test_the_viewer_opens_at_a_generation_and_draws_the_path_of_the_best():
    opened, moved = nl.widgets.SwarmViewer(generation=30), nl.widgets.SwarmViewer()
    moved.controls["generation"].value = 30
    assert opened.status == moved.status
    np.testing.assert_array_equal(picture(opened), picture(moved))
    losses = on_points(opened._objective)(opened._path(opened.result.search))
    assert losses == pytest.approx(opened.result.search.history)


def test_the_race_widget_takes_the_listed_forms():
    widget = nl.widgets.RaceCurves(optimizers=["pso_badush", "rga_listed"], bounds="study")
    assert "pso_badush" in widget.status
    assert_sound(widget)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nl.fit(TANDEM, nl.PowerLaw, bounds="studdy"), "mean 'study'"),
        (lambda: nl.fit(TANDEM, nl.PowerLaw, optimizer="fpa-listed"), "mean 'fpa_listed'"),
        (lambda: nl.fit(TANDEM, nl.PowerLaw, bounds="study", fixed={"beta": 2}), "outside its"),
        (lambda: search.minimize(f, "study"), "bounds"),
        (lambda: search.MosulPSO(velocity="fast"), "velocity"),
        (lambda: search.MosulPSO(velocity=np.nan), "velocity"),
        (lambda: search.BadushPSO(tolerance=-1), "tolerance"),
        (lambda: search.ListedHFPA(root="yes"), "True or False"),
        (lambda: search.ListedHFPA(stall=0), "stall"),
        (lambda: nl.widgets.SwarmViewer(generation=101), "ends by 100"),
        (lambda: nl.widgets.SwarmViewer(generation=-1), "generation"),
        (lambda: nl.widgets.RaceCurves(optimizers="fpa"), "two names"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(nl.DataError, match=message):
        call()
