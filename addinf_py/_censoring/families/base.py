"""What every family provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln

from addinf_py._censoring.newton import Maximum, ascend, central_differences, uphill_step
from addinf_py._censoring.sample import Sample
from addinf_py._errors import InputError, NotIdentifiedError
from addinf_py._inputs import Flags, Floats, Indices, positions, show

# Far more than a fit needs, so that only one without a maximum in reach stops here.
MAX_NEWTON_STEPS = 200
# Balances truncation against rounding: estimates come out good to about eight digits.
DIFFERENCE_STEP = 2e-4
# Working parameters are logs, so one Newton step changes a parameter by a factor of e^2 at most.
_MAX_LOG_STEP = 2
# From here on, five terms of Stirling's series are exact to double precision.
_STIRLING_SERIES_FROM = 15
# Close to the smallest float, 1e-308, SciPy's tail probabilities lose digits and then become 0.
_SMALLEST_TAIL = 1e-280
# That far out, a tail's continued fraction has converged well before this many terms.
FRACTION_TERMS = 20


class DemandFamily(ABC):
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
        """Whether each sample's likelihood has a maximum."""
        return sample.has_spread()

    @abstractmethod
    def maximise(self, sample: Sample, max_iter: int) -> Maximum:
        """Fit samples that are all identified."""

    @abstractmethod
    def log_likelihood(self, sample: Sample, theta: Floats) -> Floats:
        """One for each row of `theta`."""

    @abstractmethod
    def hessian(self, sample: Sample, theta: Floats) -> Floats:
        """Of the log-likelihood at its maximum, in the working parameters."""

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
    def quantile(self, theta: Floats, p: float) -> Floats:
        """One for each row of `theta`."""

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


class NumericalFamily(DemandFamily):
    """A family whose censored terms have no closed-form derivative."""

    @abstractmethod
    def difference_steps(self, theta: Floats) -> Floats:
        """Differences that are small against the distribution's own width."""

    def derivatives(self, sample: Sample, theta: Floats) -> tuple[Floats, Floats]:
        """The gradient and the Hessian of each sample's log-likelihood."""
        return central_differences(
            lambda at: self.log_likelihood(sample, at), theta, self.difference_steps(theta)
        )

    def hessian(self, sample: Sample, theta: Floats) -> Floats:
        return self.derivatives(sample, theta)[1]

    def ascend_from(self, sample: Sample, start: Floats, max_iter: int) -> Maximum:
        def log_likelihood(theta: Floats, rows: Indices) -> Floats:
            return self.log_likelihood(sample[rows], theta)

        def newton_step(theta: Floats, rows: Indices) -> tuple[Floats, Floats]:
            gradient, hessian = self.derivatives(sample[rows], theta)
            return gradient, uphill_step(gradient, hessian)

        return ascend(log_likelihood, newton_step, start, max_iter=max_iter, max_step=_MAX_LOG_STEP)


def stirling_error(x: Floats) -> Floats:
    """log Gamma(x) less Stirling's formula, so that large terms can cancel on paper.

    See Loader (2000), Fast and accurate computation of binomial probabilities.
    """
    direct = gammaln(x) - (x - 0.5) * np.log(x) + x - 0.5 * np.log(2 * np.pi)
    inverse_square = 1 / x**2
    series = np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], inverse_square) / x
    return np.where(x < _STIRLING_SERIES_FROM, direct, series)


def log_tail(tail: Floats, far: Callable[..., Floats], *arguments: Floats) -> Floats:
    """The log of a tail probability, from ``far(*arguments)`` where it underflows."""
    underflows = tail < _SMALLEST_TAIL
    result = np.log(np.where(underflows, 1, tail))
    if underflows.any():
        result[underflows] = far(*(np.broadcast_to(a, tail.shape)[underflows] for a in arguments))
    return result
