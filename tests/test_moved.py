"""A released name stays importable from where it was."""

import importlib

import pytest

import nhpp_lab as nl
from nhpp_lab._moved import moved


@pytest.mark.parametrize(
    ("old_home", "name"), [("nhpp_lab.data", "read"), ("nhpp_lab.data.reading", "read")]
)
def test_a_moved_name_is_still_in_its_old_home(old_home, name):
    module = importlib.import_module(old_home)
    assert name in module.__all__
    assert getattr(module, name) is getattr(nl, name)


def test_a_new_home_is_imported_only_for_its_own_name():
    fetch = moved("old", sqrt="math", lost="nhpp_lab.nowhere")
    assert fetch("sqrt")(4) == 2
    with pytest.raises(ModuleNotFoundError):
        fetch("lost")
    with pytest.raises(AttributeError, match="module 'old' has no attribute 'cos'"):
        fetch("cos")
