"""`addinf install`."""

from __future__ import annotations

import argparse
from typing import Any

from addinf_py import r
from addinf_py._errors import collected_warnings
from addinf_py._rcompat.methods import VERSIONS
from addinf_py._text import options_as_flags, printable, tell

HELP: dict[str, Any] = {
    "help": "install addinf-py in R, as the package AddInf",
    "description": "Install addinf-py in R, so that library(AddInf) loads it and your scripts run "
    "unchanged. Run this again after you upgrade addinf-py.",
    "epilog": 'To undo it, in R: remove.packages("AddInf")',
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--library",
        metavar="DIR",
        help="the R library to install in (default: the first that R searches, or your personal "
        "library if that one is read-only)",
    )
    add("--addinf", choices=VERSIONS, default="2022", help="the version of AddInf (default: 2022)")
    add("--replace", action="store_true", help="replace the original AddInf, and keep a copy of it")


def execute(options: argparse.Namespace) -> int:
    with options_as_flags(), collected_warnings() as caught:
        package = r.install(options.library, version=options.addinf, replace=options.replace)
    print(f"Installed the port as AddInf {options.addinf} in {printable(str(package.parent))}.")
    for warning in caught:
        tell("warning", warning)
    return 0
