"""What one candidate expects of the future, with the doubt in its parameters and in φ."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.analysis.candidates import Candidate
from nhpp_lab.analysis.seasons import seasoned
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.frailty import VARIANCE
from nhpp_lab.estimation.posterior import stratified
from nhpp_lab.estimation.regression import observed_information
from nhpp_lab.estimation.spec import ParameterDraws
from nhpp_lab.estimation.transform import natural_size
from nhpp_lab.inference.exact import tallies
from nhpp_lab.inference.future import Future
from nhpp_lab.inference.overdispersion import Dispersion
from nhpp_lab.inference.predictive import moments
from nhpp_lab.inference.trend import level_spans
from nhpp_lab.models import Periodic

DRAWS = 400
PLENTY = 300  # events, from which the doubt in a forecast is near enough to normal


def future_for(candidate: Candidate, future_of: Any) -> Future:
    """Return the future as this candidate's fit must see it."""
    if not candidate.season:
        return future_of(candidate.fit)
    season, future = candidate.season, future_of(candidate.season)
    units = future.spans.exposure * np.exp(
        season.spec.covariates.log_ratios(season.values, future.x)
    )
    if season.frailty == "system":
        units = units * season.multipliers.to_numpy()[future.spans.system]
    return future._replace(spans=seasoned(replace(future.spans, exposure=units), season))


def easing(candidate: Candidate, future: Future, shares: Any) -> Any:
    """A bathtub's rise may go on (a share of 0), or stop (1). Return the count's factor."""
    spans, model = future.spans, candidate.fit.curve
    if candidate.kind != "bathtub" or not len(spans.stop):
        return 1.0
    level = spans.exposure @ (spans.stop - spans.start) * model.intensity(candidate.fit.data.end)
    return min(level / spans.means(model).sum(), 1) ** shares


@np.errstate(all="ignore")
def drawn_moments(
    candidate: Candidate, future: Future, extra: Dispersion, rng: Any
) -> tuple[Array, Array]:
    """Return draws of the expected count, and of what its variance has beyond that.

    φ widens both the doubt in the parameters and the luck of the future.
    """
    fit, phi = candidate.fit, extra.quantiles(stratified(DRAWS, rng))
    is_plenty = fit.data.n_events > PLENTY * extra.typical or fit.data.n_events > 10 * PLENTY
    has_steps = tallies(fit) or (fit.spec.has_jumps and not fit.spec.effects)
    if (is_plenty or isinstance(fit.model, Periodic)) and not has_steps:
        (mean, more), error = _with_error(fit, future)
        factors = np.exp(error * np.sqrt(phi) * scipy.special.ndtri(stratified(DRAWS, rng)))
        means, more = mean * factors, more * factors**2
    else:
        means, more = moments(fit, future, fit.likelihood.sample(DRAWS, rng, extra.typical))
        if 0 < (middle := np.median(means) ** 0.5) < np.inf:  # from the typical φ to each one's own
            roots = middle + (means**0.5 - middle) * np.sqrt(phi / extra.typical)
            means = np.maximum(roots, means**0.5 / 10) ** 2
    means = means * easing(candidate, future, 1.5 * rng.random(DRAWS))
    return means, more + (phi - 1) * means


def _with_error(fit: Fit, future: Future) -> tuple[Array, float]:
    """Return the fit's own moments, and the standard error of ln(mean) by the delta method.

    Near the fit, ln μ of each span is linear in the parameters, as in a regression.
    """
    names = [name for name in fit.spec.free if name != VARIANCE]
    spans, x = level_spans(fit)
    steps = 1e-6 * np.eye(1 + len(names))[1:]  # the fit, and then a step in each parameter
    moved = {k: fit.values[k] + _size(fit, k) * row for k, row in zip(names, steps, strict=True)}
    models = ParameterDraws.of(fit.spec, fit.values | moved)
    means = models.means(spans, x) / np.exp(fit.spec.covariates.log_ratios(fit.values, x))
    slopes = np.nan_to_num(np.log(means[1:] / means[0]), posinf=0, neginf=0)
    information = observed_information(spans, slopes, means[0], fit.variance, fit.frailty)
    found, scale = moments(fit, future, models), np.sqrt(abs(information.diagonal())) + 1e-300
    slope = np.nan_to_num(np.log(found[0, 1:] / found[0, 0])) / scale
    covariance = np.linalg.pinv(information / np.outer(scale, scale), 1e-10)
    return found[:, 0], float(slope @ covariance @ slope) ** 0.5


def _size(fit: Fit, name: str) -> float:
    """Return a change in a parameter that would matter."""
    parameter, value = fit.spec.parameters[name], abs(fit.values[name])
    if name in fit.effects:
        return float(parameter.reach)  # type: ignore[arg-type]
    if parameter.range[0] == 0 and value:
        return value
    size = natural_size(parameter, fit.data.start, fit.data.end)
    return size or max(value * (not parameter.role), 1.0)
