"""The rounds in which series are fitted under the table's prior, and the prior is learnt from them.

Series are cut into batches by the length of the history alone, so workers never change a result.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from addinf_py._inputs import Floats, Indices
from addinf_py._ordering.models.interface import answer_each
from addinf_py._ordering.models.pooled import dispersion, levels, series
from addinf_py._ordering.models.pooled.design import Design
from addinf_py._ordering.models.pooled.effects import Pool
from addinf_py._ordering.models.pooled.likelihood import Counts
from addinf_py._ordering.models.pooled.series import Data, Fit, Prior, State, part_of
from addinf_py._ordering.options import Work
from addinf_py._resampling.progress import progress_bar

# Larger batches fall out of the processor's cache, and smaller ones spend their time in Python.
_CELLS_PER_BATCH = 2**15
# The first round starts far from the mode. Later ones only follow the prior as it moves.
_NEWTON_STEPS_BY_ROUND = (2, 1, 1, 1)


def fit(
    counts: Counts, offset: Floats, design: Design, groupings: Sequence[Indices], work: Work
) -> Fit:
    """Every series must have a known period. `groupings` has codes from 0 for each column."""
    n_series, n_steps, n_seasons = counts.sales.shape
    size = max(1, _CELLS_PER_BATCH // (n_steps * n_seasons))
    batches = [slice(start, start + size) for start in range(0, n_series, size)]
    pool = Pool(design.blocks, groupings, n_series)
    start = of_table = levels.START_VARIANCE
    prior = Prior(
        pool.first_prior(), np.tile(of_table, (n_series, 1)), dispersion.starting(n_series)
    )
    lasting = levels.first_level(counts, offset)
    counts = levels.without_jumps_within(counts, lasting)
    state = State(
        effects=prior.effects.mean,
        levels=np.stack([lasting, np.zeros_like(lasting)], axis=2),
        move_weights=levels.first_weights(lasting),
        move_variance=prior.move_variance,
        log_alpha=prior.log_alpha,
    )
    n_fits = len(batches) * (len(_NEWTON_STEPS_BY_ROUND) + 1)
    with progress_bar(n_fits, "fit", work.progress) as advance:

        def on_batches(task: Callable[..., Any], *arguments: int) -> Any:
            def given(part: slice) -> tuple[Any, ...]:
                data = Data(part_of(counts, part), offset[part], design.of_past(part))
                return data, part_of(prior, part), part_of(state, part), *arguments

            return _joined(answer_each(task, map(given, batches), 1, work, advance))

        for round_, max_steps in enumerate(_NEWTON_STEPS_BY_ROUND):
            state, moves, information, score = on_batches(series.improve, max_steps, round_ == 0)
            of_table = levels.typical_variance(start, of_table, state.move_variance, moves)
            state = state._replace(move_variance=levels.own_variance(of_table, moves))
            log_alpha = dispersion.learn(prior.log_alpha, state.log_alpha)
            prior = Prior(
                pool.learn(information, score), np.tile(of_table, (n_series, 1)), log_alpha
            )
        return on_batches(series.finish)


def _joined(parts: Sequence[Any]) -> Any:
    """Return one record from those of the batches."""
    first = parts[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)
    joined = [_joined(column) for column in zip(*parts, strict=True)]
    return tuple(joined) if type(first) is tuple else type(first)(*joined)
