"""The combined estimate as a function of the gap: its value, its spread and its limits."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtri, stdtrit

from addinf_py._auxiliary.shrinkage import Shrinkage
from addinf_py._auxiliary.spectrum import reduced_covariance
from addinf_py._auxiliary.weighing import Axes, SeparatePenalties, SharedPenalty
from addinf_py._errors import NotIdentifiedError
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._resampling.schemes import Scheme

_LOG2_POINTS = 13
# Further out, percentiles would rest on a few points, so the errors are scaled up instead.
_SMALLEST_SIMULATED_TAIL = 5e-4


def critical_value(tail: float, scheme: Scheme, weights_fitted: Floats | float = 0) -> Floats:
    """The multiple of a bootstrap standard error that leaves `tail` on each side.

    As in a regression: Student's t, the divisor that unbiases the variance, and the variance
    that estimating the weights adds.
    """
    freedom = scheme.degrees_of_freedom - np.asarray(weights_fitted)
    if (freedom < 1 - 1e-9).any():
        raise NotIdentifiedError(
            f"{scheme.n_units:g} independent rows, clusters or blocks leave no degree of freedom "
            "for an interval with these sources. Use fewer sources, or more data."
        )
    unbiased = scheme.n_units / scheme.degrees_of_freedom
    return -stdtrit(freedom, tail) * np.sqrt(unbiased * _cost_of_weights(scheme, weights_fitted))


def _cost_of_weights(scheme: Scheme, fitted: Floats | float) -> Floats:
    """The real variance over the paper's, which takes the weights as known."""
    freedom = np.maximum(scheme.degrees_of_freedom - fitted, min(scheme.degrees_of_freedom, 1))
    return scheme.degrees_of_freedom / freedom * (1 + fitted / np.maximum(freedom - 1, 1))


@lru_cache(maxsize=8)
def _normal_points(dimension: int) -> Floats:
    """Evenly spread standard normals. Being fixed, they add no randomness to an interval."""
    from scipy.stats import qmc

    cube = qmc.Sobol(dimension, scramble=False).random_base2(_LOG2_POINTS)
    points = ndtri(cube + 0.5 / len(cube))
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / len(points))).T


@dataclass(frozen=True, kw_only=True)
class Solution:
    joint: Floats
    """K: the covariance of the targets, and then of the sources' statistics."""
    variance: Floats
    """V: that of the outside values."""
    gap: Floats
    biased: Flags
    shrinkage: Shrinkage
    cutoff: float
    separate: bool
    scheme: Scheme

    @property
    def n_target(self) -> int:
        return len(self.joint) - self.gap.size

    @property
    def plain_covariance(self) -> Floats:
        return self.joint[: self.n_target, : self.n_target]

    @property
    def own(self) -> Floats:
        return self.joint[self.n_target :, self.n_target :]

    @property
    def gap_covariance(self) -> Floats:
        return self.own + self.variance

    @property
    def gap_in_std_errors(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.gap / np.sqrt(np.diag(self.gap_covariance))

    @property
    def live(self) -> Flags:
        """A component that is constant on the data takes no part."""
        return np.diag(self.own) > 0

    def without_sources(self) -> Solution:
        return replace(
            self,
            joint=self.plain_covariance,
            variance=np.empty((0, 0)),
            gap=np.empty(0),
            biased=np.empty(0, bool),
            shrinkage=Shrinkage.none(self.n_target, 0),
        )

    def with_known_bias(self, place: int, bias: float) -> Solution:
        """Equation (4): one component has a bias of known size.

        The bias joins its variance. Sharing the flagged sources' penalty instead would let one
        of the two slip through unpenalised.
        """
        variance = self.variance.copy()
        variance[place, place] += min(abs(bias), 1e150) ** 2
        others = np.arange(self.gap.size) != place
        return replace(self, variance=variance, biased=self.biased & others)

    @cached_property
    def shift(self) -> Floats:
        """What the sources add to the plain estimate."""
        return self._shifts(self.gap)

    def pulls(self) -> Floats:
        """The shift, split into a row per component of the sources."""
        pulls = np.empty((self.gap.size, self.n_target))
        for targets, weights in self._groups:
            pulls[:, targets] = weights.pulls(self.gap)
        return pulls

    def roots(self) -> Iterator[tuple[Indices, Floats]]:
        """Targets that share their weights, and `SharedPenalty.root` of those."""
        return ((targets, weights.root(self.gap)) for targets, weights in self._groups)

    @cached_property
    def weights_fitted(self) -> Floats:
        """The degrees of freedom spent: 1 for an exact source, and 0 for a vague one."""
        fitted = np.empty(self.n_target)
        for targets, root in self.roots():
            by_source = np.diag(root.T @ root @ self.own)
            kept, choice = self.shrinkage.kept[targets], self.shrinkage.choice[targets]
            fitted[targets] = (1 + choice / np.where(kept > 0, kept, 1)) @ by_source
        return np.clip(fitted, 0, self.gap.size)

    @cached_property
    def covariance(self) -> Floats:
        """With the correlations taken as known. Flagged sources' weights move with the gap."""
        if self._is_adaptive:
            errors = self._simulate(1)
            errors = (errors - errors.mean(axis=0)) / np.sqrt(len(errors))
        else:
            errors = self._target_noise + self._shifts(self._gap_noise)
        return self._unexplained + errors.T @ errors

    @cached_property
    def covariance_with_weights_estimated(self) -> Floats:
        factor = np.sqrt(_cost_of_weights(self.scheme, self.weights_fitted))
        return self.covariance * np.outer(factor, factor)

    def critical_value(self, tail: float) -> Floats:
        return critical_value(tail, self.scheme, self.weights_fitted)

    def limits(self, tail: float, critical: Floats) -> Floats:
        """The lower and the upper limits, less the plain estimate. `critical` may have two rows."""
        critical = np.broadcast_to(critical, (2, self.n_target))
        if not self._is_adaptive:
            return self.shift + np.array([[-1], [1]]) * critical * np.sqrt(np.diag(self.covariance))
        tail = max(tail, _SMALLEST_SIMULATED_TAIL)
        own_normal = _normal_points(1 + len(self._gap_noise))[:, :1]
        unexplained = own_normal * np.sqrt(np.diag(self._unexplained))
        limits = np.empty((2, self.n_target))
        for value in np.unique(critical):
            widening = value / -ndtri(tail)
            errors = widening * unexplained + self._simulate(widening)
            found = np.quantile(errors, [tail, 1 - tail], axis=0, method="hazen")
            limits[critical == value] = found[critical == value]
        return limits

    @cached_property
    def _axes(self) -> Axes:
        return Axes.of(self.gap_covariance, self.live, self.gap)

    @cached_property
    def _groups(self) -> list[tuple[Indices, SharedPenalty]]:
        members: dict[bytes, list[int]] = {}
        for target, kept in enumerate(self.shrinkage.kept):
            members.setdefault(kept.tobytes(), []).append(target)
        return [(np.array(targets), self._weights(targets)) for targets in members.values()]

    def _weights(self, targets: list[int]) -> SharedPenalty:
        kept, axes = self.shrinkage.kept[targets[0]], self._axes
        live = self.live & (kept > 0)
        if (kept < 1).any():
            covariance = self.gap_covariance
            covariance[live, live] /= kept[live]
            axes = Axes.of(covariance, live, self.gap)
        biased = self.biased & live
        kind = SeparatePenalties if self.separate and biased.sum() > 1 else SharedPenalty
        return kind(axes, self.joint[targets, self.n_target :], biased, self.cutoff)

    def _shifts(self, gaps: Floats) -> Floats:
        shifts = np.empty((*gaps.shape[:-1], self.n_target))
        for targets, weights in self._groups:
            shifts[..., targets] = weights.shift(gaps)
        return shifts

    @cached_property
    def _gap_noise(self) -> Floats:
        """Standard normals times this are errors of the gap."""
        return self._axes.colour[self._axes.random]

    @cached_property
    def _target_noise(self) -> Floats:
        """The same normals times this are the part of the target's error that the gap explains."""
        return self._axes.whiten[self._axes.random] @ self.joint[self.n_target :, : self.n_target]

    @cached_property
    def _unexplained(self) -> Floats:
        return reduced_covariance(self.plain_covariance, self._target_noise.T @ self._target_noise)

    @property
    def _is_adaptive(self) -> bool:
        return bool((self.biased & self._gap_noise.any(axis=0)).any())

    def _simulate(self, widening: float) -> Floats:
        """The estimate less the plain one, on new values of all that the gap explains."""
        normals = widening * _normal_points(1 + len(self._gap_noise))[:, 1:]
        return normals @ self._target_noise + self._shifts(self.gap + normals @ self._gap_noise)
