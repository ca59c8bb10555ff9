"""`addinf run`."""

from __future__ import annotations

import argparse
import gc
from typing import Any

from addinf_py import r
from addinf_py._rcompat.methods import VERSIONS
from addinf_py.r._running.session import R_OPTIONS

HELP: dict[str, Any] = {
    "help": "run an R script with addinf-py in place of AddInf",
    "description": "Run an R script as Rscript would, with addinf-py in place of the package "
    "AddInf. This installs nothing in your R libraries.",
    "epilog": "example: addinf run analysis.R -- data.csv",
}


def add_script_arguments(parser: argparse.ArgumentParser, default_version: str) -> None:
    parser.add_argument("script", metavar="SCRIPT.R", help="an R script, or an .Rmd or .Rnw file")
    parser.add_argument(
        "--addinf", choices=VERSIONS, help=f"the version of AddInf (default: {default_version})"
    )
    for name in R_OPTIONS:
        parser.add_argument(
            name,
            action="append_const",
            const=name,
            dest="r_options",
            default=[],
            help="passed on to Rscript",
        )
    parser.add_argument(
        "args", nargs="*", metavar="-- ARGS", default=[], help="the script's own arguments"
    )


def add_plain(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plain",
        action="store_true",
        help="turn the fast path off, so that R evaluates every statistic",
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_script_arguments(parser, "2022")
    add_plain(parser)
    parser.add_argument(
        "--jobs",
        type=int,
        metavar="N",
        help="use N cores for the statistics that R evaluates (no effect on Windows)",
    )


def execute(options: argparse.Namespace) -> int:
    # Otherwise Python searches all that it has imported for garbage, in the run and again at exit.
    gc.freeze()
    return r.run(
        options.script,
        version=options.addinf or "2022",
        args=options.args,
        plain=options.plain,
        jobs=options.jobs,
        r_options=options.r_options,
    )
