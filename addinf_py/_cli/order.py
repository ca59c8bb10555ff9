"""`addinf order`: it reads the files, calls `plan_orders`, and prints the plan."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from addinf_py._cli import report
from addinf_py._cli.order_advice import working_command
from addinf_py._cli.order_files import Files, read_files, reading
from addinf_py._cli.order_options import AMOUNTS, add_plan_arguments, taken
from addinf_py._errors import InputError, MisreadingWarning, collected_warnings
from addinf_py._ordering.files.header import MisfitError
from addinf_py._ordering.models import known_models
from addinf_py._ordering.plan import plan_orders
from addinf_py._text import options_as_flags, tell

_Result = TypeVar("_Result")
HELP: dict[str, Any] = {
    "help": "work out how much to order, from a file of past sales",
    "description": """\
Work out how much to order, from a file of past sales. On a day that sold out,
demand was higher than the sales, and the orders allow for that. For example:

  addinf order sales.csv --sales sold --stock stock --by item --date date \\
      --price 5 --cost 2

Each item, or item in a store, is a group and gets its own orders. COL is the
name of a column. Give only FILE to see its columns and a command to try.""",
    "epilog": """\
In the result, quantity is the order, and low and high are its 95% confidence
limits. n counts the past periods, and n_sold_out those that sold out. Look
into any order whose status is not ok; the status says why.""",
}


def add_arguments(command: argparse.ArgumentParser) -> None:
    add = add_plan_arguments(command).add_argument
    add("--explain", action="store_true", help="also show the parts that add up to each order")
    add("--all-notes", action="store_true", help="print every group's notes, not just a summary")


def execute(options: argparse.Namespace) -> int:
    """Print the orders, and notes on standard error. Return the exit code."""
    files, plan, notes = run_on_files(plan_orders, options)
    is_as_recorded = files.has_info_on_sales and not known_models()[plan.model].follows_time
    if is_as_recorded and plan.table["n_sold_out"].any():
        notes.append(
            f"outside information on {files.arguments['sales']!r} is compared with sales as "
            "recorded, sell-outs included. Make sure that it describes sales with a similar stock, "
            "and not the full demand."
        )
    if options.plot:
        report.save_plot(plan, len(files.by), options.plot)
    notes += plan.notes if options.all_notes else plan.brief_notes
    if not options.all_notes and plan.notes != plan.brief_notes:
        notes.append(f"--all-notes lists all {len(plan.notes):,} notes of the plan.")
    for note in notes:
        tell("note", note)
    report.write(report.columns(plan.table, files.by), options)
    if options.explain:
        # CSV and JSON on standard output must stay what they are.
        is_taken = options.format in ("csv", "json") and not options.output
        keys = plan.table.iloc[:, : len(files.by)].drop_duplicates()
        for label in keys.itertuples(index=False, name=None) if files.by else [None]:
            print(f"\n{plan.explain(label)}", file=sys.stderr if is_taken else sys.stdout)
    return 0


def run_on_files(
    function: Callable[..., _Result], options: argparse.Namespace
) -> tuple[Files, _Result, list[str]]:
    """Read the files, and call a function that takes the arguments of `plan_orders`.

    Return them, its result, and the notes on the reading.
    """
    report.check_targets(options)
    with options_as_flags(), collected_warnings() as notes:
        try:
            files = read_files(options)
            given = taken(options, "model", "horizon", "cover", "lead_time", "yearly", *AMOUNTS)
            # The result keeps every note, where its warnings stop after a few.
            with reading(options.file), collected_warnings():
                result = function(rng=options.seed, n_jobs=options.jobs, **files.arguments, **given)
        except InputError as error:
            causes = [str(note) for note in notes if isinstance(note, MisreadingWarning)]
            command = working_command(options) if isinstance(error, MisfitError) else None
            advice = [f"Try: {command}"] if command else []
            raise InputError(" ".join([str(error), *causes, *advice])) from None
    return files, result, [*options.notes, *map(str, notes)]
