"""Periods without a row: closed, without sales, or unknown."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Indices
from addinf_py._ordering.panel.history import History, Recorded
from addinf_py._ordering.panel.periods import Calendar
from addinf_py._ordering.panel.weekdays import closed_weekdays, without_past_closures
from addinf_py._text import option

MAX_PERIODS = 50_000_000
"""Of all groups together. More would take several gigabytes."""
# One item can sell in lumps, but hardly three in step.
_GROUPS_IN_STEP = 3
# A period without sales is worth a note only below this chance.
_CHANCE_TO_NOTE = 0.05
# Periods count as closed if chance would give the whole table fewer of them than this.
_EXPECTED_BY_CHANCE = 0.01
# A negative binomial's variance exceeds its mean. This much more stands for the Poisson limit.
_LEAST_DISPERSION = 1.001
# A group that lacks this share of its periods is a slow mover, rather than one with lost records.
_MANY_GAPS = 0.3
# A table that lists its zeros has more of them than this for each gap of such groups.
_ZEROS_PER_GAP = 0.1


@dataclass(frozen=True, kw_only=True)
class Gaps:
    """What was made of the periods without a row."""

    missing: str | None
    """As the caller gave it."""
    are_zeros: bool
    """Whether a group's gaps count as no sales. Otherwise they are skipped."""
    n_gaps: int
    """Open periods without a row for their group, from its first row on, over all groups."""
    open_periods: Indices
    n_open_periods: Indices
    """For each group, from its first row on."""
    closed_weekdays: Flags
    """A row per group, and a column for each of `WEEKDAYS`."""

    @property
    def is_guess(self) -> bool:
        """Whether there are gaps, and the caller did not say what they mean."""
        return self.missing is None and self.n_gaps > 0


def complete(recorded: Recorded, missing: str | None) -> tuple[History, Gaps]:
    """Return the history of the open periods, and how its gaps were treated. Warn of each rule."""
    calendar, periods = recorded.calendar, recorded.periods
    is_open = np.ones(periods.size, bool) if missing == "zero" else _find_open(recorded)
    open_periods = periods[is_open]
    history = recorded.history.where(is_open[recorded.history.period - periods[0]])

    first_places = np.searchsorted(open_periods, recorded.history.first_periods)
    n_open_periods = open_periods.size - first_places
    n_gaps = int(n_open_periods.sum()) - history.group.size
    are_zeros = missing == "zero"
    if missing is None:
        are_zeros = _omits_zeros(recorded, n_open_periods - history.n_periods, n_open_periods)
    if n_gaps:
        treated = _treatment(missing, recorded.n_zero_rows, are_zeros=are_zeros)
        warn(f"{n_gaps:,} {calendar.name}(s) without a row for their group {treated}.")
    if n_gaps and are_zeros:
        if n_gaps > MAX_PERIODS:
            raise too_long(calendar, recorded.history)
        history = _with_zeros(history, open_periods, first_places)

    closed = np.zeros((history.n_groups, 7), bool)
    if calendar.unit == "day" and missing != "zero":
        closed = closed_weekdays(recorded, history, is_open)
        history = without_past_closures(history)
    return history, Gaps(
        missing=missing,
        are_zeros=are_zeros,
        n_gaps=n_gaps,
        open_periods=open_periods,
        n_open_periods=n_open_periods,
        closed_weekdays=closed,
    )


def too_long(calendar: Calendar, history: History) -> InputError:
    """Return the error for a history of over `MAX_PERIODS`."""
    first, last = calendar.date(history.period.min()), calendar.date(history.period.max())
    return InputError(
        f"{history.n_groups:,} groups from {first} to {last} are over {MAX_PERIODS:,} periods in "
        "all. Look for a mistyped date, or plan from a shorter history."
    )


def _omits_zeros(recorded: Recorded, n_gaps: Indices, n_open_periods: Indices) -> bool:
    """A few voided lines in a log of receipts do not show that the table lists its zeros."""
    is_sparse = n_gaps > _MANY_GAPS * n_open_periods
    return bool(recorded.n_zero_rows <= _ZEROS_PER_GAP * n_gaps[is_sparse].sum())


def _treatment(missing: str | None, n_zero_rows: int, *, are_zeros: bool) -> str:
    treated = "count as zero sales" if are_zeros else "are skipped"
    if missing is not None:
        return f"{treated}, as {option('missing', missing)} asks"
    if are_zeros:
        zeros = f"only {n_zero_rows:,} zero(s)" if n_zero_rows else "no zero"
        reason = f"{zeros}. To skip them, give {option('missing', 'skip')}"
    else:
        reason = f"zeros elsewhere. To count them as zero sales, give {option('missing', 'zero')}"
    return f"{treated}, since the table records {reason}"


def _with_zeros(history: History, open_periods: Indices, first_places: Indices) -> History:
    """Give each group an entry for every open period from its place among them on."""
    sizes = open_periods.size - first_places
    # Added to a place among the open periods, this gives the group's entry for it.
    shift = np.cumsum(sizes) - sizes - first_places
    group = np.repeat(np.arange(history.n_groups), sizes)
    entries = shift[history.group] + np.searchsorted(open_periods, history.period)
    sales, sold_out = np.zeros(group.size), np.zeros(group.size, bool)
    sales[entries], sold_out[entries] = history.sales, history.sold_out
    period = open_periods[np.arange(group.size) - shift[group]]
    return replace(history, group=group, period=period, sales=sales, sold_out=sold_out)


def _find_open(recorded: Recorded) -> Flags:
    is_open = recorded.has_row & ~_closed_despite_rows(recorded)
    if n_without_row := int((~recorded.has_row).sum()):
        warn(
            f"{n_without_row:,} {recorded.calendar.name}(s) have no row at all, and count as "
            f"closed. If such gaps mean that nothing was sold, give {option('missing', 'zero')}."
        )
    return is_open


def _closed_despite_rows(recorded: Recorded) -> Flags:
    """The periods in which several groups all sold nothing from full shelves, against all odds."""
    history, calendar = recorded.history, recorded.calendar
    place = history.period - recorded.periods[0]
    n_stocked = np.bincount(place, ~history.sold_out)
    totals = np.bincount(place, history.sales)
    is_idle = (n_stocked > 0) & (totals == 0)
    if not is_idle.any() or not totals.any():
        return np.zeros_like(is_idle)

    # Under a negative binomial with the mean and variance of the other periods' totals.
    mean = totals[totals > 0].mean()
    dispersion = max(totals[totals > 0].var() / mean, _LEAST_DISPERSION)
    chance_of_zero = dispersion ** (-mean / (dispersion - 1))
    # Lumps excuse the zeros of a few groups. Those of more need small sales, as Poisson counts.
    if (chance_of_zero if history.n_groups < _GROUPS_IN_STEP else np.exp(-mean)) > _CHANCE_TO_NOTE:
        return np.zeros_like(is_idle)
    is_unlikely = chance_of_zero * totals.size < _EXPECTED_BY_CHANCE
    is_closed = is_idle & (n_stocked >= _GROUPS_IN_STEP) & is_unlikely
    for found, treated in (
        (is_closed, f"They count as closed. If it was open, give {option('missing', 'zero')}."),
        (is_idle & ~is_closed, "They count as no demand. If it was closed, remove their rows."),
    ):
        if found.any():
            warn(
                f"nothing at all was sold in {found.sum()} {calendar.name}(s) with stock, first on "
                f"{calendar.date(recorded.periods[found][0])}, so the shop was probably closed. "
                f"{treated}"
            )
    return is_closed
