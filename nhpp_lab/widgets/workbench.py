"""The widget for lesson 19: from a user's own file to a whole analysis."""

import base64
from dataclasses import replace
from typing import Any

import ipywidgets
import numpy as np

from nhpp_lab._checks import as_number
from nhpp_lab._exports import as_csv, as_notebook
from nhpp_lab._results import as_text
from nhpp_lab.analysis.analyst import Analysis
from nhpp_lab.data import Data
from nhpp_lab.inference import analyse, residuals
from nhpp_lab.models import BUILT_IN, as_family
from nhpp_lab.plots import plot
from nhpp_lab.plots.curves import observed_rate, staircase
from nhpp_lab.plots.inference import LABELS, quantile_pairs
from nhpp_lab.plots.style import INK, rate_label, time_label
from nhpp_lab.widgets.base import Widget
from nhpp_lab.widgets.controls import choice, text
from nhpp_lab.widgets.file_form import MORE, SOURCES, FileForm, typed_number
from nhpp_lab.widgets.panel import Panel
from nhpp_lab.widgets.screen import WIDTH

SEED = 1


class Workbench(Widget):
    """Upload, paste or name a file; see how it was read; and get its analysis, to take away.

    `result` is that of `analyse`. `downloads` holds the content of each file that is offered, by
    name. See lesson 19.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        What to show first; by default a bundled example.
    model : model class, optional
        The family to fit; by default it is chosen by AIC.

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
        self.downloads: dict[str, bytes] = {}
        own = [] if model is None else [as_family(model)]
        families = {"chosen by AIC": ""} | {f.__name__: f for f in (*BUILT_IN, *own)}
        controls = self._form.controls | {
            "family": choice("model", families, model),
            "until": text("forecast until", "a quarter of the window further"),
        }
        self._report = ipywidgets.HTML(layout={"width": f"{WIDTH}px", "max_width": "100%"})
        self._report.add_class("jp-RenderedHTMLCommon")
        super().__init__(controls, panels=3, live=False)
        self._view.children = (self._row, self._line, self._image, self._report)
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
        more.layout.width = "100%"
        self._row.children = (
            heading(f"<b>1. Choose the data.</b> {as_text(limit)}"),
            row(*SOURCES[3:], *SOURCES[:3]),
            heading(
                "<b>2. For your own file: say when watching began and ended, and correct the "
                "reading.</b>"
            ),
            row("start", "end", "kind", "column", "decimal", "dayfirst"),
            more,
            heading("<b>3. Ask your question.</b>"),
            row("family", "until"),
        )

    def _changed(self, control: Any) -> None:
        name = next(name for name, other in self.controls.items() if other is control)

        def take_note() -> None:
            self._form.touched(name)
            if name in SOURCES:
                self.controls["until"].value = ""

        self._refresh(take_note, rescale=True)

    def _until(self) -> float | None:
        typed = self["until"].strip()
        return as_number(typed_number(typed, "until"), "until") if typed else None

    def compute(self) -> Analysis:
        self.data, self.downloads, self._report.value = None, {}, ""  # nothing stale may stay
        self.data = self._form.data()
        return analyse(self.data, model=self["family"] or None, until=self._until(), rng=SEED)

    def script(self) -> str:
        family, typed = self["family"], self["until"].strip()
        options = f", model={family._family_code()}" if family else ""
        options += f", until={typed_number(typed, 'until')!r}" if typed else ""
        return (
            f"data = {self._form.code(self.data)}\nresult = nl.analyse(data{options}, rng={SEED})"
        )

    def draw(self, result: Analysis, total: Panel, rate: Panel, check: Panel) -> None:
        """Draw the fit over the running total and over the rate, and its residuals."""
        data, label = result.data, time_label(result.data.unit)
        tops = {"mean": staircase(data)[1][-1] or 1, "intensity": observed_rate(data)[1].max()}
        for panel, (curve, top) in zip((total, rate), tops.items(), strict=True):
            panel.backdrop(object(), lambda ax, c=curve: plot(data, ax, show=c, label="data"))  # type: ignore[misc]
            ylabel = "events so far" if curve == "mean" else rate_label(data.unit)
            height = 1.4 * top or 1 / (data.end - data.start)
            panel.frame(label, ylabel, x=(data.start, data.end), y=(0, height))
            if curve in result.bands:
                t, estimate, lower, upper = result.bands[curve].table.to_numpy().T
                panel.area(t, lower, np.minimum(upper, 2 * height))
                panel.line(t, estimate, label="fit" if curve == "intensity" else "")
        check.frame("", "")
        if result.fit is None:
            return
        left = residuals(result.fit)
        if len(left.pearson):
            check.frame(label, "Pearson residual", x=(data.start, data.end))
            check.area([data.start, data.end], -2, 2)
            check.points(data.cumulative()[0][:5000], left.pearson[:5000], color=INK, markersize=3)
        else:
            x, y = quantile_pairs(left, "gaps")
            shown = np.unique(np.searchsorted(x, np.linspace(0, x[-1], 2000)))
            check.frame(*LABELS["gaps"])
            check.points(x[shown], y[shown], color=INK, markersize=3)
            check.line([0, x[-1]], [0, x[-1]], label="if the model is right")

    def describe(self, result: Analysis) -> str:
        self._offer(result)
        return f"{self._form.title}: {result.sentences['Data']} {result.data.reading}".strip()

    def _offer(self, result: Analysis) -> None:
        cells = [("code", f"import nhpp_lab as nl\n\ndata = {self._form.code(result.data)}\ndata")]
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
        steps = {step: words for step, words in result.sentences.items() if step != "Data"}
        findings = replace(result, sentences=steps)._repr_html_()
        style = "line-height:1.5; overflow-wrap:break-word"
        self._report.value = (
            f'<div style="{style}">{findings}<p><b>Download.</b> {" · ".join(links)}</p></div>'
        )

    def _fail(self, error: Exception) -> None:
        super()._fail(error)
        self.status = self.status.replace("⚠", f"⚠ {self._form.title}:", 1)
        self.downloads, self._report.value = {}, ""
        self._image.value = self._screen.blank(everything=True)
        for panel in self._screen.panels:
            panel.backdrop(object(), lambda ax: None)
