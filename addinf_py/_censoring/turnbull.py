"""Turnbull's estimate: the distribution of highest likelihood for rows with any bounds.

All its probability lies in the innermost intervals, called cells here: those that run from some
row's lower bound to the next upper bound or entry, with no other bound in between. See Turnbull
(1976), Journal of the Royal Statistical Society B 38, 290-295, and for entry times Frydman (1994),
the same journal 56, 71-74. As in R, a cell's step is placed in its middle.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from addinf_py._censoring.hazards import Problem, log_variance, maximise
from addinf_py._censoring.observations import Observations
from addinf_py._censoring.product_limit import starts_of_ties, sum_by_code
from addinf_py._censoring.steps import Curves, Steps, extremes
from addinf_py._errors import NotIdentifiedError
from addinf_py._inputs import Flags, Floats, Indices

# Of the lightest row. A cell that is left with less holds nothing but the ascent's last error.
_NO_EVENTS = 1e-7


class _Cells(NamedTuple):
    """A line for each resample. One with fewer cells than the data ends in unused ones."""

    starts: Floats
    ends: Floats
    problem: Problem
    is_final: Flags
    """Somebody ends here and nobody is known to outlast it, so the curve falls to 0."""
    is_empty: Flags
    """Nobody can be at risk here."""


class Turnbull:
    """The line is cut into slots: below the first bound, that bound, up to the next, and so on."""

    def __init__(self, observations: Observations) -> None:
        lower, upper, entry = observations.lower, observations.upper, observations.entry
        bounds = np.array([lower, upper, entry])
        rising = np.sort(bounds[np.isfinite(bounds)])
        self._values = rising[starts_of_ties(rising)]
        self._n_slots = 2 * self._values.size + 1
        self._ranks = np.searchsorted(self._values, bounds, side="right") - 1
        at_lower, at_upper, at_entry = 2 * self._ranks + 1
        is_exact = (at_lower == at_upper) & (upper < np.inf)
        first = np.maximum(at_lower + ~(is_exact | observations.includes_lower), at_entry + 1)
        last = np.where(upper < np.inf, at_upper - ~(is_exact | observations.includes_upper), -1)
        last = np.where(last < 0, self._n_slots - 1, np.maximum(last, first))
        spans, self._codes = np.unique(first * self._n_slots + last, return_inverse=True)
        self._first, self._last = np.divmod(spans, self._n_slots)
        self._entries, self._weights = at_entry + 1, observations.weights
        self._last_entry = entry.max()
        self._is_bounded = self._last < self._n_slots - 1
        self._has_bound = np.isfinite(bounds[:2])

        is_end = self._cell_slots(*self._tallied(np.ones((1, lower.size))))[1]
        self._n_cells = max(int(is_end.sum()), 1)

    def _tallied(self, weights: Floats) -> tuple[Floats, Floats]:
        """By distinct span, and by the slot of entry."""
        return (
            sum_by_code(weights, self._codes, self._first.size),
            sum_by_code(weights, self._entries, self._n_slots),
        )

    def _cell_slots(self, counts: Floats, entering: Floats) -> tuple[Indices, Flags]:
        """For each slot, the latest at which a row starts, and whether a cell ends there."""
        slots = np.arange(self._n_slots)
        opens = sum_by_code(counts, self._first, self._n_slots) > 0
        closes = sum_by_code(counts, self._last, self._n_slots) > 0
        closes[:, :-1] |= entering[:, 1:] > 0
        closes[:, -1] = False
        opened, closed = (
            np.maximum.accumulate(np.where(flags, slots, -1), axis=1) for flags in (opens, closes)
        )
        return opened, closes & (
            opened > np.column_stack([np.full(len(closed), -1), closed[:, :-1]])
        )

    def _cells(self, row_counts: Floats) -> _Cells:
        counts, entering = self._tallied(row_counts * self._weights)
        opened, is_end = self._cell_slots(counts, entering)
        n_before: Indices = np.cumsum(is_end, axis=1) - is_end
        starts, ends = np.full((2, len(counts), self._n_cells), np.inf)
        lines, slots = np.nonzero(is_end)
        edges = np.r_[-np.inf, self._values]
        starts[lines, n_before[lines, slots]] = edges[(opened[lines, slots] + 1) // 2]
        ends[lines, n_before[lines, slots]] = edges[slots // 2 + 1]

        def so_far(amounts: Floats, cells: Indices) -> Floats:
            return np.cumsum(sum_by_code(amounts, cells, self._n_cells + 1), axis=1)[:, :-1]

        first, weights = n_before[:, self._first], counts[:, self._is_bounded]
        start, stop = first[:, self._is_bounded], n_before[:, self._last[self._is_bounded] + 1]
        outlasting = so_far(entering, n_before) - so_far(counts, first)
        # Rounding in sums of fractional weights must not pass for a row.
        outlasting[outlasting < self._lightest / 2] = 0
        is_covered = so_far(weights, start) - so_far(weights, stop) > self._lightest / 2
        is_final = is_covered & (outlasting == 0)
        # A row that takes in a final cell ends by then for certain, and says no more of the others.
        n_final = np.column_stack([np.zeros(len(counts)), np.cumsum(is_final, axis=1)])
        is_open = np.take_along_axis(n_final, stop, 1) == np.take_along_axis(n_final, start, 1)
        problem = Problem(start, stop, weights * is_open, outlasting)
        return _Cells(starts, ends, problem, is_final, ~is_covered & (outlasting == 0))

    @property
    def _lightest(self) -> float:
        return float(self._weights[self._weights > 0].min())

    def _extremes(self, row_counts: Floats) -> tuple[Floats, Floats]:
        weights, size = row_counts * self._weights, self._values.size
        drawn = sum(
            sum_by_code(weights * has_bound, np.maximum(ranks, 0), size)
            for ranks, has_bound in zip(self._ranks, self._has_bound, strict=False)
        )
        return extremes(self._values, np.asarray(drawn) > 0)

    def curves(self, row_counts: Floats) -> Curves:
        cells = self._cells(row_counts)
        values, survival = _placed(cells, maximise(cells.problem))
        smallest, largest = self._extremes(row_counts)
        survival[np.isnan(largest)] = np.nan
        largest[np.isnan(survival[:, -1])] = np.nan
        return Curves(values, survival, smallest, largest)

    def steps(self) -> Steps:
        row_counts = np.ones((1, self._weights.size))
        cells = self._cells(row_counts)
        hazards = maximise(cells.problem)
        if np.isnan(hazards).any():
            raise NotIdentifiedError(
                "Turnbull's estimate did not converge. Round the bounds, so that fewer of them "
                "differ, or fit a distribution with unconstrain."
            )
        (values,), (survival,) = _placed(cells, hazards)
        starts, ends = cells.starts[0], cells.ends[0]
        events, at_risk = self._expected(cells, hazards[0])
        is_head = starts == -np.inf
        kept = (events > _NO_EVENTS * self._lightest) | is_head
        hazards[0, ~kept] = 0
        columns = np.array([values, at_risk, events * ~is_head, events * is_head, starts, ends])
        columns, places = columns[:, kept], np.r_[is_head[0], np.flatnonzero(kept) + 1]
        largest = self._extremes(row_counts)[1][0]
        if survival[-1] > 0:
            # The rest is censored at the largest bound, which may be the last step's value.
            if largest > columns[0].max(initial=-np.inf):
                columns = np.column_stack([columns, [largest, 0, 0, 0, largest, np.inf]])
                places = np.r_[places, values.size]
                columns[1, -1] = cells.problem.outlasting[0, -1]
            columns[3, -1] += cells.problem.outlasting[0, -1]
        is_broken = (cells.is_final | cells.is_empty)[0] & (ends <= self._last_entry)
        at_values, at_risk, events, censored, *spans = columns
        return Steps(
            at_values,
            at_risk,
            events,
            censored,
            survival[places],
            partial(_log_variance, cells.problem, hazards[0], survival, places),
            (spans[0], spans[1]),
            float(values[is_broken.argmax()]) if is_broken.any() else None,
        )

    def _expected(self, cells: _Cells, hazards: Floats) -> tuple[Floats, Floats]:
        """The expected numbers of events and of rows at risk, in each cell of the whole data."""
        weights = self._tallied(self._weights[None])[0][:, self._is_bounded]
        # Survival past a final cell is as good as 0 from here on.
        certain = -np.log(np.finfo(float).eps)
        whole = cells.problem._replace(weights=weights)
        events, at_risk = whole.expected(np.where(cells.is_final, certain, hazards))
        return events[0], at_risk[0]


def _placed(cells: _Cells, hazards: Floats) -> tuple[Floats, Floats]:
    """The values of the steps, and the survival before the first and after each."""
    after = np.exp(-np.cumsum(np.where(cells.is_final, np.inf, hazards), axis=1))
    is_head = cells.starts == -np.inf
    values = (np.where(is_head, cells.ends, cells.starts) + cells.ends) / 2
    return values, np.column_stack([np.where(is_head[:, 0], after[:, 0], 1), after])


def _log_variance(problem: Problem, hazards: Floats, survival: Floats, places: Indices) -> Floats:
    return np.where(survival > 0, log_variance(problem, hazards), np.nan)[places]
