"""From a user's own file to a whole analysis."""

import base64
from functools import partial
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._checks import as_number
from nhpp_lab._exports import as_notebook
from nhpp_lab._results import as_text
from nhpp_lab.analysis import analyse, words
from nhpp_lab.analysis.report import Analysis
from nhpp_lab.data import Data, as_data
from nhpp_lab.data.dates import as_written
from nhpp_lab.data.edits import tidy_time
from nhpp_lab.errors import DataError
from nhpp_lab.models import BUILT_IN, ChangePoint, MusaOkumoto, as_family
from nhpp_lab.models.base import family_code
from nhpp_lab.plots.curves import observed_rate
from nhpp_lab.plots.report import draw_report
from nhpp_lab.plots.style import GREY
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.widget import Headline, Widget, fold_switch, grid
from nhpp_lab.widgets.controls import button, choice, text
from nhpp_lab.widgets.file_form import MORE, SHOWN, SOURCES, FileForm, typed_number
from nhpp_lab.widgets.file_view import FileView

SEED = 1
HANDLES = {"since": "the window's start", "upto": "the window's end", "until": "the horizon"}
REPORT_CLASSES = "jp-RenderedHTMLCommon", "nhpp-report"


class Workbench(Widget):
    """Upload, paste or name a file; see how it was read; and get its analysis, to take away.

    It shows the file's first rows, with each column's role in a drop-down above it. Any open point
    stands beside the table, with a button for each answer. Drag the ends of the window to analyse a
    part of the record, and drag the horizon. Try forecasting a stretch that you already have. If
    the data came from dates, each box for a time takes a date.
    `result` is that of `analyse`. `downloads` holds the report and the notebook that are offered,
    by name. See lesson 19.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        What to show first; by default a bundled example.
    model : model class, optional
        The only baseline to use; by default `analyse` weighs several.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.Workbench()
    >>> w.result.sentences["Data"]
    '39 events, observed from 0 to 765 days.'
    >>> "analysis.ipynb" in w.downloads
    True
    """

    _FORMULA = (
        r"$\ln\lambda(t) = \text{baseline}(t) + \text{cycles}(t) + \gamma x + u(t)$, where $u$ is "
        "a level that may wander."
    )

    def __init__(self, data: Data | None = None, model: Any = None) -> None:
        self._form, self.data = FileForm(data), data
        self._file = FileView(self._answered)
        self._shown: Any = None  # the attempt that it shows
        self.downloads: dict[str, bytes] = {}
        own = [] if model is None else [as_family(model)]
        offered = (*BUILT_IN, MusaOkumoto, ChangePoint, *own)
        families = {"weigh several": ""} | {family.__name__: family for family in offered}
        controls = self._form.controls | {
            "forget": button("Undo my corrections", self._form.forget),
            "family": choice("baseline", families, model),
            "until": text("forecast until", "a time, or a date such as 2027-01-01"),
            "step": text("in steps of", "a length of time, for a table"),
            "period": text("period", "of a cycle, if you know of one"),
            "since": text("analyse from", "the start of the record"),
            "upto": text("analyse up to", "its end"),
        }
        self._answer, self._report = (
            ipywidgets.HTML(_dom_classes=REPORT_CLASSES) for _ in range(2)
        )
        hint = "Choose the data. Then drag the ends of the window, and the end of the forecast."
        super().__init__(controls, panels=1, live=False, hint=hint, folded=["step", "period"])

    def _place_controls(self, controls: dict[str, Any]) -> None:
        """The choice of the data, and how a file is read, come above the picture."""
        names = ("example", *SOURCES[:3]), SHOWN, MORE
        sources, shown, more = (grid(*map(controls.pop, x)) for x in names)
        buttons = ipywidgets.Box([fold_switch("More about the file", more), controls.pop("forget")])
        self._about_file = ipywidgets.VBox([self._file.box, shown, buttons, more])
        buttons.layout.grid_gap, buttons.layout.margin = "6px", "4px 0"
        super()._place_controls(controls)
        above = self._intro_html, sources.add_class("nhpp-sources"), self._about_file
        below = self._button_row, self._control_grid, self._folded_grid, self._answer, self._report
        self.children = *above, self._image, *below

    def _settle_controls(self) -> None:
        self._about_file.layout.display = "none" if self._form.source == "example" else None

    def _changed(self, control: Any) -> None:
        name = next(name for name, other in self.controls.items() if other is control)

        def take_note() -> None:
            self._form.touched(name)
            if name in SOURCES:
                for box in ("until", "step", "period", "since", "upto"):
                    self.controls[box].value = ""

        self._refresh(take_note, rescale=True)

    def _answered(self, options: dict[str, Any]) -> None:
        self._refresh(lambda: self._form.choose(options), rescale=True)

    def _typed(self, *names: str) -> dict[str, Any]:
        """Return what stands in these boxes: a number, or the text of a date."""
        typed = {name: self[name].strip() for name in names}
        return {k: typed_number(x, self._label(k)) for k, x in typed.items() if x}

    def _label(self, name: str) -> str:
        return f"“{self.controls[name].description}”"

    def _times(self) -> dict[str, float]:
        """Return the times that were typed, on the data's clock."""
        data, times = as_data(self.data), {}
        for name, typed in self._typed(*HANDLES).items():
            label = self._label(name)
            times[name] = as_number(data.to_time(typed, name=label), label)
        return times

    def _question(self) -> dict[str, Any]:
        return self._typed("until", "period", "step")

    def _cuts(self) -> dict[str, Any]:
        """Return the methods that cut the window out of the data, each with its time."""
        return {k.replace("upto", "until"): t for k, t in self._typed("since", "upto").items()}

    def _data_code(self) -> str:
        cuts = "".join(f".{method}({t!r})" for method, t in self._cuts().items())
        return self._form.code(self.data) + f"\ndata = data{cuts}" * bool(cuts)

    def compute(self) -> Analysis:
        self.data, self.downloads = None, {}  # nothing stale may stay
        self._answer.value = self._report.value = ""
        try:
            self.data = self._form.data()
        finally:  # the table is shown before the analysis begins, and when there is none
            if self._form.attempt is not self._shown:
                self._shown = self._form.attempt
                self._file.show(self._shown, self._form.call() if self._shown else "")
        part, times = self.data, self._times()
        if times.get("upto", part.end) <= max(times.get("since", 0), part.start):
            record = f"from {part.show_time(part.start)} to {part.show_time(part.end)}"
            raise DataError(
                f"That window holds nothing of a record that runs {record}. Change or clear "
                "“analyse from” and “analyse up to”."
            )
        for method, t in self._cuts().items():
            part = getattr(part, method)(t)
        return analyse(part, model=self["family"] or None, rng=SEED, **self._question())

    def script(self) -> str:
        options = f", model={family_code(self['family'])}" if self["family"] else ""
        options += "".join(f", {name}={value!r}" for name, value in self._question().items())
        return f"{self._data_code()}\nresult = nl.analyse(data{options}, rng={SEED})"

    def draw(self, result: Analysis, panel: Panel) -> None:
        """Draw the report's picture, with any part of the record that was left out in grey."""
        whole, data = as_data(self.data), result.data

        def draw_record(ax: Axes) -> None:
            draw_report(result, ax)
            if data is not whole:
                edges, rates = observed_rate(whole)
                for left, right in ((whole.start, data.start), (data.end, whole.end)):
                    ax.stairs(rates, edges.clip(left, right), color=GREY, lw=1)
                ax.plot([], [], color=GREY, lw=1, label="left out")

        panel.backdrop((id(result), result), draw_record)
        xlabel, ylabel, top = panel.ax.get_xlabel(), panel.ax.get_ylabel(), panel.ax.get_ylim()[1]
        right = max(whole.end, result.forecast.until if result.forecast else 0)
        if whole.ordered:
            right += (right - whole.start) / 8  # room to drag the horizon
        else:
            right += 1
        panel.frame(xlabel, ylabel, x=(whole.start, right), y=(0, top), calendar=data.calendar)
        if not whole.ordered:
            return
        typed = self._times()
        places = {"since": whole.start, "upto": whole.end}
        places |= {"until": result.forecast.until} if result.forecast else {}
        for name, t in (places | {k: v for k, v in typed.items() if k in places}).items():
            height = 0.75 * top if name == "until" else 0
            panel.upright(t, GREY)
            panel.handle(t, height, HANDLES[name], move=partial(self._drag, name), along="x")

    def _drag(self, name: str, t: float, _: float) -> None:
        """Move an end of the window, or the horizon. The three keep their order."""
        whole = as_data(self.data)
        at = {"since": whole.start, "upto": whole.end} | self._times()
        least = (whole.end - whole.start) / 20
        low, high = {
            "since": (whole.start, at["upto"] - least),
            "upto": (at["since"] + least, whole.end),
            "until": (min(at["upto"], whole.end) + least / 2, np.inf),
        }[name]
        at[name] = float(min(max(tidy_time(t, whole), tidy_time(low, whole)), high))
        is_whole = (name, at[name]) == ("upto", whole.end) or (name == "since" and t <= whole.start)
        whole.since(at["since"]).until(at["upto"])  # which refuses a window with nothing in it
        typed = f"{at[name]:.15g}"
        if whole.calendar:
            typed = as_written(whole.to_date(whole.calendar.rounded(at[name], least / 3)))
        self.controls[name].value = "" if is_whole else typed
        if at.get("until", np.inf) <= at["upto"]:
            self.controls["until"].value = ""

    def headline(self, result: Analysis) -> Headline:
        if not (ahead := result.forecast):
            return "Events observed", f"{result.data.n_events:,}"
        estimate, lower, upper = words.counts(ahead.estimate, ahead.lower, ahead.upper)
        until = result.data.show_time(ahead.until)
        return (
            f"Events forecast up to {until} (95% prediction interval {lower} to {upper})",
            estimate,
        )

    def describe(self, result: Analysis) -> str:
        self._offer(result)
        reading = as_data(self.data).reading
        return f"{self._form.title}: {result.sentences['Data']} {reading}".strip()

    def _offer(self, result: Analysis) -> None:
        cells = [("code", f"import nhpp_lab as nl\n\n{self._data_code()}\ndata")]
        for step, calls in result.calls.items():
            if calls:
                cells += [("markdown", f"## {step}"), *(("code", call) for call in calls)]
        page = str(result.to_html()).encode()
        self.downloads = {"report.html": page, "analysis.ipynb": as_notebook(cells)}
        links = [
            f'<a download="{name}" href="data:application/octet-stream;base64,'
            f'{base64.b64encode(content).decode()}">{name}</a>'
            for name, content in self.downloads.items()
        ]
        self._answer.value = f"<p><b>Answer.</b> {as_text(result.sentences['Answer'])}</p>"
        self._report.value = f"<p><b>Download.</b> {' · '.join(links)}</p>{result.details()}"

    def _stored_words(self) -> str:
        if self.result is None:
            return super()._stored_words()
        return super()._stored_words() + self.result._repr_html_()

    def _explain_error(self, error: Exception) -> str:
        return super()._explain_error(error).replace("⚠", f"⚠ {self._form.title}:", 1)

    def _fail(self, error: Exception) -> None:
        super()._fail(error)
        self.downloads, self._answer.value, self._report.value = {}, "", ""
        self._image.value = self._canvas.blank(everything=True)
        self._canvas.panels[0].backdrop(object(), lambda ax: None)
