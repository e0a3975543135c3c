"""Nonparametric estimates: a fleet's mean cumulative function, and a kernel estimate of a rate."""

import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._checks import as_instance
from nhpp_lab._results import counted, show
from nhpp_lab.curves.kernel import KernelIntensity, kernel_intensity
from nhpp_lab.curves.mean_curves import MeanCumulative, mean_cumulative
from nhpp_lab.data import Data, Fleet, as_data, edits, load
from nhpp_lab.data.code import code_of
from nhpp_lab.errors import collect_warnings
from nhpp_lab.plots.curves import observed_rate
from nhpp_lab.plots.estimates import outline
from nhpp_lab.plots.style import BLUE, GREY, RED, rate_label, time_label, top_of_view
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.widget import Headline, Widget
from nhpp_lab.widgets.controls import button, slider

MOST_SYSTEMS = 60  # that are drawn


class FleetMean(Widget):
    """A fleet's records, and its mean cumulative function as it builds up with age.

    Each event adds 1/(the number of systems then observed). Drag the age, and see the steps grow as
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
    >>> print(w.status.splitlines()[0])
    Events per system by age 400: 0.659
    """

    _FORMULA = "Each event raises the mean by $1/r$, where $r$ systems are under observation."
    _MOSAIC = (0, 1)

    def __init__(self, fleet: Fleet | None = None) -> None:
        given = load("valve_seats") if fleet is None else fleet
        self.data = data = as_instance(
            given, Fleet, "a fleet", "Give a Fleet of two systems or more."
        )
        with collect_warnings():  # the status line will say it
            t, estimate, _, upper = outline(mean_cumulative(data))
        self._whole_curve = t, estimate
        self._top = 1.05 * top_of_view(estimate, upper) if data.n_events else 1
        self._shown = np.argsort(data.ends)[:: len(data) // MOST_SYSTEMS + 1]
        width = data.end - data.start
        age = slider("age", data.start + width / 2, data.start + width / 100, data.end)
        hint = "Drag the age, and watch the steps of the mean grow as systems drop out."
        super().__init__({"age": age}, hint=hint, reset=True)

    def compute(self) -> MeanCumulative:
        return mean_cumulative(self.data.until(self["age"]))

    def script(self) -> str:
        return f"result = nl.mean_cumulative({code_of(self.data)}.until({self['age']}))"

    def _draw_records(self, ax: Axes) -> None:
        for row, i in enumerate(self._shown):
            own = self.data[i].spans
            times = (own.stop[own.count > 0] if own.times is None else own.times)[:500]
            window, events = ("", "") if row else ("observed", "event")
            ax.plot([own.start[0], own.stop[-1]], [row, row], color=GREY, lw=0.6, label=window)
            ax.plot(times, np.full(len(times), row), "o", color=BLUE, ms=3, label=events)

    def draw(self, result: MeanCumulative, records: Panel, mean: Panel) -> None:
        """Draw the systems' records with the age marked, and the mean up to that age."""
        window, label = (self.data.start, self.data.end), time_label(self.data.unit)
        records.backdrop("data", self._draw_records)
        records.frame(label, "system", x=window, y=(-1, len(self._shown)), whole="y")
        records.upright(self["age"], label="age")
        records.handle("age", -1, "the age")
        t, estimate, lower, upper = outline(result)
        mean.frame(label, "events per system", x=window, y=(0, self._top))
        mean.area(t, lower, np.minimum(upper, 2 * self._top), label="95% bounds")
        mean.line(*self._whole_curve, color=GREY, lw=0.8, label="still to come")
        mean.line(t, estimate, label="mean")

    def headline(self, result: MeanCumulative) -> Headline:
        return f"Events per system by age {show(self['age'])}", f"{result.at(result.data.end):.3g}"

    def describe(self, result: MeanCumulative) -> str:
        spans = self.data.spans
        observed = np.sum((spans.start < self["age"]) & (spans.stop >= self["age"]))
        lower, upper = (result.at(result.data.end, column=x) for x in ("lower", "upper"))
        return (
            f"The 95% bounds are {lower:.3g} and {upper:.3g}. That is from "
            f"{counted(result.data.n_events, 'event')}, with {observed} of {len(self.data)} "
            "systems still observed."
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
    Bandwidth: Highest rate of the kernel estimate: 3.24
    At bandwidth 10 its lowest is 0.436.
    """

    _FORMULA = (
        "Each event adds a normal bump, whose standard deviation is the bandwidth $h$. The edges "
        "are corrected."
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
        hint = (
            "Move the bandwidth. Click in the plot to add an event, or in the strip to remove one."
        )
        super().__init__(controls, panels=1, hint=hint, reset=True)

    def _reset(self) -> None:
        self.data = self._given
        super()._reset()

    def _click(self, t: float, rate: float) -> None:
        edit = edits.added if rate > 0 else edits.removed
        self.data = edit(self.data, edits.tidy_time(t, self.data))

    def _choose(self) -> None:
        self.controls["bandwidth"].value = kernel_intensity(self.data).bandwidth

    def compute(self) -> KernelIntensity:
        return kernel_intensity(self.data, bandwidth=self["bandwidth"])

    def script(self) -> str:
        return f"result = nl.kernel_intensity({code_of(self.data)}, bandwidth={self['bandwidth']})"

    def draw(self, result: KernelIntensity, panel: Panel) -> None:
        """Draw the estimate and its bounds over the observed rate."""
        data, (t, estimate, lower, upper) = self.data, outline(result)
        window, highest = (data.start, data.end), 1.02 * top_of_view(estimate, upper)
        top = self._top * 2 ** (np.ceil(2 * np.log2(max(highest / self._top, 1))) / 2)
        panel.observed(data, "intensity")
        panel.frame(time_label(data.unit), rate_label(data.unit), x=window, y=(-top / 8, top))
        panel.area(window, -top / 8, 0, color=RED, alpha=0.12, label="strip")
        panel.pointer("the events: Enter adds one, or removes one below 0", click=self._click)
        panel.area(
            t, np.nan_to_num(lower), np.nan_to_num(upper).clip(0, 2 * top), label="95% bounds"
        )
        if data is not self._given:
            self._before = kernel_intensity(self._given, bandwidth=result.bandwidth)
            panel.line(
                *outline(self._before)[:2], color=RED, ls="--", lw=1, label="before your changes"
            )
        panel.line(t, estimate, label="kernel estimate")

    def headline(self, result: KernelIntensity) -> Headline:
        return "Highest rate of the kernel estimate", f"{result.table['estimate'].max():.3g}"

    def describe(self, result: KernelIntensity) -> str:
        rate = result.table["estimate"]
        text = f"At bandwidth {show(result.bandwidth)} its lowest is {rate.min():.3g}."
        if self.data is self._given:
            return text
        moved = (rate - self._before.table["estimate"]).abs().max()
        return (
            f"{text} The record now has {counted(self.data.n_events, 'event')}, and the estimate "
            f"has moved by up to {moved:.2g}. Reset undoes your changes."
        )
