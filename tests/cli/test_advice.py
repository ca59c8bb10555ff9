"""An option that is missing or wrong gets the file's columns, and a command that works."""

import shlex
import subprocess

import pytest

from addinf_py._cli.main import main
from tests.cli.test_shapes import DAYS, monthly, units
from tests.cli.test_wide import BY_ITEM, TABLE, text

LONG = "Day,Store,SKU,Qty,Stock,Price\n" + "".join(f"{day},N,0012,{day.day},99,5\n" for day in DAYS)
OF_LONG = "--sales Qty --by Store --by SKU --date Day"
MONTHLY = monthly("Year,Month,sold", lambda year, month: f"{year},{month}")
PAIRS = "date,rolls sold,rye sold,rolls stock,rye stock\n" + "".join(f"{d},4,6,9,9\n" for d in DAYS)
CASES = [
    (LONG, "", OF_LONG),
    (LONG, "--sales sold", OF_LONG),
    (LONG, "--sales SKU --count-rows", None),
    (LONG, "--wide", OF_LONG),
    (LONG, "--sales qty --horizon 2", None),
    (LONG, "--wide --date day", OF_LONG),
    (LONG, "--sales Store", OF_LONG),
    (LONG, "--sales qty --date sku", OF_LONG),
    (LONG, "--sales qty --by skus --stock stok", "--sales Qty --by SKU --date Day --stock Stock"),
    ("date,item\n" + units(), "--sales sold --by item", "--count-rows --by item --date date"),
    ("date,item\n" + units(), "--count-rows", "--count-rows --by item --date date"),
    (text(TABLE), "--sales sold --by item --date date", "--wide --by item"),
    (text(TABLE), "--wide --sales sold", "--wide"),
    (text(BY_ITEM), "--sales sold --by item --date date", "--wide --date date"),
    (text(BY_ITEM), "--wide", "--wide --date date"),
    (PAIRS, "--wide --sales sold --stock stock", "--sales sold --wide --date date --stock stock"),
    (MONTHLY, "--sales sold --date month", "--sales sold --date Month --year Year"),
    (MONTHLY, "--sales sold --year year", "--sales sold --date Month --year Year"),
    *(
        (header + "\n" + units(row), "", expected)
        for header, row, expected in [
            (
                "DAY,SALES,QUANTITYORDERED,PRODUCTLINE,PRODUCTCODE",
                "{day},9.5,1,Food,{item}",
                "--sales QUANTITYORDERED --by PRODUCTCODE --date DAY",
            ),
            (
                "T[date],T[total],T[Name],T[Quantity]",
                "{day},950,{item},1",
                "--sales 'T[Quantity]' --by 'T[Name]' --date 'T[date]'",
            ),
            (
                "date,paid by,money,coffee_name",
                "{day},card {day},9.5,{item}",
                "--count-rows --by coffee_name --date date",
            ),
            ("date,sold,used", "{day},1,NA", "--sales sold --date date"),
            (
                "date,Make,Model,Price (EUR),Qty (pcs)",
                "{day},Ford,{item},9.5,1",
                "--sales 'Qty (pcs)' --by Model --date date",
            ),
        ]
    ),
]


@pytest.mark.parametrize(("content", "given", "expected"), CASES, ids=[c[1] for c in CASES])
def test_the_command_that_would_work(command, tmp_path, content, given, expected):
    result = command(content, *given.split(), "--model", "km")
    assert (result.code, result.err.count("\n")) == (2, 1)
    advised = result.err.partition("Try: ")[2]
    if expected:
        rest = "--price 5 --cost 2 --model kaplan-meier --format json"
        assert advised == f"addinf order {tmp_path / 'sales.dat'} {expected} {rest}\n"
    assert main(shlex.split(advised)[1:]) == 0


def test_the_message_lists_the_columns(tmp_path, capsys):
    (path := tmp_path / "sales.csv").write_text(LONG)
    assert main(["order", str(path)]) == 2
    assert capsys.readouterr().err.endswith(
        "row 1 has ['Day', 'Store', 'SKU', 'Qty', 'Stock', 'Price']. "
        f"Try: addinf order {path} {OF_LONG} --service-level 0.9\n"
    )


def test_no_command_where_the_shape_does_not_tell(command):
    assert "Try" not in command(LONG, "--sales", "qty", "--sold-out", "empty").err
    assert "Try" not in command("item,a,b\nrye,4,9\ntea,7,2\n").err


@pytest.mark.parametrize("name", ["it's $(touch x)", "`id`; a|b", "-x", "two\nlines"])
def test_a_header_stays_text_in_a_shell(command, tmp_path, name):
    advised = command(f'date,"{name}"\n' + units()).err.partition("Try: addinf")[2]
    echoed = subprocess.check_output(
        f"printf '%s\\n' {advised}", shell=True, text=True, cwd=tmp_path
    )
    assert any(word.removeprefix("--by=") == " ".join(name.split()) for word in echoed.split("\n"))
    assert main([*echoed.splitlines(), "--model", "km"]) == 0


def test_a_second_name_after_by_is_told_to_repeat_the_option(refusal):
    table = "store,item,sold\nNorth,rye,3\n"
    assert "repeat --by, as in --by store --by item" in refusal(
        table, flags=("--by", "item", "store")
    )
    assert refusal(table, "--typo").endswith("arguments: --typo. See addinf order --help.\n")
