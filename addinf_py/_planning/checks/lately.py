"""The net under every model: an order should be near what its group has lately sold.

The order is a quantile of demand, so two of the recent sales, sorted, are confidence limits for it
under any distribution (Conover 1999, Practical Nonparametric Statistics, section 3.2). A sell-out
says only that demand was higher: it counts as its sale towards the lower limit, and as boundless
towards the upper one. Sales are first rescaled to the covariates and holidays of the coming period.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._planning.checks.facts import Facts
from addinf_py._planning.status import Doubt, Rank
from addinf_py._planning.weekdays import weekday_profiles

# Each limit fails by this chance, if the recent periods are independent and alike.
_CHANCE = 0.01
# They are not quite, since a level drifts, so the order must lie beyond a limit by this factor.
_BEYOND_LIMIT = 1.5
# Where too few periods give no limit, the largest or smallest sale stands in, with this factor.
_BEYOND_EXTREME = 2
# Erratic sales have wide limits, but still no order should be this many times below a typical sale.
_COLLAPSE = 4
# The root of a Poisson count plus 3/8 has a standard deviation of 1/2 (Anscombe 1948). Two of them
# are no distance.
_ANSCOMBE_SHIFT, _ROOT_NOISE = 3 / 8, 1
# Sales that never vary still need a unit to be counted in.
_FINEST_UNIT = 1e-6
# Fewer periods do not show what is usual.
_LEAST_PERIODS = 4


@dataclass(frozen=True, kw_only=True)
class _Lately:
    """Arrays have a row per group."""

    sales: Floats
    """A column per recent period, the last first, without the known effects. NaN is unknown."""
    sold_out: Flags
    periods: Indices
    effects: Floats
    """A column per coming period, with the factor on its sales."""
    coming: Indices
    unit: Floats
    """A column of 1, or less for weights and standing orders, which vary less than counts do."""

    def by_weekday(self, profile: Floats) -> _Lately:
        """Return the same, with a factor for each group and weekday among the known effects."""
        past = profile[:, self.periods % 7]
        sales = self.sales / np.where(past > 0, past, np.nan)
        return replace(self, sales=sales, effects=self.effects * profile[:, self.coming % 7])

    def is_below(self, orders: Floats, sale: Floats, factor: Floats | float) -> Flags:
        return _exceeds(sale * self.effects, orders, factor, self.unit)

    def is_above(self, orders: Floats, sale: Floats, factor: Floats | float) -> Flags:
        # A sell-out is boundless even on a weekday whose factor is 0.
        return _exceeds(orders, sale * np.where(np.isinf(sale), 1, self.effects), factor, self.unit)


def nothing_recent(facts: Facts) -> Iterator[Doubt]:
    """Lately the shelf was always emptied, or never filled, so that demand could be anything."""
    if facts.recorded is None:
        return
    history, is_recent = facts.history, facts.is_recent
    is_blind = history.count(is_recent) >= _LEAST_PERIODS
    is_blind &= history.count(is_recent & ~history.sold_out) == 0
    text = (
        f"it was sold out in all of the last {facts.n_recent} {facts.recorded.calendar.name}s, "
        "which do not show its demand."
    )
    yield Doubt(np.flatnonzero(is_blind), "lately sold out", Rank.ORDER, text)


def far_from_recent_sales(facts: Facts) -> Iterator[Doubt]:
    """Neither its weekday, nor a covariate, nor a sell-out explains the order."""
    if facts.recorded is None:
        return
    lately, orders, fractiles = _lately(facts), facts.answers.quantity, facts.fractiles
    readings = [lately]
    if facts.is_daily:
        readings += map(lately.by_weekday, weekday_profiles(facts.modelled))
    # The weekday pattern of the group, or that of the table, or none: any may explain the order.
    is_low = np.all([_too_low(reading, orders, fractiles) for reading in readings], axis=0)
    is_high = np.all([_too_high(reading, orders, fractiles) for reading in readings], axis=0)
    is_low |= _collapsed(lately, orders, fractiles, is_daily=facts.is_daily)
    is_far = (is_low | is_high) & facts.is_offered & ~facts.is_idle
    is_far[_n_known(lately.sales) < _LEAST_PERIODS] = False

    calendar = facts.recorded.calendar
    for group in np.flatnonzero(is_far.any(axis=1)).tolist():
        ahead = int(is_far[group].argmax())
        sales = lately.sales[group] * lately.effects[group, ahead]
        least, typical, most = map(_short, np.nanquantile(sales, [0, 0.5, 1]))
        sold = least if least == most else f"{least} to {most}, with a median of {typical}"
        were = "would come to" if (lately.effects[group] != 1).any() else "were"
        text = (
            f"the order of {_short(orders[group, ahead])} for {calendar.date(facts.coming[ahead])} "
            f"is far {'below' if is_low[group, ahead] else 'above'} the sales of recent "
            f"{calendar.name}s, which {were} {sold}."
        )
        yield Doubt([group], "far from recent sales", Rank.ORDER, text)


def _lately(facts: Facts) -> _Lately:
    history, last = facts.modelled, facts.coming[0] - 1
    is_recent = (history.period > last - facts.n_recent) & history.is_informative
    recent = history.where(is_recent)
    shape, cells = (history.n_groups, facts.n_recent), (recent.group, last - recent.period)
    sales, sold_out = np.full(shape, np.nan), np.zeros(shape, bool)
    sales[cells], sold_out[cells] = recent.sales / facts.past_effects[is_recent], recent.sold_out
    n = np.maximum(history.n_periods, 1)
    mean, mean_square = history.total(history.sales) / n, history.total(history.sales**2) / n
    dispersion = np.divide(mean_square - mean**2, mean, out=np.ones_like(mean), where=mean > 0)
    return _Lately(
        sales=sales,
        sold_out=sold_out,
        periods=last - np.arange(facts.n_recent),
        effects=facts.coming_effects,
        coming=facts.coming,
        unit=np.clip(dispersion, _FINEST_UNIT, 1)[:, None],
    )


def _too_low(lately: _Lately, orders: Floats, fractiles: Floats) -> Flags:
    is_low = lately.is_below(orders, *_lower_limit(lately.sales, fractiles))
    return is_low & ~_has_fallen_to(lately, orders)


def _too_high(lately: _Lately, orders: Floats, fractiles: Floats) -> Flags:
    at_most = np.where(lately.sold_out, np.inf, lately.sales)
    negated_limit, factor = _lower_limit(-at_most, 1 - fractiles)
    least = _quantile(_latest(at_most), 0)
    has_risen = ~np.isnan(least) & ~lately.is_above(orders, least, _BEYOND_LIMIT)
    return lately.is_above(orders, -negated_limit, factor) & ~has_risen


def _collapsed(lately: _Lately, orders: Floats, fractiles: Floats, *, is_daily: bool) -> Flags:
    """This asks no model and no profile, so it holds where both are wrong."""
    sales = lately.sales
    is_low = lately.is_below(orders, _quantile(sales, np.fmin(fractiles, 0.5)), _COLLAPSE)
    is_low &= ~_has_fallen_to(lately, orders)
    if not is_daily:
        return is_low
    # A weekday whose every sale is lower than chance would make it answers to its own sales.
    low_by_chance = _quantile(sales, _CHANCE ** (7 / lately.periods.size))
    for weekday in range(7):
        own = sales[:, lately.periods % 7 == weekday]
        is_weak = (_quantile(own, 1) <= low_by_chance) & (lately.coming % 7 == weekday)
        is_low &= ~is_weak | lately.is_below(orders, _quantile(own, fractiles), _BEYOND_EXTREME)
    return is_low


def _has_fallen_to(lately: _Lately, orders: Floats) -> Flags:
    most = _quantile(_latest(lately.sales), 1)
    return ~np.isnan(most) & ~lately.is_below(orders, most, _BEYOND_LIMIT)


def _latest(sales: Floats) -> Floats:
    """A level that has held through the later half of the recent periods is the new usual."""
    return sales[:, : sales.shape[1] // 2]


def _exceeds(larger: Floats, smaller: Floats, factor: Floats | float, unit: Floats) -> Flags:
    """By this factor, and by more than the noise of small counts."""
    upper, lower = (np.sqrt(count / unit + _ANSCOMBE_SHIFT) for count in (larger, smaller))
    return (larger > factor * smaller) & (upper > lower + _ROOT_NOISE)


def _lower_limit(sales: Floats, fractiles: Floats) -> tuple[Floats, Floats]:
    """Each group's limit for its quantile, and the factor to allow beyond it. Both are columns."""
    n, fractiles = _n_known(sales)[:, None], fractiles[:, None]
    # Sorted sale k, from 0, lies above the quantile only if at most k sales reach no higher.
    chances = special.bdtr(np.minimum(np.arange(sales.shape[1]), n), n, fractiles)
    n_limits = (chances <= _CHANCE).sum(axis=1)
    # An extreme of n sales stands at a chance of 1 / (n + 1). An exponential tail reaches further.
    reach = np.maximum(-np.log(fractiles) / np.log(np.maximum(n, 1) + 1), 1)
    factor = np.where(n_limits[:, None] > 0, _BEYOND_LIMIT, _BEYOND_EXTREME * reach)
    return _sorted_at(sales, n_limits - 1), factor


def _quantile(sales: Floats, fractiles: Floats | float) -> Floats:
    """A column of each group's quantile, or of the middle of two sales that both are."""
    n_below = np.nan_to_num(fractiles) * _n_known(sales)
    lower, upper = np.ceil(n_below).astype(np.intp) - 1, n_below.astype(np.intp)
    return (_sorted_at(sales, lower) + _sorted_at(sales, upper)) / 2


def _sorted_at(sales: Floats, places: Indices) -> Floats:
    """A column of each group's sale at this place in rising order, or at the nearest it has."""
    places = np.maximum(np.minimum(places, _n_known(sales) - 1), 0)
    return np.take_along_axis(np.sort(sales, axis=1), places[:, None], axis=1)


def _n_known(sales: Floats) -> Indices:
    return np.asarray((~np.isnan(sales)).sum(axis=1))


def _short(quantity: float) -> str:
    return f"{quantity:,.0f}" if quantity >= 10 else f"{quantity:.2g}"


CHECKS = (nothing_recent, far_from_recent_sales)
