"""A column of dates, whose cells settle between them what each one alone leaves open.

A time of day is dropped. `spellings` reads one cell, `parts` a period without its year, and
`guessing` finds a column of dates that nobody has named.
"""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addinf_py._errors import InputError, warn
from addinf_py._ordering.dates.parts import unit_named
from addinf_py._ordering.dates.spellings import (
    ANY_ORDER,
    EXCEL_EPOCH,
    ORDERS,
    UNITS,
    Readings,
    spelled_date,
    without_time,
)
from addinf_py._text import option

_ByCell: TypeAlias = dict[Any, Readings]

# Days of a month that are read as years stretch a history by far more than two years.
_MAX_EXTRA_DAYS = 730
Days: TypeAlias = NDArray[np.datetime64]

# The range of pandas' nanoseconds. Beyond it lie only stand-ins for "never", such as 9999-12-31.
_FIRST, _LAST = np.datetime64("1678-01-01"), np.datetime64("2262-01-01")


def read_dates(
    column: pd.Series,
    order: str | None = None,
    *,
    guess: bool = False,
    epoch: dt.date = EXCEL_EPOCH,
) -> Days:
    """NaT for a cell that is no date, or that names a month or the like among days.

    `guess` is for a column that nobody called one of dates: bare numbers then do not count, and
    of two possible orders the likelier is taken. `epoch` is the day 0 of serial numbers.
    """
    if (typed := typed_days(column)) is not None:
        return typed
    # pandas cannot factorize every type of Arrow's.
    is_arrow = isinstance(column.dtype, pd.ArrowDtype)
    codes, distinct = pd.factorize(pd.Series(column.tolist(), dtype=object) if is_arrow else column)
    # Receipts have as many times as rows, but few dates.
    day_codes, cells = pd.factorize(np.array([without_time(cell) for cell in distinct], object))
    cells = _as_weeks(cells, column.name, guess)
    spelled = [spelled_date(cell, guess=guess, epoch=epoch) for cell in cells]
    units = [found.unit for found in spelled if found]
    unit = max(UNITS, key=units.count)
    dated = {c: s.readings for c, s in zip(cells, spelled, strict=True) if s and s.unit == unit}
    if unit == "month" and not _months_are_plausible(dated):
        dated = {}
    if not order:
        dated = _without_days_as_years(dated)
    chosen = order or _settled_order(dated, column.name, guess)
    if not guess:
        _check_reading(dated, chosen, column.name)
    readings = (dated.get(cell, {}) for cell in cells)
    days = [found.get(ANY_ORDER) or found.get(chosen) for found in readings]
    # A missing cell has the code -1, which picks the NaT at the end.
    return np.array([*days, None], "datetime64[D]")[np.r_[day_codes, -1][codes]]


def _as_weeks(cells: NDArray[Any], name: Any, guess: bool) -> NDArray[Any]:
    """2024-03 is March, unless the header names weeks or other cells count on past 12."""
    is_named, weeks = unit_named(name) == "week", {}
    mark = "[-/]" if guess and not is_named else "[-/]?"
    for cell in cells:
        text = re.sub(r"^(\d\d)[./](\d{4})$", r"\2-\1", str(cell).removesuffix(".0"))
        if found := re.fullmatch(rf"((?:19|20)\d\d){mark}(\d\d)", text):
            weeks[cell] = found[1], int(found[2])
    late_years = [year for year, part in weeks.values() if part > 12]
    # One such cell in a year may be a slip, or the thirteenth period of a ledger.
    if not is_named and len(late_years) == len(set(late_years)):
        return cells
    return np.array(["{}-W{}".format(*weeks[c]) if c in weeks else c for c in cells], object)


def _months_are_plausible(dated: _ByCell) -> bool:
    """Mar-01, Mar-02, Mar-03 are days without a year, not one month in three years."""
    short = (cell for cell in dated if not re.search(r"\d{4}", str(cell)))
    dates = [dated[cell][ANY_ORDER] for cell in short]
    if len({date.year for date in dates}) <= len({date.month for date in dates}):
        return True
    return _is_month_after_month(dates) or any(not 0 < date.year % 100 <= 31 for date in dates)


def _span(dates: Iterable[dt.date]) -> int:
    ordinals = [date.toordinal() for date in dates]
    return max(ordinals) - min(ordinals)


def _without_days_as_years(dated: _ByCell) -> _ByCell:
    """Of 13/03/24 and 28/03/24, or of 24-03-13 and 24-03-28, one reading spans decades."""
    fits = {order: [r[order] for r in dated.values() if order in r] for order in ORDERS}
    if not fits["ymd"]:
        return dated
    rivals = [order for order in ORDERS if len(fits[order]) > len(fits["ymd"]) / 2]
    spans = {order: _span(fits[order]) for order in rivals}
    if len(spans) < 2:
        return dated
    unlikely = {
        order for order, span in spans.items() if span > min(spans.values()) + _MAX_EXTRA_DAYS
    }
    if "ymd" not in unlikely and len(fits["ymd"]) == 1:
        unlikely = {"ymd"}
    kept = {c: {o: d for o, d in r.items() if o not in unlikely} for c, r in dated.items()}
    return {cell: readings for cell, readings in kept.items() if readings}


def _settled_order(dated: _ByCell, name: Any, guess: bool) -> str:
    """The order that fits every cell. If several do, they must agree, unless this is a guess."""
    open_cells = {cell: readings for cell, readings in dated.items() if ANY_ORDER not in readings}
    if not open_cells:
        return ANY_ORDER
    fits = {order: [r[order] for r in open_cells.values() if order in r] for order in ORDERS}
    most = max(map(len, fits.values()))
    spans = {order: _span(dates) for order, dates in fits.items() if len(dates) == most}
    if guess:
        return min(spans, key=spans.__getitem__)
    if most < len(open_cells):
        one, other = (next(c for c, r in open_cells.items() if o not in r) for o in ORDERS[:2])
        raise InputError(
            f"column {name!r} has dates in two orders, such as {other!r} and {one!r}. Write them "
            "all one way."
        )
    orders = list(spans)
    monthly = [order for order in orders if _is_month_after_month(fits[order])]
    if len(monthly) == 1 < len(orders):
        warn(
            f"column {name!r} is read as with {option('date_order', monthly[0])}, because its "
            "dates then go month by month."
        )
        return monthly[0]
    for cell, readings in open_cells.items():
        if len(choices := {readings[order]: order for order in orders[::-1]}) > 1:
            ways = (
                f"{date} ({option('date_order', o)})" for date, o in list(choices.items())[::-1]
            )
            raise InputError(
                f"column {name!r}: {cell!r} could be {' or '.join(ways)}, and no other date "
                "settles it. Give the option that is right."
            )
    return orders[0]


def _is_month_after_month(dates: list[dt.date]) -> bool:
    """Into another year. In a rival order, 01.11.23 to 01.02.24 are a few days of each January."""
    months = sorted(12 * date.year + date.month for date in set(dates))
    in_sequence = months == list(range(months[0], months[0] + len(months)))
    return in_sequence and len(months) > 2 and len({date.year for date in dates}) > 1


def _check_reading(dated: _ByCell, order: str, name: Any) -> None:
    for cell, readings in dated.items():
        if ANY_ORDER not in readings and order not in readings:
            raise InputError(f"column {name!r}: {cell!r} is not a date in the order {order}.")
    fixed = [readings[ANY_ORDER] for readings in dated.values() if ANY_ORDER in readings]
    text = [readings[order] for readings in dated.values() if ANY_ORDER not in readings]
    if text and fixed and max(d.day for d in fixed) <= 12 < min(d.day for d in text):
        swapped = [dt.date(d.year, d.day, d.month) for d in fixed]
        if _span(swapped + text) < _span(fixed + text):
            raise InputError(
                f"column {name!r} has real dates up to the 12th of each month, and text for later "
                "days. A spreadsheet has probably swapped day and month. Export the file again."
            )
    first = next(iter(dated), None)
    if re.fullmatch(r"\d{5}([.,]\d+)?", str(first)):
        warn(f"column {name!r}: read {first} as {dated[first][ANY_ORDER]}, as Excel counts days.")


def typed_days(column: pd.Series) -> Days | None:
    """Return the local day of each row, or None for a column of another type."""
    if isinstance(column.dtype, pd.ArrowDtype):
        import pyarrow as pa

        return arrow_days(pa.array(column))
    if column.dtype.kind != "M":
        return None
    zone = column.dt.tz
    return _local_days((column.dt.tz_convert(None) if zone else column).to_numpy(), zone)


def arrow_days(values: Any) -> Days | None:
    """Return the local day of each value, or None for an Arrow array of another type."""
    import pyarrow as pa

    kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
    if not (pa.types.is_timestamp(kind) or pa.types.is_date(kind)):
        return None
    instants = values.cast(kind).to_numpy(zero_copy_only=False)
    return _local_days(instants, getattr(kind, "tz", None))


def _local_days(instants: NDArray[Any], zone: Any) -> Days:
    """With a zone, the instants are in UTC."""
    days = instants.astype("datetime64[D]")
    is_real = (days >= _FIRST) & (days < _LAST)
    days[~is_real] = np.datetime64("NaT", "D")
    if zone:
        in_utc = pd.DatetimeIndex(instants[is_real].astype("datetime64[ns]"), tz="UTC")
        days[is_real] = in_utc.tz_convert(zone).tz_localize(None).to_numpy()
    return days
