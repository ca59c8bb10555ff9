"""Clusters and blocks as the units of resampling, and data at the limits of a batch."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import addinf_py as ai
from addinf_py._resampling.data import Data
from addinf_py.stats import Mean


def test_clusters_have_the_interval_of_their_totals():
    values, cluster = np.exp(np.linspace(0, 5, 30)), np.arange(30) % 11 % 8
    by_cluster = ai.combine(values, np.sum, cluster=cluster, n_resamples=300, rng=1)
    totals = np.bincount(cluster, values)
    of_totals = ai.combine(totals, np.sum, cluster=np.arange(8), n_resamples=300, rng=1)
    assert_allclose(by_cluster.confidence_interval(), of_totals.confidence_interval())


def test_a_stratum_must_hold_two_blocks():
    def run(n_small):
        strata = np.where(np.arange(20) < n_small, "small", "large")
        return ai.combine(np.arange(20), Mean(None), strata=strata, block_length=3, rng=1)

    assert run(6).estimate == 9.5
    with pytest.raises(ai.InputError, match=r"'small'\)? has 5 row\(s\).* at least 6 "):
        run(5)


def test_data_larger_than_a_batch_are_resampled_one_at_a_time():
    values = np.arange(300_000.0)
    info = {"Means": [1.5e5], "Vars": [1], "Functions": [Mean(None)]}
    means = ai.RStream(1).sample(values.size, 3 * values.size).reshape(3, -1).mean(axis=1)
    result = ai.MVAR(values, np.mean, info, 3, rng=1)
    assert result.Theta_Hat_Var.item() == pytest.approx(means.var(ddof=1))


@pytest.mark.parametrize("kind", [dict, pd.DataFrame, pl.DataFrame])
def test_data_reach_a_worker_as_the_kind_that_was_given(kind):
    data = pickle.loads(pickle.dumps(Data(kind({"x": [4, 5, 6]}))))
    (resample,) = data.copies(np.array([[2, 2, 0]]))
    assert (type(resample), list(resample["x"])) == (kind, [6, 6, 4])
    assert data.column("x").tolist() == [4, 5, 6]


def test_a_refusal_to_store_too_much_counts_every_column(sales, info):
    # The target, and each of two sources on the data and outside.
    with pytest.raises(ai.InputError, match="Use nsims=20,000,000 or fewer"):
        ai.MMSE(sales, Mean("A"), info, nsims=10**9)
    with pytest.raises(ai.InputError, match="Use nboots=33,333,333 or fewer"):
        ai.MVAR(sales, Mean("A"), info, nboots=10**9)
