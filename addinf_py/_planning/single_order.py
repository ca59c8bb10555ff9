"""One order for each group, from the pooled model's forecast and the group's supply."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from addinf_py._errors import warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._planning.by_group import seed_of_group
from addinf_py._planning.checks.facts import Cover, Facts
from addinf_py._planning.periods import Calendar
from addinf_py._planning.pooled.orders import Forecast
from addinf_py._planning.pooled.paths import MOST_FRACTILE, Question, answer_all
from addinf_py._planning.replenish import needs, stock_at_arrival
from addinf_py._planning.rows import Groups
from addinf_py._planning.status import Doubt, Rank
from addinf_py._planning.supply import Supply, Terms
from addinf_py._text import option

# These quote what one period would need, which is not the order in the table.
_DOUBTS_OF_A_PERIOD = ("far order", "order seldom approached", "far from recent sales")
# A stock that outlasts this many of a group's best periods is likelier a code than a count.
_ABSURD_STOCK = 1000
# On the bakery, orders that looked this many histories ahead still lasted about as often as asked.
_MOST_REACH = 4


@dataclass(frozen=True)
class SingleOrders:
    """Arrays have a row per group, which is NaN for one without an order."""

    terms: Terms
    quantity: Floats
    low: Floats
    high: Floats
    stock_at_arrival: Floats
    demand: Floats
    """The mean of each coming period, those of the lead time too."""


def open_periods(closed: Flags, coming: Indices, terms: Terms, calendar: Calendar) -> Flags:
    """Return which of the `coming` periods are open, by group. Warn of a cover that may mislead."""
    is_open = ~closed[:, coming % 7]
    if terms.cover is None:
        warn(f"{option('cover')} is not given, so each order is to last one {calendar.name}.")
    if not is_open[:, terms.lead_time :].any():
        warn(
            f"every order is 0, since each day to cover, up to {calendar.date(coming[-1])}, is "
            f"closed. To reach an open one, raise {option('cover')}."
        )
    return is_open


def warn_of_salvage(amounts: dict[str, Any], terms: Terms, last_date: str) -> None:
    """Whoever has stock sells goods that keep, which the default salvage denies."""
    if (terms.on_hand is not None or terms.on_order) and amounts.get("salvage") == 0:
        warn(
            f"the prices count what is left on {last_date} as worthless. For goods that keep, give "
            f"{option('salvage')} as the cost less that of holding, or {option('service_level')} "
            "in place of the prices."
        )


def order_once(
    forecast: Forecast | None,
    supply: Supply,
    groups: Groups,
    fractiles: Floats,
    is_open: Flags,
    *,
    is_priced: bool,
    seed: int,
    n_workers: int,
    progress: bool | None,
) -> SingleOrders:
    """Return the orders. A group whose fractile is NaN gets none."""
    numbers, demand = np.full((len(groups), 4), np.nan), np.full(is_open.shape, np.nan)
    if forecast is not None:
        labels = groups.labels()
        # Weights are ordered to one decimal more than their unit has, as in each period's order.
        finest = 0.1 ** np.maximum(np.ceil(1 - np.log10(forecast.unit)), 0)
        packs = supply.pack[forecast.groups]
        packs = np.where(np.isnan(packs), np.where(forecast.is_whole, 1, finest), packs)
        questions = [
            Question(
                series,
                seed_of_group(seed, labels[group]),
                unit=forecast.unit[series],
                is_whole=forecast.is_whole[series],
                sells=forecast.sells[series] & is_open[group],
                position=supply.position(group),
                fractile=fractiles[group],
                pack=packs[series],
                is_priced=is_priced,
            )
            for series, group in enumerate(forecast.groups.tolist())
            if not np.isnan(fractiles[group])
        ]
        answers = answer_all(forecast.demand, questions, n_workers, progress)
        for question, answer in zip(questions, answers, strict=True):
            group = forecast.groups[question.series]
            numbers[group] = answer.quantity, answer.low, answer.high, answer.stock_at_arrival
            demand[group] = answer.demand
    quantity, low, high, stock_at_arrival = numbers.T
    return SingleOrders(supply.terms, quantity, low, high, stock_at_arrival, demand)


def cover_for_checks(single: SingleOrders, supply: Supply) -> Cover:
    """Return what the orders add to: the stock, and as much of later deliveries as they spare."""
    lead_time, stock = supply.terms.lead_time, single.stock_at_arrival.copy()
    for group in np.flatnonzero(supply.arrivals[:, lead_time:].any(axis=1)).tolist():
        demand, position = single.demand[group, :, None], supply.position(group)
        undelivered = demand[lead_time:].sum() - stock_at_arrival(demand, position)
        stock[group] += (undelivered - needs(demand, position))[0]
    return Cover(lead_time, stock, supply.pack)


def with_supply_doubts(doubts: Iterable[Doubt], facts: Facts, supply: Supply) -> list[Doubt]:
    """Return the doubts of a plan of single orders: those of its sales, and those of its stock."""
    assert facts.recorded is not None
    alone = f"taking each {facts.recorded.calendar.name} alone, "
    of_sales = [
        replace(doubt, text=alone + doubt.text[0].lower() + doubt.text[1:])
        if doubt.kind in _DOUBTS_OF_A_PERIOD
        else doubt
        for doubt in doubts
    ]
    of_stock = [*supply.doubts, *_old_stock(facts, supply), *_absurd_stock(facts, supply)]
    return [*of_sales, *of_stock, *_too_certain(facts), *_far_reach(facts)]


def _far_reach(facts: Facts) -> Iterator[Doubt]:
    """The history is short beside the time that the order looks ahead."""
    assert facts.recorded is not None
    spans = facts.coming[0] - facts.recorded.history.first_periods
    for span in np.unique(spans[facts.coming.size > _MOST_REACH * spans]).tolist():
        text = (
            f"the order looks {facts.coming.size:,} {facts.recorded.calendar.name}s ahead, from a "
            f"history of {span}."
        )
        doubt = Doubt(np.flatnonzero(spans == span), "far reach", Rank.ORDER, text)
        yield from doubt.only_if(facts.is_active)


def _too_certain(facts: Facts) -> Iterator[Doubt]:
    """Hardly a path lies beyond the order."""
    text = f"no order can be found that lasts with a chance above {MOST_FRACTILE:.2%}."
    yield Doubt(np.flatnonzero(facts.fractiles > MOST_FRACTILE), "too certain", Rank.ORDER, text)


def _old_stock(facts: Facts, supply: Supply) -> Iterator[Doubt]:
    """The shop has been open since a group's latest row, so its stock may have moved."""
    assert facts.recorded is not None
    assert facts.gaps is not None
    periods = facts.recorded.calendar.periods(supply.latest_days)
    is_old = np.zeros(len(periods), bool)
    # Any weekday comes round within the last seven open periods.
    for period in facts.gaps.open_periods[-7:]:
        is_old |= (periods < period) & ~facts.gaps.closed_weekdays[:, period % 7]
    is_old &= supply.is_dated
    # Where no row means no sale, only a delivery can have changed it.
    matters = facts.is_active & (supply.arrivals.any(axis=1) | (not facts.gaps.are_zeros))
    last = supply.latest_days.max()
    for day in np.unique(supply.latest_days[is_old]):
        text = f"its stock is that of {day}, its latest row. Add a row for {last}, the last date."
        groups = np.flatnonzero(is_old & (supply.latest_days == day))
        yield from Doubt(groups, "old stock", Rank.TABLE, text).only_if(matters)


def _absurd_stock(facts: Facts, supply: Supply) -> Iterator[Doubt]:
    """A bar code in the column of stock would cancel the order."""
    total, largest = supply.on_hand + supply.arrivals.sum(axis=1), facts.history.largest_sales
    for group in np.flatnonzero((total > _ABSURD_STOCK * largest) & (largest > 0)).tolist():
        text = (
            f"{total[group]:,.15g} on hand and on order is over {_ABSURD_STOCK:,} times its "
            "largest sale."
        )
        yield Doubt([group], "absurd stock", Rank.TABLE, text)
