"""Reading R's `Add.Inf` table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from addinf_py._errors import InputError, warn
from addinf_py._inputs import (
    Flags,
    Floats,
    as_covariance,
    as_floats,
    as_vector,
    check_same_index,
    show,
)
from addinf_py._resampling.statistic import Statistic, labels_of

_COLUMNS = ("Means", "Vars", "Functions", "Biases")


@dataclass(frozen=True)
class AddInfTable:
    """The checked table. A function reads only the columns that it needs, as in R."""

    columns: dict[str, list[Any]]
    sizes: list[int]
    means: Floats
    variance: Floats

    @classmethod
    def read(cls, table: Any) -> AddInfTable:
        if not isinstance(table, pd.DataFrame | Mapping):
            raise InputError(
                f"Add_Inf must be a DataFrame or a dict of lists, with the columns {_COLUMNS}; "
                f"got {show(table)}."
            )
        if unknown := [name for name in table if name not in _COLUMNS]:
            warn(f"Add_Inf has the column(s) {unknown}, which are ignored. It can have {_COLUMNS}.")
        columns = {name: _entries(table[name], name) for name in _COLUMNS if name in table}
        means = [
            as_vector(entry, f"Add_Inf['Means'][{i}]")
            for i, entry in enumerate(_column(columns, "Means"))
        ]
        sizes = [mean.size for mean in means]
        variances = [
            as_covariance(
                entry, sizes[i], f"Add_Inf['Vars'][{i}], for {sizes[i]} Means,", as_given=True
            )
            for i, entry in enumerate(_column(columns, "Vars"))
        ]
        for i, (mean, variance) in enumerate(zip(columns["Means"], columns["Vars"], strict=True)):
            check_same_index({f"Add_Inf['Means'][{i}]": mean, f"Add_Inf['Vars'][{i}]": variance})
        # `block_diag` would take a tenth of the port's time in a short call.
        variance = variances[0].copy() if len(variances) == 1 else block_diag(*variances)
        return cls(columns, sizes, np.concatenate(means), variance)

    def sources(self) -> list[tuple[Statistic, int]]:
        sources = []
        for i, function in enumerate(_column(self.columns, "Functions")):
            statistic = Statistic.checked(function, f"Add_Inf['Functions'][{i}]")
            labels = labels_of(self.columns["Means"][i])
            sources.append((replace(statistic, outside_labels=labels), self.sizes[i]))
        return sources

    def biased(self) -> Flags:
        """One flag per component."""
        if "Biases" not in self.columns:
            return np.ones(self.means.size, bool)
        entries = [as_floats(e, "Add_Inf['Biases']").ravel() for e in self.columns["Biases"]]
        lengths = [entry.size for entry in entries]
        if len(entries) == len(self.sizes) and all(
            length in (1, size) for length, size in zip(lengths, self.sizes, strict=True)
        ):
            entries = [np.resize(e, size) for e, size in zip(entries, self.sizes, strict=True)]
        elif lengths != [1] * self.means.size:
            raise InputError(
                f"Add_Inf['Biases'] must have a flag per source, or a flag per number in Means; "
                f"got {show(self.columns['Biases'])}. The sources report {self.sizes} numbers."
            )
        flags = np.concatenate(entries)
        if not np.isin(flags, (0, 1)).all():
            raise InputError(
                f"Add_Inf['Biases'] must be 1 (possibly biased) or 0 (trusted); got {show(flags)}."
            )
        return flags == 1


def _entries(column: Any, name: str) -> list[Any]:
    if isinstance(column, list | tuple | pd.Series) or np.ndim(column) > 0:
        return list(column)
    raise InputError(
        f"Add_Inf[{name!r}] must be a list with an entry per source; got {show(column)}. Put it "
        "in brackets."
    )


def _column(columns: dict[str, list[Any]], name: str) -> list[Any]:
    if not columns.get(name):
        raise InputError(f"Add_Inf needs a column {name!r}, with an entry per source.")
    if len(columns[name]) != len(columns["Means"]):
        raise InputError(
            f"Add_Inf has {len(columns['Means'])} Means but {len(columns[name])} {name}; give one "
            "entry per source."
        )
    return columns[name]
