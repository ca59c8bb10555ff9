"""Checks that the sales bear out the order, whichever model gave it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from addinf_py._decisions.newsvendor import about_far_order
from addinf_py._inputs import Flags, Floats
from addinf_py._ordering.checks.facts import Facts, check
from addinf_py._ordering.panel.history import quantile_of_rows
from addinf_py._ordering.status import Doubt, Rank

# Two periods fix a mean and a spread, and leave nothing to test them by.
_FEW_PERIODS = 2

# Fewer recent periods do not show what is usual.
_LEAST_RECENT = 4
# What happens by a smaller chance is not put down to chance.
_CHANCE = 0.01
# On real demand, pooled orders are a third too high where at most this share did not sell out.
_FEW_WHOLE = 0.25
# No order should be this many times below a typical recent sale, or above the largest.
_FAR = 4

# One digit too many.
_WILD_RATIO = 10
# A slow mover that sells single units may well sell a dozen once.
_LEAST_WILD_SALE = 30
# Fewer periods with sales do not show what is usual.
_WILD_LEAST_SELLING = 5
# Slips can repeat: one more is allowed for in every so many periods with sales.
_PERIODS_PER_SLIP = 20


@check()
def model_doubts(facts: Facts) -> Iterator[Doubt]:
    """The model puts its own result in question."""
    yield from facts.orders.by_period.doubts


@check()
def wild_sale(facts: Facts) -> Iterator[Doubt]:
    """One such sale, as from a scanned bar code, can move a fitted order either way."""
    if facts.forecast.ignores_extremes:
        return
    history = facts.panel.history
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
    others = history.where(_WILD_RATIO * history.sales <= largest[history.group])
    bears = is_recent = facts.bearing.largest_sales >= _WILD_RATIO * others.largest_sales
    if facts.forecast.forgets:
        # The pooled model leaves it out, or expects such sales of a lumpy item. If it has inflated
        # an order all the same, that order reaches every other recent sale.
        most = others.where(others.period >= facts.first_bearing).largest_sales
        bears = is_recent & facts.has_order & (facts.quantity >= most[:, None]).any(axis=1)
    for group in np.flatnonzero(is_wild).tolist():
        sale = (facts.bearing if is_recent[group] else history).largest_sales[group]
        text = f"a sale of {sale:,.10g} is over {_WILD_RATIO} times as large as nearly all others."
        yield from Doubt([group], "wild sale", Rank.SALE, text).only_if(bears)


@check("dates")
def nothing_learnt(facts: Facts) -> Iterator[Doubt]:
    """An order of 0 keeps the shelf empty, and an empty shelf never shows that demand is back."""
    panel, history = facts.panel, facts.panel.history
    is_late = history.period >= panel.coming[0] - panel.n_recent // 2
    is_bare = (history.count(is_late) > 1) & (history.count(is_late & history.is_informative) == 0)
    text = (
        f"it has had no stock in the last {panel.n_recent // 2} {panel.calendar.name}s, so its "
        "demand is unknown. An order of 0 keeps the shelf empty: stock a little to find out."
    )
    yield Doubt(np.flatnonzero(is_bare & ~facts.has_order), "nothing learnt", Rank.ORDER, text)


@check()
def few_periods(facts: Facts) -> Iterator[Doubt]:
    """Hardly any period had something to sell."""
    counts = facts.panel.history.count(facts.panel.history.is_informative)
    for count in range(_FEW_PERIODS + 1):
        text = f"the order rests on only {count} period(s) of sales."
        yield Doubt(np.flatnonzero(counts == count), "few periods", Rank.ORDER, text)


@check()
def far_order(facts: Facts) -> Iterator[Doubt]:
    """No recorded sale comes near the order."""
    for group, order in enumerate(np.fmax.reduce(facts.quantity, axis=1).tolist()):
        if text := about_far_order(order, facts.panel.history.largest_sales[group]):
            yield Doubt([group], "far order", Rank.ORDER, facts.about_one_period(text))


@check()
def mostly_sold_out(facts: Facts) -> Iterator[Doubt]:
    """Too few periods show their whole demand, lately or ever, so the order extrapolates."""
    panel, history = facts.panel, facts.panel.history
    n_whole = history.count(~history.sold_out)
    for count in range(_FEW_PERIODS + 1):
        text = f"only {count} period(s) did not sell out." if count else "every period sold out."
        yield Doubt(np.flatnonzero(n_whole == count), "sold out", Rank.ORDER, text)
    if not panel.dates:
        return
    n, n_out = (history.count(panel.is_recent & x) for x in (True, history.sold_out))
    is_blind = (n >= _LEAST_RECENT) & (n_out == n)
    if facts.forecast.forgets:
        # Of the periods with stock, far more sold out than the order allows for.
        n_stocked = history.count(panel.is_recent & history.is_informative)
        is_mostly = (n_stocked >= _LEAST_RECENT) & (n - n_out <= _FEW_WHOLE * n_stocked)
        is_blind |= is_mostly & (special.bdtr(n - n_out, n_stocked, panel.aims.fractiles) < _CHANCE)
    for group in np.flatnonzero(is_blind).tolist():
        text = (
            f"it sold out in {n_out[group]} of {n[group]} recent {panel.calendar.name}s, "
            "so its demand is hard to estimate."
        )
        yield Doubt([group], "mostly sold out", Rank.ORDER, text)


@check("dates")
def far_from_recent_sales(facts: Facts) -> Iterator[Doubt]:
    """The net under every model. Sales are rescaled to the known effects of the coming period."""
    panel, history, effects = facts.panel, facts.forecast.history, facts.forecast.coming_effects
    is_recent = (history.period >= panel.coming[0] - panel.n_recent) & history.is_informative
    plain = np.where(is_recent, history.sales / facts.forecast.past_effects, np.nan)
    sales = history.by_period(plain, panel.coming[0] - 1 - np.arange(panel.n_recent))
    # Counts vary as a Poisson's do at least. Weights and standing orders may vary far less.
    n = np.maximum(history.n_periods, 1)
    mean, mean_square = history.total(history.sales) / n, history.total(history.sales**2) / n
    dispersion = np.divide(mean_square - mean**2, mean, out=np.ones_like(mean), where=mean > 0)
    unit, orders = np.clip(dispersion, 1e-6, 1)[:, None], facts.quantity

    def exceeds(larger: Floats, smaller: Floats, factor: float) -> Flags:
        # The root of a Poisson count plus 3/8 has a standard deviation of 1/2 (Anscombe 1948).
        upper, lower = (np.sqrt(count / unit + 3 / 8) for count in (larger, smaller))
        return (larger > factor * smaller) & (upper > lower + 1)

    fractiles = panel.aims.fractiles
    typical = quantile_of_rows(sales, np.fmin(fractiles, 0.5) + 1e-6)
    is_low = exceeds(typical * effects, orders, _FAR)
    # A level that has held through the later half of the recent periods is the new usual.
    latest = quantile_of_rows(sales[:, : panel.n_recent // 2], 1) * effects
    is_low &= np.isnan(latest) | exceeds(latest, orders, 1.5)
    # A weekday whose every sale is lower than chance would make it answers to its own sales.
    for weekday in range(7 * panel.is_daily):
        own = sales[:, (panel.coming[0] - 1 - weekday) % 7 :: 7]
        n_own = np.maximum((~np.isnan(own)).sum(axis=1), 1)
        is_weak = quantile_of_rows(own, 1) <= quantile_of_rows(sales, _CHANCE ** (1 / n_own))
        is_weak = is_weak & (panel.coming % 7 == weekday)
        is_low &= ~is_weak | exceeds(quantile_of_rows(own, fractiles) * effects, orders, 2)
    # A sell-out explains any high order, and a slow mover's zeros do not show the size of a sale.
    is_known = history.count(is_recent & history.sold_out) == 0
    is_known &= history.count(is_recent & (history.sales > 0)) >= _LEAST_RECENT
    is_high = exceeds(orders, quantile_of_rows(sales, 1) * effects, _FAR) & is_known[:, None]

    for group, ahead, date in facts.first_flagged((is_low | is_high) & panel.sells):
        usual = np.nanquantile(sales[group] * effects[group, ahead], [0, 0.5, 1])
        least, median, most = map(_short, usual)
        sold = least if least == most else f"{least} to {most}, with a median of {median}"
        text = (
            f"the order of {_short(orders[group, ahead])} for {date} is far "
            f"{'below' if is_low[group, ahead] else 'above'} the sales of recent "
            f"{panel.calendar.name}s, which were {sold}"
            f"{'' if (effects[group] == 1).all() else ', adjusted for the season and covariates'}."
        )
        yield Doubt([group], "far from recent sales", Rank.ORDER, facts.about_one_period(text))


def _short(quantity: float) -> str:
    return f"{quantity:,.0f}" if quantity >= 10 else f"{quantity:.2g}"
