"""Print every case with its reference and its largest relative error."""

from __future__ import annotations

import argparse
import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence

from parity import bridge, check, recordings, scripts
from parity.case import Case
from parity.cases import all_cases


def _record(cases: Sequence[Case], keep_others: bool) -> int:
    """Returns how many cases were recorded."""
    count = 0
    for reference in dict.fromkeys(case.reference for case in cases):
        if reason := bridge.why_not_live(reference):
            print(f"{reference.name}: not recorded, because {reason}")
        else:
            chosen = [case for case in cases if case.reference == reference]
            recordings.record(reference, chosen, keep_others=keep_others)
            print(f"{reference.name}: recorded {len(chosen)} case(s)")
            count += len(chosen)
    return count


def _verdicts(case: Case | scripts.Script) -> Iterator[tuple[str, check.Verdict]]:
    if isinstance(case, scripts.Script):
        yield case.reference.name, case.checked(live=not bridge.why_not_live(case.reference))
        return
    verdict = check.live(case)
    yield case.reference.name, check.recorded(case) if verdict.how == "not run" else verdict
    if case.published:
        yield "the paper", check.published(case)


def main(arguments: Sequence[str] | None = None) -> int:
    """0 if all agrees, 1 on a mismatch, 2 if nothing could be compared or recorded."""
    parser = argparse.ArgumentParser(prog="python -m parity", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only names that contain this")
    parser.add_argument("--record", action="store_true", help="first record those that run live")
    options = parser.parse_args(arguments)
    cases = [case for case in all_cases() if options.pattern in case.name]
    chosen_scripts = [script for script in scripts.ALL if options.pattern in script.name]
    if not cases and not chosen_scripts:
        parser.error(f"no case has {options.pattern!r} in its name")
    n_recorded = 0
    if options.record:
        n_recorded = _record(cases, bool(options.pattern)) + scripts.record(chosen_scripts)

    width = max(len(case.name) for case in [*cases, *chosen_scripts])
    print(f"{'case':<{width}}  {'reference':<12}  {'ran':<9}  {'error':>7}")
    ran: Counter[str] = Counter()
    mismatches = 0
    for case in [*cases, *chosen_scripts]:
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
    if mismatches:
        return 1
    compared = ran.total() > ran["not run"]
    if compared and (n_recorded or not options.record):
        return 0
    print(f"Nothing could be {'recorded' if compared else 'compared'}.")
    return 2


if __name__ == "__main__":
    sys.exit(main())
