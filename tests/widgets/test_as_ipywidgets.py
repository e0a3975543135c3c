"""Our widgets among other ipywidgets: in boxes, observed, linked, closed, and forgotten."""

import gc
import subprocess
import sys
import types
import weakref

import ipywidgets
import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter

import nhpp_lab as nl
from nhpp_lab._notebooks import WIDGET_VIEW
from tests.widgets.hand import Hand
from tests.widgets.test_every_widget import every_widget, picture


def open_widgets():
    module = ipywidgets.widgets.widget
    return set(module._instances if hasattr(module, "_instances") else module.Widget.widgets)


@pytest.mark.slow
@every_widget
def test_it_goes_in_a_tab_and_closes_whole(kind):
    before = open_widgets()
    widget = kind()
    for control in list(widget.controls.values()):
        if isinstance(control, ipywidgets.Dropdown) and control.description in ("model", "search"):
            control.index = 1 if control.index == 0 else 0  # which swaps some sliders for others
    tab = ipywidgets.Tab([widget])
    assert tab.get_state()["children"] == [f"IPY_MODEL_{widget.model_id}"]
    assert WIDGET_VIEW in DisplayFormatter().format(widget)[0]
    widget.layout.border = "1px solid"
    result, code, ours = widget.result, widget.code, weakref.ref(widget)
    tab.children = ()
    widget.close()
    widget.close()
    assert open_widgets() - before == {tab.model_id, tab.layout.model_id}
    assert (widget.result is result, widget.code) == (True, code)
    del widget, control
    gc.collect()
    assert ours() is None


def test_an_observer_sees_each_result_once_with_its_status_and_may_move_a_control():
    widget, seen = nl.widgets.ModelExplorer(nl.Homogeneous(2)), []
    widget.observe(lambda change: seen.append((change.new, widget.status[:30])), "result")
    widget.controls["rate"].value = 3
    assert seen == [(9, "Expected events from 2 to 5: 9")]
    widget.observe(lambda _: setattr(widget.controls["to"], "value", 4), "result")
    widget.controls["rate"].value = 1
    assert widget.result == 2


def test_widgets_can_be_linked():
    one, other, label = nl.widgets.FitByHand(), nl.widgets.LikelihoodSurface(), ipywidgets.Label()
    for name in ("alpha", "beta"):
        ipywidgets.link((one.controls[name], "value"), (other.controls[name], "value"))
    ipywidgets.dlink((other, "status"), (label, "value"))
    Hand(one).drag("late point", (765, 45))
    assert other.model == one.model
    assert other.result.loglik == one.result.loglik
    assert "expects 45 events" in label.value


def test_a_closed_widget_ignores_all_that_it_is_sent():
    widget = nl.widgets.ModelExplorer()
    result, name, before = widget.result, widget._image.targets[0]["name"], picture(widget)
    widget.close()
    for kind in ("down", "move", "up"):
        widget._on_message(None, {"kind": kind, "target": name, "path": [[0.4, 0.5]]})
    widget._on_message(None, {"kind": "look", "width": 400, "density": 1})
    assert (widget.result, widget["from"], widget.error) == (result, 2, None)
    assert widget.figure.bbox.width == before.shape[1]
    widget.controls["to"].value = 9
    assert widget.result == result
    assert set(DisplayFormatter().format(widget)[0]) == {"text/plain"}


class Square(nl.widgets.Widget):
    def compute(self):
        self.log = ["a lecturer's own use of the name"]
        return self["x"] ** 2

    def draw(self, result, panel):
        panel.frame("x", "x²", x=(0, 5))
        panel.points(self["x"], result)
        panel.handle("x", result)


def test_a_lecturers_widget_may_have_its_own_open_close_and_figure():
    class Shop(Square):
        def __init__(self):
            self.open, self.close, self.figure = 9, 17, "mine"
            super().__init__({"x": nl.widgets.controls.slider("x", 2, 0, 5)}, panels=1)

    shop = Shop()
    shop.controls["x"].value = 3
    assert (shop.result, shop.open, shop.close, shop.figure) == (9, 9, 17, "mine")
    nl.widgets.Widget.close(shop)
    assert shop.comm is None


def test_a_lecturers_widget_may_use_its_figure_while_it_computes():
    class Titled(Square):
        def compute(self):
            self.figure.suptitle("Squares")
            return super().compute()

    widget = Titled({"x": nl.widgets.controls.slider("x", 2, 0, 5)}, panels=1)
    assert (widget.result, widget.error, widget.figure.get_suptitle()) == (4, None, "Squares")


def test_a_shared_slider_stays_open_until_its_last_widget_closes():
    slider = ipywidgets.FloatSlider(2, max=5, step=0.5)
    one, other = (Square({"x": slider}, panels=1) for _ in range(2))
    one.close()
    Hand(other).drag("point", (3.1, 0))
    assert (one.result, other.result, slider.comm is None) == (4, 9, False)
    other.close()
    assert slider.comm is None


def test_a_forgotten_widget_wakes_as_it_was():
    widget = Square({"x": nl.widgets.controls.slider("x", 3, 0, 5)}, panels=1)
    widget.controls["x"].value = 2  # the axis stays as it was for 3
    before, (left, top) = picture(widget), widget._image.targets[0]["box"]
    kept = nl.widgets.ModelExplorer()
    figure = kept.figure
    for _ in range(7):
        nl.widgets.RiskCurves()
    assert not widget._canvas.panels
    assert kept.figure is figure
    Hand(widget).say("down", target="0: x", path=[[left, top]])
    np.testing.assert_array_equal(picture(widget), before)
    Hand(widget).say("move", target="0: x", path=[[1, top]])
    assert widget.result == 25


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(("cell", "most"), [("kind().close()", 20), ("kind()", 40)])
def test_a_hundred_widgets_leave_little_behind(cell, most):
    """In the second case each is left open, as the value of a cell that is run again and again."""
    code = f"""
import IPython, traitlets.config, nhpp_lab as nl
config = traitlets.config.Config(HistoryManager={{"enabled": False}})
shell = IPython.InteractiveShell.instance(config=config)
def megabytes(runs):
    for i in range(runs):
        shell.user_ns["kind"] = [nl.widgets.FitByHand, nl.widgets.Thinning][i % 2]
        shell.run_cell({cell!r}, store_history=True).raise_error()
    return int(open("/proc/self/statm").read().split()[1]) * 4096 / 1e6
before = megabytes(4)
print(megabytes(100) - before)
"""
    grown = subprocess.check_output([sys.executable, "-c", code], text=True).split()[-1]
    assert float(grown) < most


def test_colab_is_asked_for_its_widget_manager_by_the_outermost_widget(monkeypatch):
    output = types.SimpleNamespace(
        enable_custom_widget_manager=lambda: None,
        _widgets=types.SimpleNamespace(_installed_url="manager.js"),
    )
    monkeypatch.setitem(sys.modules, "google.colab.output", output)
    _, metadata = nl.widgets.FitByHand()._repr_mimebundle_()
    assert metadata[WIDGET_VIEW] == {"colab": {"custom_widget_manager": {"url": "manager.js"}}}
