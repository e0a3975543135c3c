"""The widgets of lessons 20 to 26: their numbers against closed forms, and their gestures."""

import numpy as np
import pytest
from scipy import integrate, stats

import nhpp_lab as nl
from tests.helpers import ALPHA, Z, assert_rate, printed, rescaled
from tests.widgets.test_every_widget import assert_sound, exercise
from tests.widgets.test_pointer import held
from tests.widgets.test_random_moves import OTHER_DATA, wander

COAL, VANS = nl.load("coal"), nl.load("van_deaths")


def drawn(widget, label):
    lines = (line for ax in widget.figure.axes for line in ax.lines if line.get_visible())
    return next(line for line in lines if line.get_label() == label).get_xydata().T


def test_a_flat_rate_gives_gamma_arrivals():
    widget, hand = held("ArrivalTimes", n=4)
    assert widget.model.expected(6, start=4) == 0
    hand.drag("the rate", (0, 0.5), (10, 0.5))
    gamma = stats.gamma(4, scale=2)
    t, density = drawn(widget, "formula")
    assert density == pytest.approx(gamma.pdf(t))
    assert f"Median time of arrival 4: {gamma.median():.2f}\nm(10) = 5.00." in widget.status
    assert f"in the window is {gamma.sf(10):.1%}" in widget.status
    assert_rate(np.arange(2000) < len(widget.result), gamma.cdf(10))
    assert stats.kstest(gamma.cdf(widget.result) / gamma.cdf(10), "uniform").pvalue > ALPHA
    widget.controls["clear"].click()
    assert "arrival 4: over 10" in widget.status
    assert "never comes in the window is 100.0%" in widget.status


@pytest.mark.parametrize(("total", "extra"), [("Poisson", 0), ("fixed", -1 / 40), ("mixed", 0.1)])
def test_the_two_kinds_have_the_moments_of_their_total(total, extra):
    widget, hand = held("MergeAndSplit")
    hand.drag("p at the start", (0, 0.1))
    hand.drag("p at the end", (1, 0.7))
    widget.controls["total"].value = total
    means = np.array([18.0, 22.0])  # ∫(0.1 + 0.6t)(20 + 40t) = 2 + 8 + 8
    assert "expects 18.0 of A and 22.0 of B" in widget.status
    apart = widget.result - means
    products = (apart[:, :, None] * apart[:, None, :]).reshape(500, 4)
    covariance = np.diag(means) + extra * np.outer(means, means)
    for values, expected in [(apart, 0), (products, covariance.ravel())]:
        assert (abs(values.mean(axis=0) - expected) < Z * stats.sem(values)).all()
    assert (
        f"Correlation of the two counts: {stats.pearsonr(*widget.result.T)[0]:z.2f}"
        in widget.status
    )
    assert [drawn(widget, f"kind {kind}").shape[1] for kind in "AB"] == widget.result[0].tolist()


def test_one_kind_alone_has_no_correlation():
    widget, hand = held("MergeAndSplit")
    hand.drag("p at the start", (0, 2))
    hand.drag("p at the end", (1, 2))
    assert "40.0 of A and 0.0 of B" in widget.status
    assert "no correlation" in widget.status


def test_the_curve_is_the_profile_of_the_first_record():
    widget, hand = held("Curvature", 12, 0.8)
    record = nl.simulate(nl.PowerLaw(1, 0.8), end=1, events=12, paths=2000, rng=1)[0]
    best = nl.fit(record, nl.PowerLaw)
    beta, se = best.params["beta"], best.se["beta"]

    def drop(x):
        return best.loglik - nl.fit(record, nl.PowerLaw, fixed={"beta": x}).loglik

    x, y = drawn(widget, "log-likelihood")[:, 20::40]
    assert -y == pytest.approx([drop(x) for x in x], abs=1e-6)
    hand.drag("the point", (beta - 1.5 * se, -3))
    assert (
        f"{beta:.3f}): {se:.3f}\nAt -1.50 se, ℓ has dropped by {drop(beta - 1.5 * se):.2f} "
        "and the parabola by 1.12."
    ) in widget.status
    hand.drag("the point", (-1, 0))
    assert 0 < beta + widget["distance"] * se < 0.1 * beta


def test_the_estimates_follow_their_pivot():
    widget, hand = held("Curvature")
    hand.drag("the top", (1.5, stats.norm.pdf(0, scale=1.5 / 10**0.5)))
    assert widget["events"] == 10
    pivot = stats.chi2(20)  # of 2nβ/β̂
    assert stats.kstest(30 / widget.result, pivot.cdf).pvalue > ALPHA
    low, high = (widget.result * (1 + z / 10**0.5) for z in (-1.96, 1.96))
    assert_rate(high < 1.5, pivot.sf(20 * (1 + 1.96 / 10**0.5)))
    assert f"below β = 1.5 in {np.mean(high < 1.5):.1%}" in widget.status
    assert f"above it in {np.mean(low > 1.5):.1%}" in widget.status


@pytest.mark.parametrize(
    ("name", "control", "handle", "keys"),
    [
        ("Curvature", "events", "the top", ("ArrowDown", "ArrowUp")),
        ("ExtraVariance", "variance", "the variance", ("ArrowLeft", "ArrowRight")),
    ],
)
def test_an_arrow_key_climbs_a_ladder_rung_by_rung(name, control, handle, keys):
    widget, hand = held(name)
    rungs = widget.controls[control].options
    widget.controls[control].value = rungs[-1]
    for key, way in zip(keys, (rungs[-2::-1], rungs[1:]), strict=True):
        for rung in way:
            hand.keys(handle, key)
            assert widget[control] == rung


def test_the_cost_of_replacing_valve_seats():
    widget, hand = held("ReplacementCost")
    alpha, beta = 1.447546e-4, 1.399579
    hand.drag("the age", (1000, 0.001))
    age = (0.4 / alpha / (beta - 1)) ** (1 / beta)
    here, least = ((0.4 + alpha * t**beta) / t for t in (1000, age))
    assert f"replacing at age 1,000: {here / least - 1:.1%}" in widget.status
    assert f"the cost is {here:.3g} repairs per day" in widget.status
    assert f"The best age is {age:.0f} days" in widget.status
    parts = drawn(widget, "repairs")[1] + drawn(widget, "replacements")[1]
    assert drawn(widget, "total cost")[1] == pytest.approx(parts)
    widget.controls["ratio"].value = 5
    hand.drag("the age", (2000, 0.001))
    assert "lies beyond the ages that were observed" in widget.status
    assert "best never to replace" in nl.widgets.ReplacementCost(COAL).status


@pytest.mark.parametrize(("mean", "v"), [(2, 1), (50, 0.05), (5000, 0.001)])
def test_coverage_is_a_mixture_of_poisson_chances(mean, v):
    widget, hand = held("ExtraVariance", mean, 0.3)
    low, high = stats.poisson.ppf([0.025, 0.975], mean)

    def inside(factor):
        return np.diff(stats.poisson.cdf([low - 1, high], mean * factor)).item()

    hand.drag("the variance", (v, 50))
    mixed = integrate.quad(lambda u: inside(stats.gamma.ppf(u, 1 / v, scale=v)), 0, 1)[0]
    assert widget.result == pytest.approx(mixed, abs=1e-6)
    assert f"variance ÷ mean is {1 + v * mean:g}." in widget.status
    hand.drag("the variance", (1e-9, 50))
    assert (widget["variance"], widget.result) == (0, pytest.approx(inside(1)))


def test_the_seat_belt_law_with_and_without_the_trend():
    widget, hand = held("RateRatio")
    assert widget.result.params["law"] == printed("-0.616653")
    assert "-501.45, which is 23.04 below" in widget.status
    # With no trend the counts are overdispersed: Pearson's ratio is 1.2053, on 190 degrees.
    margins = {"no": 1.9725 * 1.2053**0.5 * 0.09498, "fitted": 1.96 * 0.10897}
    for label, gamma in [("no", -0.616653), ("fitted", -0.269566)]:
        limits = np.exp(gamma + np.array([-1, 1]) * margins[label])
        assert drawn(widget, f"{label} trend")[1] == pytest.approx(limits, rel=1e-4)

    hand.drag("the slope", (-2, 0.5))
    shape, law = 0.98 ** (np.arange(192) / 12), VANS.covariates["law"].to_numpy() == 1
    before, after = (VANS.counts[rows].sum() / shape[rows].sum() for rows in (~law, law))
    assert f"ratio for “law”, at a slope of -2% a year: {after / before:.3f}" in widget.status
    ends = drawn(widget, "fitted mean")[1, -1] / drawn(widget, "baseline")[1, -1]
    assert ends == pytest.approx(after / before)
    hand.drag("the end of the baseline", (192, 7))  # down, for a slope that goes further down
    assert widget.result.model.intensity(192) == pytest.approx(7, abs=0.06)
    assert widget["slope"] < -2

    widget.controls["best"].click()
    found = *widget.result.params.values(), widget.result.loglik
    assert found[1:] == tuple(map(printed, ("-0.003469", "-0.269566", "-478.40766")))


def test_the_scan_of_the_coal_mines():
    def gain(t):
        k, time = np.diff([0, np.sum(COAL.times <= t), 190]), np.diff([0, t, COAL.end])
        return 2 * (k @ np.log(k / time) - 190 * np.log(190 / COAL.end))

    widget, hand = held("ChangePointScan")
    assert widget["time"] == 70
    times, gains = drawn(widget, "gain")
    assert gains == pytest.approx([gain(t) for t in times])
    assert drawn(widget, "7.35 below the top")[1] == pytest.approx(gains.max() - 7.35)
    for handle, wanted in [("under the mean", 20.5), ("under the scan", 90)]:
        hand.drag(handle, (wanted, 30))
        t = widget["time"]
        assert t == pytest.approx(wanted, abs=0.9)
        assert f"The rate goes from {np.sum(COAL.times <= t) / t:.3g} to" in widget.status
        assert f"with the change at {t:.5g}: {gain(t):.2f}" in widget.status
        assert f"The best gain is {gains.max():.2f}" in widget.status
    widget.controls["best"].click()
    found = *widget.result.params.values(), widget.result.loglik
    assert found == tuple(map(printed, ("3.18055", "0.91628", "38.987", "-52.29573")))


@pytest.mark.parametrize("miss", [-0.6, 0, 0.6])  # up to three pixels
def test_the_change_settles_on_a_peak_and_its_ring_covers_none(miss):
    widget, hand = held("ChangePointScan")
    best = nl.fit(COAL, nl.ChangePoint)
    hand.drag("under the scan", (best.params["time"] + miss, 70))
    assert widget.result.loglik == pytest.approx(best.loglik, abs=1e-6)
    on_axis = hand.place("under the scan", widget["time"], 0)
    assert hand.target("under the scan")["box"] == pytest.approx(on_axis, abs=1e-4)
    for key, way in [("ArrowRight", 1), ("ArrowLeft", -1)] * 2:
        before = widget["time"]
        hand.keys("under the scan", key)
        assert way * (widget["time"] - before) > 0


def test_the_cost_follows_a_held_slider_and_the_interval_its_release():
    widget, hand = held("ReplacementCost")
    hand.say("hold")
    widget.controls["age"].set_state({"value": 1000})
    assert "at age 1,000: 6.3%" in widget.status
    widget.controls["ratio"].set_state({"value": 0.1})
    age = (0.1 / 1.447546e-4 / 0.399579) ** (1 / 1.399579)
    assert f"The best age is {age:.0f}. Let go" in widget.status
    hand.say("release")
    assert widget.result.replace == pytest.approx(0.1)
    assert widget.result.lower < age < widget.result.upper
    assert_sound(widget)


@pytest.mark.parametrize(("mean", "v"), [(2, 0.3), (50, 0.05), (5000, 0.0002)])
def test_the_standardised_counts_have_area_1_on_axes_that_stay_put(mean, v):
    widget = nl.widgets.ExtraVariance(mean, v)
    z, density = drawn(widget, "Poisson")
    weights = density * (z[1] - z[0])
    assert [weights @ z**k for k in range(3)] == pytest.approx([1, 0, 1], abs=0.003)
    assert widget.figure.axes[0].axis() == (-8, 8, 0, 0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *[
            (name, [data, *model])
            for name, *model in (["ReplacementCost", nl.LogLinear], ["ChangePointScan"])
            for data in OTHER_DATA.values()
        ],
        ("ReplacementCost", [None, nl.ChangePoint]),
        ("ReplacementCost", [rescaled(nl.load("valve_seats"), 1e-6)]),
        ("ChangePointScan", [VANS]),
        ("ChangePointScan", [rescaled(COAL, 3e7)]),
        ("RateRatio", [nl.load("rat_tumours"), "treated"]),
        ("RateRatio", [nl.Counts([3, 9, 4, 12, 8], covariates={"shift": [*"dndnd"]}), "shift"]),
    ],
)
def test_other_data(name, arguments):
    widget = getattr(nl.widgets, name)(*arguments)
    assert widget.result is not None, widget.status
    exercise(widget)
    wander(widget, 6, np.random.default_rng(0), may_refuse=False)


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("ReplacementCost", [nl.Events([], 5)], "event"),
        ("ReplacementCost", [None, nl.GoelOkumoto], "no finite estimate"),
        ("RateRatio", [COAL], "no covariates"),
        ("RateRatio", [None, "lwa"], "Did you mean 'law'"),
        ("RateRatio", [nl.load("ship_damage"), "type"], "order"),
        ("RateRatio", [nl.Counts([3, 5, 4, 9], covariates={"law": [1, 2, 3, 4]})], "no finite"),
        ("ChangePointScan", [nl.Events([], 5)], "event"),
        ("ChangePointScan", [nl.Counts([7])], "interval"),
        ("ChangePointScan", [nl.load("ship_damage")], "order"),
    ],
)
def test_data_that_cannot_be_used_are_explained(name, arguments, words):
    widget = getattr(nl.widgets, name)(*arguments)
    exercise(widget)
    assert widget.result is None
    assert words in widget.status


def test_systems_counted_in_different_intervals_cannot_be_scanned():
    fleet = nl.Fleet([nl.Counts([9, 8, 2, 1]), nl.Counts([12, 5, 1], [1.5, 3, 4])])
    widget = nl.widgets.ChangePointScan(fleet)
    assert (widget.result, widget.error) == (None, None)
    assert "same intervals" in widget.status


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("ArrivalTimes", [0]),
        ("Curvature", [2]),
        ("Curvature", [10**6]),
        ("ExtraVariance", [50, -1]),
        ("ExtraVariance", [1e9]),
        ("ReplacementCost", [None, nl.PowerLaw, 0]),
    ],
)
def test_a_number_out_of_range_is_refused(name, arguments):
    with pytest.raises(nl.DataError, match="Give"):
        getattr(nl.widgets, name)(*arguments)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("ArrivalTimes", [200]),
        ("Curvature", [3, 0.1]),
        ("Curvature", [999, 100]),
        ("ExtraVariance", [0.01, 100]),
        ("ExtraVariance", [1e6, 1e-20]),
    ],
)
def test_a_number_at_the_end_of_its_range_works(name, arguments):
    widget = getattr(nl.widgets, name)(*arguments)
    assert_sound(widget)
    assert "nan" not in widget.status
