"""A table's columns as R's values, and what is learnt while a formula reads them."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._inputs import Flags, Indices, show
from addinf_py.stats._formula.tokens import FormulaError
from addinf_py.stats._formula.values import MAX_INTEGER, Factor, Kind, Level, Numbers, Value, text

_KINDS = {
    "boolean": Kind.LOGICAL,
    "integer": Kind.INTEGER,
    **dict.fromkeys(("floating", "decimal", "mixed-integer-float", "empty"), Kind.DOUBLE),
}


class Table:
    """The data, or a resample of them. Each column is converted once."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        self.names = [str(name) for name in frame.columns]
        self.n_rows = len(frame)
        self._rows: Indices | None = None
        self._borrowed: dict[str, Indices] = {}
        self._values: dict[str, Value] = {}

    def resample(self, rows: Indices) -> Table:
        other = copy.copy(self)
        vars(other).update(_rows=rows, n_rows=rows.size)
        return other

    def borrowing(self, rows: Indices, name: str, donors: Indices) -> Table:
        """Its `rows`, but with the column `name` taken from the rows `donors`."""
        own = np.arange(self.n_rows) if self._rows is None else self._rows
        other = self.resample(own[rows])
        vars(other).update(_borrowed={name: own[donors]})
        return other

    def _rows_of(self, name: str) -> Indices | None:
        return self._borrowed.get(name, self._rows)

    def _column(self, name: str) -> pd.Series:
        if name not in self.names:
            raise FormulaError(
                f"The data have no column {name!r}, only {show(self.names)}. If it is a text "
                "value, put it in quotes."
            )
        if self.names.count(name) > 1:
            raise FormulaError(f"{name!r} names several columns of the data; rename them.")
        column = self._frame.iloc[:, self.names.index(name)]
        return _from_dictionary(column) if _is_dictionary(column.dtype) else column

    def value(self, name: str) -> Value:
        if name not in self._values:
            self._values[name] = from_pandas(self._column(name), f"Column {name!r}")
        rows = self._rows_of(name)
        return self._values[name] if rows is None else self._values[name].take(rows)

    def missing(self, name: str) -> Flags:
        """For a column of any kind."""
        flags, rows = self._column(name).isna().to_numpy(), self._rows_of(name)
        return flags if rows is None else flags[rows]

    def series(self, name: str, *, keep_integers: bool = False) -> pd.Series:
        """For Python's code. Integers become floats, since their powers overflow without a word."""
        value = self.value(name)
        if isinstance(value, Factor):
            column, rows = self._column(name), self._rows_of(name)
            column = (
                column.astype(object) if value.is_text else column.cat.remove_unused_categories()
            )
            return (column if rows is None else column.take(rows)).reset_index(drop=True)
        assert isinstance(value, Numbers)
        # Judged on the whole data, so that every resample has the same kind.
        is_complete = not self._values[name].missing.any()
        column = pd.Series(value.values, name=name)
        if value.kind == Kind.LOGICAL:
            return column.astype(bool if is_complete else "boolean")
        is_whole = keep_integers and is_complete and value.kind != Kind.DOUBLE
        return column.astype(np.int64) if is_whole else column


def _is_dictionary(dtype: Any) -> bool:
    return hasattr(getattr(dtype, "pyarrow_dtype", None), "index_type")


def _from_dictionary(column: pd.Series) -> pd.Series:
    """Arrow's dictionary type is its factor, with the levels in the dictionary's order."""
    import pyarrow as pa

    return pd.Series(pa.array(column).to_pandas().array, column.index, name=column.name)


def from_pandas(column: pd.Series, name: str) -> Value:
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = tuple(map(Level.of, column.cat.categories))
        return Factor(column.cat.codes.to_numpy(np.intp), levels, bool(column.cat.ordered))
    is_present = column.notna().to_numpy()
    present = column if is_present.all() else column[is_present]
    holds = pd.api.types.infer_dtype(present) if len(present) else "empty"
    if holds == "string":
        return text(np.where(is_present, column.to_numpy(object), np.array(None)).tolist())
    if holds not in _KINDS:
        raise FormulaError(f"{name} holds {holds} values. Convert it to numbers or text.")
    values = np.full(len(column), np.nan)
    values[is_present] = present.to_numpy(float)
    is_large = holds == "integer" and (np.abs(values) > MAX_INTEGER).any()
    return Numbers(values, Kind.WHOLE if is_large else _KINDS[holds])


@dataclass
class Scope:
    table: Table
    reads_other_rows: bool = False
    """Whether some row's value depends on other rows, so that each resample needs its own."""
    undefined: Any = False
    """Flags for the rows in which a function was outside its domain."""
    warnings: list[str] = field(default_factory=list)
    departures: list[str] = field(default_factory=list)
    """Where Python's spelling has a sound meaning, but R reads the same text otherwise."""

    def check_order(self, factor: Factor) -> None:
        """Warn if the order of the levels is a matter of R's locale."""
        if not factor.has_usual_order:
            labels = factor.r_labels[factor.sorted_from :]
            self.warnings.append(
                f"The levels {labels[:5]} are sorted by code point. In most locales R sorts them "
                "otherwise, and so has another baseline. Make their column a Categorical to fix "
                "their order."
            )
