"""The ways that a file can be read as rows of cells: one per delimiter, or per worksheet."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from addinf_py._errors import InputError
from addinf_py._tables.decoding import decode

Cell: TypeAlias = str | float
"""Text, or a number that a workbook stores as one."""

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Sheet:
    rows: Callable[[int], Iterator[list[Cell]]]
    """Every row. Quoting is checked only after the given number, since titles are free text."""
    delimiter: str | None = None
    name: str | None = None


def read_sheets(path: Path, encoding: str | None, count_names: Callable[[str], int]) -> list[Sheet]:
    with path.open("rb") as file:
        # A pipe has no size, so the read is limited too.
        too_large = path.stat().st_size > MAX_FILE_BYTES
        raw = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    if too_large or len(raw) > MAX_FILE_BYTES:
        raise InputError(
            f"the file is over the limit of {MAX_FILE_BYTES // 10**6} MB. Split it by item."
        )
    if raw.startswith(b"PK\x03\x04"):
        return _worksheets(raw)
    if raw.startswith(_OLD_EXCEL_MARK):
        raise InputError("this is an old or password-protected workbook. Save it as xlsx or CSV.")
    text = decode(raw, encoding, count_names)
    # Tab comes first: it wins a tie, which leaves the commas of a one-column file in their cells.
    return [Sheet(partial(_text_rows, text, delimiter), delimiter) for delimiter in "\t,;|"]


def _text_rows(text: str, delimiter: str, lenient_rows: int) -> Iterator[list[Any]]:
    # Not `pandas.read_csv`: it pads short rows and can shift long ones into an index.
    reader = partial(csv.reader, io.StringIO(text, newline=""), delimiter=delimiter)
    count = 0
    try:
        for rows in (
            islice(reader(skipinitialspace=True), lenient_rows),
            reader(skipinitialspace=True, strict=True),
        ):
            for row in rows:
                count += 1
                yield row
    except csv.Error as error:
        raise InputError(f"row {count + 1} cannot be split ({error}). Check its quotes.") from None


def _worksheets(raw: bytes) -> list[Sheet]:
    try:
        import openpyxl
    except ImportError:
        raise InputError("reading xlsx needs openpyxl: pip install openpyxl") from None
    with _workbook_faults():
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(raw)).infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB."
            )
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    return [Sheet(partial(_worksheet_rows, sheet), name=sheet.title) for sheet in book.worksheets]


def _worksheet_rows(sheet: Any, lenient_rows: int) -> Iterator[list[Cell]]:
    # Some programs write a wrong extent, which would cut rows off without a word.
    sheet.reset_dimensions()
    with _workbook_faults():
        for row in sheet.iter_rows():
            yield [_cell(cell) for cell in row]


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if value == int(value) and re.fullmatch("00+", cell.number_format or ""):
        # The format holds the leading zeros of a code.
        return f"{int(value):0{len(cell.number_format)}}"
    return value


@contextmanager
def _workbook_faults() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged workbook fails in any of zipfile, XML and openpyxl.
        raise InputError(f"the workbook cannot be read ({error}). Save it again as xlsx.") from None
