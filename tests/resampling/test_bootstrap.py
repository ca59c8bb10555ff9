import itertools
import sys
import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import addinf_py as ai
from addinf_py._resampling import bootstrap, progress
from addinf_py.stats import Mean, Median, Std
from tests.support import seeds, tables


@given(tables, seeds, st.integers(1, 3000))
def test_the_batch_size_is_irrelevant(data, seed, cells):
    info = {
        "Means": [10, 1],
        "Vars": [0.1, 0.1],
        "Functions": [Median("y"), lambda d: d["z"].std()],
    }
    expected = ai.MMSE(data, Std("x"), info, 60, nsims=2, rng=seed)
    with mock.patch.object(bootstrap, "BATCH_CELLS", cells):
        assert ai.MMSE(data, Std("x"), info, 60, nsims=2, rng=seed) == expected


def misbehaves_on(resample, action):
    calls = itertools.count()

    def fragile(d):
        return action() if next(calls) == resample else d["A"].mean()

    return fragile


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: 1 / 0, r"theta_f \(fragile\) raised ZeroDivisionError on resample 200"),
        (lambda: [1, 2], r"theta_f \(fragile\) gave 2 value\(s\) on resample 200 but 1"),
        (lambda: None, r"fragile\) on resample 200 must be a number"),
        (lambda: "3", r"fragile\) on resample 200 must hold numbers"),
    ],
)
def test_errors_name_the_statistic_and_the_resample(sales, info, action, message):
    with pytest.raises(ai.InputError, match=message):
        ai.MVAR(sales, misbehaves_on(200, action), info)


def test_a_reused_result_buffer_is_copied(sales):
    buffer = np.empty(1)

    def reusing(d):
        buffer[0] = d["A"].mean()
        return buffer

    expected = ai.combine(sales, Mean("A"), n_resamples=50, rng=1).std_error
    assert ai.combine(sales, reusing, n_resamples=50, rng=1).std_error == pytest.approx([expected])


def test_nan_on_a_resample_is_counted_and_on_the_data_refused(sales, info):
    with pytest.warns(ai.AddInfWarning, match="no value in 1 of 500 resamples") as caught:
        result = ai.MVAR(sales, misbehaves_on(7, lambda: np.nan), info)
    assert np.isfinite(result.Theta_Est)
    assert caught[0].filename == __file__
    with pytest.raises(ai.InputError, match="nan on the data"):
        ai.MVAR(sales, misbehaves_on(0, lambda: np.nan), info)


@pytest.mark.parametrize("statistic", [Median("x"), lambda d: d["x"].mean()])
def test_memory_does_not_grow_with_rows_times_resamples(statistic):
    data = {"x": np.arange(5000.0)}
    tracemalloc.start()
    ai.combine(data, statistic, n_resamples=2000, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 2000 * 8 / 10


def test_requests_that_cannot_fit(sales, info):
    for call in (
        lambda: ai.MVAR(sales, Mean("A"), info, nboots=10**12),
        lambda: ai.MMSE(sales, Mean("A"), info, nsims=10**12),
        lambda: ai.combine(sales, Mean("A"), n_resamples=10**12),
    ):
        with pytest.raises(ai.InputError, match="the limit is 100,000,000"):
            call()


@pytest.mark.parametrize(
    ("place", "is_long", "show", "expected"),
    [
        ("terminal", True, None, True),
        ("notebook", True, None, True),
        ("terminal", False, None, False),
        ("terminal", True, False, False),
        ("script", True, None, False),
        ("script", False, True, True),
    ],
)
def test_progress_bar(sales, capsys, monkeypatch, place, is_long, show, expected):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: place == "terminal")
    monkeypatch.setattr(progress, "_in_notebook", lambda: place == "notebook")
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0 if is_long else 3600)
    ai.combine(sales, Mean("A"), progress=show)
    output = capsys.readouterr()
    assert ("resample" in output.err) == expected
    assert not output.out
