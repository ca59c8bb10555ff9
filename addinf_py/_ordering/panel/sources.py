"""Which sources belong to which group, and the columns on which they are computed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from addinf_py._auxiliary.source import Source
from addinf_py._errors import InputError
from addinf_py._inputs import Indices, show
from addinf_py._ordering.panel.history import History
from addinf_py._ordering.panel.rows import Groups


@dataclass(frozen=True)
class Outside:
    """A group's outside information."""

    sources: Sequence[Source]
    columns: pd.DataFrame
    """A row per period."""
    sales: Any
    """The name of their column."""
    advice: str = ""
    """For a source that cannot be computed on these columns."""


def sources_by_group(sources: Any, groups: Groups) -> list[list[Source]]:
    """Return each group's sources: those for all groups, and then its own."""

    def listed(given: Any) -> list[Source]:
        found = [given] if isinstance(given, Source) else given
        if not isinstance(found, list | tuple) or not all(isinstance(s, Source) for s in found):
            raise InputError(
                f"sources must be a list of Source, or a dict of such lists by group; got "
                f"{show(given)}."
            )
        return list(found)

    if not isinstance(sources, Mapping):
        return [listed([] if sources is None else sources)] * len(groups)
    of_all, labels = listed(sources.get(None, [])), groups.labels()
    own = {
        label if isinstance(label, tuple) else (label,): listed(given)
        for label, given in sources.items()
        if label is not None
    }
    if unknown := own.keys() - set(labels):
        raise InputError(
            f"sources names the group {show(min(unknown, key=repr))}, which data does not have. "
            f"Name a group like {show(labels[0])}."
        )
    return [of_all + own.get(label, []) for label in labels]


def outside_by_group(
    sources: list[list[Source]],
    frame: pd.DataFrame,
    groups: Groups,
    history: History,
    period_of_rows: Indices | None,
    sales: Any,
) -> dict[int, Outside]:
    """Return the sources and their columns, for each group that has any.

    `period_of_rows` is None where each row is a period. `sales` names that column of the frame.
    """
    found = {}
    for place, rows in pd.Series(groups.of_rows).groupby(groups.of_rows).indices.items():
        if not sources[place]:
            continue
        own, span = frame.iloc[rows], history.span(place)
        if period_of_rows is None:
            found[place] = Outside(sources[place], own.reset_index(drop=True), sales)
        else:
            totals = pd.Series(history.sales[span], history.period[span], name=sales)
            found[place] = _on_periods(sources[place], own, period_of_rows[rows], totals)
    return found


def _on_periods(
    sources: list[Source], rows: pd.DataFrame, of_rows: Indices, sales: pd.Series
) -> Outside:
    """Return the sources with a row for each period in the index of `sales`.

    Only the sales add up, since a count of visitors may be repeated on each row. Another column
    keeps its value where all the rows of a period agree.
    """
    grouped = rows.drop(columns=sales.name, errors="ignore").groupby(of_rows)
    columns = grouped.first()
    if len(columns) < len(rows):
        columns = columns.where(grouped.nunique() == 1)
    columns = columns.reindex(sales.index)
    advice = ""
    if columns.isna().any(axis=None):
        advice = " A source's column needs one value in every period."
    columns[sales.name] = sales
    return Outside(sources, columns.reset_index(drop=True), sales.name, advice)
