"""The part of a widget that lives in the browser, and the HTML of its words."""

import html
import inspect
import re
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from nhpp_lab.models import Model

# An equation for λ(t) or m(t), up to the end of its clause: terms, with an operator or a bracket
# beside each space. It holds no command of TeX and no HTML, so a user's docstring stays harmless.
_POWER = re.compile(r"\^(?:\(([^()^]*)\)|(\d*\.\d+|\w+))")
_EQUATION = re.compile(
    r"((?:ln )?[λm]\(t\) = (?:[\w()^·*/+−-]|\.\d|(?<=\W) | (?=\W))+)(?=[.;]|,(?!\d)|$)"
)
_NAME = re.compile(r"\b(exp|ln|sin|cos)\b|([A-Za-z]\w{2,})")


def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


class View(anywidget.AnyWidget):
    """A PNG with the `targets` that the pointer can take hold of, a headline and a status line.

    The browser sends its next message when `done` names the last. If the widget `waits`, it also
    says when a slider is held and let go. While the widget is `ticking`, it sends the time.
    """

    _esm = _source("notebook.js") + _source("view.js")
    _css = _source("view.css")

    value = traitlets.Bytes().tag(sync=True)
    alt = traitlets.Unicode().tag(sync=True)
    headline = traitlets.Unicode().tag(sync=True)
    status = traitlets.Unicode().tag(sync=True)
    targets: Any = traitlets.List().tag(sync=True)
    done = traitlets.Unicode().tag(sync=True)
    waits = traitlets.Bool().tag(sync=True)
    ticking = traitlets.Bool().tag(sync=True)


def coloured(text: str, colours: dict[str, str]) -> str:
    """Return text as HTML, in which each of some words has its colour. All else stays as typed."""
    words = "|".join(map(re.escape, sorted(colours, key=len, reverse=True)))
    pieces = re.split(rf"(?<![\w-])({words})(?![\w-])", text) if colours else [text]
    marked = "".join(
        f'<b style="color:{colours[x]}">{html.escape(x)}</b>' if x in colours else html.escape(x)
        for x in pieces
    )
    return f'<span class="tex2jax_ignore mathjax_ignore">{marked}</span>'


def formula_of(family: type[Model]) -> str:
    """Return the opening paragraph of a family's help as HTML, with its equations in TeX."""
    text = f"Your own model, {family.__name__}."
    for ancestor in family.__mro__:
        if ancestor.__doc__ and ancestor is not Model:
            text = " ".join(inspect.cleandoc(ancestor.__doc__).split("\n\n")[0].split())
            break
        if {"intensity", "mean"} & vars(ancestor).keys():  # a parent's formula is not its own
            break
    pieces = _EQUATION.split(text.replace("`", ""))
    pieces[::2] = map(_as_html, pieces[::2])
    pieces[1::2] = map(_as_tex, pieces[1::2])
    return "".join(pieces)


def _as_html(text: str) -> str:
    return _POWER.sub(r"<sup>\1\2</sup>", coloured(text, {}))


def _as_tex(equation: str) -> str:
    tex = _POWER.sub(r"^{\1\2}", equation)
    if re.search(r"\^(?!{)|}\^", tex):  # TeX would refuse these powers
        return _as_html(equation)
    tex = _NAME.sub(r"\\operatorname{\1\2}", tex).replace("_", r"\_").replace("Σₖ", r"\sum_k")
    return f"${tex}$"
