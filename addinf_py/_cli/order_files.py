"""From the files of `addinf order` to the arguments of `plan_orders`."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from addinf_py._cli.order_options import (
    AMOUNTS,
    SUPPLY,
    columns_in,
    missing_amounts,
    taken,
    with_columns,
)
from addinf_py._errors import InputError
from addinf_py._inputs import as_integer
from addinf_py._ordering.files import info
from addinf_py._ordering.files.files import open_sheets
from addinf_py._ordering.files.header import MisfitError, is_data, likeliest_header, no_header
from addinf_py._ordering.files.sales import read_export
from addinf_py._ordering.files.sheets import Sheet, key
from addinf_py._ordering.files.side_files import read_future, read_holidays, read_inventory
from addinf_py._ordering.files.wanted import DOUBTS, Export, Wanted, label_column
from addinf_py._ordering.files.wide.melting import read_wide
from addinf_py._ordering.models import choose_model, known_models
from addinf_py._ordering.names import unused_name
from addinf_py._ordering.options import SHELF, Options
from addinf_py._text import option

_OF_A_SINGLE_ORDER = ("cover", "lead_time", *SUPPLY)
_NEED_DATES = ("horizon", *_OF_A_SINGLE_ORDER, "days_out", "covariate", "holidays", "yearly")


class Files(NamedTuple):
    """What the files have given."""

    arguments: dict[str, Any]
    """For `plan_orders`."""
    by: list[str]
    """The headers of the groups' columns."""
    has_info_on_sales: bool


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Put the file's name before the message of an error."""
    try:
        yield
    except InputError as error:
        error.args = (f"{path}: {error}",)
        raise


def read_files(options: argparse.Namespace) -> Files:
    """Return the sales, and what the other files add to them."""
    _spell_alike(options)
    _check_before_reading(options)
    outside, sources = [], None
    if options.info:
        with reading(options.info):
            outside = info.read_info(options.info, wanted_by(options))
    with reading(options.file):
        export = read_sales(options, [row.column for row in outside])
        wanted = export.wanted
        if (name := _needing_dates(options)) and not wanted.date:
            raise InputError(f"{name} needs dates, and these periods have none. Give --year.")
    if outside:
        with reading(options.info):
            sources = info.sources_by_group(outside, export.frame, wanted.labels)
        with reading(options.file):
            info.check_filled(outside, export.frame)
    arguments = {
        "data": export.frame,
        "sales": wanted.sales_key,
        "by": [label_column(name) for name in wanted.labels],
        "date": wanted.date,
        "missing": wanted.missing,
        "sources": sources,
        "doubts": DOUBTS,
        "covariates": list(wanted.covariates) or None,
        "future": _future(options, wanted),
        "holidays": _holidays(options),
        **taken(options, *SHELF),
        **_supply(options, export),
    }
    is_on_sales = any(row.column == wanted.sales_key for row in outside)
    return Files(arguments, list(wanted.labels), is_on_sales)


def _spell_alike(options: argparse.Namespace) -> None:
    """Stock and STOCK find one column, and `plan_orders` must see that they do."""
    names = ("sales", *SHELF, *SUPPLY, "covariate")
    spellings: dict[str, str] = {}
    vars(options).update(with_columns(options, names, lambda n: spellings.setdefault(key(n), n)))


def _check_before_reading(options: argparse.Namespace) -> None:
    as_integer(options.seed, "--seed", 0)
    if missing := missing_amounts(options):
        with reading(options.file):
            prices = " and ".join(map(option, missing))
            raise _misfit(options, f"give {prices}, as numbers or columns, or else --service-level")
    Options(**taken(options, *AMOUNTS)).check()
    if options.inventory and not columns_in(options, *SUPPLY):
        raise InputError("--inventory needs --on-hand, --on-order or --pack, to name its columns.")
    with reading(options.file):
        _check_shape(options)
    # A wide table may have its dates in the header.
    date = options.date or options.wide or None
    names = ("model", "horizon", "missing", "date_order", "cover", "lead_time", *SUPPLY, *AMOUNTS)
    asked = Options(date=date, sources=options.info, **taken(options, *names))
    asked.check()
    choose_model(asked)


def wanted_by(options: argparse.Namespace, sparse_numbers: Sequence[str] = ()) -> Wanted:
    """Return the columns that the options name."""
    return Wanted(
        numbers=columns_in(options, *AMOUNTS),
        supply=[] if options.inventory else columns_in(options, *SUPPLY),
        sparse_numbers=sparse_numbers,
        covariates=_distinct(options.covariate),
        labels=_distinct(options.by),
        **taken(options, "sales", "date", "year", "missing", *SHELF),
        **taken(options, "decimal", "date_order", "encoding", "sheet"),
    )


def _distinct(names: list[str] | None) -> list[str]:
    return list({key(name): name for name in names or []}.values())


def _supply(options: argparse.Namespace, export: Export) -> dict[str, Any]:
    """The arguments on the stock. The columns of an inventory are added to the export's frame."""
    if not options.inventory:
        return taken(options, *SUPPLY)
    with reading(options.inventory):
        names = columns_in(options, *SUPPLY)
        found = read_inventory(options.inventory, names, export)
    keys = {}
    for name, values in found.items():
        # The sales may have a column called "stock" as well.
        keys[name] = unused_name(name, export.frame.columns, suffix="_")
        export.frame[keys[name]] = values
    return with_columns(options, SUPPLY, keys.__getitem__)


def _future(options: argparse.Namespace, wanted: Wanted) -> Any:
    if not options.future:
        return None
    if not (wanted.covariates and wanted.date):
        raise InputError(
            "--future holds the covariates of coming dates. Give --covariate and --date."
        )
    with reading(options.future):
        return read_future(options.future, wanted)


def _holidays(options: argparse.Namespace) -> Any:
    """A country's code as it is, or the dates in a file."""
    given = options.holidays
    if given is None or (re.fullmatch(r"[\w -]*", given) and not Path(given).is_file()):
        return given
    with reading(Path(given)):
        return read_holidays(Path(given), wanted_by(options))


def read_sales(options: argparse.Namespace, sparse_numbers: Sequence[str] = ()) -> Export:
    """Return the sales, in the shape that the options say."""
    _check_shape(options)
    read = read_wide if options.wide else read_export
    return read(options.file, wanted_by(options, sparse_numbers))


def _check_shape(options: argparse.Namespace) -> None:
    """Refuse options that fit no file."""
    if problem := _contradiction(options):
        raise _misfit(options, problem)


def _contradiction(options: argparse.Namespace) -> str | None:
    if options.count_rows and (options.sales or options.wide):
        return "--count-rows counts a row as one unit, so it goes with neither --sales nor --wide"
    if not (options.sales or options.count_rows or options.wide):
        return (
            "give --sales with the column of units sold, or --count-rows if each row is one unit, "
            "or --wide for a column per period or item"
        )
    if options.count_rows and not options.date:
        return "--count-rows needs --date, to count the rows of each period"
    if options.year and not (options.date or options.wide):
        return "--year needs --date, to name the column with the month, week or day"
    if (name := _needing_dates(options)) and not (options.date or options.wide):
        return f"{name} needs a column of dates. Name it with --date"
    return None


def _needing_dates(options: argparse.Namespace) -> str | None:
    given = [option(name) for name in _NEED_DATES if getattr(options, name)]
    if options.model and known_models()[options.model].follows_time:
        given.append(option("model", options.model))
    return given[0] if given else None


def sheets_of(options: argparse.Namespace) -> list[Sheet]:
    """Return the first rows of the sales, for a message."""
    return open_sheets(options.file, [], options.encoding, options.sheet)


def _misfit(options: argparse.Namespace, problem: str) -> MisfitError:
    """Return the error for options that cannot work, with the file's columns."""
    header = likeliest_header(sheets_of(options), wanted_by(options).names)
    if is_data(header):
        raise no_header(header)
    return header.misfit(problem)
