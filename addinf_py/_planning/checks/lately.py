"""The net under every model: an order should be near what its group has lately sold.

The order is a quantile of demand, so two of the recent sales, sorted, are confidence limits for it
under any distribution (Conover 1999, Practical Nonparametric Statistics, section 3.2). A sell-out
says only that demand was higher: it counts as its sale towards the lower limit, and as boundless
towards the upper one. Sales are first rescaled to the covariates and holidays of the coming period.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._planning.checks.facts import Facts
from addinf_py._planning.status import Doubt, Rank

# Each limit fails by this chance, if the recent periods are independent and alike.
_CHANCE = 0.01
# They are not quite, since a level drifts, so the order must lie beyond a limit by this factor.
_BEYOND_LIMIT = 1.5
# Where too few periods give no limit, the largest or smallest sale stands in, with this factor.
_BEYOND_EXTREME = 2
# Erratic sales have wide limits, but still no order should be this many times below a typical sale.
_BELOW_TYPICAL = 3
# The square root of a Poisson count has a standard deviation of 1/2. Two of them are no distance.
_ROOT_NOISE = 1
# Fewer periods do not show what is usual.
_LEAST_PERIODS = 4


@dataclass(frozen=True)
class _Lately:
    """A row per group and a column per recent period, the last first. NaN is unknown."""

    at_least: Floats
    """The sales, without the effects of covariates and holidays."""
    at_most: Floats
    """The same, but infinite where they sold out."""
    periods: Indices
    unit: Floats
    """1 for counts, and for weights the smallest sale, if that is less."""


def far_from_recent_sales(facts: Facts) -> Iterator[Doubt]:
    """Neither its weekday, nor a covariate, nor a sell-out explains the order."""
    if facts.recorded is None:
        return
    calendar, lately = facts.recorded.calendar, _lately(facts)
    is_low, is_high = _too_low(facts, lately), _too_high(facts, lately)
    is_far = (is_low | is_high) & facts.is_offered & ~facts.is_idle
    is_far[np.isfinite(lately.at_least).sum(axis=1) < _LEAST_PERIODS] = False
    for group in np.flatnonzero(is_far.any(axis=1)).tolist():
        ahead = int(is_far[group].argmax())
        sales = lately.at_least[group] * facts.coming_effects[group, ahead]
        least, typical, most = (_short(x) for x in np.nanquantile(sales, [0, 0.5, 1]))
        is_rescaled = (facts.coming_effects[group] != 1).any()
        text = (
            f"the order of {_short(facts.answers.quantity[group, ahead])} for "
            f"{calendar.date(facts.coming[ahead])} is far "
            f"{'below' if is_low[group, ahead] else 'above'} recent sales, which "
            f"{'under its conditions would be' if is_rescaled else 'were'} {least} to {most} a "
            f"{calendar.name}, with a median of {typical}."
        )
        yield Doubt([group], "far from recent sales", Rank.ORDER, text)


def nothing_recent(facts: Facts) -> Iterator[Doubt]:
    """Lately the shelf was always emptied, or never filled, so that demand could be anything."""
    if facts.recorded is None:
        return
    history, is_recent = facts.history, facts.is_recent
    is_blind = (history.count(is_recent) >= _LEAST_PERIODS) & (
        history.count(is_recent & ~history.sold_out) == 0
    )
    text = (
        f"it was sold out in all of the last {facts.n_recent} {facts.recorded.calendar.name}s, "
        "which do not show its demand."
    )
    yield Doubt(np.flatnonzero(is_blind), "lately sold out", Rank.ORDER, text)


def _lately(facts: Facts) -> _Lately:
    history, last = facts.modelled, facts.coming[0] - 1
    is_recent = (history.period > last - facts.n_recent) & history.is_informative
    recent = history.where(is_recent)
    at_least, at_most = np.full((2, history.n_groups, facts.n_recent), np.nan)
    cells = (recent.group, last - recent.period)
    at_least[cells] = recent.sales / facts.past_effects[is_recent]
    at_most[cells] = np.where(recent.sold_out, np.inf, at_least[cells])
    unit, selling = np.ones(history.n_groups), history.where(history.sales > 0)
    np.minimum.at(unit, selling.group, selling.sales)
    return _Lately(at_least, at_most, last - np.arange(facts.n_recent), unit)


def _too_low(facts: Facts, lately: _Lately) -> Flags:
    """By group and coming period."""
    sales, fractiles = lately.at_least, facts.fractiles

    def is_below(reference: Floats, factor: Floats | float) -> Flags:
        expected = reference * facts.coming_effects
        return _exceeds(expected, facts.answers.quantity, factor, lately.unit)

    is_low = is_below(*_limit(sales, fractiles))
    is_low |= is_below(_median_or_lower(sales, fractiles), _BELOW_TYPICAL)
    # A level that has held for half of the recent periods is the new usual.
    latest = np.fmax.reduce(sales[:, : facts.n_recent // 2], axis=1, keepdims=True)
    is_low &= np.isnan(latest) | is_below(latest, _BEYOND_LIMIT)
    return is_low & is_below(_of_weekday(facts, lately, sales, fallback=np.inf), _BEYOND_LIMIT)


def _too_high(facts: Facts, lately: _Lately) -> Flags:
    """By group and coming period."""
    sales = lately.at_most

    def is_above(reference: Floats, factor: Floats | float) -> Flags:
        expected = reference * facts.coming_effects
        return _exceeds(facts.answers.quantity, expected, factor, lately.unit)

    negated_limit, factor = _limit(-sales, 1 - facts.fractiles)
    is_high = is_above(-negated_limit, factor)
    latest = np.fmin.reduce(sales[:, : facts.n_recent // 2], axis=1, keepdims=True)
    is_high &= np.isnan(latest) | is_above(latest, _BEYOND_LIMIT)
    return is_high & is_above(_of_weekday(facts, lately, sales, fallback=0), _BEYOND_LIMIT)


def _exceeds(larger: Floats, smaller: Floats, factor: Floats | float, unit: Floats) -> Flags:
    """By this factor, and by more than the noise of small counts."""
    noise = _ROOT_NOISE * np.sqrt(unit[:, None])
    return (larger > factor * smaller) & (np.sqrt(larger) > np.sqrt(smaller) + noise)


def _limit(sales: Floats, fractiles: Floats) -> tuple[Floats, Floats]:
    """Each group's lower limit for its quantile, and the factor to allow. Both are columns."""
    n = (~np.isnan(sales)).sum(axis=1, keepdims=True)
    counts = np.minimum(np.arange(sales.shape[1]), n)
    # Sorted sale k, from 0, lies above the quantile only if at most k sales reach no higher.
    n_limits = (special.bdtr(counts, n, fractiles[:, None]) <= _CHANCE).sum(axis=1)
    factor = np.where(n_limits > 0, _BEYOND_LIMIT, _BEYOND_EXTREME)
    return _sorted_at(sales, n_limits - 1), factor[:, None]


def _median_or_lower(sales: Floats, fractiles: Floats) -> Floats:
    """A column of each group's median, or of its quantile at a fractile below a half."""
    n = (~np.isnan(sales)).sum(axis=1)
    return _sorted_at(sales, (np.fmin(fractiles, 0.5) * n).astype(np.intp))


def _of_weekday(facts: Facts, lately: _Lately, sales: Floats, *, fallback: float) -> Floats:
    """The quantile of the sales on each coming day's weekday, or `fallback` where there is none."""
    found = np.full((len(sales), 7), np.nan)
    if facts.is_daily:
        for weekday in range(7):
            own = sales[:, lately.periods % 7 == weekday]
            n = (~np.isnan(own)).sum(axis=1)
            places = (np.nan_to_num(facts.fractiles) * n).astype(np.intp)
            found[:, [weekday]] = _sorted_at(own, places)
    return np.where(np.isnan(found), fallback, found)[:, facts.coming % 7]


def _sorted_at(sales: Floats, places: Indices) -> Floats:
    """A column of each group's sale at this place in rising order."""
    places = np.clip(places, 0, sales.shape[1] - 1)
    return np.take_along_axis(np.sort(sales, axis=1), places[:, None], axis=1)


def _short(quantity: float) -> str:
    return f"{quantity:,.0f}" if quantity >= 10 else f"{quantity:.2g}"


CHECKS = (nothing_recent, far_from_recent_sales)
