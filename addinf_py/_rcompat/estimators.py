"""MVAR, MMSE and MMSE2, under R's names."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from addinf_py._auxiliary.moments import Moments, Resampling, resample
from addinf_py._inputs import as_integer, check_fits
from addinf_py._rcompat.methods import KnownMoments, Method, as_cutoff
from addinf_py._rcompat.result import RResult
from addinf_py._rcompat.spellings import accepts_dots, checked_target
from addinf_py._rcompat.table import AddInfTable
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import as_draws
from addinf_py._resampling.rstream import SHARED_STREAM, RStream
from addinf_py._resampling.schemes import Scheme


@accepts_dots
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
        Passed to `theta_f` only, but for R's spellings of the arguments above, such as
        ``**{"eig.cutoff": 1}``.

    Returns
    -------
    RResult
        ``Theta.Est`` and ``Theta.Est.Var`` with the sources; ``Theta.Hat`` and
        ``Theta.Hat.Var`` without.

    References
    ----------
    Tarima and Zenkova. Use of uncertain additional information in newsvendor models.

    Examples
    --------
    >>> import addinf_py as ai
    >>> info = {"Means": [115.3846], "Vars": [1912.8 / 260], "Functions": [ai.stats.Mean("B")]}
    >>> _ = ai.set_seed(123)
    >>> res = ai.MVAR(ai.datasets.weekly_sales(), ai.stats.NormalQuantile("A", 0.2326), info)
    >>> res.Theta_Hat.round(2).tolist(), res.Theta_Est.round(2).tolist()
    ([3118.14], [2899.87])
    """
    data, table = Data(dd, "dd"), AddInfTable.read(Add_Inf)
    target = checked_target(theta_f, kwargs, MVAR)
    method = Method.checked(table, version=version, eig_cutoff=eig_cutoff, n_rows=data.n_rows)
    resampling = _resampling(data, nboots, rng, n_jobs=n_jobs, progress=progress)
    return method.mvar(Moments.of(resample(data, target, table.sources(), resampling)))


@accepts_dots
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

    References
    ----------
    Tarima and Zenkova. Use of uncertain additional information in newsvendor models.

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
    data, table = Data(dd, "dd"), AddInfTable.read(Add_Inf)
    target = checked_target(theta_f, kwargs, MMSE)
    method = Method.checked(table, version=version, eig_cutoff=eig_cutoff, n_rows=data.n_rows)
    resampling = _resampling(data, nboots, rng, n_jobs=n_jobs, progress=progress)
    biased, nsims = table.biased(), as_integer(nsims, "nsims")
    # Checked before the bootstrap as far as is known, so that the refusal comes at once.
    check_fits(nsims, 1 + 2 * table.means.size, "nsims")
    moments = Moments.of(resample(data, target, table.sources(), resampling))
    return method.mmse(moments, biased, nsims, resampling.draws.normals)


@accepts_dots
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

    References
    ----------
    Tarima and Zenkova. Use of uncertain additional information in newsvendor models.

    Examples
    --------
    >>> import addinf_py as ai
    >>> res = ai.MMSE2([[2, 1], [1, 2]], 1, {"Means": [1], "Vars": [2]}, thetahat=10, betahat=3)
    >>> res.Theta_Est.round(6).tolist()  # 10 - (3 - 1) / (2 + 1 + 2)
    [9.6]
    """
    table = AddInfTable.read(Add_Inf)
    given = KnownMoments.checked(table, K=K, c=c, thetahat=thetahat, betahat=betahat)
    return given.mmse2(table.biased(), as_cutoff(eig_cutoff))


def _resampling(
    data: Data, nboots: Any, rng: Any, *, n_jobs: Any, progress: bool | None
) -> Resampling:
    if isinstance(rng, int | np.integer):
        rng = RStream(int(rng))
    return Resampling(
        scheme=Scheme(data.n_rows),
        count=as_integer(nboots, "nboots", 2),
        count_name="nboots",
        draws=as_draws(SHARED_STREAM if rng is None else rng),
        n_jobs=n_jobs,
        progress=progress,
    )
