"""Runs a ported test file in a fresh Python, which need not have pytest.

Arguments: that file, and one to which the failures are written, as JSON.
"""

from __future__ import annotations

import json
import runpy
import sys
from pathlib import Path


def failures_of(test_file: str) -> dict[str, str]:
    """The message of each test that fails."""
    failures = {}
    for name, test in runpy.run_path(test_file).items():
        if name.startswith("test_"):
            try:
                test()
            except Exception as error:
                failures[name] = str(error)
    return failures


def main() -> None:
    Path(sys.argv[2]).write_text(json.dumps(failures_of(sys.argv[1])))
