"""Newton's equations for many series at once, in time that is linear in their length.

The levels of a series meet only their neighbours, so their block is tridiagonal. The few season
effects meet everything, and are solved from what remains once the levels are eliminated.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from addinf_py._inputs import Floats


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix times its own vector."""
    return (matrices * vectors[:, None, :]).sum(axis=2)


def level_precision(n_steps: int, persistence: float) -> tuple[Floats, float]:
    """The diagonal and the off-diagonal of a stationary AR(1) with steps of variance 1."""
    diagonal = np.full(n_steps, 1 + persistence**2)
    diagonal[0] -= persistence**2
    diagonal[-1] -= persistence**2
    return diagonal, -persistence


class Variances(NamedTuple):
    of_log_mean: Floats
    """For each period."""
    of_levels: Floats
    """For each step."""
    last_level_with_seasons: Floats
    of_seasons: Floats


class Curvature:
    """Minus the Hessian of each series' log posterior, with its levels' block factored."""

    def __init__(self, information: Floats, level_spread: Floats, persistence: float) -> None:
        n_steps = information.shape[1]
        diagonal, off = level_precision(n_steps, persistence)
        self._off = off / level_spread**2
        self._pivots = (information.sum(axis=2) + diagonal / level_spread[:, None] ** 2).T.copy()
        for step in range(1, n_steps):
            self._pivots[step] -= self._off**2 / self._pivots[step - 1]
        self._ratios = self._off / self._pivots
        self._information = information
        self._absorbed = self._solve_levels(information)
        own = information.sum(axis=1)[:, :, None] * np.eye(information.shape[2])
        self.of_seasons = own - information.swapaxes(1, 2) @ self._absorbed
        """What a series says of its season effects, whatever its levels."""

    def _solve_levels(self, right: Floats) -> Floats:
        """The inverse of the levels' block times `right`, by the Thomas algorithm."""
        solved, ratios = right.swapaxes(0, 1).copy(), self._ratios[:, :, None]
        for step in range(1, len(solved)):
            solved[step] -= ratios[step - 1] * solved[step - 1]
        solved /= self._pivots[:, :, None]
        for step in reversed(range(len(solved) - 1)):
            solved[step] -= ratios[step] * solved[step + 1]
        return solved.swapaxes(0, 1)

    def step(self, prior: Floats, for_seasons: Floats, for_levels: Floats) -> tuple[Floats, Floats]:
        """From the gradient in two parts, Newton's step in the same two."""
        rest = for_seasons - (self._absorbed * for_levels[:, :, None]).sum(axis=1)
        seasons = np.linalg.solve(self.of_seasons + prior, rest[:, :, None])
        levels = self._solve_levels(for_levels[:, :, None]) - self._absorbed @ seasons
        return seasons[:, :, 0], levels[:, :, 0]

    def variances(self, prior: Floats) -> Variances:
        """The parts of the inverse that a forecast needs, given the seasons' prior precision."""
        of_seasons = np.linalg.inv(self.of_seasons + prior)
        given_seasons = 1 / self._pivots
        for step in reversed(range(len(given_seasons) - 1)):
            given_seasons[step] += self._ratios[step] ** 2 * given_seasons[step + 1]
        with_seasons = -self._absorbed @ of_seasons
        of_levels = given_seasons.T - (with_seasons * self._absorbed).sum(axis=2)
        diagonal = np.einsum("sjj->sj", of_seasons)
        of_log_mean = of_levels[:, :, None] + diagonal[:, None, :] + 2 * with_seasons
        return Variances(of_log_mean, of_levels, with_seasons[:, -1], diagonal)

    def levels_fitted(self, variances: Variances, prior: Floats) -> Floats:
        """How many of the levels the data determine, rather than their prior."""
        every = (self._information * variances.of_log_mean).sum(axis=(1, 2))
        of_seasons = np.linalg.inv(self.of_seasons + prior)
        seasons = prior.shape[1] - (of_seasons * prior).sum(axis=(1, 2))
        return np.maximum(every - seasons, 0)
