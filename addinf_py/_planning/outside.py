"""Which sources belong to which group, and the columns on which they are computed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from addinf_py._auxiliary.source import Source
from addinf_py._errors import InputError
from addinf_py._inputs import Indices, show
from addinf_py._planning.by_group import Outside
from addinf_py._planning.rows import Groups


def sources_by_group(sources: Any, groups: Groups) -> list[list[Source]]:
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
            f"sources names the group {show(min(unknown, key=repr))}, which data does not have; "
            f"its first is {show(labels[0])}."
        )
    return [of_all + own.get(label, []) for label in labels]


def on_periods(
    sources: list[Source], rows: pd.DataFrame, of_rows: Indices, sales: pd.Series
) -> Outside:
    """`sales` is indexed by period. Only the sales add up: visitors may be repeated on each row."""
    grouped = rows.drop(columns=sales.name, errors="ignore").groupby(of_rows)
    columns = grouped.first()
    if len(columns) < len(rows):
        columns = columns.where(grouped.nunique() == 1)
    columns = columns.reindex(sales.index)
    advice = " A source's column needs one value in every period." * bool(
        columns.isna().any(axis=None)
    )
    columns[sales.name] = sales
    return Outside(sources, columns.reset_index(drop=True), advice)
