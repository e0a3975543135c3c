"""A failure probability, from prior to posterior, and the exact risk of its estimates."""

from typing import Any

import numpy as np

from nhpp_lab._checks import as_choice
from nhpp_lab.bayes.failure import NAMES, FailureProbability, failure_probability
from nhpp_lab.bayes.mixture import BetaMixture
from nhpp_lab.bayes.risk import Risk, failure_risk
from nhpp_lab.plots.style import CURVES, GREY, INK, RED
from nhpp_lab.widgets._core.panel import Panel
from nhpp_lab.widgets._core.widget import Headline, Widget
from nhpp_lab.widgets.controls import choice, counter, ladder, slider, switch


def _a_slider() -> Any:
    return slider("a: the prior's own failures", 1, 0.5, 10)


class PriorToPosterior(Widget):
    """What a test of a few units does to a belief about their failure probability.

    If e of S units fail, the prior Beta(a, b) gives the estimate (a + e)/(a + b + S). E-Bayes
    averages that evenly over b from 1 to c, and hierarchical Bayes lets the data weight each b. Try
    the same share of failures in a small test and a large one, and see when the prior matters. No
    more can fail than were tested, so those sliders push each other.

    `result` is that of `failure_probability`. See lesson 15.

    Parameters
    ----------
    failed, tested : int
        Where the sliders for e and S start.
    method : {"bayes", "e_bayes", "hierarchical"}
        The method that is chosen at first.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.PriorToPosterior(failed=1, tested=5)
    >>> print(f"{w.result.estimate:.3f}")
    0.250
    """

    def __init__(self, failed: int = 0, tested: int = 5, *, method: str = "bayes") -> None:
        failure_probability(failed, tested, method="mle")  # checks them
        methods = {name: key for key, name in NAMES.items() if key != "mle"}
        controls = {
            "failed": counter("failed, e", failed, 0, 25),
            "tested": counter("tested, S", tested, 1, 100),
            "method": choice(
                "method", methods, as_choice(method, list(methods.values()), "method")
            ),
            "prior": slider("b", 2, 1.1, 30),
            "a": _a_slider(),
        }
        hint = "Change the number that failed, and then the prior. Which moves the posterior more?"
        super().__init__(controls, panels=1, hint=hint, reset=True)

    def _changed(self, control: Any) -> None:
        failed, tested = self.controls["failed"], self.controls["tested"]

        def push() -> None:
            if failed.value > tested.value:
                (tested if control is failed else failed).value = control.value

        self._refresh(push, rescale=control is self.controls["method"])

    def _settle_controls(self) -> None:
        words = (
            "b: how steeply the prior falls" if self["method"] == "bayes" else "c: the highest b"
        )
        self.controls["prior"].description = words

    def _formula_html(self) -> str:
        how = {
            "bayes": "",
            "e_bayes": ", averaged evenly over $b$ from 1 to $c$",
            "hierarchical": ", averaged over $b$ from 1 to $c$ with weights from the data",
        }[self["method"]]
        return f"The prior is Beta$(a, b)$, and the estimate is $(a + e)/(a + b + S)${how}."

    def _options(self) -> dict:
        name = "b" if self["method"] == "bayes" else "c"
        return {"method": self["method"], "a": self["a"], name: self["prior"]}

    def compute(self) -> FailureProbability:
        return failure_probability(self["failed"], self["tested"], **self._options())

    def script(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options().items())
        return f"result = nl.failure_probability({self['failed']}, {self['tested']}, {options})"

    def draw(self, result: FailureProbability, panel: Panel) -> None:
        """Draw the prior, the posterior and its interval, and mark the estimate and e/S."""
        first = 0 if self["a"] >= 1 else 0.004  # with a below 1, the density at 0 is infinite
        p = np.linspace(first, 1, 301)
        inside = np.linspace(max(result.lower, first), max(result.upper, first), 100)
        lowest = self["prior"] if self["method"] == "bayes" else 1
        panel.frame("failure probability, p", "density", x=(0, 1))
        prior = BetaMixture.after(0, 0, lowest, self["prior"], self["a"])
        panel.line(p, prior.pdf(p), color=GREY, ls="--", label="prior")
        name = "averaged posteriors" if result.method == "e_bayes" else "posterior"
        panel.line(p, result.posterior.pdf(p), label=name)
        panel.area(inside, 0, result.posterior.pdf(inside), label="middle 95%")
        marks = {"markersize": 9, "clip_on": False}
        panel.points(result.estimate, 0, marker="^", color=RED, label="estimate", **marks)
        panel.points(result.failed / result.tested, 0, marker="x", color=INK, label="e/S", **marks)

    def headline(self, result: FailureProbability) -> Headline:
        return "The estimate of the failure probability", f"{result.estimate:.4g}"

    def describe(self, result: FailureProbability) -> str:
        return (
            f"The share that failed, e/S, is {result.failed / result.tested:.4g}.\n"
            f"{result._limits().capitalize()} (shaded): {result.lower:.3g} to {result.upper:.3g}."
        )


class RiskCurves(Widget):
    """The exact bias and mean squared error of each estimator, at every true probability.

    They are e/S, Bayes, E-Bayes and, if you add it, hierarchical Bayes, for e failures among S
    units. Try a stronger prior, and see where it wins and what it loses elsewhere. Then try a large
    test.

    `result` is that of `failure_risk`. See lesson 15.

    Parameters
    ----------
    hierarchical : bool
        Whether hierarchical Bayes is shown at first.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.widgets.RiskCurves()
    RiskCurves: Values of p at which Bayes has a lower MSE than e/S: 0.09 to 0.74
    For E-Bayes: 0.05 to 0.57.
    """

    _FORMULA = (
        "Bayes is $(a + e)/(a + b + S)$. E-Bayes is its even average over $b$ from 1 to $c$. "
        "Hierarchical Bayes lets the data weight each $b$."
    )
    _MOSAIC = (0, 1)

    def __init__(self, *, hierarchical: bool = False) -> None:
        controls = {
            "tested": ladder("tested, S", 5, [1, 2, 5, 10, 25, 100, 400]),
            "b": slider("b: how steeply the prior falls", 2, 1, 20),
            "c": slider("c: the highest b", 8, 1.1, 40),
            "a": _a_slider(),
            "hierarchical": switch("add hierarchical Bayes", bool(hierarchical)),
        }
        hint = "Make the prior steeper. Where does Bayes win, and what does it lose elsewhere?"
        super().__init__(controls, hint=hint, reset=True, folded=["a", "hierarchical"])

    def _options(self) -> dict:
        return {name: self[name] for name in ("a", "b", "c", "hierarchical")}

    def compute(self) -> Risk:
        return failure_risk(self["tested"], **self._options())

    def script(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in self._options().items())
        return f"result = nl.failure_risk({self['tested']}, {options})"

    def draw(self, result: Risk, bias: Panel, mse: Panel) -> None:
        """Draw each estimator's bias, and its mean squared error times S."""
        bias.frame("true probability, p", "bias", x=(0, 1))
        mse.frame("true probability, p", "mean squared error × S", x=(0, 1))
        p = self._rows(result, "probability")[0]
        names = (NAMES | {"mle": "e/S"}).values()
        for panel, column, factor in ((bias, "bias", 1), (mse, "mse", result.tested)):
            for name, y, (colour, dashes) in zip(
                names, self._rows(result, column), CURVES, strict=False
            ):
                panel.line(p, factor * y, color=colour, ls=dashes, label=name)

    @staticmethod
    def _rows(result: Risk, column: str) -> np.ndarray:
        return result.table[column].to_numpy().reshape(result.table["estimator"].nunique(), -1)

    def _wins(self, result: Risk) -> list[str]:
        """Return where each of the other estimators has a lower MSE than e/S."""
        p, (raw, *others) = self._rows(result, "probability")[0], self._rows(result, "mse")
        wins = (p[mse < raw] for mse in others)
        return [f"{x[0]:.2f} to {x[-1]:.2f}" if len(x) else "none" for x in wins]

    def headline(self, result: Risk) -> Headline:
        return "Values of p at which Bayes has a lower MSE than e/S", self._wins(result)[0]

    def describe(self, result: Risk) -> str:
        others = zip(("E-Bayes", "Hierarchical Bayes"), self._wins(result)[1:], strict=False)
        return " ".join(f"For {name}: {where}." for name, where in others)
