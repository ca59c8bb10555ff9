"""The share of the rows in each level of a factor."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._inputs import Floats
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch, Evaluated, Influence, Traits
from addinf_py.stats._columns import ColumnStatistic
from addinf_py.stats._subsets import Group, codes_of, levels_of, rows_of


@dataclass(frozen=True, repr=False)
class Shares(ColumnStatistic):
    """The share of the rows in each level of a column, as R's ``prop.table(table(x))`` gives it.

    Use it in a `Source` with ``variance=0`` to weight a sample so that it matches a census. That is
    called post-stratification.

    Parameters
    ----------
    col : name, number or None
        A column of text, categories or numbers. Its levels are the values that occur, in the order
        of a categorical column, or else sorted.
    missing, subset
        As for `Mean`.

    Returns
    -------
    callable
        From a data set to a Series that is labelled by level.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.stats.Shares("region")({"region": ["west", "east", "west", "west"]}).to_dict()
    {'east': 0.25, 'west': 0.75}
    """

    def __call__(self, data: Any) -> Any:
        table = Data(data)
        return pd.Series(self._on(table), self._labels(table))

    def _levels(self, data: Data) -> list[Any]:
        # The two groups of a contrast need the same levels, even where one group lacks some.
        subset = None if isinstance(self.subset, Group) else self.subset
        among = rows_of(subset, data, self.missing == "drop")
        return data.cached((self, "levels"), lambda: levels_of(data, self.col, among, True))

    def _read(self, data: Data) -> list[tuple[Hashable, Floats]]:
        codes = codes_of(data, self.col, self._levels(data))
        return [(self.col, np.where(codes < 0, np.nan, codes))]

    def _codes(self, data: Data) -> Any:
        """The number of levels stands for a row that does not count."""
        n_levels, ((_, codes),) = len(self._levels(data)), self._read(data)
        return np.where(self._complete(data), codes, n_levels).astype(np.intp)

    def _labels(self, data: Data) -> pd.Index:
        return pd.Index(self._levels(data))

    def _evaluate(self, batch: Batch) -> Evaluated:
        data = batch.data
        counts = batch.counts(data.cached(self, lambda: self._codes(data)), len(self._levels(data)))
        with np.errstate(invalid="ignore"):
            return Evaluated(counts / counts.sum(axis=1, keepdims=True))

    def _influence(self, data: Data) -> Influence:
        is_level = self._codes(data)[:, None] == np.arange(len(self._levels(data)))
        return self._influence_of_mean(data, 1.0 * is_level, None)

    def _traits(self, data: Data) -> Traits:
        return Traits(is_share=True)
