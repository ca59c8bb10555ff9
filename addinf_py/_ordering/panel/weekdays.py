"""Weekdays on which the shop or a group sells nothing, or less, as judged by recent weeks.

Results have a row per group, and a column for each of `WEEKDAYS`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from addinf_py._errors import warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.panel.history import History, Recorded
from addinf_py._ordering.panel.periods import WEEKDAYS, Calendar
from addinf_py._text import option

# Opening hours of over a year ago say nothing of next week's.
_WEEKS = 52
# The size of a negative binomial that is spread more widely than most real demand.
_WIDE_SIZE = 3
# An idle weekday loses its order, so it must be very unlikely to be chance.
_IDLE_CHANCE = 1e-4
# A closed weekday may open by exception, as on Advent's Sundays: this often in so many weeks.
_EXCEPTIONS_SHARE, _EXCEPTIONS_WEEKS = 1 / 6, 26
# That shows only beside days that sell at least this often. Otherwise the weekday is just weak.
_REGULAR_SHARE = 0.9
# Zeros come in spells, so where no more days than this sell, no run of them is telling.
_ERRATIC_SHARE = 0.5
# Two sales within this many weeks are a habit, and no exception.
_HABIT_WEEKS = 4


class _Weeks(NamedTuple):
    """Arrays by group, week and weekday. The last seven days come first."""

    is_known: Flags
    sells: Flags
    mean_sale: Floats
    """For each group, over the days that sold."""


def idle_weekdays(history: History) -> Flags:
    """Return those on which a group does not sell, though its other days make that unlikely."""
    return _idle(_by_week(history, int(history.period.max(initial=0))))


def without_past_closures(history: History) -> History:
    """Return the history without the zeros of a weekday that was closed for a spell, and reopened.

    They would pass for weak demand. Warn of them.
    """
    last = int(history.period.max(initial=0))
    weeks = _by_week(history, last)
    spell = np.ones((1, _HABIT_WEEKS, 1), bool)
    is_spell = ndimage.binary_opening(weeks.is_known & ~weeks.sells, spell)
    # Spells are sought all over the year, so chance must have few zeros to make them of.
    was_closed = _is_closure(weeks, is_spell, others_share=_REGULAR_SHARE) & ~_idle(weeks)
    if not was_closed.any():
        return history
    # The earliest week that was looked at speaks for those before it.
    week = np.minimum((last - history.period) // 7, is_spell.shape[1] - 1)
    is_closed = (is_spell & was_closed[:, None])[history.group, week, history.period % 7]
    is_closed &= history.sales == 0
    warn(
        f"{was_closed.any(axis=1).sum():,} group(s) stopped selling on a weekday for some weeks, "
        f"and then resumed. Those {is_closed.sum():,} day(s) count as closed, not as zero sales."
    )
    return history.where(~is_closed)


def closed_weekdays(recorded: Recorded, completed: History, is_open: Flags) -> Flags:
    """Return those that get no order, and warn of them. `is_open` is for `recorded.periods`."""
    for_all = _closed_for_all(recorded, is_open)
    for_group = _closed_for_group(recorded, completed, is_open) & ~for_all
    if for_all.any():
        from_monday = np.roll(np.arange(7), -WEEKDAYS.index("Monday"))
        names = ", ".join(WEEKDAYS[day] for day in from_monday if for_all[day])
        warn(f"no order is given for a weekday that was closed in recent weeks: {names}.")
    if for_group.any():
        count = for_group.any(axis=1).sum()
        warn(f"{count:,} group(s) get no order on a weekday for which they have no recent rows.")
    return for_group | for_all


def warn_of_no_order(closed: Flags, coming: Indices, calendar: Calendar) -> None:
    """For `coming` days that are closed for every group."""
    next_week = (coming[0] + np.arange(7)) % 7
    days_to_opening = 1 + int(np.argmin(closed[:, next_week].all(axis=0)))
    warn(
        f"there is no order, since every coming day up to {WEEKDAYS[coming[-1] % 7]}, "
        f"{calendar.date(coming[-1])}, is closed. To reach the next open day, give "
        f"{option('horizon', days_to_opening)}."
    )


def _closed_for_all(recorded: Recorded, is_open: Flags) -> Flags:
    """An entry per weekday."""
    periods, history = recorded.periods, recorded.history
    weekday = periods % 7
    never_open = (np.bincount(weekday, minlength=7) > 0) & (np.bincount(weekday, is_open, 7) == 0)
    totals = np.bincount(history.period - periods[0], history.sales).astype(float) * is_open
    shop = History(1, np.zeros_like(periods), periods, totals, np.zeros(periods.size, bool))
    weeks = _by_week(shop, periods[-1])
    return never_open | (_idle(weeks)[0] & _lately_absent(shop.where(is_open), periods[-1])[0])


def _closed_for_group(recorded: Recorded, completed: History, is_open: Flags) -> Flags:
    history, last = recorded.history, recorded.periods[-1]
    firsts, lasts = history.first_periods[:, None], history.last_periods[:, None]
    n_came_round = (lasts - np.arange(7)) // 7 - (firsts - 1 - np.arange(7)) // 7
    is_known = np.zeros((history.n_groups, 7), bool)
    is_known[completed.group, completed.period % 7] = True
    never_known = ~is_known & (n_came_round > 1)

    # Here an open day without the group's row is a day without a sale, even if gaps are skipped.
    weeks = _by_week(history, last)
    days = last - 7 * np.arange(weeks.sells.shape[1])[:, None] - (last - np.arange(7)) % 7
    is_gap = np.isin(days, recorded.periods[is_open]) & (days >= firsts[:, None])
    is_gap &= ~_mark(history, last, weeks.sells.shape)
    is_idle = _idle(weeks._replace(is_known=weeks.is_known | is_gap))
    return never_known | (is_idle & _lately_absent(history, last))


def _lately_absent(history: History, last: int) -> Flags:
    """The weekdays that have a row at most by exception. One that lists its zeros orders 0."""
    return _mark(history, last, (history.n_groups, _HABIT_WEEKS, 7)).sum(axis=1) <= 1


def _by_week(history: History, last: int) -> _Weeks:
    recent = history.where(history.is_informative & (history.period > last - 7 * _WEEKS))
    selling = recent.where(recent.sales > 0)
    shape = (history.n_groups, (last - recent.period.min(initial=last)) // 7 + 1, 7)
    mean_sale = selling.total(selling.sales) / np.maximum(selling.n_periods, 1)
    return _Weeks(_mark(recent, last, shape), _mark(selling, last, shape), mean_sale)


def _mark(history: History, last: int, shape: tuple[int, ...]) -> Flags:
    """The days that have an entry, laid out as in `_Weeks`."""
    shown = history.where(history.period > last - 7 * shape[1])
    has_entry = np.zeros(shape, bool)
    has_entry[shown.group, (last - shown.period) // 7, shown.period % 7] = True
    return has_entry


def _idle(weeks: _Weeks) -> Flags:
    return _seldom_sells(weeks) | _has_stopped(weeks)


def _seldom_sells(weeks: _Weeks) -> Flags:
    """The weekday sells by exception at most."""
    n_days = weeks.is_known[:, :_EXCEPTIONS_WEEKS].sum(axis=1)
    n_selling = weeks.sells[:, :_EXCEPTIONS_WEEKS].sum(axis=1)
    is_seldom = n_selling <= _EXCEPTIONS_SHARE * n_days
    n_other_days = np.maximum((n_days * ~is_seldom).sum(axis=1), 1)
    selling_share = (n_selling * ~is_seldom).sum(axis=1) / n_other_days
    # As often as on the other days, or as under that negative binomial.
    mean = selling_share * weeks.mean_sale
    chance_of_sale = np.minimum(selling_share, 1 - (1 + mean / _WIDE_SIZE) ** -_WIDE_SIZE)
    is_unlikely = special.bdtr(n_selling, n_days, chance_of_sale[:, None]) < _IDLE_CHANCE
    has_opened = weeks.sells[:, :_HABIT_WEEKS].sum(axis=1) > 1
    is_distinct = (n_selling == 0) | (selling_share[:, None] >= _REGULAR_SHARE)
    return is_seldom & (n_days > 1) & is_unlikely & is_distinct & ~has_opened


def _has_stopped(weeks: _Weeks) -> Flags:
    is_since_last_sale = weeks.is_known & ~np.logical_or.accumulate(weeks.sells, axis=1)
    return _is_closure(weeks, is_since_last_sale, others_share=_ERRATIC_SHARE)


def _is_closure(weeks: _Weeks, is_spell: Flags, *, others_share: float) -> Flags:
    """Whether a weekday's spell of zeros is unlike the other days, and its own other weeks.

    During the spell, over `others_share` of the other days must have sold.
    """
    # By group, the weekday of the spell, and the other weekday.
    spells = is_spell.transpose(0, 2, 1).astype(np.float32)
    n_known, n_selling = spells @ weeks.is_known, spells @ weeks.sells
    # The days of a closed weekend must not excuse each other, so only weekdays that sell count.
    n_other_days, n_other_selling = (n_known * (n_selling > 0)).sum(axis=2), n_selling.sum(axis=2)
    n_own_days, n_own_selling = (weeks.is_known & ~is_spell).sum(axis=1), weeks.sells.sum(axis=1)
    # By Laplace's rule of succession.
    by_others = (n_other_selling + 1) / (n_other_days + 2)
    by_own = np.where(n_own_days > 0, (n_own_selling + 1) / (n_own_days + 2), 1)
    is_unlikely = (1 - np.minimum(by_others, by_own)) ** is_spell.sum(axis=1) < _IDLE_CHANCE
    return np.asarray(is_unlikely & (by_others > others_share) & (by_own > _ERRATIC_SHARE))
