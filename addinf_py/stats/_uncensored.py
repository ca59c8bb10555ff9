"""Statistics of one column that is not censored.

They work on the gathered values of each resample. Counts times a matrix of powers would lose the
variance to cancellation beside an outlier, and its last bits would depend on the batch.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from addinf_py._errors import InputError, NotIdentifiedError
from addinf_py._inputs import Flags, Floats, as_finite, as_number, as_probabilities, positions
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch, Evaluated, Influence, Traits
from addinf_py.stats._columns import ColumnStatistic, check_names_a_column, per_level
from addinf_py.stats._distribution import quantile_traits
from addinf_py.stats._reductions import mean, mean_and_std, quantile, ratio, skewness

# A column counts as skewed beyond a skewness of 1, the usual mark of a strong one, and beyond
# three standard errors of normal data's, so that chance alone seldom raises the doubt.
_STRONG_SKEWNESS, _SKEWNESS_STD_ERRORS = 1, 3
# From this many rows on, the data are taken to show the tail on which their spread rests.
_ROWS_THAT_SHOW_A_TAIL = 1000


def _too_few_for_a_spread(statistic: ColumnStatistic) -> NotIdentifiedError:
    return NotIdentifiedError(f"{statistic!r} needs at least 2 complete rows.")


def _influence_of_normal_quantile(x: Floats, used: Flags, of_mean: float, z: Floats) -> Influence:
    """That of `of_mean` times the mean plus each `z` times the standard deviation."""
    n = np.count_nonzero(used)
    deviations = np.where(used, x - x[used].mean(), 0)[:, None]
    std = np.sqrt((deviations**2).sum() / (n - 1))
    of_std = used[:, None] * std * ((deviations / (std or 1)) ** 2 * n / (n - 1) - 1) / (2 * n)
    return Influence(of_mean * deviations / n + z * of_std, replaces_refits=False)


def _normal_limits(
    estimate: Floats, std: Floats, z: Floats, n: int, level: float
) -> tuple[Floats, Floats]:
    """The noncentral t limits of a normal quantile, by Johnson and Welch's (1940) approximation."""
    t = stdtrit(n - 1, (1 + level) / 2)
    lean = t**2 / (2 * (n - 1))
    margin = t * np.sqrt(1 / n + (1 + lean) * z**2 / (2 * (n - 1)))
    return estimate + std * (z * lean - margin), estimate + std * (z * lean + margin)


@dataclass(frozen=True, repr=False)
class Mean(ColumnStatistic):
    """The mean of a column. For a column of zeros and ones, that is a proportion.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.
    weights : name or number, optional
        A column of weights, 0 or more, as in R's ``weighted.mean``. These are sampling weights: a
        row with the weight 10 is still resampled as one row, and not as ten.
    missing : {"raise", "drop"}
        "raise" refuses missing values. "drop" leaves the incomplete rows out of this statistic, as
        R's ``na.rm = TRUE`` does. Other statistics still use those rows.
    subset : str, optional
        A condition on each row, such as ``"arm == 0"``, written as in R or in Python. All rows are
        resampled, and the statistic uses those that meet it. The condition runs as code, so never
        take one from a file that you do not trust.

    Returns
    -------
    callable
        From a data set to a float.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.stats.Mean("x")({"x": [1, 2, 6]})
    3.0
    >>> visits = {"x": [1, None, 6], "w": [4, 2, 1]}
    >>> ai.stats.Mean("x", weights="w", missing="drop")(visits)
    2.0
    >>> ai.stats.Mean("x", subset="arm == 0")({"x": [1, 2, 6], "arm": [0, 0, 1]})
    1.5
    """

    weights: Hashable = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weights is not None:
            check_names_a_column(self.weights, "weights", "weights")

    def _read(self, data: Data) -> list[tuple[Hashable, Floats]]:
        if self.weights is None:
            return super()._read(data)
        weights = data.column(self.weights)
        if (weights < 0).any():
            raise InputError(
                f"The weights in {data.name_of(self.weights)} are negative at "
                f"{positions(weights < 0)}. Give weights of 0 or more."
            )
        return [*super()._read(data), (self.weights, weights)]

    def _rows_used(self, data: Data) -> Flags:
        if self.weights is None:
            return self._complete(data)
        return self._complete(data) & (data.column(self.weights) > 0)

    def _evaluate(self, batch: Batch) -> Evaluated:
        values, counted = self._drawn(batch)
        if self.weights is None:
            return Evaluated(mean(values, counted))
        weights = batch.values(self.weights)
        return Evaluated(ratio(mean(weights * values, counted), mean(weights, counted)))

    def _influence(self, data: Data) -> Influence:
        weights = None if self.weights is None else data.column(self.weights)
        return self._influence_of_mean(data, data.column(self.col)[:, None], weights)

    def _traits(self, data: Data) -> Traits:
        used = self._rows_used(data)
        values = data.column(self.col)[used]
        if not (values.size and ((values == 0) | (values == 1)).all()):
            return Traits()
        share = Traits(is_share=True, events=(self.col,))
        if self.weights is None:
            return share
        weights = data.column(self.weights)[used]
        # Kish's effective sample size.
        return share._replace(n_trials=1 / float(np.sum((weights / weights.sum()) ** 2)))

    def _check_identified(self, data: Data) -> None:
        if not self._rows_used(data).any():
            raise NotIdentifiedError(f"{self!r} has no value: every weight is 0.")


@dataclass(frozen=True, repr=False)
class Std(ColumnStatistic):
    """The standard deviation of a column, with divisor n - 1 as in R's ``sd``.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.
    missing, subset
        As for `Mean`.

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
        return Evaluated(mean_and_std(*self._drawn(batch))[1])

    def _influence(self, data: Data) -> Influence:
        x, used = data.column(self.col), self._complete(data)
        return _influence_of_normal_quantile(x, used, 0, np.ones(1))

    def _check_identified(self, data: Data) -> None:
        raise _too_few_for_a_spread(self)

    def _traits(self, data: Data) -> Traits:
        values = self._present(data)
        by_chance = _SKEWNESS_STD_ERRORS * np.sqrt(6 / values.size)
        is_skewed = abs(skewness(values)) > max(_STRONG_SKEWNESS, by_chance)
        if is_skewed and values.size < _ROWS_THAT_SHOW_A_TAIL:
            doubt = "the spread of skewed data depends on rare large values that a sample may lack"
            return Traits(doubts=(doubt,))
        return Traits()


@dataclass(frozen=True, repr=False)
class Median(ColumnStatistic):
    """The median of a column.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.
    missing, subset
        As for `Mean`.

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
        return Evaluated(quantile(*self._drawn(batch), 0.5))

    def _traits(self, data: Data) -> Traits:
        return quantile_traits(self._present(data), self._complete(data), 0.5)


@dataclass(frozen=True, repr=False)
class Quantile(ColumnStatistic):
    """The `p`-quantile of a column by R's default rule, type 7.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.
    p : float or list
        From 0 to 1.
    missing, subset
        As for `Mean`.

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
        found = [quantile(*self._drawn(batch), p) for p in np.atleast_1d(self.p)]
        return Evaluated(per_level(self.p, found))

    def _traits(self, data: Data) -> Traits:
        return quantile_traits(self._present(data), self._complete(data), self.p)


@dataclass(frozen=True, repr=False)
class NormalQuantile(ColumnStatistic):
    """The `p`-quantile of the normal distribution that has a column's mean and standard deviation.

    In R, it is ``qnorm(p, mean(x), sd(x))``.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.
    p : float or list
        Strictly between 0 and 1.
    missing, subset
        As for `Mean`.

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
        centre, std = mean_and_std(*self._drawn(batch))
        found = [centre + z * std for z in ndtri(np.atleast_1d(self.p))]
        return Evaluated(per_level(self.p, found))

    def _check_identified(self, data: Data) -> None:
        raise _too_few_for_a_spread(self)

    def _influence(self, data: Data) -> Influence:
        x, used = data.column(self.col), self._complete(data)
        return _influence_of_normal_quantile(x, used, 1, ndtri(np.atleast_1d(self.p)))

    def _traits(self, data: Data) -> Traits:
        x, z = self._present(data), ndtri(np.atleast_1d(self.p))
        if not (variance := x.var()):
            return Traits()
        # A column need not be normal for its mean and spread to be of use. So the limits are scaled
        # to its own standard error, as far as that differs by more than chance.
        squares = (self._influence(data).values ** 2).sum(axis=0)
        excess = squares * x.size / (1 + z**2 / 2) / variance - 1
        by_chance = (6 * z**2 + 1.5 * z**4) / (1 + z**2 / 2) ** 2 / x.size
        scale = np.sqrt(1 + np.maximum(excess**2 - by_chance, 0) / np.where(excess, excess, 1))
        std = x.std(ddof=1)
        limits = partial(_normal_limits, x.mean() + z * std, scale * std, z, x.size)
        return Traits(likelihood_limits=limits)


@dataclass(frozen=True, repr=False)
class ECDF(ColumnStatistic):
    """The share of a column at or below each of `points`.

    Parameters
    ----------
    col : name, number or None
        The column; None for a vector or a Series.
    points : float or list
        The values at which to evaluate the empirical distribution function.
    missing, subset
        As for `Mean`.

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
        values, counted = self._drawn(batch)
        shares = [mean(values <= point, counted) for point in np.atleast_1d(self.points)]
        return Evaluated(per_level(self.points, shares))

    def _influence(self, data: Data) -> Influence:
        is_below = data.column(self.col)[:, None] <= np.atleast_1d(self.points)
        return self._influence_of_mean(data, 1.0 * is_below, None)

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
        A value equal to it does not count as above.
    missing, subset
        As for `Mean`.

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
        values, counted = self._drawn(batch)
        return Evaluated(mean(values > self.threshold, counted))

    def _influence(self, data: Data) -> Influence:
        is_above = data.column(self.col)[:, None] > self.threshold
        return self._influence_of_mean(data, 1.0 * is_above, None)

    def _traits(self, data: Data) -> Traits:
        return Traits(is_share=True)
