"""What the empty cells of a wide table mean."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import warn
from addinf_py._inputs import Flags, Indices
from addinf_py._ordering.files.sheets import is_no_record
from addinf_py._text import option

# An accountant's format shows 0 as a dash.
_NONE_SOLD = {"", "-", "\u2013", "\u2014"}
# Below this chance, the blanks before an item's first sale are no run of bad luck.
_CHANCE_OF_LATE_START = 0.001


def is_none_sold(cell: Any) -> bool:
    """Whether a cell is empty, or a dash."""
    return isinstance(cell, str) and cell.strip() in _NONE_SOLD


def is_gap(cell: Any) -> bool:
    """Whether a cell stands in the place of a number."""
    return is_none_sold(cell) or is_no_record(cell)


def blanks_to_leave_out(
    is_blank: Flags, groups: Indices, periods: Indices, missing: str | None, *, has_zeros: bool
) -> Flags:
    """Return the empty cells that are no zeros, and say what the others count as.

    Each array has an entry per cell. `periods` rise with time.
    """
    left_out = np.zeros_like(is_blank)
    if not is_blank.any():
        return left_out
    if missing == "skip":
        warn(f"{is_blank.sum():,} empty cell(s) are skipped, as {option('missing', 'skip')} asks.")
        return is_blank
    if missing is None:
        left_out = _still_to_come(is_blank, periods)
        left_out |= _before_a_late_start(is_blank, groups, periods, ~left_out)
    if n_zeros := int((is_blank & ~left_out).sum()):
        doubt = "The table also has zeros, so if" if has_zeros else "If"
        advice = f" {doubt} they mean no record, give {option('missing', 'skip')}."
        warn(f"{n_zeros:,} empty cell(s) count as zero sales.{'' if missing else advice}")
    return left_out


def _still_to_come(is_blank: Flags, periods: Indices) -> Flags:
    """The empty periods at the end, as of a year's sheet in May, if no earlier run is as long."""
    places, distinct = pd.factorize(periods, sort=True)
    filled = np.flatnonzero(np.bincount(places, ~is_blank))
    if not filled.size:
        return np.zeros_like(is_blank)
    n_last = distinct.size - 1 - filled[-1]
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
