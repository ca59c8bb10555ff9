"""A global search on an interval, for criteria with kinks, plateaus and several optima."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from addinf_py._inputs import Floats

# The deepest point of the scan need not lie in the deepest dip, so several are followed.
_DIPS_TO_REFINE = 8
# Each about halves the bracket, which ends at 1e-12 of the grid's spacing.
_ZOOMS = 40


def global_minimum(criterion: Callable[[float], float], grid: Floats) -> tuple[float, float]:
    """The best point and value: scan the rising `grid`, then zoom in on its deepest dips."""
    values = np.array([criterion(x) for x in grid])
    padded = np.r_[np.inf, values, np.inf]
    # Both ends of a plateau count, since a better point can hide beside either.
    lowest_around = (values <= padded[:-2]) & (values <= padded[2:])
    dips = np.flatnonzero(lowest_around & ((values < padded[:-2]) | (values < padded[2:])))
    found = [(grid[values.argmin()], values.min())]
    for dip in dips[np.argsort(values[dips], kind="stable")][:_DIPS_TO_REFINE]:
        low, high = grid[np.clip([dip - 1, dip + 1], 0, grid.size - 1)]
        found.append(_zoom(criterion, low, grid[dip], high, values[dip]))
    x, value = min(found, key=lambda pair: pair[1])
    return float(x), float(value)


def _zoom(
    criterion: Callable[[float], float], low: float, x: float, high: float, value: float
) -> tuple[float, float]:
    """Keep halving the bracket around the best point; no smoothness is assumed."""
    for _ in range(_ZOOMS):
        left, right = (low + x) / 2, (x + high) / 2
        at_left, at_right = criterion(left), criterion(right)
        if min(at_left, at_right) >= value:
            low, high = left, right
        elif at_left <= at_right:
            x, high, value = left, x, at_left
        else:
            low, x, value = x, right, at_right
    return x, value
