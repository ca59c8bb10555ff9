"""The result as a mapping, and as it is printed."""

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from addinf_py.stats import Mean, Quantile

INFO = {"Means": [1], "Vars": [2]}
# The gap is 2 and its variance 4, so the weights are 1/4 and 2/4.
K = [[2, 0, 1], [0, 3, 2], [1, 2, 2]]


def test_one_component_is_printed_without_names():
    assert repr(ai.MMSE2([[2, 1], [1, 2]], 0, INFO, 10, 3)).splitlines() == [
        "Theta.Est      9.5",
        "Theta.Est.MSE  1.75",
        "Theta.Hat      10",
        "Theta.Hat.Var  2",
    ]


@pytest.mark.parametrize(
    ("thetahat", "a", "b"),
    [([10, 20], "[0]", "[1]"), (pd.Series({"low": 10, "top": 20}), "low", "top")],
)
def test_several_components_are_printed_under_their_names(thetahat, a, b):
    assert repr(ai.MMSE2(K, 0, INFO, thetahat, 3)).splitlines() == [
        f"                     {a}   {b}",
        "Theta.Est            9.5    19",
        f"Theta.Est.MSE  {a}  1.75  -0.5",
        f"               {b}  -0.5     2",
        "Theta.Hat             10    20",
        f"Theta.Hat.Var  {a}     2     0",
        f"               {b}     0     3",
    ]


@pytest.mark.parametrize(("target", "size"), [(Mean("A"), 1), (Quantile("A", [0.2, 0.8]), 2)])
def test_simulations_are_printed_by_their_shape_alone(sales, info, target, size):
    lines = repr(ai.MMSE(sales, target, info, 20, rng=1)).splitlines()
    assert [line for line in lines if "sims" in line] == [lines[-1]]
    assert lines[-1] == f"Theta.Est.sims  <array of shape (1000, {size})>"


def test_it_compares_and_completes_like_a_mapping():
    result = ai.MMSE2(K, 0, INFO, [10, 20], 3)
    entries = dict(result)
    assert len(result) == 4
    assert result == entries
    assert result != entries | {"Theta.Est": np.array([9.5, 20])}
    assert result != entries | {"more": 1}
    assert result != {"Theta.Est": entries["Theta.Est"]}
    assert result != 9.5
    assert {"Theta_Est", "Theta_Est_MSE", "labels"} <= set(dir(result))
