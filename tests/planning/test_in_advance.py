"""Covariates, holidays, the yearly season and time in stock, on demand with known effects."""

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai

MEDIAN = {"stock": None, "price": 2, "cost": 1}


def shop(usual, dates):
    """A row per item and date, with the item's usual mean."""
    items = pd.DataFrame({"item": range(len(usual)), "mean": usual})
    return items.merge(pd.DataFrame({"date": dates}), how="cross")


def planned(plan, rows, horizon=7, **options):
    """Return the plan from all but the last dates, and its orders over their true means."""
    rows = rows.assign(sold=np.random.default_rng(1).poisson(rows["mean"]))
    is_coming = rows["date"].isin(rows["date"].unique()[-horizon:])
    if "covariates" in options:
        options.setdefault("future", rows[is_coming].drop(columns="sold"))
    found = plan(rows[~is_coming], horizon=horizon, **MEDIAN, **options)
    return found, found.table["quantity"].to_numpy() / rows.loc[is_coming, "mean"].to_numpy()


def changes(found):
    return found.effects.groupby("effect", sort=False)["change"].median().to_dict()


@pytest.fixture(scope="module")
def market():
    """Deals add half, a degree adds 2%, and the price has an elasticity of -2."""
    rng, dates = np.random.default_rng(0), pd.date_range("2024-01-01", periods=91)
    rows = shop([200, 400, 300, 800, 500, 250], dates)
    discount = rng.uniform(0.75, 1, len(rows))
    rows["tag"] = 3.0 ** rows["item"] * discount
    rows["deal"] = (rng.random(len(rows)) < 0.2) * 1
    rows["celsius"] = np.tile(rng.uniform(-5, 15, dates.size), 6)
    rows["mean"] *= 1.5 ** rows["deal"] * 1.02 ** rows["celsius"] / discount**2
    return rows


COVARIATES = ["deal", "celsius", "tag"]


def test_covariates_are_learnt_and_move_the_orders(plan, market):
    found, ratios = planned(plan, market, covariates=COVARIATES)
    np.testing.assert_allclose(ratios, 1, atol=0.08)
    expected = {"deal": 0.5, "celsius, for 10 more": 1.02**10 - 1, "tag, for 10% more": 1.1**-2 - 1}
    assert changes(found) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    "recoded",
    [
        {"celsius": "celsius * 1.8 + 32", "tag": "tag * 100", "deal": "deal == 1"},
        {"celsius": "celsius + 273.15", "tag": "tag / 1e9", "deal": "7 - 5 * deal"},
        {"celsius": "celsius * -1e12"},
    ],
)
def test_their_units_do_not_matter(plan, market, recoded):
    other = market.assign(**{name: market.eval(text) for name, text in recoded.items()})
    expected, found = (planned(plan, rows, covariates=COVARIATES)[0] for rows in (market, other))
    pd.testing.assert_frame_equal(found.table, expected.table)


def test_an_item_borrows_the_effect_of_its_first_deal(plan, market):
    rows = shop([300], market["date"].unique()).assign(item=6, tag=1, celsius=0)
    rows["deal"] = (rows.index == 88) * 1
    rows["mean"] *= 1.5 ** rows["deal"]
    _, ratios = planned(plan, pd.concat([market, rows]), covariates=COVARIATES)
    np.testing.assert_allclose(ratios[-7:], 1, atol=0.1)


def test_a_promotion_of_some_weeks_is_not_taken_for_a_jump(plan):
    rows = shop([100] * 8, pd.date_range("2024-01-01", periods=7 * 25))
    rows["deal"] = (rows.index // 7 % 25 + rows["item"]) % 8 < 3
    rows["mean"] *= 3 ** rows["deal"].astype(int)
    found, ratios = planned(plan, rows, covariates="deal")
    assert changes(found) == pytest.approx({"deal": 2}, abs=0.15)
    np.testing.assert_allclose(ratios, 1, atol=0.1)


def test_a_future_without_the_items_holds_for_all(plan, market):
    weather = market[["date", "celsius"]].drop_duplicates()
    expected = planned(plan, market, covariates="celsius")[0].table
    found = planned(plan, market, covariates="celsius", future=weather)[0].table
    pd.testing.assert_frame_equal(found, expected)


def test_holidays_and_the_days_around_them(plan):
    rows = shop([200, 400, 300], pd.date_range("2023-07-01", "2024-10-06"))
    in_2023 = ["2023-10-03", "2023-12-25", "2023-12-26"]
    in_2024 = ["2024-01-01", "2024-03-29", "2024-04-01", "2024-05-01", "2024-05-09", "2024-05-20"]
    days = pd.to_datetime([*in_2023, *in_2024, "2024-10-03"])
    around = [rows["date"].isin(days + pd.Timedelta(days=shift)) for shift in (0, -1, 1)]
    rows["mean"] *= np.select(around, [0.4, 1.6, 0.9], 1)
    found, ratios = planned(plan, rows, holidays="DE")
    np.testing.assert_allclose(ratios, 1, atol=0.12)
    assert list(changes(found).values()) == pytest.approx([-0.6, 0.6, -0.1], abs=0.05)
    pd.testing.assert_frame_equal(planned(plan, rows, holidays=days)[0].table, found.table)


@pytest.mark.parametrize("frequency", ["MS", "7D"])
def test_the_yearly_season(plan, frequency):
    rows = shop([900, 2000, 1500], pd.date_range("2020-01-01", "2023-12-01", freq=frequency))
    rows["mean"] *= 2 ** np.cos(2 * np.pi * (rows["date"].dt.day_of_year - 330) / 365.25)
    found, ratios = planned(plan, rows, horizon=6, yearly=True)
    np.testing.assert_allclose(ratios, 1, atol=0.08)
    assert list(changes(found).values()) == pytest.approx([3], rel=0.08)


def test_part_of_a_period_in_stock(plan):
    rng = np.random.default_rng(0)
    share = rng.choice([0, 0.3, 0.6, 1], 56)
    rows = shop([400], pd.date_range("2024-01-01", periods=56))
    rows = rows.assign(share=share, sold=rng.poisson(400 * share))
    np.testing.assert_allclose(
        plan(rows, in_stock="share", **MEDIAN).table["quantity"], 400, rtol=0.08
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "deal"}, "need their coming values"),
        ({"future": pd.DataFrame()}, "no column is named as a covariate"),
        ({"covariates": "sold", "future": pd.DataFrame()}, "columns that are known in advance"),
        ({"holidays": "Atlantis"}, "not a country or region"),
        ({"holidays": ["1999-12-25"]}, "has no date from 2024-01-01"),
        ({"holidays": [True, False]}, "Give a column of flags as a covariate"),
        ({"yearly": "yes"}, "True or False"),
        ({"yearly": True, "model": "normal"}, "needs the pooled model"),
        ({"in_stock": "sold"}, "a share from 0 to 1"),
        ({"days_out": "sold"}, "from 0 to the days of a day"),
    ],
)
def test_refusals(plan, market, options, message):
    with pytest.raises(ai.InputError, match=message):
        plan(market.assign(sold=5), **MEDIAN, **options)
