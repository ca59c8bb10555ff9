"""What every kind of file is read as: a few first rows, and then blocks of columns."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addinf_py._inputs import Flags, Indices
from addinf_py._ordering.dates.spellings import EXCEL_EPOCH

# The header is looked for in this many rows.
HEAD_ROWS = 100
# Enough to make a block's overhead small, and few enough to hold each cell as a Python object.
ROWS_PER_BLOCK = 50_000
_WRAPPED = re.compile(r'\s*="(.*)"\s*', re.S)
_NO_RECORD = {"na", "n/a", "n.a.", "nan", "null", "none"}
# An accountant's format shows 0 as a dash.
_NONE_SOLD = {"", "-", "\u2013", "\u2014"}


def key(name: Any) -> str:
    """Return a header without its case, spaces, underscores and hyphens."""
    text = unicodedata.normalize("NFKC", shown(name)).casefold()
    return re.sub(r"[\s_\-\u200b\ufeff]+", "", text)


def unwrapped(cell: Any) -> Any:
    """Return 0012 for ="0012", which exports write so that Excel keeps the zeros."""
    found = _WRAPPED.fullmatch(cell) if isinstance(cell, str) else None
    return found[1].replace('""', '"') if found else cell


def shown(cell: Any) -> str:
    """Return a cell of a header as text on one line."""
    text = str(cell).removesuffix(".0") if isinstance(cell, float) else str(unwrapped(cell))
    return " ".join(text.split())


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def is_no_record(cell: Any) -> bool:
    """Whether a cell says NA or the like."""
    return isinstance(cell, str) and cell.strip().casefold() in _NO_RECORD


def is_none_sold(cell: Any) -> bool:
    """Whether a cell is empty, or a dash."""
    return isinstance(cell, str) and cell.strip() in _NONE_SOLD


def is_gap(cell: Any) -> bool:
    """Whether a cell stands in the place of a number."""
    return is_none_sold(cell) or is_no_record(cell)


@dataclass(frozen=True)
class Column:
    """Each distinct cell is held, and later read, only once. A cell is text, a number or a date."""

    codes: NDArray[np.int32]
    cells: NDArray[np.object_]

    @classmethod
    def of(cls, values: Sequence[Any] | NDArray[Any]) -> Column:
        codes, cells = pd.factorize(np.fromiter(values, object, len(values)), use_na_sentinel=False)
        return cls(codes.astype(np.int32), cells)

    @classmethod
    def blank(cls, n_rows: int) -> Column:
        return cls(np.zeros(n_rows, np.int32), np.array([""], object))

    @classmethod
    def joined(cls, parts: Sequence[Column]) -> Column:
        whole = cls.of(np.concatenate([part.cells for part in parts]))
        starts = np.cumsum([0, *(part.cells.size for part in parts)]).tolist()
        codes = [whole.codes[start:][p.codes] for start, p in zip(starts, parts, strict=False)]
        return cls(np.concatenate(codes), whole.cells)

    def each(self, read: Callable[[Any], Any], dtype: Any = bool) -> NDArray[Any]:
        """What `read` makes of the cell, for every row."""
        return np.fromiter(map(read, self.cells), dtype, self.cells.size)[self.codes]

    def mapped(self, read: Callable[[Any], Any]) -> Column:
        """The column of what `read` makes of each cell. Equal results share a code."""
        merged = Column.of([read(cell) for cell in self.cells])
        return Column(merged.codes[self.codes], merged.cells)

    def where(self, kept: Flags | Indices | slice) -> Column:
        codes, used = pd.factorize(self.codes[kept])
        return Column(codes.astype(np.int32), self.cells[used])

    def categorical(self) -> pd.Categorical:
        return pd.Categorical.from_codes(self.codes, pd.Index(self.cells, dtype=object))

    def __getitem__(self, place: int) -> Any:
        return self.cells[self.codes[place]]


def joint_codes(columns: Iterable[Column], n_rows: int) -> Indices:
    """Return a code for each row, which it shares with those that agree in all these columns."""
    codes = np.zeros(n_rows, np.intp)
    for column in columns:
        codes = pd.factorize(codes * column.cells.size + column.codes)[0]
    return codes


class Block(NamedTuple):
    columns: list[Column]
    widths: NDArray[np.int32] | None = None
    """Of a text file: how many cells each line has."""


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or a text file under one delimiter."""

    head: list[list[Any]]
    blocks: Callable[[int, Collection[int]], Iterator[Block]]
    """Every row after the given number of rows. Columns not at the given places may be blank."""
    delimiter: str | None = None
    name: str | None = None
    hidden_rows: Sequence[int] = field(default_factory=list)
    epoch: dt.date = EXCEL_EPOCH
    sample: Callable[[], list[list[Any]]] = list
    """The first rows of data, for a file whose `head` holds only the names of its columns."""
    is_hidden: bool = False
