"""The caller's data: read by column for built-in statistics, copied by row for plain ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from os import PathLike
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from addinf_py import _frames
from addinf_py._errors import InputError
from addinf_py._inputs import Floats, Indices, as_floats, check_same_index, positions, show

T = TypeVar("T")
# Resamples are copied together up to this many cells, 2 MB of floats, which bounds the memory.
_CELLS_PER_COPY = 2**18
# pandas 2 warns whoever assigns to a slice, as a statistic may.
_WARNS_OF_SLICES = pd.__version__.startswith("2.")


class Data:
    """A table or column of any library, a dict of columns or an array, addressed by position."""

    def __init__(self, data: Any, name: str = "data") -> None:
        self._name, self._given = name, data
        self._cache: dict[Hashable, Any] = {}
        self._table: Any
        wrapped = None if isinstance(data, Mapping) else _frames.wrapped(data, name)
        self._is_wrapped = wrapped is not None
        if wrapped is not None:
            self._table = wrapped
            self.n_rows, cells = len(wrapped), math.prod(wrapped.shape)
        elif isinstance(data, Mapping):
            check_same_index({f"{name}[{key!r}]": column for key, column in data.items()})
            self._table = {key: _as_rows(c, f"{name}[{key!r}]") for key, c in data.items()}
            lengths = {key: len(column) for key, column in self._table.items()}
            if len(set(lengths.values())) > 1:
                raise InputError(f"The columns of {name} must be equally long; got {lengths}.")
            self.n_rows = max(lengths.values(), default=0)
            cells = sum(column.size for column in self._table.values())
        else:
            _refuse_samples_side_by_side(data, name)
            is_pandas = isinstance(data, pd.DataFrame | pd.Series)
            self._table = data if is_pandas else _as_rows(data, name)
            self.n_rows, cells = len(self._table), self._table.size
        if cells == 0:
            raise InputError(f"{name} is empty; give at least one row and one column.")
        self.has_one_column = cells == self.n_rows
        self._copies_at_once = max(1, _CELLS_PER_COPY // cells)

    def __getstate__(self) -> dict[str, Any]:
        # A narwhals wrapper holds a module, which does not pickle.
        return {**vars(self), "_table": None if self._is_wrapped else self._table}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self._is_wrapped:
            self._table = _frames.wrapped(self._given, self._name)

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Work that depends on the data alone, done once for all batches."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def raw_column(self, key: Any) -> Any:
        """A column of any dtype, by name or number; None means the only one."""
        table = self._table
        if self._is_wrapped:
            is_named = key in getattr(table, "columns", ())
            table = _frames.to_pandas(table.select(key) if is_named else table)
        if isinstance(table, dict | pd.DataFrame):
            if key is None and len(table.keys()) == 1:
                key = next(iter(table.keys()))
            if key not in table:
                raise InputError(
                    f"{self._name} has no column {key!r}; its columns are {list(table.keys())}."
                )
            if table[key].ndim != 1:
                raise InputError(f"{key!r} names several columns of {self._name}; rename them.")
            return table[key]
        if isinstance(table, np.ndarray) and key in (table.dtype.names or ()):
            return table[key]
        if table.ndim == 1 and key in (None, 0, getattr(table, "name", None)):
            return table
        is_number = isinstance(key, int | np.integer)
        if table.ndim == 2 and is_number and -table.shape[1] <= key < table.shape[1]:
            return table[:, key]
        raise InputError(
            f"{self._name} of shape {table.shape} has no column {key!r}. Use a column number for "
            "a matrix, and None for a vector."
        )

    def labelled_column(self, key: Any) -> pd.Series:
        """A column that keeps the order of its categories."""
        column = self.raw_column(key)
        if isinstance(self._table, dict) and key in self._table:
            given = self._given[key]
            column = given if isinstance(given, pd.Series | pd.Categorical) else column
        values = pd.Series(column)
        if hasattr(getattr(values.dtype, "pyarrow_dtype", None), "index_type"):
            # Arrow's dictionary is a categorical column by another name.
            return values.array.__arrow_array__().to_pandas()
        return values

    def name_of(self, key: Any) -> str:
        """What messages call a column."""
        return self._name if key is None else f"column {key!r}"

    def column(self, key: Any) -> Floats:
        """A column as floats, with NaN for the missing and nothing infinite."""
        return self.cached(("column", key), lambda: self._floats(key))

    def _floats(self, key: Any) -> Floats:
        floats = as_floats(self.raw_column(key), self.name_of(key))
        if (is_infinite := np.isinf(floats)).any():
            raise InputError(
                f"{self.name_of(key)} has infinite values at {positions(is_infinite)}. Remove or "
                "replace them."
            )
        if floats.size != self.n_rows:
            raise InputError(
                f"{self.name_of(key)} must be one-dimensional; got shape {floats.shape}."
            )
        return floats.ravel()

    def labels(self, given: Any, name: str) -> Any:
        """One label per row, from a column's name or from the labels themselves."""
        if np.ndim(given) == 0:
            return self.raw_column(given)
        check_same_index({self._name: self._table, name: given})
        if np.shape(given) != (self.n_rows,):
            raise InputError(
                f"{name} must name a column or hold {self.n_rows} labels, one per row; got shape "
                f"{np.shape(given)}."
            )
        return given

    def as_pandas_or_array(self) -> Any:
        """The whole table, not to be changed."""
        if self._is_wrapped:
            return _frames.to_pandas(self._table)
        return pd.DataFrame(self._given) if isinstance(self._table, dict) else self._table

    def copies(self, rows: Indices) -> Iterator[Any]:
        """For each line of `rows`, an object of the caller's kind that is safe to change."""
        for start in range(0, len(rows), self._copies_at_once):
            part = rows[start : start + self._copies_at_once]
            if self._is_wrapped:
                yield from (_frames.like(self._given, self._table[line]) for line in part)
            elif isinstance(self._table, dict):
                taken = zip(*(column[part] for column in self._table.values()), strict=True)
                yield from (dict(zip(self._table, columns, strict=True)) for columns in taken)
            elif isinstance(self._table, np.ndarray):
                yield from self._table[part]
            elif self.cached("is a matrix", lambda: _is_matrix(self._table)):
                yield from self._frames_of_one_dtype(part)
            else:
                yield from self._pandas_slices(part)

    def _frames_of_one_dtype(self, rows: Indices) -> Iterator[pd.DataFrame]:
        # Wrapping an array costs a quarter less than slicing a frame.
        index, columns = pd.RangeIndex(rows.shape[1]), self._table.columns.copy(deep=True)
        by_column = self.cached("matrix", lambda: np.ascontiguousarray(self._table.to_numpy().T))
        for resample in by_column.take(rows, axis=1).swapaxes(0, 1):
            yield pd.DataFrame(resample.T, index=index, columns=columns, copy=False)

    def _pandas_slices(self, rows: Indices) -> Iterator[pd.DataFrame | pd.Series]:
        # One `take` per resample costs about as much as a typical statistic, so rows are taken
        # for many resamples at once and each gets a slice of those.
        taken, length = self._table.take(rows.ravel()), rows.shape[1]
        index = pd.RangeIndex(length)
        for start in range(0, rows.size, length):
            piece = taken.iloc[start : start + length]
            if _WARNS_OF_SLICES:
                piece = piece.copy(deep=False)
            piece.index = index
            yield piece


def _is_matrix(table: Any) -> bool:
    """Whether one NumPy array and the columns' names are all that `table` holds."""
    if type(table) is not pd.DataFrame or table.attrs:
        return False
    first, *others = set(table.dtypes)
    return not others and isinstance(first, np.dtype) and first.kind in "biuf"


def _refuse_samples_side_by_side(data: Any, name: str) -> None:
    """SciPy takes `(a, b)` for two samples, and NumPy for two rows."""
    if not isinstance(data, tuple | list) or not data:
        return
    if not all(isinstance(item, list | tuple | range) or getattr(item, "ndim", 0) for item in data):
        return
    is_wide = len(data) < min(map(len, data))
    # A list of lists is the usual way to write rows, but nobody resamples two of them.
    if is_wide and (isinstance(data, tuple) or len(data) <= 2 or isinstance(data[0], pd.Series)):
        raise InputError(
            f"{name} is a {type(data).__name__} of {len(data)} sequence(s), which would be read "
            f"as {len(data)} row(s). Give paired samples as columns: {{'a': a, 'b': b}}. Give "
            "independent ones as one column beside a column of groups, and compare them with "
            "ai.stats.Contrast. If they are rows, give np.array() of them."
        )


def _as_rows(values: Any, name: str) -> Any:
    try:
        array = values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {name} must be equally long; got {show(values)}.") from None
    if array.ndim == 0:
        advice = " To use a file, read it first, as with pandas.read_csv()."
        advice = advice if isinstance(values, str | PathLike) else ""
        raise InputError(
            f"{name} must hold rows, as a DataFrame, a dict of columns or an array does; got "
            f"{show(values)}.{advice}"
        )
    return array
