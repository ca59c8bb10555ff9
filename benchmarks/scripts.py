"""`addinf run` against `Rscript` with the original."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import Figure, ms
from parity import bridge
from parity.references import ADDINF

# The script times its own call, which leaves out the start-up.
_SCRIPT = """library(AddInf)
set.seed(1)
d <- data.frame(arm = rep(0:1, 50), age = rnorm(100), y = rnorm(100))
info <- data.frame(Means = 0, Vars = 0.01)
info$Functions <- list(function(d) mean(d$y))
time <- system.time(res <- MVAR(d, function(d) coef(lm(y ~ arm + age, d))[2], info, 2000))
cat(sprintf("%.17g", c(res$Theta.Est, time[["elapsed"]])))
"""


def script() -> Iterator[Figure]:
    label = "addinf run with an lm statistic: our time over the original's"
    if reason := bridge.why_not_live(ADDINF["2022"]):
        yield Figure(label, None, reason)
        return
    variables = {**os.environ, "R_LIBS": os.environ["ADDINF_2022_LIB"]}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "lm.R")).write_text(_SCRIPT)
        commands = [sys.executable, "-m", "addinf_py", "run", path], ["Rscript", path]
        runs = [
            [subprocess.check_output(command, env=variables).split() for command in commands]
            for _ in range(5)
        ]
    values, times = np.array(runs, float).T
    np.testing.assert_allclose(*values, rtol=1e-9)
    ours, theirs = times.min(axis=1)
    yield Figure(label, ours / theirs, ms(ours, theirs), at_most=1.3)


PARTS = (script,)
