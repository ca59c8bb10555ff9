"""The day from which a workbook counts its dates. Calamine applies it only to formatted cells."""

from __future__ import annotations

import datetime as dt
import io
import re
import struct
import zipfile

from addinf_py._ordering.dates.spellings import EXCEL_EPOCH

_EPOCH_OF_1904 = dt.date(1904, 1, 1)
# In xls, the record that opens the workbook's own settings (BOF), in BIFF8 or BIFF5.
_XLS_START = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x05\x00")
_XLS_DATE1904, _XLS_EOF = 0x22, 0x0A
_XLSB_BRT_WB_PROP = 153


def epoch_of_xls(raw: bytes) -> dt.date:
    """Return the epoch that the record Date1904 gives (MS-XLS, 2.4.77)."""
    start = _XLS_START.search(raw)
    place = start.start() if start else len(raw)
    while place + 6 <= len(raw):
        kind, size, first_field = struct.unpack_from("<HHH", raw, place)
        if kind == _XLS_DATE1904 and first_field:
            return _EPOCH_OF_1904
        if kind in (_XLS_DATE1904, _XLS_EOF):
            break
        place += 4 + size
    return EXCEL_EPOCH


def epoch_of_archive(archive: zipfile.ZipFile) -> dt.date:
    """Return the epoch of an xlsx, xlsb or ods workbook."""
    parts = archive.namelist()
    if "xl/workbook.xml" in parts:
        flag = rb"""workbookPr\s[^>]*date1904\s*=\s*["'](1|true)["']"""
        return _EPOCH_OF_1904 if re.search(flag, archive.read("xl/workbook.xml")) else EXCEL_EPOCH
    if "xl/workbook.bin" in parts:
        return _epoch_of_xlsb(archive.read("xl/workbook.bin"))
    if "content.xml" in parts:
        setting = rb"""null-date\s[^>]*date-value=["'](\d{4}-\d\d-\d\d)"""
        if found := re.search(setting, archive.read("content.xml")):
            return dt.date.fromisoformat(found[1].decode())
    return EXCEL_EPOCH


def _epoch_of_xlsb(settings: bytes) -> dt.date:
    """The first bit of the record BrtWbProp (MS-XLSB)."""
    records = io.BytesIO(settings)
    while records.tell() < len(settings):
        kind, body = _varint(records), records.read(_varint(records))
        if kind == _XLSB_BRT_WB_PROP and body and body[0] & 1:
            return _EPOCH_OF_1904
    return EXCEL_EPOCH


def _varint(stream: io.BytesIO) -> int:
    """Up to four bytes of seven bits each, the lowest first. The eighth says that more follow."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte = int.from_bytes(stream.read(1), "little")
        number |= (byte & 0x7F) << shift
        if not byte & 0x80:
            break
    return number
