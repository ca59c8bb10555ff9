"""One comparison: R code, Python code, and how close they must be."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from parity.references import Reference

Outputs = Mapping[str, Any]


@dataclass(frozen=True)
class Case:
    """R's `r` gives a named list of numbers, and `python` must give each of them too.

    Entries that R names ``data.*`` are not compared. They are passed to `python` as keyword
    arguments, for data sets that only R holds.
    """

    name: str
    reference: Reference
    r: str
    python: Callable[..., Outputs]
    tolerance: float = 1e-9
    decimals: int | None = None
    """Set where R rounds its output; the port must then round to the same."""
    published: Mapping[str, str] = field(default_factory=dict)
    """Numbers as a paper prints them."""
    departures: Mapping[str, tuple[float, float] | None] = field(default_factory=dict)
    """Outputs where the port leaves R on purpose: (R's, the port's), or None for "not equal"."""


@dataclass(frozen=True)
class AnyOf:
    """An output that R's own result fixes only up to a choice, such as eigenvector signs."""

    candidates: Callable[[], Iterable[Any]]


def relative_error(actual: Any, expected: Any, good_enough: float = 0.0) -> float:
    """The largest element-wise relative error; absolute where 0 is expected."""
    if isinstance(actual, AnyOf):
        best = np.inf
        for candidate in actual.candidates():
            best = min(best, relative_error(candidate, expected))
            if best <= good_enough:
                break
        return best
    actual, expected = np.ravel(actual).astype(float), np.ravel(expected).astype(float)
    finite = np.isfinite(expected)
    if actual.shape != expected.shape or (np.isfinite(actual) != finite).any():
        return np.inf
    if not np.array_equal(actual[~finite], expected[~finite], equal_nan=True):
        return np.inf
    actual, expected = actual[finite], expected[finite]
    errors = np.abs(actual - expected) / np.where(expected == 0, 1, np.abs(expected))
    return float(errors.max(initial=0))


def rounds_to(actual: Any, printed: str) -> bool:
    """Whether a number would be printed so, to the last digit."""
    return Decimal(np.asarray(actual).item()).quantize(Decimal(printed)) == Decimal(printed)


def r_literal(value: Any) -> str:
    """R code for a number, text, vector or matrix. Hexadecimal keeps every bit of a float."""
    if isinstance(value, str):
        return f'"{value}"'
    array = np.asarray(value)
    if array.dtype.kind == "U":
        return f"c({', '.join(r_literal(str(text)) for text in array)})"
    numbers = [
        "NA" if np.isnan(x) else f"{x:.0f}" if x.is_integer() else x.hex()
        for x in array.astype(float).ravel(order="F").tolist()
    ]
    vector = f"c({', '.join(numbers)})"
    return f"matrix({vector}, {len(array)})" if array.ndim == 2 else vector
