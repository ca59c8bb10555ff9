"""What a check may look at."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._planning.answers import Answers
from addinf_py._planning.gaps import Gaps
from addinf_py._planning.history import History, Recorded
from addinf_py._planning.in_advance import InAdvance
from addinf_py._planning.pooled.orders import PooledFit
from addinf_py._planning.rows import Groups, Sales
from addinf_py._planning.status import Doubt
from addinf_py._planning.undated import GuessedDates
from addinf_py._planning.weekdays import idle_weekdays

# What "lately" means: enough periods to show a level, and few enough to share one.
_RECENT_PERIODS = {"day": 28, "week": 8, "month": 6}


class Cover(NamedTuple):
    """What a group's one order has to last for, and what it adds to."""

    lead_time: int
    """The coming periods before those that are covered."""
    stock_at_arrival: Floats
    pack: Floats
    """NaN where any quantity can be ordered."""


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
    in_advance: InAdvance
    answers: Answers
    pooled: PooledFit | None
    """None under any other model."""
    single_orders: Floats | None = None
    """With `cover`, each group's one order. `answers` then holds what each period alone needs."""
    cover: Cover | None = None

    @property
    def all_groups(self) -> range:
        return range(len(self.groups))

    @property
    def is_daily(self) -> bool:
        return self.recorded is not None and self.recorded.calendar.unit == "day"

    @property
    def n_recent(self) -> int:
        """How many of the table's last periods are recent. Without dates, none is."""
        return _RECENT_PERIODS[self.recorded.calendar.unit] if self.recorded else 0

    @cached_property
    def is_recent(self) -> Flags:
        """For each entry of `history`."""
        return self.history.period >= self.coming[0] - self.n_recent

    @property
    def first_bearing(self) -> int:
        """The first period that bears much on the orders. Only the pooled model forgets."""
        return int(self.coming[0] - self.n_recent if self.pooled else self.history.period.min())

    @cached_property
    def bearing(self) -> History:
        """The history from `first_bearing` on."""
        return self.history.where(self.history.period >= self.first_bearing)

    @cached_property
    def is_idle(self) -> Flags:
        """By group and coming period, whether it orders 0 since that weekday does not sell."""
        if not self.is_daily:
            return np.zeros_like(self.is_offered)
        return idle_weekdays(self.history)[:, self.coming % 7] & self.is_offered

    @cached_property
    def has_order(self) -> Flags:
        """The groups that are to stock anything."""
        has_order = np.asarray(((self.answers.quantity > 0) & self.is_offered).any(axis=1))
        return has_order if self.single_orders is None else has_order | (self.single_orders > 0)

    @cached_property
    def is_active(self) -> Flags:
        """The groups that have an order, or have sales that bear on one."""
        return self.has_order | (self.bearing.largest_sales > 0)

    @property
    def modelled(self) -> History:
        """The history as the model saw it."""
        return self.pooled.history if self.pooled else self.history

    @cached_property
    def past_effects(self) -> Floats:
        """For each entry of `modelled`, the factor that covariates and holidays put on its mean."""
        return self.pooled.past_effects if self.pooled else np.ones(self.modelled.sales.size)

    @cached_property
    def coming_effects(self) -> Floats:
        """The same by group and coming period."""
        return self.pooled.coming_effects if self.pooled else np.ones(self.is_offered.shape)


Check: TypeAlias = Callable[[Facts], Iterator[Doubt]]
