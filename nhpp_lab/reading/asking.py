"""Before a question is put, each of its answers is tried, so that none leads nowhere."""

import re
from dataclasses import replace
from typing import Any

from nhpp_lab._results import show
from nhpp_lab.data import Counts, Fleet
from nhpp_lab.models import RateTable
from nhpp_lab.reading.attempt import Attempt
from nhpp_lab.reading.doubts import Answer, Doubt
from nhpp_lab.reading.headers import unit_in

MOST_CELLS = 100_000  # a larger table would take too long to try again and again
MOST_ANSWERS = 14


def tried(attempt: Attempt) -> Attempt:
    """Keep the answers that lead to data, and say what they give. None takes over two steps."""
    doubt, table = attempt.error, attempt.table
    size = (
        len(attempt.content) // 10 if table.rows is None else len(table.rows) * len(table.columns)
    )
    if isinstance(doubt, Doubt) and size <= MOST_CELLS:
        depth = 3 if size < MOST_CELLS / 100 else 0
        ways = [way for answer in doubt.answers for way, _ in _follow(attempt, answer, depth)]
        doubt.answers = ways[:MOST_ANSWERS] or doubt.answers
    return attempt


def _follow(attempt: Attempt, answer: Answer, depth: int) -> list[tuple[Answer, int]]:
    """Return an answer and its number of steps; or, if they are too many, it with each next one."""
    if all(_is_same(getattr(attempt.options, key), x) for key, x in answer.options.items()):
        return []
    then = Attempt(attempt.content, replace(attempt.options, **answer.options))
    if then.error is None:
        return [(replace(answer, outcome=summary(then)), 1)]
    if not isinstance(then.error, Doubt) or then.error.question == getattr(
        attempt.error, "question", ""
    ):
        return []
    if not depth:
        return [(answer, 2)] * bool(then.error.answers)
    # An answer that takes this one back is no way forward.
    onward = [
        x
        for x in then.error.answers
        if x.options.keys().isdisjoint(answer.options.keys() - {"skip_rows"})
    ]
    ways = [way for x in onward for way in _follow(then, x, depth - 1)]
    if all(steps == 1 for _, steps in ways):
        return [(answer, 2)] * bool(ways)
    return [
        (Answer(f"{answer.words}, and {x.words}", answer.options | x.options, x.outcome), steps)
        for x, steps in ways
    ]


def _is_same(one: Any, other: Any) -> bool:
    return repr(one) == repr(other)


def summary(attempt: Attempt) -> str:
    """Return what was read, in a few words: "388 visits in 10 days"."""
    data: Any = attempt.data
    if isinstance(data, RateTable):
        return f"{len(data.rates)} rates, from time {show(data.edges[0])} to {show(data.edges[-1])}"
    header = attempt.roles.main.header.lower().replace("_", " ") if data.spans.times is None else ""
    noun = re.fullmatch(r"(?:(?:number|no\.?|count) of |cumulative |total )?([a-z]+[^su]s)", header)
    what = noun[1] if noun and not unit_in(noun[1]) and data.n_events != 1 else "event" + "s" * (data.n_events != 1)
    length, unit = float((data.spans.stop - data.spans.start).sum()), data.unit
    if unit == "days" and length < 2:
        length, unit = 24 * length, "hours"
    is_counted = isinstance(data, Counts) and (not data.ordered or not unit)
    time = f"{len(data)} intervals" if is_counted else f"{show(length)} {unit or 'units of time'}"
    if isinstance(data, Fleet):
        return f"{data.n_events:,} {what} of {len(data)} system{'s' * (len(data) > 1)}, watched for {time} in all"
    return f"{data.n_events:,} {what} in {time}" + " of watching" * bool(
        data.ordered and data.unwatched
    )
