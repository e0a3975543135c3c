"""Do each slow, seeded call once in a run of the tests, whichever process asks for it first.

A lesson's races and studies are run by nbval, in the browser, for its solutions, and as they were
released. A widget's are run again by its `code`. Equal arguments and a seed give an equal result,
so the later calls can read it from a file.

This is on only in the lessons' kernels, and in tests that ask for the fixture `shared_work`. The
functions' own tests, which hold them to their seeds, call the real ones.
"""

import contextlib
import functools
import hashlib
import importlib
import inspect
import io
import os
import pickle
import sys
import time
import warnings
from pathlib import Path

import nhpp_lab as nl
from nhpp_lab._files import write_whole

FOLDER = "NHPP_LAB_SHARED_WORK"  # the variable that names this run's folder
SLOW = [nl.race, nl.study, nl.analyse, nl.goodness_of_fit, nl.intervals, nl.fit, nl.search.minimize]


class Plain(pickle.Pickler):
    """Writes equal arguments as equal bytes, whatever has been computed from them so far."""

    def reducer_override(self, thing):
        if not isinstance(thing, nl.Fit | nl.data.Spans | nl.data.Data):
            return NotImplemented
        kind, table = type(thing), getattr(thing, "_table", None)  # which may be given
        cached = {k for k in dir(kind) if isinstance(getattr(kind, k), functools.cached_property)}
        return tuple, (
            [kind, table, *sorted(x for x in vars(thing).items() if x[0] not in cached)],
        )


def key_of(function, arguments, options):
    """Return a name for the call, or None if it has no seed or cannot be told from another."""
    if type(options.get("rng")) is not int:
        return None
    try:
        call = inspect.signature(function).bind(*arguments, **options)
        call.apply_defaults()
        call.arguments.pop("progress", None)
        pickler = Plain(file := io.BytesIO())
        pickler.fast = True  # or else it notes which parts are one object
        pickler.dump([function.__name__, call.arguments])
    except (TypeError, AttributeError, ValueError, RecursionError, pickle.PicklingError):
        return None
    # A lesson's own function is pickled by its name alone.
    return None if b"__main__" in file.getvalue() else hashlib.sha256(file.getvalue()).hexdigest()


def once(function):
    @functools.wraps(function)
    def shared(*arguments, **options):
        if not (key := key_of(function, arguments, options)):
            return function(*arguments, **options)
        path, began, caught = Path(os.environ[FOLDER], key), time.perf_counter(), []
        try:
            if path.exists():
                result, caught = pickle.loads(path.read_bytes())
                return result
            with warnings.catch_warnings(record=True, action="always") as caught:
                result = function(*arguments, **options)
            if time.perf_counter() - began > 0.05:
                with contextlib.suppress(FileExistsError):  # the other worker was quicker
                    write_whole(path, pickle.dumps((result, caught)))
            return result
        finally:
            for warning in caught:
                warnings.warn(warning.message, stacklevel=2)

    return shared


def share(replace=setattr):
    """Put the shared functions wherever a lesson or a widget looks for the real ones."""
    importlib.import_module("nhpp_lab.widgets")
    widgets = [m for name, m in sys.modules.items() if name.startswith("nhpp_lab.widgets.")]
    for function in SLOW:
        for module in (nl, nl.search, *widgets):
            if vars(module).get(function.__name__) is function:
                replace(module, function.__name__, once(function))


DRAWN = set()


def share_backgrounds(replace):
    """For tests that look at no pixel: lay out the same axes once, and leave the letters blank."""
    from matplotlib.axis import Axis
    from matplotlib.backends.backend_agg import RendererAgg

    def draw_once(axis, renderer, draw=Axis.draw):
        ticks = type(axis.get_major_locator()), type(axis.get_major_formatter()), axis.get_scale()
        look = (
            type(axis),
            ticks,
            axis.get_label_text(),
            *axis.get_view_interval(),
            *axis.axes.bbox.size,
        )
        if look not in DRAWN:
            draw(axis, renderer)
            DRAWN.add(look)

    replace(Axis, "draw", draw_once)
    replace(RendererAgg, "draw_text", lambda *_, **__: None)
