"""`addinf order`."""

from __future__ import annotations

import argparse
import io
import math
import re
import sys
from pathlib import Path
from typing import Any

from addinf_py._censoring.families import FAMILIES
from addinf_py._cli import report
from addinf_py._cli.sales import AMOUNTS, read_groups
from addinf_py._decisions.economics import Economics
from addinf_py._errors import collected_warnings
from addinf_py._inputs import as_integer
from addinf_py._planning.by_group import KAPLAN_MEIER, answer_all
from addinf_py._tables.sheets import MAX_FILE_BYTES
from addinf_py._text import tell

HELP: dict[str, Any] = {
    "help": "order quantities from a sales export",
    "description": "The order with the best expected profit, from sales cut off by sell-outs.",
    "epilog": "example: addinf order sales.csv --sales sold --stock stock --by item "
    "--price 5 --cost 2",
}


def _number_or_column(text: str) -> float | str:
    if re.fullmatch(r"-?\d+,\d+", text):
        raise argparse.ArgumentTypeError(f"write {text} with a decimal point and no separators")
    try:
        return float(text) if math.isfinite(float(text)) else text
    except ValueError:
        return text


def _model(text: str) -> str:
    name = text.lower().replace("-", "_")
    return KAPLAN_MEIER if name in ("kaplan_meier", "km") else name


def add_arguments(order: argparse.ArgumentParser) -> None:
    add = order.add_argument
    add(
        "file",
        type=Path,
        help=f"CSV, TSV or xlsx, a row per period; up to {MAX_FILE_BYTES // 10**6} MB",
    )
    add("--sales", required=True, metavar="COL", help="units sold")
    sell_outs = order.add_mutually_exclusive_group()
    sell_outs.add_argument("--stock", metavar="COL", help="units on hand before selling")
    sell_outs.add_argument("--sold-out", metavar="COL", help="yes where the item sold out")
    add("--by", metavar="COL", help="answer for each value of this column")
    for flag, meaning, default in (
        ("--price", "per unit sold", None),
        ("--cost", "per unit stocked", None),
        ("--salvage", "what a unit left over brings (default 0)", 0.0),
        ("--shortage-cost", "penalty per unit of unmet demand (default 0)", 0.0),
    ):
        add(
            flag,
            type=_number_or_column,
            metavar="NUMBER|COL",
            help=meaning,
            default=default,
            required=default is None,
        )
    add(
        "--model",
        type=_model,
        choices=[KAPLAN_MEIER, *FAMILIES],
        default=KAPLAN_MEIER,
        help="for demand (default kaplan-meier)",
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
    add("--encoding", help="of text files that do not name theirs, such as cp1250")
    add("--sheet", metavar="NAME", help="the worksheet of sales, where several fit")


def execute(options: argparse.Namespace) -> int:
    seed = as_integer(options.seed, "--seed", 0)
    amounts = {name: getattr(options, name) for name in AMOUNTS}
    if not any(isinstance(amount, str) for amount in amounts.values()):
        Economics.checked(**amounts).critical_fractile()
    if options.plot:
        report.check_plot(options.plot)
    with collected_warnings() as notes:
        groups = read_groups(options)
    answers = answer_all(groups, options.model, seed, options.jobs)
    if options.plot:
        report.save_plot(answers, options.plot)
    for note in [*notes, *(f"{a.group or '(all)'}: {text}" for a in answers for text in a.notes)]:
        tell("note", note)
    if isinstance(sys.stdout, io.TextIOWrapper) and options.format == "csv":
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    sys.stdout.write(report.FORMATS[options.format](answers))
    return 0
