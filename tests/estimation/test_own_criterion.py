"""`criterion=` as the user's own function."""

import functools
import math

import numpy as np
import pytest
from scipy import optimize

import nhpp_lab as nl
from tests.helpers import KINDS, MODELS, MyPower, samples

TANDEM = nl.load("tandem")


def squares(model, data):
    t, y = data.cumulative()
    return np.mean((y - model.mean(t)) ** 2)


def absolute(model, data):
    t, y = data.cumulative()
    return np.abs(y - model.mean(t)).sum()


@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
@pytest.mark.parametrize("family", [nl.GoelOkumoto, nl.LogLinear, nl.InflectionS, MyPower])
def test_a_copy_of_least_squares_gives_the_same_fit_at_any_size(family, size):
    own = nl.fit(TANDEM, family, criterion=lambda model, data: size * squares(model, data))
    ours = nl.fit(TANDEM, family, criterion="least_squares")
    assert own.params == pytest.approx(ours.params, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_of_the_likelihood_gives_the_same_fit(kind):
    data = samples(MODELS[1])[kind]
    own = nl.fit(data, nl.PowerLaw, criterion=lambda model, data: -nl.score(model, data).loglik)
    assert own.params == pytest.approx(nl.fit(data, nl.PowerLaw).params, rel=1e-5)


def test_a_criterion_with_corners_reaches_what_a_global_search_does():
    fit = nl.fit(TANDEM, nl.GoelOkumoto, criterion=absolute)
    naive = optimize.differential_evolution(
        lambda x: absolute(nl.GoelOkumoto(*x), TANDEM), [(50, 300), (0.01, 0.5)], rng=0, tol=1e-10
    )
    assert absolute(fit.model, TANDEM) == pytest.approx(naive.fun, rel=1e-7)
    assert "absolute" in repr(fit)


@pytest.mark.slow
@pytest.mark.parametrize("optimizer", ["pso", "fpa", "rga", "hfpa", "abc", "dabc", "cga", "mga"])
def test_every_optimizer_takes_it(optimizer):
    fit = nl.fit(TANDEM, nl.GoelOkumoto, criterion=squares, optimizer=optimizer, rng=0)
    least = squares(nl.fit(TANDEM, nl.GoelOkumoto, criterion="least_squares").model, TANDEM)
    assert fit.search.value == pytest.approx(squares(fit.model, TANDEM))
    assert fit.search.gap == pytest.approx(fit.search.value - least, abs=1e-7)


@pytest.mark.filterwarnings("ignore:The estimate of")
@pytest.mark.parametrize(
    "options", [{"fixed": {"a": 120}}, {"fixed": {"b": 0.1}}, {"bounds": {"a": (0, 110)}}]
)
def test_it_goes_with_fixed_and_bounds(options):
    own, ours = (
        nl.fit(TANDEM, nl.GoelOkumoto, criterion=x, **options) for x in (squares, "least_squares")
    )
    assert own.params == pytest.approx(ours.params, rel=1e-5)


def test_the_bootstrap_refits_by_it():
    own, ours = (
        nl.intervals(
            nl.fit(TANDEM, nl.PowerLaw, criterion=x), method="bootstrap", replications=39, rng=0
        )
        for x in (squares, "least_squares")
    )
    assert own.to_numpy() == pytest.approx(ours.to_numpy(), rel=1e-4)


def test_a_criterion_that_never_stops_improving_has_no_estimate():
    with pytest.raises(nl.NoEstimateError, match="no finite estimate"):
        nl.fit(
            nl.load("valve_seats"), nl.GoelOkumoto, criterion=lambda m, d: -nl.score(m, d).loglik
        )


@pytest.mark.parametrize("optimizer", [None, "pso"])
@pytest.mark.parametrize(
    ("criterion", "message"),
    [
        (lambda model, data: np.nan, "gave NaN.*0/0"),
        (lambda model, data: model.mean(data.ends) - 1, r"array of shape \(20,\).*one number"),
        (lambda model, data: np.ones(2) @ np.ones(3), "It raised ValueError.*mismatch"),
        (lambda model, data: None, "returned None.*one number"),
        (lambda model, data: "3", "returned '3'"),
        (lambda model: 1.0, r"\(model, data\)"),
    ],
)
def test_a_faulty_criterion_is_named(criterion, message, optimizer):
    with pytest.raises(nl.DataError, match=message):
        nl.fit(TANDEM, nl.GoelOkumoto, criterion=criterion, optimizer=optimizer)


def test_nan_for_every_parameter_fixed_is_named_too():
    with pytest.raises(nl.DataError, match="gave NaN"):
        nl.fit(TANDEM, nl.Homogeneous, criterion=lambda model, data: np.nan, fixed={"rate": 1})


def test_a_slope_that_ends_in_nan_is_no_optimum():
    def cut_off(model, data):
        return squares(model, data) if model.b > 0.1 else np.nan

    with pytest.raises(nl.NoEstimateError, match="gives NaN"):
        nl.fit(TANDEM, nl.GoelOkumoto, criterion=cut_off)


def test_a_study_and_a_race_take_it():
    rivals = [squares, "least_squares"]
    table = nl.study(MODELS[1], end=10, estimators=rivals, replications=5, rng=0).table
    assert table["estimator"][0] == "squares"
    assert table["mse"][:2].tolist() == pytest.approx(table["mse"][2:].tolist(), rel=1e-4)
    options = {"optimizers": ["pso"], "runs": 2, "evaluations": 400, "rng": 0}
    own, ours = (
        nl.race(TANDEM, nl.GoelOkumoto, criterion=x, **options).table["loss"].tolist()
        for x in (squares, "least_squares")
    )
    assert own == pytest.approx(ours)


def test_a_model_for_which_the_criterion_fails_only_loses():
    def poisson(model, data, sign):
        means = np.diff(model.mean(data.edges))
        return sign * sum(k * math.log(mu) - mu for k, mu in zip(data.counts, means, strict=True))

    fit = nl.fit(TANDEM, nl.GoelOkumoto, criterion=functools.partial(poisson, sign=-1))
    assert fit.params == pytest.approx(nl.fit(TANDEM, nl.GoelOkumoto).params, rel=1e-5)
    assert "0x" not in repr(fit)
