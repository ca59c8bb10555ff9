"""Rows that repeat what other rows already say: all the arithmetic that finds totals and copies.

A total shows in one of two ways. It equals the rest of its set (`_equals_the_rest`), or it equals a
run of its neighbours, so that a running sum reaches a known value (`_place_of`). The reader asks
about rows that look odd in a file. The checks ask about any frame, where only the numbers tell.

Small counts add up by chance, about once in as many tries as the sum is large. So where nothing
else marks the rows, a group is in doubt only when the product of its matching sums is large, and
the more so the fewer of the table's groups show the same.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.panel.rows import ROUNDING_ERROR

# Odds of 100 to 1 against chance, as a logarithm.
_ENOUGH_EVIDENCE = np.log(100)
# One row often equals the last one, or the last two together.
MIN_TERMS = 3
# A printed total may be rounded otherwise than its terms.
_PRINTING_ERROR = 1e-5
# Rounding in a running sum, as a share of its largest value. It grows with the length of the run:
# a grand total may cover a million rows, and a subtotal covers a few.
_LONG_RUN_ERROR = 1e-11
_SHORT_RUN_ERROR = 1e-13
# An export writes its totals or copies throughout, but returns may spoil a few of them.
MOST = 0.8
# With several rows in fewer of its periods than this, a table has a row per period.
_FEW_PERIODS = 0.1
# Odds of a million to 1, because every stretch of the history gets a try.
_MIN_HALVINGS = 20


def _equals_the_rest(value: Floats, sum_with_it: Floats) -> Flags:
    return np.isclose(2 * value, sum_with_it, rtol=_PRINTING_ERROR, atol=0)


def _place_of(targets: Floats, ascending: Floats, slack: float) -> tuple[Indices, Flags]:
    """Where running sums first reach each target, and whether they hit it there."""
    places = np.minimum(np.searchsorted(ascending, targets - slack), ascending.size - 1)
    return places, np.abs(ascending[places] - targets) <= slack


def equals_rest_of_group(group: Indices, units: Floats) -> Flags:
    """The rows that equal all the other rows of their group together."""
    return _equals_the_rest(units, np.bincount(group, units).astype(float)[group])


def count_terms(group: Indices, units: Floats, is_suspect: Flags) -> Indices:
    """Of how many plain rows each suspect is the sum: its group's, or a run above or below it.

    Any other row gets 0. A run may pass over other suspects, as the sum of several subtotals does.
    """
    n_terms, suspects = np.zeros(units.size, np.intp), np.flatnonzero(is_suspect)
    if not suspects.size:
        return n_terms
    plain, claimed = np.where(is_suspect, 0, np.nan_to_num(units)), units[suspects]
    # A run ends at a stop: the top of the table, a suspect, or the bottom.
    sum_above = np.r_[0, np.cumsum(plain)[suspects], plain.sum()]
    rows_above = np.r_[0, np.cumsum(~is_suspect)[suspects], (~is_suspect).sum()]
    own_stop = np.arange(1, suspects.size + 1)
    slack = _LONG_RUN_ERROR * np.abs(sum_above).max()
    longest = _longest_runs(claimed, (own_stop, own_stop), sum_above, rows_above, slack)

    owner = group[suspects]
    sums_its_group = np.abs(np.bincount(group, plain)[owner] - claimed) <= slack
    n_in_group = np.where(sums_its_group, np.bincount(group, ~is_suspect)[owner], 0)
    n_terms[suspects] = np.maximum(longest, n_in_group)
    return n_terms


def count_summed_neighbours(lines: Floats, stands_out: Flags) -> Indices:
    """Of how many lines just before or after it each line of a wide table is the sum, cell by cell.

    Any other line gets 0. Sums within a run are passed over, as the subtotals under a total are.
    Slow movers add up by chance, so a line needs large numbers, or to stand out.
    """
    lines = np.nan_to_num(lines)
    # With weights in no whole ratio, weighted sums agree only where every cell does.
    sizes = lines @ np.random.default_rng(0).uniform(1, 2, lines.shape[1])
    is_telling = np.log1p(np.abs(lines)).sum(axis=1) >= _ENOUGH_EVIDENCE + np.log(len(lines))
    least_terms = np.where(is_telling & stands_out, 1, np.where(is_telling | stands_out, 2, np.inf))
    n_terms, places = np.zeros(len(lines), np.intp), np.arange(len(lines))
    while True:
        is_term = (sizes != 0) & (n_terms == 0)
        sum_above, n_above = np.r_[0, np.cumsum(sizes * is_term)], np.r_[0, np.cumsum(is_term)]
        slack = ROUNDING_ERROR * np.abs(sum_above).max()
        found = _longest_runs(sizes, (places, places + 1), sum_above, n_above, slack)
        if not (is_new := is_term & (found >= least_terms)).any():
            return n_terms
        n_terms[is_new] = found[is_new]


def _longest_runs(
    claimed: Floats, edges: tuple[Indices, Indices], sums: Floats, counts: Indices, slack: float
) -> Indices:
    """The terms in a run that adds up to each claim, upward from one edge or down from the other.

    `sums` and `counts` are those of the terms above each stop, and edges are stops.
    """
    # Returns make a running sum fall.
    by_size, longest = np.argsort(sums, kind="stable"), np.zeros(claimed.size, np.intp)
    for direction, edge in zip((-1, 1), edges, strict=True):
        target = sums[edge] + direction * claimed
        first_to_reach = by_size[_place_of(target, sums[by_size], slack)[0]]
        # Where rows sold nothing, several stops have one sum, and the first may be the wrong side.
        for stop in (first_to_reach, np.clip(edge + direction, 0, sums.size - 1)):
            length = direction * (counts[stop] - counts[edge])
            longest = np.maximum(longest, np.where(np.abs(sums[stop] - target) <= slack, length, 0))
    return longest


def _beyond_chance(evidence: Floats, is_tried: Flags, enough: float = _ENOUGH_EVIDENCE) -> Indices:
    """The groups whose log odds are enough, by the step-up rule of Benjamini and Hochberg (1995).

    Among thousands of groups some match by chance, but an export gives its totals to many.
    """
    strongest = np.argsort(-evidence, kind="stable")
    needed = enough + np.log(max(is_tried.sum(), 1) / np.arange(1, evidence.size + 1))
    passing = np.flatnonzero(evidence[strongest] >= np.maximum(needed, enough))
    return np.sort(strongest[: passing.max(initial=-1) + 1])


def with_subtotals(group: Indices, units: Floats) -> Indices:
    """The groups whose rows fall into runs, each with its sum below it or above it."""
    selling = np.flatnonzero(units > 0)
    order = selling[np.argsort(group[selling], kind="stable")]
    group, units = group[order], units[order]
    return np.union1d(_with_sums_below(group, units), _with_sums_below(group[::-1], units[::-1]))


def _with_sums_below(group: Indices, units: Floats) -> Indices:
    """Units are positive, and the rows of a group stand together."""
    # Few rows are as large as the shortest run above them, which spares most of the search.
    shortest_run = sum(units[k : k - MIN_TERMS] for k in range(MIN_TERMS))
    ends = np.flatnonzero(units[MIN_TERMS:] * (1 + 1e-9) >= shortest_run) + MIN_TERMS
    if not ends.size:
        return ends
    sum_above = np.r_[0, np.cumsum(units)]
    slack = _SHORT_RUN_ERROR * sum_above[-1]
    starts, is_hit = _place_of(sum_above[ends] - units[ends], sum_above, slack)
    is_sum = is_hit & (group[starts] == group[ends])
    starts, ends = starts[is_sum], ends[is_sum]

    begins_group = (starts == 0) | (group[starts - 1] != group[starts])
    adjoins_a_run = np.isin(starts - 1, ends) | np.isin(ends + 1, starts)
    starts, ends = starts[begins_group | adjoins_a_run], ends[begins_group | adjoins_a_run]
    n_rows = np.bincount(group)
    n_in_runs = np.bincount(group[ends], ends - starts + 1, n_rows.size)
    evidence = np.bincount(group[ends], np.log(_in_packs(group, units)[ends]), n_rows.size)
    return _beyond_chance(np.where(n_in_runs > n_rows / 2, evidence, 0), n_rows > MIN_TERMS)


def _in_packs(group: Indices, units: Floats) -> Floats:
    """Dozens add up by chance as often as single units do. The rows of a group stand together."""
    firsts = np.flatnonzero(np.diff(group, prepend=-1))
    is_count = (units == np.floor(units)) & (units < 2**53)
    packs = np.gcd.reduceat(np.where(is_count, units, 1).astype(np.int64), firsts)
    return units / np.repeat(packs, np.diff(firsts, append=units.size))


def counted_twice(group: Indices, units: Floats, firsts: Indices) -> Indices:
    """The groups where one row of a period equals the others together, as a total or a copy does.

    Rows are sorted by group and period, and `firsts` has the first row of each period.
    """
    owner, largest = group[firsts], np.maximum.reduceat(units, firsts)
    has_several = np.add.reduceat(units > 0, firsts, dtype=np.intp) > 1
    is_doubled = has_several & _equals_the_rest(largest, np.add.reduceat(units, firsts))
    # Two receipts for one pack each are no copies.
    pack = _packs(group, units)
    is_telling = is_doubled & (largest > pack[owner])

    def count(periods: Flags) -> Indices:
        return np.bincount(owner[periods], minlength=pack.size)

    evidence = np.bincount(owner[is_telling], np.log(largest[is_telling]), pack.size)
    # In a table with a row per period, any second row stands out.
    enough = _ENOUGH_EVIDENCE / 2 if has_several.mean() < _FEW_PERIODS else _ENOUGH_EVIDENCE
    is_habit = count(is_doubled) >= MOST * count(has_several)
    return _beyond_chance(np.where(is_habit, evidence, 0), count(has_several) > 0, enough)


def _packs(group: Indices, units: Floats) -> Floats:
    """Each group's size of most of its sales, or else its smallest. Loose units hide no pack."""
    sizes = pd.Series(np.where(units > 0, units, np.nan))
    smallest, middle = sizes.groupby(group).agg(["min", "median"]).to_numpy().T
    is_usual = 2 * np.bincount(group, units == middle[group]) > np.bincount(group, units > 0)
    return np.where(is_usual, middle, smallest)


def copied_periods(period: Indices, units: Floats, firsts: Indices) -> Indices:
    """The stretches in which every receipt has a twin, as where two exports overlap.

    Rows and `firsts` are as for `counted_twice`.
    """
    # The bits of twins cancel.
    is_paired = np.diff(firsts, append=units.size) % 2 == 0
    is_paired &= np.bitwise_xor.reduceat(units.view(np.int64), firsts) == 0
    varies = np.maximum.reduceat(units, firsts) > np.minimum.reduceat(units, firsts)
    place = period[firsts] - period.min()
    has_single = np.bincount(place, ~is_paired) > 0
    stretch = np.cumsum(has_single)
    # By chance, a group's period is paired at most half the time, and less if its receipts vary.
    halvings = np.bincount(stretch, np.bincount(place, 1 + varies) * ~has_single)
    is_copied = ~has_single & (np.bincount(place) > 0) & (halvings[stretch] >= _MIN_HALVINGS)
    return np.flatnonzero(is_copied) + period.min()
