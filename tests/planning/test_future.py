"""Coming values and holidays that do not fit the sales as they are given."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import addinf_py as ai


def shop(mean, lift, frequency="D", n_periods=210):
    """Three items take turns at a week's promotion. Return the past, and the last seven periods."""
    dates = pd.date_range("2024-01-01", periods=n_periods, freq=frequency)
    rows = pd.DataFrame({"date": np.tile(dates, 3), "item": np.repeat(list("abc"), n_periods)})
    rows["promotion"] = (rows.index % n_periods // 7 + rows.index // n_periods) % 3 == 2
    sold = np.random.default_rng(0).poisson(mean * np.where(rows["promotion"], lift, 1))
    rows = rows.assign(sold=sold, stock=999)
    return rows[rows["date"] < dates[-7]], rows[rows["date"] >= dates[-7]]


def test_a_log_of_slow_movers_needs_the_promotions_of_its_empty_days(plan):
    past, coming = shop(0.3, 6)
    log, options = past.query("sold > 0"), {"covariates": "promotion", "cover": 7}
    doubted = plan(log, future=coming, **options).table["status"]
    assert doubted.str.startswith("check: 'promotion' is not known for its many periods").all()
    found = plan(log, future=pd.concat([past, coming]), missing="zero", **options).table
    assert set(found["status"]) == {"ok"}
    # Each item has sold about 120 on promotion, and 40 otherwise.
    np.testing.assert_allclose(found["expected_demand"], [12.6, 2.1, 2.1], rtol=0.3)


def test_a_few_empty_days_are_no_doubt(plan):
    past, coming = shop(2, 2)
    found = plan(past.query("sold > 0"), covariates="promotion", future=coming)
    assert set(found.table["status"]) == {"ok"}


def test_a_rare_promotion_that_is_not_coming_is_no_doubt(plan):
    past, coming = shop(0.5, 1)
    log = past.assign(promotion=past["promotion"] & (past["date"] < "2024-02-12")).query("sold > 0")
    found = plan(log, covariates="promotion", future=coming, missing="zero")
    assert found.table.query("status != 'ok'")["item"].unique().tolist() == ["a"]


def test_days_are_not_shared_out_among_weeks(plan):
    past, coming = shop(50, 2, "W-MON", 70)
    days = pd.date_range(coming["date"].min(), periods=14)
    future = pd.DataFrame({"date": days, "promotion": [1] * 7 + [0] * 7})
    with pytest.raises(ai.InputError, match="both 0 and 1 for 'promotion' in the week of"):
        plan(past, covariates="promotion", future=future, horizon=2)


def test_rows_may_repeat_but_not_disagree(plan):
    past, coming = shop(50, 2)

    def planned(future):
        return plan(past, covariates="promotion", future=future).table

    pd.testing.assert_frame_equal(planned(pd.concat([coming, coming])[::-1]), planned(coming))
    with pytest.raises(ai.InputError, match=r"dated as the sales are\.$"):
        planned(pd.concat([coming, coming.assign(promotion=False)]))
    with pytest.raises(ai.InputError, match="name its groups as in by="):
        planned(coming.rename(columns={"item": "sku"}))


@pytest.mark.parametrize("as_table", [pd.DataFrame, pa.table, lambda x: x.set_index("date")])
def test_coming_dates_in_another_time_zone(plan, as_table):
    past, coming = (
        rows.assign(date=rows["date"].dt.tz_localize("Asia/Tokyo")) for rows in shop(50, 2)
    )

    def planned(zone):
        future = as_table(coming.assign(date=coming["date"].dt.tz_convert(zone)))
        return plan(past, covariates="promotion", future=future).table

    plain = plan(shop(50, 2)[0], covariates="promotion", future=shop(50, 2)[1]).table
    pd.testing.assert_frame_equal(planned("Asia/Tokyo"), plain)
    with pytest.raises(ai.InputError, match="dated in UTC and the sales in Asia/Tokyo"):
        planned("UTC")


def test_values_of_one_item_that_would_hold_for_all_are_pointed_out(plan):
    past, coming = shop(50, 2)

    def is_noted(future):
        found = plan(
            past.assign(store=1), by=["store", "item"], covariates="promotion", future=future
        )
        return any("though their past values differ" in note for note in found.notes)

    assert is_noted(coming.query("item == 'a'").rename(columns={"item": "sku"}))
    assert not is_noted(coming)


@pytest.mark.parametrize(
    ("last", "is_doubted"), [("2024-12-25", True), ("2025-02-14", False), ("2025-12-25", False)]
)
def test_a_list_of_holidays_that_ends_too_soon(plan, last, is_doubted):
    sold = np.random.default_rng(0).poisson(50, 408)
    status = plan(sold, holidays=["2024-02-14", "2024-05-01", last]).table["status"][0]
    doubt = f"check: holidays= ends on {last}, and may lack 2025-02-14"
    assert status.startswith(doubt if is_doubted else "ok")
