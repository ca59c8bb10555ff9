"""The header of a table with a column per period. It may have up to three rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError
from addinf_py._ordering.dates import Days, parts, read_dates
from addinf_py._ordering.files import cells, total_labels, vocabulary
from addinf_py._ordering.files.dating import FISCAL_YEAR
from addinf_py._ordering.files.header import Header, key, refuse_rivals, shown
from addinf_py._ordering.files.sheets import Sheet
from addinf_py._ordering.files.wide.blanks import is_gap
from addinf_py._ordering.files.wide.headings import (
    Kind,
    Piece,
    are_in_sequence,
    piece_of,
    pieces_of,
)
from addinf_py._ordering.files.wide.layout import Layout, Slot, filled_across, header_rows, own_name

# Such as a year, a month and a measure.
_MAX_HEADER_ROWS = 3
_FINEST_FIRST = (None, "day", "week", "month", "quarter", "year")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?", re.I)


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
    rows = header_rows(sheet, top, n_rows)
    filled = [*map(filled_across, rows[:-1]), rows[-1]]
    columns = list(zip(*rows, strict=True))
    stacks = zip(*map(pieces_of, filled), strict=True)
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
        if not (are_years or are_in_sequence(numbers)):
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
    if not found or (total_labels.mentions_total(text) and not vocabulary.names_quantity(text)):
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
    layout: Layout, slots: Sequence[Slot], order: str | None, year: int | None, *, rolls_on: bool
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
    numbers = [period.part for period in in_years if isinstance(period.part, int)]
    names = (parts.unit_named(layout.heading(place)) for place in layout.other_places)
    named = next((unit for unit in names if unit in ("week", "month", "quarter")), None)
    unit = named or parts.unit_of_numbers(numbers, len({period.year for period in in_years}))
    if numbers and not unit:
        raise InputError(
            f"row {layout.header.row_number} counts to {max(numbers)}, which could be days or "
            "weeks. Write weeks as W1, W2, and days under their month."
        )
    texts = [parts.with_year(*p, unit) if isinstance(p, _InYear) else p for p in periods]
    says_weeks = "week" in (named, parts.unit_named(slots[0].measure))
    column = pd.Series(texts, dtype=object, name="weeks" if says_weeks else "headings")
    return read_dates(column, order, epoch=layout.header.sheet.epoch)
