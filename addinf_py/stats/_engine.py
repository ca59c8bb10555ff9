"""What a model on a model matrix offers to the statistics with a formula."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from addinf_py._inputs import Floats


class Linearised(NamedTuple):
    """A model near its fit to all its rows. A coefficient without a value has NaN throughout."""

    influence: Floats
    """The derivative of each coefficient by each row's count: a row for each row."""
    leverage: Floats
    """For each row, R's `hatvalues`, or 0 where the model has none."""


class Engine(Protocol):
    def fit(self, counts: Floats) -> Floats:
        """From each resample's count of each row to its coefficients, or NaN."""

    def linearised(self) -> Linearised | None:
        """None if the rows themselves have no fit."""
