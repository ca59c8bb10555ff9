"""Exports that were once misread, and output that cannot be written."""

import os
import subprocess
import sys
from pathlib import Path

import holidays
import pandas as pd
import pytest

from addinf_py._cli.main import main
from addinf_py._ordering.panel.holidays import read_holidays
from addinf_py._ordering.panel.periods import Calendar
from tests.cli.test_exports import answer, workbook, zipped

ROOT = Path(__file__).parents[2]
DAYS = pd.date_range("2021-03-01", periods=21).strftime("%Y-%m-%d")
ROWS = [["item", "sold", "stock"], *(["tea", sold, 99] for sold in (4, 6, 5, 7))]
DATED = ("--sales", "sold", "--date", "date")


def daily(dates=DAYS, changed=()):
    sales = {day: 20 + place % 3 for place, day in enumerate(dates)} | dict(changed)
    return "date,sold\n" + "".join(f"{day},{sold}\n" for day, sold in sales.items())


@pytest.mark.parametrize("name", ["store_nbr", "till"])
def test_groups_that_are_named_by_numbers(command, name):
    rows = [f"{day},{k},{900 * k + n}" for n, day in enumerate(DAYS) for k in (1, 2, 5)]
    content = "\n".join([f"date,{name},transactions", *rows])
    assert f"--sales transactions --by {name} --date date" in command(content).err
    statuses = {row["status"] for row in command(content, "--wide", "--date", "date").rows}
    assert [status[:27] for status in statuses] == ["check: row 3 repeats a date"]


def test_hours_explain_a_repeated_date(command):
    rows = [
        f"{day} {h}:00,{h + n % 3},{n % 4 + 2 * h}" for n, day in enumerate(DAYS) for h in (10, 15)
    ]
    result = command("\n".join(["date,tea,cake", *rows]), "--wide", "--date", "date")
    assert {row["status"] for row in result.rows} == {"ok"}


@pytest.mark.parametrize("shape", [DATED, ("--wide", "--date", "date")])
def test_na_is_no_record_and_no_zero(command, shape):
    rows = [(day, "NA" if n == 18 else 20 + n % 3, 40 + n % 5) for n, day in enumerate(DAYS)]
    content = "date,tea,cake\n" + "".join(f"{day},{tea},{cake}\n" for day, tea, cake in rows)
    if shape == DATED:
        long = (f"{day},tea,{tea}\n{day},cake,{cake}\n" for day, tea, cake in rows)
        content, shape = "date,item,sold\n" + "".join(long), (*DATED, "--by", "item")
    found = answer(command(content, *shape, "--horizon", 1))
    assert [row[1:] for row in found] == [(20, "ok"), (21, "ok")]


@pytest.mark.parametrize(("start", "following"), [("1991-07", "2008-07"), ("2001-01", "2018-01")])
def test_many_years_of_months_with_two_digits(command, start, following):
    months = pd.date_range(start, periods=204, freq="MS").strftime("%b-%y")
    wide = command(f"item,{','.join(months)}\ntea{',5,7' * 102}\n", "--wide")
    for result in (wide, command(daily(months), *DATED)):
        assert [(row["date"], row["n"]) for row in result.rows] == [(f"{following}-01", 204)]


@pytest.mark.parametrize("names", [("Tea", "Coffee"), ("101", "102")])
def test_columns_of_names_without_headers(command, names):
    content = ",,Jul-24,Aug-24\nDrinks,{},5,6\nDrinks,{},3,4\n".format(*names)
    assert tuple(row["column 2"] for row in command(content, "--wide").rows) == names


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_comes_last_and_is_named(order, state):
    def with_hidden(sheet):
        hidden = sheet.parent.create_sheet("Old", 0)
        for row in ROWS[:4]:
            hidden.append([*row, "more"])
        hidden.sheet_state, sheet.parent.active = state, 1

    both = order(workbook(ROWS, with_hidden))
    assert (both.rows[0]["n"], "hidden" in both.err) == (4, False)
    alone = order(workbook([["notes"]], with_hidden))
    assert (alone.rows[0]["n"], "hidden worksheet 'Old'" in alone.err) == (3, True)


@pytest.mark.parametrize("row", [3, 150])
def test_a_long_number_in_the_format_of_a_duration(refusal, row):
    def change(sheet):
        sheet.cell(row, 4, 4006381333931).number_format = "[h]:mm:ss"

    assert f"row {row} has a number that is too large" in refusal(workbook(ROWS, change))


def ods(n_empty_rows):
    def row(cells):
        listed = "".join(
            f'<table:table-cell office:value-type="string" office:string-value="{cell}"/>'
            for cell in cells
        )
        return f"<table:table-row>{listed}</table:table-row>"

    empty = (
        '<table:table-row table:number-rows-repeated="{}">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    rows = [*map(row, ROWS), empty.format(n_empty_rows), row(["a b"]), empty.format(10**6)]
    prefix = "urn:oasis:names:tc:opendocument:xmlns"
    spaces = " ".join(f'xmlns:{name}="{prefix}:{name}:1.0"' for name in ("office", "table", "text"))
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Sales">{"".join(rows)}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def test_a_stray_cell_far_below(order, refusal):
    assert order(ods(5)).rows[0]["n"] == 4
    for content in (ods(999_994), workbook(ROWS, lambda sheet: sheet.cell(10**6, 1, "x"))):
        assert "far below the table, in row 1,000,000" in refusal(content)


def test_a_year_that_is_a_century_early(command):
    content = daily([day.replace("2021-03-05", "1921-03-05") for day in DAYS])
    doubt = "the first date, 1921-03-05 in row 6, comes 36,521 days or more before the others."
    result = command(content, *DATED, "--missing", "zero", "--model", "km")
    assert result.rows[0]["status"] == f"check: {doubt}"
    assert doubt in command(content, *DATED).err


def test_the_regions_of_a_country(command):
    spring = daily(pd.date_range("2021-03-01", "2021-08-20").strftime("%Y-%m-%d"))
    assert "Its regions are ENG, NIR, SCT, WLS" in command(spring, *DATED, "--holidays", "GB").err
    # Older releases of holidays have no region with small letters, such as Augsburg.
    for code in ("gb-eng", *(f"DE-{name}" for name in holidays.DE.subdivisions[-2:])):
        result = command(spring, *DATED, "--holidays", code)
        assert (result.code, "regions" in result.err) == (0, False)


def test_sundays_are_no_holidays():
    sweden = holidays.SE(include_sundays=True)
    found = read_holidays(sweden, Calendar("day"), 18700, 18719, None)  # Up to 2021-04-02
    assert found.calendar.dates(found.periods).astype(str).tolist() == ["2021-04-02"]


def test_output_replaces_a_file_whole(order, refusal, tmp_path, monkeypatch):
    content, path = "item,sold,stock\ntea,4,9\n", tmp_path / "orders.csv"
    printed = order(content, "--format", "csv").out
    assert order(content, "--format", "csv", "--output", path).out == ""
    assert path.read_bytes() == printed.encode()
    assert "which the command reads" in refusal(content, "--output", tmp_path / "sales.dat")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for flag, target in (("--output", path), ("--plot", tmp_path / "old.svg")):
        target.write_text("old")
        result = order(content, flag, target)
        assert (result.code, target.read_text()) == (2, "old")
    assert len(list(tmp_path.iterdir())) == 3


def test_output_takes_its_format_from_its_name(tmp_path):
    options = [
        "order",
        str(ROOT / "examples/sales.csv"),
        "--sales",
        "sold",
        "--service-level",
        ".5",
    ]
    assert main([*options, "--output", str(tmp_path / "a.csv")]) == 0
    assert (tmp_path / "a.csv").read_text().startswith("group,quantity,low")
    assert main([*options, "--output", str(tmp_path / "a.xlsx")]) == 2


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_disk_that_fills_up_is_an_error(tmp_path, unbuffered):
    resource = pytest.importorskip("resource")
    options = ["--sales", "sold", "--by", "item", "--service-level", ".5", "--format", "csv"]
    with (tmp_path / "orders.csv").open("w") as file:
        done = subprocess.run(
            [sys.executable, "-B", "-m", "addinf_py", "order", "examples/sales.csv", *options],
            cwd=ROOT,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            stdout=file,
            stderr=subprocess.PIPE,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50, 50)),
        )
    assert (done.returncode, b"Traceback" in done.stderr) == (2, False)


def test_a_nul_byte_is_named_with_its_row(refusal):
    assert "row 3 has a NUL byte" in refusal("item,sold,stock\ntea,4,9\ntea\0,5,9\n")


def test_parquet_without_its_extra(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    monkeypatch.delitem(sys.modules, "addinf_py._ordering.files.parquet", raising=False)
    assert "pip install pyarrow" in refusal(b"PAR1")


def test_a_month_that_is_dated_by_its_end_holds_its_own_holidays():
    months = Calendar("month", day_of_month=31)
    found = read_holidays(["2024-03-05"], months, 648, 652, None)  # January to May 2024
    assert months.dates(found.periods).astype(str).tolist() == ["2024-03-31"]
