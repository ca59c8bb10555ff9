import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import addinf_py as ai
from tests.decisions.test_newsvendor import laws, prices, profit
from tests.support import sample


@settings(max_examples=20)
@given(laws, prices, st.sampled_from([0.1, 0.37, 0.6]))
def test_it_agrees_with_the_closed_form(demand, money, level):
    order = ai.newsvendor(demand, **money, profit_quantile=level)
    best = ai.optimize_quantile(
        lambda y, v: profit(np.maximum(y, 0), v, **money),
        demand,
        level,
        bounds=(0, 2 * order.quantity + 10),
        maximize=True,
        n_grid=101,
    )
    # A shortage cost bends the objective in y, and the search then interpolates.
    tolerance = 1e-4 if money["shortage_cost"] else 1e-9
    assert best.value == pytest.approx(order.profit, rel=tolerance, abs=tolerance * money["price"])
    if not money["shortage_cost"]:
        assert best.x == pytest.approx(order.quantity, rel=1e-9, abs=1e-9)


def test_an_objective_that_is_not_monotone():
    best = ai.optimize_quantile(lambda y, v: abs(y - v), stats.norm(3, 2), 0.9, bounds=(-9, 9))
    assert best.x == pytest.approx(3, abs=0.01)
    assert best.value == pytest.approx(2 * stats.norm.ppf(0.95), rel=1e-5)


def test_it_finds_the_deepest_of_several_optima():
    def wells(y, v):
        return y + min(abs(v - 2) + 0.1, 40 * abs(v - math.e**2), abs(v - 5) + 0.05)

    best = ai.optimize_quantile(wells, ai.kaplan_meier([1, 2, 3]), 0.5, bounds=(0, 10))
    assert (best.x, best.value) == pytest.approx((math.e**2, 2))


@pytest.mark.parametrize("centre", [-1, 0.0003, 0.9997, 2])
def test_an_optimum_at_or_beside_a_bound(centre):
    best = ai.optimize_quantile(
        lambda y, v: y + abs(v - centre), stats.poisson(3), 0.5, bounds=(0, 1)
    )
    assert best.x == pytest.approx(np.clip(centre, 0, 1), abs=1e-10)


def test_the_tail_is_placed_at_the_last_value_and_reported():
    curve = ai.kaplan_meier(**sample("10 20+ 30+ 40+"))
    with pytest.warns(ai.AddInfWarning, match=r"0\.75 of probability"):
        best = ai.optimize_quantile(
            lambda y, v: 2 * min(y, v) - v, curve, 0.5, bounds=(0, 99), maximize=True
        )
    assert best == ai.QuantileOptimum(40, 40, 0.75, depends_on_tail=True)


@pytest.mark.parametrize(
    ("objective", "bounds", "message"),
    [
        (lambda y, v: y * np.nan, (0, 1), "finite number"),
        (lambda y, v: math.sqrt(y), (0, 1), "raised ValueError"),
        (lambda y, v: y, (1, 0), "bounds"),
        (lambda y, v: y, (0, np.inf), "bounds"),
        (3, (0, 1), "must be a function"),
    ],
)
def test_bad_input(objective, bounds, message):
    with pytest.raises(ai.InputError, match=message):
        ai.optimize_quantile(objective, stats.norm(), 0.5, bounds=bounds)


def test_a_tail_that_matters_only_far_beyond_the_datas_range():
    def objective(y, v):
        return 5 * np.minimum(y, v) - 2 * v - 3 * np.maximum(y - v - 30, 0)

    curve = ai.kaplan_meier(**sample("100 101 102+"))
    with pytest.warns(ai.AddInfWarning, match="depends on"):
        ai.optimize_quantile(objective, curve, 0.2, bounds=(0, 200), maximize=True)
