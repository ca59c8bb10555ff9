import numpy as np
import pandas as pd
import pytest

import addinf_py as ai

KM = {"model": "kaplan-meier"}


def days(table):
    return table["date"].dt.strftime("%Y-%m-%d").tolist()


def rows(*items):
    """Each item's sales by day of January 2024, which begins on a Monday."""
    listed = [
        (name, f"2024-01-{day:02}", sold, 99) for name, own in items for day, sold in own.items()
    ]
    return pd.DataFrame(listed, columns=["item", "date", "sold", "stock"])


@pytest.mark.parametrize(
    ("frequency", "period"),
    [
        ("D", "day"),
        ("W-WED", "week"),
        ("14D", "2-week period"),
        ("MS", "month"),
        ("QS", "3-month period"),
    ],
)
def test_the_period_comes_from_the_spacing(plan, frequency, period):
    dates = pd.date_range("2021-01-01", periods=14, freq=frequency)
    found = plan([5] * 11, dates=dates[:12].delete(8), horizon=2)
    assert (found.period, found.table["date"].tolist()) == (period, dates[12:].tolist())


def test_month_ends_working_days_and_a_moved_week(plan):
    ends = ["2023-10-31", "2023-11-30", "2023-12-31", "2024-01-31"]
    assert days(plan([5] * 4, dates=ends).table) == ["2024-02-29"]
    assert (
        plan([5] * 4, dates=["2024-01-02", "2024-02-01", "2024-03-01", "2024-04-02"]).period
        == "month"
    )
    moved = ["2024-03-11", "2024-03-18", "2024-03-25", "2024-04-02", "2024-04-08", "2024-04-15"]
    assert days(plan([5] * 6, dates=moved).table) == ["2024-04-22"]


@pytest.mark.parametrize(
    ("zero", "missing", "counts", "note"),
    [
        (1, None, [8, 7], "2 day(s) without a row for their group count as zero"),
        (0, None, [8, 5], "2 day(s) without a row for their group are skipped"),
        (0, "zero", [9, 8], "4 day(s) without a row for their group count as zero"),
        (1, "skip", [8, 5], "1 day(s) have no row at all, and count as closed"),
    ],
)
def test_gaps(plan, zero, missing, counts, note):
    full = dict.fromkeys([1, 2, 3, 4, 5, 6, 8, 9], 3) | {5: zero}
    late = dict.fromkeys([2, 3, 5, 6, 8], 2)
    found = plan(rows(("full", full), ("late", late)), missing=missing, horizon=1, **KM)
    assert found.table["n"].tolist() == counts
    assert note in " ".join(found.notes)


def test_a_weekday_that_is_always_closed_gets_no_order(plan):
    weekdays = {day: 20 + day % 3 for day in range(1, 29) if day % 7}
    assert days(plan(rows(("a", weekdays))).table)[-1] == "2024-02-03"
    table = plan(rows(("a", weekdays), ("b", dict.fromkeys(range(1, 29), 9)))).table
    assert table["item"].value_counts().to_dict() == {"b": 7, "a": 6}
    assert table["quantity"][:6].between(19, 25).all()


def test_a_day_on_which_nothing_sold_is_pointed_out(plan):
    own = {day: (20 + day % 3) * (day != 10) for day in range(1, 22)}
    one, three = (plan(rows(*((name, own) for name in names))) for names in ("a", "abc"))
    assert (one.table["n"][0], three.table["n"][0]) == (21, 20)
    assert all("probably closed" in found.notes[0] for found in (one, three))


def test_slow_movers_that_all_sell_nothing_are_no_sign_of_a_closed_shop(plan):
    own = {day: int(day % 3 == 0) for day in range(1, 29)}
    found = plan(rows(("a", own), ("b", own), ("c", dict.fromkeys(own, 0))))
    assert found.table["n"][0] == 28
    assert not any("probably closed" in note for note in found.notes)


def test_receipts_sell_out_by_their_total_or_by_their_own_stock(plan):
    dates = np.repeat(["2024-01-01 09:00", "2024-01-02 10:00", "2024-01-03 18:30"], 2)
    found = plan([2, 3, 2, 3, 2, 3], dates=dates, shelf=[5, 5, 5, 3, 9, 7], **KM)
    assert found.table.loc[0, ["n", "n_sold_out"]].tolist() == [3, 2]


def test_closing_stock(plan):
    sold = np.array([3, 8, 5, 8, 6, 4, 7, 8])
    closing = plan(sold, shelf=8 - sold, stock=None, closing_stock="stock")
    pd.testing.assert_frame_equal(closing.table, plan(sold, shelf=8).table)


@pytest.mark.parametrize(
    ("dates", "status"),
    [
        (
            [*pd.date_range("2024-01-01", periods=9), pd.Timestamp("2042-01-10")],
            "the last date, 2042",
        ),
        (pd.date_range("2024-01-01", periods=10, freq="3D"), "of the days have no row"),
    ],
)
def test_doubtful_calendars(plan, dates, status):
    assert status in plan([5] * 10, dates=dates).table["status"][0]


def test_an_item_that_has_left_the_file(plan):
    data = rows(
        ("a", {day: day % 4 for day in range(1, 29)}), ("gone", dict.fromkeys(range(1, 9), 5))
    )
    assert plan(data).table["status"].iloc[-1].startswith("check: it has no row after 2024-01-08.")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date": None, "model": "pooled"}, "model='pooled' needs a column of dates"),
        ({"date": None, "horizon": 3}, "horizon= needs a column of dates"),
        ({"horizon": 0}, "horizon must be"),
        ({"missing": "fill"}, "missing must be one of"),
        ({"closing_stock": "stock"}, "only one of"),
        ({"sales": "units"}, "sales='units' is not a column"),
        ({"date": "sold"}, "row 0, column 'sold': expected a date"),
        ({"sources": [ai.Source(ai.stats.Median("sold"), 3, n=9)]}, "only sources on the mean"),
        ({"sources": {"tea": []}, **KM}, "data does not have"),
        ({"cost": 9}, "worth stocking"),
    ],
)
def test_refusals(plan, options, message):
    with pytest.raises(ai.InputError, match=message):
        plan([1, 2, 3], **options)


def test_missing_values_are_refused(plan):
    with pytest.raises(ai.InputError, match="row 1, column 'sold'"):
        plan([1, np.nan, 3])
    with pytest.raises(ai.InputError, match="row 1, column 'item'"):
        plan(rows(("a", {1: 1}), (None, {1: 1})))
