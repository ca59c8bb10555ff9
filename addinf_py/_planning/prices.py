"""The prices or the service level of each group, from numbers or from columns."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._dates import Days
from addinf_py._decisions.economics import Economics
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Floats, as_number, as_probability
from addinf_py._planning.history import in_order
from addinf_py._planning.rows import Groups, SalesFrame
from addinf_py._planning.status import Status, Verdict
from addinf_py._text import option

# The fewest of which a median passes over one discount.
_LAST_DATES = 3


def given_amounts(service_level: Any, **prices: Any) -> dict[str, Any]:
    """Return by name either the service level or the four prices, checked."""
    if service_level is None:
        amounts = prices
        if missing := [option(name) for name in ("price", "cost") if prices[name] is None]:
            raise InputError(
                f"Give {' and '.join(missing)}, or else {option('service_level')}: the chance that "
                "an order meets all its demand, such as 0.95."
            )
    else:
        amounts = {"service_level": service_level}
        for name, amount in prices.items():
            is_default = name not in ("price", "cost") and np.array_equal(amount, 0)
            if amount is not None and not is_default:
                raise InputError(
                    f"{option('service_level')} takes the place of the prices. Leave out either "
                    f"it or {option(name)}."
                )
    check_amounts(amounts)
    return amounts


def check_amounts(amounts: dict[str, Any]) -> None:
    """Refuse amounts that are all numbers and allow no order, since that is no group's fault."""
    if not any(isinstance(amount, str) for amount in amounts.values()):
        _economics(amounts)


def _economics(amounts: dict[str, Any]) -> Economics:
    """A service level stands for the prices whose critical fractile it is."""
    if "service_level" in amounts:
        level = as_probability(amounts["service_level"], option("service_level").rstrip("="))
        return Economics(price=level, cost=0, salvage=level - 1, shortage_cost=0)
    economics = Economics.checked(**amounts)
    economics.critical_fractile()
    return economics


def prices_by_group(
    data: SalesFrame, groups: Groups, amounts: dict[str, Any], days: Days | None
) -> list[Economics | Status]:
    """Return each group's prices, or the status that says why they allow no order."""

    @cache
    def checked(*ranges: tuple[float, float]) -> Economics | Status:
        named = dict(zip(amounts, ranges, strict=True))
        for name, (least, largest) in named.items():
            if least < largest:
                reason = (
                    f"{name} varies from {least:g} to {largest:g} within the group, and an order "
                    "needs one value. Give a number, or a column with the coming one."
                )
                return Status(Verdict.INVALID, reason)
        try:
            return _economics({name: ends[0] for name, ends in named.items()})
        except InputError as error:
            return Status(Verdict.INVALID, str(error))

    columns = [
        map(tuple, _ranges(data, groups, days, *entry).tolist()) for entry in amounts.items()
    ]
    return [checked(*ranges) for ranges in zip(*columns, strict=True)]


def _ranges(data: SalesFrame, groups: Groups, days: Days | None, name: str, amount: Any) -> Floats:
    """A row per group, with its least and its largest value."""
    if not isinstance(amount, str):
        return np.full((len(groups), 2), as_number(amount, name))
    values, ends = data.numbers(amount, name), np.full((len(groups), 2), [np.inf, -np.inf])
    np.minimum.at(ends[:, 0], groups.of_rows, values)
    np.maximum.at(ends[:, 1], groups.of_rows, values)
    if days is not None and (ends[:, 0] < ends[:, 1]).any():
        warn(
            f"column {amount!r} varies within {(ends[:, 0] < ends[:, 1]).sum():,} group(s). Its "
            f"median over a group's last {_LAST_DATES} dates counts."
        )
        ends[:] = _recent_medians(groups, days, values)[:, None]
    return ends


def _recent_medians(groups: Groups, days: Days, values: Floats) -> Floats:
    """They follow a new price, and pass over a few discounts."""
    order = in_order(groups, days)
    group, days = groups.of_rows[order], days[order]
    day_count = np.r_[0, np.cumsum(days[1:] != days[:-1])]
    last = day_count[np.r_[np.diff(group) != 0, True]]
    is_recent = day_count > last[group] - _LAST_DATES
    return pd.Series(values[order[is_recent]]).groupby(group[is_recent]).median().to_numpy()
