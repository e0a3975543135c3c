"""Curves with no formula, fitted lines, posteriors and risks."""

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._checks import Array, as_choice
from nhpp_lab.bayes.failure import NAMES, FailureProbability
from nhpp_lab.bayes.processes import Posterior, PredictedCount
from nhpp_lab.bayes.risk import Risk
from nhpp_lab.curves.kernel import KernelIntensity
from nhpp_lab.curves.lines import Regression
from nhpp_lab.curves.mean_curves import Curve, MeanCumulative
from nhpp_lab.estimation import Fit
from nhpp_lab.estimation.spec import FitSpec
from nhpp_lab.models import Homogeneous
from nhpp_lab.plots.curves import shade, shade_limits
from nhpp_lab.plots.dispatch import draw
from nhpp_lab.plots.style import BLUE, CURVES, INK, next_style, plain, rate_label, time_label

MOST_POINTS = 4000


def outline(curve: Curve) -> Array:
    """Return rows of times, estimates, lower and upper bounds, to be joined by straight lines."""
    points = curve.table[["time", "estimate", "lower", "upper"]].to_numpy()
    if len(points) > MOST_POINTS:
        points = points[np.linspace(0, len(points) - 1, MOST_POINTS).astype(int)]
    if not isinstance(curve, MeanCumulative):
        return points.T
    times = np.r_[curve.data.start, np.repeat(points[:, 0], 2), curve.data.end]
    return np.c_[times, np.repeat(np.vstack([np.zeros(3), points[:, 1:]]), 2, axis=0)].T


@draw.register
def _curve(curve: Curve, ax: Axes, *, label: str | None = None) -> None:
    (t, estimate, lower, upper), unit = outline(curve), curve.data.unit
    colour, dashes = next_style(ax, "data", INK)
    name = plain(label or "estimate")
    ax.plot(t, estimate, color=colour, ls=dashes, lw=1.3, label=name, gid="data")
    shade_limits(ax, t, estimate, lower, upper, colour, f"{100 * curve.level:g}% bounds")
    shade(ax, curve.data.unwatched)
    is_rate = isinstance(curve, KernelIntensity)
    ax.set(xlabel=time_label(unit), ylabel=rate_label(unit) if is_rate else "mean events so far")
    ax.set_xlim(curve.data.start, curve.data.end)


@draw.register
def _line(line: Regression, ax: Axes, *, show: str = "intensity", label: str | None = None) -> None:
    spec = FitSpec(type(line.model), "least_squares")
    draw(Fit(line.data, spec, spec.values_of(line.model.params)), ax, show=show, label=label)


@draw.register
def _failure(result: FailureProbability, ax: Axes) -> None:
    table = result.table
    sample = np.arange(1, len(table) + 1)
    ax.vlines(sample, table["lower"], table["upper"], color=BLUE, label=result._limits())
    ax.plot(sample, table["estimate"], "o", color=BLUE, label=NAMES[result.method])
    ax.plot(sample, table["failed"] / table["tested"], "x", color=INK, label="share that failed")
    ax.set(xlabel="sample", ylabel="failure probability", xticks=sample[:: len(sample) // 20 + 1])


@draw.register
def _risk(risk: Risk, ax: Axes, *, show: str = "mse") -> None:
    as_choice(show, ["mse", "bias", "variance"], "view")
    for (method, name), (colour, dashes) in zip(NAMES.items(), CURVES, strict=False):
        if len(rows := risk.table[risk.table["estimator"] == method]):
            ax.plot(rows["probability"], rows[show], color=colour, ls=dashes, label=name)
    ax.set(xlabel="true failure probability", ylabel=show.replace("mse", "mean squared error"))


@draw.register
def _posterior(posterior: Posterior, ax: Axes) -> None:
    law, row = posterior.distribution, posterior.table.iloc[-1]
    x = np.linspace(law.ppf(1e-4), law.ppf(1 - 1e-4), 401)[1:]
    colour, dashes = next_style(ax, "model")
    ax.plot(x, law.pdf(x), color=colour, ls=dashes, label="posterior", gid="model")
    inside, label = (x >= row["lower"]) & (x <= row["upper"]), f"middle {100 * posterior.level:g}%"
    ax.fill_between(x[inside], law.pdf(x[inside]), color=colour, alpha=0.2, lw=0, label=label)
    is_rate = posterior.family is Homogeneous
    ax.set(xlabel=rate_label(posterior.data.unit) if is_rate else "β", ylabel="density")


@draw.register
def _predicted(count: PredictedCount, ax: Axes) -> None:
    k = np.unique(np.linspace(count.lower // 2, min(1.3 * count.upper + 2, 1e15), 200).round())
    colour, dashes = next_style(ax, "model")
    ax.vlines(k, 0, count.pmf(k), color=colour, linestyles=dashes, lw=2, gid="model")
    ax.set(xlabel="number of events", ylabel="chance")
