"""A question about a file, with the arguments that give each answer."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from nhpp_lab.errors import DataError


@dataclass
class Answer:
    """`words` complete "If ...", and `outcome` says what the file then gives, if that is known."""

    words: str
    options: dict[str, Any] = field(default_factory=dict)
    outcome: str = ""

    @property
    def arguments(self) -> str:
        return ", ".join(f"{name}={value!r}" for name, value in self.options.items())


def answer(words: str, **options: Any) -> Answer:
    """Return the answer that these arguments of `read` give."""
    return Answer(words, options)


def when(condition: Any, *answers: Answer) -> list[Answer]:
    """Return these answers if they apply, and otherwise none."""
    return list(answers) if condition else []


class Doubt(DataError):
    """It is raised if no reading is clearly the likeliest, and is a warning if one is.

    The `question` names no argument, so that the workbench can show it with a button for each
    answer. `rows` are those that cannot be read, if that is the trouble.
    """

    def __init__(self, question: str, *answers: Answer, rows: Iterable[Any] = ()) -> None:
        super().__init__(question)
        self.question, self.answers, self.rows = question, list(answers), list(rows)

    def __str__(self) -> str:
        if len(self.answers) < 2:
            return self.as_warning()
        names = dict.fromkeys(next(iter(answer.options)) + "=" for answer in self.answers)
        lines = [
            f"  If {a.words}{f' ({a.outcome})' if a.outcome else ''}, give {a.arguments}"
            for a in self.answers
        ]
        return "\n".join([f"{self.question} Settle it with {' or '.join(names)}:", *lines])

    def as_warning(self) -> str:
        return self.question + "".join(f" If {a.words}, give {a.arguments}." for a in self.answers)
