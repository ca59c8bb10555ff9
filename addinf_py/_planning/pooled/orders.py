"""From histories to the model's arrays of counts, and from its fit to orders."""

from __future__ import annotations

import numpy as np
import pandas as pd

from addinf_py._inputs import Flags, Floats
from addinf_py._planning import gaps
from addinf_py._planning.answers import Answers
from addinf_py._planning.history import History
from addinf_py._planning.periods import Calendar
from addinf_py._planning.pooled import model
from addinf_py._planning.pooled.likelihood import Counts

# At this mean, a count's own noise of 3% hides behind that of any real demand.
_FINE_MEAN = 1000
# Over this many steps without a row, the level forgets all but 1% of itself.
_LONGEST_PAUSE = 20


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
) -> None:
    """A group whose fractile is NaN gets no order, but its sales still inform the others."""
    n_seasons, horizon = 7 if calendar.unit == "day" else 1, answers.quantity.shape[1]
    is_idle = np.zeros((history.n_groups, 7), bool)
    if n_seasons > 1:
        is_idle = gaps.idle_weekdays(history)
    is_absurd = _is_absurd(history)
    for group, sale in zip(history.group[is_absurd], history.sales[is_absurd], strict=True):
        answers.doubt(group, f"a sale of {sale:,.15g} is far above the others, and is left out.")
    is_usable = history.is_informative & ~is_absurd
    known = history.where(is_usable & ~is_idle[history.group, history.period % 7])
    if not (fitted := np.flatnonzero(np.diff(known.starts))).size:
        return
    unit, is_whole = _units(known)
    steps, season = np.divmod(known.period - last_period - 1, n_seasons)
    distinct, place = np.unique(np.r_[steps, -1], return_inverse=True)
    step = np.r_[0, np.cumsum(np.minimum(np.diff(distinct), _LONGEST_PAUSE))][place]
    shape = (fitted.size, int(step[-1]) + 1, n_seasons)
    if np.prod(shape) > gaps.MAX_PERIODS:
        raise gaps.too_long(calendar, history)
    counts = Counts(np.zeros(shape), np.zeros(shape, bool), np.zeros(shape, bool))
    cells = (np.searchsorted(fitted, known.group), step[:-1], season)
    counts.sales[cells] = known.sales / unit[known.group]
    counts.is_known[cells], counts.sold_out[cells] = True, known.sold_out

    groupings = [pd.factorize(column.iloc[fitted])[0] for _, column in keys.items()]
    fit = model.fit(counts, groupings, horizon, n_workers=n_workers, progress=progress)
    is_priced = ~np.isnan(fractiles[fitted])
    sells = ~is_idle[fitted][:, (last_period + 1 + np.arange(horizon)) % 7]
    found = fit.orders(np.where(is_priced, fractiles[fitted], 0.5))
    for target, values in zip((answers.quantity, answers.low, answers.high), found, strict=True):
        rounded = _rounded(values * unit[fitted, None] * sells, unit[fitted], is_whole[fitted])
        target[fitted[is_priced]] = rounded[is_priced]
    for group in fitted[~fit.converged].tolist():
        answers.doubt(group, "the pooled fit did not converge. Try another model.")
    for group in np.flatnonzero(_is_launched_late(known)).tolist():
        answers.doubt(group, "it sold nothing at first. Remove its rows from before its launch.")
    for group in fitted[fit.has_left_history].tolist():
        answers.doubt(group, "its sales have a trend or a new level, which the orders lag.")
    for group in np.flatnonzero(_is_lumpy(known)).tolist():
        answers.doubt(group, "it sells nothing or a lot, which Kaplan-Meier follows better.")


def _is_absurd(history: History) -> Flags:
    """A bar code in place of a quantity would also bend the profile that other groups borrow."""
    logs = np.bincount(history.group, np.log1p(history.sales), history.n_groups)
    typical = np.exp(logs / np.maximum(history.count(history.sales > 0), 1))
    return history.sales > 1000 * typical[history.group]


def _is_launched_late(history: History) -> Flags:
    """Zeros before the first sale, far more than the later periods would make likely."""
    n, n_selling = np.diff(history.starts), history.count(history.sales > 0)
    earlier = (np.cumsum(n_selling) - n_selling)[history.group]
    since = history.count(np.cumsum(history.sales > 0) > earlier)
    chance_of_zero = (since - n_selling + 1) / (since + 2)
    return (n_selling >= 3) & (n - since >= 0.2 * n) & (chance_of_zero ** (n - since) < 1e-5)


def _is_lumpy(history: History) -> Flags:
    """A negative binomial with many zeros also has many small values."""
    n, n_selling = np.diff(history.starts), history.count(history.sales > 0)
    lump = np.bincount(history.group, history.sales, history.n_groups) / np.maximum(n_selling, 1)
    n_small = history.count((history.sales > 0) & (history.sales <= lump[history.group] / 3))
    has_zeros = n - n_selling >= np.maximum(0.2 * n, 3)
    return has_zeros & (n_selling >= 5) & (lump >= 5) & (n_small < 0.1 * n_selling)


def _units(history: History) -> tuple[Floats, Flags]:
    """What each group's sales are counted in, and whether its orders are whole numbers.

    Counts vary at least as much as a Poisson's. Weights and standing orders do not, so they are
    counted in a unit so small that this floor vanishes.
    """

    def total(values: Floats | Flags) -> Floats:
        return np.bincount(history.group, values, history.n_groups).astype(float)

    sales, n = history.sales, np.maximum(np.diff(history.starts), 1)
    mean, n_selling = total(sales) / n, total(sales > 0)
    is_whole = total(sales % 1 != 0) <= 0.1 * n_selling
    variance = total((sales - mean[history.group]) ** 2) / n
    is_steady = (n >= 10) & (variance < mean / 4) & (total(history.sold_out) < n / 3)
    smallest = np.full(history.n_groups, np.inf)
    np.minimum.at(smallest, history.group[sales > 0], sales[sales > 0])
    # Where many periods sell nothing, demand comes in lumps, which are counts again.
    fine = np.maximum(mean / _FINE_MEAN, np.where(n_selling < 0.75 * n, smallest, 0))
    return np.where(is_whole & ~is_steady & (mean < 100 * _FINE_MEAN), 1, fine), is_whole


def _rounded(values: Floats, unit: Floats, is_whole: Flags) -> Floats:
    scale = np.where(is_whole, 1, 10 ** np.maximum(np.ceil(1 - np.log10(unit)), 0))[:, None]
    return np.round(values * scale) / scale
