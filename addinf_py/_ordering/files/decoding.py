"""From the bytes of a text file, in any encoding, to UTF-8."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import charset_normalizer

from addinf_py._errors import InputError, MisreadingWarning, issue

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
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257")
# Samples that are ample for a guess, and keep it quick on a large file.
_LINES_TO_JUDGE = 20_000
_WORDS_TO_JUDGE = 2000
_BYTES_WITH_HEADER = 65_536
_BYTES_TO_JUDGE_UTF16 = 4096
# In a code page, a few lines are valid UTF-8 by chance. More of them show two files joined.
_MIN_FOREIGN_SHARE = 0.8
# A name may hold a rare letter, so not every run of bytes need be of common ones.
_MIN_COMMON_SHARE = 0.9
# High enough that charset_normalizer rates every page, and rejects none.
_MAX_CHAOS = 10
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
    if (place := text.getvalue().find(b"\0")) >= 0:
        row = text.getvalue().count(b"\n", 0, place) + 1
        raise InputError(
            f"row {row} has a NUL byte, which is not text. Remove it, or save the table as CSV or "
            "xlsx."
        )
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
    sample = raw[:_BYTES_TO_JUDGE_UTF16]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    # At least a quarter of the two-byte letters are such, even in a table of Chinese names.
    are_many = max(even, odd) >= max(len(sample) / 2 / 4, 1)
    are_one_sided = max(even, odd) >= 4 * min(even, odd)
    if not (are_many and are_one_sided):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _code_page(raw: bytes, count_names: Callable[[str], int]) -> str:
    numbered = enumerate(io.TextIOWrapper(io.BytesIO(raw), "latin-1"), 1)
    unusual = ((row, line.rstrip("\n")) for row, line in numbered if not line.isascii())
    lines = {row: line.encode("latin-1") for row, line in islice(unusual, _LINES_TO_JUDGE)}
    foreign = [row for row, line in lines.items() if line != line.decode(errors="ignore").encode()]
    if not foreign:
        return "utf-8"
    if len(foreign) < _MIN_FOREIGN_SHARE * len(lines):
        # Read either way, one item would turn into two.
        raise InputError(
            f"row {foreign[0]} is not UTF-8, though other rows are. Save the file in one "
            "encoding, or name its --encoding."
        )
    pages = [page for page in _CODE_PAGES if _decodes(b"\n".join(lines.values()), page)]
    if not pages:
        raise InputError(f"row {foreign[0]} is in an unknown encoding. Name it with --encoding.")
    page, *others = _best_first(pages, lines.values(), raw[:_BYTES_WITH_HEADER], count_names)
    example = lines[foreign[0]].decode(page)[:60]
    likely = dict.fromkeys([*others[:3], *(other for other in others if other in _COMMON_PAIRS)])
    advice = f"use --encoding, such as {' or '.join(likely)}" if likely else "use --encoding"
    note = (
        f"the file does not name its encoding, and was read as {page}: row {foreign[0]} is "
        f"{example!r}. If that looks wrong, {advice}."
    )
    issue(MisreadingWarning(note))
    return page


class _Misfit(NamedTuple):
    """What speaks against a code page. An earlier field outweighs all later ones."""

    minus_names_found: int
    lacks_common_pairs: bool
    garbles_currency: bool
    is_wrong_script: bool
    chaos: float
    minus_coherence: float


def _best_first(
    pages: list[str], lines: Iterable[bytes], head: bytes, count_names: Callable[[str], int]
) -> list[str]:
    separators = bytes.maketrans(b',;\t"', b"    ")
    words = (word for line in lines for word in line.translate(separators).split())
    distinct = list(dict.fromkeys(word for word in words if not word.isascii()))
    # Prices are no words of a language, but a page must be able to spell them.
    signs = {word.strip(_DIGITS) for word in distinct if _PRICE.fullmatch(word)}
    sample = b" ".join([word for word in distinct if not _PRICE.fullmatch(word)][:_WORDS_TO_JUDGE])
    is_other_script, two_byte_page = _is_other_script(sample), _page_of_common_pairs(sample)

    def misfit(page: str) -> _Misfit:
        rated = charset_normalizer.from_bytes(sample, cp_isolation=[page], threshold=_MAX_CHAOS)
        match, is_latin = rated.best(), page in _LATIN_PAGES
        return _Misfit(
            minus_names_found=-count_names(head.decode(page, "replace")),
            lacks_common_pairs=page != two_byte_page,
            garbles_currency=any(sign.decode(page, "replace") not in "€£¥" for sign in signs),
            is_wrong_script=is_latin and is_other_script,
            chaos=round(match.chaos, 1) if match else _MAX_CHAOS,
            # A few accented words say too little about the language to choose among Latin pages.
            minus_coherence=0 if match is None or is_latin else -match.coherence,
        )

    return sorted(pages, key=misfit)


def _is_other_script(sample: bytes) -> bool:
    """In Latin scripts, accents are scattered among plain letters, and never three to one."""
    n_high = len(re.findall(rb"[\x80-\xff]", sample))
    return n_high > 3 * max(len(re.findall(rb"[A-Za-z]", sample)), 1)


def _page_of_common_pairs(sample: bytes) -> str | None:
    """The Korean or Chinese page, if the sample has two or more letters, nearly all common ones."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if len(b"".join(runs)) < 4:
        return None
    for page, pair in _COMMON_PAIRS.items():
        n_common = sum(bool(re.fullmatch(b"(%s)+" % pair, run)) for run in runs)
        if n_common >= _MIN_COMMON_SHARE * len(runs):
            return page
    return None
