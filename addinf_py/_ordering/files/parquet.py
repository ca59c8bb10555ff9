"""Parquet files, through Arrow. That is an extra, so this is imported only for such a file."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import types

from addinf_py._errors import InputError
from addinf_py._ordering.dates import arrow_days
from addinf_py._ordering.files.sheets import HEAD_ROWS, ROWS_PER_BLOCK, Block, Column, Sheet

_UUID_BYTES = 16
# Repeated values take no room in the file, but this much each once they are read.
_BYTES_PER_CELL = 4


def parquet_sheet(raw: bytes, check_size: Callable[[int], None]) -> Sheet:
    """Return the file as a sheet. `check_size` gets the bytes of the columns about to be read."""
    with _faults_named():
        metadata = pq.read_metadata(pa.BufferReader(raw))
        schema = metadata.schema.to_arrow_schema()
    fields = [field for field in schema if not types.is_nested(field.type)]
    names = [field.name for field in fields]
    # These show which rows are totals, and which are periods.
    telling = {0, *(place for place, field in enumerate(fields) if _is_text_or_date(field.type))}

    def blocks(n_rows: int, wanted: Collection[int], in_use: Collection[int]) -> Iterator[Block]:
        read = [names[place] for place in sorted(wanted) if place < len(names)]
        check_size(_unpacked_size(metadata, read))
        with _faults_named():
            file = pq.ParquetFile(pa.BufferReader(raw), read_dictionary=read)
            for batch in file.iter_batches(n_rows, columns=read):
                cells = dict(zip(batch.schema.names, batch.columns, strict=True))
                columns = [
                    _column_or_blanks(cells.get(name), name, place in in_use, len(batch))
                    for place, name in enumerate(names)
                ]
                yield Block(columns)

    def sample() -> list[list[Any]]:
        plain = {place for place, field in enumerate(fields) if _is_number(field.type)}
        first = next(blocks(HEAD_ROWS, telling | plain, ()), Block([]))
        return [list(row) for row in zip(*(c.cells[c.codes] for c in first.columns), strict=True)]

    return Sheet(
        [names],
        lambda _, in_use: blocks(ROWS_PER_BLOCK, {*telling, *in_use}, in_use),
        sample=sample,
    )


@contextmanager
def _faults_named() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"the Parquet file cannot be read ({error}).") from None


def _unpacked_size(metadata: Any, names: Collection[str]) -> int:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(place) for group in groups for place in range(group.num_columns))
    stored = sum(c.total_uncompressed_size for c in chunks if c.path_in_schema in names)
    return max(stored, _BYTES_PER_CELL * metadata.num_rows * len(names))


def _is_text_or_date(kind: Any) -> bool:
    kind = kind.value_type if types.is_dictionary(kind) else kind
    tests = (types.is_string, types.is_large_string, types.is_date, types.is_timestamp)
    return any(test(kind) for test in tests)


def _is_number(kind: Any) -> bool:
    return any(test(kind) for test in (types.is_integer, types.is_floating, types.is_decimal))


def _column_or_blanks(values: Any, name: str, is_in_use: bool, n_rows: int) -> Column:
    """A column that nobody asked for must not stop the reading."""
    try:
        if values is not None:
            return _column(values)
    except (pa.ArrowException, ValueError, OverflowError, KeyError) as error:
        if is_in_use:
            raise InputError(
                f"column {name!r}, of the type {values.type}, cannot be read ({error}). Save it "
                "as text."
            ) from None
    return Column.blank(n_rows)


def _column(values: Any) -> Column:
    if (days := arrow_days(values)) is not None:
        distinct, codes = np.unique(days, return_inverse=True)
        return Column(codes.astype(np.int32), distinct.astype(object)).mapped(_cell)
    values = getattr(values, "storage", values)
    if types.is_float16(values.type):
        values = pa.array(np.array(values.to_pylist(), np.float32))
    coded = values if types.is_dictionary(values.type) else values.dictionary_encode()
    cells = coded.dictionary
    if types.is_float32(cells.type):
        # Widened bit for bit, 2.3 would be 2.2999999523.
        cells = cells.cast(pa.string()).cast(pa.float64())
    listed = cells.to_pylist()
    if cells.type == pa.binary(_UUID_BYTES):
        listed = [value and str(uuid.UUID(bytes=value)) for value in listed]
    merged = Column.of([*map(_cell, listed), ""])
    codes = coded.indices.cast(pa.int32()).fill_null(len(listed)).to_numpy()
    return Column(merged.codes[codes], merged.cells).where(slice(None))


def _cell(value: Any) -> Any:
    """True must not share a code with 1, and a long whole number keeps every digit."""
    if value is None or value != value:
        return ""
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value) if isinstance(value, bool) else value
