"""Dates, in the spellings that people save. A time of day is dropped."""

from addinf_py._dates.columns import Days, read_dates
from addinf_py._dates.guessing import (
    DateColumn,
    about_date_headers,
    dates_other_events,
    guess_date_column,
    holds_dates,
)
from addinf_py._dates.spellings import ORDERS, without_time

__all__ = [
    "ORDERS",
    "DateColumn",
    "Days",
    "about_date_headers",
    "dates_other_events",
    "guess_date_column",
    "holds_dates",
    "read_dates",
    "without_time",
]
