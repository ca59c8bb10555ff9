import csv
import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import addinf_py as ai
from addinf_py._censoring.families import FAMILIES
from tests.support import may_warn

SALES = (Path(__file__).parents[2] / "examples" / "sales.csv").read_text()
ITEM = pd.read_csv(io.StringIO(SALES), dtype={"item": str}).query("item == '0345'")
ITEM = ITEM.assign(out=ITEM["sold"] >= ITEM["stock"])
HEADER = "item,sold,stock\n"
INFO = "statistic,column,value,n,std_error,biased,group\n"


@may_warn
@pytest.mark.parametrize("model", ["kaplan-meier", *FAMILIES])
def test_the_quantity_is_the_newsvendors(order, model):
    options = {"censored": ITEM["out"], "at_least": True}
    if model == "kaplan-meier":
        fit = ai.kaplan_meier(ITEM["sold"], **options)
    else:
        fit = ai.unconstrain(ITEM["sold"], family=model, **options)
    low, high = fit.quantile_interval(0.5)
    rows = order(SALES, "--model", model, "--salvage", -2, "--shortage-cost", 1).rows
    assert rows[1] == {
        "group": "0345",
        "quantity": ai.newsvendor(fit, price=5, cost=2, salvage=-2, shortage_cost=1).quantity,
        "low": low,
        "high": high,
        "n": 26,
        "n_sold_out": ITEM["out"].sum(),
        "status": "ok",
    }


@pytest.mark.parametrize("model", ["kaplan-meier", "normal", "poisson"])
def test_an_unanswered_group_has_its_bound_and_the_rest_run(order, model):
    result = order(HEADER + "gone,5,5\ngone,7,7\nfine,1,9\nfine,3,9\nfine,2,9\n", "--model", model)
    gone, fine = result.rows
    assert (result.code, gone["quantity"], gone["low"], gone["high"]) == (0, None, 7, None)
    assert gone["status"].startswith("not identified")
    assert fine["status"] == "ok"


def test_prices_from_columns(order):
    rows = [
        f"{item},{sold},9,{price}"
        for sold in (1, 2, 3, 4)
        for item, price in (("low", "$2.50"), ("high", 20), ("loss", 1), ("varies", 4 + sold))
    ]
    low, high, loss, varies = order("\n".join(["item,sold,stock,p", *rows]), "--price", "p").rows
    assert (low["quantity"], high["quantity"]) == (1, 4)
    assert "worth stocking" in loss["status"]
    assert "price varies from 5 to 8" in varies["status"]


def test_doubtful_sell_outs_are_noted(order):
    assert "exceed the stock in 1 row" in order(HEADER + "a,5,4\n").err
    assert "whole of demand" in order("sold\n1,5\n", flags=()).err


@may_warn
@pytest.mark.parametrize("biased", [False, True])
def test_info_goes_through_combine_for_its_group_only(order, biased):
    rows = order(SALES, info=INFO + f"Mean,VISITORS,1050,260,,{biased},0345\n").rows
    target = ai.stats.KaplanMeierQuantile("sold", 0.6, censored="out", at_least=True)
    source = ai.Source(ai.stats.Mean("visitors"), 1050, n=260, biased=biased)
    expected = ai.combine(ITEM, target, [source], n_resamples=20_000, rng=1)
    pull = expected.estimate - expected.baseline.estimate
    assert rows[1]["quantity"] - expected.baseline.estimate == pytest.approx(pull, rel=0.15)
    assert rows[0] == order(SALES).rows[0]


def test_answers_depend_on_the_seed_but_not_on_jobs_or_other_groups(order):
    info = INFO + "quantile(0.5),visitors,1000,,12,,\nshare_above(900),visitors,0.75,260,,yes,\n"
    rows = order(SALES, info=info).rows
    assert order(SALES, "--jobs", 2, info=info).rows == rows
    assert order(ITEM.to_csv(), info=info).rows == rows[1:2]
    assert order(SALES, "--seed", 1, info=info).rows != rows


def test_a_group_too_thin_for_its_info_says_so(order):
    text = "item,sold,stock,v\na,1,9,1\na,2,9,3\na,3,9,2\na,4,4,5\na,5,5,4\n"
    (row,) = order(text, info=INFO + "mean,v,3,50,,,\n").rows
    assert row["quantity"] == 3
    assert row["status"].startswith("sales only")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("__import__('os').getcwd(),visitors,1,9,,,", "row 2, column 'statistic'"),
        ("quantile,visitors,1,9,,,", "quantile(P)"),
        ("quantile(90),visitors,1,9,,,", "p must lie"),
        ("mean,visitors,1,9,2,,", "exactly one"),
        ("mean,visitors,1,,,,", "exactly one"),
        ("mean,visitors,1,-9,,,", "row 2, column 'n'"),
        ("share_above(9),visitors,50,9,,,", "between 0 and 1"),
        ("mean,guests,1,9,,,", "no column 'guests'"),
        ("mean,visitors,1,9,,,345", "no group '345'"),
    ],
)
def test_bad_info(refusal, line, message):
    assert message in refusal(SALES, info=INFO + line)


def test_csv_output_keeps_text_as_text(order):
    names = ["=1+1", "+x", "-2", "@SUM(A1)", "007", "a\r=b"]
    text = HEADER + "".join(f'"{name}",1,2\n' for name in names)
    rows = list(csv.DictReader(io.StringIO(order(text, "--format", "csv").out, newline="")))
    assert [row["group"] for row in rows] == [f"'{name}" for name in names[:4]] + names[4:]
    assert [row["group"] for row in order(text).rows] == names


def test_the_table_shows_control_characters(order):
    lines = order(HEADER + '"a\n\x1b[2Jb",1,2\n', "--format", "table").out.splitlines()
    assert lines[1].split()[:2] == [r"a\n\x1b[2Jb", "1"]


def test_plot(order, tmp_path):
    order(SALES + "1,$a^$,1,2,3\n", "--plot", tmp_path / "orders.png")
    assert (tmp_path / "orders.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--cost", 9), "worth stocking"),
        (("--price", "2,5"), "decimal point"),
        (("--sold-out", "x"), "not allowed with"),
        (("--plot", "orders.docx"), "picture format"),
        (("--info", "no-such-file.csv"), "no-such-file.csv"),
        (("--encoding", "klingon"), "unknown"),
        (("--jobs", 0), "cannot be 0"),
    ],
)
def test_bad_options(refusal, options, message):
    assert message in refusal(SALES, *options)


def test_as_a_module():
    output = subprocess.check_output([sys.executable, "-m", "addinf_py", "--version"], text=True)
    assert output.split() == ["addinf", ai.__version__]


def test_a_contradicted_source_shows_in_the_status(order):
    row = order(SALES, info=INFO + "mean,visitors,2000,260,,,\n").rows[1]
    assert row["status"].startswith("check: The trusted source mean of visitors contradicts")


def test_groups_that_differ_in_case_are_pointed_out(order):
    result = order(HEADER + "Milk,1,2\nmilk.,1,2\n" * 3)
    assert "['Milk', 'milk.']" in result.err
    assert all("another spelling" in row["status"] for row in result.rows)
