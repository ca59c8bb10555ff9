"""The random stream against base R."""

from __future__ import annotations

import addinf_py as ai
from parity.case import Case, Outputs, r_literal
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

_WEIGHTS = {
    "equal weights": [1.0] * 7,
    "ties and a zero": [2, 1, 2, 3, 1, 1, 0, 3, 2],
    "150 weights": [(7 * i) % 11 for i in range(150)],
    "500 weights, by aliases": [(7 * i) % 11 for i in range(500)],
}


def _weighted_case(name: str, kind: str) -> Case:
    weights, sd = _WEIGHTS[name], [1, 0, 2.5]

    def python() -> Outputs:
        stream, n = ai.RStream(11, kind), len(weights)
        return {
            "with": stream.sample(n, 40, prob=weights) + 1,
            "without": stream.sample(n, 6, replace=False, prob=weights) + 1,
            "permutation": stream.sample(n, n, replace=False)[-7:] + 1,
            "of_many": stream.sample(2 * 10**7, 5, replace=False) + 1,
            "rnorm": stream.rnorm(3, mean=50, sd=sd),
            "state": stream.random_seed[[0, 1, 2, 625]],
        }

    code = f"""
        set.seed(11, sample.kind = "{kind}"); p <- {r_literal(weights)}; n <- length(p)
        list(with = sample(n, 40, TRUE, p), without = sample(n, 6, FALSE, p),
             permutation = tail(sample(n), 7), of_many = sample(2e7, 5),
             rnorm = rnorm(3, 50, {r_literal(sd)}), state = .Random.seed[c(1, 2, 3, 626)])
    """
    return Case(f"stream: {kind}, {name}", BASE_R, code, python, tolerance=1e-14)


CASES = [_weighted_case(name, kind) for name in _WEIGHTS for kind in ("Rejection", "Rounding")] + [
    stream_case(seed, kind, n)
    for kind in ("Rejection", "Rounding")
    for seed, n in zip(_SEEDS, _SIZES, strict=True)
]
