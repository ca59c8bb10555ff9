"""The prices or the service level of each group, from numbers or from columns."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._decisions.economics import Economics
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Floats, as_number
from addinf_py._ordering.dates import Days
from addinf_py._ordering.options import economics_of
from addinf_py._ordering.panel.history import History
from addinf_py._ordering.panel.rows import Groups, SalesFrame
from addinf_py._ordering.status import Status, Verdict

# The fewest of which a median passes over one discount.
_LAST_DATES = 3


class Aims(NamedTuple):
    """What each group's order is to achieve."""

    fractiles: Floats
    """The chance with which it should cover demand. NaN for a group that is `refused`."""
    stakes: Floats
    """What one unit too few and one too many cost together. It is 1 for a service level."""
    refused: dict[int, Status]
    """The groups that can get no order, and why."""
    is_priced: bool
    """Whether the aim is profit, and not a service level."""


def aims_of(prices: list[Economics | Status], history: History, *, is_priced: bool) -> Aims:
    """Return the aims of the groups whose prices allow an order, and that ever had stock."""
    (fractiles, stakes), refused = np.full((2, len(prices)), np.nan), {}
    n_informative = history.count(history.is_informative)
    for group, economics in enumerate(prices):
        if isinstance(economics, Status):
            refused[group] = economics
        elif not n_informative[group]:
            refused[group] = Status(Verdict.NOT_IDENTIFIED, "there was never any stock to sell.")
        else:
            fractiles[group] = economics.critical_fractile()
            stakes[group] = economics.price - economics.salvage + economics.shortage_cost
    return Aims(fractiles, stakes, refused, is_priced)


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
                    "needs one value. Give a number, or a column with one value for each group."
                )
                return Status(Verdict.INVALID, reason)
        try:
            return economics_of({name: ends[0] for name, ends in named.items()})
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
    values = data.numbers(amount, name)
    ends = pd.Series(values).groupby(groups.of_rows).agg(["min", "max"]).to_numpy(copy=True)
    if days is not None and (ends[:, 0] < ends[:, 1]).any():
        warn(
            f"column {amount!r} varies within {(ends[:, 0] < ends[:, 1]).sum():,} group(s). The "
            f"median of each group's last {_LAST_DATES} dates is used."
        )
        ends[:] = _recent_medians(groups, days, values)[:, None]
    return ends


def _recent_medians(groups: Groups, days: Days, values: Floats) -> Floats:
    """They follow a new price, and pass over a few discounts."""
    order = groups.in_order(days)
    group, days = groups.of_rows[order], days[order]
    day_count = np.r_[0, np.cumsum(days[1:] != days[:-1])]
    last = day_count[np.r_[np.diff(group) != 0, True]]
    is_recent = day_count > last[group] - _LAST_DATES
    return pd.Series(values[order[is_recent]]).groupby(group[is_recent]).median().to_numpy()
