"""How the first recordings spelled data in R, so that they still count as current.

A recording is tied to a digest of its case's R code. Data in that code were once written with
logicals as 0 and 1, factors as their labels, missing text as "nan", and no row names.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

_VALUES: dict[str, Any] = {}


def remember(code: str, value: Any) -> str:
    """Note what `code` stands for, and return it."""
    _VALUES[code] = value
    return code


def spellings(code: str) -> Iterator[str]:
    """A case's R code as it is, and as it was."""
    yield code
    for new in sorted((new for new in _VALUES if new in code), key=len, reverse=True):
        try:
            code = code.replace(new, _literal(_VALUES[new]))
        except (TypeError, ValueError):
            return  # Such data could not be sent at all, so no recording has them.
    yield code


def _literal(value: Any) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, pd.DataFrame):
        columns = ", ".join(f"`{k}` = {_literal(v.tolist())}" for k, v in value.items())
        return f"data.frame({columns}, check.names = FALSE)"
    array = np.asarray(value)
    if array.dtype.kind == "U":
        return f"c({', '.join(_literal(str(text)) for text in array)})"
    numbers = [
        "NA" if np.isnan(x) else f"{x:.0f}" if x.is_integer() else x.hex()
        for x in array.astype(float).ravel(order="F").tolist()
    ]
    vector = f"c({', '.join(numbers)})"
    return f"matrix({vector}, {len(array)})" if array.ndim == 2 else vector
