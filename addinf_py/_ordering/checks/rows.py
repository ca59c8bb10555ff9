"""Checks that each row is a sale, counted once and for the right group."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from addinf_py._ordering.checks.facts import Facts, check
from addinf_py._ordering.names import plain_spelling
from addinf_py._ordering.panel import sums
from addinf_py._ordering.status import Doubt, Rank
from addinf_py._text import option

# Sales of this share of a group's own would move its order by less than a week's noise does.
_NEGLIGIBLE_SHARE = 0.1
# A return or two may be all that a table still shows of an item.
_LEAST_LEDGER_ROWS = 3
# A shelf that counts as out of stock may still have sold this share of the usual before it emptied.
_SALES_WITHOUT_STOCK = 0.05


@check()
def flagged_rows(facts: Facts) -> Iterator[Doubt]:
    """The caller, or the reader of a file, has a doubt about a row."""
    for group, text in facts.panel.flagged.items():
        yield Doubt([group], "flagged row", Rank.TABLE, text)


@check()
def twin_names(facts: Facts) -> Iterator[Doubt]:
    """A name in two spellings splits one history in two."""
    panel = facts.panel
    if not panel.groups.twins:
        return
    spellings = [column.map(plain_spelling).tolist() for _, column in panel.groups.keys.items()]
    own = facts.bearing.total(facts.bearing.sales)
    of_twins = pd.Series(own).groupby(list(map(np.array, spellings))).transform("sum") - own
    matters = facts.is_active & (of_twins.to_numpy() > _NEGLIGIBLE_SHARE * own)
    groups = np.unique(np.concatenate([twins.groups for twins in panel.groups.twins]))
    text = "its name also occurs in another spelling. Use one spelling for all its rows."
    yield from Doubt(groups, "twin names", Rank.TABLE, text).only_if(matters)


@check()
def in_stock_as_sold_out(facts: Facts) -> Iterator[Doubt]:
    """A flag that is set while there is stock makes every sale a sell-out."""
    history = facts.panel.history
    if facts.panel.rows.opening_stock is not None or not history.sold_out.any():
        return
    # With one unit on the shelf, every sale is a sell-out indeed.
    is_telling = (history.largest_sales > 1) & (history.count(~history.sold_out) > 0)
    is_telling &= history.count(history.sold_out) > 0
    flagged, unflagged = (
        history.total(history.sales * entries) / np.maximum(history.count(entries), 1)
        for entries in (history.sold_out, ~history.sold_out)
    )
    # One column serves the whole table, so it is judged as a whole.
    if unflagged[is_telling].sum() < _SALES_WITHOUT_STOCK * flagged[is_telling].sum():
        text = (
            "the periods that did not sell out sold almost nothing, so the column may be the "
            f"wrong way round. {option('sold_out')} is true without stock, and "
            f"{option('in_stock')} is true with stock."
        )
        yield Doubt(facts.all_groups, "in stock as sold out", Rank.TABLE, text)


@check()
def subtotals(facts: Facts) -> Iterator[Doubt]:
    """Runs of rows, each with its sum beside it."""
    groups = sums.with_subtotals(facts.panel.groups.of_rows, facts.panel.rows.units)
    text = "some of its rows are the sums of their neighbours. Remove the subtotals."
    yield from Doubt(groups, "subtotals", Rank.TABLE, text).only_if(facts.is_active)


@check("dates")
def returns_exceed_sales(facts: Facts) -> Iterator[Doubt]:
    """A stock ledger writes sales as negative, and all of them would pass for returns."""
    panel = facts.panel
    of_rows, units = panel.groups.of_rows, panel.rows.units
    n_negative, n_positive = (np.bincount(of_rows, rows) for rows in (units < 0, units > 0))
    # One large write-off spoils only its own period, and a ledger has more sales than deliveries.
    is_ledger = n_negative > n_positive
    if n_negative.sum() <= n_positive.sum():
        is_ledger &= n_negative >= _LEAST_LEDGER_ROWS
    groups = np.flatnonzero(is_ledger | (panel.recorded.net_sales < 0))
    matters = is_ledger & (panel.recorded.history.last_periods >= facts.first_bearing)
    text = "its returns exceed its sales. If sales are negative numbers, turn their sign."
    yield from Doubt(groups, "returns exceed sales", Rank.TABLE, text).only_if(matters)


@check("dates")
def counted_twice(facts: Facts) -> Iterator[Doubt]:
    """A period sells double if it is added up with its own total, or if two exports overlap."""
    calendar, receipts = facts.panel.calendar, facts.panel.recorded.receipts
    if receipts is None:
        return
    groups = sums.counted_twice(receipts.group, receipts.units, receipts.firsts)
    text = f"one row equals the sum of the rest of its {calendar.name}, as a total or a copy would."
    yield from Doubt(groups, "counted twice", Rank.TABLE, text).only_if(facts.is_active)
    copied = sums.copied_periods(receipts.period, receipts.units, receipts.firsts)
    if copied.size:
        text = f"from {calendar.date(copied[0])} on, rows come in pairs. Remove any duplicates."
        doubt = Doubt(facts.all_groups, "overlapping exports", Rank.TABLE, text)
        yield from doubt.only_if(facts.is_active & (copied[-1] >= facts.first_bearing))
