"""Statistics of one fully observed column.

They work on the gathered values of each resample. Counts times a matrix of powers would lose the
variance to cancellation beside an outlier, and its last bits would depend on the batch.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from addinf_py._errors import InputError
from addinf_py._inputs import Floats, as_finite, as_number, as_probabilities, show
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch, BatchedStatistic, Evaluated, Traits
from addinf_py.stats._distribution import quantile_traits

# A column counts as skewed beyond a skewness of 1, the usual mark of a strong one, and beyond
# three standard errors of normal data's, so that chance alone seldom raises the doubt.
_STRONG_SKEWNESS, _SKEWNESS_STD_ERRORS = 1, 3
# From this many rows on, the data are taken to show the tail on which their spread rests.
_ROWS_THAT_SHOW_A_TAIL = 1000


@dataclass(frozen=True, repr=False)
class ColumnStatistic(BatchedStatistic):
    """A built-in statistic of the column `col`."""

    col: Hashable

    def __post_init__(self) -> None:
        if not isinstance(self.col, Hashable):
            raise InputError(
                f"col must be the name or number of one column, or None; got {show(self.col)}. "
                "Build the statistic first and call it on the data: ai.stats.Mean('A')(data)."
            )

    def _store(self, name: str, values: Floats) -> None:
        """Keep a checked number or vector in a form that compares, hashes and prints."""
        if values.ndim > 1 or values.size == 0:
            raise InputError(f"{name} must be a number or a list of numbers; got {show(values)}.")
        object.__setattr__(self, name, tuple(values.tolist()) if values.ndim else float(values))

    def __repr__(self) -> str:
        arguments = [
            f"{name}={getattr(self, name)!r}" if field.kw_only else repr(getattr(self, name))
            for name, field in self.__dataclass_fields__.items()
            if getattr(self, name) != field.default
        ]
        return f"{type(self).__name__}({', '.join(arguments)})"


def per_level(levels: Any, columns: list[Floats]) -> Floats:
    """Results shaped like the argument: a number per resample, or a vector."""
    return np.column_stack(columns) if np.ndim(levels) else columns[0]


def skewness(values: Floats) -> float:
    """m3 / m2^1.5; 0 for a constant. Deviations are scaled so that cubes cannot overflow."""
    if values.size < 3:
        return 0.0
    deviations = values - values.mean()
    scaled = deviations / (np.abs(deviations).max() or 1)
    squares = scaled * scaled
    return float((squares * scaled).mean() / (squares.mean() ** 1.5 or 1))


def _mean_and_std(values: Floats) -> tuple[Floats, Floats]:
    if values.shape[1] < 2:
        raise InputError("A standard deviation needs at least 2 rows; got 1.")
    return values.mean(axis=1), values.std(axis=1, ddof=1)


def _quantile(values: Floats, p: float) -> Floats:
    """Of each row, by R's type 7.

    `np.quantile` partitions at two ranks, which takes `combine` about twice as long as one.
    """
    position = (values.shape[1] - 1) * p
    rank = int(position)
    parted = np.partition(values, rank, axis=1)
    low = parted[:, rank]
    if position == rank:
        return low
    high = parted[:, rank + 1 :].min(axis=1)
    return low + (position - rank) * (high - low)


@dataclass(frozen=True, repr=False)
class Mean(ColumnStatistic):
    """The mean of a column.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.

    Returns
    -------
    callable
        From a data set to a float.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.stats.Mean("x")({"x": [1, 2, 6]})
    3.0
    """

    def _evaluate(self, batch: Batch) -> Evaluated:
        return Evaluated(batch.values(self.col).mean(axis=1))


@dataclass(frozen=True, repr=False)
class Std(ColumnStatistic):
    """The standard deviation of a column, with divisor n - 1 as in R's ``sd``.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.

    Returns
    -------
    callable
        From a data set to a float.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.stats.Std("x")({"x": [1, 3, 5]})
    2.0
    """

    def _evaluate(self, batch: Batch) -> Evaluated:
        return Evaluated(_mean_and_std(batch.values(self.col))[1])

    def _traits(self, data: Data) -> Traits:
        values = data.column(self.col)
        by_chance = _SKEWNESS_STD_ERRORS * np.sqrt(6 / values.size)
        is_skewed = abs(skewness(values)) > max(_STRONG_SKEWNESS, by_chance)
        if is_skewed and values.size < _ROWS_THAT_SHOW_A_TAIL:
            doubt = "the spread of skewed data rests on a tail that few rows do not show"
            return Traits(doubts=(doubt,))
        return Traits()


@dataclass(frozen=True, repr=False)
class Median(ColumnStatistic):
    """The median of a column.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.

    Returns
    -------
    callable
        From a data set to a float.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.stats.Median("B")(ai.datasets.weekly_sales())
    103.5
    """

    def _evaluate(self, batch: Batch) -> Evaluated:
        return Evaluated(_quantile(batch.values(self.col), 0.5))

    def _traits(self, data: Data) -> Traits:
        return quantile_traits(data.column(self.col), 0.5)


@dataclass(frozen=True, repr=False)
class Quantile(ColumnStatistic):
    """The `p`-quantile of a column by R's default rule, type 7.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.
    p : float or list
        From 0 to 1.

    Returns
    -------
    callable
        From a data set to a float, or to an array with an entry for each `p`.

    References
    ----------
    Hyndman and Fan (1996). Sample quantiles in statistical packages. The American Statistician 50,
    361-365.

    Examples
    --------
    >>> import addinf_py as ai
    >>> round(ai.stats.Quantile("A", 0.2326)(ai.datasets.weekly_sales()), 2)
    2859.34
    """

    p: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store("p", as_probabilities(self.p, "p", zero=True, one=True))

    def _evaluate(self, batch: Batch) -> Evaluated:
        found = [_quantile(batch.values(self.col), p) for p in np.atleast_1d(self.p)]
        return Evaluated(per_level(self.p, found))

    def _traits(self, data: Data) -> Traits:
        return quantile_traits(data.column(self.col), self.p)


@dataclass(frozen=True, repr=False)
class NormalQuantile(ColumnStatistic):
    """R's ``qnorm(p, mean(x), sd(x))`` for a column.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.
    p : float or list
        Strictly between 0 and 1.

    Returns
    -------
    callable
        From a data set to a float, or to an array with an entry for each `p`.

    Examples
    --------
    >>> import addinf_py as ai
    >>> round(ai.stats.NormalQuantile("A", 0.2326)(ai.datasets.weekly_sales()), 2)
    3118.14
    """

    p: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store("p", as_probabilities(self.p, "p"))

    def _evaluate(self, batch: Batch) -> Evaluated:
        mean, std = _mean_and_std(batch.values(self.col))
        return Evaluated(per_level(self.p, [mean + z * std for z in ndtri(np.atleast_1d(self.p))]))

    def _traits(self, data: Data) -> Traits:
        return Traits(data_skewness=skewness(data.column(self.col)))


@dataclass(frozen=True, repr=False)
class ECDF(ColumnStatistic):
    """The share of a column at or below each of `points`.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.
    points : float or list

    Returns
    -------
    callable
        From a data set to a float, or to an array with an entry for each point.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.stats.ECDF("x", [1, 3])({"x": [1, 2, 3, 4]}).tolist()
    [0.25, 0.75]
    """

    points: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store("points", as_finite(self.points, "points"))

    def _evaluate(self, batch: Batch) -> Evaluated:
        values = batch.values(self.col)
        shares = [(values <= point).mean(axis=1) for point in np.atleast_1d(self.points)]
        return Evaluated(per_level(self.points, shares))

    def _traits(self, data: Data) -> Traits:
        return Traits(is_share=True)


@dataclass(frozen=True, repr=False)
class ShareAbove(ColumnStatistic):
    """The share of a column strictly above `threshold`.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.
    threshold : float

    Returns
    -------
    callable
        From a data set to a float.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.stats.ShareAbove("x", 3)({"x": [1, 2, 3, 4]})
    0.25
    """

    threshold: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "threshold", as_number(self.threshold, "threshold"))

    def _evaluate(self, batch: Batch) -> Evaluated:
        return Evaluated((batch.values(self.col) > self.threshold).mean(axis=1))

    def _traits(self, data: Data) -> Traits:
        return Traits(is_share=True)
