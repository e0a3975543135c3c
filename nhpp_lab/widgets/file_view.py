"""A file as it was read: its first rows, the role of each column, and any question about it."""

import html
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets

from nhpp_lab._results import as_text, counted, show
from nhpp_lab.data import Data
from nhpp_lab.reading import Attempt
from nhpp_lab.reading.arguments import KINDS, TALLIES, Answer, as_list
from nhpp_lab.reading.cells import as_word
from nhpp_lab.reading.table import Column
from nhpp_lab.widgets._core.widget import close_all

MOST_COLUMNS = 40
ROLES = {
    "ignore": "left out",
    "times": "time of event",
    "gaps": "gap before event",
    "counts": "count",
    "cumulative": "running total",
    "rates": "rate",
    "starts": "start of observation",
    "ends": "end of observation",
    "system": "system",
    "flag": "event or not",
    "count": "number of events",
    "exposure": "exposure",
    "covariates": "covariate",
}
OF_INTERVALS = {"starts": "start of interval", "ends": "interval"}
SHOWN_ONLY = {"": "?", "order": "order of rows", "where": "marks the events"}
LISTS = ("ignore", "covariates")  # the roles that several columns can have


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
        self.box = ipywidgets.VBox([both, self._call], layout={"display": "none"})
        self.box.add_class("nhpp-file")
        self._hide()

    def _hide(self) -> None:
        self._columns.children, self._side.children = [self._numbers], [self._words]

    def show(self, attempt: Any, call: str = "") -> None:
        """Show an attempt at reading, or nothing if there is none."""
        self.box.layout.display = None if attempt else "none"
        old = [*self._side.children[1:], *self._columns.children[1:]]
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
        self._above.value = (
            "".join(_cell(x, is_grey=True) for x in table.title[-3:]) if table else ""
        )
        if table is None:
            self._numbers.value, self._columns.children = "", [self._numbers]
            return
        places = sorted({*range(min(len(table), 6)), len(table) - 1})
        labels = "".join(map(_cell, ["", "row", *table.rows[places]]))
        self._numbers.value = f'<div style="margin-top:9px; opacity:0.7">{labels}</div>'
        boxes = []
        for column in table.own_columns[:MOST_COLUMNS]:
            role = role_of(attempt, column)
            head, *body = (
                _cell(cell, is_grey=role == "ignore")
                for cell in [column.header or f"column {column.position}", *column.cells[places]]
            )
            cells = ipywidgets.HTML(f"<b>{head}</b>{''.join(body)}")
            parts = [self._drop_down(attempt, column, role), cells]
            boxes.append(ipywidgets.VBox(parts, layout={"width": "152px", "flex": "none"}))
        self._numbers.layout.flex = "none"
        self._columns.children = [self._numbers, *boxes]

    def _drop_down(self, attempt: Attempt, column: Column, role: str) -> Any:
        schema, words = attempt.schema, dict(ROLES)
        if schema and schema.kind in TALLIES:
            words |= OF_INTERVALS
        elif schema and schema["flag"]:
            words["times"] = "event or stop"
        if role in KINDS:  # to leave it out, give its role to another
            del words["ignore"]
        options = {text: key for key, text in ({role: SHOWN_ONLY.get(role, "")} | words).items()}
        menu = ipywidgets.Dropdown(options=options, value=role)
        menu.layout.width, menu.description = "auto", f"role of column {column.position}"
        menu.add_class("nhpp-unseen-label")
        menu.observe(partial(self._role_changed, attempt, column), "value")
        self.roles.append(menu)
        return menu

    def _role_changed(self, attempt: Attempt, column: Column, change: Any) -> None:
        if change["new"] in ROLES:
            self._choose(options_for(attempt, column, change["new"]))

    def _show_words(self, attempt: Attempt) -> None:
        """Show each open point with a button for each answer; or else what was read."""
        parts = []
        for number, point in enumerate(attempt.points, 1):
            words = ipywidgets.HTML(f"<p><b>{number}.</b> {as_text(in_words(str(point)))}</p>")
            buttons = list(map(self._button, getattr(point, "answers", [])))
            parts += [words, *buttons]
            self.buttons += buttons
        lines = ["<b>The roles are our guess, until these points are settled.</b>"]
        if not attempt.points:
            lines = [f"<b>{as_text(summary(attempt.data))}.</b>"]
            lines += [f"⚠ {as_text(in_words(message))}" for message in attempt.warnings]
        self._words.value = "".join(f"<p>{line}</p>" for line in lines)
        self._side.children = [self._words, *parts]

    def _button(self, answer: Answer) -> Any:
        window = [f"{x} {answer.options[x]}" for x in ("start", "end") if x in answer.options]
        words = answer.words[0].upper() + answer.words[1:]
        button = ipywidgets.Button(
            description=f"{words} ({', '.join(window)})" if window else words
        )
        button.on_click(lambda _: self._choose(answer.options))
        return button


def summary(data: object) -> str:
    """Return words such as "388 events in 10 days"."""
    if not isinstance(data, Data):
        return "A table of rates"
    spans, events = data.spans, counted(data.n_events, "event")
    if not data.ordered:
        return f"{events} in {counted(len(spans.count), 'row')}"
    time = f"{show(float(sum(spans.stop - spans.start)))} {data.unit or 'units of time'}"
    if spans.n_systems > 1:
        return f"{events} of {spans.n_systems:,} systems, observed for {time} in all"
    return f"{events} in {time} of observation"


def in_words(message: str) -> str:
    """A message may name an argument of `read`. In the workbench that is a box."""
    return re.sub(r"\b([a-z_]+)=(?![^\s.,)])", r"“\1”", message)


def role_of(attempt: Attempt, column: Column) -> str:
    """Return a key of `ROLES` or of `SHOWN_ONLY`."""
    if attempt.schema is None:
        return ""
    role, kind = attempt.schema.role_of(column.position), attempt.schema.kind
    if role == "column":
        return "times" if kind == "dates" else kind
    return role


def options_for(attempt: Attempt, column: Column, role: str) -> dict[str, Any]:
    """Return the arguments that give a column this role, and leave the others theirs."""
    old, given = role_of(attempt, column), vars(attempt.options)
    options: dict[str, Any] = {}
    if old in KINDS:
        options = {"kind": None, "column": None}
    elif old in given:
        options = {old: None}
    for name in {old, role} & set(LISTS):
        others = [x for x in as_list(given[name]) if x != column.name]
        options[name] = [*others, column.name] if name == role else others or None
        if given[name] == "rest":
            del options[name]
    if role in KINDS:
        return options | {"kind": role, "column": column.name}
    return options if role in LISTS else options | {role: column.name}


def _cell(cell: Any, *, is_grey: bool = False) -> str:
    text = as_word(cell)[:200]
    look = "nhpp-cell nhpp-grey" if is_grey else "nhpp-cell"
    return f'<div class="{look}" title="{html.escape(text)}">{as_text(text)}</div>'
