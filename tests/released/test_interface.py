"""Every name, argument, member, column and control that a release showed is still there."""

import operator

import pytest

import nhpp_lab as nl
from tests.released.observe import cases, evaluate, interface

pytestmark = pytest.mark.released
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def assert_accepts_old_calls(old, new, where):
    """An old argument with no name was shown only by its position."""
    now = {name: (place, kind, optional) for place, (name, kind, optional) in enumerate(new)}
    for place, (name, kind, optional) in enumerate(old):
        if kind.startswith("VAR_"):
            assert kind in [argument[1] for argument in new], f"{where} has lost *{name}"
            continue
        name = name or new[place][0]
        assert name in now, f"{where} has lost the argument {name}"
        new_place, new_kind, is_optional = now.pop(name)
        assert new_kind in (kind, "POSITIONAL_OR_KEYWORD"), f"{where}: {name} is now {new_kind}"
        assert kind not in POSITIONAL or new_place == place, f"{where}: {name} has moved"
        assert is_optional or not optional, f"{where} now needs {name}"
    for name, (_, kind, is_optional) in now.items():
        assert is_optional or kind.startswith("VAR_"), f"{where} now needs {name}"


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
    assert_still_offers(old, interface(operator.attrgetter(key)(nl)), key)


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
        (lambda a, b=1, *, c: 0, True),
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
