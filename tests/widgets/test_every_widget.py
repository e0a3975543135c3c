"""What every widget promises. A class that is added to `widgets.__all__` is tested here."""

import dataclasses
import inspect
import io
import itertools
import re
import sys
import warnings

import ipywidgets
import matplotlib.style
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from PIL import Image

import nhpp_lab as nl
from nhpp_lab.plots.style import GREY, INK, RED
from tests import helpers
from tests.widgets.hand import Hand

WIDGETS = [getattr(nl.widgets, name) for name in nl.widgets.__all__]
every_widget = pytest.mark.parametrize("kind", WIDGETS)


def taking(argument):
    chosen = [kind for kind in WIDGETS if argument in inspect.signature(kind).parameters]
    return pytest.mark.parametrize("kind", chosen)


def assert_same(a, b):
    if isinstance(a, nl.RateTable):  # each is of a class of its own
        assert a == b
        return
    assert type(a) is type(b)
    if dataclasses.is_dataclass(a):
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, pd.DataFrame):
        pd.testing.assert_frame_equal(a, b)
    elif isinstance(a, dict):
        assert_same(list(a.items()), list(b.items()))
    elif isinstance(a, list | tuple):
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(a, b)


def assert_sound(widget):
    if widget.error:
        raise widget.error
    assert "Note: " not in widget.status or "encountered in" not in widget.status  # NumPy's
    names = vars(helpers).copy()
    if widget.result is None:  # the widget explained why, and its code must say the same
        with pytest.raises((nl.DataError, nl.NoEstimateError)) as caught:
            exec(widget.code, names)
        assert str(caught.value) in widget.status
    else:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", nl.ResultWarning)
            exec(widget.code, names)
        assert all(str(warning.message) in widget.status for warning in caught)
        assert_same(names["result"], widget.result)


def extremes(control):
    if isinstance(control, ipywidgets.FloatLogSlider):
        return [10**control.min, 10**control.max]
    if hasattr(control, "min"):
        return [control.min, control.max]
    if hasattr(control, "options"):
        values = [option[1] if isinstance(option, tuple) else option for option in control.options]
        return values if isinstance(control, ipywidgets.Dropdown) else [values[0], values[-1]]
    return [False, True]


def exercise(widget):
    assert_sound(widget)
    move_each(widget)
    move_together(widget)


def move_each(widget):
    """Take each control to its extremes, and press each button."""
    for control in list(widget.controls.values()):
        if isinstance(control, ipywidgets.Button):
            control.click()
            assert_sound(widget)
        elif is_slider_or_box(control):
            first = control.value
            for value in extremes(control):
                control.value = value
                assert_sound(widget)
            control.value = first


def move_together(widget):
    """Take all controls to one end, and then to the other, with one redraw for each."""
    controls = list(filter(is_slider_or_box, widget.controls.values()))

    def move(side):
        for control in controls:
            control.value = extremes(control)[side]

    for side in (0, -1) if controls else ():
        widget._refresh(lambda side=side: move(side))
        assert_sound(widget)


def is_slider_or_box(control):
    return hasattr(control, "readout") or isinstance(control, ipywidgets.Checkbox)


def picture(widget):
    return np.asarray(Image.open(io.BytesIO(bytes(widget._image.value))))


@pytest.mark.slow
@every_widget
def test_a_dark_style_of_matplotlib_leaves_the_picture_as_it_is(kind):
    with matplotlib.style.context("dark_background"):
        dark = picture(kind())
    np.testing.assert_array_equal(dark, picture(kind()))


@pytest.mark.slow
@every_widget
def test_every_control_at_its_extremes(kind):
    first = kind()
    assert first.result is not None
    lists = {name: c for name, c in first.controls.items() if isinstance(c, ipywidgets.Dropdown)}
    lists = {name: control for name, control in lists.items() if not control.disabled}
    choices = [
        (name, value) for name, c in lists.items() for value in extremes(c) if value != c.value
    ]
    exercise(first)
    for name, value in choices:
        widget = kind()
        widget.controls[name].value = value
        (exercise if widget._live else assert_sound)(widget)


@taking("model")
def test_a_users_own_model(kind):
    widget = kind(
        model=helpers.MyPower(2, 1.2)
        if "data" not in inspect.signature(kind).parameters
        else helpers.MyPower
    )
    assert widget.result is not None
    assert_sound(widget)
    assert "MyPower" in widget.code


@taking("data")
def test_a_users_own_data(kind):
    mine = nl.simulate(nl.GoelOkumoto(60, 2e-3), end=1000, rng=0)
    labels = {"unit": "$x_$", "name": 'it\'s <b>"mine"</b>'}
    data = nl.Events(mine.times, 1000, **labels)
    if "covariate" in inspect.signature(kind).parameters:
        halves = [0, 500], [500, 1000]
        data = nl.Events.from_spans(mine.times, *halves, covariates={"law": [0, 1]}, **labels)
    widget = kind(data=data)
    assert widget.result is not None
    assert_sound(widget)
    assert "<b>" not in widget._image.status + widget._image.headline + widget._intro_html.value


@pytest.mark.slow
@every_widget
def test_blitting_gives_the_picture_that_a_full_draw_gives(kind):
    widget = kind()
    for control in widget.controls.values():
        if isinstance(control, ipywidgets.FloatSlider | ipywidgets.IntSlider):
            control.value += control.step
    blitted = picture(widget)
    for panel in widget._canvas.panels:
        panel.look = None
    widget._refresh()
    np.testing.assert_array_equal(blitted, picture(widget))


@pytest.mark.slow
@every_widget
def test_nothing_is_cut_off_or_runs_into_another_panel_at_any_width(kind):
    widget = kind()
    for width, density in [(860, 1.5), (640, 1), (600, 2), (340, 3), (1400, 1)]:
        Hand(widget).say("look", width=width, density=density)
        figure = widget.figure
        assert picture(widget).shape[1] == width * density
        boxes = [ax.get_tightbbox() for ax in figure.axes]
        for box in boxes:
            assert figure.bbox.padded(1).contains(*box.p0)
            assert figure.bbox.padded(1).contains(*box.p1)
        assert not any(a.padded(-2).overlaps(b) for a, b in itertools.combinations(boxes, 2))
        is_stacked = len({ax.get_position().x0 for ax in figure.axes}) == 1
        assert is_stacked == (width <= 600 or len(boxes) == 1)


@pytest.mark.slow
@every_widget
def test_it_has_a_formula_alt_text_keys_and_help(kind):
    widget = kind()
    assert len(widget._formula_html()) > 20
    assert widget.status in widget._image.alt
    assert all(ax.get_xlabel() in widget._image.alt for ax in widget.figure.axes)
    for panel in widget._canvas.panels:
        colours = {to_hex(x.get_color()) for x in panel.drawn if isinstance(x, Line2D)}
        key = [x for ax in widget.figure.axes for x in ax.get_legend().get_lines()]
        assert colours - {to_hex(x.get_color()) for x in key} <= {GREY.lower(), INK, RED.lower()}
        assert panel.ax.get_legend().get_texts()
    assert "`result`" in kind.__doc__
    assert re.search(r"\b([Tt]ry|[Dd]rag|Click)\b", kind.__doc__.split("\n\n", 1)[1])


@pytest.mark.slow
@every_widget
def test_the_mime_bundle(kind):
    widget = kind()
    bundle, _ = widget._repr_mimebundle_()
    assert set(bundle) == {"application/vnd.jupyter.widget-view+json", "image/png", "text/plain"}
    assert widget.status in bundle["text/plain"]
    assert any(character.isdigit() for character in widget.status)


@pytest.mark.slow
@every_widget
def test_it_has_the_common_face(kind):
    widget = kind()
    label, number = widget._shown_headline
    assert widget.status.startswith(f"{label}: {number}\n")
    assert re.fullmatch(r"[-\d.,%]+( (of|to) [\d.]+)?|\w+ \d+, \w+ \d+", number)
    assert len(widget._hint_text) > 30
    assert widget._intro_html.value.count("$") % 2 == 0
    assert len(widget._control_grid.children) <= 6
    assert max(ax.bbox.height for ax in widget.figure.axes) / widget._canvas.density > 250


def test_no_widget_is_left_out_of_all():
    def descendants(base):
        return {kind for child in base.__subclasses__() for kind in {child} | descendants(child)}

    ours = {
        kind for kind in descendants(nl.widgets.Widget) if kind.__module__.startswith("nhpp_lab")
    }
    defined = {kind for kind in ours if hasattr(sys.modules[kind.__module__], kind.__name__)}
    assert {kind for kind in defined if not kind.__name__.endswith("Widget")} == set(WIDGETS)
