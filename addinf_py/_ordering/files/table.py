"""The wanted columns under a header, what each row looks like, and which were left out."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags
from addinf_py._ordering.dates.guessing import holds_dates
from addinf_py._ordering.dates.spellings import without_time
from addinf_py._ordering.files.files import open_sheets
from addinf_py._ordering.files.header import Header, find_header
from addinf_py._ordering.files.sheets import Block, Column, key, unwrapped
from addinf_py._ordering.files.vocabulary import label_in, may_hold_labels
from addinf_py._ordering.files.wanted import Wanted

# Stands for every first cell that holds a digit, so that a million receipt numbers take no room.
ANY_DIGITS = "0"
# Of which ruled lines are made, and the fence around a table that was copied from a chat.
_RULING = "-=_+|:~`─━═│┼ \t\r\n\xa0\ufeff\u200b"
_NUMBER = re.compile(r"\s*[-+]?\d[\d.]*\s*")
# Low, because totals, headings and empty rows are still among the periods.
_MIN_DATED_SHARE = 0.2
SECOND_HEADER = "is a second header, with other columns or another order. Give the file one header."
_ANY_WRAPPED = re.compile(r'^\s*="', re.M)


class Outline(NamedTuple):
    """What each row looks like, noted while the columns that nobody asked for are at hand."""

    n_filled: NDArray[np.int16]
    """A piece of a ruled line does not fill its cell."""
    width: NDArray[np.int16]
    last_filled: NDArray[np.int16]
    last_number: NDArray[np.int16]
    """The place of the last number, or of the last wanted column if that comes later."""
    first_cell: Column
    """Its text, or `ANY_DIGITS`."""
    label: Column
    """The first cell that may mark a total, or nothing."""

    @classmethod
    def joined(cls, parts: Sequence[Outline]) -> Outline:
        fields: list[Any] = [*zip(*parts, strict=True)]
        return cls._make(
            Column.joined(pieces) if isinstance(pieces[0], Column) else np.hstack(pieces)
            for pieces in fields
        )

    def where(self, kept: Flags) -> Outline:
        fields: list[Any] = [f.where(kept) if isinstance(f, Column) else f[kept] for f in self]
        return Outline(*fields)


def _outline_of(block: Block, texts: list[str], last_wanted: int) -> Outline:
    """`texts` has each column's distinct cells in one string, to spare most from a closer look."""
    n_rows = block.columns[0].codes.size
    n_filled, last_filled = np.zeros((2, n_rows), np.int16)
    last_number = np.full(n_rows, last_wanted, np.int16)
    for place, column in enumerate(block.columns):
        is_filled = column.each(lambda cell: str(cell).strip(_RULING) != "")
        n_filled += is_filled
        last_filled[is_filled] = place
        if place > last_wanted and block.widths is not None:
            last_number[column.each(lambda cell: _NUMBER.fullmatch(cell) is not None)] = place
    width = np.full(n_rows, len(block.columns)) if block.widths is None else block.widths
    return Outline(
        n_filled=n_filled,
        width=width.astype(np.int16),
        last_filled=last_filled,
        last_number=last_number,
        first_cell=block.columns[0].mapped(_text_or_digits),
        label=_first_labels(block.columns, texts),
    )


def _text_or_digits(cell: Any) -> str:
    return ANY_DIGITS if re.search(r"\d", str(cell)) else str(cell).strip()


def _first_labels(columns: list[Column], texts: list[str]) -> Column:
    codes, labels = np.zeros(columns[0].codes.size, np.int32), [""]
    for column, text in zip(columns, texts, strict=True):
        if may_hold_labels(text):
            found = column.mapped(label_in)
            is_first = found.each(bool) & (codes == 0)
            codes[is_first] = found.codes[is_first] + len(labels)
            labels += found.cells.tolist()
    return Column(codes, np.array(labels, object))


@dataclass(frozen=True, kw_only=True)
class Cells:
    """Columns of equal length, and where in the file each cell stands."""

    header: Header
    columns: dict[Any, Column]
    """By the name that was asked for."""
    row_numbers: Any

    def __len__(self) -> int:
        return len(self.row_numbers)

    def where(self, place: Any, name: str) -> str:
        """Return the row and column of a cell, as messages write them."""
        return f"row {self.row_numbers[place]}, column {name!r}"

    def fault(self, place: Any, name: str, problem: str) -> InputError:
        """Return the error for a bad cell."""
        return InputError(f"{self.where(place, name)}: {problem}")


@dataclass(frozen=True, kw_only=True)
class Table(Cells):
    """The wanted columns of a file."""

    places: Mapping[Any, int]
    dates: dict[str, Column]
    """By header: the columns that seem to hold dates, without their times of day."""
    outline: Outline
    left_out: tuple[tuple[str, int, int], ...] = ()
    """Each reason, with its number of rows and the first of them."""

    def without(self, dropped: Flags, reason: str) -> Table:
        if not dropped.any():
            return self
        if dropped.all():
            raise _no_rows(self.header)
        kept, first = ~dropped, int(self.row_numbers[dropped.argmax()])
        return replace(
            self,
            columns={name: column.where(kept) for name, column in self.columns.items()},
            dates={name: column.where(kept) for name, column in self.dates.items()},
            outline=self.outline.where(kept),
            row_numbers=self.row_numbers[kept],
            left_out=(*self.left_out, (reason, int(dropped.sum()), first)),
        )

    def refuse(self, rows: Flags, problem: str) -> None:
        """Raise an error for the first of these rows, if there is any."""
        if rows.any():
            raise InputError(f"row {self.row_numbers[rows.argmax()]} {problem}")

    def account(self, file: str = "") -> None:
        """Say where every row went. `file` names any file but that of the sales."""
        start = f"{file}: " if file else ""
        if self.header.sheet.is_hidden:
            warn(f"{start}the table is on the hidden worksheet {self.header.sheet.name!r}.")
        if self.left_out:
            n_header_rows = self.header.n_rows
            total = len(self) + n_header_rows + sum(n for _, n, _ in self.left_out)
            parts = (f"{n:,} {why} ({'first in ' * (n > 1)}row {k})" for why, n, k in self.left_out)
            in_header = "1 is" if n_header_rows == 1 else f"{n_header_rows} are"
            warn(
                f"{start}of {total:,} rows, {in_header} the header and {len(self):,} are used; "
                f"left out {', '.join(parts)}."
            )
        hidden = self.row_numbers[np.isin(self.row_numbers, self.header.sheet.hidden_rows)]
        if hidden.size:
            counted = f"{hidden.size:,} hidden row(s) are counted, the first being row {hidden[0]}."
            warn(start + counted)


def _no_rows(header: Header) -> InputError:
    return InputError(f"there are no rows under the header in row {header.row_number}.")


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str], wanted: Wanted
) -> Table:
    """Return the rows that hold anything but a rule or the header again."""
    header = find_header(open_sheets(path, required, wanted.encoding), required)
    return table_under(header, [*required, *optional], None)


def table_under(header: Header, names: Sequence[str], date: str | None) -> Table:
    """Return those of the named columns that the header has. Without `date`, dates are sought."""
    places = {name: place for name in names if (place := header.place(name)) is not None}
    table = read_body(header, places, {date: header.place(date)} if date else None)
    return table.without(_repeats_header(table), "repeating the header")


def read_body(header: Header, places: Mapping[Any, int], dated: dict[str, Any] | None) -> Table:
    """Return the columns at these places, and at those of `dated`, without the empty rows."""
    in_use = {*places.values(), *(dated or {}).values()}
    columns, dates = defaultdict(list), defaultdict(list)
    outlines: list[Outline] = []
    for block in header.sheet.blocks(header.row_number, in_use):
        # The lower row of a header may be the shorter one, and so may all that follow.
        blank = Column.blank(block.columns[0].codes.size)
        block.columns.extend([blank] * (len(header.cells) - len(block.columns)))
        texts = ["\n".join(map(str, column.cells)) for column in block.columns]
        cells = [
            column.mapped(unwrapped) if '="' in text and _ANY_WRAPPED.search(text) else column
            for column, text in zip(block.columns, texts, strict=True)
        ]
        if dated is None:
            dated = _places_with_dates(header, cells, places)
        for name, place in places.items():
            columns[name].append(cells[place])
        for name, place in dated.items():
            dates[name].append(cells[place].mapped(without_time))
        last_wanted = max(places.values(), default=0)
        outlines.append(_outline_of(Block(cells, block.widths), texts, last_wanted))
    if not outlines:
        raise _no_rows(header)
    outline, n_above = Outline.joined(outlines), header.row_number - header.n_rows
    table = Table(
        # The file's bytes are no longer needed.
        header=header._replace(
            sheet=replace(header.sheet, blocks=lambda *_: iter(()), sample=list)
        ),
        places=places,
        columns={name: Column.joined(parts) for name, parts in columns.items()},
        dates={name: Column.joined(parts) for name, parts in dates.items()},
        outline=outline,
        row_numbers=np.arange(outline.n_filled.size, dtype=np.int32) + header.row_number + 1,
        left_out=(("above the header", n_above, 1),) if n_above else (),
    )
    return table.without(outline.n_filled == 0, "empty or ruled")


def _places_with_dates(
    header: Header, cells: list[Column], used: Mapping[Any, int]
) -> dict[str, int]:
    """The columns worth keeping for `guess_date_column`, judged by the first block of rows."""
    return {
        str(name).strip() or f"number {place + 1}": place
        for place, (name, column) in enumerate(zip(header.cells, cells, strict=False))
        if place not in used.values()
        and holds_dates(pd.Series(column.cells[column.codes], dtype=object), _MIN_DATED_SHARE)
    }


def _repeats_header(table: Table) -> Flags:
    """As where files were joined, or pages printed. One in another order would swap the columns."""
    places = {key(cell): place for place, cell in enumerate(table.header.cells) if key(cell)}

    def place_in_header(cell: Any) -> int:
        return places.get(key(cell), -1)

    columns = [*table.columns.items(), *table.dates.items()]
    found = np.array([column.each(place_in_header, np.int16) for _, column in columns])
    own = np.array([[place_in_header(name)] for name, _ in columns])
    repeats, is_name = (found == own).all(axis=0), found >= 0
    # One cell alone may be an item that is called like a column.
    table.refuse(~repeats & is_name[0] & (is_name.sum(axis=0) > 1), SECOND_HEADER)
    return repeats
