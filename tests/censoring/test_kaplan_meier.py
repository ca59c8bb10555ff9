import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

import addinf_py as ai
from tests.support import censored_samples, may_warn, sample, seeds, unit_factors


def curve(text, **options):
    return ai.kaplan_meier(**sample(text), **options)


@pytest.mark.parametrize(("text", "midpoint"), [("10 20 30 40", 25), ("10 20 30+ 40+", 30)])
def test_median_rules(text, midpoint):
    assert curve(text).quantile(0.5) == 20
    assert curve(text).quantile(0.5, rule="midpoint") == midpoint


def test_the_last_bit_does_not_move_a_step():
    assert curve("10 20 30 40 50").quantile([0.6, 0.1 * 6]).tolist() == [30, 30]


def test_ties_are_relative_and_tight():
    tied = ai.kaplan_meier([0.3, 0.1 + 0.2, 1], censored=[1, 0, 0])
    assert tied.sf([0.3, 0.1 + 0.2]) == pytest.approx([2 / 3, 2 / 3])
    assert ai.kaplan_meier([0.1 + 0.2, 1]).cdf(0.3) == 0.5
    assert ai.kaplan_meier([1e9, 1e9 + 1]).cdf(1e9) == 0.5
    assert ai.kaplan_meier([1e-20, 2e-20, 1]).cdf(1e-20) == pytest.approx(1 / 3)


@pytest.mark.parametrize("order", list(itertools.permutations(["5", "5+", "9"])))
def test_a_tie_with_a_censored_value(order):
    assert curve(" ".join(order)).sf(5) == pytest.approx(2 / 3)
    assert curve(" ".join(order), at_least=True).sf(5) == 1 / 2


def test_what_lies_beyond_the_curve_warns():
    short = curve("10 20+ 30+ 40+")
    with pytest.warns(ai.AddInfWarning, match=r"only 0\.25.*at least 40"):
        assert np.isnan(short.quantile(0.5))
    with pytest.warns(ai.AddInfWarning, match="not identified"):
        assert short.cdf(41) == 0.25
    assert short.tail_mass == 0.75


@pytest.mark.parametrize(
    ("transform", "expected"), [("log", (3, np.nan)), ("log-log", (1, 8)), ("plain", (3, 8))]
)
def test_interval_of_the_median(transform, expected):
    assert_equal(
        ai.kaplan_meier(range(1, 11)).quantile_interval(0.5, transform=transform), expected
    )


@given(censored_samples(), st.booleans())
def test_volfs_equation_1_and_c_n_row_by_row(data, at_least):
    values, censored = data
    order = np.lexsort((censored != at_least, values))
    x, observed, n = values[order], ~censored[order], len(values)
    remaining = n - np.arange(n)
    table = ai.kaplan_meier(values, censored=censored, at_least=at_least).table
    for row in table.itertuples():
        counted = remaining[observed & (x <= row.value)]
        assert row.survival == pytest.approx(np.prod((counted - 1) / counted))
        assert row.c_n == pytest.approx(np.sum(n / counted**2))


def test_volfs_equation_4_by_hand():
    # Jumps of 1/4, 3/8 and 3/8 at 1, 3 and 4; the median is 3, where C_N = 4/16 + 4/4.
    density = stats.norm.pdf([1, 3, 4], 3, 2) @ [1 / 4, 3 / 8, 3 / 8]
    expected = np.sqrt(0.25 * 1.25 / (4 * density**2))
    assert curve("1 2+ 3 4").quantile_std_error(0.5, bandwidth=2) == pytest.approx(expected)


def test_equation_4_approaches_the_classical_variance():
    values = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    expected = np.sqrt(0.3 * 0.7 / 20_000) / stats.norm.pdf(stats.norm.ppf(0.3))
    assert ai.kaplan_meier(values).quantile_std_error(0.3) == pytest.approx(expected, rel=0.01)


@given(censored_samples())
def test_no_censoring_gives_the_ecdf(data):
    values, points = data[0], np.arange(32.0)
    fit = ai.kaplan_meier(values)
    assert_allclose(fit.cdf(points), (values <= points[:, None]).mean(axis=1), atol=1e-12)
    assert fit.quantile(0.375) == np.quantile(values, 0.375, method="inverted_cdf")
    assert fit.quantile(0.5, "midpoint") == np.median(values)


@may_warn
@given(censored_samples(), seeds, unit_factors, st.booleans())
def test_row_order_and_units_are_irrelevant(data, seed, scale, at_least):
    values, censored = data
    order = np.random.default_rng(seed).permutation(len(values))
    plain = ai.kaplan_meier(values, censored=censored, at_least=at_least)
    moved = ai.kaplan_meier(scale * values[order], censored=censored[order], at_least=at_least)
    assert_equal(moved.sf(scale * values), plain.sf(values))
    for method in ("quantile", "quantile_interval", "quantile_std_error"):
        assert_allclose(np.divide(getattr(moved, method)(0.4), scale), getattr(plain, method)(0.4))


def test_at_least_recovers_a_whole_population_exactly():
    demand, stock = (grid.ravel() for grid in np.meshgrid([1, 2, 2, 3, 5], [2, 3, 6]))
    options = {"values": np.minimum(demand, stock), "censored": demand >= stock}
    assert ai.kaplan_meier(**options, at_least=True).cdf([1, 2, 3]) == pytest.approx(
        [0.2, 0.6, 0.8]
    )
    assert ai.kaplan_meier(**options).cdf(2) < 0.5


def test_plot_shows_the_curve_and_its_band():
    ax = curve("10 20+ 30 40").plot()
    assert ax.lines[0].get_ydata().tolist() == [0, 0.25, 0.25, 0.625, 1]
    assert len(ax.collections) == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda c: c.quantile(0),
        lambda c: c.quantile(0.5, rule="upper"),
        lambda c: c.quantile_interval(0.5, level=95),
        lambda c: c.quantile_interval(0.5, transform="loglog"),
        lambda c: c.sf(np.nan),
        lambda c: ai.kaplan_meier([1], at_least="no"),
    ],
)
def test_bad_arguments(call):
    with pytest.raises(ai.InputError):
        call(curve("1 2 3"))


def test_a_sell_out_at_the_last_value_leaves_its_cdf_open():
    assert curve("1 2 5+ 5+").cdf(5) == 0.5
    with pytest.warns(ai.AddInfWarning, match="not identified"):
        curve("1 2 5+ 5+", at_least=True).cdf(5)
