"""What every family provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln

from addinf_py._censoring.likelihood import Law, log_likelihood
from addinf_py._censoring.newton import Maximum, ascend, central_differences, is_flat, uphill_step
from addinf_py._censoring.observations import Observations
from addinf_py._censoring.sample import Kind, Sample
from addinf_py._errors import NotIdentifiedError
from addinf_py._inputs import Flags, Floats, Indices, show

# Far more than a fit needs, so that only one without a maximum in reach stops here.
MAX_NEWTON_STEPS = 200
# Balances truncation against rounding: estimates come out good to about eight digits.
DIFFERENCE_STEP = 2e-4
# Of the log-likelihood: well above what second differences of that step get wrong.
_HESSIAN_NOISE = 1e-6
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
    is_positive: ClassVar[bool] = False
    needs: ClassVar[str] = "an uncensored value with some other value above it"

    def prepare(self, observations: Observations) -> Observations:
        """Check the bounds, and restate them as `law` takes them."""
        if not self.is_positive:
            return observations
        lower, entry = observations.lower, observations.entry
        is_outside = (observations.upper <= 0) | (observations.recorded < 0)
        self.refuse(observations, is_outside, "values above 0")
        lower, entry = (np.where(bound > 0, bound, -np.inf) for bound in (lower, entry))
        return replace(observations, lower=lower, entry=entry)

    def as_recorded(self, upper: Floats) -> Floats:
        """From prepared upper bounds, the largest values that they admit."""
        return upper

    def n_informative(self, sample: Sample) -> float:
        """Of the first sample. Where no value is negative, "0 or more" is no observation."""
        # A positive family's `prepare` has left such rows out already.
        all_count = self.is_positive or sample.least(lambda tally: tally.upper)[0] < 0
        return float(
            sample.total(lambda t: all_count or t.kind is not Kind.ABOVE or t.lower > 0)[0]
        )

    def admissible(self, theta: Floats) -> Floats:
        """The nearest parameters that the family allows."""
        return theta

    def identified(self, sample: Sample) -> Flags:
        """Whether each likelihood may have a maximum. Under right censoring it then has one."""
        return sample.has_spread()

    @abstractmethod
    def maximise(self, sample: Sample, max_iter: int) -> Maximum:
        """Fit samples that are all identified."""

    @abstractmethod
    def law(self, theta: Floats) -> Law:
        """With a line of parameters for each row of `theta`."""

    def log_likelihood(self, sample: Sample, theta: Floats) -> Floats:
        """One for each row of `theta`."""
        return log_likelihood(self.law(theta), sample)

    def difference_steps(self, theta: Floats) -> Floats:
        """Differences that are small against the distribution's own width."""
        return np.full_like(theta, DIFFERENCE_STEP)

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
    def mean_between(self, theta: Floats, lower: Floats, upper: Floats) -> Floats:
        """For one row: the mean of the values between prepared bounds, which may be infinite."""

    def fit(self, sample: Sample, max_iter: int = MAX_NEWTON_STEPS) -> Maximum:
        """Fit every sample, with NaN for those that have no maximum."""
        size = (len(sample), len(self.parameter_names))
        result = Maximum(np.full(size, np.nan), np.zeros(size[0], bool), np.zeros(size[0], np.intp))
        # Trial steps may overflow or leave the domain; they give NaN and are turned down.
        with np.errstate(all="ignore"):
            rows = np.flatnonzero(self.identified(sample))
            if rows.size:
                found = self.maximise(sample[rows].in_rows(), max_iter)
                for whole, part in zip(result, found, strict=True):
                    whole[rows] = part
        return result

    @staticmethod
    def without_flat(sample: Sample, found: Maximum, is_level: Flags) -> Maximum:
        """Beyond right censoring, only the ascent can show that a likelihood has no maximum."""
        if not sample.is_right_censored:
            is_lost = found.converged & is_level
            found.theta[is_lost], found.converged[is_lost] = np.nan, False
        return found

    def no_maximum(self, observations: Observations) -> NotIdentifiedError:
        weights, is_exact = observations.weights, observations.is_exact
        advice = f"It needs {self.needs}."
        if observations.has_entry or not observations.is_right_censored:
            advice = (
                "The bounds say too little about the distribution's centre or its spread. Use more "
                "rows, another family, or kaplan_meier."
            )
        return NotIdentifiedError(
            f"The {self.name} likelihood has no maximum for these {weights[is_exact].sum():.12g} "
            f"uncensored and {weights[~is_exact].sum():.12g} censored values. {advice}"
        )

    def refuse(self, observations: Observations, bad: Flags, wanted: str) -> None:
        def fault(rows: Flags) -> str:
            lower, upper = observations.recorded[rows], observations.upper[rows]
            is_interval = (upper > lower) & (upper < np.inf)
            given = np.column_stack([lower, upper]) if is_interval.any() else lower
            return f"family={self.name!r} needs {wanted}; got {show(given)}"

        way_out = "Choose another family."
        if (bad & (observations.lower == -np.inf) & (observations.upper == 0)).any():
            way_out = "For a value below a detection limit, give the limit and not 0."
        observations.refuse(bad, fault, way_out)


class NumericalFamily(DemandFamily):
    """A family whose censored terms have no closed-form derivative."""

    def derivatives(self, sample: Sample, theta: Floats) -> tuple[Floats, Floats]:
        """The gradient and the Hessian of each sample's log-likelihood."""
        return central_differences(
            lambda at: self.log_likelihood(sample, at), theta, self.difference_steps(theta)
        )

    def hessian(self, sample: Sample, theta: Floats) -> Floats:
        return self.derivatives(sample, theta)[1]

    def ascend_from(self, sample: Sample, start: Floats, max_iter: int) -> Maximum:
        last_hessian = np.zeros((*start.shape, start.shape[1]))

        def objective(theta: Floats, rows: Indices) -> Floats:
            return self.log_likelihood(sample[rows], theta)

        def newton_step(theta: Floats, rows: Indices) -> tuple[Floats, Floats]:
            gradient, last_hessian[rows] = self.derivatives(sample[rows], theta)
            return gradient, uphill_step(gradient, last_hessian[rows])

        found = ascend(objective, newton_step, start, max_iter=max_iter, max_step=_MAX_LOG_STEP)
        noise = _HESSIAN_NOISE * np.abs(self.log_likelihood(sample, found.theta))
        return self.without_flat(sample, found, is_flat(last_hessian, noise))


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
