"""The Poisson and negative binomial families. A limit c stands for "c or more" here."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from scipy.special import betainc, gammainc, gammaincc, hyp1f1, xlog1py, xlogy

from addinf_py._censoring.families.base import (
    DIFFERENCE_STEP,
    FRACTION_TERMS,
    NumericalFamily,
    log_tail,
    stirling_error,
)
from addinf_py._censoring.newton import Maximum
from addinf_py._censoring.product_limit import TIE_TOLERANCE
from addinf_py._censoring.sample import Sample
from addinf_py._inputs import Flags, Floats

# With variance / mean closer to 1 than this, the fit is Poisson for every practical purpose.
_LEAST_OVERDISPERSION = 1e-4
# Stands in for the Poisson limit itself, where the size is infinite.
_NEXT_TO_POISSON = _LEAST_OVERDISPERSION / 10
_LARGEST_EXACT_COUNT = 2.0**53
# A distribution function that equals p on paper may fall this far short of it, by SciPy's version.
_CDF_ROUNDING = 64 * np.finfo(float).eps
# With mean / size above this, mean / (mean + size) is so close to 1 that it has lost four digits.
_LARGE_MEAN_OVER_SIZE = 1e4
# A smaller tail would lose more digits than that when it is taken as 1 minus its complement.
_LEAST_TAIL_BY_COMPLEMENT = 1e-3


def _saturated_log_pmf(x: Floats) -> Floats:
    """The log-probability of x under a Poisson with mean x."""
    positive = np.maximum(x, 1)
    return np.where(x > 0, -0.5 * np.log(2 * np.pi * positive) - stirling_error(positive), 0)


def _log_ratio_term(x: Floats, mean: Floats) -> Floats:
    """x log(mean / x), keeping its digits where a large count lies close to the mean."""
    positive = np.maximum(x, 1)
    return np.where(mean > x / 2, xlog1py(x, (mean - x) / positive), xlogy(x, mean / positive))


def _poisson_log_pmf(x: Floats, mean: Floats) -> Floats:
    return _log_ratio_term(x, mean) + (x - mean) + _saturated_log_pmf(x)


def _poisson_log_tail(limit: Floats, mean: Floats) -> Floats:
    """log P(X >= limit)."""

    def far(c: Floats, mean: Floats) -> Floats:
        return _poisson_log_pmf(c, mean) + np.log(hyp1f1(1, c + 1, mean))

    return log_tail(np.where(limit > 0, gammainc(np.maximum(limit, 1), mean), 1), far, limit, mean)


def _negative_binomial_log_pmf(x: Floats, mean: Floats, size: Floats) -> Floats:
    # Arranged so that nothing large cancels as the size grows towards the Poisson limit.
    terms = (size + x) * np.log1p((x - mean) / (size + mean)) - 0.5 * np.log1p(x / size)
    terms += stirling_error(size + x) - stirling_error(size)
    return terms + _log_ratio_term(x, mean) + _saturated_log_pmf(x)


def _negative_binomial_far_tail(c: Floats, mean: Floats, size: Floats) -> Floats:
    """log P(X >= c), by the incomplete beta function's continued fraction (DLMF 8.17.22).

    SciPy's `hyp2f1` is the same function on paper, but gives NaN for large counts.
    """
    x, fraction = mean / (mean + size), np.ones_like(c)
    for m in reversed(range(FRACTION_TERMS)):
        even = (m + 1) * (size - m - 1) * x / ((c + 2 * m + 1) * (c + 2 * m + 2))
        odd = -(c + m) * (c + size + m) * x / ((c + 2 * m) * (c + 2 * m + 1))
        fraction = 1 + odd / (1 + even / fraction)
    return _negative_binomial_log_pmf(c, mean, size) - np.log(fraction)


def negative_binomial_log_tail(limit: Floats, mean: Any, size: Any) -> Floats:
    """log P(X >= limit), for the variance mean + mean^2 / size. The arguments broadcast."""
    c = np.maximum(limit, 1)
    tail = betainc(c, size, mean / (mean + size))
    is_rounded = mean > _LARGE_MEAN_OVER_SIZE * size
    if np.any(is_rounded):
        by_complement = 1 - betainc(size, c, size / (mean + size))
        tail = np.where(is_rounded & (tail > _LEAST_TAIL_BY_COMPLEMENT), by_complement, tail)
    return log_tail(np.where(limit > 0, tail, 1), _negative_binomial_far_tail, limit, mean, size)


def _least_count_reaching(cdf: Callable[[Floats], Floats], mean: Floats, p: Any) -> Floats:
    """The least count whose `cdf` reaches p. SciPy's search can stall on extreme parameters."""
    low = np.full_like(mean, -1)
    # Markov's inequality bounds the quantile.
    high = np.minimum(np.ceil(mean / (1 - p)), _LARGEST_EXACT_COUNT)
    while (is_open := high - low > 1).any():
        middle = np.where(is_open, np.floor((low + high) / 2), high)
        reached = cdf(middle) >= p * (1 - _CDF_ROUNDING)
        low, high = np.where(reached | ~is_open, low, middle), np.where(reached, middle, high)
    return np.where(high == _LARGEST_EXACT_COUNT, np.inf, high)


def negative_binomial_quantile(mean: Floats, alpha: Floats, p: Floats) -> Floats:
    """For the variance mean + alpha mean^2, with alpha above 0. The arguments broadcast."""
    share = 1 / (1 + alpha * mean)
    return _least_count_reaching(lambda k: betainc(1 / alpha, k + 1, share), mean, p)


class CountFamily(NumericalFamily):
    discrete = True

    def prepare(self, values: Floats, censored: Flags, at_least: bool) -> Floats:
        counts = np.round(values)
        bad = (counts < 0) | (np.abs(values - counts) > TIE_TOLERANCE * np.maximum(counts, 1))
        self.refuse(bad, values, "whole numbers of 0 or more")
        return counts if at_least else counts + censored


class Poisson(CountFamily):
    """Working parameter: the log of the mean."""

    name = "poisson"
    parameter_names = ("mean",)
    needs = "an uncensored value"

    def identified(self, sample: Sample) -> Flags:
        return sample.total(1, 0) > 0

    def maximise(self, sample: Sample, max_iter: int) -> Maximum:
        start = sample.total(sample.exact, sample.limits) / sample.total(1, sample.limits > 0)
        found = self.ascend_from(sample, np.log(start)[:, None], max_iter)
        # Nothing but zeros has its maximum at the mean 0, where the ascent cannot move.
        return found._replace(converged=found.converged | (start == 0))

    def log_likelihood(self, sample: Sample, theta: Floats) -> Floats:
        mean = np.exp(theta)
        tails = _poisson_log_tail(sample.limits, mean)
        return sample.total(_poisson_log_pmf(sample.exact, mean), tails)

    def difference_steps(self, theta: Floats) -> Floats:
        return DIFFERENCE_STEP * np.minimum(1, np.exp(-theta / 2))

    def parameters(self, theta: Floats) -> tuple[Floats, Floats]:
        return np.exp(theta), np.diag(np.exp(theta))

    def moments(self, theta: Floats) -> tuple[float, float]:
        return np.exp(theta[0]), np.exp(theta[0] / 2)

    def frozen(self, theta: Floats) -> Any:
        return scipy.stats.poisson(np.exp(theta[0]))

    def quantile(self, theta: Floats, p: float) -> Floats:
        mean = np.exp(theta[:, 0])
        return _least_count_reaching(lambda k: gammaincc(k + 1, mean), mean, p)

    def mean_from(self, theta: Floats, limits: Floats) -> Floats:
        mean = np.exp(theta[:1])
        return mean * np.exp(_poisson_log_tail(limits - 1, mean) - _poisson_log_tail(limits, mean))


POISSON = Poisson()


def _mean_and_size(theta: Floats) -> tuple[Floats, Floats]:
    mean = np.exp(theta[..., 0])
    return mean, mean / np.expm1(theta[..., 1])


class NegativeBinomial(CountFamily):
    """Working parameters: the logs of the mean and of variance / mean, which is 0 for Poisson."""

    name = "negative_binomial"
    parameter_names = ("mean", "size")
    needs = "an uncensored value above 0"

    def admissible(self, theta: Floats) -> Floats:
        return np.maximum(theta, [-np.inf, _NEXT_TO_POISSON])

    def identified(self, sample: Sample) -> Flags:
        all_zero = sample.total(sample.exact, sample.limits) == 0
        return (sample.total(sample.exact, 0) > 0) | all_zero & (sample.total(1, 0) > 0)

    def maximise(self, sample: Sample, max_iter: int) -> Maximum:
        log_mean, converged, n_iter = POISSON.maximise(sample, max_iter)
        overdispersion = self._overdispersion(sample, np.exp(log_mean))
        is_overdispersed = overdispersion > _LEAST_OVERDISPERSION
        theta = np.column_stack([log_mean, np.where(is_overdispersed, np.log1p(overdispersion), 0)])
        rows = np.flatnonzero(is_overdispersed)
        if rows.size:
            theta[rows], converged[rows], n_iter[rows] = self.ascend_from(
                sample[rows], theta[rows], max_iter
            )
        return Maximum(theta, converged, n_iter)

    @staticmethod
    def _overdispersion(sample: Sample, mean: Floats) -> Floats:
        """variance / mean - 1 at the Poisson fit. It has the sign of the score for it."""
        x, c = sample.exact, np.maximum(sample.limits, 1)
        ratio = np.exp(_poisson_log_pmf(c - 1, mean) - _poisson_log_tail(c, mean))
        of_limits = np.where(sample.limits > 0, ratio * (c - 1 - mean), 0)
        return sample.total(((x - mean) ** 2 - x) / mean, of_limits) / sample.total(1, 1)

    def log_likelihood(self, sample: Sample, theta: Floats) -> Floats:
        mean, size = _mean_and_size(theta[:, None, :])
        size = np.where(size > 0, size, np.nan)
        tails = negative_binomial_log_tail(sample.limits, mean, size)
        return sample.total(_negative_binomial_log_pmf(sample.exact, mean, size), tails)

    def difference_steps(self, theta: Floats) -> Floats:
        width = np.minimum(1, np.exp((theta[:, 1] - theta[:, 0]) / 2))
        return np.column_stack(
            [DIFFERENCE_STEP * width, np.minimum(DIFFERENCE_STEP, theta[:, 1] / 2)]
        )

    def parameters(self, theta: Floats) -> tuple[Floats, Floats]:
        mean, size = _mean_and_size(theta)
        return np.array([mean, size]), np.array([[mean, 0], [size, size / np.expm1(-theta[1])]])

    def moments(self, theta: Floats) -> tuple[float, float]:
        return np.exp(theta[0]), np.exp(theta.sum() / 2)

    def frozen(self, theta: Floats) -> Any:
        return scipy.stats.nbinom(_mean_and_size(theta)[1], np.exp(-theta[1]))

    def quantile(self, theta: Floats, p: float) -> Floats:
        mean, size = _mean_and_size(theta)
        share, is_poisson = np.exp(-theta[:, 1]), theta[:, 1] <= 0

        def cdf(k: Floats) -> Floats:
            return np.where(is_poisson, gammaincc(k + 1, mean), betainc(size, k + 1, share))

        return _least_count_reaching(cdf, mean, p)

    def mean_from(self, theta: Floats, limits: Floats) -> Floats:
        mean, size = _mean_and_size(theta)
        shifted = negative_binomial_log_tail(limits - 1, mean + mean / size, size + 1)
        return mean * np.exp(shifted - negative_binomial_log_tail(limits, mean, size))
