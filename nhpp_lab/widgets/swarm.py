"""Watch any population search on the loss surface of a fit. Lessons 11 to 14."""

from dataclasses import fields, replace
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.axes import Axes

from nhpp_lab._results import show
from nhpp_lab.data import Data, as_data, load
from nhpp_lab.errors import DataError
from nhpp_lab.estimation import Fit, fit
from nhpp_lab.estimation.objective import Objective
from nhpp_lab.estimation.recipe import Recipe
from nhpp_lab.estimation.searching import on_points
from nhpp_lab.models import GoelOkumoto
from nhpp_lab.plots import plot
from nhpp_lab.plots.curves import as_watched, staircase, time_grid
from nhpp_lab.plots.maps import on_grid
from nhpp_lab.plots.searches import FLOOR
from nhpp_lab.plots.style import GREY, INK, RED, plain, time_label
from nhpp_lab.search.settings import NAMED, as_search
from nhpp_lab.widgets.base import Widget
from nhpp_lab.widgets.controls import choice, counter, slider
from nhpp_lab.widgets.model_widget import family_of
from nhpp_lab.widgets.panel import Panel
from nhpp_lab.widgets.scripts import code_of


class SwarmViewer(Widget):
    """A search's population on the loss surface, its best curve so far, and its progress.

    With more than two parameters the map is a slice through the optimum, and the individuals are
    projected onto it. `result` is the `Fit` at the end of the run. See lessons 11 to 14.

    Parameters
    ----------
    data : Events, Counts or Fleet, optional
        By default the Tandem faults.
    model : model class
        The family to fit. It needs two parameters or more.
    optimizer : str or Search
        A short name, which runs for 100 generations, or settings.
    criterion, bounds
        The loss and the box to search, as in `fit`. Here the default is least squares.
    rng : int
        The first seed. "New sample" moves on to the next.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> w = nl.widgets.SwarmViewer(optimizer="pso")
    >>> print(w.status.splitlines()[-1])
    The optimum is 11.62. This run ends at 11.62, after 2,020 evaluations.
    """

    def __init__(
        self,
        data: Data | None = None,
        model: Any = GoelOkumoto,
        optimizer: Any = "pso",
        *,
        criterion: str = "least_squares",
        bounds: Any = None,
        rng: int = 1,
    ) -> None:
        self.data = load("tandem") if data is None else as_data(data)
        self.family = family_of(model)
        if len(self.family.parameters) < 2:
            raise DataError("A map needs a model with two parameters or more. Try PowerLaw.")
        self._problem = {"criterion": criterion, "bounds": bounds}
        self._optimum = fit(self.data, self.family, **self._problem)  # type: ignore[arg-type]
        given = as_search(optimizer)
        last = 100 if isinstance(optimizer, str) else given.generations
        self._given = replace(given, generations=last, keep_populations=True)
        self._cached: Any = None
        kinds = {name: NAMED[name] for name in sorted(NAMED)} | {
            type(given).__name__.lower(): type(given)
        }
        self._fixed = {
            "play": ipywidgets.Play(min=0, max=last, interval=120, layout={"width": "372px"}),
            "generation": counter("generation", 0, 0, last),
            "optimizer": choice("search", kinds, type(given)),
        }
        ipywidgets.link((self._fixed["play"], "value"), (self._fixed["generation"], "value"))
        super().__init__(self._fixed | self._settings(self._given), panels=3, rng=rng)

    def _settings(self, search: Any) -> dict[str, Any]:
        self._base = search
        return {
            f.name: (counter if isinstance(f.default, int) else slider)(
                f.name.replace("_", " "), getattr(search, f.name), *f.metadata["slider"]
            )
            for f in fields(search)
            if f.metadata.get("slider")
        }

    def _changed(self, control: Any) -> None:
        if control is self.controls["optimizer"]:
            self._refresh(self._swap_settings, rescale=True)
        elif control is not self.controls["play"]:  # that one moves the slider, which redraws
            super()._changed(control)

    def _swap_settings(self) -> None:
        fresh = self["optimizer"](generations=self._given.generations, keep_populations=True)
        self._set_controls(
            self._fixed | self._settings(fresh) | {"new_sample": self.controls["new_sample"]}
        )

    @property
    def _search(self) -> Any:
        return replace(
            self._base,
            **{f.name: self[f.name] for f in fields(self._base) if f.name in self.controls},
        )

    def compute(self) -> Fit:
        key = (self._search, self.seed)
        if self._cached is None or self._cached[0] != key:  # a new frame needs no new search
            self._cached = (
                key,
                fit(self.data, self.family, optimizer=key[0], rng=self.seed, **self._problem),
            )  # type: ignore[arg-type]
        return self._cached[1]

    def script(self) -> str:
        return (
            f"search = {self._search._code()}\nproblem = {self._problem}\n"
            f"result = nl.fit({code_of(self.data)}, {self.family._family_code()}, "
            f"optimizer=search, rng={self.seed}, **problem)"
        )

    def _frame(self, result: Fit) -> int:
        return min(self["generation"], len(result.search.history) - 1)

    def draw(self, result: Fit, surface: Panel, total: Panel, progress: Panel) -> None:
        """Draw the chosen generation on the map, its best curve, and the progress so far."""
        search, g, data = result.search, self._frame(result), self.data
        objective, names = (
            Objective(data, Recipe(self.family, result.criterion)),
            list(result.params),
        )
        surface.backdrop("map", lambda ax: self._map(ax, objective, search.bounds))
        surface.frame(
            plain(names[1]), plain(names[0]), x=tuple(search.bounds[1]), y=tuple(search.bounds[0])
        )
        trails = search.populations[max(g - 3, 0) : g + 1]
        old, new = trails[:-1].reshape(-1, len(names)), trails[1:].reshape(-1, len(names))
        surface.segments(old[:, 1], old[:, 0], new[:, 1], new[:, 0], color=GREY, lw=0.6)
        surface.points(trails[-1][:, 1], trails[-1][:, 0], color=RED, markersize=3.5)

        # The best so far was in the population when the history last improved.
        holders = search.populations[np.argmax(search.history <= search.history[g])]
        self._leader = self.family(*holders[on_points(objective)(holders).argmin()])
        t = time_grid(data.start, data.end, 100)
        total.backdrop("data", lambda ax: plot(data, ax))
        total.frame(
            time_label(data.unit),
            "events so far",
            x=(data.start, data.end),
            y=(0, 1.4 * staircase(data)[1][-1]),
        )
        total.line(t, as_watched(self._leader, data, t), label="best")

        gaps = np.maximum(search.history - (search.value - search.gap), FLOOR)
        progress.frame(
            "generation",
            "loss above the optimum",
            x=(0, max(len(gaps) - 1, 1)),
            y=(FLOOR / 3, 1e6),
            yscale="log",
        )
        progress.line(np.arange(g + 1), gaps[: g + 1], marker="o", markevery=[-1], markersize=4)
        if search.handover:
            progress.line(search.handover, [FLOOR / 3, 1e6], color=INK, ls=":", label="hand-over")

    def _map(self, ax: Axes, objective: Objective, box: Any) -> None:
        params, points = self._optimum.params, 120 if objective.traits.takes_arrays else 40
        (up, across, *others), (ys, xs) = (
            params,
            (np.linspace(low, high, points) for low, high in box[:2]),
        )
        held = objective.recipe._replace(fixed={name: params[name] for name in others})
        loss = on_grid(Objective(self.data, held), {across: xs, up: ys})
        ranks = loss.ravel().argsort().argsort().reshape(loss.shape) / loss.size
        ax.contourf(
            xs,
            ys,
            ranks.T,
            [0, 0.005, 0.02, 0.06, 0.15, 0.4],
            colors=["#2171b5", "#6baed6", "#9ecae1", "#c6dbef", "#eef5fc"],
        )
        ax.plot(params[across], params[up], "*", color="white", mec=INK, ms=10, label="optimum")

    def describe(self, result: Fit) -> str:
        search, g = result.search, self._frame(result)
        return (
            f"Generation {g}: the best loss is {show(search.history[g])}, at {self._leader!r}.\n"
            f"The optimum is {show(search.value - search.gap)}. This run ends at "
            f"{show(search.value)}, after {search.evaluations:,} evaluations."
        )
