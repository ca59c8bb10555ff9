"""Checks that the model suits the sales, and was fitted to them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from addinf_py._planning.checks.facts import Facts
from addinf_py._planning.checks.recent import orders_suit
from addinf_py._planning.status import Doubt, Rank

# Lumps show only with this share and number of zeros, and this many periods with sales.
_LUMPY_ZERO_SHARE, _LUMPY_LEAST_ZEROS, _LUMPY_LEAST_SELLING = 0.2, 3, 5
# Below this mean size, a lump cannot be told from a small count.
_LEAST_LUMP = 5
# A small sale is at most a third of a lump. A negative binomial has more than this share of them.
_SMALL_SALES_PER_LUMP, _SMALL_SALE_SHARE = 3, 0.1

# So few periods at the top of a curve could be outliers.
_FEW_AT_TOP = 2
# They decide the order if they carry this probability, and this many times their own share of it.
_HEAVY_TOP, _HEAVY_TOP_RATIO = 0.25, 3


def sale_left_out(facts: Facts) -> Iterator[Doubt]:
    """The pooled model leaves out a sale that can only be a slip, such as a bar code."""
    if facts.pooled is None:
        return
    left_out = facts.history.where(facts.pooled.is_left_out)
    for group, period, sale in zip(left_out.group, left_out.period, left_out.sales, strict=True):
        text = f"a sale of {sale:,.15g} is far above the others, and is left out."
        doubt = Doubt([group], "sale left out", Rank.ORDER, text)
        yield from doubt.only_if(period >= facts.first_bearing)


def not_converged(facts: Facts) -> Iterator[Doubt]:
    """The search for the likelihood's maximum gave up."""
    text = f"the {facts.model} fit did not converge. Try another model."
    yield Doubt(np.flatnonzero(~facts.answers.converged), "not converged", Rank.ORDER, text)


def lumpy_sales(facts: Facts) -> Iterator[Doubt]:
    """A negative binomial with many zeros also has many small values, and these sales have not."""
    if facts.pooled is None:
        return
    history = facts.pooled.history
    history = history.where(history.period >= facts.first_bearing)
    is_selling = history.sales > 0
    n_selling = history.count(is_selling)
    n_zeros = history.n_periods - n_selling
    # One spell of zeros, as before a launch, is a change of level, which the model follows.
    stops = np.r_[False, is_selling[:-1] & ~is_selling[1:] & (np.diff(history.group) == 0)]
    lump = history.total(history.sales) / np.maximum(n_selling, 1)
    is_small = is_selling & (history.sales <= lump[history.group] / _SMALL_SALES_PER_LUMP)
    is_lumpy = (
        (n_zeros >= np.maximum(_LUMPY_ZERO_SHARE * history.n_periods, _LUMPY_LEAST_ZEROS))
        & (n_selling >= _LUMPY_LEAST_SELLING)
        & (history.count(stops[: is_selling.size]) > 1)
        & (lump >= _LEAST_LUMP)
        & (history.count(is_small) < _SMALL_SALE_SHARE * n_selling)
    )
    if not is_lumpy.any():
        return
    follows = (
        "Kaplan-Meier follows better" if facts.single_orders is None else "the model follows poorly"
    )
    text = f"it sells nothing or a lot, which {follows}."
    doubt = Doubt(np.flatnonzero(is_lumpy), "lumpy sales", Rank.ORDER, text)
    yield from doubt.only_if(~orders_suit(facts))


def heavy_last_steps(facts: Facts) -> Iterator[Doubt]:
    """Sell-outs hand their weight to the larger sales, of which there may be only one or two."""
    history = facts.history
    n_informative = history.count(history.is_informative)
    for group, (quantity, chance) in facts.answers.steps.items():
        n_reaching = int((history.sales[history.span(group)] >= quantity).sum())
        if (
            0 < n_reaching <= _FEW_AT_TOP
            and chance >= _HEAVY_TOP
            and chance * n_informative[group] >= _HEAVY_TOP_RATIO * n_reaching
        ):
            text = f"the order rests on the {n_reaching} period(s) that sold {quantity:g} or more."
            yield Doubt([group], "heavy last steps", Rank.ORDER, text)


def estimator_warned(facts: Facts) -> Iterator[Doubt]:
    """`newsvendor` or `combine` put its own result in question."""
    for group, _, text in facts.answers.fit_doubts:
        yield Doubt([group], "estimator warned", Rank.ORDER, text)


CHECKS = (
    sale_left_out,
    not_converged,
    lumpy_sales,
    heavy_last_steps,
    estimator_warned,
)
