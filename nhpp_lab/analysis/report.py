"""The result of `analyse`, as text, as a notebook's output, and as a page to hand over."""

import base64
import html
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from nhpp_lab._files import write_whole
from nhpp_lab._results import Result, as_text
from nhpp_lab.analysis import words
from nhpp_lab.data import Data
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import Fit
from nhpp_lab.inference.forecast import Forecast
from nhpp_lab.inference.intervals import Band, band

LIMITS = ["estimate", "lower", "upper"]
NOTEBOOK_ROWS, PAGE_ROWS = 24, 1000
HEAD = """<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="nhpp_lab">
"""
STYLE = """<meta name="viewport" content="width=device-width, initial-scale=1"><style>
body {font: 16px/1.55 system-ui, sans-serif; color: #222; background: #fff; max-width: 60rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word}
h1 {font-size: 1.6rem} h2 {font-size: 1.15rem; margin: 2rem 0 0} img {width: 100%}
.answer {font-size: 1.1rem; background: #f2f7fb; border-left: 4px solid #0072b2; padding: 1rem}
table {border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums}
td, th {padding: .15rem .8rem; text-align: right; border-bottom: 1px solid #ddd}
summary {cursor: pointer; color: #0072b2}</style>"""


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Result):
    """`sentences` and `tables` hold each step's finding, by name, after the "Answer".

    `rate` has the rate over the record, with limits at `level`. `plot` draws `outline`.
    `trend` is "rising", "falling" or None. A system's total has about `dispersion` times the
    Poisson variance. `fit` is the best simple fit. It and `forecast` are None if the data cannot
    support them. `calls` lists plain calls, as code that starts from the name `data`.
    """

    data: Data
    level: float
    seed: int
    rate: pd.DataFrame
    outline: pd.DataFrame
    sentences: dict[str, str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    calls: dict[str, list[str]] = field(default_factory=dict)
    fit: Fit | None = None
    forecast: Forecast | None = None
    trend: str | None = None
    dispersion: float = 1.0

    @cached_property
    def bands(self) -> dict[str, Band]:
        """The bands of the "mean" and the "intensity" of `fit`, which assume that it is right."""
        if not (self.fit and self.data.ordered):
            return {}
        curves = ("mean", "intensity")
        return {x: band(self.fit, curve=x, level=self.level, rng=self.seed) for x in curves}

    def __repr__(self) -> str:
        steps = (f"{step}: {text}" for step, text in self.sentences.items() if step != "Method")
        return "\n".join(steps)

    def _repr_html_(self) -> str:
        return f"<p><b>Answer.</b> {as_text(self.sentences['Answer'])}</p>{self.details()}"

    def details(self) -> str:
        """Return the HTML of every step after the answer, folded."""
        parts = []
        for step, text in list(self.sentences.items())[1:]:
            parts.append(f"<p><b>{step}.</b> {as_text(text)}</p>{self._table(step, NOTEBOOK_ROWS)}")
        summary = '<summary style="cursor:pointer">Tables, checks and method</summary>'
        return f"<details>{summary}{''.join(parts)}</details>"

    def to_html(self, path: str | os.PathLike | None = None) -> str | None:
        """Write the report as one page that needs no network. With no `path`, return its text.

        It replaces an earlier report, and no other file.
        """
        from nhpp_lab.plots.report import picture  # so that only a page needs matplotlib

        title = html.escape(f"Analysis of {self.data.name or 'the events'}")
        image = base64.b64encode(picture(self)).decode()
        parts = [
            f"{HEAD}<title>{title}</title>{STYLE}</head><body><h1>{title}</h1>",
            f'<p class="answer">{html.escape(self.sentences["Answer"])}</p>',
            f'<img alt="The data, with the fitted rate" src="data:image/png;base64,{image}">',
        ]
        for step, text in list(self.sentences.items())[1:]:
            parts.append(f"<h2>{step}</h2><p>{html.escape(text)}</p>")
            if step == "Data":
                parts.append(f"<p>{html.escape(self.data.reading)}</p>")
                rows = _html(_as_read(self.data), PAGE_ROWS)
                parts.append(f"<details><summary>The rows as read</summary>{rows}</details>")
            else:
                parts.append(self._table(step, PAGE_ROWS))
        page = "\n".join([*parts, "</body></html>"])
        if path is None:
            return page
        _save(Path(path).expanduser(), page)
        return None

    def _table(self, step: str, rows: int) -> str:
        """Return a step's table, with no more digits than are known."""
        if step not in self.tables:
            return ""
        table = self.tables[step].copy()
        if step == "Forecast":
            table = table[table["estimate"] > 0].drop(columns="chance_of_none", errors="ignore")
            if self.data.calendar:
                table["start"], table["until"] = table.pop("start_date"), table.pop("until_date")
        if "estimate" in table and len(table):
            write = words.counts if step == "Forecast" else words.numbers
            table[LIMITS] = [write(*limits) for limits in table[LIMITS].to_numpy()]
        styles = {
            "probability": words.percent,
            "pvalue": words.pvalue,
            "statistic": "{:.2f}".format,
        }
        for name in styles.keys() & set(table):
            table[name] = table[name].map(styles[name])
        return _html(table, rows) if len(table) else ""


def _html(table: pd.DataFrame, rows: int) -> str:
    cells = table.to_html(index=False, border=0, max_rows=rows, float_format="{:.10g}".format)
    return f'<div class="tex2jax_ignore mathjax_ignore">{cells}</div>'


def _as_read(data: Data) -> pd.DataFrame:
    """Return a row for each event, or for each interval."""
    spans = data.spans
    if spans.times is None:
        rows = np.arange(len(spans.count))
        times = {"start": spans.start, "stop": spans.stop} if data.ordered else {}
        columns = times | {"count": spans.count}
    else:
        rows = spans.row
        columns = times = {"time": spans.times}
    if spans.n_systems > 1:
        columns = {"system": np.array(data.system_names, object)[spans.system[rows]]} | columns
    if words.has_exposure(data):
        columns = columns | {"exposure × time": (spans.exposure * (spans.stop - spans.start))[rows]}
    covariates = pd.DataFrame(spans.covariates, range(len(spans.count))).iloc[rows]
    table = pd.concat([pd.DataFrame(columns), covariates.reset_index(drop=True)], axis=1)
    return data.with_dates(table, **{name: name for name in times})


def _save(path: Path, page: str) -> None:
    try:
        earlier = path.read_bytes() if path.exists() else None
        if earlier and not earlier.startswith(HEAD.encode()):
            raise DataError(f"{path} exists, and is not a report. Give another name.")
        write_whole(path, page.encode(), over=earlier)
    except OSError as error:
        raise DataError(f"Cannot write {path}: {error.strerror}. Give another path.") from None
