"""Which rows a statistic uses: those that meet a condition, or those of one group."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, NotIdentifiedError
from addinf_py._inputs import Flags, Indices, positions, show
from addinf_py._resampling.data import Data
from addinf_py.stats._formula import rows_meeting


@dataclass(frozen=True, repr=False)
class Group:
    """Some rows of one data set, as the subset of a statistic that is made for it."""

    description: str
    flags: bytes
    """One for each row, in a form that compares and hashes."""

    @classmethod
    def of(cls, description: str, rows: Flags) -> Group:
        return cls(description, rows.tobytes())

    @property
    def rows(self) -> Flags:
        return np.frombuffer(self.flags, bool)

    def __repr__(self) -> str:
        return repr(self.description)


def check_subset(subset: Any) -> None:
    if not (subset is None or isinstance(subset, str | Group)):
        raise InputError(
            f'subset must be a condition as text, such as "arm == 0"; got {show(subset)}. To use '
            "an array of True and False, add it to the data as a column, and give its name."
        )


def rows_of(subset: str | Group | None, data: Data, drops_missing: bool) -> Flags:
    """A row that cannot be placed is refused, or with `drops_missing` left out."""
    if subset is None:
        return np.ones(data.n_rows, bool)
    if isinstance(subset, Group):
        return subset.rows
    key = ("subset", subset, drops_missing)
    rows = data.cached(key, lambda: _rows_meeting(subset, data, drops_missing))
    if not rows.any():
        raise NotIdentifiedError(
            f"No row of the data meets subset={subset!r}. Check the spelling of its values."
        )
    return rows


def _rows_meeting(subset: str, data: Data, drops_missing: bool) -> Flags:
    table = data.as_pandas_or_array()
    if not isinstance(table, pd.DataFrame) and not getattr(table.dtype, "names", None):
        raise InputError(f"subset={subset!r} needs data with named columns, such as a DataFrame.")
    return rows_meeting(subset, pd.DataFrame(table), drops_missing)


def levels_of(data: Data, column: Hashable, among: Flags, drops_missing: bool) -> list[Any]:
    """The values that these rows hold: in the order of a categorical column, or else sorted."""
    codes, levels = _codes(data, column)
    if not drops_missing and (is_missing := among & (codes < 0)).any():
        raise InputError(
            f"{data.name_of(column)} has missing values at {positions(is_missing)}. Fill them, or "
            'give missing="drop" to leave those rows out of this statistic alone.'
        )
    return [levels[code] for code in np.unique(codes[among & (codes >= 0)])]


def codes_of(data: Data, column: Hashable, levels: list[Any]) -> Indices:
    """Each row's place among `levels`, or -1."""
    codes, every = _codes(data, column)
    places = [levels.index(level) if level in levels else -1 for level in every]
    return np.array([*places, -1])[codes]


def _codes(data: Data, column: Hashable) -> tuple[Indices, list[Any]]:
    def factorise() -> tuple[Indices, list[Any]]:
        codes, levels = pd.factorize(data.labelled_column(column), sort=True)
        return codes, levels.tolist()

    return data.cached(("levels", column), factorise)
