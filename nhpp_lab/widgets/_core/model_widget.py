"""The base of widgets that have a slider for each parameter of a model."""

from typing import Any

from nhpp_lab._checks import as_number
from nhpp_lab.data import Data
from nhpp_lab.estimation.fit import attempt
from nhpp_lab.models import BUILT_IN, Model, PowerLaw, as_family
from nhpp_lab.widgets._core.ranges import Ranges, declared, for_data
from nhpp_lab.widgets._core.view import formula_of
from nhpp_lab.widgets._core.widget import Widget
from nhpp_lab.widgets.controls import choice, slider

AnyModel = Model | type[Model] | None
SYMBOLS = {"alpha": "α", "beta": "β"}


def family_of(model: Any) -> type[Model]:
    """Return the family of a model, or a family as it is."""
    return as_family(type(model) if isinstance(model, Model) else model)


def families(first: Any) -> Any:
    """Return a list of the built-in families and the user's own, set to `first`."""
    first = family_of(first)
    return choice("model", {family.__name__: family for family in (*BUILT_IN, first)}, first)


class ModelWidget(Widget):
    """A `Widget` whose first controls set `self.model`.

    `ModelExplorer` is one; see lesson 02.

    Parameters
    ----------
    model : model class, Model or None
        A family, or a model whose values the sliders start from. None offers the built-in families.
    controls : dict
        The other controls: an ipywidget for each name.
    end : float
        The length of the window that the sliders' ranges should suit.
    data : Events, Counts or Fleet, optional
        Data that the ranges should suit instead.
    **options
        `panels`, `rng`, `live`, `hint`, `reset` and `folded`, as in `Widget`.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> class Total(nl.widgets.ModelWidget):
    ...     def compute(self):
    ...         return float(self.model.mean(self.end))
    ...     def draw(self, result, panel):
    ...         panel.frame("time", "expected events")
    ...         panel.points(self.end, result)
    >>> w = Total(nl.PowerLaw(alpha=1, beta=2), {}, panels=1)
    >>> list(w.controls), round(w.result)
    (['alpha', 'beta'], 100)
    """

    _zoom = False  # should the ranges shrink with the standard errors of a large sample?

    def __init__(
        self,
        model: AnyModel,
        controls: dict[str, Any],
        *,
        end: float = 10.0,
        data: Data | None = None,
        **options: Any,
    ) -> None:
        self.end, self._suited_to = as_number(end, "end", above=0), data
        self._names: dict[str, str] = {}  # the name of each parameter's control
        self._has_reset = options.get("reset", False)
        self._has_picker = model is None
        picker = {}
        if model is None:
            picker["family"] = families(PowerLaw)
            model = PowerLaw
        super().__init__(picker | self._sliders(model, controls) | controls, **options)

    @property
    def model(self) -> Model:
        """The model that the sliders are set to."""
        return self.family(**{name: self[key] for name, key in self._names.items()})

    @property
    def model_code(self) -> str:
        """The call that builds that model, for use in `script`."""
        return self.model._code()

    def _ranges(self) -> Ranges:
        if self._suited_to is None:
            return declared(self.family, self.end)
        self._best = attempt(self._suited_to, self.family)[0]
        return for_data(self.family, self._suited_to, self._best, zoom=self._zoom)

    def _sliders(self, model: Any, others: dict[str, Any]) -> dict[str, Any]:
        self.family = family_of(model)
        given = model.params if isinstance(model, Model) else {}
        taken = {*others, "family", "new_sample"} | ({"reset"} if self._has_reset else set())
        self._names = {name: name + "_" * (name in taken) for name in self.family.parameters}
        sliders = {}
        for name, (value, low, high) in self._ranges().items():
            value = given.get(name, value)
            if not low <= value <= high:  # leave room on both sides of the user's own value
                allowed = [
                    x for x in (value / 2, value * 2) if self.family.parameters[name].allows(x)
                ]
                low, high = min(low, value, *allowed), max(high, value, *allowed)
            is_log = low > 0 and high / low > 35
            sliders[self._names[name]] = slider(
                SYMBOLS.get(name, name), value, low, high, log=is_log
            )
        return sliders

    @property
    def _parameter_sliders(self) -> dict[str, Any]:
        return {name: self.controls[key] for name, key in self._names.items()}

    def _formula_html(self) -> str:
        return f"{formula_of(self.family)} {self._FORMULA}".strip()

    def _settle_controls(self) -> None:
        if not self._has_picker or self["family"] is self.family:
            return
        old = {"family", *self._names.values()}
        others = {name: control for name, control in self.controls.items() if name not in old}
        picker = {"family": self.controls["family"]}
        self._set_controls(picker | self._sliders(self["family"], others) | others)
