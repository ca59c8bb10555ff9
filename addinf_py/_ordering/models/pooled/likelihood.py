"""The negative binomial with variance mu + alpha mu^2, where a sell-out means "this or more"."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from addinf_py._censoring.families.counts import negative_binomial_log_tail
from addinf_py._inputs import Flags, Floats

# A sell-out's information is a difference of nearly equal terms far out in the tail. Holding it to
# this many times that of an exact sale keeps their rounding from freezing a Newton step.
_MAX_INFORMATION_RATIO = 4


class Counts(NamedTuple):
    """Shaped (series, level steps, seasons): for days, the weeks and the weekdays."""

    sales: Floats
    is_known: Flags
    sold_out: Flags

    def without(self, left_out: Flags) -> Counts:
        return Counts(self.sales, self.is_known & ~left_out, self.sold_out & ~left_out)


class Likelihood:
    """Of log mu, at an alpha per series and step. It leaves out terms in the sales alone."""

    def __init__(self, counts: Counts, alpha: Floats) -> None:
        self.counts, self.alpha, self._censored = counts, alpha, np.nonzero(counts.sold_out)
        self._size = size = np.broadcast_to(1 / alpha, counts.sales.shape[:2])[:, :, None]
        self._constant = gammaln(counts.sales + size) - gammaln(size) - counts.sales * np.log(size)

    def total(self, log_mean: Floats) -> Floats:
        """The log-likelihood of each series."""
        return self._terms(log_mean)[0].sum(axis=(1, 2))

    def with_derivatives(self, log_mean: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood of each series, and each period's score and information."""
        sales, censored = self.counts.sales, self._censored
        terms, mean, hazard = self._terms(log_mean)
        inflation = 1 + mean / self._size
        score = (sales - mean) / inflation * self.counts.is_known
        information = mean * (1 + sales / self._size) / inflation**2 * self.counts.is_known
        information[censored] = np.clip(
            hazard * (hazard - score[censored]), 0, _MAX_INFORMATION_RATIO * information[censored]
        )
        score[censored] = hazard
        return terms.sum(axis=(1, 2)), score, information

    def _terms(self, log_mean: Floats) -> tuple[Floats, Floats, Floats]:
        """Each period's term and mean, and each sell-out's score, c P(X = c) / P(X >= c)."""
        sales, censored, mean = self.counts.sales, self._censored, np.exp(log_mean)
        terms = (
            self._constant + sales * log_mean - (sales + self._size) * np.log1p(mean / self._size)
        )
        limit, size = sales[censored], self._size[censored[0], censored[1], 0]
        log_pmf = terms[censored] - gammaln(limit + 1)
        log_tail = negative_binomial_log_tail(limit, mean[censored], size)
        terms[censored] = log_tail
        return terms * self.counts.is_known, mean, limit * np.exp(log_pmf - log_tail)
