"""Every name, argument, member, column and control that a release offered is still there."""

import importlib

import pytest

from tests.released.observe import cases, evaluate, interface

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
# The old defaults missed their level: with few events, and with extra variance.
NEW_DEFAULTS = {("intervals", "method"): ["'auto'"], ("trend_test", "method"): ["'auto'"]}


def assert_accepts_old_calls(old, new, where):
    now = {name: (place, kind, default) for place, (name, kind, *default) in enumerate(new)}
    for place, (name, kind, *default) in enumerate(old):
        if kind.startswith("VAR_"):
            assert kind in [argument[1] for argument in new], f"{where} has lost *{name}"
            continue
        assert name in now, f"{where} has lost the argument {name}"
        new_place, new_kind, new_default = now.pop(name)
        assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), f"{where}: {name} is now {new_kind}"
        assert kind not in POSITIONAL or new_place == place, f"{where}: {name} has moved"
        default = NEW_DEFAULTS.get((where, name), default)
        assert not default or new_default == default, f"{where}: {name} has another default"
    for name, (_, kind, default) in now.items():
        assert default or kind.startswith("VAR_"), f"{where} now needs {name}"


def assert_still_offers(old, new, where):
    assert old.keys() <= new.keys(), f"{where} has become another kind of thing"
    if "arguments" in old:
        assert_accepts_old_calls(old["arguments"], new["arguments"], where)
    for part in ("members", "bases", "controls", "columns"):
        lost = [name for name in old.get(part, []) if name not in new[part]]
        assert not lost, f"{where} has lost the {part} {lost}"
    if "columns" in old:
        assert [name for name in new["columns"] if name in old["columns"]] == old["columns"], where
    for name, member in old.get("members", {}).items():
        assert_still_offers(member, new["members"][name], f"{where}.{name}")


@cases("names.json")
def test_a_name_is_still_offered(release, key, old):
    package, name = key.split(":")
    names = {}
    exec(f"from {package} import {name}", names)
    if old["in_all"]:
        assert name in importlib.import_module(package).__all__
    if shape := {part: value for part, value in old.items() if part != "in_all"}:
        assert_still_offers(shape, interface(names[name]), name)
    top = importlib.import_module("nhpp_lab")
    if name in top.__all__ and package != "nhpp_lab.widgets.controls":
        assert names[name] is getattr(top, name)


@cases("results.json")
def test_a_result_has_all_that_it_had(release, key, old):
    result = evaluate(release, key)
    assert_still_offers(old, interface(result), key)
    repr(result)


@pytest.mark.parametrize(
    ("later", "is_break"),
    [
        (lambda a, b=1, new=0, *, c=2, newer=0: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, new=0, b=1, *, c=2: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, b=1, *, c=3: 0, True),
        (lambda a, b=1, *, renamed=2: 0, True),
        (lambda a, b=1, *, c=2, needed: 0, True),
    ],
)
def test_an_addition_passes_and_a_break_fails(later, is_break):
    pair = interface(lambda a, b=1, *, c=2: 0), interface(later)
    if is_break:
        with pytest.raises(AssertionError):
            assert_still_offers(*pair, "f")
    else:
        assert_still_offers(*pair, "f")
