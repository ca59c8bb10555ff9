"""What a check may look at, and how it says what it needs."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from addinf_py._inputs import Flags
from addinf_py._ordering.models.interface import Forecast
from addinf_py._ordering.panel.history import History
from addinf_py._ordering.panel.panel import Panel
from addinf_py._ordering.policy import Orders
from addinf_py._ordering.status import Doubt


class Facts:
    """The three stages of a plan, and what several checks derive from them."""

    def __init__(self, panel: Panel, forecast: Forecast, orders: Orders) -> None:
        self.panel, self.forecast, self.orders = panel, forecast, orders
        self.all_groups = range(len(panel.groups))
        self.quantity = orders.by_period.quantity
        """What each group needs in each coming period alone."""

    @property
    def first_bearing(self) -> int:
        """The first period that bears much on the orders."""
        if self.forecast.forgets:
            return int(self.panel.coming[0] - self.panel.n_recent)
        return int(self.panel.history.period.min())

    @cached_property
    def bearing(self) -> History:
        """The history from `first_bearing` on."""
        return self.panel.history.where(self.panel.history.period >= self.first_bearing)

    @cached_property
    def has_order(self) -> Flags:
        """The groups that are to stock anything."""
        has_order = np.asarray(((self.quantity > 0) & self.panel.is_open).any(axis=1))
        return has_order | (self.orders.single.quantity > 0) if self.orders.single else has_order

    @cached_property
    def is_active(self) -> Flags:
        """The groups that have an order, or have sales that bear on one."""
        return self.has_order | (self.bearing.largest_sales > 0)

    def first_flagged(self, flags: Flags) -> Iterator[tuple[int, int, str]]:
        """Yield each group with a flagged coming period, and the first one's place and date."""
        for group in np.flatnonzero(flags.any(axis=1)).tolist():
            ahead = int(flags[group].argmax())
            yield group, ahead, self.panel.calendar.date(self.panel.coming[ahead])

    def about_one_period(self, text: str) -> str:
        """Return a sentence on `quantity`, which under `cover` is not the order in the table."""
        if self.orders.single is None:
            return text
        return f"taking each {self.panel.calendar.name} alone, {text[0].lower()}{text[1:]}"


class Check(NamedTuple):
    run: Callable[[Facts], Iterator[Doubt]]
    needs: tuple[str, ...]


def check(
    *needs: Literal["dates", "supply", "is_daily", "yearly"],
) -> Callable[[Callable[[Facts], Iterator[Doubt]]], Check]:
    """Make a function a check, which runs only on a panel that has these parts."""
    return lambda run: Check(run, needs)
