"""Every gesture, with a real mouse, finger or keyboard, against the plain call."""

import io
import itertools
import re
import time

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import nhpp_lab as nl
from nhpp_lab._results import show
from tests.browser import lab

pytestmark = lab.MARKS
MOSUL, TANDEM, POWER = nl.load("mosul_power"), nl.load("tandem"), nl.PowerLaw(0.5, 1.5)


class Bench:
    """One notebook, whose only cell shows the widget `w`."""

    def __init__(self, page, notebook):
        self.page, self.notebook = page, notebook
        self.widget = notebook.locator(".nhpp-widget")
        self.image = self.widget.locator("img")

    def show(self, call, shown="w"):
        source = f"import ipywidgets, nhpp_lab as nl\nw = nl.widgets.{call}\n{shown}"
        cell = "jupyterapp.shell.currentWidget.content.widgets[0].model.sharedModel"
        self.page.evaluate(f"text => {cell}.setSource(text)", source)
        lab.run_all(self.page)
        self.until("bool(w._image.done)")  # the view has said how much room it has
        lab.wait_for_rest(self.widget.first)

    def ask(self, expression):
        return lab.ask(self.page, expression)

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not self.ask(f"bool({condition})"):
            assert time.monotonic() < deadline, (condition, self.ask("w.status"))
            self.page.wait_for_timeout(50)

    def says(self, words):
        expect(self.widget.get_by_role("status")).to_contain_text(words)

    def shows(self, number, label=""):
        """Wait until the headline has this number, and these words."""
        expect(self.widget.locator(".nhpp-headline strong")).to_have_text(number)
        expect(self.widget.locator(".nhpp-headline")).to_contain_text(label)

    def press(self, name):
        self.widget.get_by_role("button", name=name).click()

    def pixel(self, x, y, panel=0):
        to_shares = f"(w.figure.axes[{panel}].transData - w.figure.transFigure)"
        across, up = self.ask(f"{to_shares}.transform(({x}, {y})).tolist()")
        self.image.scroll_into_view_if_needed()
        box = self.image.bounding_box()
        return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]

    def target(self, label):
        return self.widget.get_by_role("application", name=label)

    def centre(self, label):
        box = self.target(label).bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def drag(self, start, *point, let_go=True):
        """Drag from a handle, or from a point of the data."""
        end = self.pixel(*point)
        self.page.mouse.move(
            *(self.centre(start) if isinstance(start, str) else self.pixel(*start))
        )
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=8)
        if let_go:
            self.page.mouse.up()
            self.rest()

    def rest(self):
        lab.wait_for_rest(self.widget)
        self.until("not w._pointer.held and not w._busy")
        assert self.ask("w.error is None")

    def readout(self, label):
        return self.widget.get_by_role("textbox", name=f"value of {label}")


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    home = tmp_path_factory.mktemp("learner")
    with lab.launcher(home) as url, lab.browser_page(has_touch=True, device_scale_factor=2) as page:
        page.goto(re.sub(r"/tree/[^?]*", "", url))  # with no lesson open
        page.wait_for_function("window.jupyterapp?.shell.currentWidget")
        yield Bench(page, lab.open_cells(page, home, "gestures", "pass"))


def test_fit_by_hand(bench):
    bench.show("FitByHand()")
    bench.drag("early point", 300, 12)
    bench.drag("late point", 700, 36)
    model = nl.PowerLaw(**bench.ask("w.model.params"))
    assert model.mean([300, 700]) == pytest.approx([12, 36], abs=0.3)
    bench.shows(show(nl.score(model, MOSUL).loglik), "Log-likelihood")
    expect(bench.readout("α")).to_have_text(show(model.alpha))
    expect(bench.readout("β")).to_have_text(show(model.beta))

    bench.widget.get_by_role("button", name="Best fit").click()
    expect(bench.readout("α")).to_have_text("0.04076")
    expect(bench.readout("β")).to_have_text("1.034")
    bench.readout("β").fill("0.8765")
    bench.readout("β").press("Enter")
    bench.until("w['beta'] == 0.8765")
    bench.says("expects 39 events")
    bench.page.wait_for_timeout(500)
    expect(bench.readout("β")).to_have_text("0.8765")
    bench.widget.get_by_role("slider", name="β").press("ArrowRight")
    bench.until("w['beta'] == 0.88")
    bench.says("expects 39 events")
    expect(bench.readout("β")).to_have_text("0.88")
    bench.widget.get_by_role("button", name="Reset").click()
    bench.shows(show(nl.score(nl.PowerLaw(0.004, 1.34), MOSUL).loglik))


def test_likelihood_surface(bench):
    bench.show("LikelihoodSurface()")
    bench.drag("the point on the map", 0.9, 0.1)
    assert bench.ask("w.model.params") == pytest.approx({"alpha": 0.1, "beta": 0.9}, rel=0.03)
    model = nl.PowerLaw(**bench.ask("w.model.params"))
    bench.shows(show(nl.score(model, MOSUL).loglik), "Log-likelihood")


def test_newton_steps(bench):
    bench.show("NewtonSteps()")
    bench.drag("the start", -2, 0.3)
    steps = nl.newton_steps(nl.load("badush_mill"), guess=-2 / 130)
    assert bench.ask("w.result.table['beta'].tolist()") == steps.table["beta"].tolist()


def test_criteria(bench):
    bench.show("Criteria()")
    bench.drag((MOSUL.times[0], 1), 250, 1)
    moved = nl.Events(bench.ask("w.data.times.tolist()"), 765)
    assert moved.times == pytest.approx(np.sort([*MOSUL.times[1:], 250]), abs=2)
    t = np.linspace(0, 765, 2000)
    new, old = (nl.fit(x, nl.PowerLaw, criterion="least_squares").model for x in (moved, MOSUL))
    bench.says(f" least_squares {np.abs(new.mean(t) - old.mean(t)).max():.2f}")


def test_thinning(bench):
    bench.show("Thinning()")
    bench.drag("the bound", 3, 4)
    path = nl.thin(nl.DelayedS(30, 0.5), end=10, bound=4, allow_loss=True, rng=1)
    bench.shows(f"{path.kept.sum()} of {len(path.candidates)}", "kept")
    bench.says(f"loses {path.lost:.3g} events")


def test_inversion(bench):
    bench.show("Inversion()")
    bench.drag("your point", 0, u := 0.9 * POWER.mean(10))
    bench.shows(f"{POWER.inverse_mean(u):.4g}", f"from u = {u:.4g}")


def test_model_explorer(bench):
    bench.show("ModelExplorer()")
    bench.drag("t, under", 14, -1)  # far outside the axes
    bench.drag("s, on the mean", 6, 3, 1)
    bench.shows(show(POWER.expected(10, start=6)), "from 6 to 10")


def test_sample_paths(bench):
    bench.show("SamplePaths()")
    for t in (2, 8, 1.5, 9, 2.6, 7.4, 3, 8):  # the slider's late echoes must not hold it back
        bench.drag("the time line", t, 5)
        assert bench.ask("w['t']") == t
        expect(bench.readout("count at t")).to_have_text(f"{t:g}")
    sizes = nl.simulate(POWER, end=10, paths=1000, rng=1).until(8).sizes
    bench.says(f"At t = 8 the counts have mean {sizes.mean():.4g}")


def test_moving_cut(bench):
    def after(cut):
        known = nl.fit(TANDEM.until(cut), nl.InflectionS)
        ahead = nl.forecast(known, until=20, replications=199, rng=1)
        return f"After time {cut}, the 95% interval is {ahead.lower:g} to {ahead.upper:g}."

    bench.show("MovingCut(model=nl.InflectionS)")
    bench.drag("the cut", 16, 50, let_go=False)
    bench.says(f"{nl.fit(TANDEM.until(16), nl.InflectionS).model!r}. Let go")
    bench.page.mouse.up()
    bench.says(after(16))
    bench.widget.get_by_role("slider", name="cut").hover()
    bench.page.mouse.down()
    bench.page.mouse.move(1290, 300, steps=5)
    bench.says(f"{nl.fit(TANDEM.until(19), nl.InflectionS).model!r}. Let go")
    bench.page.mouse.up()
    bench.says(after(19))


def test_bandwidth(bench):
    bench.show("Bandwidth(nl.Events([1, 2, 9], 10))")
    bench.page.mouse.click(*bench.pixel(5, 1))
    bench.says("now has 4 events")
    bench.page.mouse.click(*bench.pixel(8.8, -0.1))
    bench.says("now has 3 events")
    times = bench.ask("w.data.times.tolist()")
    assert times == pytest.approx([1, 2, 5], abs=0.02)
    plain = nl.kernel_intensity(nl.Events(times, 10), bandwidth=0.1).table["estimate"]
    assert bench.ask("w.result.table['estimate'].tolist()") == plain.tolist()


def test_swarm_viewer(bench):
    bench.show("SwarmViewer()")
    bench.page.mouse.click(*bench.pixel(0.7, 600))
    bench.rest()
    box = bench.ask("w._start")
    assert np.mean(box, axis=1) == pytest.approx([600, 0.7], rel=0.02)
    search = nl.search.PSO(generations=100, first_box=box)
    plain = nl.fit(TANDEM, nl.GoelOkumoto, criterion="least_squares", optimizer=search, rng=1)
    assert bench.ask("w.result.params") == plain.params
    bench.page.mouse.wheel(0, -100)
    expect(bench.readout("zoom")).to_have_text("4")
    bench.rest()
    low, high = bench.ask("w.figure.axes[0].get_ylim()")
    assert high - low == pytest.approx(250)
    bench.says("Zoom out to see 20 more of the 20")
    expect(bench.readout("c2")).to_be_hidden()
    bench.press("More controls")
    expect(bench.readout("c2")).to_be_visible()


def test_a_click_restarts_a_swarm_that_is_playing_and_reset_stops_it(bench):
    note = "seen = []; w.controls['generation'].observe(lambda x: seen.append(x.new), 'value'); w"
    bench.show("SwarmViewer(optimizer=nl.search.PSO(generations=2000))", note)
    bench.press("Play")
    for click in range(1, 7):
        bench.until("w['generation'] > 2")
        bench.page.mouse.click(*bench.pixel(0.1 * click, 600))
        bench.until(f"seen.count(0) == {click}")
    bench.press("Reset")
    expect(bench.widget.get_by_role("button", name="Play")).to_be_visible()
    bench.page.wait_for_timeout(600)
    seen = bench.ask("seen")
    assert all(now in (0, before + 1) for before, now in itertools.pairwise(seen))
    assert bench.ask("w['generation']") == 0
    expect(bench.readout("generation")).to_have_text("0")


def test_coverage(bench):
    bench.show("Coverage()")
    bench.page.mouse.move(*bench.pixel(42, 2))
    sample = nl.simulate(nl.PowerLaw(1, 1.5), events=10, paths=100, rng=1)[41]
    row = nl.intervals(nl.fit(sample, nl.PowerLaw), method="exact").loc["beta"]
    bench.says("Sample 42 gives β = {:.3g}, from {:.3g} to {:.3g}".format(*row))


def test_a_number_typed_at_a_ladder_moves_it_and_is_no_shortcut(bench):
    """To JupyterLab, the keys 0 and 0 mean "restart the kernel"."""
    bench.show("CoinFlips()")
    for typed, rung in [("200", 200), ("1,000", 1000), ("900", 1000), ("dd", 1000), ("45", 50)]:
        bench.readout("slots").click()
        bench.page.keyboard.press("Control+A")
        bench.page.keyboard.type(typed)
        bench.page.keyboard.press("Enter")
        bench.rest()
        expect(bench.readout("slots")).to_have_text(str(rung))
        assert bench.ask("len(w.result.chances)") == rung
    expect(bench.page.locator(".jp-Dialog")).to_have_count(0)


def test_residual_plots(bench):
    bench.show("ResidualPlots()")
    data = nl.load("musa_sys1")
    gaps = nl.residuals(nl.fit(data, nl.Homogeneous)).gaps
    bench.page.mouse.move(*bench.pixel(5.6, gaps.max(), 1))
    i = gaps.argmax()
    bench.says(
        f"Event {i + 1} is at time {show(data.times[i])}, after a rescaled gap of {gaps[i]:.3g}"
    )


def test_stretched_clock(bench):
    bench.show("StretchedClock()")
    t = nl.simulate(POWER, end=10, rng=1).times[1]
    bench.page.mouse.move(*bench.pixel(t, 0.2))
    bench.says(f"Event 2 is at time {show(t)}, when m(t) reads {show(POWER.mean(t))}")


def test_workbench(bench):
    bench.show("Workbench()")
    for label, t in [("start", 100), ("end", 600), ("horizon", 800)]:
        bench.drag(label, t, 0.02)
    since, upto, until = bench.ask("[float(w[name]) for name in ('since', 'upto', 'until')]")
    assert [since, upto, until] == pytest.approx([100, 600, 800], abs=6)
    plain = nl.analyse(MOSUL.since(since).until(upto), until=until, rng=1)
    expect(bench.widget).to_contain_text(plain.sentences["Answer"])


def test_draw_intensity(bench):
    bench.show("DrawIntensity()")
    bench.widget.get_by_role("button", name="Clear").click()
    bench.drag((9, -0.2), 9, 5)  # a stroke may begin on the axis
    assert bench.ask("w.result.rates.max()") == pytest.approx(5, abs=0.1)
    bench.widget.get_by_role("button", name="Clear").click()
    bench.drag((2.05, 6), 6.95, 6)
    assert bench.ask("w.result.mean(10)") == pytest.approx(30, abs=0.3)
    model = nl.RateTable(np.arange(101) / 10, bench.ask("w.result.rates.tolist()"))
    bench.says(f"This sample has {len(nl.simulate(model, end=10, rng=1))} events")


def test_arrival_times(bench):
    bench.show("ArrivalTimes()")
    bench.widget.get_by_role("button", name="Clear").click()
    bench.drag((2.05, 1), 6.95, 1)
    area = bench.ask("w.model.mean(10)")
    assert area == pytest.approx(5, abs=0.1)
    bench.says(f"never comes in the window is {np.exp(-area) * (1 + area + area**2 / 2):.1%}")


def test_merge_and_split(bench):
    bench.show("MergeAndSplit()")
    bench.drag("p at the start", 0, 0.25)
    bench.drag("p at the end", 1, 1.1)
    bench.says("expects 27.5 of A and 12.5 of B")


def test_curvature(bench):
    bench.show("Curvature()")
    best = bench.ask("w.result[0]")
    bench.drag("the point", best / 2, -3)
    z = bench.ask("w['distance']")
    assert z == pytest.approx(-(20**0.5) / 2, abs=0.03)
    bench.says(f"the parabola by {z**2 / 2:.2f}")
    bench.drag("the top of the normal", 1.5, (5 / 2 / np.pi) ** 0.5 / 1.5, 1)
    expect(bench.readout("events, n")).to_have_text("5")
    bench.says(f"β/√n = {1.5 / 5**0.5:.3f}")


def test_replacement_cost(bench):
    bench.show("ReplacementCost()")
    bench.drag("the age", 1000, 0.003)
    seats = nl.fit(nl.load("valve_seats"), nl.PowerLaw).model
    bench.says(f"the cost is {(0.4 + seats.mean(1000)) / 1000:.3g} repairs per day")
    bench.widget.get_by_role("slider", name="replace").hover()
    bench.page.mouse.down()
    bench.page.mouse.move(0, 300, steps=5)
    bench.says("Let go for its interval")
    bench.page.mouse.up()
    bench.says(f"is {nl.replacement_age(seats, repair=1, replace=0.1).estimate:.0f} days (95%")


def test_extra_variance(bench):
    bench.show("ExtraVariance()")
    bench.drag("the variance", 1e-5, 50, 1)
    bench.says("v = 0, variance ÷ mean is 1.")
    bench.drag("the variance", 0.2, 50, 1)
    bench.says("v = 0.2, variance ÷ mean is 11.")


def test_rate_ratio(bench):
    bench.show("RateRatio()")
    bench.drag("the slope", -2, 0.6, 1)
    held = {"beta": np.log(0.98) / 12}
    plain = nl.fit(nl.load("van_deaths"), nl.LogLinear, fixed=held, covariates=["law"])
    bench.shows(f"{np.exp(plain.params['law']):.3f}", "-2% a year")
    bench.drag("the end of the baseline", 192, 7)
    assert bench.ask("w.result.model.intensity(192)") == pytest.approx(7, abs=0.15)


def test_change_point_scan(bench):
    bench.show("ChangePointScan()")
    for label, t, panel in [("under the mean", 20, 0), ("under the scan", 45, 1)]:
        bench.drag(label, t, 30, panel)
        at = bench.ask("w['time']")
        assert at == pytest.approx(t, abs=1.2)
        bench.says(f"The rate goes from {np.sum(nl.load('coal').times <= at) / at:.3g} to")
    bench.drag("under the scan", 39.3, 0, 1)
    bench.shows("71.22", "38.987")


def test_taps_are_timed_in_the_browser_while_the_kernel_lags(bench):
    lag = "import time; w.observe(lambda _: time.sleep(0.4), 'result'); w"
    bench.show("TapEvents(seconds=4)", lag)
    place = bench.pixel(2, 0.5)
    note = "e => (window.taps ??= []).push(e.timeStamp / 1000)"
    bench.page.evaluate(
        f"for (const x of ['pointerdown', 'keydown']) addEventListener(x, {note}, true)"
    )
    for pause in (100, 300, 50):
        bench.page.mouse.click(*place)
        bench.page.wait_for_timeout(pause)
    bench.page.keyboard.press("Space")
    bench.page.touchscreen.tap(*place)
    bench.shows("4", "Taps in 4.0 seconds")
    first, *rest = bench.page.evaluate("taps")
    assert bench.ask("w.result.times.tolist()") == pytest.approx(np.array(rest) - first, abs=1e-3)


def test_inside_a_tab_by_mouse_touch_and_keyboard(bench):
    tab = "ipywidgets.Tab([w, ipywidgets.Label('other')])"
    bench.show("ModelExplorer()", tab)
    bench.drag("t, under", 9, 1)
    bench.shows(show(POWER.expected(9, start=2)), "from 2 to 9")

    finger, end = bench.page.context.new_cdp_session(bench.page), bench.pixel(4, 1)
    for kind, points in [("Start", [bench.centre("s, under")]), ("Move", [end]), ("End", [])]:
        touches = [{"x": x, "y": y} for x, y in points]
        finger.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})
    bench.shows(show(POWER.expected(9, start=4)), "from 4 to 9")

    bench.target("t, under").focus()
    for key in (
        "Tab",
        "Shift+Tab",
        "Shift+Tab",
        "ArrowRight",
        "ArrowRight",
        "Shift+ArrowRight",
        "ArrowDown",
    ):
        bench.page.keyboard.press(key)
    bench.shows(show(POWER.expected(9, start=5.2)), "from 5.2 to 9")
    expect(bench.target("s, under")).to_be_focused()
    expect(bench.widget.get_by_role("slider", name="from s")).to_have_attribute(
        "aria-valuetext", "5.2"
    )
    assert "from 5.2 to 9" in bench.image.get_attribute("alt")
    bench.ask("w.close()")
    expect(bench.image).to_have_count(0)


def test_on_a_small_laptop_the_picture_the_headline_and_the_controls_show_together(bench):
    measure = """(widget) => {
        const box = (name) => widget.querySelector(name).getBoundingClientRect();
        const shown = (name) => [...widget.querySelectorAll(name)].filter((x) => x.offsetParent);
        const main = shown(".nhpp-buttons ~ .nhpp-grid > *");
        const bottoms = main.map((x) => x.getBoundingClientRect().bottom);
        const labels = main.map((x) => x.querySelector(".widget-label")).filter(Boolean);
        const tracks = shown(".slider-container").map((x) => x.offsetWidth);
        return {
            height: Math.max(box(".nhpp-status").bottom, ...bottoms) - box("img").top,
            screen: widget.closest(".jp-NotebookPanel-notebook").clientHeight,
            spare: widget.closest(".jp-OutputArea-output").clientWidth - box("img").width,
            uneven: Math.max(...tracks) - Math.min(...tracks),
            cut: labels.filter((x) => x.scrollWidth > x.clientWidth).length,
        };
    }"""
    bench.page.set_viewport_size({"width": 1280, "height": 720})
    others = "(getattr(nl.widgets, name)() for name in nl.widgets.__all__)"
    bench.show("FitByHand()", f"ipywidgets.VBox([w, *{others}])")
    expect(bench.image).to_have_count(1 + len(nl.widgets.__all__))
    for name, widget in zip(nl.widgets.__all__, bench.widget.all()[1:], strict=True):
        lab.wait_for_rest(widget)
        found = widget.evaluate(measure)
        assert found["height"] < found["screen"], name
        assert (found["spare"] < 30, found["uneven"] <= 1, found["cut"]) == (True, True, 0), name
        expect(widget.locator(".nhpp-intro")).not_to_contain_text("$")
    expect(bench.page.locator("mjx-merror")).to_have_count(0)
    bench.page.set_viewport_size({"width": 1300, "height": 1000})


def test_it_is_sharp_stacks_when_narrow_and_follows_the_theme(bench):
    def pixels_to_the_pixel():
        return bench.image.evaluate("image => image.naturalWidth / image.clientWidth")

    def brightness():
        return np.median(Image.open(io.BytesIO(bench.image.screenshot())).convert("L"))

    bench.show("ModelExplorer()", "out = ipywidgets.Output(); display(out)\nwith out: display(w)")
    assert (pixels_to_the_pixel(), brightness()) == (2, 255)
    bench.page.set_viewport_size({"width": 700, "height": 1200})
    bench.until("w._canvas.width < 600")
    bench.drag("t, on the mean", 8, 5, 1)
    bench.shows(show(POWER.expected(8, start=2)), "from 2 to 8")
    assert bench.centre("t, on the mean")[1] > bench.centre("t, under")[1] + 50
    assert pixels_to_the_pixel() == 2
    bench.page.set_viewport_size({"width": 1300, "height": 1000})
    lab.command(bench.page, "apputils:change-theme", theme="JupyterLab Dark")
    expect(bench.page.locator("body")).to_have_attribute("data-jp-theme-light", "false")
    expect(bench.page.locator("#jupyterlab-splash")).to_have_count(0)
    assert brightness() < 30


def test_the_workbench_takes_an_upload_and_unfolds_its_boxes(bench):
    """This runs on Colab's version of ipywidgets too."""
    bench.show("Workbench()")
    with bench.widget.page.expect_file_chooser() as chooser:
        bench.widget.get_by_role("button", name="Upload").click()
    chooser.value.set_files({"name": "log.csv", "mimeType": "text/csv", "buffer": b"gap\n3\n1\n4"})
    bench.says("log.csv: 3 events, observed from 0 to 8.")
    expect(bench.widget.get_by_label("timezone")).to_be_hidden()
    bench.press("More about the file")
    expect(bench.widget.get_by_label("timezone")).to_be_visible()
