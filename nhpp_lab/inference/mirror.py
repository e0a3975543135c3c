"""The pivotal bootstrap: where a refit is too high, the truth may as well be too low. Lesson 08.

A refit β* of a power law becomes β̂²/β*, as far below β̂ as β* is above it. For any other shape,
"as far" means "as easy to tell from the fit".
"""

import numpy as np

from nhpp_lab._checks import Array
from nhpp_lab.estimation import Fit
from nhpp_lab.inference.refits import Refits
from nhpp_lab.inference.shapes import Shapes

FARTHEST = 12.0  # times as far as the refit, in the coordinates of the shape


@np.errstate(all="ignore")
def mirrored(fit: Fit, refits: Refits) -> Refits:
    """Reflect each refit's shape and total in those of the fit.

    An edge cuts off the errors on its side, and a jump has no mirror image. There the refits are
    returned as they are, which is the percentile bootstrap. So are those of a regression.
    """
    if fit._effects:
        return refits
    if fit._tallies:  # each rate is a count of its own
        return _bounded(
            fit, refits._replace(table=_mirror_counts(Refits.of(fit).table, refits.table))
        )
    shapes = Shapes(fit)
    errors = shapes.points(refits) - shapes.centre
    if _is_irregular(shapes, refits) or not fit._recipe.free:
        return refits
    errors, middle = np.clip(errors, -30, 30), shapes.roots(shapes.centre[None])

    def distance(steps: Array) -> Array:
        return np.linalg.norm(shapes.roots(shapes.centre + steps) - middle, axis=1)

    wanted, stretch = distance(errors), np.ones(len(errors))
    for _ in range(6):  # the distance is nearly in proportion to the stretch
        shortfall = np.nan_to_num(wanted / distance(-stretch[:, None] * errors), nan=1.0)
        stretch = np.minimum(stretch * shortfall, FARTHEST)

    total, totals = (np.exp(shapes.log_means(models)[1]) for models in (Refits.of(fit), refits))
    is_wait = fit.data.spans.all_at_events  # a wait errs by a factor
    totals = total**2 / totals if is_wait else _mirror_counts(total, totals)
    points = shapes.centre - stretch[:, None] * errors
    return _bounded(fit, shapes.models(points, totals, stretch == FARTHEST))


def _mirror_counts(estimate: Array, refits: Array) -> Array:
    """The root of a Poisson count errs by the same amount, whatever its mean."""
    return np.maximum(2 * np.sqrt(estimate) - np.sqrt(refits), np.sqrt(estimate) / 100) ** 2


def _bounded(fit: Fit, models: Refits) -> Refits:
    low, high = np.transpose([fit.bounds.get(name, (-np.inf, np.inf)) for name in fit.params])
    return models._replace(table=models.table.clip(low, high))


def _is_irregular(shapes: Shapes, refits: Refits) -> bool:
    """Are there jumps that move, or is over one refit in fifty on an edge or on its way to one?"""
    fit, traits, is_stuck = shapes.fit, shapes.objective.traits, refits.ran_off.copy()
    for name, column in zip(fit.params, refits.table.T, strict=True):
        if name not in fit.fixed:
            edges = [*fit.model.parameters[name]._range, *fit.bounds.get(name, ())]
            is_stuck |= np.isin(column, edges) | (fit.params[name] in edges)
    if traits.may_go_negative:  # a rate of 0 is an edge too
        rates = refits.each(lambda model: model.intensity(shapes.edges) + 0 * shapes.edges)
        is_stuck |= rates.min(axis=1) < 1e-6 * rates.mean(axis=1)
    return bool(is_stuck.mean() > 0.02 or {*traits.jump_times, *traits.jump_movers} - {*fit.fixed})
