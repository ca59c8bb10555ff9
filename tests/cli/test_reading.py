import csv
import io
import itertools

import openpyxl
import pytest

from addinf_py._ordering.files import files

ROWS = [
    ("007", 980.5, False),
    ("007", 1200, False),
    ("007", 1234.5, False),
    ("007", 1500, True),
    ("Crème, brûlée; 1", 2, False),
    ("Crème, brûlée; 1", 3.25, False),
]
# The 0.6 quantiles, read off the rows above.
EXPECTED = [("007", 1234.5, 4, 1), ("Crème, brûlée; 1", 3.25, 2, 0)]
FLAGS = ("--sold-out", "sold_out", "--by", "item")
HEADER = "item,sold,stock\n"


def answers(result):
    assert result.code == 0, result.err
    return [(r["group"], r["quantity"], r["n"], r["n_sold_out"]) for r in result.rows]


def dressed(rows, untidy):
    if not untidy:
        return [["item", "sold", "sold_out"], *rows]
    return [
        ["Sold, by item"],
        [],
        [" ITEM", "Sold ", "Sold Out"],
        *rows[:2],
        [""] * 3,
        *rows[2:],
        [],
    ]


@pytest.mark.long
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_every_combination_of_forms(order, encoding, delimiter):
    marks = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")]
    words = [("0", "1"), ("no", "Yes"), ("FALSE", "TRUE")]
    for (decimal, group), spelling, untidy in itertools.product(marks, words, [False, True]):
        respell = str.maketrans({".": decimal, ",": group})
        rows = [[item, f"{sold:,}".translate(respell), spelling[out]] for item, sold, out in ROWS]
        text = io.StringIO()
        ending = "\r\n" if untidy else "\n"
        csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(
            dressed(rows, untidy)
        )
        assert answers(order(text.getvalue().encode(encoding), flags=FLAGS)) == EXPECTED


def workbook(**tables):
    book = openpyxl.Workbook()
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"]:
            cell.number_format = "000"
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("untidy", [False, True])
@pytest.mark.parametrize("code", ["007", 7])
def test_xlsx(order, untidy, code):
    rows = [[code if item == "007" else item, sold, out] for item, sold, out in ROWS]
    content = workbook(notes=[["read me"]], data=dressed(rows, untidy))
    assert answers(order(content, flags=FLAGS)) == EXPECTED


def test_two_worksheets_that_fit_are_ambiguous(order, refusal):
    content = workbook(old=dressed(ROWS[:1], False), new=dressed(ROWS, False))
    assert "--sheet" in refusal(content, flags=FLAGS)
    assert answers(order(content, "--sheet", "new", flags=FLAGS)) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Äpfel", "Käse groß", "Café"]),
        ("cp1252", ["Æbler", "Jalapeño", "Smørrebrød"]),
        ("cp1251", ["Молоко", "Хлеб белый", "Сыр твёрдый"]),
        ("cp1251", ["Сахар"]),
        ("cp1250", ["Masło", "Mąka żytnia", "Śledź"]),
    ],
)
def test_code_pages(order, encoding, names):
    result = order((HEADER + "".join(f"{name},1,2\n" for name in names)).encode(encoding))
    assert [row["group"] for row in result.rows] == names
    assert f"read as {encoding}" in result.err


def test_a_code_page_can_be_named(order):
    result = order((HEADER + "Řepa,1,2\n").encode("cp1250"), "--encoding", "cp1250")
    assert (result.rows[0]["group"], result.err) == ("Řepa", "")


@pytest.mark.parametrize(
    ("text", "options", "quantity"),
    [
        (HEADER + "a,1.234,2\n", (), 1.234),
        (HEADER + 'a,"1,234","2,000"\n', (), 1234),
        ("item;sold;stock\na;1.234;2.000\n", ("--decimal", ","), 1234),
        ("item;sold;stock\na;1,234;2,5\n", (), 1.234),
        ("item;sold;stock\na;987;999\na;1.234;2.000\n", (), 1234),
        ("sep=;\nitem;sold;stock\na;5;9;\na;5;9;\n\x1a", (), 5),
        (HEADER + 'a,"1,23,456",1e6\r', (), 123456),
    ],
)
def test_numbers(order, text, options, quantity):
    assert answers(order(text, *options))[0][1] == quantity


WEEKS = "week,item,sold,stock\n"
BODY = "1,A,10,20\n1,B,1,9\n2,A,12,20\n2,B,3,9\n3,A,14,20\n3,B,2,9\n"


@pytest.mark.parametrize("by", [(), ("--by", "item")])
@pytest.mark.parametrize(
    "text",
    [
        "Total,A,36,60\n" + BODY,
        BODY + "Total,A,37,60\nTotal,B,6,27\nGrand total:,,43,\n",
        BODY + ",,42,87\n",
        BODY + "Yhteensä,,42,87\n",
        BODY + "4,All items total,42,87\n",
        BODY + "Total,,,\nAverage,,7,14.5\n",
        BODY + "\nExported on 2024-01-01\n",
        BODY.replace("2,A", WEEKS + "2,A"),
    ],
)
def test_rows_that_are_not_sales_are_left_out_with_a_note(order, text, by):
    options = {"flags": ("--stock", "stock", "--model", "normal", *by)}
    result = order(WEEKS + text, **options)
    assert result.rows == order(WEEKS + BODY, **options).rows
    assert "left out" in result.err


def test_unlabelled_totals_of_interleaved_groups(order):
    assert order(WEEKS + BODY + ",A,36,60\n,B,6,27\n").rows == order(WEEKS + BODY).rows


def test_rows_that_only_resemble_totals_are_kept(order):
    product = order(WEEKS + BODY + "1,Total care,42,99\n2,Total care,50,99\n")
    assert (answers(product)[-1], product.err) == (("Total care", 50, 2, 0), "")
    assert answers(order("region,item,sold,stock\nTotal,a,1,9\nTotal,a,2,9\n")) == [("a", 2, 2, 0)]
    named = order(HEADER + "A1,1,9\nA1,2,9\nA1,1,9\nMilk,4,9\nMilk,5,9\n")
    assert (answers(named)[-1], named.err) == (("Milk", 5, 2, 0), "")
    spike = order(HEADER + "a,1,9\n" * 4 + "a,4,9\n")
    assert spike.rows[0]["n"] == 5
    assert "Remove it if it is a total" in spike.err


def test_a_price_does_not_decide_against_the_look_of_the_sales(refusal):
    assert "could be" in refusal("item;sold;stock;p\na;1.250;3.000;4.99\n", "--price", "p")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "title\n\n" + HEADER + "a,1,2\na,soon,2\n",
            "row 5, column 'sold': expected a number, but found 'soon'",
        ),
        (HEADER + "a,,2\n", "row 2, column 'sold': expected a number, but the cell is empty"),
        (HEADER + "a,1\n", "row 2, column 'stock'"),
        (HEADER + "a,inf,2\n", "row 2, column 'sold'"),
        (HEADER + "a,1e999,2\n", "row 2, column 'sold'"),
        (HEADER + "a,-1,2\n", "row 2, column 'sold': expected 0 or more"),
        (HEADER + ",1,2\n", "row 2, column 'item'"),
        (HEADER + "a,1,2\na,1,234,2000\n", "row 3 has 4 cells under 3 headers"),
        (HEADER + 'a,1,2\n"b,1,2\nc,1,2\n', "row 3 cannot be split"),
        (
            "item;sold;stock\na;1.234;2.000\n",
            "row 2, column 'sold': '1.234' could be 1.234 or 1234",
        ),
        ("item;sold;stock\na;1,5;9\na;2.5;9\n", "row 3, column 'sold'"),
        ("item,units,stock\na,1,2\n", "no column 'sold'; row 1 has ['item', 'units', 'stock']"),
        ("item,sold,Sold,stock\na,1,1,2\n", "in columns 2 and 3"),
        ((HEADER + "é,1,2\n").encode() + "é,1,2\n".encode("cp1252"), "row 3 is not UTF-8"),
        (HEADER, "no rows under the header"),
        ("", "no table"),
        (bytes(range(256)), "--encoding"),
        (b"PK\x03\x04 broken", "workbook cannot be read"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
    ],
)
def test_refusals_name_the_place(refusal, content, message):
    assert message in refusal(content)


def test_a_bad_flag(refusal):
    assert "row 2, column 'sold_out'" in refusal("item,sold,sold_out\na,1,2\n", flags=FLAGS)


def test_size_limits(refusal, monkeypatch):
    monkeypatch.setattr(files, "MAX_WORKBOOK_BYTES", 100)
    assert "unpacks to over" in refusal(workbook(data=ROWS))
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10)
    assert "over the limit" in refusal(HEADER)


@pytest.mark.parametrize(("delimiter", "mark"), [(";", ","), (",", ".")])
def test_a_total_is_found_by_the_decimal_mark_that_goes_with_the_delimiter(order, delimiter, mark):
    """Alone, these sales could be thousands. As decimals, they add up to the starred row."""
    sales = [f"1{mark}250", "2", f"3{mark}750", "4"]
    rows = [
        ["item", "sold", "stock"],
        *(["tea", sale, "99"] for sale in sales),
        ["tea (4)", "11", "99"],
    ]
    result = order("\n".join(map(delimiter.join, rows)), "--decimal", mark)
    assert [(row["group"], row["n"], row["status"]) for row in result.rows] == [("tea", 4, "ok")]
