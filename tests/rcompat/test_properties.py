import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import addinf_py as ai
from addinf_py.stats import Mean, Median, Quantile, Std
from tests.support import seeds, tables, unit_factors

estimators = st.sampled_from([ai.MVAR, ai.MMSE])
versions = st.sampled_from(["2019", "2022"])
cutoffs = st.sampled_from([0, 0.5, 0.9, 1])
TARGET = Quantile("x", [0.3, 0.6])


@st.composite
def source_rows(draw):
    statistics = st.sampled_from([Mean("y"), Median("y"), Mean("z"), Std("z")])
    return [
        (draw(st.floats(9, 11)), draw(st.floats(0.001, 1)), statistic, draw(st.integers(0, 1)))
        for statistic in draw(st.lists(statistics, min_size=1, max_size=3, unique=True))
    ]


def run(estimator, data, rows, seed, cutoff=1, target=TARGET, **options):
    info = dict(zip(["Means", "Vars", "Functions", "Biases"], zip(*rows, strict=True), strict=True))
    return estimator(data, target, info, 60, cutoff, rng=seed, **options)


def assert_same(first, second, rtol=1e-7):
    assert_allclose(first.Theta_Est, second.Theta_Est, rtol=rtol)
    assert_allclose(
        first.Theta_Est_Var, second.Theta_Est_Var, atol=rtol * second.Theta_Hat_Var.max()
    )


@given(estimators, tables, source_rows(), seeds, cutoffs, versions)
def test_variance_never_rises_and_stays_semi_definite(estimator, data, rows, seed, cutoff, version):
    result = run(estimator, data, rows, seed, cutoff, version=version)
    assert np.linalg.eigvalsh(result.Theta_Est_Var).min() > -1e-12
    assert np.linalg.eigvalsh(result.Theta_Hat_Var - result.Theta_Est_Var).min() > -1e-12


@given(estimators, tables, source_rows(), seeds)
def test_a_source_with_huge_variance_changes_nothing(estimator, data, rows, seed):
    # Much larger, and the original's unscaled SVD starts to lose the other sources' digits.
    vague = (10, 1e7, Median("z"), 0)
    assert_same(run(estimator, data, [*rows, vague], seed), run(estimator, data, rows, seed), 1e-5)
    alone = run(estimator, data, [vague], seed)
    assert_allclose(alone.Theta_Est, alone.Theta_Hat)


@given(estimators, tables, source_rows(), seeds)
def test_exact_knowledge_of_the_target_returns_it(estimator, data, rows, seed):
    result = run(estimator, data, [*rows, (7.5, 0, Mean("x"), 0)], seed, target=Mean("x"))
    assert result.Theta_Est == pytest.approx([7.5])
    assert 0 <= result.Theta_Est_Var.item() < 1e-9


@given(tables, source_rows(), seeds, cutoffs, versions)
def test_mmse_without_flags_is_mvar(data, rows, seed, cutoff, version):
    rows = [(*row[:3], 0) for row in rows]
    assert_same(*(run(f, data, rows, seed, cutoff, version=version) for f in (ai.MMSE, ai.MVAR)), 0)


@given(estimators, tables, source_rows(), seeds, cutoffs)
def test_the_order_of_sources_is_irrelevant(estimator, data, rows, seed, cutoff):
    assert_same(*(run(estimator, data, order, seed, cutoff) for order in (rows, rows[::-1])))


@given(estimators, tables, source_rows(), seeds, unit_factors, st.floats(-5, 5))
def test_shifting_and_scaling_the_target_carries_through(estimator, data, rows, seed, scale, shift):
    plain = run(estimator, data, rows, seed)
    moved = run(estimator, {**data, "x": scale * (data["x"] + shift)}, rows, seed)
    assert_allclose(moved.Theta_Est / scale - shift, plain.Theta_Est, atol=1e-9)
    assert_allclose(moved.Theta_Est_Var / scale**2, plain.Theta_Est_Var, atol=1e-9)
