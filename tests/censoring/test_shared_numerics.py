"""The tail and the Newton ascent that `unconstrain` and the pooled model share."""

import numpy as np
import pytest
from scipy import special, stats

from addinf_py._censoring.families.counts import negative_binomial_log_tail
from addinf_py._censoring.newton import ascend, uphill_step


@pytest.mark.parametrize(
    ("limit", "mean", "size"),
    [
        (0, 5, 2),
        (1, 5, 2),
        (12, 5, 2),
        (40, 3000, 0.1),
        # From here on the tail is too small for a float.
        (400, 2, 10_000),
        (3000, 5, 2),
        (9000, 1, 0.1),
        (72_646, 260, 21.05),
        (531_803, 135_738, 1394.1),
    ],
)
def test_the_negative_binomial_tail_is_the_sum_of_its_probabilities(limit, mean, size):
    counts = limit + np.arange(100 + 40 * (1 + mean / size))
    expected = special.logsumexp(stats.nbinom.logpmf(counts, size, size / (size + mean)))
    found = negative_binomial_log_tail(np.array([limit], float), mean, size)
    assert found == pytest.approx([expected], rel=1e-10, abs=1e-10)


def test_each_problem_ends_by_itself():
    """-log cosh(x - peak), on which full Newton steps diverge from more than 1.09 away."""
    peaks = np.array([0.0, 3.0, np.nan])

    def objective(theta, rows):
        return -np.log(np.cosh(theta[:, 0] - peaks[rows]))

    def newton_step(theta, rows):
        gap = theta - peaks[rows, None]
        return -np.tanh(gap), uphill_step(-np.tanh(gap), -(np.cosh(gap)[:, :, None] ** -2))

    found = ascend(objective, newton_step, np.zeros((3, 1)), max_iter=50, max_step=np.inf)
    assert found.theta[:2, 0] == pytest.approx([0, 3], abs=1e-10)
    assert found.converged.tolist() == [True, True, False]
    assert found.n_iter[[0, 2]].tolist() == [1, 0]
