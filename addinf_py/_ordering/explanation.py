"""Why an order is what it is, in parts that add up to it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from addinf_py._errors import collected_warnings
from addinf_py._inputs import Floats
from addinf_py._ordering.models.interface import Forecast, Model
from addinf_py._ordering.policy import Orders
from addinf_py._text import aligned, printable


class Explainer:
    def __init__(self, model: Model, forecast: Forecast, orders: Orders) -> None:
        self._model, self._forecast, self._orders = model, forecast, orders

    @cached_property
    def _of_sales(self) -> Forecast:
        """The same model, had it taken the sales for the whole of demand."""
        panel = self._forecast.panel
        if not panel.history.sold_out.any() and (panel.share_in_stock == 1).all():
            return self._forecast
        history = replace(panel.history, sold_out=np.zeros_like(panel.history.sold_out))
        plain = replace(panel, history=history, share_in_stock=np.ones(history.sales.size))
        with collected_warnings():
            return self._model.fit(plain, self._forecast.work)

    def lines(self, group: int) -> list[str]:
        """Return a table of the parts, with a column for each order; and the outliers."""
        panel, single = self._forecast.panel, self._orders.single
        order, is_open = self._orders.by_period.quantity[group], panel.is_open[group]
        if np.isnan(order).any() or not (single or is_open.any()):
            return ["There is no order to explain."]
        parts = self._forecast.parts(group)
        level = parts.pop("the level")
        as_sold = self._of_sales.parts(group)["the level"]
        parts = {"the level of sales": as_sold, "demand lost to sell-outs": level - as_sold} | parts
        dates = [panel.calendar.date(period) for period in panel.coming] if panel.dates else [""]
        if single:
            start = panel.stocks.terms.lead_time
            headers, order = [f"{dates[start]} to {dates[-1]}"], single.quantity[[group]]
            parts = {name: amounts[start:].sum(keepdims=True) for name, amounts in parts.items()}
            parts["stock left on arrival"] = -single.stock_at_arrival[[group]]
            parts["later deliveries"] = -panel.stocks.arrivals[group, start:].sum(keepdims=True)
        else:
            headers, order = np.array(dates)[is_open].tolist(), order[is_open]
            parts = {name: amounts[is_open] for name, amounts in parts.items()}
        return [*_table(headers, parts, order), *(self._outliers(group) if panel.dates else [])]

    def _outliers(self, group: int) -> list[str]:
        odd, calendar = self._forecast.odd, self._forecast.panel.calendar
        return [
            f"The sales of {odd.sales[entry]:,.10g} on {calendar.date(odd.period[entry])} are "
            "treated as an outlier, and do not affect the level."
            for entry in np.flatnonzero(odd.group == group)
        ]


def _table(headers: list[str], parts: dict[str, Floats], order: Floats) -> list[str]:
    """The safety stock is what the rounded parts leave, so that each column adds up as printed."""
    largest = max(order.max(), *(np.abs(amounts).max() for amounts in parts.values()), 1e-9)
    decimals = max(2 - int(np.floor(np.log10(largest))), 0)
    while (np.abs(order.round(decimals) - order) > 1e-9).any() and decimals < 4:
        decimals += 1
    rounded = {name: amounts.round(decimals) + 0.0 for name, amounts in parts.items()}
    level, *others = rounded.items()
    rows = [level, *((name, amounts) for name, amounts in others if amounts.any())]
    is_surplus = "stock left on arrival" in parts and not order.any() and sum(parts.values()) < 0
    rest = "stock to spare" if is_surplus else "safety stock and rounding"
    rows.append((rest, order.round(decimals) - sum(rounded.values())))
    cells = [
        [printable(name), *(f"{x:{'+' if place else ''},.{decimals}f}" for x in amounts)]
        for place, (name, amounts) in enumerate(rows)
    ]
    return aligned([["", *headers], *cells, ["the order", *(f"{x:,.{decimals}f}" for x in order)]])
