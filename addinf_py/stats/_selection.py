"""The quantile of each resample, by whichever way of selecting is quickest for its length."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import pairwise

import numpy as np

from addinf_py._inputs import Floats, Indices
from addinf_py._resampling.statistic import Batch

# Up to here, sorting a row is quicker than selecting in it.
_SHORT_ROWS = 512
_LONG_ROWS = 5000


def quantile(batch: Batch, column: Hashable, p: float) -> Floats:
    """R's type 7."""
    data, n = batch.data, batch.rows.shape[1]
    position = (n - 1) * p
    below = int(position)
    if n <= _SHORT_ROWS:
        ordered, ranks = data.cached(("ranks", column), lambda: _ranked(data.column(column)))
        drawn = ranks.take(batch.rows)
        drawn.sort(axis=1)
        low, high = ordered.take(drawn[:, below]), ordered.take(drawn[:, min(below + 1, n - 1)])
    elif n >= _LONG_ROWS and (
        band := data.cached(("band", column, p), lambda: _band(data.column(column), p))
    ):
        low, high = _within(batch.values(column), below, *band)
    else:
        low, high = _selected(batch.values(column), below)
    return low if position == below else low + (position - below) * (high - low)


def _ranked(column: Floats) -> tuple[Floats, Indices]:
    """The sorted values, and each row's place among them: 32-bit integers sort faster."""
    ordered, ranks = np.unique(column, return_inverse=True)
    return ordered, ranks.astype(np.int32)


def _selected(values: Floats, below: int) -> tuple[Floats, Floats]:
    """The value of that rank along the last axis, and the next one if there is one."""
    # One pivot takes NumPy's vectorised selection; two would not.
    parted = np.partition(values, below, axis=-1)
    return parted[..., below], parted[..., min(below + 1, values.shape[-1] - 1) :].min(axis=-1)


def _band(column: Floats, p: float) -> tuple[float, float] | None:
    """Where most resamples have their quantile; None if ties put much of the data there."""
    reach = 3 * np.sqrt(p * (1 - p) / column.size) + 5 / column.size
    low, high = np.quantile(column, np.clip([p - reach, p + reach], 0, 1))
    return (low, high) if ((column >= low) & (column <= high)).mean() < 0.1 else None


def _within(values: Floats, below: int, low: float, high: float) -> Floats:
    """Comparing is quick on any processor, while NumPy's selection is slow on AMD's Zen 4."""
    n, is_above, found = values.shape[1], values >= low, np.empty((len(values), 2))
    places = np.flatnonzero(is_above & (values <= high))
    inside = values.take(places)
    ends = np.searchsorted(places, np.arange(0, values.size + 1, n)).tolist()
    for row, (start, stop) in enumerate(pairwise(ends)):
        rank, part = below - n + int(np.count_nonzero(is_above[row])), inside[start:stop]
        if 0 <= rank < part.size - 1:
            part.partition((rank, rank + 1))
            found[row] = part[rank : rank + 2]
        else:
            found[row] = _selected(values[row], below)
    return found.T
