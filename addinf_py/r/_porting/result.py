"""What `port` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from addinf_py._text import printable


@dataclass(frozen=True, repr=False)
class Ported:
    """The result of `port`: its files, and their test. Print it to see what was left out.

    Attributes
    ----------
    ok : bool
        Whether the test that was written passes.
    module, test, data : pathlib.Path
        The module with the calls, its test, and the folder with the data and R's results.
    needs_r : list of bool
        For each call, whether one of its statistics stays in R.
    failures : dict
        The message of each call whose test fails, by the call's number.
    notes : list of str
        Which calls were left out, and why each statistic that stays in R does so.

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
            f"{self.data} holds your data, row for row, so take care when you share it.",
        ]
        for number, message in self.failures.items():
            first, *rest = message.split("\n")
            lines += [f"Call {number} FAILS: {first}", *(f"  {line}" for line in rest)]
        verdict = "passes" if self.ok else f"FAILS in {len(self.failures)} call(s)"
        lines.append(f"{self.test} {verdict}, against {self.origin}.")
        return "\n".join(map(printable, lines))
