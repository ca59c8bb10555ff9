"""Checks for stretches of a history that look like low demand, but may be missing records."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from addinf_py._inputs import Flags
from addinf_py._ordering.checks.facts import Facts, check
from addinf_py._ordering.panel.history import History
from addinf_py._ordering.panel.periods import WEEKDAYS
from addinf_py._ordering.status import Doubt, Rank
from addinf_py._text import option

# Fewer dates do not show their usual spacing, and holidays are shorter than this many periods.
_LEAST_DATES, _LEAST_LEAP = 5, 30
# A slip may repeat, once in so many dates.
_DATES_PER_SLIP = 20

# Closing for the weekend takes less, even before the weekdays that are always closed are set aside.
_MANY_CLOSED = 1 / 3

# Two weeks, or a month of weeks, outlast a late delivery.
_STALE_DAYS, _STALE_PERIODS = 14, 4
# Where this many rows were due, a slow mover has none by a chance of exp(-8), or 1 in 3,000.
_STALE_ROWS_DUE = 8

# A shorter pause may be a long weekend. A longer one must be this unlikely anywhere in a history.
_LEAST_PAUSE, _PAUSE_CHANCE = 4, 1e-3

# Demand that can be 0 can also be below this, which so many rows would show.
_SMALL_SALE, _ROWS_TO_SHOW_IT = 5, 10
# A smallest sale that makes up more of the rows is a pack, and the next size down is 0.
_PACK_SHARE = 0.2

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


@check("dates")
def mistyped_year(facts: Facts) -> Iterator[Doubt]:
    """A late one would move every order there, and an early one may add years of zeros."""
    recorded, calendar = facts.panel.recorded, facts.panel.calendar
    dated = recorded.periods[recorded.has_row]
    if dated.size < _LEAST_DATES:
        return
    after = int(np.diff(dated).argmax()) + 1
    leap, (first_row, last_row) = dated[after] - dated[after - 1], facts.panel.end_rows
    n_strays, apart = 1 + dated.size // _DATES_PER_SLIP, f"{leap:,} {calendar.name}s"
    if dated.size - after <= n_strays and leap >= max(_LEAST_LEAP, np.ptp(dated[:after]) / 2):
        text = f"the last date, {calendar.date(dated[-1])} in {last_row}, comes {apart} or more "
        yield Doubt(facts.all_groups, "mistyped year", Rank.TABLE, text + "after the others.")
    elif after <= n_strays and leap >= max(_LEAST_LEAP, np.ptp(dated[after:])):
        text = f"the first date, {calendar.date(dated[0])} in {first_row}, comes {apart} or more "
        groups = np.flatnonzero(recorded.history.first_periods < dated[after])
        doubt = Doubt(groups, "mistyped year", Rank.TABLE, text + "before the others.")
        yield from doubt.only_if(facts.panel.gaps.missing == "zero")


@check("dates")
def many_closed_periods(facts: Facts) -> Iterator[Doubt]:
    """So many periods without any row are more likely periods without a sale."""
    recorded, gaps = facts.panel.recorded, facts.panel.gaps
    if gaps.missing is not None:
        return
    is_always_closed = gaps.closed_weekdays.min(axis=0)[recorded.periods % 7]
    is_judged = ~is_always_closed & (recorded.periods >= facts.first_bearing)
    share = (~recorded.has_row[is_judged]).mean()
    if share >= _MANY_CLOSED:
        text = (
            f"{share:.0%} of the {recorded.calendar.name}s have no row since "
            f"{recorded.calendar.date(recorded.periods[is_judged][0])}, and count as closed. "
            f"Give {option('missing', 'skip')} if the shop was closed, or "
            f"{option('missing', 'zero')} if it sold nothing."
        )
        doubt = Doubt(facts.all_groups, "many closed periods", Rank.TABLE, text)
        yield from doubt.only_if(facts.has_order)


@check("dates")
def rows_stop_early(facts: Facts) -> Iterator[Doubt]:
    """The group's rows end long before the table's, as a delisted item's do."""
    panel = facts.panel
    if panel.gaps.missing == "zero":
        return
    history, calendar = panel.recorded.history, panel.calendar
    latest = history.last_periods
    pause = latest.max() - latest
    is_stale = pause >= (_STALE_DAYS if calendar.unit == "day" else _STALE_PERIODS)
    if panel.gaps.are_zeros:
        # A slow mover has long pauses, so this one must be unlike its earlier ones.
        rows_per_period = history.n_periods / (latest - history.first_periods + 1)
        is_stale &= rows_per_period * pause >= _STALE_ROWS_DUE
    for group in np.flatnonzero(is_stale).tolist():
        text = (
            f"it has no row after {calendar.date(latest[group])}. If it is discontinued, remove it."
        )
        yield from Doubt([group], "rows stop early", Rank.TABLE, text).only_if(facts.has_order)


@check("dates")
def unlikely_pause(facts: Facts) -> Iterator[Doubt]:
    """Where gaps count as zeros: one is too long for a steady seller, or too deep for a big one."""
    panel = facts.panel
    recorded, gaps = panel.recorded, panel.gaps
    if not (gaps.is_guess and gaps.are_zeros):
        return
    history, calendar = recorded.history, recorded.calendar
    place = np.searchsorted(gaps.open_periods, history.period)
    next_place = np.r_[place[1:], 0]
    next_place[history.starts[1:] - 1] = gaps.open_periods.size
    entries = np.flatnonzero(next_place > place + 1)
    group, starts, ends = history.group[entries], place[entries] + 1, next_place[entries]
    pause = ends - starts
    n_bearing = np.clip(ends - np.searchsorted(gaps.open_periods, facts.first_bearing), 0, pause)

    n_other_periods = gaps.n_open_periods[group] - pause
    n_other_gaps = n_other_periods - history.n_periods[group]
    # By Laplace's rule of succession.
    chance_of_gap = (n_other_gaps + 1) / (n_other_periods + 2)
    is_long = (pause >= _LEAST_PAUSE) & (n_other_periods * chance_of_gap**pause < _PAUSE_CHANCE)
    is_deep = _never_sells_little(history)[group] & (chance_of_gap < 1 / 2) & (n_bearing > 0)
    # A weekday that is closed, or was, has no zeros in the model.
    last, bearing = gaps.open_periods[ends - 1], facts.bearing
    is_deep &= np.isin(
        last * history.n_groups + group, bearing.period * history.n_groups + bearing.group
    )
    is_deep &= ~(gaps.closed_weekdays[group, last % 7] & panel.is_daily)
    unlikely = np.flatnonzero(is_long | is_deep)
    n_paused = np.bincount(group[unlikely], n_bearing[unlikely], history.n_groups)
    # An item that has stopped selling is rightly not ordered.
    matters = facts.has_order & (n_paused >= _TELLING_PAUSE * facts.bearing.n_periods)
    # A group's latest pause bears most on its order.
    for k in unlikely[np.diff(group[unlikely], append=-1) != 0]:
        text = (
            f"it has no row for {pause[k]} {calendar.name}{'s' if pause[k] > 1 else ''} after "
            f"{calendar.date(history.period[entries[k]])}, and such gaps count as zero sales. If "
            f"it was closed or out of stock, give {option('missing', 'skip')}."
        )
        yield from Doubt([group[k]], "unlikely pause", Rank.TABLE, text).only_if(matters)


def _never_sells_little(history: History) -> Flags:
    smallest = np.minimum.reduceat(history.sales, history.starts[:-1])
    n_smallest = history.count(history.sales == smallest[history.group])
    is_telling = history.n_periods >= _ROWS_TO_SHOW_IT
    return is_telling & (smallest >= _SMALL_SALE) & (n_smallest <= _PACK_SHARE * history.n_periods)


@check("dates")
def quiet_end(facts: Facts) -> Iterator[Doubt]:
    """The table ends in an unfinished period, or in a few orders for later."""
    panel = facts.panel
    history, calendar = panel.history, panel.calendar
    place = history.period - history.period.min()
    totals = np.bincount(place, history.sales)[np.bincount(place) > 0]
    n_last, share = _QUIET_DAYS if calendar.unit == "day" else _QUIET_LONGER_PERIODS
    earlier, last = totals[:-n_last], totals[-n_last:].max()
    if earlier.size < _LEAST_EARLIER_PERIODS:
        return
    # Weeks and months have seasons, so the usual is that of the last few.
    usual = np.median(earlier[-(panel.n_recent if panel.is_daily else _LEAST_EARLIER_PERIODS) :])
    # On the scale of square roots, a Poisson count's standard deviation is 1/2.
    noise = 0.5
    if not panel.is_daily:
        noise = max(noise, _SD_PER_MEDIAN * np.median(np.abs(np.diff(np.sqrt(earlier)))))
    is_quiet = last < share * usual and np.sqrt(last) < np.sqrt(usual) - _QUIET_DEVIATIONS * noise
    if is_quiet and usual >= _LEAST_USUAL_SALES:
        text = (
            f"the table's last {n_last} {calendar.name}(s) sold at most {last / usual:.0%} of the "
            "usual amount. Remove those rows if they are incomplete, or lie in the future."
        )
        matters = facts.is_active & (n_last >= _TELLING_PAUSE * facts.bearing.n_periods)
        yield from Doubt(facts.all_groups, "quiet end", Rank.TABLE, text).only_if(matters)


@check()
def idle_weekday(facts: Facts) -> Iterator[Doubt]:
    """An order of 0 among full ones needs its reason."""
    panel = facts.panel
    is_idle_day = panel.is_open & ~panel.sells
    for weekday, name in enumerate(WEEKDAYS):
        is_idle = is_idle_day[:, panel.coming % 7 == weekday].any(axis=1) & facts.has_order
        text = f"the order for {name} is 0, because recent {name}s had no sales."
        yield Doubt(np.flatnonzero(is_idle), "idle weekday", Rank.NOTE, text)


@check("is_daily")
def unstocked_weekday(facts: Facts) -> Iterator[Doubt]:
    """A closed day may be listed with no stock, which otherwise says nothing of its demand."""
    panel = facts.panel
    recent = panel.history.where(panel.is_recent)
    is_empty = ~recent.is_informative
    # A shelf that ran out the day before is empty for a reason.
    is_unexplained = is_empty & np.r_[False, ~recent.sold_out[:-1] & (np.diff(recent.group) == 0)]
    for weekday, name in enumerate(WEEKDAYS):
        is_that_day = recent.period % 7 == weekday
        is_unstocked = recent.count(is_empty & is_that_day) == panel.n_recent // 7
        is_unstocked &= recent.count(is_unexplained & is_that_day) > 0
        is_ordered = panel.is_open & (facts.quantity > 0) & (panel.coming % 7 == weekday)
        groups = np.flatnonzero(is_unstocked & is_ordered.any(axis=1))
        text = (
            f"it had no stock on any recent {name}, but still gets an order for that day. If the "
            f"shop is closed on {name}s, remove those rows."
        )
        yield Doubt(groups, "unstocked weekday", Rank.TABLE, text)


@check()
def repeated_date(facts: Facts) -> Iterator[Doubt]:
    """Without `date`, each row counts as a period, which two rows of one day are not."""
    if (guessed := facts.panel.guessed_dates) is None:
        return
    repeats = (np.diff(guessed.group) == 0) & (guessed.days[1:] == guessed.days[:-1])
    text = (
        f"a date in column {guessed.column!r} repeats, but each row counts as a period. Give "
        f"{option('date', guessed.column)} to add the rows up, or another {option('by')} column."
    )
    yield Doubt(np.unique(guessed.group[1:][repeats]), "repeated date", Rank.TABLE, text)
