"""How doubts become statuses."""

import importlib
import inspect
import pkgutil

import pandas as pd
import pytest

from addinf_py._planning import checks
from addinf_py._planning.answers import Answers
from addinf_py._planning.status import Doubt, Rank, Status, Verdict

STEADY = [20, 23, 18, 21, 19, 24, 22, 17, 20, 21]


@pytest.mark.parametrize(
    ("ranks", "winner"),
    [
        ([Rank.ORDER, Rank.ORDER], 0),
        ([Rank.ORDER, Rank.TABLE, Rank.SALE], 1),
        ([Rank.TABLE, Rank.ORDER, Rank.TABLE], 0),
    ],
)
def test_the_first_doubt_of_the_highest_rank_is_the_status(ranks, winner):
    answers = Answers(2, 1)
    for place, rank in enumerate(ranks):
        answers.apply(Doubt([1], "any", rank, f"reason {place}"))
    assert list(map(str, answers.statuses)) == ["ok", f"check: reason {winner}"]


@pytest.mark.parametrize("verdict", [Verdict.INVALID, Verdict.NOT_IDENTIFIED])
def test_a_group_without_an_order_keeps_the_status_that_says_why(verdict):
    answers = Answers(1, 1)
    answers.statuses[0] = Status(verdict, "why")
    answers.apply(Doubt([0], "any", Rank.TABLE, "doubt"))
    assert answers.statuses == [Status(verdict, "why")]


def test_every_check_that_is_written_is_heard():
    written = []
    for found in pkgutil.iter_modules(checks.__path__, f"{checks.__name__}."):
        module = importlib.import_module(found.name)
        written += [
            function
            for name, function in inspect.getmembers(module, inspect.isgeneratorfunction)
            if function.__module__ == found.name and not name.startswith("_")
        ]
    assert len(written) == len(checks.CHECKS) > 0
    assert set(written) == set(checks.CHECKS)


def test_a_new_check_needs_only_its_place_in_the_list(plan, monkeypatch):
    def second_group(facts):
        yield Doubt([len(facts.groups) - 1], "second", Rank.ORDER, "it comes last.")

    monkeypatch.setattr(checks, "CHECKS", (*checks.CHECKS, second_group))
    sales = pd.DataFrame({"item": ["a"] * 10 + ["b"] * 10, "sold": STEADY * 2, "stock": 99})
    assert plan(sales, date=None).table["status"].tolist() == ["ok", "check: it comes last."]


@pytest.mark.parametrize("name", ["doubts", "status", "group", "quantity", "label", "(units sold)"])
def test_any_header_may_name_the_groups(plan, name):
    sold = [*STEADY, *(10 * sale for sale in STEADY)]
    sales = pd.DataFrame({name: ["a"] * 10 + ["b"] * 10, "sold": sold, "stock": 999})
    table = plan(sales, date=None, by=name, cost=2.25).table
    # The sixth of ten sales is the first to cover 55% of them.
    assert table["quantity"].tolist() == [21, 210]
    assert (table.iloc[:, 0].tolist(), set(table["status"])) == (["a", "b"], {"ok"})
