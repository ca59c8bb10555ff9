"""SciPy's two kinds of distribution behind one set of names, with quantiles that are never NaN."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from addinf_py._errors import InputError
from addinf_py._inputs import Floats, show


@dataclass(frozen=True, kw_only=True)
class Law:
    name: str
    """Of the argument, for messages."""
    support: tuple[float, float]
    is_discrete: bool
    mean: Callable[[], Any]
    cdf: Callable[[Any], Any]
    sf: Callable[[Any], Any]
    scipy_ppf: Callable[[Any], Any]
    scipy_isf: Callable[[Any], Any]
    pmf: Callable[[Any], Any] | None = None
    """Of a whole number, before `shift` is added. A fraction would round some off their mass."""
    shift: float = 0.0
    listed: tuple[Floats, Floats] | None = None
    """The values and probabilities, where they were given one by one."""

    @classmethod
    def of(cls, given: Any, name: str) -> Law:
        has_new_methods = all(hasattr(given, method) for method in ("icdf", "iccdf", "support"))
        if has_new_methods and not isinstance(given, type):
            law = _of_random_variable(given, name)
        else:
            law = _of_frozen(given, name)
        if np.ndim(law.support[0]) or np.isnan(law.support[0]):
            described = show((given.args, given.kwds)) if hasattr(given, "kwds") else show(given)
            raise InputError(
                f"{name} must be one distribution with valid parameters; got {described}."
            )
        return law

    def ppf(self, p: Any) -> Any:
        return self._with_gaps_bisected(self.scipy_ppf(p), p, lambda x, level: self.cdf(x) - level)

    def isf(self, p: Any) -> Any:
        return self._with_gaps_bisected(self.scipy_isf(p), p, lambda x, level: level - self.sf(x))

    def _with_gaps_bisected(
        self, quantiles: Any, p: Any, excess: Callable[[float, float], Any]
    ) -> Any:
        """SciPy's search gives up on some large parameters, where bisection does not."""
        found = np.array(quantiles, float)
        for place in np.flatnonzero(np.isnan(found)):
            found.flat[place] = self._bisected(excess, float(np.ravel(p)[place]))
        return found[()]

    def _bisected(self, excess: Callable[[float, float], Any], level: float) -> float:
        def reaches(x: float) -> bool:
            if np.isnan(value := excess(x + self.shift, level)) or np.isinf(x):
                raise InputError(
                    f"SciPy cannot compute the quantiles of {self.name}. Use smaller parameters, "
                    "or a normal distribution in its place."
                )
            return bool(value >= 0)

        low, high = -1.0, 1.0
        while not reaches(high):
            low, high = high, 2 * high
        while reaches(low):
            low, high = 2 * low, low
        while True:
            middle = (low + high) // 2 if self.is_discrete else (low + high) / 2
            if not low < middle < high:
                break
            low, high = (low, middle) if reaches(middle) else (middle, high)
        return high + self.shift


def _of_random_variable(given: Any, name: str) -> Law:
    """Such as ``scipy.stats.Normal(mu=150, sigma=20)``."""
    is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(given).__mro__)
    return Law(
        name=name,
        support=given.support(),
        is_discrete=is_discrete,
        mean=given.mean,
        cdf=given.cdf,
        sf=given.ccdf,
        scipy_ppf=given.icdf,
        scipy_isf=given.iccdf,
        pmf=given.pmf if is_discrete else None,
    )


def _of_frozen(given: Any, name: str) -> Law:
    from scipy import stats

    generator = getattr(given, "dist", given)
    # These two are complete without freezing. A bare `norm` would pass for N(0, 1).
    is_frozen = (
        generator is not given
        or hasattr(generator, "xk")
        or isinstance(generator, stats.rv_histogram)
    )
    if not (is_frozen and isinstance(generator, stats.rv_continuous | stats.rv_discrete)):
        raise InputError(
            f"{name} must come from kaplan_meier or unconstrain, or be a frozen SciPy "
            f"distribution such as scipy.stats.norm(150, 20); got {show(given)}. For a "
            "sample, pass kaplan_meier(values)."
        )
    lattice: dict[str, Any] = {}
    if hasattr(generator, "xk"):
        values = generator.xk + (given.support()[0] - generator.xk[0])
        lattice = {"listed": (values.astype(float), generator.pk)}
    elif isinstance(generator, stats.rv_discrete):
        keywords = dict(given.kwds)
        shift = keywords.pop("loc", sum(given.args[generator.numargs :]))
        lattice = {
            "shift": shift,
            "pmf": generator(*given.args[: generator.numargs], **keywords).pmf,
        }
    return Law(
        name=name,
        support=given.support(),
        is_discrete=bool(lattice),
        mean=given.mean,
        cdf=given.cdf,
        sf=given.sf,
        scipy_ppf=given.ppf,
        scipy_isf=given.isf,
        **lattice,
    )
