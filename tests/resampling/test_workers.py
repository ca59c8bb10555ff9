import os
import signal
import subprocess
import sys
import warnings

import joblib
import numpy as np
import polars as pl
import psutil
import pytest
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st

import addinf_py as ai
from addinf_py.stats import GLM, OLS, KaplanMeierQuantile, Mean, Median, UnconstrainedQuantile
from tests.support import correlated, may_warn

# Large enough for several batches, which tasks then split unevenly.
DATA = {**correlated(0, 700), "out": np.arange(700) % 4 == 0, "team": np.arange(700) // 9}
TARGETS = [Median("x"), OLS("x ~ y + z", "y"), GLM("out ~ x", coef="x")]


@pytest.mark.parametrize("estimator", [ai.MVAR, ai.MMSE])
@pytest.mark.parametrize("kind", ["Rejection", "Rounding"])
def test_the_port_and_its_stream_do_not_depend_on_workers(estimator, kind):
    info = {"Means": [10], "Vars": [0.01], "Functions": [Median("y")]}

    def run(n_jobs):
        stream = ai.set_seed(3, kind)
        result = estimator(DATA, lambda d, k: d["x"].mean() * k, info, 301, n_jobs=n_jobs, k=2)
        return result, stream.runif(1)

    assert run(1) == run(2) == run(3)


@pytest.mark.parametrize("rng", [lambda: 5, lambda: ai.RStream(5)])
@pytest.mark.parametrize(
    ("target", "scheme"),
    [
        (lambda d: d["x"].std(), {"cluster": "team"}),
        (KaplanMeierQuantile("x", 0.4, censored="out"), {"strata": "out"}),
        (UnconstrainedQuantile("x", 0.4, censored="out"), {"block_length": 5}),
    ],
)
def test_combine_does_not_depend_on_workers(target, scheme, rng):
    source = ai.Source(Mean("y"), 10, n=900, biased=True)
    one, two = (
        ai.combine(DATA, target, [source], n_resamples=250, rng=rng(), n_jobs=n, **scheme)
        for n in (1, 2)
    )
    assert (one.estimate, one.confidence_interval()) == (two.estimate, two.confidence_interval())


@may_warn
@settings(max_examples=6)
@given(st.booleans(), st.sampled_from(["shared", "separate"]), st.sampled_from(TARGETS))
def test_nor_does_it_under_any_option(shrink, penalty, target):
    data = pl.DataFrame({**correlated(0, 90), "out": np.arange(90) % 3 == 0})
    sources = [ai.Source(Mean(name), 10, n=900, biased=True) for name in "yz"]
    options = {"shrink": shrink, "penalty": penalty, "n_resamples": 800, "rng": 1}
    one, two = (ai.combine(data, target, sources, n_jobs=n, **options) for n in (1, 2))
    assert (one.estimate, one.confidence_interval()) == (two.estimate, two.confidence_interval())


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_every_back_end_works_and_passes_warnings_on(backend):
    def grumbling(d):
        if d["x"][0] > 12:
            warnings.warn("a large first value", FutureWarning, stacklevel=1)
        return d["x"].mean()

    def run(n_jobs):
        with pytest.warns(FutureWarning, match="large first") as caught:
            result = ai.combine(DATA, grumbling, n_resamples=200, rng=1, n_jobs=n_jobs)
        return result.std_error, sum(w.category is FutureWarning for w in caught)

    with joblib.parallel_config(backend=backend):
        assert run(2) == run(1)


def test_an_error_in_a_worker_names_the_resample():
    def distinct_only(d):
        return 1 / (len(set(d["x"])) // 700)

    with pytest.raises(
        ai.InputError, match=r"distinct_only\) raised ZeroDivisionError on resample"
    ):
        ai.combine(DATA, distinct_only, n_jobs=2)


@pytest.mark.parametrize("n_jobs", [0, 1.5, "all"])
def test_bad_n_jobs(n_jobs):
    with pytest.raises(ai.InputError, match="n_jobs"):
        ai.combine(DATA, Mean("x"), n_jobs=n_jobs)


@pytest.mark.long
def test_dask_gives_the_same_result_though_a_worker_dies(tmp_path):
    data, parent, marker = correlated(1, 20_000), os.getpid(), tmp_path / "died"

    def dies_once(d):
        # About one resample in forty, so some work is done by then and more remains.
        if os.getpid() != parent and d["x"][0] > 12.4:
            try:
                marker.touch(exist_ok=False)
            except FileExistsError:
                pass
            else:
                os._exit(1)
        return d["x"].mean()

    expected = ai.combine(data, dies_once, n_resamples=400, rng=1)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        result = ai.combine(data, dies_once, n_resamples=400, rng=1, n_jobs=-1)
    assert marker.exists()
    assert result.std_error == expected.std_error


_ENDLESS = """
import os, signal, time, addinf_py as ai
signal.signal(signal.SIGINT, signal.default_int_handler)
parent = os.getpid()
def slow(d):
    if os.getpid() != parent:
        os.write(1, f"{os.getpid()}\\n".encode())
        time.sleep(3600)
    return d.mean()
try:
    ai.combine([1.0, 2.0, 3.0], slow, n_jobs=2)
except KeyboardInterrupt:
    print("interrupted", flush=True)
    input()
"""


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_the_workers_while_the_interpreter_lives_on():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", _ENDLESS], **pipes) as process:
        workers = [psutil.Process(int(process.stdout.readline())) for _ in range(2)]
        process.send_signal(signal.SIGINT)
        assert process.stdout.readline() == "interrupted\n"
        alive = psutil.wait_procs(workers, timeout=60)[1]
        process.communicate("\n")
    assert not alive
