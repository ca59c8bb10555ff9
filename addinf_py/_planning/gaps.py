"""Periods without a row: closed, without sales, or unknown."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from addinf_py._dates import about_date_headers, dates_other_events, holds_dates, read_dates
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Indices
from addinf_py._planning import breaks
from addinf_py._planning.history import History, in_order
from addinf_py._planning.periods import WEEKDAYS, Calendar, find_calendar
from addinf_py._planning.rows import Groups
from addinf_py._text import option

MAX_PERIODS = 50_000_000
"""Of all groups together."""
_STALE_DAYS, _STALE_PERIODS = 14, 4
_MANY_CLOSED = 1 / 3


class Completed(NamedTuple):
    history: History
    closed_weekdays: Flags
    """A row per group, and a column for each of `WEEKDAYS`."""
    doubts: dict[int, str]


def complete(recorded: History, calendar: Calendar, missing: str | None, n_zeros: int) -> Completed:
    """`n_zeros` counts the rows that hold a zero, before returns are netted."""
    first, last = recorded.period.min(), recorded.period.max()
    has_row = np.bincount(recorded.period - first) > 0
    is_open = np.ones_like(has_row) if missing == "zero" else has_row
    if missing != "zero":
        is_open = is_open & ~_sold_nothing(recorded, calendar)
    as_zeros = missing == "zero" or (missing is None and not n_zeros)
    opened, periods = np.flatnonzero(is_open) + first, f"{calendar.name}(s)"

    history = recorded.where(is_open[recorded.period - first])
    since = np.searchsorted(opened, recorded.period[recorded.starts[:-1]])
    n_gaps = int((opened.size - since).sum()) - history.group.size
    if n_closed := int((~has_row).sum()) * (missing != "zero"):
        warn(
            f"{n_closed:,} {periods} have no row at all, and count as closed. If such gaps mean "
            f"that nothing was sold, give {option('missing', 'zero')}."
        )
    if n_gaps:
        reason = f"the table records {'no zero' if as_zeros else 'zeros elsewhere'}"
        other = option("missing", "skip" if as_zeros else "zero")
        rule = (
            f"as {option('missing', missing)} asks" if missing else f"since {reason}; see {other}"
        )
        treated = "count as zero sales" if as_zeros else "are skipped"
        warn(f"{n_gaps:,} {periods} without a row for their group {treated}, {rule}.")
        if as_zeros:
            if n_gaps > MAX_PERIODS:
                raise too_long(calendar, recorded)
            history = _with_zeros(history, opened, since)

    closed = np.zeros((recorded.n_groups, 7), bool)
    if calendar.unit == "day" and missing != "zero":
        closed = _closed_weekdays(recorded, history, np.arange(first, last + 1), is_open)
    doubts = {} if missing == "zero" else _stale(recorded, calendar, as_zeros=as_zeros)
    if missing is None and n_gaps:
        doubts = (
            breaks.about_pauses(recorded, opened, calendar)
            if as_zeros
            else breaks.about_skipped_gaps(recorded, opened, n_zeros)
        ) | doubts
    if doubt := breaks.about_the_end(history, calendar):
        doubts = dict.fromkeys(range(recorded.n_groups), doubt) | doubts
    would_open = ~closed.min(axis=0)[np.arange(first, last + 1) % 7]
    if missing is None and (share := (~has_row[would_open]).mean()) >= _MANY_CLOSED:
        doubt = (
            f"{share:.0%} of the {calendar.name}s have no row, and count as closed. Confirm that "
            f"with {option('missing', 'skip')}, or give {option('missing', 'zero')}."
        )
        doubts = dict.fromkeys(range(recorded.n_groups), doubt)
    if doubt := _lone_last_date(has_row, calendar, last):
        doubts = dict.fromkeys(range(recorded.n_groups), doubt)
    return Completed(history, closed, doubts)


def too_long(calendar: Calendar, history: History) -> InputError:
    first, last = calendar.dates(np.array([history.period.min(), history.period.max()]))
    return InputError(
        f"{history.n_groups:,} groups from {first} to {last} are over {MAX_PERIODS:,} periods in "
        "all. Look for a mistyped date, or plan from a shorter history."
    )


def _lone_last_date(has_row: Flags, calendar: Calendar, last: int) -> str:
    """A mistyped year would move every order there."""
    with_row = np.flatnonzero(has_row)
    if with_row.size < 5 or (leap := with_row[-1] - with_row[-2]) < max(30, with_row[-2] / 2):
        return ""
    date = calendar.dates(np.array(last))
    return f"the last date, {date}, comes {leap:,} {calendar.name}s after the one before it."


def _with_zeros(history: History, opened: Indices, since: Indices) -> History:
    sizes = opened.size - since
    shift = np.cumsum(sizes) - sizes - since
    group = np.repeat(np.arange(history.n_groups), sizes)
    places = shift[history.group] + np.searchsorted(opened, history.period)
    sales, sold_out = np.zeros(group.size), np.zeros(group.size, bool)
    sales[places], sold_out[places] = history.sales, history.sold_out
    period = opened[np.arange(group.size) - shift[group]]
    return replace(history, group=group, period=period, sales=sales, sold_out=sold_out)


def _sold_nothing(history: History, calendar: Calendar) -> Flags:
    """The periods to treat as closed because several groups all sold nothing from full shelves."""
    place = history.period - history.period.min()
    stocked = np.bincount(place, ~history.sold_out)
    totals = np.bincount(place, history.sales)
    is_idle = (stocked > 0) & (totals == 0)
    if not is_idle.any() or not totals.any():
        return np.zeros_like(is_idle)
    # The chance of a total of 0, under a negative binomial for the other periods' totals.
    mean = totals[totals > 0].mean()
    inflation = max(totals[totals > 0].var() / mean, 1.001)
    chance = inflation ** (-mean / (inflation - 1))
    if chance > 0.05 and history.n_groups < 3:
        return np.zeros_like(is_idle)
    # One item can sell in lumps, but hardly three in step.
    is_sure = is_idle & (stocked >= 3) & (chance * totals.size < 0.01)
    for found, treated in (
        (is_sure, f"They count as closed; {option('missing', 'zero')} keeps them."),
        (is_idle & ~is_sure, "They count as no demand; if closed, remove their rows."),
    ):
        if found.any():
            warn(
                f"nothing at all was sold from full shelves in {found.sum()} {calendar.name}(s), "
                f"first on {calendar.dates(found.argmax() + history.period.min())}, so the shop "
                f"was probably closed. {treated}"
            )
    return is_sure


def by_weekday(history: History, weights: Flags | None = None) -> Indices:
    cells = history.group * 7 + history.period % 7
    counts = np.bincount(
        cells if weights is None else cells[weights], minlength=7 * history.n_groups
    )
    return counts.reshape(-1, 7)


def idle_weekdays(history: History) -> Flags:
    """Those on which a group never sold, though its other days make that all but impossible."""
    known = history.where(history.is_informative)
    days, selling = by_weekday(known), by_weekday(known, known.sales > 0)
    other_days = np.maximum((days * (selling > 0)).sum(axis=1), 1)
    mean = np.bincount(known.group, known.sales, known.n_groups) / other_days
    # Of a zero: as often as on the other days, or as under a widely spread negative binomial.
    chance = np.maximum(1 - selling.sum(axis=1) / other_days, (1 + mean / 3) ** -3)
    return (selling == 0) & (days > 1) & (chance[:, None] ** days < 1e-4)


def _closed_weekdays(recorded: History, history: History, days: Indices, is_open: Flags) -> Flags:
    of_all = (np.bincount(days % 7, minlength=7) > 0) & (np.bincount(days % 7, is_open, 7) == 0)
    since = recorded.period[recorded.starts[:-1], None]
    until = recorded.period[recorded.starts[1:] - 1, None]
    came = (until - np.arange(7)) // 7 - (since - 1 - np.arange(7)) // 7
    never_listed = by_weekday(recorded) == 0
    of_group = never_listed & (came > 1) & ((by_weekday(history) == 0) | idle_weekdays(history))
    of_group &= ~of_all
    if of_all.any():
        names = ", ".join(WEEKDAYS[day % 7] for day in range(4, 11) if of_all[day % 7])
        warn(f"no order is given for a weekday that was always closed: {names}.")
    if of_group.any():
        count = of_group.any(axis=1).sum()
        warn(f"{count:,} group(s) get no order on a weekday that never has a row of theirs.")
    return of_group | of_all


def _stale(recorded: History, calendar: Calendar, *, as_zeros: bool) -> dict[int, str]:
    latest = recorded.period[recorded.starts[1:] - 1]
    limit = _STALE_DAYS if calendar.unit == "day" else _STALE_PERIODS
    dates = calendar.dates(latest)
    pause, n_rows = latest.max() - latest, np.diff(recorded.starts)
    is_stale = pause >= limit
    if as_zeros:
        # A slow mover has long pauses, so this one must be unlike its earlier ones.
        rate = n_rows / (latest - recorded.period[recorded.starts[:-1]] + 1)
        is_stale &= rate * pause >= 8
    return {g: f"it has no row after {dates[g]}." for g in np.flatnonzero(is_stale).tolist()}


def doubts_without_date(frame: pd.DataFrame, used: list[object], groups: Groups) -> dict[int, str]:
    """What a column of dates, though not named as one, says of taking each row for a period."""
    if advice := about_date_headers(frame.columns):
        warn(advice)
    columns = (frame.iloc[:, place] for place, name in enumerate(frame) if name not in used)
    found = [(c.name, read_dates(c, guess=True)) for c in columns if holds_dates(c)]
    found = [pair for pair in found if not dates_other_events(*pair, groups.of_rows)]
    if not found:
        return {}
    name, days = max(found, key=lambda pair: pd.unique(pair[1].astype(np.intp)).size)
    is_dated = ~np.isnat(days)
    groups, days = replace(groups, of_rows=groups.of_rows[is_dated]), days[is_dated]
    order = in_order(groups, days)
    group, days = groups.of_rows[order], days[order]
    calendar, same_group = find_calendar(days, group), np.diff(group) == 0
    steps = np.diff(calendar.periods(days))[same_group]
    if n_gaps := int(np.maximum(steps - 1, 0).sum()):
        warn(
            f"column {name!r} has gaps: {n_gaps:,} {calendar.name}(s) without a row for their "
            f"group are left out. If nothing was sold then, give {option('date', name)} and "
            f"{option('missing', 'zero')}."
        )
    repeating = np.unique(group[1:][same_group & (days[1:] == days[:-1])]).tolist()
    doubt = (
        f"a date in column {name!r} repeats, so its rows are not periods. Give "
        f"{option('date', name)} to add them up, or a further {option('by')} column."
    )
    return dict.fromkeys(repeating, doubt)
