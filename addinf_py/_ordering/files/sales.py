"""From a sales export with a row per period, receipt or unit to the frame of `plan_orders`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import warn
from addinf_py._inputs import Flags, Indices
from addinf_py._ordering.dates.guessing import DateColumn, about_date_headers, guess_date_column
from addinf_py._ordering.files import cells, vocabulary
from addinf_py._ordering.files.dating import columns_of_date, named_dates
from addinf_py._ordering.files.files import open_sheets
from addinf_py._ordering.files.header import find_header
from addinf_py._ordering.files.sheets import Column, is_blank
from addinf_py._ordering.files.strays.rules import RULES, is_prose, no_record, unnamed_sale
from addinf_py._ordering.files.strays.sifting import RowFacts, at_the_end, sift
from addinf_py._ordering.files.table import Cells, Table, table_under
from addinf_py._ordering.files.wanted import DOUBTS, Export, Wanted, label_column
from addinf_py._ordering.panel.rows import explain_the_gaps


def read_export(path: Path, wanted: Wanted) -> Export:
    """Return the wanted columns, without stray rows. Without `wanted.sales`, rows are counted."""
    sheets = open_sheets(path, wanted.names, wanted.encoding, wanted.sheet)
    header = find_header(sheets, wanted.names)
    names = [name for name in (wanted.sales, *wanted.values, *wanted.labels) if name]
    names += columns_of_date(header, wanted)
    if not wanted.sales:
        # Rows must not be counted where they say how many were sold.
        names += [name for name in header.names if vocabulary.names_quantity(name)][:1]
    table = table_under(header, names, wanted.date)
    # These hold the whole file, which is no longer needed.
    del sheets, header
    if advice := about_date_headers(table.header.cells):
        warn(advice)
    groups = cells.group_codes(table, wanted.labels)
    if wanted.date:
        dates: DateColumn | None = DateColumn(wanted.date, named_dates(table, wanted.date, wanted))
    else:
        columns = (pd.Series(c.categorical(), name=name) for name, c in table.dates.items())
        dates = guess_date_column(columns, groups, wanted.date_order)
    rows = _row_facts(table, wanted, groups, dates)
    if wanted.sales and not rows.has_sales.any():
        raise table.header.misfit(str(cells.bad_cell(table, 0, wanted.sales, "a number")))
    table, is_kept, doubts, found_by = sift(rows, RULES)

    frame = read_values(table, wanted)
    if not wanted.sales:
        frame[wanted.sales_key] = np.ones(len(table))
    missing = wanted.missing
    if dates is not None:
        frame[dates.name] = dates.days[is_kept].astype("datetime64[s]")
        n_lost = int((found_by[unnamed_sale] | found_by[no_record]).sum())
        if wanted.date and wanted.sales and n_lost:
            missing = explain_the_gaps(groups[is_kept], dates.days[is_kept], n_lost, missing)
    frame[DOUBTS] = doubts.categorical()
    as_frame = pd.DataFrame(frame, index=table.row_numbers, copy=False)
    return Export(as_frame, replace(wanted, missing=missing))


def read_values(table: Cells, wanted: Wanted) -> dict[Any, Any]:
    """Return each wanted column but the date, as numbers, flags or names."""
    words = [wanted.sold_out, wanted.in_stock, *wanted.covariates]
    given = [name for name in (wanted.sales, *wanted.values) if name]
    counts = {wanted.sales_key, wanted.stock, wanted.closing_stock, wanted.days_out}
    counts.update(wanted.numbers)
    numeric = [n for n in given if n in counts or n not in words]
    sparse = {*wanted.sparse_numbers, *wanted.supply} - counts
    frame: dict[Any, Any] = cells.numbers(
        table, numeric, wanted.decimal, may_be_blank=[*sparse, wanted.days_out]
    )
    if wanted.days_out:
        frame[wanted.days_out] = cells.blanks_as_zeros(frame[wanted.days_out], wanted.days_out)
    for name in wanted.covariates:
        if name not in frame:
            frame[name] = cells.covariate(table, name, wanted.decimal)
    if wanted.in_stock:
        frame[wanted.in_stock] = cells.shares(table, wanted.in_stock)
    if wanted.sold_out:
        frame[wanted.sold_out] = cells.flags(table, wanted.sold_out)
    for name in wanted.labels:
        frame[label_column(name)] = cells.labels(table, name).categorical()
    return frame


def _row_facts(table: Table, wanted: Wanted, groups: Indices, dates: DateColumn | None) -> RowFacts:
    if wanted.sales:
        # These are read in earnest later, with the other columns that settle their decimal mark.
        sales_cells = table.columns[wanted.sales]
    else:
        assert dates is not None
        is_unit = _is_unit(table, wanted, dates)
        sales_cells = Column(is_unit.astype(np.int32), np.array(["", "1"], object))
    rows = RowFacts(
        table=table,
        labels=wanted.labels,
        sales_cells=sales_cells,
        sales=cells.rough_numbers(sales_cells, table.header),
        stock_cells=table.columns.get(wanted.stock or wanted.closing_stock),
        groups=groups,
        days=None if dates is None else dates.days,
        are_counted=not wanted.sales,
    )
    if wanted.date or rows.days_fit_the_sales():
        return rows
    # Too many sales would be left out for the sake of a guess.
    return replace(rows, days=None)


def _is_unit(table: Table, wanted: Wanted, dates: DateColumn) -> Flags:
    """A row with a date is a sale. So is one without, if it names an item that other rows sell."""
    is_dated = ~np.isnat(dates.days)
    is_known = np.full(len(table), bool(wanted.labels)) | (table.outline.n_filled > 1)
    for name in wanted.labels:
        column = table.columns[name]
        is_sold = np.bincount(column.codes, is_dated)[column.codes] > 0
        is_repeated = np.bincount(column.codes)[column.codes] > 1
        is_known &= ~column.each(is_blank) & (is_sold | is_repeated)
    return is_dated | (is_known & ~at_the_end(is_prose(table) & ~is_dated))
