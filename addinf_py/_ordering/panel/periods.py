"""The length of a period, from the spacing of the dates."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from addinf_py._inputs import Indices
from addinf_py._ordering.dates import Days

WEEKDAYS = ("Thursday", "Friday", "Saturday", "Sunday", "Monday", "Tuesday", "Wednesday")
"""By the day's number modulo 7: day 0 is the first of January 1970."""
_DAY = np.timedelta64(1, "D")
_DAYS_PER_MONTH = 30.44
# The share of spacings that must be regular. A holiday can move a weekly date by a day or two.
_MOSTLY = 0.8
_HOLIDAY_SHIFT = 2
# Dates closer than a week less such a shift are daily.
_LEAST_WEEKLY_SPACING = 7 - _HOLIDAY_SHIFT
# With fewer spacings, dates that are only about a week apart may be so by chance.
_LEAST_SHIFTED_SPACINGS = 4
# A rule such as "the first Monday" moves a monthly date by up to a week.
_MONTHLY_SHIFT = 7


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
        """What messages call a period."""
        return self.unit if self.length == 1 else f"{self.length}-{self.unit} period"

    @property
    def per_year(self) -> float:
        """How many periods a year has."""
        return {"day": 365.25, "week": 365.25 / 7, "month": 12}[self.unit] / self.length

    def periods(self, days: Days) -> Indices:
        """Return the number of each day's period."""
        if self.unit == "day":
            return days.astype(np.intp)
        if self.unit == "week":
            size = 7 * self.length
            return (days.astype(np.intp) - self.offset + size // 2) // size
        return (_months(days) - self.offset) // self.length

    def dates(self, periods: Indices) -> Days:
        """Return the day that names each period."""
        if self.unit != "month":
            size = 1 if self.unit == "day" else 7 * self.length
            return (periods * size + self.offset).astype("datetime64[D]")
        months = periods * self.length + self.offset
        first, following = ((months + k).astype("M8[M]").astype("M8[D]") for k in (0, 1))
        return np.minimum(first + (self.day_of_month - 1) * _DAY, following - _DAY)

    def first_days(self, periods: Indices) -> Days:
        """Return the day on which each period begins. Any day of a month may name it."""
        return replace(self, day_of_month=1).dates(periods)

    def date(self, period: int) -> str:
        """Return the day that names one period, as messages write it."""
        return str(self.dates(np.array(period)))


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
    """Return the calendar that fits the spacing of the dates. Both are sorted by group and day."""
    distinct = np.sort(pd.unique(days.astype(np.intp))).astype(days.dtype)
    # Stores may count their weeks from different days, so spacings are taken within groups,
    # unless those have too few.
    follows = (np.diff(groups) == 0) & (days[1:] != days[:-1])
    earlier, later = days[:-1][follows], days[1:][follows]
    if later.size < distinct.size / 2:
        earlier, later = distinct[:-1], distinct[1:]
    spacings = (later - earlier).astype(np.intp)
    if not spacings.size or (spacings < _LEAST_WEEKLY_SPACING).mean() > 1 - _MOSTLY:
        return Calendar("day")
    if monthly := _monthly(distinct, spacings, _months(later) - _months(earlier)):
        return monthly
    return _weekly(days, spacings) or Calendar("day")


def _monthly(distinct: Days, spacings: Indices, months_apart: Indices) -> Calendar | None:
    day_of_month = (distinct - distinct.astype("datetime64[M]")).astype(np.intp) + 1
    ends_month = _months(distinct + _DAY) != _months(distinct)
    is_on_one_day = ((day_of_month == day_of_month.max()) | ends_month).all()
    # Such as the last working day of each month, or its first Monday, but not every fourth week.
    is_about_monthly = (
        spacings.size > 1
        and np.ptp(day_of_month) <= _MONTHLY_SHIFT
        and (months_apart > 0).all()
        and (np.abs(spacings - _DAYS_PER_MONTH * months_apart) <= _MONTHLY_SHIFT).all()
        and (spacings != 4 * 7).any()
    )
    if not (is_on_one_day or is_about_monthly):
        return None
    length = _common_step(months_apart)
    # Day 31 stands for the last day of any month.
    day = 31 if ends_month.mean() > 0.5 else _commonest(day_of_month)
    return Calendar("month", length, int(_months(distinct)[-1]) % length, day)


def _weekly(days: Days, spacings: Indices) -> Calendar | None:
    weeks_apart = np.round(spacings / 7).astype(np.intp)
    shifts = np.abs(spacings - 7 * weeks_apart)
    is_about_weekly = (
        spacings.size >= _LEAST_SHIFTED_SPACINGS
        and np.median(spacings) == 7
        and (shifts <= _HOLIDAY_SHIFT).all()
    )
    if not ((shifts == 0).mean() >= _MOSTLY or is_about_weekly):
        return None
    length = _common_step(weeks_apart)
    return Calendar("week", length, _commonest(days.astype(np.intp) % (7 * length)))
