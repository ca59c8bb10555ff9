"""`combine` on R's data sets. `make accuracy` has the full studies."""

import pytest

from benchmarks import populations


def test_without_r_the_study_says_that_it_is_skipped(monkeypatch):
    monkeypatch.setattr(populations, "find_program", lambda name: None)
    (line,) = populations.report(10, 1)
    assert line.startswith("SKIPPED")
    assert "R is not installed" in line


def test_nhanes_has_the_standard_error_of_svymean():
    if reason := populations.why_skipped():
        pytest.skip(reason)
    assert populations.two_clusters_per_stratum().endswith(" met")
