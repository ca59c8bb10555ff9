"""The arguments of `addinf_combine` and `addinf_power`, as those of `combine` and `power`.

A statistic becomes a built-in wherever there is one that gives R's values, so that R gets the
answer that Python gives.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._auxiliary.labels import places_or_positions
from addinf_py._auxiliary.source import Source
from addinf_py._errors import InputError, NotIdentifiedError, collected_warnings, warn
from addinf_py._inputs import Floats, Indices, as_vector
from addinf_py._rcompat.table import AddInfTable
from addinf_py._resampling.data import Data
from addinf_py._resampling.rstream import RStream
from addinf_py._resampling.statistic import Batch, Statistic
from addinf_py.r._answering.built_ins import Columns
from addinf_py.r._answering.in_r import AGREEMENT, ROW, InR
from addinf_py.r._fast.reading import Apply, Handling, Summary, handling_of
from addinf_py.r._link.wire import Link, quietly_missing, with_na
from addinf_py.r._porting.calls import translated_built_in
from addinf_py.r._porting.data import CallData

# Resamples on which a statistic in Python is compared with R's. They are not the call's own.
_N_TRIALS = 7


@dataclass(frozen=True)
class Study:
    data: pd.DataFrame
    target: Any
    sources: list[Source]
    places_in_means: list[int]
    """For each number that the sources' functions give, its place among all the table's Means."""
    design: dict[str, Any]
    """The arguments `strata` and `cluster`."""
    rng: RStream
    in_r: list[InR]
    """Those of the statistics that are no built-ins."""
    labels: dict[str, str]
    """The script's word for each statistic, by Python's."""

    @classmethod
    def of(cls, link: Link, request: dict[str, Any], table: AddInfTable | None) -> Study:
        """`request["described"]` is from `described_study` in R."""
        described, n_rows = request["described"], int(request["n_rows"][0])
        as_told = CallData.told({**described["table"], "needs_rows": [False]}, n_rows)
        columns = Columns(as_told.as_frame(n_rows))
        trials = np.random.default_rng(0).integers(n_rows, size=(_N_TRIALS, n_rows))
        statistics = []
        for place, (label, told) in enumerate(
            zip(request["labels"], request["readings"], strict=True)
        ):
            handling = handling_of(label, told)
            observed = quietly_missing(with_na(request["observed"][place])).ravel(order="F")
            if place == 0 and "ratio" in request and request["ratio"][0]:
                _warn_if_ratio(handling)
            in_r = InR(link, place, handling, observed)
            built_in = _built_in(handling, as_told, columns)
            if built_in is None or not _agrees(built_in, columns.frame, observed, in_r, trials):
                if not np.isfinite(observed).all():
                    raise InputError(
                        f"{label} gives NA or an infinite value on the data. Look for missing "
                        "values, which na.rm = TRUE leaves out, and for a group without events."
                    )
                in_r.use_fast_path(trials)
                columns.frame[ROW], built_in = np.arange(n_rows), None
            statistics.append(in_r if built_in is None else built_in)
        sources, places = ([], []) if table is None else _sources(statistics[1:], table, request)
        return cls(
            data=columns.frame,
            target=statistics[0],
            sources=sources,
            places_in_means=places,
            design={name: _labels(described[name]) for name in ("strata", "cluster")},
            rng=RStream.from_random_seed(described["stream"]),
            in_r=[each for each in statistics if isinstance(each, InR)],
            labels=_in_the_script(statistics, request["labels"]),
        )


def _warn_if_ratio(target: Handling) -> None:
    """R takes exp() of the result, and that of a ratio would still look like a ratio."""
    for value in target.reading.values if target.reading else ():
        match value:
            case Apply("exp") | Apply("/", (Summary("mean"), Summary("mean"))):
                warn(
                    f"ratio = TRUE needs the logarithm of a ratio, but {target.label} seems to "
                    "return the ratio itself. The result is then exp() of your ratio. Return the "
                    "logarithm instead.",
                    casts_doubt=True,
                )
                return


def _in_the_script(statistics: list[Any], labels: list[str]) -> dict[str, str]:
    """A source may have the target's own statistic, and a contrast may hold a source's."""
    words = dict(zip(map(repr, reversed(statistics)), reversed(labels), strict=True))
    return dict(sorted(words.items(), key=lambda pair: -len(pair[0])))


def _labels(given: list[str] | None) -> Any:
    return None if given is None else np.array(given, object)


def _built_in(handling: Handling, data: CallData, columns: Columns) -> Any:
    if handling.reading is None:
        return None
    values = handling.reading.values
    try:
        return columns.built_in(values) or translated_built_in(values, data, columns.frame)
    except Exception:  # R can evaluate any statistic, so no fault here need stop the call.
        return None


def _agrees(built_in: Any, frame: pd.DataFrame, observed: Floats, in_r: InR, rows: Indices) -> bool:
    """On the data and on most resamples. R may give any number where a model has no fit."""
    statistic, data = Statistic.checked(built_in, "statistic"), Data(frame)
    with collected_warnings(), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            on_data = statistic.observe(data).value.ravel()
            ours = statistic.evaluate(Batch(data, rows), on_data.size, np.arange(len(rows))).values
        except NotIdentifiedError:
            return True  # `combine` says why, or does without, as for an arm that has no event.
        except Exception:
            return False
    if on_data.shape != observed.shape:
        return False
    theirs = quietly_missing(in_r.probe(rows))
    are_known = np.isfinite(ours + theirs).all(axis=1)
    ours, theirs = np.vstack([on_data, ours[are_known]]), np.vstack([observed, theirs[are_known]])
    margin = AGREEMENT * (np.abs(theirs) + np.median(np.abs(theirs - observed), axis=0))
    are_same = (np.abs(ours - theirs) <= margin).all(axis=1)
    return bool(are_same[0] and are_same.mean() > 0.5)


def _sources(
    statistics: list[Any], table: AddInfTable, request: dict[str, Any]
) -> tuple[list[Source], list[int]]:
    """Numbers with names are paired with their function's by those, which MVAR does not do."""
    described = request["described"]
    # As in MVAR, a source is trusted unless the table says otherwise.
    biased = table.biased() if "Biases" in table.columns else np.zeros(table.means.size, bool)
    ends = pairwise(np.cumsum([0, *table.sizes]).tolist())
    sources, places = [], []
    for k, (statistic, (start, end)) in enumerate(zip(statistics, ends, strict=True)):
        names = [[name] for name in described["values"][k + 1] or ()]
        means, variance = (
            start
            + _in_order(described[column][k], names, f"Add.Inf${column}[[{k + 1}]]", end - start)
            for column in ("Means", "Vars")
        )
        # Variances that have no names of their own are in the order of the means.
        variance = variance if described["Vars"][k] else means
        sources.append(
            Source(
                statistic,
                table.means[means],
                variance=table.variance[np.ix_(variance, variance)],
                biased=biased[means],
                max_bias=_max_bias(described["max_bias"], k, means - start),
                name=described["source_names"][k],
            )
        )
        places += means.tolist()
    return sources, places


def _max_bias(column: list[Any] | None, k: int, order: Indices) -> Any:
    """0 stands for a source that has no such bias."""
    if column is None:
        return None
    bounds = as_vector(with_na(column[k]), f"Add.Inf$Max.Bias[[{k + 1}]]")
    if not bounds.any():
        return None
    if bounds.size == 1:
        return bounds.item()
    return bounds[order] if bounds.size == order.size else bounds


def _in_order(labels: list[str] | None, names: list[list[str]], what: str, size: int) -> Indices:
    places = places_or_positions(None if labels is None else pd.Index(labels), names, what)
    return np.arange(size) if places is None else places
