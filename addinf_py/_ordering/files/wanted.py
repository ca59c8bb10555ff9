"""What is asked of a sales export, and what comes back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from addinf_py._ordering.dates.parts import as_year
from addinf_py._ordering.names import unused_name
from addinf_py._ordering.options import SHELF


@dataclass(frozen=True)
class AddedColumn:
    """The key of a column that the reader adds to the frame. It is no text, so equals no header."""

    role: str
    header: str = ""

    def __repr__(self) -> str:
        return repr(self.header or self.role)


DOUBTS = AddedColumn("doubts")


def label_column(name: str) -> AddedColumn:
    """Return the frame's column of names. One column of the file may give names and prices."""
    return AddedColumn("label", name)


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """The columns to read, by the names that the user gave, and what a file may leave open."""

    sales: str | None
    """None where each row is one unit, or each cell of a wide table is a sale."""
    stock: str | None = None
    closing_stock: str | None = None
    sold_out: str | None = None
    in_stock: str | None = None
    days_out: str | None = None
    covariates: Sequence[str] = ()
    numbers: Sequence[str] = ()
    sparse_numbers: Sequence[str] = ()
    """These may have empty cells."""
    supply: Sequence[str] = ()
    """What a group has now or awaits, and its pack. These may have empty cells too."""
    labels: Sequence[str] = ()
    date: str | None = None
    year: str | None = None
    """A column, or the year itself."""
    missing: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    """Of the sales. The three before it hold for every file."""

    @property
    def shelf(self) -> list[str]:
        """The columns that tell of the stock in each period."""
        return [getattr(self, name) for name in SHELF if getattr(self, name)]

    @property
    def values(self) -> list[str]:
        """The columns that are neither the sales, nor names, nor dates."""
        names = [*self.shelf, *self.covariates, *self.numbers, *self.sparse_numbers, *self.supply]
        return [name for name in dict.fromkeys(names) if name != self.sales_key]

    @property
    def sales_key(self) -> str:
        """The frame's column of sales."""
        others = [*self.shelf, *self.covariates, *self.numbers, *self.supply, self.date]
        return self.sales or unused_name("sales", others, suffix="_")

    @property
    def names(self) -> list[str]:
        """Every column that is named."""
        names = (self.sales, *self.values, *self.labels, self.date, self.year_column)
        return [name for name in names if name]

    @property
    def year_column(self) -> str | None:
        """`year`, unless that is the year itself."""
        return None if as_year(self.year) else self.year


class Export(NamedTuple):
    """A frame for `plan_orders`, and how to read it."""

    frame: pd.DataFrame
    """The wanted columns and `DOUBTS`, without stray rows, indexed by the file's row numbers."""
    wanted: Wanted
    """With the `labels`, `date` and `missing` that the file has settled."""
