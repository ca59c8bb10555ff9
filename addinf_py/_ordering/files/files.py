"""Which kind of file it is, by its content, and its bytes within the size limit."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from addinf_py._errors import InputError, warn
from addinf_py._ordering.files.decoding import as_utf8
from addinf_py._ordering.files.delimited import text_sheets
from addinf_py._ordering.files.sheets import Sheet, key
from addinf_py._ordering.files.workbook import OLD_EXCEL_MARK, worksheets

MAX_FILE_BYTES = 200_000_000
# A workbook spends about five times the bytes of a CSV on a cell.
MAX_WORKBOOK_BYTES = 1_000_000_000
_GZIP_MARK = b"\x1f\x8b"
_ZIP_MARK = b"PK\x03\x04"
_PARQUET_MARK = b"PAR1"
# The marks of bzip2, xz, 7-Zip, RAR, Zstandard and tar.
_OTHER_PACKERS = re.compile(
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar", re.S
)


def open_sheets(
    path: Path, names: Sequence[str], encoding: str | None, sheet: str | None = None
) -> list[Sheet]:
    """Return the sheets that may hold the table. `names` help to find a text's encoding."""
    with path.open("rb") as file:
        _check_size(path.stat().st_size, "the file is")
        raw = _read(file, "the file is")
    try:
        if not (is_workbook := _is_workbook(raw)):
            is_workbook = _is_workbook(raw := _unpacked(raw))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"the archive or workbook cannot be read ({error}).") from None
    if is_workbook:
        sheets = worksheets(raw)
    elif raw.startswith(_PARQUET_MARK):
        try:
            from addinf_py._ordering.files.parquet import parquet_sheet
        except ImportError:
            raise InputError("reading Parquet needs pyarrow: pip install pyarrow") from None
        sheets = [parquet_sheet(raw, lambda size: _check_size(size, "the file unpacks to"))]
    elif _OTHER_PACKERS.match(raw) or raw.startswith((_GZIP_MARK, _ZIP_MARK)):
        raise InputError("the file is packed twice, or not by gzip or zip. Unpack it first.")
    else:
        raw = as_utf8(raw, encoding, lambda text: sum(key(name) in key(text) for name in names))
        sheets = text_sheets(raw)
    present = [candidate.name for candidate in sheets if candidate.name]
    if sheet is not None and sheet not in present:
        raise InputError(f"there is no worksheet {sheet!r}; the file has {present or 'none'}.")
    return sheets if sheet is None else [sheets[present.index(sheet)]]


def _check_size(size: int, subject: str, limit: int | None = None) -> None:
    if size > (limit := limit or MAX_FILE_BYTES):
        raise InputError(f"{subject} over the limit of {limit // 10**6} MB. Split it by item.")


def _read(file: IO[bytes] | gzip.GzipFile, subject: str) -> bytes:
    """In pieces, since neither a pipe nor a packed file tells its size."""
    whole = io.BytesIO()
    while piece := file.read(2**22):
        _check_size(whole.tell() + len(piece), subject)
        whole.write(piece)
    return whole.getvalue()


def _unpacked(raw: bytes) -> bytes:
    if raw.startswith(_GZIP_MARK):
        return _read(gzip.GzipFile(fileobj=io.BytesIO(raw)), "the file unpacks to")
    if not raw.startswith(_ZIP_MARK):
        return raw
    archive = zipfile.ZipFile(io.BytesIO(raw))
    names = [n for n in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", n)]
    tables = [n for n in names if re.search(r"\.([ct]sv|xls.?|ods|parquet)$", n, re.I)] or names
    if len(tables) != 1:
        raise InputError(f"the archive must hold one table, but has {tables[:10]}. Unpack one.")
    if len(names) > 1:
        warn(f"read {tables[0]!r}, and left out the archive's {len(names) - 1} other file(s).")
    return _read(archive.open(tables[0]), "the file unpacks to")


def _is_workbook(raw: bytes) -> bool:
    if not raw.startswith(_ZIP_MARK):
        return raw.startswith(OLD_EXCEL_MARK)
    archive = zipfile.ZipFile(io.BytesIO(raw))
    # Python unpacks the other methods in one piece, whatever its size.
    if {entry.compress_type for entry in archive.infolist()} - {0, zipfile.ZIP_DEFLATED}:
        raise InputError("the archive is packed by an unusual method. Unpack it first.")
    if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        return False
    size = sum(entry.file_size for entry in archive.infolist())
    _check_size(size, "the workbook unpacks to", MAX_WORKBOOK_BYTES)
    # This also finds an entry that is larger than it says.
    if damaged := archive.testzip():
        raise zipfile.BadZipFile(f"{damaged} is damaged")
    return True
