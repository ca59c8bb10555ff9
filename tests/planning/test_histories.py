"""The level jumps, drifts and comes back, and old history does not set today's order."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom, poisson

TWO_THIRDS = {"price": 3, "cost": 1}


def weekly(levels):
    return np.repeat(levels, 7)


# Each gives the daily means of some weeks, as multiples of the level that follows them.
PASTS = {
    "nothing": lambda rng, n: np.zeros(7 * n),
    "far less": lambda rng, n: np.full(7 * n, rng.uniform(0.01, 0.2)),
    "far more": lambda rng, n: np.full(7 * n, rng.uniform(5, 100)),
    "spells of zeros": lambda rng, n: weekly(np.repeat(rng.random(n) < 0.6, 3)[:n]),
    "wild weeks": lambda rng, n: weekly(rng.lognormal(0, 1.5, n)),
    "wild days": lambda rng, n: rng.gamma(0.2, 5, 7 * n),
    "a few huge sales": lambda rng, n: np.where(rng.random(7 * n) < 0.03, 100, 1),
    "a long fall": lambda rng, n: np.geomspace(20, 1, 7 * n),
    "a long rise": lambda rng, n: np.geomspace(0.05, 1, 7 * n),
    "other weekdays": lambda rng, n: np.tile(rng.lognormal(0, 0.7, 7), n),
}


def history(past, rng):
    """Return the rows, which end in eight steady weeks, and the best order at that level."""
    level, size = rng.choice([8, 30, 100, 1000]), rng.choice([20, 1000])
    mean = level * np.r_[PASTS[past](rng, rng.integers(2, 60)), np.ones(56 + rng.integers(7))]
    sold = rng.negative_binomial(size, size / (size + mean))
    dates = pd.date_range(end="2024-06-30", periods=sold.size)
    rows = pd.DataFrame({"date": dates, "item": past, "sold": sold, "stock": 1e9})
    return rows, nbinom.ppf([2 / 3, 0.95], size, size / (size + level))
