"""From cells to numbers, flags and labels."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from typing import Any, TypeAlias

import numpy as np

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.files.header import Header
from addinf_py._ordering.files.sheets import Column, is_blank, joint_codes
from addinf_py._ordering.files.table import Cells
from addinf_py._ordering.files.workbook import UNSAVED

Cell: TypeAlias = Any
_YES = "1 1.0 1,0 yes y true t ja wahr oui vrai sí si verdadero да истина"
_NO = "0 0.0 0,0 no n false f nein falsch non faux falso нет ложь"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
# From the full-width forms of East Asian keyboards to ASCII.
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_OTHER_MARK = {".": ",", ",": "."}
_CURRENCY = r"^[$€£¥₹₽]\s*|\s*[$€£¥₹₽]$"
_MAX_LETTERS_SHOWN = 40


def excerpt(cell: Cell) -> str:
    """As much of a cell as a message shows."""
    return str(cell)[:_MAX_LETTERS_SHOWN]


def _pattern(decimal: str) -> re.Pattern[str]:
    group = rf"[{_OTHER_MARK[decimal]} '\u2019]"
    # Groups of three, or India's groups of two before the last three.
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"([+-]?)({grouped}|\d*)(?:[{decimal}](\d*))?([eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {mark: _pattern(mark) for mark in _OTHER_MARK}


def _readings(cell: Cell) -> dict[str, float]:
    """The number that a cell spells under each decimal mark that allows it."""
    if isinstance(cell, int | float):
        return dict.fromkeys(_PATTERNS, float(cell)) if math.isfinite(cell) else {}
    text = re.sub(r"\s", " ", str(cell).translate(_NARROW)).strip().replace("\u2212", "-")
    # Ledgers write a negative number as 3- or (3).
    text = re.sub(r"^\((.+)\)$|^(.+?) ?-$", r"-\1\2", text)
    text, readings = re.sub(_CURRENCY, "", text), {}
    for mark, pattern in _PATTERNS.items():
        if (match := pattern.fullmatch(text)) and (match[2] or match[3]):
            whole = re.sub(r"\D", "", match[2])
            number = float(f"{match[1]}{whole}.{match[3] or 0}{match[4] or ''}")
            if math.isfinite(number):
                readings[mark] = number
    return readings


def _column_readings(column: Column) -> dict[Cell, dict[str, float]]:
    return {cell: _readings(cell) for cell in column.cells}


def _proven_marks(readings: dict[Cell, dict[str, float]]) -> list[str]:
    """The mark of each cell that can be read with only one."""
    return [next(iter(options)) for options in readings.values() if len(options) == 1]


def bad_cell(table: Cells, place: int, name: str, wanted: str, advice: str = "") -> InputError:
    """Return the error for a cell that is not what was `wanted`."""
    cell = table.columns[name][place]
    found = "the cell is empty" if is_blank(cell) else f"found {excerpt(cell)!r}"
    if is_blank(cell) and table.header.sheet.name:
        found += " (as all but the first of merged cells are)"
    return table.fault(place, name, f"expected {wanted}, but {found}. {advice}".strip())


def _convert(table: Cells, name: str, read: Callable[[Cell], Any], wanted: str) -> Column:
    """`read` gives None for a bad cell."""
    column = table.columns[name]
    values = [read(cell) for cell in column.cells]
    if (is_bad := np.array([value is None for value in values])[column.codes]).any():
        raise bad_cell(table, int(is_bad.argmax()), name, wanted)
    merged = Column.of(values)
    return Column(merged.codes[column.codes], merged.cells)


def numbers(
    table: Cells, names: Sequence[str], decimal: str | None, may_be_blank: Collection[Any] = ()
) -> dict[str, Floats]:
    """Columns of numbers, with NaN for blanks. They settle the decimal mark together."""
    readings = {name: _column_readings(table.columns[name]) for name in names}
    proven = {name: _proven_marks(readings[name]) for name in names}
    proven_in_file = {mark for marks in proven.values() for mark in marks}

    def column(name: str) -> Floats:
        mark = decimal or next(iter(proven[name]), None)
        mark = mark or _unproven_mark(table, name, readings[name], proven_in_file)

        def read(cell: Cell) -> float | None:
            is_gap = name in may_be_blank and is_blank(cell)
            return math.nan if is_gap else readings[name][cell].get(mark)

        is_mixed = _OTHER_MARK[mark] in proven[name]
        wanted = f"a number with the decimal mark {mark!r}" if is_mixed else "a number"
        return _convert(table, name, read, wanted).each(float, float)

    return {name: column(name) for name in names}


def rough_numbers(column: Column, header: Header) -> Floats:
    """A column under its likeliest reading, with NaN for bad cells and no complaint."""
    readings = _column_readings(column)
    mark = max(",." if header.sheet.delimiter == ";" else ".,", key=_proven_marks(readings).count)
    return column.each(lambda cell: readings[cell].get(mark, math.nan), float)


def _unproven_mark(
    table: Cells, name: str, readings: dict[Cell, dict[str, float]], proven_in_file: set[str]
) -> str:
    """The decimal mark of a column whose only marks stand as in 1,234, where both would fit."""
    doubtful = [cell for cell, options in readings.items() if len(set(options.values())) > 1]
    if not doubtful:
        return "."
    example, place = str(doubtful[0]), table.columns[name].each(lambda c: c == doubtful[0]).argmax()
    delimiter = table.header.sheet.delimiter
    marks_seen = "".join({mark for cell in doubtful for mark in _OTHER_MARK if mark in str(cell)})
    unambiguous = [r["."] for cell, r in readings.items() if len(set(r.values())) == 1]
    # As in 987 beside 1.234.
    looks_grouped = 100 <= max(unambiguous, default=0) < 1000
    usual_separator = "." if delimiter == ";" else ","
    if len(proven_in_file) == 1:
        # Another column's mark decides, unless this column looks as if it groups with that mark.
        (mark,) = proven_in_file
        if mark not in marks_seen or not (looks_grouped or (delimiter, mark) == (";", ".")):
            return mark
    elif (delimiter, marks_seen) == (",", ".") and not looks_grouped:
        return "."
    elif marks_seen == usual_separator and (looks_grouped or delimiter == ","):
        mark = _OTHER_MARK[marks_seen]
        warn(
            f"{table.where(place, name)}: read {example!r} as "
            f"{readings[example][mark]:g}. If {marks_seen!r} is the decimal mark, use "
            f"--decimal {marks_seen!r}."
        )
        return mark
    first, second = readings[example].values()
    raise table.fault(
        place,
        name,
        f"{example!r} could be {first:g} or {second:g}. Give --decimal . or --decimal ,",
    )


def flags(table: Cells, name: str, blank: bool | None = None) -> Flags:
    def read(cell: Cell) -> bool | None:
        return blank if is_blank(cell) else _FLAGS.get(str(cell).strip().casefold())

    return _convert(table, name, read, "yes or no, TRUE or FALSE, or 1 or 0").each(bool)


def shares(table: Cells, name: str) -> Floats:
    """Return a column of flags, of fractions or of percentages with their sign."""

    def read(cell: Cell) -> float | None:
        text = str(cell).strip().casefold()
        if text in _FLAGS:
            return float(_FLAGS[text])
        # No share has a separator of thousands.
        number = min(_readings(text.removesuffix("%")).values(), default=math.nan)
        share = number / 100 if text.endswith("%") else number
        return share if 0 <= share <= 1 else None

    wanted = "yes or no, or a share such as 0.8 or 80%"
    return _convert(table, name, read, wanted).each(float, float)


def covariate(table: Cells, name: str, decimal: str | None, may_be_blank: bool = False) -> Floats:
    """Return numbers, or flags as 1 and 0. Where only "yes" is written, a blank is "no"."""
    column = table.columns[name]
    said = {_FLAGS.get(str(cell).strip().casefold()) for cell in column.cells if not is_blank(cell)}
    if None in said:
        return numbers(table, [name], decimal, [name] if may_be_blank else [])[name]
    blank = False if may_be_blank or said == {True} else None
    values = np.where(column.each(is_blank), np.nan, flags(table, name, blank))
    return blanks_as_zeros(values, name) if said == {True} else values


def blanks_as_zeros(values: Floats, name: str) -> Floats:
    """Return a column in which people fill in only the exceptions."""
    if n_blank := int(np.isnan(values).sum()):
        warn(f"{n_blank:,} empty cell(s) of {name!r} count as 0.")
    return np.nan_to_num(values)


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(_readings(cell))


def is_zero(cell: Cell) -> bool:
    """Whether a cell spells 0."""
    return 0 in _readings(cell).values()


def is_value(cell: Cell) -> bool:
    """Whether a cell is a number or a flag."""
    return is_number(cell) or str(cell).strip().casefold() in _FLAGS


def labels(table: Cells, name: Any, may_be_blank: bool = False) -> Column:
    def read(cell: Cell) -> str | None:
        text = str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
        text = unicodedata.normalize("NFC", text.replace("\xa0", " ").strip())
        return text if may_be_blank or text not in ("", UNSAVED) else None

    return _convert(table, name, read, "a name")


def group_codes(table: Cells, names: Sequence[str]) -> Indices:
    """Return a code for each row's names."""
    return joint_codes((labels(table, name, may_be_blank=True) for name in names), len(table))
