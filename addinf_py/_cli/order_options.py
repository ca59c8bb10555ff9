"""The options of `addinf order` and `addinf backtest`."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from addinf_py._cli import report
from addinf_py._ordering.dates.spellings import ORDERS
from addinf_py._ordering.files.files import MAX_FILE_BYTES
from addinf_py._ordering.models import known_models, model_name
from addinf_py._ordering.options import listed

AMOUNTS = ("price", "cost", "salvage", "shortage_cost", "service_level")
SUPPLY = ("on_hand", "on_order", "pack")


def _number_or_column(text: str) -> float | str:
    if re.fullmatch(r"-?\d+,\d+", text):
        raise argparse.ArgumentTypeError(
            f"write {text} with a decimal point and no thousands separator"
        )
    try:
        return float(text) if math.isfinite(float(text)) else text
    except ValueError:
        return text


def _share_or_column(text: str) -> float | str:
    percent = _number_or_column(text.removesuffix("%"))
    is_percent = text.endswith("%") and isinstance(percent, float)
    return float(percent) / 100 if is_percent else _number_or_column(text)


class _Last(argparse.Action):
    """As argparse's own "store", but the value that loses is not dropped in silence."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        earlier = getattr(options, self.dest)
        if earlier not in (self.default, value) and str in (type(earlier), type(value)):
            options.notes.append(f"{flag} is given twice; {value!r} replaces {earlier!r}.")
        setattr(options, self.dest, value)


_SWITCH = {"action": "store_true"}
_COLUMN = {"metavar": "COL", "action": _Last}
_COLUMNS = {"metavar": "COL", "action": "append"}
_AMOUNT = {"type": _number_or_column, "action": _Last, "metavar": "NUMBER|COL"}
_AMOUNT_OR_0 = _AMOUNT | {"default": 0.0}
_SHARE = _AMOUNT | {"type": _share_or_column}
_COUNT = {"type": int, "metavar": "N"}
_FILE: dict[str, Any] = {"type": Path, "metavar": "FILE"}
_SELL_OUTS = "sell-outs (give one; with --wide, it may also name a second file)"
# By the heading in the help: each option's flag, what it takes, and what the help says of it.
_OPTIONS: dict[str, list[tuple[str, Any, str]]] = {
    "the sales (give --sales, --count-rows or --wide)": [
        ("--sales", _COLUMN, "the column with the units sold"),
        ("--count-rows", _SWITCH, "each row is one unit sold; needs --date"),
        ("--wide", _SWITCH, "the file has a column per period or, with --date, a column per item"),
        ("--by", _COLUMNS, "the item's or store's column; for both, --by store --by item"),
        ("--date", _COLUMN, "the column with the dates; without it, each row is one period"),
        ("--year", _COLUMN, "if the dates have no year: its column, or a year such as 2024"),
        (
            "--missing",
            {"choices": ["zero", "skip"]},
            "count a period without a row as zero sales, or skip it (default: guess, with a note)",
        ),
    ],
    _SELL_OUTS: [
        ("--stock", _COLUMN, "the units on the shelf before selling"),
        ("--closing-stock", _COLUMN, "the units left after selling"),
        ("--sold-out", _COLUMN, "whether the item sold out: yes or no, 1 or 0"),
        ("--in-stock", _COLUMN, "whether it was in stock, or for what share of the period"),
        ("--days-out", _COLUMN, "how many days of the period it was out of stock"),
    ],
    "the goal (give --price and --cost, or --service-level)": [
        ("--price", _AMOUNT, "what you sell a unit for"),
        ("--cost", _AMOUNT, "what you pay for a unit"),
        ("--salvage", _AMOUNT_OR_0, "what an unsold unit is still worth (default 0)"),
        ("--shortage-cost", _AMOUNT_OR_0, "a missed sale's cost beyond its profit (default 0)"),
        ("--service-level", _SHARE, "the chance that an order meets all demand, such as 0.95"),
    ],
    "an order for each period (the default)": [
        ("--horizon", _COUNT, "how many periods to order for (default: 7 days, or else 1 period)"),
    ],
    "one order for several periods, for goods that keep (needs dates)": [
        ("--cover", _COUNT, "how many periods the order must last once it arrives"),
        ("--lead-time", _COUNT | {"default": 0}, "how many periods it takes to arrive (default 0)"),
        ("--on-hand", _AMOUNT, "the units in stock now; in a column, each group's latest value"),
        (
            "--on-order",
            _AMOUNT | {"action": "append"},
            "the units due in the first coming period; repeat it for the second, and so on",
        ),
        ("--pack", _AMOUNT, "the pack size; the order is a multiple of it"),
        ("--inventory", _FILE, "read those three columns from this file, with a row per group"),
    ],
    "promotions, holidays and seasons (need dates)": [
        ("--covariate", _COLUMNS, "a column that affects sales, such as a promotion; repeatable"),
        ("--future", _FILE, "a file with the coming dates and their covariates"),
        ("--holidays", {"metavar": "COUNTRY|FILE"}, "a code like US or DE-BY, or a file of dates"),
        ("--yearly", _SWITCH, "fit a yearly season, even from under two years of sales"),
    ],
    "the model": [
        (
            "--model",
            {"type": model_name, "metavar": "NAME"},
            "%(choices)s (default: pooled with dates, otherwise kaplan-meier)",
        ),
        (
            "--info",
            _FILE,
            "outside information, such as a buyer's forecast: a table with the columns "
            "statistic, column, value and std_error (or variance, or n)",
        ),
        ("--seed", _COUNT | {"default": 0}, "the random seed for --info and --cover (default 0)"),
        ("--jobs", _COUNT | {"default": 1}, "how many cores to use; -1 for all (default 1)"),
    ],
    "reading the file (needed only if a message asks for them)": [
        ("--decimal", {"choices": [".", ","], "metavar": "MARK"}, "the decimal mark: . or ,"),
        ("--date-order", {"choices": ORDERS}, "how to read 03/04/2024; dmy is day, month, year"),
        ("--encoding", {"metavar": "NAME"}, "the encoding of a text file, such as cp1250"),
        ("--sheet", {"metavar": "NAME"}, "the worksheet with the sales"),
    ],
    "the output": [
        ("--format", {"choices": report.FORMATS}, "default: a table, or by the ending of --output"),
        ("--output", _FILE, "write the result to this .csv, .json or .txt file"),
        ("--plot", _FILE, "also draw the result in this .png, .pdf or .svg file"),
    ],
}


def add_plan_arguments(command: argparse.ArgumentParser) -> Any:
    """Declare the options of a plan. Return the last group, which is that of the output."""
    command.usage = "%(prog)s FILE [options]"
    command.formatter_class = argparse.RawDescriptionHelpFormatter
    command.set_defaults(notes=[], default_of=command.get_default)
    kinds = f"CSV, Excel, ods or Parquet, plain or zipped, up to {MAX_FILE_BYTES // 10**6} MB"
    command.add_argument("file", **_FILE, help=f"the sales: {kinds}")
    for heading, options in _OPTIONS.items():
        group: Any = command.add_argument_group(heading)
        if heading == _SELL_OUTS:
            group = group.add_mutually_exclusive_group()
        for flag, takes, text in options:
            models = {"choices": list(known_models())} if flag == "--model" else {}
            group.add_argument(flag, **takes, **models, help=text)
    return group


def taken(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return some of the options, as keyword arguments."""
    return {name: getattr(options, name) for name in names}


def columns_in(options: argparse.Namespace, *names: str) -> list[str]:
    """Return the columns that these options name, without the numbers that they give."""
    given = (each for value in taken(options, *names).values() for each in listed(value))
    return [each for each in given if isinstance(each, str)]


def with_columns(
    options: argparse.Namespace, names: Sequence[str], rename: Callable[[str], str]
) -> dict[str, Any]:
    """Return some of the options, with another name for each column in them."""

    def renamed(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(renamed, value))
        return rename(value) if isinstance(value, str) else value

    return {name: renamed(getattr(options, name)) for name in names}


def missing_amounts(options: argparse.Namespace) -> list[str]:
    """Return the required amounts that are not given. Argparse could not list the columns."""
    if options.service_level is not None:
        return []
    return [name for name in ("price", "cost") if getattr(options, name) is None]
