"""The Kaplan-Meier curve and what can be read from it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from addinf_py import _plots
from addinf_py._censoring import product_limit as pl
from addinf_py._censoring.density import kernel_density, silverman_bandwidth
from addinf_py._errors import NotIdentifiedError, collected_warnings, warn
from addinf_py._inputs import (
    Flags,
    Floats,
    as_censored_sample,
    as_choice,
    as_points,
    as_positive,
    as_probabilities,
    as_probability,
    as_switch,
    unwrap,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def kaplan_meier(values: Any, *, censored: Any = None, at_least: bool = False) -> KaplanMeierCurve:
    """Estimate a distribution from right-censored values: Volf's equation (1), with ties.

    Parameters
    ----------
    values : vector
        The recorded values. Those within 1e-12 of each other, relatively, are tied.
    censored : vector of bool, optional
        True where the real value is above the recorded one. This is the opposite of R's status.
    at_least : bool
        Read a censored value as "this value or above": a sell-out in whole units.

    Returns
    -------
    KaplanMeierCurve
        The estimated distribution, with its quantiles and their limits.

    References
    ----------
    Kaplan and Meier (1958). Nonparametric estimation from incomplete observations. Journal of the
    American Statistical Association 53, 457-481.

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
    """
    return KaplanMeierCurve(*as_censored_sample(values, censored), as_switch(at_least, "at_least"))


class KaplanMeierCurve:
    """What `kaplan_meier` returns. Methods take a number or an array, and give the same.

    Attributes
    ----------
    n, n_censored : int
    largest_value : float
        As recorded.
    tail_mass : float
        The probability that lies beyond the last observation, where the data cannot place it.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.kaplan_meier([10, 20, 30, 40], censored=[0, 0, 1, 1])
    <Kaplan-Meier curve: 4 values, 2 censored, reaching 0.5 at 40>
    """

    def __init__(self, values: Floats, censored: Flags, at_least: bool) -> None:
        rising = np.sort(values)
        starts = np.flatnonzero(pl.starts_of_ties(rising))
        self._values = rising[starts]
        # Sorted keys are found several times as fast in a long array.
        place = np.searchsorted(self._values, np.sort(values[censored]), side="right") - 1
        self._censored = np.bincount(place, minlength=starts.size)
        self._events = np.diff(starts, append=values.size) - self._censored
        self._at_risk, self._survival = pl.product_limit(self._events, self._censored, at_least)
        self._at_least = at_least
        self.n, self.n_censored = values.size, place.size
        self.tail_mass, self.largest_value = float(self._survival[-1]), float(self._values[-1])

    def __repr__(self) -> str:
        return (
            f"<Kaplan-Meier curve: {self.n} values, {self.n_censored} censored, reaching "
            f"{1 - self.tail_mass:.4g} at {self.largest_value:g}>"
        )

    def sf(self, x: Any) -> Any:
        """P(value > x). Past a censored last observation it keeps its level, with a warning.

        Returns
        -------
        float or array
            Shaped like `x`.

        Examples
        --------
        >>> kaplan_meier([10, 20, 30, 40]).sf([5, 10, 25]).tolist()
        [1.0, 0.75, 0.5]
        """
        return unwrap(np.r_[1.0, self._survival][self._steps_taken(x)])

    def cdf(self, x: Any) -> Any:
        """P(value <= x).

        Returns
        -------
        float or array
            Shaped like `x`.

        Examples
        --------
        >>> kaplan_meier([10, 20, 30, 40]).cdf(10)
        0.25
        """
        return 1 - self.sf(x)

    def sf_interval(
        self, x: Any, level: float = 0.95, transform: str = "log-log"
    ) -> tuple[Any, Any]:
        """Pointwise limits for `sf`, from Greenwood's variance.

        `transform` is "plain", "log" or "log-log". As in R, limits are NaN where survival is 0,
        and for "log-log" where it is 1.

        Returns
        -------
        low, high : float or array
            Each shaped like `x`.

        Examples
        --------
        >>> np.round(kaplan_meier([10, 20, 30, 40]).sf_interval(20, transform="plain"), 2).tolist()
        [0.01, 0.99]
        """
        steps = self._steps_taken(x)
        survival, greenwood = np.r_[1.0, self._survival], np.r_[0.0, self._greenwood]
        low, high = _limits(survival[steps], greenwood[steps], level, transform)
        return unwrap(low), unwrap(high)

    def cdf_interval(
        self, x: Any, level: float = 0.95, transform: str = "log-log"
    ) -> tuple[Any, Any]:
        """Pointwise limits for `cdf`; see `sf_interval`.

        Returns
        -------
        low, high : float or array
            Each shaped like `x`.

        Examples
        --------
        >>> np.round(kaplan_meier([10, 20, 30, 40]).cdf_interval(20), 2).tolist()
        [0.16, 0.94]
        """
        low, high = self.sf_interval(x, level, transform)
        return 1 - high, 1 - low

    def quantile(self, p: Any, rule: str = "lower") -> Any:
        """The `p`-quantile; NaN with a warning where the curve stops short of `p`.

        Where the curve is flat at `p`, "lower" takes the start of the stretch (Volf's rule) and
        "midpoint" its middle (R's ``quantile.survfit``).

        Returns
        -------
        float or array
            Shaped like `p`.

        Examples
        --------
        >>> curve = kaplan_meier([10, 20, 30, 40])
        >>> curve.quantile(0.5), curve.quantile(0.5, rule="midpoint")
        (20.0, 25.0)
        """
        p = as_probabilities(p, "p", one=True)
        quantile = self._quantile(p, rule)
        if np.isnan(quantile).any():
            warn(str(_unreached(self, p[np.isnan(quantile)].min())))
        return unwrap(quantile)

    def quantile_interval(
        self, p: Any, level: float = 0.95, transform: str = "log-log", rule: str = "lower"
    ) -> tuple[Any, Any]:
        """Where the pointwise limits reach `p`, as in R. NaN is a limit that they never reach.

        Returns
        -------
        low, high : float or array
            Each shaped like `p`.

        References
        ----------
        Brookmeyer and Crowley (1982). A confidence interval for the median survival time.
        Biometrics 38, 29-41.

        Examples
        --------
        >>> kaplan_meier(range(1, 11)).quantile_interval(0.5)
        (1.0, 8.0)
        """
        p = as_probabilities(p, "p", one=True)
        ends = []
        for limit in _limits(self._survival, self._greenwood, level, transform):
            # A limit can turn back as the risk set thins. R then goes by level, not by value.
            known = limit < 1
            levels, first = np.unique(1 - limit[known], return_index=True)
            flat_end = np.nan if np.isnan(limit[-1]) else self.largest_value
            values = self._values[known][first]
            ends.append(unwrap(pl.first_reaching(values, levels, p, _midpoint_to(rule, flat_end))))
        return ends[0], ends[1]

    def quantile_std_error(self, p: Any, *, bandwidth: float | None = None) -> Any:
        """The standard error of `quantile`: the root of Volf's equation (4).

        The density is a Gaussian kernel estimate on the curve's jumps, by default with
        Silverman's bandwidth. It assumes continuous values; for counts use `quantile_interval`.

        Returns
        -------
        float or array
            Shaped like `p`.

        Examples
        --------
        >>> round(kaplan_meier(range(1, 101)).quantile_std_error(0.5), 1)
        5.0
        """
        p = as_probabilities(p, "p")
        quantile = np.asarray(self.quantile(p))
        if np.isnan(quantile).all():
            return unwrap(quantile)
        points, masses = self._jumps
        if bandwidth is not None:
            bandwidth = as_positive(bandwidth, "bandwidth")
        elif points.size > 1:
            bandwidth = silverman_bandwidth(points, masses, self.n - self.n_censored)
        else:
            warn("One distinct observed value gives no density, so the standard error is NaN.")
            return unwrap(quantile * np.nan)
        c_n = self._volf_c[np.searchsorted(self._values, quantile, side="right") - 1]
        density = kernel_density(quantile, points, masses, bandwidth)
        return unwrap((1 - p) * np.sqrt(c_n / self.n) / density)

    @property
    def table(self) -> pd.DataFrame:
        """A DataFrame with a row per distinct value.

        ``std_error`` is Greenwood's, ``lower`` and ``upper`` are the 95% log-log limits of
        ``survival``, and ``c_n`` is Volf's C_N.

        >>> kaplan_meier([5, 5, 9], censored=[0, 1, 0]).table.iloc[:, :5].round(3)
           value  n_at_risk  n_events  n_censored  survival
        0    5.0          3         1           1     0.667
        1    9.0          1         1           0     0.000
        """
        lower, upper = _limits(self._survival, self._greenwood, 0.95, "log-log")
        return pd.DataFrame(
            {
                "value": self._values,
                "n_at_risk": self._at_risk,
                "n_events": self._events,
                "n_censored": self._censored,
                "survival": self._survival,
                "cdf": 1 - self._survival,
                "std_error": self._survival * np.sqrt(self._greenwood),
                "lower": lower,
                "upper": upper,
                "c_n": self._volf_c,
            }
        )

    def plot(
        self, ax: Axes | None = None, *, level: float = 0.95, transform: str = "log-log"
    ) -> Axes:
        """Draw the CDF with its pointwise band.

        Returns
        -------
        matplotlib.axes.Axes
            `ax`, or that of a new figure.

        Examples
        --------
        >>> ax = kaplan_meier([10, 20, 30, 40], censored=[0, 1, 0, 0]).plot()
        """
        low, high = _limits(self._survival, self._greenwood, level, transform)
        band = (1 - high, 1 - low, level)
        return _plots.curve(ax, self._values, 1 - self._survival, self._censored > 0, band)

    @cached_property
    def _greenwood(self) -> Floats:
        return pl.greenwood_sum(self._at_risk, self._events)

    @cached_property
    def _volf_c(self) -> Floats:
        return pl.volf_c(self._at_risk, self._events, self.n)

    @cached_property
    def _jumps(self) -> tuple[Floats, Floats]:
        """The observed values and their probabilities."""
        observed = self._events > 0
        return self._values[observed], -np.diff(self._survival[observed], prepend=1)

    def _quantile(self, p: Any, rule: str = "lower") -> Any:
        observed = np.flatnonzero(self._events)
        levels = 1 - self._survival[observed]
        return pl.first_reaching(
            self._values[observed], levels, p, _midpoint_to(rule, self.largest_value)
        )

    def _steps_taken(self, x: Any) -> Any:
        """How many of the distinct values lie at or below each x."""
        x = as_points(x, "x")
        # A sell-out at the last value leaves open whether demand stopped right there.
        slack = pl.TIE_TOLERANCE * abs(self.largest_value)
        if self._at_least:
            beyond = x >= self.largest_value - slack
        else:
            beyond = x > self.largest_value + slack
        if self.tail_mass > 0 and beyond.any():
            warn(
                f"From the last observation, {self.largest_value:.12g}, on, the curve is not "
                f"identified: {self.tail_mass:.4g} of the probability lies somewhere there. It is "
                "held level."
            )
        return np.searchsorted(self._values, x * (1 + pl.TIE_TOLERANCE * np.sign(x)), side="right")


def required_quantile(curve: KaplanMeierCurve, p: float) -> float:
    """Raises `NotIdentifiedError` where `curve.quantile` would warn."""
    with collected_warnings():
        quantile = float(curve.quantile(p))
    if np.isnan(quantile):
        raise _unreached(curve, p)
    return quantile


def _unreached(curve: KaplanMeierCurve, p: float) -> NotIdentifiedError:
    return NotIdentifiedError(
        f"The curve reaches only {1 - curve.tail_mass:.4g}, short of {p:.4g}, so that quantile "
        f"is not identified; it is at least {curve.largest_value:.12g}. Stock more for a while, or "
        "fit a family to extrapolate.",
        curve.largest_value,
    )


def _limits(survival: Any, greenwood: Any, level: float, transform: str) -> tuple[Floats, Floats]:
    transform = as_choice(transform, "transform", pl.TRANSFORMS)
    return pl.survival_limits(survival, greenwood, as_probability(level, "level"), transform)


def _midpoint_to(rule: str, end: float) -> float | None:
    return end if as_choice(rule, "rule", ("lower", "midpoint")) == "midpoint" else None
