"""Seeded random moves of the controls and the pointer. NHPP_LAB_MOVES says how many in all."""

import copy
import os

import ipywidgets
import numpy as np
import pytest

import nhpp_lab as nl
from nhpp_lab.widgets._core.sliders import value_at
from nhpp_lab.widgets.file_form import Upload
from tests.widgets.hand import Hand
from tests.widgets.test_every_widget import WIDGETS, assert_sound

MOVES = -(-int(os.environ.get("NHPP_LAB_MOVES", 990)) // len(WIDGETS))
KEYS = ["ArrowLeft", "ArrowRight", "ArrowUp", "ArrowDown", "Enter", " ", "+", "-"]
HOLED = nl.Events([1, 3, 6, 9, 21, 24, 26, 29, 33, 38], unwatched=[(10, 20)])
OTHER_DATA = {
    "counts": nl.load("tandem"),
    "fleet": nl.load("valve_seats"),
    "holes": HOLED,
    "late": nl.Events([1010, 1020, 1021, 1050, 1090], 1100, start=1000),
}


def move_a_control(widget, control, rng):
    if isinstance(control, ipywidgets.Button):
        control.click()
    elif hasattr(control, "options"):
        control.set_state({"index": int(rng.integers(len(control.options)))})
    elif hasattr(control, "min"):
        place = rng.choice([control.min, control.max, *rng.uniform(control.min, control.max, 6)])
        value = type(control.value)(value_at(control, place))
        if rng.random() < 0.5:
            control.set_state({"value": value})
        else:
            control.value = value
    else:
        control.value = not control.value


def move_the_pointer(hand, target, rng, clock):
    def say(kind, **more):
        path = rng.uniform(-0.1, 1.1, (rng.integers(1, 4), 2)).tolist()
        hand.say(kind, **{"target": target, "path": path, "time": clock} | more)

    gesture, here = rng.integers(4), rng.uniform(0, 1, (1, 2)).tolist()
    for kind in [["down", "move", "move", "up"], ["hover", "tick"], [], []][gesture]:
        say(kind)
    if gesture == 2:
        say("down", path=here)
        say("up", path=here)
    if gesture == 3:
        for key in rng.choice(KEYS, 3):
            say("key", key=str(key), shift=bool(rng.random() < 0.4), path=[])
        hand.say("release")


def wander(widget, moves, rng, may_refuse):
    hand = Hand(widget)
    for move in range(moves):
        controls = [
            control
            for control in widget.controls.values()
            if not control.disabled
            and not isinstance(control, ipywidgets.Text | ipywidgets.Textarea | Upload)
        ]
        targets, had_result, control = widget._image.targets, widget.result is not None, None
        if rng.random() < 0.03:
            hand.say("look", width=int(rng.integers(300, 1100)), density=int(rng.integers(1, 3)))
        if targets and rng.random() < 0.5:
            move_the_pointer(hand, targets[rng.integers(len(targets))]["name"], rng, move * 0.4)
        else:
            move_a_control(widget, control := controls[rng.integers(len(controls))], rng)
        assert_sound(widget)
        if had_result and not may_refuse and not isinstance(control, ipywidgets.Dropdown):
            assert widget.result is not None, widget.status


@pytest.mark.slow
@pytest.mark.parametrize("kind", WIDGETS)
def test_random_moves_leave_every_widget_sound(kind):
    widget = kind()
    first = widget.status, widget.code
    wander(widget, MOVES, np.random.default_rng(WIDGETS.index(kind)), may_refuse=False)
    if "reset" in widget.controls:
        widget.controls["reset"].click()
        assert (widget.status, widget.code) == first


@pytest.mark.slow
@pytest.mark.parametrize("name", OTHER_DATA)
@pytest.mark.parametrize("kind", ["FitByHand", "Criteria", "Bandwidth", "Workbench"])
def test_gestures_never_change_the_data_that_came_in(kind, name):
    data = OTHER_DATA[name]
    before = copy.deepcopy(data)
    widget = getattr(nl.widgets, kind)(data)
    widget.controls.pop("example", None)
    wander(widget, 6 if kind == "Workbench" else MOVES, np.random.default_rng(1), may_refuse=True)
    assert data == before
