"""What `plot` draws for each kind of result."""

import io

import matplotlib.style
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import nhpp_lab as nl
from nhpp_lab.plots import style
from tests.helpers import DARK_THEME, HOLED, KINDS, MODELS, contrast, printed, samples

VANS = nl.load("van_deaths")


@pytest.fixture
def ax():
    return Figure().subplots()


def test_the_staircase_has_the_data_in_it(ax):
    assert nl.plot(nl.Events([1, 4], end=6, unit="days"), ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[0, 0], [1, 1], [4, 2], [6, 2]]
    assert ax.get_xlabel() == "time (days)"


def test_a_fleet_shows_its_mean_cumulative_function(ax):
    x, y = nl.plot(nl.load("valve_seats"), ax).lines[-1].get_data()
    assert y[x <= 400][-1] == printed("0.658537")


@pytest.mark.parametrize("kind", KINDS)
def test_a_fit_is_drawn_over_its_own_window(ax, kind):
    fit = nl.fit(samples(MODELS[1])[kind], nl.PowerLaw)
    x, y = nl.plot(fit, ax).lines[-1].get_data()
    assert (x[0], x[-1]) == pytest.approx((fit.data.start, fit.data.end))
    assert y == pytest.approx(fit.model.mean(x) - fit.model.mean(x[0]))


def test_rates_allow_for_the_time_that_was_observed(ax):
    fleet = nl.Fleet([nl.Events([0.5, 2.5], end=3), nl.Events([0.5], end=1.5)])
    nl.plot(fleet, ax, show="intensity")
    assert ax.patches[0].get_data().values == pytest.approx([2 / 2, 0, 1 / 1])


def test_a_model_takes_the_range_of_the_axes(ax):
    nl.plot(nl.Counts([1, 2, 3], start=5), ax)
    x, y = nl.plot(nl.PowerLaw(1, 0.5), ax, show="intensity").lines[-1].get_data()
    assert (x[0], x[-1]) == (5, 8)
    assert y == pytest.approx(0.5 / np.sqrt(x))


def test_users_text_is_not_read_as_mathematics(ax):
    nl.plot(nl.Events([], end=1, name="$a_$", unit=r"$\frac$"), ax, label="_$b^$")
    nl.plot(nl.Homogeneous(1), ax)
    ax.figure.savefig(io.BytesIO())  # broken mathematics would raise here
    assert len(ax.get_legend().get_texts()) == 2


def test_what_cannot_be_drawn_is_named():
    with pytest.raises(nl.DataError, match="the class PowerLaw"):
        nl.plot(nl.PowerLaw)


def test_thinning_shows_kept_and_dropped_apart(ax):
    path = nl.thin(nl.DelayedS(30, 0.5), end=10, bound=6, rng=0)
    lines = {line.get_label(): line.get_xdata() for line in nl.plot(path, ax).lines}
    assert lines["kept"].tolist() == path.events.times.tolist()
    assert len(lines["dropped"]) == len(path.candidates) - len(path.events)


def test_a_study_shows_each_mse(ax):
    result = nl.study(MODELS[1], end=[5, 9], at=2, replications=50, rng=0)
    shown = [y for bars in nl.plot(result, ax).containers for y in bars.lines[0].get_ydata()]
    assert shown == result.table["mse"].tolist()


def test_coin_flips_show_their_distribution(ax):
    nl.plot(nl.flip_coins(nl.Homogeneous(1), end=1, slots=2), ax)
    assert [bar.get_height() for bar in ax.patches[:3]] == pytest.approx([0.25, 0.5, 0.25])


def test_duanes_plot_is_a_line_of_slope_one_minus_beta(ax):
    fit = nl.fit(nl.load("mosul_power"), nl.PowerLaw, criterion="log_least_squares")
    points, line = (np.log(line.get_xydata()).T for line in nl.plot(fit, ax, show="duane").lines)
    assert np.polyfit(*line, 1) == pytest.approx(np.polyfit(*points, 1), rel=1e-6)


def test_bands_forecasts_residuals_and_steps_show_their_numbers():
    def axes(thing, **options):
        return nl.plot(thing, Figure().subplots(), **options)

    fit = nl.fit(nl.load("badush_mill"), nl.LogLinear)
    band, forecast, residuals = nl.band(fit), nl.forecast(fit, until=200, rng=0), nl.residuals(fit)
    assert (
        axes(band).collections[0].get_paths()[0].vertices[:, 1].max() == band.table["upper"].max()
    )
    assert axes(forecast).lines[-1].get_ydata().tolist() == [
        53 + forecast.lower,
        53 + forecast.upper,
    ]
    assert axes(residuals, show="gaps").lines[0].get_ydata().tolist() == sorted(residuals.gaps)
    assert axes(nl.newton_steps(fit.data)).lines[0].get_ydata()[0] == pytest.approx(136)
    weekly = nl.residuals(nl.fit(nl.load("tandem"), nl.GoelOkumoto))
    assert axes(weekly).lines[-1].get_ydata().tolist() == weekly.pearson.tolist()


@pytest.mark.parametrize("name", ["mean_cumulative", "piecewise_mean", "kernel_intensity"])
def test_a_curve_is_drawn_where_its_table_says(name):
    curve = getattr(nl, name)(nl.load("valve_seats"))
    t, y = nl.plot(curve).lines[0].get_data()
    assert np.interp(450.5, t, y) == pytest.approx(curve.at(450.5))


def test_bayesian_results_and_lines_are_drawn():
    posterior = nl.posterior(nl.load("mosul_power"), nl.PowerLaw)
    assert np.trapezoid(*nl.plot(posterior).lines[0].get_data()[::-1]) == pytest.approx(1, abs=1e-3)
    bars = nl.plot(posterior.predict(until=900)).collections[0].get_segments()
    assert sum(bar[1, 1] for bar in bars) > 0.95
    assert len(nl.plot(nl.failure_risk(5, b=2), show="bias").lines) == 2
    estimates = nl.failure_probability([0, 2], 5, c=2)
    assert nl.plot(estimates).lines[0].get_ydata().tolist() == estimates.estimate.tolist()
    line = nl.regress_counts(nl.Counts([3, 5, 7, 9]))
    assert nl.plot(line).lines[0].get_ydata()[-1] == pytest.approx(10)


@pytest.mark.parametrize(("unit", "one"), [("days", "day"), ("ms", "ms"), ("s", "s")])
def test_a_rate_is_for_one_unit(ax, unit, one):
    nl.plot(nl.Events([1, 2, 4], 5, unit=unit), ax, show="intensity")
    assert ax.get_ylabel() == f"events per {one}"


@pytest.mark.parametrize("page", [(1, 1, 1), DARK_THEME])
def test_data_and_the_main_curves_stand_out_from_a_light_or_a_dark_page(page):
    ax = nl.plot(nl.load("ntds"), Figure().subplots())
    assert contrast(to_rgb(ax.lines[0].get_color()), page) > 4
    assert contrast([to_rgb(colour) for colour, _ in style.CURVES[:4]], page).min() > 3


def test_a_lessons_own_plot_looks_like_a_widget():
    theirs = nl.widgets.RiskCurves().figure.axes[0]
    with matplotlib.style.context("nhpp_lab.style"):
        mine = Figure().subplots()
        colours = [mine.plot([0, 1])[0].get_color() for _ in style.CURVES]

        def look(ax):
            tick, label = ax.get_xticklabels()[0], ax.xaxis.label
            inks = tick.get_color(), label.get_color(), ax.spines["left"].get_edgecolor()
            sizes = tick.get_size(), label.get_size(), ax.lines[0].get_linewidth()
            frames = ax.spines["top"].get_visible(), ax.figure.get_frameon(), ax.get_facecolor()
            return list(map(to_rgb, inks)), sizes, frames

        assert look(mine) == look(theirs)
    assert list(map(to_rgb, colours)) == [to_rgb(colour) for colour, _ in style.CURVES]


def test_a_word_in_the_legend_has_its_curves_colour():
    ax = nl.plot(nl.fit(nl.load("ntds"), nl.PowerLaw), Figure().subplots())
    words = [to_rgb(text.get_color()) for text in ax.get_legend().get_texts()]
    assert words == [to_rgb(line.get_color()) for line in ax.lines]


def drawn(thing, **options):
    ax = nl.plot(thing, Figure().subplots(), **options)
    holes = [
        path.vertices[:, 0]
        for x in ax.collections
        if x.get_gid() == "holes"
        for path in x.get_paths()
    ]
    return ax, [(x.min(), x.max()) for x in holes]


def test_plots_shade_the_holes_and_the_fit_pauses_in_them():
    fit = nl.fit(HOLED, nl.PowerLaw)
    for thing in (
        HOLED,
        fit,
        nl.band(fit),
        nl.kernel_intensity(HOLED),
        nl.forecast(fit, until=90, rng=0),
    ):
        assert drawn(thing)[1] == [(12, 62)]
    t, y = drawn(fit)[0].lines[-1].get_data()
    assert (np.ptp(y[(t >= 12) & (t <= 62)]), y[-1]) == pytest.approx((0, len(HOLED)))


def test_a_plotted_fit_follows_the_covariates():
    fit = nl.fit(VANS, nl.Homogeneous, covariates=["law"])
    assert drawn(fit)[0].lines[-1].get_ydata()[-1] == pytest.approx(VANS.n_events)
    rates = drawn(fit, show="intensity")[0].lines[-1].get_ydata()
    assert rates[[0, -1]] == pytest.approx([VANS.counts[:169].mean(), VANS.counts[169:].mean()])


ARMS = [nl.load("rat_tumours").where(treated=x) for x in (0, 1)]
OVERLAID = {
    "data": lambda arm: nl.Events(np.sort(arm.times), 122),
    "mean_cumulative": nl.mean_cumulative,
    "kernel": lambda arm: nl.kernel_intensity(arm, bandwidth=10),
    "fit": lambda arm: nl.fit(arm, nl.PowerLaw),
    "band": lambda arm: nl.band(nl.fit(arm, nl.PowerLaw)),
    "residuals": lambda arm: nl.residuals(nl.fit(arm, nl.PowerLaw)),
    "posterior": nl.posterior,
    "steps": lambda arm: nl.forecast(nl.fit(arm, nl.PowerLaw), until=150, step=7, rng=0),
    "systems": lambda arm: nl.forecast(nl.fit(arm, nl.PowerLaw), until=150, by="system", rng=0),
}


def line_named(ax, label):
    (line,) = (x for x in ax.lines if x.get_label() == label)
    return line


@pytest.mark.parametrize("name", OVERLAID)
def test_two_arms_differ_when_overlaid_and_take_a_lines_settings(name, ax):
    first, second = map(OVERLAID[name], ARMS)
    nl.plot(second, nl.plot(first, ax, label="control"), label="treated")
    assert line_named(ax, "control").get_color() != line_named(ax, "treated").get_color()
    nl.plot(first, ax, label="$5 or $6", color="gold", ls=":", lw=4)
    line = line_named(ax, r"\$5 or \$6")
    assert (line.get_color(), line.get_linestyle(), line.get_linewidth()) == ("gold", ":", 4)
    assert line_named(ax, "control").get_color() != "gold"


def test_a_band_takes_the_colour_of_its_line(ax):
    nl.plot(nl.mean_cumulative(ARMS[0]), ax, color="gold")
    assert ax.collections[0].get_facecolor()[0] == pytest.approx([*to_rgb("gold"), 0.18])


def test_each_fit_brings_its_own_data_once(ax):
    for arm in (*ARMS, ARMS[0]):
        nl.plot(nl.fit(arm, nl.Homogeneous), ax)
    assert [line.get_gid() for line in ax.lines].count("data") == 2


@pytest.mark.parametrize("options", [{"colour": "red"}, {"color": "reddish"}, {"lw": "thick"}])
def test_a_setting_that_no_line_has_is_named_before_anything_is_drawn(options, ax):
    with pytest.raises(nl.DataError, match="cannot use"):
        nl.plot(VANS, ax, **options)
    assert not ax.has_data()


def test_the_mtbf_of_a_fit_is_drawn_with_its_band(ax):
    fit = nl.fit(nl.load("musa_sys1"), nl.PowerLaw)
    t, y = line_named(nl.plot(fit, ax, show="mtbf"), "PowerLaw").get_data()
    assert y == pytest.approx(1 / fit.model.intensity(t))
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(nl.mtbf(fit, method="wald").upper)
    assert ax.get_ylabel() == "MTBF (CPU seconds)"


def test_a_forecast_by_step_is_drawn_after_the_past_counts(ax):
    ahead = nl.forecast(nl.fit(VANS, nl.LogLinear), until=216, step=12, rng=0)
    nl.plot(ahead, ax)
    assert ax.patches[0].get_data().values.tolist() == VANS.counts.reshape(16, 12).sum(1).tolist()
    assert line_named(ax, "forecast").get_ydata()[::2].tolist() == ahead.table["estimate"].tolist()


def test_the_far_bounds_of_two_systems_do_not_flatten_their_curve(ax):
    fleet = nl.Fleet([nl.Events([3, 9, 20, 35, 56], 60), nl.Events([11], 60)])
    assert nl.plot(nl.mean_cumulative(fleet), ax).get_ylim() == (0, 4 * 3)
    assert nl.widgets.FleetMean(fleet).figure.axes[1].get_ylim()[1] < 5 * 3


@pytest.mark.parametrize(
    ("dispersion", "suffix"), [(0.5, ""), (1, ""), (3, ", with overdispersion")]
)
def test_only_wider_limits_are_labelled_as_overdispersed(dispersion, suffix):
    counts = nl.Counts([4, 6, 5, 9, 8, 11], covariates={"dispersion": [0, 0, 0, 1, 1, 1]})
    fit = nl.fit(counts, nl.Homogeneous, covariates=["dispersion"])
    ahead = nl.forecast(fit, until=9, step=1, dispersion=dispersion, rng=0)
    assert f"95% interval{suffix}" in nl.plot(ahead).get_legend_handles_labels()[1]
    labels = nl.plot(nl.band(fit, dispersion=dispersion)).get_legend_handles_labels()[1]
    assert labels == ["one unit with dispersion=0", f"95% band{suffix}"]
