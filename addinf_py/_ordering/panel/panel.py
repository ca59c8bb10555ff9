"""All that is known of a table before any model sees it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.panel.covariates import Covariate
from addinf_py._ordering.panel.gaps import Gaps
from addinf_py._ordering.panel.history import GuessedDates, History, Recorded
from addinf_py._ordering.panel.holidays import Holidays
from addinf_py._ordering.panel.periods import Calendar
from addinf_py._ordering.panel.prices import Aims
from addinf_py._ordering.panel.rows import Groups, Sales
from addinf_py._ordering.panel.sources import Outside
from addinf_py._ordering.panel.supply import Supply

# Enough periods to show a level, and few enough to share one.
_RECENT_PERIODS = {"day": 28, "week": 8, "month": 6}


@dataclass(frozen=True, kw_only=True)
class Panel:
    groups: Groups
    rows: Sales
    """An entry per row of the table."""
    flagged: dict[int, str]
    """By group, the first text in the caller's column of doubts."""
    history: History
    """An entry per group and period, with the gaps filled or skipped."""
    share_in_stock: Floats
    """For each entry of `history`, how much of its period the sale stands for."""
    is_idle: Flags
    """By group and for each of `WEEKDAYS`, whether it does not sell on that day."""
    coming: Indices
    """The periods that the orders are for."""
    is_open: Flags
    """By group and coming period."""
    aims: Aims
    dates: tuple[Recorded, Gaps] | None = None
    end_rows: tuple[str, str] = ("", "")
    """A row of the first date and one of the last, as messages name them."""
    guessed_dates: GuessedDates | None = None
    """A column that seems to hold dates, where none is named."""
    covariates: Sequence[Covariate] = ()
    holidays: Holidays | None = None
    yearly: bool = False
    outside: dict[int, Outside] = field(default_factory=dict)
    """The sources of each group that has any."""
    supply: Supply | None = None
    """None unless a single order is asked for."""

    @property
    def recorded(self) -> Recorded:
        """The periods that have rows. Like `gaps` and `calendar`, it needs `dates`."""
        assert self.dates is not None
        return self.dates[0]

    @property
    def gaps(self) -> Gaps:
        assert self.dates is not None
        return self.dates[1]

    @property
    def calendar(self) -> Calendar:
        return self.recorded.calendar

    @property
    def stocks(self) -> Supply:
        """`supply`, for code that runs only where there is one."""
        assert self.supply is not None
        return self.supply

    @property
    def is_daily(self) -> bool:
        return self.dates is not None and self.calendar.unit == "day"

    @property
    def n_recent(self) -> int:
        """How many of the table's last periods count as recent. Without dates, none does."""
        return _RECENT_PERIODS[self.calendar.unit] if self.dates else 0

    @cached_property
    def is_recent(self) -> Flags:
        """For each entry of `history`."""
        return self.history.period >= self.coming[0] - self.n_recent

    @cached_property
    def is_selling_day(self) -> Flags:
        """For each entry of `history`, False on a weekday that is idle."""
        return ~self.is_idle[self.history.group, self.history.period % 7]

    @cached_property
    def sells(self) -> Flags:
        """By group and coming period, whether it is open, and not idle."""
        return np.asarray(self.is_open & ~self.is_idle[:, self.coming % 7])
