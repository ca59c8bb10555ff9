"""The negative binomial with variance mu + alpha mu^2, where a sell-out means "this or more"."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betainc, gammaln

from addinf_py._inputs import Flags, Floats, Indices


@dataclass(frozen=True)
class Counts:
    """Shaped (series, level steps, seasons): for days, the weeks and the weekdays."""

    sales: Floats
    is_known: Flags
    sold_out: Flags

    def __getitem__(self, series: Indices | slice) -> Counts:
        return Counts(self.sales[series], self.is_known[series], self.sold_out[series])

    @cached_property
    def censored(self) -> tuple[Indices, ...]:
        return np.nonzero(self.sold_out)


class Likelihood:
    """Of log mu, at one alpha per series. It leaves out the terms that hold only the sales."""

    def __init__(self, counts: Counts, alpha: Floats) -> None:
        self.counts, self.alpha = counts, alpha
        self._size = size = 1 / alpha[:, None, None]
        self._constant = gammaln(counts.sales + size) - gammaln(size) - counts.sales * np.log(size)

    def __getitem__(self, series: Indices) -> Likelihood:
        return (
            self
            if series.size == self.alpha.size
            else Likelihood(self.counts[series], self.alpha[series])
        )

    def total(self, log_mean: Floats) -> Floats:
        return self._terms(log_mean)[0].sum(axis=(1, 2))

    def with_slopes(self, log_mean: Floats) -> tuple[Floats, Floats, Floats]:
        """The total of each series, and each period's score and information."""
        y, cut = self.counts.sales, self.counts.censored
        terms, mean, hazard = self._terms(log_mean)
        inflation = 1 + mean / self._size
        score = (y - mean) / inflation * self.counts.is_known
        information = mean * (1 + y / self._size) / inflation**2 * self.counts.is_known
        information[cut] = np.clip(hazard * (hazard - score[cut]), 0, 4 * information[cut])
        score[cut] = hazard
        return terms.sum(axis=(1, 2)), score, information

    def _terms(self, log_mean: Floats) -> tuple[Floats, Floats, Floats]:
        """Each period's term and mean, and the score of each sell-out."""
        y, cut, mean = self.counts.sales, self.counts.censored, np.exp(log_mean)
        terms = self._constant + y * log_mean - (y + self._size) * np.log1p(mean / self._size)
        limit, size, at_limit = y[cut], self._size[cut[0], 0, 0], mean[cut]
        log_mass = terms[cut] - gammaln(limit + 1)
        tail = betainc(limit, size, at_limit / (at_limit + size))
        # Where it underflows, the tail is a geometric series from the limit's own mass.
        ratio = np.minimum(at_limit / (at_limit + size) * (limit + size) / (limit + 1), 0.999999)
        far = log_mass - np.log1p(-ratio)
        terms[cut] = np.where(tail > 1e-280, np.log(np.maximum(tail, 1e-280)), far)
        return terms * self.counts.is_known, mean, limit * np.exp(log_mass - terms[cut])
