"""Results travel to other processes, and the code to machines whose sizes have 32 bits."""

import json
import pickle

import numpy as np
import pytest

import nhpp_lab as nl
from tests.released.observe import RELEASES, evaluate, summary

RESULTS = json.loads((RELEASES[1] / "results.json").read_text(encoding="utf-8"))


class Week(nl.Periodic.family(period=7)):
    """A user's subclass of a family with settings."""


@pytest.mark.parametrize("call", [x for x in RESULTS if x.startswith("nl.") and "widgets" not in x])
def test_every_kind_of_result_survives_a_pickle(call):
    result = evaluate(RELEASES[1], call)
    before = summary(result)  # which also fills what is computed on first use
    assert summary(pickle.loads(pickle.dumps(result))) == before


@pytest.mark.parametrize(
    "model",
    [
        nl.piecewise_mean(nl.load("ntds")).model,
        nl.PiecewiseConstant.family(edges=[0, 3, 9])(1, 2),
        nl.Periodic.family(period=7, trend=True)(0, 0.01, 1, 0),
        Week(0, 1, 0),
    ],
    ids=repr,
)
def test_a_model_comes_back_as_it_was(model):
    path, back = nl.simulate(model, end=50, rng=0), pickle.loads(pickle.dumps(model))
    assert nl.simulate(back, end=50, rng=0) == path
    assert type(back).__name__ == type(model).__name__


class WideCounts(np.random.Generator):
    """Its counts cannot be cast safely to a size, as 64-bit ones cannot on a 32-bit build."""

    def poisson(self, *given):
        return super().poisson(*given).astype(np.uint64)


def test_counts_are_cast_before_they_are_used_as_sizes():
    def run(kind):
        rng = kind(np.random.PCG64(0))
        fleet = nl.simulate(nl.PowerLaw(1, 1.5), end=5, paths=9, method="order_statistics", rng=rng)
        return nl.fit(fleet, nl.LogLinear).loglik, nl.common_beta_test(fleet).pvalue

    assert run(WideCounts) == run(np.random.Generator)
