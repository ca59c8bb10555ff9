"""What each row looks like, noted while the columns that nobody asked for are still at hand."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addinf_py._inputs import Flags
from addinf_py._tables.sheets import Block, Column

TOTAL_WORDS = (
    "(?:sub)?totals?|totaal|totale|totalt|sum|suma|summa|somme|razem|celkem|(?:zwischen)?summe|"
    "gesamt(?:summe|ergebnis)?|ergebnis|итого|всего|合計|合计|小計|小计|합계"
)
# SAP marks a sum with stars, and Odoo with the number of its rows.
_LABEL = re.compile(rf"\b(?:{TOTAL_WORDS})\b|^\s*\*+\s*$|\(\d+\)\s*$", re.I)
_SIGNS = re.split(" ", "tota sum somme razem celkem gesamt ergebnis итого всего 計 计 계 * )")
_RULE = "-=_+|:~─━═│┼ \t\r\n\xa0\ufeff\u200b"
_NUMBER = re.compile(r"\s*[-+]?\d[\d.]*\s*")


class Outline(NamedTuple):
    n_filled: NDArray[np.int16]
    """A cell of a rule is not filled."""
    width: NDArray[np.int16]
    last_filled: NDArray[np.int16]
    last_number: NDArray[np.int16]
    """The place of the last number, or of the last wanted column if that comes later."""
    first: Column
    """The first cell, or 0 for any that holds a digit."""
    label: Column
    """The first cell that may mark a total."""

    @classmethod
    def joined(cls, parts: Sequence[Outline]) -> Outline:
        fields: list[Any] = [*zip(*parts, strict=True)]
        return cls._make((Column.joined if type(f[0]) is Column else np.hstack)(f) for f in fields)

    def where(self, kept: Flags) -> Outline:
        fields: list[Any] = [f.where(kept) if isinstance(f, Column) else f[kept] for f in self]
        return Outline(*fields)


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def outline_of(block: Block, texts: list[str], last_wanted: int) -> Outline:
    """`texts` has each column's distinct cells in one string, to spare most from a closer look."""
    size = block.columns[0].codes.size
    n_filled, last_filled, label = np.zeros((3, size), np.int32)
    last_number, labels = np.full(size, last_wanted, np.int16), [""]
    for place, (column, text) in enumerate(zip(block.columns, texts, strict=True)):
        is_filled = column.each(lambda cell: str(cell).strip(_RULE) != "")
        n_filled += is_filled
        last_filled[is_filled] = place
        if place > last_wanted and block.widths is not None:
            last_number[column.each(lambda cell: _NUMBER.fullmatch(cell) is not None)] = place
        if any(map(text.lower().__contains__, _SIGNS)):
            found = column.mapped(
                lambda cell: str(cell).strip() if _LABEL.search(str(cell)) else ""
            )
            is_new = found.each(bool) & (label == 0)
            label[is_new] = found.codes[is_new] + len(labels)
            labels += found.cells.tolist()
    first = block.columns[0].mapped(lambda c: "0" if re.search(r"\d", str(c)) else str(c).strip())
    width = np.full(size, len(texts)) if block.widths is None else block.widths
    counts = (a.astype(np.int16) for a in (n_filled, width, last_filled))
    return Outline._make([*counts, last_number, first, Column(label, np.array(labels, object))])
