"""Before a question is put, each of its answers is tried, so that none leads nowhere."""

import re
from dataclasses import replace
from typing import Any

from nhpp_lab.reading.attempt import Attempt
from nhpp_lab.reading.doubts import Answer, Doubt
from nhpp_lab.reading.summary import summary

MOST_CELLS = 100_000  # a larger table would take too long to try again and again
FEW = 5  # answers, beyond which they are only tried, and not followed


def tried(attempt: Attempt) -> Attempt:
    """Keep the answers that lead to data, and say what they give. None takes over two steps."""
    doubt, table = attempt.error, attempt.table
    cells = 0 if table.rows is None else len(table.rows) * len(table.columns)
    size = max(cells, table.effort, len(attempt.content) / 50)
    if not isinstance(doubt, Doubt) or size > MOST_CELLS:
        return attempt
    # Each further level takes about three times as many tries.
    depth, kept = sum(size < MOST_CELLS / x for x in (5, 50, 200)), list[Answer]()
    for answer in doubt.answers:
        ways = [way for way, _ in _follow(attempt, answer, depth if len(kept) < FEW else 0)]
        kept += ways if len(ways) <= (3 if kept else 2 * FEW) else [answer]
    doubt.answers = kept or doubt.answers
    return attempt


def _follow(attempt: Attempt, answer: Answer, depth: int) -> list[tuple[Answer, int]]:
    """Return an answer and its number of steps; or, if they are too many, it with each next one."""
    then = Attempt(attempt.content, replace(attempt.options, **answer.options))
    if then.error is None:
        return [(replace(answer, outcome=summary(then)), 1)]
    is_stuck = _gist(then) == _gist(attempt) and "skip_rows" not in answer.options
    if not isinstance(then.error, Doubt) or is_stuck:
        return []
    onward = [x for x in then.error.answers if not _takes_back(x, answer)][:FEW]
    ways = [way for x in onward for way in (_follow(then, x, depth - 1) if depth else [(x, 1)])]
    if not ways or ways[0][1] == 1:  # the likeliest next answer comes first
        return [(answer, 2)] if ways else []
    return [(_both(answer, later), steps) for later, steps in ways]


def _both(first: Answer, later: Answer) -> Answer:
    words = f"{first.words}, and {later.words}"
    if first.options.keys() == {"skip_rows"} and "skip_rows" in later.options:
        words = f"{first.words}, with others that cannot be read"
        words += "".join(f", and {x}" for x in later.words.split(", and ")[1:])
    return Answer(words, first.options | later.options, later.outcome)


def _gist(attempt: Attempt) -> str:
    """Return the first sentence of a question, without its rows and values."""
    doubt: Any = attempt.error
    is_skippable = bool(getattr(doubt, "rows", None))
    return re.sub(r": '.*?'|\d+|\. .*", "", doubt.args[0]) + f" {is_skippable}"


def _takes_back(later: Answer, earlier: Answer) -> bool:
    shared = later.options.keys() & earlier.options.keys() - {"skip_rows"}
    return any(later.options[name] != earlier.options[name] for name in shared)
