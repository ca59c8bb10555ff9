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
from addinf_py._resampling.rstream import R_INTEGER_MAX, SHARED_STREAM, RStream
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
    """Improve an estimate with outside information that you trust, as R's `MVAR` does.

    An outside source reports a number that you can also compute on your own data. The estimate is
    corrected by the gap between the two, with the weight that minimises its variance. This is
    equation (3) of Tarima and Zenkova. For a new analysis prefer `combine`, which also gives a
    confidence interval.

    Parameters
    ----------
    dd : DataFrame, dict of arrays or array
        The data, one row per observation.
    theta_f : callable
        What to estimate: a function that takes the data and returns a number or a vector.
    Add_Inf : DataFrame or dict of lists
        The sources, with one entry for each in three columns. ``Means`` holds the value that the
        source reports. ``Vars`` holds the variance of that value, which is its squared standard
        error. ``Functions`` holds the function that computes the same quantity on your data. A
        source that reports several numbers has a vector and a covariance matrix.
    nboots : int
        The number of bootstrap resamples.
    eig_cutoff : float
        With several outside numbers, only the principal components that make up this share of
        the gaps' total variance are used. The default can drop a source whose numbers are small
        beside another's. Give 1 to keep every source.
    version : {"2022", "2019"}
        Which version of the R package to follow. "2019" gives the paper's numbers, but its
        variances are too small by a factor of the number of rows.
    rng : RStream, int or numpy.random.Generator, optional
        The random numbers. By default they come from the stream that `set_seed` seeds. An integer
        acts like R's ``set.seed`` for this call alone.
    n_jobs : int
        The number of worker processes, or -1 for one per core. The result does not depend on it.
    progress : bool, optional
        Whether to show a progress bar. By default, long runs in a terminal or a notebook show one.
    **kwargs
        Further arguments for `theta_f`. R's dotted names for the arguments above work too, as in
        ``**{"eig.cutoff": 1}``.

    Returns
    -------
    RResult
        ``Theta.Est`` is the estimate with the sources, and ``Theta.Est.Var`` is its variance.
        ``Theta.Hat`` and ``Theta.Hat.Var`` are the same from your data alone.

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
    """Improve an estimate with outside information that may be biased, as R's `MMSE` does.

    The further a possibly biased source is from your data, the less weight it gets. The aim is
    the smallest mean squared error (MSE). Like R, this function penalises the fourth power of the
    gap, so its result depends on the sources' units. `combine` does not have that fault.

    Parameters
    ----------
    Add_Inf : DataFrame or dict of lists
        As for `MVAR`, with one more column. ``Biases`` is 1 for a source that may be biased, and
        0 for one that you trust. Without the column, every source counts as possibly biased. A
        source of several numbers takes one flag for all of them, or one flag each.
    nsims : int
        The number of simulated estimates. Version "2019" simulates nothing.
    dd, theta_f, nboots, eig_cutoff, version, rng, n_jobs, progress, **kwargs
        As for `MVAR`.

    Returns
    -------
    RResult
        The same entries as from `MVAR`. Version "2022" adds ``Theta.Est.sims``, which has one
        simulated estimate in each row and shows how much the estimate varies.

    References
    ----------
    Tarima and Zenkova. Use of uncertain additional information in newsvendor models.

    Examples
    --------
    A source that is far from the data hardly changes the estimate:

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
    """Improve an estimate with outside information whose bias you know, as R's `MMSE2` does.

    It works from estimates and their covariance matrix, so it needs no data and no bootstrap.
    This is equation (4) of Tarima and Zenkova. Only version 2019 of the R package has it.

    Parameters
    ----------
    K : matrix
        The covariance matrix of `thetahat` and `betahat` together, in that order.
    c : float or vector
        The bias of each number in ``Means``. It counts as 0 where ``Biases`` is 0.
    Add_Inf : DataFrame or dict of lists
        The columns ``Means``, ``Vars`` and optionally ``Biases``, as for `MMSE`.
    thetahat : float or vector
        The estimate from your data alone.
    betahat : float or vector
        Your data's values of the quantities that the sources report.
    eig_cutoff : float
        As for `MVAR`.

    Returns
    -------
    RResult
        ``Theta.Est`` is the estimate with the sources, and ``Theta.Est.MSE`` is its mean squared
        error. ``Theta.Hat`` and ``Theta.Hat.Var`` repeat `thetahat` and its variance.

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
        rng = RStream(as_integer(int(rng), "rng", -R_INTEGER_MAX, R_INTEGER_MAX))
    return Resampling(
        scheme=Scheme(data.n_rows),
        count=as_integer(nboots, "nboots", 2),
        count_name="nboots",
        draws=as_draws(SHARED_STREAM if rng is None else rng),
        n_jobs=n_jobs,
        progress=progress,
    )
