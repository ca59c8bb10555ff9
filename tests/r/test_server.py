"""The port's server leaves R a core, and leaves the caller's process as it found it."""

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from addinf_py.r._link.server import Server


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_has_one_thread_only_while_the_port_is_open():
    with threadpool_limits(2, "blas"):
        if blas_threads() != {2}:
            pytest.skip("this BLAS does not let its threads be set")
        with Server(lambda link, request: None) as server:
            server.start(seconds_to_stop=0.01)
            during = blas_threads()
            server.shutdown()
        assert (during, blas_threads()) == ({1}, {2})
