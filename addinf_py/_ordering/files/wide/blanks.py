"""What the empty cells of a wide table mean."""

from __future__ import annotations

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Indices
from addinf_py._ordering.files import cells
from addinf_py._ordering.files.sheets import Column, is_gap, is_no_record, is_none_sold
from addinf_py._ordering.files.wanted import Wanted
from addinf_py._text import option

# Below this chance, the blanks before an item's first sale are no run of bad luck.
_CHANCE_OF_LATE_START = 0.001


def cells_with_sales(
    columns: dict[str, Column], wanted: Wanted, groups: Indices, periods: Indices
) -> Flags:
    """Return the cells that are sales or zeros, and say what the others count as.

    Each array has an entry per cell. `periods` rise with time.
    """
    sold, skip = columns[wanted.sales_key], option("missing", "skip")
    is_blank, lacks_record = sold.each(is_none_sold), sold.each(is_no_record)
    # Where the stock is empty as well, the item was not on offer.
    for name in set(columns) & {wanted.stock, wanted.closing_stock, wanted.in_stock}:
        lacks_record |= is_blank & columns[name].each(is_gap)
    if n_lacking := int(lacks_record.sum()):
        warn(
            f"{n_lacking:,} cell(s) have no record, such as NA, and count as periods without a row."
        )
    is_kept, is_blank = ~lacks_record, is_blank & ~lacks_record
    if is_blank.any() and wanted.missing == "skip":
        warn(f"{is_blank.sum():,} empty cell(s) are skipped, as {skip} asks.")
        is_kept &= ~is_blank
    elif is_blank.any() and wanted.missing is None:
        blanks, groups, periods = is_blank[is_kept], groups[is_kept], periods[is_kept]
        is_past = ~_still_to_come(blanks, periods)
        is_kept[is_kept] = is_past & ~_before_a_late_start(blanks, groups, periods, is_past)
    if n_zeros := int((is_blank & is_kept).sum()):
        doubt = "The table also has zeros, so if" if any(map(cells.is_zero, sold.cells)) else "If"
        advice = "" if wanted.missing else f" {doubt} they mean no record, give {skip}."
        warn(f"{n_zeros:,} empty cell(s) count as zero sales.{advice}")
    if not is_kept.any():
        raise InputError("no cell of the table holds a sale.")
    return is_kept


def _still_to_come(is_blank: Flags, periods: Indices) -> Flags:
    """The empty periods at the end, as of a year's sheet in May, if no earlier run is as long."""
    places, distinct = pd.factorize(periods, sort=True)
    filled = np.flatnonzero(np.bincount(places, ~is_blank))
    n_last = distinct.size - 1 - filled[-1] if filled.size else 0
    if n_last <= np.diff(filled).max(initial=1) - 1:
        return np.zeros_like(is_blank)
    warn(
        f"the last {n_last:,} period(s) are empty throughout, and count as still to come. If they "
        f"sold nothing, give {option('missing', 'zero')}."
    )
    return places > filled[-1]


def _before_a_late_start(
    is_blank: Flags, groups: Indices, periods: Indices, is_past: Flags
) -> Flags:
    """The blanks before a group's first sale, if they are too many for its later share."""
    firsts = np.full(groups.max() + 1, periods.max() + 1)
    np.minimum.at(firsts, groups[~is_blank], periods[~is_blank])
    is_early = periods < firsts[groups]
    n_early = np.bincount(groups, is_early & is_past)
    n_later = np.bincount(groups, ~is_early & is_past)
    # Laplace's rule of succession, since a short history may have no blank at all.
    share = (np.bincount(groups, ~is_early & is_past & is_blank) + 1) / (n_later + 2)
    is_late = (n_later > 0) & (n_early * np.log(share) < np.log(_CHANCE_OF_LATE_START))
    if is_late.any():
        warn(
            f"{is_late.sum():,} group(s) begin late, and the {int(n_early[is_late].sum()):,} empty "
            "cell(s) before their first sale are left out. To count them as zero sales, give "
            f"{option('missing', 'zero')}."
        )
    return is_early & is_late[groups]
