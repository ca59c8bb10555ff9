"""The damped Newton ascent, on functions whose steps can be followed by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from addinf_py._censoring.newton import ascend, central_differences, uphill_step

CURVATURE = np.array([[4.0, 1], [1, 2]])


def bowl(theta):
    return -0.5 * np.einsum("ni,ij,nj->n", theta, CURVATURE, theta)


def on_the_bowl(start, overshoot=1, objective=bowl, max_iter=50, max_step=np.inf):
    return ascend(
        lambda theta, rows: objective(theta),
        lambda theta, rows: (-theta @ CURVATURE, -overshoot * theta),
        np.array(start, float),
        max_iter=max_iter,
        max_step=max_step,
    )


def test_each_problem_counts_its_own_steps_of_limited_length():
    found = on_the_bowl([[0, 0], [1, 1], [-7, 3]], max_step=2)
    assert_allclose(found.theta, 0, atol=1e-15)
    # The last step of each only confirms the maximum.
    assert (found.converged.all(), found.n_iter.tolist()) == (True, [1, 2, 5])
    assert_allclose(on_the_bowl([[-8, 4]], max_step=2, max_iter=1).theta, [[-6, 3]])


def test_a_step_is_halved_until_it_gains():
    # Steps of 10, 5 and 2.5 times the distance land further from the top; 1.25 times does not.
    found = on_the_bowl([[4, 8]], overshoot=10, max_iter=1)
    assert (found.theta.tolist(), found.converged.tolist()) == ([[-1, -2]], [False])


def test_without_a_visible_gain_only_a_point_next_to_the_top_has_converged():
    starts = [[1e-6, 0], [1e-4, 0], [1e-2, 0]]
    found = on_the_bowl(starts, objective=lambda theta: np.zeros(len(theta)))
    assert found.theta[:, 0].tolist() == [0, 1e-4, 1e-2]
    assert (found.converged.tolist(), found.n_iter.tolist()) == ([True, True, False], [1, 1, 1])


def test_no_step_leaves_the_domain():
    found = on_the_bowl([[1e-6, 0]], objective=lambda t: np.where(t[:, 0] > 0, bowl(t), np.nan))
    assert found.theta.tolist() == [[5e-7, 0]]


def test_a_problem_without_derivatives_is_given_up_alone():
    found = on_the_bowl([[np.nan, 1], [1, 1]])
    assert (found.converged.tolist(), found.n_iter.tolist()) == ([False, True], [0, 2])


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_the_step_is_newtons_in_any_unit_and_always_uphill(unit):
    units, gradient = np.array([unit, 1]), np.array([3.0, -5])
    hessians = np.array([-CURVATURE, CURVATURE, [[-1, 0], [0, np.inf]]]) * np.outer(units, units)
    steps = uphill_step(np.tile(gradient * units, (3, 1)), hessians) * units
    newtons = np.linalg.solve(CURVATURE, gradient)
    assert_allclose(steps, [newtons, newtons, [np.nan, np.nan]])


def test_a_parameter_that_the_objective_ignores_stays():
    assert uphill_step(np.array([[2.0, 0]]), np.diag([-4.0, 0])[None]).tolist() == [[0.5, 0]]


def test_central_differences_are_exact_for_a_quadratic():
    theta = np.array([[1.0, -2], [0.5, 3]])
    gradient, hessian = central_differences(bowl, theta, np.array([[0.5, 0.25], [3, 0.1]]))
    assert_allclose(gradient, -theta @ CURVATURE)
    assert_allclose(hessian, [-CURVATURE] * 2)
