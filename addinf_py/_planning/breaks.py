"""Stretches of a history that look like low demand, but are more likely missing records."""

from __future__ import annotations

import numpy as np

from addinf_py._inputs import Indices
from addinf_py._planning.history import History
from addinf_py._planning.periods import Calendar
from addinf_py._text import option

_LEAST_PAUSE, _UNLIKELY = 4, 1e-3


def about_the_end(history: History, calendar: Calendar) -> str:
    """A sentence for a table that ends in an unfinished period, or in a few orders for later."""
    place = history.period - history.period.min()
    totals = np.bincount(place, history.sales)[np.bincount(place) > 0]
    # One quiet day hardly moves the level, and two may be a weekend.
    n_last, share = (3, 0.25) if calendar.unit == "day" else (1, 0.6)
    earlier, last = totals[:-n_last], totals[-n_last:].max()
    if earlier.size < 4 or (usual := np.median(earlier)) < 10:
        return ""
    is_rare = calendar.unit == "day" or last < 0.8 * earlier[-12:].min()
    if not (is_rare and last < min(share * usual, usual - 4 * np.sqrt(usual))):
        return ""
    return (
        f"the table's last {n_last} {calendar.name}(s) sold at most {last / usual:.0%} of the "
        "usual. Remove them if they are unfinished, or still to come."
    )


def about_pauses(recorded: History, opened: Indices, calendar: Calendar) -> dict[int, str]:
    """For gaps that count as zeros: a group that sells nearly always, but for one long stretch."""
    place = np.searchsorted(opened, recorded.period)
    following = np.r_[place[1:], 0]
    following[recorded.starts[1:] - 1] = opened.size
    pause = following - place - 1
    rows = np.flatnonzero(pause >= _LEAST_PAUSE)
    group, pause = recorded.group[rows], pause[rows]
    n_others = (opened.size - place[recorded.starts[:-1]])[group] - pause
    n_gaps = n_others - np.diff(recorded.starts)[group]
    is_unlikely = n_others * ((n_gaps + 1) / (n_others + 2)) ** pause < _UNLIKELY
    return {
        int(recorded.group[row]): f"it has no row for {length} {calendar.name}s after "
        f"{calendar.dates(recorded.period[row])}, which count as zero sales. If it was closed or "
        f"out of stock, give {option('missing', 'skip')}."
        for row, length in zip(rows[is_unlikely], pause[is_unlikely], strict=True)
    }


def about_skipped_gaps(recorded: History, opened: Indices, n_zeros: int) -> dict[int, str]:
    """One voided line in a log of receipts does not show that the table lists its zeros."""
    n_periods = opened.size - np.searchsorted(opened, recorded.period[recorded.starts[:-1]])
    n_gaps = n_periods - np.diff(recorded.starts)
    is_sparse = n_gaps > 0.3 * n_periods
    if n_zeros > 0.1 * n_gaps[is_sparse].sum():
        return {}
    doubt = (
        f"it has many gaps, which are skipped since {n_zeros} row(s) of the table hold a zero. "
        f"Give {option('missing', 'zero')} or {option('missing', 'skip')}."
    )
    return dict.fromkeys(np.flatnonzero(is_sparse).tolist(), doubt)
