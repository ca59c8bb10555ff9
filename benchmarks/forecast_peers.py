"""Runs in the peers' environment: orders by XGBoost's AFT or by AutoETS, and the time taken.

It reads a CSV of histories (job, series, day, sold, stock), where day 0 is the first to order for.
"""

import json
import sys
import time
import warnings

import numpy as np
import pandas as pd
from scipy.stats import norm

FRACTILES, HORIZON = np.array([0.5, 0.8, 0.95]), 7


def auto_ets(rows):
    """On sales as recorded. A closed day takes the mean of its weekday."""
    from statsforecast.models import AutoETS

    orders = []
    for _, own in rows.groupby("series"):
        sales = own.set_index("day")["sold"].reindex(range(own["day"].min(), 0))
        sales = sales.fillna(sales.groupby(sales.index % 7).transform("mean")).fillna(sales.mean())
        try:
            found = AutoETS(season_length=7).forecast(sales.to_numpy(), HORIZON, level=[60, 90])
            orders.append([found["mean"], found["hi-60"], found["hi-90"]])
        except Exception:  # It raises the bare class, and a refusal scores as raw sales.
            orders.append(np.full((FRACTILES.size, HORIZON), np.nan))
    return np.transpose(orders, (1, 2, 0))


def xgboost_aft(rows):
    """One lognormal model of all series, each over its mean, with a censored spread per series."""
    import xgboost

    series, names = pd.factorize(rows["series"], sort=True)
    scale = rows.groupby("series")["sold"].mean().to_numpy() + 0.5
    low, sold_out = (rows["sold"] + 0.5) / scale[series], rows["sold"] >= rows["stock"]

    def matrix(series, day):
        columns = {
            "series": pd.Categorical(series, range(names.size)),
            "weekday": pd.Categorical(day % 7, range(7)),
            "week": day // 7,
            "size": np.log(scale[series]),
        }
        return xgboost.DMatrix(pd.DataFrame(columns), enable_categorical=True)

    past = matrix(series, rows["day"].to_numpy())
    past.set_float_info("label_lower_bound", low)
    past.set_float_info("label_upper_bound", low.mask(sold_out, np.inf))
    options = {"objective": "survival:aft", "aft_loss_distribution_scale": 0.4, "nthread": 1}
    model = xgboost.train({**options, "max_depth": 3, "eta": 0.1}, past, 60)
    residuals, spreads = np.log(low / model.predict(past)), np.geomspace(0.05, 2, 60)
    heights = [
        np.bincount(
            series, np.where(sold_out, norm.logsf(residuals, 0, s), norm.logpdf(residuals, 0, s))
        )
        for s in spreads
    ]
    spread = spreads[np.argmax(heights, axis=0)]
    days, own = np.divmod(np.arange(HORIZON * names.size), names.size)
    median = model.predict(matrix(own, days)).reshape(HORIZON, -1) * scale
    return median * np.exp(norm.ppf(FRACTILES)[:, None, None] * spread) - 0.5


warnings.simplefilter("ignore")
peer, histories = (
    {"AutoETS": auto_ets, "XGBoost AFT": xgboost_aft}[sys.argv[1]],
    pd.read_csv(sys.argv[2]),
)
peer(histories[(histories["job"] == 0) & (histories["series"] == 0)])
start = time.perf_counter()
orders = [np.maximum(peer(rows), 0).tolist() for _, rows in histories.groupby("job")]
print(json.dumps({"orders": orders, "seconds": time.perf_counter() - start}))
