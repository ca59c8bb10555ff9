"""Newton's equations for many series at once, in time that is linear in their length.

The levels of a series meet only their neighbours, so the levels of all series form one banded
matrix. The few effects meet everything, and are solved from what remains once the levels are
eliminated.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from addinf_py._inputs import Floats
from addinf_py._ordering.models.pooled.levels import PERSISTENCE, moves_of


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Return each matrix times its own vector."""
    return (matrices @ vectors[..., None])[..., 0]


def flattened(design: Floats) -> Floats:
    """Return a matrix for each series, with a row per period and a column per effect."""
    n_series, n_steps, n_seasons, n_effects = design.shape
    return design.reshape(n_series, n_steps * n_seasons, n_effects)


class _Blocks(NamedTuple):
    """A symmetric 2 by 2 matrix for each series and step."""

    lasting: Floats
    between: Floats
    passing: Floats

    def inverse(self) -> Floats:
        lasting, between, passing = self
        adjugate = np.stack([passing, -between, -between, lasting], axis=-1)
        return (adjugate / (lasting * passing - between**2)[..., None]).reshape(
            *between.shape, 2, 2
        )


def _factor(own: _Blocks, coupling: Floats) -> tuple[Floats, _Blocks]:
    """Return the Cholesky factor, and each step's block once the steps before it are eliminated.

    `coupling` ties each part to itself in the next step, and is 0 in a series' last.
    """
    bands = np.zeros((*coupling.shape, 3))
    bands[..., 0, 0], bands[..., 0, 1], bands[..., 1, 0] = own
    bands[..., 2] = coupling
    factor = cholesky_banded(bands.reshape(-1, 3).T, lower=True, check_finite=False)
    bands = factor.T.reshape(bands.shape)
    first, below, second = bands[..., 0, 0], bands[..., 0, 1], bands[..., 1, 0]
    return factor, _Blocks(first**2, first * below, below**2 + second**2)


class Curvature:
    """Minus the Hessian of each series' log posterior, with its levels' block factored.

    `information` is shaped (series, steps, seasons). `design` adds an axis for the effects, and may
    hold one series for all. `move_precision` and `effect_precision` are the priors'.
    """

    def __init__(
        self, information: Floats, design: Floats, move_precision: Floats, effect_precision: Floats
    ) -> None:
        next_precision = np.zeros_like(move_precision)
        next_precision[:, :-1] = move_precision[:, 1:]
        of_step = information.sum(axis=2)
        diagonal = of_step[:, :, None] + move_precision + PERSISTENCE**2 * next_precision
        self._own = _Blocks(diagonal[..., 0], of_step, diagonal[..., 1])
        self._coupling, self._design = -PERSISTENCE * next_precision, design
        self._factor, self._forward = _factor(self._own, self._coupling)

        weighted = information[..., None] * design
        with_level = np.einsum("skjp->skp", weighted)
        self._absorbed = self._solve_levels(np.stack([with_level, with_level], axis=2))
        alone = flattened(weighted).swapaxes(1, 2) @ flattened(design)
        self._absorbed_by_level = self._absorbed[:, :, 0] + self._absorbed[:, :, 1]
        self.of_effects = alone - with_level.swapaxes(1, 2) @ self._absorbed_by_level
        """What a series says of its effects, whatever its levels."""
        self._with_prior = self.of_effects + effect_precision

    def _solve_levels(self, right: Floats) -> Floats:
        """Return the inverse of the levels' block times `right`."""
        if not right.size:
            return right
        columns = right.reshape(self._factor.shape[1], -1)
        solved = cho_solve_banded((self._factor, True), columns, check_finite=False)
        return np.ascontiguousarray(solved).reshape(right.shape)

    def effect_gradient(self, for_effects: Floats, for_levels: Floats) -> Floats:
        """From the gradient in two parts, return that in the effects once the levels follow."""
        return np.asarray(for_effects - np.einsum("skcp,skc->sp", self._absorbed, for_levels))

    def step(self, for_effects: Floats, for_levels: Floats) -> tuple[Floats, Floats]:
        """From the gradient in two parts, return Newton's step in the same two."""
        rest = self.effect_gradient(for_effects, for_levels)
        effects = np.linalg.solve(self._with_prior, rest[:, :, None])[:, :, 0]
        levels = self._solve_levels(for_levels) - np.einsum("skcp,sp->skc", self._absorbed, effects)
        return effects, levels

    def variances(self) -> tuple[Floats, Floats, Floats]:
        """Return those of each log mean and each move, by Laplace's approximation.

        The third is the covariance of the last step's two levels and the effects, in this order.
        """
        of_effects = np.linalg.inv(self._with_prior)

        def through_effects(rows: Floats) -> Floats:
            flat = flattened(rows)
            return np.einsum("snp,snp->sn", flat @ of_effects, flat).reshape(rows.shape[:3])

        of_levels, of_moves = self._given_effects()
        of_log_mean = np.einsum("skcd->sk", of_levels)[:, :, None] + through_effects(
            self._design - self._absorbed_by_level[:, :, None]
        )
        last = self._absorbed[:, -1]
        between = -last @ of_effects
        of_last = of_levels[:, -1] - between @ last.swapaxes(1, 2)
        of_present = np.block([[of_last, between], [between.swapaxes(1, 2), of_effects]])
        return of_log_mean, of_moves + through_effects(moves_of(self._absorbed)), of_present

    def _given_effects(self) -> tuple[Floats, Floats]:
        """Return the covariance of each step's two levels, and the variance of its moves.

        A step's precision is its own block, less what the steps before and after it take away.
        """
        reversed_own = _Blocks(*(entries[:, ::-1] for entries in self._own))
        _, backward = _factor(reversed_own, np.roll(self._coupling[:, ::-1], -1, axis=1))
        terms = zip(self._forward, backward, self._own, strict=True)
        of_levels = _Blocks(*(ahead + back[:, ::-1] - own for ahead, back, own in terms)).inverse()
        slopes = self._forward.inverse()[:, :-1] * -self._coupling[:, :-1, None, :]
        with_next = np.einsum("skcd,skdc->skc", slopes, of_levels[:, 1:])
        variance = np.einsum("skcc->skc", of_levels)
        of_moves = variance.copy()
        of_moves[:, 1:] += PERSISTENCE**2 * variance[:, :-1] - 2 * PERSISTENCE * with_next
        return of_levels, of_moves
