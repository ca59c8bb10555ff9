"""What a check may look at."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._planning.answers import Answers
from addinf_py._planning.gaps import Gaps
from addinf_py._planning.history import History, Recorded
from addinf_py._planning.pooled.orders import PooledFit
from addinf_py._planning.rows import Groups, Sales
from addinf_py._planning.status import Doubt
from addinf_py._planning.undated import GuessedDates


@dataclass(frozen=True, kw_only=True)
class Facts:
    groups: Groups
    sales: Sales
    """An entry per row of the table."""
    flagged: dict[int, str]
    """By group, the first text in the caller's column of doubts."""
    history: History
    """An entry per group and period, with the gaps filled or skipped."""
    recorded: Recorded | None
    """The periods that have rows. None without a date."""
    gaps: Gaps | None
    """What was made of the periods that have none. None without a date."""
    guessed_dates: GuessedDates | None
    """A column that seems to hold dates, where none is named."""
    model: str
    fractiles: Floats
    """The chance with which each group's order should cover its demand. NaN without a price."""
    coming: Indices
    """The periods that the orders are for."""
    is_offered: Flags
    """By group and coming period, whether it is open."""
    answers: Answers
    pooled: PooledFit | None
    """None under any other model."""

    @property
    def all_groups(self) -> range:
        return range(len(self.groups))


Check: TypeAlias = Callable[[Facts], Iterator[Doubt]]
