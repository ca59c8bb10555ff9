"""What the reader in the R package makes of a statistic.

Each number that a statistic gives is a tree. Its leaves are summaries of a column and entries of a
fitted model. R code in it is in terms of the data's own columns: helpers are followed, and
constants are filled in.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Apply:
    function: str
    """R's name of an operator, or of a function of one number."""
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class Column:
    code: str
    """Such as ``age >= 55``."""
    name: str | None
    """Its name, if it is one of the data's columns as it stands."""
    where: str | None
    """The condition on the rows, if not all are used."""
    drops_missing: bool
    """Whether some of those rows are missing, and left out."""
    arrays: Mapping[str, Any] = field(compare=False, repr=False)


@dataclass(frozen=True)
class Summary:
    function: str
    """One of "mean", "sum", "count", "sd", "var", "median" and "quantile"."""
    column: Column
    p: float | None = None


@dataclass(frozen=True)
class Model:
    function: str
    """One of "lm", "glm" and "coxph"."""
    formula: str
    names: tuple[str, ...]
    """R's names of the coefficients."""
    family: str | None
    ties: str | None
    weights: str | None
    where: str | None
    drops_missing: bool
    has_default_contrasts: bool
    arrays: Mapping[str, Any] = field(compare=False, repr=False)


@dataclass(frozen=True)
class Coefficient:
    model: Model
    place: int
    """In the model's `names`."""
    entry: str
    """One of "estimate", "std_error", "t_value" and "p_value"."""


Node: TypeAlias = Number | Apply | Summary | Coefficient


@dataclass(frozen=True)
class Reading:
    values: tuple[Node, ...]
    """A tree for each number that the statistic gives."""
    steps: tuple[Node, ...] = field(compare=False, repr=False)
    """All that its code works out, in order. R may warn of a step that no value uses."""
    groupings: tuple[Any, ...] = field(compare=False, repr=False)
    """Codes for the rows, from 1. The trees hold on a resample that has every code."""


@dataclass
class Handling:
    """What became of one statistic in one call."""

    label: str
    reading: Reading | None = None
    """None if its code is outside the grammar."""
    reason: str | None = None
    """Why it was not taken over, as a clause such as "it calls rlm". None if it was."""
    resamples_in_r: int = 0
    """How many resamples R evaluated."""
