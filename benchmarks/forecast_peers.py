"""Runs in the peers' environment: orders by LightGBM or by AutoETS, and the time taken.

It reads an .npz file for each job. `sold` and `stock` have a row per period and a column per
series, with NaN where it was closed. `dates`, and perhaps `promotion` and `holiday`, also have the
coming periods.
"""

import json
import sys
import time
import warnings

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

FRACTILES = (0.5, 0.8, 0.95)


def auto_ets(job):
    """On sales as recorded. A closed day takes the mean of its weekday."""
    from statsforecast.models import AutoETS

    horizon, orders = len(job["dates"]) - len(job["sold"]), []
    for _, sales in pd.DataFrame(job["sold"]).items():
        sales = sales.loc[sales.first_valid_index() :]
        usual = sales.groupby(sales.index % horizon).transform("mean")
        sales = sales.fillna(usual).fillna(sales.mean()).to_numpy()
        try:
            found = AutoETS(season_length=horizon).forecast(sales, horizon, level=[60, 90])
            orders.append([found["mean"], found["hi-60"], found["hi-90"]])
        except Exception:  # It raises the bare class, and a refusal scores as raw sales.
            orders.append(np.full((len(FRACTILES), horizon), np.nan))
    return np.transpose(orders, (1, 2, 0))


def _imputed(sold, stock, n_seasons):
    """Each sell-out is drawn from above its stock, by stochastic EM on the square roots."""
    floor, rng = pd.DataFrame(np.sqrt(sold)), np.random.default_rng(0)
    roots = floor
    for _ in range(8):
        level = roots.rolling(5 * n_seasons, center=True, min_periods=1).mean()
        mean = level + (roots - level).groupby(roots.index % n_seasons).transform("mean")
        spread = (roots - mean).std() + 1e-6
        beyond = ndtr((mean - floor) / spread) * rng.uniform(size=sold.shape)
        drawn = np.maximum(mean - spread.to_numpy() * ndtri(beyond.clip(lower=1e-9)), floor)
        roots = floor.mask(sold >= stock, drawn)
    return roots**2


def _features(job, demand, horizon):
    """Return the columns, and the recent mean by which demand is scaled.

    Blocks of `horizon` periods end where the history ends, and see only the demand before them.
    """
    dates, place = pd.DatetimeIndex(job["dates"]), np.arange(len(job["dates"]))
    ahead = (place - len(demand)) % horizon
    demand = demand.reindex(place)

    def mean_of_last(n_periods):
        return demand.rolling(n_periods, min_periods=1).mean().reindex(place - ahead - 1).to_numpy()

    scale = mean_of_last(4 * horizon) + 0.5
    lags = [demand.shift(k * horizon).to_numpy() / scale for k in range(1, 9)]
    columns = [*lags[:4], np.nanmean(lags[:4], axis=0), np.nanmean(lags, axis=0), np.log(scale)]
    columns += [mean_of_last(n) / scale for n in (1, horizon, 2 * horizon, 13 * horizon)]
    columns += [np.nanmean(lags[0], axis=1, keepdims=True), np.arange(demand.shape[1])]
    calendar = [ahead, dates.day_of_week]
    if (dates[-1] - dates[0]).days > 365:
        calendar += [dates.month, dates.day_of_year]
    if "holiday" in job:
        calendar += [np.roll(job["holiday"], k) for k in (-1, 0, 1, 7)]
        columns += [np.roll(job["promotion"], k, axis=0) for k in (0, 7)]
    columns += [np.asarray(column)[:, None] for column in calendar]
    return np.stack(np.broadcast_arrays(*columns), axis=-1), scale


def light_gbm(job):
    """One model of all series for each fractile, on lags, the calendar and imputed sell-outs."""
    import lightgbm

    n_past = len(job["sold"])
    horizon = len(job["dates"]) - n_past
    demand = _imputed(job["sold"], job["stock"], horizon)
    features, scale = _features(job, demand, horizon)
    target = demand.to_numpy() / scale[:n_past]
    is_known = ~np.isnan(target)
    past = lightgbm.Dataset(features[:n_past][is_known], target[is_known], params={"verbose": -1})
    coming = features[n_past:].reshape(-1, features.shape[2])
    options = {
        "objective": "quantile",
        "learning_rate": 0.07,
        # A leaf for every few hundred rows keeps a small table from being overfitted.
        "num_leaves": int(np.clip(is_known.sum() // 300, 4, 31)),
        "feature_fraction": 0.7,
        "num_threads": 1,
        "verbose": -1,
    }
    found = [lightgbm.train(options | {"alpha": p}, past, 120).predict(coming) for p in FRACTILES]
    orders = np.reshape(found, (len(FRACTILES), horizon, -1)) * scale[n_past:]
    return orders.round()


warnings.simplefilter("ignore")
peer = {"AutoETS": auto_ets, "LightGBM": light_gbm}[sys.argv[1]]
jobs = [dict(np.load(path)) for path in sys.argv[2:]]
# The first call pays for imports.
peer({name: values[:, :1] if values.ndim > 1 else values for name, values in jobs[0].items()})
start = time.process_time()
orders = [np.maximum(peer(job), 0).tolist() for job in jobs]
print(json.dumps({"orders": orders, "seconds": time.process_time() - start}))
