"""The normal and lognormal families, with exact derivatives."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy
from scipy.special import erfcx, log_ndtr, ndtri

from addinf_py._censoring.families.base import DemandFamily
from addinf_py._censoring.newton import Maximum, ascend, uphill_step
from addinf_py._censoring.sample import Sample
from addinf_py._inputs import Flags, Floats, Indices


def hazard(z: Floats) -> Floats:
    """The standard normal density over its upper tail, which is also E[Z | Z >= z]."""
    return np.sqrt(2 / np.pi) / erfcx(z / np.sqrt(2))


def _derivatives(sample: Sample, mean: Floats, std: Floats) -> tuple[Floats, Floats]:
    """Gradient and Hessian in (a, b) at (0, 1), where a value z in standard units becomes b z - a.

    The log-likelihood is concave in these, so Newton's method finds the maximum from anywhere.
    See Olsen (1978), Note on the uniqueness of the maximum likelihood estimator for the Tobit
    model, Econometrica 46, 1211-1215.
    """
    exact = (sample.exact - mean[:, None]) / std[:, None]
    limits = (sample.limits - mean[:, None]) / std[:, None]
    rate = hazard(limits)
    # Of each limit, for a. The information lies in [0, 1], but for rounding far out in the tail.
    score = rate * sample.limit_counts
    information = np.clip(rate * (rate - limits), 0, 1) * sample.limit_counts
    n_exact = sample.exact_counts.sum(axis=1)
    exact_sum = (sample.exact_counts * exact).sum(axis=1)
    exact_squares = (sample.exact_counts * exact * exact).sum(axis=1)

    d_a = exact_sum + score.sum(axis=1)
    d_b = n_exact - exact_squares - (score * limits).sum(axis=1)
    d_aa = -n_exact - information.sum(axis=1)
    d_ab = exact_sum + (information * limits).sum(axis=1)
    d_bb = -n_exact - exact_squares - (information * limits**2).sum(axis=1)
    return np.column_stack([d_a, d_b]), np.column_stack([d_aa, d_ab, d_ab, d_bb]).reshape(-1, 2, 2)


def _log_likelihood(sample: Sample, mean: Floats, std: Floats) -> Floats:
    exact = (sample.exact - mean[:, None]) / std[:, None]
    constant = sample.exact_counts.sum(axis=1) * np.log(np.sqrt(2 * np.pi) * std)
    tails = log_ndtr((mean[:, None] - sample.limits) / std[:, None])
    return sample.total(-0.5 * exact**2, tails) - constant


class Normal(DemandFamily):
    """Working parameters: the mean and the log of the standard deviation."""

    name = "normal"
    parameter_names = ("mean", "std")

    def maximise(self, sample: Sample, max_iter: int) -> Maximum:
        centre, spread = sample.centre_and_spread()

        def moments(ab: Floats, rows: Any) -> tuple[Floats, Floats]:
            return centre[rows] + spread[rows] * ab[:, 0] / ab[:, 1], spread[rows] / ab[:, 1]

        def log_likelihood(ab: Floats, rows: Indices) -> Floats:
            return _log_likelihood(sample[rows], *moments(ab, rows))

        def newton_step(ab: Floats, rows: Indices) -> tuple[Floats, Floats]:
            gradient, hessian = _derivatives(sample[rows], *moments(ab, rows))
            # From the local (a, b) to the fixed ones; the map between them is linear.
            chain = np.zeros_like(hessian)
            chain[:, 0, 0], chain[:, 1, 0], chain[:, 1, 1] = 1, -ab[:, 0] / ab[:, 1], 1 / ab[:, 1]
            hessian = np.einsum("nij,njk,nlk->nil", chain, hessian, chain)
            gradient = np.einsum("nij,nj->ni", chain, gradient)
            return gradient, uphill_step(gradient, hessian)

        start = np.tile([0.0, 1.0], (len(sample), 1))
        found = ascend(log_likelihood, newton_step, start, max_iter=max_iter, max_step=np.inf)
        mean, std = moments(found.theta, slice(None))
        return found._replace(theta=np.column_stack([mean, np.log(std)]))

    def log_likelihood(self, sample: Sample, theta: Floats) -> Floats:
        return _log_likelihood(sample, theta[:, 0], np.exp(theta[:, 1]))

    def hessian(self, sample: Sample, theta: Floats) -> Floats:
        std = np.exp(theta[:, 1])
        # At the maximum the gradient is 0, so first derivatives carry the Hessian over.
        chain = np.column_stack([1 / std, -np.ones_like(std)])
        return _derivatives(sample, theta[:, 0], std)[1] * chain[:, :, None] * chain[:, None, :]

    def parameters(self, theta: Floats) -> tuple[Floats, Floats]:
        std = np.exp(theta[1])
        return np.array([theta[0], std]), np.diag([1, std])

    def moments(self, theta: Floats) -> tuple[float, float]:
        return theta[0], np.exp(theta[1])

    def frozen(self, theta: Floats) -> Any:
        return scipy.stats.norm(theta[0], np.exp(theta[1]))

    def quantile(self, theta: Floats, p: float) -> Floats:
        return theta[:, 0] + np.exp(theta[:, 1]) * ndtri(p)

    def mean_from(self, theta: Floats, limits: Floats) -> Floats:
        std = np.exp(theta[1])
        return theta[0] + std * hazard((limits - theta[0]) / std)


def _logs(sample: Sample) -> Sample:
    kept = sample.above_zero()
    return Sample(np.log(kept.exact), kept.exact_counts, np.log(kept.limits), kept.limit_counts)


class Lognormal(Normal):
    """The normal family on logs."""

    name = "lognormal"
    parameter_names = ("meanlog", "sdlog")

    def prepare(self, values: Floats, censored: Flags, at_least: bool) -> Floats:
        return self.require_positive(values, censored)

    def maximise(self, sample: Sample, max_iter: int) -> Maximum:
        return super().maximise(_logs(sample), max_iter)

    def log_likelihood(self, sample: Sample, theta: Floats) -> Floats:
        logs = _logs(sample)
        return super().log_likelihood(logs, theta) - logs.total(logs.exact, 0)

    def hessian(self, sample: Sample, theta: Floats) -> Floats:
        return super().hessian(_logs(sample), theta)

    def moments(self, theta: Floats) -> tuple[float, float]:
        variance_of_log = np.exp(2 * theta[1])
        mean = np.exp(theta[0] + variance_of_log / 2)
        return mean, mean * np.sqrt(np.expm1(variance_of_log))

    def frozen(self, theta: Floats) -> Any:
        return scipy.stats.lognorm(np.exp(theta[1]), scale=np.exp(theta[0]))

    def quantile(self, theta: Floats, p: float) -> Floats:
        return np.exp(super().quantile(theta, p))

    def mean_from(self, theta: Floats, limits: Floats) -> Floats:
        sdlog = np.exp(theta[1])
        z = (theta[0] - np.log(limits)) / sdlog
        return np.exp(theta[0] + sdlog**2 / 2 + log_ndtr(z + sdlog) - log_ndtr(z))
