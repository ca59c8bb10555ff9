"""A row per unit, a year beside its month, and rows without a name."""

import datetime as dt
import random

import pytest

KM = ("--model", "km", "--horizon", 1)
DAYS = [dt.date(2024, 3, 1) + dt.timedelta(k) for k in range(15)]
BUNS = [3, 5, 4, 6, 2, 7, 5, 4, 8, 3, 6, 5, 4, 9, 1]
MONTHS = [(2023, month) for month in range(7, 13)] + [(2024, month) for month in range(1, 10)]
NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
# At a price of 5 and a cost of 2, the order is the 9th smallest of 15 sales.
ORDER = sorted(BUNS)[8]


def answers(result):
    assert result.code == 0, result.err
    return [(r["group"], r.get("date"), r["quantity"], r["n"], r["status"]) for r in result.rows]


def units(row="{day},{item}"):
    sold = [
        (day, item) for day, n in zip(DAYS, BUNS, strict=True) for item in ["Bun"] * n + ["Tea"] * 2
    ]
    return "".join(row.format(day=day, item=item) + "\n" for day, item in sold)


COUNT = ("--count-rows", "--date", "date", "--by", "item", *KM)
COUNTED = [("Bun", "2024-03-16", ORDER, 15, "ok"), ("Tea", "2024-03-16", 2, 15, "ok")]


@pytest.mark.parametrize("ending", ["", "Total,102\n", "\nExported by the till\n", "Page,1\n"])
def test_a_row_per_unit(command, ending):
    result = command("date,item\n" + units() + ending, *COUNT)
    assert answers(result) == COUNTED
    assert ("102 are used" in result.err) == bool(ending)


def test_a_unit_without_a_date_or_a_name(command):
    result = command("date,item\n" + units() + ",Bun\n2024-03-15,\n", *COUNT)
    assert [row["status"][:22] for row in result.rows] == ["check: row 104 has sal", "ok"]
    assert "1 without a name (row 105)" in result.err


def test_rows_are_not_counted_in_silence_beside_a_quantity(command):
    text = "date,item,Qty\n" + units("{day},{item},1")
    assert answers(command(text, *COUNT)) == COUNTED
    bun, tea = command(text + "2024-03-15,Bun,6\n", *COUNT).rows
    assert ("counted as one unit" in bun["status"], tea["status"]) == (True, "ok")


@pytest.mark.parametrize(
    "options",
    [COUNT, (), ("--wide",), ("--count-rows", "--date", "2024-03-01", "--by", "Bun")],
)
@pytest.mark.parametrize("row", ["{day},{item}", "{item};{day} 09:30;2"])
def test_a_file_without_a_header(command, options, row):
    result = command(units(row), *options)
    assert result.code == 2
    assert "there is no header: row 1 holds the data" in result.err


def monthly(header, spell):
    rows = [
        f"{spell(year, month)},{sold}" for (year, month), sold in zip(MONTHS, BUNS, strict=True)
    ]
    return "\n".join([header, *rows])


YEAR = ("--sales", "sold", "--year", "year", "--date", "month", *KM)


@pytest.mark.parametrize(
    "spell",
    [
        lambda year, month: f"{year},{month}",
        lambda year, month: f"{year}.0,{month:02}",
        lambda year, month: f"{year},{NAMES[month - 1]}",
        lambda year, month: f"{year},M{month:02}",
    ],
)
def test_a_year_beside_its_month(command, spell):
    result = command(monthly("year,month,sold", spell) + "\n2024,Total,47", *YEAR)
    assert answers(result) == [(None, "2024-10-01", ORDER, 15, "ok")]
    assert "1 with totals (row 17)" in result.err


@pytest.mark.parametrize(
    ("name", "parts", "coming"),
    [
        ("week", [(2020, 52), (2020, 53), (2021, 1), (2021, 2)], "2021-01-18"),
        ("period", [(2020, 52), (2020, 53), (2021, 1), (2021, 2)], "2021-01-18"),
        ("week", [(2024, 1), (2024, 2), (2024, 3), (2024, 4)], "2024-01-29"),
        ("quarter", [(2023, 3), (2023, 4), (2024, 1), (2024, 2)], "2024-07-01"),
        ("period", [(2023, "Q3"), (2023, "Q4"), (2024, "Q1"), (2024, "Q2")], "2024-07-01"),
        ("date", [(2024, f"Feb {day}") for day in range(26, 30)], "2024-03-01"),
    ],
)
def test_other_parts_of_a_year(command, name, parts, coming):
    text = f"year,{name},sold\n" + "".join(f"{year},{part},5\n" for year, part in parts)
    (row,) = command(text, *YEAR, "--date", name).rows
    assert (row["date"], row["n"]) == (coming, 4)


@pytest.mark.parametrize("form", ["01.{1:02}.{0}", "{1}/1/{0}", "28/{1:02}/{2}"])
def test_month_after_month_settles_the_order_of_a_date(command, form):
    text = monthly("date,sold", lambda year, month: form.format(year, month, year + 5 - 2000))
    options = ("--sales", "sold", "--date", "date", *KM)
    (row,) = command(text, *options).rows
    assert (row["date"][5:7], row["n"]) == ("10", 15)
    # Within one year, they may as well be the first days of January.
    assert (
        "Give the option" in command("date,sold\n1/1/2024,5\n1/2/2024,5\n1/3/2024,5", *options).err
    )


def test_a_range_of_dates_is_a_period_but_among_days_a_total(command):
    months = "".join(f"01.{m:02}.24 - {d}.{m:02}.24,5\n" for m, d in ((1, 31), (2, 29), (3, 31)))
    options = ("--sales", "sold", "--date", "date", *KM)
    assert answers(command("date,sold\n" + months, *options)) == [(None, "2024-04-01", 5, 3, "ok")]
    days = "".join(f"{day},5\n" for day in DAYS[:7]) + f"{DAYS[0]} - {DAYS[6]},35\n"
    assert answers(command("date,sold\n" + days, *options)) == [(None, "2024-03-08", 5, 7, "ok")]


def test_a_day_takes_its_month(command):
    text = "year,month,day,sold\n" + "".join(
        f"2024,3,{d.day},{n}\n" for d, n in zip(DAYS, BUNS, strict=True)
    )
    expected = [(None, "2024-03-16", ORDER, 15, "ok")]
    assert answers(command(text, *YEAR, "--date", "day")) == expected
    assert answers(command(text, *YEAR, "--date", "day", "--year", 2024)) == expected
    assert (
        "need one column of months"
        in command(text.replace("month", "x"), *YEAR, "--date", "day").err
    )


@pytest.mark.parametrize(
    ("spell", "message"),
    [
        (lambda year, month: f"{year + (month > 6)},{month}", "fiscal year"),
        (
            lambda year, month: f"{year if month in (1, 7) else ''},{month}",
            "Write the year in every row",
        ),
        (lambda year, month: f"{year},{year}-{month:02}", "needs no --year"),
        (lambda year, month: f"{year},{NAMES[month - 1]}-{year % 100}", "needs no --year"),
        (lambda year, month: f"FY{year},{month}", "expected a year such as 2024"),
    ],
)
def test_years_that_would_misdate_a_month(command, spell, message):
    assert message in command(monthly("year,month,sold", spell), *YEAR).err


DATED = ("--sales", "sold", "--date", "date", "--by", "item", *KM)


def test_one_row_in_15_without_a_name(command):
    rows = [
        [day, item, 100 + n] for day, n in zip(DAYS, BUNS, strict=True) for item in ("Bun", "Tea")
    ]
    rows[6][1] = rows[27][1] = " "
    result = command("date,item,sold\n" + "\n".join(",".join(map(str, r)) for r in rows), *DATED)
    # Their days are lost, and no zeros: 14 are left, of which the 9th smallest is ordered.
    assert answers(result) == [(item, "2024-03-16", 105, 14, "ok") for item in ("Bun", "Tea")]
    assert "28 are used; left out 2 without a name (first in row 8)" in result.err
    assert "fill" not in result.err.lower()


def test_receipts_without_a_name_are_no_totals(command):
    draw = random.Random(0)
    rows = [
        f"{day},{'AB'[k % 2] * (k != 7)},{draw.randint(1, 9)}" for day in DAYS for k in range(15)
    ]
    assert "left out 15 without a name" in command("\n".join(["date,item,sold", *rows]), *DATED).err


def test_names_that_are_written_once_are_refused(command):
    rows = [f"{day},{item * (not k)},5" for item in "AB" for k, day in enumerate(DAYS)]
    result = command("\n".join(["date,item,sold", *rows]), *DATED)
    assert "row 3, column 'item'" in result.err
    assert "fill it down" in result.err


def test_a_code_that_a_spreadsheet_has_rounded(command):
    rows = [f"{day},{item},5" for day in DAYS for item in ("4.00638E+12", "4006381333931")]
    rounded, whole = command("\n".join(["date,item,sold", *rows]), *DATED).rows
    assert ("items may have merged" in rounded["status"], whole["status"]) == (True, "ok")


def test_a_chance_sum_among_many_groups_is_no_total(command):
    sales = {f"i{k}": [3, 4, 2, 5, 3 + k % 5] for k in range(30)} | {"lucky": [3, 4, 14, 2, 5]}
    rows = [
        f"{day},{item},{n}"
        for item, own in sales.items()
        for day, n in zip(DAYS, own, strict=False)
    ]
    assert "total" not in command("\n".join(["date,item,sold", *rows]), *DATED).err


@pytest.mark.parametrize("name", ["doubts", "sales", "quantity", "status", "label"])
def test_a_group_may_be_called_like_a_column_of_ours(command, name):
    text = f"date,{name}\n" + units()
    assert answers(command(text, "--count-rows", "--date", "date", "--by", name, *KM)) == COUNTED
