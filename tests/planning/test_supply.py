"""The options of a single order, the stock that it reads, and what the plan then says."""

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai

DATES = pd.date_range("2024-01-01", periods=28)
SOLD = np.random.default_rng(0).poisson(10, (2, 28))
ROWS = pd.DataFrame(
    {"item": np.repeat(["a", "b"], 28), "date": np.tile(DATES, 2), "sold": SOLD.ravel()}
).assign(stock=40, left=lambda rows: 40 - rows["sold"], due=0.0, case=6.0)
NO_PRICES = {"price": None, "cost": None}
TERMS = {"cover": 7, "on_hand": "left", "on_order": ["due"], "pack": "case"}


def with_latest(**values):
    """The rows, with other values in the latest of item a."""
    rows = ROWS.astype(dict.fromkeys(values, float))
    rows.loc[27, list(values)] = list(values.values())
    return rows


@pytest.mark.parametrize("model", ["pooled", "kaplan-meier", "normal", "poisson"])
@pytest.mark.parametrize("level", [0.25, 0.9])
def test_a_service_level_is_a_critical_fractile(plan, model, level):
    table = plan(ROWS, **NO_PRICES, service_level=level, model=model).table
    priced = plan(ROWS, price=100, cost=round(100 - 100 * level), model=model).table
    pd.testing.assert_frame_equal(table, priced)
    assert list(table) == ["item", "date", "quantity", "low", "high", "n", "n_sold_out", "status"]


def test_a_service_level_for_each_group(plan):
    rows = pd.DataFrame({"item": np.repeat([*"abc"], 10), "sold": np.tile(np.arange(1, 11), 3)})
    rows = rows.assign(stock=99, level=np.repeat([0.3, 0.8, 95], 10))
    table = plan(rows, **NO_PRICES, date=None, service_level="level").table
    assert table["quantity"][:2].tolist() == [3, 8]
    assert table["status"][2].startswith("invalid: service_level must be between 0 and 1")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (NO_PRICES, "Give price= and cost=, or else service_level="),
        ({"cost": None}, "Give cost=, or else"),
        ({"service_level": 0.9}, "either it or price="),
        ({**NO_PRICES, "service_level": 0.9, "salvage": 1}, "either it or salvage="),
        ({**NO_PRICES, "service_level": 95}, "service_level must be between 0 and 1, .* got 95"),
        ({**NO_PRICES, "service_level": 1}, "service_level must be between 0 and 1,"),
        ({"cover": 0}, "cover must be a whole number of at least 1; got 0"),
        ({"cover": 1.5}, "cover must be a whole number"),
        ({"lead_time": -1}, "lead_time must be a whole number of at least 0"),
        ({"cover": 600, "lead_time": 401}, "1,001 periods ahead"),
        ({"cover": 7, "horizon": 7}, "Leave out horizon="),
        ({"cover": 7, "date": None}, "cover= needs a column of dates"),
        ({"pack": 6, "model": "kaplan-meier"}, "pack= needs the pooled model"),
        ({"lead_time": 1, "model": "poisson"}, "lead_time= needs the pooled model"),
        ({"on_hand": -3}, "on_hand must be 0 or more; got -3"),
        ({"on_hand": np.nan}, "on_hand must be a finite number"),
        ({"on_hand": "shelf"}, "on_hand='shelf' is not a column"),
        ({"on_hand": "item"}, "column 'item' must hold numbers"),
        ({"on_hand": "sold"}, "'sold' holds the sales"),
        ({"on_order": [1, None], "cover": 2}, "on_order must be a finite number"),
        ({"on_order": [1, 2, 3], "lead_time": 1}, "3 entries.* only to period 2"),
        ({"on_hand": "left", "on_order": "left"}, "'left' is named twice"),
        ({"pack": 0}, "pack must be above 0"),
    ],
)
def test_bad_options_are_named(plan, options, message):
    with pytest.raises(ai.InputError, match=message):
        plan(ROWS, **options)


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"left": np.nan}, "'left' is blank in its latest row, of 2024-01-28"),
        ({"due": np.nan}, "'due' is blank"),
        ({"due": -2}, "'due' is -2"),
        ({"case": 0}, "'case' is 0"),
        ({"case": np.nan}, "'case' is blank"),
    ],
)
def test_a_bad_latest_row_costs_its_group_alone_the_order(plan, values, reason):
    table = plan(with_latest(**values), **TERMS).table
    assert table["status"][0].startswith(f"invalid: {reason}")
    assert table.loc[0, "quantity":"expected_stock"].isna().all()
    assert table.loc[1].equals(plan(ROWS, **TERMS).table.loc[1])


def test_infinite_stock_is_refused(plan):
    with pytest.raises(ai.InputError, match="row 27, column 'left'"):
        plan(with_latest(left=np.inf), **TERMS)


def test_negative_stock_is_an_empty_shelf_to_check(plan):
    table, empty = (plan(with_latest(left=left), **TERMS).table for left in (-20, 0))
    assert table["quantity"][0] == empty["quantity"][0]
    assert table["status"][0].startswith("check: 'left' is -20")
    assert empty["status"][0] == "ok"


@pytest.mark.parametrize("column", ["left", "due"])
def test_a_code_in_place_of_stock(plan, column):
    assert "over 1,000 times" in plan(with_latest(**{column: 99999}), **TERMS).table["status"][0]
    ample = plan(with_latest(**{column: 2000}), **TERMS).table
    assert (ample["quantity"][0], ample["high"][0], ample["status"][0]) == (0, 0, "ok")


def test_blanks_are_nothing_on_order_where_no_zero_is_written(plan):
    found = plan(with_latest(due=12).replace({"due": {0: np.nan}}), **TERMS)
    pd.testing.assert_frame_equal(found.table, plan(with_latest(due=12), **TERMS).table)
    assert "1 group(s) with a blank 'due' have none on order." in found.notes


@pytest.mark.parametrize(
    ("rows", "column"),
    [
        (ROWS, "left"),
        (ROWS.sample(frac=1, random_state=0), "left"),
        (ROWS.assign(left=ROWS["left"].where(ROWS["date"] == DATES[-1])), "left"),
        (ROWS, "stock"),
    ],
)
def test_stock_is_what_the_latest_row_left(plan, rows, column):
    table = plan(rows, cover=7, on_hand=column).table.sort_values("item")
    assert table["expected_stock"].tolist() == (40 - SOLD[:, -1]).tolist()
    without = plan(ROWS, cover=7).table["quantity"].to_numpy()
    assert (without - table["quantity"]).tolist() == (40 - SOLD[:, -1]).tolist()
    assert (table["status"] == "ok").all()


@pytest.mark.parametrize(
    ("left", "stock", "status"),
    [
        ([9, 6, 2], 2, "ok"),
        ([2, 6, 9], 2, "ok"),
        ([7, 7, 7], 7, "ok"),
        ([np.nan, 7, np.nan], 7, "ok"),
        ([9, 30, 12], 12, "check: 'left' runs from 9 to 30"),
    ],
)
def test_receipts_of_the_latest_date(plan, left, stock, status):
    sold = [4, 3, 3] if left[0] == 2 else [3, 3, 4]
    receipts = pd.DataFrame({"date": DATES[-1], "sold": sold, "left": left})
    rows = pd.concat([ROWS[:27][list(receipts)], receipts])
    table = plan(rows, stock=None, cover=7, on_hand="left").table
    assert table["expected_stock"][0] == stock
    assert table["status"][0].startswith(status)


def test_stock_of_an_earlier_day(plan):
    rows, old = ROWS.drop(27), "its stock is that of 2024-01-27"
    assert old in plan(rows, missing="skip", **TERMS).table["status"][0]
    assert old in plan(rows.assign(due=5), missing="zero", **TERMS).table["status"][0]
    # Nothing was sold since, and nothing was due.
    unsold = plan(rows, missing="zero", **TERMS)
    assert (unsold.table["status"][0], old in " ".join(unsold.notes)) == ("ok", True)
    # Today's stock, joined to every row.
    joined = plan(rows.assign(left=30), missing="skip", **TERMS)
    assert old not in " ".join([*joined.notes, *joined.table["status"]])


def test_a_group_that_is_closed_on_the_last_day_has_no_old_stock(plan):
    rows = ROWS[(ROWS["item"] == "b") | (ROWS["date"].dt.day_of_week < 6)]
    found = plan(rows, **TERMS)
    assert "its stock" not in " ".join([*found.notes, *found.table["status"]])


def test_doubts_about_the_sales_stay(plan):
    table = plan(ROWS.assign(stock=np.where(ROWS["item"] == "a", ROWS["sold"], 99)), cover=7).table
    assert table["status"].str[:5].tolist() == ["check", "ok"]
    never = plan(ROWS.assign(sold=0, stock=0), cover=7).table
    assert never["status"].str.startswith("not identified").all()
    assert never["quantity"].isna().all()


def test_a_doubt_about_one_day_says_so(plan):
    statuses = plan(np.r_[np.zeros(26), 0, 0, 25, 0, 0], price=1000, cost=1, cover=7).table[
        "status"
    ]
    assert statuses[0].startswith("check: taking each day alone, ")


def test_the_table_and_its_notes(plan):
    found = plan(ROWS, lead_time=2, **TERMS)
    assert " ".join(found.table) == (
        "item date until quantity low high expected_demand expected_stock n n_sold_out status"
    )
    row = found.table.loc[0]
    assert (row["date"], row["until"]) == (pd.Timestamp("2024-01-31"), pd.Timestamp("2024-02-06"))
    assert row["low"] < row["quantity"] < row["high"]
    assert not (row["quantity":"high"] % 6).any()
    assert "2 group(s), 2 of them ok" in repr(found)
    assert "count what is left on 2024-02-06 as worthless" in " ".join(found.notes)
    assert not plan(ROWS, salvage=1.9, **TERMS).notes
    assert "each order is to last one day" in " ".join(plan(ROWS, pack=6).notes)


def test_the_plot_shades_the_cover_and_names_the_order(plan):
    found = plan(with_latest(left=np.nan), lead_time=2, **TERMS)
    ax, row = found.plot("b"), found.table.loc[1]
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert "order {quantity:g} ({low:g} to {high:g})".format(**row) in labels
    assert ax.lines[-1].get_ydata()[2:].sum() == pytest.approx(row["expected_demand"], abs=0.01)
    shade = ax.patches[0].get_window_extent().transformed(ax.transData.inverted()).intervalx
    first = (row["date"] - pd.Timestamp(0)).days
    assert shade == pytest.approx([first - 0.5, first + 6.5], abs=0.01)
    assert found.plot("a").get_title() == "a (invalid)"


@pytest.mark.parametrize("due", [[60], [0, 0, 50], [0, 0, 0, 0, 0, 0, 500]])
def test_deliveries_within_the_cover_raise_no_doubt(plan, due):
    rows = pd.concat([ROWS, ROWS.assign(date=ROWS["date"] - pd.Timedelta(days=28))])
    assert plan(rows, cover=7, on_order=due).table["status"].tolist() == ["ok", "ok"]


def test_an_order_far_beyond_its_history(plan):
    assert plan(ROWS, cover=100, lead_time=12).table["status"].tolist() == ["ok", "ok"]
    status = plan(ROWS, cover=100, lead_time=13).table["status"][0]
    assert status == "check: the order looks 113 days ahead, from a history of 28."
