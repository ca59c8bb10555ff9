"""Prices, and the profit that follows from them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from addinf_py._decisions.demand import Demand
from addinf_py._errors import InputError
from addinf_py._inputs import Floats, as_number


@dataclass(frozen=True)
class Economics:
    price: float
    cost: float
    salvage: float
    shortage_cost: float

    @classmethod
    def checked(cls, **amounts: Any) -> Economics:
        numbers = {name: as_number(value, name) for name, value in amounts.items()}
        for name, number in numbers.items():
            if number < 0 and name != "salvage":
                raise InputError(f"{name} must be 0 or more; got {number:g}.")
        return cls(**numbers)

    def critical_fractile(self) -> float:
        """The level of demand to stock for. Refuses prices under which no order is best."""
        if self.salvage >= self.cost:
            raise InputError(
                f"salvage ({self.salvage:g}) must be below cost ({self.cost:g}); otherwise no "
                "order is too large."
            )
        if self.price + self.shortage_cost <= self.cost:
            plus = f" plus shortage_cost ({self.shortage_cost:g})" if self.shortage_cost else ""
            raise InputError(
                f"price ({self.price:g}){plus} must be above cost ({self.cost:g}); otherwise no "
                "unit is worth stocking."
            )
        if self.price <= self.salvage:
            raise InputError(
                f"price ({self.price:g}) must be above salvage ({self.salvage:g}); otherwise a "
                "unit earns more unsold."
            )
        return (self.price - self.cost + self.shortage_cost) / self._gain_per_sale

    @property
    def _gain_per_sale(self) -> float:
        """What one more sale adds, with stock and demand held fixed."""
        return self.price - self.salvage + self.shortage_cost

    def _profit(self, sales: Any, demand: Any, quantity: Any) -> Any:
        penalty = self.shortage_cost * demand if self.shortage_cost else 0
        return self._gain_per_sale * sales - (self.cost - self.salvage) * quantity - penalty

    def profit(self, demand: Any, quantity: Any) -> Any:
        """Of stocking `quantity` when `demand` comes."""
        demand = np.maximum(demand, 0)
        return self._profit(np.minimum(demand, quantity), demand, quantity)

    def expected_profit(self, demand: Demand, quantity: Floats) -> Floats:
        """With a curve's tail at its last observation."""
        mean = demand.expected_demand() if self.shortage_cost else 0
        if not np.isfinite(mean):
            raise InputError("With a shortage_cost, demand must have a finite mean.")
        return self._profit(demand.expected_sales(quantity), mean, quantity)

    def balanced_order(self, low: Any, high: Any) -> tuple[Any, Any]:
        """The order that earns the same at demands `low` and `high`, and what it earns there."""
        low, high = np.maximum(low, 0), np.maximum(high, 0)
        quantity = low + (high - low) * self.shortage_cost / self._gain_per_sale
        return quantity, self.profit(low, quantity)
