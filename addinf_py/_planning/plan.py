"""`plan_orders`: from a table of sales to a table of orders."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._censoring.families import FAMILIES
from addinf_py._dates import ORDERS, Days
from addinf_py._decisions.economics import Economics
from addinf_py._errors import InputError, collected_warnings, warn
from addinf_py._inputs import Flags, Indices, as_choice, as_integer
from addinf_py._planning import gaps
from addinf_py._planning.answers import Answers
from addinf_py._planning.by_group import KAPLAN_MEIER, Group, Outside, answer_groups
from addinf_py._planning.history import History, by_period, row_by_row
from addinf_py._planning.outside import on_periods, sources_by_group
from addinf_py._planning.periods import Calendar
from addinf_py._planning.pooled.orders import answer_together
from addinf_py._planning.prices import check_amounts, prices_by_group
from addinf_py._planning.result import OrderPlan, group_name
from addinf_py._planning.rows import Groups, Sales, SalesFrame, about_twins, find_groups, read_sales
from addinf_py._planning.sums import with_subtotals
from addinf_py._resampling.workers import count_workers
from addinf_py._text import option, printable

POOLED = "pooled"
MODELS = (POOLED, KAPLAN_MEIER, *FAMILIES)
_MAX_HORIZON = 1000
_SEVERAL = list | tuple | pd.Index | np.ndarray
_NOTES_TO_WARN_OF = 10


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
        outside = sources_by_group(sources, groups)
        prices = prices_by_group(table, groups, amounts, days)
        doubted = about_twins(groups) | _flagged(table, groups, doubts)
        sold = read_sales(table, sales, is_dated=date is not None, **marks)
        doubted = _with_subtotals(groups, sold) | doubted
        if days is None:
            past = _undated(table, groups, sold, [sales, *marks.values(), *by, doubts])
        else:
            past = _dated(groups, sold, days, missing)
    history, calendar = past.history, past.calendar
    horizon = int(horizon or (7 if calendar and calendar.unit == "day" else 1))

    answers, labels = Answers(len(groups), horizon), groups.labels()
    priced = _with_evidence(answers, history, prices)
    if calendar and model == POOLED:
        fractiles = np.full(len(groups), np.nan)
        fractiles[list(priced)] = [economics.critical_fractile() for economics in priced.values()]
        answer_together(
            answers,
            history,
            calendar,
            groups.keys,
            fractiles,
            last_period=past.last_period,
            n_workers=n_workers,
            progress=progress,
        )
    else:
        known = _outside_by_group(outside, table, groups, past, sales)
        problems = [
            Group(
                place,
                "\x1f".join(map(str, labels[place])),
                history.sales[history.span(place)],
                history.sold_out[history.span(place)],
                economics,
                known.get(place),
            )
            for place, economics in priced.items()
        ]
        answer_groups(answers, problems, model, seed=seed, n_workers=n_workers, progress=progress)
    if model != KAPLAN_MEIER:
        answers.doubt_wild_sales(history)
    answers.doubt_thin_and_far(history)
    # What is wrong with the rows is the likely cause of any other doubt.
    for place, reason in (past.doubts | doubted).items():
        answers.doubt(place, reason, overrules=True)

    notes = [f"{printable(group_name(labels[place]))}: {note}" for place, note in answers.notes]
    for note in [*map(str, warned), *notes[:_NOTES_TO_WARN_OF]]:
        warn(note)
    if len(notes) > _NOTES_TO_WARN_OF:
        warn(f"{len(notes) - _NOTES_TO_WARN_OF:,} more notes on single groups are in .notes.")
    return OrderPlan(
        groups,
        history,
        answers,
        model=model,
        calendar=calendar,
        first_period=past.last_period + 1,
        is_offered=~past.closed_weekdays[:, (past.last_period + 1 + np.arange(horizon)) % 7],
        notes=[*map(str, warned), *notes],
    )


def check_options(model: Any, date: Any, sources: Any, **dated: Any) -> str:
    """The model to use. `dated` holds the options that mean nothing without a date."""
    if model is None:
        model = KAPLAN_MEIER if date is None else POOLED
    model = as_choice(model_name(model) if isinstance(model, str) else model, "model", MODELS)
    given = [option(name) for name, value in dated.items() if value is not None]
    given += [option("model", POOLED)] * (model == POOLED)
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
    name = text.lower().replace("-", "_")
    return KAPLAN_MEIER if name in ("kaplan_meier", "km") else name


def _seed(rng: Any) -> int:
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**63))
    return as_integer(rng, "rng", 0)


class _Past(NamedTuple):
    history: History
    doubts: dict[int, str]
    closed_weekdays: Flags
    calendar: Calendar | None = None
    last_period: int = 0
    period_of_rows: Indices | None = None


def _undated(table: SalesFrame, groups: Groups, sales: Sales, used: list[Any]) -> _Past:
    doubts = gaps.doubts_without_date(table.frame, used, groups)
    return _Past(row_by_row(groups, sales), doubts, np.zeros((len(groups), 7), bool))


def _dated(groups: Groups, sales: Sales, days: Days, missing: str | None) -> _Past:
    recorded, calendar, of_rows = by_period(groups, sales, days)
    history, closed, doubts = gaps.complete(
        recorded, calendar, missing, int((sales.units == 0).sum())
    )
    last = int(recorded.period.max())
    return _Past(history, doubts | of_rows, closed, calendar, last, calendar.periods(days))


def _with_evidence(
    answers: Answers, history: History, prices: list[Economics | str]
) -> dict[int, Economics]:
    """The groups that can be answered. The others get their status."""
    priced, known = {}, history.count(history.is_informative)
    for place, economics in enumerate(prices):
        if isinstance(economics, str):
            answers.statuses[place] = f"invalid: {economics}"
        elif not known[place]:
            answers.statuses[place] = "not identified: there was never any stock to sell."
            answers.low[place] = 0
        else:
            priced[place] = economics
    return priced


def _outside_by_group(
    sources: list[list[Any]], table: SalesFrame, groups: Groups, past: _Past, sales: Any
) -> dict[int, Outside]:
    if not any(sources):
        return {}
    found, history = {}, past.history
    for place, rows in pd.Series(groups.of_rows).groupby(groups.of_rows).indices.items():
        if not sources[place]:
            continue
        frame, span = table.frame.iloc[rows], history.span(place)
        if past.period_of_rows is None:
            found[place] = Outside(sources[place], frame.reset_index(drop=True))
        else:
            totals = pd.Series(history.sales[span], history.period[span], name=sales)
            found[place] = on_periods(sources[place], frame, past.period_of_rows[rows], totals)
    return found


def _with_subtotals(groups: Groups, sales: Sales) -> dict[int, str]:
    doubt = "some of its rows are the sums of their neighbours. Remove the subtotals."
    return dict.fromkeys(with_subtotals(groups.of_rows, sales.units).tolist(), doubt)


def _flagged(table: SalesFrame, groups: Groups, doubts: Any) -> dict[int, str]:
    if doubts is None:
        return {}
    column = table.column(doubts, "doubts")
    is_flagged = (column.notna() & (column != "")).to_numpy(bool)
    reasons = column[is_flagged].tolist()
    if not all(isinstance(reason, str) for reason in reasons):
        raise InputError(f"doubts={doubts!r} must hold text, and be empty on the other rows.")
    return dict(zip(groups.of_rows[is_flagged].tolist()[::-1], reasons[::-1], strict=True))
