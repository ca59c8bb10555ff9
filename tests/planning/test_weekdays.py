"""Weekdays that are closed, as judged by recent weeks."""

import numpy as np
import pandas as pd
import pytest

MONDAY, TUESDAY, SATURDAY, SUNDAY = 0, 1, 5, 6
MODELS = pytest.mark.parametrize("model", ["pooled", "kaplan-meier"])
WRITTEN = pytest.mark.parametrize("written", ["no rows", "zeros"])
NEIGHBOURS = pytest.mark.parametrize("neighbour", [None, "sells daily", "lists a zero"])


def shop(n_weeks, closed_weeks, weekdays, written, neighbour=None):
    """Item "a" sells about 100 a day, but nothing on these weekdays of these weeks."""
    dates = pd.date_range("2023-01-02", periods=7 * n_weeks)
    sold = np.random.default_rng(n_weeks).poisson(100, dates.size)
    sales = pd.DataFrame({"date": dates, "item": "a", "sold": sold, "stock": 999})
    other = sales.assign(item="b")
    if neighbour == "lists a zero":
        other.loc[3, "sold"] = 0
    is_closed = dates.day_of_week.isin(weekdays) & np.isin(sales.index // 7, closed_weeks)
    sales = sales[~is_closed] if written == "no rows" else sales.assign(sold=sold * ~is_closed)
    return pd.concat([sales, other]) if neighbour else sales


def assert_orders_on_all_but(found, weekdays):
    table = found.table.query("item == 'a' and quantity > 0")
    assert sorted(table["date"].dt.day_of_week) == sorted(set(range(7)) - set(weekdays))
    # The 0.6 quantile of a Poisson with mean 100 is 102.
    assert table["quantity"].between(92, 112).all()
    assert set(table["status"]) == {"ok"}


@MODELS
@WRITTEN
@NEIGHBOURS
@pytest.mark.parametrize("exceptions", [[20], [41], [3, 30, 33]])
def test_a_closed_weekday_that_opens_by_exception(plan, model, written, neighbour, exceptions):
    sales = shop(42, np.setdiff1d(range(42), exceptions), [TUESDAY], written, neighbour)
    assert_orders_on_all_but(plan(sales, model=model), [TUESDAY])


@MODELS
@WRITTEN
@NEIGHBOURS
@pytest.mark.parametrize(("n_closed", "weekdays"), [(12, [SUNDAY]), (5, [SATURDAY, SUNDAY])])
def test_a_weekday_that_has_closed(plan, model, written, neighbour, n_closed, weekdays):
    sales = shop(30, range(30 - n_closed, 30), weekdays, written, neighbour)
    assert_orders_on_all_but(plan(sales, model=model), weekdays)


@WRITTEN
@pytest.mark.parametrize("closed_weeks", [range(68), range(60), range(40, 64)])
def test_a_weekday_that_has_opened(plan, written, closed_weeks):
    assert_orders_on_all_but(plan(shop(70, closed_weeks, [SUNDAY], written, "sells daily")), [])


@WRITTEN
def test_two_holidays_in_a_row_close_no_weekday(plan, written):
    table = plan(shop(30, [28, 29], [MONDAY], written), model="kaplan-meier").table
    assert (table["quantity"] > 90).sum() == 7


@pytest.mark.parametrize("mean", [0.1, 1, 5, 50])
def test_erratic_sales_seldom_close_a_weekday(plan, mean):
    dates, n_items = pd.date_range("2023-01-02", periods=140), 200
    sold = np.random.default_rng(0).negative_binomial(0.7, 0.7 / (0.7 + mean), 140 * n_items)
    sales = pd.DataFrame({"date": np.tile(dates, n_items), "sold": sold, "stock": 9999})
    sales = sales.assign(item=sales.index // 140).query("sold > 0")
    assert len(plan(sales, model="kaplan-meier").table) >= 7 * n_items - 1


def test_a_horizon_that_reaches_no_open_day(plan):
    sales = shop(8, range(8), [SATURDAY, SUNDAY], "no rows")
    found = plan(sales, horizon=1)
    assert found.table.empty
    assert "up to Saturday, 2023-02-25, is closed" in found.notes[-1]
    assert found.notes[-1].endswith("give horizon=3.")
    assert len(plan(sales, horizon=3).table) == 1


@pytest.mark.parametrize("options", [{}, {"model": "kaplan-meier"}, {"cover": 7}])
def test_a_closed_weekday_that_is_listed_without_stock(plan, options):
    sales = shop(12, range(12), [SUNDAY], "zeros", "sells daily").reset_index(drop=True)
    sales.loc[sales["sold"] == 0, "stock"] = 0
    statuses = plan(sales, **options).table.groupby("item")["status"].first()
    assert statuses["a"].startswith("check: it had no stock on any recent Sunday")
    assert statuses["b"] == "ok"
    assert set(plan(sales.query("stock > 0"), **options).table["status"]) == {"ok"}


def test_an_empty_weekday_is_no_doubt_if_it_ran_out_or_gets_no_order(plan):
    sales = shop(12, range(12), [SUNDAY], "zeros")
    sales.loc[sales["sold"] == 0, "stock"] = 0
    assert set(plan(sales, horizon=6).table["status"]) == {"ok"}
    is_saturday = sales["date"].dt.day_of_week == SATURDAY
    ran_out = sales.assign(stock=sales["stock"].mask(is_saturday, sales["sold"]))
    assert set(plan(ran_out).table["status"]) == {"ok"}
