"""Rank models by their likelihood, less a charge for each parameter. See lesson 09."""

from typing import Any

import numpy as np

from nhpp_lab._lazy import pd
from nhpp_lab.data import Data, as_data
from nhpp_lab.errors import DataError, NoEstimateError
from nhpp_lab.estimation import diagnosis, fit
from nhpp_lab.models import BUILT_IN, Homogeneous, as_family


def compare(data: Data, models: Any = None) -> "pd.DataFrame":
    """Fit each family by likelihood, and list them by AIC, best first.

    `models` is a list of model classes; by default, the built-in ones. `delta_aic` and `delta_bic`
    are measured from the best. A family with no estimate comes last, with its `reason`.

    Examples
    --------
    >>> import nhpp_lab as nl
    >>> nl.compare(nl.load("ntds"))["model"][0]
    'DelayedS'
    """
    diagnosis.check_origin(as_data(data), Homogeneous)  # a fault that no model can mend
    models = BUILT_IN if models is None else models
    listed = models if isinstance(models, list | tuple) else [models]
    if not listed:
        raise DataError("models is empty. Give at least one, or leave it out.")
    rows = []
    for family in map(as_family, listed):
        row = [family._family_code().removeprefix("nl."), len(family.parameters)]
        try:
            result = fit(data, family)
            rows.append([*row, result.loglik, result.aic, result.bic, ""])
        except (DataError, NoEstimateError) as error:
            rows.append([*row, np.nan, np.nan, np.nan, str(error)])
    table = pd.DataFrame(rows, columns=["model", "parameters", "loglik", "aic", "bic", "reason"])
    for position, name in ((4, "aic"), (6, "bic")):
        table.insert(position, f"delta_{name}", table[name] - table[name].min())
    order = table["aic"].round(8).sort_values(kind="stable").index  # equal fits keep their order
    return table.loc[order].reset_index(drop=True)
