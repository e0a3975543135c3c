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
from types import SimpleNamespace

import nhpp_lab as nl
from nhpp_lab._files import write_whole
from nhpp_lab.estimation import fitting
from nhpp_lab.estimation.objective import Objective
from nhpp_lab.studies import racing

FOLDER = "NHPP_LAB_SHARED_WORK"  # the variable that names this run's folder
SLOW = [nl.race, nl.study, nl.analyse, nl.goodness_of_fit, nl.intervals, nl.fit, nl.search.minimize]
PARTS = [(racing, "_heat"), (fitting, "_population_search")]  # which unequal calls have in common
QUICK = {}  # results that are not worth a file


class Plain(pickle.Pickler):
    """Writes equal arguments as equal bytes, whatever has been computed from them so far."""

    def reducer_override(self, thing):
        if isinstance(thing, Objective):
            return tuple, ([type(thing), thing.data, thing.recipe, [*thing.parameters]],)
        if not isinstance(thing, nl.Fit | nl.data.Spans | nl.data.Data):
            return NotImplemented
        kind, table = type(thing), getattr(thing, "_table", None)  # which may be given
        cached = {k for k in dir(kind) if isinstance(getattr(kind, k), functools.cached_property)}
        return tuple, (
            [kind, table, *sorted(x for x in vars(thing).items() if x[0] not in cached)],
        )


def key_of(function, arguments, options):
    """Return a name for the call and its seed; or no name, if it cannot be told from another."""
    try:
        call = inspect.signature(function).bind(*arguments, **options)
        if (seed := call.arguments.get("rng", call.arguments.get("seed"))) is None:
            return None, None
        call.apply_defaults()
        call.arguments.pop("progress", None)
        pickler = Plain(file := io.BytesIO())
        pickler.fast = True  # or else it notes which parts are one object
        pickler.dump([function.__name__, call.arguments])
    except (TypeError, AttributeError, ValueError, RecursionError, pickle.PicklingError):
        return None, None
    if b"__main__" in file.getvalue():  # a lesson's own function is pickled by its name alone
        return None, None
    return hashlib.sha256(file.getvalue()).hexdigest(), seed


def once(function):
    @functools.wraps(function)
    def shared(*arguments, **options):
        key, seed = key_of(function, arguments, options)
        if not key:
            return function(*arguments, **options)
        path, began, caught = Path(os.environ[FOLDER], key), time.perf_counter(), []
        bits = getattr(seed, "bit_generator", SimpleNamespace(state=None))  # the call moves it on
        try:
            if key in QUICK or path.exists():
                result, caught, bits.state = pickle.loads(QUICK.get(key) or path.read_bytes())
                return result
            with warnings.catch_warnings(record=True, action="always") as caught:
                result = function(*arguments, **options)
            if (seconds := time.perf_counter() - began) > 0.05:
                with contextlib.suppress(FileExistsError):  # another worker was quicker
                    write_whole(path, pickle.dumps((result, caught, bits.state)))
            elif seconds > 0.004:
                QUICK[key] = pickle.dumps((result, caught, bits.state))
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
    for module, name in PARTS:
        replace(module, name, once(getattr(module, name)))


DRAWN = set()


def share_backgrounds(replace):
    """For tests that look at no pixel: draw the same axis or key once, and leave letters blank."""
    from matplotlib.axis import Axis
    from matplotlib.backends.backend_agg import RendererAgg
    from matplotlib.legend import Legend

    def of_axis(axis):
        axis.get_major_formatter().format_ticks(axis.get_majorticklocs())  # any limits may fail
        return axis.get_label_text(), axis.get_scale(), type(axis.get_major_formatter())

    def of_key(key):
        return *map(type, key.legend_handles), *(text.get_text() for text in key.get_texts())

    for kind, look_of in [(Axis, of_axis), (Legend, of_key)]:

        def draw_once(artist, renderer, draw=kind.draw, look_of=look_of):
            if (look := (type(artist), look_of(artist))) not in DRAWN:
                draw(artist, renderer)
                DRAWN.add(look)

        replace(kind, "draw", draw_once)
    replace(RendererAgg, "draw_text", lambda *_, **__: None)
