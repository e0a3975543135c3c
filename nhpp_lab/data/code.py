"""The calls that build data again, for a widget's `code`."""

import functools
from typing import Any

import numpy as np

from nhpp_lab.data.base import Data
from nhpp_lab.data.counts import Counts
from nhpp_lab.data.events import Events
from nhpp_lab.data.fleet import Fleet


def code_of(data: Data) -> str:
    """Return the shortest call that gives these data."""
    return f"nl.load({data._loaded_as!r})" if data._loaded_as else _literal(data)


@functools.singledispatch
def _literal(data: Any) -> str:
    raise NotImplementedError


@_literal.register
def _events(data: Events) -> str:
    table = data.all_spans
    if table.covariates or np.ptp(data.spans.exposure):
        columns = ", ".join(str(x.tolist()) for x in (data.times, table.start, table.stop))
        return f"nl.Events.from_spans({columns}{_options(data, exposure=table.exposure.tolist())})"
    end, units = None if data.stopped_at_event else data.end, data.spans.exposure.item(0)
    options = _options(
        data, start=data.start, unwatched=data.unwatched, exposure=units * (units != 1)
    )
    return f"nl.Events({data.times.tolist()}, end={end}{options})"


@_literal.register
def _counts(data: Counts) -> str:
    table = data.all_spans
    exposure = table.exposure.tolist() if (table.exposure != 1).any() else None
    options = _options(data, start=data.start, unwatched=table.holes.tolist(), exposure=exposure)
    options += ", ordered=False" * (not data.ordered)
    return f"nl.Counts({data.counts.tolist()}, {data.ends.tolist()}{options})"


@_literal.register
def _fleet(data: Fleet) -> str:
    return f"nl.Fleet([{', '.join(map(_literal, data))}], name={data.name!r})"


def _options(data: Data, **options: Any) -> str:
    columns = {
        name: [x if x == x else None for x in np.asarray(values).tolist()]
        for name, values in data.all_spans.covariates.items()
    }
    options |= {"covariates": columns, "unit": data.unit, "name": data.name}
    if data.calendar:
        options["origin"] = str(data.origin).removesuffix(" 00:00:00")
    return "".join(f", {key}={value!r}" for key, value in options.items() if value)
