"""Population searches: the Lévy steps of flower pollination, and a fair race."""

from typing import Any

import numpy as np
import scipy

from nhpp_lab._checks import Array, Seed, as_choice
from nhpp_lab.data import Data, as_data, load
from nhpp_lab.data.code import code_of
from nhpp_lab.errors import DataError
from nhpp_lab.estimation.model_properties import properties_of
from nhpp_lab.models import GoelOkumoto
from nhpp_lab.models.base import family_code
from nhpp_lab.plots.searches import FLOOR
from nhpp_lab.plots.style import CURVES, GREY, INK, RED
from nhpp_lab.search import levy_steps
from nhpp_lab.studies import race
from nhpp_lab.studies.racing import ALL, LISTED
from nhpp_lab.widgets._core.model_widget import family_of
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.view import formula_of
from nhpp_lab.widgets._core.widget import Headline, Widget
from nhpp_lab.widgets.controls import choice, ladder, slider


class LevyWalk(Widget):
    """A walk with Lévy steps, beside one with normal steps of the same median size.

    Try a lower index, and several new samples: a few leaps make most of the way.

    `result` holds the steps, from `search.levy_steps`: a row of x and y for each. See lesson 12.

    Parameters
    ----------
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.widgets.LevyWalk()
    LevyWalk: The longest Lévy step along an axis is 229 times the median one.
    """

    _FORMULA = r"A Lévy step is longer than $x$ with a probability that falls like $x^{-\gamma}$."
    _MOSAIC = (0, 1)

    def __init__(self, *, rng: Seed = 1) -> None:
        controls = {
            "index": slider("index γ: low for wild leaps", 1.5, 0.5, 1.9),
            "steps": ladder("steps", 1000, [30, 100, 300, 1000, 3000]),
        }
        hint = "Lower the index, and watch a few Lévy steps make most of the way."
        super().__init__(controls, rng=rng, hint=hint, reset=True)

    def compute(self) -> Array:
        return levy_steps((self["steps"], 2), index=self["index"], rng=self.seed)

    def script(self) -> str:
        options = f"index={self['index']}, rng={self.seed}"
        return f"result = nl.search.levy_steps(({self['steps']}, 2), {options})"

    def draw(self, steps: Array, left: Panel, right: Panel) -> None:
        """Draw the two walks on one scale."""
        normal = np.random.default_rng(self.seed + 1).standard_normal(steps.shape)
        normal *= np.median(np.abs(steps)) / np.median(np.abs(normal))
        walks = np.pad(np.cumsum([normal, steps], axis=1), [(0, 0), (1, 0), (0, 0)])
        walks /= abs(walks).max()  # so that the axes can stay put
        left.line(*walks[0].T, lw=0.8, label="normal steps")
        right.line(*walks[1].T, color=RED, lw=0.8, label="Lévy steps")
        for panel in (left, right):
            panel.frame("x, as a share of the farthest", "y", x=(-1.05, 1.05), y=(-1.05, 1.05))
            panel.points(0, 0, color=INK, label="start")

    def headline(self, steps: Array) -> Headline:
        ratio = abs(steps).max() / np.median(abs(steps))
        return "Longest of the Lévy steps ÷ the median one", f"{ratio:,.0f}"

    def describe(self, steps: Array) -> str:
        return "Steps are measured along each axis. Both walks have the same median step."


class RaceCurves(Widget):
    """Two searches and differential evolution, over 20 runs: progress for each evaluation spent.

    The loss is least squares. A band holds the middle half of the runs. Try several new samples
    before you name a winner, and then another budget.

    `result` is that of `race`. See lesson 14.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        By default the Tandem faults.
    model : model class
        The family to fit.
    optimizers : two short names
        The searches that are chosen at first. The lists have the papers' forms too.
    bounds : dict or "study", optional
        The box to search, as in `fit`.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> for line in nl.widgets.RaceCurves().status.splitlines()[1:]:
    ...     print(line)
    Of 20 runs, within 0.1% of the optimum: abc 2, dabc 1, differential_evolution 20.
    That score is too close to tell abc from dabc (Fisher's test: p = 1).
    """

    def __init__(
        self,
        data: Data | None = None,
        model: Any = GoelOkumoto,
        *,
        optimizers: Any = ("abc", "dabc"),
        bounds: Any = None,
        rng: Seed = 1,
    ) -> None:
        self.data = load("tandem") if data is None else as_data(data)
        self.family = family_of(model)
        if not isinstance(optimizers, list | tuple) or len(optimizers) != 2:
            raise DataError(f"optimizers is {optimizers!r}. Give two names, as in ['fpa', 'hfpa'].")
        first, second = (as_choice(name, ALL + LISTED, "optimizer") for name in optimizers)
        self._box = {} if bounds is None else {"bounds": bounds}
        controls = {
            "first": choice("one search", ALL + LISTED, first),
            "second": choice("another", ALL + LISTED, second),
            "evaluations": ladder(
                "evaluations for each run",
                3000 if properties_of(self.family).takes_arrays else 300,  # type: ignore[arg-type]
                [300, 1000, 3000, 10_000],
            ),
        }
        hint = "Choose two searches and a budget. Lower is better; try several samples."
        super().__init__(controls, panels=1, rng=rng, live=False, hint=hint, reset=True)

    def _formula(self) -> str:
        return formula_of(self.family)

    def _options(self) -> dict[str, Any]:
        # A search's seed comes from its place in the list, so the list has one order.
        names = [name for name in ALL + LISTED if name in (self["first"], self["second"])]
        return {
            "optimizers": names,
            "runs": 20,
            "evaluations": self["evaluations"],
            "rng": self.seed,
        } | self._box

    def compute(self) -> Any:
        return race(self.data, self.family, progress=False, **self._options())

    def script(self) -> str:
        problem = f"{code_of(self.data)}, {family_code(self.family)}"
        return f"result = nl.race({problem}, **{self._options()})"

    def draw(self, result: Any, panel: Panel) -> None:
        """Draw each search's median loss above the optimum, on logarithmic axes."""
        highest = result.quartiles[1]
        x, y = (
            (20, result.evaluations),
            (FLOOR / 3, max(1e5, 2 * highest[highest < 1e90].max().max())),
        )
        panel.frame("evaluations", "loss above the optimum", x=x, y=y, xscale="log", yscale="log")
        for (name, gaps), (colour, dashes) in zip(result.curves.items(), CURVES, strict=False):
            panel.line(gaps.index, gaps.clip(FLOOR), color=colour, ls=dashes, label=name)
            panel.area(gaps.index, *(q[name].clip(FLOOR) for q in result.quartiles), color=colour)  # type: ignore[call-arg]
        panel.area([20, 20], FLOOR, FLOOR, color=GREY, label="middle half of the runs")

    def _wins(self, result: Any) -> dict[str, int]:
        """Return each search's runs that arrived. The last is differential evolution."""
        rows = result.table.iloc[:-1].itertuples()
        return {row.optimizer: round(row.success * result.runs) for row in rows}

    def headline(self, result: Any) -> Headline:
        wins = self._wins(result)
        label = f"Runs of {result.runs} within 0.1% of the optimum ({' : '.join(wins)})"
        return label, " : ".join(map(str, wins.values()))

    def describe(self, result: Any) -> str:
        wins = self._wins(result)
        ends = ", ".join(f"{name} {_gap(result.curves[name].iloc[-1])}" for name in wins)
        text = f"Median loss above the optimum at the end: {ends}."
        if len(wins) < 3:
            return text
        worse, better = sorted(list(wins)[:2], key=wins.__getitem__)
        pvalue = scipy.stats.fisher_exact(
            [[wins[x], result.runs - wins[x]] for x in (worse, better)]
        )[1]
        verdict = "The score is too close to tell {} from {}".format(*wins)
        if pvalue < 0.05:
            verdict = f"{better} arrives more often than {worse}"
        return f"{text}\n{verdict} (Fisher's test: p = {pvalue:.2g})."


def _gap(gap: float) -> str:
    return f"{gap:.2g}" if gap > 1e-4 else "under 0.0001"
