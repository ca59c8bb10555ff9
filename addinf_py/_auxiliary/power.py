"""`power` and `sample_size`: planning a study that will use outside information."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from addinf_py._auxiliary.diagnostics import diagnose
from addinf_py._auxiliary.inference import ALTERNATIVES
from addinf_py._auxiliary.pilot import Pilot
from addinf_py._auxiliary.planned import PlannedStudy
from addinf_py._auxiliary.power_result import Power, SampleSize, chance_of
from addinf_py._auxiliary.problem import Problem, set_up
from addinf_py._auxiliary.source import Source
from addinf_py._errors import InputError, NotIdentifiedError, warn
from addinf_py._inputs import as_choice, as_number, as_probability, as_switch, as_vector, show
from addinf_py._resampling.data import Data

# More rows than any study has.
_MOST_ROWS = 10**9
# Between odds or hazards that differ by half, a model's variance can move the power by 0.05.
_FAR_ON_THE_LOG_SCALE = np.log(1.5)
_DEFAULT_ALPHA = 0.025


def power(
    pilot: Any,
    statistic: Callable[[Any], Any],
    sources: Source | Iterable[Source] = (),
    *,
    effect: float,
    n: Any,
    drift: Any = 0,
    alpha: float | None = None,
    alternative: str = "greater",
    conditional: bool = False,
    null: float | None = None,
    source: int | str | None = None,
    **options: Any,
) -> Power:
    """Compute the power and the type I error of a study that will be analysed with `combine`.

    Parameters
    ----------
    pilot
        A table that looks like the study's data, real or made up. It supplies the variances, the
        correlations, and the share of the rows in each arm and stratum. A large pilot gives these
        more exactly. For an odds or hazard ratio, the pilot should show about the planned effect.
    statistic, sources
        As for `combine`. The statistic must give one number.
    effect : float
        The effect to detect: the true value of the statistic minus the null value. For a ratio,
        give its logarithm.
    n : int or list
        The number of rows in the whole study, in all arms together. With clusters, the number of
        clusters grows with `n`, and their size stays as in the pilot.
    drift : float or list
        The bias of a source, in its own units: what it reports on average, minus the true value.
    alpha : float, optional
        The significance level, 0.025 by default. With "two-sided", it is for both sides together,
        so give 0.05 for the usual two-sided test.
    alternative : {"greater", "less", "two-sided"}
        The direction of the test.
    conditional : bool
        False averages over the values that the sources might have reported. True holds each source
        at the value that it did report, as regulators often ask. `drift` is then that value minus
        the true value.
    null : float, optional
        The value under the null hypothesis. It matters only for proportions, whose variance depends
        on it. For a contrast of two proportions the default is 0. A single proportion without
        `null` keeps the variance that it has in the pilot.
    source : str or int, optional
        The name or position of the source that drifts, if there are several.
    **options
        `strata`, `cluster`, `block_length`, `shrink`, `penalty`, `eig_cutoff`, `n_resamples`,
        `n_jobs`, `progress` and `rng`, as for `combine`. The seed is 0 by default.

    Returns
    -------
    Power
        Its `table` has a row for each `n` and `drift`, and its `plot()` draws them.

    Examples
    --------
    >>> import addinf_py as ai
    >>> pilot = {"arm": [0] * 100 + [1] * 100, "y": ([1] * 25 + [0] * 75) * 2}
    >>> difference = ai.stats.Contrast(ai.stats.Mean("y"), by="arm")
    >>> past = ai.Source(ai.stats.Mean("y", subset="arm == 0"), 0.25, n=500)
    >>> ai.power(pilot, difference, [past], effect=0.2, n=100).table.round(2).iloc[:, :5]
         n  drift  power  type_i_error  power_alone
    0  100    0.0   0.83          0.02         0.56
    """
    alpha = _alpha_or_default(alpha, alternative)
    effect, sizes, drifts = (
        as_number(effect, "effect"),
        as_vector(n, "n"),
        as_vector(drift, "drift"),
    )
    if (sizes % 1).any() or (sizes < 2).any():
        raise InputError(f"n must be whole numbers of at least 2; got {show(n)}.")
    design = _pilot(
        pilot,
        statistic,
        sources,
        drifts.any(),
        alpha,
        alternative,
        conditional,
        null,
        source,
        options,
    )
    result = Power(design, effect, alternative, sizes.astype(int).tolist(), drifts.tolist())
    _warn_if_too_few(design, sizes.tolist(), effect)
    _warn_if_pilot_is_elsewhere(design, effect, null)
    _warn_if_drift_is_known(design, drifts.tolist(), null)
    return result


def sample_size(
    pilot: Any,
    statistic: Callable[[Any], Any],
    sources: Source | Iterable[Source] = (),
    *,
    effect: float,
    power: float = 0.8,
    drift: float = 0,
    alpha: float | None = None,
    alternative: str = "greater",
    conditional: bool = False,
    null: float | None = None,
    source: int | str | None = None,
    **options: Any,
) -> SampleSize:
    """Find how many rows a study needs to reach a given power, with and without the sources.

    Parameters
    ----------
    power : float
        The chance of a significant result that the study should have.
    drift : float
        The bias of a source to plan for. Give one number.
    pilot, statistic, sources, effect, alpha, alternative, conditional, null, source, **options
        As for the function `power`.

    Returns
    -------
    SampleSize
        Its `n` is the size with the sources, and `n_alone` the size without them. Its `table` has
        the power and the type I error of both.

    Examples
    --------
    >>> import addinf_py as ai
    >>> pilot = {"y": [-1.0, 1.0] * 500}
    >>> ai.sample_size(pilot, ai.stats.Mean("y"), effect=0.5).n  # as R's power.t.test gives
    34
    """
    effect, wanted = as_number(effect, "effect"), as_probability(power, "power")
    alpha, drift = _alpha_or_default(alpha, alternative), as_number(drift, "drift")
    design = _pilot(
        pilot,
        statistic,
        sources,
        bool(drift),
        alpha,
        alternative,
        conditional,
        null,
        source,
        options,
    )
    if wanted <= alpha:
        raise InputError(f"power must be above alpha={alpha:g}; got {wanted:g}.")

    def smallest(has_sources: bool) -> int:
        def reaches(n: int) -> bool:
            try:
                outcome = PlannedStudy(design, n, effect, drift, has_sources).outcome()
            except NotIdentifiedError:
                return False
            return chance_of(outcome, alternative) >= wanted

        too_few, enough = 1, 2
        while not reaches(enough):
            too_few, enough = enough, 2 * enough
            if enough > _MOST_ROWS:
                raise InputError(
                    f"No n reaches power={wanted:g} with effect={effect:g} and alternative="
                    f"{alternative!r}. The effect must be above 0 for 'greater' and below 0 for "
                    "'less', and any drift must be too small to cancel it."
                )
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            too_few, enough = (too_few, middle) if reaches(middle) else (middle, enough)
        return enough

    sizes = [smallest(has_sources) for has_sources in (True, False)]
    _warn_if_too_few(design, sizes, effect)
    _warn_if_pilot_is_elsewhere(design, effect, null)
    _warn_if_drift_is_known(design, [drift], null)
    return SampleSize(design, effect, alternative, drift, *sizes)


def _alpha_or_default(alpha: float | None, alternative: str) -> float:
    if alpha is not None:
        return alpha
    if as_choice(alternative, "alternative", ALTERNATIVES) == "two-sided":
        warn(
            f"The default alpha={_DEFAULT_ALPHA:g} is for both sides together. For the usual "
            "two-sided test at 5%, give alpha=0.05."
        )
    return _DEFAULT_ALPHA


def _pilot(
    table: Any,
    statistic: Any,
    sources: Any,
    has_drift: Any,
    alpha: Any,
    alternative: Any,
    conditional: Any,
    null: Any,
    source: Any,
    options: dict[str, Any],
) -> Pilot:
    is_two_sided = as_choice(alternative, "alternative", ALTERNATIVES) == "two-sided"
    tail = as_probability(alpha, "alpha") / (2 if is_two_sided else 1)
    if tail >= 0.5:
        raise InputError(f"alpha must be below 0.5 for one side, such as 0.025; got {alpha:g}.")
    defaults: dict[str, Any] = {
        "n_resamples": 2000,
        "shrink": True,
        "penalty": "shared",
        "eig_cutoff": 1.0,
    }
    defaults |= {"rng": 0, "n_jobs": 1, "progress": None}
    defaults |= dict.fromkeys(("strata", "cluster", "block_length"))
    if unknown := set(options) - set(defaults):
        raise InputError(
            f"There is no argument {min(unknown)!r}; the options are {list(defaults)}."
        )
    data = Data(table, "pilot")
    problem = set_up(data, statistic, sources, is_for_planning=True, **(defaults | options))
    _check(problem)
    diagnose(problem.evidence, problem.reports, data)

    shares, names = problem.evidence.bootstrapped.shares, problem.components.names
    null = None if null is None else as_number(null, "null")
    if np.isnan(shares.pooled).any():
        null = None
    elif null is None and shares.n_arms > 1:
        null = 0.0
    if source is None and has_drift and len(names) > 1:
        raise InputError(f"Say which source drifts: source= one of {names}.")
    place = None
    if source is not None or len(names) == 1:
        place = problem.components.place_of(0 if source is None else source)
    return Pilot(problem, null, place, as_switch(conditional, "conditional"), tail, is_two_sided)


def _check(problem: Problem) -> None:
    target, shares = problem.evidence.measured[0], problem.evidence.bootstrapped.shares
    if target.observed.value.size > 1:
        raise InputError(
            f"statistic must give one number; got {target.observed.value.size}. In a regression, "
            "pick one with coef=."
        )
    lacks_events = not np.isnan(shares.pooled[0]) and shares.plain[0] in (0, 1)
    if lacks_events or not problem.solution.plain_covariance.any():
        raise InputError(
            f"pilot shows no variance in {target.statistic.label}, so the study's standard error "
            "cannot be estimated. Give a pilot whose rows vary as the study's will, with events "
            "and non-events."
        )
    if problem.components.overlap.any():
        raise InputError(
            "sources cannot have includes_data=True before the data exist. Give the value that "
            "the source has without the study's rows."
        )


def _warn_if_too_few(pilot: Pilot, sizes: list[Any], effect: float) -> None:
    reasons = {n: pilot.why_too_few(n, effect) or pilot.why_too_few(n, 0) for n in sorted(sizes)}
    if small := [n for n, reason in reasons.items() if reason]:
        warn(
            f"With n={', '.join(f'{n:.0f}' for n in small)}, the counts are too small for this "
            f"approximation: a study of {small[-1]:.0f} rows expects {reasons[small[-1]]}. Check "
            "the power by simulating whole studies and running `combine` on each."
        )


def _warn_if_pilot_is_elsewhere(pilot: Pilot, effect: float, null: float | None) -> None:
    """The variance of shares is moved to the effect, and that of a model cannot be."""
    target = pilot.problem.evidence.measured[0]
    found, planned = target.observed.value.item(), (null or 0) + effect
    is_model = target.traits.is_logarithm and pilot.problem.evidence.bootstrapped.is_linearised
    if is_model and abs(found - planned) > _FAR_ON_THE_LOG_SCALE:
        warn(
            f"The pilot gives {found:.3g}, and the study is planned for {planned:.3g}. The "
            "variance of such a ratio depends on how many events each group has, so the power may "
            "be off. Simulate a pilot with the planned effect."
        )


def _warn_if_drift_is_known(pilot: Pilot, drifts: list[float], null: float | None) -> None:
    """A printed value of the target itself cannot be right under both hypotheses."""
    target, *sources = pilot.problem.evidence.measured
    is_an_effect = target.traits.is_logarithm or len(target.traits.groups) > 1 or target.traits.arms
    if not pilot.conditional or (null is None and not is_an_effect):
        return
    for source, report in zip(sources, pilot.problem.reports, strict=True):
        under_null = report.value[0] - (null or 0)
        is_target = source.statistic.function == target.statistic.function
        if is_target and not np.isclose(drifts, under_null).any():
            warn(
                f"The source {report.name} reports the target itself. Held at its printed value, "
                f"it has drift={under_null:g} if the null hypothesis is true. Add that drift, and "
                "read the type I error in its row."
            )
