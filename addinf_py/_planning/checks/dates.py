"""Checks for stretches of a history that look like low demand, but may be missing records."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from addinf_py._planning.checks.facts import Facts
from addinf_py._planning.periods import WEEKDAYS
from addinf_py._planning.status import Doubt, Rank
from addinf_py._text import option

# Fewer dates do not show their usual spacing, and holidays are shorter than this many periods.
_LEAST_DATES, _LEAST_LEAP = 5, 30

# Closing for the weekend takes less, even before the weekdays that are always closed are set aside.
_MANY_CLOSED = 1 / 3

# Two weeks, or a month of weeks, outlast a late delivery.
_STALE_DAYS, _STALE_PERIODS = 14, 4
# Where this many rows were due, a slow mover has none by a chance of exp(-8), or 1 in 3,000.
_STALE_ROWS_DUE = 8

# A shorter pause may be a long weekend. A longer one must be this unlikely anywhere in a history.
_LEAST_PAUSE, _PAUSE_CHANCE = 4, 1e-3

# Skipping this share of a group's periods raises its mean by over 40%, if they were zeros.
_MANY_GAPS = 0.3
# A table that lists its zeros has more of them than this for each gap.
_ZEROS_PER_GAP = 0.1

# A pause moves an order little unless it takes this share of the periods that bear on it.
_TELLING_PAUSE = 0.1

# How many last periods must all sell below which share of the usual. One quiet day hardly moves
# the level, and two may be a weekend.
_QUIET_DAYS, _QUIET_LONGER_PERIODS = (3, 0.25), (1, 0.7)
# With fewer periods before them, or fewer units in each, there is no usual to speak of.
_LEAST_EARLIER_PERIODS, _LEAST_USUAL_SALES = 4, 10
# The fall must exceed this many standard deviations, of a Poisson count and of earlier changes.
_QUIET_DEVIATIONS = 4
# A normal variable's standard deviation over its median absolute value.
_SD_PER_MEDIAN = 1.4826


def lone_last_date(facts: Facts) -> Iterator[Doubt]:
    """A mistyped year would move every order there."""
    if facts.recorded is None:
        return
    calendar = facts.recorded.calendar
    with_row = np.flatnonzero(facts.recorded.has_row)
    if with_row.size < _LEAST_DATES:
        return
    leap, earlier_span = with_row[-1] - with_row[-2], with_row[-2]
    if leap >= max(_LEAST_LEAP, earlier_span / 2):
        date = calendar.date(facts.recorded.periods[-1])
        text = f"the last date, {date}, comes {leap:,} {calendar.name}s after the one before it."
        yield Doubt(facts.all_groups, "lone last date", Rank.TABLE, text)


def many_closed_periods(facts: Facts) -> Iterator[Doubt]:
    """So many periods without any row are more likely periods without a sale."""
    recorded, gaps = facts.recorded, facts.gaps
    if recorded is None or gaps is None or gaps.missing is not None:
        return
    is_always_closed = gaps.closed_weekdays.min(axis=0)[recorded.periods % 7]
    is_judged = ~is_always_closed & (recorded.periods >= facts.first_bearing)
    share = (~recorded.has_row[is_judged]).mean()
    if share >= _MANY_CLOSED:
        text = (
            f"{share:.0%} of the {recorded.calendar.name}s have no row since "
            f"{recorded.calendar.date(recorded.periods[is_judged][0])}, and count as closed. "
            f"Confirm that with {option('missing', 'skip')}, or give {option('missing', 'zero')}."
        )
        doubt = Doubt(facts.all_groups, "many closed periods", Rank.TABLE, text)
        yield from doubt.only_if(facts.has_order)


def rows_stop_early(facts: Facts) -> Iterator[Doubt]:
    """The group's rows end long before the table's, as a delisted item's do."""
    if facts.recorded is None or facts.gaps is None or facts.gaps.missing == "zero":
        return
    history, calendar = facts.recorded.history, facts.recorded.calendar
    latest = history.last_periods
    pause = latest.max() - latest
    is_stale = pause >= (_STALE_DAYS if calendar.unit == "day" else _STALE_PERIODS)
    if facts.gaps.are_zeros:
        # A slow mover has long pauses, so this one must be unlike its earlier ones.
        rows_per_period = history.n_periods / (latest - history.first_periods + 1)
        is_stale &= rows_per_period * pause >= _STALE_ROWS_DUE
    for group in np.flatnonzero(is_stale).tolist():
        text = f"it has no row after {calendar.date(latest[group])}."
        yield from Doubt([group], "rows stop early", Rank.TABLE, text).only_if(facts.has_order)


def long_pause(facts: Facts) -> Iterator[Doubt]:
    """Where gaps count as zeros: a group that sells nearly always, but for one long stretch."""
    recorded, gaps = facts.recorded, facts.gaps
    if recorded is None or gaps is None or not (gaps.is_guess and gaps.are_zeros):
        return
    history, calendar = recorded.history, recorded.calendar
    place = np.searchsorted(gaps.open_periods, history.period)
    next_place = np.r_[place[1:], 0]
    next_place[history.starts[1:] - 1] = gaps.open_periods.size
    pause_after = next_place - place - 1

    entries = np.flatnonzero(pause_after >= _LEAST_PAUSE)
    group, pause = history.group[entries], pause_after[entries]
    n_other_periods = gaps.n_open_periods[group] - pause
    n_other_gaps = n_other_periods - history.n_periods[group]
    # By Laplace's rule of succession.
    chance_of_gap = (n_other_gaps + 1) / (n_other_periods + 2)
    is_unlikely = n_other_periods * chance_of_gap**pause < _PAUSE_CHANCE
    first_place = np.searchsorted(gaps.open_periods, facts.first_bearing)
    n_bearing = np.minimum(pause_after, next_place - first_place)
    matters = n_bearing >= _TELLING_PAUSE * facts.bearing.n_periods[history.group]
    # An item that has stopped selling is rightly not ordered.
    matters &= facts.has_order[history.group]
    # A group's latest pause bears most on its order.
    entries = entries[is_unlikely][::-1]
    for entry in entries[np.unique(history.group[entries], return_index=True)[1]]:
        text = (
            f"it has no row for {pause_after[entry]} {calendar.name}s after "
            f"{calendar.date(history.period[entry])}, which count as zero sales. If it was closed "
            f"or out of stock, give {option('missing', 'skip')}."
        )
        doubt = Doubt([history.group[entry]], "long pause", Rank.TABLE, text)
        yield from doubt.only_if(matters[entry])


def gaps_skipped_for_stray_zeros(facts: Facts) -> Iterator[Doubt]:
    """One voided line in a log of receipts does not show that the table lists its zeros."""
    recorded, gaps = facts.recorded, facts.gaps
    if recorded is None or gaps is None or not gaps.is_guess or gaps.are_zeros:
        return
    n_gaps = gaps.n_open_periods - recorded.history.n_periods
    is_sparse = n_gaps > _MANY_GAPS * gaps.n_open_periods
    if recorded.n_zero_rows <= _ZEROS_PER_GAP * n_gaps[is_sparse].sum():
        text = (
            f"it has many gaps, which are skipped since {recorded.n_zero_rows} row(s) of the table "
            f"hold a zero. Give {option('missing', 'zero')} or {option('missing', 'skip')}."
        )
        doubt = Doubt(np.flatnonzero(is_sparse), "skipped gaps", Rank.TABLE, text)
        yield from doubt.only_if(facts.has_order)


def quiet_end(facts: Facts) -> Iterator[Doubt]:
    """The table ends in an unfinished period, or in a few orders for later."""
    if facts.recorded is None:
        return
    history, calendar = facts.history, facts.recorded.calendar
    place = history.period - history.period.min()
    totals = np.bincount(place, history.sales)[np.bincount(place) > 0]
    n_last, share = _QUIET_DAYS if calendar.unit == "day" else _QUIET_LONGER_PERIODS
    earlier, last = totals[:-n_last], totals[-n_last:].max()
    if earlier.size < _LEAST_EARLIER_PERIODS:
        return
    # Weeks and months have seasons, so the usual is that of the last few.
    usual = np.median(earlier[-(facts.n_recent if facts.is_daily else _LEAST_EARLIER_PERIODS) :])
    # On the scale of square roots, a Poisson count's standard deviation is 1/2.
    noise = 0.5
    if not facts.is_daily:
        noise = max(noise, _SD_PER_MEDIAN * np.median(np.abs(np.diff(np.sqrt(earlier)))))
    is_quiet = last < share * usual and np.sqrt(last) < np.sqrt(usual) - _QUIET_DEVIATIONS * noise
    if is_quiet and usual >= _LEAST_USUAL_SALES:
        text = (
            f"the table's last {n_last} {calendar.name}(s) sold at most {last / usual:.0%} of the "
            "usual. Remove them if they are unfinished, or still to come."
        )
        matters = facts.is_active & (n_last >= _TELLING_PAUSE * facts.bearing.n_periods)
        yield from Doubt(facts.all_groups, "quiet end", Rank.TABLE, text).only_if(matters)


def idle_weekday(facts: Facts) -> Iterator[Doubt]:
    """An order of 0 among full ones needs its reason."""
    for weekday, name in enumerate(WEEKDAYS):
        is_idle = facts.is_idle[:, facts.coming % 7 == weekday].any(axis=1) & facts.has_order
        text = f"it orders nothing for {name}, which has not sold in recent weeks."
        yield Doubt(np.flatnonzero(is_idle), "idle weekday", Rank.NOTE, text)


def repeated_date(facts: Facts) -> Iterator[Doubt]:
    """Without `date`, each row counts as a period, which two rows of one day are not."""
    if (guessed := facts.guessed_dates) is None:
        return
    repeats = (np.diff(guessed.group) == 0) & (guessed.days[1:] == guessed.days[:-1])
    text = (
        f"a date in column {guessed.column!r} repeats, so its rows are not periods. Give "
        f"{option('date', guessed.column)} to add them up, or a further {option('by')} column."
    )
    yield Doubt(np.unique(guessed.group[1:][repeats]), "repeated date", Rank.TABLE, text)


CHECKS = (
    lone_last_date,
    many_closed_periods,
    rows_stop_early,
    long_pause,
    gaps_skipped_for_stray_zeros,
    quiet_end,
    idle_weekday,
    repeated_date,
)
