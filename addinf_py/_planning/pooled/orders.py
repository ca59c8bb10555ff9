"""From histories to the model's arrays of counts, and from its fit to orders."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._planning.answers import Answers
from addinf_py._planning.gaps import MAX_PERIODS, too_long
from addinf_py._planning.history import History
from addinf_py._planning.periods import Calendar
from addinf_py._planning.pooled import model
from addinf_py._planning.pooled.likelihood import Counts
from addinf_py._planning.weekdays import idle_weekdays

# At this mean, a count's own noise of 3% hides behind that of any real demand.
_FINE_MEAN = 1000
# Above this mean, even whole numbers are counted in a larger unit, to keep the arithmetic sound.
_LARGEST_MEAN_COUNT = 100 * _FINE_MEAN
# Over this many steps without a row, the level forgets all but 1% of itself.
_LONGEST_PAUSE = 20
# No promotion multiplies an item's typical sale by this much, but a bar code does.
_ABSURD_RATIO = 1000
# Up to this share of a group's sales may have a fraction, such as half a loaf, in whole orders.
_FRACTIONAL_SHARE = 0.1
# Sales are steadier than counts if their variance is below this share of their mean. That takes
# this many periods to see, and sell-outs, which also steady the sales, in under a third of them.
_STEADY_DISPERSION, _STEADY_LEAST_PERIODS, _PERIODS_PER_SELL_OUT = 0.25, 10, 3
# Where a smaller share of the periods has sales, demand comes in lumps, which are counts again.
_SMOOTH_SELLING_SHARE = 0.75


class PooledFit(NamedTuple):
    """What the checks need to know of the fit."""

    history: History
    """As the model saw it: without empty shelves, idle weekdays and absurd sales."""
    is_left_out: Flags
    """The absurd sales, among the entries of the whole history."""
    groups_with_trend: Indices


def answer_together(
    answers: Answers,
    history: History,
    calendar: Calendar,
    keys: pd.DataFrame,
    fractiles: Floats,
    *,
    last_period: int,
    n_workers: int,
    progress: bool | None,
) -> PooledFit:
    """Fill in `answers`, and return what the fit found.

    A group whose fractile is NaN gets no order, but its sales still inform the others.
    """
    horizon = answers.quantity.shape[1]
    is_idle = np.zeros((history.n_groups, 7), bool)
    if calendar.unit == "day":
        is_idle = idle_weekdays(history)
    is_absurd = _is_absurd(history)
    is_usable = history.is_informative & ~is_absurd & ~is_idle[history.group, history.period % 7]
    known = history.where(is_usable)
    fitted = np.flatnonzero(known.n_periods)
    if not fitted.size:
        return PooledFit(known, is_absurd, groups_with_trend=fitted)

    n_seasons = 7 if calendar.unit == "day" else 1
    step, season, n_steps = _steps_and_seasons(known.period - last_period - 1, n_seasons)
    if fitted.size * n_steps * n_seasons > MAX_PERIODS:
        raise too_long(calendar, history)
    unit, is_whole = _units(known)
    shape = (fitted.size, n_steps, n_seasons)
    counts = Counts(np.zeros(shape), np.zeros(shape, bool), np.zeros(shape, bool))
    cells = (np.searchsorted(fitted, known.group), step, season)
    counts.sales[cells] = known.sales / unit[known.group]
    counts.is_known[cells], counts.sold_out[cells] = True, known.sold_out

    groupings = [pd.factorize(column.iloc[fitted])[0] for _, column in keys.items()]
    fit = model.fit(counts, groupings, horizon, n_workers=n_workers, progress=progress)
    is_priced = ~np.isnan(fractiles[fitted])
    sells = ~is_idle[fitted][:, (last_period + 1 + np.arange(horizon)) % 7]
    # The median only holds the place of a group without a price.
    found = fit.orders(np.where(is_priced, fractiles[fitted], 0.5))
    for target, values in zip((answers.quantity, answers.low, answers.high), found, strict=True):
        rounded = _rounded(values * unit[fitted, None] * sells, unit[fitted], is_whole[fitted])
        target[fitted[is_priced]] = rounded[is_priced]
    answers.converged[fitted] = fit.converged
    return PooledFit(known, is_absurd, groups_with_trend=fitted[fit.has_left_history])


def _steps_and_seasons(periods: Indices, n_seasons: int) -> tuple[Indices, Indices, int]:
    """Each period's step of the level and its season, and the number of steps.

    Period 0 is the first to come. The steps reach up to it, and long pauses are cut short.
    """
    cycle, season = np.divmod(periods, n_seasons)
    distinct, place = np.unique(np.r_[cycle, -1], return_inverse=True)
    step = np.r_[0, np.cumsum(np.minimum(np.diff(distinct), _LONGEST_PAUSE))][place]
    return step[:-1], season, int(step[-1]) + 1


def _is_absurd(history: History) -> Flags:
    """A bar code in place of a quantity would also bend the profile that other groups borrow."""
    n_selling = np.maximum(history.count(history.sales > 0), 1)
    typical = np.exp(history.total(np.log1p(history.sales)) / n_selling)
    return history.sales > _ABSURD_RATIO * typical[history.group]


def _units(history: History) -> tuple[Floats, Flags]:
    """What each group's sales are counted in, and whether its orders are whole numbers.

    Counts vary at least as much as a Poisson's. Weights and standing orders do not, so they are
    counted in a unit so small that this floor vanishes.
    """
    sales, n = history.sales, np.maximum(history.n_periods, 1)
    mean, n_selling = history.total(sales) / n, history.count(sales > 0)
    variance = history.total((sales - mean[history.group]) ** 2) / n
    is_whole = history.count(sales % 1 != 0) <= _FRACTIONAL_SHARE * n_selling
    is_steady = (
        (n >= _STEADY_LEAST_PERIODS)
        & (variance < _STEADY_DISPERSION * mean)
        & (history.count(history.sold_out) < n / _PERIODS_PER_SELL_OUT)
    )
    smallest_sale = np.full(history.n_groups, np.inf)
    np.minimum.at(smallest_sale, history.group[sales > 0], sales[sales > 0])
    lump = np.where(n_selling < _SMOOTH_SELLING_SHARE * n, smallest_sale, 0)
    is_count = is_whole & ~is_steady & (mean < _LARGEST_MEAN_COUNT)
    return np.where(is_count, 1, np.maximum(mean / _FINE_MEAN, lump)), is_whole


def _rounded(values: Floats, unit: Floats, is_whole: Flags) -> Floats:
    """To whole numbers, or else to one decimal more than the unit has."""
    decimals = np.maximum(np.ceil(1 - np.log10(unit)), 0)
    scale = np.where(is_whole, 1, 10**decimals)[:, None]
    return np.round(values * scale) / scale
