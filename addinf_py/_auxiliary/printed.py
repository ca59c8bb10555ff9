"""Confidence intervals and ratios, as papers print them."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from addinf_py._errors import InputError
from addinf_py._inputs import Flags, Floats, as_finite, show

# Rounding the value and both limits can make equal sides differ by one in the last digit.
_ROUNDING_IN_DIGITS = 1.5
# Sides that differ by less than this share of the width are as good as equal.
_SLIGHT = 0.02
_FORMS = "(low, high), or for a vector a pair for each value, a dict of pairs or a table"


def split_limits(interval: Any, values: Floats) -> tuple[Any, Any]:
    """The lower limits and the upper ones, with the labels that they came with."""
    if isinstance(interval, Mapping):
        pairs = as_finite(list(interval.values()), "interval")
        interval = pd.DataFrame(pairs, index=pd.Index(list(interval)))
    if isinstance(interval, pd.DataFrame):
        if interval.shape[1] != 2:
            raise InputError(
                f"interval must have two columns, low and high; got {list(interval.columns)}."
            )
        return interval.iloc[:, 0], interval.iloc[:, 1]
    is_pair = isinstance(interval, tuple | list) and len(interval) == 2
    if is_pair and any(isinstance(side, pd.Series | Mapping) for side in interval):
        return interval[0], interval[1]
    limits = as_finite(interval, "interval")
    if limits.shape == (2, 2) and values.size == 2:
        limits = _by_side(limits, values)
    elif limits.shape == (values.size, 2):
        limits = limits.T
    if limits.size != 2 * values.size or len(limits) != 2:
        raise InputError(
            f"interval must be {_FORMS}; got {show(interval)} for {values.size} value(s)."
        )
    return limits[0], limits[1]


def _by_side(limits: Floats, values: Floats) -> Floats:
    """Two by two numbers can be the lows and the highs, or a pair for each value."""
    readings = [x for x in (limits, limits.T) if ((x[0] <= values) & (values <= x[1])).all()]
    if len(readings) < 2 or (limits == limits.T).all():
        return readings[0] if readings else limits
    with np.errstate(invalid="ignore"):
        off_centre = [
            np.fmin(abs(x.mean(axis=0) - values), abs(np.sqrt(x.prod(axis=0)) - values)).sum()
            for x in readings
        ]
    if 2 * min(off_centre) > max(off_centre):
        raise InputError(
            f"interval={show(limits)} can be read as (lows, highs), or as a pair for each value. "
            "Give it as a DataFrame with the columns low and high."
        )
    return readings[int(np.argmin(off_centre))]


class Interval(NamedTuple):
    """On the scale on which it was printed."""

    low: Floats
    value: Floats
    high: Floats

    def std_errors(self, level: float, ratio: bool) -> Floats:
        """Those of a normal interval of this width; for a ratio, those of its logarithm."""
        low, value, high = self
        if (is_outside := (value < low) | (value > high) | (low == high)).any():
            i = int(is_outside.argmax())
            raise InputError(
                f"interval must run from below the value to above it; got {low[i]:g} to "
                f"{high[i]:g} for the value {value[i]:g}. Check that all three are in the same "
                "units. If rounding has made the limits equal, give std_error or variance instead."
            )
        if ratio:
            low, high = logarithm(low, "interval"), logarithm(high, "interval")
        return (high - low) / (2 * ndtri((1 + level) / 2))

    def favours(self, ratio: bool) -> Flags:
        """Where the value is in the middle on a ratio's scale and clearly not on the plain one.

        With `ratio=False`, it is the other way round.
        """
        low, value, high = self
        is_positive = low > 0
        plain = np.abs(low + high - 2 * value)
        as_ratio = 2 * np.abs(np.sqrt(np.where(is_positive, low * high, 0)) - value)
        digits = np.array([last_digit(numbers) for numbers in zip(*self, strict=True)])
        rounding = np.maximum(_ROUNDING_IN_DIGITS * digits, _SLIGHT * (high - low))
        if ratio:
            return is_positive & (plain > np.maximum(as_ratio, rounding))
        # A small lower limit is rounded coarsely for its size, which moves the geometric middle.
        rounding = rounding * np.sqrt(
            np.divide(high, low, out=np.ones_like(low), where=is_positive)
        )
        return is_positive & (as_ratio > plain + rounding)


def last_digit(numbers: tuple[float, ...]) -> float:
    """The unit of the finest digit that any of them shows."""
    exponents = [Decimal(repr(float(x))).normalize().as_tuple().exponent for x in numbers]
    return 10.0 ** min(0, *map(int, exponents))


def logarithm(ratios: Floats, name: str) -> Floats:
    if (ratios <= 0).any():
        raise InputError(
            f"With ratio=True, {name} must be above 0; got {show(ratios)}. If these are already "
            "logarithms, leave out ratio=True. If a ratio was rounded to 0, leave that ratio out."
        )
    return np.log(ratios)
