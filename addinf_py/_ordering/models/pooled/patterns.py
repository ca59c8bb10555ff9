"""The season and the trend: what a plain level missed before, it would miss again.

Two candidates, the series' own and the table's, say how the logarithm of sales might move from step
to step. A ridge regression weighs them by how well they foretold the misses of a smoothed level. No
candidate has seen the step that it speaks of, so a table without a pattern gets weights of 0.

Arrays have a row per series, or one for the table, and a column per step.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
import scipy
from scipy.special import ndtri, xlogy

from addinf_py._inputs import Floats
from addinf_py._ordering.panel.history import quantile_of_rows

# Other years count less by this factor for each year between, up to so many.
_FADING, _N_YEARS = 0.85, 6
# Weights of the newest step in the smoothed level. The table's history picks the best.
_SMOOTHINGS = (0.1, 0.25, 0.5, 0.9)
# The prior precision of the table's weights about 0, and of a series' about the table's.
_TABLE_RIDGE, _OWN_RIDGE = 2, 20
# Weights within two standard errors of their prior mean stay there, and far ones move in full.
_LEAST_T_SQUARED = 4
# An odd day is this factor from its week's median day, and four Poisson standard deviations.
_ODD_DAY = 1.5


def season_and_trend(
    sales: Floats, exposure: Floats, year: float, n_ahead: int
) -> tuple[Floats, Floats]:
    """Return what each adds to the log mean, in the past steps and then in the coming ones.

    Both arrays have a last axis for the periods of a step, with NaN for those that are not known.
    `exposure` is the known factor on a period's mean, and `year` the number of steps in one.
    """
    if sales.shape[2] > 1:
        # A week goes by its usual days, so that an odd one is not foreseen a year later.
        by_weekday = np.nansum(sales, axis=1, keepdims=True) + 1
        exposure = exposure * by_weekday / (np.nansum(exposure, axis=1, keepdims=True) + 1)
        median = quantile_of_rows((sales / exposure).reshape(-1, sales.shape[2]), 0.5)
        due = exposure * median.reshape(len(sales), -1, 1)
        least, most = np.minimum(sales, due), np.maximum(sales, due)
        is_odd = (most > _ODD_DAY * least) & (np.sqrt(most) - np.sqrt(least) > 2)
        del due, least, most  # On long histories, the planner's memory peaks here.
        sales, exposure = (np.where(is_odd, np.nan, each) for each in (sales, exposure))
    sold, exposure = np.nansum(sales, axis=2), np.nansum(exposure, axis=2)
    season = _season(sold, exposure, year, n_ahead)
    return season, _trend(sold, exposure * np.exp(season[:, :-n_ahead]), year, n_ahead)


def _season(sold: Floats, exposure: Floats, year: float, n_ahead: int) -> Floats:
    if not 2 <= year < sold.shape[1]:
        return np.zeros((len(sold), sold.shape[1] + n_ahead))
    seen = np.maximum(_sum_around(exposure, round(year)), 1e-9)
    usual = exposure * _sum_around(sold, round(year)) / seen
    # In the table's sum, a series counts by its units while they are few, and then like any other.
    share = 1 / (usual + 3)
    share *= usual.sum(axis=0) / np.maximum((share * usual).sum(axis=0), 1e-9)
    of_table = (share * sold).sum(axis=0)[None], (share * usual).sum(axis=0)[None]
    own, shared, fits = _log_ratio(sold, usual), _log_ratio(*of_table), []
    (logs, weights), noise = _log_ratio(sold, _due(sold, exposure)), _changes(*own)[1]
    # With its added unit, the logarithm of a small count shows only this share of a change in its
    # mean. So it does of the table's season, while its own candidates are already that blunt.
    shown = np.ones((3, len(sold), 1))
    shown[1, :, 0] = (weights * xlogy(sold, 1 + 1 / np.maximum(sold, 1e-9))).sum(axis=1) + 1
    shown[1, :, 0] /= weights.sum(axis=1) + 1
    # Peaks may keep to their date, or come round every 52 weeks.
    for length in sorted({year, round(year)}):
        table = _other_years(*shared, length, n_ahead, otherwise=0)
        candidates = [_other_years(*own, length, n_ahead, otherwise=table), table]
        # A third has the peaks alone, so that they need not bring last year's noise along.
        peaks = candidates[0] - np.median(candidates[0][:, -round(year) :], axis=1, keepdims=True)
        candidates.append(peaks * _kept_share((peaks / noise / 2) ** 2))
        # A mean over years blunts a peak, so the weights may add up to a little over 1.
        fits.append(_weighed(candidates, logs, weights, most=1.1, shown=shown))
    return min(fits, key=lambda fit: fit[0])[1]


def _trend(sold: Floats, exposure: Floats, year: float, n_ahead: int) -> Floats:
    """It is 0 in the last step and fades within about a year."""
    logs, weights = _log_ratio(sold, _due(sold, exposure))
    # A jump is no trend, so a change of three standard deviations is taken out.
    changes, noise = _changes(logs, weights)
    logs = np.where(np.abs(changes) < 3 * noise, changes, 0).cumsum(axis=1)
    own, seen = _slopes(logs, weights, min(2 / (year + 1), 0.5))
    of_table = (own * seen).sum(axis=0)[None] / np.maximum(seen.sum(axis=0), 1e-9)
    # A series' own trend must go on in its last few steps, at half its pace or more.
    lately = 2 * _slopes(logs, weights, 0.55)[0]
    own = np.clip(own, np.minimum(lately, 0), np.maximum(lately, 0))
    fading = np.exp(-np.arange(n_ahead) / year)
    paths = [np.hstack([x[:, :-1], x[:, -1:] * fading]).cumsum(axis=1) for x in (own, of_table)]
    # Growth by a fixed amount slows down in percent, so a past slope counts for less than itself.
    _, trend = _weighed(paths, logs, weights, most=0.9)
    return trend - trend[:, -n_ahead - 1, None]


def _slopes(logs: Floats, weights: Floats, smoothing: float) -> tuple[Floats, Floats]:
    """Return that of a line through the steps before each, and before the next; and its weight."""
    y, w = (np.pad(values, ((0, 0), (0, 1))) for values in (logs, weights))
    t = np.broadcast_to(np.arange(-y.shape[1], 0), y.shape)
    means, seen = _smoothed(np.array([y, t, t * y, t * t]), w, smoothing)
    # The added variance is that of five steps. It keeps the slope of fewer near 0.
    return (means[2] - means[1] * means[0]) / (means[3] - means[1] ** 2 + 2), seen


def _log_ratio(sold: Floats, due: Floats) -> tuple[Floats, Floats]:
    """Return it with a weight from 0 to 1, which is small where few units were due."""
    return np.log((sold + 1) / (due + 1)), due / (due + 3)


def _due(sold: Floats, exposure: Floats) -> Floats:
    return exposure * (sold.sum(axis=1) / exposure.sum(axis=1))[:, None]


def _changes(logs: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return each step's from the last that was seen, and a column of their robust spreads."""
    seen = pd.DataFrame(np.where(weights > 0, logs, np.nan).T)
    changes = seen - seen.ffill().shift()
    sizes = changes.abs()
    spread = sizes.where(sizes > 1e-9).median().fillna(1).to_numpy() / ndtri(0.75)
    return changes.fillna(0).to_numpy().T, spread[:, None]


def _sum_around(values: Floats, n: int) -> Floats:
    """Of the `n` steps around each. Near an end, those are the first or the last `n`."""
    sums = np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))
    first = np.clip(np.arange(values.shape[1]) - n // 2, 0, values.shape[1] - n)
    return sums[:, first + n] - sums[:, first]


def _other_years(
    values: Floats, weights: Floats, year: float, n_ahead: int, otherwise: Floats | float
) -> Floats:
    """The weighted mean at the same time of other years, which may lie between two steps."""
    n_steps, reach = values.shape[1], values.shape[1] + n_ahead
    both, sums = np.array([weights * values, weights]), np.zeros((2, len(values), reach))
    for years in range(1, _N_YEARS + 1 + int(n_ahead / year)):
        whole, part = divmod(years * year, 1)
        for lag, share in ((int(whole), 1 - part), (int(whole) + 1, part)):
            faded = both * (share * _FADING**years)
            sums[..., lag : lag + n_steps] += faded[..., : max(reach - lag, 0)]
            sums[..., : max(n_steps - lag, 0)] += faded[..., lag:]
    return (sums[0] + 1e-9 * otherwise) / (sums[1] + 1e-9)


def _smoothed(values: Floats, weights: Floats, smoothing: float) -> tuple[Floats, Floats]:
    """Return the exponentially weighted means of the steps before each, and their weight."""
    terms = smoothing * np.concatenate([weights * values, weights[None]]).T.copy()
    sums = np.zeros_like(terms)
    for step in range(1, len(terms)):
        sums[step] = (1 - smoothing) * sums[step - 1] + terms[step - 1]
    return sums.T[:-1] / np.maximum(sums.T[-1], 1e-9), sums.T[-1]


def _weighed(
    candidates: list[Floats], logs: Floats, weights: Floats, most: float, shown: Floats | float = 1
) -> tuple[float, Floats]:
    """Return the loss, and the sum of the candidates that best foretells a level's misses."""
    columns = np.array([np.broadcast_to(c, (len(logs), c.shape[1])) for c in candidates])
    every = np.concatenate([logs[None], shown * columns[..., : logs.shape[1]]])
    # A step needs a level before it, to have been missed.
    counted = weights * (_smoothed(logs[None], weights, 0.5)[1] > 0.1)
    fits = (_regress(every - _smoothed(every, weights, a)[0], counted) for a in _SMOOTHINGS)
    loss, coefficients = min(fits, key=lambda fit: fit[0])
    coefficients /= np.maximum(coefficients.sum(axis=1, keepdims=True) / most, 1)
    return loss, np.einsum("si,ist->st", coefficients, columns)


def _regress(misses: Floats, weights: Floats) -> tuple[float, Floats]:
    """Regress the first of `misses` on the others. Return the loss, and each series' weights.

    A series counts by the inverse of its residual variance, so the two are found in turn.
    """
    products, n = np.einsum("ist,jst->sij", misses * weights, misses), weights.sum(axis=1)
    identity = np.eye(len(misses) - 1)

    def residual_variance(coefficients: Floats) -> Floats:
        rest = np.c_[np.ones(len(n)), -np.broadcast_to(coefficients, (len(n), len(identity)))]
        # One miss of 10% is added, so that no variance is 0.
        return (np.einsum("si,sij,sj->s", rest, products, rest) + 0.1**2) / (n + 1)

    shared = np.zeros(len(identity))
    for _ in range(3):
        variance = residual_variance(shared)
        gram = (products / variance[:, None, None]).sum(axis=0)
        root = np.linalg.cholesky(gram[1:, 1:] + _TABLE_RIDGE * identity)
        shared = scipy.optimize.nnls(root.T, np.linalg.solve(root, gram[0, 1:]))[0]
    loss = float(n @ np.log(variance))
    # Series rise and fall together, so the standard error takes each step as one observation.
    foretold = np.tensordot(shared, misses[1:], 1)
    weighted = foretold * weights / variance[:, None]
    noise = ((weighted * (misses[0] - foretold)).sum(axis=0) ** 2).sum()
    shared = shared * _kept_share((weighted * foretold).sum() ** 2 / (noise + 1e-12))

    own = shared
    for _ in range(2):
        grams = products / residual_variance(own)[:, None, None]
        score = grams[:, 1:] @ np.r_[1, -shared]
        step = np.linalg.solve(grams[:, 1:, 1:] + _OWN_RIDGE * identity, score[..., None])[..., 0]
        own = np.maximum(shared + step * _kept_share((step * score).sum(axis=1))[:, None], 0)
    return loss, own


def _kept_share(t_squared: Floats) -> Floats:
    return 1 - (_LEAST_T_SQUARED / np.maximum(t_squared, _LEAST_T_SQUARED)) ** 2
