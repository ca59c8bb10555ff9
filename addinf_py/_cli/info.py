"""The table of outside information. Statistics are looked up by name, never evaluated."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from addinf_py import stats
from addinf_py._auxiliary.source import Source
from addinf_py._errors import InputError, warn
from addinf_py._tables import cells
from addinf_py._tables.table import Table, key, read_table

_STATISTICS: dict[str, Callable[..., Any]] = {
    "mean": stats.Mean,
    "median": stats.Median,
    "std": stats.Std,
    "quantile(P)": stats.Quantile,
    "normal_quantile(P)": stats.NormalQuantile,
    "share_above(X)": stats.ShareAbove,
    "ecdf(X)": stats.ECDF,
}
_REQUIRED = ("statistic", "column", "value")
_UNCERTAINTIES = ("variance", "std_error", "n")


@dataclass(frozen=True)
class InfoRow:
    source: Source
    column: str
    group: str | None
    """None for a row that holds for every group."""
    row_number: int


def read_info(options: argparse.Namespace) -> list[InfoRow]:
    group_names = list({key(name): name for name in ("group", options.by) if name}.values())
    optional = (*_UNCERTAINTIES, "biased", *group_names)
    table = read_table(options.info, _REQUIRED, optional, encoding=options.encoding)
    if table.unread:
        # A misspelt "biased" or "group" would change the answer.
        warn(
            f"the column(s) {table.unread} are not used; the known ones are {_REQUIRED + optional}."
        )
    given = [name for name in _UNCERTAINTIES if name in table.columns]
    numbers = cells.numbers(table, ["value", *given], options.decimal, may_be_blank=given)
    size = len(table.row_numbers)
    biased = cells.flags(table, "biased", blank=False) if "biased" in table.columns else [0] * size
    group_columns = [name for name in group_names if name in table.columns]
    if len(group_columns) > 1:
        raise InputError(
            f"both {group_columns[0]!r} and {group_columns[1]!r} name the group; keep one."
        )
    groups = cells.labels(table, group_columns[0], True) if group_columns else [""] * size

    rows = []
    columns, names = cells.labels(table, "column"), cells.labels(table, "statistic")
    for place, (column, name) in enumerate(zip(columns, names, strict=True)):
        statistic = _statistic(table, place, name, key(column))
        if (
            isinstance(statistic, stats.ShareAbove | stats.ECDF)
            and not 0 <= numbers["value"][place] <= 1
        ):
            raise table.fault(place, "value", "a share lies between 0 and 1; write 50% as 0.5.")
        uncertainty = {k: numbers[k][place] for k in given if not math.isnan(numbers[k][place])}
        if len(uncertainty) != 1:
            problem = "fill exactly one of variance, std_error and n; variance 0 means exact."
            raise table.fault(place, [*uncertainty, *given, "n"][0], problem)
        try:
            source = Source(
                statistic,
                numbers["value"][place],
                biased=biased[place],
                name=f"{name} of {column}",
                **uncertainty,
            )
        except InputError as error:
            raise table.fault(place, next(iter(uncertainty)), str(error)) from None
        rows.append(InfoRow(source, column, groups[place] or None, table.row_numbers[place]))
    return rows


def _statistic(table: Table, place: int, text: str, column: str) -> Any:
    match = re.fullmatch(r"([^()]+)(?:\(\s*([+-]?\d*[.,]?\d+)\s*\))?", text)
    for form, build in _STATISTICS.items():
        name, takes_number, _ = form.partition("(")
        if match and key(match[1]) == key(name) and bool(match[2]) == bool(takes_number):
            if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", match[2] or ""):
                raise table.fault(place, "statistic", f"write {match[2]!r} without the comma.")
            try:
                return build(column, *([float(match[2].replace(",", "."))] if match[2] else []))
            except InputError as error:
                raise table.fault(place, "statistic", str(error)) from None
    raise table.fault(place, "statistic", f"{text[:40]!r} is not one of {', '.join(_STATISTICS)}.")
