"""`plan_orders`: from a table of sales to a table of orders."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from addinf_py._decisions.economics import Economics
from addinf_py._errors import collected_warnings, warn
from addinf_py._planning.answers import Answers
from addinf_py._planning.apart import groups_to_answer, without_idle_days
from addinf_py._planning.by_group import answer_groups
from addinf_py._planning.checks import find_doubts
from addinf_py._planning.checks.facts import Facts
from addinf_py._planning.gaps import complete
from addinf_py._planning.history import History, by_period, row_by_row
from addinf_py._planning.in_advance import Future, InAdvance, check_in_advance, read_covariate
from addinf_py._planning.learnt import effects_table
from addinf_py._planning.notes import Notes
from addinf_py._planning.options import POOLED, as_seed, check_options, listed
from addinf_py._planning.outside import outside_by_group, sources_by_group
from addinf_py._planning.pooled.orders import answer_together
from addinf_py._planning.prices import given_amounts, prices_by_group
from addinf_py._planning.public_holidays import read_holidays
from addinf_py._planning.result import OrderPlan
from addinf_py._planning.rows import (
    SalesFrame,
    find_groups,
    flagged_groups,
    sales_of_rows,
    warn_of_twins,
)
from addinf_py._planning.single_order import (
    cover_for_checks,
    open_periods,
    order_once,
    warn_of_salvage,
    with_supply_doubts,
)
from addinf_py._planning.status import Status, Verdict
from addinf_py._planning.supply import check_terms, read_supply
from addinf_py._planning.time_in_stock import share_in_stock
from addinf_py._planning.undated import guess_dates
from addinf_py._planning.unnamed import without_unnamed
from addinf_py._planning.weekdays import offered_periods
from addinf_py._resampling.workers import count_workers


def plan_orders(
    data: Any,
    *,
    sales: Any,
    price: float | str | None = None,
    cost: float | str | None = None,
    salvage: float | str = 0,
    shortage_cost: float | str = 0,
    stock: Any = None,
    sold_out: Any = None,
    closing_stock: Any = None,
    by: Any = None,
    date: Any = None,
    horizon: int | None = None,
    missing: str | None = None,
    model: str | None = None,
    sources: Any = None,
    rng: int | np.random.Generator | None = 0,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    date_order: str | None = None,
    doubts: Any = None,
    covariates: Any = None,
    future: Any = None,
    holidays: Any = None,
    yearly: bool = False,
    in_stock: Any = None,
    days_out: Any = None,
    service_level: float | str | None = None,
    cover: int | None = None,
    lead_time: int = 0,
    on_hand: float | str | None = None,
    on_order: Any = None,
    pack: float | str | None = None,
) -> OrderPlan:
    """The order with the best expected profit for each group, from sales cut off by sell-outs.

    Parameters
    ----------
    data : pandas, polars or Arrow table
        A row per group and period. With `date`, it may also be a log of receipts.
    sales : column
        The units sold. With `date`, a negative one is a return.
    price, cost, salvage, shortage_cost : float or column
        As in `newsvendor`. A column must be constant within each group; with `date`, its median
        over the group's last three dates counts.
    stock, sold_out, closing_stock : column, optional
        One of these marks the sell-outs: the stock before selling, a flag, or what was left.
    by : column or list of columns, optional
        Each combination of their values is a group.
    date : column, optional
        Dates, or text that spells them. Their spacing sets the period: a day, a week or a month.
    horizon : int, optional
        How many periods to order for; by default seven days, or one longer period.
    missing : {"zero", "skip"}, optional
        What a period without a row means. By default, one with no row in the whole table is
        closed, and other gaps are zeros only if the table records no zero, or only a few
        stray ones.
    model : {"pooled", "kaplan-meier", a family of `unconstrain`}, optional
        By default "pooled" with a date, and "kaplan-meier" without.
    sources : list of Source, or a dict of such lists by group, optional
        Outside information on columns of `data`, for any model but "pooled". In a dict, the key
        None holds the sources of every group.
    rng : int or Generator
        For the resampling behind `sources`, and the paths of demand behind `cover`.
    n_jobs, progress
        As in `combine`. Orders do not depend on the workers.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates such as 03/04/2024, where the others do not settle it.
    doubts : column, optional
        Text on each row that needs a second look. Its group's status is then "check".
    covariates : column or list of columns, optional
        Numbers or flags that are known in advance, such as a promotion or a price, in any unit.
    future : table, optional
        The date and the covariates of the coming periods, and the `by` columns they depend on.
    holidays : str or dates, optional
        A country's code such as "US" or "DE-BY", or the holidays of the past and coming periods.
    yearly : bool
        Whether to learn a season of the year.
    in_stock, days_out : column, optional
        In place of `stock`: the share of the period with stock, or a flag for it; or its days
        without. The pooled model scales the period by that share; others see a sell-out.
    service_level : float or column, optional
        In place of the prices: the chance that an order meets all its demand, such as 0.95.
    cover, lead_time : int, optional
        For one order per group, which arrives after `lead_time` periods and is to last `cover`, by
        default one. These and the next three need the pooled model.
    on_hand : float or column, optional
        The stock after the last period's sales. A column is read in each group's latest row.
    on_order : float or column, or a list of them, optional
        What arrives at the start of the first coming period, of the second, and so on.
    pack : float or column, optional
        Orders are multiples of it.

    Returns
    -------
    OrderPlan
        Its `table` has an order, its limits and a status for each group and coming period, or with
        `cover` for each group.

    Examples
    --------
    >>> import addinf_py as ai
    >>> sales = ai.datasets.bakery().query("store == 2 and '2019-03-01' <= date < '2019-04-01'")
    >>> sales = sales.assign(sold=sales["demand"].clip(upper=300), stock=300)
    >>> plan = ai.plan_orders(
    ...     sales, sales="sold", stock="stock", by="item", date="date", price=5, cost=2, horizon=2
    ... )
    >>> plan.table.shape, plan.model, plan.period
    ((6, 8), 'pooled', 'day')
    """
    amounts = given_amounts(
        service_level, price=price, cost=cost, salvage=salvage, shortage_cost=shortage_cost
    )
    model = check_options(
        model, date, sources, horizon=horizon, missing=missing, date_order=date_order
    )
    stocks = {"on_hand": on_hand, "on_order": on_order}
    terms = check_terms(model, date, horizon, cover=cover, lead_time=lead_time, pack=pack, **stocks)
    covariates = listed(covariates)
    check_in_advance(
        model == POOLED,
        covariates,
        future,
        holidays,
        yearly,
        outcomes=[sales, sold_out, closing_stock],
    )
    seed, n_workers = as_seed(rng), count_workers(n_jobs)
    by = listed(by)
    marks = {"stock": stock, "sold_out": sold_out, "closing_stock": closing_stock}
    marks |= {"in_stock": in_stock, "days_out": days_out}

    with collected_warnings() as warned:
        table, missing = without_unnamed(SalesFrame(data), by, date, date_order, missing)
        groups = find_groups(table, by)
        days = None if date is None else table.days(date, date_order)
        sources = sources_by_group(sources, groups)
        prices = prices_by_group(table, groups, amounts, days)
        warn_of_twins(groups)
        flagged = flagged_groups(table, groups, doubts)
        sold = sales_of_rows(table, sales, is_dated=date is not None, **marks)
        recorded = gaps = guessed_dates = supply = None
        if terms and days is not None:
            supply = read_supply(
                table, groups, days, terms, sold=sold.units, sales=sales, stock=stock
            )
            prices = [supply.invalid.get(place, own) for place, own in enumerate(prices)]
            horizon = terms.n_periods
        share = share_in_stock(table, in_stock, days_out, groups, days)
        if share is not None:
            # Only the pooled model can use part of a period. Otherwise demand was the sale or more.
            sold = replace(sold, sold_out=share == 0 if model == POOLED else share < 1)
        if days is None:
            guessed_dates = guess_dates(table.frame, [sales, *marks.values(), *by, doubts], groups)
            history = row_by_row(groups, sold)
        else:
            recorded = by_period(groups, sold, days)
            history, gaps = complete(recorded, missing)
        calendar = recorded.calendar if recorded else None
        last_period = int(recorded.periods[-1]) if recorded else 0
        horizon = int(horizon or (7 if calendar and calendar.unit == "day" else 1))
        coming = last_period + 1 + np.arange(horizon)
        is_offered = np.ones((len(groups), horizon), bool)
        if calendar and gaps and terms:
            is_offered = open_periods(gaps.closed_weekdays, coming, terms, calendar)
            warn_of_salvage(amounts, terms, calendar.date(coming[-1]))
        elif calendar and gaps:
            is_offered = offered_periods(gaps.closed_weekdays, coming, calendar)
        in_advance, share_of_entries = InAdvance(), np.ones(history.group.size)
        if calendar and days is not None and model == POOLED:
            of_entries = partial(
                history.mean_of_rows, group=groups.of_rows, period=calendar.periods(days)
            )
            if share is not None:
                # What sold in a period that is said to have had no stock is a bound on all of it.
                share_of_entries = np.where((found := of_entries(share)) > 0, found, 1)
            if holidays is not None:
                holidays = read_holidays(
                    holidays, calendar, history.period.min(), coming[-1], date_order
                )
            if covariates:
                future = Future(future, data, groups, calendar, date, date_order)
            columns = [
                read_covariate(
                    name, of_entries(table.numbers(name, "covariates")), future, history, coming
                )
                for name in covariates
            ]
            in_advance = InAdvance(columns, holidays, yearly)

    answers, labels = Answers(len(groups), horizon), groups.labels()
    priced, pooled = _answerable(answers, history, prices), None
    fractiles = np.full(len(groups), np.nan)
    fractiles[list(priced)] = [economics.critical_fractile() for economics in priced.values()]
    if calendar and model == POOLED:
        pooled = answer_together(
            answers,
            history,
            calendar,
            groups.keys,
            fractiles,
            coming=coming,
            in_advance=in_advance,
            share_in_stock=share_of_entries,
            n_workers=n_workers,
            progress=progress,
        )
    else:
        selling, is_idle = without_idle_days(history, calendar)
        period_of_rows = calendar.periods(days) if calendar and days is not None else None
        outside = outside_by_group(sources, table.frame, groups, selling, period_of_rows, sales)
        problems = groups_to_answer(selling, labels, priced, outside)
        answer_groups(answers, problems, model, seed=seed, n_workers=n_workers, progress=progress)
        answers.order_nothing(is_idle[:, coming % 7])

    single = None
    if supply and pooled:
        single = order_once(
            pooled.forecast,
            supply,
            groups,
            fractiles,
            is_offered,
            is_priced=service_level is None,
            seed=seed,
            n_workers=n_workers,
            progress=progress,
        )

    facts = Facts(
        groups=groups,
        sales=sold,
        flagged=flagged,
        history=history,
        recorded=recorded,
        gaps=gaps,
        guessed_dates=guessed_dates,
        model=model,
        fractiles=fractiles,
        coming=coming,
        is_offered=is_offered,
        in_advance=in_advance,
        answers=answers,
        pooled=pooled,
        single_orders=single.quantity if single else None,
        cover=cover_for_checks(single, supply) if single and supply else None,
    )
    doubted = find_doubts(facts)
    for doubt in with_supply_doubts(doubted, facts, supply) if supply else doubted:
        answers.apply(doubt)

    notes = Notes([str(warning) for warning in warned], answers.notes, labels)
    for line in notes.in_brief():
        warn(line)
    return OrderPlan(
        groups,
        history,
        answers,
        model=model,
        calendar=calendar,
        first_period=last_period + 1,
        is_offered=is_offered,
        notes=notes,
        effects=effects_table(groups.keys, pooled),
        single=single,
    )


def _answerable(
    answers: Answers, history: History, prices: list[Economics | Status]
) -> dict[int, Economics]:
    """The prices of the groups that can be answered. The others get their status."""
    priced, n_informative = {}, history.count(history.is_informative)
    for place, economics in enumerate(prices):
        if isinstance(economics, Status):
            answers.statuses[place] = economics
        elif not n_informative[place]:
            reason = "there was never any stock to sell."
            answers.statuses[place] = Status(Verdict.NOT_IDENTIFIED, reason)
            answers.low[place] = 0
        else:
            priced[place] = economics
    return priced
