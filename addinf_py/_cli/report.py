"""Writing the answers: as a table, CSV, JSON or a picture."""

from __future__ import annotations

import csv
import io
import json
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from addinf_py import _plots
from addinf_py._errors import InputError
from addinf_py._planning.by_group import Answer
from addinf_py._text import aligned, printable

FIELDS = ("group", "quantity", "low", "high", "n", "n_sold_out", "status")
_MAX_PLOTTED = 60


def _record(answer: Answer) -> dict[str, Any]:
    values = {name: getattr(answer, name) for name in FIELDS}
    return {
        k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in values.items()
    }


def as_json(answers: Sequence[Answer]) -> str:
    return json.dumps([_record(answer) for answer in answers], indent=2) + "\n"


def as_csv(answers: Sequence[Answer]) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return repr(value).removesuffix(".0")
        # A spreadsheet runs such a cell as a formula, unless an apostrophe comes first.
        is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
        return f"'{value}" if is_formula else value

    text = io.StringIO()
    # The default line ending also makes the writer quote a carriage return within a name.
    csv.writer(text).writerows([FIELDS, *(map(cell, _record(a).values()) for a in answers)])
    return text.getvalue()


def _name(answer: Answer) -> str:
    return printable(answer.group or "(all)")


def as_table(answers: Sequence[Answer]) -> str:
    def number(value: float) -> str:
        if not math.isfinite(value):
            return "-"
        return f"{value:.3g}" if value < 1 else f"{value:.2f}".removesuffix(".00")

    rows = [list(FIELDS)] + [
        [
            _name(a),
            *map(number, (a.quantity, a.low, a.high, a.n, a.n_sold_out)),
            printable(a.status),
        ]
        for a in answers
    ]
    return "".join(f"{line}\n" for line in aligned(rows, left=(0, len(FIELDS) - 1)))


FORMATS = {"table": as_table, "csv": as_csv, "json": as_json}


def check_plot(path: Path) -> None:
    """Fail before the work is done, not after."""
    kinds = _plots.figure_class()().canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in kinds:
        raise InputError(f"--plot must end in a picture format, such as .png or .pdf; got {path}.")


def save_plot(answers: Sequence[Answer], path: Path) -> None:
    shown = answers[:_MAX_PLOTTED]
    figure = _plots.figure_class()(figsize=(7, 1.5 + 0.3 * len(shown)), layout="constrained")
    rows = np.array([(answer.quantity, answer.low, answer.high) for answer in shown])
    rows[np.isinf(rows)] = np.nan
    names = [_name(answer)[:40] for answer in shown]
    ax = _plots.intervals(figure.subplots(), names, rows, "order quantity and 95% interval")
    if len(shown) < len(answers):
        ax.set_title(f"The first {len(shown)} of {len(answers):,} groups")
    with warnings.catch_warnings():
        # A letter that the font lacks shows as a box, which speaks for itself.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(path, dpi=120)
