"""MVAR, MMSE and MMSE2, under R's names."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from addinf_py._auxiliary.moments import bootstrap_moments
from addinf_py._errors import InputError
from addinf_py._inputs import (
    Floats,
    as_choice,
    as_covariance,
    as_integer,
    as_probability,
    as_vector,
    check_fits,
)
from addinf_py._rcompat.algebra import Problem, squared_gap
from addinf_py._rcompat.result import RResult
from addinf_py._rcompat.table import AddInfTable
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import Draws, as_draws
from addinf_py._resampling.rstream import SHARED_STREAM, RStream
from addinf_py._resampling.schemes import Scheme
from addinf_py._resampling.statistic import Statistic


def MVAR(
    dd: Any,
    theta_f: Callable[..., Any],
    Add_Inf: Any,
    nboots: int = 500,
    eig_cutoff: float = 0.9,
    *,
    version: str = "2022",
    rng: RStream | np.random.Generator | int | None = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **kwargs: Any,
) -> RResult:
    """Minimum-variance estimate with unbiased outside information, as in R's AddInf.

    This is equation (3) of Tarima and Zenkova. For new work, prefer `combine`.

    Parameters
    ----------
    dd : DataFrame, dict of arrays or array
        The data, one row per observation.
    theta_f : callable
        The target: a function from the data to a number or a vector.
    Add_Inf : DataFrame or dict of lists
        One entry per source in ``Means``, ``Vars`` and ``Functions``.
    nboots : int
        The number of bootstrap resamples.
    eig_cutoff : float
        The share of the singular values to invert. It acts on unscaled values, so the default
        can drop a source in small units; 1 keeps them all.
    version : {"2022", "2019"}
        Today's R package, or the paper's, whose variances are n times too small.
    rng : RStream, int or numpy.random.Generator, optional
        By default the stream of `set_seed`. A number means ``RStream(number)``.
    n_jobs : int
        Workers, through joblib; -1 for all. The result does not depend on it.
    progress : bool, optional
        By default a bar appears on long runs in a terminal or a notebook.
    **kwargs
        Passed to `theta_f` only.

    Returns
    -------
    RResult
        ``Theta.Est`` and ``Theta.Est.Var`` with the sources; ``Theta.Hat`` and
        ``Theta.Hat.Var`` without.

    Examples
    --------
    >>> import addinf_py as ai
    >>> info = {"Means": [115.3846], "Vars": [1912.8 / 260], "Functions": [ai.stats.Mean("B")]}
    >>> _ = ai.set_seed(123)
    >>> res = ai.MVAR(ai.datasets.weekly_sales(), ai.stats.NormalQuantile("A", 0.2326), info)
    >>> res.Theta_Hat.round(2).tolist(), res.Theta_Est.round(2).tolist()
    ([3118.14], [2899.87])
    """
    problem, _ = _bootstrap_problem(
        Data(dd, "dd"),
        Statistic.checked(theta_f, "theta_f", kwargs),
        AddInfTable.read(Add_Inf),
        nboots,
        eig_cutoff,
        version,
        _r_draws(rng),
        n_jobs,
        progress,
    )
    return RResult(problem.solve(np.zeros_like(problem.means)))


def MMSE(
    dd: Any,
    theta_f: Callable[..., Any],
    Add_Inf: Any,
    nboots: int = 500,
    eig_cutoff: float = 0.9,
    nsims: int = 1000,
    *,
    version: str = "2022",
    rng: RStream | np.random.Generator | int | None = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    **kwargs: Any,
) -> RResult:
    """Minimum-MSE estimate with possibly biased outside information, as in R's AddInf.

    The penalty is the fourth power of the gap, so the result depends on the sources' units.
    `combine` follows the paper's equation (9) instead.

    Parameters
    ----------
    Add_Inf : DataFrame or dict of lists
        As for `MVAR`, with ``Biases``: 1 for a possibly biased source, 0 for a trusted one. A
        vector source takes one flag, or one per component. Without the column, all are 1.
    nsims : int
        The number of rows in ``Theta.Est.sims``. Version "2019" simulates nothing.
    dd, theta_f, nboots, eig_cutoff, version, rng, n_jobs, progress, **kwargs
        As for `MVAR`.

    Returns
    -------
    RResult
        The keys of `MVAR`, and for version "2022" also ``Theta.Est.sims``.

    Examples
    --------
    A source that is far off is all but ignored:

    >>> import addinf_py as ai
    >>> info = {"Means": [384.6], "Vars": [0.7], "Functions": [ai.stats.Mean("B")], "Biases": [1]}
    >>> res = ai.MMSE(ai.datasets.weekly_sales(), ai.stats.Mean("A"), info, rng=1)
    >>> res.Theta_Hat.round(2).tolist(), res.Theta_Est.round(2).tolist()
    ([4095.69], [4095.69])
    >>> res.Theta_Est_sims.shape
    (1000, 1)
    """
    data, target = Data(dd, "dd"), Statistic.checked(theta_f, "theta_f", kwargs)
    table, draws = AddInfTable.read(Add_Inf), _r_draws(rng)
    biased, nsims = table.biased(), as_integer(nsims, "nsims")
    # Checked before the bootstrap as far as is known, so that the refusal comes at once.
    check_fits(nsims, 1 + 2 * table.means.size, "nsims")
    problem, source_means = _bootstrap_problem(
        data, target, table, nboots, eig_cutoff, version, draws, n_jobs, progress
    )
    penalty_scale = data.n_rows if version == "2022" else 1
    entries = problem.solve(squared_gap(source_means - table.means, biased, penalty_scale))
    if version == "2022":
        width = problem.observed.size + table.means.size
        check_fits(nsims, width, "nsims")
        normals = draws.normals(width * nsims).reshape(width, nsims)
        entries["Theta.Est.sims"] = problem.simulate(normals, biased, penalty_scale)
    return RResult(entries)


def MMSE2(
    K: Any, c: Any, Add_Inf: Any, thetahat: Any, betahat: Any, eig_cutoff: float = 1
) -> RResult:
    """Minimum-MSE estimate for a known bias and covariance, with no data.

    This is equation (4) of Tarima and Zenkova, as in the 2019 version of R's AddInf.

    Parameters
    ----------
    K : matrix
        The covariance of `thetahat` and `betahat` together, in that order.
    c : float or vector
        The bias of each component of ``Means``. It counts as 0 where ``Biases`` is 0.
    Add_Inf : DataFrame or dict of lists
        ``Means``, ``Vars`` and optionally ``Biases``.
    thetahat, betahat : float or vector
        The data's estimates of the target, and of what the sources report.
    eig_cutoff : float
        As for `MVAR`.

    Returns
    -------
    RResult
        ``Theta.Est``, ``Theta.Est.MSE``, ``Theta.Hat`` and ``Theta.Hat.Var``.

    Examples
    --------
    >>> import addinf_py as ai
    >>> res = ai.MMSE2([[2, 1], [1, 2]], 1, {"Means": [1], "Vars": [2]}, thetahat=10, betahat=3)
    >>> res.Theta_Est.round(6).tolist()  # 10 - (3 - 1) / (2 + 1 + 2)
    [9.6]
    """
    table = AddInfTable.read(Add_Inf)
    target, values, bias = (
        as_vector(thetahat, "thetahat"),
        as_vector(betahat, "betahat"),
        as_vector(c, "c"),
    )
    for name, vector in (("betahat", values), ("c", bias)):
        if vector.size != table.means.size:
            raise InputError(
                f"{name} has {vector.size} value(s) for {table.means.size} Means; give one each."
            )
    observed = np.concatenate([target, values])
    covariance = as_covariance(K, observed.size, "K")
    problem = Problem(
        target.size, observed, covariance, table.means, table.variance, _as_cutoff(eig_cutoff)
    )
    return RResult(problem.solve(bias * table.biased(), "Theta.Est.MSE"))


def _as_cutoff(eig_cutoff: float) -> float:
    return as_probability(eig_cutoff, "eig_cutoff", zero=True, one=True)


def _r_draws(rng: Any) -> Draws:
    if isinstance(rng, int | np.integer):
        rng = RStream(int(rng))
    return as_draws(SHARED_STREAM if rng is None else rng)


def _bootstrap_problem(
    data: Data,
    target: Statistic,
    table: AddInfTable,
    nboots: int,
    eig_cutoff: float,
    version: str,
    draws: Draws,
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[Problem, Floats]:
    """The problem, and the bootstrap means of the sources' functions."""
    cutoff = _as_cutoff(eig_cutoff)
    divisor = data.n_rows if as_choice(version, "version", ("2022", "2019")) == "2019" else 1
    moments = bootstrap_moments(
        data,
        target,
        table.sources(),
        scheme=Scheme(data.n_rows),
        count=("nboots", nboots),
        draws=draws,
        n_jobs=n_jobs,
        progress=progress,
    )
    k, covariance = moments.n_target, moments.covariance / divisor
    problem = Problem(k, moments.observed, covariance, table.means, table.variance, cutoff)
    return problem, moments.bootstrap_mean[k:]
