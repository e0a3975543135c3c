"""The job of each column, and those that the caller has named."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from nhpp_lab.errors import DataError
from nhpp_lab.reading.doubts import Answer, Doubt, answer
from nhpp_lab.reading.options import EACH_ROW, as_list, is_list, is_word
from nhpp_lab.reading.reshaping import joined
from nhpp_lab.reading.table import Column, Table
from nhpp_lab.reading.text import same_name

JOBS = ("starts", "ends", "system", "flag", "exposure")  # each is an argument of `read`


@dataclass(eq=False)
class Roles:
    """The `main` column holds data of some `kind`. `order` only puts the rows in order."""

    table: Table
    main: Any = None
    kind: str = ""
    starts: Column | None = None
    ends: Column | None = None
    system: Column | None = None
    flag: Column | None = None
    exposure: Column | None = None
    order: Column | None = None
    covariates: list[Column] = field(default_factory=list)
    rivals: list[Answer] = field(default_factory=list)  # to add to any later question

    @property
    def free(self) -> list[Column]:
        """The columns that have no job."""
        taken = [self.main, self.order, *self.covariates, *(getattr(self, job) for job in JOBS)]
        return [c for c in self.table.columns if c not in taken and not c.part_of]

    def values(self, *hints: str) -> list[Column]:
        """Return the free columns of numbers or dates; with `hints`, only those that have one."""
        found = [column for column in self.free if column.holds != "text"]
        return [column for column in found if column.says in hints] if hints else found

    def choices(self, job: str, columns: list[Column]) -> list[Column]:
        """Return the column that has this job, or else these columns if the job is open."""
        return [getattr(self, job)] if getattr(self, job) else columns if self.is_open(job) else []

    def is_open(self, job: str) -> bool:
        """Is it left to us to find this column, and has none been found?"""
        return getattr(self.table.options, job) is None and getattr(self, job) is None

    def take_named(self) -> None:
        """Give their jobs to the columns that the arguments name."""
        options = self.table.options
        for job in JOBS:
            name = getattr(options, job)
            if job == "system" and is_list(name):
                self.system = joined([named(self.table, x, job) for x in name])
            elif name is not None and name is not False and not is_word(name, EACH_ROW):
                setattr(self, job, named(self.table, name, job))
        self.covariates = [named(self.table, x, "covariates") for x in as_list(options.covariates)]


def named(table: Table, name: Any, argument: str) -> Column:
    """Return the column that the caller named by its header, or by its position from 0."""
    found = [column for column in table.columns if same_name(column.header, name)]
    found = [c for c in found if c.header == name] or found
    found = found or [column for column in table.columns if str(column.position) == str(name)]
    places = {column.position for column in found}
    if len(places) != 1:
        problem = "Several columns are" if found else "No column is"
        raise DataError(
            f"{problem} called {name!r}. The file has {table.listing()}. Give {argument}= as one "
            "of these, or as a position, counted from 0."
        )
    is_time = argument in ("column", "starts", "ends")
    return found[0].part_of or found[0] if is_time else found[0]


def prefer(columns: list[Column], *tests: Callable[[Column], object]) -> list[Column]:
    """Keep the columns that pass each test in turn, unless that would leave none."""
    for test in tests:
        columns = list(filter(test, columns)) or columns
    return columns


def only(columns: list[Column], what: str, argument: str) -> Column | None:
    """Return the one column of a list, or None if it is empty."""
    if len(columns) < 2:
        return columns[0] if columns else None
    ways = [answer(f"column {c.label} holds {what}", **{argument: c.name}) for c in columns[:12]]
    ways += [answer("none of them does", **{argument: False})]
    labels = ", ".join(column.label for column in columns[:20])
    raise Doubt(f"Several columns could hold {what}: {labels}.", *ways)
