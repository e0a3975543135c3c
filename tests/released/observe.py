"""How the recorder and the tests look at the package: from outside, by public names alone."""

import ast
import functools
import inspect
import json
import math
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import nhpp_lab as nl

HERE = Path(__file__).parent
RELEASES = sorted(HERE.glob("v*_*_*"))
PROSE = {"note", "message", "reason", "reading", "sentences", "calls"}  # may be reworded


def cases(name):
    """Run a test for each `key` and `old` value in the recording `name` of each `release`."""
    listed = [
        pytest.param(path.parent, key, old, id=f"{path.parent.name}-{key}")
        for path in sorted(HERE.glob(f"v*/{name}"))
        for key, old in json.loads(path.read_text(encoding="utf-8")).items()
    ]
    assert listed
    return pytest.mark.parametrize(("release", "key", "old"), listed)


@functools.cache
def program(release):
    names = {"__name__": "__main__"}
    path = release / "program.py"
    exec(compile(path.read_text(encoding="utf-8"), path, "exec"), names)
    return names


def evaluate(release, expression):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nl.ResultWarning)
        return eval(expression, dict(program(release)))


def public(thing):
    """Yield each public name and its value. A property added later may refuse to answer."""
    for name in dir(thing):
        if not name.startswith("_"):
            try:
                member = getattr(thing, name)
            except Exception:  # if the release had it, it is reported as gone
                continue
            yield name, member


def arguments(function):
    """Return [name, kind, whether it has a default] for each argument."""
    listed = inspect.signature(function).parameters.values()
    return [[x.name, x.kind.name, x.default is not x.empty] for x in listed]


def interface(thing):
    """Return what a program can rely on in a function, a class or a result."""
    if isinstance(thing, pd.DataFrame):
        return {"columns": list(thing)}
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return {"bases": [x.__name__ for x in thing.__mro__[1:-1] if x.__module__ == "builtins"]}
    found = {"arguments": arguments(thing)} if callable(thing) else {}
    if inspect.isroutine(thing):
        return found
    found["members"] = {}
    for name, member in public(thing):
        is_described = inspect.isroutine(member) or isinstance(member, pd.DataFrame)
        found["members"][name] = interface(member) if is_described else {}
    if isinstance(thing, nl.widgets.Widget):
        found["controls"] = list(thing.controls)
    return found


def summary(value, name="", depth=0, shown=None):
    """Return a value as JSON: the public fields of a result, and a digest of a long array.

    With `shown`, only the fields and columns that have one of those names are kept.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return "text" if name in PROSE else value
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else repr(value)
    if value is None or isinstance(value, int):
        return value
    if inspect.isclass(value):
        return value.__name__
    if isinstance(value, pd.DataFrame):
        columns = {"index": value.index} | {
            key: column for key, column in value.items() if shown is None or key in shown
        }
        return {str(key): summary(column, key) for key, column in columns.items()}
    if isinstance(value, np.ndarray | pd.Series | pd.Index):
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            return len(array) if name in PROSE else summary(array.tolist())
        if array.size <= 8:
            return summary(array.tolist())
        flat = array.ravel().astype(float)
        sizes = np.abs(flat[np.isfinite(flat)])
        ends, sums = flat[[0, len(flat) // 2, -1]], [sizes.sum(), sizes @ np.arange(len(sizes))]
        return {"shape": list(array.shape), "some": summary(ends), "sums": summary(sums)}
    if isinstance(value, list | tuple):
        return [summary(item, name, depth, shown) for item in value]
    if isinstance(value, Mapping):
        if name in PROSE:
            return dict.fromkeys(value, "text")
        return {str(key): summary(item, "", depth + 1, shown) for key, item in value.items()}
    if depth and isinstance(value, nl.Fit | nl.Model):
        return {"params": summary(value.params)}
    if depth and isinstance(value, nl.data.Data):
        return {"n_events": summary(value.n_events)}
    if not type(value).__module__.startswith(("nhpp_lab", "__main__")):
        return "object"
    return {
        key: summary(member, key, depth + 1, shown)
        for key, member in public(value)
        if key != "parameters" and not inspect.isroutine(member) and (shown is None or key in shown)
    }


def outcome(release, expression, shown=None):
    """Return what a call gives or raises, and whether it warns."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nl.ResultWarning)
        try:
            found = {"gives": summary(eval(expression, dict(program(release))), shown=shown)}
        except (nl.DataError, nl.NoEstimateError) as error:
            found = {
                "raises": [
                    x.__name__ for x in (nl.DataError, nl.NoEstimateError) if isinstance(error, x)
                ]
            }
        finally:
            pyplot.close("all")
    return found | ({"warns": True} if any(w.category is nl.ResultWarning for w in caught) else {})


def differences(old, new, where=""):
    """Yield where `new` departs from `old`. A dict may have gained keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from differences(old[key], new[key], f"{where}.{key}")
            else:
                yield f"{where}.{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for i, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{where}[{i}]")
    elif isinstance(old, float) and isinstance(new, int | float):
        is_log = where.endswith((".loglik", ".aic", ".bic"))  # its zero is a matter of the unit
        if not math.isclose(old, new, rel_tol=1e-5, abs_tol=1e-5 if is_log else 1e-9):
            yield f"{where} was {old}, and is {new}"
    elif old != new:
        yield f"{where} was {old!r}, and is {new!r}"


def run_cell(source, names):
    """Run code as a notebook does, and return its last value. A widget must not hide a failure."""
    tree = ast.parse(source)
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, "<cell>", "exec"), names)
    value = last and eval(compile(ast.Expression(last.value), "<cell>", "eval"), names)
    repr(value)
    for thing in (value, *names.values()):
        if isinstance(thing, nl.widgets.Widget):
            assert thing.error is None, thing.status
            assert thing.result is not None, thing.status
    pyplot.close("all")
    return value
