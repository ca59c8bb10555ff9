"""`addinf backtest`: it reads the files of `addinf order`, and prints `backtest_orders`' table."""

from __future__ import annotations

import argparse
from functools import partial
from typing import Any

from addinf_py import _plots
from addinf_py._cli import report
from addinf_py._cli.order import run_on_files
from addinf_py._cli.order_options import add_plan_arguments
from addinf_py._ordering.backtest.replay import backtest_orders
from addinf_py._text import tell

HELP: dict[str, Any] = {
    "help": "test how well `addinf order` would have done on your past sales",
    "description": """\
Test how well `addinf order` would have done on your past sales. It plans at
past dates, from the earlier rows alone, and compares its orders and those of
simple rules with what was sold next. Give it the options of `addinf order`:

  addinf backtest sales.csv --sales sold --stock stock --by item --date date \\
      --price 5 --cost 2""",
    "epilog": """\
The result has a row for each rule, and the planner's model comes first. cost
is the average loss per order from leftovers and missed sales, so lower is
better. coverage is the share of the n orders that met all demand.""",
}


def add_arguments(command: argparse.ArgumentParser) -> None:
    add = add_plan_arguments(command).add_argument
    add("--origins", type=int, metavar="N", help="how many past dates to plan at (default 8)")
    add("--by-group", action="store_true", help="show the result for each group")


def execute(options: argparse.Namespace) -> int:
    """Print each rule's cost and coverage, and notes on standard error. Return the exit code."""
    given = {} if options.origins is None else {"origins": options.origins}
    files, found, notes = run_on_files(partial(backtest_orders, **given), options)
    if options.plot:
        figure = _plots.figure_class()(figsize=(6.8, 3.8), layout="constrained")
        found.plot(figure.subplots())
        report.save_figure(figure, options.plot)
    legend = f"{found.table['rule'].iloc[0]} is the planner. The rule with the lowest cost is best."
    for note in [*notes, *found.notes, legend]:
        tell("note", note)
    table, by = (found.by_group, files.by) if options.by_group else (found.table, [])
    report.write(report.columns(table, by, has_groups=options.by_group), options)
    return 0
