"""Finding the header in a file, and keeping the wanted columns under it."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._dates import about_date_headers, holds_dates, without_time
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags
from addinf_py._tables.files import read_sheets
from addinf_py._tables.outline import Outline, outline_of
from addinf_py._tables.sheets import HEAD_ROWS, Block, Column, Sheet

# Low, because totals, headings and empty rows are still among the periods.
_MIN_DATED_SHARE = 0.2
_MAX_NAMES_SHOWN = 30
_WRAPPED = re.compile(r'\s*="(.*)"\s*', re.S)
_ANY_WRAPPED = re.compile(r'^\s*="', re.M)


def key(name: Any) -> str:
    """A header without its case, spaces, underscores and hyphens."""
    text = unicodedata.normalize("NFKC", str(_unwrapped(name))).casefold()
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", text)


def _unwrapped(cell: Any) -> Any:
    """Exports write ="0012" so that Excel keeps the zeros."""
    found = _WRAPPED.fullmatch(cell) if isinstance(cell, str) else None
    return found[1].replace('""', '"') if found else cell


class Header(NamedTuple):
    sheet: Sheet
    row_number: int
    cells: list[Any]
    n_found: int
    """How many of the wanted names it has."""

    @property
    def names(self) -> list[str]:
        return [str(cell).strip() for cell in self.cells if key(cell)]


class LeftOut(NamedTuple):
    reason: str
    n_rows: int
    first_row: int

    def __str__(self) -> str:
        where = f"row {self.first_row}" if self.n_rows == 1 else f"first in row {self.first_row}"
        return f"{self.n_rows:,} {self.reason} ({where})"


@dataclass(frozen=True)
class Table:
    """The wanted columns under a header, and the record of the rows that were left out."""

    header: Header
    places: dict[str, int]
    columns: dict[str, Column]
    """By the name that was asked for."""
    dates: dict[str, Column]
    """By header: the columns that seem to hold dates, without their times of day."""
    outline: Outline
    row_numbers: Any
    left_out: tuple[LeftOut, ...] = ()

    def __len__(self) -> int:
        return len(self.row_numbers)

    def without(self, dropped: Flags, reason: str) -> Table:
        if not dropped.any():
            return self
        kept, first = ~dropped, int(self.row_numbers[dropped.argmax()])
        return replace(
            self,
            columns={name: column.where(kept) for name, column in self.columns.items()},
            dates={name: column.where(kept) for name, column in self.dates.items()},
            outline=self.outline.where(kept),
            row_numbers=self.row_numbers[kept],
            left_out=(*self.left_out, LeftOut(reason, int(dropped.sum()), first)),
        )

    def fault(self, place: Any, name: str, problem: str) -> InputError:
        return InputError(f"row {self.row_numbers[place]}, column {name!r}: {problem}")

    def require_rows(self) -> None:
        if not len(self):
            raise _no_rows(self.header)

    def account(self) -> None:
        """Say where every row went, once the last one has been left out."""
        self.require_rows()
        if self.left_out:
            total = len(self) + 1 + sum(part.n_rows for part in self.left_out)
            warn(
                f"of {total:,} rows, 1 is the header and {len(self):,} are used; left out "
                f"{', '.join(map(str, self.left_out))}."
            )
        hidden = self.row_numbers[np.isin(self.row_numbers, self.header.sheet.hidden_rows)]
        if hidden.size:
            warn(f"{hidden.size:,} hidden row(s) are counted, the first being row {hidden[0]}.")


def _no_rows(header: Header) -> InputError:
    return InputError(f"there are no rows under the header in row {header.row_number}.")


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    date: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """The rows that hold anything but a rule or the header again."""
    wanted = [*required, *([date] if date else [])]
    sheets = read_sheets(path, encoding, lambda text: sum(key(n) in key(text) for n in wanted))
    if sheet is not None:
        names = [candidate.name for candidate in sheets if candidate.name]
        if sheet not in names:
            raise InputError(f"there is no worksheet {sheet!r}; the file has {names or 'none'}.")
        sheets = [sheets[names.index(sheet)]]
    header = _find_header(sheets, wanted)
    found = {name: _place(header, name) for name in (*required, *optional)}
    table = _read_body(header, {n: p for n, p in found.items() if p is not None}, date)
    # The file's bytes are no longer needed.
    done = replace(header.sheet, blocks=lambda _: iter(()))
    table = replace(table, header=header._replace(sheet=done))
    if header.row_number > 1:
        table = replace(table, left_out=(LeftOut("above the header", header.row_number - 1, 1),))
    table = table.without(table.outline.n_filled == 0, "empty or ruled")
    return table.without(_repeats_header(table), "repeating the header")


def _find_header(sheets: Sequence[Sheet], required: Sequence[str]) -> Header:
    wanted = {key(name) for name in required}
    candidates = [
        Header(sheet, number, cells, len(wanted & set(map(key, cells))))
        for sheet in sheets
        for number, cells in enumerate(sheet.head, 1)
    ]
    header = max(candidates, key=lambda h: (h.n_found, len(h.names)), default=None)
    if header is None or not header.names:
        raise InputError(f"there is no table in its first {HEAD_ROWS} rows.")
    if missing := [name for name in required if key(name) not in map(key, header.cells)]:
        raise InputError(
            f"there is no column {missing[0]!r}; row {header.row_number} has "
            f"{header.names[:_MAX_NAMES_SHOWN]}. {about_date_headers(header.cells)}".strip()
        )
    rivals = {h.sheet.name for h in candidates if h.n_found == len(wanted) and h.sheet.name}
    if len(rivals) > 1:
        raise InputError(
            f"the worksheets {sorted(rivals)} all have these columns. Choose a --sheet."
        )
    return header


def _place(header: Header, name: str) -> int | None:
    places = [place for place, cell in enumerate(header.cells) if key(cell) == key(name)]
    if len(places) > 1:
        raise InputError(
            f"row {header.row_number} has {name!r} in columns {places[0] + 1} and {places[1] + 1}. "
            "Rename one."
        )
    return places[0] if places else None


def _read_body(header: Header, places: dict[str, int], date: str | None) -> Table:
    dated: dict[str, Any] = {date: _place(header, date)} if date else {}
    columns, dates = defaultdict(list), defaultdict(list)
    outlines: list[Outline] = []
    for block in header.sheet.blocks(header.row_number):
        texts = ["\n".join(map(str, column.cells)) for column in block.columns]
        cells = [
            column.mapped(_unwrapped) if '="' in text and _ANY_WRAPPED.search(text) else column
            for column, text in zip(block.columns, texts, strict=True)
        ]
        if not date and not outlines:
            dated = _places_with_dates(header, cells, places)
        for name, place in places.items():
            columns[name].append(cells[place])
        for name, place in dated.items():
            dates[name].append(cells[place].mapped(without_time))
        outlines.append(outline_of(Block(cells, block.widths), texts, max(places.values())))
    if not outlines:
        raise _no_rows(header)
    outline = Outline.joined(outlines)
    return Table(
        header,
        places,
        {name: Column.joined(parts) for name, parts in columns.items()},
        {name: Column.joined(parts) for name, parts in dates.items()},
        outline,
        np.arange(outline.n_filled.size, dtype=np.int32) + header.row_number + 1,
    )


def _places_with_dates(header: Header, cells: list[Column], used: dict[str, int]) -> dict[str, int]:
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
    is_reordered = ~repeats & is_name[0] & (is_name.sum(axis=0) > 1)
    if is_reordered.any():
        raise InputError(
            f"row {table.row_numbers[is_reordered.argmax()]} is a second header, with other "
            "columns or another order. Give the file one header."
        )
    return repeats
