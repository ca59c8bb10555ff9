"""What a pilot and the design of a test say of a study of any size."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from addinf_py._auxiliary.errors import Errors
from addinf_py._auxiliary.problem import Problem
from addinf_py._auxiliary.shares import Shares, spread
from addinf_py._errors import InputError
from addinf_py._inputs import Flags, Floats
from addinf_py._resampling.schemes import Size

# The textbook's least number of events, or of rows or clusters, for a normal approximation.
FEW = 10


class ImpossibleShareError(InputError):
    """The effect or the drift takes a share out of its range."""


@dataclass(frozen=True, eq=False)
class Pilot:
    problem: Problem
    null: float | None
    """Where the target is made of shares, whose variance moves with them: the value to test."""
    place: int | None
    """Of the source's component that drifts."""
    conditional: bool
    tail: float
    """What each limit leaves out."""
    is_two_sided: bool

    @property
    def shares(self) -> Shares:
        return self.problem.evidence.bootstrapped.shares

    @property
    def is_binomial(self) -> bool:
        """Whether the variance follows from the shares, and need not be estimated."""
        return not np.isnan(self.shares.pooled).any() and self.problem.solution.size.has_single_rows

    @cached_property
    def is_counted(self) -> Flags:
        """For each part, whether it is a plain count of events over a whole number of trials."""
        shares = self.shares
        if self.null is None or not self.is_binomial:
            return np.zeros(shares.plain.size, bool)
        trials = spread(shares.pooled) ** 2 / np.diag(shares.joint)[: shares.plain.size]
        return np.isclose(trials, trials.round(), rtol=1e-9)

    def drifts(self, drift: float) -> Floats:
        return drift * (np.arange(self.problem.solution.gap.size) == self.place)

    def size_at(self, n: float) -> Size:
        """The strata stay, and each grows. Welch's loss of degrees is the same share as now."""
        size, target = self.problem.solution.size, self.problem.evidence.bootstrapped
        alone = Errors(self.problem.solution.without_sources(), target.influences, target.groups)
        n_units = size.n_units * n / self.problem.data.n_rows
        freedom = n_units - (size.n_units - size.degrees_of_freedom)
        welch = alone.degrees_of_freedom[0] / size.degrees_of_freedom
        return Size(n_units, freedom * welch, 1, size.has_single_rows)

    def shares_at(self, n: float, effect: float, drift: float) -> Shares:
        """The target's parts at their true values, and the covariance of a study of `n` rows."""
        shares, target = self.shares, self.problem.evidence.bootstrapped
        n_parts, factors = shares.plain.size, np.ones(len(shares.joint))
        factors[:n_parts] = np.where(target.logged, target.plain, 1)
        if self.null is not None:
            shares = shares._replace(pooled=self._true_shares(effect, drift))
            factors[:n_parts] = spread(shares.pooled) / spread(self.shares.pooled)
            factors[n_parts:] = self._twins_factors(shares)
        joint = shares.joint * np.outer(factors, factors)
        if shares.n_arms > 1:
            # An earlier trial's contrast has the errors of the two arms, wherever their shares lie.
            same = np.eye(len(joint))
            same[n_parts:][shares.is_known_same & ~shares.is_of_rows] = shares.to_target[0]
            joint = same @ joint @ same.T
        return shares._replace(joint=joint * self._unbiasing * self.problem.data.n_rows / n)

    def variance_at(self, shares: Shares) -> Floats:
        """Of the outside values, which does not depend on the size of the study."""
        sources = self.problem.components
        factors = np.where(sources.is_borrowed, np.sqrt(self._unbiasing), 1)
        if self.null is not None:
            factors *= self._twins_factors(shares)
        return sources.own_variance * np.outer(factors, factors)

    def why_too_few(self, n: float, effect: float) -> str | None:
        """What a study of `n` rows has too few of for a normal approximation, if anything."""
        size, evidence = self.size_at(n), self.problem.evidence
        if size.n_units < FEW:
            return f"only {size.n_units:.0f} independent rows or clusters"
        shares = self.shares_at(n, effect, 0)
        if not np.isnan(shares.pooled).any():
            trials = spread(shares.pooled) ** 2 / np.diag(shares.joint)[: shares.plain.size]
            fewest = float(np.min(trials * np.minimum(shares.pooled, 1 - shares.pooled)))
            # Counts of events are simulated as they are, so they need only half as many.
            is_few = fewest < FEW / (2 if self.is_counted.all() else 1)
            return f"only {fewest:.1f} events, or non-events, in a group" if is_few else None
        if evidence.bootstrapped.influences is None:
            return None
        # The estimate's excess kurtosis is 1 over the number of events, where events decide it.
        squares = evidence.bootstrapped.influences[:, 0] ** 2
        excess = (squares**2).sum() / squares.sum() ** 2 - 3 / evidence.measured[0].size.n_units
        if excess * self.problem.data.n_rows / n > 1 / FEW:
            return f"fewer than {FEW} events or large values that decide the estimate"
        return None

    @property
    def _unbiasing(self) -> float:
        return 1 if self.is_binomial else self.problem.solution.size.unbiasing

    def _twins_factors(self, shares: Shares) -> Floats:
        """A twin's standard error moves with that of its share."""
        moved = (spread(shares.pooled) / spread(self.shares.pooled)) @ shares.is_twin
        return np.where(shares.is_twin.any(axis=0), moved, 1)

    def _true_shares(self, effect: float, drift: float) -> Floats:
        assert self.null is not None
        shares, truth = self.shares, self.null + effect
        if shares.n_arms == 1:
            found = np.array([truth])
        else:
            first, twins = shares.plain[0], np.flatnonzero(shares.is_twin[0]).tolist()
            if self.conditional and twins:
                # The source stays as printed, so it is the truth that lies elsewhere.
                twin = self.place if self.place in twins else twins[0]
                first = (self.problem.components.outside_values - self.drifts(drift))[twin]
            found = np.array([first, first * np.exp(truth) if shares.is_ratio else first + truth])
        if not ((found > 0) & (found < 1)).all():
            needed = " and ".join(f"{share:.4g}" for share in found)
            raise ImpossibleShareError(
                f"With effect={effect:g} and drift={drift:g}, the true "
                f"{'proportions' if found.size > 1 else 'proportion'} would be {needed}, but a "
                "proportion lies between 0 and 1. Check the signs, and give percentage points as "
                "a fraction, such as 0.2 for 20 points."
            )
        return found
