"""A censored sample as distinct values with counts, so that one fit serves a whole batch."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from addinf_py._censoring.product_limit import TIE_TOLERANCE
from addinf_py._inputs import Flags, Floats, Indices


class Recorded(NamedTuple):
    """The values in their order, as the caller gave them."""

    values: Floats
    censored: Flags
    at_least: bool


@dataclass(frozen=True)
class Sample:
    """Rising exact values and limits; each row of the counts is one sample."""

    exact: Floats
    exact_counts: Floats
    limits: Floats
    limit_counts: Floats

    @classmethod
    def of(cls, values: Floats, censored: Flags) -> Sample:
        exact, exact_counts = np.unique(values[~censored], return_counts=True)
        limits, limit_counts = np.unique(values[censored], return_counts=True)
        return cls(
            exact, exact_counts[None].astype(float), limits, limit_counts[None].astype(float)
        )

    def __len__(self) -> int:
        return len(self.exact_counts)

    def __getitem__(self, rows: Any) -> Sample:
        return Sample(self.exact, self.exact_counts[rows], self.limits, self.limit_counts[rows])

    def codes(self, values: Floats, censored: Flags) -> Indices:
        """Each row's place among the exact values, then the limits."""
        as_limit = self.exact.size + np.searchsorted(self.limits, values)
        return np.where(censored, as_limit, np.searchsorted(self.exact, values))

    def recounted(self, counts: Indices) -> Sample:
        """The same values, with a row of counts by `codes` for each resample."""
        of_exact, of_limits = np.hsplit(counts, [self.exact.size])
        return Sample(self.exact, of_exact.astype(float), self.limits, of_limits.astype(float))

    def above_zero(self) -> Sample:
        """Without the limits at 0, which say nothing about a non-negative variable."""
        keep = self.limits > 0
        return Sample(self.exact, self.exact_counts, self.limits[keep], self.limit_counts[:, keep])

    @property
    def n_informative(self) -> float:
        """Of the first sample. Where no value is negative, "0 or more" is no observation."""
        counted = self.above_zero() if self.exact.min(initial=0) >= 0 else self
        return float(counted.total(1, 1)[0])

    def total(self, of_exact: Any, of_limits: Any) -> Floats:
        """Each sample's sum of a term per value. A value that it lacks may have any term."""
        parts = ((self.exact_counts, of_exact), (self.limit_counts, of_limits))
        first, second = ((n * np.where(n > 0, term, 0)).sum(axis=1) for n, term in parts)
        return first + second

    def has_spread(self) -> Flags:
        """Whether some value, exact or not, lies above the smallest exact one.

        Otherwise a continuous likelihood has no maximum: it grows as the spread shrinks to 0,
        or as the mean runs off to infinity.
        """
        smallest = np.where(self.exact_counts > 0, self.exact, np.inf).min(axis=1, initial=np.inf)
        threshold = (smallest + TIE_TOLERANCE * np.abs(smallest))[:, None]
        return self.total(self.exact > threshold, self.limits > threshold) > 0

    def centre_and_spread(self) -> tuple[Floats, Floats]:
        """A start for a fit. Limits below the centre are left out: they may lie anywhere."""
        centre = self.total(self.exact, 0) / self.total(1, 0)
        excess = np.maximum(self.limits - centre[:, None], 0)
        squares = self.total((self.exact - centre[:, None]) ** 2, excess**2)
        return centre, np.sqrt(squares / self.total(1, excess > 0))
