"""`addinf check`."""

from __future__ import annotations

import argparse
from typing import Any

from addinf_py import r
from addinf_py._cli.run import add_plain, add_script_arguments

HELP: dict[str, Any] = {
    "help": "compare addinf-py with the original AddInf on an R script",
    "description": "Run each call of AddInf in an R script twice, in the original package and in "
    "addinf-py (the port), with the same random numbers. The exit code is 0 if the two agree, 1 if "
    "they differ, and 2 if nothing could be compared.",
    "epilog": "example: addinf check analysis.R --record analysis.json --report analysis.html",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_script_arguments(parser, "that of the original or the recording")
    add_plain(parser)
    add = parser.add_argument
    add("--library", metavar="DIR", help="the R library that holds the original")
    add("--record", metavar="FILE", help="save the original's results, as a JSON recording")
    add("--against", metavar="FILE", help="compare with a recording instead of the original")
    add("--report", metavar="FILE.html", help="write the comparison as an HTML page")


def execute(options: argparse.Namespace) -> int:
    result = r.check(
        options.script,
        version=options.addinf,
        library=options.library,
        record=options.record,
        against=options.against,
        report=options.report,
        args=options.args,
        plain=options.plain,
        r_options=options.r_options,
    )
    print(result)
    return result.exit_code
