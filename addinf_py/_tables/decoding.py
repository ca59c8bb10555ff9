"""From the bytes of a text file, in any encoding, to UTF-8."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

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
_DIGITS = b"0123456789.-"
_PRICE = re.compile(rb"-?[\x80\xa3\xa5]\d[\d.]*|-?\d[\d.]*\x80")
_NOT_FOR_FILES = ("punycode", "idna", "unicode-escape", "raw-unicode-escape", "undefined")
# Everyday Korean and Chinese letters, which a one-byte page such as Thai's would read as well.
_COMMON_PAIRS = {"cp949": rb"[\xb0-\xc8][\xa1-\xfe]", "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"}


def as_utf8(raw: bytes, encoding: str | None, count_names: Callable[[str], int]) -> bytes:
    """`count_names` tells how many of the wanted column names a text holds."""
    declared = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    encoding = declared or encoding or _unmarked_utf16(raw)
    if encoding is None and b"\0" not in raw and not _decodes(raw, "utf-8"):
        encoding = _code_page(raw, count_names)
    encoding, text = encoding or "utf-8", io.BytesIO()
    try:
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError
        for piece in _pieces(raw, encoding):
            # Old Windows programs end a file with Ctrl-Z, and joined files have marks inside.
            text.write(piece.replace("\ufeff", "").rstrip("\x1a").encode())
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is unknown; try utf-8 or cp1252.") from None
    except UnicodeError:
        row = raw.decode(encoding, "replace").partition("\ufffd")[0].count("\n") + 1
        raise InputError(
            f"row {row} is not valid {encoding} text. Name its --encoding, or save it as UTF-8."
        ) from None
    if b"\0" in text.getvalue():
        raise InputError("this is not a text table. Save it as CSV or xlsx.")
    return text.getvalue()


def _pieces(raw: bytes, encoding: str) -> Iterator[str]:
    """One letter outside Latin-1 would double or quadruple the memory of a whole text."""
    file = io.TextIOWrapper(io.BytesIO(raw), encoding, newline="")
    return iter(lambda: file.read(2**20), "")


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        return all(_pieces(raw, encoding))
    except UnicodeError:
        return False


def _unmarked_utf16(raw: bytes) -> str | None:
    """Digits and separators have a zero byte each, all on one side."""
    even, odd = raw[:4096:2].count(0), raw[1:4096:2].count(0)
    if max(even, odd) < max(min(len(raw), 4096) / 8, 4 * min(even, odd), 1):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(raw: bytes, count_names: Callable[[str], int]) -> str:
    numbered = enumerate(io.TextIOWrapper(io.BytesIO(raw), "latin-1"), 1)
    unusual = ((row, line.rstrip("\n")) for row, line in numbered if not line.isascii())
    lines = {row: line.encode("latin-1") for row, line in islice(unusual, 10 * _LINES_TO_JUDGE)}
    foreign = [row for row, line in lines.items() if line != line.decode(errors="ignore").encode()]
    if not foreign:
        return "utf-8"
    if len(foreign) < 0.8 * len(lines):
        # Read either way, one item would turn into two.
        raise InputError(
            f"row {foreign[0]} is not UTF-8, though other rows are. Save the file in one "
            "encoding, or name its --encoding."
        )
    separators = bytes.maketrans(b',;\t"', b"    ")
    words = (w for line in lines.values() for w in line.translate(separators).split())
    distinct = list(dict.fromkeys(word for word in words if not word.isascii()))
    # Prices are no words of a language, but a page must be able to spell them.
    signs = {word.strip(_DIGITS) for word in distinct if _PRICE.fullmatch(word)}
    sample = b" ".join([word for word in distinct if not _PRICE.fullmatch(word)][:_LINES_TO_JUDGE])
    pages = [page for page in _CODE_PAGES if _decodes(b"\n".join(lines.values()), page)]
    if not pages:
        raise InputError(f"row {foreign[0]} is in an unknown encoding. Name it with --encoding.")

    # In Latin scripts, accents are scattered among plain letters.
    is_other_script = len(re.findall(rb"[\x80-\xff]", sample)) > max(
        3, 3 * len(re.findall(rb"[A-Za-z]", sample))
    )

    runs = re.findall(rb"[\x80-\xff]+", sample)
    paired = [
        page
        for page, pair in _COMMON_PAIRS.items()
        if len(b"".join(runs)) >= 4
        and sum(bool(re.fullmatch(b"(%s)+" % pair, run)) for run in runs) >= 0.9 * len(runs)
    ]

    def misfit(page: str) -> tuple[int, bool, bool, bool, float, float]:
        match = charset_normalizer.from_bytes(sample, cp_isolation=[page], threshold=10).best()
        is_latin = page in ("cp1252", "cp1250", "cp1254", "cp1257")
        # A few accented words say too little about the language to choose among Latin pages.
        coherence = 0 if match is None or is_latin else match.coherence
        names = count_names(raw[:65536].decode(page, "replace"))
        return (
            -names,
            page not in paired[:1],
            any(sign.decode(page, "replace") not in "€£¥" for sign in signs),
            is_latin and is_other_script,
            round(match.chaos, 1) if match else 10,
            -coherence,
        )

    page, *others = sorted(pages, key=misfit)
    example = lines[foreign[0]].decode(page)[:60]
    likely = dict.fromkeys([*others[:3], *(other for other in others if other in _COMMON_PAIRS)])
    warn(
        f"the file does not name its encoding, and was read as {page}: row {foreign[0]} is "
        f"{example!r}. If that looks wrong, use --encoding"
        f"{', such as ' * bool(likely)}{' or '.join(likely)}."
    )
    return page
