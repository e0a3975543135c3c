"""What all results share: a short repr, and a tidy table in a notebook."""

import html
from dataclasses import dataclass, field
from typing import Any


def show(value: Any) -> str:
    """Write a value for people: four significant digits, and two decimals for 100 and over."""
    if not isinstance(value, float):
        return str(value)
    if 100 <= abs(value) < 1e7:
        return f"{value:.2f}".removesuffix(".00")
    return f"{value + 0.0:.4g}"  # adding 0.0 turns -0.0 into 0.0


def one_unit(unit: str) -> str:
    """Return "day" for "days", to follow the word "per". A symbol such as "ms" is no plural."""
    return (unit.removesuffix("s") if len(unit) > 2 else unit) or "unit of time"


def counted(number: int, thing: str) -> str:
    """Return "1 head" or "2 heads"."""
    return f"{number:,} {thing}{'s' * int(number != 1)}"


def as_text(text: str) -> str:
    """Wrap text so that a notebook shows it as typed, neither as HTML nor as mathematics."""
    return f'<span class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</span>'


class Result:
    """A base for frozen dataclasses. It shows the fields that are plain numbers or text."""

    def _title(self) -> str:
        return type(self).__name__

    def _rows(self) -> dict[str, Any]:
        plain = {k: v for k, v in vars(self).items() if isinstance(v, int | float | str)}
        return {key: value for key, value in plain.items() if key != "name" and value != ""}

    def __repr__(self) -> str:
        rows = ", ".join(f"{name}={show(value)}" for name, value in self._rows().items())
        return f"{self._title()}({rows})"

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><td {left}>{as_text(name)}</td><td {left}>{as_text(show(value))}</td></tr>"
            for name, value in self._rows().items()
        )
        head = f'<tr><th colspan="2" {left}>{as_text(self._title())}</th></tr>'
        return f"<table><thead>{head}</thead><tbody>{rows}</tbody></table>"


class NamedResult(Result):
    """A result whose title is its field `name`."""

    name: str

    def _title(self) -> str:
        return self.name


@dataclass(frozen=True, repr=False)
class Estimate(NamedResult):
    """An `estimate`, between `lower` and `upper`. A side with no limit is infinite.

    `note` says what the limits allow for beyond the textbook's, or is empty.
    """

    name: str
    estimate: float
    lower: float
    upper: float
    level: float
    method: str
    note: str = field(default="", kw_only=True)


@dataclass(frozen=True, repr=False)
class Significance(NamedResult):
    """A test's `statistic` and `pvalue`. `note` says how to read them, or is empty."""

    name: str
    statistic: float
    pvalue: float
    note: str = ""


class TableResult(Result):
    """A result whose main part is the DataFrame `table`."""

    table: Any

    def __repr__(self) -> str:
        return f"{self._title()}\n{as_plain(self.table)}"

    def _repr_html_(self) -> str:
        return f"<p><b>{as_text(self._title())}</b></p>{as_html(self.table)}"


def as_plain(table: Any) -> str:
    """Return a DataFrame as a tidy table of plain text."""
    return table.to_string(**_TABLE_STYLE)


def as_html(table: Any) -> str:
    """Return a DataFrame as a tidy table, whose text is shown as typed."""
    cells = table.to_html(border=0, na_rep="", **_TABLE_STYLE)
    return f'<div class="tex2jax_ignore mathjax_ignore">{cells}</div>'


_TABLE_STYLE = {"index": False, "max_rows": 40, "float_format": show}
