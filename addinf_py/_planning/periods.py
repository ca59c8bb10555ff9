"""The length of a period, from the spacing of the dates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from addinf_py._dates import Days
from addinf_py._inputs import Indices

WEEKDAYS = ("Thursday", "Friday", "Saturday", "Sunday", "Monday", "Tuesday", "Wednesday")
"""By the day's number modulo 7: day 0 is the first of January 1970."""
_MEAN_MONTH = 30.44
# The share of spacings that must be regular. A holiday can move a weekly date by a day or two.
_MOSTLY = 0.8


@dataclass(frozen=True)
class Calendar:
    """Periods are numbered, and each is `length` units long."""

    unit: str
    length: int = 1
    offset: int = 0
    """The day, or for months the month, that names period 0."""
    day_of_month: int = 1

    @property
    def name(self) -> str:
        return self.unit if self.length == 1 else f"{self.length}-{self.unit} period"

    def periods(self, days: Days) -> Indices:
        if self.unit == "day":
            return days.astype(np.intp)
        if self.unit == "week":
            size = 7 * self.length
            return (days.astype(np.intp) - self.offset + size // 2) // size
        return (_months(days) - self.offset) // self.length

    def dates(self, periods: Indices) -> Days:
        if self.unit != "month":
            size = 1 if self.unit == "day" else 7 * self.length
            return (periods * size + self.offset).astype("datetime64[D]")
        months = (periods * self.length + self.offset).astype("datetime64[M]")
        first, following = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]")
        return np.minimum(first + (self.day_of_month - 1), following - 1)


def _months(days: Days) -> Indices:
    return days.astype("datetime64[M]").astype(np.intp)


def _commonest(values: Indices) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])


def _common_step(steps: Indices) -> int:
    """The usual step, if all the others are multiples of it."""
    usual = _commonest(steps)
    return usual if usual and not (steps % usual).any() else 1


def find_calendar(days: Days, groups: Indices) -> Calendar:
    """Both are sorted by group and day. Stores may count their weeks from different days."""
    follows = (np.diff(groups) == 0) & (days[1:] != days[:-1])
    distinct = np.sort(pd.unique(days.astype(np.intp))).astype(days.dtype)
    earlier, later = days[:-1][follows], days[1:][follows]
    if later.size < distinct.size / 2:
        earlier, later = distinct[:-1], distinct[1:]
    gaps = (later - earlier).astype(np.intp)
    if not gaps.size or (gaps < 5).mean() > 1 - _MOSTLY:
        return Calendar("day")

    day_of_month = (distinct - distinct.astype("datetime64[M]")).astype(np.intp) + 1
    ends_month = _months(distinct + 1) != _months(distinct)
    is_on_one_day = ((day_of_month == day_of_month.max()) | ends_month).all()
    month_gaps = _months(later) - _months(earlier)
    is_weekly = (gaps % 7 == 0).mean() >= _MOSTLY or (
        gaps.size > 3 and np.median(gaps) == 7 and (np.abs((gaps + 3) % 7 - 3) <= 2).all()
    )
    # Such as the last working day of each month, or its first Monday.
    is_about_monthly = (
        gaps.size > 1
        and np.ptp(day_of_month) <= 7
        and (month_gaps > 0).all()
        and (np.abs(gaps - _MEAN_MONTH * month_gaps) <= 7).all()
        and (gaps != 28).any()
    )
    if is_on_one_day or is_about_monthly:
        length = _common_step(month_gaps)
        day = 31 if ends_month.mean() > 0.5 else _commonest(day_of_month)
        return Calendar("month", length, int(_months(distinct)[-1]) % length, day)
    if is_weekly:
        length = _common_step((gaps + 3) // 7)
        return Calendar("week", length, _commonest(days.astype(np.intp) % (7 * length)))
    return Calendar("day")
