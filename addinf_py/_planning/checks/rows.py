"""Checks that each row is a sale, counted once and for the right group."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from addinf_py._planning import sums
from addinf_py._planning.checks.facts import Facts
from addinf_py._planning.status import Doubt, Rank


def flagged_rows(facts: Facts) -> Iterator[Doubt]:
    """The caller, or the reader of a file, has a doubt about a row."""
    for group, text in facts.flagged.items():
        yield Doubt([group], "flagged row", Rank.TABLE, text)


def twin_names(facts: Facts) -> Iterator[Doubt]:
    """A name in two spellings splits one history in two."""
    for twins in facts.groups.twins:
        text = "its name also occurs in another spelling."
        yield Doubt(twins.groups, "twin names", Rank.TABLE, text)


def subtotals(facts: Facts) -> Iterator[Doubt]:
    """Runs of rows, each with its sum beside it."""
    groups = sums.with_subtotals(facts.groups.of_rows, facts.sales.units)
    text = "some of its rows are the sums of their neighbours. Remove the subtotals."
    yield Doubt(groups, "subtotals", Rank.TABLE, text)


def returns_exceed_sales(facts: Facts) -> Iterator[Doubt]:
    """A stock ledger writes sales as negative, and all of them would pass for returns."""
    if facts.recorded is not None:
        groups = np.flatnonzero(facts.recorded.net_sales < 0)
        text = "its returns exceed its sales. If sales are written as negative, turn their sign."
        yield Doubt(groups, "returns exceed sales", Rank.TABLE, text)


def period_counted_twice(facts: Facts) -> Iterator[Doubt]:
    """Added up with its own total or copy, a period sells double."""
    if facts.recorded is None or (receipts := facts.recorded.receipts) is None:
        return
    groups = sums.counted_twice(receipts.group, receipts.units, receipts.firsts)
    period = facts.recorded.calendar.name
    text = f"one row equals the rest of its {period}, as a total or a copy would."
    yield Doubt(groups, "counted twice", Rank.TABLE, text)


def overlapping_exports(facts: Facts) -> Iterator[Doubt]:
    """A stretch of periods in which every receipt has a twin."""
    if facts.recorded is None or (receipts := facts.recorded.receipts) is None:
        return
    start = sums.first_copied(receipts.period, receipts.units, receipts.firsts)
    if start is not None:
        text = f"from {facts.recorded.calendar.date(start)} on, rows come in pairs, like copies."
        yield Doubt(facts.all_groups, "overlapping exports", Rank.TABLE, text)


CHECKS = (
    flagged_rows,
    twin_names,
    subtotals,
    returns_exceed_sales,
    period_counted_twice,
    overlapping_exports,
)
