"""Try generated formulas live against R, and count how many are refused."""

from __future__ import annotations

import argparse
import sys
from collections import Counter

import numpy as np
from hypothesis import HealthCheck, Phase, given, seed, settings

import addinf_py as ai
from parity.formulas import record
from parity.formulas.example import Example, difference
from parity.formulas.grammar import examples

# Keeps the recording small.
_MAX_RECORDED_COLUMNS = 16


def generated(count: int, start: int) -> list[Example]:
    found: list[Example] = []

    @seed(start)
    @settings(
        max_examples=count,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(examples())
    def collect(example: Example) -> None:
        found.append(example)

    collect()
    return list({example.formula: example for example in found}.values())


def verdict(example: Example) -> str:
    in_r = example.in_r()
    try:
        problem = difference(example.by_port(), in_r)
    except ai.InputError as error:
        if in_r is None or not in_r.columns.size or not np.isfinite(in_r.columns).all():
            return "refused, and R cannot fit it either"
        print(f"refused: {error}")
        return "refused, though R takes it"
    if problem:
        print(f"ANOTHER MODEL: {example}: {problem}")
    return "another model" if problem else "R's model"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m parity.formulas", description=__doc__)
    parser.add_argument("count", type=int, help="how many to generate; repeats are tried once")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--record", action="store_true", help="keep R's answers for the tests")
    options = parser.parse_args()
    chosen = generated(options.count, options.seed)
    if options.record:
        record([x for x in chosen if len(getattr(x.in_r(), "names", ())) <= _MAX_RECORDED_COLUMNS])
    verdicts = Counter(map(verdict, chosen))
    for name, count in verdicts.most_common():
        print(f"{count:>6}  {count / len(chosen):6.1%}  {name}")
    return int("another model" in verdicts)


if __name__ == "__main__":
    sys.exit(main())
