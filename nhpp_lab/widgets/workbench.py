"""The widget for lesson 19: from a user's own file to a whole analysis."""

import base64
from dataclasses import replace
from typing import Any

import ipywidgets
import numpy as np

from nhpp_lab._checks import as_number
from nhpp_lab._exports import as_csv, as_notebook
from nhpp_lab._results import as_text
from nhpp_lab.analysis.candidates import SMOOTH
from nhpp_lab.analysis.report import Analysis
from nhpp_lab.data import Data
from nhpp_lab.inference import analyse, residuals
from nhpp_lab.inference.rescaling import Residuals
from nhpp_lab.models import ChangePoint, as_family
from nhpp_lab.plots import plot
from nhpp_lab.plots.curves import (
    as_watched,
    observed_rate,
    rate_as_watched,
    rate_grid,
    rate_label_of,
    staircase,
)
from nhpp_lab.plots.inference import LABELS, carries_on, quantile_pairs, running_on, shows_data
from nhpp_lab.plots.style import INK, RED, time_label
from nhpp_lab.reading.summary import summary
from nhpp_lab.widgets.base import Widget
from nhpp_lab.widgets.controls import button, choice, text
from nhpp_lab.widgets.file_form import MORE, SHOWN, SOURCES, FileForm, typed_number
from nhpp_lab.widgets.file_view import FileView
from nhpp_lab.widgets.panel import Panel
from nhpp_lab.widgets.screen import WIDTH

SEED = 1


class Workbench(Widget):
    """Upload, paste or name a file; see how it was read; and get its analysis, to take away.

    It shows the file's first rows, with each column's role in a drop-down above it. If the reader
    is in doubt, it asks, with a button for each answer. `result` is that of `analyse`. `downloads`
    holds the content of each file that is offered, by name. See lesson 19.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        What to show first; by default a bundled example.
    model : model class, optional
        The family to fit; by default `analyse` chooses it.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.Workbench()
    >>> w.result.sentences["Data"]
    '39 events, watched from 0 to 765 days.'
    >>> "analysis.ipynb" in w.downloads
    True
    """

    def __init__(self, data: Data | None = None, model: Any = None) -> None:
        self._form, self.data = FileForm(data), data
        self._file = FileView(self._answered)
        self._shown: Any = None  # the attempt that it shows
        self.downloads: dict[str, bytes] = {}
        own = [] if model is None else [as_family(model)]
        families = {"chosen by AIC": ""} | {f.__name__: f for f in (*SMOOTH, ChangePoint, *own)}
        controls = self._form.controls | {
            "forget": button("Undo my corrections", self._form.forget),
            "family": choice("model", families, model),
            "until": text("forecast until", "a quarter of the window further"),
            "period": text("period", "of a cycle, if you know of one"),
        }
        layout = {"width": f"{WIDTH}px", "max_width": "100%"}
        self._answer, self._report = (
            ipywidgets.HTML(layout=layout).add_class("jp-RenderedHTMLCommon") for _ in range(2)
        )
        super().__init__(controls, panels=3, live=False)
        self._view.children = (self._row, self._line, self._answer, self._image, self._report)
        self._arrange()

    def _arrange(self) -> None:
        def row(*names: str) -> Any:
            controls = [self.controls[name] for name in names]
            return ipywidgets.Box(controls, layout={"flex_flow": "row wrap", "width": "100%"})

        def heading(words: str) -> Any:
            return ipywidgets.HTML(words, layout={"width": "100%"})

        limit = (
            f"Uploads can be up to {self._form.upload_limit} MB. Give the path of a larger file."
        )
        more = ipywidgets.Accordion([row(*MORE)], titles=["More about the file"])
        more.layout.width = self._row.layout.width = "100%"
        self._row.layout.max_width = "1100px"
        self.controls["forget"].layout.width = "180px"
        self._row.children = (
            heading(f"<b>1. Choose the data.</b> {as_text(limit)}"),
            row(*SOURCES[3:], *SOURCES[:3]),
            self._file.box,
            heading("<b>2. For your own file: say when watching began and ended.</b>"),
            row(*SHOWN, "forget"),
            more,
            heading("<b>3. Ask your question.</b>"),
            row("family", "until", "period"),
        )

    def _changed(self, control: Any) -> None:
        name = next(name for name, other in self.controls.items() if other is control)

        def take_note() -> None:
            self._form.touched(name)
            if name in SOURCES:
                self.controls["until"].value = self.controls["period"].value = ""

        self._refresh(take_note, rescale=True)

    def _answered(self, options: dict[str, Any]) -> None:
        self._refresh(lambda: self._form.choose(options), rescale=True)

    def _question(self) -> dict[str, float]:
        typed = {name: self[name].strip() for name in ("until", "period")}
        return {name: as_number(typed_number(x, name), name) for name, x in typed.items() if x}

    def compute(self) -> Analysis:
        self.data, self.downloads = None, {}  # nothing stale may stay
        self._answer.value = self._report.value = ""
        try:
            self.data = self._form.data()
        finally:  # the table is shown before the analysis begins, and when there is none
            if self._form.attempt is not self._shown:
                self._shown = self._form.attempt
                self._file.show(self._shown, self._form.call() if self._shown else "")
        return analyse(self.data, model=self["family"] or None, rng=SEED, **self._question())

    def script(self) -> str:
        options = f", model={self['family']._family_code()}" if self["family"] else ""
        options += "".join(f", {name}={value!r}" for name, value in self._question().items())
        return f"{self._form.code(self.data)}\nresult = nl.analyse(data{options}, rng={SEED})"

    def draw(self, result: Analysis, total: Panel, rate: Panel, check: Panel) -> None:
        """Draw the fit and the forecast over the running total, the rate, and the residuals."""
        data, fit, ahead = result.data, result.fit, result.forecast
        label, t = (
            time_label(data.unit) if data.ordered else "row",
            rate_grid(data.start, data.end, 1500),
        )
        top, right = 1.4 * staircase(data)[1][-1] or 1, data.end
        total.backdrop(object(), lambda ax: plot(data, ax, label="data"))
        for shading in (x for x in total.ax.collections if x.get_gid() == "holes"):
            shading.set_label("")  # the next panel's key has it
        if ahead and carries_on(ahead):
            ends = data.n_events + np.array([ahead.lower, ahead.upper])
            top = max(top, 1.05 * min(ends[1], 2 * (data.n_events + ahead.estimate)))
            right = data.start + 1.03 * (ahead.until - data.start)
            total.line(*running_on(ahead), color=RED, ls="--", label="forecast")
            total.line([ahead.until] * 2, ends.clip(0, 2 * top), color=RED, marker="_", ms=8)
        total.frame(label, "events so far", x=(data.start, right), y=(0, top))
        rate.backdrop(object(), lambda ax: plot(data, ax, show="intensity", label="data"))
        height = 1.4 * observed_rate(data)[1].max() or 1 / (data.end - data.start)
        if fit:
            rates = rate_as_watched(fit, t)
            height = max(height, 1.1 * np.nanquantile(rates, 0.98))
            total.line(t, as_watched(fit.model, data, t, fit._spans))
            rate.line(t, rates, label="fit", lw=1.2)
        rate.frame(label, rate_label_of(data), x=(data.start, data.end), y=(0, height))
        for curve, panel, limit in [("mean", total, top), ("intensity", rate, height)]:
            if curve in result.bands and shows_data(result.bands[curve]):
                times, _, lower, upper = result.bands[curve].table.to_numpy().T
                panel.area(times, lower, np.minimum(upper, 2 * limit))
        check.frame("", "")
        if fit:
            self._draw_residuals(residuals(fit), check, label)

    def _draw_residuals(self, left: Residuals, panel: Panel, label: str) -> None:
        data = left.fit.data
        if len(left.pearson):
            shown = slice(None, None, 1 + len(left.pearson) // 5000)
            size = 3 if len(left.pearson) < 500 else 1
            panel.frame(label, "Pearson residual", x=(data.start, data.end))
            panel.area([data.start, data.end], -2, 2)
            panel.points(data.spans.stop[shown], left.pearson[shown], color=INK, markersize=size)
        else:
            # A fleet's short records cut its long gaps off.
            view = "times" if data.spans.n_systems > 1 and len(left.times) else "gaps"
            x, y = quantile_pairs(left, view)
            some = np.unique(np.searchsorted(x, np.linspace(0, x[-1], 2000)))
            panel.frame(*LABELS[view])
            panel.points(x[some], y[some], color=INK, markersize=3)
            panel.line([0, x[-1]], [0, x[-1]], label="if the model is right")

    def describe(self, result: Analysis) -> str:
        self._offer(result)
        read = f"{summary(self._shown)}. " if self._shown else ""
        return f"{self._form.title}: {read}{result.sentences['Data']} {result.data.reading}".strip()

    def _offer(self, result: Analysis) -> None:
        imports = "import numpy as np\n\nimport nhpp_lab as nl"
        cells = [("code", f"{imports}\n\n{self._form.code(result.data)}\ndata")]
        for step, calls in result.calls.items():
            cells += [("markdown", f"## {step}")] * bool(calls) + [("code", call) for call in calls]
        self.downloads = {
            "analysis.ipynb": as_notebook(cells),
            "figure.png": bytes(self._image.value),
        }
        for step, table in result.tables.items():
            self.downloads[f"{step.lower()}.csv"] = as_csv(table.assign(source=self._form.title))
        links = [
            f'<a download="{name}" href="data:application/octet-stream;base64,'
            f'{base64.b64encode(content).decode()}">{name}</a>'
            for name, content in self.downloads.items()
        ]
        steps = {
            step: words
            for step, words in result.sentences.items()
            if step not in ("Answer", "Data")
        }
        findings = replace(result, sentences=steps)._repr_html_()
        style = "line-height:1.5; overflow-wrap:break-word"
        answer = as_text(result.sentences["Answer"])
        self._answer.value = f'<div style="{style}"><p><b>Answer.</b> {answer}</p></div>'
        self._report.value = (
            f'<div style="{style}">{findings}<p><b>Download.</b> {" · ".join(links)}</p></div>'
        )

    def _fail(self, error: Exception) -> None:
        super()._fail(error)
        self.status = self.status.replace("⚠", f"⚠ {self._form.title}:", 1)
        self.downloads, self._answer.value, self._report.value = {}, "", ""
        self._image.value = self._screen.blank(everything=True)
        for panel in self._screen.panels:
            panel.backdrop(object(), lambda ax: None)
