"""Widgets for lesson 17: curves that assume no formula."""

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._checks import as_instance
from nhpp_lab._results import counted, show
from nhpp_lab.curves.kernel import KernelIntensity, kernel_intensity
from nhpp_lab.curves.mean_curves import MeanCumulative, mean_cumulative
from nhpp_lab.data import Data, Fleet, as_data, load
from nhpp_lab.errors import collect_warnings
from nhpp_lab.plots import plot
from nhpp_lab.plots.curves import observed_rate
from nhpp_lab.plots.estimates import outline
from nhpp_lab.plots.style import GREY, INK, RED, rate_label, time_label, top_of_view
from nhpp_lab.widgets.base import Widget
from nhpp_lab.widgets.controls import button, slider
from nhpp_lab.widgets.edits import added, removed, tidy_time
from nhpp_lab.widgets.overlays import Same
from nhpp_lab.widgets.panel import Panel
from nhpp_lab.widgets.scripts import code_of


class FleetMean(Widget):
    """A fleet's records, and its mean cumulative function as it builds up with age.

    Each event adds 1/(the number of systems then watched). Drag the age, and see the steps grow as
    the systems drop out.

    `result` is that of `mean_cumulative`, up to the chosen age. See lesson 17.

    Parameters
    ----------
    fleet : Fleet, optional
        Two systems or more; by default the valve seats.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.FleetMean()
    >>> w.controls["age"].value = 400
    >>> print(w.status)
    By age 400: 27 events, with 40 of 41 systems still watched.
    Mean per system 0.659 (0.445 to 0.975).
    """

    _MOST_SHOWN = 60
    _FORMULA = "Each event raises the mean by 1 ÷ the number of systems that are being watched."

    def __init__(self, fleet: Fleet | None = None) -> None:
        remedy = "Give a Fleet of two systems or more."
        given = load("valve_seats") if fleet is None else fleet
        self.data = data = as_instance(given, Fleet, "a fleet", remedy)
        with collect_warnings():  # the status line will say it
            self._whole = mean_cumulative(data)
        width = data.end - data.start
        age = slider("age", data.start + width / 2, data.start + width / 100, data.end)
        super().__init__({"age": age}, hint="Drag the age.", reset=True)

    def compute(self) -> MeanCumulative:
        return mean_cumulative(self.data.until(self["age"]))

    def script(self) -> str:
        return f"result = nl.mean_cumulative({code_of(self.data)}.until({self['age']}))"

    def draw(self, result: MeanCumulative, records: Panel, mean: Panel) -> None:
        """Draw the systems' records with the age marked, and the mean up to that age."""
        data, age = self.data, self["age"]
        shown = np.argsort(data.ends)[:: len(data) // self._MOST_SHOWN + 1]
        window, label = (data.start, data.end), time_label(data.unit)

        def draw_records(ax: Axes) -> None:
            ax.hlines(range(len(shown)), data.starts[shown], data.ends[shown], color=GREY, lw=0.6)
            ax.plot([], [], color=GREY, lw=0.6, label="watched")
            ax.plot([], [], "o", color=INK, markersize=2.5, label="event")
            for row, i in enumerate(shown):
                own = data[i].spans
                times = (own.stop[own.count > 0] if own.times is None else own.times)[:500]
                ax.plot(times, np.full(len(times), row), "o", color=INK, markersize=2.5)

        records.backdrop("data", draw_records)
        records.frame(label, "system", x=window, y=(-1, len(shown)), whole="y")
        records.line([age, age], [-1, len(shown)], color=RED, label="age")
        records.handle("age", -1, "the age")
        t, estimate, lower, upper = outline(result)
        top = 1.05 * top_of_view(*outline(self._whole)[[1, 3]]) if data.n_events else 1
        mean.frame(label, "events per system", x=window, y=(0, top))
        mean.area(t, lower, np.minimum(upper, 2 * top), label="95% bounds")
        mean.line(t, estimate, label="mean")

    def describe(self, result: MeanCumulative) -> str:
        age, spans = result.data.end, self.data.spans
        watched = np.sum((spans.start < self["age"]) & (spans.stop >= self["age"]))
        mean, lower, upper = (result.at(age, column=x) for x in ("estimate", "lower", "upper"))
        return (
            f"By age {show(self['age'])}: {counted(result.data.n_events, 'event')}, with {watched} "
            f"of {len(self.data)} systems still watched.\n"
            f"Mean per system {mean:.3g} ({lower:.3g} to {upper:.3g})."
        )


class Bandwidth(Widget):
    """A kernel estimate of the intensity, from too rough to too smooth.

    Each event is spread into a bump, whose width the bandwidth sets. Click in the plot to add an
    event, and in the strip under it to remove the nearest. Try that at a small bandwidth and at a
    large one. `data` is then a changed copy, and "Reset" brings yours back.

    `result` is that of `kernel_intensity`. See lesson 17.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        By default the explosions in coal mines.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.Bandwidth()
    >>> w.controls["bandwidth"].value = 10
    >>> w
    Bandwidth: At bandwidth 10 the estimate runs from 0.436 to 3.24.
    """

    _FORMULA = (
        "The estimate is a sum of normal bumps, divided by the share of a bump that was watched. "
        "Their standard deviation is the bandwidth."
    )

    def __init__(self, data: Data | None = None) -> None:
        self.data = self._given = load("coal") if data is None else as_data(data)
        width = self.data.end - self.data.start
        self._top = 1.8 * observed_rate(self.data)[1].max() or 1 / width
        controls = {
            "bandwidth": slider(
                "bandwidth", float(f"{width / 100:.1g}"), width / 500, width, log=True
            ),
            "choose": button("Cross-validate", self._choose),
        }
        hint = "Click in the plot to add an event, and in the strip under it to remove one."
        super().__init__(controls, panels=1, hint=hint, reset=True)

    def _reset(self) -> None:
        self.data = self._given
        super()._reset()

    def _click(self, t: float, rate: float) -> None:
        t = tidy_time(t, self.data)
        self.data = added(self.data, t) if rate > 0 else removed(self.data, t)

    def _choose(self) -> None:
        self.controls["bandwidth"].value = kernel_intensity(self.data).bandwidth

    def compute(self) -> KernelIntensity:
        return kernel_intensity(self.data, bandwidth=self["bandwidth"])

    def script(self) -> str:
        return f"result = nl.kernel_intensity({code_of(self.data)}, bandwidth={self['bandwidth']})"

    def draw(self, result: KernelIntensity, panel: Panel) -> None:
        """Draw the estimate and its bounds over the observed rate."""
        data, (t, estimate, lower, upper) = self.data, outline(result)
        panel.backdrop(Same(data), lambda ax: plot(data, ax, show="intensity"))
        window, highest = (data.start, data.end), 1.02 * top_of_view(estimate, upper)
        top = self._top * 2 ** (np.ceil(2 * np.log2(max(highest / self._top, 1))) / 2)
        panel.frame(time_label(data.unit), rate_label(data.unit), x=window, y=(-top / 8, top))
        panel.area(window, -top / 8, 0, color=RED, alpha=0.1, label="click to remove")
        panel.pointer("the events: Enter adds one, or removes one below 0", click=self._click)
        panel.area(
            t, np.nan_to_num(lower), np.nan_to_num(upper).clip(0, 2 * top), label="95% bounds"
        )
        if data is not self._given:
            self._before = kernel_intensity(self._given, bandwidth=result.bandwidth)
            before = outline(self._before)
            panel.line(*before[:2], color=RED, ls="--", lw=1, label="before your changes")
        panel.line(t, estimate, label="kernel estimate")

    def describe(self, result: KernelIntensity) -> str:
        rate = result.table["estimate"]
        text = (
            f"At bandwidth {show(result.bandwidth)} the estimate runs from {rate.min():.3g} to "
            f"{rate.max():.3g}."
        )
        if self.data is self._given:
            return text
        moved = (rate - self._before.table["estimate"]).abs().max()
        return (
            f"{text}\nThere {'is' if self.data.n_events == 1 else 'are'} now "
            f"{counted(self.data.n_events, 'event')}, and it has moved by up to {moved:.2g}. "
            "Reset undoes your changes."
        )
