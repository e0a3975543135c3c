"""Shift+Tab on any public name shows its arguments, its result, an example and its lesson."""

import doctest
import importlib
import inspect
import pkgutil
import re
from functools import cached_property

import ipywidgets
import pytest

import nhpp_lab as nl
from tests.helpers import LESSONS

NEED_NO_LESSON = {"as_data", "as_model", "as_family", "Data"}


def public_things():
    """Return each public function and class once, by the first path that leads to it."""
    modules = pkgutil.walk_packages(nl.__path__, "nhpp_lab.")
    packages = [m.name for m in modules if m.ispkg and "._" not in m.name]
    listed = [(m, m.__all__) for m in map(importlib.import_module, ["nhpp_lab", *packages])]
    controls = nl.widgets.controls
    own = [k for k, x in vars(controls).items() if inspect.getmodule(x) is controls and k[0] != "_"]
    found = {}
    for module, names in [*listed, (nl.widgets, ["Widget", "ModelWidget"]), (controls, own)]:
        for name in names:
            if callable(thing := getattr(module, name)):
                found.setdefault(thing, f"{module.__name__}.{name}".removeprefix("nhpp_lab."))
    return {path: thing for thing, path in found.items()}


PUBLIC = public_things()
CLASSES = [path for path, thing in PUBLIC.items() if inspect.isclass(thing)]
FUNCTIONS = [path for path in PUBLIC if path not in CLASSES]


def name_in(path):
    return path.rpartition(".")[2]


def sections(path):
    """Return a numpydoc docstring's parts by heading; what comes before the first is under ""."""
    text = inspect.cleandoc(PUBLIC[path].__doc__ or "")
    opening, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", text, flags=re.M)
    return {"": opening} | dict(zip(rest[::2], rest[1::2], strict=True))


def arguments(thing):
    if inspect.isclass(thing) and thing.__init__ in (ValueError.__init__, UserWarning.__init__):
        return set()  # a plain exception takes only its message
    return set(inspect.signature(thing).parameters)


@pytest.mark.parametrize("path", PUBLIC)
def test_it_opens_with_a_summary(path):
    summary = sections(path)[""].strip()
    assert summary
    assert not summary.startswith(f"{name_in(path)}("), "That is a dataclass's own signature."


@pytest.mark.parametrize("path", PUBLIC)
def test_every_argument_is_under_parameters(path):
    entries = re.findall(r"^[^\s:][^:\n]*", sections(path).get("Parameters", ""), flags=re.M)
    named = {name.strip(" *") for entry in entries for name in entry.split(",")}
    assert arguments(PUBLIC[path]) - named == set()


@pytest.mark.parametrize("path", FUNCTIONS)
def test_a_function_says_what_it_returns(path):
    assert sections(path).get("Returns", "").strip()


@pytest.mark.parametrize("path", PUBLIC)
def test_an_example_uses_the_name_and_shows_an_output(path):
    examples = doctest.DocTestParser().get_examples(sections(path).get("Examples", ""))
    code = [x.source for x in examples if not x.source.startswith(("import ", "from "))]
    assert re.search(rf"\b{name_in(path)}\b", "".join(code))
    assert any(example.want for example in examples)


@pytest.mark.parametrize("path", [path for path in PUBLIC if name_in(path) not in NEED_NO_LESSON])
def test_it_names_a_lesson_that_exists(path):
    text = " ".join((PUBLIC[path].__doc__ or "").split())
    mentions = re.findall(r"\b[Ll]essons? (\d+(?:(?:,|,? and| to) \d+)*)", text)
    numbers = set(re.findall(r"\d+", " ".join(mentions)))
    assert numbers, "Name its lesson, as in 'See lesson 05.'"
    assert numbers <= {lesson.name[:2] for lesson in LESSONS}


@pytest.mark.parametrize("path", CLASSES)
def test_public_methods_and_properties_have_a_docstring(path):
    """One that is inherited counts, since Shift+Tab shows it."""
    bare = [
        name
        for name, member in inspect.getmembers(PUBLIC[path])
        if not name.startswith("_")
        and (inspect.isroutine(member) or isinstance(member, property | cached_property))
        and not hasattr(ipywidgets.VBox, name)  # those are not ours to write
        and not inspect.getdoc(member)
    ]
    assert bare == []
