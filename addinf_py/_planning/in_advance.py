"""What is known of a period before it comes: covariates, holidays and the time of year."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._frames import time_zone
from addinf_py._inputs import Floats, Indices, as_floats, show
from addinf_py._planning.covariates import Covariate, scaled_covariate
from addinf_py._planning.history import History
from addinf_py._planning.periods import Calendar
from addinf_py._planning.public_holidays import Holidays
from addinf_py._planning.rows import ROUNDING_ERROR, Groups, SalesFrame
from addinf_py._text import option


class InAdvance(NamedTuple):
    covariates: Sequence[Covariate] = ()
    holidays: Holidays | None = None
    yearly: bool = False


def check_in_advance(
    is_pooled: bool,
    covariates: list[Any],
    future: Any,
    holidays: Any,
    yearly: Any,
    *,
    outcomes: list[Any],
) -> None:
    """Refuse options that do not go together. `outcomes` are columns known only after selling."""
    if not isinstance(yearly, bool | np.bool_):
        raise InputError(f"yearly must be True or False; got {show(yearly)}.")
    given = {"covariates": bool(covariates), "holidays": holidays is not None, "yearly": yearly}
    if any(given.values()) and not is_pooled:
        name = option(next(name for name in given if given[name]))
        raise InputError(
            f"{name} needs the pooled model. Give {option('date')}, and no other model."
        )
    if covariates and future is None:
        raise InputError(
            f"The covariates {show(covariates)} need their coming values. Give {option('future')}, "
            "a table with the date and the covariates of the coming periods."
        )
    if future is not None and not covariates:
        raise InputError(f"{option('future')} is given, but no column is named as a covariate.")
    for place, name in enumerate(covariates):
        if repr(name) in map(repr, [*covariates[:place], *outcomes]):
            raise InputError(
                f"The column {name!r} is named twice. A covariate must be known in advance, and "
                "be given once."
            )


class Future:
    """The caller's `future`. Without one of the `by` columns, a row holds for all its values."""

    def __init__(
        self,
        future: Any,
        sales: Any,
        groups: Groups,
        calendar: Calendar,
        date: Any,
        date_order: str | None,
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
        self._keys = [codes[n_groups:], calendar.periods(table.days(date, date_order))]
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
        past = _shared_by_period(past, history)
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
            f"values of {name!r}, though their past ones differ."
        )
    return scaled_covariate(name, past, ahead.reshape(every.size, -1), history)


def _shared_by_period(values: Floats, history: History) -> Floats:
    """Where groups always agree, as on the weather, one without a row takes the others' value."""
    by_period = pd.Series(values).groupby(history.period)
    if (by_period.max() > by_period.min()).any():
        return values
    return by_period.transform("max").to_numpy(float)
