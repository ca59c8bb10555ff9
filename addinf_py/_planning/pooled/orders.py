"""From histories to the model's arrays of counts, and from its fit to orders."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._planning.answers import Answers
from addinf_py._planning.gaps import MAX_PERIODS, too_long
from addinf_py._planning.history import History
from addinf_py._planning.in_advance import InAdvance
from addinf_py._planning.periods import Calendar
from addinf_py._planning.pooled import model
from addinf_py._planning.pooled.demand import Demand
from addinf_py._planning.pooled.design import Design, Grid
from addinf_py._planning.pooled.likelihood import Counts
from addinf_py._planning.pooled.series import RECENT_STEPS
from addinf_py._planning.pooled.terms import terms_for
from addinf_py._planning.pooled.units import counting_units, rounded
from addinf_py._planning.weekdays import idle_weekdays

# No promotion multiplies an item's typical sale by this much, but a bar code does.
_ABSURD_RATIO = 1000


class Forecast(NamedTuple):
    """The coming demand of the groups that were fitted. Arrays have a row for each of them."""

    groups: Indices
    demand: Demand
    """Counted in each group's `unit`."""
    unit: Floats
    is_whole: Flags
    """Whether the group's orders are whole numbers."""
    sells: Flags
    """For each coming period, False on a weekday that is idle."""


class PooledFit(NamedTuple):
    """What the checks and the plan need to know of the fit."""

    history: History
    """As the model saw it: without empty shelves, idle weekdays and absurd sales."""
    is_left_out: Flags
    """The absurd sales, among the entries of the whole history."""
    forecast: Forecast | None
    """None if no group had a period to learn from."""
    past_effects: Floats
    """For each entry of `history`, the factor on its mean from all but level and weekday."""
    coming_effects: Floats
    """The same by group and coming period."""
    effects: dict[str, Floats]
    """By the name of each learnt effect, the share by which it changes each fitted group's mean."""


def answer_together(
    answers: Answers,
    history: History,
    calendar: Calendar,
    keys: pd.DataFrame,
    fractiles: Floats,
    *,
    coming: Indices,
    in_advance: InAdvance,
    share_in_stock: Floats,
    n_workers: int,
    progress: bool | None,
) -> PooledFit:
    """Fill in `answers`, and return what the fit found.

    `share_in_stock` is for each entry of `history`. A group whose fractile is NaN gets no order,
    but its sales still inform the others.
    """
    is_idle = np.zeros((history.n_groups, 7), bool)
    if calendar.unit == "day":
        is_idle = idle_weekdays(history)
    is_absurd = _is_absurd(history)
    is_usable = history.is_informative & ~is_absurd & ~is_idle[history.group, history.period % 7]
    known, share = history.where(is_usable), share_in_stock[is_usable]
    coming_effects = np.ones(answers.quantity.shape)
    if not known.group.size:
        return PooledFit(known, is_absurd, None, share, coming_effects, effects={})

    grid = Grid(known, coming, calendar)
    if np.prod(grid.shape) > MAX_PERIODS:
        raise too_long(calendar, history)
    fitted, n_steps = grid.groups, grid.shape[1]
    unit, is_whole = counting_units(known, is_recent=grid.cells[1] >= n_steps - RECENT_STEPS)
    counts = Counts(
        sales=grid.laid_out(known.sales / unit[known.group]),
        is_known=grid.laid_out(np.ones(known.group.size, bool)),
        sold_out=grid.laid_out(known.sold_out),
    )
    # Levels are measured from the mean sales. Half a unit keeps a group without any finite.
    usual = np.log((counts.sales.sum(axis=(1, 2)) + 0.5) / known.total(share)[fitted])[:, None]
    offset = usual[:, :, None] + grid.laid_out(np.log(share))
    design = Design(terms_for(grid, in_advance, is_usable))
    groupings = [pd.factorize(column.iloc[fitted])[0] for _, column in keys.items()]
    present = model.fit(counts, offset, design, groupings, n_workers=n_workers, progress=progress)

    demand = Demand(present, usual, design.of_coming(), grid.steps_ahead)
    sells = ~is_idle[fitted][:, coming % 7]
    forecast = Forecast(fitted, demand, unit[fitted], is_whole[fitted], sells)
    _fill_in(answers, forecast, fractiles[fitted])
    past, ahead = design.known_in_advance(present.effects, grid)
    coming_effects[fitted] = np.exp(ahead)
    effects = design.reported(present.effects)
    return PooledFit(known, is_absurd, forecast, share * np.exp(past), coming_effects, effects)


def _fill_in(answers: Answers, forecast: Forecast, fractiles: Floats) -> None:
    groups, demand, unit, is_whole, sells = forecast
    is_priced = ~np.isnan(fractiles)
    # The median only holds the place of a group without a price.
    fractiles = np.where(is_priced, fractiles, 0.5)
    order, (low, high) = demand.quantiles(fractiles), demand.limits(fractiles)
    found = order, np.minimum(low, order), np.maximum(high, order)
    for target, counts in zip((answers.quantity, answers.low, answers.high), found, strict=True):
        quantities = rounded(np.where(sells, counts, 0) * unit[:, None], unit, is_whole)
        target[groups[is_priced]] = quantities[is_priced]
    answers.converged[groups] = demand.present.converged


def _is_absurd(history: History) -> Flags:
    """A bar code in place of a quantity would also bend the profile that other groups borrow."""
    n_selling = np.maximum(history.count(history.sales > 0), 1)
    typical = np.exp(history.total(np.log1p(history.sales)) / n_selling)
    return history.sales > _ABSURD_RATIO * typical[history.group]
