"""Checks that the sales bear out the order, whichever model gave it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from addinf_py._decisions.newsvendor import about_far_order
from addinf_py._inputs import Floats
from addinf_py._planning.by_group import KAPLAN_MEIER
from addinf_py._planning.checks.facts import Facts
from addinf_py._planning.checks.recent import orders_suit, readings
from addinf_py._planning.status import Doubt, Rank

# Two periods fix a mean and a spread, and leave nothing to test them by.
_FEW_PERIODS = 2

# One digit too many.
_WILD_RATIO = 10
# A slow mover that sells single units may well sell a dozen once.
_LEAST_WILD_SALE = 30
# Fewer periods with sales do not show what is usual.
_WILD_LEAST_SELLING = 5
# Slips can repeat: one more is allowed for in every so many periods with sales.
_PERIODS_PER_SLIP = 20


def wild_sale(facts: Facts) -> Iterator[Doubt]:
    """One such sale, as from a scanned bar code, can move a fitted order either way."""
    if facts.model == KAPLAN_MEIER:
        # Its quantiles do not depend on how large the largest sale is.
        return
    history = facts.history
    largest = history.largest_sales
    n_selling = history.count(history.sales > 0)
    n_near_largest = history.count(_WILD_RATIO * history.sales > largest[history.group])
    is_wild = (
        (n_selling >= _WILD_LEAST_SELLING)
        & (n_near_largest <= 1 + n_selling // _PERIODS_PER_SLIP)
        & (largest >= _LEAST_WILD_SALE)
    )
    if not is_wild.any():
        return
    bears = _WILD_RATIO * facts.bearing.largest_sales > largest
    if facts.pooled:
        is_odd = _WILD_RATIO * readings(facts)[0].sales > largest[:, None]
        # It can only have raised a level, which an order of 0 shows that it did not.
        bears &= facts.has_order & ~orders_suit(facts, without=is_odd)
    for group in np.flatnonzero(is_wild).tolist():
        sale = (facts.bearing if bears[group] else history).largest_sales[group]
        text = f"a sale of {sale:,.10g} is over {_WILD_RATIO} times nearly all the others."
        yield from Doubt([group], "wild sale", Rank.SALE, text).only_if(bears)


def far_order(facts: Facts) -> Iterator[Doubt]:
    """No recorded sale comes near the order."""
    for group, order in enumerate(_largest_orders(facts).tolist()):
        if text := about_far_order(order, facts.history.largest_sales[group]):
            yield Doubt([group], "far order", Rank.ORDER, text)


def few_periods(facts: Facts) -> Iterator[Doubt]:
    """Hardly any period had something to sell."""
    counts = facts.history.count(facts.history.is_informative)
    for count in range(_FEW_PERIODS + 1):
        text = f"the order rests on only {count} period(s)."
        yield Doubt(np.flatnonzero(counts == count), "few periods", Rank.ORDER, text)


def nearly_always_sold_out(facts: Facts) -> Iterator[Doubt]:
    """Hardly any period shows its whole demand."""
    counts = facts.history.count(~facts.history.sold_out)
    for count in range(_FEW_PERIODS + 1):
        text = f"only {count} period(s) did not sell out." if count else "every period sold out."
        yield Doubt(np.flatnonzero(counts == count), "sold out", Rank.ORDER, text)


def order_seldom_approached(facts: Facts) -> Iterator[Doubt]:
    """Hardly any period sold half of the order, give or take a unit."""
    if facts.pooled:
        # It follows a rise within a period or two, and answers to its recent sales.
        return
    history, orders = facts.history, _largest_orders(facts)
    counts = history.count(2 * history.sales + 1 >= orders[history.group])
    for count in range(_FEW_PERIODS + 1):
        periods = f"only {count} period(s)" if count else "no period"
        groups = np.flatnonzero((counts == count) & (orders > 0))
        text = f"{periods} sold even half of the order."
        yield Doubt(groups, "order seldom approached", Rank.ORDER, text)


def _largest_orders(facts: Facts) -> Floats:
    """Of each group's coming periods; NaN where it has no order."""
    return np.fmax.reduce(facts.answers.quantity, axis=1)


CHECKS = (wild_sale, few_periods, far_order, nearly_always_sold_out, order_seldom_approached)
