"""Orders that depend on a covariate, a holiday or a season which the history cannot teach."""

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai

DAYS = pd.date_range("2024-01-01", periods=147)
PAST, COMING = DAYS[:140], DAYS[140:]


def shop():
    """Two items at 200 a day, and 32% more on every fifth, at prices that do not matter."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"date": np.tile(DAYS, 2), "item": np.repeat(["a", "b"], DAYS.size)})
    rows = rows.assign(promotion=rows.index % 5 == 0, tag=rng.uniform(1.8, 2.2, len(rows)))
    rows = rows.assign(sold=rng.poisson(np.where(rows["promotion"], 264, 200)), stock=999)
    return rows[rows["date"].isin(PAST)], rows[rows["date"].isin(COMING)]


SALES, FUTURE = shop()


def statuses(found):
    return found.table.groupby("item")["status"].first().tolist()


def test_the_plan_shows_what_a_promotion_does(plan):
    found = plan(SALES, covariates="promotion", future=FUTURE)
    assert statuses(found) == ["ok", "ok"]
    shown = repr(found).splitlines()[1]
    assert shown.startswith("promotion: +")
    # 56 promoted days give the ratio a standard error of 1.2 points.
    assert int(shown.split()[1].rstrip("%")) == pytest.approx(32, abs=3)
    assert shown in found.brief_notes[-1]


def test_a_covariate_that_never_varied_is_refused(plan):
    with pytest.raises(ai.InputError, match="'promotion' never varied"):
        plan(SALES.assign(promotion=False), covariates="promotion", future=FUTURE)


def test_a_missing_coming_value_is_doubted_by_name(plan):
    future = FUTURE.query("item == 'a' or date < '2024-05-25'")
    a, b = statuses(plan(SALES, covariates=["tag", "promotion"], future=future))
    assert a == "ok"
    assert b.startswith("check: future= has no value of 'tag' for 2024-05-25")


@pytest.mark.parametrize(("tag", "is_far"), [(1, True), (1.7, False), (2.3, False), (200, True)])
def test_a_far_coming_value_is_doubted_by_name(plan, tag, is_far):
    future = FUTURE.assign(tag=np.where(FUTURE["item"] == "b", tag, 2))
    doubt = f"check: 'tag' is {tag} on 2024-05-20, far outside its past values."
    found = plan(SALES, covariates="tag", future=future)
    assert statuses(found) == ["ok", doubt if is_far else "ok"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shelf", [0, 150])
def test_promotions_that_always_sold_out(plan, shelf, sign):
    def with_sell_outs(items):
        stock = np.where(SALES["promotion"] & SALES["item"].isin(items), shelf, 999)
        sales = SALES.assign(stock=stock, sold=np.minimum(SALES["sold"], stock))
        sales, future = (x.assign(promotion=sign * x["promotion"]) for x in (sales, future_of_a))
        return statuses(plan(sales, covariates="promotion", future=future))

    future_of_a = FUTURE.assign(promotion=FUTURE["item"] == "a")
    a, b = with_sell_outs(["a", "b"])
    assert a.startswith(f"check: 'promotion' is {sign} on 2024-05-20. Every past period with")
    assert b == "ok"
    assert with_sell_outs(["a"]) == ["ok", "ok"]


def test_a_holiday_needs_an_earlier_one_that_did_not_sell_out(plan):
    holidays = [PAST[30], COMING[3]]
    assert statuses(plan(SALES, holidays=holidays)) == ["ok", "ok"]
    sold_out = SALES.assign(stock=np.where(SALES["date"] == PAST[30], SALES["sold"], 999))
    for found in (plan(SALES, holidays=holidays[1:]), plan(sold_out, holidays=holidays)):
        assert "for 2024-05-23 depends on the effect of 'holiday'" in statuses(found)[0]


def test_a_season_needs_a_year(plan):
    assert "under a year long" in statuses(plan(SALES, yearly=True))[0]
