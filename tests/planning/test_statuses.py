"""`check` says that this order may be wrong. All else is a note."""

import numpy as np
import pandas as pd
import pytest

from addinf_py._ordering import plan as planning
from addinf_py._ordering.checks import orders as checks

DAYS = pd.date_range("2024-01-01", periods=56)
# Every weekday sells 94, 98, 102 and 106 in each four weeks.
STEADY = np.resize([94, 98, 102, 106], 56)


def poisson(*spells):
    """Sales from pairs of a mean and a number of periods."""
    means = np.concatenate([np.full(n, mean) for mean, n in spells])
    return np.random.default_rng(means.size).poisson(means)


def beside_another(sold):
    """A log without zeros, in which a second item keeps the shop open."""
    own = pd.DataFrame({"date": pd.date_range("2020-01-06", periods=len(sold)), "stock": 9999})
    items = [own.assign(item="a", sold=sold), own.assign(item="b", sold=poisson((50, len(sold))))]
    return pd.concat(items).query("sold != 0")


def status(found):
    return found.table["status"][0]


@pytest.fixture
def net(plan, monkeypatch):
    """What the net says of an order that we dictate, for a history and its known effects."""

    def run(sold, order, *, fractile=0.5, past=1.0, coming=1.0, **options):
        heard = []
        monkeypatch.setattr(planning, "find_doubts", lambda facts: heard.append(facts) or [])
        plan(sold, price=1, cost=1 - fractile, model="kaplan-meier", **options)
        facts = heard[0]
        facts.quantity[:] = order
        facts.forecast.past_effects = np.broadcast_to(past, len(sold))
        facts.forecast.coming_effects = np.broadcast_to(coming, facts.panel.is_open.shape)
        return "".join(doubt.text for doubt in checks.far_from_recent_sales.run(facts))

    return run


def test_the_net_reaches_from_a_quarter_of_the_median_to_four_times_the_largest(net):
    """Of the two middle sales, 98 and 102, the larger counts."""
    assert "far below" in net(STEADY, 25)
    assert net(STEADY, 26) == net(STEADY, 424) == ""
    assert "far above" in net(STEADY, 425)


def test_a_slow_movers_zeros_do_not_show_the_size_of_a_sale(net):
    assert net(np.resize([2] + [0] * 13, 56), 12) == ""
    assert "far above" in net(np.resize([2, 0], 56), 12)


def test_the_net_names_the_day_and_the_sales(net):
    assert net(STEADY, [100, 100, 12, 100, 100, 100, 100]) == (
        "the order of 12 for 2024-02-28 is far below the sales of recent days, which were 94 to "
        "106, with a median of 100."
    )


def test_erratic_sales_do_not_excuse_a_collapse(net):
    sold = np.resize([0, 60, 1, 300, 30], 56)
    assert (bool(net(sold, 7)), bool(net(sold, 8))) == (True, False)


def test_a_new_item_can_collapse_too(net):
    assert (bool(net([24, 49, 2], 5)), bool(net([24, 49, 2], 6))) == (True, False)
    # Two low Mondays may be chance, and four are not.
    two_weeks = [1, 60, 0, 300, 30, 40, 50, 2, 0, 70, 30, 80, 20, 90]
    assert "far below" in net(two_weeks, [1, *[30] * 6])
    assert net(two_weeks * 2, [1, *[30] * 6]) == ""


def test_small_counts_are_never_far_apart_but_small_weights_are(net):
    assert net(np.resize([2, 0, 5, 2, 1], 56), 0) == ""
    assert "far below" in net(STEADY / 500, 0.02)


def test_sell_outs_explain_a_high_order_but_no_low_one(net):
    assert net(np.minimum(STEADY, 98), 900, shelf=98) == ""
    assert "far below" in net(np.minimum(STEADY, 98), 20, shelf=98)


def test_a_weak_weekday_explains_its_own_order_only(net):
    sundays = np.where(DAYS.day_of_week == 6, 0.1, 1)
    sold, orders = np.round(STEADY * sundays), 100 * sundays[:7]
    assert net(sold, orders) == ""
    assert "2024-02-26" in net(sold, orders[::-1])


@pytest.mark.parametrize("factor", [0.1, 5])
def test_a_coming_promotion_or_holiday_explains_its_own_order(net, factor):
    coming = np.r_[1, factor, np.ones(5)]
    assert net(STEADY, 100 * coming, coming=coming) == ""
    assert "2024-02-27" in net(STEADY, 100 * coming)
    assert "adjusted for the season" in net(STEADY, 100, coming=coming)


def test_a_promotion_that_has_ended_explains_a_lower_order(net):
    past = np.r_[np.ones(28), np.full(28, 4)]
    assert net(STEADY * past, 100, past=past) == ""
    assert "far above" in net(STEADY * past, 500, past=past)


@pytest.mark.parametrize(("n_days", "is_doubted"), [(5, True), (14, False)])
def test_a_new_level_is_believed_after_two_weeks(net, n_days, is_doubted):
    assert bool(net(np.r_[STEADY, np.full(n_days, 10)], 10, fractile=0.8)) == is_doubted


@pytest.mark.parametrize("model", ["kaplan-meier", "negative_binomial"])
def test_a_model_without_a_memory_of_time_is_doubted_after_a_change(plan, model):
    assert "far below" in status(plan(poisson((10, 300), (100, 56)), model=model))
    assert "far above" in status(plan(poisson((100, 300), (10, 56)), model=model))


@pytest.mark.parametrize("fractile", [0.3, 0.67, 0.95])
def test_steady_demand_is_seldom_doubted(plan, fractile):
    rng, n_items = np.random.default_rng(0), 300
    mean, size = np.exp(rng.uniform([[-1], [0]], [[5], [3]], (2, n_items)))[:, :, None]
    mean = mean * np.resize([1, 1, 1, 1, 1.3, 2, 0.4], 56)
    sold = rng.negative_binomial(size, size / (size + mean)).ravel()
    sales = pd.DataFrame({"date": np.tile(DAYS, n_items), "sold": sold, "stock": 1e6})
    table = plan(sales.assign(item=sales.index // 56), price=1, cost=1 - fractile).table
    assert (table["status"] != "ok").mean() <= 0.03


@pytest.mark.parametrize(
    ("spells", "note"),
    [
        ([(100, 50), (0, 5), (100, 1400)], "no row for 5 days"),
        ([(100, 50), (3000, 1), (100, 200)], "over 10 times"),
        ([(100, 50), (4e12, 1), (100, 200)], "is left out"),
    ],
)
def test_old_history_is_a_note(plan, spells, note):
    found = plan(beside_another(poisson(*spells)))
    assert status(found) == "ok"
    assert found.table["quantity"][0] == pytest.approx(spells[-1][0], rel=0.15)
    assert any(line.startswith("a: ") and note in line for line in found.notes)


@pytest.mark.parametrize(
    ("sold", "options", "reason"),
    [
        ([5] * 28, {"shelf": 5}, "far beyond any recorded sale"),
        ([4, 6], {}, "rests on only 2 period"),
        ([3, 4, 2, 5] + [6] * 20 + [11], {"shelf": [6] * 24 + [12], "model": "km"}, "the 1 period"),
    ],
)
def test_an_order_that_a_planner_cannot_act_on_is_not_ok(plan, sold, options, reason):
    found = status(plan(sold, **options))
    assert found.startswith("check: ")
    assert reason in found


def test_an_item_that_stopped_selling_gets_nothing_and_a_note(plan):
    found = plan(beside_another(poisson((100, 100), (0, 60))))
    assert (found.table["quantity"][:7].tolist(), status(found)) == ([0] * 7, "ok")
    assert "a: it has no row after 2020-04-14. If it is discontinued, remove it." in found.notes


def test_a_gap_bears_on_a_model_that_never_forgets_by_its_share(plan):
    short, long = (beside_another(poisson((100, 50), (0, n), (100, 200))) for n in (5, 60))
    assert status(plan(short, model="kaplan-meier")) == "ok"
    assert "no row for 60 days" in status(plan(long, model="kaplan-meier"))


def test_another_spelling_matters_while_it_sells(plan):
    sales = beside_another(STEADY).replace({"item": {"b": "A"}})
    assert "another spelling" in status(plan(sales))
    assert set(plan(sales.query("item == 'a' or date < '2020-01-08'")).table["status"]) == {"ok"}


def test_one_write_off_is_no_ledger(plan):
    sales = beside_another(np.r_[100, -9000, STEADY])
    assert status(plan(sales, model="kaplan-meier")) == "ok"


@pytest.mark.parametrize(("last", "is_doubted"), [(105, True), (230, False)])
def test_an_unfinished_week_after_a_rise(plan, last, is_doubted):
    sold = np.r_[poisson((155, 40)), 215, 244, 310, 255, last]
    found = plan(sold, dates=pd.date_range("2024-01-01", periods=45, freq="7D"))
    assert ("incomplete" in status(found)) == is_doubted


def test_a_low_season_is_no_unfinished_end(plan):
    assert "incomplete" not in status(plan(poisson((100, 200), (15, 60))))


def test_a_shelf_that_has_lately_always_emptied(plan):
    stock = np.r_[np.full(28, 999), np.full(28, 60)]
    assert "sold out in 28 of 28 recent days" in status(
        plan(np.minimum(STEADY, stock), shelf=stock)
    )


@pytest.mark.parametrize(
    ("n_sold_out", "fractile", "is_doubted"), [(20, 0.6, False), (21, 0.6, True), (21, 0.25, False)]
)
def test_a_shelf_that_mostly_empties(plan, n_sold_out, fractile, is_doubted):
    stock = np.where(np.arange(56) * 11 % 28 < n_sold_out, 94, 999)
    found = status(plan(np.minimum(STEADY, stock), shelf=stock, price=1, cost=1 - fractile))
    doubt = "check: it sold out in 21 of 28 recent days, so its demand is hard to estimate."
    assert found == (doubt if is_doubted else "ok")


@pytest.mark.parametrize("date", ["date", None])
def test_a_column_of_in_stock_given_as_sold_out(plan, date):
    in_stock = np.arange(56) % 5 > 0
    sales = pd.DataFrame({"date": DAYS, "sold": STEADY * in_stock, "flag": in_stock})
    options = {"stock": None, "sold_out": "flag", "date": date, "price": 1, "cost": 0.9}
    assert "wrong way round. sold_out= is true without" in status(plan(sales, **options))
    as_in_stock = options | {"sold_out": None, "in_stock": "flag"}
    assert "wrong way round" in status(plan(sales.assign(flag=~in_stock), **as_in_stock))
    assert status(plan(sales, **as_in_stock)) == "ok"
    assert status(plan(sales.assign(flag=~in_stock), **options)) == "ok"


def test_a_shelf_of_one_unit_sells_only_when_it_sells_out(plan):
    sells = np.arange(56) % 5 == 0
    sales = pd.DataFrame({"date": DAYS, "sold": 1 * sells, "flag": sells})
    assert status(plan(sales, stock=None, sold_out="flag")) == "ok"


def test_many_notes_are_counted_by_kind(plan):
    gone = [
        beside_another(np.r_[STEADY, 0 * STEADY]).query("item == 'a'").assign(item=k)
        for k in range(30)
    ]
    found = plan(pd.concat([beside_another(np.r_[STEADY, STEADY]), *gone]))
    assert sum(": it has no row after" in line for line in found.notes) == 30
    assert "30 groups, such as 0: it has no row after 2020-03-01." in " ".join(found.brief_notes)
    assert len(found.brief_notes) <= 4
