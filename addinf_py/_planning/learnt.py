"""The effects that the pooled model learnt, as the plan shows them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from addinf_py._planning.names import group_headers
from addinf_py._planning.pooled.orders import PooledFit
from addinf_py._text import printable


def effects_table(keys: pd.DataFrame, fit: PooledFit | None) -> pd.DataFrame:
    """Return a row per group and effect: the `by` columns, `effect` and `change`."""
    effects = fit.effects if fit else {}
    fitted = fit.forecast.groups if fit and fit.forecast else np.empty(0, np.intp)
    own = {
        "effect": np.tile(np.array(list(effects), object), fitted.size),
        "change": np.array(list(effects.values()), float).T.ravel(),
    }
    named = keys.iloc[fitted.repeat(len(effects))].reset_index(drop=True)
    named = named.rename(columns=dict(zip(named, group_headers(list(named), own), strict=True)))
    return pd.concat([named, pd.DataFrame(own)], axis=1)


def effect_lines(effects: pd.DataFrame) -> list[str]:
    """Return a line for each effect of the table, with its median over the groups."""
    lines = []
    for name, changes in effects.groupby("effect", sort=False)["change"]:
        low, median, high = (f"{change:+.0%}" for change in changes.quantile([0.1, 0.5, 0.9]))
        spread = "" if low == high else f" (most groups from {low} to {high})"
        lines.append(f"{printable(str(name))}: {median}{spread}")
    return lines
