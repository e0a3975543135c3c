"""A released name stays importable from where it was."""

import importlib

import pytest

import nhpp_lab as nl
from nhpp_lab._moved import MOVED


@pytest.mark.parametrize(("old_home", "name"), [(k, name) for k in MOVED for name in MOVED[k]])
def test_a_moved_name_is_still_in_its_old_home(old_home, name):
    module = importlib.import_module(old_home)
    assert name in module.__all__
    assert getattr(module, name) is getattr(nl, name)


def test_a_name_that_was_never_there_is_not_fetched():
    with pytest.raises(AttributeError, match="'nhpp_lab.data' has no attribute 'fit'"):
        _ = nl.data.fit
