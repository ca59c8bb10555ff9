"""From the bytes of a text file to its text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterable

import charset_normalizer

from addinf_py._errors import InputError, warn

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# In order of preference, where they fit equally well.
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "gbk", "cp949", "cp950"),
]
_LINES_TO_JUDGE = 2000


def decode(raw: bytes, encoding: str | None, count_names: Callable[[str], int]) -> str:
    """`count_names` tells how many of the wanted column names a text holds."""
    declared = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    encoding = declared or encoding or _unmarked_utf16(raw)
    if encoding is None and b"\0" not in raw and not _decodes(raw, "utf-8"):
        encoding = _code_page(raw, count_names)
    encoding = encoding or "utf-8"
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is unknown; try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        row = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"row {row} is not valid {encoding} text. Name its --encoding, or save it as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError("this is not a text table. Save it as CSV or xlsx.")
    # Old Windows programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(raw: bytes) -> str | None:
    """Digits and separators have a zero byte each, all on one side."""
    even, odd = raw[:4096:2].count(0), raw[1:4096:2].count(0)
    if max(even, odd) < max(min(len(raw), 4096) / 8, 4 * min(even, odd), 1):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _unusual_lines(raw: bytes) -> Iterable[tuple[int, bytes]]:
    return ((row, line) for row, line in enumerate(raw.splitlines(), 1) if not line.isascii())


def _code_page(raw: bytes, count_names: Callable[[str], int]) -> str:
    lines = dict(_unusual_lines(raw))
    foreign = [row for row, line in lines.items() if not _decodes(line, "utf-8")]
    if len(foreign) < 0.8 * len(lines):
        # Read either way, one item would turn into two.
        raise InputError(
            f"row {foreign[0]} is not UTF-8, though other rows are. Save the file in one "
            "encoding, or name its --encoding."
        )
    separators = bytes.maketrans(b',;\t"', b"    ")
    words = (w for line in lines.values() for w in line.translate(separators).split())
    sample = b" ".join(list(dict.fromkeys(w for w in words if not w.isascii()))[:_LINES_TO_JUDGE])
    pages = [page for page in _CODE_PAGES if _decodes(raw, page)]
    if not pages:
        raise InputError(f"row {foreign[0]} is in an unknown encoding. Name it with --encoding.")

    # In Latin scripts, accents are scattered among plain letters.
    is_other_script = len(re.findall(rb"[\x80-\xff]", sample)) > max(
        3, 3 * len(re.findall(rb"[A-Za-z]", sample))
    )

    def misfit(page: str) -> tuple[int, bool, float, float]:
        match = charset_normalizer.from_bytes(sample, cp_isolation=[page], threshold=10).best()
        is_latin = page in ("cp1252", "cp1250", "cp1254", "cp1257")
        # A few accented words say too little about the language to choose among Latin pages.
        coherence = 0 if match is None or is_latin else match.coherence
        names = count_names(raw[:65536].decode(page, "replace"))
        return (
            -names,
            is_latin and is_other_script,
            round(match.chaos, 1) if match else 10,
            -coherence,
        )

    page = min(pages, key=misfit)
    example = lines[foreign[0]].decode(page)[:60]
    warn(
        f"the file does not name its encoding, and was read as {page}: row {foreign[0]} is "
        f"{example!r}. If that looks wrong, use --encoding."
    )
    return page
