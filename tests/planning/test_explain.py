"""The parts of an order."""

import re

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai

DAYS = pd.date_range("2024-01-01", periods=147)
MEANS = np.where(DAYS.day_of_week == 5, 400, 200) * np.where(np.arange(147) % 9 == 6, 1.5, 1)
ROWS = pd.DataFrame({"date": DAYS, "deal": np.arange(147) % 9 == 6, "stock": 9999})
ROWS["sold"] = np.random.default_rng(0).poisson(MEANS)


def parts(text):
    cells = [re.split(r"\s{2,}", line) for line in text.splitlines()[1:]]
    rows = [row for row in cells if len(row) > 1 and row[0]]
    return {name: np.array([float(x.replace(",", "")) for x in rest]) for name, *rest in rows}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"model": "kaplan-meier"},
        {"date": None, "model": "normal"},
        {"cover": 5, "lead_time": 1, "on_hand": 300, "on_order": [0, 0, 50], "pack": 24},
        {"sources": [ai.Source(ai.stats.Mean("sold"), 260, std_error=5)]},
    ],
)
def test_they_add_up_to_the_order(plan, options):
    found = plan(ROWS.assign(stock=420, sold=ROWS["sold"].clip(upper=420)), **options)
    shown = parts(found.explain())
    order = shown.pop("the order")
    np.testing.assert_allclose(order, found.table["quantity"], atol=1e-4)
    np.testing.assert_allclose(sum(shown.values()), order)


def test_the_weekday_a_covariate_and_the_safety_stock(plan):
    found = plan(ROWS[:140], covariates="deal", future=ROWS[140:], price=10, cost=1)
    shown = parts(found.explain())
    plain = shown["the level of sales"] + shown["the weekday"]
    np.testing.assert_allclose(plain, [200] * 5 + [400, 200], rtol=0.06)
    np.testing.assert_allclose(shown["'deal'"], [0, 100, 0, 0, 0, 0, 0], atol=10)
    np.testing.assert_allclose(shown["safety stock and rounding"], 1.28 * MEANS[140:] ** 0.5, 0.4)
    assert "demand lost to sell-outs" not in shown


def test_what_sell_outs_added(plan):
    demand = np.random.default_rng(0).poisson(100, 112)
    shelf = np.resize([70, 999], 112)
    shown = parts(plan(np.minimum(demand, shelf), shelf=shelf).explain())
    assert shown["the level of sales"][0] == pytest.approx(85, abs=4)
    assert shown["demand lost to sell-outs"][0] == pytest.approx(15, abs=4)


def test_stock_beyond_the_demand_is_not_called_safety_stock(plan):
    shown = parts(plan(ROWS, cover=2, on_hand=5000).explain())
    assert "safety stock and rounding" not in shown
    assert shown["stock to spare"][0] == pytest.approx(5000 - 2 * 211, abs=40)


def test_an_odd_day_is_named(plan):
    sold = np.random.default_rng(0).poisson(470, 84)
    assert "outlier" not in plan(sold).explain()
    sold[80] = 0
    assert "sales of 0 on 2024-03-21 are treated as an outlier" in plan(sold).explain()


def test_a_group_without_an_order_or_a_name(plan):
    found = plan(ROWS.assign(item="tea\x1b", stock=0, sold=0))
    assert found.explain("tea\x1b").endswith("to sell.\nThere is no order to explain.")
    assert "\x1b" not in found.explain()
    with pytest.raises(ai.InputError, match="no group 'cake'"):
        found.explain("cake")
