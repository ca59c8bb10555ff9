"""A statistic and its covariance on an outside table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from addinf_py._auxiliary import influence
from addinf_py._auxiliary.combine import combine
from addinf_py._auxiliary.measured import measure
from addinf_py._auxiliary.moments import check_enough_rows
from addinf_py._errors import NotIdentifiedError
from addinf_py._inputs import Floats
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import as_draws
from addinf_py._resampling.schemes import build_scheme
from addinf_py._resampling.statistic import Statistic


def summarise(
    function: Any, table: Any, n_resamples: Any, rng: Any, how: dict[str, Any]
) -> tuple[Any, Floats | None, int]:
    """The value, its covariance and the rows that it uses. A share without events has only rows."""
    data = Data(table, "table")
    check_enough_rows(data.n_rows)
    scheme = build_scheme(data, **how)
    statistic = Statistic.checked(function, "statistic")
    measured = measure(data, statistic.bound(data, as_draws(rng)), scheme)
    value, labels = measured.observed
    if measured.traits.is_share and np.isin(value, (0, 1)).all():
        covariance = None
    elif measured.influence is None or scheme.block_length > 1 or measured.traits.arms:
        resampled = combine(table, function, n_resamples=n_resamples, rng=rng, **how)
        covariance = np.atleast_2d(resampled.covariance) * measured.size.unbiasing
    else:
        of_units = scheme.by_unit(influence.of_rows(measured))
        covariance = of_units.T @ of_units * measured.size.unbiasing
    if covariance is not None and not covariance.any():
        raise NotIdentifiedError(
            f"{statistic.label} does not vary in table, so it would be taken as exact. If it "
            "really is exact, give Source(statistic, value, variance=0)."
        )
    return value if labels is None else pd.Series(value, labels), covariance, measured.n_rows
