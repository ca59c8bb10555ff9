"""Checks of a single order: the stock that it adds to, and how far it reaches."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from addinf_py._ordering.checks.facts import Facts, check
from addinf_py._ordering.policy.simulation import MOST_FRACTILE
from addinf_py._ordering.status import Doubt, Rank

# A stock that outlasts this many of a group's best periods is likelier a code than a count.
_ABSURD_STOCK = 1000
# On the bakery, orders that looked this many histories ahead still lasted about as often as asked.
_MOST_REACH = 4


@check("supply")
def stock_in_doubt(facts: Facts) -> Iterator[Doubt]:
    """The latest rows have a negative stock, or disagree."""
    yield from facts.panel.stocks.doubts


@check("supply")
def old_stock(facts: Facts) -> Iterator[Doubt]:
    """The shop has been open since a group's latest row, so its stock may have moved."""
    panel = facts.panel
    supply = panel.stocks
    periods = panel.calendar.periods(supply.latest_days)
    is_old = np.zeros(len(periods), bool)
    # Any weekday comes round within the last seven open periods.
    for period in panel.gaps.open_periods[-7:]:
        is_old |= (periods < period) & ~panel.gaps.closed_weekdays[:, period % 7]
    is_old &= supply.is_dated
    # Where no row means no sale, only a delivery can have changed it.
    matters = facts.is_active & (supply.arrivals.any(axis=1) | (not panel.gaps.are_zeros))
    last = supply.latest_days.max()
    for day in np.unique(supply.latest_days[is_old]):
        text = f"its stock is that of {day}, its latest row. Add a row for {last}, the last date."
        groups = np.flatnonzero(is_old & (supply.latest_days == day))
        yield from Doubt(groups, "old stock", Rank.TABLE, text).only_if(matters)


@check("supply")
def absurd_stock(facts: Facts) -> Iterator[Doubt]:
    """A bar code in the column of stock would cancel the order."""
    supply = facts.panel.stocks
    total, largest = supply.on_hand + supply.arrivals.sum(axis=1), facts.panel.history.largest_sales
    for group in np.flatnonzero((total > _ABSURD_STOCK * largest) & (largest > 0)).tolist():
        text = (
            f"its stock on hand and on order, {total[group]:,.15g}, is over {_ABSURD_STOCK:,} "
            "times its largest sale. Look for a mistyped number."
        )
        yield Doubt([group], "absurd stock", Rank.TABLE, text)


@check("supply")
def too_certain(facts: Facts) -> Iterator[Doubt]:
    """Hardly a path lies beyond the order."""
    text = f"a service level above {MOST_FRACTILE:.2%} is too high to simulate. Choose a lower one."
    yield Doubt(
        np.flatnonzero(facts.panel.aims.fractiles > MOST_FRACTILE), "too certain", Rank.ORDER, text
    )


@check("supply")
def far_reach(facts: Facts) -> Iterator[Doubt]:
    """The history is short beside the time that the order looks ahead."""
    panel = facts.panel
    spans = panel.coming[0] - panel.recorded.history.first_periods
    for span in np.unique(spans[panel.coming.size > _MOST_REACH * spans]).tolist():
        text = (
            f"the order looks {panel.coming.size:,} {panel.calendar.name}s ahead, from a "
            f"history of {span}."
        )
        doubt = Doubt(np.flatnonzero(spans == span), "far reach", Rank.ORDER, text)
        yield from doubt.only_if(facts.is_active)
