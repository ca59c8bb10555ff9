"""Finding the header among a file's first rows, and a column in the header."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from addinf_py._errors import InputError
from addinf_py._ordering.dates.guessing import about_date_headers
from addinf_py._ordering.dates.parts import unit_of_period
from addinf_py._ordering.dates.spellings import without_time
from addinf_py._ordering.files.sheets import HEAD_ROWS, Sheet, key, shown

_MAX_NAMES_SHOWN = 30
# Of a longer list, the start and the end say most.
_FIRST_NAMES_SHOWN, _LAST_NAMES_SHOWN = 12, 4
_NUMBER = re.compile(r"\s*[-+]?\d[\d.,]*\s*")


class MisfitError(InputError):
    """The options do not fit the shape of the file, and others might."""

    def __init__(self, message: str, **mend: Any) -> None:
        super().__init__(message)
        self.mend = mend
        """The options to change, where the reader knows them."""


def listed(names: Sequence[str]) -> str:
    """Return names as a message lists them."""
    if len(names) <= _MAX_NAMES_SHOWN:
        return str(list(names))
    first, last = list(names[:_FIRST_NAMES_SHOWN]), list(names[-_LAST_NAMES_SHOWN:])
    return f"{str(first)[:-1]}, ..., {str(last)[1:]} ({len(names):,} in all)"


class Header(NamedTuple):
    sheet: Sheet
    row_number: int
    """Of its last row."""
    cells: list[Any]
    n_rows: int = 1

    @property
    def names(self) -> list[str]:
        """The cells that are not empty."""
        return [shown(cell) for cell in self.cells if key(cell)]

    def n_found(self, wanted: Collection[str]) -> int:
        """Return how many of these names it has."""
        return len(set(map(key, wanted)) & set(map(key, self.cells)))

    def place(self, name: str) -> int | None:
        """Return the column with this name, counting from 0."""
        wanted = key(name)
        places = [place for place, cell in enumerate(self.cells) if key(cell) == wanted]
        if len(places) > 1:
            raise InputError(
                f"row {self.row_number} has {name!r} in columns {places[0] + 1} and "
                f"{places[1] + 1}. Rename one."
            )
        return places[0] if places else None

    def first_cells(self) -> list[list[Any]]:
        """Return each column's cells in the first rows of data."""
        rows = self.sheet.head[self.row_number :] or self.sheet.sample()
        return [[row[p] for row in rows if p < len(row)] for p in range(len(self.cells))]

    def misfit(self, problem: str, advice: str = "", **mend: Any) -> MisfitError:
        """Return the error for an option that is missing or wrong, with the columns to choose."""
        columns = f"row {self.row_number} has {listed(self.names)}"
        return MisfitError(f"{problem.rstrip('.')}; {columns}. {advice}".strip(), **mend)

    def require(self, names: Sequence[str], advice: str = "") -> None:
        """Refuse a header that lacks one of these names."""
        present = set(map(key, self.cells))
        if missing := [name for name in names if key(name) not in present]:
            raise self.misfit(f"there is no column {missing[0]!r}", advice)


def likeliest_header(sheets: Sequence[Sheet], wanted: Collection[str]) -> Header:
    """Return the first row with the most wanted names, a visible sheet, and the most cells."""

    def merit(header: Header) -> tuple[int, bool, int]:
        return header.n_found(wanted), not header.sheet.is_hidden, len(header.names)

    header = max((row for row in _rows(sheets) if row.names), key=merit, default=None)
    if header is None:
        raise InputError(f"there is no table in its first {HEAD_ROWS} rows.")
    return header


def find_header(sheets: Sequence[Sheet], required: Sequence[str]) -> Header:
    """Return the row that has all these names."""
    header = likeliest_header(sheets, required)
    n_required = len(set(map(key, required)))
    # A column may be called 2023, but the column of dates is not called by a date.
    is_suspect = header.n_found(required) < n_required or "date" in map(kind_of, header.cells)
    if is_suspect and is_data(header):
        raise no_header(header)
    header.require(required, about_date_headers(header.cells))
    refuse_rivals([h.sheet for h in _rows(sheets) if h.n_found(required) == n_required])
    return header


def refuse_rivals(fitting: Sequence[Sheet]) -> None:
    """Refuse to choose among several worksheets. A hidden one is no rival to a visible one."""
    fitting = [sheet for sheet in fitting if not sheet.is_hidden] or fitting
    if len(names := {sheet.name for sheet in fitting if sheet.name}) > 1:
        raise InputError(
            f"the worksheets {sorted(names)} all have these columns. Choose one with --sheet."
        )


def _rows(sheets: Sequence[Sheet]) -> list[Header]:
    return [Header(s, number, cells) for s in sheets for number, cells in enumerate(s.head, 1)]


def kind_of(cell: Any) -> str:
    """Return "empty", "number", "date" or "text", by a rough look at one cell."""
    text = shown(without_time(cell))
    if not text:
        return "empty"
    is_bare_number = re.fullmatch(r"\d{1,7}([.,]\d+)?", text)
    if not is_bare_number and unit_of_period(text):
        return "date"
    return "number" if _NUMBER.fullmatch(text) else "text"


def is_data(header: Header) -> bool:
    """Whether a row has a date or a number, and each of its cells is of the kind below it."""
    own = [kind_of(cell) for cell in header.cells]
    below = [kind_of(cell) for row in header.sheet.head[header.row_number :][:1] for cell in row]
    # More numbers than names are more likely the periods of a wide table.
    has_value = "date" in own or ("number" in own and own.count("number") <= own.count("text"))
    return has_value and own == below


def no_header(first: Header) -> InputError:
    """Return the error for a table that begins with its data."""
    example = [
        "date" if kind_of(cell) == "date" else f"column{number}"
        for number, cell in enumerate(first.cells[:_MAX_NAMES_SHOWN], 1)
    ]
    return InputError(
        f"there is no header: row {first.row_number} holds the data {listed(first.names)}. Add a "
        f"first row that names the columns, such as {(first.sheet.delimiter or ', ').join(example)}"
    )
