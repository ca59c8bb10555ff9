"""`addinf run`."""

from __future__ import annotations

import argparse
from typing import Any

from addinf_py import r
from addinf_py._rcompat.methods import VERSIONS

HELP: dict[str, Any] = {
    "help": "run an R script on the port",
    "description": "Run an R script as Rscript would, with the port behind MVAR, MMSE and MMSE2.",
    "epilog": "example: addinf run analysis.R -- data.csv",
}


def add_script_arguments(parser: argparse.ArgumentParser, default_version: str) -> None:
    parser.add_argument("script", metavar="SCRIPT.R")
    parser.add_argument(
        "--addinf", choices=VERSIONS, help=f"the version of AddInf (default {default_version})"
    )
    parser.add_argument("args", nargs="*", metavar="-- ARGS", default=[], help="for the script")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_script_arguments(parser, "2022")


def execute(options: argparse.Namespace) -> int:
    return r.run(options.script, version=options.addinf or "2022", args=options.args)
