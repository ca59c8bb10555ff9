"""The header of a table with a column per period: what each cell says, in up to three rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError
from addinf_py._ordering.dates import Days, parts, read_dates
from addinf_py._ordering.dates.spellings import without_time
from addinf_py._ordering.files import cells, vocabulary
from addinf_py._ordering.files.dating import FISCAL_YEAR
from addinf_py._ordering.files.header import Header, refuse_rivals
from addinf_py._ordering.files.sheets import Sheet, is_gap, key, shown
from addinf_py._ordering.files.wide.layout import Layout, Slot, header_rows, own_name

_COUNTED = {
    "day": re.compile(r"(d|day|t|period)[ _-]?\d{1,4}", re.I),
    "week": re.compile(r"(w|wk|week|kw|cw)[ _-]?\d{1,4}", re.I),
    "month": re.compile(r"(m|month)[ _-]?\d{1,4}", re.I),
}
_YEAR_AND_WEEK = re.compile(r"(19|20)\d\d[-/]?[0-5]\d")
_YEAR = re.compile(r"\b(19|20)\d\d\b")
_TOKEN = re.compile(r"[^\s_:|()\[\]]+")
# "Units sold, week ending 3 Mar 2024" has seven. More are a title.
_MAX_TOKENS = 8
# From one period to the next, in numbers such as 7, 2024, 45382, 202403 or 20240301.
_STEPS = {1, 7, 14, 28, 29, 30, 31, 100}
# The other steps begin a new month or year, or pass over a weekend.
_MOST_STEPS = 0.6
_MAX_COUNT = 366
# Such as a year, a month and a measure.
_MAX_HEADER_ROWS = 3
_FINEST_FIRST = (None, "day", "week", "month", "quarter", "year")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?", re.I)


class Kind(Enum):
    WHOLE = auto()
    """It has its year."""
    PART = auto()
    """As "March" or "W10"."""
    NUMBER = auto()
    """A bare number, which may count days, weeks or months."""


class Piece(NamedTuple):
    """One cell of a header."""

    kind: Kind | None = None
    period: Any = None
    unit: str | None = None
    words: str = ""
    """Whatever else it says."""


@lru_cache(maxsize=2**14, typed=True)
def piece_of(cell: Any) -> Piece:
    """Return the period in a cell such as "Mar 2024", "sold_2024-03-01" or "Jan sales"."""
    text = shown(without_time(cell))
    if found := _period_in(text):
        return found
    tokens = list(_TOKEN.finditer(text))
    for n_left_out in range(1, len(tokens) if len(tokens) <= _MAX_TOKENS else 0):
        end, start = tokens[-n_left_out - 1].end(), tokens[n_left_out].start()
        for period, words in ((text[:end], text[end:]), (text[start:], text[:start])):
            found = _period_in(period.strip("()[]"))
            # "4 Mar - 8" is no day of 2008 where "Mar 2024" follows.
            if found and found.kind is not Kind.NUMBER and not _YEAR.search(words):
                return found._replace(words=words.strip(" _:|()[]-,"))
    return Piece(words=text)


def _period_in(text: str) -> Piece | None:
    # R puts an X before a name that begins with a digit.
    text = re.sub(r"^X(?=\d{4})", "", text)
    if _YEAR_AND_WEEK.fullmatch(text):
        # `read_dates` tells weeks from months by the other headings.
        return Piece(Kind.WHOLE, text, "month")
    if (number := parts.whole_number(text)) is not None and number <= _MAX_COUNT:
        return Piece(Kind.NUMBER, number)
    if unit := parts.unit_of_period(text):
        return Piece(Kind.WHOLE, text, unit)
    counted = (unit for unit, pattern in _COUNTED.items() if pattern.fullmatch(text))
    unit = next(counted, None) or parts.unit_of_part(text)
    return Piece(Kind.PART, text, unit) if unit else None


def _pieces_of(row: Sequence[Any]) -> list[Piece]:
    """Return each cell's piece, as the others in its row settle it."""
    pieces = [piece_of(cell) for cell in row]
    # Mar-10, Mar-11, Mar-12 are days without a year, not one month in three years.
    either = {
        p.period for p in pieces if p.unit == "month" and parts.unit_of_part(p.period) == "day"
    }
    months = pd.Series([p.period for p in pieces if p.unit == "month"], dtype=object)
    if either and np.isnat(read_dates(months, guess=True)).all():
        return [p._replace(kind=Kind.PART, unit="day") if p.period in either else p for p in pieces]
    return pieces


def _are_in_sequence(periods: Sequence[Any]) -> bool:
    """Whether the bare numbers among these step on as periods do. A row of sales does not."""
    numbers = [n for n in map(parts.whole_number, periods) if n is not None]
    steps = [later - earlier for earlier, later in pairwise(numbers) if later != earlier]
    allowed = _STEPS if max(numbers, default=0) > _MAX_COUNT else {1}
    n_regular = max(sum(sign * step in allowed for step in steps) for sign in (1, -1))
    return not numbers or (bool(steps) and n_regular >= _MOST_STEPS * len(steps))


class _Fit(NamedTuple):
    """What speaks for a header. An earlier field outweighs all later ones."""

    n_names_found: int
    is_visible: bool
    n_distinct_columns: int
    has_years: bool
    sets_sales_apart: bool
    """As "Actual" and "Forecast" above the months do."""
    minus_n_rows: int


def period_layout(sheets: Sequence[Sheet], wanted: Collection[str]) -> Layout | None:
    """Return the likeliest header with two or more periods, if there is any."""
    found = [pair for sheet in sheets for pair in _candidates(sheet, wanted)]
    if not found:
        return None
    best, layout = max(found, key=lambda pair: pair[0])
    refuse_rivals([rival.header.sheet for fit, rival in found if fit[0] == best[0]])
    return layout


def _candidates(sheet: Sheet, wanted: Collection[str]) -> Iterator[tuple[_Fit, Layout]]:
    width, end = max(map(len, sheet.head), default=0), len(sheet.head)
    for bottom in range(len(sheet.head)):
        for top in range(max(bottom + 1 - _MAX_HEADER_ROWS, 0), bottom + 1):
            if layout := _layout(sheet, top, bottom + 1 - top, wanted):
                yield _fit(layout, wanted), layout
                if len(layout.slots) > width / 2:
                    # What follows such a header is data, even where it looks like periods.
                    end = min(end, top + _MAX_HEADER_ROWS)
        if bottom + 1 >= end:
            return


def _fit(layout: Layout, wanted: Collection[str]) -> _Fit:
    names = {*map(key, layout.header.cells), *map(key, layout.measures)}
    return _Fit(
        n_names_found=len(names & set(map(key, wanted))),
        is_visible=not layout.header.sheet.is_hidden,
        n_distinct_columns=len({(slot.of, slot.measure) for slot in layout.slots}),
        has_years=layout.has_years,
        sets_sales_apart=any(map(vocabulary.names_other_measure, layout.measures)),
        minus_n_rows=-layout.header.n_rows,
    )


def _layout(sheet: Sheet, top: int, n_rows: int, wanted: Collection[str]) -> Layout | None:
    rows, filled = header_rows(sheet, top, n_rows)
    columns = list(zip(*rows, strict=True))
    stacks = zip(*map(_pieces_of, filled), strict=True)
    read = {p: _joined(stack) for p, stack in enumerate(stacks) if any(map(key, columns[p]))}
    headings = _of_one_kind({p: found for p, found in read.items() if found})
    if len({found.period for found in headings.values()}) < 2:
        return None
    first = next(iter(headings.values()))
    if _is_data(rows, headings) or _lies_within_a_table(sheet, top, rows, headings):
        return None
    joined = [
        " ".join(filter(None, (shown(row[place]) for row in filled)))
        if place in headings
        else own_name(column, wanted)
        for place, column in enumerate(columns)
    ]
    slots = [Slot(place, found.period, found.words) for place, found in headings.items()]
    header = Header(sheet, top + n_rows, joined, n_rows)
    return Layout(header, slots, True, first.unit, first.kind is Kind.WHOLE)


def _is_data(rows: list[list[Any]], headings: dict[int, Piece]) -> bool:
    """Whether one of the rows holds sales or flags, which can spell periods by chance."""
    for row in rows:
        under = [row[place] for place in headings if key(row[place])]
        numbers = [cell for cell in under if parts.whole_number(cell) is not None]
        are_years = row is not rows[-1] and all(map(parts.as_year, numbers))
        if not (are_years or _are_in_sequence(numbers)):
            return True
        if any(is_gap(cell) or (cells.is_value(cell) and cell not in numbers) for cell in under):
            return True
    counts = [found.period for found in headings.values() if found.kind is Kind.NUMBER]
    # Under the names of items, each column would be a measure of its own.
    has_own_words = len({found.words for found in headings.values()}) == len(headings)
    return min(counts, default=1) > 1 or has_own_words


def _lies_within_a_table(
    sheet: Sheet, top: int, rows: list[list[Any]], headings: dict[int, Piece]
) -> bool:
    """Whether a row above has a word over every one of these columns, as a header would."""
    return any(
        len(row) >= len(rows[0]) and all(piece_of(row[place]).words for place in (0, *headings))
        for row in sheet.head[:top]
        if len(set(map(key, row))) == len(row)
    )


def _joined(stack: Sequence[Piece]) -> Piece | None:
    """One column's period, from the pieces of its header, top to bottom."""
    found, year, month, words = None, None, None, []
    for piece in stack:
        is_finer = not found or _FINEST_FIRST.index(piece.unit) < _FINEST_FIRST.index(found.unit)
        if piece.kind is Kind.PART and not is_finer:
            # As "Sold out" under a date, whose "out" could be a month.
            words += [piece.words, piece.period] if piece.words else [piece.period]
            continue
        words.append(piece.words)
        if piece.kind and not is_finer and piece.unit != "year":
            return None
        if piece.unit == "year":
            year = int(piece.period)
        if piece.kind and is_finer:
            month = found if found and found.unit == "month" else None
            found = piece
    text = " ".join(word for word in words if word and not _WEEKDAY.fullmatch(word))
    if not found or (vocabulary.mentions_total(text) and not vocabulary.names_quantity(text)):
        return None
    if found.kind is Kind.NUMBER and month:
        found = Piece(month.kind, f"{found.period} {_by_name(month.period)}", "day")
    if found.kind is Kind.WHOLE or not year:
        return found._replace(words=text)
    return Piece(Kind.WHOLE, _InYear(found.period, year), found.unit, text)


class _InYear(NamedTuple):
    """A part under its year. What a bare number counts shows only in the other columns."""

    part: Any
    year: int


def _by_name(month: str) -> str:
    """Behind a day, 2024-03 and Mar-24 would be misread."""
    day = read_dates(pd.Series([month], dtype=object), guess=True)[0]
    return month if np.isnat(day) else f"{_MONTHS[day.item().month - 1]} {day.item().year}"


def _of_one_kind(headings: dict[int, Piece]) -> dict[int, Piece]:
    """Without a quarter among months, and without a measure such as a price that has one column."""
    counts = Counter(found.words for found in headings.values())
    if max(counts.values(), default=0) > 1:
        is_lone = {words: n == 1 and bool(words) for words, n in counts.items()}
        headings = {p: found for p, found in headings.items() if not is_lone[found.words]}
    units = Counter(found.unit for found in headings.values())
    unit = max(_FINEST_FIRST, key=units.__getitem__)
    return {place: found for place, found in headings.items() if found.unit == unit}


def heading_days(
    layout: Layout, slots: list[Slot], order: Any, year: int | None = None, rolls_on: bool = False
) -> Days:
    """Return each slot's date. `year` is for headings without one.

    With `rolls_on`, it is that of the first slot, and another begins wherever the dates fall back.
    """
    periods = [slot.of if year is None else _InYear(slot.of, year) for slot in slots]
    days = _days(layout, slots, periods, order)
    if year is not None and rolls_on:
        # February's last day and the 53rd week exist only in some years, so dates are read again.
        years = year + np.r_[0, np.cumsum(days[1:] < days[:-1])]
        periods = [_InYear(slot.of, int(own)) for slot, own in zip(slots, years, strict=True)]
        days = _days(layout, slots, periods, order)
    if np.isnat(days).any():
        heading = layout.heading(slots[int(np.isnat(days).argmax())].place)
        raise InputError(
            f"the heading {heading!r} is not a date, though the others are. Correct it."
        )
    dated = zip(periods, days.tolist(), strict=True)
    within_years = [(period.year, day) for period, day in dated if isinstance(period, _InYear)]
    steps = [later < earlier for earlier, later in pairwise(within_years) if earlier[0] == later[0]]
    if any(steps) and not all(steps):
        raise InputError(f"in row {layout.header.row_number}, {FISCAL_YEAR}")
    if (repeats := pd.Series(days).duplicated().to_numpy()).any():
        place = slots[repeats.argmax()].place
        raise InputError(
            f"column {place + 1}, {layout.heading(place)!r}, has the date of an earlier one. Keep "
            "one column for each period, or add a second header row with words such as sold and "
            "stock."
        )
    return days


def _days(layout: Layout, slots: Sequence[Slot], periods: list[Any], order: str | None) -> Days:
    in_years = [period for period in periods if isinstance(period, _InYear)]
    names = (parts.unit_named(layout.heading(place)) for place in layout.other_places)
    named = next((unit for unit in names if unit in ("week", "month", "quarter")), None)
    n_years, where = len({period.year for period in in_years}), f"row {layout.header.row_number}"
    unit = parts.unit_of_numbers((period.part for period in in_years), n_years, named, where)
    texts = [parts.with_year(*p, unit) if isinstance(p, _InYear) else p for p in periods]
    says_weeks = "week" in (named, parts.unit_named(slots[0].measure))
    column = pd.Series(texts, dtype=object, name="weeks" if says_weeks else "headings")
    return read_dates(column, order, epoch=layout.header.sheet.epoch)
