"""One order per group: its quantity against exact computations, and what it depends on."""

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from addinf_py._ordering.models.pooled.forecast import Pooled
from addinf_py._ordering.panel.supply import Position
from addinf_py._ordering.policy import simulation
from addinf_py._ordering.policy.simulation import needs, order_for
from benchmarks.simulated_shop import simulate

DAYS = pd.date_range("2024-01-01", periods=364)
NO_PRICES = {"price": None, "cost": None}
# The standard error of a share of 1,600 paths, over sqrt(p (1 - p)).
PATH_ERROR = 1600**-0.5


def items(sales, dates=None):
    dates = DAYS[-sales.shape[1] :] if dates is None else dates
    columns = {"item": np.arange(len(sales)).repeat(dates.size), "date": np.tile(dates, len(sales))}
    return pd.DataFrame({**columns, "sold": sales.ravel(), "stock": 1e6})


def steady(mean, n_items=8):
    """Each item's year holds the Poisson's own quantiles, shuffled, so that its mean is known."""
    year = poisson.ppf((np.arange(DAYS.size) + 0.5) / DAYS.size, mean)
    return items(np.random.default_rng(0).permuted(np.tile(year, (n_items, 1)), axis=1))


def chance_of_lasting(order, mean, cover, lead_time=0, on_hand=0, on_order=()):
    """By the Markov chain of the stock, from which a path drops out at a lost covered sale."""
    arrivals = np.zeros(lead_time + cover, int)
    arrivals[: len(on_order)] = on_order
    arrivals[lead_time] += order
    chances = np.r_[np.zeros(on_hand), 1]
    for period, arriving in enumerate(arrivals):
        chances = np.r_[np.zeros(arriving), chances]
        stock = np.arange(chances.size)
        lost = chances @ poisson.sf(stock, mean)
        chances = chances @ poisson.pmf(stock[:, None] - stock, mean)
        chances[0] += lost if period < lead_time else 0
    return chances.sum()


def exact_order(level, mean, **terms):
    return next(n for n in range(1000) if chance_of_lasting(n, mean, **terms) >= level)


SUPPLIES = [
    {"cover": 7},
    {"cover": 7, "on_hand": 20},
    {"cover": 7, "lead_time": 3},
    {"cover": 4, "lead_time": 3, "on_hand": 18},
    # The shelf runs empty before the delivery, whose units then outlast the lead time.
    {"cover": 4, "lead_time": 4, "on_hand": 2, "on_order": [0, 0, 0, 15]},
    # A delivery on the last day cannot make up for the days before it.
    {"cover": 5, "lead_time": 1, "on_hand": 9, "on_order": [0, 0, 0, 0, 0, 40]},
]


@pytest.fixture
def known_mean(monkeypatch):
    """Takes the model's doubt away, which leaves the simulation's error alone."""
    paths = Pooled.paths

    def fix(mean):
        def known(forecast, group):
            own = paths(forecast, group)
            log_mean = np.full_like(own.log_mean, np.log(mean))
            return own._replace(log_mean=log_mean, factors=0 * own.factors, alpha=1e-9)

        monkeypatch.setattr(Pooled, "paths", known)
        monkeypatch.setattr(Pooled, "calibrated", lambda _, fractiles: fractiles)

    return fix


def test_the_chain_gives_the_quantile_of_the_total():
    assert exact_order(0.95, 6, cover=7) == poisson.ppf(0.95, 42)
    assert exact_order(0.5, 6, cover=7, on_hand=20) == poisson.ppf(0.5, 42) - 20


@pytest.mark.parametrize("terms", SUPPLIES)
def test_a_known_poisson_gives_the_exact_quantile(plan, known_mean, terms):
    known_mean(6)
    rows = items(np.random.default_rng(0).poisson(6, (9, 28)))
    rows["level"] = np.array([0.5, 0.8, 0.95])[rows["item"] % 3]
    table = plan(rows, **NO_PRICES, service_level="level", **terms).table
    for order, level in zip(table["quantity"], [0.5, 0.8, 0.95] * 3, strict=True):
        error = 3.5 * PATH_ERROR * np.sqrt(level * (1 - level))
        assert chance_of_lasting(int(order), 6, **terms) >= level - error
        assert chance_of_lasting(int(order) - 1, 6, **terms) < level + error


@pytest.mark.parametrize(("mean", "terms"), [(0.4, SUPPLIES[0]), *((6, one) for one in SUPPLIES)])
def test_a_year_of_poisson_sales_comes_near_it(plan, mean, terms):
    """The model cannot know that the level never moves, so it gets the backtest's four points."""
    levels = np.array([0.5, 0.95])
    rows = steady(mean).assign(level=lambda rows: levels[rows["item"] % 2])
    table = plan(rows, **NO_PRICES, service_level="level", **terms).table
    for level, orders in zip(levels, table["quantity"].to_numpy(int).reshape(-1, 2).T, strict=True):
        assert np.mean([chance_of_lasting(n, mean, **terms) for n in orders]) >= level - 0.04
        assert np.mean([chance_of_lasting(n - 1, mean, **terms) for n in orders]) < level + 0.04
    assert table["expected_demand"].mean() == pytest.approx(mean * terms["cover"], rel=0.03)
    assert (table["status"] == "ok").all()


def test_the_stock_to_expect_is_what_the_lead_time_leaves(plan, known_mean):
    known_mean(6)
    rows = items(np.random.default_rng(0).poisson(6, (9, 28)))
    table = plan(rows, cover=2, lead_time=3, on_hand=18).table
    left = poisson.pmf(np.arange(18), 18) @ (18 - np.arange(18))
    assert table["expected_stock"].mean() == pytest.approx(left, abs=0.07)


def test_needs_by_hand():
    demand = np.array([[9, 1], [2, 2], [4, 4], [3, 3]], float)
    # The first path loses 4 sales, and has 1 left; the second has 5 left.
    assert needs(demand, Position(2, 4, np.array([1, 3, 0, 0]))).tolist() == [6, 2]
    assert needs(demand, Position(2, 4, np.array([1, 3, 0, 10]))).tolist() == [3, -1]


@pytest.mark.parametrize("fractile", [0.2, 0.5, 0.9])
@pytest.mark.parametrize("pack", [1, 6, 25, 100])
def test_packs_keep_the_service_level_or_earn_most(fractile, pack):
    need, orders = np.random.default_rng(0).poisson(30, 999) - 12.0, pack * np.arange(60)
    lasts = (need[:, None] <= orders).mean(axis=0)
    assert order_for(need, fractile, pack, is_priced=False) == orders[lasts >= fractile][0]
    profit = np.clip(need[:, None], 0, orders).mean(axis=0) - (1 - fractile) * orders
    assert order_for(need, fractile, pack, is_priced=True) == orders[profit.argmax()]


def test_packs_through_the_plan(plan, known_mean):
    known_mean(6)
    rows = items(np.random.default_rng(0).poisson(6, (2, 28)))
    rows["case"] = np.where(rows["item"], 100, 40)
    # The week takes 42 +- 6.5, so a second case of 40, or one of 100, would mostly be left over.
    by_level = plan(rows, **NO_PRICES, service_level=0.5, cover=7, pack="case").table
    by_prices = plan(rows, price=2, cost=1, cover=7, pack="case").table
    assert (by_level["quantity"].tolist(), by_prices["quantity"].tolist()) == ([80, 100], [40, 0])


def test_one_period_agrees_with_the_daily_order(plan):
    sales = simulate(40, 28, rng=1, means=(50, 500)).sales
    daily = plan(sales, **NO_PRICES, service_level=0.9, horizon=17).table.groupby("item").last()
    single = plan(sales, **NO_PRICES, service_level=0.9, cover=1, lead_time=16).table
    for column, error in (("quantity", 0.01), ("low", 0.03), ("high", 0.03)):
        ratios = single[column].to_numpy() / daily[column].to_numpy()
        assert ratios.mean() == pytest.approx(1, abs=error)


def test_the_days_share_the_error_of_the_level(plan):
    """Here the level's moves dwarf the noise, so independent days would order far too little."""
    draw = np.random.default_rng(0)
    weekly = 200 * np.exp(np.cumsum(draw.normal(0, 0.1, (300, 9)), axis=1))
    sales = draw.poisson(weekly.repeat(7, axis=1))
    table = plan(items(sales[:, :-7]), **NO_PRICES, service_level=0.9, cover=7).table
    assert (sales[:, -7:].sum(axis=1) <= table["quantity"]).mean() == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize("has_zeros", [False, True])
def test_closed_days_sell_nothing(plan, has_zeros):
    rows = steady(6, 2)
    is_closed = rows["date"].dt.day_of_week >= 5
    rows = rows.assign(sold=rows["sold"].mask(is_closed, 0))[has_zeros | ~is_closed]
    table = plan(rows, **NO_PRICES, service_level=0.5, cover=7).table
    assert table["quantity"].tolist() == pytest.approx([30, 30], abs=3)


def test_a_cover_of_closed_days_alone(plan):
    rows = steady(6, 2).query("date.dt.day_of_week < 5")
    found = plan(rows, cover=2)
    assert found.table["quantity"].tolist() == [0, 0]
    assert "raise cover=" in " ".join(found.notes)
    # Nothing is sold over the weekend, so the stock is all there on Monday.
    assert plan(rows, cover=1, lead_time=2, on_hand=4).table["expected_stock"].tolist() == [4, 4]


@pytest.mark.parametrize("kind", ["covariates", "holidays"])
@pytest.mark.parametrize(("day", "demand", "left"), [(0, 100, 20), (4, 140, 60), (9, 100, 60)])
def test_a_busy_day_counts_where_it_falls(plan, kind, day, demand, left):
    dates = pd.date_range(DAYS[-140], periods=150)
    is_busy = np.r_[np.arange(140) % 11 == 0, np.arange(10) == day]
    sales = np.random.default_rng(0).poisson(np.where(is_busy[:140], 60, 20), (4, 140))
    rows, known = items(sales), {"holidays": dates[is_busy]}
    if kind == "covariates":
        rows["deal"] = np.tile(is_busy[:140], 4)
        known = {"covariates": "deal", "future": pd.DataFrame({"date": dates, "deal": is_busy})}
    table = plan(rows, price=2, cost=1, cover=5, lead_time=2, on_hand=100, **known).table
    found = table[["expected_demand", "expected_stock", "quantity"]].mean().tolist()
    assert found == pytest.approx([demand, left, demand - left], abs=7)


def test_weights_and_weeks(plan):
    weeks = pd.date_range("2024-01-01", periods=40, freq="7D")
    kilos = np.random.default_rng(0).normal(2.5, 0.05, (3, 40)).round(3)
    found = plan(items(kilos, weeks), price=2, cost=1, cover=4, lead_time=1, on_hand=3.75)
    table = found.table
    assert table["quantity"].tolist() == pytest.approx([5 * 2.5 - 3.75] * 3, abs=0.2)
    assert (table["quantity"] % 1 != 0).all()
    assert (table["date"] - weeks[-1]).dt.days.tolist() == [14] * 3
    assert (table["until"] - weeks[-1]).dt.days.tolist() == [35] * 3


def test_an_extreme_service_level_gets_more_paths(plan, known_mean):
    known_mean(400)
    rows = items(np.random.default_rng(0).poisson(400, (6, 28)))
    table = plan(rows, **NO_PRICES, service_level=0.9999, cover=1).table
    assert table["quantity"].mean() == pytest.approx(poisson.ppf(0.9999, 400), abs=2)
    status = plan(rows[:28], **NO_PRICES, service_level=0.999999, cover=1).table["status"][0]
    assert "a service level above 99.99%" in status


def test_the_seed_alone_sets_the_paths(plan, monkeypatch):
    from dask.distributed import Client

    sales = simulate(12, 28, rng=0, means=(300, 1000)).sales
    sales["left"] = sales["stock"] - sales["sold"]
    terms = {"cover": 7, "lead_time": 2, "on_hand": "left"}
    expected = plan(sales, **terms).table
    assert (plan(sales, **terms, rng=1).table["quantity"] != expected["quantity"]).any()
    backwards = plan(sales[::-1], **terms).table[::-1]
    assert backwards["quantity"].tolist() == expected["quantity"].tolist()
    monkeypatch.setattr(simulation, "_GROUPS_PER_TASK", 5)
    pd.testing.assert_frame_equal(plan(sales, **terms, n_jobs=2).table, expected)
    cluster = {"n_workers": 2, "processes": False, "dashboard_address": None, "protocol": "inproc"}
    with Client(**cluster), joblib.parallel_config(backend="dask"):
        pd.testing.assert_frame_equal(plan(sales, **terms, n_jobs=-1).table, expected)


def test_the_demand_to_expect_is_in_the_unit_of_the_sales(plan):
    kilos = np.random.default_rng(0).normal(2.3, 0.1, (2, 56)).round(2)
    table = plan(items(kilos), cover=7).table
    assert table["expected_demand"].tolist() == pytest.approx([7 * 2.3] * 2, rel=0.03)
