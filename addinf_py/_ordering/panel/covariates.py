"""Covariates of the past and the coming periods, on a scale that does not depend on their units."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._frames import time_zone
from addinf_py._inputs import Flags, Floats, Indices, as_floats
from addinf_py._ordering.panel.history import History
from addinf_py._ordering.panel.periods import Calendar
from addinf_py._ordering.panel.rows import ROUNDING_ERROR, Groups, SalesFrame
from addinf_py._text import option

# With this standard deviation, a number's effect is of the size of a flag's (Gelman 2008,
# Statistics in Medicine 27, 2865-2873).
_SCALED_SPREAD = 0.5
# A straight line is trusted beyond the values that it was fitted to by this share of their range.
_REACH = 0.5
# Spreads count as proportional to the groups' means if that explains this share of their variance.
_EXPLAINED_BY_MEAN = 0.5
# A group whose own values hardly varied is judged by how far this share of the groups varied.
_TYPICAL_RANGE = 0.75
_REPORTED_RISE = 0.1


class Covariate(NamedTuple):
    """Its values are scaled, and are 0 at each group's usual one."""

    name: str
    past: Floats
    """For each entry of the history."""
    is_guessed: Flags
    """Whether each of them had no value, and took the usual."""
    coming: Floats
    """By group and coming period. A missing value is the usual, and a far one is held in reach."""
    as_given: Floats
    """The coming values in the caller's units, with NaN for the missing."""
    is_far: Flags
    """Whether each of them lies far outside the history."""
    label: str
    reported_step: float
    """The change in the scaled value that `label` speaks of."""


def _scaled(name: Any, past: Floats, coming: Floats, history: History) -> Covariate:
    """`past` is NaN for a period that has no row, and `coming` where no value was given."""
    as_given, n_unknown = coming, int(np.isnan(past).sum())
    summary = _summary(past, history)
    varies = summary["max"] - summary["min"] > ROUNDING_ERROR * summary["max"].abs()
    if not varies.any():
        raise InputError(
            f"The covariate {name!r} never varied within a group, so its effect cannot be learnt. "
            "Leave it out, or give a longer history."
        )
    if n_unknown:
        warn(
            f"{n_unknown:,} period(s) without a row take their group's usual value of {name!r}. To "
            f"use the true values, add rows for those periods to {option('future')}."
        )
    least, most = summary["min"].min(), summary["max"].max()
    if np.isin(past[~np.isnan(past)], (least, most)).all():
        scale, step = most - least, most - least
        label = str(name) if (least, most) == (0, 1) else f"{name}, {most:g} against {least:g}"
    elif least > 0 and _is_proportional(summary[varies]):
        # Such as the prices of cheap and of dear items, on which a tenth off means the same.
        past, coming = np.log(past), np.log(np.maximum(coming, np.finfo(float).tiny))
        summary = _summary(past, history)
        scale, step = summary["std"][varies].median() / _SCALED_SPREAD, np.log1p(_REPORTED_RISE)
        label = f"{name}, for {_REPORTED_RISE:.0%} more"
    else:
        scale = summary["std"][varies].median() / _SCALED_SPREAD
        step = 10 ** np.floor(np.log10(scale))
        label = f"{name}, for {step:g} more"

    usual, low, high = (summary[[column]].to_numpy() for column in ("median", "min", "max"))
    width = high - low
    typical_width = np.quantile(width[varies.to_numpy()], _TYPICAL_RANGE)
    reach = _REACH * np.maximum(width, typical_width) + np.maximum(typical_width - width, 0)
    # No group has seen an effect beyond the table's values, whatever its own were.
    lowest, highest = np.nanmin(low), np.nanmax(high)
    table_reach = _REACH * (highest - lowest)
    held = np.clip(
        coming,
        np.maximum(low - reach, lowest - table_reach),
        np.minimum(high + reach, highest + table_reach),
    )
    return Covariate(
        name=str(name),
        past=np.nan_to_num((past - usual[history.group, 0]) / scale),
        is_guessed=np.isnan(past),
        coming=np.nan_to_num((held - usual) / scale),
        as_given=as_given,
        is_far=(held < coming) | (held > coming),
        label=label,
        reported_step=float(step / scale),
    )


def _summary(values: Floats, history: History) -> pd.DataFrame:
    by_group = pd.Series(values).groupby(history.group)
    return by_group.agg(["min", "max", "median", "mean", "std"]).reindex(range(history.n_groups))


def _is_proportional(summary: pd.DataFrame) -> bool:
    spread, mean = np.log(summary[["std", "mean"]].to_numpy().T)
    return bool(np.var(spread - mean) < (1 - _EXPLAINED_BY_MEAN) * np.var(spread) - ROUNDING_ERROR)


class Future:
    """The caller's `future`. Without one of the `by` columns, a row holds for all its values."""

    def __init__(
        self, future: Any, sales: Any, groups: Groups, calendar: Calendar, date: Any, order: Any
    ) -> None:
        self._table = table = SalesFrame(future, "future")
        self._calendar = calendar
        named = [*table.frame.columns, *table.frame.index.names]
        self._lacks_groups = any(name not in named for name in groups.keys)
        n_groups = len(groups)
        codes = np.zeros(n_groups + len(table.frame), np.intp)
        for name in (name for name in groups.keys if name in named):
            both = [*groups.keys[name].tolist(), *table.column(name, "by").tolist()]
            own, names = pd.factorize(pd.Series(both, dtype=object), use_na_sentinel=False)
            codes = pd.factorize(codes * len(names) + own)[0]
        self._code_of_group = codes[:n_groups]
        self._keys = [codes[n_groups:], calendar.periods(table.days(date, order))]
        own, of_sales = time_zone(future, date), time_zone(sales, date)
        if own and of_sales and own != of_sales:
            raise InputError(
                f"{option('future')} is dated in {own} and the sales in {of_sales}, which may move "
                "its values by a day. Give both in the shop's time zone, or give plain dates."
            )

    def values(self, name: Any, group: Indices, period: Indices) -> Floats:
        """Return a covariate for pairs of a group and a period, with NaN where it has none."""
        column = self._table.column(name, "covariates")
        values = as_floats(column, f"column {name!r} of future")
        self._table.refuse(np.isinf(values), column, "a number")
        by_key = pd.Series(values).groupby(self._keys)
        wanted = pd.MultiIndex.from_arrays([self._code_of_group[group], period])
        least, most = by_key.agg(["min", "max"]).reindex(wanted).to_numpy(float).T
        if (differs := least < most).any():
            # A mean would hide a misnamed column, or give a week's days to its neighbour.
            first, calendar = differs.argmax(), self._calendar
            advice = f", and name its groups as in {option('by')}" if self._lacks_groups else ""
            raise InputError(
                f"{option('future')} has both {least[first]:g} and {most[first]:g} for {name!r} in "
                f"the {calendar.name} of {calendar.date(period[first])}. Give each group one value "
                f"for each {calendar.name}, dated as the sales are{advice}."
            )
        return most

    def tells_apart(self, past: Floats, history: History) -> bool:
        """Return whether groups that share its rows have always shared their values."""
        if not self._lacks_groups:
            return True
        shared = pd.Series(past).groupby([self._code_of_group[history.group], history.period])
        return not (shared.min() < shared.max() - ROUNDING_ERROR * shared.max().abs()).any()


def read_covariate(
    name: Any, of_entries: Floats, future: Future, history: History, coming: Indices
) -> Covariate:
    """`of_entries` has the history's values, with NaN for a period without a row."""
    past, has_no_row = of_entries.copy(), np.isnan(of_entries)
    if has_no_row.any():
        past[has_no_row] = future.values(
            name, history.group[has_no_row], history.period[has_no_row]
        )
        # Where groups always agree, as on the weather, one without a row takes the others' value.
        by_period = pd.Series(past).groupby(history.period)
        if not (by_period.max() > by_period.min()).any():
            past = by_period.transform("max").to_numpy(float)
    every = np.arange(history.n_groups)
    ahead = future.values(name, every.repeat(coming.size), np.tile(coming, every.size))
    if np.isnan(ahead).all():
        raise InputError(
            f"{option('future')} has no value of {name!r} for any group in the coming periods. Its "
            "dates must follow the last sale, and its groups must be named as in the sales."
        )
    if not future.tells_apart(of_entries, history):
        warn(
            f"{option('future')} lacks a column of {option('by')}, so groups get the same coming "
            f"values of {name!r}, though their past values differ. Add that column."
        )
    return _scaled(name, past, ahead.reshape(every.size, -1), history)
