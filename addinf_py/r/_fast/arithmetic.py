"""Numbers with a bound on how far R's may lie from them, and arithmetic that carries it along."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from addinf_py._inputs import Floats
from addinf_py._resampling.rstream import R_INTEGER_MAX

# What a sum, a factorisation or a special function may lose, relative to the size of its terms.
ROUNDING = 4 * np.finfo(float).eps

# read-numbers.R has the same list.
FUNCTIONS: dict[str, Callable[..., Floats]] = {
    "+": lambda first, second=0: first + second,
    "-": lambda first, second=None: -first if second is None else first - second,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "exp": np.exp,
    "expm1": np.expm1,
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "tanh": np.tanh,
    "atanh": np.arctanh,
    "qnorm": special.ndtri,
    "pnorm": special.ndtr,
    "qlogis": special.logit,
    "plogis": special.expit,
}
_KEEP_INTEGERS = ("+", "-", "*")


class Bounded(NamedTuple):
    """An entry per resample. Where either is not finite, the resample is R's to evaluate."""

    value: Floats
    error: Floats


def applied(name: str, arguments: list[Bounded]) -> Bounded:
    result = carried_through(FUNCTIONS[name], arguments)
    return unless_overflowing(result) if name in _KEEP_INTEGERS else result


def carried_through(function: Callable[..., Floats], arguments: list[Bounded]) -> Bounded:
    """Moves each argument to both ends of its range, which also finds a pole or a domain's edge."""
    values = [argument.value for argument in arguments]
    result = function(*values)
    error = ROUNDING * np.abs(result)
    for place, (value, margin) in enumerate(arguments):
        low, high = (
            function(*values[:place], end, *values[place + 1 :])
            for end in (value - margin, value + margin)
        )
        error = error + np.maximum(np.abs(low - result), np.abs(high - result))
    return Bounded(result, error)


def unless_overflowing(number: Bounded) -> Bounded:
    """R may hold a whole number as an integer, and then warns beyond 32 bits."""
    overflows = (np.abs(number.value) > R_INTEGER_MAX) & (number.value % 1 == 0)
    return Bounded(np.where(overflows, np.nan, number.value), number.error)
