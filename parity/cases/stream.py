"""The random stream against base R."""

from __future__ import annotations

import addinf_py as ai
from parity.case import Case, Outputs
from parity.references import BASE_R


def stream_case(seed: int, kind: str, n: int) -> Case:
    """Draws of each kind in turn, so that a word too many in one shows in the next."""

    def python() -> Outputs:
        stream = ai.RStream(seed, kind)
        sample = stream.sample(n, 2000) + 1
        return {
            "sample": sample[[*range(10), *range(-10, 0)]],
            "sum": sample.sum(),
            "runif": stream.runif(5),
            "rnorm": stream.rnorm(10),
            "after": stream.runif(1),
        }

    code = f"""
        set.seed({seed}, sample.kind = "{kind}")
        s <- as.numeric(sample({n}, 2000, replace = TRUE))
        list(sample = c(head(s, 10), tail(s, 10)), sum = sum(s), runif = runif(5),
             rnorm = rnorm(10), after = runif(1))
    """
    return Case(f"stream: {kind}, n = {n}, seed {seed}", BASE_R, code, python, tolerance=1e-14)


_SIZES = [1, 2, 36, *(2**bits + step for bits in (15, 16) for step in (-1, 0, 1)), 10**6, 2**31 - 1]
_SEEDS = [0, 1, 123, -1, 42, 2**31 - 1, -(2**31 - 1), 2022, 7, 99999, 5]

CASES = [
    stream_case(seed, kind, n)
    for kind in ("Rejection", "Rounding")
    for seed, n in zip(_SEEDS, _SIZES, strict=True)
]
