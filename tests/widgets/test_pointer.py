"""What each gesture means, held against closed forms and the plain calls."""

from unittest.mock import Mock

import numpy as np
import pytest
from matplotlib.colors import to_hex

import nhpp_lab as nl
from nhpp_lab.data.edits import STAYS
from nhpp_lab.plots.style import GREEN, RED
from nhpp_lab.widgets.poisson_process import _verdict
from tests.helpers import FAMILIES, assert_rate
from tests.widgets.hand import Hand
from tests.widgets.test_every_widget import assert_sound, picture

MOSUL = nl.load("mosul_power")


def held(name, *arguments, **options):
    widget = getattr(nl.widgets, name)(*arguments, **options)
    return widget, Hand(widget)


def test_two_points_fix_a_power_law():
    widget, hand = held("FitByHand")
    hand.drag("early point", (300, 12))
    hand.drag("late point", (700, 36))
    beta = np.log(36 / 12) / np.log(700 / 300)
    assert widget.model.params == pytest.approx({"alpha": 12 / 300**beta, "beta": beta}, rel=1e-3)
    assert hand.target("late point")["box"] == pytest.approx(hand.place("late", 700, 36), abs=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_any_familys_curve_follows_the_hand(family):
    widget, hand = held("FitByHand", nl.load("tandem"), family)
    for height in (90, 105):
        hand.drag("late point", (20, height))
        assert widget.model.mean(20) == pytest.approx(height, abs=0.5)
    assert_sound(widget)


def test_a_drag_stops_at_the_edge_of_the_axes_and_of_the_slider():
    widget, hand = held("ModelExplorer")
    hand.drag("t, under", (500, -80))
    assert widget["to"] == 10
    widget, hand = held("NewtonSteps")
    hand.drag("start", (-9.5, 0))
    assert widget["guess"] == -8
    for message in (
        {"target": "gone", "path": [[0, 0]]},
        {"target": "0: the start", "path": [[None, 0]]},
    ):
        hand.say("move", **message)
        assert (widget["guess"], widget.error) == (-8, None)


def test_an_axis_waits_until_the_hand_lets_go():
    widget, hand = held("Thinning")
    top = widget.figure.axes[0].get_ylim()[1]
    hand.drag("bound", (5, 99), (5, 99), (5, 99), let_go=False)
    assert widget.figure.axes[0].get_ylim()[1] == top == pytest.approx(widget["bound"], abs=0.06)
    hand.say("release")
    assert widget.figure.axes[0].get_ylim()[1] > 1.2 * top


def test_the_keys_do_what_the_pointer_does():
    widget, hand = held("LikelihoodSurface", model=nl.PowerLaw(0.01, 1.2))
    hand.keys("point on the map", "ArrowRight", "ArrowRight", "ArrowDown")
    assert widget.model.params == pytest.approx({"alpha": 10**-2.01, "beta": 1.22})
    hand.keys("point on the map", "ArrowLeft", shift=True)
    assert widget["beta"] == 1.12
    widget, hand = held("Bandwidth", nl.Events([1, 9], 10))
    hand.keys("events", *["ArrowRight"] * 5, "Enter")
    assert widget.data.times.tolist() == [1, 6, 9]
    hand.keys("events", *["ArrowDown"] * 25, *["ArrowRight"] * 12, " ")
    assert widget.data.times.tolist() == [1, 6]
    widget, hand = held("StretchedClock", nl.PowerLaw(1, 2), nl.Events([1, 1.001, 3], 4))
    hand.keys("real time", "ArrowRight", "ArrowRight")
    assert "Event 2 is at time 1.001, when m(t) reads 1.002." in widget.status


def test_an_early_event_pulls_the_fit_of_logarithms_most():
    widget, hand = held("Criteria")
    hand.drag("event to move", (MOSUL.times[0], 1), (250, 1))
    times = np.sort(np.r_[MOSUL.times[1:], 250])
    assert widget.data.times.tolist() == times.tolist()
    t = np.linspace(0, 765, 2000)
    for name in ("likelihood", "least_squares", "log_least_squares"):
        new, old = (nl.fit(x, nl.PowerLaw, criterion=name).model for x in (widget.data, MOSUL))
        assert f" {name} {np.abs(new.mean(t) - old.mean(t)).max():.2f}" in widget.status
    widget.controls["reset"].click()
    assert widget.data == MOSUL


def test_a_count_is_dragged_up_and_an_event_stays_out_of_a_hole():
    widget, hand = held("Criteria", nl.Counts([3, 4, 5, 6]))
    hand.drag("event to move", (2, 7), (2, 10.2))
    assert widget.data.counts.tolist() == [3, 7, 5, 6]
    holed = nl.Events([1, 3, 21, 29], unwatched=[(10, 20)])
    widget, hand = held("Criteria", holed)
    hand.drag("event to move", (3, 2), (15, 2))
    assert widget.data.times == pytest.approx([1, 10, 21, 29], abs=0.01)
    widget, hand = held("Bandwidth", holed)
    hand.click("events", 15, 0.1)
    assert "Nothing was observed at time 15" in widget.status


def test_the_event_that_ended_the_watching_stays_and_the_reader_is_told():
    widget, hand = held("Bandwidth", nl.Events([1, 3, 21, 29]))
    hand.click("events", 28, -1)
    assert (widget.data.times.tolist(), STAYS in widget.status) == ([1, 3, 21, 29], True)
    hand.click("events", 24, -1)
    assert (widget.data.times.tolist(), STAYS in widget.status) == ([1, 3, 29], False)
    widget, hand = held("Bandwidth", nl.Events([4], 10))
    for _ in range(2):
        hand.click("events", 9, -1)
    assert (widget.data.n_events, "no event left" in widget.status) == (0, True)
    for end, is_told in [(None, True), (30, False)]:
        caption = nl.widgets.Criteria(nl.Events([1, 3, 21, 29], end))._intro_html.value
        assert ("ended observation stays" in caption) == is_told


def test_one_more_event_raises_a_kernel_estimate_by_the_height_of_a_normal_bump():
    widget, hand = held("Bandwidth")
    hand.click("events", 75, 1)
    for bandwidth in (1, 3):
        widget.controls["bandwidth"].value = bandwidth
        assert f"moved by up to {1 / (bandwidth * np.sqrt(2 * np.pi)):.2g}." in widget.status


def test_the_sliders_follow_a_drag_when_it_is_at_rest(monkeypatch):
    widget, hand = held("SamplePaths")
    sent = []
    browser = Mock(send=lambda data, buffers: sent.append(data))
    monkeypatch.setitem(widget.controls["t"]._trait_values, "comm", browser)
    hand.drag("time line", (8, 0), let_go=False)
    assert (widget["t"], sent) == (8, [])
    hand.say("rest")
    assert [message["state"]["value"] for message in sent] == [8]


@pytest.mark.parametrize("search", ["pso", "fpa", "rga", "hfpa", "abc", "dabc", "cga", "mga"])
def test_a_swarm_starts_where_it_is_put(search):
    widget, hand = held("SwarmViewer", optimizer=search)
    hand.click("map", 0.7, 600)
    assert (np.abs(widget.result.search.populations[0] - [600, 0.7]) < [63, 0.063]).all()
    result = widget.result
    hand.keys("map", "+", "+")
    low, high = widget.figure.axes[0].get_ylim()
    assert (widget.result is result, high - low) == (True, pytest.approx(1000 / 16))
    assert low < nl.fit(widget.data, nl.GoelOkumoto, criterion="least_squares").params["a"] < high
    assert_sound(widget)


def test_play_runs_to_the_end_and_starts_again():
    widget, hand = held("SwarmViewer", generation=97)
    play = widget.controls["play"]
    play.click()
    assert play.description == "Pause"
    for _ in range(5):
        hand.say("tick", time=0)
    assert (widget["generation"], play.description) == (100, "Play")
    play.click()
    hand.say("tick", time=0)
    assert widget["generation"] == 1


def test_no_late_tick_undoes_a_click_on_the_map_or_a_reset():
    widget, hand = held("SwarmViewer", generation=40)
    widget.controls["play"].click()
    hand.at("down", "map", (0.7, 600))
    hand.say("tick", time=0)
    hand.at("up", "map", (0.7, 600))
    assert widget["generation"] == 0
    hand.say("tick", time=0)
    assert widget["generation"] == 1
    widget.controls["reset"].click()
    hand.say("tick", time=0)
    assert (widget["generation"], widget.controls["play"].description) == (40, "Play")


def test_a_swarm_that_has_arrived_and_the_optimum_can_both_be_seen():
    widget, hand = held("SwarmViewer", generation=100)
    pixels, best = picture(widget), widget.result.params
    x, y = np.multiply(hand.place("map", best["b"], best["a"]), pixels.shape[1::-1]).astype(int)
    assert to_hex(pixels[y, x] / 255) == RED.lower()  # the particles
    assert GREEN.lower() in map(to_hex, pixels[y - 20 : y, x] / 255)  # the outline of the star


def test_pointing_computes_nothing_and_finds_the_same_event_in_both_panels():
    widget, hand = held("ResidualPlots", nl.Events([1, 2, 8, 8.5], 10))
    result = widget.result
    hand.at("hover", "rescaled gaps", (-np.log(1 / 8), 2.4))
    assert widget.result is result
    assert "Event 3 is at time 8, after a rescaled gap of 2.4." in widget.status
    assert widget._canvas.panels[0].drawn[-1].get_xydata().tolist() == [[5 / 8, 0.8]]


def test_a_click_keeps_the_mark_until_the_pointer_has_left():
    widget, hand = held("Coverage")
    hand.click("intervals", 30, 2)
    hand.at("hover", "intervals", (10, 2))
    assert "Sample 30 " in widget.status
    hand.say("leave", target=hand.target("intervals")["name"])
    hand.at("hover", "intervals", (10, 2))
    assert "Sample 10 " in widget.status


def test_the_curve_follows_a_cut_at_once_and_the_interval_on_release():
    widget, hand = held("MovingCut")
    result, data = widget.result, widget.data
    hand.drag("cut", (10, 0), let_go=False)
    assert widget.result is result
    assert repr(nl.fit(data.until(10), nl.GoelOkumoto).model) in widget.status
    hand.say("release")
    assert widget.result.start == 10
    hand.say("hold")  # on the slider
    widget.controls["cut"].set_state({"value": 80})
    assert (widget.result.start, "Let go" in widget.status) == (10, True)
    hand.say("release")
    assert widget.result.start == 16
    assert_sound(widget)


def test_a_cut_stops_where_there_is_no_fit():
    widget, hand = held("MovingCut", nl.Counts([1, 2, 9, 14, 5, 3, 1, 0, 0, 0]))
    hand.drag("cut", (8, 0), (3, 0), let_go=False)
    assert (widget["cut"], "no further" in widget.status) == (80, True)
    hand.say("release")
    assert (widget["cut"], widget.result.start) == (80, 8)


def test_the_workbench_analyses_the_window_that_was_dragged():
    widget, hand = held("Workbench", MOSUL)
    hand.drag("window's start", (100, 0))
    hand.drag("window's end", (600, 0))
    hand.drag("horizon", (765, 0))
    times = MOSUL.times[(MOSUL.times > 100) & (MOSUL.times <= 600)]
    part = nl.Events(times, 600, start=100, unit="days", name=MOSUL.name)
    assert widget.result.sentences == nl.analyse(part, until=765, rng=1).sentences
    assert b"data.since(100).until(600)" in widget.downloads["analysis.ipynb"]
    hand.drag("window's start", (-50, 0))
    hand.drag("window's end", (5000, 0))
    assert widget.result.data is widget.data is MOSUL


def test_a_drawing_is_a_model_that_works_everywhere():
    widget, hand = held("DrawIntensity")
    hand.drag("rate", (0, 0), (10, 8))  # one quick stroke, and no step is missed
    model = widget.result
    assert model.rates == pytest.approx(np.linspace(0, 8, 100), abs=0.006)
    assert model.mean(10) == pytest.approx(40, abs=0.01)
    hand.keys("rate", "ArrowLeft", "ArrowDown", shift=True)
    assert widget.result != model
    assert model.mean(10) == pytest.approx(40, abs=0.01)  # a result never changes afterwards
    events = nl.simulate(model, end=10, method="thinning", rng=2)
    assert np.isfinite(nl.score(model, events).loglik)
    for name in ("ModelExplorer", "SamplePaths", "Thinning", "Inversion", "StretchedClock"):
        assert getattr(nl.widgets, name)(model).result is not None
    assert nl.widgets.FitByHand(events, model).result.loglik == nl.score(model, events).loglik


def test_a_flat_or_empty_drawing_does_no_harm():
    widget, hand = held("DrawIntensity", end=24, highest=0.5)
    hand.drag("rate", (-3, 9), (99, 9))
    assert widget.result.mean(24) == pytest.approx(12)
    widget.controls["clear"].click()
    assert (widget.result.mean(24), len(widget.events)) == (0, 0)
    assert_sound(widget)
    for name in ("ModelExplorer", "SamplePaths", "Thinning", "Inversion", "StretchedClock"):
        assert getattr(nl.widgets, name)(widget.result).error is None


def test_taps_are_timed_by_the_browser_and_stop_on_time():
    widget, hand = held("TapEvents")
    blank = picture(widget)
    widget.controls["stop"].click()
    hand.tap([0.5, 2.25], until=3)
    assert widget.result == nl.Events([0.5, 2.25], 3, unit="seconds", name="your taps")
    hand.keys("tap", " ", time=1004)
    hand.keys("tap", " ", time=1031)
    assert (widget.result.times.tolist(), widget.result.end) == ([0.5, 2.25, 4], 30)
    assert "needs 10 or more" in widget.status
    widget.controls["reset"].click()
    np.testing.assert_array_equal(picture(widget), blank)
    hand.tap([], until=40)
    assert_sound(widget)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (np.cumsum(np.random.default_rng(0).gamma(8, 0.1, 35)), "too even"),
        (np.arange(1, 30), "too even"),
        (np.r_[1:12, 20:31], "too even"),
        (np.add.outer([1, 9, 15, 22, 28], np.arange(7) * 0.113).ravel(), "bunch"),
        (30 * np.sort(np.random.default_rng(0).random(50)) ** 0.4, "rate changed"),
    ],
)
def test_a_tapper_is_found_out(times, words):
    widget, hand = held("TapEvents")
    hand.tap(times, until=31)
    assert words in widget.status


def test_a_poisson_tapper_is_seldom_accused():
    samples = nl.simulate(nl.Homogeneous(1), end=30, paths=600, rng=1)
    assert_rate(["not a Poisson" in _verdict(x) for x in samples], 0.05)


def test_a_lecturers_handle_and_pointer_get_data_coordinates():
    class Probe(nl.widgets.Widget):
        def compute(self):
            return self["n"]

        def draw(self, result, panel):
            panel.frame("x", "y", x=(1, 1000), y=(-1, 1), xscale="log")
            panel.handle("n", 0)
            calls = {k: lambda x, y, k=k: heard.append((k, x, y)) for k in ("click", "hover")}
            panel.pointer("all", **calls)
            if self["n"] == 1:
                panel.handle("typo", 0)

    heard = []
    widget = Probe({"n": nl.widgets.controls.ladder("n", 10, [1, 100, 1000])}, panels=1)
    hand = Hand(widget)
    hand.at("hover", "all", (30, 0.5))
    assert heard.pop() == ("hover", pytest.approx(30), pytest.approx(0.5))
    hand.click("all", 200, -0.25)
    assert heard.pop() == ("click", pytest.approx(200), pytest.approx(-0.25))
    hand.drag("0: n", (120, 0))
    assert widget.result == 100
    widget.controls["n"].value = 1
    assert "Give the name of one of the widget's sliders" in widget.status
