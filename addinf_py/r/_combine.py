"""`addinf_combine` in R: `combine` on the script's resamples, with the script's statistics."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from addinf_py import stats
from addinf_py._auxiliary.combine import combine
from addinf_py._auxiliary.source import Source
from addinf_py._errors import InputError
from addinf_py._inputs import Flags, Floats, Indices, as_finite, as_probability, show
from addinf_py._rcompat.table import AddInfTable
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import GivenDraws
from addinf_py._resampling.statistic import Batch, BatchedStatistic, Evaluated, Observed, Traits
from addinf_py.r._reading import Coefficient, Handling, Reading, Summary
from addinf_py.r._resamples import Resamples

_TARGET = "target"


class _Feed:
    """Hands `combine` the rows that R draws, and keeps the values that came with them."""

    def __init__(self, resamples: Resamples, observed: Sequence[Observed]) -> None:
        self._resamples = resamples
        self.latest: Floats = np.concatenate([found.value for found in observed])[None, :]
        """`combine` asks for the values on the data before it draws."""

    def draw(self, n_rows: int, size: int) -> Indices:
        self.latest, rows = self._resamples.batch(size // n_rows)
        return rows.ravel()


class _Replayed(BatchedStatistic):
    """A statistic in R, which tells `combine` of itself what its built-in twin would."""

    def __init__(self, feed: _Feed, span: slice, handling: Handling, observed: Observed) -> None:
        self._feed, self._span, self._handling, self._observed = feed, span, handling, observed
        self.twin: BatchedStatistic | None = None

    def __repr__(self) -> str:
        return self._handling.label

    def _evaluate(self, batch: Batch) -> Evaluated:
        assert len(batch.rows) == len(self._feed.latest)
        return Evaluated(self._feed.latest[:, self._span])

    def _labels(self, data: Data) -> pd.Index | None:
        labels = self._observed.labels
        return None if labels is None else pd.Index(labels)

    def _traits(self, data: Data) -> Traits:
        return Traits() if self.twin is None else self.twin._traits(data)  # noqa: SLF001

    def _rows_used(self, data: Data) -> Flags:
        if self._handling.reading is None:
            return super()._rows_used(data)
        used = np.zeros(data.n_rows, bool)
        for step in self._handling.reading.steps:
            if isinstance(step, Summary):
                used |= ~np.isnan(step.column.arrays["values"])
            elif isinstance(step, Coefficient):
                used[step.model.arrays["rows"] - 1] = True
        return used


def combined(
    resamples: Resamples,
    handlings: Sequence[Handling],
    observed: Sequence[Observed],
    table: AddInfTable,
    *,
    n_rows: int,
    nboots: int,
    level: float,
    null: Any,
) -> dict[str, Floats]:
    """The columns of the data frame that R returns."""
    level, null = as_probability(level, "level"), as_finite(null, "null")
    if null.size not in (1, observed[0].value.size):
        raise InputError(f"null must be one number, or one per value of theta.f; got {show(null)}.")
    feed = _Feed(resamples, observed)
    ends = np.cumsum([0, *(found.value.size for found in observed)]).tolist()
    target, *of_sources = (
        _Replayed(feed, slice(*ends[place : place + 2]), handlings[place], found)
        for place, found in enumerate(observed)
    )
    target.twin, column = _twin(handlings[0].reading)
    result = combine(
        {_TARGET: np.zeros(n_rows) if column is None else column},
        target,
        _sources(of_sources, table),
        n_resamples=nboots,
        rng=GivenDraws(feed.draw),  # type: ignore[arg-type]
        progress=False,
    )
    low, high = result.confidence_interval(level)
    return {
        "estimate": result.estimate,
        "std.error": result.std_error,
        "conf.low": low,
        "conf.high": high,
        "p.value": result.p_value(null.item() if null.size == 1 else null.ravel()),
    }


def _sources(statistics: Sequence[_Replayed], table: AddInfTable) -> list[Source]:
    # As in MVAR, a source is trusted unless the table says otherwise.
    biased = table.biased() if "Biases" in table.columns else np.zeros(table.means.size, bool)
    ends = np.cumsum([0, *table.sizes]).tolist()
    spans = [slice(*ends[place : place + 2]) for place in range(len(statistics))]
    return [
        Source(statistic, table.means[at], variance=table.variance[at, at], biased=biased[at])
        for statistic, at in zip(statistics, spans, strict=True)
    ]


def _twin(reading: Reading | None) -> tuple[BatchedStatistic | None, Floats | None]:
    """The built-in that the target is, and its column. A quantile has an interval of its own."""
    nodes = () if reading is None else reading.values
    summaries = [node for node in nodes if isinstance(node, Summary)]
    if len(summaries) < len(nodes) or len({(s.function, s.column) for s in summaries}) != 1:
        return None, None
    function, column = summaries[0].function, summaries[0].column.arrays["values"]
    if function == "quantile":
        return stats.Quantile(_TARGET, [s.p for s in summaries], missing="drop"), column
    kind = {"mean": stats.Mean, "sd": stats.Std, "median": stats.Median}.get(function)
    if kind is None or len(summaries) > 1:
        return None, None
    return kind(_TARGET, missing="drop"), column
