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


def test_one_match_among_many_groups_is_chance_but_many_are_not(plan):
    def table(n_matching, n_others):
        rows = DAILY.iloc[[0, 0, 1, 1, 2, 3]]
        sales = [[24, 24, 12, 12, 6, 9]] * n_matching + [[24, 20, 12, 10, 6, 9]] * n_others
        return pd.concat(rows.assign(item=item, sold=sold) for item, sold in enumerate(sales))

    # The odds against chance are 24 * 12 to 1, and each group needs 100 times 50 over their number.
    for n_matching, n_others, is_doubted in [(1, 0, True), (17, 33, False), (18, 32, True)]:
        found = plan(table(n_matching, n_others), model="kaplan-meier")
        assert ("as a total or a copy" in status(found)) == is_doubted


def test_sales_written_as_negative(plan):
    assert "turn their sign" in status(plan(-SALES))


@pytest.mark.parametrize("model", ["pooled", "negative_binomial", "lognormal"])
@pytest.mark.parametrize("wild", [10_000, 96_385_074])
def test_a_scanned_bar_code(plan, model, wild):
    found = plan([20] * 13 + [wild], shelf=1e9, model=model)
    assert status(found).startswith(f"check: a sale of {wild:,} is over")


def test_zeros_before_a_launch(plan):
    found = plan(np.r_[np.zeros(14), SALES])
    assert status(found) == "ok"
    assert found.table["quantity"].mean() == pytest.approx(np.quantile(SALES, 0.6), rel=0.15)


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


@pytest.mark.parametrize(("last", "counts"), [([9, 9, 9], 9), ([3, 9, 9], 9), ([3, 3, 2.5], 3)])
def test_a_price_that_changes(plan, last, counts):
    found = plan(DAILY.assign(p=[3] * 18 + last)[::-1], price="p")
    pd.testing.assert_frame_equal(found.table, plan(DAILY, price=counts).table)
    assert any("last 3 dates is used" in note for note in found.notes)


def test_an_opening_stock_given_as_the_closing_one(plan):
    assert "is never 0" in plan(DAILY, stock=None, closing_stock="stock").notes[0]


BREAD = DAILY.assign(item="bread")
CAKE = DAILY[::4].assign(item="cake", sold=2)


def of_cake(found):
    return found.table.query("item == 'cake'")[["quantity", "n", "status"]].values.tolist()[0]


def test_a_refund_or_a_void_in_a_log_without_zeros(plan):
    def with_jam(*sold):
        jam = DAILY.iloc[[9] * len(sold)].assign(item="jam", sold=sold)
        return of_cake(plan(pd.concat([BREAD, CAKE, jam]), model="kaplan-meier"))

    assert with_jam(1, -1) == with_jam(0) == [0, 21, "ok"]


def test_logs_of_receipts_that_overlap(plan):
    log = DAILY.iloc[np.repeat(np.arange(21), 5)]
    log = log.assign(sold=np.random.default_rng(0).integers(1, 5, 105))
    assert status(plan(log)) == "ok"
    assert "from 2024-01-08 on, rows come in pairs" in status(plan(pd.concat([log, log[35:]])))


def test_stores_with_equal_stocks_share_no_shelf(plan):
    stores = pd.concat([DAILY, DAILY.assign(sold=SALES[::-1])]).assign(stock=45)
    assert plan(stores).table["n_sold_out"][0] == 0


def test_a_table_that_trails_off(plan):
    assert "last 3 day(s) sold at most" in status(plan(np.r_[SALES, 1, 2, 1]))
    weeks = pd.date_range("2024-01-01", periods=8, freq="7D")
    assert "last 1 week(s)" in status(plan([150, 140, 165, 155, 148, 160, 152, 60], dates=weeks))
    assert status(plan([150, 140, 165, 155, 148, 160, 152, 130], dates=weeks)) == "ok"


def test_a_steady_seller_with_a_long_gap(plan):
    data = pd.concat([BREAD, DAILY.drop(range(6, 13)).assign(item="cake")])
    assert "no row for 7 days after 2024-01-06" in of_cake(plan(data))[2]
    assert of_cake(plan(data, missing="skip"))[1:] == [14, "ok"]
    ending_early = pd.concat([BREAD, DAILY[:16].assign(item="cake")])
    assert "no row for 5 days" in of_cake(plan(ending_early))[2]


def test_a_bar_code_moves_no_other_order(plan):
    cake = DAILY[-3:].assign(item="cake", sold=[4006381333931, 5, 4], stock=9)
    found, without = plan(pd.concat([BREAD, cake])), plan(pd.concat([BREAD, cake[1:]]))
    assert "4,006,381,333,931 is far above" in of_cake(found)[2]
    assert found.table["quantity"].tolist() == without.table["quantity"].tolist()
