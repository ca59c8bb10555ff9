"""Writing the answers: as a table, CSV, JSON or a picture."""

from __future__ import annotations

import argparse
import csv
import io
import json
import math
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from addinf_py import _plots
from addinf_py._errors import InputError
from addinf_py._files import check_writable, write_atomically
from addinf_py._ordering.names import group_headers, group_name
from addinf_py._ordering.result import OrderPlan
from addinf_py._text import aligned, printable

Columns: TypeAlias = dict[str, list[Any]]
"""None is a value that the data do not give."""
# More panels, or more bars, cannot be read on one page.
_MAX_HISTORIES, _MAX_INTERVALS = 12, 60


def columns(table: pd.DataFrame, by: Sequence[str], *, has_groups: bool = True) -> Columns:
    """Return a table under the command's headers, with dates as text."""
    orders = table.iloc[:, len(by) :]
    names = group_headers(by, orders.columns) if len(by) > 1 else ["group"] * has_groups
    found = {
        name: table.iloc[:, place].tolist() if by else [None] * len(orders)
        for place, name in enumerate(names)
    }
    for name, values in orders.items():
        listed = (values.dt.strftime("%Y-%m-%d") if name in ("date", "until") else values).tolist()
        found[name] = [None if isinstance(v, float) and not math.isfinite(v) else v for v in listed]
    return found


def as_json(table: Columns) -> str:
    """Return a list of objects, one for each row."""
    records = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    return json.dumps(records, indent=2) + "\n"


def as_csv(table: Columns) -> str:
    """Return CSV in which numbers keep every digit, and text stays text."""

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return repr(value).removesuffix(".0")
        # A spreadsheet runs such a cell as a formula, unless an apostrophe comes first.
        is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    text = io.StringIO()
    # The default line ending also makes the writer quote a carriage return within a name.
    csv.writer(text).writerows(
        map(cell, row) for row in [table, *zip(*table.values(), strict=True)]
    )
    return text.getvalue()


def as_table(table: Columns) -> str:
    """Return aligned lines for a terminal, with rounded numbers."""

    def cell(name: str, value: Any) -> str:
        if value is None:
            return "(all)" if name == "group" else "-"
        if isinstance(value, str):
            return value
        return f"{value:.3g}" if value < 1 else f"{value:.2f}".removesuffix(".00")

    shown = [[name, *(cell(name, value) for value in values)] for name, values in table.items()]
    texts = [name for name, values in table.items() if any(isinstance(v, str) for v in values)]
    left = [place for place, name in enumerate(table) if name in ("group", *texts)]
    return "".join(f"{line}\n" for line in aligned(list(zip(*shown, strict=True)), left=left))


FORMATS = {"table": as_table, "csv": as_csv, "json": as_json}
_ENDINGS = {".csv": "csv", ".json": "json", ".txt": "table"}


def check_targets(options: argparse.Namespace) -> None:
    """Fail before the work is done, not after."""
    given = {name: Path(v) for name, v in vars(options).items() if isinstance(v, Path | str)}
    for name in {"plot", "output"} & given.keys():
        check_writable(path := given.pop(name), f"--{name}")
        if path.exists() and path.resolve() in map(Path.resolve, given.values()):
            raise InputError(f"--{name} would replace {path}, which the command reads.")
    if options.output and not (options.format or options.output.suffix.lower() in _ENDINGS):
        raise InputError(f"--output must end in .csv, .json or .txt; got {options.output}.")
    if path := options.plot:
        kinds = _plots.figure_class()().canvas.get_supported_filetypes()
        if path.suffix[1:].lower() not in kinds:
            raise InputError(f"--plot must end in a picture format, such as .png; got {path}.")


def write(table: Columns, options: argparse.Namespace) -> None:
    """Print it, or replace the file of --output by it."""
    name = options.format or (options.output and _ENDINGS[options.output.suffix.lower()]) or "table"
    if options.output:
        write_atomically(options.output, FORMATS[name](table))
        return
    if isinstance(sys.stdout, io.TextIOWrapper) and name == "csv":
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
    sys.stdout.write(FORMATS[name](table))


def save_plot(plan: OrderPlan, n_by: int, path: Path) -> None:
    """Draw each group's history, or for many groups without dates only their orders.

    Where not all groups fit, those with the largest orders are drawn.
    """
    rows_of: dict[Any, list[int]] = {}
    for row, label in enumerate(plan.table.iloc[:, :n_by].to_numpy(object)):
        rows_of.setdefault(tuple(label) or None, []).append(row)
    labels = list(rows_of) or [None]
    if len(labels) > (_MAX_HISTORIES if plan.period else _MAX_INTERVALS):
        quantities = plan.table["quantity"].fillna(0).to_numpy()
        labels.sort(key=lambda label: -quantities[rows_of[label]].sum())
    figure = _plots.figure_class()(layout="constrained")
    if plan.period or len(labels) <= _MAX_HISTORIES:
        shown = labels[:_MAX_HISTORIES]
        across = 2 if len(shown) > 3 else 1
        down = math.ceil(len(shown) / across)
        figure.set_size_inches(6.5 * across, 0.5 + 2.4 * down)
        for place, label in enumerate(shown, 1):
            plan.plot(label, figure.add_subplot(down, across, place))
    else:
        shown = labels[:_MAX_INTERVALS]
        figure.set_size_inches(7, 1.5 + 0.3 * len(shown))
        rows = plan.table[["quantity", "low", "high"]].to_numpy()[
            [rows_of[label][0] for label in shown]
        ]
        names = [printable(group_name(label))[:40] for label in shown]
        rows = np.where(np.isinf(rows), np.nan, rows)
        _plots.intervals(figure.subplots(), names, rows, "order quantity and 95% interval")
    if len(shown) < len(labels):
        figure.suptitle(f"The {len(shown)} largest orders, of {len(labels):,} groups")
    save_figure(figure, path)


def save_figure(figure: Any, path: Path) -> None:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        # A letter that the font lacks shows as a box, which speaks for itself.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        try:
            figure.savefig(picture, format=path.suffix[1:].lower(), dpi=120)
        # Without TeX, matplotlib 3.7 raises AttributeError.
        except (RuntimeError, ValueError, KeyError, OSError, AttributeError) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{path} cannot be drawn ({cause}). Try .png or .pdf.") from None
    write_atomically(path, picture.getvalue())
