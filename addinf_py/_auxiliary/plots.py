"""The pictures of `combine` and `power`, from plain arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from addinf_py._inputs import Floats
from addinf_py._plots import _axes, _matplotlib, intervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def pulls(ax: Axes | None, names: Sequence[str], ends: Floats, pull: Floats, xlabel: str) -> Axes:
    """The two intervals in `ends`, with each source's pull as a step from one to the other."""
    rows = np.full((len(names) + 2, 3), np.nan)
    rows[[0, -1]] = ends
    ax = intervals(ax, ["data alone", *names, "combined"], rows, xlabel)
    starts = ends[0, 0] + np.cumsum(pull) - pull
    ax.barh(np.arange(len(names)) + 1, pull, left=starts, height=0.4, color="C1", label="pull")
    ax.axvline(ends[0, 0], color="grey", lw=0.8, ls=":")
    if names:
        ax.legend()
    return ax


def sensitivity(ax: Axes | None, name: str, trace: Floats, plain: Floats, ylabel: str) -> Axes:
    """`trace` has rows of (bias, estimate, low, high); `plain` is (estimate, low, high)."""
    ax = _axes(ax, f"assumed bias of {name}", ylabel)
    bias, estimate, low, high = trace[np.argsort(trace[:, 0])].T
    ax.plot(bias, estimate, color="C0", label="with the sources")
    ax.fill_between(bias, low, high, color="C0", alpha=0.2, lw=0)
    ax.axhline(plain[0], color="grey", ls="--", label="data alone")
    for limit in plain[1:]:
        ax.axhline(limit, color="grey", ls=":")
    ax.legend()
    return ax


def tipping_point(
    ax: Axes | None, name: str, trace: Floats, null: Floats, tipping: float, ylabel: str
) -> Axes:
    """`trace` has rows of (bias, estimate, low, high). `tipping` is NaN where there is none."""
    ax = _axes(ax, f"bias of {name}: its value minus the truth", ylabel)
    bias, estimate, low, high = np.where(np.isfinite(trace), trace, np.nan).T
    ax.plot(bias, estimate, color="C0", label="corrected for that bias")
    ax.fill_between(
        bias, np.fmin(low, estimate), np.fmax(high, estimate), color="C0", alpha=0.2, lw=0
    )
    ax.axhline(float(null), color="grey", ls="--", label="null value")
    if not np.isnan(tipping):
        ax.axvline(tipping, color="C3", ls=":", label=f"tipping point: {tipping:.3g}")
    ax.legend()
    return ax


def power(axes: Any, table: pd.DataFrame, alpha: float, name: str) -> Any:
    """A panel for each measure against the drift, with a line for each number of rows."""
    if axes is None:
        axes = _matplotlib("pyplot").subplots(2, 2, figsize=(8, 5.6), layout="constrained")[1]
    panels = {
        "power": ("power (dashed: without sources)", None),
        "type_i_error": ("type I error", alpha),
        "bias": ("bias of the estimate", 0),
        "mse_ratio": ("MSE relative to no sources", 1),
    }
    for ax, (column, (label, usual)) in zip(np.ravel(axes), panels.items(), strict=True):
        _axes(ax, f"drift: the bias of {name}", label)
        for n, rows in table.sort_values("drift").groupby("n"):
            (line,) = ax.plot(rows["drift"], rows[column], label=f"n = {n}")
            if usual is None:
                ax.plot(rows["drift"], rows["power_alone"], color=line.get_color(), ls="--", lw=1)
        if usual is not None:
            ax.axhline(usual, color="grey", ls=":")
    np.ravel(axes)[1].legend()
    return axes
