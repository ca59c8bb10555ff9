"""`addinf order`."""

from __future__ import annotations

import argparse
import io
import math
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from addinf_py._cli import report
from addinf_py._dates import ORDERS
from addinf_py._errors import InputError, MisreadingWarning, collected_warnings, warn
from addinf_py._inputs import as_integer
from addinf_py._planning.plan import MODELS, check_options, model_name, plan_orders
from addinf_py._planning.prices import check_amounts
from addinf_py._planning.result import OrderPlan
from addinf_py._tables import info
from addinf_py._tables.files import MAX_FILE_BYTES
from addinf_py._tables.sales import DOUBTS, Spelling, Wanted, label_column, read_export
from addinf_py._tables.table import key
from addinf_py._text import options_as_flags, tell

_AMOUNTS = ("price", "cost", "salvage", "shortage_cost")
HELP: dict[str, Any] = {
    "help": "order quantities from a sales export",
    "description": "The order with the best expected profit, from sales cut off by sell-outs.",
    "epilog": "example: addinf order sales.csv --sales sold --stock stock --by item "
    "--date day --price 5 --cost 2",
}


def _number_or_column(text: str) -> float | str:
    if re.fullmatch(r"-?\d+,\d+", text):
        raise argparse.ArgumentTypeError(f"write {text} with a decimal point and no separators")
    try:
        return float(text) if math.isfinite(float(text)) else text
    except ValueError:
        return text


class _Last(argparse.Action):
    """As argparse's own "store", but the value that loses is not dropped in silence."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        earlier = getattr(options, self.dest)
        if earlier not in (self.default, value) and str in (type(earlier), type(value)):
            options.notes = [
                *options.notes,
                f"{flag} is given twice; {value!r} replaces {earlier!r}.",
            ]
        setattr(options, self.dest, value)


def add_arguments(order: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = order.add_argument
    order.set_defaults(notes=[])
    column: dict[str, Any] = {"metavar": "COL", "action": _Last}
    add(
        "file",
        type=Path,
        help="CSV, TSV, a workbook or Parquet, also in gzip or zip; up to "
        f"{MAX_FILE_BYTES // 10**6} MB",
    )
    add("--sales", required=True, help="units sold", **column)
    sell_outs = order.add_mutually_exclusive_group()
    sell_outs.add_argument("--stock", help="units on hand before selling", **column)
    sell_outs.add_argument("--closing-stock", help="units left after selling", **column)
    sell_outs.add_argument("--sold-out", help="yes where the item sold out", **column)
    add(
        "--by",
        metavar="COL",
        action="append",
        help="answer for each of its values; may be repeated",
    )
    add("--date", help="add up rows by period, and order for the coming ones", **column)
    add("--horizon", type=int, metavar="N", help="periods to order for (default 7 days, or 1)")
    add("--missing", choices=["zero", "skip"], help="what a period without a row means")
    for flag, meaning, default in (
        ("--price", "per unit sold", None),
        ("--cost", "per unit stocked", None),
        ("--salvage", "what a unit left over brings (default 0)", 0.0),
        ("--shortage-cost", "penalty per unit of unmet demand (default 0)", 0.0),
    ):
        add(
            flag,
            type=_number_or_column,
            action=_Last,
            metavar="NUMBER|COL",
            help=meaning,
            default=default,
            required=default is None,
        )
    add(
        "--model",
        type=model_name,
        choices=MODELS,
        help="for demand (default pooled with --date, and otherwise kaplan-meier)",
    )
    add(
        "--info",
        type=Path,
        metavar="FILE",
        help="outside information, with the columns statistic, column, value, one of variance, "
        "std_error and n, and optionally biased and group",
    )
    add("--format", choices=report.FORMATS, default="table", help="of the output (default table)")
    add("--plot", type=Path, metavar="FILE", help="also draw the orders, as .png, .pdf or .svg")
    add("--seed", type=int, default=0, help="for the resampling behind --info (default 0)")
    add("--jobs", type=int, default=1, help="workers; -1 for all cores (default 1)")
    add(
        "--decimal", choices=[".", ","], metavar="MARK", help=". or , where the files leave it open"
    )
    add("--date-order", choices=ORDERS, help="for dates such as 03/04/2024")
    add("--encoding", help="of text files that do not name theirs, such as cp1250")
    add("--sheet", metavar="NAME", help="the worksheet of sales, where several fit")


def execute(options: argparse.Namespace) -> int:
    """Print the orders, and notes on standard error. Return the exit code."""
    by = list({key(name): name for name in options.by or []}.values())
    if options.plot:
        report.check_plot(options.plot)
    with options_as_flags(), collected_warnings() as notes:
        try:
            plan = _plan(options, by)
        except InputError as error:
            causes = [str(note) for note in notes if isinstance(note, MisreadingWarning)]
            raise InputError(" ".join([str(error), *causes])) from None
    if options.plot:
        report.save_plot(plan, len(by), options.plot)
    for note in [*options.notes, *notes, *plan.notes]:
        tell("note", note)
    if isinstance(sys.stdout, io.TextIOWrapper) and options.format == "csv":
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    sys.stdout.write(report.FORMATS[options.format](report.columns(plan, by)))
    return 0


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _plan(options: argparse.Namespace, by: list[str]) -> OrderPlan:
    def taken(*names: str) -> dict[str, Any]:
        return {name: getattr(options, name) for name in names}

    seed, amounts = as_integer(options.seed, "--seed", 0), taken(*_AMOUNTS)
    check_amounts(amounts)
    dated = taken("horizon", "missing", "date_order")
    check_options(options.model, options.date, options.info, **dated)
    spelling = Spelling(**taken("decimal", "encoding", "date_order", "sheet"))
    with _reading(options.info):
        outside = info.read_info(options.info, by, options.sales, spelling) if options.info else []
    wanted = Wanted(
        sales=options.sales,
        stock=options.stock or options.closing_stock,
        numbers=[amount for amount in amounts.values() if isinstance(amount, str)],
        sparse_numbers=[row.column for row in outside],
        flag=options.sold_out,
        labels=by,
        date=options.date,
    )
    with _reading(options.file):
        sales = read_export(options.file, wanted, spelling)
    with _reading(options.info):
        sources = info.sources_by_group(outside, sales, by) if outside else None
    # The plan keeps every note, where its warnings stop after a few.
    with _reading(options.file), collected_warnings():
        info.check_filled(outside, sales)
        plan = plan_orders(
            sales,
            by=[label_column(name) for name in by],
            sources=sources,
            doubts=DOUBTS,
            rng=seed,
            n_jobs=options.jobs,
            **taken("sales", "stock", "sold_out", "closing_stock", "date", "model"),
            **amounts,
            **dated,
        )
    if any(row.column == options.sales for row in outside) and plan.table["n_sold_out"].any():
        warn(
            f"outside information on {options.sales!r} is compared with sales as recorded, "
            "sell-outs included. It must describe sales under similar stock, not full demand."
        )
    return plan
