"""Dates, in the spellings that people save. A time of day is dropped."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Indices
from addinf_py._text import option

Days: TypeAlias = NDArray[np.datetime64]

ORDERS = ("dmy", "mdy", "ymd")
_EXCEL_ZERO = dt.date(1899, 12, 30)
# From 1954 to 2119.
_SERIALS = (20_000, 80_000)
_YEARS = range(1900, 2200)
_TIME = re.compile(
    r"(?:[T\s,]+|\sat\s)(?:\d\d?[:h]\d\d|(?<=\d{4}\s)\d\d?\.\d\d|(?<=\d{8}T)\d{4}|\d\d?(?=\s?[AP]M))"
    r"[\d:.,]*\s?(?:[AP]\.?M\.?|Uhr)?\s?(?:[A-Z]{1,4})?\s?(?:[+-]\d\d?:?\d{0,2})?\s*$",
    re.I,
)
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio januari janeiro январь января",
    "february februar fevrier febrero febbraio februari fevereiro февраль февраля",
    "march marz mrz mars marzo maart mrt marco март марта",
    "april avril abril aprile апрель апреля",
    "may mai mayo maggio mei maio маи мая",
    "june juni juin junio giugno junho июнь июня",
    "july juli juillet julio luglio julho июль июля",
    "august aout agosto augustus август августа",
    "september septembre septiembre settembre setembro сентябрь сентября",
    "october oktober octobre octubre ottobre outubro октябрь октября",
    "november novembre noviembre novembro ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro декабрь декабря",
)
_FILLERS = re.compile(
    r"st|nd|rd|th|er|de|of|\u0433|[年月日년월일]|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
    r"|mo|di|mi|do|fr|sa|so|(mon|diens|donners|frei|sams|sonn)tag|mittwoch"
    r"|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
)
_NAMES_WEEKS = re.compile(r"week|woche|semaine|semana|(?<![a-z])(wk|kw|cw)(?![a-z])", re.I)
_NAMES_OTHER_EVENTS = re.compile(
    r"launch|intro|since|export|print|updat|modif|expir|best.?before|restock|last|next",
    re.I,
)


class _Spelled(NamedTuple):
    unit: str
    """It is "day", or "week", "month" or "year" for a spelling that names a longer period."""
    readings: dict[str, dt.date]
    """By the order of its fields; under "" where the spelling leaves no choice."""


def read_dates(column: pd.Series, order: str | None = None, *, guess: bool = False) -> Days:
    """NaT for a cell that is no date, or that names a month or the like among days.

    `guess` is for a column that nobody called one of dates: bare numbers then do not count, and
    of two possible orders the likelier is taken.
    """
    if column.dtype.kind == "M" and not str(column.dtype).startswith(("date32", "date64")):
        naive = column.dt.tz_localize(None) if column.dt.tz else column
        return np.asarray(naive.astype("datetime64[s]")).astype("datetime64[D]")
    codes, distinct = pd.factorize(column)
    # Receipts have as many times as rows, but few dates.
    inner, cells = pd.factorize(np.array([without_time(cell) for cell in distinct], object))
    cells = _as_weeks(cells, column.name, guess)
    spelled = [_spelled(cell, guess) for cell in cells]
    units = [found.unit for found in spelled if found]
    unit = max(("day", "week", "month", "year"), key=units.count)
    dated = {c: s.readings for c, s in zip(cells, spelled, strict=True) if s and s.unit == unit}
    if unit == "month" and not _months_are_plausible(dated):
        dated = {}
    if not order:
        dated = _without_days_as_years(dated)
    chosen = order or _settled_order(dated, column.name, guess)
    if not guess:
        _check_reading(dated, chosen, column.name)
    days = [dated.get(cell, {}).get("") or dated.get(cell, {}).get(chosen) for cell in cells]
    return np.array([*days, None], "datetime64[D]")[np.r_[inner, -1][codes]]


def holds_dates(column: pd.Series, share: float = 0.5) -> bool:
    """A quick look at some cells of a column that nobody called one of dates."""
    sample = column.iloc[np.unique(np.linspace(0, len(column) - 1, 60).astype(int))]
    if not all(map(pd.api.types.is_hashable, sample)):
        return False
    return bool((~np.isnat(read_dates(sample, guess=True))).mean() >= share)


def dates_other_events(name: Any, days: Days, groups: Indices) -> bool:
    """Whether a column has the day of a launch, a delivery or the export, and not of each sale."""
    if _NAMES_OTHER_EVENTS.search(str(name)):
        return True
    # A wholesaler's sales are deliveries.
    if "deliver" not in str(name).lower():
        return False
    n_distinct = pd.Series(days.astype(np.intp)).groupby(groups).nunique()
    return bool(np.isnat(days).mean() > 0.1 or n_distinct.max() == 1)


def about_date_headers(headers: Iterable[Any]) -> str:
    """A sentence for a table that has a column per period, and otherwise nothing."""
    without_year = re.compile(r"\d\d?[./-]\d\d?\.?|\d\d?[ -][^\W\d]{3}|[^\W\d]{3}[ -]\d\d?")
    dates = [
        str(without_time(header))
        for header in headers
        if _spelled(without_time(header), True) or without_year.fullmatch(str(header))
    ]
    if len(dates) < 2:
        return ""
    return (
        f"The headers {dates[0]!r} to {dates[-1]!r} are dates, so the table seems to have a column "
        "per period. It needs a row per period: unpivot it."
    )


def without_time(cell: Any) -> Any:
    if isinstance(cell, str):
        is_iso = cell[13:14] == ":" and cell[10] in "T " and cell[4] == "-" and len(cell) < 33
        return cell[:10] if is_iso else _TIME.sub("", cell.strip())
    if isinstance(cell, pd.Period):
        cell = cell.start_time
    elif isinstance(cell, np.datetime64):
        cell = pd.Timestamp(cell)
    return cell.date() if isinstance(cell, dt.datetime) else cell


def _as_weeks(cells: NDArray[Any], name: Any, guess: bool) -> NDArray[Any]:
    """2024-03 is March, unless the header names weeks or other cells count on past 12."""
    is_named, weeks = bool(_NAMES_WEEKS.search(str(name))), {}
    mark = "[-/]" if guess and not is_named else "[-/]?"
    for cell in cells:
        text = re.sub(r"^(\d\d)[./](\d{4})$", r"\2-\1", str(cell).removesuffix(".0"))
        if found := re.fullmatch(rf"((?:19|20)\d\d){mark}(\d\d)", text):
            weeks[cell] = found[1], int(found[2])
    late_years = [year for year, part in weeks.values() if part > 12]
    if not is_named and len(late_years) == len(set(late_years)):
        return cells
    return np.array(["{}-W{}".format(*weeks[c]) if c in weeks else c for c in cells], object)


def _spelled(cell: Any, guess: bool) -> _Spelled | None:
    if isinstance(cell, dt.date):
        return _Spelled("day", {"": cell})
    if isinstance(cell, Real) and not isinstance(cell, bool):
        cell = str(cell).removesuffix(".0")
    if not isinstance(cell, str) or len(cell) > 40:
        return None
    if not guess and re.fullmatch(r"(19|20)\d{6}[0-2]\d([0-5]\d){1,2}", cell):
        cell = cell[:8]
    if number := re.fullmatch(r"(\d{4,8})([.,]\d+)?", cell):
        found = None if guess and len(number[0]) != 8 else _from_number(number[1], bool(number[2]))
    else:
        found = _from_words(cell)
    return found if found and found.readings else None


def _dates(**fields: Sequence[int]) -> dict[str, dt.date]:
    """Those of the (year, month, day) that exist. The name `only` stands for no choice."""
    found = {}
    for order, (year, month, day) in fields.items():
        year += 0 if year >= 100 else 2000 if year < 70 else 1900
        if year in _YEARS and 1 <= month <= 12 and 1 <= day <= 31:
            date = dt.date(year, month, 1) + dt.timedelta(day - 1)
            if date.month == month:
                found["" if order == "only" else order] = date
    return found


def _from_number(digits: str, has_fraction: bool) -> _Spelled | None:
    number = int(digits)
    if _SERIALS[0] <= number < _SERIALS[1] and len(digits) == 5:
        return _Spelled("day", {"": _EXCEL_ZERO + dt.timedelta(number)})
    if has_fraction or int(digits[:4]) not in _YEARS:
        return None
    year, month, day = int(digits[:4]), int(digits[4:6] or 1), int(digits[6:] or 1)
    unit = {4: "year", 6: "month", 8: "day"}.get(len(digits))
    return _Spelled(unit, _dates(only=(year, month, day))) if unit else None


def _from_words(cell: str) -> _Spelled | None:
    plain = "".join(c for c in unicodedata.normalize("NFKD", cell) if not unicodedata.combining(c))
    plain = unicodedata.normalize("NFC", plain).casefold()
    if re.search(r"[^\w\s./,'-]", plain):
        return None
    tokens = [t for t in re.findall(r"\d+|[^\W\d_]+", plain) if not _FILLERS.fullmatch(t)]
    numbers, words = [t for t in tokens if t.isdigit()], [t for t in tokens if not t.isdigit()]
    if len(words) > 1 or len(tokens) not in (2, 3) or any(len(n) not in (1, 2, 4) for n in numbers):
        return None
    values, long = [int(n) for n in numbers], [len(n) == 4 for n in numbers]
    if words and words[0] not in ("w", "kw", "cw", "week", "q", "m"):
        return _with_month_name(words[0], numbers)
    if len(numbers) == 2:
        year, part = values if long[0] else values[::-1]
        # A bare 12.2024 or 2024.5 is as likely a number.
        is_number = re.fullmatch(r"\d+[.,]\d+", plain) and not re.fullmatch(r"\d\d\.\d{4}", plain)
        return None if sum(long) != 1 or is_number else _part_of_year(year, part, "".join(words))
    if len(numbers) != 3 or long[1] or sum(long) > 1:
        return None
    first, second, third = values
    if long[0]:
        return _Spelled("day", _dates(only=values))
    orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    orders = orders if len(numbers[2]) > 1 else {}
    return _Spelled("day", _dates(**orders, **({} if long[2] else {"ymd": values})))


def _part_of_year(year: int, part: int, mark: str) -> _Spelled | None:
    if mark in ("", "m", "q"):
        return _Spelled("month", _dates(only=(year, 3 * part - 2 if mark == "q" else part, 1)))
    if year not in _YEARS or not 1 <= part <= dt.date(year, 12, 28).isocalendar().week:
        return None
    return _Spelled("week", {"": dt.date.fromisocalendar(year, part, 1)})


def _with_month_name(word: str, numbers: list[str]) -> _Spelled | None:
    months = [
        month
        for month, names in enumerate(_MONTH_NAMES, 1)
        if len(word) > 2 and any(name.startswith(word) for name in names.split())
    ]
    if len(months) != 1 or len(numbers[-1 if len(numbers[0]) < 4 else 0]) < 2:
        return None
    if len(numbers) == 1:
        return _Spelled("month", _dates(only=(int(numbers[0]), months[0], 1)))
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _Spelled("day", _dates(only=(int(year), months[0], int(day))))


def _months_are_plausible(dated: dict[Any, dict[str, dt.date]]) -> bool:
    """Mar-01, Mar-02, Mar-03 are days without a year, not one month in three years."""
    dates = [readings[""] for cell, readings in dated.items() if not re.search(r"\d{4}", str(cell))]
    return len({date.year for date in dates}) <= len({date.month for date in dates})


def _span(dates: Iterable[dt.date]) -> int:
    ordinals = [date.toordinal() for date in dates]
    return max(ordinals) - min(ordinals)


def _without_days_as_years(dated: dict[Any, dict[str, dt.date]]) -> dict[Any, dict[str, dt.date]]:
    """Of 13/03/24 and 28/03/24, or of 24-03-13 and 24-03-28, one reading spans decades."""
    fits = {order: [r[order] for r in dated.values() if order in r] for order in ORDERS}
    spans = {o: _span(dates) for o, dates in fits.items() if 2 * len(dates) > len(fits["ymd"]) > 0}
    if len(spans) < 2:
        return dated
    unlikely = {order for order, span in spans.items() if span > min(spans.values()) + 730}
    if "ymd" not in unlikely and len(fits["ymd"]) == 1:
        unlikely = {"ymd"}
    kept = {c: {o: d for o, d in r.items() if o not in unlikely} for c, r in dated.items()}
    return {cell: readings for cell, readings in kept.items() if readings}


def _settled_order(dated: dict[Any, dict[str, dt.date]], name: Any, guess: bool) -> str:
    open_cells = {cell: readings for cell, readings in dated.items() if "" not in readings}
    if not open_cells:
        return ""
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
    for cell, readings in open_cells.items():
        if len(choices := {readings[order]: order for order in orders[::-1]}) > 1:
            ways = (
                f"{date} ({option('date_order', o)})" for date, o in list(choices.items())[::-1]
            )
            raise InputError(
                f"column {name!r}: {cell!r} could be {' or '.join(ways)}, and no other date "
                "settles it. Give that option."
            )
    return orders[0]


def _check_reading(dated: dict[Any, dict[str, dt.date]], order: str, name: Any) -> None:
    for cell, readings in dated.items():
        if "" not in readings and order not in readings:
            raise InputError(f"column {name!r}: {cell!r} is no date in the order {order}.")
    fixed = [readings[""] for readings in dated.values() if "" in readings]
    text = [readings[order] for readings in dated.values() if "" not in readings]
    if text and fixed and max(d.day for d in fixed) <= 12 < min(d.day for d in text):
        swapped = [dt.date(d.year, d.day, d.month) for d in fixed]
        if _span(swapped + text) < _span(fixed + text):
            raise InputError(
                f"column {name!r} has dates up to the 12th of a month, and text for later days: a "
                "spreadsheet has swapped day and month where it could. Export the file again."
            )
    first = next(iter(dated), None)
    if re.fullmatch(r"\d{5}([.,]\d+)?", str(first)):
        warn(f"column {name!r}: read {first} as {dated[first]['']}, as Excel counts days.")
