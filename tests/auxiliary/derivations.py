"""The equations of the manual, written out one number at a time, and the data for them."""

import numpy as np
import pytest
from scipy import optimize, stats

import addinf_py as ai

has_heavy_tail = pytest.mark.filterwarnings("ignore:A few rows decide")
# Hours between failures of an aircraft's air conditioning (Proschan, 1963).
FAILURES = np.array([3.0, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487])


def normal_scores(n):
    """A sample with no skew and no outlier."""
    return stats.norm.ppf(np.arange(0.5, n) / n)


def resampled_rows(n_rows, n_resamples=2000, **scheme):
    """The rows that `combine` draws with rng=1, a line per resample."""
    seen = []

    def spy(rows):
        seen.append(rows.astype(int))
        return rows[0]

    ai.combine(np.arange(n_rows), spy, n_resamples=n_resamples, rng=1, **scheme)
    return np.array(seen[1:])


def margins(result, level=0.95):
    low, high = result.confidence_interval(level)
    return np.array([result.estimate - low, high - result.estimate])


def cost_of_weights(n, fitted):
    freedom = n - 1 - fitted
    return (n - 1) / freedom * (1 + fitted / (freedom - 1))


def student(n, fitted=0, level=0.95):
    """The margin on normal data, in bootstrap standard errors with the weights taken as known."""
    t = stats.t.ppf((1 + level) / 2, n - 1 - fitted)
    return t * np.sqrt(n / (n - 1) * cost_of_weights(n, fitted))


class OneFlaggedSource:
    """The law of equation (9)'s estimate less the plain one, by quadrature over the gap."""

    def __init__(self, joint, variance, gap, n):
        (self.plain, self.cross), (_, own) = joint
        self.gap, self.gap_variance, self.n = gap, own + variance, n
        self.fitted = own / (self.gap_variance + gap**2)
        self.residual = self.plain - self.cross**2 / self.gap_variance
        self.z = np.linspace(-8, 8, 1601)
        self.mass = stats.norm.pdf(self.z) / stats.norm.pdf(self.z).sum()

    def shift(self, gap):
        return -self.cross * gap / (self.gap_variance + gap**2)

    def given_the_gap(self, scale):
        noise = scale * self.z * np.sqrt(self.gap_variance)
        return self.cross / self.gap_variance * noise + self.shift(self.gap + noise)

    def variance(self):
        means = self.given_the_gap(1)
        return self.residual + self.mass @ (means - self.mass @ means) ** 2

    def limits(self, level=0.95, widening=(1, 1)):
        found = []
        for p, factor in zip([(1 - level) / 2, (1 + level) / 2], widening, strict=True):
            scale = factor * student(self.n, self.fitted, level) / abs(stats.norm.ppf(p))
            law = stats.norm(self.given_the_gap(scale), scale * np.sqrt(self.residual))
            far = 50 * np.sqrt(self.plain)
            found.append(
                optimize.brentq(lambda x, law=law, p=p: self.mass @ law.cdf(x) - p, -far, far)
            )
        return np.array(found)
