"""How uncertain an estimate is: standard errors, confidence intervals and simulation studies."""

from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, Seed, as_count, as_number
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import fit
from nhpp_lab.estimation.likelihood import closed_forms
from nhpp_lab.estimation.spec import FitSpec
from nhpp_lab.inference import intervals
from nhpp_lab.models import Homogeneous, PowerLaw
from nhpp_lab.models.base import family_code
from nhpp_lab.plots.curves import time_grid
from nhpp_lab.plots.style import BLUE, GREEN, GREY, INK, RED
from nhpp_lab.simulation import simulate
from nhpp_lab.studies import study
from nhpp_lab.widgets._core.model_widget import AnyModel, ModelWidget, family_of
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.sliders import nearest
from nhpp_lab.widgets._core.widget import Headline, Latest, Widget
from nhpp_lab.widgets.controls import choice, ladder, slider

RECORDS = 2000
MOST_EVENTS = 5000  # in a record, so that a redraw simulates 10⁷ at most
SIZES = [3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500]
BETA = 1.5  # the truth, in `Coverage`
ESTIMATORS = ("true family", "constant")  # in `MonteCarlo`


class Curvature(Widget):
    """One record's log-likelihood beside its parabola, and the estimates from 2,000 such records.

    Each is a power law, watched to a set time, that had n events. Drag the point to two standard
    errors on each side, where the parabola has dropped by 2. Then try 5 events, and 500.

    `result` has each record's estimate of β. The first is the record on show. See lesson 22.

    Parameters
    ----------
    events : int
        The number n in each record, from 3 to 5,000.
    beta : float
        The true β, from 0.1 to 100.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.Curvature(events=100, beta=2)
    >>> print(f"{w.result.std():.1f}")  # the information predicts 2/√100
    0.2
    """

    _FORMULA = (
        r"With $b$ the estimate, $\ell(\beta) - \ell(b) = n(\ln(\beta/b) - \beta/b + 1)$. Its "
        r"curvature at $b$ is $n/b^2$, so $\text{se} = b/\sqrt{n}$."
    )
    _MOSAIC = (0, 1)

    def __init__(self, events: int = 20, beta: float = 1.5, *, rng: Seed = 1) -> None:
        events = as_count(events, "events", at_least=3, at_most=MOST_EVENTS, remedy="Give fewer.")
        self.beta, self._latest = as_number(beta, "beta", at_least=0.1), Latest(self._estimates)
        if self.beta > 100:
            raise DataError(f"beta is {beta:g}. Give at most 100.")
        controls = {
            "events": ladder("events, n", events, SIZES),
            "distance": slider("distance (in se)", 2, -3.5, 3.5),
        }
        hint = "Drag the ring along the log-likelihood, or the top of the normal curve up and down."
        super().__init__(controls, rng=rng, hint=hint, reset=True)

    def _settle_controls(self) -> None:
        least = nearest(self.controls["distance"], -0.95 * self["events"] ** 0.5)  # β stays above 0
        self.controls["distance"].value = max(self["distance"], least)

    def _estimates(self, n: int, seed: int) -> Array:
        records = simulate(PowerLaw(1, self.beta), end=1, events=n, paths=RECORDS, rng=seed)
        return n / -np.log(records.spans.times.reshape(RECORDS, n)).sum(axis=1)

    def compute(self) -> Array:
        return self._latest(self["events"], self.seed)

    def script(self) -> str:
        return (
            f"import numpy as np\n\nn, model = {self['events']}, nl.PowerLaw(1, {self.beta})\n"
            f"records = nl.simulate(model, end=1, events=n, paths={RECORDS}, rng={self.seed})\n"
            "result = n / -np.log([record.times for record in records]).sum(axis=1)"
        )

    def _drop(self, z: Any) -> Any:
        """Return how far ℓ is below its top, at z standard errors from the estimate."""
        step = z / self["events"] ** 0.5
        return self["events"] * (step - np.log1p(step))

    def _move_point(self, beta: float, _: float) -> None:
        z = (beta / self.result[0] - 1) * self["events"] ** 0.5
        self.controls["distance"].value = nearest(self.controls["distance"], z)

    def _move_top(self, _: float, height: float) -> None:
        n = 2 * np.pi * (height * self.beta) ** 2
        self.controls["events"].value = nearest(self.controls["events"], n)

    def draw(self, estimates: Array, one: Panel, many: Panel) -> None:
        """Draw the first record's profile and parabola, and a histogram of all the estimates."""
        root, best, here = self["events"] ** 0.5, estimates[0], self["distance"]
        z, se = np.linspace(max(-0.999 * root, -4), 12, 400), best / root
        one.frame("β", "log-likelihood, less its maximum", y=(-6.5, 0.5))
        one.include(best + 3.5 * se, 0)
        one.line(best + z * se, -self._drop(z), clip=True, label="log-likelihood")
        one.line(best + z * se, -(z**2) / 2, color=RED, ls="--", clip=True, label="parabola")
        one.upright(self.beta, GREY, ls=":", label="true β")
        at, height = best + here * se, -self._drop(here)
        one.line(at, [height, -(here**2) / 2], color=RED, lw=1, marker="_", clip=True)
        one.handle(at, height, "the point", move=self._move_point, along="x", step=se / 10)

        sd, z = self.beta / root, np.linspace(-5, 5, 200)
        normal, edges = scipy.stats.norm.pdf(z) / sd, self.beta + sd * np.arange(-20, 81) / 4
        top = normal.max()
        many.frame("estimate of β", "density")
        many.include(self.beta + 5 * sd, 1.3 * top)
        many.histogram(estimates, edges, 4 / RECORDS / sd, clip=True, label="2,000 estimates")
        many.line(self.beta + sd * z, normal, color=GREEN, clip=True, label="normal curve")
        label = "the top of the normal curve"
        many.handle(self.beta, top, label, move=self._move_top, along="y", step=top / 6)

    def headline(self, estimates: Array) -> Headline:
        se = estimates[0] / self["events"] ** 0.5
        return f"Standard error (this record's estimate is {estimates[0]:.3f})", f"{se:.3f}"

    def describe(self, estimates: Array) -> str:
        root, z = self["events"] ** 0.5, self["distance"]
        reach = 1.96 * estimates / root
        low, high = np.mean(estimates + reach < self.beta), np.mean(estimates - reach > self.beta)
        return (
            f"At {z:+.2f} se, ℓ has dropped by {self._drop(z):.2f} and the parabola by "
            f"{z**2 / 2:.2f}. The {RECORDS:,} estimates have mean {estimates.mean():.3f} and sd "
            f"{estimates.std(ddof=1):.3f}; the normal curve has sd β/√n = {self.beta / root:.3f}. "
            f"Estimate ± 1.96 se lay wholly below β = {self.beta:g} in {low:.1%} of the records, "
            f"and above it in {high:.1%}."
        )


class Coverage(Widget):
    """A hundred samples from one power law, and the interval for β that each one gives.

    The true β is 1.5. Point at an interval to see the sample behind it, and try to tell the misses
    by their samples alone. Then try more events, and the other methods.

    `result` has a row for each sample: the estimate, and its lower and upper limits. See lesson 08.

    Parameters
    ----------
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> estimate, lower, upper = nl.widgets.Coverage().result.T
    >>> print(((lower < 1.5) & (1.5 < upper)).sum(), "of 100 cover the truth")
    93 of 100 cover the truth
    """

    _FORMULA = r"The truth is the power law $m(t) = t^{1.5}$, so $\beta = 1.5$."

    def __init__(self, *, rng: Seed = 1) -> None:
        controls = {
            "method": choice(
                "method", ["exact", "wald", "profile", "modified_profile", "bootstrap"]
            ),
            "events": ladder("events in a sample", 10, [3, 5, 10, 20, 40, 200]),
            "level": ladder("confidence level", 0.95, [0.5, 0.8, 0.9, 0.95, 0.99]),
        }
        hint = "Point at an interval that misses the true β, to see the sample that gave it."
        super().__init__(controls, rng=rng, live=False, hint=hint, reset=True)

    def _options(self) -> dict[str, Any]:
        return {
            "level": self["level"],
            "method": self["method"],
            "dispersion": 1,  # the samples are Poisson, and the textbook's methods are on trial
            "parameters": "beta",
            "replications": 399,
        }

    def compute(self) -> Array:
        rng = np.random.default_rng(self.seed)
        samples = simulate(PowerLaw(1, BETA), events=self["events"], paths=100, rng=rng)
        self._fits = [fit(sample, PowerLaw) for sample in samples]
        return np.vstack([intervals(one, rng=rng, **self._options()) for one in self._fits])

    def script(self) -> str:
        return (
            f"import numpy as np\n\nrng = np.random.default_rng({self.seed})\n"
            f"model = nl.PowerLaw(1, {BETA})\n"
            f"samples = nl.simulate(model, events={self['events']}, paths=100, rng=rng)\n"
            f"options = {self._options()}\n"
            "fits = [nl.fit(sample, nl.PowerLaw) for sample in samples]\n"
            "result = np.vstack([nl.intervals(fit, rng=rng, **options) for fit in fits])"
        )

    def _misses(self, result: Array) -> Any:
        return (result[:, 1] > BETA) | (result[:, 2] < BETA)

    def draw(self, result: Array, panel: Panel, sample: Panel) -> None:
        """Draw each interval, and mark those that miss. Beside them, draw one of the samples."""
        (estimate, lower, upper), i, missed = result.T, np.arange(1, 101), self._misses(result)
        is_wide = lower.min() > 0 and upper.max() > 12
        panel.frame("sample", "β", x=(0, 101), yscale="log" if is_wide else "linear")
        panel.segments(i, lower, i, upper, color=GREY, lw=1.2, label="covers")
        panel.segments(
            i[missed], lower[missed], i[missed], upper[missed], color=RED, lw=2.5, label="misses"
        )
        panel.points(i, estimate, color=INK, ms=2.5, label="estimate")
        panel.line([0, 101], BETA, lw=1.5, label="true β")
        picked = panel.pick(i, label="the intervals")
        self._shown = k = int(missed.argmax()) if picked is None else picked
        panel.mark(i[k], estimate[k])

        own, t = self._fits[k], time_grid(0, 1, 100)
        sample.frame("time ÷ that of the last event", "events so far", x=(0, 1), whole="y")
        sample.count(own.data.spans.times / own.data.end, 1, "sample")
        sample.line(t, own.model.mean(t * own.data.end), color=RED, ls="--", label="its fit")
        sample.line(t, own.data.n_events * t**BETA, label="true shape")

    def headline(self, result: Array) -> Headline:
        return "Intervals that cover the true β", f"{np.sum(~self._misses(result))} of 100"

    def describe(self, result: Array) -> str:
        (estimate, lower, upper), k = result.T, self._shown
        return (
            f"Too high: {np.sum(lower > BETA)}. Too low: {np.sum(upper < BETA)}. The median width "
            f"is {np.median(upper - lower):.3g}. Sample {k + 1} gives β = {estimate[k]:.3g}, from "
            f"{lower[k]:.3g} to {upper[k]:.3g}, and "
            f"{'misses' if self._misses(result)[k] else 'covers'}."
        )


class MonteCarlo(ModelWidget):
    """A study of two estimates of λ(t), with error bars: the true family's, and a constant rate.

    The bars reach two Monte Carlo standard errors each way. Try a rate that is nearly constant, and
    see the wrong model win. Then try 30 replications, with several new samples.

    `result` is that of `study`. See lesson 16.

    Parameters
    ----------
    model : model class, Model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.
    end : float
        The end of the window.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> table = nl.widgets.MonteCarlo().result.table
    >>> table.query("quantity == 'intensity(1)'")[["estimator", "mse"]].round(1)
         estimator  mse
    2  true family  0.2
    7     constant  0.8
    """

    _MOSAIC = (0, 0, 1, 1, 1)

    def __init__(self, model: AnyModel = PowerLaw, *, end: float = 10.0, rng: Seed = 1) -> None:
        samples = simulate(Homogeneous(1), end=10, paths=2, rng=0).spans
        is_quick = (
            model is not None and closed_forms(FitSpec(family_of(model)), samples) is not None
        )
        first, rungs = (1000, [30, 100, 300, 3000]) if is_quick else (10, [30, 100])
        end = as_number(end, "end", above=0)
        self._at = [float(f"{end * share:.3g}") for share in (0.1, 0.3, 0.5, 0.7, 0.9)]
        controls = {"replications": ladder("replications", first, rungs)}
        hint = "Make the rate almost flat. When does the constant beat the true family?"
        super().__init__(model, controls, end=end, rng=rng, live=is_quick, hint=hint, reset=True)

    def _options(self) -> dict[str, Any]:
        return {
            "end": self.end,
            "at": self._at,
            "replications": self["replications"],
            "rng": self.seed,
        }

    def compute(self) -> Any:
        estimators = {"true family": self.family, "constant": Homogeneous}
        return study(self.model, estimators=estimators, progress=False, **self._options())

    def script(self) -> str:
        options = ", ".join(f"{name}={value}" for name, value in self._options().items())
        return (
            f"family = {family_code(self.family)}\n"
            'estimators = {"true family": family, "constant": nl.Homogeneous}\n'
            f"result = nl.study({self.model_code}, estimators=estimators, {options})"
        )

    def _rows(self, result: Any, estimator: str) -> dict[str, Any]:
        """Return one estimator's columns, at the five times. To filter a DataFrame is slow."""
        columns = dict(zip(result.table, result.table.to_numpy().T, strict=True))
        is_rate = [name.startswith("intensity(") for name in columns["quantity"]]
        rows = (columns["estimator"] == estimator) & is_rate
        names = ("bias", "variance", "mse", "mcse", "failed")
        return {name: columns[name][rows].astype(float) for name in names}

    def draw(self, result: Any, biases: Panel, errors: Panel) -> None:
        """Draw both estimates' bias and mean squared error, at five times."""
        biases.frame("time, t", "bias of the estimate of λ(t)", x=(0, self.end))
        errors.frame("time, t", "mean squared error", x=(0, self.end))
        biases.line([0, self.end], 0, color=GREY, lw=0.8)
        for shift, name, colour, marker in (
            (-1, "true family", BLUE, "o"),
            (1, "constant", RED, "s"),
        ):
            rows = self._rows(result, name)
            t = np.array(self._at) + shift * self.end / 100
            used = np.maximum(result.replications - rows["failed"] - 1, 1)
            for panel, y, error in (
                (biases, rows["bias"], np.sqrt(rows["variance"] / used)),
                (errors, rows["mse"], rows["mcse"]),
            ):
                panel.segments(t, y - 2 * error, t, y + 2 * error, color=colour)
                panel.points(t, y, color=colour, marker=marker, ms=6, label=name)

    def headline(self, result: Any) -> Headline:
        own, constant = (self._rows(result, name)["mse"][-1] for name in ESTIMATORS)
        label = f"MSE of the true family at t = {self._at[-1]:g} (the constant has {constant:.3g})"
        return label, f"{own:.3g}"

    def describe(self, result: Any) -> str:
        own, constant = (self._rows(result, name) for name in ESTIMATORS)
        return (
            f"Two Monte Carlo standard errors are {2 * own['mcse'][-1]:.2g} and "
            f"{2 * constant['mcse'][-1]:.2g}. "
            f"A sample has {result.samples['mean_events'][0]:.3g} events on average.\n"
            f"Samples that gave no estimate are left out: {own['failed'][-1]:.0f} for the true "
            f"family and {constant['failed'][-1]:.0f} for the constant, of {result.replications}."
        )
