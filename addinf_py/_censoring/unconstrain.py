"""`unconstrain`: every method of Lapina, behind one call."""

from __future__ import annotations

from typing import Any, Literal, overload

import numpy as np

from addinf_py._censoring import restore
from addinf_py._censoring.families import FAMILIES
from addinf_py._censoring.families.base import MAX_NEWTON_STEPS, DemandFamily
from addinf_py._censoring.fits import LikelihoodFit, UnconstrainedFit
from addinf_py._censoring.sample import Recorded, Sample
from addinf_py._errors import InputError, warn
from addinf_py._inputs import (
    as_censored_sample,
    as_choice,
    as_integer,
    as_probability,
    as_switch,
)

_METHODS = ("ml", "em", "pd", "n1", "n2", "n3")
# Under heavy censoring EM and PD gain very little in a round.
_MAX_ROUNDS = 100_000


@overload
def unconstrain(
    values: Any,
    *,
    censored: Any,
    method: Literal["ml"] = ...,
    family: str = ...,
    at_least: bool = ...,
    max_iter: int | None = ...,
) -> LikelihoodFit: ...


@overload
def unconstrain(
    values: Any,
    *,
    censored: Any,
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
    censored: Any,
    method: str = "ml",
    family: str = "normal",
    tau: float = 0.5,
    ddof: int = 0,
    at_least: bool = False,
    max_iter: int | None = None,
) -> UnconstrainedFit:
    """Fit the distribution of demand to values that were cut off at a limit.

    Parameters
    ----------
    values : vector
        The recorded values.
    censored : vector of bool
        True where the real value is above the recorded one.
    method : {"ml", "em", "pd", "n1", "n2", "n3"}
        Maximum likelihood; expectation-maximisation, which ends at the same fit;
        projection-detruncation; or a naive method, which replaces each censored value by the
        mean of all values ("n1"), the mean of the uncensored ones ("n2"), or the larger of that
        mean and itself ("n3").
    family : {"normal", "lognormal", "gamma", "poisson", "negative_binomial"}
        Only "ml" fits more than the normal.
    tau : float
        For "pd": the share of the tail above a limit that lies above its restored value.
    ddof : {0, 1}
        For "pd" and the naive methods: the variance's divisor is n - ddof. Lapina uses 0, and
        the R package RM2 uses 1.
    at_least : bool
        Read a censored value as "this value or above". It matters for count families only.
    max_iter : int, optional
        By default 200 Newton steps for "ml", and 100,000 rounds for "em" and "pd". A fit that
        stops there warns, and has ``converged=False``.

    Returns
    -------
    UnconstrainedFit
        For "ml", a `LikelihoodFit`.

    Raises
    ------
    NotIdentifiedError
        If no maximum exists, as when every value is censored.

    References
    ----------
    Lapina. Estimating the parameters of a normally distributed random variable from its censored
    sample (in Russian).

    Dempster, Laird and Rubin (1977). Maximum likelihood from incomplete data via the EM algorithm.
    Journal of the Royal Statistical Society B 39, 1-38.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.unconstrain([8, 9, 11, 12, 12, 12], censored=[0, 0, 0, 1, 1, 1])
    <normal demand by ml: mean 11.7513, std 2.82902>
    """
    values, censored = as_censored_sample(values, censored)
    recorded = Recorded(values, censored, as_switch(at_least, "at_least"))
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
        fit: UnconstrainedFit = _by_likelihood(recorded, model, max_iter or MAX_NEWTON_STEPS)
    else:
        fit = _by_restoring(recorded, method, tau, ddof, max_iter or _MAX_ROUNDS)
    if not fit.converged:
        way_out = "try another family" if method == "ml" else "use method='ml'"
        warn(
            f"Method {method!r} did not converge in {fit.n_iter} iterations, so this is not its "
            f"final fit. Raise max_iter, or {way_out}."
        )
    return fit


def _by_likelihood(recorded: Recorded, model: DemandFamily, max_iter: int) -> LikelihoodFit:
    values, censored, family = model.prepare(*recorded), recorded.censored, model.name
    sample = Sample.of(values, censored)
    model.require_identified(sample)
    (theta,), (converged,), (n_iter,) = model.fit(sample, max_iter)
    if family == "negative_binomial" and theta[1] == 0:
        warn(
            "The values vary no more than a Poisson's, so the negative binomial fit is its "
            "Poisson limit, with an infinite size."
        )
        model, theta = FAMILIES["poisson"], theta[:1]
    restored = values.copy()
    with np.errstate(all="ignore"):
        restored[censored] = np.fmax(model.mean_from(theta, values[censored]), values[censored])
    return LikelihoodFit(
        recorded,
        sample,
        model,
        theta,
        restored,
        method="ml",
        family=family,
        converged=bool(converged),
        n_iter=int(n_iter),
    )


def _by_restoring(
    recorded: Recorded, method: str, tau: float, ddof: int, max_iter: int
) -> UnconstrainedFit:
    values, censored = recorded.values, recorded.censored
    sample, model = Sample.of(values, censored), FAMILIES["normal"]
    if method in ("em", "pd"):
        model.require_identified(sample)
    if method == "em":
        found = restore.expectation_maximisation(values, censored, max_iter)
    elif method == "pd":
        found = restore.projection_detruncation(values, censored, tau, ddof, max_iter)
    else:
        found = restore.naive(values, censored, method, ddof)
    return UnconstrainedFit(
        recorded,
        sample,
        model,
        np.array([found.mean, np.log(found.std)]),
        found.restored,
        method=method,
        family="normal",
        converged=found.converged,
        n_iter=found.n_iter,
    )
