"""`kaplan_meier`: from a user's columns to their curve."""

from __future__ import annotations

from typing import Any

from addinf_py._censoring.curve import KaplanMeierCurve
from addinf_py._censoring.observations import as_observations

__all__ = ["KaplanMeierCurve", "kaplan_meier"]


def kaplan_meier(
    values: Any,
    *,
    censored: Any = None,
    side: str = "right",
    upper: Any = None,
    entry: Any = None,
    weights: Any = None,
    at_least: bool = False,
) -> KaplanMeierCurve:
    """Estimate a distribution from censored values, without assuming its shape.

    Right-censored values give the Kaplan-Meier curve, which is Volf's equation (1). Left-censored
    values give the same curve, built from the largest value down. Intervals give Turnbull's
    estimate. The curve says nothing outside the recorded values; `unconstrain` can extrapolate.

    Parameters
    ----------
    values : vector, or scipy.stats.CensoredData
        The recorded values. For a censored row, give its limit. Values whose relative difference
        is below 1e-12 count as equal.
    censored : vector of bool, optional
        True where the recorded value is only a limit. This is the opposite of R's status.
    side : {"right", "left"}
        Whether a censored value is above its limit, or below it, as with a detection limit.
    upper : vector, optional
        For intervals, in place of `censored`. Each true value is above `values` and at most
        `upper`. Equal bounds mark an exact value, and ``-np.inf`` or ``np.inf`` an open end.
    entry : vector or float, optional
        For delayed entry: the point at which each row came under observation. A row with a value
        at or below its entry would not have been in the data.
    weights : vector, optional
        How many observations each row stands for.
    at_least : bool
        Whether a censored value may also equal its limit. Set it for sell-outs in whole units,
        where demand was the recorded sale or more.

    Returns
    -------
    KaplanMeierCurve
        The estimated distribution, with its quantiles and their confidence intervals.

    References
    ----------
    Kaplan and Meier (1958). Nonparametric estimation from incomplete observations. Journal of the
    American Statistical Association 53, 457-481.

    Turnbull (1976). The empirical distribution function with arbitrarily grouped, censored and
    truncated data. Journal of the Royal Statistical Society B 38, 290-295.

    Volf (2018). On quantile optimization problem based on information from censored data.
    Kybernetika 54. doi:10.14736/kyb-2018-6-1156.

    Examples
    --------
    >>> import addinf_py as ai
    >>> sales, sold_out = [5, 5, 9], [False, True, False]
    >>> round(ai.kaplan_meier(sales, censored=sold_out).sf(5), 3)
    0.667
    >>> ai.kaplan_meier(sales, censored=sold_out, at_least=True).sf(5)
    0.5
    >>> ai.kaplan_meier([2, 3, 5, 8], censored=[True, False, False, False], side="left").cdf(2)
    0.25
    """
    observations = as_observations(
        values,
        censored=censored,
        side=side,
        upper=upper,
        entry=entry,
        weights=weights,
        at_least=at_least,
    )
    return KaplanMeierCurve(observations)
