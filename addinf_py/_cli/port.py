"""`addinf port`."""

from __future__ import annotations

import argparse
from typing import Any

from addinf_py import r
from addinf_py._cli.run import add_script_arguments
from addinf_py._text import options_as_flags

HELP: dict[str, Any] = {
    "help": "translate an R script's calls of AddInf into Python, with a test",
    "description": "Run an R script, and write each of its calls of AddInf as Python, with the "
    "data and a test against R's result. The code around the calls is not translated. The exit "
    "code is 0 if the test passes, 1 if it fails, and 2 if nothing was written.",
    "epilog": "example: addinf port analysis.R --out ported",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_script_arguments(parser, "that of the original, or 2022")
    add = parser.add_argument
    add(
        "--out", metavar="DIR", required=True, help="the folder to write to; it will hold your data"
    )
    add("--library", metavar="DIR", help="the R library that holds the original")
    add(
        "--repeats",
        metavar="N",
        type=int,
        default=3,
        help="how many calls to keep from a loop (default: 3)",
    )
    add(
        "--replace",
        action="store_true",
        help="overwrite the files that were written for this script before",
    )


def execute(options: argparse.Namespace) -> int:
    with options_as_flags():
        result = r.port(
            options.script,
            options.out,
            version=options.addinf,
            library=options.library,
            repeats=options.repeats,
            replace=options.replace,
            args=options.args,
            r_options=options.r_options,
        )
    print(result)
    return 0 if result.ok else 1
