"""Weekdays on which the shop, or one group, does not sell.

Arrays have a row per group, and a column for each of `WEEKDAYS`.
"""

from __future__ import annotations

import numpy as np

from addinf_py._errors import warn
from addinf_py._inputs import Flags, Indices
from addinf_py._planning.history import History, Recorded
from addinf_py._planning.periods import WEEKDAYS

# The size of a negative binomial that is spread more widely than most real demand.
_WIDE_SIZE = 3
# An idle weekday loses its order, so it must be very unlikely to be chance.
_IDLE_CHANCE = 1e-4


def idle_weekdays(history: History) -> Flags:
    """Return those on which a group never sold, though its other days make that very unlikely."""
    known = history.where(history.is_informative)
    n_days, n_selling = _count_weekdays(known), _count_weekdays(known.where(known.sales > 0))
    n_other_days = np.maximum((n_days * (n_selling > 0)).sum(axis=1), 1)
    mean = known.total(known.sales) / n_other_days
    # As often as on the other days, or as under that negative binomial.
    chance_of_zero = np.maximum(
        1 - n_selling.sum(axis=1) / n_other_days, (1 + mean / _WIDE_SIZE) ** -_WIDE_SIZE
    )
    return (n_selling == 0) & (n_days > 1) & (chance_of_zero[:, None] ** n_days < _IDLE_CHANCE)


def closed_weekdays(recorded: Recorded, completed: History, is_open: Flags) -> Flags:
    """Return those that get no order, and warn of them. `is_open` is for `recorded.periods`."""
    weekday = recorded.periods % 7
    for_all = (np.bincount(weekday, minlength=7) > 0) & (np.bincount(weekday, is_open, 7) == 0)

    first, last = recorded.history.first_periods[:, None], recorded.history.last_periods[:, None]
    n_came_round = (last - np.arange(7)) // 7 - (first - 1 - np.arange(7)) // 7
    never_listed = (_count_weekdays(recorded.history) == 0) & (n_came_round > 1)
    never_sells = (_count_weekdays(completed) == 0) | idle_weekdays(completed)
    for_group = never_listed & never_sells & ~for_all

    if for_all.any():
        from_monday = np.roll(np.arange(7), -WEEKDAYS.index("Monday"))
        names = ", ".join(WEEKDAYS[day] for day in from_monday if for_all[day])
        warn(f"no order is given for a weekday that was always closed: {names}.")
    if for_group.any():
        count = for_group.any(axis=1).sum()
        warn(f"{count:,} group(s) get no order on a weekday that never has a row of theirs.")
    return for_group | for_all


def _count_weekdays(history: History) -> Indices:
    cells = history.group * 7 + history.period % 7
    return np.bincount(cells, minlength=7 * history.n_groups).reshape(-1, 7)
