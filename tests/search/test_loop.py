from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import nhpp_lab as nl
from nhpp_lab.search.settings import NAMED
from tests.helpers import FAMILIES, MODELS, MyPower, restricted, samples

BOX, TANDEM = [(-1, 2), (0, 5)], nl.load("tandem")


def bowl(points):
    return ((points - 3) ** 2).sum(axis=1) - 7


@pytest.mark.parametrize("kind", NAMED.values())
def test_the_record_is_true_and_a_seed_repeats(kind):
    seen = []

    def spy(points):
        seen.append(points.copy())
        return np.where(points[:, 1] < 1, np.nan, bowl(points))

    settings = kind(individuals=7, generations=60, keep_populations=True)
    found = nl.search.minimize(spy, BOX, optimizer=settings, rng=0)
    points = np.vstack(seen)
    assert found.evaluations == len(points)
    assert ((points >= [-1, 0]) & (points <= [2, 5])).all() == kind._has_walls
    assert (
        found.value
        == bowl(found.x[None])[0]
        == bowl(points[points[:, 1] >= 1]).min()
        == found.history[-1]
    )
    assert (np.diff(found.history) <= 0).all()
    made = 60 + found.handover * (kind is nl.search.ListedHFPA)
    assert found.populations.shape == (len(found.history), 7, 2)
    assert len(found.history) == made + 1 or found.converged
    assert (
        nl.search.minimize(spy, BOX, optimizer=settings, rng=0).populations == found.populations
    ).all()


def test_patience_and_the_hand_over():
    found = nl.search.minimize(
        lambda p: 0 * p[:, 0], BOX, optimizer=nl.search.HFPA(patience=15), runs=3, rng=0
    )
    assert found.history.shape == (3, 16)
    assert (found.handover.tolist(), found.reason) == ([10] * 3, "no improvement in 15 generations")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nl.search.minimize(bowl, [(2, 1)]), "lower one first"),
        (lambda: nl.search.minimize(bowl, [(0, np.inf)]), "finite"),
        (lambda: nl.search.minimize(bowl, (0, 1)), "pair for each"),
        (lambda: nl.search.minimize(np.sum, BOX), "one number for each row"),
        (lambda: nl.search.minimize(lambda p: p[:, 0] * np.nan, BOX), "NaN"),
        (lambda: nl.search.FPA(individuals=1), "at least 2"),
        (lambda: nl.search.RGA(mutation=1.5), "mutation is 1.5"),
        (lambda: nl.search.PSO(generations=2.5), "whole"),
        (lambda: nl.fit(TANDEM, nl.PowerLaw, optimizer="PSO"), "mean 'pso'"),
        (lambda: nl.fit(nl.load("mosul_power"), nl.GoelOkumoto, optimizer="pso"), "no finite"),
        (lambda: nl.race(TANDEM, nl.PowerLaw, optimizers=["pso", nl.search.PSO()]), "same name"),
        (lambda: nl.race(TANDEM, nl.PowerLaw, evaluations=5), "at least 20"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((nl.DataError, nl.NoEstimateError), match=message):
        call()


@pytest.mark.filterwarnings("ignore:.*on its bound")
@pytest.mark.parametrize("criterion", ["likelihood", "least_squares", "log_least_squares", "mpe"])
@pytest.mark.parametrize("family", [*FAMILIES, MyPower])
def test_a_fit_is_what_the_search_found(family, criterion):
    data = samples(next((m for m in MODELS if type(m) is family), MODELS[1]))["counts"]
    fit = nl.fit(data, family, criterion=criterion, optimizer=nl.search.PSO(generations=10), rng=0)
    assert list(fit.params.values()) == fit.search.x.tolist()
    assert fit.search.gap > -1e-9
    if criterion == "likelihood":
        assert fit.search.gap == pytest.approx(nl.fit(data, family).loglik - fit.loglik, abs=1e-8)


def test_a_search_on_a_bound_warns_and_one_that_fell_short_gets_no_inference():
    with pytest.warns(nl.ResultWarning, match="a is on its bound"):
        nl.fit(
            TANDEM, nl.GoelOkumoto, optimizer="rga", bounds={"a": (-1000, 90), "b": (-1, 1)}, rng=0
        )
    with pytest.raises(nl.DataError, match="short of the optimum"):
        nl.intervals(nl.fit(TANDEM, nl.GoelOkumoto, optimizer=nl.search.PSO(generations=0), rng=0))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "family"),
    [(name, f) for name in ("tandem", "ohba") for f in (nl.GoelOkumoto, nl.InflectionS)]
    + [("tohma", f) for f in (nl.GoelOkumoto, nl.PowerLaw, nl.DelayedS)],
)
def test_the_papers_searches_reach_the_least_squares_optimum(name, family):
    data = TANDEM if name == "tandem" else restricted(name).until(78)
    table = nl.race(data, family, optimizers=["pso", "fpa", "hfpa"], rng=0, progress=False).table
    assert (table["success"][:3] >= [0.9, 0.9, 0.8]).all()


@pytest.mark.parametrize(
    ("name", "family", "least"),
    [("mosul_power", nl.PowerLaw, 0.436096), ("badush_mill", nl.LogLinear, 0.361417)],
)
def test_a_swarm_finds_the_least_mpe(name, family, least):
    assert (
        nl.fit(nl.load(name), family, criterion="mpe", optimizer="pso", rng=0).search.value
        < 1.01 * least
    )


def test_a_race_gives_everyone_the_same_budget_on_any_executor(monkeypatch):
    options = {"runs": 3, "evaluations": 1010, "train_until": 14, "rng": 0}
    spent, original = {}, nl.search.Population.evaluate

    def counting(self, *arguments):
        spent[self] = self.evaluations
        return original(self, *arguments)

    monkeypatch.setattr(nl.search.Population, "evaluate", counting)
    here = nl.race(TANDEM, nl.GoelOkumoto, **options)
    assert [counts.tolist() for counts in spent.values()][:8] == [[1010] * 3] * 8
    assert max(counts.max() for counts in spent.values()) == 1010
    best = nl.fit(TANDEM.until(14), nl.GoelOkumoto, criterion="least_squares").model
    assert here.table["test_rmse"].iloc[-1] == nl.score(best, TANDEM, after=14).rmse
    with ThreadPoolExecutor(2) as pool:
        pd.testing.assert_frame_equal(
            here.table, nl.race(TANDEM, nl.GoelOkumoto, executor=pool, **options).table
        )


def test_the_viewer_takes_three_parameters_and_does_not_search_again_for_a_frame():
    widget = nl.widgets.SwarmViewer(TANDEM, nl.InflectionS, "hfpa")
    result = widget.result
    widget.controls["generation"].value = 40
    assert widget.result is result
    assert widget.status.startswith("Best loss by generation 40")
