"""Checks that the history can teach what the coming covariates, holidays and season will do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from addinf_py._inputs import Flags
from addinf_py._ordering.checks.facts import Facts, check
from addinf_py._ordering.panel.covariates import Covariate
from addinf_py._ordering.status import Doubt, Rank
from addinf_py._text import option

# At this share of periods without a sale, losing the zeros of a promotion that doubles demand
# overstates it by an eighth.
_MANY_GUESSED = 1 / 3
# A group with this share of unusual values may be wrong about its usual periods too.
_MANY_UNUSUAL = 1 / 4
# A peak sells this many times the usual, and the order's upper limit.
_PEAK = 2


@check("dates")
def coming_covariates(facts: Facts) -> Iterator[Doubt]:
    """A coming value is missing, or is unlike any whose effect the history shows."""
    panel, is_seen = facts.panel, ~facts.panel.history.sold_out
    for covariate in panel.covariates:
        name, given = covariate.name, covariate.as_given
        missing = f"{option('future')} has no value of {name!r} for"
        for group, _, date in facts.first_flagged(np.isnan(given) & panel.sells):
            text = f"{missing} {date}, so the group's usual value is used."
            yield from Doubt([group], "covariate missing", Rank.TABLE, text).only_if(
                facts.is_active
            )
        for group, ahead, date in facts.first_flagged(covariate.is_far & panel.sells):
            text = f"{name!r} is {given[group, ahead]:g} on {date}, far outside its past values."
            yield from Doubt([group], "covariate far", Rank.TABLE, text).only_if(facts.is_active)
        for group, ahead, date in facts.first_flagged(_is_unseen(covariate, is_seen) & panel.sells):
            text = (
                f"{name!r} is {given[group, ahead]:g} on {date}. Every past period with a similar "
                "value sold out, so the effect on demand is not known."
            )
            yield from Doubt([group], "covariate unseen", Rank.ORDER, text).only_if(facts.is_active)


def _is_unseen(covariate: Covariate, is_seen: Flags) -> Flags:
    """Nearer to the most extreme past value than to any whose demand was seen."""
    seen = covariate.past[is_seen] if is_seen.any() else covariate.past
    lowest, highest, reach = covariate.past.min(), covariate.past.max(), np.ptp(seen) / 2
    is_above = (highest > seen.max() + reach) & (2 * covariate.coming > highest + seen.max())
    return is_above | (lowest < seen.min() - reach) & (2 * covariate.coming < lowest + seen.min())


@check("dates")
def guessed_covariates(facts: Facts) -> Iterator[Doubt]:
    """A log of sales gives no value for the periods that sold nothing, which bends the effect."""
    panel = facts.panel
    history = panel.history
    is_open = ~panel.gaps.closed_weekdays[history.group, history.period % 7]
    n_open = history.count(is_open)
    for covariate in panel.covariates:
        n_guessed = history.count(covariate.is_guessed & is_open)
        matters = ((covariate.coming != 0) & panel.is_open).any(axis=1)
        matters |= history.count(covariate.past != 0) > _MANY_UNUSUAL * (n_open - n_guessed)
        groups = np.flatnonzero((n_guessed > _MANY_GUESSED * n_open) & matters & facts.is_active)
        text = (
            f"{covariate.name!r} is not known for its many periods without a row, so its effect "
            f"may be far off. Add the past values to {option('future')}."
        )
        yield Doubt(groups, "covariate guessed", Rank.TABLE, text)


@check()
def holiday_never_seen(facts: Facts) -> Iterator[Doubt]:
    """A holiday is coming, and the history has none that shows anything's whole demand."""
    panel = facts.panel
    if (holidays := panel.holidays) is None:
        return
    history = facts.forecast.history
    is_seen = holidays.columns(np.unique(history.period[~history.sold_out])).sum(axis=0) > 0
    is_coming = holidays.columns(panel.coming).T > 0
    for name, seen, periods in zip(holidays.names, is_seen, is_coming, strict=True):
        for group, _, date in facts.first_flagged(panel.is_open & periods & ~seen):
            text = (
                f"the order for {date} depends on the effect of {name!r}. The history has no such "
                "day with sales and stock to spare."
            )
            yield from Doubt([group], "holiday unseen", Rank.ORDER, text).only_if(facts.is_active)


@check()
def holidays_run_out(facts: Facts) -> Iterator[Doubt]:
    """The list ends before the anniversary of one of its dates, which is coming."""
    panel = facts.panel
    holidays = panel.holidays
    if holidays is None or holidays.listed is None:
        return
    calendar, last = holidays.calendar, holidays.listed.max()
    again = pd.DatetimeIndex(holidays.listed) + pd.DateOffset(years=1)
    again = np.sort(again.to_numpy().astype(last.dtype))
    again = again[(again > last) & np.isin(calendar.periods(again), panel.coming)]
    if again.size:
        is_open = panel.is_open[:, np.isin(panel.coming, calendar.periods(again))].any(axis=1)
        text = (
            f"{option('holidays')} ends on {last}, and may lack {again[0]}, which was a holiday "
            "a year earlier. Add the coming holidays."
        )
        doubt = Doubt(np.flatnonzero(is_open), "holidays run out", Rank.TABLE, text)
        yield from doubt.only_if(facts.is_active)


@check("yearly")
def year_never_seen(facts: Facts) -> Iterator[Doubt]:
    """A season cannot be told from a drift within one year."""
    if facts.panel.recorded.periods.size < int(facts.panel.calendar.per_year):
        text = "the history is under a year long, so a yearly season cannot be told from a trend."
        doubt = Doubt(facts.all_groups, "year never seen", Rank.ORDER, text)
        yield from doubt.only_if(facts.is_active)


@check("dates")
def peak_seen_once(facts: Facts) -> Iterator[Doubt]:
    """One peak a year ago may be a season or chance. Only whoever gave `yearly` knows which."""
    panel, history = facts.panel, facts.forecast.history
    year = 364 if panel.is_daily else round(panel.calendar.per_year)
    if not (facts.forecast.forgets and year <= panel.recorded.periods.size < 2 * year):
        return
    then = history.by_period(history.sales, panel.coming - year)
    around = history.where(np.abs(history.period - panel.coming[0] + year) <= 2 * panel.n_recent)
    is_peak = then == around.largest_sales[:, None]
    usual = (around.total(around.sales) / np.maximum(around.n_periods, 1))[:, None]
    is_peak &= (then > _PEAK * np.maximum(usual, facts.orders.by_period.high) + 3) & panel.sells
    for group, ahead, date in facts.first_flagged(is_peak):
        text = (
            f"it sold {then[group, ahead]:,.10g} a year before {date}. The order does not expect "
            "that peak again, because it takes two years of history to tell a season from chance."
        )
        yield from Doubt([group], "peak seen once", Rank.ORDER, text).only_if(panel.yearly)
