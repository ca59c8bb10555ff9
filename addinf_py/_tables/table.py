"""Finding the header in a file, and reading the wanted columns under it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags
from addinf_py._tables.sheets import Cell, Sheet, read_sheets

_ROWS_TO_SEARCH = 100
TOTAL_WORDS = (
    "(?:sub)?totals?|totaal|totale|totalt|sum|suma|summa|somme|razem|celkem|(?:zwischen)?summe|"
    "gesamt(?:summe|ergebnis)?|ergebnis|итого|всего|合計|合计"
)
_TOTAL = re.compile(rf"\b(?:{TOTAL_WORDS})\b", re.I)


def key(name: Cell) -> str:
    """A header without its case, spaces, underscores and hyphens."""
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


@dataclass(frozen=True)
class Table:
    columns: dict[str, list[Cell]]
    """By the name that was asked for."""
    row_numbers: list[int]
    delimiter: str | None
    unread: list[str]
    """The headers that were not asked for."""
    first_cells: list[str] = field(default_factory=list)
    total_labels: dict[int, str] = field(default_factory=dict)
    """By place, the cell of a row that holds a word such as "Total"."""

    def without(self, dropped: Flags) -> Table:
        if not dropped.any():
            return self
        kept = np.flatnonzero(~dropped).tolist()
        return replace(
            self,
            columns={name: [cells[i] for i in kept] for name, cells in self.columns.items()},
            row_numbers=[self.row_numbers[i] for i in kept],
            first_cells=[self.first_cells[i] for i in kept],
            total_labels={
                new: self.total_labels[i] for new, i in enumerate(kept) if i in self.total_labels
            },
        )

    def fault(self, place: int, name: str, problem: str) -> InputError:
        return InputError(f"row {self.row_numbers[place]}, column {name!r}: {problem}")


class _Header(NamedTuple):
    sheet: Sheet
    row_number: int
    cells: list[Cell]
    n_found: int

    @property
    def names(self) -> list[str]:
        return [str(cell).strip() for cell in self.cells if key(cell)]


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    sheets = read_sheets(path, encoding, lambda text: sum(key(n) in key(text) for n in required))
    if sheet is not None:
        names = [candidate.name for candidate in sheets if candidate.name]
        if sheet not in names:
            raise InputError(f"there is no worksheet {sheet!r}; the file has {names or 'none'}.")
        sheets = [sheets[names.index(sheet)]]
    header = _find_header(sheets, required)
    places = {name: _place(header, name) for name in (*required, *optional)}
    return _read_body(header, {name: place for name, place in places.items() if place is not None})


def _find_header(sheets: Sequence[Sheet], required: Sequence[str]) -> _Header:
    wanted, candidates = {key(name) for name in required}, []
    for sheet in sheets:
        rows = enumerate(islice(sheet.rows(_ROWS_TO_SEARCH), _ROWS_TO_SEARCH), 1)
        # A fault further down is reported when the body is read.
        with suppress(InputError):
            for number, cells in rows:
                candidates.append(_Header(sheet, number, cells, len(wanted & set(map(key, cells)))))
    header = max(candidates, key=lambda h: (h.n_found, len(h.names)), default=None)
    if header is None or not header.names:
        raise InputError(f"there is no table in its first {_ROWS_TO_SEARCH} rows.")
    if missing := [name for name in required if key(name) not in map(key, header.cells)]:
        raise InputError(
            f"there is no column {missing[0]!r}; row {header.row_number} has {header.names[:30]}."
        )
    rivals = {h.sheet.name for h in candidates if h.n_found == len(wanted) and h.sheet.name}
    if len(rivals) > 1:
        raise InputError(
            f"the worksheets {sorted(rivals)} all have these columns. Choose a --sheet."
        )
    return header


def _place(header: _Header, name: str) -> int | None:
    places = [place for place, cell in enumerate(header.cells) if key(cell) == key(name)]
    if len(places) > 1:
        raise InputError(
            f"row {header.row_number} has {name!r} in columns {places[0] + 1} and {places[1] + 1}. "
            "Rename one."
        )
    return places[0] if places else None


def _read_body(header: _Header, places: dict[str, int]) -> Table:
    unread = [name for name in header.names if key(name) not in map(key, places)]
    table = Table({name: [] for name in places}, [], header.sheet.delimiter, unread)
    width, first_width, repeats = len(header.cells), None, []
    n_footers = 0
    header_text = " ".join(map(str, header.cells))
    rows = enumerate(header.sheet.rows(header.row_number), 1)
    for number, cells in islice(rows, header.row_number, None):
        text = " ".join(map(str, cells))
        if not text.strip():
            continue
        if text.lstrip("\ufeff") == header_text:
            repeats.append(number)
            continue
        first_width = first_width or len(cells)
        # Only a delimiter that ends every row may make rows longer than the header.
        if table.delimiter and len(cells) > width:
            is_trailing = len(cells) == first_width and not "".join(map(str, cells[width:])).strip()
            if not is_trailing:
                raise InputError(
                    f"row {number} has {len(cells)} cells under {width} headers, so column "
                    f"{width + 1} has no name. Quote cells that hold {table.delimiter!r}."
                )
        if _TOTAL.search(text):
            label = next(filter(_TOTAL.search, map(str, cells)))
            table.total_labels[len(table.row_numbers)] = label.strip()
        # A line of prose, such as who exported the file, may follow the table.
        is_prose = width > 1 and " " in text.strip() == str(cells[0]).strip()
        n_footers = n_footers + 1 if is_prose else 0
        table.first_cells.append(str(cells[0]))
        table.row_numbers.append(number)
        for name, place in places.items():
            table.columns[name].append(cells[place] if place < len(cells) else "")
    n_rows = len(table.row_numbers) - n_footers
    if not n_rows:
        raise InputError(f"there are no rows under the header in row {header.row_number}.")
    if repeats:
        warn(f"left out {len(repeats)} repeat(s) of the header, the first in row {repeats[0]}.")
    if n_footers:
        warn(f"left out the text under the table, from row {table.row_numbers[n_rows]}.")
    return table.without(np.arange(n_rows + n_footers) >= n_rows)
