"""The quantile of each resample, by whichever way of selecting is quickest for its length."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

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
        low, high = np.array([_within(values, below, band) for values in batch.values(column)]).T
    else:
        low, high = _selected(batch.values(column), below)
    return low if position == below else low + (position - below) * (high - low)


def _ranked(column: Floats) -> tuple[Floats, Indices]:
    """The sorted values, and each row's place among them: 32-bit integers sort faster."""
    # Not `Ranks`, which merges values that differ by rounding and would move the last digits.
    ordered, ranks = np.unique(column, return_inverse=True)
    return ordered, ranks.astype(np.int32)


def _selected(values: Floats, below: int) -> tuple[Floats, Floats]:
    """The value of that rank along the last axis, and the next one if there is one."""
    # One pivot takes NumPy's vectorised selection; two would not.
    parted = np.partition(values, below, axis=-1)
    return parted[..., below], parted[..., min(below + 1, values.shape[-1] - 1) :].min(axis=-1)


class _Band(NamedTuple):
    """Where most resamples have their quantile: the sorted data on each side, from it outwards."""

    downwards: Floats
    upwards: Floats


def _band(column: Floats, p: float) -> _Band | None:
    """None if ties put much of the data there."""
    centre, reach = int((column.size - 1) * p), int(4 * np.sqrt(p * (1 - p) * column.size)) + 20
    ordered = np.sort(column)
    band = _Band(ordered[centre::-1][:reach].copy(), ordered[centre:][:reach].copy())
    share = ((column >= band.downwards[-1]) & (column <= band.upwards[-1])).mean()
    return band if share < 0.1 else None


def _within(values: Floats, below: int, band: _Band) -> Floats | tuple[Floats, Floats]:
    """`_selected` for one resample. NumPy's selection is slow on Zen 4; comparing is quick on any.

    The count under the data's own quantile tells on which side of it the resample's lies, and about
    how many values away. Only those few are sorted.
    """
    is_under = values < band.upwards[0]
    rank = below - int(np.count_nonzero(is_under))
    side = band.upwards if rank >= 0 else band.downwards
    end = side[min(abs(rank) + int(3 * abs(rank) ** 0.5) + 8, side.size - 1)]
    is_near = ~is_under & (values <= end) if rank >= 0 else is_under & (values >= end)
    near = values.compress(is_near)
    if rank < 0:
        rank += near.size
    if not 0 <= rank < near.size - 1:
        return _selected(values, below)
    near.sort()
    return near[rank : rank + 2]
