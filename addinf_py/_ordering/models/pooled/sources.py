"""Outside information on the mean of the coming sales, by Tarima and Zenkova's equations.

The model's mean m has the variance V, and a source says s with the variance S. Then

    mean = m + V / (V + S + bias^2) (s - m),

where the bias is 0 for a trusted source, the bound for a bounded one, and s - m for a flagged one.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from addinf_py import stats
from addinf_py._auxiliary.source import reports_of
from addinf_py._errors import InputError
from addinf_py._inputs import Floats, Indices
from addinf_py._ordering.models.pooled.demand import Demand
from addinf_py._ordering.models.pooled.levels import MOST_LOG_VARIANCE
from addinf_py._ordering.panel.panel import Panel
from addinf_py._ordering.status import Doubt, Rank
from addinf_py._text import option

# In standard errors. By chance, one right source in 370 lies further off.
_CONTRADICTION = 3


def with_sources(
    demand: Demand, panel: Panel, groups: Indices, unit: Floats
) -> tuple[Demand, list[Doubt]]:
    """Return the demand of these groups once their sources are heard, and the contradictions."""
    n_open = np.maximum(panel.is_open[groups].sum(axis=1, keepdims=True), 1)
    counted = unit[:, None] * panel.sells[groups] / n_open
    means = (demand.mean * counted).sum(axis=1)
    of_period = unit * means + demand.alpha[:, 0] * means**2
    combined, narrowed, doubts = means.copy(), {}, []
    for series, group in enumerate(groups.tolist()):
        if not (outside := panel.outside.get(group)) or not means[series]:
            continue
        mean, factors = means[series], demand.factors(series)
        # To first order, the effect of each independent error on the logarithm of the mean.
        on_mean = factors @ (demand.mean[series] * counted[series] / mean)
        variance = mean**2 * np.expm1(min(on_mean @ on_mean, MOST_LOG_VARIANCE))
        precision = pull = 0.0
        for report in reports_of(outside.sources):
            is_mean = repr(report.statistic) == repr(stats.Mean(outside.sales))
            if not is_mean or report.value[0] < 0 or report.is_ratio or report.includes_data:
                raise InputError(
                    f"The pooled model takes only sources on the mean of the coming sales, with a "
                    f"value of 0 or more. To use {report.name}, give another model, such as "
                    f"{option('model', 'negative_binomial')}."
                )
            gap, own = report.value[0] - mean, report.covariance(of_period[series, None, None], 1)
            bias = gap if report.biased[0] else report.max_bias[0]
            error = max(own.item() + bias**2, 1e-12 * variance)
            precision, pull = precision + 1 / error, pull + gap / error
            if gap**2 > _CONTRADICTION**2 * (variance + error):
                text = (
                    f"the trusted source {report.name} says {report.value[0]:,.4g}, but the sales "
                    f"suggest {mean:,.4g}. If the source may be wrong, flag it as biased."
                )
                doubts.append(Doubt([group], "source contradicts", Rank.ORDER, text))
        share = precision / (precision + 1 / variance)
        combined[series] = max(mean + share * pull / precision, 1e-9 * mean)
        # The sources take this share of the mean's variance, and none from other directions.
        along_mean = np.outer(on_mean, on_mean @ factors) / (on_mean @ on_mean)
        narrowed[series] = factors - (1 - np.sqrt(1 - share)) * along_mean

    demand = replace(demand, narrowed=narrowed)
    now = (demand.mean * counted).sum(axis=1)
    shift = np.log(np.divide(combined, now, out=np.ones_like(now), where=now > 0))
    return replace(demand, offset=demand.offset + shift[:, None]), doubts
