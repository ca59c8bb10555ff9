"""An estimate with its standard error, intervals and p-values."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from addinf_py._auxiliary.inference import ALTERNATIVES, Inference
from addinf_py._auxiliary.labels import Spellings, places_or_positions, with_labels
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Floats, as_choice, as_finite, as_probability, show, unwrap
from addinf_py._resampling.statistic import Observed

# The usual significance levels reach to here. Nobody wants a two-sided interval of so low a level.
_LARGEST_USUAL_ALPHA = 0.1


class Estimate:
    """An estimate with its standard error, confidence intervals and p-values.

    Its numbers are floats if the statistic gives one number, and arrays if it gives a vector.

    Attributes
    ----------
    estimate : float or array
        The estimated value of the statistic.
    std_error : float or array
        Its standard error.
    covariance : float or array
        Its variance, or for a vector its covariance matrix.
    labels : list or None
        The names of a vector's components, if the statistic has names for them.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.combine([1, 2, 6], ai.stats.Mean(None), rng=1).baseline.estimate
    3.0
    """

    def __init__(self, inference: Inference, target: Observed, spellings: Spellings) -> None:
        self._spellings = spellings
        self._inference, self._shape = inference, target.value.shape
        self.labels = None if target.labels is None else target.names
        covariance = inference.covariance()
        self.estimate = self._shaped(inference.estimate)
        self.covariance = unwrap(covariance.reshape(self._shape * 2))
        self.std_error = self._shaped(np.sqrt(np.diag(covariance)))

    @property
    def interval_method(self) -> Any:
        """The name of the method behind the confidence interval and the p-value.

        It is "score", "wilson", "woodruff", "likelihood", "simulated", "hall" or "student", and
        does not depend on the level. A vector gives an array of names. The manual describes each
        method under "Interval methods".

        Examples
        --------
        >>> import addinf_py as ai
        >>> ai.combine(ai.datasets.weekly_sales(), ai.stats.Median("A"), rng=1).interval_method
        'woodruff'
        """
        names = [self._inference.method(k).name for k in range(np.size(self.estimate))]
        return np.reshape(names, self._shape) if self._shape else names[0]

    def confidence_interval(
        self, level: float = 0.95, *, alternative: str = "two-sided", method: str | None = None
    ) -> tuple[Any, Any]:
        """The confidence interval. It warns if the data are too few to support one.

        Parameters
        ----------
        level : float
            The confidence level, such as 0.95.
        alternative : {"two-sided", "greater", "less"}
            "greater" gives a lower limit only, and "less" an upper limit only. The other end is
            infinite, or the bound of the statistic, such as 1 for a proportion.
        method : str, optional
            The name of any method that applies to the statistic. The default is `interval_method`.

        Returns
        -------
        low, high : float or array
            The limits, each shaped like `estimate`. They need not be equally far from it.

        Examples
        --------
        >>> import addinf_py as ai
        >>> res = ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), rng=1)
        >>> np.round(res.confidence_interval(), -3).tolist()
        [4000.0, 5000.0]
        """
        low, high = limits_of(self._inference, level, alternative, method)
        if alternative == "two-sided" and (level := float(level)) <= _LARGEST_USUAL_ALPHA:
            warn(
                f"level={level:g} gives a {100 * level:g}% confidence interval. For a "
                f"{100 * (1 - level):g}% interval, give level={1 - level:g}."
            )
        return self._shaped(low), self._shaped(high)

    def p_value(
        self, null: Any = 0, *, alternative: str = "two-sided", method: str | None = None
    ) -> Any:
        """The p-value for the hypothesis that the true value is `null`.

        It always agrees with the confidence interval: it is below 0.05 exactly when the 95%
        interval excludes `null`, and likewise at other levels. It is never below 1e-17 for a
        one-sided test, or twice that for a two-sided one.

        Parameters
        ----------
        null : float, or one for each component
            The value to test. If the statistic is the logarithm of a ratio, 0 tests a ratio of 1.
        alternative : {"two-sided", "greater", "less"}
            "greater" tests whether the true value is above `null`, and "less" whether it is below.
        method : str, optional
            As for `confidence_interval`.

        Returns
        -------
        float or array
            The p-value, shaped like `estimate`.

        Examples
        --------
        >>> import addinf_py as ai
        >>> res = ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), rng=1)
        >>> round(res.p_value(res.confidence_interval(0.9)[0]), 3)
        0.1
        """
        nulls = enumerate(self._nulls(null))
        # The same doubts hold as for the usual interval.
        limits_of(self._inference, 0.95, alternative, method)
        return self._shaped([self._inference.p_value(*each, alternative, method) for each in nulls])

    def __repr__(self) -> str:
        estimate, error = (
            ", ".join(f"{x:.6g}" for x in np.ravel(v)) for v in (self.estimate, self.std_error)
        )
        return f"<{type(self).__name__}: {estimate} with std error {error}>"

    def _nulls(self, null: Any) -> list[float]:
        null = with_labels(null)
        if isinstance(null, pd.Series):
            places = places_or_positions(null.index, self._spellings, "null")
            null = null if places is None else null.iloc[places]
        nulls, size = as_finite(null, "null"), np.size(self.estimate)
        if nulls.shape not in ((), (size,)):
            raise InputError(f"null must be one number, or {size}; got {show(null)}.")
        return list(np.broadcast_to(nulls, size).tolist())

    def _shaped(self, values: Any) -> Any:
        return unwrap(np.reshape(values, self._shape))


def limits_of(
    inference: Inference, level: float, alternative: str = "two-sided", method: str | None = None
) -> tuple[Floats, Floats]:
    """The lower and the upper limits of every component, with one warning for each doubt."""
    alpha = 1 - as_probability(level, "level")
    alternative = as_choice(alternative, "alternative", ALTERNATIVES)
    each = [inference.limits(k, alpha, alternative, method) for k in range(inference.estimate.size)]
    for doubt in dict.fromkeys(doubt for limits in each for doubt in limits.doubts):
        warn(
            f"The {100 * level:g}% interval may miss the true value too often: {doubt}. A reliable "
            "interval needs more data."
        )
    low, high = np.array([(limits.low, limits.high) for limits in each], float).T
    return low, high


def rows_of(inference: Inference, level: float) -> Floats:
    """(estimate, low, high) for each component."""
    return np.column_stack([inference.estimate, *limits_of(inference, level)])
