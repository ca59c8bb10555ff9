"""The plan at past dates: against plans made by hand, and against demand that is known."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import addinf_py as ai
from addinf_py._cli.main import main
from benchmarks.simulated_shop import simulate

pytestmark = pytest.mark.filterwarnings("ignore::addinf_py.AddInfWarning")
NAMED = {"sales": "sold", "by": "item", "date": "date"}
SALES = simulate(4, 70, rng=0, stock_factor=99).sales.astype({"item": object})


def loss(shortfall, short, over):
    return np.mean(np.maximum(short * shortfall, -over * shortfall))


@pytest.mark.parametrize("model", ["pooled", "kaplan-meier"])
def test_it_scores_the_plans_that_the_earlier_rows_give(model):
    # The first item begins after the first origin, and the rows are not in the order of time.
    rows = SALES.query("item > '000000' or date > '2010-02-20'")
    options = {**NAMED, "price": 5, "cost": 2, "salvage": 1, "model": model}
    found = ai.backtest_orders(rows, **options, origins=3)
    dates = found.by_origin["date"].unique()
    assert dates.strftime("%m-%d").tolist() == ["02-08", "02-22", "03-08"]
    tables = [ai.plan_orders(rows[rows["date"] < date], **options).table for date in dates]
    both = pd.concat(tables).merge(rows, on=["item", "date"])
    shortfall = both["sold"] - both["quantity"]
    expected = [model, pytest.approx(loss(shortfall, 3, 1)), (shortfall <= 0).mean(), len(both)]
    assert found.table.iloc[0].tolist() == expected
    by_item = found.by_group.query("rule == @model").set_index("item")["cost"]
    for item, own in shortfall.groupby(both["item"]):
        assert by_item[item] == pytest.approx(loss(own, 3, 1))


def test_the_daily_rules_by_hand():
    sold = SALES.query("item == '000001'")
    table = ai.backtest_orders(sold, **NAMED, service_level=0.8, origins=1).table
    past, coming = np.split(sold["sold"].to_numpy(), [-7])
    recent = np.quantile(past[-28:], 0.8, method="inverted_cdf")
    weekdays = np.quantile(past[-56:].reshape(8, 7), 0.8, axis=0, method="inverted_cdf")
    expected = [loss(coming - order, 0.8, 0.2) for order in (recent, weekdays)]
    assert table["cost"][1:].tolist() == pytest.approx(expected)


def test_last_year_follows_a_season_that_grows_by_a_fixed_amount():
    months = pd.date_range("2020-01-01", periods=40, freq="MS")
    rows = pd.DataFrame({"date": months, "item": 1, "sold": months.month**2 + 10 * months.year})
    table = ai.backtest_orders(rows, **NAMED, service_level=0.5).table.set_index("rule")
    assert table.loc["last year", ["cost", "coverage"]].tolist() == [0, 1]
    assert table["cost"]["recent"] > 10


def test_an_order_for_several_periods_is_scored_on_their_total():
    rows = SALES[SALES["date"].dt.day_of_week < 6]
    options = {**NAMED, "service_level": 0.7, "cover": 7, "lead_time": 2}
    found = ai.backtest_orders(rows, **options, on_hand=500, origins=1)
    start = found.by_origin["date"][0]
    plan = ai.plan_orders(rows[rows["date"] < start], **options).table
    covered = rows[rows["date"].between(plan["date"][0], plan["until"][0])]
    shortfall = covered.groupby("item")["sold"].sum().to_numpy() - plan["quantity"]
    assert found.table["cost"][0] == pytest.approx(loss(shortfall, 0.7, 0.3))
    assert found.table["n"].tolist() == [4] * 3
    assert "ignores on_hand=, which can apply only to today's order" in " ".join(found.notes)


@pytest.mark.parametrize("terms", [{}, {"cover": 7}])
def test_sell_outs_do_not_make_a_right_correction_look_wrong(terms):
    capped, whole = (simulate(60, 70, rng=0, stock_factor=k).sales for k in (1.1, 99))
    options = {**NAMED, "service_level": 0.8, **terms}
    found = ai.backtest_orders(capped, stock="stock", **options, origins=3)
    shortfalls, as_sold = [], []
    for date in found.by_origin["date"].unique():
        plan = ai.plan_orders(capped[capped["date"] < date], stock="stock", **options).table
        for rows, kept in ((whole, shortfalls), (capped, as_sold)):
            week = rows[rows["date"].between(date, date + pd.Timedelta(days=6))]["sold"]
            kept.append(week.to_numpy().reshape(len(plan), -1).sum(axis=1) - plan["quantity"])
    truth = (np.array(shortfalls) <= 0).mean()
    assert (np.array(as_sold) <= 0).mean() > truth + 0.1
    # Three standard errors of a share of so many orders.
    error = 3 * np.sqrt(0.8 * 0.2 / np.size(shortfalls))
    assert found.table["coverage"][0] == pytest.approx(truth, abs=error)
    assert found.table["cost"][0] == pytest.approx(loss(np.array(shortfalls), 0.8, 0.2), rel=0.2)
    assert found.table["cost"].idxmin() == 0


def test_past_covariates_come_from_the_sales_or_else_from_future():
    deal = np.random.default_rng(0).random(len(SALES)) < 0.3
    rows = SALES.assign(deal=deal, sold=SALES["sold"] * (1 + 2 * deal))
    options = {**NAMED, "service_level": 0.5, "origins": 2}
    told = ai.backtest_orders(rows, **options, covariates="deal").table
    tables = [
        ai.plan_orders(
            rows[rows["date"] < date], **NAMED, service_level=0.5, covariates="deal", future=rows
        ).table
        for date in ("2010-02-08", "2010-03-08")
    ]
    both = pd.concat(tables).merge(rows, on=["item", "date"])
    assert told["cost"][0] == pytest.approx(loss(both["sold"] - both["quantity"], 0.5, 0.5))
    future = pd.DataFrame({"date": pd.date_range("2010-03-15", periods=7), "deal": True})
    given = ai.backtest_orders(rows, **options, covariates="deal", future=future).table
    pd.testing.assert_frame_equal(given, told)


def test_the_command_takes_covariates(tmp_path, capsys):
    SALES.assign(deal=SALES.index % 3 == 0).to_csv(path := tmp_path / "sales.csv", index=False)
    flags = "--sales sold --by item --date date --service-level 0.9 --covariate deal"
    assert main(["backtest", str(path), *flags.split(), "--origins", "2", "--format", "csv"]) == 0
    options = {**NAMED, "service_level": 0.9, "covariates": "deal"}
    expected = ai.backtest_orders(pd.read_csv(path), **options, origins=2).table["cost"][0]
    out, err = capsys.readouterr()
    assert float(out.splitlines()[1].split(",")[1]) == pytest.approx(expected)
    assert "replayed at 2 date(s)" in err


@pytest.mark.parametrize(
    "form",
    [
        pl.from_pandas,
        lambda rows: rows.set_index(["item", "date"]),
        lambda rows: rows.assign(date=rows["date"].dt.strftime("%d/%m/%Y")),
    ],
)
def test_any_form_of_the_table(form):
    options = {**NAMED, "service_level": 0.5, "origins": 1}
    expected = ai.backtest_orders(SALES, **options).table
    pd.testing.assert_frame_equal(ai.backtest_orders(form(SALES), **options).table, expected)


@pytest.mark.parametrize(
    ("n_days", "options", "message"),
    [
        (10, {}, r"needs 28 days of history, but the table has 10\. Give a longer history\.$"),
        (25, {}, "needs 28 days of history.* or give origins=5"),
        (70, {"origins": 0}, "origins must be"),
        (70, {"date": None}, "A backtest needs a column of dates"),
    ],
)
def test_refusals(n_days, options, message):
    rows = SALES.groupby("item").head(n_days)
    with pytest.raises(ai.InputError, match=message):
        ai.backtest_orders(rows, **NAMED | options, service_level=0.5)


def test_the_plot_and_the_progress(capsys):
    found = ai.backtest_orders(SALES, **NAMED, service_level=0.5, origins=2, progress=True)
    assert "origin" in capsys.readouterr().err
    drawn = [line.get_ydata().tolist() for line in found.plot().lines]
    assert drawn == found.by_origin.groupby("rule", sort=False)["cost"].agg(list).tolist()
