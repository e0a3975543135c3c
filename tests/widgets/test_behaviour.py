import numpy as np
import pytest

import nhpp_lab as nl
from tests.helpers import FAMILIES, Wave
from tests.widgets.test_every_widget import assert_sound, exercise, picture


def test_a_slider_changes_the_picture_and_the_numbers_but_not_the_axes():
    widget = nl.widgets.ModelExplorer(nl.Homogeneous(2))
    before, limits = picture(widget), [ax.get_ylim() for ax in widget.figure.axes]
    widget.controls["rate"].value = 1
    assert widget.result == pytest.approx(3)
    assert (picture(widget) != before).any()
    assert [ax.get_ylim() for ax in widget.figure.axes] == limits
    widget.controls["rate"].value = 5
    assert widget.figure.axes[0].get_ylim()[1] > 5


def test_the_sample_stays_until_a_new_one_is_asked_for():
    widget = nl.widgets.SamplePaths(nl.Homogeneous(2))
    before = widget.result[7].times
    widget.controls["rate"].value = 4
    assert widget.result[7].times[: len(before)] == pytest.approx(before / 2)
    widget.controls["new_sample"].click()
    assert widget.result[7].times[0] != pytest.approx(before[0] / 2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mosul_power", "musa_sys1", "tandem", "valve_seats"])
@pytest.mark.parametrize("family", FAMILIES)
def test_best_fit_reaches_the_fit_or_says_why_not(name, family):
    data = nl.load(name)
    widget = nl.widgets.LikelihoodSurface(data, family)
    widget.controls["best_fit"].click()
    assert widget.error is None
    try:
        assert widget.result["loglik"] == pytest.approx(nl.fit(data, family).loglik, abs=1e-9)
    except nl.NoEstimateError:
        assert "no finite estimate" in widget.status


@pytest.mark.parametrize("kind", [nl.widgets.FitByHand, nl.widgets.LikelihoodSurface])
def test_fitting_widgets_with_awkward_input(kind):
    exercise(kind(nl.simulate(Wave(5, 0.5), end=10, rng=0), Wave))
    assert_sound(kind(nl.Events([], end=5)))
    assert_sound(kind(nl.Events([1010, 1020, 1090], start=1000), None))


def test_an_unexpected_failure_is_shown_and_kept_and_the_widget_recovers():
    class Fragile(nl.Model):
        rate = nl.Parameter(1.0, above=0)

        def intensity(self, t):
            if self.rate > 2:
                raise KeyError("<boom>")
            return self.rate * np.ones_like(t)

    widget = nl.widgets.ModelExplorer(Fragile)
    good = picture(widget)
    widget.controls["rate"].value = 3
    assert isinstance(widget.error, KeyError)
    assert widget.result is None
    assert "&lt;boom&gt;" in widget._image.status
    assert (picture(widget) != good).any()
    widget.controls["rate"].value = 1
    assert widget.error is None
    np.testing.assert_array_equal(picture(widget), good)


def test_the_browsers_rounding_does_not_move_a_best_fit_but_a_hand_does():
    widget = nl.widgets.FitByHand()
    widget.controls["keep_total"].value = False
    widget.controls["best_fit"].click()
    best, beta = widget.model, widget.controls["beta"]
    assert (beta.step, beta.get_state()["step"]) == (0.01, 1e-6)
    beta.set_state({"value": 1.03})  # as a message from the browser arrives
    assert widget.model == best
    beta.set_state({"value": round(best.beta, 6) + 1e-6})  # an arrow key, in the fine steps
    assert widget.model == best.replace(beta=1.04)
    assert beta.get_state()["step"] == 0.01


def test_a_late_echo_does_not_undo_a_later_move():
    slider = nl.widgets.controls.slider("x", 5, 0, 10)
    slider.value = 2.6
    slider.value = 2.0
    for echo in (5.000000000000001, 2.6000000000000005):
        slider.set_state({"value": echo})
        assert slider.value == 2
    slider.set_state({"value": 2.1000000000000005})  # a hand
    assert slider.value == 2.1


def test_a_typed_number_is_kept_and_a_dragged_one_is_round():
    slider = nl.widgets.controls.slider("x", 2, 0, 10)
    slider.set_state({"value": 2.345})
    slider.set_state({"value": 2.3})  # the browser's rounding follows
    assert slider.value == 2.345
    slider.set_state({"value": 6.78912})
    assert slider.value == 6.8


@pytest.mark.parametrize("kind", ["FitByHand", "Criteria", "LikelihoodSurface"])
@pytest.mark.parametrize("family", [nl.PowerLaw, nl.LogLinear])
def test_a_hand_on_the_shape_keeps_the_total_and_a_program_does_not(kind, family):
    widget = getattr(nl.widgets, kind)(model=family)
    first, beta = widget.model, widget.controls["beta"]
    for value in (beta.min, beta.max):
        beta.set_state({"value": value})
        assert widget.model.beta == pytest.approx(value)
        assert widget.model.mean(765) == pytest.approx(first.mean(765))
    widget.controls["reset"].click()
    assert widget.model == first
    beta.value = beta.min
    assert widget.model == first.replace(beta=beta.min)


def test_sliders_that_depend_on_each_other_push_each_other():
    widget = nl.widgets.PriorToPosterior()
    widget.controls["failed"].value = 20
    assert (widget["tested"], widget.result.estimate) == (20, pytest.approx(21 / 23))
    widget.controls["tested"].value = 3
    assert (widget["failed"], widget.result.estimate) == (3, pytest.approx(4 / 6))
    coins = nl.widgets.CoinFlips(end=4)
    coins.controls["rate"].value = 4
    assert (coins["slots"], coins.result.chances[0]) == (20, pytest.approx(0.8))


def test_a_hand_is_stopped_where_there_is_no_answer():
    widget = nl.widgets.ModelExplorer(nl.Linear(2, 0), end=20)
    widget.controls["beta"].set_state({"value": -0.05})
    widget.controls["to"].set_state({"value": 20})
    widget.controls["beta"].set_state({"value": -0.2})  # the rate would be below 0 after t = 10
    assert (widget["beta"], widget.error) == (-0.05, None)
    assert "no further" in widget.status
    assert_sound(widget)


def test_the_first_view_shows_the_point():
    assert nl.widgets.WaitingTime()["waited"] == 1
    for model in (nl.Homogeneous(2), nl.Homogeneous(2.8), nl.PowerLaw(2, 1.05), Wave(5, 0.1)):
        path = nl.widgets.Thinning(model, end=100).result
        assert (path.kept.mean() < 0.8, path.lost) == (True, 0)
    coins = nl.widgets.CoinFlips()
    coins.controls["slots"].value = 1000
    bars = coins._canvas.panels[0].drawn[0].get_xy()[:, 1].max()
    assert bars > coins.figure.axes[0].get_ylim()[1] / 2


def test_a_swarms_settings_show_at_generation_0():
    widget = nl.widgets.SwarmViewer()
    for name in ("c1", "c2", "first_inertia", "last_inertia", "speed_cap"):
        widget.controls["reset"].click()
        before = picture(widget)
        widget.controls[name].value = 0.1
        assert (picture(widget) != before).any(axis=2).sum() > 200, name


def test_a_race_does_not_depend_on_the_order_of_the_lists():
    widget = nl.widgets.RaceCurves()
    table, status = widget.result.table, widget.status
    widget.controls["first"].value, widget.controls["second"].value = "dabc", "abc"
    assert widget.result.table.equals(table)
    assert widget.status == status
    lower, upper = widget.result.quartiles
    assert ((lower <= widget.result.curves) & (widget.result.curves <= upper)).all(axis=None)
    assert (lower["abc"] < upper["abc"]).all()


@pytest.mark.parametrize(
    ("kind", "arguments", "values"),
    [
        ("Bandwidth", [], {"bandwidth": 0.25}),
        ("Coverage", [], {"events": 3, "level": 0.99}),
        ("Coverage", [], {"events": 3, "method": "wald"}),
        ("RiskCurves", [], {"b": 20, "tested": 1}),
        ("MovingCut", [], {"cut": 25}),
    ],
)
def test_no_band_is_cut_off(kind, arguments, values):
    widget = getattr(nl.widgets, kind)(*arguments)
    for name, value in values.items():
        widget.controls[name].value = value
    for panel in widget._canvas.panels:
        low, high = panel.ax.get_ylim()
        heights = np.concatenate([y for _, y in panel._reach])
        assert low <= np.nanmin(heights) <= np.nanmax(heights) <= high


@pytest.mark.parametrize("data", [nl.load("coal"), nl.load("ntds"), nl.Events([1, 2, 9], 10)])
def test_the_workbench_shows_the_whole_band_of_the_record(data):
    widget = nl.widgets.Workbench(data)
    low, high = widget._canvas.panels[0].ax.get_ylim()
    assert low <= widget.result.rate["lower"].min() < widget.result.rate["upper"].max() <= high


def test_a_formula_is_never_that_of_another_curve():
    class Bare(nl.PowerLaw):
        def intensity(self, t):
            return self.alpha + self.beta * t

    class Told(Bare):
        """λ(t) = <i>α + t^(β + 1)."""

    shown = [nl.widgets.ModelExplorer(x)._intro_html.value for x in (nl.PowerLaw, Bare, Told)]
    assert "$m(t) = α·t^{β}$" in shown[0]
    assert "Your own model, Bare." in shown[1]
    assert "&lt;i&gt;α + t<sup>β + 1</sup>" in shown[2]
    assert "$" not in shown[2]


def test_a_parameter_may_share_its_name_with_a_control():
    class Clash(nl.Model):
        paths = nl.Parameter(3.0, above=0)

        def intensity(self, t):
            return self.paths

    assert nl.widgets.SamplePaths(Clash).model == Clash(3)


def test_the_key_has_room_for_the_holes():
    data = nl.Events([1, 3, 6, 9, 21, 24, 26, 29, 33, 38], 40, unwatched=[(10, 20)])
    figure = nl.widgets.MovingCut(data, nl.Homogeneous).figure
    key = figure.axes[0].get_legend()
    assert "not observed" in [text.get_text() for text in key.get_texts()]
    assert key.get_window_extent().y1 <= figure.bbox.y1
