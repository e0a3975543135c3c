"""`plot`: one function for every kind of result."""

import functools
import inspect
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import Collection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nhpp_lab.data import Data
from nhpp_lab.errors import DataError
from nhpp_lab.plots.dates import show_dates
from nhpp_lab.plots.style import GUIDE, TICK_SIZE, colour_words, plain, tidy, time_label


@functools.singledispatch
def draw(thing: object, ax: Axes, **options: object) -> None:
    """Draw `thing` on `ax`. Each kind of result registers its own implementation."""
    raise NotImplementedError


def plot(thing: object, ax: Axes | None = None, **options: object) -> Axes:
    """Draw data, a model or a result, and return the axes.

    If the data came from dates, the time axis shows dates. To draw on it yourself, turn a date into
    a time with `data.to_time`. See lesson 00.

    Parameters
    ----------
    thing : data, a model, or the result of a function of this package
        What to draw. A fit is drawn over its data.
    ax : matplotlib Axes, optional
        Where to draw; a new figure by default. Pass the same axes again to overlay.
    **options
        Those of the following that suit `thing`, and any setting of a matplotlib line, such as
        `color`, `linestyle`, `linewidth` or `marker`. By default overlaid lines differ.
    show : str
        For data, models and fits: "mean" (the running total), "intensity" (the rate), "mtbf" (one
        over the rate; for a fit, with its band), or "duane" (time per event so far, on logarithmic
        axes). For residuals: "times" or "gaps".
    start, end : float, optional
        For a model: the range of time. By default that of `ax`, or 0 to 10 on empty axes.
    label : str, optional
        The entry in the legend.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on. `ax.figure.savefig(path)` saves the picture.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> stops = nl.load("mosul_power")
    >>> ax = nl.plot(stops)
    >>> ax = nl.plot(nl.fit(stops, nl.PowerLaw), ax, label="power law")
    >>> ax.get_xlabel(), ax.get_legend_handles_labels()[1]
    ('time (days)', ['observed', 'power law'])
    """
    if draw.dispatch(type(thing)) is draw.dispatch(object):
        name = f"the class {thing.__name__}" if isinstance(thing, type) else type(thing).__name__
        raise DataError(
            f"Cannot plot {name}. Give data such as Events(times), a model with its values, "
            "or a result such as a fit."
        )
    accepted = inspect.signature(draw.dispatch(type(thing))).parameters
    own = {name: value for name, value in options.items() if name in accepted}
    settings = _as_line_settings({k: v for k, v in options.items() if k not in accepted})
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7.2, 3.4), layout="constrained")[1]
    earlier = set(ax.get_children())
    draw(thing, ax, **own)
    _restyle([artist for artist in ax.get_children() if artist not in earlier], settings)
    data = getattr(getattr(thing, "fit", thing), "data", thing)
    if isinstance(data, Data) and data.calendar and ax.get_xlabel() == time_label(data.unit):
        show_dates(ax, data.calendar)
    tidy(ax)
    if len(ax.get_legend_handles_labels()[0]) > 1:
        points = sum(np.size(line.get_xdata()) for line in ax.lines)
        is_small = points < 20_000  # "best" is slow with more
        place: Any = "best" if is_small else "upper left"
        colour_words(ax.legend(loc=place, frameon=False, fontsize=TICK_SIZE))
    return ax


def _as_line_settings(options: dict[str, Any]) -> dict[str, Any]:
    settings = normalize_kwargs({k: v for k, v in options.items() if v is not None}, Line2D)
    for name, value in settings.items():
        try:
            Line2D([], []).set(**{name: value})
        except (TypeError, ValueError) as error:
            raise DataError(f"This plot cannot use {name}={value!r}: {error}") from None
        except AttributeError:
            raise DataError(
                f"This plot cannot use {name}={value!r}. See help(nl.plot) for its options, or "
                "give a setting of a line, such as color='red' or linestyle='--'."
            ) from None
    if "label" in settings:
        settings["label"] = plain(str(settings["label"]))
    return settings


def _restyle(artists: list[Artist], settings: dict[str, Any]) -> None:
    """The colour is for all that was drawn. The other settings are for its main lines.

    What lies behind those, as a fit's data do, is then paler, so that the legend tells them apart.
    """
    drawn = [x for x in artists if isinstance(x, Line2D | Collection | Patch)]
    drawn = [x for x in drawn if x.get_gid() not in (GUIDE, "holes")]
    main: list[Artist] = []
    for gid, alpha in (("forecast", 1.0), ("model", 0.65), ("data", 0.4)):
        found = [artist for artist in drawn if artist.get_gid() == gid]
        if main and "color" in settings:
            for behind in found:
                behind.set_alpha(behind.get_alpha() or alpha)
        main = main or [*found]
    if "color" in settings:
        for shape in drawn:
            shape.set_color(settings["color"])
    for i, artist in enumerate(main or drawn):
        for name, value in settings.items():
            if hasattr(artist, f"set_{name}") and not (name == "label" and i):
                artist.set(**{name: value})
