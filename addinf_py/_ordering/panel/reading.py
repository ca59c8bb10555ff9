"""From the caller's table to a `Panel`. Each rule that is applied issues a warning."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from addinf_py._inputs import Floats
from addinf_py._ordering.dates import Days
from addinf_py._ordering.options import Options, listed
from addinf_py._ordering.panel import rows, supply
from addinf_py._ordering.panel.covariates import Future, read_covariate
from addinf_py._ordering.panel.gaps import complete
from addinf_py._ordering.panel.history import by_period, guess_dates, row_by_row
from addinf_py._ordering.panel.holidays import read_holidays
from addinf_py._ordering.panel.panel import Panel
from addinf_py._ordering.panel.prices import aims_of, prices_by_group
from addinf_py._ordering.panel.rows import SalesFrame
from addinf_py._ordering.panel.sources import outside_by_group, sources_by_group
from addinf_py._ordering.panel.weekdays import idle_weekdays, warn_of_no_order


def read_panel(options: Options, *, scales_part_periods: bool) -> Panel:
    """Return the panel. Unless the model scales it up, a period partly in stock is a sell-out."""
    by = listed(options.by)
    table, missing = rows.without_unnamed(
        SalesFrame(options.data), by, options.date, options.date_order, options.missing
    )
    groups = rows.find_groups(table, by)
    days = None if options.date is None else table.days(options.date, options.date_order)
    sources = sources_by_group(options.sources, groups)
    prices = prices_by_group(table, groups, options.amounts, days)
    flagged = rows.flagged_groups(table, groups, options.doubts)
    sold = rows.sales_of_rows(table, options)
    stocks = share = None
    if options.terms and days is not None:
        stocks = supply.read_supply(table, groups, days, options.terms, sold.units, options)
        prices = [stocks.invalid.get(group, own) for group, own in enumerate(prices)]
    if options.in_stock is not None:
        share = rows.share_in_stock(table, options.in_stock)
    elif options.days_out is not None and days is not None:
        share = rows.share_from_days_out(table, options.days_out, groups, days)
    if share is not None:
        sold = replace(sold, sold_out=share == 0 if scales_part_periods else share < 1)

    if days is None:
        history, dates = row_by_row(groups, sold), None
    else:
        recorded = by_period(groups, sold, days)
        history, gaps = complete(recorded, missing)
        dates = recorded, gaps
    panel = Panel(
        groups=groups,
        rows=sold,
        flagged=flagged,
        history=history,
        share_in_stock=np.ones(history.group.size),
        is_idle=np.zeros((len(groups), 7), bool),
        coming=np.ones(1, np.intp),
        is_open=np.ones((len(groups), 1), bool),
        aims=aims_of(prices, history, is_priced=options.service_level is None),
        dates=dates,
        supply=stocks,
    )
    if days is None:
        used = [options.sales, *options.shelf, *by, options.doubts]
        panel = replace(panel, guessed_dates=guess_dates(table.frame, used, groups))
    else:
        ends = table.row(days == days.min()), table.row(days == days.max())
        panel = _with_coming_periods(replace(panel, end_rows=ends), options)
        panel = _with_effects(panel, options, table, days, share if scales_part_periods else None)
    if not any(sources):
        return panel
    periods = None if days is None else panel.calendar.periods(days)
    selling = history.where(panel.is_selling_day)
    outside = outside_by_group(sources, table.frame, groups, selling, periods, options.sales)
    return replace(panel, outside=outside)


def _with_coming_periods(panel: Panel, options: Options) -> Panel:
    calendar, closed, terms = panel.calendar, panel.gaps.closed_weekdays, options.terms
    horizon = terms.n_periods if terms else int(options.horizon or (7 if panel.is_daily else 1))
    coming = panel.recorded.periods[-1] + 1 + np.arange(horizon)
    is_open = ~closed[:, coming % 7]
    if terms:
        supply.warn_of_terms(terms, is_open, calendar, coming[-1], options.amounts.get("salvage"))
    elif not is_open.any():
        warn_of_no_order(closed, coming, calendar)
    is_idle = idle_weekdays(panel.history) if panel.is_daily else panel.is_idle
    return replace(panel, coming=coming, is_open=is_open, is_idle=is_idle)


def _with_effects(
    panel: Panel, options: Options, table: SalesFrame, days: Days, share: Floats | None
) -> Panel:
    """Add what moves a period's sales and is known: time in stock, holidays and covariates."""
    history, calendar, coming = panel.history, panel.calendar, panel.coming
    of_entries = partial(
        history.mean_of_rows, group=panel.groups.of_rows, period=calendar.periods(days)
    )
    if share is not None:
        # What sold in a period that is said to have had no stock is a bound on all of it.
        share = of_entries(share)
        panel = replace(panel, share_in_stock=np.where(share > 0, share, 1))
    if options.holidays is not None:
        span = history.period.min(), coming[-1]
        holidays = read_holidays(options.holidays, calendar, *span, options.date_order)
        panel = replace(panel, holidays=holidays)
    if names := listed(options.covariates):
        future = Future(
            options.future, options.data, panel.groups, calendar, options.date, options.date_order
        )
        past = {name: of_entries(table.numbers(name, "covariates")) for name in names}
        covariates = [read_covariate(name, past[name], future, history, coming) for name in names]
        panel = replace(panel, covariates=covariates)
    return replace(panel, yearly=options.yearly)
