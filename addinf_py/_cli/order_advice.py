"""The command that would work, for options that do not fit the file.

Its options are those that the file's first rows suggest. They are offered, and never assumed.
"""

from __future__ import annotations

import argparse
import difflib
from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

from addinf_py._cli.order_files import read_sales, sheets_of, wanted_by
from addinf_py._cli.order_options import AMOUNTS, SUPPLY, missing_amounts, with_columns
from addinf_py._errors import InputError, collected_warnings
from addinf_py._ordering.dates import parts
from addinf_py._ordering.dates.guessing import names_other_event
from addinf_py._ordering.files import vocabulary
from addinf_py._ordering.files.header import Header, MisfitError, kind_of, likeliest_header
from addinf_py._ordering.files.sheets import Sheet, is_gap, key, shown
from addinf_py._ordering.files.wanted import Wanted
from addinf_py._ordering.files.wide.grid import dates_the_rows
from addinf_py._ordering.files.wide.periods import period_layout
from addinf_py._ordering.options import SHELF
from addinf_py._text import option, shell_word

# Enough to settle the shape, a measure, the groups and the year, one after another.
_MAX_TRIALS = 5
# Without prices, this gives a command that runs as it stands.
_USUAL_SERVICE_LEVEL = 0.9
_NO_SHAPE = {"sales": None, "date": None, "year": None, "wide": False, "count_rows": False}
# As "solt" is to "sold". "Stock" and "store" are less alike.
_MIN_LIKENESS = 0.7


def working_command(options: argparse.Namespace) -> str | None:
    """Return a command whose options fit the file, as a trial reading shows, or else None."""
    if not options.file.is_file():
        # A pipe cannot be read again.
        return None
    trial, has_guessed = copy(options), False
    for _ in range(_MAX_TRIALS):
        with collected_warnings():
            if not (error := _misfit(trial)):
                # Otherwise the fault is in another file.
                return _command(trial) if trial != options or missing_amounts(trial) else None
            changes = error.mend or (None if has_guessed else _guess(trial))
        if not changes:
            return None
        has_guessed |= not error.mend
        vars(trial).update(changes)
    return None


def _misfit(options: argparse.Namespace) -> MisfitError | None:
    try:
        read_sales(options)
    except MisfitError as error:
        return error
    except InputError:
        # A bad cell or an open order of dates gets its own message, once the options fit.
        pass
    return None


def _guess(options: argparse.Namespace) -> dict[str, Any] | None:
    sheets = sheets_of(options)
    if not (shape := _suggested_shape(sheets, wanted_by(options))):
        return None

    def mended(name: str) -> str:
        return _meant(name, likeliest_header(sheets, [name]).names) or name

    names = [*SHELF, *AMOUNTS, "covariate", *(() if options.inventory else SUPPLY)]
    return _NO_SHAPE | shape | with_columns(options, names, mended)


def _command(options: argparse.Namespace) -> str:
    """Every word is quoted for a POSIX shell, since a header may hold anything."""
    path = str(options.file)
    words = [f"addinf {options.command}", shell_word(f"./{path}" if path.startswith("-") else path)]
    for name, value in vars(options).items():
        if name in ("command", "file", "notes") or value == options.default_of(name):
            continue
        for each in value if isinstance(value, list) else [value]:
            text = repr(each).removesuffix(".0") if isinstance(each, float) else each
            words.append(option(name, None if each is True else text))
    missing = missing_amounts(options)
    if len(missing) == 2 and not (options.salvage or options.shortage_cost):
        words.append(option("service_level", _USUAL_SERVICE_LEVEL))
    else:
        words += [option(name, name.upper()) for name in missing]
    return " ".join(words)


class _Seen(NamedTuple):
    """One column."""

    name: str
    kind: str
    """That of most of its filled cells."""
    cells: list[Any]

    @property
    def n_distinct(self) -> int:
        return len(set(map(key, self.cells)))


def _suggested_shape(sheets: Sequence[Sheet], wanted: Wanted) -> dict[str, Any] | None:
    """Return the options on the file's shape, by the names of the command's flags.

    What the user gave is kept where it fits. None means that the shape does not tell.
    """
    layout = period_layout(sheets, wanted.names)
    if layout and not dates_the_rows(layout, wanted):
        present = [layout.heading(place) for place in layout.other_places]
        year = wanted.year if parts.as_year(wanted.year) else _meant(wanted.year, present)
        return {"wide": True, "by": _all_meant(wanted.labels, present), "year": year}

    columns = _columns(likeliest_header(sheets, wanted.names))
    present = [column.name for column in columns]
    date, year = _date_and_year(columns, wanted)
    rest = [column for column in columns if column.name not in (date, year)]
    by = _all_meant(wanted.labels, present) or _groups(rest) or _codes(columns, date, year)
    numeric = [column.name for column in rest if column.kind == "number"]
    counts = [name for name in numeric if name not in by and _may_be_sold(name)]
    counts.sort(key=vocabulary.may_name_money)
    sales = _meant(wanted.sales, numeric) or next(filter(vocabulary.names_quantity, counts), None)
    is_total = "total" in vocabulary.words(sales) and not wanted.sales
    found = {"date": date, "year": year, "by": by}
    if len(counts) > 1 and (not sales or is_total) and not any(map(vocabulary.names_item, by)):
        # Beside a column per item, only a store is worth a group of its own.
        stores = [name for name in present if name in by and vocabulary.names_store(name)]
        return found | {"wide": True, "by": stores}
    if sales or len(counts) == 1:
        return found | {"sales": sales or counts[0]}
    return found | {"count_rows": True} if date and not counts else None


def _meant(name: str | None, present: Sequence[str]) -> str | None:
    by_key = {key(column): column for column in present}
    close = difflib.get_close_matches(key(name), by_key, 1, _MIN_LIKENESS) if name else []
    return by_key[close[0]] if close else None


def _all_meant(names: Sequence[str], present: Sequence[str]) -> list[str]:
    meant = [found for name in names if (found := _meant(name, present))]
    return meant if len(meant) == len(names) else []


def _columns(header: Header) -> list[_Seen]:
    found = []
    for name, column in zip(header.cells, header.first_cells(), strict=True):
        filled = [cell for cell in column if not is_gap(cell)]
        kinds = [kind_of(cell) for cell in filled]
        # An item may have sold nothing in the first rows.
        kind = max(("number", "date", "text"), key=kinds.count)
        if key(name):
            found.append(_Seen(shown(name), kind, filled))
    return found


def _date_and_year(columns: list[_Seen], wanted: Wanted) -> tuple[str | None, str | None]:
    dated = [c.name for c in columns if c.kind == "date" and not names_other_event(c.name)]
    given = _meant(wanted.date, [column.name for column in columns])
    units = {parts.unit_named(c.name): c for c in columns if vocabulary.names_calendar(c.name)}
    if dated and (given in dated or "year" not in units or not given):
        return given if given in dated else dated[0], None
    # A column called "day" may also hold the names of weekdays.
    is_day = "day" in units and units["day"].kind == "number" and "month" in units
    finer = (units[u].name for u in ("day",) * is_day + ("week", "month", "quarter") if u in units)
    part = next(finer, None)
    if part and "year" in units:
        return given if given and given != units["year"].name else part, units["year"].name
    serials = (c.name for c in columns if c.cells and parts.unit_of_period(c.cells[0]))
    return next(filter(vocabulary.names_calendar, serials), None), None


def _may_be_sold(name: str) -> bool:
    others = (vocabulary.names_no_sales, vocabulary.names_item, vocabulary.names_store)
    return not any(test(name) for test in others)


def _groups(columns: list[_Seen]) -> list[str]:
    """A store and an item. Of a product's line and its code, the finer one is ordered."""
    texts = [column for column in columns if column.kind == "text" and _may_be_sold(column.name)]
    items = (
        [column for column in columns if vocabulary.names_item(column.name)]
        or [column for column in texts if vocabulary.words(column.name).endswith("name")]
        or texts
    )
    store = next((column.name for column in columns if vocabulary.names_store(column.name)), None)
    item = max(items, key=lambda column: column.n_distinct).name if items else None
    return [name for name in (store, item) if name]


def _codes(columns: list[_Seen], date: str | None, year: str | None) -> list[str]:
    """A column of numbers, before the last, that tells apart the rows of each date."""
    dating = [column.cells for column in columns if column.name in (date, year)]
    dates = list(zip(*dating, strict=False))
    for column in [c for c in columns if c.kind == "number" and c.name not in (date, year)][:-1]:
        n_pairs = len(set(zip(dates, column.cells, strict=False)))
        if len(set(dates)) < n_pairs == len(dates) > column.n_distinct:
            return [column.name]
    return []
