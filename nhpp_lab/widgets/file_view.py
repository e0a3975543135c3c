"""A file as it was read: its first rows, the role of each column, and any question about it."""

import html
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets
import numpy as np

from nhpp_lab._results import as_text
from nhpp_lab.reading.attempt import Attempt
from nhpp_lab.reading.doubts import Answer, Doubt
from nhpp_lab.reading.options import KINDS, TALLIES
from nhpp_lab.reading.roles import JOBS, Roles
from nhpp_lab.reading.summary import summary
from nhpp_lab.reading.table import Column, filled
from nhpp_lab.reading.text import as_word
from nhpp_lab.widgets.parts import close_all

MOST_COLUMNS = 40
ROLES = {
    "unused": "left out",
    "times": "time of event",
    "gaps": "gap before event",
    "counts": "count",
    "cumulative": "running total",
    "rates": "rate",
    "starts": "start of watching",
    "ends": "end of watching",
    "system": "system",
    "flag": "event or not",
    "exposure": "exposure",
    "covariates": "covariate",
}
OF_INTERVALS = {"starts": "start of interval", "ends": "interval (its end)"}
SHOWN_ONLY = {"unknown": "?", "order": "order of rows", "part": "joined to another"}
_STYLE = """<style>
.nhpp-file .nhpp-cell {height:22px; line-height:22px; padding:0 6px; overflow:hidden;
  white-space:nowrap; text-overflow:ellipsis; border-bottom:1px solid var(--jp-border-color2, #ddd)}
.nhpp-file .nhpp-grey {color:var(--jp-ui-font-color2, #767676); font-style:italic;
  background:var(--jp-layout-color2, #eee)}
.nhpp-file button {height:auto; width:auto; padding:5px 8px; line-height:1.35; text-align:left;
  white-space:normal; overflow-wrap:anywhere; border:1px solid var(--jp-brand-color1, #1976d2)}
.nhpp-file .widget-html-content {min-width:0}
.nhpp-file p {line-height:1.45; margin:2px 0 6px; overflow-wrap:anywhere}
</style>"""


class FileView:
    """`choose` is called with the arguments of `read` that a click or a choice stands for."""

    def __init__(self, choose: Callable[[dict[str, Any]], None]) -> None:
        self._choose = choose
        self.roles: list[Any] = []  # a drop-down for each column
        self.buttons: list[Any] = []
        self._above, self._numbers, self._words, self._call = (ipywidgets.HTML() for _ in range(4))
        self._columns = ipywidgets.Box(layout={"overflow": "auto"})
        self._side = ipywidgets.VBox(layout={"flex": "1 1 250px", "padding": "0 0 0 8px"})
        left = ipywidgets.VBox([self._above, self._columns], layout={"max_width": "100%"})
        both = ipywidgets.Box([left, self._side], layout={"flex_flow": "row wrap"})
        parts = [ipywidgets.HTML(_STYLE, layout={"display": "none"}), both, self._call]
        self.box = ipywidgets.VBox(parts, layout={"width": "100%", "display": "none"})
        self.box.add_class("nhpp-file")
        self._hide()

    def _hide(self) -> None:
        self._columns.children, self._side.children = [self._numbers], [self._words]

    def show(self, attempt: Any, call: str = "") -> None:
        """Show an attempt at reading, or nothing if there is none."""
        self.box.layout.display = None if attempt else "none"
        old = [*self.buttons, *self._columns.children[1:]]
        self.roles, self.buttons = [], []
        if attempt:
            self._show_table(attempt)
            self._show_words(attempt)
            self._call.value = f"<p>Without the widget: <code>{as_text(call)}</code></p>"
        else:
            self._hide()
        for widget in old:
            close_all(widget)

    def _show_table(self, attempt: Attempt) -> None:
        table = attempt.table
        columns = list({c.position: c for c in table.columns[::-1] if c.position >= 0}.values())
        above = [" ".join(map(str, filled(row))) for row in table.title]
        self._above.value = "".join(_cell(line, is_grey=True) for line in above)
        numbers = list(table.glimpse)
        is_out = [table.rows is not None and not np.any(table.rows == x) for x in numbers]
        labels = "".join(map(_cell, ["", "row", *numbers]))
        self._numbers.value = f'<div style="margin-top:9px; opacity:0.7">{labels}</div>'
        boxes = []
        for column in sorted(columns, key=lambda c: c.position)[:MOST_COLUMNS]:
            role = role_of(attempt.roles, column)
            cells = [row[column.position] for row in table.glimpse.values()]
            body = (
                _cell(x, is_grey=out or role == "unused")
                for x, out in zip(cells, is_out, strict=True)
            )
            head = _cell(column.header or f"column {column.position}", is_grey=role == "unused")
            parts = [
                self._drop_down(attempt.roles, column, role),
                ipywidgets.HTML(f"<b>{head}</b>{''.join(body)}"),
            ]
            boxes.append(ipywidgets.VBox(parts, layout={"width": "142px", "flex": "none"}))
        if not columns:  # the lines are not split yet
            lines = ["", "", *(row[0] for row in table.glimpse.values())]
            boxes.append(
                ipywidgets.HTML(f'<div style="margin-top:9px">{"".join(map(_cell, lines))}</div>')
            )
        self._numbers.layout.flex = "none"
        self._numbers.layout.display = None if numbers else "none"
        self._columns.children = [self._numbers, *boxes]

    def _drop_down(self, roles: Roles, column: Column, role: str) -> Any:
        words = ROLES | (OF_INTERVALS if roles.kind in TALLIES else {})
        if (column.part_of or column).holds == "dates" and roles.kind in TALLIES:
            words["ends"] = "date of interval"
        if roles.flag:
            words["times"] = "event or stop"
        if role in KINDS:  # to leave it out, give its role to another
            del words["unused"]
        options = {text: key for key, text in ({role: SHOWN_ONLY.get(role, "")} | words).items()}
        menu = ipywidgets.Dropdown(options=options, value=role, disabled=role == "part")
        menu.layout.width, menu.description = "auto", f"role of column {column.position}"
        menu.add_class("nhpp-unseen-label")
        menu.observe(partial(self._role_changed, roles, column), "value")
        self.roles.append(menu)
        return menu

    def _role_changed(self, roles: Roles, column: Column, change: Any) -> None:
        if change["new"] in ROLES:
            self._choose(options_for(roles, column, change["new"]))

    def _show_words(self, attempt: Attempt) -> None:
        error, cautions = attempt.error, attempt.table.cautions
        lines = [] if error else [f"<b>{as_text(summary(attempt))}.</b>"]
        for doubt in [error] if error else cautions:
            is_question = isinstance(doubt, Doubt)
            words = as_text(in_words(doubt.question if isinstance(doubt, Doubt) else str(doubt)))
            lines.append(f"<b>{words}</b>" if error and is_question else f"⚠ {words}")
            self.buttons += map(self._button, getattr(doubt, "answers", []))
        if any("in its place" in button.description for button in self.buttons):
            lines.append("To put in another, type it in the box “start” or “end” below.")
        self._words.value = "".join(f"<p>{line}</p>" for line in lines)
        self._side.children = [self._words, *self.buttons]

    def _button(self, answer: Answer) -> Any:
        words = answer.words[0].upper() + answer.words[1:]
        button = ipywidgets.Button(
            description=f"{words} → {answer.outcome}" if answer.outcome else words
        )
        button.on_click(lambda _: self._choose(answer.options))
        return button


def in_words(message: str) -> str:
    """A message may name an argument of `read`. In the workbench that is a box."""
    return re.sub(r"\b(start|end|encoding|decimal|timezone|missing)=(?![^\s.,])", r"“\1”", message)


def role_of(roles: Roles, column: Column) -> str:
    """Return a key of `ROLES` or of `SHOWN_ONLY`."""
    whole = column.part_of or column
    if column in roles.covariates:
        return "covariates"
    if whole.position != column.position:
        return "part"
    if whole is roles.main and roles.kind:
        return "times" if roles.kind == "dates" else roles.kind
    jobs = [job for job in (*JOBS, "order") if getattr(roles, job) is whole]
    return jobs[0] if jobs else "unused" if roles.kind else "unknown"


def options_for(roles: Roles, column: Column, role: str) -> dict[str, Any]:
    """Return the arguments that give a column this role, and leave the others theirs."""
    old, name = role_of(roles, column), column.name
    options: dict[str, Any] = {old: False if role == "unused" else None} if old in JOBS else {}
    if "covariates" in (old, role):
        others = [c.name for c in roles.covariates if c is not column]
        options["covariates"] = [*others, name] if role == "covariates" else others or None
    if role in KINDS:
        return options | {"kind": role, "column": name}
    if old in KINDS:
        options |= {"kind": None, "column": None}
    return options | ({role: name} if role in JOBS else {})


def _cell(cell: Any, *, is_grey: bool = False) -> str:
    text = as_word(cell)[:200]
    look = "nhpp-cell nhpp-grey" if is_grey else "nhpp-cell"
    return f'<div class="{look}" title="{html.escape(text)}">{as_text(text)}</div>'
