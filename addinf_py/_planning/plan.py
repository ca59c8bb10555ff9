"""`plan_orders`: from a table of sales to a table of orders."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from addinf_py._censoring.families import FAMILIES
from addinf_py._dates import ORDERS
from addinf_py._decisions.economics import Economics
from addinf_py._errors import InputError, collected_warnings, warn
from addinf_py._inputs import as_choice, as_integer
from addinf_py._planning.answers import Answers
from addinf_py._planning.by_group import KAPLAN_MEIER, Group, answer_groups
from addinf_py._planning.checks import find_doubts
from addinf_py._planning.checks.facts import Facts
from addinf_py._planning.gaps import complete
from addinf_py._planning.history import History, by_period, row_by_row
from addinf_py._planning.notes import Notes
from addinf_py._planning.outside import outside_by_group, sources_by_group
from addinf_py._planning.pooled.orders import answer_together
from addinf_py._planning.prices import check_amounts, prices_by_group
from addinf_py._planning.result import OrderPlan
from addinf_py._planning.rows import (
    SalesFrame,
    find_groups,
    flagged_groups,
    sales_of_rows,
    warn_of_twins,
)
from addinf_py._planning.status import Status, Verdict
from addinf_py._planning.undated import guess_dates
from addinf_py._planning.weekdays import idle_weekdays, offered_periods
from addinf_py._resampling.workers import count_workers
from addinf_py._text import option

POOLED = "pooled"
MODELS = (POOLED, KAPLAN_MEIER, *FAMILIES)
# Years ahead even in days: more is a slip, which would only fill the memory.
_MAX_HORIZON = 1000
_SEVERAL = list | tuple | pd.Index | np.ndarray


def plan_orders(
    data: Any,
    *,
    sales: Any,
    price: float | str,
    cost: float | str,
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
        closed, and other gaps are zeros only if the table records no zero.
    model : {"pooled", "kaplan-meier", a family of `unconstrain`}, optional
        By default "pooled" with a date, and "kaplan-meier" without.
    sources : list of Source, or a dict of such lists by group, optional
        Outside information on columns of `data`, for any model but "pooled". In a dict, the key
        None holds the sources of every group.
    rng : int or Generator
        For the resampling behind `sources`. Nothing else is random.
    n_jobs, progress
        As in `combine`. Orders do not depend on the workers.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates such as 03/04/2024, where the others do not settle it.
    doubts : column, optional
        Text on each row that needs a second look. Its group's status is then "check".

    Returns
    -------
    OrderPlan
        Its `table` has an order, its limits and a status for each group and coming period.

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
    amounts = {"price": price, "cost": cost, "salvage": salvage, "shortage_cost": shortage_cost}
    check_amounts(amounts)
    model = check_options(
        model, date, sources, horizon=horizon, missing=missing, date_order=date_order
    )
    seed, n_workers = _seed(rng), count_workers(n_jobs)
    by = [] if by is None else list(by) if isinstance(by, _SEVERAL) else [by]
    marks = {"stock": stock, "sold_out": sold_out, "closing_stock": closing_stock}

    with collected_warnings() as warned:
        table = SalesFrame(data)
        groups = find_groups(table, by)
        days = None if date is None else table.days(date, date_order)
        sources = sources_by_group(sources, groups)
        prices = prices_by_group(table, groups, amounts, days)
        warn_of_twins(groups)
        flagged = flagged_groups(table, groups, doubts)
        sold = sales_of_rows(table, sales, is_dated=date is not None, **marks)
        recorded = gaps = guessed_dates = None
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
        if calendar and gaps:
            is_offered = offered_periods(gaps.closed_weekdays, coming, calendar)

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
            last_period=last_period,
            n_workers=n_workers,
            progress=progress,
        )
    else:
        is_idle = np.zeros((len(groups), 7), bool)
        if calendar and calendar.unit == "day":
            is_idle = idle_weekdays(history)
        selling = history.where(~is_idle[history.group, history.period % 7])
        period_of_rows = calendar.periods(days) if calendar and days is not None else None
        outside = outside_by_group(sources, table.frame, groups, selling, period_of_rows, sales)
        problems = [
            Group(
                place,
                "\x1f".join(map(str, labels[place])),
                selling.sales[selling.span(place)],
                selling.sold_out[selling.span(place)],
                economics,
                outside.get(place),
            )
            for place, economics in priced.items()
        ]
        answer_groups(answers, problems, model, seed=seed, n_workers=n_workers, progress=progress)
        answers.order_nothing(is_idle[:, coming % 7])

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
        answers=answers,
        pooled=pooled,
    )
    for doubt in find_doubts(facts):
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
    )


def check_options(model: Any, date: Any, sources: Any, **dated: Any) -> str:
    """Return the model to use. `dated` holds the options that mean nothing without a date."""
    if model is None:
        model = KAPLAN_MEIER if date is None else POOLED
    model = as_choice(model_name(model) if isinstance(model, str) else model, "model", MODELS)
    given = [option(name) for name, value in dated.items() if value is not None]
    if model == POOLED:
        given.append(option("model", POOLED))
    if given and date is None:
        raise InputError(f"{given[0]} needs a column of dates. Name it with {option('date')}.")
    if sources and model == POOLED:
        raise InputError(
            "The pooled model borrows from the other groups, and takes no outside sources. Give "
            f"another model, such as {option('model', 'negative_binomial')}."
        )
    if dated["horizon"] is not None:
        as_integer(dated["horizon"], option("horizon").rstrip("="), 1, _MAX_HORIZON)
    for name, choices in (("missing", ("zero", "skip")), ("date_order", ORDERS)):
        if dated[name] is not None:
            as_choice(dated[name], name, choices)
    return str(model)


def model_name(text: str) -> str:
    """Return a model's name as `MODELS` spells it."""
    name = text.lower().replace("-", "_")
    return KAPLAN_MEIER if name in ("kaplan_meier", "km") else name


def _seed(rng: Any) -> int:
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**63))
    return as_integer(rng, "rng", 0)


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
