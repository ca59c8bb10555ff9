"""Readers for the files beside this one."""

from __future__ import annotations

from importlib.resources import files

import numpy as np
import pandas as pd


def _read(name: str) -> pd.DataFrame:
    with files("addinf_py.datasets").joinpath(name).open("rb") as file:
        return pd.read_csv(file)


def weekly_sales() -> pd.DataFrame:
    """The example data of Tarima and Zenkova: 36 weeks of artificial sales, from their Table I.

    Returns
    -------
    pandas.DataFrame
        A row for each week. The columns ``A`` and ``B`` hold the sales of two products.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.datasets.weekly_sales().head(2)
          A    B
    0  6576  215
    1  4263  142
    """
    return _read("weekly_sales.csv")


def yaz() -> pd.DataFrame:
    """Daily demand for seven ingredients at the Yaz restaurant in Stuttgart.

    The data come from the package ddop 0.7.6 (BSD-3, copyright the ddop developers; see
    ``yaz_LICENSE.txt`` beside this module).

    Returns
    -------
    pandas.DataFrame
        A column for each ingredient, indexed by date. The five days on which the restaurant was
        closed are left out.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.datasets.yaz().shape
    (760, 7)
    """
    demand = _read("yaz_target.csv")
    # ddop's feature file gives consecutive dates, and marks exactly the all-zero days as closed.
    demand.index = pd.date_range("2013-10-04", periods=len(demand), name="date")
    return demand[demand.any(axis=1)].copy()


def bakery(*, features: bool = False) -> pd.DataFrame:
    """Daily demand for three items in 35 stores of a bakery chain, over 1,215 days.

    The data come from the package ddop 0.7.6 (BSD-3, copyright the ddop developers; see
    ``bakery_LICENSE.txt`` beside this module).

    Parameters
    ----------
    features : bool
        True adds two columns. ``holiday`` marks the public holidays, and ``promotion`` marks the
        days on which the chain promoted the item.

    Returns
    -------
    pandas.DataFrame
        A row for each ``date``, ``store`` and ``item``, with its ``demand``. Days on which a store
        was closed are kept, with a demand of 0 for every item.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.datasets.bakery().head(2)
            date  store  item  demand
    0 2016-01-02      2   101   254.0
    1 2016-01-03      2   101   538.0
    >>> ai.datasets.bakery(features=True).query("promotion").head(1)
              date  store  item  demand  holiday  promotion
    144 2016-05-25      2   101   138.0    False       True
    """
    wide = _read("bakery.csv")
    dates = pd.to_datetime(wide.pop("date")).to_numpy()
    stores, items = np.array([name.split("/") for name in wide], dtype=np.int64).T
    columns = {
        "date": np.tile(dates, stores.size),
        "store": stores.repeat(dates.size),
        "item": items.repeat(dates.size),
        "demand": wide.to_numpy(float).ravel(order="F"),
    }
    if features:
        # It lists only the days with an event, and has a column of promotions for each item.
        events = _read("bakery_events.csv")
        events = events.set_index(pd.to_datetime(events.pop("date"))).reindex(dates, fill_value=0)
        columns["holiday"] = np.tile(events["holiday"].to_numpy(bool), stores.size)
        columns["promotion"] = events[items.astype(str)].to_numpy(bool).ravel(order="F")
    return pd.DataFrame(columns)
