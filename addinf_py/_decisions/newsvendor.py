"""How much to stock."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from addinf_py import _plots
from addinf_py._censoring.extent import EXTRAPOLATE
from addinf_py._censoring.fits import UnconstrainedFit
from addinf_py._censoring.product_limit import TIE_TOLERANCE
from addinf_py._decisions import profit_quantile as by_quantile
from addinf_py._decisions.demand import Demand
from addinf_py._decisions.economics import Economics
from addinf_py._errors import InputError, NotIdentifiedError, collected_warnings, warn
from addinf_py._inputs import Floats, as_finite, as_probability, show, unwrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# No sale says anything of demand at twice its size. The extra unit spares sales of 0 or 1.
_FAR_FACTOR, _FAR_MARGIN = 2, 1
# Planners check many items at once, so the test of a fit is held to 1% of false alarms.
_MISFIT_LEVEL = 0.01
# Of the fit's interquartile range. An order this far off adds about 1% to the cost of a mismatch.
_SAME_ORDER = 0.1
# A plot spans the middle 99% of demand.
_PLOTTED_TAIL = 0.005


def newsvendor(
    demand: Any,
    *,
    price: float,
    cost: float,
    salvage: float = 0,
    shortage_cost: float = 0,
    profit_quantile: float | None = None,
) -> Order:
    """The order quantity that maximises expected profit, or a quantile of profit.

    Parameters
    ----------
    demand : a fit from `kaplan_meier` or `unconstrain`, or a frozen SciPy distribution
        The distribution of demand in the period that the order is for. Demand below 0 counts as
        0, as in Volf's formula.
    price, cost : float
        What you receive for a unit sold, and what you pay for a unit stocked.
    salvage : float
        What you receive for a unit left over. It is negative if disposal costs money.
    shortage_cost : float
        The penalty per unit of unmet demand, beyond the lost margin.
    profit_quantile : float, optional
        Maximise this quantile of profit in place of its mean: 0.1 makes the worst day in ten as
        good as it can be. With a shortage cost, that order need not be a whole number.

    Returns
    -------
    Order
        Its ``quantity``, the ``profit`` there, and the ``critical_fractile``.

    Warns
    -----
    AddInfWarning
        If a fitted family fails its `goodness_of_fit` at the 1% level, unless the data's own
        curve gives about the same order.

    Raises
    ------
    NotIdentifiedError
        If the best order lies outside the recorded values of a Kaplan-Meier curve. If it lies
        above them, the error's ``lower_bound`` is the least that the order can be.

    References
    ----------
    Arrow, Harris and Marschak (1951). Optimal inventory policy. Econometrica 19, 250-272.

    Volf (2018). On quantile optimization problem based on information from censored data.
    Kybernetika 54. doi:10.14736/kyb-2018-6-1156.

    Examples
    --------
    >>> import addinf_py as ai
    >>> from scipy.stats import norm
    >>> order = ai.newsvendor(norm(150, 20), price=15, cost=10)
    >>> round(order.quantity, 2), round(order.profit, 2)
    (141.39, 640.92)
    """
    economics = Economics.checked(
        price=price, cost=cost, salvage=salvage, shortage_cost=shortage_cost
    )
    if profit_quantile is not None:
        profit_quantile = as_probability(profit_quantile, "profit_quantile")
    order = Order(Demand(demand, "demand"), economics, profit_quantile)
    if isinstance(demand, UnconstrainedFit):
        if reason := about_far_order(order.quantity, demand.largest_value):
            tail = (
                f"It rests on the tail of the {demand.family} family, which the data cannot check."
            )
            warn(f"{reason} {tail}", casts_doubt=True)
        elif reason := _about_misfit(demand, order, economics):
            warn(reason)
    return order


def _about_misfit(fit: UnconstrainedFit, order: Order, economics: Economics) -> str:
    """A sentence where the data reject the family and do not bear out its order."""
    try:
        with collected_warnings():
            quantity = Order(Demand(fit.curve, "demand"), economics, order.profit_quantile).quantity
    except NotIdentifiedError:
        by_curve = "That order lies outside the recorded values, so the data cannot confirm it."
    else:
        if abs(quantity - order.quantity) <= _SAME_ORDER * np.ptp(fit.quantile([0.25, 0.75])):
            return ""
        by_curve = f"The Kaplan-Meier curve would order {quantity:.6g}."
    try:
        p_value = fit.goodness_of_fit().p_value
    except NotIdentifiedError:
        return ""
    if not p_value < _MISFIT_LEVEL:
        return ""
    return (
        f"The {fit.family} family does not fit these data (p = {p_value:.2g}). The fit orders "
        f"{order.quantity:.6g}. {by_curve} Look at the fit's plot(), and use another family or "
        "kaplan_meier."
    )


def about_far_order(quantity: float, largest_sale: float) -> str:
    """A sentence for an order that no recorded sale comes near, and otherwise nothing."""
    if not quantity > _FAR_FACTOR * max(largest_sale, 0) + _FAR_MARGIN:
        return ""
    return (
        f"An order of {quantity:.6g} lies far beyond any recorded sale, {largest_sale:g} at most."
    )


def expected_profit(
    demand: Any,
    quantity: Any,
    *,
    price: float,
    cost: float,
    salvage: float = 0,
    shortage_cost: float = 0,
) -> Any:
    """The expected profit of stocking `quantity`.

    Parameters
    ----------
    demand, price, cost, salvage, shortage_cost
        As for `newsvendor`.
    quantity : float or array
        0 or more.

    Returns
    -------
    float or array
        Shaped like `quantity`.

    Raises
    ------
    NotIdentifiedError
        If the profit depends on demand outside the recorded values of a curve. When the largest
        value is censored, that is so for any larger quantity, and with any shortage cost.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.expected_profit(ai.kaplan_meier([10, 20]), [10, 20], price=5, cost=2).tolist()
    [30.0, 35.0]
    """
    economics = Economics.checked(
        price=price, cost=cost, salvage=salvage, shortage_cost=shortage_cost
    )
    quantities = as_finite(quantity, "quantity")
    if (quantities < 0).any():
        raise InputError(f"quantity must be 0 or more; got {show(quantity)}.")
    return unwrap(_identified_profit(Demand(demand, "demand"), economics, quantities))


def _identified_profit(demand: Demand, economics: Economics, quantity: Floats) -> Floats:
    profit = economics.expected_profit(demand, quantity)
    if demand.curve is not None and demand.head_mass and demand.curve.smallest_value > 0:
        raise NotIdentifiedError(
            f"The expected profit depends on the {demand.head_mass:.4g} of probability below "
            f"{demand.curve.smallest_value:.12g}, where the curve starts. {EXTRAPOLATE}"
        )
    if not demand.tail_mass or demand.atoms is None:
        return profit
    last = demand.atoms.last
    cause = (
        f"The curve reaches only {1 - demand.tail_mass:.4g}, and the expected profit depends on "
        f"demand beyond {last:.12g}"
    )
    if (quantity > max(last, 0) * (1 + TIE_TOLERANCE)).any():
        bound = None if economics.shortage_cost or profit.ndim else float(profit)
        at_least = "" if bound is None else f"; it is at least {bound:.6g}"
        raise NotIdentifiedError(f"{cause}{at_least}. {EXTRAPOLATE}", bound)
    if economics.shortage_cost:
        raise NotIdentifiedError(
            f"{cause} through the shortage cost; it is at most {show(profit)}. {EXTRAPOLATE}"
        )
    return profit


class Order:
    """The best order quantity that `newsvendor` found, and its profit.

    Attributes
    ----------
    quantity : float
        How much to stock.
    profit : float
        The expected profit, or its quantile where one was asked for. NaN, with a warning, where
        it depends on demand outside a curve's recorded values.
    critical_fractile : float
        (price - cost + shortage_cost) / (price - salvage + shortage_cost). The order with the best
        expected profit is the quantile of demand at this level.
    profit_quantile : float or None
        As given to `newsvendor`.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.newsvendor(ai.kaplan_meier([10, 20]), price=5, cost=2)
    <Order: quantity 20, expected profit 35, critical fractile 0.6>
    """

    def __init__(self, demand: Demand, economics: Economics, profit_quantile: float | None) -> None:
        self._demand, self._economics = demand, economics
        self.critical_fractile = economics.critical_fractile()
        self.profit_quantile = profit_quantile
        if profit_quantile is None:
            self.quantity = max(0.0, demand.quantile(self.critical_fractile))
        else:
            self.quantity, self.profit = by_quantile.best_order(demand, economics, profit_quantile)

    @cached_property
    def profit(self) -> float:
        """The expected profit of the order, or the quantile of profit that was asked for."""
        try:
            return float(_identified_profit(self._demand, self._economics, np.array(self.quantity)))
        except NotIdentifiedError as error:
            warn(str(error))
            return np.nan

    @property
    def _criterion(self) -> str:
        level = self.profit_quantile
        return "expected profit" if level is None else f"{level:g}-quantile of profit"

    @property
    def _only_bounded(self) -> bool:
        demand = self._demand
        return bool((demand.tail_mass and self._economics.shortage_cost) or demand.head_mass)

    def __repr__(self) -> str:
        unknown = self._only_bounded and self.profit_quantile is None
        try:
            profit = "not identified" if unknown else f"{self.profit:.6g}"
        except InputError:
            profit = "not computable"
        return (
            f"<Order: quantity {self.quantity:.6g}, {self._criterion} {profit}, "
            f"critical fractile {self.critical_fractile:.4g}>"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw profit against quantity, as far as the data show it.

        Returns
        -------
        matplotlib.axes.Axes
            `ax`, or that of a new figure.

        Examples
        --------
        >>> import addinf_py as ai
        >>> ax = ai.newsvendor(ai.kaplan_meier([10, 20, 30]), price=5, cost=2).plot()
        """
        demand, economics = self._demand, self._economics
        if demand.curve is None:
            high = demand.quantile(1 - _PLOTTED_TAIL)
        else:
            high = demand.curve.largest_value
        low = 0.0
        if demand.tail_mass < 1 - _PLOTTED_TAIL and not demand.head_mass:
            low = min(max(demand.quantile(_PLOTTED_TAIL), 0), self.quantity)
        orders = np.union1d(np.linspace(0.9 * low, max(high, self.quantity), 200), self.quantity)
        if self.profit_quantile is None:
            profits = economics.expected_profit(demand, orders)
        else:
            profits = by_quantile.profile(demand, economics, self.profit_quantile, orders)
        label = self._criterion + (" (upper bound)" if self._only_bounded else "")
        best = (self.quantity, profits[np.searchsorted(orders, self.quantity)])
        return _plots.profit(ax, orders, profits, best, label)
