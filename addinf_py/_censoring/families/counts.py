"""The Poisson and negative binomial families.

Prepared bounds (a, b) stand for "a or more, and less than b".
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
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
from addinf_py._censoring.families.gamma import STANDARD_GAMMA
from addinf_py._censoring.likelihood import Law, log_probability, log_terms
from addinf_py._censoring.newton import Maximum
from addinf_py._censoring.observations import Observations
from addinf_py._censoring.product_limit import TIE_TOLERANCE
from addinf_py._censoring.sample import Kind, Sample, Tally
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


def _poisson_log_below(limit: Floats, mean: Floats) -> Floats:
    """log P(X < limit)."""
    return np.where(limit > 0, STANDARD_GAMMA.log_sf(mean, np.maximum(limit, 1)), -np.inf)


def _poisson_law(mean: Floats) -> Law:
    return Law(_poisson_log_pmf, _poisson_log_tail, _poisson_log_below, (mean,), is_discrete=True)


def _negative_binomial_log_pmf(x: Floats, mean: Floats, size: Floats) -> Floats:
    # Arranged so that nothing large cancels as the size grows towards the Poisson limit.
    terms = (size + x) * np.log1p((x - mean) / (size + mean)) - 0.5 * np.log1p(x / size)
    terms += stirling_error(size + x) - stirling_error(size)
    return terms + _log_ratio_term(x, mean) + _saturated_log_pmf(x)


def _beta_fraction(a: Floats, b: Floats, x: Floats) -> Floats:
    """The incomplete beta function's continued fraction (DLMF 8.17.22).

    SciPy's `hyp2f1` is the same function on paper, but gives NaN for large counts.
    """
    fraction = np.ones_like(a)
    for m in reversed(range(FRACTION_TERMS)):
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        fraction = 1 + odd / (1 + even / fraction)
    return fraction


def _negative_binomial_far_tail(c: Floats, mean: Floats, size: Floats) -> Floats:
    fraction = _beta_fraction(c, size, mean / (mean + size))
    return _negative_binomial_log_pmf(c, mean, size) - np.log(fraction)


def _negative_binomial_log_below(limit: Floats, mean: Floats, size: Floats) -> Floats:
    """log P(X < limit)."""

    def far(c: Floats, mean: Floats, size: Floats) -> Floats:
        fraction = _beta_fraction(size, c, size / (mean + size))
        return _negative_binomial_log_pmf(c, mean, size) + np.log(c / size / fraction)

    c = np.maximum(limit, 1)
    below = log_tail(betainc(size, c, size / (mean + size)), far, c, mean, size)
    return np.where(limit > 0, below, -np.inf)


def negative_binomial_log_tail(limit: Floats, mean: Any, size: Any) -> Floats:
    """log P(X >= limit), for the variance mean + mean^2 / size. The arguments broadcast."""
    c = np.maximum(limit, 1)
    tail = betainc(c, size, mean / (mean + size))
    is_rounded = mean > _LARGE_MEAN_OVER_SIZE * size
    if np.any(is_rounded):
        by_complement = 1 - betainc(size, c, size / (mean + size))
        tail = np.where(is_rounded & (tail > _LEAST_TAIL_BY_COMPLEMENT), by_complement, tail)
    return log_tail(np.where(limit > 0, tail, 1), _negative_binomial_far_tail, limit, mean, size)


def _negative_binomial_law(mean: Floats, size: Floats) -> Law:
    functions = _negative_binomial_log_pmf, negative_binomial_log_tail, _negative_binomial_log_below
    return Law(*functions, (mean, size), is_discrete=True)


def least_count_reaching(cdf: Callable[[Floats], Floats], mean: Floats, p: Any) -> Floats:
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
    return least_count_reaching(lambda k: betainc(1 / alpha, k + 1, share), mean, p)


class CountFamily(NumericalFamily):
    discrete = True

    def prepare(self, observations: Observations) -> Observations:
        bounds = np.array([observations.lower, observations.upper])
        finite = np.where(np.isinf(bounds), 0, bounds)
        is_fraction = np.abs(finite - finite.round()) > TIE_TOLERANCE * np.maximum(finite, 1)
        bad = (is_fraction | (finite.round() < 0)).any(axis=0)
        self.refuse(observations, bad, "whole numbers of 0 or more")
        lower, upper = bounds.round()
        is_exact = lower == upper
        entry = np.where(observations.entry < 0, -np.inf, np.floor(observations.entry) + 1)
        first = np.where(is_exact, lower, lower + (not observations.includes_lower))
        first = np.maximum(first, np.maximum(entry, 0))
        last = np.where(is_exact, upper, upper - (not observations.includes_upper))
        self.refuse(observations, last < first, "a whole number of 0 or more within the bounds")
        return replace(observations, lower=first, upper=last + (last > first), entry=entry)

    def as_recorded(self, upper: Floats) -> Floats:
        return upper - 1


def _n_bounded(sample: Sample) -> Floats:
    return sample.total(lambda tally: tally.is_bounded)


class Poisson(CountFamily):
    """Working parameter: the log of the mean."""

    name = "poisson"
    parameter_names = ("mean",)
    needs = "an uncensored value"

    def identified(self, sample: Sample) -> Flags:
        return _n_bounded(sample) > 0

    def maximise(self, sample: Sample, max_iter: int) -> Maximum:
        start = sample.total(lambda t: t.points) / sample.total(
            lambda t: t.is_bounded or t.lower > 0
        )
        found = self.ascend_from(sample, np.log(start)[:, None], max_iter)
        # Nothing but zeros has its maximum at the mean 0, where the ascent cannot move.
        return found._replace(converged=found.converged | (start == 0))

    def law(self, theta: Floats) -> Law:
        return _poisson_law(np.exp(theta))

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
        return least_count_reaching(lambda k: gammaincc(k + 1, mean), mean, p)

    def mean_between(self, theta: Floats, lower: Floats, upper: Floats) -> Floats:
        law = _poisson_law(np.exp(theta))
        ratio = log_probability(law, lower - 1, upper - 1) - log_probability(law, lower, upper)
        return np.exp(theta + ratio)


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
        all_zero = sample.total(lambda tally: tally.points) == 0
        may_be_positive = sample.total(lambda tally: tally.is_bounded and tally.upper > 0) > 0
        # Rows that only say on which side of one count they lie cannot show a spread.
        first_end = sample.least(lambda t: np.where(t.lower > 0, t.lower, t.upper))
        last_end = -sample.least(lambda t: -t.upper if t.is_bounded else -t.lower)
        has_two_ends = (last_end > first_end) | (sample.total(lambda t: t.kind is Kind.EXACT) > 0)
        return may_be_positive & has_two_ends | all_zero & (_n_bounded(sample) > 0)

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

        def term(tally: Tally) -> Floats:
            if tally.kind is Kind.EXACT:
                return ((tally.lower - mean) ** 2 - tally.lower) / mean
            log_mass = log_terms(_poisson_law(mean), tally.kind, tally.lower, tally.upper)

            def from_bound(c: Floats) -> Floats:
                """The exact term, summed over the counts from c on, over the row's probability."""
                ratio = np.exp(_poisson_log_pmf(np.maximum(c - 1, 0), mean) - log_mass)
                return np.where(c > 0, ratio * (c - 1 - mean), 0)

            return from_bound(tally.lower) - (from_bound(tally.upper) if tally.is_bounded else 0)

        score = sum(tally.weighted(term(tally)).sum(axis=1) for tally in sample.tallies)
        return score / sample.total(lambda _: 1)

    def law(self, theta: Floats) -> Law:
        mean, size = _mean_and_size(theta[:, None, :])
        return _negative_binomial_law(mean, np.where(size > 0, size, np.nan))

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

        return least_count_reaching(cdf, mean, p)

    def mean_between(self, theta: Floats, lower: Floats, upper: Floats) -> Floats:
        mean, size = _mean_and_size(theta)
        shifted = _negative_binomial_law(mean + mean / size, size + 1)
        of_mass = log_probability(_negative_binomial_law(mean, size), lower, upper)
        return mean * np.exp(log_probability(shifted, lower - 1, upper - 1) - of_mass)
