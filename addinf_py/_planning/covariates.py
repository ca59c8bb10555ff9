"""Covariates of the past and the coming periods, on a scale that does not depend on their units."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats
from addinf_py._planning.history import History
from addinf_py._planning.rows import ROUNDING_ERROR
from addinf_py._text import option

# With this standard deviation, a number's effect is of the size of a flag's (Gelman 2008,
# Statistics in Medicine 27, 2865-2873).
_SCALED_SPREAD = 0.5
# A straight line is trusted beyond the values that it was fitted to by this share of their range.
_REACH = 0.5
# Spreads count as proportional to the groups' means if that explains this share of their variance.
_EXPLAINED_BY_MEAN = 0.5
# A group whose own values hardly varied is judged by how far this share of the groups varied.
_TYPICAL_RANGE = 0.75
_REPORTED_RISE = 0.1


class Covariate(NamedTuple):
    """Its values are scaled, and are 0 at each group's usual one."""

    name: str
    past: Floats
    """For each entry of the history."""
    is_guessed: Flags
    """Whether each of them had no value, and took the usual."""
    coming: Floats
    """By group and coming period. A missing value is the usual, and a far one is held in reach."""
    as_given: Floats
    """The coming values in the caller's units, with NaN for the missing."""
    is_far: Flags
    """Whether each of them lies far outside the history."""
    label: str
    reported_step: float
    """The change in the scaled value that `label` speaks of."""


def scaled_covariate(name: Any, past: Floats, coming: Floats, history: History) -> Covariate:
    """`past` is NaN for a period that has no row, and `coming` where no value was given."""
    as_given, n_unknown = coming, int(np.isnan(past).sum())
    summary = _summary(past, history)
    varies = summary["max"] - summary["min"] > ROUNDING_ERROR * summary["max"].abs()
    if not varies.any():
        raise InputError(
            f"The covariate {name!r} never varied within a group, so its effect cannot be learnt. "
            "Leave it out, or give a longer history."
        )
    if n_unknown:
        warn(
            f"{n_unknown:,} period(s) without a row take their group's usual value of {name!r}. "
            f"Rows for them in {option('future')} would give the true one."
        )
    least, most = summary["min"].min(), summary["max"].max()
    if np.isin(past[~np.isnan(past)], (least, most)).all():
        scale, step = most - least, most - least
        label = str(name) if (least, most) == (0, 1) else f"{name}, {most:g} against {least:g}"
    elif least > 0 and _is_proportional(summary[varies]):
        # Such as the prices of cheap and of dear items, on which a tenth off means the same.
        past, coming = np.log(past), np.log(np.maximum(coming, np.finfo(float).tiny))
        summary = _summary(past, history)
        scale, step = summary["std"][varies].median() / _SCALED_SPREAD, np.log1p(_REPORTED_RISE)
        label = f"{name}, for {_REPORTED_RISE:.0%} more"
    else:
        scale = summary["std"][varies].median() / _SCALED_SPREAD
        step = 10 ** np.floor(np.log10(scale))
        label = f"{name}, for {step:g} more"

    usual, low, high = (summary[[column]].to_numpy() for column in ("median", "min", "max"))
    width = high - low
    typical_width = np.quantile(width[varies.to_numpy()], _TYPICAL_RANGE)
    reach = _REACH * np.maximum(width, typical_width) + np.maximum(typical_width - width, 0)
    # No group has seen an effect beyond the table's values, whatever its own were.
    lowest, highest = np.nanmin(low), np.nanmax(high)
    table_reach = _REACH * (highest - lowest)
    held = np.clip(
        coming,
        np.maximum(low - reach, lowest - table_reach),
        np.minimum(high + reach, highest + table_reach),
    )
    return Covariate(
        name=str(name),
        past=np.nan_to_num((past - usual[history.group, 0]) / scale),
        is_guessed=np.isnan(past),
        coming=np.nan_to_num((held - usual) / scale),
        as_given=as_given,
        is_far=(held < coming) | (held > coming),
        label=label,
        reported_step=float(step / scale),
    )


def _summary(values: Floats, history: History) -> pd.DataFrame:
    by_group = pd.Series(values).groupby(history.group)
    return by_group.agg(["min", "max", "median", "mean", "std"]).reindex(range(history.n_groups))


def _is_proportional(summary: pd.DataFrame) -> bool:
    spread, mean = np.log(summary[["std", "mean"]].to_numpy().T)
    return bool(np.var(spread - mean) < (1 - _EXPLAINED_BY_MEAN) * np.var(spread) - ROUNDING_ERROR)
