"""`combine` on R's data sets. `make accuracy` has the full studies."""

import numpy as np
import pytest

from addinf_py.stats import Mean
from benchmarks import hard_cases, populations


def test_without_r_the_study_says_that_it_is_skipped(monkeypatch):
    monkeypatch.setattr(populations, "find_program", lambda name: None)
    (line,) = populations.report(10, 1)
    assert line.startswith("SKIPPED")
    assert "R is not installed" in line


@pytest.mark.long
def test_nhanes_has_the_standard_error_of_svymean():
    if reason := populations.why_skipped():
        pytest.skip(reason)
    assert populations.two_clusters_per_stratum().endswith(" met")


@pytest.mark.parametrize(("known", "verdict"), [(None, "MISSED"), (0.01, "short"), (0.9, "MISSED")])
def test_a_known_shortfall_is_told_from_a_new_one(known, verdict):
    def never_covered(rng):
        return hard_cases.Problem(np.arange(20), Mean(None), [], truth=-1)

    row = hard_cases.Row("", never_covered, known_coverage=known)
    assert hard_cases.study(row, 3)["verdict"] == verdict
