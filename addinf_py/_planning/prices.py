"""The prices of each group, from numbers or from columns."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from addinf_py._decisions.economics import Economics
from addinf_py._errors import InputError
from addinf_py._inputs import Floats, as_number
from addinf_py._planning.rows import Groups, SalesFrame


def check_amounts(amounts: dict[str, Any]) -> None:
    """Where all are numbers, a fault in them is not one group's."""
    if not any(isinstance(amount, str) for amount in amounts.values()):
        Economics.checked(**amounts).critical_fractile()


def prices_by_group(
    data: SalesFrame, groups: Groups, amounts: dict[str, Any]
) -> list[Economics | str]:
    """Text says why a group's prices allow no order."""

    @cache
    def checked(*ranges: tuple[float, float]) -> Economics | str:
        named = dict(zip(amounts, ranges, strict=True))
        for name, (least, largest) in named.items():
            if least < largest:
                return (
                    f"{name} varies from {least:g} to {largest:g} within the group, and an order "
                    "needs one value."
                )
        try:
            economics = Economics.checked(**{name: ends[0] for name, ends in named.items()})
            economics.critical_fractile()
        except InputError as error:
            return str(error)
        return economics

    columns = [map(tuple, _ranges(data, groups, *entry).tolist()) for entry in amounts.items()]
    return [checked(*ranges) for ranges in zip(*columns, strict=True)]


def _ranges(data: SalesFrame, groups: Groups, name: str, amount: Any) -> Floats:
    if not isinstance(amount, str):
        return np.full((len(groups), 2), as_number(amount, name))
    values, ends = data.numbers(amount, name), np.full((len(groups), 2), [np.inf, -np.inf])
    np.minimum.at(ends[:, 0], groups.of_rows, values)
    np.maximum.at(ends[:, 1], groups.of_rows, values)
    return ends
