"""Small files whose rows are not one period each, or say too little."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import addinf_py as ai

STOCK = {"flags": ("--stock", "stock")}
KM = ("--date", "date", "--model", "kaplan-meier")
SOLD_OUT = (
    "6/6 5/5 7/7 7/7 5/5 5/5 2/4 6/6 1/5 0/7 7/7 5/5 6/6 4/4 6/6 4/4 8/8 7/7 7/7 9/9 0/4 9/9 6/6 "
    "10/10 10/10 3/8 10/10 5/5"
)
STORES = "store,item,sold,stock\nN,A,3,99\nN,A,4,99\nN,A,5,99\nS,A,41,99\nS,A,42,99\nS,A,43,99\n"


def dated(days, sales):
    rows = (f"2024-03-{day:02},{sold},99\n" for day, sold in zip(days, sales, strict=True))
    return "date,sold,stock\n" + "".join(rows)


def test_several_by_columns(order):
    rows = order(STORES, "--by", "store", "--by", "item", **STOCK).rows
    assert [(r["store"], r["item"], r["quantity"]) for r in rows] == [("N", "A", 4), ("S", "A", 42)]


def test_outside_information_for_one_store_of_several(order):
    options, info = (
        ("--by", "store", "--by", "item", "--model", "normal"),
        "statistic,column,value,n,store\n",
    )
    plain = order(STORES, *options, **STOCK).rows
    north, south = order(STORES, *options, info=info + "mean,sold,42.5,90,S\n", **STOCK).rows
    assert north == plain[0]
    assert south != plain[1]


def test_a_column_option_given_twice(order):
    assert (
        "--sales is given twice; 'stock' replaces 'sold'" in order(STORES, "--sales", "stock").err
    )


def test_receipts(order):
    receipts = dated([1, 1, 1, 2, 2, 2], [1, 2, 1, 2, 1, 2])
    assert {row["quantity"] for row in order(receipts, *KM, **STOCK).rows} == {5}
    (row,) = order(receipts, **STOCK).rows
    assert row["status"].startswith("check: a date in column 'date' repeats")
    assert "--date date" in row["status"]


def test_days_without_a_row(order):
    sparse = dated([1, 4, 7, 10], [2, 3, 1, 4])
    assert {row["quantity"] for row in order(sparse, *KM, "--missing", "zero", **STOCK).rows} == {0}
    assert all("gaps" in order(sparse, *options, **STOCK).err for options in ((), KM))


def test_a_column_per_day(order, refusal):
    wide = "item,stock,2024-03-01,2024-03-02,2024-03-03\nA,9,3,4,5\n"
    result = order(wide, flags=("--sales", "2024-03-01", "--stock", "stock", "--by", "item"))
    assert result.rows[0]["status"].startswith("check")
    assert all("column per period" in text for text in (result.err, refusal(wide)))


def test_an_order_far_beyond_any_sale(order):
    text = "sold,stock\n" + SOLD_OUT.replace("/", ",").replace(" ", "\n")
    (row,) = order(text, "--cost", 1, "--model", "negative_binomial", **STOCK).rows
    assert row["quantity"] == 483
    assert row["status"].startswith("check: An order of 483 lies far beyond any recorded sale")
    pairs = [[int(number) for number in pair.split("/")] for pair in SOLD_OUT.split()]
    sold, out = [sold for sold, _ in pairs], [sold == stock for sold, stock in pairs]
    fit = ai.unconstrain(sold, censored=out, family="negative_binomial", at_least=True)
    with pytest.warns(ai.AddInfWarning, match="far beyond"):
        ai.newsvendor(fit, price=5, cost=1)


def test_an_empty_shelf_adds_no_degree_of_freedom(order):
    text = "sold,stock\n12,30\n15,30\n9,30\n17,30\n" + "0,0\n" * 24
    (row,) = order(text, "--price", 4, "--model", "normal", **STOCK).rows
    fit = ai.unconstrain([12, 15, 9, 17] + [0] * 24, censored=[0] * 4 + [1] * 24, family="gamma")
    alone = ai.unconstrain([12, 15, 9, 17], censored=[0] * 4, family="gamma")
    assert (row["low"], row["high"]) == pytest.approx((7.68, 18.82), abs=0.005)
    assert fit.quantile_interval(0.5) == pytest.approx(alone.quantile_interval(0.5))


def test_an_open_date_order(order, refusal):
    text = "date,sold,stock\n01/02/2024,3,9\n02/02/2024,4,9\n03/02/2024,5,9\n"
    assert "--date-order dmy" in refusal(text, *KM, **STOCK)
    assert order(text, *KM, "--date-order", "mdy", **STOCK).rows[0]["date"] == "2024-04-02"


def test_the_dated_plot_and_table(order, tmp_path):
    options = ("--date", "date", "--plot", tmp_path / "p.svg", "--format", "table")
    lines = order(dated(range(1, 15), [4, 6] * 7), *options, **STOCK).out.splitlines()
    assert (len(lines), lines[1].split()[:2]) == (8, ["(all)", "2024-03-15"])
    assert "order, with 95% limits" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize("name", ["doubts", "status", "group", "label"])
def test_any_header_may_name_the_groups(order, name):
    rows = [
        f"{item},{size * sale},999" for item, size in (("a", 1), ("b", 10)) for sale in (4, 5, 6, 7)
    ]
    result = order(
        "\n".join([f"{name},sold,stock", *rows]), flags=("--stock", "stock", "--by", name)
    )
    found = [(row["group"], row["quantity"], row["status"]) for row in result.rows]
    assert found == [("a", 6, "ok"), ("b", 60, "ok")]


@pytest.fixture
def panels(order, tmp_path, monkeypatch):
    """The axes that --plot draws."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def run(sales, *options):
        options += ("--date", "date", "--plot", tmp_path / "p.png")
        assert order(sales.assign(stock=999).to_csv(index=False), *options, **STOCK).code == 0
        return figures.pop().axes

    return run


def daily(n_days, sold):
    return pd.DataFrame({"date": pd.date_range("2021-01-04", periods=n_days), "sold": sold})


def test_the_plot_of_one_long_history_is_one_panel_of_recent_weeks(panels):
    (panel,) = panels(daily(1000, 20))
    assert 56 + 7 <= np.ptp(panel.get_xlim()) <= 70


def test_the_plot_of_many_groups_shows_the_largest_orders(panels):
    sales = pd.concat(daily(14, 10 * size).assign(item=f"i{size}") for size in range(15))
    titles = [panel.get_title().split()[0] for panel in panels(sales, "--by", "item")]
    assert titles == [f"i{size}" for size in range(14, 2, -1)]


def test_a_horizon_of_one_closed_day(order, panels):
    sales = daily(27, 20).query("date.dt.day_of_week < 6")
    result = order(sales.to_csv(index=False), "--date", "date", "--horizon", 1, flags=())
    assert result.rows == []
    assert (
        "Sunday, 2021-01-31, is closed. To reach the next open day, give --horizon 2" in result.err
    )
    assert len(panels(sales, "--horizon", "1")) == 1
