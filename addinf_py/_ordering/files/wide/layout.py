"""Which columns of a wide table hold sales, and of what.

`item_layout` reads a header of items, in which a second row may name stores or measures.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from addinf_py._errors import InputError
from addinf_py._ordering.files import cells, vocabulary
from addinf_py._ordering.files.header import Header, find_header, kind_of
from addinf_py._ordering.files.sheets import Sheet, is_gap, key, shown
from addinf_py._ordering.files.wanted import Wanted


class Slot(NamedTuple):
    """A column of values."""

    place: int
    of: Any
    """Its period or its item, as the header spells it."""
    measure: str
    """Such as "sold" or "stock", if the header says."""
    doubt: str = ""


class Layout(NamedTuple):
    header: Header
    """With the cells of its rows joined."""
    slots: list[Slot]
    is_per_period: bool
    """Otherwise each row is a period, and each slot an item."""
    unit: str | None = None
    """Of the periods."""
    has_years: bool = False

    @property
    def measures(self) -> list[str]:
        """In the order of the columns."""
        return list(dict.fromkeys(slot.measure for slot in self.slots))

    def slots_of(self, measure: str) -> list[Slot]:
        """Return the columns of one measure."""
        spellings = {name for name in self.measures if key(name) == key(measure)}
        return [slot for slot in self.slots if slot.measure in spellings]

    def heading(self, place: int) -> str:
        """Return a column's name, or its number if it has none."""
        return shown(self.header.cells[place]) or f"column {place + 1}"

    @property
    def other_places(self) -> list[int]:
        """The columns that are no slots."""
        taken = {slot.place for slot in self.slots}
        return [place for place in range(len(self.header.cells)) if place not in taken]


def header_rows(sheet: Sheet, top: int, n_rows: int) -> tuple[list[list[Any]], list[list[Any]]]:
    """Return rows of the head from `top` on, of one length, and the same with merged cells filled.

    In all but the last row, a blank repeats the cell to its left.
    """
    width = max(map(len, sheet.head[top : top + n_rows]))
    rows = [[*row, *[""] * (width - len(row))] for row in sheet.head[top : top + n_rows]]
    filled = [list(row) for row in rows]
    for row in filled[:-1]:
        for place in range(1, width):
            row[place] = row[place] if key(row[place]) else row[place - 1]
    return rows, filled


def own_name(cells: Sequence[Any], wanted: Collection[str]) -> Any:
    """Return the name of a column that is no slot: a wanted one of its cells, or the lowest."""
    filled = [cell for cell in cells if key(cell)] or [""]
    return next((cell for cell in filled if key(cell) in map(key, wanted)), filled[-1])


def item_layout(sheets: Sequence[Sheet], wanted: Wanted) -> Layout:
    """Return a slot for each column that has a name, and that no option names."""
    header = find_header(sheets, [name for name in (wanted.date, wanted.year_column) if name])
    top, n_rows = _extent(header)
    rows, filled = header_rows(header.sheet, top, n_rows)
    named = [n for n in (wanted.date, wanted.year_column, *wanted.labels, *wanted.values) if n]
    measures = [name for name in (wanted.sales, *wanted.values) if name]
    if n_rows > 1:
        measures += [shown(c) for row in rows for c in row if vocabulary.names_measure(c)]
    else:
        measures += _measures_behind_names(rows[0])

    joined, slots = [], []
    for place, column in enumerate(zip(*rows, strict=True)):
        name, texts = own_name(column, named), [shown(row[place]) for row in filled]
        item, measure = _item_and_measure([text for text in texts if text], measures)
        is_named = key(name) in map(key, named) and not (measure and item)
        if is_named or not key(rows[-1][place]):
            joined.append(name)
        else:
            joined.append(" ".join(filter(None, texts)))
            slots.append(Slot(place, item or measure, measure if item else ""))
    return Layout(Header(header.sheet, top + n_rows, joined, n_rows), slots, False)


def _extent(header: Header) -> tuple[int, int]:
    """The index of the header's first row, and its number of rows."""
    head, top = header.sheet.head, header.row_number - 1
    below = head[top + 1] if top + 1 < len(head) else []
    if _repeats_words(below) and not any(kind_of(c) == "date" or cells.is_value(c) for c in below):
        return top, 2
    return (top - 1, 2) if top and _repeats_words(header.cells) else (top, 1)


def _repeats_words(row: Sequence[Any]) -> bool:
    """As the lower row of a header does, which starts again under each cell of the upper one."""
    counts = Counter(key(cell) for cell in row if key(cell) and not is_gap(cell))
    n_measures = sum(map(vocabulary.names_measure, row))
    return max(counts.values(), default=0) > 1 or n_measures == len(counts) > 1


def _measures_behind_names(row: Sequence[Any]) -> list[str]:
    """As in "rye sold" and "rye stock". Without a word for the sales, "beef stock" is an item."""
    endings = Counter(found[1] for c in row if (found := re.search(r"[ _]([^\W_]+)$", shown(c))))
    measures = [word for word, n in endings.items() if n > 1 and vocabulary.names_measure(word)]
    return measures if any(map(vocabulary.names_quantity, measures)) else []


def _item_and_measure(texts: list[str], measures: Sequence[str]) -> tuple[str, str]:
    """A measure has a cell of its own, or stands before or behind the item's name."""
    # "Sold out" must not be taken for "sold".
    for measure in sorted(measures, key=len, reverse=True):
        others = [text for text in texts if key(text) != key(measure)]
        if len(others) < len(texts):
            return " / ".join(others), measure
        word, name = re.escape(measure), " / ".join(texts)
        beside = rf"{word}[\s_:.(-]+(.+?)\)?|(.+?)[\s_:.(-]+{word}\)?"
        if found := re.fullmatch(beside, name, re.I):
            return found[1] or found[2], measure
    return " / ".join(texts), ""


def refuse_twice_named(layout: Layout, slots: Sequence[Slot]) -> None:
    """Refuse two columns of one item, which may hold different things."""
    first: dict[str, int] = {}
    for slot in slots:
        if (place := first.setdefault(slot.of, slot.place)) != slot.place:
            raise InputError(
                f"row {layout.header.row_number} has {slot.of!r} in columns {place + 1} and "
                f"{slot.place + 1}. Rename one."
            )
