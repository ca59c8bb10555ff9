"""The target and the sources' statistics on the data, before any resampling."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from addinf_py._auxiliary.labels import Spellings
from addinf_py._inputs import Flags
from addinf_py._resampling.data import Data
from addinf_py._resampling.schemes import Scheme, Size
from addinf_py._resampling.statistic import Observed, Statistic, Traits
from addinf_py.stats._columns import ColumnStatistic


class Measured(NamedTuple):
    statistic: Statistic
    observed: Observed
    traits: Traits
    rows: Flags
    """Those that it uses."""
    size: Size
    span: slice
    """Its components among all, of which the target's come first."""

    @property
    def n_rows(self) -> int:
        return int(np.count_nonzero(self.rows))

    def names(self, name: str) -> list[str]:
        """One for each component."""
        if self.observed.value.size == 1:
            return [name]
        return [f"{name}[{label}]" for label in self.observed.names]


def measure(data: Data, statistics: Sequence[Statistic], scheme: Scheme) -> list[Measured]:
    found, start = [], 0
    for statistic in statistics:
        observed, rows = statistic.observe(data), statistic.rows_used(data)
        span = slice(start, start := start + observed.value.size)
        found.append(
            Measured(statistic, observed, statistic.traits(data), rows, scheme.size(rows), span)
        )
    return found


def spellings_of(measured: Measured) -> Spellings:
    """The names of a statistic's components; none if it has none."""
    function, labels = measured.statistic.function, measured.observed.labels
    if measured.traits.spellings:
        return measured.traits.spellings
    if labels is not None:
        return [[label] for label in labels]
    if not isinstance(function, ColumnStatistic) or not measured.observed.value.ndim:
        return []
    if hasattr(function, "p"):
        # As pandas labels its quantiles, and as R does.
        return [[p, f"{100 * p:g}%"] for p in function.p]
    points = getattr(function, "points", getattr(function, "time", ()))
    return [[point, f"{point:g}"] for point in points]
