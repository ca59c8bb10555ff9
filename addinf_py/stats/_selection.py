"""The quantile of each resample, by whichever way of selecting is quickest for its length."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from addinf_py._inputs import Floats
from addinf_py._resampling.statistic import Batch

# Up to here, sorting a row is quicker than selecting in it.
_SHORT_ROWS = 512
_LONG_ROWS = 5000


def quantile(batch: Batch, column: Hashable, p: float) -> Floats:
    """R's type 7."""
    values = batch.values(column)
    position = (values.shape[1] - 1) * p
    below = int(position)
    if values.shape[1] <= _SHORT_ROWS:
        low, high = np.sort(values, axis=1)[:, [below, min(below + 1, values.shape[1] - 1)]].T
    elif values.shape[1] >= _LONG_ROWS and (
        band := batch.data.cached(("band", column, p), lambda: _band(batch.data.column(column), p))
    ):
        low, high = np.transpose([_within(row, below, *band) for row in values])
    else:
        low, high = _selected(values, below)
    return low if position == below else low + (position - below) * (high - low)


def _selected(values: Floats, below: int) -> tuple[Floats, Floats]:
    """The value of that rank along the last axis, and the next one if there is one."""
    # One pivot takes NumPy's vectorised selection; two would not.
    parted = np.partition(values, below, axis=-1)
    return parted[..., below], parted[..., min(below + 1, values.shape[-1] - 1) :].min(axis=-1)


def _band(column: Floats, p: float) -> tuple[float, float] | None:
    """Where nearly every resample has its quantile; None if ties put much of the data there."""
    reach = 4 * np.sqrt(p * (1 - p) / column.size) + 5 / column.size
    low, high = np.quantile(column, np.clip([p - reach, p + reach], 0, 1))
    return (low, high) if ((column >= low) & (column <= high)).mean() < 0.1 else None


def _within(row: Floats, below: int, low: float, high: float) -> tuple[Floats, Floats]:
    """Comparing is quick on any processor, while NumPy's selection is slow on AMD's Zen 4."""
    is_above = row >= low
    inside, rank = row[is_above & (row <= high)], below - row.size + int(np.count_nonzero(is_above))
    return _selected(inside, rank) if 0 <= rank < inside.size - 1 else _selected(row, below)
