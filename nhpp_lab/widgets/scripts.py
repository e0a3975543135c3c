"""The calls that build data again, for a widget's `code`."""

import functools
from typing import Any

from nhpp_lab.data import Counts, Data, Events, Fleet


def code_of(data: Data) -> str:
    """Return the shortest call that gives these data."""
    return f"nl.load({data._loaded_as!r})" if data._loaded_as else _literal(data)


@functools.singledispatch
def _literal(data: Any) -> str:
    raise NotImplementedError


@_literal.register
def _events(data: Events) -> str:
    end = None if data.stopped_at_event else data.end
    return f"nl.Events({data.times.tolist()}, end={end}{_options(data)})"


@_literal.register
def _counts(data: Counts) -> str:
    return f"nl.Counts({data.counts.tolist()}, {data.ends.tolist()}{_options(data)})"


@_literal.register
def _fleet(data: Fleet) -> str:
    return f"nl.Fleet([{', '.join(map(_events, data))}], name={data.name!r})"


def _options(data: Data) -> str:
    options = {"start": data.start, "unit": data.unit, "name": data.name}
    return "".join(f", {key}={value!r}" for key, value in options.items() if value)
