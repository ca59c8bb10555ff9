"""The table of outside information. Statistics are looked up by name, never evaluated."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py import stats
from addinf_py._auxiliary.source import Source
from addinf_py._errors import InputError, warn
from addinf_py._ordering.files import cells
from addinf_py._ordering.files.sheets import Column, key
from addinf_py._ordering.files.shifts import shifted
from addinf_py._ordering.files.strays.rules import is_prose
from addinf_py._ordering.files.strays.sifting import at_the_end
from addinf_py._ordering.files.table import Table, read_table
from addinf_py._ordering.files.wanted import Wanted, label_column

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


class InfoRow(NamedTuple):
    source: Source
    column: str
    group: dict[str, str]
    """The value that each of these `by` columns must have; empty for every group."""
    row_number: int


def read_info(path: Path, wanted: Wanted) -> list[InfoRow]:
    by, sales = wanted.labels, wanted.sales_key
    own = (*_REQUIRED, *_UNCERTAINTIES, "biased")
    # The sales may have a column called "n" or "value" too. Its groups are named under "group".
    distinct = {key(name): name for name in ("group", *by)}
    group_names = [name for name in distinct.values() if key(name) not in map(key, own)]
    known = (*own, *group_names)
    table = read_table(path, _REQUIRED, known[len(_REQUIRED) :], wanted)
    if table.header.sheet.delimiter:
        shifted(table, np.ones(len(table), bool))
    table = table.without(at_the_end(is_prose(table)), "with text under the table")
    table.account(path.name)
    if unread := [name for name in table.header.names if key(name) not in map(key, known)]:
        # A misspelt "biased" or "group" would change the answer.
        warn(f"the column(s) {unread} are not used; the known ones are {known}.")
    given = [name for name in _UNCERTAINTIES if name in table.columns]
    numbers = cells.numbers(table, ["value", *given], wanted.decimal, may_be_blank=given)
    biased = [False] * len(table)
    if "biased" in table.columns:
        biased = cells.flags(table, "biased", blank=False).tolist()
    groups = _group_columns(table, group_names, by)

    rows = []
    columns, names = cells.labels(table, "column"), cells.labels(table, "statistic")
    for place in range(len(table)):
        column, name = columns[place], names[place]
        frame_column = sales if key(column) == key(sales) else column
        statistic = _statistic(table, place, name, frame_column)
        value = numbers["value"][place]
        if isinstance(statistic, stats.ShareAbove | stats.ECDF) and not 0 <= value <= 1:
            raise table.fault(place, "value", "a share must be between 0 and 1; write 50% as 0.5.")
        uncertainty = {k: numbers[k][place] for k in given if not math.isnan(numbers[k][place])}
        if len(uncertainty) != 1:
            problem = "fill exactly one of variance, std_error and n; variance 0 means exact."
            raise table.fault(place, [*uncertainty, *given, "n"][0], problem)
        try:
            title = f"{name} of {column}"
            source = Source(statistic, value, biased=biased[place], name=title, **uncertainty)
        except InputError as error:
            raise table.fault(place, next(iter(uncertainty)), str(error)) from None
        group = {by_name: labels[place] for by_name, labels in groups.items() if labels[place]}
        rows.append(InfoRow(source, frame_column, group, table.row_numbers[place]))
    return rows


def _group_columns(table: Table, names: Sequence[str], by: Sequence[str]) -> dict[str, Column]:
    """By the sales' column that each refers to. "group" stands for a single one."""
    given = [name for name in names if name in table.columns]
    groups = {name: cells.labels(table, name, may_be_blank=True) for name in given}
    if "group" in groups and "group" not in by:
        if len(groups) > 1:
            raise InputError(f"both 'group' and {given[1]!r} name the group; keep one.")
        if len(by) == 1:
            return {by[0]: groups["group"]}
    return groups


def sources_by_group(
    rows: Sequence[InfoRow], sales: pd.DataFrame, by: Sequence[str]
) -> dict[Any, list[Source]]:
    """As `plan_orders` takes them."""
    labels = sales[[label_column(name) for name in by]].drop_duplicates().set_axis(by, axis=1)
    sources: dict[Any, list[Source]] = {}
    for row in rows:
        if unknown := row.group.keys() - set(by):
            way_out = f"name the group in the columns {by}" if by else "--by is not given"
            raise InputError(
                f"row {row.row_number}: there is no group {row.group[unknown.pop()]!r}; {way_out}."
            )
        found = labels
        for name, value in row.group.items():
            if (found := found[found[name] == value]).empty:
                raise InputError(f"row {row.row_number}: the sales have no group {value!r}.")
        for label in found.itertuples(index=False, name=None) if row.group else [None]:
            sources.setdefault(label, []).append(row.source)
    return sources


def check_filled(rows: Sequence[InfoRow], sales: pd.DataFrame) -> None:
    """A column need be filled only for the groups that use it."""
    gaps = {name: sales[sales[name].isna()] for name in {row.column for row in rows}}
    for row in rows:
        found = gaps[row.column]
        for name, value in row.group.items():
            found = found[found[label_column(name)] == value]
        if len(found):
            raise InputError(
                f"row {found.index[0]}, column {row.column!r}: --info needs a number here."
            )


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
    problem = f"{cells.excerpt(text)!r} is not one of {', '.join(_STATISTICS)}."
    raise table.fault(place, "statistic", problem)
