"""What a rule may see of each row, and how a list of rules is applied to a table."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.dates import Days
from addinf_py._ordering.files import vocabulary
from addinf_py._ordering.files.sheets import Column, is_blank
from addinf_py._ordering.files.table import ANY_DIGITS, Table
from addinf_py._ordering.panel.sums import count_terms

# Totals are about half of the rows at most, one for each period. A commoner label is data.
_MAX_LABELLED_SHARE = 0.6
Finder: TypeAlias = Callable[[Any, "Findings"], Flags]
"""It takes `RowFacts`, or their subclass for a wide table."""


def _fact(work_out: Callable[[RowFacts], Flags]) -> cached_property[Flags]:
    """Worked out once, and read-only, so that no rule can change what the next one sees."""

    @wraps(work_out)
    def read_only(rows: RowFacts) -> Flags:
        flags = work_out(rows)
        flags.flags.writeable = False
        return flags

    return cached_property(read_only)


def at_the_end(flags: Flags) -> Flags:
    """The unbroken run of flagged rows with which the table ends."""
    return np.logical_and.accumulate(flags[::-1])[::-1]


@dataclass(frozen=True, kw_only=True)
class RowFacts:
    """What can be seen of each row of `table`. No fact depends on what a rule has decided."""

    table: Table
    labels: Sequence[str]
    """The columns that name a row's group."""
    sales_cells: Column
    sales: Floats
    """Read roughly, with NaN for a cell that is no number."""
    groups: Indices
    days: Days | None
    stock_cells: Column | None = None
    are_counted: bool = False
    """Each row is one unit."""

    def __post_init__(self) -> None:
        for given in (self.sales, self.groups, self.days):
            if given is not None:
                given.flags.writeable = False

    def none(self) -> Flags:
        return np.zeros(len(self.table), bool)

    def name_that(self, test: Callable[[Any], bool]) -> Flags:
        """The rows with a name that passes the test."""
        found = self.none()
        for name in self.labels:
            found |= self.table.columns[name].each(test)
        return found

    def should_repeat(self, label: str) -> bool:
        """Whether each name in this column belongs on several rows."""
        return True

    def group_days(self) -> Indices:
        """A code for each pair of a group and a day."""
        assert self.days is not None
        codes, distinct = pd.factorize(self.days.astype(np.intp))
        return self.groups * distinct.size + codes

    @property
    def first_cell_names_period(self) -> bool:
        """With no dates, a first column that nobody asked for is the best sign of a period."""
        return self.days is None and 0 not in self.table.places.values()

    @_fact
    def has_sales(self) -> Flags:
        return ~np.isnan(self.sales)

    @_fact
    def is_unnamed(self) -> Flags:
        """A cell that should name its group is empty."""
        return self.name_that(is_blank)

    @_fact
    def is_undated(self) -> Flags:
        """In a table that has dates."""
        return self.none() if self.days is None else np.isnat(self.days)

    @_fact
    def has_own_day(self) -> Flags:
        """No other row of its group has its date, so without it a period would be missing."""
        if self.days is None:
            return self.none()
        is_shared = pd.Series(self.group_days()).duplicated(keep=False).to_numpy()
        return ~(self.is_undated | self.is_unnamed | is_shared)

    @_fact
    def starts_oddly(self) -> Flags:
        """Its first cell is a word where most have digits, or is empty where most are not."""
        rank = {"": 0, ANY_DIGITS: 2}
        ranks = self.table.outline.first_cell.each(lambda cell: rank.get(cell, 1), np.int8)
        return ranks < np.median(ranks)

    @_fact
    def is_sparse(self) -> Flags:
        """It has sales, but fewer cells are filled than in most rows."""
        n_filled = self.table.outline.n_filled
        return (n_filled < np.median(n_filled)) & self.has_sales

    @_fact
    def is_marked(self) -> Flags:
        """It has a star, a count or a word for a total, where many rows have none."""
        has_label = self.table.outline.label.each(bool)
        return has_label if has_label.mean() <= _MAX_LABELLED_SHARE else self.none()

    @_fact
    def is_called_total(self) -> Flags:
        """A cell says only "Total" or the like, or it has "Average" in the place of its period."""
        outline = self.table.outline
        says_total = outline.label.each(vocabulary.says_only_total)
        names_statistic = outline.first_cell.each(vocabulary.names_statistic)
        # Anywhere else, Max is a name.
        lacks_period = self.is_undated
        if self.first_cell_names_period:
            is_below_data = at_the_end(names_statistic | says_total | ~self.has_sales)
            lacks_period = self.starts_oddly | is_below_data
        is_called = says_total | (names_statistic & lacks_period)
        # A label on every row, such as the region "Total", describes the data.
        return self.none() if is_called.all() else is_called

    @_fact
    def mentions_total(self) -> Flags:
        return self.is_called_total | self.table.outline.label.each(vocabulary.mentions_total)

    @cached_property
    def n_terms(self) -> Indices:
        """For a row that looks odd in any way: of how many plain rows it is the sum."""
        suspects = self.is_undated | self.is_called_total
        n_terms = count_terms(self.groups, self.sales, suspects)
        # These may be totals, or terms of one: a sale can lack its name, or be of "Total care".
        for is_odd in (self.is_unnamed, self.starts_oddly | self.is_marked):
            if (is_odd & ~suspects).any():
                suspects = suspects | is_odd
                n_terms = np.maximum(n_terms, count_terms(self.groups, self.sales, suspects))
        n_terms.flags.writeable = False
        return n_terms

    @_fact
    def adds_up(self) -> Flags:
        """Merely to equal one other row counts only in a table that has longer sums too."""
        has_longer_sums = (self.n_terms > 1).any()
        return self.n_terms > 0 if has_longer_sums else self.none()

    @_fact
    def is_undated_sale(self) -> Flags:
        """It has sales and no date, and neither its words nor its number make it a total."""
        return self.is_undated & self.has_sales & ~self.adds_up & ~self.mentions_total

    @_fact
    def is_in_undated_group(self) -> Flags:
        """One of several undated sales, in a group that has no dated row."""
        n_dated = np.bincount(self.groups, ~self.is_undated)
        n_undated_sales = np.bincount(self.groups, self.is_undated_sale)
        lacks_dates = (n_dated == 0) & (n_undated_sales > 1)
        return self.is_undated_sale & ~self.is_unnamed & lacks_dates[self.groups]

    def days_fit_the_sales(self) -> bool:
        """Whether the dates reach every group, and at least half of the sales."""
        is_mostly_dated = self.is_undated_sale.sum() <= (~self.is_undated).sum()
        return bool(is_mostly_dated and not self.is_in_undated_group.any())


class Rule(NamedTuple):
    """A kind of stray row. It is left out, or puts its group in doubt, or both."""

    find: Finder
    """Flags such rows, or refuses the file. Rows that an earlier rule left out are passed over."""
    left_out: str | None = None
    """Goes on from "left out 3 ..." in the note. Rules with the same words are counted together."""
    doubt: str | None = None
    """Goes on from "row 7 ..." in the status. A group shows the doubt of its first rule."""


class Findings(NamedTuple):
    """What the rules so far have found."""

    is_kept: Flags
    found_by: dict[Finder, Flags]


class Sifted(NamedTuple):
    table: Table
    """Of the kept rows alone."""
    is_kept: Flags
    doubts: Column
    """For each kept row: what is in doubt about its group, or nothing."""
    found_by: dict[Finder, Flags]


def sift(rows: RowFacts, rules: Sequence[Rule]) -> Sifted:
    """Apply the rules in turn, and say where every row went."""
    findings, by_reason = Findings(~rows.none(), {}), defaultdict[str, Flags](rows.none)
    for rule in rules:
        found = findings.found_by[rule.find] = rule.find(rows, findings) & findings.is_kept
        if rule.left_out:
            by_reason[rule.left_out] |= found
            findings = findings._replace(is_kept=findings.is_kept & ~found)
    table, is_in_table = rows.table, ~rows.none()
    for reason, is_stray in by_reason.items():
        table = table.without(is_stray[is_in_table], reason)
        is_in_table &= ~is_stray
    table.account()
    return Sifted(table, findings.is_kept, _doubts(rows, rules, findings), findings.found_by)


def _doubts(rows: RowFacts, rules: Sequence[Rule], findings: Findings) -> Column:
    """A doubt goes to its row's group. If that has no row left, it goes to both neighbours'."""
    groups, kept = rows.groups, np.flatnonzero(findings.is_kept)
    of_groups = np.full(groups.max() + 1, "", object)
    has_rows = np.bincount(groups[kept], minlength=of_groups.size) > 0
    for rule in (rule for rule in rules if rule.doubt):
        places = np.flatnonzero(findings.found_by[rule.find])
        next_kept = np.searchsorted(kept, places)
        neighbours = kept[np.clip([next_kept - 1, next_kept], 0, kept.size - 1)]
        owners = np.where(has_rows[groups[places]], groups[places], groups[neighbours])
        row_numbers = np.repeat(rows.table.row_numbers[places], len(owners))
        for group, first in zip(*np.unique(owners.T, return_index=True), strict=True):
            if not of_groups[group]:
                of_groups[group] = f"row {row_numbers[first]} {rule.doubt}."
    texts = Column.of(of_groups)
    return Column(texts.codes[groups[kept]], texts.cells)
