"""An assignment in which each student has their own data: dealing them, and finding them again."""

import csv
import os
import re
import secrets
from pathlib import Path

from nhpp_lab._files import write_whole
from nhpp_lab.data import Data
from nhpp_lab.errors import DataError
from nhpp_lab.reading import read
from nhpp_lab.teaching.students import class_data, file_name, file_names

DATA = "data"  # the folder beside the notebook
_HEADING = re.compile(r"(student[ _]?)?(id|number)|students?|user ?name|login", re.I)


def own_data() -> Data:
    """Return the data of the student whose assignment nbgrader is marking.

    Use it in the hidden tests of an assignment that was made with `--students`. The student is
    known by the folder that they handed in, so a classmate's numbers earn nothing. Outside marking,
    as when you try the source, it gives the first student's data. For the methods, see lesson 19.

    Returns
    -------
    Events

    Examples
    --------
    >>> import contextlib, os, tempfile
    >>> import nhpp_lab as nl
    >>> with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    ...     key = nl.class_data(["s1041"], ".", rng=80417729351)
    ...     os.rename("students", "data")
    ...     len(nl.teaching.own_data()) == key["events"].item()
    True
    """
    student, files = Path.cwd().parent.name, sorted(Path(DATA).glob("data_*.csv"))
    if (own := Path(DATA, file_name(student))) in files:
        return read(own)
    if not files:
        raise DataError(f"There is no folder {DATA} here. Make the assignment with --students.")
    if os.environ.get("NBGRADER_EXECUTION") == "autograde":
        raise DataError(
            f"No data were dealt to {student!r}. Give their folder in submitted/ the id that they "
            "have in the list of students, and mark it again."
        )
    return read(files[0])


def deal_data(students: list[str], keys: Path, source: Path) -> list[str]:
    """Keep the seed and the key in `keys`, and put the data in `source`. Return who is new."""
    new = [student for student in students if not (source / DATA / file_name(student)).exists()]
    if not new:
        return []
    keys.mkdir(parents=True, exist_ok=True)
    if not (seed := keys / "seed.txt").exists():
        write_whole(seed, f"{secrets.randbits(128)}\n".encode())
    if not (number := seed.read_bytes().strip()).isdigit():
        raise DataError(f"{seed} no longer holds the class's seed. Restore it from a backup.")
    class_data(students, keys, rng=int(number))
    (source / DATA).mkdir(parents=True, exist_ok=True)
    for file in map(file_name, new):
        write_whole(source / DATA / file, (keys / "students" / file).read_bytes())
    return new


def read_roster(path: Path) -> list[str]:
    """Return the ids in a file that has one on each line, or in a CSV file's column `id`."""
    try:
        content = path.read_bytes()
        # Windows PowerShell writes UTF-16.
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
        delimiter = max(",;\t", key=text.strip().partition("\n")[0].count)
        rows = [
            [c.strip() for c in row] for row in csv.reader(text.splitlines(), delimiter=delimiter)
        ]
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Name a list of ids.") from None
    except (UnicodeError, csv.Error):
        raise DataError(f"Cannot read {path} as text. Save it as CSV UTF-8.") from None
    rows = [row for row in rows if any(row)]
    headed = [i for i, cell in enumerate(rows[0] if rows else []) if _HEADING.fullmatch(cell)]
    if len(headed) != 1 and any(any(row[1:]) for row in rows):
        raise DataError(
            f"{path} has several columns. Keep the ids alone, or head just theirs `id`."
        )
    column = headed[0] if headed else 0
    ids = ["".join(row[column : column + 1]) for row in rows[bool(headed) :]]
    ids = [re.sub(r"^(\d+)\.0$", r"\1", student) for student in ids]  # as pandas may write them
    if not ids or not all(ids):
        raise DataError(f"{path} is empty, or has a row with no id. Give an id in each row.")
    return list(file_names(dict.fromkeys(ids)))
