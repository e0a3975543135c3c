"""The objective of a fit with covariates or frailty.

Like a scale, they are never searched. For each shape of the baseline a regression solves for them,
so every search, profile and forecast works as it does without them.
"""

from copy import copy
from typing import Any, cast

import numpy as np
import scipy

from nhpp_lab._checks import Array
from nhpp_lab.data import Data, Spans
from nhpp_lab.estimation.effects import VARIANCE, Effects
from nhpp_lab.estimation.objective import Objective, Values
from nhpp_lab.estimation.recipe import Recipe
from nhpp_lab.estimation.regression import Regression, Solution, firm


def log_likelihood_with(effects: Effects, params: Values, model: Any, spans: Spans) -> float:
    """ℓ is the chance of the spans' counts, and then of the events' times within their spans."""
    logs = model.log_expected(spans.stop, spans.start)
    means = logs + np.log(spans.exposure * effects.ratios(params))
    counts = Regression(spans, effects).log_likelihood(means, params.get(VARIANCE, 0.0))
    return float(counts + _of_times(model, spans, logs))


def _of_times(model: Any, spans: Spans, logs: Array) -> Any:
    """Within its span an event has the density λ(t)/Δm, whatever multiplies the rate."""
    if spans.times is None:
        return 0.0
    areas = np.where(spans.count > 0, logs, 0) @ spans.count
    orders = scipy.special.gammaln(spans.count + 1).sum()
    return model.log_intensity(spans.times).sum(axis=-1) - areas + orders


def objective_of(data: Data, recipe: Recipe, near: Values | None = None, **options: Any) -> Any:
    """Return the objective that suits a recipe. `near` are parameters near the optimum."""
    if recipe.effects:
        return Adjusted(data, recipe, near, options.get("restate", False))
    return Objective(data, recipe, **options)


class Adjusted(Objective):
    """Only an effect with bounds is searched with the shape. One that is given a value is held."""

    noise: Any = None  # in the copy that `draw` makes, it moves each solution off its peak

    @np.errstate(all="ignore")
    def __init__(self, data: Data, recipe: Recipe, near: Values | None, restate: bool) -> None:
        super().__init__(data, recipe, restate)
        self.effects = effects = cast(Effects, recipe.effects)
        spans, self.near = data.spans, near
        own: dict[str, Any] = {k: p for k, p in effects.parameters.items() if k in recipe.free}
        self.parameters = self.parameters | own
        self.scale = "" if self.scale in recipe.bounds else self.scale
        self.solved = [self.scale] * bool(self.scale) + [k for k in own if k not in recipe.bounds]
        self.shape = [name for name in self.parameters if name not in self.solved]
        self.regression = Regression(spans, effects)
        self.log_exposure = np.log(spans.exposure)
        self.sizes = {k: p.reach / 5 for k, p in own.items()}
        self.sizes[VARIANCE] = 1 / self.regression.typical

        self.pilot = {name: (near or {}).get(name, 0.0) for name in effects.parameters}
        if near and not effects.frailty:  # every regression starts from the pilot
            return
        logs = np.log(spans.stop - spans.start)
        if near:
            logs = recipe.trial(near).log_expected(spans.stop, spans.start)
        found = self._start_from(logs, recipe.fixed | {VARIANCE: recipe.fixed.get(VARIANCE, 0.0)})
        if VARIANCE in own:
            self.pilot[VARIANCE] = self.regression.first_v(found.logs[0])
            self._start_from(logs, recipe.fixed)
        if self.effects.frailty == "interval":  # a large count then tells less
            self.size = max(spans.count @ (1 / (1 + self.pilot[VARIANCE] * spans.count)), 1)

    def inner_steps(self, params: Values) -> list[Values]:
        """Return independent steps of the solved parameters, each one standard error long."""
        values = {name: np.float64(params[name]) for name in self.shape}
        found, solved = self._solve_all(values, None)[2:]
        x, back, names = self._design({*values, *self.recipe.fixed}, bool(self.scale))
        curvature = self.regression.slope_and_curvature(x, np.exp(found.logs), found.v)[1][0]
        if solved.get(VARIANCE, 0) > 0:
            curvature, names = self.regression.with_v(x, curvature, found), [*names, VARIANCE]
            back = scipy.linalg.block_diag(back, 1)
        steps = np.linalg.inv(np.linalg.cholesky(curvature)) @ back
        return [dict(zip(names, step, strict=True)) for step in steps]

    def draw(self, values: Values, count: int, rng: Any, dispersion: float) -> Values:
        """Draw the solved parameters for each shape, from the normal law at their peak."""
        noisy = copy(self)
        noisy.noise = lambda shape: rng.standard_normal(shape) * dispersion**0.5
        found = noisy.solve(values or {"": np.zeros(count)})
        return dict(zip(self.solved, found[1:], strict=False))

    def _start_from(self, logs: Array, held: Values) -> Solution:
        found, solved = self._regress(logs, held, True)
        self.pilot |= held | {name: np.nan_to_num(x).item() for name, x in solved.items()}
        return found

    @np.errstate(all="ignore")
    def solved_at(self, values: Values) -> Values:
        _, _, found, solved = self._solve_all({k: x[0] for k, x in values.items()}, None)
        has_converged = np.nan if np.isnan(found.logs).any() else 1.0
        return {name: has_converged * np.ravel(solved[name]) for name in self.solved}

    def _evaluate(self, values: Values, shift_of: Any) -> tuple[Any, ...]:
        model, logs, found, solved = self._solve_all(values, shift_of)
        loglik = self.regression.log_likelihood(found.logs, found.v)
        loss = -loglik - _of_times(model, self.data.spans, logs)
        rows = (np.ravel((values | solved)[name]) for name in self.solved)
        return np.where(self._goes_negative(model), np.inf, loss), *rows

    def _solve_all(self, values: Values, shift_of: Any) -> tuple[Any, Array, Solution, Any]:
        """Return the baseline, its ln Δm, the regression, and the parameters that it found."""
        spans, rows = self.data.spans, max(map(np.size, values.values()), default=1)
        scale = self.parameters[self.scale] if self.scale and self.scale not in values else None
        params = self.params(values | ({self.scale: scale._from_shift(0.0)} if scale else {}))
        model = self.recipe.trial(params)
        logs, shift = model.log_expected(spans.stop, spans.start), shift_of and shift_of(model)
        offsets = logs + (np.zeros((rows, 1)) + (0 if shift is None else shift))
        found, solved = self._regress(offsets, params, bool(scale) and shift is None)
        if scale:
            solved[self.scale] = scale._from_shift(solved.get(self.scale, shift))
        return model, logs, found, solved

    def _regress(self, logs: Array, held: Values, has_level: bool) -> tuple[Solution, Values]:
        """Solve for the effects that are not `held`, and perhaps for what to add to ln λ."""
        x, back, names = self._design(set(held), has_level)
        offsets = np.atleast_2d(logs + self.log_exposure)
        for name in set(held) & set(self.effects.names):
            offsets = offsets + held[name] * self.effects.x[self.effects.names.index(name)]
        first = [self.pilot[name] for name in names[has_level:]]
        gamma = np.tile(np.linalg.solve(back.T, [0.0] * has_level + first), (len(offsets), 1))
        level = 0.0
        if has_level:  # start from a model that expects the events that were seen
            gamma[:, 0] = 0
            start = offsets + gamma @ x
            top = start.max(axis=1, keepdims=True)
            total = np.exp(start - top).sum(axis=1, keepdims=True)
            level = np.log(self.data.n_events / total) - top
        finds_v = bool(self.effects.frailty) and VARIANCE not in held
        v = np.zeros((len(offsets), 1)) + held.get(VARIANCE, self.pilot.get(VARIANCE, 0.0))
        offsets = np.maximum(offsets + level, -1e4)
        if x.shape[1] > 20_000 and len(x) > 1 and not any(first):
            gamma = self.regression.rough(offsets, x, gamma)
        found = self.regression.solve(offsets, x, gamma, v, finds_v)
        gamma = found.gamma
        if self.noise:
            curvature = self.regression.slope_and_curvature(x, np.exp(found.logs), found.v)[1]
            root = np.linalg.cholesky(firm(curvature)).transpose(0, 2, 1)
            gamma = gamma + np.linalg.solve(root, self.noise((*gamma.shape, 1)))[..., 0]
        solved = dict(zip(names, (gamma @ back).T[..., None], strict=True))
        if has_level:
            solved[self.scale] = solved[self.scale] + level
        return found, solved | ({VARIANCE: found.v} if finds_v else {})

    def _design(self, held: set[str], has_level: bool) -> tuple[Array, Array, list[str]]:
        """Return the rows of x that are solved for, the way back to their units, and names."""
        names = [name for name in self.effects.names if name not in held]
        x, back = self.effects.design(names, has_level)
        return x, back, [self.scale] * has_level + names
