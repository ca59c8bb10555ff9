"""The unit in which the model counts each group's sales."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from addinf_py._inputs import Flags, Floats
from addinf_py._ordering.panel.history import History

# At this mean, a count's own noise of 3% hides behind that of any real demand.
_FINE_MEAN = 1000
# Above this mean, even whole numbers are counted in a larger unit, to keep the arithmetic sound.
_LARGEST_MEAN_COUNT = 100 * _FINE_MEAN
# Up to this share of a group's sales may have a fraction, such as half a loaf, in whole orders.
_FRACTIONAL_SHARE = 0.1
# Fewer sales have a common divisor by chance, and do not show that they are steadier than counts.
_LEAST_SALES = 8
# Where a smaller share of recent periods has sales, demand comes in lumps, which are counts again.
_SMOOTH_SHARE = 0.75


def counting_units(history: History, is_recent: Flags) -> tuple[Floats, Flags, Floats]:
    """Return each group's unit of counting, whether it orders whole numbers, and how finely.

    The unit is the sales' greatest common divisor, so kilos, grams and cases give the same counts.
    Counts vary at least as much as a Poisson's. Weights and standing orders do not, so they are
    counted in a unit so small that this floor vanishes.
    """
    sales, n = history.sales, np.maximum(history.n_periods, 1)
    selling = history.where(sales > 0)
    mean, n_selling = history.total(sales) / n, selling.n_periods
    is_whole = history.count(sales % 1 != 0) <= _FRACTIONAL_SHARE * n_selling
    divisor, smallest = _common_divisors(selling)
    is_sure = n_selling >= _LEAST_SALES
    # Those with few sales take the divisor of the whole table.
    as_one = replace(selling, n_groups=1, group=0 * selling.group)
    of_table = _common_divisors(as_one)[0] if n_selling.sum() >= _LEAST_SALES else 0
    divisor = np.where(is_sure, divisor, of_table)
    divisor = np.where(is_whole, np.maximum(divisor, 1), divisor)

    # Zeros that no count would have are odd days, which say nothing of the others' spread.
    has_zeros = mean < divisor * np.log(n + 1)
    usual = history.where((sales > 0) | has_zeros[history.group])
    freedom = np.maximum(usual.n_periods - 1, 1)
    centre = usual.total(usual.sales) / np.maximum(usual.n_periods, 1)
    squares = usual.total((usual.sales - centre[usual.group]) ** 2)
    is_smooth = history.count(is_recent & (sales > 0)) > _SMOOTH_SHARE * history.count(is_recent)
    # By Fisher's index of dispersion. Sell-outs also steady the sales.
    is_steady = squares < chdtri(freedom, 0.999) * centre * divisor
    is_steady &= is_sure & is_smooth & (history.count(history.sold_out) < n / 3)
    fine = np.maximum(mean / _FINE_MEAN, np.where(is_smooth, 0, smallest))
    is_count = mean < _LARGEST_MEAN_COUNT * divisor
    unit = np.where(is_count, np.where(is_steady, np.minimum(fine, divisor), divisor), fine)
    unit = np.where(n_selling > 0, unit, 1)
    # An order that need not be whole has one decimal more than the unit.
    return unit, is_whole, np.where(is_whole, 1, 0.1 ** np.maximum(np.ceil(1 - np.log10(unit)), 0))


def _common_divisors(selling: History) -> tuple[Floats, Floats]:
    """Return each group's by Euclid's algorithm, or 0 if it is tiny; and its smallest sale."""
    smallest = np.full(selling.n_groups, np.inf)
    np.minimum.at(smallest, selling.group, selling.sales)
    divisor, group, sales = smallest.copy(), selling.group, selling.sales
    least = selling.largest_sales / _LARGEST_MEAN_COUNT / 10
    while group.size:
        own = divisor[group]
        rest = np.abs(sales - own * np.round(sales / own))
        is_left = rest > least[group] / _FINE_MEAN
        np.minimum.at(divisor, group[is_left], rest[is_left])
        is_open = (np.bincount(group[is_left], minlength=divisor.size) > 0) & (divisor > least)
        group, sales = group[is_open[group]], sales[is_open[group]]
    is_found = np.isfinite(divisor) & (divisor > least)
    n_units = np.round(smallest[is_found] / divisor[is_found])
    divisor[is_found], divisor[divisor <= least] = smallest[is_found] / n_units, 0
    return divisor, smallest
