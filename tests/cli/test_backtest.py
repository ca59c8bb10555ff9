"""`addinf backtest`, and the options of `addinf order` that go with its evidence."""

import io
from pathlib import Path

import pandas as pd
import pytest

import addinf_py as ai
from addinf_py._cli.main import main
from tests.support import may_warn

DAILY = Path(__file__).parents[2] / "examples/daily.csv"
FLAGS = [
    "--sales",
    "sold",
    "--stock",
    "stock",
    "--by",
    "store",
    "--by",
    "item",
    "--date",
    "date",
    "--price",
    "5",
    "--cost",
    "2",
]
NAMED = {"sales": "sold", "stock": "stock", "by": ["store", "item"], "date": "date"}
NAMED |= {"price": 5, "cost": 2}


@pytest.fixture
def run(capsys):
    def call(command, *options, flags=FLAGS):
        code = main([command, str(DAILY), *flags, *map(str, options)])
        return code, *capsys.readouterr()

    return call


@may_warn
def test_it_prints_the_functions_tables(run, tmp_path):
    expected = ai.backtest_orders(pd.read_csv(DAILY), **NAMED, origins=2)
    plot = ["--plot", tmp_path / "a.svg"]
    for table, more in ((expected.table, plot), (expected.by_group, ["--by-group"])):
        _, out, err = run("backtest", "--origins", 2, "--format", "csv", *more)
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), table, check_dtype=False)
        assert "of the scored periods sold out" in err
        assert "note: pooled is the planner." in err
    assert "same weekday" in (tmp_path / "a.svg").read_text()


def test_its_messages_speak_of_its_own_flags(run):
    code, out, err = run("backtest", "--origins", 20)
    assert (code, out, err.endswith("or give --origins 8.\n")) == (2, "", True)
    assert "Try: addinf backtest" in run("backtest", "--origins", 2, flags=[])[2]


def test_explanations_leave_csv_alone(run):
    expected = ai.plan_orders(pd.read_csv(DAILY), **NAMED).explain(("South", "rye"))
    assert expected in run("order", "--explain")[1]
    _, out, err = run("order", "--explain", "--format", "csv")
    assert (out, expected in err) == (run("order", "--format", "csv")[1], True)


def test_info_enters_the_default_model(run, tmp_path):
    (info := tmp_path / "info.csv").write_text(
        "statistic,column,value,variance,store,item\nmean,sold,40,0,North,rye\n"
    )
    _, out, err = run("order", "--info", info, "--cover", 7, "--format", "csv")
    assert pd.read_csv(io.StringIO(out))["expected_demand"][0] == pytest.approx(280, rel=0.01)
    assert "as recorded" not in err
