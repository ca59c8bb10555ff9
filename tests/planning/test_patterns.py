"""Seasons, trend, odd periods, units and the plan's own misses, on demand whose law is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom, norm, poisson

from addinf_py._ordering.models.pooled.calibration import calibration_curve


@pytest.fixture
def planned(plan):
    """The plan for a row of sales per item."""

    def run(sales, frequency, level, **options):
        sales = np.atleast_2d(sales)
        dates = pd.date_range("2021-01-01", periods=sales.shape[1], freq=frequency)
        items = np.arange(len(sales)).repeat(dates.size)
        rows = pd.DataFrame({"date": np.tile(dates, len(sales)), "item": items})
        options |= {"stock": None, "price": None, "cost": None, "service_level": level}
        return plan(rows.assign(sold=sales.ravel()), **options)

    return run


def noise(mean, spread, shape):
    return np.random.default_rng(0).normal(mean, spread, shape).round()


@pytest.mark.parametrize("sale", [0, 1500])
@pytest.mark.parametrize("day", [20, 70, 83])
def test_one_odd_day_moves_an_order_little(planned, day, sale):
    sold = noise(470, 25, 84)
    sold[day] = sale
    orders = planned(sold, "D", 0.95).table["quantity"]
    assert orders.mean() == pytest.approx(norm.ppf(0.95, 470, 25), rel=0.04)


@pytest.mark.parametrize(("frequency", "n_periods"), [("D", 14), ("7D", 3)])
def test_a_fall_that_lasts_is_not_odd(planned, frequency, n_periods):
    sold = np.r_[noise(470, 25, 70), noise(235, 12, n_periods)]
    assert planned(sold, frequency, 0.5).table["quantity"].mean() == pytest.approx(235, rel=0.15)


@pytest.mark.parametrize("yearly", [False, True])
def test_a_peak_of_one_week_and_the_week_after(planned, yearly):
    sold = noise(100, 10, 161)
    sold[4::52] = 450
    peak, after = (planned(x, "7D", 0.95, yearly=yearly).table for x in (sold[:-1], sold))
    assert 450 <= peak["quantity"][0] <= 450 * 1.2
    assert after["quantity"][0] == pytest.approx(norm.ppf(0.95, 100, 10), rel=0.12)
    assert {*peak["status"], *after["status"]} == {"ok"}


def test_one_odd_day_is_not_foreseen_a_year_later(planned):
    days = np.arange(3 * 364)
    means = 100 * np.exp(np.where(days // 7 % 52 == 30, 1, 0) + np.sin(2 * np.pi * days / 364) / 2)
    sold = np.random.default_rng(0).poisson(means)
    usual = planned(sold, "D", 0.5).table["quantity"].mean()
    sold[3 - 364] = 5000
    assert planned(sold, "D", 0.5).table["quantity"].mean() == pytest.approx(usual, rel=0.05)


def test_a_pause_of_years_keeps_the_season_in_its_place(plan):
    months = pd.date_range("2010-01-01", "2021-06-01", freq="MS")
    months = months[(months.year < 2014) | (months > "2020-08")]
    sold = np.random.default_rng(0).poisson(np.where(months.month == 7, 750, 115))
    order = plan(sold, dates=months, price=2, cost=1).table["quantity"][0]
    assert order == pytest.approx(750, rel=0.15)


@pytest.mark.parametrize(("n_items", "n_tables", "error"), [(30, 3, 0.04), (1, 20, 0.1)])
def test_four_steady_weeks_outvote_the_starting_spread(planned, n_items, n_tables, error):
    """One series has only three moves to go by, so it is allowed more than the backtest's 0.04."""
    tables = np.random.default_rng(0).poisson(1000, (n_tables, n_items, 28))
    orders = [planned(sold, "D", 0.8).table["quantity"] for sold in tables]
    assert poisson.cdf(orders, 1000).mean() == pytest.approx(0.8, abs=error)


def test_a_peak_that_was_seen_once(planned):
    sold = noise(100, 10, 60)
    sold[8] = 450
    text = "it sold 450 a year before 2022-02-25"
    assert planned(sold, "7D", 0.95, yearly=True).table["status"][0].startswith(f"check: {text}")
    found = planned(sold, "7D", 0.95)
    assert (found.table["status"][0], text in " ".join(found.notes)) == ("ok", True)
    assert planned(sold[:-2], "7D", 0.95, yearly=True).table["status"][0] == "ok"


@pytest.mark.parametrize("n_others", [0, 20])
def test_three_julys_alone_or_among_items_without_a_season(planned, n_others):
    sold = noise(115, 12, (1 + n_others, 42))
    sold[0, 6::12] = 720, 790, 750
    orders = planned(sold, "MS", 0.5).table["quantity"]
    np.testing.assert_allclose(orders, [753] + [115] * n_others, rtol=0.15)


def test_a_new_item_borrows_the_tables_season(plan):
    months = pd.date_range("2021-01-01", periods=35, freq="MS")
    rows = pd.DataFrame({"item": range(12)}).merge(pd.DataFrame({"date": months}), how="cross")
    rows["sold"] = np.random.default_rng(0).poisson(np.where(rows["date"].dt.month == 12, 90, 30))
    table = plan(rows.query("item > 0 or date > '2023-03'"), stock=None, price=2, cost=1).table
    assert table["quantity"][0] == pytest.approx(90, rel=0.25)


def test_a_steady_rise(planned):
    """It ends at 680 and adds 20 a month, so the fourth to the sixth month sell 2,340."""
    sold = 220 + 20 * np.arange(24) + noise(0, 15, (5, 24))
    table = planned(sold, "MS", 0.9, cover=3, lead_time=3).table
    assert table["expected_demand"].mean() == pytest.approx(2340, rel=0.06)


def test_no_season_and_no_trend_where_there_is_none(planned):
    found = planned(np.random.default_rng(0).negative_binomial(20, 0.2, (40, 120)), "7D", 0.5)
    explained = [found.explain(item) for item in range(40)]
    # Each item's own weights leave 0 by a chance of about 1 in 20.
    assert sum("season" in text or "trend" in text for text in explained) <= 8
    assert found.table["quantity"].std() < nbinom.std(20, 0.2) / 4


@pytest.mark.parametrize("unit", [10, 1000, 1 / 0.45359237])
def test_the_unit_changes_nothing_but_rounding(planned, unit):
    kilos = noise(45, 5, 84) / 10
    kilos[[3, 30, 55, 61, 77]] = 0
    orders, others = (planned(x, "D", 0.95).table for x in (kilos, (kilos * unit).round(9)))
    assert orders["quantity"].mean() == pytest.approx(norm.ppf(0.95, 4.5, 0.5), rel=0.07)
    np.testing.assert_allclose(others["quantity"] / unit, orders["quantity"], atol=0.051)


def test_cases_of_a_dozen_are_counts_too(planned):
    sold = np.random.default_rng(0).poisson([[0.1], [0.6], [8]], (3, 56))
    singly, by_dozen = (planned(k * sold, "D", 0.9).table["quantity"] for k in (1, 12))
    assert by_dozen.tolist() == (12 * singly).tolist()


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_steady_poisson_demand_is_covered_as_asked(planned, level):
    orders = planned(np.random.default_rng(0).poisson(200, (40, 112)), "D", level).table["quantity"]
    assert poisson.cdf(orders, 200).mean() == pytest.approx(level, abs=0.02)


def test_orders_follow_a_tail_that_the_family_lacks(planned):
    """One day in ten sells double, which no negative binomial does."""
    rng = np.random.default_rng(0)
    sold = rng.poisson(np.where(rng.random((40, 140)) < 0.1, 200, 100))
    for level in (0.5, 0.8):
        orders = planned(sold, "D", level).table["quantity"]
        covered = 0.9 * poisson.cdf(orders, 100) + 0.1 * poisson.cdf(orders, 200)
        assert covered.mean() == pytest.approx(level, abs=0.05)


def test_censored_ranks_give_the_curve_of_the_whole_ones():
    rng = np.random.default_rng(0)
    ranks, shelf = rng.random((200, 400, 1)) ** 2, rng.random((200, 400, 1)) * 1.5
    shares, grid = calibration_curve(np.minimum(ranks, shelf), ranks > shelf)
    np.testing.assert_allclose(shares, np.sqrt(grid), atol=0.02)


def test_a_slow_mover_that_is_left_without_stock(plan):
    months = pd.date_range("2021-01-01", periods=24, freq="MS")
    sold, shelf = np.r_[1, 0, 0, 1, [0] * 20], np.r_[[2] * 20, [0] * 4]
    status = plan(sold, dates=months, shelf=shelf).table["status"][0]
    assert status.startswith("check: it has had no stock in the last 3 months, so its demand is")
    assert plan(sold, dates=months, shelf=2).table["status"][0] == "ok"


@pytest.mark.parametrize("month", [7, 8, 9, 10])
def test_an_item_that_sells_only_in_its_season(planned, month):
    means = np.array([0] * 7 + [20, 90, 200, 80, 10])
    sold = np.random.default_rng(0).poisson(np.resize(means, 36 + month))
    assert planned(sold, "MS", 0.5).table["quantity"][0] == pytest.approx(means[month], rel=0.35)
