"""The future as a table of spans, and what each plausible model expects of it. See lesson 10."""

from typing import Any, NamedTuple

import numpy as np

from nhpp_lab._checks import Array, as_choice, as_floats
from nhpp_lab._lazy import pd
from nhpp_lab.data import Data, Spans
from nhpp_lab.data.watching import as_covariates, as_exposure, as_holes, by_name
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.effects import VARIANCE
from nhpp_lab.estimation.frailty import multiplier
from nhpp_lab.inference.refits import Refits

MOST_NUMBERS = 2_000_000  # in one array
MOST_ROWS = 5000  # into which the future is cut, to give each interval its own frailty


class Future(NamedTuple):
    """The `spans` to come, each with the number of its system in the data, and its row of `x`.

    One span stands for `stretch` intervals with a frailty. `note` says what was assumed.
    """

    spans: Spans
    x: Array | None
    stretch: float
    note: str


def ends_of(data: Data) -> Array:
    """Return when each system's window ends, even if it ends in a hole."""
    return data._table.ends


def future_of(
    fit: Fit,
    start: float,
    until: float,
    exposure: Any = None,
    covariates: Any = None,
    unwatched: Any = None,
) -> Future:
    """Run each system on from its end. What is not given stays as it was in its last span."""
    past, effects = fit.data.spans, fit._effects
    names = list(effects.levels) if effects else []
    systems = getattr(fit.data, "names", ())
    if systems or past.n_systems > 1:
        exposure = by_name(exposure, systems)
        if not isinstance(covariates, pd.Series):  # which is one row, for every system
            covariates = by_name(covariates, systems)
    given = _as_given(covariates, names)
    columns = {"exposure": past.exposure} if exposure is None else {}
    columns |= {name: past.covariates[name] for name in names if name not in given}
    first = past.firsts[past.system] * fit.data.ordered  # only what has changed needs a note
    kept = [name for name, values in columns.items() if np.any(values != values[first])]
    if kept and not fit.data.ordered:
        raise DataError(
            f"These rows have no order of time, so there is no last {kept[0]} to carry on. Say "
            "what to forecast for, with exposure= and covariates=."
        )
    # A fleet has a value for each system, and one system a value for each equal part of its future.
    sizes = [np.size(as_floats(exposure, "exposure")) if exposure is not None else 1]
    rows = past.n_systems if past.n_systems > 1 else max(*sizes, *map(np.size, given.values()), 1)
    what, system = "system", np.arange(rows) % past.n_systems
    starts, stops = np.clip(ends_of(fit.data), start, until)[system], np.full(rows, until)
    if past.n_systems == 1:
        what, edges = "part", np.linspace(starts[0], until, rows + 1)
        starts, stops = edges[:-1], edges[1:]
    last, none = past.lasts[system], np.zeros(rows, int)
    units = past.exposure[last] if exposure is None else as_exposure(exposure, rows, what)
    x = None
    if effects:
        columns = {name: past.covariates[name][last] for name in names}
        x = effects.coded(columns | as_covariates(given, rows, what), rows)
    spans = Spans(
        system, starts, stops, none, none > 0, units, np.empty(0), {"row": np.arange(rows)}
    )
    spans, stretch = _cut(fit, spans._take(starts < stops), as_holes(unwatched, start, until))
    note = f"{' and '.join(kept)} as in the last span watched" if kept else ""
    return Future(spans, None if x is None else x[:, spans.covariates["row"]], stretch, note)


def _as_given(covariates: Any, names: list[str]) -> dict[str, Any]:
    if covariates is None:
        return {}
    if not names:
        raise DataError("This fit has no covariates, so the forecast can use none. Fit with them.")
    if not hasattr(covariates, "items"):
        raise DataError(
            f"Give the future's covariates by name, as in covariates={{{names[0]!r}: 1}}."
        )
    given = {str(name): values for name, values in covariates.items()}
    if np.ndim(covariates) == 2 and given.keys() >= set(names):  # a table may have more columns
        given = {name: given[name] for name in names}
    lone = {k: np.ravel(x)[0] for k, x in given.items() if np.size(x) == 1}
    return {as_choice(name, names, "covariate"): x for name, x in (given | lone).items()}


def _cut(fit: Fit, spans: Spans, holes: Array) -> tuple[Spans, float]:
    """Take the holes out. A frailty lasts as long as a typical interval did, so cut there too."""
    edges, stretch, past = holes.ravel(), 1.0, fit.data.spans
    if fit.frailty == "interval" and fit.data.ordered and len(spans.stop):
        width = np.median(past.stop - past.start)
        stretch = max(1.0, float(np.sum(spans.stop - spans.start) / width / MOST_ROWS))
        edges = np.append(edges, np.arange(spans.start.min(), spans.stop.max(), width * stretch))
    spans = spans.cut(np.unique(edges))
    is_watched = np.searchsorted(holes.ravel(), (spans.start + spans.stop) / 2) % 2 == 0
    return spans._take(is_watched & (spans.exposure > 0)), stretch


@np.errstate(all="ignore")
def moments(fit: Fit, future: Future, models: Refits) -> Array:
    """Return the count that each model expects, and what frailty adds to its variance."""
    rows = len(future.spans.count) + len(fit.data.spans.count) * (fit.frailty == "system")
    if not len(future.spans.count):
        return np.zeros((2, len(models.table)))
    found = [_moments(fit, future, part) for part in models.split(MOST_NUMBERS // rows)]
    return np.nan_to_num(np.hstack(found), nan=np.inf, posinf=np.inf)  # ∞ − ∞, after an overflow


def _moments(fit: Fit, future: Future, models: Refits) -> Array:
    spans, params = future.spans, models.columns(fit)
    means = models.each(spans.means)
    if not fit._effects:
        return np.array([means.sum(axis=1), np.zeros(len(means))])
    means, v = means * fit._effects.ratios(params, future.x), params.get(VARIANCE, 0.0)
    if fit.frailty != "system":
        return np.array([means.sum(axis=1), (v / future.stretch * means**2).sum(axis=1)])
    # Given its n events, a system's multiplier is a gamma variable of shape n + 1/v.
    past, systems = fit.data.spans, spans.system[spans.firsts]
    n, mu = (past.by_system(x)[..., systems] for x in (past.count, models.means(fit)))
    means = spans.by_system(means) * multiplier(n, mu, v)
    return np.array([means.sum(axis=1), (v / (1 + v * n) * means**2).sum(axis=1)])


def last_unit(fit: Fit, models: Refits) -> tuple[Array, Any]:
    """Return what multiplies each model's rate in the last span, and its frailty variance."""
    spans, params = fit.data.spans, models.columns(fit)
    ratio = fit._effects.ratios(params, fit._effects.x[:, -1:]) if fit._effects else 1.0
    return spans.exposure[-1] * np.asarray(ratio), params.get(VARIANCE, 0.0)
