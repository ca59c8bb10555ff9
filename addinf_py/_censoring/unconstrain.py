"""`unconstrain`: every method of Lapina, behind one call."""

from __future__ import annotations

from typing import Any, Literal, overload

import numpy as np

from addinf_py._censoring import restore
from addinf_py._censoring.families import FAMILIES
from addinf_py._censoring.families.base import MAX_NEWTON_STEPS, DemandFamily
from addinf_py._censoring.fits import LikelihoodFit, UnconstrainedFit
from addinf_py._censoring.observations import Observations, as_observations, is_censored_data
from addinf_py._censoring.sample import Sample
from addinf_py._errors import InputError, warn
from addinf_py._inputs import as_choice, as_integer, as_probability

_METHODS = ("ml", "em", "pd", "n1", "n2", "n3")
# Under heavy censoring EM and PD gain very little in a round.
_MAX_ROUNDS = 100_000


class _NotGiven:
    """Flags that were forgotten must not pass for None, which says that nothing is censored."""

    def __repr__(self) -> str:
        return "..."


_NOT_GIVEN = _NotGiven()


@overload
def unconstrain(
    values: Any,
    *,
    censored: Any = ...,
    side: str = ...,
    upper: Any = ...,
    entry: Any = ...,
    weights: Any = ...,
    method: Literal["ml"] = ...,
    family: str = ...,
    at_least: bool = ...,
    max_iter: int | None = ...,
) -> LikelihoodFit: ...


@overload
def unconstrain(
    values: Any,
    *,
    censored: Any = ...,
    side: str = ...,
    upper: Any = ...,
    entry: Any = ...,
    weights: Any = ...,
    method: str = ...,
    family: str = ...,
    tau: float = ...,
    ddof: int = ...,
    at_least: bool = ...,
    max_iter: int | None = ...,
) -> UnconstrainedFit: ...


def unconstrain(
    values: Any,
    *,
    censored: Any = _NOT_GIVEN,
    side: str = "right",
    upper: Any = None,
    entry: Any = None,
    weights: Any = None,
    method: str = "ml",
    family: str = "normal",
    tau: float = 0.5,
    ddof: int = 0,
    at_least: bool = False,
    max_iter: int | None = None,
) -> UnconstrainedFit:
    """Fit a family of distributions to censored values, such as sales that stopped at the stock.

    Unlike `kaplan_meier`, a fit extends beyond the recorded values. Its answers are only as good as
    the family, so check it with `plot` and `goodness_of_fit`.

    Parameters
    ----------
    values, censored, side, upper, entry, weights
        As for `kaplan_meier`. Give `censored` or `upper`, unless `values` is a
        ``scipy.stats.CensoredData``.
    method : {"ml", "em", "pd", "n1", "n2", "n3"}
        "ml" is maximum likelihood, and the one to use. The others reproduce Lapina's paper and
        airline systems, and take only right-censored rows without `weights` or `entry`. "em" is
        expectation-maximisation, which ends at the same fit as "ml". "pd" is
        projection-detruncation. The naive methods replace each censored value: "n1" by the mean of
        all values, and "n2" by the mean of the uncensored values. "n3" is like "n2", but never
        lowers a value.
    family : str
        "normal", "lognormal", "gamma", "weibull", "exponential" or "loglogistic", and for counts
        "poisson" or "negative_binomial". The methods other than "ml" fit only the normal.
    tau : float
        For "pd": where a censored value is restored. Of the probability above its limit, the share
        `tau` lies above the restored value, so 0.5 gives the median of that tail.
    ddof : {0, 1}
        For "pd" and the naive methods: the variance's divisor is n - ddof. Lapina uses 0, and
        the R package RM2 uses 1.
    at_least : bool
        As for `kaplan_meier`. It changes the fitted parameters of count families only.
    max_iter : int, optional
        By default 200 Newton steps for "ml", and 100,000 rounds for "em" and "pd". A fit that
        stops there warns, and has ``converged=False``.

    Returns
    -------
    UnconstrainedFit
        The fitted distribution. For "ml" it is a `LikelihoodFit`, which adds confidence intervals.

    Raises
    ------
    NotIdentifiedError
        If the likelihood has no maximum, as when every value is censored.

    References
    ----------
    Lapina. Estimating the parameters of a normally distributed random variable from its censored
    sample (in Russian).

    Dempster, Laird and Rubin (1977). Maximum likelihood from incomplete data via the EM algorithm.
    Journal of the Royal Statistical Society B 39, 1-38.

    Examples
    --------
    >>> import numpy as np, addinf_py as ai
    >>> ai.unconstrain([8, 9, 11, 12, 12, 12], censored=[0, 0, 0, 1, 1, 1])
    <normal fit by ml: mean 11.7513, std 2.82902>
    >>> ai.unconstrain([0, 5, 10], upper=[5, 10, np.inf], weights=[20, 30, 50], family="weibull")
    <weibull fit by ml: mean 11.197, std 7.02399>
    """
    if censored is _NOT_GIVEN:
        if upper is None and not is_censored_data(values):
            raise InputError(
                "Say which values are censored: give censored= or upper=. If none is, give "
                "censored=None."
            )
        censored = None
    observations = as_observations(
        values,
        censored=censored,
        side=side,
        upper=upper,
        entry=entry,
        weights=weights,
        at_least=at_least,
    )
    method = as_choice(method, "method", _METHODS)
    model = FAMILIES[as_choice(family, "family", FAMILIES)]
    tau, ddof = as_probability(tau, "tau", one=True), as_integer(ddof, "ddof", 0, 1)
    for name, value, default, methods in (
        ("family", family, "normal", ("ml",)),
        ("tau", tau, 0.5, ("pd",)),
        ("ddof", ddof, 0, ("pd", "n1", "n2", "n3")),
        ("max_iter", max_iter, None, ("ml", "em", "pd")),
    ):
        if value != default and method not in methods:
            raise InputError(
                f"{name}={value!r} does not apply to method={method!r}, only to "
                f"{', '.join(map(repr, methods))}. Leave it out."
            )
    if max_iter is not None:
        max_iter = as_integer(max_iter, "max_iter")

    if method == "ml":
        fit: UnconstrainedFit = by_likelihood(observations, model, max_iter or MAX_NEWTON_STEPS)
    else:
        fit = _by_restoring(observations, method, tau, ddof, max_iter or _MAX_ROUNDS)
    if not fit.converged:
        way_out = "try another family" if method == "ml" else "use method='ml'"
        warn(
            f"Method {method!r} did not converge in {fit.n_iter} iterations, so this is not its "
            f"final fit. Raise max_iter, or {way_out}."
        )
    return fit


def by_likelihood(observations: Observations, model: DemandFamily, max_iter: int) -> LikelihoodFit:
    sample, family = Sample.of(model.prepare(observations).counted()), model.name
    (theta,), (converged,), (n_iter,) = model.fit(sample, max_iter)
    was_cut_short = n_iter == max_iter < MAX_NEWTON_STEPS
    if np.isnan(theta).any() or not (converged or was_cut_short or sample.is_right_censored):
        raise model.no_maximum(observations)
    if family == "negative_binomial" and theta[1] == 0:
        warn(
            "The values vary no more than a Poisson's, so the negative binomial fit is its "
            "Poisson limit, with an infinite size."
        )
        model, theta = FAMILIES["poisson"], theta[:1]
    return LikelihoodFit(
        observations,
        sample,
        model,
        theta,
        None,
        method="ml",
        family=family,
        converged=bool(converged),
        n_iter=int(n_iter),
    )


def _by_restoring(
    observations: Observations, method: str, tau: float, ddof: int, max_iter: int
) -> UnconstrainedFit:
    for is_given, kind in (
        (observations.has_entry, "delayed entry"),
        (observations.has_weights, "weights"),
        (not observations.is_right_censored, "left or interval censoring"),
    ):
        if is_given:
            raise InputError(
                f"method={method!r} does not take {kind}: Lapina gives it for right-censored "
                "values without weights or entry. Use method='ml'."
            )
    values, censored = observations.lower, ~observations.is_exact
    sample, model = Sample.of(observations), FAMILIES["normal"]
    if method in ("em", "pd") and not model.identified(sample)[0]:
        raise model.no_maximum(observations)
    if method == "em":
        found = restore.expectation_maximisation(values, censored, max_iter)
    elif method == "pd":
        found = restore.projection_detruncation(values, censored, tau, ddof, max_iter)
    else:
        found = restore.naive(values, censored, method, ddof)
    return UnconstrainedFit(
        observations,
        sample,
        model,
        np.array([found.mean, np.log(found.std)]),
        found.restored,
        method=method,
        family="normal",
        converged=found.converged,
        n_iter=found.n_iter,
    )
