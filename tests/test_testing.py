"""`assert_matches`, on the Python port of a recorded script. None of this needs R."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from addinf_py import _files
from addinf_py.stats import Mean, Median, Quantile, ShareAbove, Std
from addinf_py.testing._recording import Entry, Recording
from parity.scripts import Script

RECORDING = Script("four_sources").file("json")


def ported(seed=6, **options):
    stream = ai.set_seed(seed)
    z = stream.rnorm(240).reshape(4, 60).T + stream.rnorm(60)[:, None]
    data = pd.DataFrame(z).assign(y=z.mean(axis=1) + stream.rnorm(60))
    info = {
        "Means": [0.1, -0.2, 0.6, 1.4],
        "Vars": [0.01, 0.02, 0.01, 0.005],
        "Functions": [Mean(0), Median(1), ShareAbove(2, 0), Std(3)],
        "Biases": [1, 0, 1, 1],
    }
    return ai.MMSE(data, Quantile("y", [0.3, 0.7]), info, 100, 1, **{"nsims": 8, **options})


def test_a_faithful_port_passes_whatever_the_signs_of_its_eigenvectors(monkeypatch):
    ai.testing.assert_matches(ported(), RECORDING)
    factor = ai._rcompat.algebra.spectral_factor
    monkeypatch.setattr(ai._rcompat.algebra, "spectral_factor", lambda *a: -factor(*a))
    ai.testing.assert_matches(ported(), RECORDING)


def test_a_difference_shows_both_values():
    result, in_r = ported(seed=7), Recording.load(RECORDING).calls[0].outcome.entries
    with pytest.raises(AssertionError) as caught:
        ai.testing.assert_matches(result, RECORDING)
    assert f"{result.Theta_Hat[0]:.15g}" in str(caught.value)
    assert f"{in_r['Theta.Hat'].values[0]:.15g}" in str(caught.value)


def test_other_ways_to_differ():
    changed = ported()
    changed["Theta.Est.sims"][3, 1] += 1
    for result, message in [
        (changed, "Theta.Est.sims"),
        (ported(nsims=9), r"shape \(8, 2\) +shape \(9, 2\)"),
        (ported(version="2019"), "lacks"),
    ]:
        with pytest.raises(AssertionError, match=message):
            ai.testing.assert_matches(result, RECORDING)
    with pytest.raises(ai.InputError, match="call must be"):
        ai.testing.assert_matches(changed, RECORDING, call=1)


def test_a_recording_survives_saving_and_a_failed_save(tmp_path, monkeypatch):
    recording, path = Recording.load(RECORDING), tmp_path / "copy.json"
    odd = np.array([np.nan, -np.inf, 0.1])
    call = recording.calls[0]
    call = replace(
        call, outcome=replace(call.outcome, entries={**call.outcome.entries, "odd": Entry(odd, [])})
    )
    replace(recording, calls=[call]).save(path)
    monkeypatch.setattr(_files.os, "fsync", lambda file: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        recording.save(path)
    np.testing.assert_equal(Recording.load(path).calls[0].outcome.entries["odd"].values, odd)
    assert list(tmp_path.iterdir()) == [path]
