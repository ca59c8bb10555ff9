"""What `unconstrain` returns."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from addinf_py import _plots
from addinf_py._censoring.curve import KaplanMeierCurve
from addinf_py._censoring.families import FAMILIES
from addinf_py._censoring.families.base import DemandFamily
from addinf_py._censoring.goodness import GoodnessOfFit, goodness_of_fit
from addinf_py._censoring.observations import Observations
from addinf_py._censoring.region import region_edge
from addinf_py._censoring.sample import Sample
from addinf_py._errors import warn
from addinf_py._inputs import Floats, as_probabilities, as_probability, unwrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class UnconstrainedFit:
    """A distribution fitted to censored values by `unconstrain`.

    Attributes
    ----------
    mean, std : float
        Of the fitted distribution.
    distribution : frozen SciPy distribution
        The fitted distribution, with SciPy's `cdf`, `sf`, `rvs` and other methods.
    restored : array
        The values in their order, with each censored one replaced by the method's estimate.
    curve : KaplanMeierCurve
        The Kaplan-Meier curve of the same data.
    largest_value : float
        The largest recorded value or limit.
    log_likelihood : float
        Of the censored sample at the fitted parameters.
    converged : bool
        Whether the method reached its final fit.
    n_iter : int
        The number of iterations that it took.
    method, family : str
        As given to `unconstrain`.

    Examples
    --------
    >>> import addinf_py as ai
    >>> fit = ai.unconstrain([8, 10, 12, 6], censored=[0, 0, 1, 1], method="n3")
    >>> fit.restored.tolist(), fit.mean
    ([8.0, 10.0, 12.0, 9.0], 9.75)
    """

    def __init__(
        self,
        observations: Observations,
        sample: Sample,
        model: DemandFamily,
        theta: Floats,
        restored: Floats | None,
        *,
        method: str,
        family: str,
        converged: bool,
        n_iter: int,
    ) -> None:
        self._observations, self._sample = observations, sample
        self._model, self._theta = model, theta
        self.method, self.family, self.converged, self.n_iter = method, family, converged, n_iter
        if restored is not None:
            self.restored = restored
        self.largest_value = float(observations.finite_bounds.max())
        with np.errstate(all="ignore"):
            self.mean, self.std = map(float, model.moments(theta))
            self.log_likelihood = float(model.log_likelihood(sample, theta[None])[0])

    @cached_property
    def restored(self) -> Floats:
        """An array of the values, each censored one replaced by the fit's mean in its bounds."""
        given, rows = self._observations, self._model.prepare(self._observations)
        restored = rows.lower.copy() if self._model.discrete else given.lower.copy()
        unknown = ~rows.is_exact
        with np.errstate(all="ignore"):
            means = self._model.mean_between(self._theta, rows.start[unknown], rows.upper[unknown])
        restored[unknown] = np.fmin(np.fmax(means, restored[unknown]), given.upper[unknown])
        return restored

    @cached_property
    def curve(self) -> KaplanMeierCurve:
        """The Kaplan-Meier curve of the same data."""
        return KaplanMeierCurve(self._observations)

    # Freezing a SciPy distribution takes longer than a small fit.
    @cached_property
    def distribution(self) -> Any:
        """The fit as a frozen SciPy distribution."""
        return self._model.frozen(self._theta)

    def __repr__(self) -> str:
        state = "" if self.converged else ", not converged"
        return (
            f"<{self.family} fit by {self.method}: mean {self.mean:.6g}, std {self.std:.6g}{state}>"
        )

    def quantile(self, p: Any) -> Any:
        """The `p`-quantile of the fitted distribution.

        Returns
        -------
        float or array
            Shaped like `p`.

        Examples
        --------
        >>> import addinf_py as ai
        >>> round(ai.unconstrain([9, 10, 11, 18], censored=[0, 0, 0, 1]).quantile(0.5), 3)
        12.565
        """
        return unwrap(_quantiles(self._model, self._theta[None], p)[..., 0])

    def goodness_of_fit(self) -> GoodnessOfFit:
        """Test whether the family fits the data, against their own Kaplan-Meier curve.

        The test cuts the range of the values into a few classes. It then compares the share of
        each class in the data with its share under the fit. It says nothing about the shape beyond
        the recorded values. Whatever the `method`, it tests the maximum-likelihood fit.

        Returns
        -------
        GoodnessOfFit
            ``p_value``, which is small where the family does not fit; ``statistic`` and ``df``;
            and ``table``, with the observed and the fitted share of each class.

        Raises
        ------
        NotIdentifiedError
            If the data have so few distinct bounds that the family could fit any shares.

        References
        ----------
        Chernoff and Lehmann (1954). The use of maximum likelihood estimates in chi-squared tests
        for goodness of fit. Annals of Mathematical Statistics 25, 579-586.

        Williams (1976). Improved likelihood ratio tests for complete contingency tables.
        Biometrika 63, 33-37.

        Examples
        --------
        >>> import addinf_py as ai
        >>> sales = [0] * 20 + [1] * 5 + [3] * 5 + [8] * 10
        >>> fit = ai.unconstrain(sales, censored=[x == 8 for x in sales], family="poisson")
        >>> fit.goodness_of_fit().p_value < 0.001
        True
        """
        theta = self._theta
        if self.method != "ml":
            (theta,), (converged,), _ = self._model.fit(self._sample)
            if not converged:
                raise self._model.no_maximum(self._observations)
        return goodness_of_fit(self._model, theta, self._sample)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the fitted CDF over the Kaplan-Meier curve and its pointwise limits.

        With delayed entry, the curve describes only the values above the earliest entry. The fit
        is then drawn for those values too, so that the two can be compared.

        Returns
        -------
        matplotlib.axes.Axes
            `ax`, or that of a new figure.

        Examples
        --------
        >>> import addinf_py as ai
        >>> ax = ai.unconstrain([9, 10, 11, 18], censored=[0, 0, 0, 1]).plot()
        """
        values = self._observations.finite_bounds
        entry = self._observations.counted().entry.min()
        low, high = self.quantile([0.01, 0.99])
        low = max(low, entry)
        grid = np.linspace(min(low, values.min()), max(high, values.max()), 400)
        if self._model.discrete:
            grid = np.unique(np.round(grid))
        ax = self.curve.plot(ax)
        label = f"{self.family.replace('_', ' ')} fit ({self.method})"
        cdf = self.distribution.cdf(grid)
        if (entering := self.distribution.sf(entry)) < 1:
            cdf = np.maximum(1 - self.distribution.sf(grid) / entering, 0)
            label += f", above {entry:g}"
        return _plots.add_fit(ax, grid, cdf, label, steps=self._model.discrete)


def _quantiles(model: DemandFamily, thetas: Floats, p: Any) -> Floats:
    """Shaped like `p`, with a last axis for the rows of `thetas`."""
    p = as_probabilities(p, "p")
    with np.errstate(all="ignore"):
        quantiles = [model.quantile(thetas, level) for level in p.ravel()]
    return np.reshape(quantiles, (*p.shape, len(thetas)))


class LikelihoodFit(UnconstrainedFit):
    """An `UnconstrainedFit` by maximum likelihood, with standard errors and confidence intervals.

    Attributes
    ----------
    parameters, std_errors : dict
        By name: mean and std (normal); meanlog and sdlog (lognormal); shape and scale (gamma,
        weibull, loglogistic); mean (exponential, poisson); mean and size (negative_binomial).
    covariance : matrix
        Of `parameters`, in their order: the inverse of the observed information.
    aic : float
        Akaike's information criterion; lower is better. Compare a count family only with another
        count family, and a continuous family only with another continuous one.
    limit_mean, limit_std : float
        The mean and the standard deviation of the censoring limits, from Lapina's joint
        likelihood. They need the normal family and right censoring. They are NaN, with a warning,
        if that likelihood has no maximum, as when all rows have the same limit.

    Examples
    --------
    >>> import addinf_py as ai
    >>> fit = ai.unconstrain([2, 4, 6], censored=[0, 0, 0], family="poisson")
    >>> round(fit.parameters["mean"], 4), round(fit.std_errors["mean"], 4)  # sqrt(4 / 3)
    (4.0, 1.1547)
    """

    @property
    def parameters(self) -> dict[str, float]:
        """The fitted parameters, as a dict by name."""
        # A negative binomial at its Poisson limit has an infinite size.
        values = [*self._model.parameters(self._theta)[0].tolist(), np.inf]
        return dict(zip(FAMILIES[self.family].parameter_names, values, strict=False))

    @property
    def covariance(self) -> Floats:
        """The covariance matrix of `parameters`."""
        jacobian, known = self._model.parameters(self._theta)[1], self._theta.size
        covariance = np.full((len(self.parameters),) * 2, np.nan)
        covariance[:known, :known] = jacobian @ self._working_covariance @ jacobian.T
        return covariance

    @property
    def std_errors(self) -> dict[str, float]:
        """The standard errors of `parameters`, as a dict by name."""
        return dict(zip(self.parameters, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def aic(self) -> float:
        """Akaike's information criterion; lower is better."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def limit_mean(self) -> float:
        """The mean of the censoring limits."""
        return float(self._limit_theta[0])

    @property
    def limit_std(self) -> float:
        """The standard deviation of the censoring limits."""
        return float(np.exp(self._limit_theta[1]))

    def quantile_interval(self, p: Any, level: float = 0.95) -> tuple[Any, Any]:
        """The confidence interval of the `p`-quantile.

        It is the range of the quantile over the parameters' likelihood region. It assumes that
        the family is right, and is a large-sample approximation.

        Returns
        -------
        low, high : float or array
            Each shaped like `p`. NaN, with a warning, where the likelihood is not curved at the
            fit.

        References
        ----------
        Meeker and Escobar (1995). Teaching about approximate confidence regions based on maximum
        likelihood estimation. The American Statistician 49, 48-53.

        Examples
        --------
        >>> import addinf_py as ai
        >>> fit = ai.unconstrain([3, 4, 4, 5, 6, 6], censored=[0] * 4 + [1] * 2, family="poisson")
        >>> fit.quantile(0.5), fit.quantile_interval(0.5)
        (5.0, (3.0, 7.0))
        """
        level, model = as_probability(level, "level"), FAMILIES[self.family]
        theta, covariance = self._theta, self._working_covariance
        if np.isnan(covariance).any():
            unknown = unwrap(np.nan * as_probabilities(p, "p"))
            return unknown, unknown
        if model is not self._model:
            # At its Poisson limit a negative binomial may still be overdispersed. The variance of
            # that, 2 / n for whole data, only sets the scale of the search.
            n = model.n_informative(self._sample)
            theta, covariance = np.r_[theta, 0], np.diag([covariance[0, 0], 2 / n])
        edge = region_edge(model, self._sample, theta, covariance, level)
        quantiles = _quantiles(model, edge, p)
        return unwrap(quantiles.min(axis=-1)), unwrap(quantiles.max(axis=-1))

    @cached_property
    def _working_covariance(self) -> Floats:
        with np.errstate(all="ignore"):
            information = -self._model.hessian(self._sample, self._theta[None])[0]
            is_curved = information[0, 0] > 0 and 0 < np.linalg.det(information) < np.inf
        if is_curved:
            return np.linalg.inv(information)
        warn(
            "The likelihood is not curved at the fit, so standard errors and confidence intervals "
            "are NaN. The data say too little about this family's parameters."
        )
        return np.full_like(information, np.nan)

    @cached_property
    def _limit_theta(self) -> Floats:
        if self.family != "normal":
            raise AttributeError(
                f"limit_mean and limit_std need family='normal'; got {self.family!r}."
            )
        rows = self._observations
        if rows.has_entry or not rows.is_right_censored:
            raise AttributeError(
                "limit_mean and limit_std are for right censoring only, without entry."
            )
        # The joint likelihood factorises, and its second factor is this one with roles swapped.
        swapped = Observations.checked(rows.lower, censored=rows.is_exact, weights=rows.weights)
        found = self._model.fit(Sample.of(swapped))
        if not found.converged[0]:
            warn(
                "The limits' likelihood has no maximum, so limit_mean and limit_std are NaN. It "
                "needs a censored value with some other value above it."
            )
            return np.full(2, np.nan)
        return found.theta[0]
