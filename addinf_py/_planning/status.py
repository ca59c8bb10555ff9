"""Whether a planner can act on an order, and if not, why. Text is made only for printing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, IntEnum

import numpy as np

from addinf_py._inputs import Flags, Indices


class Rank(IntEnum):
    """How near a doubt comes to the cause. A higher one takes the status from a lower one."""

    NOTE = 0
    """It concerns old history, or cannot change the order, so it sets no status."""
    ORDER = 1
    """The order, or the fit behind it, looks wrong."""
    SALE = 2
    """One sale looks wrong, which would explain a wrong order."""
    TABLE = 3
    """The rows or their dates look wrong, which would explain all else."""


@dataclass(frozen=True)
class Doubt:
    """What a check has against the orders of some groups."""

    groups: Sequence[int] | Indices
    """Their places, counted from 0."""
    kind: str
    """A name for the fault, by which code tells doubts apart."""
    rank: Rank
    text: str
    """A sentence for the planner, which holds for each of the groups."""

    def only_if(self, matters: Flags | bool) -> Iterator[Doubt]:
        """Yield it for the groups whose order it can change, and as a note for the others.

        `matters` is one flag, or one for each group of the table.
        """
        groups = np.asarray(self.groups, np.intp)
        is_kept = np.asarray(matters)[groups] if np.ndim(matters) else np.full(groups.size, matters)
        yield replace(self, groups=groups[is_kept])
        yield replace(self, groups=groups[~is_kept], rank=Rank.NOTE)


class Verdict(Enum):
    OK = "ok"
    CHECK = "check"
    SALES_ONLY = "sales only"
    NOT_IDENTIFIED = "not identified"
    INVALID = "invalid"


@dataclass(frozen=True)
class Status:
    verdict: Verdict
    reason: str = ""
    doubt: Doubt | None = None
    """The one behind a `CHECK`."""

    def __str__(self) -> str:
        if self.verdict is Verdict.OK:
            return self.verdict.value
        if self.verdict is Verdict.SALES_ONLY:
            return f"{self.verdict.value}, without the sources: {self.reason}"
        return f"{self.verdict.value}: {self.reason}"


OK = Status(Verdict.OK)
