"""A period that is written without its year, such as "Mar", "Q1", "W10" or a bare 3."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from addinf_py._errors import InputError
from addinf_py._ordering.dates.spellings import YEARS, spelled_date, without_time

# The first that fits counts: "day of month" is a day.
_NAMES_OF_UNITS = {
    "day": re.compile(r"day|(?<![a-z])(tag|jour|d[ií]a|dag)(?![a-z])", re.I),
    "week": re.compile(r"week|woche|semaine|semana|(?<![a-z])(wk|kw|cw)(?![a-z])", re.I),
    "month": re.compile(r"month|monat|maand|(?<![a-z])(mois|m[eê]s|mese|mo|mth)(?![a-z])", re.I),
    "quarter": re.compile(r"quart|qtr|trimest", re.I),
    "year": re.compile(r"year|jahr|jaar|(?<![a-z])(ann[ée]e|a[nñ]o|anno|yr)(?![a-z])", re.I),
}
_QUARTER = re.compile(r"(?<![a-z])(q|qtr|quarter)\s*\d", re.I)
_MARKS = {"month": "M", "week": "W", "quarter": "Q"}
# It has a 29 February and a 53rd week.
_LONGEST_YEAR = 2020


def unit_named(header: Any) -> str | None:
    """Return "day", "week", "month", "quarter" or "year", if the header speaks of one."""
    return next((unit for unit, name in _NAMES_OF_UNITS.items() if name.search(str(header))), None)


def whole_number(cell: Any) -> int | None:
    """Return the number in a cell such as 3, "03" or "3.0"."""
    found = re.fullmatch(r"\s*(\d{1,14})(?:[.,]0+)?\s*", str(cell), re.ASCII)
    return int(found[1]) if found else None


def as_year(cell: Any) -> int | None:
    """Return the year in a cell that holds its four digits, and nothing else."""
    number = whole_number(cell)
    return number if number is not None and number in YEARS else None


def unit_of_period(cell: Any) -> str | None:
    """Return the length of the period that a cell spells in full, if it does."""
    found = spelled_date(without_time(cell), guess=False)
    if found and found.unit == "month" and _QUARTER.search(str(cell)):
        return "quarter"
    return found.unit if found else None


def unit_of_part(cell: Any) -> str | None:
    """Return the length of the period that a cell would spell with a year. Numbers give None."""
    if not isinstance(cell, str) or re.fullmatch(r"[\s\d]*|\d+[.,]\d+", cell):
        return None
    return unit_of_period(with_year(cell, _LONGEST_YEAR))


def unit_of_numbers(cells: Iterable[Any], n_years: int, name: Any, where: str) -> str | None:
    """Return what any bare numbers count within a year: what `name` says, or what fits them."""
    numbers = [number for number in map(whole_number, cells) if number is not None]
    if not numbers:
        return None
    if (named := unit_named(name)) not in (None, "year"):
        return named
    if named or 12 < max(numbers) <= 31:
        raise InputError(
            f"{where} counts to {max(numbers)}, which could be days or weeks. Write weeks as W1, "
            "W2, or give the numbers a header such as day, week or month."
        )
    if max(numbers) <= 4 and n_years > 1:
        return "quarter"
    return "month" if max(numbers) <= 12 else "week"


def with_year(part: Any, year: int, unit: str | None = None) -> str:
    """Return text that `read_dates` takes. `unit` says what a bare number counts."""
    if (number := whole_number(part)) is not None and unit in _MARKS:
        return f"{_MARKS[unit]}{number} {year}"
    return f"{str(part).strip()} {year}"
