"""`MVAR` on a log hazard ratio, against the same loop in R, and its memory."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

import addinf_py as ai
from benchmarks.peers import time_in_r
from benchmarks.survival_accuracy import ADJUSTED, UNADJUSTED, patients
from benchmarks.timing import Figure, best_times, peak_megabytes, speedup
from parity import bridge
from parity.case import r_literal
from parity.references import SURVIVAL

_ROWS, _RESAMPLES = 400, 2000
_LARGE_TRIAL = """
import numpy as np, addinf_py as ai
from benchmarks.survival_accuracy import ADJUSTED, patients
ai.combine(patients(np.random.default_rng(0), 20_000), ADJUSTED, n_resamples={}, rng=1)
"""


def cox() -> Iterator[Figure]:
    label = f"MVAR with Cox, {_ROWS} rows x {_RESAMPLES:,}"
    if reason := bridge.why_not_live(SURVIVAL):
        yield Figure(label, None, reason)
        return
    data = patients(np.random.default_rng(0), _ROWS)
    info = {"Means": [-0.4], "Vars": [0.01], "Functions": [UNADJUSTED]}
    ours = partial(ai.MVAR, data, ADJUSTED, info, _RESAMPLES, rng=1)
    setup = f"""dd <- {r_literal(data)}
        both <- function(d) sapply(c({ADJUSTED.formula}, {UNADJUSTED.formula}),
                                   function(formula) coef(coxph(formula, d))[1])"""
    work = f"""set.seed(1, sample.kind = "Rejection"); on_data <- both(dd)
        K <- var(t(replicate({_RESAMPLES}, both(dd[sample({_ROWS}, replace = TRUE), ]))))
        on_data[1] - K[1, 2] / (K[2, 2] + 0.01) * (on_data[2] + 0.4)"""
    value, in_r = time_in_r(SURVIVAL, setup, work)
    np.testing.assert_allclose(ours().Theta_Est, value, rtol=1e-9)
    yield speedup(label, *best_times(ours), {"R": in_r}, 20)


def cox_memory() -> Iterator[Figure]:
    few = peak_megabytes("Peak MB with Cox, 20,000 rows x 100", _LARGE_TRIAL.format(100), 300)
    yield few
    # A float for every row of every resample would add 320 MB.
    yield peak_megabytes("  x 2,000", _LARGE_TRIAL.format(2000), 1.1 * (few.value or 0))


PARTS = (cox, cox_memory)
