"""Covariates, holidays and time in stock: the command gives what `plan_orders` gives."""

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from tests.support import may_warn

pytestmark = may_warn
DAYS = pd.date_range("2024-02-01", "2024-04-28")
ON_OFFER = np.arange(DAYS.size) % 9 == 0
NOISE = np.random.default_rng(0)
SALES = pd.concat(
    pd.DataFrame({"date": DAYS, "item": item, "promo": ON_OFFER}).assign(
        sold=NOISE.poisson(mean * (1 + ON_OFFER))
    )
    for item, mean in {"007": 50, "rye": 200}.items()
)
TEXT = SALES.assign(promo=SALES["promo"].map({True: "yes", False: "no"})).to_csv(index=False)
OPTIONS = ("--sales", "sold", "--by", "item", "--date", "date", "--horizon", 3)


def quantities(result):
    assert result.code == 0, result.err
    return [row["quantity"] for row in result.rows]


def planned(data=SALES, **options):
    given = {"sales": "sold", "by": "item", "date": "date", "price": 5, "cost": 2, "horizon": 3}
    return ai.plan_orders(data, **given | options).table["quantity"].tolist()


@pytest.fixture
def saved(tmp_path):
    def save(content, encoding="utf-8"):
        (path := tmp_path / "second.csv").write_text(content, encoding=encoding)
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        "date,promo\n2024-04-29,0\n2024-04-30,1\n2024-05-01,0\n",
        "Plan\n\nDay;PROMO\n29.04.2024;\n30.04.2024;ja\n01.05.2024;\nTotal;1\nMade by the office\n",
        "item,date,promo\n"
        + "".join(
            f"{item},{day}\n"
            for item in ("rye", '="007"')
            for day in ("2024-04-29,no", "2024-04-30,yes", "2024-05-01,no")
        ),
    ],
)
def test_the_coming_covariates(command, saved, content):
    future = pd.DataFrame({"date": pd.date_range("2024-04-29", periods=3), "promo": [0, 1, 0]})
    path = saved(content, "utf-16")
    found = quantities(command(TEXT, *OPTIONS, "--covariate", "promo", "--future", path))
    assert found == planned(covariates="promo", future=future)
    assert found == pytest.approx([52, 103, 52, 204, 405, 204], rel=0.15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,offer\n2024-04-29,0\n", "second.csv: there is no column 'promo'"),
        ("date,promo\n2024-04-29,0\n2024-04-31,1\n", "row 3, column 'date': expected a date"),
        ("date,promo\n2024-04-29,0\n2024-04-30,maybe\n", "row 3, column 'promo'"),
        ("date,promo\n2024-04-29,0\n2024-04-30,1,5\n", "row 3 has 3 cells"),
        ("date,promo\n01/05/2024,0\n", "--date-order"),
    ],
)
def test_a_bad_future(command, saved, content, message):
    result = command(TEXT, *OPTIONS, "--covariate", "promo", "--future", saved(content))
    assert (result.code, message in result.err) == (2, True), result.err
    assert "Try" not in result.err


HOLIDAYS = [*DAYS[ON_OFFER], pd.Timestamp("2024-04-30")]


@pytest.mark.parametrize(
    ("header", "row"),
    [("", "%Y-%m-%d"), ("", "%B %d, %Y"), ("Holidays\nname;day\n", "Fair;%d.%m.%Y")],
)
def test_a_file_of_holidays(command, saved, header, row):
    path = saved(header + "".join(day.strftime(row) + "\n" for day in HOLIDAYS))
    found = quantities(command(TEXT, *OPTIONS, "--holidays", path))
    assert found == planned(holidays=HOLIDAYS)
    assert found[4] == pytest.approx(405, rel=0.15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to\n2024-03-29,2024-04-01\n", "one column of dates"),
        ("2024-02-30\n2024-04-01\n", "row 1, column 'number 1': expected a date"),
        ("2024-03-29\nEaster\n2024-05-01\n", "row 2"),
        ("Easter\n", "there is no date"),
    ],
)
def test_a_bad_file_of_holidays(command, saved, content, message):
    assert message in command(TEXT, *OPTIONS, "--holidays", saved(content)).err


def test_a_country_and_the_year(command):
    assert quantities(command(TEXT, *OPTIONS, "--holidays", "DE")) == planned(holidays="DE")
    assert "days.csv: No such file" in command(TEXT, *OPTIONS, "--holidays", "days.csv").err
    months = pd.date_range("2020-01-01", "2023-11-01", freq="MS")
    sold = NOISE.poisson(300 + 150 * np.cos(2 * np.pi * months.month.to_numpy() / 12))
    data = pd.DataFrame({"date": months, "item": "a", "sold": sold})
    found = quantities(command(data.to_csv(), *OPTIONS, "--yearly"))
    assert found == planned(data, yearly=True) != planned(data)


def test_months_with_days_out_of_stock(command):
    """Demand is Poisson with a mean of 300, whose quantile at 2/3 is 307."""
    months = pd.date_range("2022-01-01", periods=24, freq="MS")
    days_out = np.tile([0, 10, 0, 6], 6)
    sold = np.round(300 * (1 - days_out / months.days_in_month.to_numpy()))
    data = pd.DataFrame({"year": months.year, "month": months.month, "sold": sold, "out": days_out})
    options = ("--sales", "sold", "--year", "year", "--date", "month", "--price", 6)
    for content in (data.to_csv(), data.to_csv().replace(",0\n", ",\n")):
        (row,) = command(content, *options, "--days-out", "out").rows
        assert (row["quantity"], row["status"]) == (pytest.approx(307, abs=6), "ok")


@pytest.mark.parametrize(
    "spelled", [{1: "yes", 0.5: "0.5", 0: "no"}, {1: "100%", 0.5: "50 %", 0: "0%"}]
)
def test_in_stock_in_a_column_and_in_a_second_wide_file(command, saved, spelled):
    share = np.resize([1, 1, 0.5, 1, 0], len(SALES))
    data = SALES.assign(share=share, sold=np.round(SALES["sold"] * share))
    expected = planned(data, in_stock="share")
    data["share"] = data["share"].map(spelled)
    assert quantities(command(data.to_csv(), *OPTIONS, "--in-stock", "share")) == expected
    sold, shares = (data.pivot(index="item", columns="date", values=n) for n in ("sold", "share"))
    wide = command(sold.to_csv(), "--wide", "--horizon", 3, "--in-stock", saved(shares.to_csv()))
    assert quantities(wide) == expected


def test_a_stock_is_no_share(command):
    assert "or a share such as 0.8" in command(TEXT, *OPTIONS, "--in-stock", "sold").err


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_bill_number_as_the_sales(command):
    data = SALES.loc[SALES.index.repeat(2)].sort_values("date")
    bills = data.assign(BillNo=536_000_000 + np.arange(len(data)) * 7)
    result = command(bills.to_csv(), *OPTIONS, "--sales", "BillNo")
    assert all(line.startswith("addinf: ") for line in result.err.splitlines())
    assert {"serial number" in row["status"] for row in result.rows} == {True}
    assert "serial" not in command(TEXT.replace("sold", "no"), *OPTIONS, "--sales", "no").out


def test_in_stock_given_as_sold_out(command):
    there = np.arange(len(SALES)) % 5 > 0
    content = SALES.assign(there=there, sold=SALES["sold"] * there).to_csv()
    rows = command(content, *OPTIONS, "--sold-out", "there").rows
    assert {"--in-stock" in row["status"] for row in rows} == {True}
