"""Where a table has its dates, when nobody has said so."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._inputs import Indices
from addinf_py._ordering.dates import Days, read_dates, typed_days
from addinf_py._ordering.dates.spellings import spelled_date, without_time
from addinf_py._text import speaks_of_flags

# Enough to tell dates from other cells, and quick for every column of a wide table.
_CELLS_TO_SAMPLE = 60
# Totals and headings leave a few rows undated. Occasional deliveries leave many.
_MAX_UNDATED_SHARE = 0.1
_NAMES_OTHER_EVENTS = re.compile(
    r"launch|intro|since|export|print|updat|modif|expir|best.?before|restock|last|next",
    re.I,
)
_DAY_WITHOUT_YEAR = re.compile(r"\d\d?[./-]\d\d?\.?|\d\d?[ -][^\W\d]{3}|[^\W\d]{3}[ -]\d\d?")


class DateColumn(NamedTuple):
    name: Any
    days: Days


def holds_dates(column: pd.Series, min_share: float = 0.5) -> bool:
    """A quick look at some cells, to find the columns worth handing to `guess_date_column`."""
    sample = column.iloc[np.unique(np.linspace(0, len(column) - 1, _CELLS_TO_SAMPLE).astype(int))]
    if typed_days(sample) is None and not _may_spell_dates(sample):
        return False
    return bool((~np.isnat(read_dates(sample, guess=True))).mean() >= min_share)


def _may_spell_dates(sample: pd.Series) -> bool:
    """Durations, times of day, lists and the like do not, and some have no value in Python."""
    try:
        return all(map(pd.api.types.is_hashable, sample.tolist()))
    except (ValueError, OverflowError):
        return False


def guess_date_column(
    columns: Iterable[pd.Series], groups: Indices, order: str | None = None
) -> DateColumn | None:
    """The column that dates the most rows, and of those the one with the most days, if any."""

    def reach(column: DateColumn) -> tuple[int, int]:
        days = column.days[~np.isnat(column.days)]
        return days.size, pd.unique(days.astype(np.intp)).size

    read = (DateColumn(column.name, read_dates(column, order, guess=True)) for column in columns)
    of_sales = (column for column in read if not _dates_other_events(*column, groups))
    return max(of_sales, key=reach, default=None)


def names_other_event(header: Any) -> bool:
    """Whether a header speaks of a launch, an export or the like."""
    return bool(_NAMES_OTHER_EVENTS.search(str(header)))


def _dates_other_events(name: Any, days: Days, groups: Indices) -> bool:
    """Whether a column has the day of a launch, a delivery or the export, and not of each sale."""
    if names_other_event(name):
        return True
    # A wholesaler's sales are deliveries.
    if "deliver" not in str(name).lower():
        return False
    n_distinct = pd.Series(days.astype(np.intp)).groupby(groups).nunique()
    return bool(np.isnat(days).mean() > _MAX_UNDATED_SHARE or n_distinct.max() == 1)


def about_date_headers(headers: Iterable[Any]) -> str:
    """A sentence for a table that has a column per period, and otherwise nothing."""
    dates = [
        str(without_time(header))
        for header in headers
        if spelled_date(without_time(header), guess=True)
        or _DAY_WITHOUT_YEAR.fullmatch(str(header))
    ]
    if len(dates) < 2:
        return ""
    way_out = "Give --wide" if speaks_of_flags() else "It needs a row per period: melt it"
    return (
        f"The headers {dates[0]!r} to {dates[-1]!r} are dates, so the table seems to have a column "
        f"per period. {way_out}."
    )
