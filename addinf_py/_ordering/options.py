"""The arguments of `plan_orders`, and all that can be checked before a table is read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._decisions.economics import Economics
from addinf_py._errors import InputError
from addinf_py._inputs import as_choice, as_integer, as_number, show
from addinf_py._ordering.dates.spellings import ORDERS
from addinf_py._resampling.workers import count_workers
from addinf_py._text import option

# Years ahead even in days: more is a slip, which would only fill the memory.
_MAX_HORIZON = 1000
SHELF = ("stock", "sold_out", "closing_stock", "in_stock", "days_out")
"""The columns that tell of the stock in each period."""


class Work(NamedTuple):
    """How to compute, as against what."""

    seed: int
    n_workers: int
    progress: bool | None


class Terms(NamedTuple):
    """As the caller gave them. An amount is a number, or the name of a column."""

    cover: int | None
    lead_time: int
    on_hand: Any
    on_order: list[Any]
    pack: Any

    @property
    def given(self) -> list[str]:
        """The options that ask for a single order."""
        asked = self._asdict() | {
            "lead_time": self.lead_time or None,
            "on_order": self.on_order or None,
        }
        return [option(name) for name, value in asked.items() if value is not None]

    @property
    def n_periods(self) -> int:
        """From the first coming period to the last covered."""
        return self.lead_time + (self.cover or 1)


@dataclass(frozen=True, kw_only=True)
class Options:
    """As the caller gave them. `plan_orders` says what each means."""

    data: Any = None
    sales: Any = None
    price: Any = None
    cost: Any = None
    salvage: Any = 0
    shortage_cost: Any = 0
    service_level: Any = None
    stock: Any = None
    sold_out: Any = None
    closing_stock: Any = None
    in_stock: Any = None
    days_out: Any = None
    by: Any = None
    date: Any = None
    date_order: str | None = None
    missing: str | None = None
    doubts: Any = None
    horizon: int | None = None
    model: str | None = None
    sources: Any = None
    covariates: Any = None
    future: Any = None
    holidays: Any = None
    yearly: bool = False
    cover: int | None = None
    lead_time: int | None = 0
    on_hand: Any = None
    on_order: Any = None
    pack: Any = None
    rng: Any = 0
    n_jobs: int | None = 1
    progress: bool | None = None

    @cached_property
    def amounts(self) -> dict[str, Any]:
        """By name, either the service level or the four prices."""
        prices = {n: getattr(self, n) for n in ("price", "cost", "salvage", "shortage_cost")}
        if self.service_level is not None:
            for name, amount in prices.items():
                is_default = name not in ("price", "cost") and np.array_equal(amount, 0)
                if amount is not None and not is_default:
                    raise InputError(
                        f"{option('service_level')} takes the place of the prices. Give either it "
                        f"or {option(name)}, not both."
                    )
            return {"service_level": self.service_level}
        if missing := [option(name) for name in ("price", "cost") if prices[name] is None]:
            raise InputError(
                f"Give {' and '.join(missing)}, or else {option('service_level')}: the chance that "
                "an order meets all its demand, such as 0.95."
            )
        return prices

    @property
    def shelf(self) -> list[Any]:
        """The columns that are named among `SHELF`."""
        return [getattr(self, name) for name in SHELF if getattr(self, name) is not None]

    @cached_property
    def terms(self) -> Terms | None:
        """Those of a single order, or None if each period is to have its own."""
        lead_time = 0 if self.lead_time is None else self.lead_time
        lead_time = as_integer(lead_time, _name("lead_time"), 0)
        cover = None if self.cover is None else as_integer(self.cover, _name("cover"), 1)
        terms = Terms(cover, lead_time, self.on_hand, listed(self.on_order), self.pack)
        return terms if terms.given else None

    @cached_property
    def work(self) -> Work:
        # Each group's own stream starts from one number.
        seed = self.rng
        if seed is None or isinstance(seed, np.random.Generator):
            seed = int(np.random.default_rng(seed).integers(2**63))
        return Work(as_integer(seed, "rng", 0), count_workers(self.n_jobs), self.progress)

    def require_dates(self, asked: str) -> None:
        if self.date is None:
            raise InputError(f"{asked} needs a column of dates. Name it with {option('date')}.")

    def check(self) -> None:
        """Refuse values that are wrong, or do not go together, under any model."""
        # Numbers that allow no order are no one group's fault.
        if not any(isinstance(amount, str) for amount in self.amounts.values()):
            economics_of(self.amounts)
        _ = self.work
        if len(self.shelf) > 1:
            raise InputError(f"Give only one of {', '.join(map(option, SHELF))}.")
        for name in ("horizon", "missing", "date_order", "days_out"):
            if getattr(self, name) is not None:
                self.require_dates(option(name))
        if self.horizon is not None:
            as_integer(self.horizon, _name("horizon"), 1, _MAX_HORIZON)
        for name, choices in (("missing", ("zero", "skip")), ("date_order", ORDERS)):
            if getattr(self, name) is not None:
                as_choice(getattr(self, name), name, choices)
        if self.terms:
            self.require_dates(self.terms.given[0])
            _check_terms(self.terms, self.horizon)
        if not isinstance(self.yearly, bool | np.bool_):
            raise InputError(f"yearly must be True or False; got {show(self.yearly)}.")
        _check_covariates(self)


def _check_terms(terms: Terms, horizon: int | None) -> None:
    if horizon is not None:
        raise InputError(
            f"{option('horizon')} asks for an order in each period, and {terms.given[0]} for a "
            f"single one. Leave out {option('horizon')}, and use {option('cover')} to say how many "
            "periods the order must last."
        )
    if terms.n_periods > _MAX_HORIZON:
        raise InputError(
            f"{option('lead_time')} and {option('cover')} reach {terms.n_periods:,} periods ahead, "
            f"but the limit is {_MAX_HORIZON:,}."
        )
    if len(terms.on_order) > terms.n_periods:
        raise InputError(
            f"{option('on_order')} has {len(terms.on_order)} entries, one for each coming period, "
            f"but the order is to last only to period {terms.n_periods}. Leave out the later ones, "
            f"or raise {option('lead_time')} or {option('cover')}."
        )
    stocks = [("on_hand", terms.on_hand), *(("on_order", entry) for entry in terms.on_order)]
    for argument, amount in [*stocks, ("pack", terms.pack)]:
        if (amount is None and argument != "on_order") or isinstance(amount, str):
            continue
        number = as_number(amount, _name(argument))
        if number < 0 or (argument == "pack" and not number):
            wanted = "above 0" if argument == "pack" else "0 or more"
            raise InputError(f"{_name(argument)} must be {wanted}; got {show(amount)}.")
    columns = [amount for _, amount in stocks if isinstance(amount, str)]
    for name in columns:
        if columns.count(name) > 1:
            raise InputError(
                f"The column {name!r} is named twice in {option('on_hand')} and "
                f"{option('on_order')}, so its units would count twice."
            )


def _check_covariates(options: Options) -> None:
    covariates, future = listed(options.covariates), options.future
    outcomes = [options.sales, options.sold_out, options.closing_stock]
    if covariates and future is None:
        raise InputError(
            f"The covariates {show(covariates)} need their coming values. Give {option('future')}, "
            "a table with the date and the covariates of the coming periods."
        )
    if future is not None and not covariates:
        raise InputError(
            f"{option('future')} is given, but no column is named as a covariate. Add "
            f"{option('covariates')}."
        )
    for place, name in enumerate(covariates):
        if repr(name) in map(repr, [*covariates[:place], *outcomes]):
            raise InputError(
                f"The column {name!r} is named twice. List each covariate once, and use only "
                "columns that are known in advance."
            )


def _name(argument: str) -> str:
    return option(argument).rstrip("=")


def economics_of(amounts: dict[str, Any]) -> Economics:
    """A service level stands for the prices whose critical fractile it is."""
    if "service_level" in amounts:
        level = as_number(amounts["service_level"], name := _name("service_level"))
        if not 0 < level < 1:
            raise InputError(f"{name} must be between 0 and 1, such as 0.95; got {level:g}.")
        return Economics(price=level, cost=0, salvage=level - 1, shortage_cost=0)
    economics = Economics.checked(**amounts)
    economics.critical_fractile()
    return economics


def listed(columns: Any) -> list[Any]:
    """Return no column, one or several as a list."""
    if columns is None:
        return []
    return list(columns) if isinstance(columns, list | tuple | pd.Index | np.ndarray) else [columns]
