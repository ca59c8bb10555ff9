"""What `port` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from addinf_py._text import printable


@dataclass(frozen=True, repr=False)
class Ported:
    """What `port` returns. Printed, it says what was written, and what was left out.

    Attributes
    ----------
    ok : bool
        Whether the test that was written passes.
    module, test, data : pathlib.Path
        The calls, their test, and the folder with their data and R's answers.
    needs_r : list of bool
        For each call, whether one of its statistics stays in R.
    failures : dict
        The message for each call that fails, by its number.
    notes : list of str

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.r.port("examples/trial.R", "ported").needs_r  # doctest: +SKIP
    [False]
    """

    module: Path
    test: Path
    data: Path
    needs_r: Sequence[bool]
    failures: Mapping[int, str]
    notes: Sequence[str]
    origin: str
    """Whose answers the test holds the calls to."""

    @property
    def ok(self) -> bool:
        return not self.failures

    def __repr__(self) -> str:
        count, in_r = len(self.needs_r), sum(self.needs_r)
        where = f"{in_r} of them with statistics in R" if in_r else "all in Python"
        lines = [
            f"Wrote {count} call(s) to {self.module}, {where}.",
            *self.notes,
            "Only the calls are ported, not the code around them.",
            f"{self.data} holds your data, row for row. Share it only where the data may go.",
        ]
        for number, message in self.failures.items():
            first, *rest = message.split("\n")
            lines += [f"Call {number} FAILS: {first}", *(f"  {line}" for line in rest)]
        verdict = "passes" if self.ok else f"FAILS in {len(self.failures)} call(s)"
        lines.append(f"{self.test} {verdict}, against {self.origin}.")
        return "\n".join(map(printable, lines))
