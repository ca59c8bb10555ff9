"""Arguments as an R user spells them, which would otherwise vanish into a statistic's kwargs."""

from __future__ import annotations

import difflib
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

from addinf_py._errors import InputError, warn
from addinf_py._resampling.statistic import Statistic

P = ParamSpec("P")
T = TypeVar("T")
_DOTTED = ("theta.f", "Add.Inf", "eig.cutoff")
_NAMES_FOR_A_SEED = ("seed", "random_state")
# A shorter name, such as n, is more likely a statistic's own argument.
_SHORTEST_ABBREVIATION = 3
# As difflib measures it: about one wrong letter in four.
_LEAST_SIMILARITY = 0.75


def accepts_dots(estimator: Callable[P, T]) -> Callable[P, T]:
    """`estimator`, also taking R's dotted names for its arguments."""
    signature = inspect.signature(estimator)

    @functools.wraps(estimator)
    def renamed(*args: P.args, **kwargs: P.kwargs) -> T:
        for dotted in _DOTTED:
            name = dotted.replace(".", "_")
            if dotted in kwargs and name in signature.parameters:
                if name in kwargs or name in signature.bind_partial(*args).arguments:
                    raise InputError(f"{name} is given twice, once as {dotted!r}. Keep one.")
                kwargs[name] = kwargs.pop(dotted)
        return estimator(*args, **kwargs)

    return renamed


def checked_target(
    theta_f: Any, kwargs: Mapping[str, Any], estimator: Callable[..., Any]
) -> Statistic:
    """The target, with a warning of each extra argument that looks meant for `estimator`."""
    target = Statistic.checked(theta_f, "theta_f", kwargs)
    for name in kwargs:
        if name in _parameters(theta_f):
            continue
        passed_on = f"{estimator.__name__} has no argument {name!r}, so it goes to theta_f."
        if name in _NAMES_FOR_A_SEED:
            warn(f"{passed_on} To seed the resamples, use the argument 'rng'.")
        elif meant := _resembles(name, estimator):
            warn(
                f"{passed_on} Did you mean {meant!r}? Unlike R, Python needs an argument's full "
                "name."
            )
    return target


def _parameters(function: Callable[..., Any]) -> list[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # Some compiled functions do not say.
        return []
    return [parameter.name for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD]


def _resembles(name: str, estimator: Callable[..., Any]) -> str | None:
    own = {known.casefold(): known for known in _parameters(estimator)}
    given = name.replace(".", "_").casefold()
    matches = [k for k in own if len(given) >= _SHORTEST_ABBREVIATION and k.startswith(given)]
    matches += difflib.get_close_matches(given, own, n=1, cutoff=_LEAST_SIMILARITY)
    return own[matches[0]] if matches else None
