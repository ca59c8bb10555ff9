"""Checks that the history can teach what the coming covariates, holidays and season will do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from addinf_py._planning.checks.facts import Facts
from addinf_py._planning.status import Doubt, Rank
from addinf_py._text import option

# A shorter history leaves the coming part of the season unseen.
_LEAST_DAYS_FOR_YEARLY = 365


def coming_covariates(facts: Facts) -> Iterator[Doubt]:
    """A coming value is missing, or lies far outside its history."""
    if facts.recorded is None:
        return
    calendar, is_open = facts.recorded.calendar, facts.is_offered & ~facts.is_idle
    for covariate in facts.in_advance.covariates:
        name, is_missing = covariate.name, np.isnan(covariate.as_given) & is_open
        for ahead in np.unique(is_missing.argmax(axis=1)).tolist():
            groups = np.flatnonzero(is_missing[:, ahead] & ~is_missing[:, :ahead].any(axis=1))
            text = (
                f"{option('future')} has no value of {name!r} for "
                f"{calendar.date(facts.coming[ahead])}, so the usual one counts."
            )
            yield from Doubt(groups, "covariate missing", Rank.TABLE, text).only_if(facts.is_active)
        is_far = covariate.is_far & is_open
        for group in np.flatnonzero(is_far.any(axis=1)).tolist():
            ahead = int(is_far[group].argmax())
            text = (
                f"{name!r} is {covariate.as_given[group, ahead]:g} on "
                f"{calendar.date(facts.coming[ahead])}, far outside its history."
            )
            yield from Doubt([group], "covariate far", Rank.TABLE, text).only_if(facts.is_active)


def covariate_always_sold_out(facts: Facts) -> Iterator[Doubt]:
    """Values like the coming one were met only in sell-outs, which do not bound their effect."""
    is_seen = ~facts.history.sold_out
    if facts.recorded is None or not is_seen.any():
        return
    for covariate in facts.in_advance.covariates:
        seen, coming = covariate.past[is_seen], covariate.coming
        # Nearer to the most extreme value of all than to any whose demand was seen.
        lowest, highest = covariate.past.min(), covariate.past.max()
        reach = np.ptp(seen) / 2
        is_unseen = (highest > seen.max() + reach) & (2 * coming > highest + seen.max())
        is_unseen |= (lowest < seen.min() - reach) & (2 * coming < lowest + seen.min())
        is_unseen &= facts.is_offered & ~facts.is_idle
        for group in np.flatnonzero(is_unseen.any(axis=1)).tolist():
            ahead = int(is_unseen[group].argmax())
            text = (
                f"{covariate.name!r} is {covariate.as_given[group, ahead]:g} on "
                f"{facts.recorded.calendar.date(facts.coming[ahead])}, and every period like that "
                "has sold out, so its effect is not known."
            )
            doubt = Doubt([group], "covariate always sold out", Rank.ORDER, text)
            yield from doubt.only_if(facts.is_active)


def holiday_never_seen(facts: Facts) -> Iterator[Doubt]:
    """A holiday is coming, and the history has none that shows anything's whole demand."""
    if (holidays := facts.in_advance.holidays) is None:
        return
    history = facts.modelled
    is_seen = holidays.columns(np.unique(history.period[~history.sold_out])).sum(axis=0) > 0
    is_coming = holidays.columns(facts.coming).T > 0
    for name, seen, periods in zip(holidays.names, is_seen, is_coming, strict=True):
        if not seen and periods.any():
            groups = np.flatnonzero((facts.is_offered & periods).any(axis=1))
            text = (
                f"the order for {holidays.calendar.date(facts.coming[periods][0])} depends on the "
                f"effect of {name!r}, and the history has none that was open and did not sell out."
            )
            yield from Doubt(groups, "holiday never seen", Rank.ORDER, text).only_if(
                facts.is_active
            )


def year_never_seen(facts: Facts) -> Iterator[Doubt]:
    """A season cannot be told from a drift within one year."""
    if not facts.in_advance.yearly or facts.recorded is None:
        return
    first, last = facts.recorded.calendar.dates(np.r_[facts.recorded.periods[0], facts.coming[0]])
    if (last - first).astype(int) < _LEAST_DAYS_FOR_YEARLY:
        text = "the history is under a year long, so its yearly season may be a drift."
        doubt = Doubt(facts.all_groups, "year never seen", Rank.ORDER, text)
        yield from doubt.only_if(facts.is_active)


CHECKS = (coming_covariates, covariate_always_sold_out, holiday_never_seen, year_never_seen)
