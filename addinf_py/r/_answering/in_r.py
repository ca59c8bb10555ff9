"""A script's function that is no built-in, as a statistic for `combine` and `power`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from addinf_py._errors import warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch, BatchedStatistic, Evaluated, Traits
from addinf_py.r._fast.program import Program
from addinf_py.r._fast.reading import Apply, Coefficient, Column, Handling, Node, Summary, rows_of
from addinf_py.r._link.wire import Link

# The column that says which of R's rows a row is, in whatever table is made from the data.
ROW = ".row"
# The fast path must give R's value to this share of it, on the resamples on which both are asked.
AGREEMENT = 1e-6
# The bulk of the values lies within this many median distances of the middle, and a wild value
# beyond this many of the bulk's standard deviations. A separated log odds ratio is some 30 away.
_WILD = 10
# Wild values are named once they make the standard error a tenth larger.
_HARMLESS_GROWTH = 1.1


class InR(BatchedStatistic):
    """On the fast path where that is sure of a resample, and else evaluated by R."""

    def __init__(self, link: Link, place: int, handling: Handling, observed: Floats) -> None:
        self._link, self._place, self._handling, self._observed = link, place, handling, observed
        self._program: Program | None = None
        self._values: list[Floats] = []
        self._n_rows = 0

    def __repr__(self) -> str:
        return self._handling.label

    def __eq__(self, other: object) -> bool:
        """With no event in the data, nothing else shows that a source is the target's share."""
        if self._handling.reading is None or not isinstance(other, InR):
            return self is other
        return self._handling.reading == other._handling.reading

    def __hash__(self) -> int:
        return self._observed.size

    def probe(self, rows: Indices) -> Floats:
        """R's values, unseen by the script; NaN where R has anything to say."""
        return self._link.ask(task="probe", statistic=self._place + 1, rows=rows.T + 1).T

    def use_fast_path(self, rows: Indices) -> None:
        """If it gives R's values on these resamples of the data."""
        self._n_rows = rows.shape[1]
        if self._handling.reading is None or self._handling.reason is not None:
            return
        values, is_sure = self._on_fast_path(rows, is_first=True)
        if not np.allclose(values[is_sure], self.probe(rows)[is_sure], AGREEMENT, 0):
            self._program = None

    def warn_if_wild(self) -> None:
        """Where a model has no fit on a resample, R gives some large number, often in silence."""
        if not self._values:
            return
        values = np.concatenate(self._values)
        for column in values[np.isfinite(values).all(axis=1)].T:
            if (is_wild := are_wild(column)).any():
                warn(
                    f"{self!r} gives wild values, such as {column[is_wild][0]:.3g}, on "
                    f"{is_wild.sum():,} of {column.size:,} resamples. They raise its standard "
                    f"error from {column[~is_wild].std():.3g} to {column.std():.3g}, so do not "
                    "rely on the result. The usual cause is a model that is fitted to a resample "
                    "in which one group has no events. To avoid that, return the coefficient "
                    "unchanged from a plain call of glm or coxph. Give ratio = TRUE to see it as "
                    "an odds or hazard ratio.",
                    casts_doubt=True,
                )
                return

    def _evaluate(self, batch: Batch) -> Evaluated:
        rows = batch.values(ROW).astype(np.intp)
        if np.array_equal(rows, [np.arange(self._n_rows)]):
            return Evaluated(self._observed[None])
        values, is_sure = self._on_fast_path(rows)
        if not is_sure.all():
            order = {"statistic": self._place + 1, "rows": rows[~is_sure].T + 1}
            values[~is_sure] = self._link.ask(task="evaluate on rows", **order).T
        self._values.append(values)
        return Evaluated(values)

    def _on_fast_path(self, rows: Indices, *, is_first: bool = False) -> tuple[Floats, Flags]:
        # After Ctrl-C in R, nobody is waiting for the rest.
        self._link.check_open()
        try:
            with np.errstate(all="ignore"):
                if is_first and self._handling.reading is not None:
                    self._program = Program(self._handling.reading, self._observed)
                if self._program is not None:
                    return self._program.run(Batch(Data(np.empty(self._n_rows)), rows))
        except Exception:  # R can evaluate any statistic, so no fault here need stop the call.
            self._program = None
        return np.zeros((len(rows), self._observed.size)), np.zeros(len(rows), bool)

    def _traits(self, data: Data) -> Traits:
        nodes = self._nodes()
        columns = [
            node.column.arrays["values"]
            for node in nodes
            if isinstance(node, Summary) and node.function == "mean"
            if isinstance(node.column, Column)
        ]
        is_share = len(columns) == self._observed.size and all(
            np.array_equal(np.isnan(values), np.isnan(columns[0]))
            and np.isin(values[~np.isnan(values)], (0, 1)).all()
            for values in columns
        )
        is_logarithm = bool(nodes) and all(
            isinstance(node, Coefficient) and node.model.function != "lm" for node in nodes
        )
        return Traits(is_share=is_share, is_logarithm=is_logarithm)

    def _rows_used(self, data: Data) -> Flags:
        used = np.zeros(self._n_rows, bool)
        for leaf in _leaves(self._nodes()):
            if isinstance(leaf, Coefficient):
                used[leaf.model.arrays["rows"] - 1] = True
            else:
                # A column that depends on other rows, as a prediction does, may depend on any.
                used |= rows_of(leaf.column) if isinstance(leaf.column, Column) else True
        return (used if used.any() else ~used)[data.column(ROW).astype(np.intp)]

    def _nodes(self) -> tuple[Node, ...]:
        return () if self._handling.reading is None else self._handling.reading.values


def are_wild(values: Floats) -> Flags:
    """Those far from the rest, if they matter to the spread."""
    distances = np.abs(values - np.median(values))
    if not distances.any():
        return distances > 0
    # Without those of 0, a median or a rare share that takes only a few values is not wild.
    step = np.median(distances[distances > 0])
    is_far = distances > _WILD * max(step, values[distances <= _WILD * step].std())
    return is_far & (values.std() > _HARMLESS_GROWTH * values[~is_far].std() > 0)


def _leaves(nodes: Any) -> Iterator[Summary | Coefficient]:
    waiting, seen = list(nodes), set()
    while waiting:
        if id(node := waiting.pop()) not in seen:
            seen.add(id(node))
            if isinstance(node, Apply):
                waiting += node.arguments
            elif isinstance(node, Summary | Coefficient):
                yield node
