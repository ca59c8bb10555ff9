"""The share of each period for which there was something to sell."""

from __future__ import annotations

from typing import Any

import numpy as np

from addinf_py._dates import Days
from addinf_py._errors import InputError
from addinf_py._inputs import Floats
from addinf_py._planning.history import in_order
from addinf_py._planning.periods import Calendar, find_calendar
from addinf_py._planning.rows import Groups, SalesFrame
from addinf_py._text import option


def share_in_stock(
    data: SalesFrame, in_stock: Any, days_out: Any, groups: Groups, days: Days | None
) -> Floats | None:
    """Return each row's share, or None if neither column is named."""
    if days_out is None:
        return None if in_stock is None else _as_given(data, in_stock)
    if days is None:
        raise InputError(
            f"{option('days_out')} needs a column of dates. Name it with {option('date')}."
        )
    order = in_order(groups, days)
    return _from_days_out(data, days_out, days, find_calendar(days[order], groups.of_rows[order]))


def _as_given(data: SalesFrame, in_stock: Any) -> Floats:
    """Return a column of flags or shares."""
    share = data.numbers(in_stock, "in_stock")
    advice = f"Divide hours or percentages by their most; for units, give {option('stock')}."
    wanted = "True, False or a share from 0 to 1"
    data.refuse((share < 0) | (share > 1), data.column(in_stock, "in_stock"), wanted, advice)
    return share


def _from_days_out(data: SalesFrame, days_out: Any, days: Days, calendar: Calendar) -> Floats:
    """Return each row's share, from the days of its period that had no stock."""
    out, periods = data.numbers(days_out, "days_out"), calendar.periods(days)
    starts, ends = calendar.dates(periods), calendar.dates(periods + 1)
    if calendar.unit == "month":
        starts, ends = (day.astype("datetime64[M]").astype(days.dtype) for day in (starts, ends))
    length = (ends - starts).astype(float)
    # Stock reports commonly give every month 30 or 31 days.
    longest = 31 * calendar.length if calendar.unit == "month" else length
    wanted = f"from 0 to the days of a {calendar.name}"
    data.refuse((out < 0) | (out > longest), data.column(days_out, "days_out"), wanted)
    return np.maximum(1 - out / length, 0)
