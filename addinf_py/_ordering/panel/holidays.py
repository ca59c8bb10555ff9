"""Holidays, from dates or a country's code, as columns for the periods around them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Floats, Indices, show
from addinf_py._ordering.dates import Days, read_dates
from addinf_py._ordering.panel.periods import Calendar
from addinf_py._text import option


@dataclass(frozen=True)
class Holidays:
    periods: Indices
    """Those that hold a holiday."""
    calendar: Calendar
    listed: Days | None = None
    """All the dates that the caller gave. None for a country's, which never run out."""

    @property
    def names(self) -> list[str]:
        """Of the columns. A month holds the days around its holidays itself."""
        if self.calendar.unit == "month":
            return ["holiday"]
        name = self.calendar.name
        return ["holiday", f"the {name} before a holiday", f"the {name} after a holiday"]

    def columns(self, periods: Indices) -> Floats:
        """Return a flag for each period and name. A holiday is not also the eve of the next."""
        on, before, after = (np.isin(periods + shift, self.periods) for shift in (0, 1, -1))
        return np.stack([on, before & ~on, after & ~on][: len(self.names)], axis=-1).astype(float)


def read_holidays(
    given: Any, calendar: Calendar, first: int, last: int, date_order: str | None
) -> Holidays:
    """Return the holidays that bear on the periods from `first` to `last`."""
    # Loading every country takes a noticeable time.
    import holidays

    periods = np.arange(first - 1, last + 3)
    starts = calendar.first_days(periods)
    if isinstance(given, str):
        given = _country(given)
    listed = None
    if isinstance(given, holidays.HolidayBase):
        days = _days_of(given, starts[0].item().year, starts[-1].item().year)
    else:
        days = listed = _listed_days(given, date_order)
    days = days[(starts[0] <= days) & (days < starts[-1])]
    if not days.size:
        raise InputError(
            f"{option('holidays')} has no date from {calendar.date(first)} to "
            f"{calendar.date(last)}. List the holidays of the past and coming periods, or leave it "
            "out."
        )
    # A week that is dated by its end gets its holidays as "the week after", which serves as well.
    with_holiday = np.unique(periods[np.searchsorted(starts, days, side="right") - 1])
    return Holidays(with_holiday, calendar, listed)


def _country(code: str) -> Any:
    import holidays

    country, _, region = code.strip().partition("-")
    try:
        nationwide = holidays.country_holidays(country.upper())
        regions = nationwide.subdivisions
        if region:
            spelt = {name.upper(): name for name in regions}.get(region.upper(), region.upper())
            return holidays.country_holidays(country.upper(), subdiv=spelt)
    except NotImplementedError:
        raise InputError(
            f"{option('holidays', code)} is not a country or region that the holidays package "
            "knows. Give an ISO code such as 'US' or 'DE-BY', or a list of dates."
        ) from None
    if regions:
        warn(
            f"{option('holidays', code)} has only the holidays of the whole country. To add those "
            f"of a region, give a code such as {country.upper()}-{regions[0]}. Its regions are "
            f"{', '.join(regions)}."
        )
    return nationwide


def _days_of(country: Any, first_year: int, last_year: int) -> Days:
    """Without the Sundays that some countries' laws list, which the weekdays already explain."""
    # It lists a year only once it is asked about it.
    span = pd.date_range(f"{first_year}-01-01", f"{last_year}-12-31").date
    names = pd.Series([country.get(day) for day in span], span).dropna()
    is_weekly = names.map(names.value_counts()) > len(span) / 14
    return np.array(names.index[~is_weekly].tolist(), "datetime64[D]")


def _listed_days(given: Any, date_order: str | None) -> Days:
    wanted = f"{option('holidays')} takes a country's code or a list of dates"
    if not isinstance(given, Iterable) or getattr(given, "ndim", 1) != 1:
        raise InputError(f"{wanted}; got {show(given)}.")
    listed = pd.Series(list(given), name="holidays")
    if listed.empty or listed.dtype == bool:
        raise InputError(
            f"{wanted}; got {show(given)}. Give a column of flags as a covariate instead."
        )
    days = read_dates(listed, date_order)
    if np.isnat(days).any():
        raise InputError(f"{wanted}, and {show(listed[np.isnat(days)].iloc[0])} is not a date.")
    return days
