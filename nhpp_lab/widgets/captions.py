"""The words around a picture: the model's formula, and what the pointer can do."""

import html
import inspect
import re

from nhpp_lab.models import Model


def formula_of(family: type[Model]) -> str:
    """Return the opening paragraph of a family's help, which holds its formula."""
    for ancestor in family.__mro__:
        if ancestor.__doc__ and ancestor is not Model:
            return " ".join(inspect.cleandoc(ancestor.__doc__).split("\n\n")[0].split())
        if {"intensity", "mean"} & vars(ancestor).keys():  # a parent's formula is not its own
            break
    return f"Your own model, {family.__name__}."


def caption(formula: str, hint: str) -> str:
    """Return both as HTML. What follows a ^ is raised, and all else stays as it was typed."""
    raised = re.sub(
        r"\^(?:\(([^()]*)\)|(\d*\.\d+|\w+))",
        lambda found: f"<sup>{found[1] or found[2]}</sup>",
        html.escape(formula.replace("`", "")),
    )
    lines = [raised] * bool(formula) + [f"<i>{html.escape(hint)}</i>"] * bool(hint)
    return f'<div class="nhpp-words tex2jax_ignore mathjax_ignore">{"<br>".join(lines)}</div>'
