"""A wild sale, gaps, and rows that add up by chance."""

import numpy as np
import pandas as pd
import pytest

# Every weekday sells 94, 98, 102 and 106 in each four weeks.
STEADY = np.resize([94, 98, 102, 106], 84)
# No size is so common that it could be a pack.
VARIED = np.random.default_rng(0).poisson(100, 84)
WEEKS = pd.date_range("2022-01-03", periods=84, freq="7D")


def log(sold, dates=None):
    """Item "a" has no row where it sold nothing, while a second item keeps the shop open."""
    dates = pd.date_range("2024-01-01", periods=len(sold)) if dates is None else dates
    own = pd.DataFrame({"date": dates, "stock": 9999})
    return pd.concat([own.assign(item="a", sold=sold), own.assign(item="b", sold=50)]).query(
        "sold != 0"
    )


@pytest.fixture
def judged(plan):
    """The first group's status and notes."""

    def run(sales, **options):
        found = plan(sales, price=2, cost=1, **options)
        return found.table["status"][0], " ".join(found.notes)

    return run


def test_the_wild_sale_that_is_named_is_the_recent_one(judged):
    assert "a sale of 3,000 " in judged(np.r_[5000, STEADY, 3000])[1]
    # A recent 600 is over a tenth of the 5,000, but not ten times the others.
    assert "a sale of 5,000 " in judged(np.r_[5000, STEADY, 600])[1]


def test_a_wild_sale_needs_a_look_only_if_it_raised_the_order(plan):
    found, usual = (plan(np.r_[VARIED, last], cost=1) for last in (3000, 100))
    assert found.table["quantity"].mean() == pytest.approx(usual.table["quantity"].mean(), 0.02)
    assert (found.table["status"][0], "a sale of 3,000 " in " ".join(found.notes)) == ("ok", True)
    short = plan([100, 90, 3000, 110, 95], dates=WEEKS[:5], price=10, cost=1).table
    assert short["quantity"][0] > 150
    assert short["status"][0].startswith("check: a sale of 3,000 ")


def test_one_missing_week_of_a_big_seller(judged):
    sales = log(np.r_[VARIED[:-2], 0, 100], WEEKS)
    assert "no row for 1 week after 2023-07-24" in judged(sales)[0]
    assert judged(sales, missing="zero")[0] == "ok"


@pytest.mark.parametrize("sold", [np.r_[2, VARIED[1:]], np.resize([90, 90, 180], 84)])
def test_a_gap_is_no_surprise_beside_small_sales_or_single_packs(judged, sold):
    status, notes = judged(log(np.r_[sold[:-2], 0, sold[-1]], WEEKS))
    assert status == "ok"
    assert "no row for 1 week" not in notes


def test_a_closed_weekday_is_no_gap(judged):
    status, notes = judged(log(VARIED * (np.arange(84) % 7 < 6)))
    assert status == "ok"
    assert "no row for 1 day" not in notes


def test_a_till_log_with_a_few_voided_lines(plan):
    """Ten items sell one unit on a fifth of the days, so the median day sells nothing."""
    rng = np.random.default_rng(0)
    dates = pd.date_range("2024-01-01", periods=100)
    slow = [pd.DataFrame({"date": dates[rng.random(100) < 0.2], "item": k}) for k in range(10)]
    sales = pd.concat([*slow, pd.DataFrame({"date": dates, "item": 10})], ignore_index=True)
    sales = sales.assign(sold=np.where(sales.index % 40 == 7, 0, 1), stock=99)
    found = plan(sales, cost=2.5)
    assert found.table.groupby("item")["quantity"].max().tolist() == [0] * 10 + [1]
    assert set(found.table["status"]) == {"ok"}
    assert "count as zero sales, since the table records only 8 zero(s)" in " ".join(found.notes)


def test_lost_rows_in_a_table_that_lists_its_zeros_are_skipped(plan):
    sales = log(STEADY * (np.arange(84) % 5 < 4))
    sales.iloc[-1, sales.columns.get_loc("sold")] = 0
    assert plan(sales).table["n"][0] == 68


def test_packs_that_add_up_are_no_totals(plan):
    weekly = log([24, 24, 24, 72, 24, 24, 48, 96], WEEKS[:8])
    assert "subtotals" not in plan(weekly).table["status"][0]
    loose = log([23, 24, 25, 72, 23, 24, 49, 96], WEEKS[:8])
    assert "subtotals" in plan(loose).table["status"][0]
    receipts = log(np.r_[3, [25] * 27]).query("item == 'a'")
    assert "a total or a copy" not in plan(pd.concat([receipts, receipts[4::5]])).table["status"][0]


@pytest.mark.parametrize(("n_days_ago", "is_doubted"), [(0, True), (60, False)])
def test_returns_of_an_item_that_is_long_gone(plan, n_days_ago, is_doubted):
    sales = log(np.r_[2, -1, -1, -1, [0] * n_days_ago])
    assert ("returns exceed" in plan(sales).table["status"][0]) == is_doubted
