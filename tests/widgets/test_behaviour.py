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
    assert "&lt;boom&gt;" in widget._line.value
    assert (picture(widget) != good).any()
    widget.controls["rate"].value = 1
    assert widget.error is None
    np.testing.assert_array_equal(picture(widget), good)


def test_the_browsers_rounding_does_not_move_a_best_fit_but_a_hand_does():
    widget = nl.widgets.FitByHand()
    widget.controls["best_fit"].click()
    best = widget.model
    widget.controls["beta"].set_state({"value": 1.03})  # as a message from the browser arrives
    assert widget.model == best
    widget.controls["beta"].set_state({"value": 1.04})
    assert widget.model == best.replace(beta=1.04)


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
    assert "not watched" in [text.get_text() for text in key.get_texts()]
    assert key.get_window_extent().y1 <= figure.bbox.y1
