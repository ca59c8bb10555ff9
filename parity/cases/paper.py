"""The five printed runs of Tarima and Zenkova, all from one stream with seed 123."""

from __future__ import annotations

from dataclasses import replace

import addinf_py as ai
from parity import twins
from parity.analysis import Analysis, Info


def paper_run(call: int, function: str, mean: float, weeks: int) -> Analysis:
    return Analysis(
        function,
        ai.datasets.weekly_sales(),
        twins.normal_quantile("A", 0.2326),
        [
            Info(twins.mean("B"), mean, 1912.8 / weeks, bias=1),
            Info(twins.median("B"), 100, 3227.319 / 260, bias=0),
        ],
        version="2019",
        seed=123,
        sample_kind="Rounding",
        # 10,000 resampled medians come first, and calls 5 to 7 are not printed.
        skipped_resamples=10_000 + 5000 * (call - 1),
        options={"nboots": 5000, "eig_cutoff": 1},
    )


_KEYS = ("Theta.Est", "Theta.Est.Var", "Theta.Hat", "Theta.Hat.Var")
_RUNS = {
    (1, "MVAR", 115.3846, 260): ("3072.728", "904.6197", "3118.14", "1060.981"),
    (2, "MVAR", 115.3846, 2600): ("2962.054", "629.5974", "3118.14", "998.8053"),
    (3, "MVAR", 100000 / 260, 2600): ("6238.16", "635.5988", "3118.14", "1002.272"),
    (4, "MMSE", 100000 / 260, 2600): ("3110.567", "976.0103", "3118.14", "1045.683"),
    # The text says 130, but only 128 gives the printed output.
    (8, "MMSE", 128, 2600): ("3114.023", "647.4465", "3118.14", "1002.441"),
}

CASES = [
    paper_run(*run).case(f"paper call {run[0]}", dict(zip(_KEYS, printed, strict=True)))
    for run, printed in _RUNS.items()
] + [
    replace(
        paper_run(*run), version="2022", options={"nboots": 5000, "eig_cutoff": 1, **extra}
    ).case(f"paper call {run[0]}, today's version")
    for run in _RUNS
    for extra in [{"nsims": 50} if run[1] == "MMSE" else {}]
]
