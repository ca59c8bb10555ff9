"""Equations (3), (4) and (9) of Tarima and Zenkova, in standard units.

With D the covariance of the gap d, and b its bias, the estimate is t - K12 (D + b b')^-1 d.
Forming b b' would drown D once b is large, so the inverse is never taken. In coordinates where D
is the identity, Sherman and Morrison's formula gives, with u = d - b,

    (I + b b')^-1 d = u + b (1 - b'u) / (1 + b'b),

in which nothing large cancels.
"""

from __future__ import annotations

import numpy as np

from addinf_py._auxiliary.spectrum import reduced_covariance, standardise, within_cutoff
from addinf_py._inputs import Flags, Floats

# Eigenvalues of a correlation matrix below this are rounding, as from an exact source given twice.
ZERO_EIGENVALUE = 1e-11


class Weighing:
    """The linear algebra of one problem. Gaps and biases may be stacks of vectors."""

    def __init__(self, covariance: Floats, variance: Floats, gap: Floats, cutoff: float) -> None:
        k = len(covariance) - gap.size
        self.plain = covariance[:k, :k]
        cross, own = covariance[:k, k:], covariance[k:, k:]
        self._given = covariance, variance, gap, cutoff
        self.gap_covariance = own + variance
        self.gap_std_error = np.sqrt(np.diag(self.gap_covariance))
        with np.errstate(divide="ignore", invalid="ignore"):
            self.gap_in_std_errors = gap / self.gap_std_error

        # A component that is constant on the data takes no part.
        self.live = live = np.diag(own) > 0
        correlation, scale = standardise(self.gap_covariance[np.ix_(live, live)])
        values, vectors = np.linalg.eigh(correlation)
        values, vectors = values[::-1], vectors[:, ::-1]
        # Signs set by the data make the simulation the same for any order and units of sources.
        vectors = vectors * np.where((gap[live] / scale) @ vectors < 0, -1, 1)
        random = values > ZERO_EIGENVALUE
        roots = np.sqrt(np.maximum(values, ZERO_EIGENVALUE))
        whiten, colour = np.zeros((2, values.size, gap.size))
        whiten[:, live] = (vectors / roots).T / scale
        colour[:, live] = (vectors * roots).T * scale

        self.gap_noise = colour[random]
        """Standard normals times this are errors of the gap."""
        self.target_noise = whiten[random] @ cross.T
        """The same normals times this are the part of the target's error that the gap explains."""
        self.unexplained = reduced_covariance(self.plain, self.target_noise.T @ self.target_noise)

        # A direction without variance stays in, at no weight: a gap there proves a bias.
        used = within_cutoff(np.where(random, values, 0), cutoff) | ~random
        self._whiten = whiten[used]
        self._loadings = (self._whiten @ cross.T) * random[used, None]
        self._own = (self._whiten @ own @ self._whiten.T) * np.outer(random[used], random[used])

    def _shrinkage(self, bias: Floats) -> tuple[Floats, Floats]:
        """b and b / (1 + b'b), in whitened coordinates and safe from overflow."""
        b = bias @ self._whiten.T
        size = np.abs(b).max(axis=-1, keepdims=True, initial=1)
        unit = b / size
        return b, unit / (1 / size + size * (unit * unit).sum(axis=-1, keepdims=True))

    def shift(self, gap: Floats, bias: Floats) -> Floats:
        """What the sources add to the plain estimate."""
        b, shrunk = self._shrinkage(bias)
        u = (gap - bias) @ self._whiten.T
        return -(u + shrunk - b * (shrunk * u).sum(axis=-1, keepdims=True)) @ self._loadings

    def pulls(self, gap: Floats, biased: Flags) -> Floats:
        """The shift of equation (9), split into a row per component of the gap."""
        b, shrunk = self._shrinkage(np.where(biased, gap, 0))
        as_trusted = self._whiten.T @ (self._loadings - np.outer(shrunk, b @ self._loadings))
        length = np.hypot.reduce(np.r_[1, b])
        as_flagged = self._whiten.T @ self._loadings / length
        scaled_gap = np.where(biased, gap / length, gap)[:, None]
        return 0.0 - scaled_gap * np.where(biased[:, None], as_flagged, as_trusted)

    @property
    def trusted_covariance(self) -> Floats:
        """K11 - K12 D^-1 K21."""
        return reduced_covariance(self.plain, self._loadings.T @ self._loadings)

    def with_bias(self, place: int, bias: float) -> Weighing:
        """Equation (4): one component has a bias of known size."""
        covariance, variance, gap, cutoff = self._given
        variance = variance.copy()
        variance[place, place] += min(abs(bias), 1e150) ** 2
        return Weighing(covariance, variance, gap, cutoff)

    def weights_fitted(self, bias: Floats) -> float:
        """The degrees of freedom spent on the weights: 1 for an exact source, 0 for a vague one."""
        b, shrunk = self._shrinkage(bias)
        return max(float(np.trace(self._own) - shrunk @ self._own @ b), 0.0)
