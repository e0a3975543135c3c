"""Laplace's approximation and its grid, against quadrature, statsmodels and dense algebra."""

import itertools

import numpy as np
import pytest
import scipy
import statsmodels.api as sm

from nhpp_lab.analysis import latent
from nhpp_lab.analysis.laplace import Axis, Grid, Mode, Prior, Regression


def independent(scale, banded=1):
    band = np.array([np.ones(banded), np.zeros(banded)])
    return Prior(np.array(scale, float), band, np.eye(len(scale) - banded), 0.0)


def level_only(counts):
    design = scipy.sparse.csr_array(np.ones((len(counts), 2)))
    return Regression(np.array(counts), np.zeros(len(counts)), design, 1), independent([0, 3])


@pytest.mark.parametrize("shape", [0.8, 5.0, 1e10])
def test_the_evidence_for_one_level_is_the_integral(shape):
    counts = [12, 30, 7, 19, 22, 15] * 5
    regression, prior = level_only(counts)

    def density(x):
        law = scipy.stats.nbinom(shape, shape / (shape + np.exp(x)))
        law = scipy.stats.poisson(np.exp(x)) if shape > 1e9 else law
        return np.exp(law.logpmf(counts).sum() + 120) * scipy.stats.norm.pdf(x, 0, 3)

    exact = np.log(scipy.integrate.quad(density, 1, 5, points=[2.86])[0]) - 120
    found = regression.mode(prior, np.full(len(counts), shape), np.zeros(2))
    assert found.evidence == pytest.approx(exact, abs=0.02)


def test_under_a_vague_prior_the_mode_and_the_draws_are_those_of_statsmodels():
    rng = np.random.default_rng(0)
    x = np.c_[rng.random(400) < 0.5, np.ones(400), rng.normal(size=400)]
    counts = rng.poisson(np.exp(x @ [0.5, 3, -0.3]) * rng.gamma(4, 0.25, 400))
    peer = sm.GLM(counts, x, sm.families.NegativeBinomial(alpha=0.25)).fit(method="newton")
    regression = Regression(counts, np.zeros(400), scipy.sparse.csr_array(x), 1)
    given = independent([1e3] * 3), np.full(400, 4.0), np.zeros(3)
    assert regression.mode(*given).effects == pytest.approx(peer.params, abs=1e-3)
    draws = regression.draw(*given, 40_000, rng)
    assert draws.std(axis=1) == pytest.approx(peer.bse, rel=0.02)


def test_the_banded_factor_gives_what_dense_algebra_does():
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, 30, 25))
    x = np.c_[np.eye(25), rng.normal(size=(25, 20))]  # wide enough to be held as sparse
    counts = rng.poisson(9, 25)
    band, log_determinant = latent._ar1_precision(times, 4.0)
    scale = np.r_[np.full(25, 0.7), np.full(20, 0.5)]
    prior = Prior(scale, band, np.eye(20), log_determinant)
    regression = Regression(counts, np.full(25, 2.0), scipy.sparse.csr_array(x), 25)
    found = regression.mode(prior, np.full(25, 1e10), np.zeros(45))
    found = regression.mode(prior, np.full(25, 1e10), found.effects)

    correlation = scipy.linalg.block_diag(np.exp(-abs(times - times[:, None]) / 4), np.eye(20))
    covariance = correlation * np.outer(scale, scale)
    means = np.exp(2 + x @ found.effects)
    gradient = x.T @ (counts - means) - np.linalg.solve(covariance, found.effects)
    hessian = x.T * means @ x + np.linalg.inv(covariance)
    joint = scipy.stats.poisson.logpmf(counts, means).sum()
    joint += scipy.stats.multivariate_normal.logpdf(found.effects, cov=covariance)
    assert gradient == pytest.approx(0, abs=1e-4)
    evidence = joint - np.linalg.slogdet(hessian / 2 / np.pi)[1] / 2
    assert found.evidence == pytest.approx(evidence, abs=0.01)


def test_with_few_events_the_draws_have_the_mean_of_the_gamma_posterior():
    regression, _ = level_only([1, 0, 2, 1])
    given = independent([0, 1e3]), np.full(4, 1e10), np.zeros(2)
    draws = regression.draw(*given, 100_000, np.random.default_rng(0))
    assert np.exp(draws[1]).mean() == pytest.approx(4 / 4, rel=0.04)  # 1.13 around the mode


@pytest.mark.parametrize("decay", [0.0, 2.0, 6.0])
def test_a_cycles_harmonics_have_the_variances_that_its_decay_says(decay):
    precision, log_determinant = latent._cycle_precision(12, decay)
    covariance = np.linalg.inv(precision)
    waves = np.cos(2 * np.pi * np.outer([1, 2, 3], np.arange(12)) / 12)
    variances = np.diag(waves @ covariance @ waves.T)
    assert variances / variances[0] == pytest.approx(np.arange(1.0, 4) ** -decay)
    assert np.diag(covariance) == pytest.approx(1)
    assert log_determinant == pytest.approx(np.linalg.slogdet(precision)[1])


def test_the_grid_finds_nearly_all_the_weight_along_a_ridge_from_few_points():
    axis = Axis.of(np.geomspace(0.01, 100, 40), lambda x: np.exp(-x / 30), zero=0.5)
    assert np.exp(axis.prior).sum() == pytest.approx(1)

    def solve(settings, start):
        a, b = np.log(np.array([settings["a"], settings["b"]]) + 1e-4)
        return Mode(start, -20 * (a - b - 1) ** 2 - 2 * (a + 1) ** 2, None)

    grid = Grid({"a": axis, "b": axis}, solve, np.zeros(1))
    grid.climb({})
    grid.spread(grid.height - latent.WINDOW)
    everywhere = [
        axis.prior[i] + axis.prior[j] + solve(grid.settings((i, j)), None).evidence
        for i, j in itertools.product(range(41), repeat=2)
    ]
    found = scipy.special.logsumexp(list(grid.weights.values()))
    assert found == pytest.approx(scipy.special.logsumexp(everywhere), abs=0.01)
    assert len(grid.weights) < len(everywhere) / 8
