"""Damped Newton ascent on many small problems at once.

SciPy's optimisers take one problem per call, and a bootstrap has thousands. Each problem stops
by its own criterion, so its result does not depend on the others in the batch.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from addinf_py._inputs import Flags, Floats, Indices

Value: TypeAlias = Callable[[Floats, Indices], Floats]
"""From parameters, a row each, and the numbers of their problems, to log-likelihoods."""
Slopes: TypeAlias = Callable[[Floats, Indices], tuple[Floats, Floats]]
"""The same, to gradients and Hessians."""

# The squared distance from the maximum, in standard errors, before the final step.
_CLOSE = 1e-10
# The same, where rounding in the likelihood leaves no step that visibly improves it.
_CLOSE_ENOUGH = 1e-6
_MAX_HALVINGS = 30


class Maximum(NamedTuple):
    theta: Floats
    converged: Flags
    n_iter: Indices


def ascend(value: Value, slopes: Slopes, start: Floats, max_iter: int, max_step: float) -> Maximum:
    theta, active = start.copy(), np.arange(len(start))
    converged, n_iter = np.zeros(len(start), bool), np.zeros(len(start), np.intp)
    height = value(theta, active)
    for _ in range(max_iter):
        if not active.size:
            break
        gradient, hessian = slopes(theta[active], active)
        usable = np.isfinite(hessian).all(axis=(1, 2)) & np.isfinite(gradient).all(axis=1)
        active, gradient = active[usable], gradient[usable]
        n_iter[active] += 1
        step = _uphill(gradient, hessian[usable])
        distance = (gradient * step).sum(axis=1)
        step /= np.maximum(1, np.abs(step).max(axis=1) / max_step)[:, None]

        searching = np.ones(active.size, bool)
        for _ in range(_MAX_HALVINGS):
            rows = active[searching]
            trial = theta[rows] + step[searching]
            reached = value(trial, rows)
            # Next to the maximum the gain is below rounding, and the step is right regardless.
            better = (reached > height[rows]) | (distance[searching] < _CLOSE) & np.isfinite(
                reached
            )
            theta[rows[better]], height[rows[better]] = trial[better], reached[better]
            searching[searching] = ~better
            if not searching.any():
                break
            step /= 2
        converged[active] = distance < np.where(searching, _CLOSE_ENOUGH, _CLOSE)
        active = active[~converged[active] & ~searching]
    return Maximum(theta, converged, n_iter)


def _uphill(gradient: Floats, hessian: Floats) -> Floats:
    """Newton's step, with the curvature's sign corrected where the surface is not concave."""
    scale = np.sqrt(np.abs(np.diagonal(hessian, axis1=1, axis2=2))) + 1e-150
    curvatures, axes = np.linalg.eigh(hessian / scale[:, :, None] / scale[:, None, :])
    along = (axes * (gradient / scale)[:, :, None]).sum(axis=1)
    along /= np.maximum(np.abs(curvatures), 1e-12)
    return (axes * along[:, None, :]).sum(axis=2) / scale


def central_differences(
    function: Callable[[Floats], Floats], theta: Floats, steps: Floats
) -> tuple[Floats, Floats]:
    """Gradients and Hessians of a function of one or two parameters."""
    size = theta.shape[1]
    middle = function(theta)[:, None]
    up, down = (
        np.column_stack([function(theta + sign * steps * axis) for axis in np.eye(size)])
        for sign in (1, -1)
    )
    bends = up + down - 2 * middle
    hessian = (bends / steps**2)[:, :, None] * np.eye(size)
    if size == 2:
        diagonal_bend = function(theta + steps) + function(theta - steps) - 2 * middle[:, 0]
        mixed = (diagonal_bend - bends.sum(axis=1)) / (2 * steps.prod(axis=1))
        hessian[:, 0, 1] = hessian[:, 1, 0] = mixed
    return (up - down) / (2 * steps), hessian
