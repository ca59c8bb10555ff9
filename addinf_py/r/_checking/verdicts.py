"""Judging each call of a script, and the script as a whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from addinf_py._text import aligned, printable
from addinf_py.r._answering.departures import Departure
from addinf_py.r._fast.reading import Handling
from addinf_py.testing._comparison import TOLERANCE, Difference, differences
from addinf_py.testing._recording import Call, Outcome

AGREES, MISMATCH, DEPARTURE, NOT_COMPARED = "agrees", "MISMATCH", "known departure", "not compared"
_CALLS_BY_VERDICT = {
    MISMATCH: "that do not match",
    DEPARTURE: "with a known departure",
    AGREES: "that agree",
    NOT_COMPARED: "that were not compared",
}
_VALUES_SHOWN, _WARNINGS_SHOWN = 9, 5


@dataclass(frozen=True)
class Verdict:
    call: Call
    word: str
    differences: Sequence[Difference] = ()
    notes: Sequence[str] = ()
    statistics: Sequence[Handling] = ()

    def handlings(self) -> list[str]:
        """A line per statistic: whether the port took it over, or why not."""
        return [f"{each.label}: {_in_words(each)}" for each in self.statistics]

    def rows(self, limit: int) -> list[tuple[str, str, str, float]]:
        return [row for difference in self.differences for row in difference.rows(limit)]


def _in_words(handling: Handling) -> str:
    if handling.reason is not None:
        return f"left to R, because {handling.reason}"
    if handling.resamples_in_r:
        return f"taken over; R evaluated {handling.resamples_in_r:,} of the resamples"
    return "taken over"


def judge(
    port: Call, original: Call | None, departures: Sequence[Departure], *, is_live: bool = True
) -> Verdict:
    named = [departure.value for departure in departures]
    if original is None:
        if Departure.REMOVED in departures:
            return Verdict(port, DEPARTURE, notes=named)
        return Verdict(port, MISMATCH, notes=["The recording has no such call. Record it again."])
    ours, theirs = port.outcome, original.outcome
    failures = [
        f"{side} failed: {outcome.error}"
        for side, outcome in (("The original", theirs), ("The port", ours))
        if outcome.error is not None
    ]
    if len(failures) == 2:
        return Verdict(port, NOT_COMPARED, notes=failures)
    found = differences(
        *({key: entry.values for key, entry in side.entries.items()} for side in (ours, theirs))
    )
    problems = failures or _other_problems(ours, theirs)
    warned = _warnings_in_words(ours, theirs)
    if not failures and not _warn_alike(ours, theirs, is_live):
        problems += ["The two give different warnings.", *warned]
    if port.start_state != original.start_state:
        problems = [
            "The recorded call started from other random numbers, after "
            f"{original.seed}. Call set.seed in the script, and record it again."
        ]
        return Verdict(port, MISMATCH, found, [*problems, *named])
    if not problems and all(difference.error <= TOLERANCE for difference in found):
        return Verdict(port, AGREES, found, warned)
    return Verdict(port, DEPARTURE if departures else MISMATCH, found, [*problems, *named])


def _warn_alike(ours: Outcome, theirs: Outcome, is_live: bool) -> bool:
    """A recording may be from another R or another language, so only its counts must hold."""
    if ours.warnings is None or theirs.warnings is None:
        return True
    if is_live:
        return list(ours.warnings.items()) == list(theirs.warnings.items())
    return list(ours.warnings.values()) == list(theirs.warnings.values())


def _warnings_in_words(ours: Outcome, theirs: Outcome) -> list[str]:
    if ours.warnings == theirs.warnings or theirs.warnings is None:
        sides = {"The port warns" if theirs.warnings is None else "Both warn": ours}
    else:
        sides = {"The original warns": theirs, "The port warns": ours}
    return [
        f"{who} {count:,} time(s): {text}"
        for who, outcome in sides.items()
        for text, count in list((outcome.warnings or {}).items())[:_WARNINGS_SHOWN]
    ]


def _other_problems(ours: Outcome, theirs: Outcome) -> list[str]:
    """What a script could notice, beyond the values."""
    if list(ours.entries) != list(theirs.entries):
        return [f"The original returns {list(theirs.entries)}, the port {list(ours.entries)}."]
    problems = [
        f"{key} has the shape {its.values.shape} and the names {its.names} in the original, but "
        f"{own.values.shape} and {own.names} in the port."
        for (key, own), its in zip(ours.entries.items(), theirs.entries.values(), strict=True)
        if (own.values.shape, own.names) != (its.values.shape, its.names)
    ]
    if ours.end_state != theirs.end_state:
        problems.append("The two leave .Random.seed at different states.")
    return problems


@dataclass(frozen=True, repr=False)
class Check:
    """The result of `check`: a verdict on each call. Print it to see both values of every call.

    Attributes
    ----------
    ok : bool
        Whether at least one call was compared, and everything that was compared agrees.
    exit_code : int
        The exit code of ``addinf check``. It is 0 if `ok`. It is 1 if the two differ, even by a
        known departure. It is 2 if nothing could be compared, or if the script failed or loaded
        another AddInf.
    verdicts : list of str
        For each call: "agrees", "MISMATCH", "known departure" or "not compared".
    taken_over : list of list of bool
        For each call, whether addinf-py computed each statistic instead of R. ``theta.f`` comes
        first, and then the sources' functions.
    conclusion : str
        The outcome in a sentence or two, as in the last line that is printed.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.r.check("examples/trial.R", against="examples/trial.json").verdicts  # doctest: +SKIP
    ['agrees']
    """

    facts: dict[str, str]
    """The script, and the versions on both sides."""
    calls: Sequence[Verdict]
    script_exit_code: int
    notes: Sequence[str] = field(default_factory=list)
    was_displaced: bool = False
    """The script loaded another AddInf, so that calls went uncounted."""

    @property
    def taken_over(self) -> list[list[bool]]:
        return [[each.reason is None for each in call.statistics] for call in self.calls]

    @property
    def verdicts(self) -> list[str]:
        return [call.word for call in self.calls]

    @property
    def ok(self) -> bool:
        return self.exit_code == 0

    @property
    def exit_code(self) -> int:
        if MISMATCH in self.verdicts:
            return 1
        is_whole = not self.script_exit_code and not self.was_displaced
        if not is_whole or not any(call.differences for call in self.calls):
            return 2
        return int(DEPARTURE in self.verdicts)

    @property
    def conclusion(self) -> str:
        counts = [
            f"Calls {such}: {self.verdicts.count(word)}."
            for word, such in _CALLS_BY_VERDICT.items()
            if word in self.verdicts
        ]
        tally = " ".join(counts) or "There was no call."
        if self.script_exit_code:
            return f"The script failed with exit code {self.script_exit_code}. {tally}"
        if self.was_displaced:
            return f"Not every call reached the port. {tally}"
        if self.ok:
            largest = max(found.error for call in self.calls for found in call.differences)
            return f"The port agrees with the original; the largest error is {largest:.0e}. {tally}"
        if self.exit_code == 2:
            return f"Nothing could be compared. {tally}"
        return f"The port and the original differ. {tally}"

    def __repr__(self) -> str:
        lines = aligned(list(self.facts.items()), left=(0, 1))
        for number, verdict in enumerate(self.calls):
            lines += ["", f"Call {number}: {verdict.word}"]
            details = [printable(verdict.call.code), f"after {printable(verdict.call.seed)}"]
            details += map(printable, verdict.handlings())
            if rows := [(*row[:3], f"{row[3]:.0e}") for row in verdict.rows(_VALUES_SHOWN)]:
                details += aligned([("", "original", "port", "error"), *rows])
            lines += [f"  {line}" for line in [*details, *map(printable, verdict.notes)]]
        return "\n".join([*lines, "", *map(printable, self.notes), self.conclusion])
