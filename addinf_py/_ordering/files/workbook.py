"""Workbooks. Calamine gives the values; what it hides is read from an xlsx file's own XML."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from itertools import accumulate, islice
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import python_calamine as calamine

from addinf_py._errors import InputError, MisreadingWarning, issue, warn
from addinf_py._ordering.files.epochs import epoch_of_archive, epoch_of_xls
from addinf_py._ordering.files.sheets import HEAD_ROWS, ROWS_PER_BLOCK, Block, Column, Sheet

OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
# These stand in the cells of formulas that give no value.
UNSAVED = "(a formula without a saved value)"
FAILED = "#ERROR"
# Calamine holds the whole rectangle of a sheet, at 32 bytes a cell.
_MAX_CELLS = 20_000_000
# No table has so many empty rows within it, and each takes time and memory.
_MAX_EMPTY_ROWS = 100_000
# Zeros with fixed signs between them, as for postal and article codes.
_CODE_FORMAT = re.compile(r"[A-Z]*[- /()]*0(?:[- /()]*0)+")


def worksheets(raw: bytes) -> list[Sheet]:
    try:
        if raw.startswith(OLD_EXCEL_MARK):
            scans, epoch = {}, epoch_of_xls(raw)
        else:
            archive = zipfile.ZipFile(io.BytesIO(raw))
            scans, epoch = _scans(archive), epoch_of_archive(archive)
            if "content.xml" in archive.namelist():
                _check_ods_extent(archive)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
    except InputError:
        raise
    except calamine.PasswordError:
        raise InputError("the workbook has a password. Save it without one.") from None
    except (calamine.CalamineError, ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(f"the workbook cannot be read ({error}). Save it as xlsx.") from None
    if not scans:
        warn(
            "hidden rows, failed formulas and leading zeros added by a format cannot be seen in "
            "this kind of file. If it has any, save it as xlsx."
        )
    sheets, faults = [], []
    for about in (s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet):
        name, is_hidden = about.name, about.visible != calamine.SheetVisibleEnum.Visible
        scan = scans.get(name) or _Scan([])
        try:
            if scan.fault:
                raise ValueError(scan.fault)
            rows = partial(_rows, book.get_sheet_by_name(name), scan)
            head = list(islice(rows(), HEAD_ROWS))
        except (calamine.CalamineError, ValueError) as error:
            faults.append(f"the worksheet {name!r} is damaged or too large ({error}).")
        else:
            blocks, hidden = partial(_blocks, rows), scan.hidden_rows
            sheets.append(Sheet(head, blocks, None, name, hidden, epoch, is_hidden=is_hidden))
    if faults and not any(sheet.head for sheet in sheets):
        raise InputError(faults[0])
    for fault in faults:
        issue(MisreadingWarning(f"{fault} It is left out."))
    return sheets


def _rows(sheet: Any, scan: _Scan) -> Iterator[list[Any]]:
    indent = sheet.start[1] if sheet.start else 0
    rows = sheet.iter_rows() if sheet.start else iter(())
    width = max(indent + sheet.width, scan.n_columns)
    for number in range(1, max(sheet.end[0] + 1 if sheet.end else 0, scan.n_rows) + 1):
        row = [""] * indent + [str(c) if isinstance(c, bool) else c for c in _next(rows, number)]
        row += [""] * (width - len(row))
        for place, shown in scan.special.get(number, ()):
            row[place] = shown if shown in (UNSAVED, FAILED) else _formatted(row[place], shown)
        yield row


def _next(rows: Iterator[list[Any]], number: int) -> list[Any]:
    try:
        return next(rows, [])
    except BaseException as error:
        # A panic in Rust arrives as no Exception, and its class cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"row {number} has a number that is too large for its format, a date or a duration. "
            "Format it as a number."
        ) from None


def _formatted(value: Any, form: str) -> Any:
    """A whole number as a code's format shows it: 12 under 0000 is 0012."""
    if not isinstance(value, int | float) or value % 1 or value < 0:
        return value
    digits = f"{int(value):0{form.count('0')}}"
    extra = len(digits) - form.count("0") + 1
    pieces = iter([digits[:extra], *digits[extra:]])
    return re.sub("0", lambda _: next(pieces), form)


def _blocks(rows: Any, n_skipped: int, _: object) -> Iterator[Block]:
    rest = islice(rows(), n_skipped, None)
    while block := list(islice(rest, ROWS_PER_BLOCK)):
        yield Block([Column.of(cells) for cells in zip(*block, strict=True)])


def _scans(archive: zipfile.ZipFile) -> dict[str, _Scan]:
    if "xl/workbook.xml" not in archive.namelist():
        return {}

    def found(part: str, path: str) -> list[dict[str, str]]:
        if f"xl/{part}" not in archive.namelist():
            return []
        tree = ElementTree.parse(archive.open(f"xl/{part}"))
        return [{k.split("}")[-1]: v for k, v in e.items()} for e in tree.iterfind(path)]

    listed = found("styles.xml", "{*}numFmts/{*}numFmt")
    forms = {f["numFmtId"]: re.sub(r'[\\"]', "", f["formatCode"]) for f in listed}
    styles = [forms.get(s.get("numFmtId", ""), "") for s in found("styles.xml", "{*}cellXfs/{*}xf")]
    styles = [form if _CODE_FORMAT.fullmatch(form) else "" for form in styles]
    parts = {link["Id"]: link["Target"] for link in found("_rels/workbook.xml.rels", "*")}
    is_stale = any(
        c.get("fullCalcOnLoad") in ("1", "true") for c in found("workbook.xml", "{*}calcPr")
    )
    scans = {}
    for sheet in found("workbook.xml", "{*}sheets/{*}sheet"):
        part = parts.get(sheet.get("id", ""), "")
        scans[sheet["name"]] = _Scan(styles)
        scans[sheet["name"]].read(archive, re.sub("^(/?xl)?/?", "xl/", part), is_stale)
    return scans


def _about_extent(n_rows: int, n_filled_rows: int, n_columns: int) -> str:
    """Why a sheet is not read, if it is not."""
    if n_rows - n_filled_rows > _MAX_EMPTY_ROWS:
        return f"a stray cell lies far below the table, in row {n_rows:,}; delete that row"
    if n_rows * n_columns > _MAX_CELLS:
        return f"{n_rows:,} rows by {n_columns:,} columns; save it as CSV"
    return ""


def _check_ods_extent(archive: zipfile.ZipFile) -> None:
    """Calamine lays out every sheet of an ods file on opening it, repeated rows and cells too."""
    row = n_rows = n_filled_rows = n_columns = 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag.endswith("}table-row"):
            ends = accumulate(_repeats(cell, "columns") for cell in element)
            filled = [end for end, cell in zip(ends, element, strict=True) if _has_value(cell)]
            row += _repeats(element, "rows")
            if filled:
                n_rows, n_columns = row, max(n_columns, filled[-1])
                n_filled_rows += _repeats(element, "rows")
            element.clear()
        elif element.tag.endswith("}table"):
            if fault := _about_extent(n_rows, n_filled_rows, n_columns):
                raise InputError(f"a worksheet is too large ({fault}).")
            row = n_rows = n_filled_rows = n_columns = 0


def _repeats(element: ElementTree.Element, what: str) -> int:
    table = element.tag.partition("}")[0]
    return int(element.get(f"{table}}}number-{what}-repeated", 1))


def _has_value(cell: ElementTree.Element) -> bool:
    return any(name.endswith(("value", "}value-type", "}formula")) for name in cell.attrib)


def _column_place(letters: str) -> int:
    """A is 0, and AA is 26."""
    return sum((ord(c) - ord("A") + 1) * 26**k for k, c in enumerate(reversed(letters))) - 1


class _Scan:
    """A sheet's extent, its hidden rows, and the cells that are shown otherwise than stored."""

    def __init__(self, styles: list[str]) -> None:
        self.special: dict[int, list[tuple[int, str]]] = {}
        """By row: the column, and a code's format or what stands for a failed formula."""
        self.hidden_rows: list[int] = []
        self.n_rows = self.n_columns = self._row = self._column = self._n_filled_rows = 0
        self.fault = ""
        self._styles = {str(place): form for place, form in enumerate(styles) if form}
        self._formulas: list[tuple[int, int, str]] = []

    def read(self, archive: zipfile.ZipFile, part: str, is_stale: bool) -> None:
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        try:
            self._parser.ParseFile(archive.open(part))
        except (expat.ExpatError, KeyError, ValueError) as error:
            self.fault = str(error)
        self.fault = _about_extent(self.n_rows, self._n_filled_rows, self.n_columns) or self.fault
        # Some programs save 0 for every formula, and leave the computing to the spreadsheet.
        is_stale &= all(value == "0" for *_, value in self._formulas)
        for row, column, value in self._formulas:
            if is_stale or not value:
                self.special.setdefault(row, []).append((column, UNSAVED))

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._parser.CharacterDataHandler = None
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), -1
            if attributes.get("hidden") in ("1", "true"):
                self.hidden_rows.append(self._row)
        elif tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column_place(letters) if letters else self._column + 1
            self._cell = attributes
        elif tag in ("v", "f", "is") and self._row:
            self._n_filled_rows += self._row > self.n_rows
            self.n_rows = max(self.n_rows, self._row)
            self.n_columns = max(self.n_columns, self._column + 1)
            kind, here = self._cell.get("t"), (self._row, self._column)
            if tag == "f":
                self._formulas.append((*here, ""))
            elif self._formulas and self._formulas[-1][:2] == here:
                if kind in ("str", "inlineStr"):
                    # Empty text is a saved value too.
                    self._saved("text")
                self._parser.CharacterDataHandler = self._saved
            shown = FAILED if kind == "e" else self._styles.get(self._cell.get("s", ""))
            if shown and tag == "v":
                self.special.setdefault(self._row, []).append((self._column, shown))

    def _saved(self, text: str) -> None:
        row, column, value = self._formulas[-1]
        self._formulas[-1] = (row, column, value + text.strip())
