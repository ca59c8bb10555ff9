"""Print every case with its reference and its largest relative error."""

from __future__ import annotations

import argparse
import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence

from parity import bridge, check, recordings
from parity.case import Case
from parity.cases import all_cases


def _record(cases: Sequence[Case]) -> None:
    for reference in dict.fromkeys(case.reference for case in cases):
        if reason := bridge.why_not_live(reference):
            print(f"{reference.name}: not recorded, because {reason}")
        else:
            recordings.record(reference, [case for case in cases if case.reference == reference])
            print(f"{reference.name}: recorded")


def _verdicts(case: Case) -> Iterator[tuple[str, check.Verdict]]:
    verdict = check.live(case)
    yield case.reference.name, check.recorded(case) if verdict.how == "not run" else verdict
    if case.published:
        yield "the paper", check.published(case)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m parity", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only names that contain this")
    parser.add_argument("--record", action="store_true", help="first record all that runs live")
    options = parser.parse_args(arguments)
    if options.record:
        _record(all_cases())
    cases = [case for case in all_cases() if options.pattern in case.name]
    if not cases:
        parser.error(f"no case has {options.pattern!r} in its name")

    width = max(len(case.name) for case in cases)
    print(f"{'case':<{width}}  {'reference':<12}  {'ran':<9}  {'error':>7}")
    ran: Counter[str] = Counter()
    mismatches = 0
    for case in cases:
        for reference, verdict in _verdicts(case):
            error = "-" if math.isnan(verdict.error) else f"{verdict.error:.1e}"
            outcome = "skipped" if verdict.how == "not run" else "ok"
            outcome = "MISMATCH" if verdict.problems else outcome
            print(f"{case.name:<{width}}  {reference:<12}  {verdict.how:<9}  {error:>7}  {outcome}")
            for line in verdict.notes + verdict.problems:
                print(f"    {line}")
            ran[verdict.how] += 1
            mismatches += bool(verdict.problems)
    counts = ", ".join(f"{ran[how]} {how}" for how in ("live", "recorded", "published", "not run"))
    print(f"\n{counts}; {mismatches} mismatched")
    return 1 if mismatches else 0


if __name__ == "__main__":
    sys.exit(main())
