"""The Kaplan-Meier curve and what can be read from it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from addinf_py import _plots
from addinf_py._censoring import product_limit as pl
from addinf_py._censoring.density import kernel_density, silverman_bandwidth
from addinf_py._censoring.extent import Extent
from addinf_py._censoring.limits import ProductLimits, ReversedLimits, TurnbullLimits
from addinf_py._censoring.observations import Observations
from addinf_py._censoring.risk_sets import Reversed, estimator_of
from addinf_py._censoring.steps import just_above
from addinf_py._errors import collected_warnings, warn
from addinf_py._inputs import (
    Flags,
    Floats,
    as_choice,
    as_points,
    as_positive,
    as_probabilities,
    as_probability,
    unwrap,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class KaplanMeierCurve:
    """A distribution estimated by `kaplan_meier`, as a curve of steps.

    Its methods take a number or an array, and return a result of the same shape.

    Attributes
    ----------
    n, n_censored : int
        The number of observations, and how many of them are censored.
    smallest_value, largest_value : float
        The extremes of the recorded values and limits.
    head_mass, tail_mass : float
        The probability that lies somewhere below `smallest_value`, and somewhere beyond
        `largest_value`. Each is 0 unless that end of the data is censored.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.kaplan_meier([10, 20, 30, 40], censored=[0, 0, 1, 1])
    <Kaplan-Meier curve: 4 values, 2 censored, reaching 0.5 at 40>
    """

    def __init__(
        self, values: Observations | Floats, censored: Flags | None = None, at_least: bool = False
    ) -> None:
        if not isinstance(values, Observations):
            values = Observations.checked(values, censored=censored, at_least=at_least)
        rows = values.counted()
        estimator = estimator_of(rows)
        self._steps = steps = estimator.steps()
        self._values, self._survival = steps.values, steps.survival
        self.n, self.n_censored = _count(rows.weights.sum()), _count(rows.weights @ ~rows.is_exact)
        self.head_mass, self.tail_mass = float(1 - steps.survival[0]), float(steps.survival[-1])
        bounds = steps.values if steps.spans is None else rows.finite_bounds
        self.smallest_value, self.largest_value = float(bounds.min()), float(bounds.max())
        self._extent = Extent(
            smallest=self.smallest_value,
            largest=self.largest_value,
            head_mass=self.head_mass,
            tail_mass=self.tail_mass,
            tail_includes_largest=rows.includes_lower,
        )
        self._limits = ProductLimits(steps, self.n)
        if isinstance(estimator, Reversed):
            self._limits = ReversedLimits(steps, estimator.mirror.steps(), self.n)
        elif steps.spans is not None:
            self._limits = TurnbullLimits(steps, steps.spans, self.n)
        if steps.break_at is not None:
            warn(
                f"Nobody is left at risk at {steps.break_at:.12g}, although rows enter later. The "
                "curve beyond that gap is not reliable. To start the curve after the gap, keep "
                f"only the rows that last beyond {steps.break_at:.12g}, and raise any earlier "
                "entry to that value.",
                casts_doubt=True,
            )

    def __repr__(self) -> str:
        head = f"from {self.head_mass:.4g} at {self.smallest_value:g}, " if self.head_mass else ""
        return (
            f"<{self._name} curve: {self.n} values, {self.n_censored} censored, {head}reaching "
            f"{1 - self.tail_mass:.4g} at {self.largest_value:g}>"
        )

    @property
    def _name(self) -> str:
        return "Kaplan-Meier" if self._steps.spans is None else "Turnbull"

    def sf(self, x: Any) -> Any:
        """The survival function: the probability of a value above `x`.

        Beyond a censored end of the data, it returns the curve's level at that end, and warns.

        Returns
        -------
        float or array
            Shaped like `x`.

        Examples
        --------
        >>> import addinf_py as ai
        >>> ai.kaplan_meier([10, 20, 30, 40]).sf([5, 10, 25]).tolist()
        [1.0, 0.75, 0.5]
        """
        steps_taken = np.searchsorted(self._values, just_above(self._points(x)), side="right")
        return unwrap(self._survival[steps_taken])

    def cdf(self, x: Any) -> Any:
        """The cumulative distribution function: the probability of a value of at most `x`.

        Returns
        -------
        float or array
            Shaped like `x`.

        Examples
        --------
        >>> import addinf_py as ai
        >>> ai.kaplan_meier([10, 20, 30, 40]).cdf(10)
        0.25
        """
        return 1 - self.sf(x)

    def sf_interval(
        self, x: Any, level: float = 0.95, transform: str = "log-log"
    ) -> tuple[Any, Any]:
        """The confidence interval of `sf` at each `x`, from Greenwood's variance.

        `transform` is "plain", "log" or "log-log". As in R, the limits are NaN where survival is
        0, and with "log-log" also where survival is 1. Under left censoring, the transform and
        that rule apply to `cdf` instead. For Turnbull's estimate, the variance comes from the
        observed information.

        Returns
        -------
        low, high : float or array
            Each shaped like `x`.

        Examples
        --------
        >>> import addinf_py as ai
        >>> curve = ai.kaplan_meier([10, 20, 30, 40])
        >>> [round(limit, 2) for limit in curve.sf_interval(20, transform="plain")]
        [0.01, 0.99]
        """
        low, high = self._limits.at(self._points(x), *_checked(level, transform))
        return unwrap(low), unwrap(high)

    def cdf_interval(
        self, x: Any, level: float = 0.95, transform: str = "log-log"
    ) -> tuple[Any, Any]:
        """The confidence interval of `cdf` at each `x`. The options are those of `sf_interval`.

        Returns
        -------
        low, high : float or array
            Each shaped like `x`.

        Examples
        --------
        >>> import addinf_py as ai
        >>> [round(limit, 2) for limit in ai.kaplan_meier([10, 20, 30, 40]).cdf_interval(20)]
        [0.16, 0.94]
        """
        low, high = self.sf_interval(x, level, transform)
        return 1 - high, 1 - low

    def confidence_band(self, level: float = 0.95) -> pd.DataFrame:
        """Limits that contain the whole true survival curve, with the probability `level`.

        Use the band to judge the curve's shape within the recorded values. It is wider than
        `sf_interval`, which is meant for one value at a time. It is Hall and Wellner's band, which
        without censoring is Kolmogorov's. For Turnbull's estimate it is Bonferroni's band, and
        applies only at the listed values, which lie between the steps.

        Returns
        -------
        DataFrame
            ``value``, ``survival``, ``lower`` and ``upper``. Each row applies up to the next value.

        References
        ----------
        Hall and Wellner (1980). Confidence bands for a survival curve from censored data.
        Biometrika 67, 133-143.

        Examples
        --------
        >>> import addinf_py as ai
        >>> ai.kaplan_meier(range(1, 101)).confidence_band().iloc[49].round(3).tolist()
        [50.0, 0.5, 0.364, 0.636]
        """
        values, low, high = self._limits.band(as_probability(level, "level"))
        columns = {"survival": self._survival[1:], "lower": low[1:], "upper": high[1:]}
        return pd.DataFrame({"value": values, **columns})

    def quantile(self, p: Any, rule: str = "lower") -> Any:
        """The `p`-quantile; NaN with a warning where it lies outside the recorded values.

        Where the curve is flat at `p`, "lower" takes the start of the stretch (Volf's rule) and
        "midpoint" its middle (R's ``quantile.survfit``).

        Returns
        -------
        float or array
            Shaped like `p`.

        Examples
        --------
        >>> import addinf_py as ai
        >>> curve = ai.kaplan_meier([10, 20, 30, 40])
        >>> curve.quantile(0.5), curve.quantile(0.5, rule="midpoint")
        (20.0, 25.0)
        """
        p = as_probabilities(p, "p", one=True)
        quantile = self._quantile(p, rule)
        if np.isnan(quantile).any():
            warn(str(self._extent.quantile_error(p[np.isnan(quantile)].min())))
        return unwrap(quantile)

    def quantile_interval(
        self, p: Any, level: float = 0.95, transform: str = "log-log", rule: str = "lower"
    ) -> tuple[Any, Any]:
        """The confidence interval of the `p`-quantile, as R's ``quantile.survfit`` gives it.

        Its ends are the values at which the limits of `cdf_interval` reach `p`. An end is NaN if
        the data do not bound the quantile on that side. For Turnbull's estimate, an end that falls
        inside a step's interval moves outwards to the edge of that interval.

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
        >>> import addinf_py as ai
        >>> ai.kaplan_meier(range(1, 11)).quantile_interval(0.5)
        (1.0, 8.0)
        """
        p = as_probabilities(p, "p", one=True)
        low, high = self._limits.of_quantile(p, *_checked(level, transform), _is_midpoint(rule))
        return unwrap(low), unwrap(high)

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
        >>> import addinf_py as ai
        >>> round(ai.kaplan_meier(range(1, 101)).quantile_std_error(0.5), 1)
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
            bandwidth = silverman_bandwidth(points, masses, self._steps.events.sum())
        else:
            warn(
                "The standard error is NaN, because a single distinct uncensored value gives no "
                "density. Use quantile_interval, or give bandwidth=."
            )
            return unwrap(quantile * np.nan)
        c_n = self._volf_c[np.searchsorted(self._values, quantile, side="right") - 1]
        density = kernel_density(quantile, points, masses, bandwidth)
        return unwrap(self._limits.share_beyond(p) * np.sqrt(c_n / self.n) / density)

    @property
    def table(self) -> pd.DataFrame:
        """A DataFrame with a row per distinct value.

        ``n_at_risk`` counts the rows under observation at the ``value``. ``n_events`` and
        ``n_censored`` count the exact and the censored values there. ``std_error`` is Greenwood's
        standard error of ``survival``, and ``lower`` and ``upper`` are its 95% log-log limits.
        ``c_n`` is Volf's variance function C_N.

        Turnbull's estimate has a row per step, which may lie anywhere from ``start`` to ``end``.
        Its counts are expected numbers, and need not be whole.

        >>> import addinf_py as ai
        >>> ai.kaplan_meier([5, 5, 9], censored=[0, 1, 0]).table.iloc[:, :5].round(3)
           value  n_at_risk  n_events  n_censored  survival
        0    5.0          3         1           1     0.667
        1    9.0          1         1           0     0.000
        """
        steps, survival = self._steps, self._survival[1:]
        lower, upper = self._limits.pointwise(0.95, "log-log")
        counts: dict[str, Any] = {
            "n_at_risk": steps.at_risk,
            "n_events": steps.events,
            "n_censored": steps.censored,
        }
        if steps.spans is None and not any((each % 1).any() for each in counts.values()):
            counts = {name: each.astype(np.int64) for name, each in counts.items()}
        return pd.DataFrame(
            {
                "value": self._values,
                **counts,
                "survival": survival,
                "cdf": 1 - survival,
                "std_error": self._limits.std_error()[1:],
                "lower": lower[1:],
                "upper": upper[1:],
                "c_n": self._volf_c,
                **dict(zip(("start", "end"), steps.spans or (), strict=False)),
            }
        )

    def plot(
        self, ax: Axes | None = None, *, level: float = 0.95, transform: str = "log-log"
    ) -> Axes:
        """Draw the cumulative distribution function, with its pointwise confidence limits.

        Returns
        -------
        matplotlib.axes.Axes
            `ax`, or that of a new figure.

        Examples
        --------
        >>> import addinf_py as ai
        >>> ax = ai.kaplan_meier([10, 20, 30, 40], censored=[0, 1, 0, 0]).plot()
        """
        low, high = self._limits.pointwise(*_checked(level, transform))
        band = (1 - high[1:], 1 - low[1:], level)
        cdf, is_censored = 1 - self._survival, self._steps.censored > 0
        return _plots.curve(ax, self._name, self._values, cdf, is_censored, band)

    @cached_property
    def _volf_c(self) -> Floats:
        return self._limits.volf_c()

    @cached_property
    def _jumps(self) -> tuple[Floats, Floats]:
        """The observed values and their probabilities."""
        masses = -np.diff(self._survival)
        observed = (self._steps.events > 0) & (masses > 0)
        return self._values[observed], masses[observed]

    def _quantile(self, p: Any, rule: str = "lower") -> Any:
        observed = np.flatnonzero(self._steps.events)
        levels = 1 - self._survival[observed + 1]
        flat_end = self.largest_value if _is_midpoint(rule) else None
        quantile = pl.first_reaching(self._values[observed], levels, p, flat_end)
        return np.where(self._extent.is_in_head(p), np.nan, quantile)

    def _points(self, x: Any) -> Any:
        x = as_points(x, "x")
        self._extent.warn_if_outside(x)
        return x


def required_quantile(curve: KaplanMeierCurve, p: float) -> float:
    """Raises `NotIdentifiedError` where `curve.quantile` would warn."""
    with collected_warnings():
        quantile = float(curve.quantile(p))
    if np.isnan(quantile):
        raise curve._extent.quantile_error(p)  # noqa: SLF001
    return quantile


def _count(total: Any) -> Any:
    return float(total) if total % 1 else int(total)


def _checked(level: float, transform: str) -> tuple[float, str]:
    return as_probability(level, "level"), as_choice(transform, "transform", pl.TRANSFORMS)


def _is_midpoint(rule: str) -> bool:
    return as_choice(rule, "rule", ("lower", "midpoint")) == "midpoint"
