"""Exports as accounting programs and spreadsheets write them."""

import datetime as dt
import gzip
import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from addinf_py._cli import order_files as command
from addinf_py._ordering.files import delimited, files

STOCK = {"flags": ("--stock", "stock", "--cost", "1")}
KM = ("--date", "date", "--model", "kaplan-meier", "--horizon", 1)
HEADER = "item,sold,stock\n"
DATED = "date,sold,stock\n2024-03-01,4,20\n2024-03-02,6,20\n2024-03-03,5,20\n"
MONTHS = [
    ["date", "sold", "stock"],
    ["March 2024 (3)", 15, 60],
    *([dt.date(2024, 3, day), sold, 20] for day, sold in ((29, 4), (30, 6), (31, 5))),
    ["April 2024 (3)", 18, 60],
    *([dt.date(2024, 4, day), sold, 20] for day, sold in ((1, 7), (2, 5), (3, 6))),
]


def answer(result):
    assert result.code == 0, result.err
    return [(row["quantity"], row["n"], row["status"].split(":")[0]) for row in result.rows]


def workbook(rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(content := io.BytesIO())
    return content.getvalue()


def zipped(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def rewritten(content, change):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return zipped({name: change(name, archive.read(name)) for name in archive.namelist()})


@pytest.mark.parametrize("options", [(), KM])
def test_sums_above_the_rows(order, options):
    result = order(workbook(MONTHS), *options, **STOCK)
    assert answer(result) == [(6, 6, "ok")]
    assert "of 9 rows, 1 is the header and 6 are used; left out 2 with totals" in result.err


@pytest.mark.parametrize("heading", ["{0},,15,60", "{0} (3),,15,60", ",,15,60", "{0},Summe,15,"])
def test_a_sum_above_each_item(order, heading):
    days = "{0},2024-03-01,4,20\n{0},2024-03-02,6,20\n{0},2024-03-03,5,20\n"
    text = "item,date,sold,stock\n" + "".join(f"{heading}\n{days}".format(name) for name in "AB")
    assert answer(order(text, "--cost", 1)) == [(6, 3, "ok")] * 2


@pytest.mark.parametrize("total", ["|*|          |15|60|", "|*|03.03.2024|15|60|"])
def test_a_list_between_bars(order, total):
    rule, rows = (
        "-" * 24,
        [f"| |0{day}.03.2024| {sold}|20|" for day, sold in enumerate((4, 6, 5), 1)],
    )
    text = "\n".join(["Sales list", rule, "| |date|sold|stock|", f"|{rule}|", *rows, total, rule])
    result = order(text, **STOCK)
    assert answer(result) == [(6, 3, "ok")]
    assert "of 9 rows" in result.err


@pytest.mark.parametrize("row", ["2024-02-30,9,20", ",9,20", "carried over,9,20"])
def test_sales_without_a_date_are_left_out_in_doubt(order, row):
    assert answer(order(DATED + row, **STOCK)) == [(6, 3, "check")]


def test_a_column_with_a_few_dates_does_not_define_the_periods(order):
    text = "sold,stock,delivery\n4,9,2024-03-01\n9,20,\n6,9,\n3,9,\n"
    assert answer(order(text, **STOCK)) == [(9, 4, "ok")]


def test_a_second_header_in_another_order(refusal):
    assert "row 5 is a second header" in refusal(
        DATED + "date,stock,sold\n2024-03-04,20,5\n", **STOCK
    )


def test_quotes(order, refusal):
    notes = ["", '"best day', "", 'a 12"', ""]
    text = "sold\tstock\tnote\n" + "".join(f"{k}\t9\t{note}\n" for k, note in enumerate(notes))
    assert "row 3, column 3: a quote" in refusal(text, **STOCK)
    assert answer(order(text.replace('"best', "best"), **STOCK)) == [(3, 5, "ok")]
    assert answer(order('sold,stock,note\n1,9,"wet,\ncold"\n2,9,\n3,9,\n', **STOCK)) == [
        (3, 3, "ok")
    ]


def test_an_unquoted_comma_that_shifts_a_short_row(order, refusal):
    text = "item,sold,stock,note\nA,900,2000\nA,1,250,2000\nA,950,2000,rain\nA,980,2000\n"
    assert "row 3 has more cells than its neighbours" in refusal(text)
    padded = text.replace("0,2000\n", "0,2000,\n").replace("250,2000,", "250,2000")
    assert answer(order(padded))[0][2] == "check"
    discounts = "item,sold,stock,discount\nA,9,200,\nA,8,200,10\nA,7,200,\n"
    assert answer(order(discounts)) == [(8, 3, "ok")]


def test_blocks_may_end_anywhere(order, monkeypatch):
    text = "item,sold,stock,note\n" + "".join(
        f'A,{k % 9},20,"one\ntwo"\nB,{k},99\n' for k in range(60)
    )
    expected = order(text).rows
    monkeypatch.setattr(delimited, "_BYTES_PER_BLOCK", 64)
    assert order(text).rows == expected


@pytest.mark.parametrize(
    ("row", "found"), [(["=A2", "=B2+1", "=C2"], "a formula without"), (["#N/A"] * 3, "#ERROR")]
)
def test_rows_of_failed_formulas(refusal, row, found):
    assert found in refusal(workbook([MONTHS[0], *MONTHS[2:5], row]), **STOCK)


def test_formulas_with_saved_values_and_with_placeholders(order, refusal):
    content = workbook([["sold", "stock"], ["=1+3", 9], [6, 9], [5, 9]])

    def saved(value):
        return rewritten(
            content, lambda _, xml: re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % value, xml)
        )

    assert answer(order(saved(4), **STOCK)) == [(6, 3, "ok")]
    assert "a formula without" in refusal(saved(0), **STOCK)


def test_wrapped_cells(order):
    (row,) = order(HEADER + '="0012",="4",9\n"=""0012""",4,9\n').rows
    assert (row["group"], row["quantity"], row["n"]) == ("0012", 4, 2)


def test_negative_stock_is_an_empty_shelf(order):
    result = order(DATED + "2024-03-04,0,-3\n", **STOCK)
    assert (answer(result), result.rows[0]["n_sold_out"]) == ([(6, 4, "ok")], 1)
    assert "empty shelf" in result.err


@pytest.mark.parametrize("minus_three", ["-3", "3-", "(3)"])
def test_returns(order, refusal, minus_three):
    text = DATED + f"2024-03-02,{minus_three},20\n2024-03-04,{minus_three},20\n"
    result = order(text, *KM, "--cost", 3, flags=("--stock", "stock"))
    assert answer(result) == [(3, 4, "ok")]
    assert "2 negative sale(s) count as returns" in result.err
    assert "If it is a return, give --date" in refusal(text, **STOCK)


PACKED = {
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "zip": lambda text: zipped({"out/sales.csv": text, "__MACOSX/out/._sales.csv": "x"}),
    "parquet": lambda text: pd.read_csv(io.StringIO(text), parse_dates=["date"]).to_parquet(),
}


@pytest.mark.parametrize("pack", PACKED.values(), ids=PACKED)
def test_packed_files(order, refusal, monkeypatch, pack):
    assert order(pack(DATED), *KM, **STOCK).rows == order(DATED, *KM, **STOCK).rows
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 50_000)
    assert "unpacks to over the limit" in refusal(pack(DATED + "2024-03-03,5,20\n" * 9000), **STOCK)
    assert "cannot be read" in refusal(pack(DATED)[:-9], **STOCK)


def test_an_archive_of_two_tables(refusal):
    assert "one table" in refusal(zipped({"a.csv": DATED, "b.csv": DATED}))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["牛奶", "面包", "鸡蛋", "苹果", "香蕉"]),
        ("cp949", ["우유", "빵", "계란"]),
        ("cp874", ["ขนมปัง", "ไข่ไก่", "น้ำ"]),
    ],
)
def test_asian_code_pages(order, encoding, names):
    result = order((HEADER + "".join(f"{name},1,2\n" for name in names)).encode(encoding))
    assert [row["group"] for row in result.rows] == names


def test_too_few_letters_to_tell_korean_from_chinese(order):
    assert "gbk" in order((HEADER + "牛奶,1,2\n").encode("gbk")).err


def test_strict_and_damaged_workbooks(order, refusal):
    def strict(_, xml):
        old, new = b"http://schemas.openxmlformats.org/%s/2006/", b"http://purl.oclc.org/ooxml/%s/"
        for part in (b"spreadsheetml", b"officeDocument"):
            xml = xml.replace(old % part, new % part)
        return xml

    content = workbook(MONTHS)
    assert answer(order(rewritten(content, strict), **STOCK)) == [(6, 6, "ok")]
    damaged = rewritten(content, lambda _, xml: xml.replace(b"<sheetData>", b"<sheetData><"))
    assert "worksheet 'Sheet' is damaged" in refusal(damaged, **STOCK)
    assert "too large" in refusal(workbook(MONTHS, lambda s: s.cell(10**6, 9000, 1)), **STOCK)


def test_hidden_rows_and_formatted_codes(order):
    def dress(sheet):
        sheet.row_dimensions[3].hidden = True
        for cell in sheet["B"]:
            cell.number_format = "00000\\-0000"

    result = order(
        workbook([[None, "item", "sold", "stock"], *[[None, 12340001, 4, 9]] * 3], dress)
    )
    assert (result.rows[0]["group"], result.rows[0]["n"]) == ("01234-0001", 3)
    assert "1 hidden row(s) are counted, the first being row 3" in result.err


def test_faults_of_the_machine_take_one_line(refusal, monkeypatch, tmp_path):
    assert "unknown" in refusal(DATED, "--encoding", "punycode", **STOCK)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "cannot be drawn" in refusal(DATED, "--plot", tmp_path / "p.pgf", **STOCK)
    monkeypatch.setattr(command, "read_export", lambda *_: bytearray(2**60))
    assert "too little memory" in refusal(DATED, **STOCK)


WEEK = [21, 17, 25, 19, 30, 44, 12]
FORTNIGHT = [*WEEK, *(sold + 2 for sold in WEEK)]


def days(header="date,sold,stock", row="2024-04-{day:02},{sold},999", sales=FORTNIGHT):
    return [header, *(row.format(day=day, sold=sold) for day, sold in enumerate(sales, 1))]


def status(order, lines, *options):
    result = order("\n".join(lines), *options, **STOCK)
    assert result.code == 0, result.err
    return result.rows[0]["status"]


@pytest.mark.parametrize("footer", ["Max,46,999", "Count,14,14", "Median:,22,999"])
@pytest.mark.parametrize("row", ["2024-04-{day:02},{sold},999", "Mon,{sold},999"])
def test_summaries_under_the_table(order, row, footer):
    lines = days("day,sold,stock", row)
    plain, result = order("\n".join(lines), **STOCK), order("\n".join([*lines, footer]), **STOCK)
    assert answer(result) == answer(plain) == [(32, 14, "ok")]


def test_an_average_without_a_label(order):
    lines = days("day,sold,stock", "{day},{sold},999")
    assert status(order, [*lines, ",25,999"]) == "check: row 16 is unlike the rows above it."


def test_sections_that_go_through_the_same_dates(order):
    header, *north = days()
    lines = [header, "Store North,,", *north, "Store South,,", *days(sales=FORTNIGHT[::-1])[1:]]
    assert "row 18 repeats a date from under another heading" in status(order, lines, *KM)
    assert status(order, [header, *north[:9], "Page 2,,", *north[9:]], *KM) == "ok"


def test_thousands_that_split_every_row(order):
    lines = days(
        "date,sold,stock,note", "2024-04-{day:02},{sold},2000", ["1,210", "1,080", "1,150"]
    )
    assert "shifted by an unquoted separator" in status(order, lines)


@pytest.mark.parametrize("name", ["launch", "exported at", "next delivery"])
@pytest.mark.parametrize("of_b", ["", "2024-02-01"])
def test_dates_of_other_events(order, name, of_b):
    rows = "".join(f"A,{sold},99,2024-01-15\nB,{sold + 1},99,{of_b}\n" for sold in WEEK)
    assert answer(order(f"item,sold,stock,{name}\n{rows}")) == [(25, 7, "ok"), (26, 7, "ok")]


def test_a_date_written_only_where_it_changes(order, refusal):
    lines = days("date,item,sold,stock", "2024-04-{day:02},A,{sold},99\n,B,1{sold},999", WEEK)
    assert answer(order("\n".join(lines))) == [(25, 7, "ok"), (125, 7, "ok")]
    assert "row 3 has no date, nor has any" in refusal("\n".join(lines), *KM)


@pytest.mark.parametrize("mark", ["*", "Promo (2)"])
def test_a_marked_day_that_adds_up_by_chance_is_kept(order, mark):
    lines = days("date,sold,stock,note", "2024-04-{day:02},{sold},99,", [21, 17, 38, 19, 30])
    lines[3] += mark
    assert answer(order("\n".join(lines), **STOCK)) == [(30, 5, "check")]


def test_a_receipt_without_a_customer_is_no_total(order):
    lines = days("date,sold,stock,customer", "2024-04-{day:02},{sold},99,K", [1, 1, 2, 1, 3, 2, 1])
    lines[3] = lines[3].removesuffix("K")
    assert status(order, lines, *KM) == "ok"


def test_parquet_with_groups(order):
    text = "\n".join(days("item,sold,stock", "A,{sold},99\nB,1{sold},999"))
    assert order(pd.read_csv(io.StringIO(text)).to_parquet()).rows == order(text).rows


@pytest.mark.parametrize(
    ("encoding", "name", "price"),
    [("cp1252", n, p) for n in ("Bun", "Crème brûlée") for p in ("£5.00", "€5", "5€")]
    + [("cp1253", "Ψωμί χωριάτικο", "€5")],
)
def test_currency_signs_in_a_code_page(order, encoding, name, price):
    text = "item,sold,stock,p\n" + "".join(f"{name},{sold},99,{price}\n" for sold in WEEK)
    (row,) = order(text.encode(encoding), "--price", "p").rows
    assert (row["group"], row["quantity"]) == (name, 25)


def test_a_refusal_tells_of_a_guessed_encoding(refusal):
    assert "use --encoding" in refusal((HEADER + "Thé,néant,9\n").encode("cp1252"))


def test_a_supplier_whose_name_means_sum(order):
    row = "2024-04-{day:02},A,{sold},99,Suma\n2024-04-{day:02},B,1{sold},999,Acme"
    result = order("\n".join(days("date,item,sold,stock,supplier", row, WEEK)))
    assert answer(result) == [(25, 7, "ok"), (125, 7, "ok")]


@pytest.mark.parametrize("week", ["{day:02}.2024", "2024-{day:02}"])
def test_weeks_that_begin_like_months(order, week):
    result = order("\n".join(days("period,sold,stock", week + ",{sold},999")), **STOCK)
    assert answer(result) == [(32, 14, "ok")]


@pytest.mark.parametrize("last", ["Bread", "Max"])
def test_the_last_name_may_be_unlike_the_others(order, last):
    names = ["Cola 330ml", "Fanta 330ml", "Milk 2l", "Tea 40", last]
    text = HEADER + "".join(f"{name},{sold},99\n" for name in names for sold in WEEK)
    assert answer(order(text)) == [(25, 7, "ok")] * 5


def test_the_note_on_returns_counts_days_below_zero_only_if_there_are_any(command):
    table = "date,sold\n2024-03-04,5\n2024-03-05,4\n2024-03-05,{}\n2024-03-06,6\n"
    flags = ("--sales", "sold", "--date", "date")
    assert "are subtracted from sales.\n" in command(table.format(-4), *flags).err
    assert " 1 day(s) with more returns than sales" in command(table.format(-5), *flags).err
