"""Rows that repeat what other rows already say, though nothing but their numbers shows it.

Small counts add up by chance, about once in as many tries as the sum is large. So a group is in
doubt only when the product of its matching sums is large.
"""

from __future__ import annotations

import numpy as np

from addinf_py._inputs import Flags, Floats, Indices

_ENOUGH = np.log(100)
_LEAST_TERMS = 3
_HALVINGS = 20


def with_subtotals(group: Indices, units: Floats) -> Indices:
    """The groups whose rows fall into runs, each with its sum below it or above it."""
    selling = np.flatnonzero(units > 0)
    order = selling[np.argsort(group[selling], kind="stable")]
    group, units = group[order], units[order]
    return np.union1d(_ending_runs(group, units), _ending_runs(group[::-1], units[::-1]))


def _ending_runs(group: Indices, units: Floats) -> Indices:
    least = sum(units[k : k - _LEAST_TERMS] for k in range(_LEAST_TERMS))
    ends = np.flatnonzero(units[_LEAST_TERMS:] * (1 + 1e-9) >= least) + _LEAST_TERMS
    if not ends.size:
        return ends
    before = np.r_[0, np.cumsum(units)]
    target, slack = before[ends] - units[ends], 1e-13 * before[-1]
    starts = np.minimum(np.searchsorted(before, target - slack), ends)
    is_sum = (np.abs(before[starts] - target) <= slack) & (group[starts] == group[ends])
    starts, ends = starts[is_sum], ends[is_sum]
    # A run begins with its group, or where another one ends.
    is_linked = (starts == 0) | (group[starts - 1] != group[starts]) | np.isin(starts - 1, ends)
    is_linked |= np.isin(ends + 1, starts)
    starts, ends, n_rows = starts[is_linked], ends[is_linked], np.bincount(group)
    covered = np.bincount(group[ends], ends - starts + 1, n_rows.size)
    evidence = np.bincount(group[ends], np.log(units[ends]), n_rows.size)
    return np.flatnonzero((2 * covered > n_rows) & (evidence >= _ENOUGH))


def counted_twice(group: Indices, units: Floats, firsts: Indices) -> Indices:
    """The groups where one row of a period equals the others together, as a total or a copy does.

    Rows are sorted by group and period, and `firsts` has the first row of each period.
    """
    owner, largest = group[firsts], np.maximum.reduceat(units, firsts)
    has_several = np.add.reduceat(units > 0, firsts, dtype=np.intp) > 1
    is_doubled = has_several & np.isclose(2 * largest, np.add.reduceat(units, firsts), atol=0)
    # Two receipts for one pack each are no copies.
    pack = np.full(owner[-1] + 1, np.inf)
    np.minimum.at(pack, group[units > 0], units[units > 0])
    is_telling = is_doubled & (largest > pack[owner])

    def count(periods: Flags) -> Indices:
        return np.bincount(owner[periods], minlength=pack.size)

    evidence = np.bincount(owner[is_telling], np.log(largest[is_telling]), pack.size)
    # In a table with a row per period, any second row stands out.
    enough = _ENOUGH / 2 if has_several.mean() < 0.1 else _ENOUGH
    return np.flatnonzero((count(is_doubled) >= 0.8 * count(has_several)) & (evidence >= enough))


def first_copied(period: Indices, units: Floats, firsts: Indices) -> int | None:
    """The start of a stretch in which every receipt has a twin, as where two exports overlap."""
    is_paired = np.diff(firsts, append=units.size) % 2 == 0
    is_paired &= np.bitwise_xor.reduceat(units.view(np.int64), firsts) == 0
    varies = np.maximum.reduceat(units, firsts) > np.minimum.reduceat(units, firsts)
    place = period[firsts] - period.min()
    stretch = np.cumsum(is_broken := np.bincount(place, ~is_paired) > 0)
    # By chance, a group's period is paired at most half the time, and less if its receipts vary.
    halvings = np.bincount(stretch, np.bincount(place, 1 + varies) * ~is_broken)
    is_copied = ~is_broken & (np.bincount(place) > 0) & (halvings[stretch] >= _HALVINGS)
    return int(is_copied.argmax() + period.min()) if is_copied.any() else None
