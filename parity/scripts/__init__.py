"""Whole R scripts. Beside each lie the original's answers, and what it prints under Rscript."""

from __future__ import annotations

import os
import re
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import addinf_py as ai
from addinf_py._files import write_atomically
from addinf_py.r._rscript import find_program, require_program
from parity import bridge
from parity.case import relative_error
from parity.check import Verdict
from parity.references import ADDINF, Reference

FOLDER = Path(__file__).parent
_NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[+-]\d+)?)")


@dataclass(frozen=True)
class Script:
    stem: str
    version: str = "2022"
    args: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return f"script: {self.stem}.R"

    @property
    def reference(self) -> Reference:
        return ADDINF[self.version]

    def file(self, suffix: str) -> Path:
        return FOLDER / f"{self.stem}.{suffix}"

    def printed_by_the_original(self) -> str:
        library = os.environ[str(self.reference.library_variable)]
        command = [require_program("Rscript"), str(self.file("R")), *self.args]
        return subprocess.check_output(command, env={**os.environ, "R_LIBS": library}, text=True)

    def checked(self, live: bool) -> Verdict:
        if find_program("Rscript") is None:
            return Verdict("not run", notes=("R is not installed",))
        against = None if live else self.file("json")
        result = ai.r.check(self.file("R"), version=self.version, against=against, args=self.args)
        error = max((d.error for call in result.calls for d in call.differences), default=0.0)
        return Verdict("live" if live else "recorded", error, () if result.ok else (repr(result),))


def record(scripts: Sequence[Script]) -> int:
    """Returns how many could be recorded."""
    live = [script for script in scripts if not bridge.why_not_live(script.reference)]
    for script in live:
        path, recording = script.file("R"), script.file("json")
        ai.r.check(path, version=script.version, record=recording, args=script.args)
        write_atomically(script.file("out"), script.printed_by_the_original())
    return len(live)


def printed_error(actual: str, expected: str) -> float:
    """The largest relative error among the numbers; infinite if the words differ."""
    ours, theirs = _NUMBER.split(actual), _NUMBER.split(expected)
    if [text.split() for text in ours[::2]] != [text.split() for text in theirs[::2]]:
        return float("inf")
    return relative_error(ours[1::2], theirs[1::2])


ALL = [
    Script("regression"),
    Script("logistic"),
    Script("survival", "2019"),
    Script("missing"),
    Script("loop", args=("3", "two words")),
    Script("four_sources"),
    Script("imputation"),
    Script("calling", "2019"),
    Script("other_generator"),
]
