"""The options of `plan_orders` that can be checked before any table is read."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from addinf_py._censoring.families import FAMILIES
from addinf_py._dates import ORDERS
from addinf_py._errors import InputError
from addinf_py._inputs import as_choice, as_integer
from addinf_py._planning.by_group import KAPLAN_MEIER
from addinf_py._text import option

POOLED = "pooled"
MODELS = (POOLED, KAPLAN_MEIER, *FAMILIES)
# Years ahead even in days: more is a slip, which would only fill the memory.
MAX_HORIZON = 1000
_SEVERAL = list | tuple | pd.Index | np.ndarray


def check_options(model: Any, date: Any, sources: Any, **dated: Any) -> str:
    """Return the model to use. `dated` holds the options that mean nothing without a date."""
    if model is None:
        model = KAPLAN_MEIER if date is None else POOLED
    model = as_choice(model_name(model) if isinstance(model, str) else model, "model", MODELS)
    given = [option(name) for name, value in dated.items() if value is not None]
    if model == POOLED:
        given.append(option("model", POOLED))
    if given and date is None:
        raise InputError(f"{given[0]} needs a column of dates. Name it with {option('date')}.")
    if sources and model == POOLED:
        raise InputError(
            "The pooled model borrows from the other groups, and takes no outside sources. Give "
            f"another model, such as {option('model', 'negative_binomial')}."
        )
    if dated["horizon"] is not None:
        as_integer(dated["horizon"], option("horizon").rstrip("="), 1, MAX_HORIZON)
    for name, choices in (("missing", ("zero", "skip")), ("date_order", ORDERS)):
        if dated[name] is not None:
            as_choice(dated[name], name, choices)
    return str(model)


def model_name(text: str) -> str:
    """Return a model's name as `MODELS` spells it."""
    name = text.lower().replace("-", "_")
    return KAPLAN_MEIER if name in ("kaplan_meier", "km") else name


def listed(columns: Any) -> list[Any]:
    """Return no column, one or several as a list."""
    if columns is None:
        return []
    return list(columns) if isinstance(columns, _SEVERAL) else [columns]


def as_seed(rng: Any) -> int:
    """Return one number, from which each group's own stream starts."""
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(2**63))
    return as_integer(rng, "rng", 0)
