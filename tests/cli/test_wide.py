"""Tables with a column per period or per item give the orders of their long form."""

import csv
import datetime as dt
import io

import pytest

from tests.cli.test_exports import workbook

KM = ("--model", "km", "--horizon", 1)
WIDE = ("--wide", *KM)
SALES = {"rye": [31, 25, 40, 28, 36], "rolls": [12, 17, 14, 19, 13], "tea": [7, 3, 6, 9, 4]}
# At a price of 5 and a cost of 2, the order is the third smallest of five sales.
ORDERS = [("rye", 31, 5, "ok"), ("rolls", 14, 5, "ok"), ("tea", 6, 5, "ok")]
SUMS = [sum(period) for period in zip(*SALES.values(), strict=True)]
DAYS = [dt.date(2024, 3, 11) + dt.timedelta(k) for k in range(5)]
MONTHS = [dt.date(2023, 11, 1), dt.date(2023, 12, 1), *(dt.date(2024, m, 1) for m in (1, 2, 3))]
WEEKS = [(DAYS[0] + dt.timedelta(k), DAYS[0] + dt.timedelta(k + 6)) for k in range(-21, 14, 7)]
BODY = [[name, *sales] for name, sales in SALES.items()]
TABLE = [["item", *DAYS], *BODY]
BY_ITEM = [["date", *SALES], *map(list, zip(DAYS, *SALES.values(), strict=True))]


def text(rows):
    csv.writer(written := io.StringIO()).writerows(rows)
    return written.getvalue()


def answers(result):
    assert result.code == 0, result.err
    return [(r["group"], r["quantity"], r["n"], r["status"]) for r in result.rows]


def spelled(dates, form):
    return [["item", *(date.strftime(form) for date in dates)]]


HEADERS = [
    *(
        (spelled(DAYS, form), "2024-03-16")
        for form in ("%Y-%m-%d", "%m/%d/%Y", "%a %d.%m.%y", "%Y%m%d", "X%Y.%m.%d", "sold_%Y-%m-%d")
    ),
    *((spelled(MONTHS, form), "2024-04-01") for form in ("%b-%y", "%Y-%m", "%Y%m", "%B %Y Sales")),
    ([["item", *range(45362, 45367)]], "2024-03-16"),
    *(
        ([["item", *(form.format(*week) for week in WEEKS)]], "2024-03-25")
        for form in ("{}/{}", "{:%d %b} - {:%d %b %Y}", "{:%m/%d/%y}-{:%m/%d/%y}", "{} to {}")
    ),
    ([["item", *range(2019, 2024)]], "2024-01-01"),
    ([["item", *(f"2024-{week}" for week in range(11, 16))]], "2024-04-15"),
    ([["", 2023, "", 2024, "", ""], ["item", "Nov", "Dec", "Jan", "Feb", "Mar"]], "2024-04-01"),
    ([["item", 2023, 2023, 2024, 2024, 2024], ["", 11, 12, 1, 2, 3]], "2024-04-01"),
    ([["", 2023, "", 2024, "", ""], ["item", "Q3", "Q4", "Q1", "Q2", "Q3"]], "2024-10-01"),
    ([["", 2023, "", 2024, "", ""], ["item", 51, 52, 1, 2, 3]], "2024-01-22"),
    ([["", "Feb-24", "", "Mar-24", "", ""], ["item", 28, 29, 1, 2, 3]], "2024-03-04"),
    ([["", 2024], ["", "Feb", "", "Mar"], ["item", 28, 29, 1, 2, 3]], "2024-03-04"),
    ([["", *DAYS], ["item", "Mon", "Tue", "Wed", "Thu", "Fri"]], "2024-03-16"),
    ([["item", *DAYS], ["", "Mon", "Tue", "Wed", "Thu", "Fri"]], "2024-03-16"),
    ([["Sum of sold", "Column Labels"], ["item", *DAYS]], "2024-03-16"),
    ([["", *["sold"] * 5], ["date", *DAYS], ["item"]], "2024-03-16"),
    ([["From", DAYS[0], "to", DAYS[-1]], ["item", *DAYS]], "2024-03-16"),
    ([["item", "Nov", "Dec", "Jan", "Feb", "Mar"]], None),
    ([["item", *(f"W{k}" for k in range(5))]], None),
    ([["item", *(f"d_{k}" for k in range(1, 6))]], None),
    ([["item", *(f"Mar {k}" for k in range(8, 13))]], None),
    ([["item", 1, 2, 3, 4, 5]], None),
]


@pytest.mark.parametrize("saved", [text, workbook])
@pytest.mark.parametrize(("header", "coming"), HEADERS)
def test_a_column_per_period(command, header, coming, saved):
    result = command(saved([*header, *BODY]), "--wide", "--model", "km", "--by", "item")
    assert sorted(set(answers(result))) == sorted(ORDERS)
    assert result.rows[0].get("date") == coming


def test_the_pooled_model_gets_what_the_long_table_gives(command):
    long = [[day, name, n] for name, own in SALES.items() for day, n in zip(DAYS, own, strict=True)]
    options = ("--sales", "sold", "--date", "date", "--by", "item")
    expected = command(text([["date", "item", "sold"], *long]), *options).rows
    assert command(text(TABLE), "--wide").rows == expected
    assert command(text([row[:1] + row[:0:-1] for row in TABLE]), "--wide").rows == expected
    assert command(text(BY_ITEM), "--wide", "--date", "date").rows == expected


def test_a_year_for_headings_without_one(command):
    months = ["Nov", "Dec", "Jan", "Feb", "Mar"]
    result = command(text([["item", *months], *BODY]), *WIDE, "--year", 2023)
    assert (answers(result), result.rows[0]["date"]) == (ORDERS, "2024-04-01")
    rows = [["item", "year", *months[2:]], ["rye", 2023, 5, 6, 7], ["rye", 2024, 8, 9, ""]]
    result = command(text(rows), *WIDE, "--year", "year")
    assert (result.rows[0]["date"], result.rows[0]["n"]) == ("2024-03-01", 5)
    assert "Try: addinf order" in command(text(rows), "--wide", "--by", "item").err


@pytest.mark.parametrize(("name", "form"), [("month", "%m"), ("", "%b")])
def test_months_down_the_side_and_years_across(command, name, form):
    months = [dt.date(2023 + k // 12, k % 12 + 1, 1) for k in range(22)]
    sold = [100 + 5 * k + 9 * (k % 3) for k in range(22)]
    long = text([["date", "sold"], *zip(months, sold, strict=True)])
    parts = [month.strftime(form) for month in months[:12]]
    rows = [[name, 2023, 2024], *zip(parts, sold[:12], [*sold[12:], "", ""], strict=True)]
    result = command(text([*rows, ["Total", sum(sold[:12]), sum(sold[12:])]]), "--wide")
    assert result.rows == command(long, "--sales", "sold", "--date", "date").rows
    assert (result.rows[0]["date"], result.rows[0]["n"]) == ("2024-11-01", 22)


def test_columns_that_are_no_periods(command):
    header = ["item", "Jan 2024", "Feb 2024", "Mar 2024", "Q1 2024", "Apr 2024", "May 2024"]
    rows = [[name, *own[:3], sum(own[:3]), *own[3:], sum(own), 5] for name, own in SALES.items()]
    result = command(text([[*header, "2024 Total", "Price"], *rows]), *WIDE, "--price", "price")
    assert answers(result) == ORDERS
    assert "Not used: ['Q1 2024', '2024 Total']" in result.err


@pytest.mark.parametrize("label", ["Grand Total", "", "All items", "Yhteensä", "Bakery (3)"])
@pytest.mark.parametrize("place", [1, 4])
def test_a_row_of_totals(command, label, place):
    result = command(text([*TABLE[:place], [label, *SUMS], *TABLE[place:]]), *WIDE)
    assert answers(result) == ORDERS
    assert f"3 are used; left out 1 with totals (row {place + 1})" in result.err


def test_rows_that_only_resemble_totals(command):
    lids = ["lids", *(a + b for a, b in zip(SALES["rolls"], SALES["tea"], strict=True))]
    rows = [*TABLE, lids, ["Total care", 1, 2, 3, 4, 5], ["Max", 5, 4, 3, 2, 1]]
    assert answers(command(text(rows), *WIDE))[3:] == [
        ("lids", 20, 5, "check: row 5 may be a total."),
        ("Total care", 3, 5, "ok"),
        ("Max", 3, 5, "ok"),
    ]
    result = command(text([*TABLE, ["Average", 17, 15, 20, 19, 18], ["Max", *SALES["rye"]]]), *WIDE)
    assert answers(result) == ORDERS


def test_every_row_is_accounted_for(command):
    rows = [["Sales"], ["", 2023, "", 2024, "", ""], ["item", "Nov", "Dec", "Jan", "Feb", "Mar"]]
    rows += [BODY[0], [], ["", 1, 2, 1, 1, 3], *rows[1:], *BODY[1:], ["Printed on Monday by Jo"]]
    result = command(text(rows), *WIDE)
    assert answers(result) == ORDERS
    assert (
        "of 11 rows, 2 are the header and 3 are used; left out 1 above the header (row 1), 1 empty "
        "or ruled (row 5), 2 repeating the header (first in row 7), 1 with text instead of sales "
        "(row 11), 1 without a name (row 6)."
    ) in result.err


def test_stores_are_added_up_or_kept_apart(command):
    rows = [["store", "item", *DAYS], *([store, *row] for store in "NS" for row in BODY)]
    rows[-1][2:] = [1, 1, 1, 1, 1]
    assert [r["quantity"] for r in command(text(rows), *WIDE).rows] == [31, 14, 6, 31, 14, 1]
    assert command(text(rows), *WIDE, "--by", "item").rows[2]["quantity"] == 7


@pytest.mark.parametrize(
    ("last", "doubt"),
    [(["tea", 1, 2, 3, 4, 6], "repeats an earlier"), (["jam", 5, 6], "fewer cells")],
)
def test_rows_in_doubt(command, last, doubt):
    rows = command(text([*TABLE, last]), *WIDE).rows
    assert (rows[0]["status"], doubt in rows[-1]["status"]) == ("ok", True)


NEXT_WEEK = [day + dt.timedelta(7) for day in DAYS]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*TABLE, ["jam", 1, 2, "x", 4, 5]], "row 5, column '2024-03-13': expected a number"),
        ([*TABLE, ["jam", 1, 1, 250, 3, 4, 5]], "row 5 has 7 cells under 6 headers"),
        ([*TABLE, ["item", *NEXT_WEEK], *BODY], "row 5 is a second header"),
        ([*TABLE, ["", *NEXT_WEEK], *BODY], "row 5 is a second header"),
        ([["month", 2023, 2024], ["Nov", 4, 5], ["Dec", 6, 8], ["Jan", 3, 9]], "fiscal year"),
        (
            [["month", 2023, 2024], ["Nov", 4, 5], ["Xmas", 6, 8]],
            "'Xmas' is not a week, month or quarter",
        ),
        ([["item", "week", *DAYS], ["a", 1, *SUMS], ["a", 2, *SALES["tea"]]], "part of the date"),
        ([["item", *(f"{k} Mar - {k + 4} Mar 2024" for k in (4, 11))], ["a", 5, 6]], "no column"),
        ([["item", *DAYS[:4], DAYS[3]], *BODY], "has the date of an earlier one"),
        ([["item", *DAYS[:2], "2024-03-32", *DAYS[3:]], *BODY], "'2024-03-32' is not a date"),
        ([["item", *(f"0{k}/03/2024" for k in range(1, 6))], *BODY], "--date-order"),
        ([["", 2024], ["item", "Nov", "Dec", "Jan", "Feb", "Mar"], *BODY], "fiscal year"),
        ([["", "", "", 2024], ["item", "Nov", "Dec", "Jan", "Feb", "Mar"], *BODY], "Give --year"),
        (
            [
                ["store", *TABLE[0]],
                ["N", *BODY[0]],
                ["", *BODY[1]],
                ["S", *BODY[2]],
                ["", *BODY[1]],
            ],
            "fill it down",
        ),
    ],
)
def test_tables_that_would_be_misread(command, rows, message):
    result = command(text(rows), *WIDE)
    assert (result.code, message in result.err) == (2, True), result.err


@pytest.mark.parametrize("none", ["", "-"])
def test_blanks_are_zeros(command, none):
    rows = [*TABLE, ["jam", none, 4, none, none, 6], ["dead", *[none] * 5]]
    result = command(text(rows), *WIDE)
    assert [row[:3] for row in answers(result)[3:]] == [("jam", 0, 5), ("dead", 0, 5)]
    assert "8 empty cell(s) count as zero sales" in result.err
    assert answers(command(text(rows), *WIDE, "--missing", "skip"))[3][:3] == ("jam", 6, 2)


def test_blanks_that_are_no_zeros(command):
    days = [DAYS[0] + dt.timedelta(k) for k in range(22)]
    rows = [
        ["item", *days],
        ["old", *[5] * 19, "NA", "", ""],
        ["new", *[""] * 12, *[9] * 8, "", ""],
    ]
    result = command(text([*rows, ["slow", *["", "", 1, ""] * 5, "", ""]]), *WIDE)
    assert [(r["quantity"], r["n"]) for r in result.rows] == [(5, 19), (9, 8), (0, 20)]
    assert result.rows[0]["date"] == str(days[20])
    assert [r["n"] for r in command(text(rows), *WIDE, "--missing", "zero").rows] == [22, 22]


STOCKS = {"rye": [31, 50, 40, 50, 50], "rolls": [20] * 5, "tea": [7, 9, 9, 9, 9]}
N_SOLD_OUT = [2, 0, 2]


def paired(first, second):
    return [cell for pair in zip(first, second, strict=True) for cell in pair]


def with_stock():
    body = [[name, *paired(SALES[name], STOCKS[name])] for name in SALES]
    yield [["item", *paired(DAYS, [""] * 5)], ["", *["Sold", "Stock"] * 5], *body]
    yield [["item", *(f"{day} {name}" for day in DAYS for name in ("sold", "stock"))], *body]
    body = [[name, *SALES[name], *STOCKS[name]] for name in SALES]
    yield [["", "sold", *[""] * 4, "stock", *[""] * 4], ["item", *DAYS, *DAYS], *body]
    body = [[n, kind, *of[n]] for n in SALES for kind, of in (("Sold", SALES), ("Stock", STOCKS))]
    yield [["item", "figure", *DAYS], *body]
    body = [
        [day, *(of[n][k] for n in SALES for of in (SALES, STOCKS))] for k, day in enumerate(DAYS)
    ]
    yield [["date", *paired(SALES, [""] * 3)], ["", *["sold", "stock"] * 3], *body]
    yield [["", *paired(SALES, [""] * 3)], ["date", *["sold", "stock"] * 3], *body]
    yield [["date", *(f"{name}_{kind}" for name in SALES for kind in ("sold", "stock"))], *body]


@pytest.mark.parametrize("rows", list(with_stock()))
def test_a_second_measure(command, rows):
    options = (*WIDE, *(("--date", "date") if "date" in rows[0] + rows[1] else ()))
    result = command(text(rows), *options, "--sales", "sold", "--stock", "stock")
    assert [(r["group"], r["n"], r["n_sold_out"]) for r in result.rows] == [
        (name, 5, n) for name, n in zip(SALES, N_SOLD_OUT, strict=True)
    ]
    assert answers(command(text(rows), *options, "--sales", "sold")) == ORDERS
    assert "--sales sold --wide" in command(text(rows), *options).err.lower()


def test_a_second_file_is_matched_by_names_and_dates(command, tmp_path):
    flags = {n: [s >= t for s, t in zip(SALES[n], STOCKS[n], strict=True)] for n in SALES}
    header = ["Item", *(f"{day:%d.%m.%Y}" for day in [NEXT_WEEK[0], *DAYS[::-1]])]
    rows = [header, *([name, True, *flags[name][::-1]] for name in sorted(flags))]
    (path := tmp_path / "out.csv").write_text(text(rows))
    result = command(text(TABLE), *WIDE, "--sold-out", path)
    assert [row["n_sold_out"] for row in result.rows] == N_SOLD_OUT
    # Of 25, 28, 31+, 36 and 40+, Kaplan-Meier passes 0.6 at 36.
    assert result.rows[0]["quantity"] == 36
    for changed, message in (
        (rows[:-1], "no row for row 4 of the sales"),
        ([row[:-1] for row in rows], "no column for '2024-03-11'"),
        ([*rows[:-1], ["tea", 0, 0, "?", 0, 0, 0]], "out.csv, row 4, column '14.03.2024'"),
    ):
        path.write_text(text(changed))
        assert message in command(text(TABLE), *WIDE, "--sold-out", path).err


def test_one_stock_for_a_whole_row(command):
    rows = [["item", "stock", *DAYS], *([name, max(own), *own] for name, own in SALES.items())]
    result = command(text(rows), *WIDE, "--stock", "stock")
    assert [row["n_sold_out"] for row in result.rows] == [1, 1, 1]
    assert "one value for a whole row" in command(text(rows), *WIDE, "--closing-stock", "stock").err
    rows[1][1] = 30
    assert "not the stock of every period" in command(text(rows), *WIDE, "--stock", "stock").err


@pytest.mark.parametrize("saved", [text, workbook])
def test_a_column_per_item(command, saved):
    rows = [[*BY_ITEM[0], "All", "Weekday", "Year", "Unit price", "Receipt no"]]
    rows += [[*row, sum(row[1:]), f"{row[0]:%a}", 2024, 5, 7001] for row in BY_ITEM[1:]]
    rows.append(["Total", *map(sum, SALES.values()), sum(SUMS)])
    result = command(saved(rows), *WIDE, "--date", "date")
    assert answers(result) == ORDERS
    assert "Not used: ['All', 'Weekday', 'Year', 'Unit price', 'Receipt no']" in result.err
    assert "5 are used; left out 1 with totals" in result.err


def test_receipts_with_a_column_per_item_and_blanks_for_none(command):
    rows = [["date", *SALES]]
    for day, rye, rolls, tea in BY_ITEM[1:]:
        rows += [[f"{day} 09:10", rye - 2, "", tea], [f"{day} 15:00", 2, rolls, ""]]
    result = command(text(rows), *WIDE, "--date", "date", "--by", "item")
    assert answers(result) == ORDERS
    assert "10 empty cell(s) count as zero sales" in result.err


def test_two_columns_of_one_item(command):
    rows = [["date", "rye", "rolls", "rye"], *BY_ITEM[1:]]
    assert "'rye' in columns 2 and 4" in command(text(rows), *WIDE, "--date", "date").err


def test_items_with_numbers_for_names(command):
    rows = [["date", 1, 2, 3], *BY_ITEM[1:]]
    assert [r["group"] for r in command(text(rows), *WIDE, "--date", "date").rows] == [*"123"]
    assert "--wide --date date" in command(text(rows), "--wide").err


def test_a_store_above_its_items(command):
    rows = [["", "N", "", "S", ""], ["date", "rye", "tea", "rye", "tea"]]
    rows += [[day, rye, tea, rolls, 1] for day, rye, rolls, tea in BY_ITEM[1:]]
    found = [(r["group"], r["quantity"]) for r in command(text(rows), *WIDE, "--date", "date").rows]
    assert found == [("N / rye", 31), ("N / tea", 6), ("S / rye", 14), ("S / tea", 1)]


def test_rows_of_periods_without_dates(command):
    months = ["Jan", "Feb", "Mar", "Apr", "May"]
    rows = [["month", *SALES], *([m, *row[1:]] for m, row in zip(months, BY_ITEM[1:], strict=True))]
    assert answers(command(text(rows), "--wide")) == ORDERS
    assert "same period as the row above" in command(text([*rows, rows[-1]]), "--wide").err


def test_a_code_fence_is_no_item(command):
    assert answers(command(f"```csv\n{text(TABLE)}```\n", *WIDE)) == ORDERS


def test_a_first_row_without_its_store_is_left_out(command):
    rows = [["store", *TABLE[0]], *([s, *row] for s, row in zip(["", "N", "S"], BODY, strict=True))]
    result = command(text(rows), *WIDE, "--by", "store", "--by", "item")
    assert [(row["item"], row["quantity"]) for row in result.rows] == [("rolls", 14), ("tea", 6)]
    assert "left out 1 without a name (row 2)" in result.err


@pytest.mark.parametrize(
    ("rows", "options", "where"),
    [
        ([["", 2024], ["item", *range(1, 21)], ["rye", *[5] * 20]], WIDE, "row 2"),
        (
            [["year", "no", "sold"], *([2024, k, 5] for k in range(1, 21))],
            ("--sales", "sold", "--date", "no", "--year", "year"),
            "column 'no'",
        ),
    ],
)
def test_bare_numbers_that_may_be_days_or_weeks(command, rows, options, where):
    assert (
        f"{where} counts to 20, which could be days or weeks" in command(text(rows), *options).err
    )


def test_repeated_names_take_the_rows_of_a_second_file_in_turn(command, tmp_path):
    flags = [TABLE[0], ["tea", 0, 0, 0, 0, 0], ["tea", 0, 1, 0, 1, 0]]
    (path := tmp_path / "out.csv").write_text(text(flags))
    result = command(text([TABLE[0], BODY[2], ["tea", 1, 2, 1, 2, 1]]), *WIDE, "--sold-out", path)
    assert [(row["n"], row["n_sold_out"]) for row in result.rows] == [(5, 2)]


def test_bare_numbers_up_to_4_under_several_years_are_quarters(command):
    rows = [["", 2023, "", "", "", 2024], ["item", 1, 2, 3, 4, 1], *BODY]
    assert {row["date"] for row in command(text(rows), *WIDE).rows} == {"2024-04-01"}
