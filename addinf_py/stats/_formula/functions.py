"""R's functions of numbers and logicals. An underscore in a parameter is a dot in R."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from addinf_py._inputs import Floats
from addinf_py.stats._formula.table import Scope
from addinf_py.stats._formula.tokens import FormulaError
from addinf_py.stats._formula.values import (
    MAX_INTEGER,
    Factor,
    Kind,
    Matrix,
    Numbers,
    Value,
    as_numbers,
    as_scalar,
    common_length,
    logical,
    scalar,
    strings_of,
    text,
)

Option = Value | float


def _mapped(scope: Scope, function: Callable[..., Floats], x: Value, *others: Option) -> Value:
    """Row by row, with a note of where the function is undefined."""
    rest = [scalar(y) if isinstance(y, int | float) else as_numbers(y) for y in others]
    common_length(x, *rest)
    if isinstance(x, Matrix):
        return replace(x, values=function(x.values.T, *(y.values for y in rest)).T)
    values = function(as_numbers(x).values, *(y.values for y in rest))
    if len(values) == scope.table.n_rows:
        was_missing = sum(y.missing for y in (x, *rest))
        scope.undefined = scope.undefined | (np.isnan(values) & (was_missing == 0))
    return Numbers(values)


def _elementary(function: Callable[[Floats], Floats]) -> Callable[..., Value]:
    return lambda scope, x: _mapped(scope, function, x)


def _abs(x: Value) -> Value:
    if isinstance(x, Matrix):
        return replace(x, values=np.abs(x.values))
    return Numbers(np.abs(as_numbers(x).values), max(as_numbers(x).kind, Kind.INTEGER))


def _log(scope: Scope, x: Value, base: Value | None = None) -> Value:
    if base is None:
        return _mapped(scope, np.log, x)

    def to_base(x: Floats, base: Floats) -> Floats:
        # The two common bases are exact at their powers, which matters under `floor`.
        return np.select(
            [base == 10, base == 2], [np.log10(x), np.log2(x)], np.log(x) / np.log(base)
        )

    return _mapped(scope, to_base, x, base)


def _round(scope: Scope, x: Value, digits: Option = 0) -> Value:
    """As from R 4.0 on: to the nearer of the two candidates as doubles, and else to the even."""
    power = 10.0 ** round(as_scalar(digits))

    def rounded(x: Floats) -> Floats:
        size = np.abs(x)
        steps = np.floor(size * power)
        down, up = steps / power, np.ceil(size * power) / power
        is_tie = size - down == up - size
        return np.sign(x) * np.where(
            (size - down < up - size) | (is_tie & (steps % 2 == 0)), down, up
        )

    result = _mapped(scope, rounded, x)
    if isinstance(x, Numbers) and isinstance(result, Numbers):
        return replace(result, kind=max(x.kind, Kind.INTEGER))
    return result


def _tail(lower_tail: Option) -> int:
    return 1 if as_scalar(lower_tail) else -1


def _quantile_of(standard: Callable[[Floats], Floats], sign: int) -> Callable[..., Floats]:
    return lambda p, centre, spread: centre + sign * _positive(spread) * standard(p)


def _probability_of(standard: Callable[[Floats], Floats], sign: int) -> Callable[..., Floats]:
    return lambda q, centre, spread: standard(sign * (q - centre) / _positive(spread))


def _positive(spread: Floats) -> Floats:
    if (spread <= 0).any():
        raise FormulaError("The distribution's spread must be above 0.")
    return spread


def _qnorm(
    scope: Scope, p: Value, mean: Option = 0, sd: Option = 1, lower_tail: Option = 1
) -> Value:
    return _mapped(scope, _quantile_of(special.ndtri, _tail(lower_tail)), p, mean, sd)


def _pnorm(
    scope: Scope, q: Value, mean: Option = 0, sd: Option = 1, lower_tail: Option = 1
) -> Value:
    return _mapped(scope, _probability_of(special.ndtr, _tail(lower_tail)), q, mean, sd)


def _qlogis(scope: Scope, p: Value, location: Option = 0, scale: Option = 1) -> Value:
    return _mapped(scope, _quantile_of(special.logit, 1), p, location, scale)


def _plogis(scope: Scope, q: Value, location: Option = 0, scale: Option = 1) -> Value:
    return _mapped(scope, _probability_of(special.expit, 1), q, location, scale)


def _ifelse(scope: Scope, test: Value, yes: Value, no: Value) -> Value:
    """The result has the kind of the branches that some row takes."""
    if common_length(test, yes, no) != len(test):
        raise FormulaError("Its test has one value, so R would give one value.")
    if any(isinstance(branch, Factor) and not branch.is_text for branch in (yes, no)):
        raise FormulaError("R would take a factor's codes there. Put as.character() around it.")
    condition = as_numbers(test).values
    branches = [(yes, (condition != 0) & ~test.missing), (no, condition == 0)]
    taken = [(branch, rows) for branch, rows in branches if rows.any()]
    if any(isinstance(branch, Factor) for branch, _ in taken):
        strings = np.full(len(test), None)
        for branch, rows in taken:
            strings = np.where(rows, np.array(strings_of(branch), object), strings)
        return text(strings.tolist())
    values = np.full(len(test), np.nan)
    for branch, rows in taken:
        values = np.where(rows, as_numbers(branch).values, values)
    return Numbers(values, max((as_numbers(x).kind for x, _ in taken), default=Kind.LOGICAL))


def _parallel(with_missing: Any, without_missing: Any) -> Callable[..., Value]:
    def extreme(first: Value, second: Value, *others: Value, na_rm: Option = False) -> Value:
        if common_length(first, second, *others) != len(first) and isinstance(first, Matrix):
            raise FormulaError("Its first argument must be one column.")
        parts = [as_numbers(x) for x in (first, second, *others)]
        function = without_missing if as_scalar(na_rm) else with_missing
        values = function.reduce(np.broadcast_arrays(*(x.values for x in parts)))
        return Numbers(values, max(Kind.INTEGER, *(x.kind for x in parts)))

    return extreme


def _as_numeric(scope: Scope, x: Value) -> Numbers:
    if not isinstance(x, Factor):
        return Numbers(as_numbers(x).values, max(as_numbers(x).kind, Kind.WHOLE))
    if x.is_text:
        x = x.without_unused()
        return Numbers(x.by_level([_number_in(label) for label in x.r_labels], np.nan))
    scope.reads_other_rows |= not x.has_fixed_levels
    scope.check_order(x)
    return Numbers(np.where(x.missing, np.nan, x.codes + 1), Kind.WHOLE)


def _number_in(label: str) -> float:
    try:
        return float(label if label.isascii() and "_" not in label else "")
    except ValueError:
        raise FormulaError(
            f"{label!r} is not a number. For codes, put factor() around it."
        ) from None


def _as_integer(scope: Scope, x: Value) -> Numbers:
    values = np.trunc(_as_numeric(scope, x).values)
    if (np.abs(values) > MAX_INTEGER).any():
        raise FormulaError("These numbers are too large for R's integers. Use trunc().")
    return Numbers(values, Kind.INTEGER)


def _is_na(x: Value) -> Numbers:
    return logical(x.missing if isinstance(x, Factor) else as_numbers(x).missing)


def _c(first: Value, *others: Value) -> Value:
    parts = (first, *others)
    if any(isinstance(part, Factor) and not part.is_text for part in parts):
        raise FormulaError("Factors cannot be joined there.")
    if any(isinstance(part, Factor) for part in parts):
        return text([string for part in parts for string in strings_of(part)])
    numbers = [as_numbers(part) for part in parts]
    return Numbers(np.concatenate([x.values for x in numbers]), max(x.kind for x in numbers))


def cbind(*columns: Value) -> Matrix:
    common_length(*columns)
    return Matrix.numbered(
        np.column_stack(np.broadcast_arrays(*(as_numbers(x).values for x in columns)))
    )


_SAME_IN_NUMPY = "sqrt exp expm1 log2 log10 log1p sin cos tan sinh cosh tanh floor trunc sign"
_RENAMED = {"ceiling": np.ceil, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}

FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: _elementary(getattr(np, name)) for name in _SAME_IN_NUMPY.split()},
    **{name: _elementary(function) for name, function in _RENAMED.items()},
    "I": lambda x: x,
    "offset": lambda object: object,
    "abs": _abs,
    "log": _log,
    "round": _round,
    "qnorm": _qnorm,
    "pnorm": _pnorm,
    "qlogis": _qlogis,
    "plogis": _plogis,
    "ifelse": _ifelse,
    "pmin": _parallel(np.minimum, np.fmin),
    "pmax": _parallel(np.maximum, np.fmax),
    "is.na": _is_na,
    "as.numeric": _as_numeric,
    "as.double": _as_numeric,
    "as.integer": _as_integer,
    "as.logical": lambda x: logical(as_numbers(x).values != 0, x.missing),
    "as.character": lambda x: text(strings_of(x)),
    "c": _c,
    "cbind": cbind,
}
