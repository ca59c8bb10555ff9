"""What every family provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln

from addinf_py._censoring.newton import Maximum, ascend, central_differences
from addinf_py._censoring.sample import Sample
from addinf_py._errors import InputError, NotIdentifiedError
from addinf_py._inputs import Flags, Floats, Indices, positions, show

MAX_NEWTON_STEPS = 200
# Balances truncation against rounding: estimates come out good to about eight digits.
DIFFERENCE_STEP = 2e-4


class Family(ABC):
    """`theta` holds working parameters, a row per sample, on scales that suit Newton's method."""

    name: ClassVar[str]
    parameter_names: ClassVar[tuple[str, ...]]
    discrete: ClassVar[bool] = False
    needs: ClassVar[str] = "an uncensored value with some other value above it"

    def prepare(self, values: Floats, censored: Flags, at_least: bool) -> Floats:
        """Check the values, and restate censored ones as "this value or above"."""
        return values

    def admissible(self, theta: Floats) -> Floats:
        """The nearest parameters that the family allows."""
        return theta

    def identified(self, sample: Sample) -> Flags:
        return sample.has_spread()

    @abstractmethod
    def maximise(self, sample: Sample, max_iter: int) -> Maximum:
        """Fit samples that are all identified."""

    @abstractmethod
    def log_likelihood(self, sample: Sample, theta: Floats) -> Floats: ...

    @abstractmethod
    def hessian(self, sample: Sample, theta: Floats) -> Floats: ...

    @abstractmethod
    def parameters(self, theta: Floats) -> tuple[Floats, Floats]:
        """For one row: the reported parameters, and their Jacobian."""

    @abstractmethod
    def moments(self, theta: Floats) -> tuple[float, float]:
        """For one row: the mean and the standard deviation."""

    @abstractmethod
    def frozen(self, theta: Floats) -> Any:
        """For one row: the SciPy distribution."""

    @abstractmethod
    def quantile(self, theta: Floats, p: float) -> Floats: ...

    @abstractmethod
    def mean_from(self, theta: Floats, limits: Floats) -> Floats:
        """For one row: E[X | X >= limit]."""

    def fit(self, sample: Sample, max_iter: int = MAX_NEWTON_STEPS) -> Maximum:
        """Fit every sample, with NaN for those that have no maximum."""
        size = (len(sample), len(self.parameter_names))
        result = Maximum(np.full(size, np.nan), np.zeros(size[0], bool), np.zeros(size[0], np.intp))
        # Trial steps may overflow or leave the domain; they give NaN and are turned down.
        with np.errstate(all="ignore"):
            rows = self.identified(sample)
            if rows.any():
                for whole, part in zip(result, self.maximise(sample[rows], max_iter), strict=True):
                    whole[rows] = part
        return result

    def require_identified(self, sample: Sample) -> None:
        if not self.identified(sample).all():
            raise NotIdentifiedError(
                f"The {self.name} likelihood has no maximum for these "
                f"{sample.total(1, 0)[0]:.0f} uncensored and {sample.total(0, 1)[0]:.0f} censored "
                f"values. It needs {self.needs}."
            )

    def refuse(self, bad: Flags, values: Floats, wanted: str) -> None:
        if bad.any():
            raise InputError(
                f"family={self.name!r} needs {wanted}; got {show(values[bad])} at "
                f"{positions(bad)}. Choose another family."
            )

    def require_positive(self, values: Floats, censored: Flags) -> Floats:
        self.refuse(np.where(censored, values < 0, values <= 0), values, "values above 0")
        return values


class NumericalFamily(Family):
    """A family whose censored terms have no closed-form derivative."""

    @abstractmethod
    def steps(self, theta: Floats) -> Floats:
        """Differences that are small against the distribution's own width."""

    def slopes(self, sample: Sample, theta: Floats) -> tuple[Floats, Floats]:
        return central_differences(
            lambda at: self.log_likelihood(sample, at), theta, self.steps(theta)
        )

    def hessian(self, sample: Sample, theta: Floats) -> Floats:
        return self.slopes(sample, theta)[1]

    def climb(self, sample: Sample, start: Floats, max_iter: int) -> Maximum:
        def value(theta: Floats, rows: Indices) -> Floats:
            return self.log_likelihood(sample[rows], theta)

        def slopes(theta: Floats, rows: Indices) -> tuple[Floats, Floats]:
            return self.slopes(sample[rows], theta)

        return ascend(value, slopes, start, max_iter, max_step=2)


def stirling_error(x: Floats) -> Floats:
    """log Gamma(x) less Stirling's formula, so that large terms can cancel on paper."""
    direct = gammaln(x) - (x - 0.5) * np.log(x) + x - 0.5 * np.log(2 * np.pi)
    inverse_square = 1 / x**2
    series = np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], inverse_square) / x
    return np.where(x < 15, direct, series)


def log_tail(tail: Floats, far: Any, *arguments: Floats) -> Floats:
    """The log of a tail probability, from ``far(*arguments)`` where it underflows."""
    underflows = tail < 1e-280
    result = np.log(np.where(underflows, 1, tail))
    if underflows.any():
        result[underflows] = far(*(np.broadcast_to(a, tail.shape)[underflows] for a in arguments))
    return result
