import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import addinf_py as ai
from tests.support import censored_samples, sample

prices = st.fixed_dictionaries(
    {
        "price": st.integers(5, 20),
        "cost": st.integers(2, 4),
        "salvage": st.integers(-2, 1),
        "shortage_cost": st.integers(0, 6),
    }
)
laws = st.sampled_from(
    [
        stats.norm(150, 20),
        stats.norm(3, 5),
        stats.lognorm(1.5, scale=30),
        stats.uniform(10, 5),
        stats.poisson(7),
        stats.nbinom(2, 0.1),
        stats.rv_discrete(values=([0.5, 2.25, 9], [0.2, 0.5, 0.3]))(loc=1),
        ai.kaplan_meier(**sample("3 5+ 6 6 8+ 11")),
        ai.unconstrain(**sample("3 5+ 6 6 8+ 11"), family="gamma"),
    ]
)


def profit(demand, quantity, price, cost, salvage=0, shortage_cost=0):
    left, unmet = np.maximum(quantity - demand, 0), np.maximum(demand - quantity, 0)
    return price * (quantity - left) - cost * quantity + salvage * left - shortage_cost * unmet


def test_volfs_example():
    order = ai.newsvendor(stats.norm(150, 20), price=15, cost=10)
    z = stats.norm.ppf(1 / 3)
    assert order.quantity == pytest.approx(150 + 20 * z, rel=1e-14)
    assert order.profit == pytest.approx(5 * 150 - 15 * 20 * stats.norm.pdf(z), rel=1e-12)
    cautious = ai.newsvendor(stats.norm(150, 20), price=15, cost=10, profit_quantile=0.1)
    assert cautious.profit == pytest.approx(5 * stats.norm.ppf(0.1, 150, 20))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
@given(prices, st.floats(0, 8))
def test_expected_profit_of_an_exponential(scale, money, quantity):
    sold = 1 - np.exp(-quantity)
    expected = (
        money["price"] * sold
        - money["cost"] * quantity
        + money["salvage"] * (quantity - sold)
        - money["shortage_cost"] * (1 - sold)
    )
    found = ai.expected_profit(stats.expon(scale=scale), scale * quantity, **money)
    assert found / scale == pytest.approx(expected, abs=1e-10)


@given(prices, st.floats(0, 20))
def test_expected_profit_of_discrete_demand(money, quantity):
    counts, values = np.arange(100), np.array([3, 6, 6, 11.5])
    expected = stats.poisson.pmf(counts, 7) @ profit(counts, quantity, **money)
    assert ai.expected_profit(stats.poisson(7), quantity, **money) == pytest.approx(
        expected, abs=1e-9
    )
    expected = profit(values, quantity, **money).mean()
    assert ai.expected_profit(ai.kaplan_meier(values), quantity, **money) == pytest.approx(expected)


def test_negative_demand_counts_as_none():
    order = ai.newsvendor(stats.norm(0, 1), price=3, cost=2, shortage_cost=0.5)
    assert order.quantity == 0
    assert order.profit == pytest.approx(-0.5 * stats.norm.pdf(0))


@given(laws, prices)
def test_no_quantity_beats_the_newsvendors(demand, money):
    order = ai.newsvendor(demand, **money)
    rivals = np.r_[np.linspace(0, 3, 61) * (order.quantity + 1), order.quantity * 1.001]
    assert ai.expected_profit(demand, rivals, **money).max() <= order.profit + 1e-9


@given(censored_samples(), prices, st.sampled_from([0.1, 0.25, 0.5, 0.9]))
def test_no_quantity_beats_it_on_a_quantile_of_profit(data, money, level):
    def quantile(quantity):
        return np.quantile(profit(data[0], quantity, **money), level - 1e-9, method="inverted_cdf")

    order = ai.newsvendor(ai.kaplan_meier(data[0]), **money, profit_quantile=level)
    assert quantile(order.quantity) == pytest.approx(order.profit, abs=1e-9)
    assert max(map(quantile, np.linspace(0, 31, 125))) <= order.profit + 1e-9


@pytest.mark.parametrize("options", [{}, {"profit_quantile": 0.5}])
def test_an_order_beyond_the_curve(options):
    with pytest.raises(ai.NotIdentifiedError, match=r"only 0\.25.*at least 40") as caught:
        ai.newsvendor(ai.kaplan_meier(**sample("10 20+ 30+ 40+")), price=2, cost=1, **options)
    assert caught.value.lower_bound == 40


def test_what_depends_on_the_tail_is_never_guessed():
    curve, money = ai.kaplan_meier(**sample("10 20 30 40+")), {"price": 4, "cost": 3}
    assert ai.expected_profit(curve, 40, **money) == pytest.approx(4 * 25 - 120)
    with pytest.raises(ai.NotIdentifiedError, match="at least -23"):
        ai.expected_profit(curve, 41, **money)
    order = ai.newsvendor(curve, **money, shortage_cost=1)
    assert order.quantity == 20
    with pytest.warns(ai.AddInfWarning, match="at most"):
        assert np.isnan(order.profit)
    with pytest.raises(ai.NotIdentifiedError, match="beyond 40"):
        ai.newsvendor(curve, **money, shortage_cost=1, profit_quantile=0.1)


@pytest.mark.parametrize("level", [None, 0.2])
@pytest.mark.parametrize("demand", [stats.norm(50, 9), ai.kaplan_meier(**sample("3 5+ 6 8 9+"))])
def test_the_plot_peaks_at_the_order(demand, level):
    order = ai.newsvendor(demand, price=3, cost=2, profit_quantile=level)
    points = order.plot().lines[0].get_xydata()
    assert points[points[:, 1].argmax()] == pytest.approx([order.quantity, order.profit])


@pytest.mark.parametrize(
    ("demand", "money", "message"),
    [
        ([1, 2, 3], {}, r"kaplan_meier\(values\)"),
        (stats.norm, {}, "frozen"),
        (stats.norm(5, -1), {}, "valid parameters"),
        (stats.norm([1, 2], 1), {}, "one distribution"),
        (stats.norm(5, 1), {"cost": 6}, "worth stocking"),
        (stats.norm(5, 1), {"salvage": 2}, "below cost"),
        (stats.norm(5, 1), {"shortage_cost": -1}, "0 or more"),
        (stats.norm(5, 1), {"price": np.nan}, "price must be a finite"),
        (stats.norm(5, 1), {"profit_quantile": 10}, "profit_quantile"),
    ],
)
def test_bad_input(demand, money, message):
    with pytest.raises(ai.InputError, match=message):
        ai.newsvendor(demand, **{"price": 5, "cost": 2, **money})


@pytest.mark.parametrize("demand", [stats.poisson(3, 0.1), stats.poisson(mu=3, loc=0.1)])
def test_counts_with_a_fractional_shift(demand):
    expected = stats.poisson.pmf(np.arange(60), 3) @ profit(np.arange(60) + 0.1, 5, 5, 2)
    assert ai.expected_profit(demand, 5, price=5, cost=2) == pytest.approx(expected)


@given(censored_samples(), prices, st.sampled_from([0.2, 0.45, 0.8]), st.data())
def test_an_answer_or_its_bound_holds_wherever_the_tail_lies(data, money, level, draw):
    cap = draw.draw(st.integers(1, 30))
    values, out = np.minimum(data[0], cap), data[0] > cap
    excess = draw.draw(st.lists(st.floats(0.01, 500), min_size=len(out), max_size=len(out)))
    full = ai.newsvendor(ai.kaplan_meier(values + out * excess), **money, profit_quantile=level)
    try:
        order = ai.newsvendor(ai.kaplan_meier(values, censored=out), **money, profit_quantile=level)
    except ai.NotIdentifiedError as error:
        bound = error.lower_bound
    else:
        bound = order.quantity
        assert order.profit == pytest.approx(full.profit)
    assert bound <= full.quantity + 1e-9


def test_a_count_too_large_for_scipys_quantile():
    mean = 3e10
    if not np.isnan(stats.poisson(mean).ppf(0.2)):
        pytest.skip("this SciPy has a quantile of its own there")
    order = ai.newsvendor(stats.poisson(mean), price=5, cost=4)
    normal = ai.newsvendor(stats.norm(mean, mean**0.5), price=5, cost=4)
    assert order.quantity == pytest.approx(normal.quantity, abs=1)
    assert order.profit == pytest.approx(normal.profit, abs=50)
    assert "not computable" in repr(ai.newsvendor(stats.poisson(1e14), price=5, cost=4))


def test_a_histogram_with_empty_bins():
    law = stats.rv_histogram(([1, 0, 0, 3], [0, 10, 20, 37, 47]), density=False)
    # The area under the survival function, bin by bin, up to 42.
    sales = 10 * 0.875 + 27 * 0.75 + 5 * 0.5625
    assert ai.expected_profit(law, 42, price=5, cost=2) == pytest.approx(5 * sales - 84, rel=1e-10)


def test_a_heavy_tail():
    freedom, z = 1.1, 5
    # E max(T + z, 0) for Student's T, in closed form.
    law = stats.t(freedom)
    demand = 20 * (z * law.cdf(z) + (freedom + z**2) / (freedom - 1) * law.pdf(z))
    profit = ai.expected_profit(stats.t(freedom, 100, 20), 0, price=5, cost=2, shortage_cost=1)
    assert -profit == pytest.approx(demand, rel=1e-6)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy is older than 1.16")
def test_scipys_new_distributions():
    for new, old in [
        (stats.Normal(mu=150, sigma=20), stats.norm(150, 20)),
        (stats.Binomial(n=30, p=0.4), stats.binom(30, 0.4)),
    ]:
        for options in ({}, {"shortage_cost": 3}, {"shortage_cost": 3, "profit_quantile": 0.2}):
            ours, theirs = (ai.newsvendor(law, price=5, cost=2, **options) for law in (new, old))
            assert (ours.quantity, ours.profit) == pytest.approx((theirs.quantity, theirs.profit))
