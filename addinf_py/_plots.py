"""Drawing, from plain arrays. Matplotlib is imported only when a plot is asked for."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from addinf_py._inputs import Flags, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# An order's upper limit may stretch the picture this far; more would flatten the sales.
_MAX_STRETCH = 1.7
# Leaves room for the legend above the highest point.
_HEADROOM = 1.15


def _matplotlib(module: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError:
        raise ImportError("Plots need Matplotlib: pip install matplotlib") from None


def figure_class() -> Any:
    """For a picture that goes straight to a file, which needs no display."""
    return _matplotlib("figure").Figure


def _axes(ax: Axes | None, xlabel: str, ylabel: str, height: float = 4.2) -> Axes:
    if ax is None:
        ax = _matplotlib("pyplot").subplots(figsize=(6.8, height), layout="constrained")[1]
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    return ax


def curve(
    ax: Axes | None,
    name: str,
    values: Floats,
    cdf: Floats,
    is_censored: Flags,
    band: tuple[Floats, Floats, float],
) -> Axes:
    """`cdf` starts with its level before the first value; `band` is (low, high, level)."""
    ax = _axes(ax, "value", "cumulative probability")
    (line,) = ax.step(np.r_[values[0], values], cdf, where="post", label=name)
    color, label = line.get_color(), f"{100 * band[2]:g}% pointwise limits"
    # Each stretch has both its ends, so that missing limits after it do not hide it.
    low, high = np.repeat(band[:2], 2, axis=1)[:, :-1]
    ax.fill_between(np.repeat(values, 2)[1:], low, high, color=color, alpha=0.2, lw=0, label=label)
    if is_censored.any():
        ax.plot(values[is_censored], cdf[1:][is_censored], "|", color=color, ms=9, label="censored")
    ax.set_ylim(-0.02, 1.02)
    ax.legend(loc="lower right")
    return ax


def add_fit(ax: Axes, values: Floats, cdf: Floats, label: str, *, steps: bool) -> Axes:
    """A fitted CDF, over the curve that `ax` shows."""
    ax.plot(values, cdf, drawstyle="steps-post" if steps else "default", label=label)
    ax.legend(loc="lower right")
    return ax


def profit(
    ax: Axes | None, quantities: Floats, profits: Floats, best: tuple[float, float], ylabel: str
) -> Axes:
    """Profit against quantity, with a mark at `best`, which is (quantity, profit)."""
    ax = _axes(ax, "order quantity", ylabel)
    ax.plot(quantities, profits)
    ax.plot(*best, "o", label=f"best order: {best[0]:.6g}")
    ax.legend()
    return ax


def intervals(ax: Axes | None, names: Sequence[str], rows: Floats, xlabel: str) -> Axes:
    """A line per name, from rows of (point, low, high). An arrow marks a missing upper end."""
    ax = _axes(ax, xlabel, "", height=1.4 + 0.3 * len(names))
    point, low, high = rows.T
    places = np.arange(len(names))
    start, end = np.fmin(low, point), np.fmax(high, np.fmax(point, low))
    ax.hlines(places, start, end, color="C0")
    ax.plot(point, places, "o", color="C0")
    is_open = np.isnan(high) & ~np.isnan(end)
    if is_open.any():
        arrow = _matplotlib("markers").CARETRIGHT
        ax.plot(end[is_open], places[is_open], marker=arrow, ls="", color="C1", label="or more")
        ax.legend()
    ax.set_yticks(places, names, parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    return ax


def sales_history(
    ax: Axes | None, times: Any, sales: Floats, sold_out: Any, period: str | None
) -> Axes:
    """`times` are dates if there is a `period`, and otherwise numbers."""
    ax = _axes(ax, "" if period else "period", f"units per {period or 'period'}", height=3.4)
    ax.plot(times, sales, ".-", color="C0", lw=0.8, ms=3, label="sales")
    if sold_out.any():
        # An empty shelf's mark lies on the axis, which would hide it.
        marks: dict[str, Any] = {"color": "C3", "ms": 4, "clip_on": False, "zorder": 3}
        ax.plot(times[sold_out], sales[sold_out], "^", label="sold out", **marks)
    if period:
        dates = _matplotlib("dates")
        ax.xaxis.set_major_locator(dates.AutoDateLocator(minticks=3, maxticks=6))
        ax.xaxis.set_major_formatter(dates.DateFormatter("%Y-%m-%d"))
    return ax


def add_orders(ax: Axes, times: Any, rows: Floats, title: str) -> Axes:
    """From rows of (order, low, high). Limits far above the picture are cut off."""
    order, low, high = np.where(np.isinf(rows), np.nan, rows).T
    ax.plot(times, order, "o", color="C1", ms=4, clip_on=False, label="order, with 95% limits")
    top = ax.get_ylim()[1]
    ax.vlines(times, np.fmin(low, order), np.where(np.isnan(high), 2 * top, high), color="C1", lw=1)
    ax.set_ylim(0, _HEADROOM * np.fmax.reduce([top, *high[high < _MAX_STRETCH * top]]))
    ax.set_title(title, parse_math=False)
    ax.legend(loc="upper left", ncols=3, fontsize="small", frameon=False)
    return ax
