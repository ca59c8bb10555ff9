"""Rows that would give a wrong order without looking wrong, and frames of unusual types."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pytest

import addinf_py as ai

SALES = np.array(
    [21, 17, 25, 19, 30, 44, 12, 23, 16, 28, 18, 35, 41, 15, 20, 19, 22, 24, 29, 39, 9]
)
DAILY = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=21), "sold": SALES, "stock": 999})


def status(found):
    return found.table["status"][0]


@pytest.mark.parametrize("options", [{}, {"model": "normal"}, {"date": None}])
@pytest.mark.parametrize("is_above", [False, True])
def test_subtotals_without_a_label(plan, options, is_above):
    rows = []
    for week in (DAILY[:7], DAILY[7:14], DAILY[14:]):
        total = week[:1] if is_above else week[-1:]
        rows += [week, total.assign(sold=week["sold"].sum())][:: -1 if is_above else 1]
    assert "Remove the subtotals" in status(plan(pd.concat(rows), **options))
    assert status(plan(DAILY, **options)) == "ok"


def test_a_row_for_all_stores(plan):
    stores = [DAILY.assign(sold=sold) for sold in (SALES, SALES[::-1], SALES + SALES[::-1])]
    assert "as a total or a copy would" in status(plan(pd.concat(stores)))
    assert status(plan(pd.concat(stores[:2]))) == "ok"


@pytest.mark.parametrize("n_copies", [1, 5, 21])
def test_exports_that_overlap(plan, n_copies):
    assert "as a total or a copy would" in status(plan(pd.concat([DAILY, DAILY[:n_copies]])))


@pytest.mark.parametrize("per_day", [0.2, 0.6, 3])
def test_receipts_seldom_add_up_by_chance(plan, per_day):
    rng = np.random.default_rng(0)
    size = int(300 * 56 * per_day)
    receipts = pd.DataFrame(
        {
            "item": rng.integers(300, size=size),
            "date": np.datetime64("2024-01-01") + np.sort(rng.integers(56, size=size)),
            "sold": rng.geometric(0.5, size),
            "stock": 999,
        }
    )
    statuses = plan(receipts, model="kaplan-meier", horizon=1).table["status"]
    assert statuses.str.contains("total").mean() <= 0.01


def test_sales_written_as_negative(plan):
    assert "turn their sign" in status(plan(-SALES))


@pytest.mark.parametrize("model", ["pooled", "negative_binomial", "lognormal"])
@pytest.mark.parametrize("wild", [10_000, 96_385_074])
def test_a_scanned_bar_code(plan, model, wild):
    found = plan([20] * 13 + [wild], shelf=1e9, model=model)
    assert status(found).startswith(f"check: a sale of {wild:,} is over")


def test_zeros_before_a_launch(plan):
    assert "before its launch" in status(plan(np.r_[np.zeros(14), SALES]))


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]"])
def test_single_precision_still_sells_out(plan, dtype):
    data = DAILY.assign(sold=np.minimum(SALES / 10, 2.3), stock=2.3)
    assert plan(data.astype({"sold": dtype})).table["n_sold_out"][0] == (SALES >= 23).sum()


@pytest.mark.parametrize("date", ["date", None])
def test_arrow_dates(plan, date):
    data = DAILY.assign(date=DAILY["date"].dt.date.astype("date32[pyarrow]"))
    pd.testing.assert_frame_equal(plan(data, date=date).table, plan(DAILY, date=date).table)


def test_unused_columns_may_hold_anything():
    data = pl.DataFrame({"sold": SALES}).with_columns(
        stock=999,
        pair=pl.struct("sold"),
        array=pl.concat_list("sold", "sold").list.to_array(2),
        wide=pl.col("sold").cast(pl.Int128),
    )
    found = ai.plan_orders(data, sales="sold", stock="stock", price=5, cost=2)
    assert found.table["quantity"][0] == np.quantile(SALES, 0.6, method="inverted_cdf")


def test_ways_to_name_the_groups(plan):
    data = DAILY.assign(store="N", item="A", tags=[["a"]] * 21)
    assert list(plan(data, by=np.array(["store", "item"])).table)[:2] == ["store", "item"]
    with pytest.raises(ai.InputError, match="'tags' must hold one name"):
        plan(data, by="tags")


@pytest.mark.parametrize(("header", "first"), [("week", (2024, 3, 11)), ("month", (2024, 11, 1))])
def test_the_header_tells_weeks_from_months(plan, header, first):
    data = DAILY[:10].drop(columns="date").assign(**{header: range(202401, 202411)})
    assert plan(data, date=header).table["date"][0] == dt.datetime(*first)


def test_a_new_price_counts_once_it_has_held(plan):
    def priced(n_new):
        return plan(DAILY.assign(p=[3] * (21 - n_new) + [9] * n_new)[::-1], price="p")

    pd.testing.assert_frame_equal(priced(3).table, plan(DAILY, price=9).table)
    assert any("latest value counts" in note for note in priced(3).notes)
    assert status(priced(2)).startswith("invalid: price varies from 3 to 9")


def test_an_opening_stock_given_as_the_closing_one(plan):
    assert "is never 0" in plan(DAILY, stock=None, closing_stock="stock").notes[0]
