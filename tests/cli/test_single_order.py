"""One order for several periods: the command gives what `plan_orders` gives, from any shape."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import addinf_py as ai
from tests.cli.test_exports import workbook
from tests.support import may_warn

pytestmark = may_warn
DAYS = pd.date_range("2024-01-01", periods=140)
MEANS = {"007": 2, "rye": 10}
NOISE = np.random.default_rng(0)
SALES = pd.concat(
    pd.DataFrame({"date": DAYS, "item": item, "sold": NOISE.poisson(mean, DAYS.size)})
    for item, mean in MEANS.items()
).reset_index(drop=True)
COUNT = pd.DataFrame(
    {"item": ["rye", "007"], "left": [45, 9], "Due W1": [0, 4], "Due W2": [12, 0], "box": [6, 1]}
)
JOINED = SALES.merge(COUNT, how="left")
PER_PERIOD = SALES.assign(date=SALES["date"].dt.date).pivot(
    index="item", columns="date", values="sold"
)
LONG = ("--sales", "sold", "--by", "item", "--date", "date")
TERMS = ("--service-level", 0.9, "--cover", 7, "--lead-time", 2)
STOCK = ("--on-hand", "left", "--on-order", "Due W1", "--on-order", "Due W2", "--pack", "box")


@pytest.fixture(scope="module")
def expected():
    table = ai.plan_orders(
        JOINED,
        sales="sold",
        by="item",
        date="date",
        service_level=0.9,
        cover=7,
        lead_time=2,
        on_hand="left",
        on_order=["Due W1", "Due W2"],
        pack="box",
    ).table.rename(columns={"item": "group"})
    return table.astype({"date": str, "until": str}).to_dict("records")


@pytest.fixture
def inventory(tmp_path):
    def save(content):
        (path := tmp_path / "count.csv").write_text(content)
        return "--inventory", path

    return save


def test_the_order_is_a_quantile_of_the_total_less_the_stock(command):
    rows = command(JOINED.to_csv(), *LONG, *TERMS, *STOCK[:-2]).rows
    means = SALES.groupby("item")["sold"].mean()
    exact = stats.poisson.ppf(0.9, 9 * means) - [13, 57]
    assert [row["quantity"] for row in rows] == pytest.approx(exact.tolist(), abs=3)
    assert {(row["date"], row["until"]) for row in rows} == {("2024-05-22", "2024-05-28")}


def test_stock_in_every_row_or_in_the_latest(command, expected):
    assert command(JOINED.to_csv(), *LONG, *TERMS, *STOCK).rows == expected
    latest = SALES.merge(COUNT.astype(str).assign(date=DAYS[-1]), how="left")
    assert command(latest.to_csv(), *LONG, *TERMS, *STOCK, "--jobs", 2).rows == expected


def test_stock_beside_a_column_per_period(command, expected):
    wide = PER_PERIOD.join(COUNT.set_index("item")).reset_index()
    for content in (wide.to_csv(index=False), workbook([list(wide), *wide.to_numpy().tolist()])):
        assert command(content, "--wide", *TERMS, *STOCK).rows == expected


def test_a_dash_is_no_stock_and_a_blank_is_no_count(command):
    wide = PER_PERIOD.assign(left=["", "-"]).to_csv()
    blank, dash = command(wide, "--wide", *TERMS, *STOCK[:2]).rows
    assert (blank["quantity"], dash["quantity"]) == (None, pytest.approx(81, abs=3))


def test_stock_as_a_measure_of_each_item(command):
    wide = JOINED.pivot(index="date", columns="item", values=["sold", "left"]).astype(object)
    wide.columns = [f"{item} {measure}" for measure, item in wide.columns]
    wide.iloc[:-1, 2:] = ""
    found = command(
        wide.to_csv(), "--wide", "--date", "date", "--sales", "sold", *TERMS, *STOCK[:2]
    )
    assert found.rows == command(JOINED.to_csv(), *LONG, *TERMS, *STOCK[:2]).rows, found.err


@pytest.mark.parametrize(
    ("content", "shape"),
    [
        (SALES.to_csv(), LONG),
        (PER_PERIOD.to_csv(), ("--wide",)),
        (PER_PERIOD.T.to_csv(), ("--wide", "--date", "date")),
    ],
    ids=["long", "per period", "per item"],
)
def test_an_inventory_beside_any_shape(command, inventory, expected, content, shape):
    counted = "Stock count\n" + COUNT.to_csv(index=False, sep=";") + "new;5;;;1\nTotal;59;4;12;\n"
    result = command(content, *shape, *TERMS, *STOCK, *inventory(counted))
    assert result.rows == expected
    assert (
        "count.csv: of 6 rows, 1 is the header and 2 are used; left out 1 above the header (row 1),"
        " 2 of no group in the sales (first in row 5)."
    ) in result.err


def test_an_inventory_of_the_only_item(command, inventory):
    content, options = SALES.query("item == 'rye'").to_csv(), (*LONG[:2], *LONG[4:], *TERMS)
    counted = command(content, *options, "--on-hand", "left", *inventory("left\n45\n"))
    assert counted.rows[0] == command(content, *options, "--on-hand", 45).rows[0]


def test_a_group_that_the_inventory_lacks_gets_no_order(command, inventory):
    counted = inventory("item,left\n7,9\nrye,45\n")
    result = command(SALES.to_csv(), *LONG, *TERMS, *STOCK[:2], *counted)
    assert [row["quantity"] is None for row in result.rows] == [True, False]
    assert "1 group(s) have no row, the first being '007'" in result.err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("item,left\nrye,4\n007,1\nrye,5\n", "rows 2 and 4 belong to the same group"),
        ("item,left\ntea,4\n", "no row names a group of the sales, such as '007'"),
        ("sku,left\nrye,4\n", "there is no column 'item'; row 1 has ['sku', 'left']."),
        ("item,left\nrye,some\n", "row 2, column 'left': expected a number"),
        ("item,left\nrye,1,250\n007,3\n", "row 2 has 3 cells"),
    ],
)
def test_a_bad_inventory(command, inventory, content, message):
    result = command(SALES.to_csv(), *LONG, *TERMS, *STOCK[:2], *inventory(content))
    assert f"count.csv: {message}" in result.err
    assert (result.code, "Try" in result.err) == (2, False)


def test_the_stock_before_selling_is_less_the_last_sale(command, inventory):
    """However the column is spelt. One of the same name in an inventory is another column."""
    content, options = SALES.assign(stock=40).to_csv(), (*LONG, *TERMS[:4], "--stock", "stock")

    def rye(*more):
        return command(content, *options, *more).rows[1]["quantity"]

    assert rye() - rye("--on-hand", "STOCK") == 40 - SALES["sold"].iloc[-1]
    assert rye() - rye("--on-hand", "stock", *inventory("item,stock\n007,3\nrye,30\n")) == 30


def test_numbers_for_columns_and_a_percentage(command):
    options = (*LONG, "--cover", 7, "--on-hand", 9, "--on-order", 0, "--on-order", 3, "--pack", 12)
    rows = command(SALES.to_csv(), *options, "--service-level", "90%").rows
    # The quantiles at 0.9 are 19 and 81, of which 12 are there.
    assert [row["quantity"] for row in rows] == [12, 72]


def test_a_service_level_alone_keeps_the_columns(command):
    found = command(SALES.to_csv(), *LONG, "--service-level", 0.6).rows
    assert found == command(SALES.to_csv(), *LONG).rows


TWO_STORES = "store,item,left,2024-03-01,2024-03-02\nN,rye,5,1,2\nS,rye,5,3,4\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            TWO_STORES,
            "--wide --by item --on-hand left",
            "row 3 has the same group as an earlier row",
        ),
        (TWO_STORES, "--wide --on-hand lefts", "--wide --price 5 --cost 2 --on-hand left "),
        (TWO_STORES, "--wide --on-hand left --on-order LEFT", "would count twice"),
        (TWO_STORES, "--wide --cover 7 --model km", "--cover needs the pooled model"),
        (TWO_STORES, "--wide --cover 7 --horizon 7", "Leave out --horizon"),
        (TWO_STORES, "--wide --service-level 0.9 --cost 2", "either it or --cost"),
        (TWO_STORES, "--wide --service-level 95", "--service-level must"),
        (TWO_STORES, "--wide --cover 7 --inventory count.csv", "--inventory needs --on-hand"),
        ("item,Jan,Feb\nrye,4,6\n", "--wide --cover 2", "--cover needs dates"),
        ("date,a,b,left\n2024-03-01,4,6,9\n", "--wide --date date --on-hand left", "--inventory"),
    ],
)
def test_terms_that_allow_no_order(command, content, options, message):
    result = command(content, *options.split())
    assert (result.code, message in result.err) == (2, True), result.err
