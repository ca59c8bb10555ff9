"""From the sales file and the options to one problem per group."""

from __future__ import annotations

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._cli.info import InfoRow, read_info
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats
from addinf_py._planning.by_group import Group
from addinf_py._tables import cells
from addinf_py._tables.table import Table, key, read_table
from addinf_py._tables.totals import computed_totals, labelled_totals

AMOUNTS = ("price", "cost", "salvage", "shortage_cost")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_groups(options: argparse.Namespace) -> list[Group]:
    """The groups, in the order in which they first appear."""
    with _reading(options.info):
        info = read_info(options) if options.info else []
    with _reading(options.file):
        groups = _split(options, info)
    names = {group.name for group in groups}
    spellings = Counter(name.casefold() for name in names if name)
    if twins := sorted(name for name in names if name and spellings[name.casefold()] > 1):
        warn(f"these groups differ only in case, and are kept apart: {twins[:10]}.")
    for row in info:
        if row.group is not None and row.group not in names:
            raise InputError(
                f"{options.info}: row {row.row_number}, column 'group': {options.file} has no "
                f"group {row.group!r}{'' if options.by else ', since --by is not given'}."
            )
    return groups


def _split(options: argparse.Namespace, info: list[InfoRow]) -> list[Group]:
    amounts = {name: getattr(options, name) for name in AMOUNTS}
    counts = [name for name in (options.sales, options.stock) if name]
    complete = [*counts, *(amount for amount in amounts.values() if isinstance(amount, str))]
    # A column of outside information need be filled only for the groups that use it.
    partial = list({row.column: None for row in info if row.column not in complete})
    others = [name for name in (options.sold_out, options.by) if name]
    table = read_table(
        options.file, complete + partial + others, encoding=options.encoding, sheet=options.sheet
    )
    table = _without_totals(table, options)
    numbers = cells.numbers(table, complete + partial, options.decimal, may_be_blank=partial)
    for name in counts:
        if (numbers[name] < 0).any():
            place = int(np.argmax(numbers[name] < 0))
            raise table.fault(
                place, name, f"expected 0 or more, but found {numbers[name][place]:g}."
            )
    sales = numbers[options.sales]
    sold_out = _sell_outs(table, numbers, options)
    if sold_out.any() and any(key(row.column) == key(options.sales) for row in info):
        warn(
            f"outside information on {options.sales!r} is compared with sales as recorded, "
            "sell-outs included. It must describe sales under similar stock, not full demand."
        )

    members: dict[str | None, list[int]] = defaultdict(list)
    for place, name in enumerate(
        cells.labels(table, options.by) if options.by else [None] * sales.size
    ):
        members[name].append(place)
    info_of: dict[str | None, list[InfoRow]] = defaultdict(list)
    for row in info:
        info_of[row.group].append(row)

    def group(name: str | None, places: Any) -> Group:
        rows = info_of[None] + (info_of[name] if name else [])
        for row in rows:
            if (blank := np.isnan(numbers[row.column][places])).any():
                raise table.fault(places[blank][0], row.column, "--info needs a number here.")
        return Group(
            name,
            sales[places],
            sold_out[places],
            {k: numbers[v][places] if isinstance(v, str) else v for k, v in amounts.items()},
            [row.source for row in rows],
            {key(row.column): numbers[row.column][places] for row in rows},
        )

    return [group(name, np.array(places)) for name, places in members.items()]


def _sell_outs(table: Table, numbers: dict[str, Floats], options: argparse.Namespace) -> Flags:
    sales = numbers[options.sales]
    if options.sold_out:
        return cells.flags(table, options.sold_out)
    if not options.stock:
        warn("neither --stock nor --sold-out is given, so sales count as the whole of demand.")
        return np.zeros(sales.size, bool)
    stock = numbers[options.stock]
    reached = np.isclose(sales, stock, rtol=1e-12, atol=0)
    if (above := (sales > stock) & ~reached).any():
        warn(
            f"sales exceed the stock in {above.sum()} row(s), the first being row "
            f"{table.row_numbers[above.argmax()]}; they count as sell-outs. --stock must be the "
            "stock before selling."
        )
    return reached | above


def _without_totals(table: Table, options: argparse.Namespace) -> Table:
    def leave_out(table: Table, totals: Flags) -> Table:
        if totals.any():
            first = table.row_numbers[totals.argmax()]
            warn(f"left out {totals.sum()} row(s) of totals, the first being row {first}.")
        return table.without(totals)

    table = leave_out(table, labelled_totals(table))
    # The column is read in earnest later, together with the others that settle its decimal mark.
    sales = cells.rough_numbers(table, options.sales)
    names = cells.labels(table, options.by, True) if options.by else [""] * sales.size
    return leave_out(table, computed_totals(table, sales, pd.factorize(np.array(names, object))[0]))
