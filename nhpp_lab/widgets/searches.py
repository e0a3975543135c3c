"""Population searches: one run on the loss surface, the steps of a Lévy walk, and a race."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import scipy
from matplotlib.axes import Axes

from nhpp_lab._checks import Array, Seed, as_choice, as_count
from nhpp_lab._results import show
from nhpp_lab.data import Data, as_data, load
from nhpp_lab.data.code import code_of
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import Fit, fit
from nhpp_lab.estimation.fit import objective_of, search_from, with_warnings
from nhpp_lab.estimation.model_properties import properties_of
from nhpp_lab.estimation.population import Formula, is_model, may_stray, on_points
from nhpp_lab.estimation.spec import FitSpec
from nhpp_lab.models import GoelOkumoto
from nhpp_lab.models.base import family_code
from nhpp_lab.models.guard import trial
from nhpp_lab.plots.curves import as_watched, staircase, time_grid
from nhpp_lab.plots.maps import on_grid
from nhpp_lab.plots.searches import FLOOR
from nhpp_lab.plots.style import CURVES, GREEN, GREY, INK, RED, plain
from nhpp_lab.search import levy_steps
from nhpp_lab.search.settings import NAMED, as_search
from nhpp_lab.studies import race
from nhpp_lab.studies.racing import ALL, LISTED
from nhpp_lab.widgets._core.model_widget import family_of
from nhpp_lab.widgets._core.panel import BLUES, Panel
from nhpp_lab.widgets._core.sliders import stepped
from nhpp_lab.widgets._core.view import formula_of
from nhpp_lab.widgets._core.widget import Headline, Latest, Widget
from nhpp_lab.widgets.controls import button, choice, counter, ladder, slider

MEANINGS = {  # of the settings whose names do not explain them
    "velocity": " V, at the start",
    "c1": ": pull to its own best",
    "c2": ": pull to the swarm's best",
    "speed_cap": " (0 for none)",
    "switch": ": chance of a global move",
    "index": " of the Lévy steps",
    "scale": " of the Lévy steps",
    "crossover": ": chance for a pair",
    "mutation": ": chance for a gene",
    "bits": " for each parameter",
    "stall": ": idle generations",
    "limit": ": failures before a scout",
}


class SwarmViewer(Widget):
    """A search's population on the loss surface, its best curve so far, and its progress.

    Click on the map to start the swarm there, and press Play. Zoom in on the optimum with the
    slider, with + and −, or with Ctrl and the wheel. The whole run is drawn faintly, so a setting
    shows its effect at once. With more than two parameters the map is a slice through the optimum,
    and the individuals are projected onto it.

    `result` is the `Fit` at the end of the run. See lessons 11 to 14.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        By default the Tandem faults.
    model : model class
        The family to fit. It needs two parameters or more.
    optimizer : str or Search
        A short name, which runs for at most 100 generations in each phase, or settings.
    criterion, bounds
        The loss and the box to search, as in `fit`. Here the default is least squares.
    generation : int
        The generation that is shown first, and so in a stored picture: the last one at most.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.SwarmViewer(optimizer="pso")
    >>> print(f"{w.result.search.value:.2f}, after {w.result.search.evaluations} evaluations")
    11.62, after 2020 evaluations
    """

    _MOSAIC = ((0, 0, 0, 1, 1), (0, 0, 0, 2, 2))

    def __init__(
        self,
        data: Data | None = None,
        model: Any = GoelOkumoto,
        optimizer: Any = "pso",
        *,
        criterion: str = "least_squares",
        bounds: Any = None,
        generation: int = 0,
        rng: int = 1,
    ) -> None:
        self.data = load("tandem") if data is None else as_data(data)
        self.family = family_of(model)
        if len(self.family.parameters) < 2:
            raise DataError("A map needs a model with two parameters or more. Try PowerLaw.")
        self._problem = {"criterion": criterion, "bounds": bounds}
        self._optimum = fit(self.data, self.family, **self._problem)  # type: ignore[arg-type]
        self._objective = objective_of(self.data, FitSpec(self.family, criterion), raw=True)
        given = as_search(optimizer)
        self._length = 100 if isinstance(optimizer, str) else given.generations
        length = min(self._length, given.generations)
        self._given = replace(given, generations=length, keep_populations=True)
        last = length * given._phases
        remedy = (
            f"This search ends by {last}. Give an earlier generation, or settings with more, as in "
            "search.PSO(generations=500)."
        )
        generation = as_count(generation, "generation", at_least=0, at_most=last, remedy=remedy)
        self._latest, self._start = Latest(self._run), given.first_box
        kinds = {name: NAMED[name] for name in sorted(NAMED)} | {given._short_name(): type(given)}
        controls = {
            "play": button("Play", self._play_or_pause),
            "generation": counter("generation", generation, 0, last),
            "zoom": ladder("zoom on the optimum", 1, [4**k for k in range(7)]),
            "optimizer": choice("search", kinds, type(given)),
        }
        controls["play"].button_style = "primary"
        controls["zoom"].continuous_update = False  # each zoom needs a new map
        settings = self._settings(self._given)
        hint = "Press Play, and watch the population close in. Click on the map to start it there."
        super().__init__(controls | settings, rng=rng, hint=hint, reset=True, folded=settings)

    def _formula_html(self) -> str:
        return formula_of(self.family)

    def _settings(self, search: Any) -> dict[str, Any]:
        self._base = search
        return {
            f.name: (counter if isinstance(f.default, int) else slider)(
                f.name.replace("_", " ") + MEANINGS.get(f.name, ""),
                getattr(search, f.name),
                *f.metadata["slider"],
            )
            for f in fields(search)
            if f.metadata.get("slider")
        }

    def _settle_controls(self) -> None:
        kind, given = self["optimizer"], self._given
        if kind is not type(self._base):
            length = min(self._length, kind().generations) if kind._listed_as else self._length
            fresh = kind(generations=length, keep_populations=True)
            others = {
                name: x for name, x in self.controls.items() if name not in self._folded_names
            }
            self._folded_names = settings = self._settings(given if kind is type(given) else fresh)
            self._set_controls(others | settings)
            self.controls["generation"].max = self._base.generations * kind._phases
        self.controls["play"].description = "Pause" if self._image.ticking else "Play"

    def _play_or_pause(self) -> None:
        """Only the kernel moves the generation, so no late message can undo a click or a reset."""
        self._image.ticking = not self._image.ticking
        if self._image.ticking and self["generation"] >= self._last:
            self.controls["generation"].value = 0

    def _on_tick(self, time: float) -> None:
        self.controls["generation"].value += 1
        self._image.ticking = self["generation"] < self._last

    def _reset(self) -> None:
        self._start = self._given.first_box
        super()._reset()

    def _in_view(self, box: Array) -> Array:
        """Return the part of the box that is on the map: a row each for up and across."""
        size, best = np.ptp(box[:2], axis=1) / self["zoom"], list(self._optimum.params.values())[:2]
        low = np.clip(best - size / 2, box[:2, 0], box[:2, 1] - size)
        return np.c_[low, low + size]

    def _place(self, across: float, up: float) -> None:
        box = self.result.search.bounds
        reach, point = np.ptp(self._in_view(box), axis=1) / 16, np.array([up, across])
        near = np.c_[point - reach, point + reach].clip(box[:2, :1], box[:2, 1:])
        self._start = np.vstack([near, box[2:]]).tolist()
        self.controls["generation"].value = 0

    def _zoom(self, steps: int) -> None:
        self.controls["zoom"].value = stepped(self.controls["zoom"], steps)

    @property
    def _search(self) -> Any:
        return replace(
            self._base,
            first_box=self._start,
            **{f.name: self[f.name] for f in fields(self._base) if f.name in self.controls},
        )

    def compute(self) -> Fit:
        self._last = 0  # so that Play stops if there is no result
        result, self._best_points = self._latest(self._search, self.seed)
        self._last = len(self._best_points) - 1
        return result

    def _run(self, search: Any, seed: int) -> tuple[Fit, Array]:
        """Do what all the frames share."""
        result = with_warnings(search_from(self._optimum, search, seed))
        return result, self._path(result.search)

    def _path(self, search: Any) -> Array:
        """Return each generation's best point so far. It was in the population when it was new."""
        is_new = np.r_[True, search.history[1:] < search.history[:-1]]
        holders = search.populations[is_new]
        loss = on_points(self._objective, may_stray(self._optimum.spec, self._base))
        places = loss(np.vstack(holders)).reshape(holders.shape[:2]).argmin(axis=1)
        return holders[np.arange(len(holders)), places][is_new.cumsum() - 1]

    def script(self) -> str:
        return (
            f"search = {self._search._code()}\nproblem = {self._problem}\n"
            f"result = nl.fit({code_of(self.data)}, {family_code(self.family)}, "
            f"optimizer=search, rng={self.seed}, **problem)"
        )

    def draw(self, result: Any, surface: Panel, total: Panel, progress: Panel) -> None:
        """Draw the chosen generation on the map, its best curve, and the progress so far."""
        search, g, data = result.search, min(self["generation"], self._last), self.data
        points, view = search.populations[..., 1::-1], self._in_view(search.bounds)  # across, up
        (up, y), (across, x), *_ = self._optimum.params.items()
        surface.backdrop(self["zoom"], lambda ax: self._draw_map(ax, view))
        surface.frame(plain(across), plain(up), x=tuple(view[1]), y=tuple(view[0]))
        surface.pointer("the map: Enter starts the swarm here", click=self._place, zoom=self._zoom)
        trails = points[max(g - 2, 0) : g + 2]  # the last moves, and the next
        old, new = trails[:-1].reshape(-1, 2), trails[1:].reshape(-1, 2)
        surface.segments(*old.T, *new.T, color=GREY, lw=0.6, label="moves")
        path = self._best_points[: g + 1]
        surface.line(path[:, 1], path[:, 0], color=INK, lw=1.2, label="path of the best")
        surface.points(x, y, marker="*", color=GREEN, mfc="white", ms=21, label="optimum")
        surface.points(*points[-1].T, color=INK, marker="x", label="at the end")
        surface.points(*points[g].T, color=RED, ms=4.5, label="population")
        # The star's outline lies over the population and its face under it, so both can be seen.
        surface.points(x, y, marker="*", color=GREEN, mfc="none", mew=1.8, ms=21)

        t = time_grid(data.start, data.end, 100)
        total.observed(data, top=1.4 * staircase(data)[1][-1])
        total.line(t, self._curve(path[-1], t), label="best so far")

        gaps = np.maximum(search.history - (search.value - search.gap), FLOOR)
        top = 1e3 ** np.ceil(np.log10(np.max(gaps[gaps < 1e90], initial=1e6)) / 3)
        progress.frame(
            "generation", "loss − optimum", x=(0, self._last or 1), y=(FLOOR / 3, top), yscale="log"
        )
        progress.line(np.arange(len(gaps)), gaps, color=GREY, lw=1, label="whole run")
        progress.line(
            np.arange(g + 1), gaps[: g + 1], marker="o", ms=4, markevery=[-1], label="so far"
        )
        if search.handover:
            progress.upright(search.handover, INK, ls=":", label="hand-over")

    def _curve(self, point: Array, t: Array) -> Array:
        """Return the events that a point expects by the times `t`, and note what to call it."""
        values = dict(zip(self.family.parameters, point.tolist(), strict=True))
        leader: Any = trial(self.family, values, checks=True)
        self._leader = repr(leader)
        if not is_model(self._objective.spec, point[None])[0]:
            leader = Formula(trial(self.family, values))
            self._leader += ", which is outside the model's domain"
        with np.errstate(all="ignore"):
            return as_watched(leader, self.data, t)

    def _draw_map(self, ax: Axes, view: Array) -> None:
        params, spec = self._optimum.params, self._objective.spec
        up, across, *others = params
        ys, xs = np.linspace(view[:, 0], view[:, 1], 120 if spec.properties.takes_arrays else 40).T
        held = spec.holding({name: params[name] for name in others})
        if may_stray(self._optimum.spec, None):  # the map itself reaches outside the domain
            mesh = np.stack(np.meshgrid(ys, xs), axis=-1).reshape(-1, 2)
            loss = on_points(objective_of(self.data, held, raw=True), True)(mesh).reshape(
                len(xs), -1
            )
        else:
            loss = on_grid(self.data, held, {across: xs, up: ys})
        ranks = loss.ravel().argsort().argsort().reshape(loss.shape) / loss.size
        ranks[np.isinf(loss)] = 1
        ax.contourf(xs, ys, ranks.T, [0, 0.005, 0.02, 0.06, 0.15, 0.4], colors=BLUES)
        ax.fill([], [], color=BLUES[0], lw=0, label="low loss")

    def headline(self, result: Any) -> Headline:
        g = min(self["generation"], self._last)
        return f"Best loss by generation {g}", show(result.search.history[g])

    def describe(self, result: Any) -> str:
        search, g = result.search, min(self["generation"], self._last)
        text = (
            f"The optimum is {show(search.value - search.gap)}. This run ends at "
            f"{show(search.value)}, after {search.evaluations:,} evaluations. The best so far is "
            f"{self._leader}."
        )
        (low, high), now = self._in_view(search.bounds).T, search.populations[g, :, :2]
        hidden = np.sum(((now < low) | (now > high)).any(axis=1))
        if hidden and self["zoom"] > 1:
            text += f" Zoom out to see {hidden} more of the {len(now)}."
        return text


class LevyWalk(Widget):
    """A walk with Lévy steps, beside one with normal steps of the same median size.

    Try a lower index, and several new samples: a few long steps cover most of the distance.

    `result` holds the steps, from `search.levy_steps`: a row of x and y for each. See lesson 12.

    Parameters
    ----------
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> print(nl.widgets.LevyWalk().status.splitlines()[0])
    Longest of the Lévy steps ÷ the median one: 229
    """

    _FORMULA = r"A Lévy step is longer than $x$ with a probability that falls like $x^{-\gamma}$."
    _MOSAIC = (0, 1)

    def __init__(self, *, rng: Seed = 1) -> None:
        controls = {
            "index": slider("index γ: low for wild leaps", 1.5, 0.5, 1.9),
            "steps": ladder("steps", 1000, [30, 100, 300, 1000, 3000]),
        }
        hint = "Lower the index. A few long Lévy steps then cover most of the distance."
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
    >>> print(*nl.widgets.RaceCurves().status.splitlines()[::2], sep="\\n")
    Runs that reach the optimum, out of 20: abc 2, dabc 1
    The score is too close to tell abc from dabc (Fisher's test: p = 1).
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

    def _formula_html(self) -> str:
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
        scores = [f"{name} {wins}" for name, wins in self._wins(result).items()]
        return f"Runs that reach the optimum, out of {result.runs}", ", ".join(scores[:2])

    def describe(self, result: Any) -> str:
        wins = self._wins(result)
        ends = ", ".join(f"{name} {_gap(result.curves[name].iloc[-1])}" for name in wins)
        text = f"To reach it is to come within 0.1%. Median loss above it at the end: {ends}."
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
