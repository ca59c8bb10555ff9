"""The models of demand. Each module here that has a tuple `MODELS` adds to them."""

from __future__ import annotations

import importlib
import pkgutil

from addinf_py._errors import InputError
from addinf_py._inputs import as_choice
from addinf_py._ordering.models.interface import Model
from addinf_py._ordering.options import Options, listed
from addinf_py._text import option

_WITH_DATES, _WITHOUT_DATES = "pooled", "kaplan-meier"


def known_models() -> dict[str, Model]:
    """Return them by name, the defaults first."""
    names = (found.name for found in pkgutil.iter_modules(__path__, f"{__name__}."))
    modules = map(importlib.import_module, names)
    models = {model.name: model for module in modules for model in getattr(module, "MODELS", ())}
    return {name: models[name] for name in (_WITH_DATES, _WITHOUT_DATES, *models)}


def model_name(text: str) -> str:
    """Return a model's name as `known_models` spells it."""
    name = text.lower().replace("-", "_")
    return _WITHOUT_DATES if name in ("kaplan_meier", "km") else name


def choose_model(options: Options) -> Model:
    """Return the model that the options name, or the default. Refuse what it cannot do."""
    name, models = options.model, known_models()
    if name is None:
        name = _WITHOUT_DATES if options.date is None else _WITH_DATES
    model = models[
        as_choice(model_name(name) if isinstance(name, str) else name, "model", [*models])
    ]
    if options.sources and not model.takes_sources:
        raise InputError(f"{option('model', model.name)} cannot use outside sources.")
    if model.follows_time:
        options.require_dates(option("model", model.name))
        return model
    if options.terms:
        raise InputError(
            f"{options.terms.given[0]} needs the pooled model, since {model.name!r} does not say "
            f"how demand adds up over several periods. Leave out {option('model')}."
        )
    effects = {
        "covariates": listed(options.covariates),
        "holidays": options.holidays is not None,
        "yearly": options.yearly,
    }
    if given := [option(name) for name, is_given in effects.items() if is_given]:
        raise InputError(
            f"{given[0]} needs the pooled model. Give {option('date')}, "
            f"and leave out {option('model')}."
        )
    return model
