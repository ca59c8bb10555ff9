import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from parity import __main__ as report
from parity import bridge, check, recordings, scripts, twins, version1
from parity.analysis import Analysis, Info
from parity.case import r_literal, relative_error
from parity.cases import all_cases
from parity.cases.addinf import correlated
from parity.cases.curves import curve_case
from parity.cases.stream import stream_case
from parity.references import ADDINF, BASE_R, SURVIVAL
from tests.support import censored_samples, may_warn, need, seeds

kinds = st.sampled_from(["Rejection", "Rounding"])


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=[case.name for case in cases])


def assert_agrees(verdict, how):
    assert (verdict.how, verdict.problems) == (how, ())


@each(all_cases())
def test_recorded(case):
    assert_agrees(check.recorded(case), "recorded")


@pytest.mark.long
@each(all_cases())
def test_live(case):
    for reference in case.needs:
        need(reference)
    assert_agrees(check.live(case), "live")


@each([case for case in all_cases() if case.published])
def test_published(case):
    assert_agrees(check.published(case), "published")


@st.composite
def analyses(draw, version):
    data = correlated(draw(st.integers(10, 60)), draw(seeds))
    statistics = st.sampled_from(
        [twins.mean("y"), twins.median("w"), twins.sd("w"), twins.quantile("y", 0.3)]
    )
    sources = [
        Info(
            twin,
            twin.python(data) + draw(st.floats(-0.5, 0.5)),
            draw(st.floats(0, 0.1)),
            draw(st.integers(0, 1)),
        )
        for twin in draw(st.lists(statistics, min_size=1, max_size=3, unique=True))
    ]
    function = draw(st.sampled_from(["MVAR", "MMSE"]))
    options = {"nboots": draw(st.integers(20, 80)), "eig_cutoff": draw(st.floats(0, 1))}
    if (function, version) == ("MMSE", "2022"):
        options["nsims"] = draw(st.integers(2, 9))
    target = draw(
        st.sampled_from(
            [twins.mean("x"), twins.normal_quantile("x", 0.8), twins.quantile("x", [0.2, 0.6])]
        )
    )
    return Analysis(
        function, data, target, sources, version, draw(seeds), draw(kinds), options=options
    )


@pytest.mark.parametrize("version", ADDINF)
def test_generated_problems_live(version):
    need(ADDINF[version])

    @given(analyses(version))
    def agrees(analysis):
        assert_agrees(check.live(analysis.case("generated")), "live")

    agrees()


def test_generated_streams_live():
    need(BASE_R)

    @given(st.integers(-(2**31) + 1, 2**31 - 1), kinds, st.integers(1, 2**31 - 1))
    def agrees(seed, kind, n):
        assert_agrees(check.live(stream_case(seed, kind, n)), "live")

    agrees()


@may_warn
def test_generated_curves_live():
    need(SURVIVAL)

    @settings(max_examples=max(100, settings().max_examples))
    @given(censored_samples())
    def agrees(sample):
        code = f"time <- {r_literal(sample[0])}; censored <- {r_literal(sample[1])} == 1"
        assert_agrees(check.live(curve_case("generated", code)), "live")

    agrees()


def test_recordings_name_their_source():
    for reference in {case.reference for case in all_cases()}:
        source = json.loads((recordings.FOLDER / f"{reference.name}.json").read_text())["source"]
        assert source["commit"] == reference.commit
        assert source["r_version"].startswith("R version")


@pytest.mark.parametrize(
    ("actual", "expected", "error"),
    [
        ([1, 202], [1, 200], 0.01),
        ([np.nan], [1], np.inf),
        ([1], [np.nan], np.inf),
        ([1], [1, 1], np.inf),
    ],
)
def test_relative_error(actual, expected, error):
    assert relative_error(actual, expected) == error


def test_the_report_fails_on_a_mismatch_or_a_stale_recording(monkeypatch, capsys):
    monkeypatch.setattr(scripts, "ALL", [])
    good = stream_case(123, "Rejection", 36)
    monkeypatch.setattr(bridge, "why_not_live", lambda reference: "switched off")
    for case, code, text in [
        (good, 0, "1 recorded"),
        (replace(good, python=stream_case(124, "Rejection", 36).python), 1, "R has"),
        (replace(good, r=good.r + "; 1"), 1, "--record"),
        (replace(good, name="new"), 2, "Nothing could be compared"),
    ]:
        monkeypatch.setattr(report, "all_cases", lambda case=case: [case])
        assert report.main([]) == code
        assert text in capsys.readouterr().out


def test_recording_by_name_leaves_the_other_cases_alone(monkeypatch, tmp_path):
    need(BASE_R)
    path = tmp_path / "base-R.json"
    path.write_text((recordings.FOLDER / path.name).read_text().replace('"sum": [', '"sum": [0, '))
    before = json.loads(path.read_text())["cases"]
    monkeypatch.setattr(recordings, "FOLDER", tmp_path)
    assert report.main(["--record", "Rounding, n = 36,"]) == 0
    after = json.loads(path.read_text())["cases"]
    assert [name for name in before if after[name] != before[name]] == [
        "stream: Rounding, n = 36, seed 123"
    ]


def test_a_recording_from_before_logicals_and_factors_is_still_current():
    data = correlated(4, 1).assign(big=[True, False] * 2, kind=pd.Categorical(["é", "b"] * 2))
    code = Analysis("MVAR", data[["big", "kind"]], twins.mean("big"), [Info(None, 1, 1)]).r_code()
    now, then = version1.spellings(code)
    assert "c(TRUE, FALSE, TRUE, FALSE)" in now
    assert '(`big` = c(1, 0, 1, 0), `kind` = c("é", "b", "é", "b"), check.names = FALSE)' in then


def test_log_log_limits_of_1_are_accepted(monkeypatch):
    (case,) = [case for case in all_cases() if case.name == "survfit: censored first"]
    outputs = recordings.load(case)
    band = outputs["log-log band"]
    for limit, is_accepted in [(1, True), (0.99, False)]:
        newer = {
            **outputs,
            "log-log band": np.where(np.tile(outputs["survival"], 2) == 1, limit, band),
        }
        monkeypatch.setattr(recordings, "load", lambda case, newer=newer: newer)
        assert (check.recorded(case).problems == ()) == is_accepted


def test_missing_r_is_a_failure_where_it_is_required(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setenv(bridge.REQUIRE_R, "1")
    with pytest.raises(RuntimeError, match="R is not installed"):
        bridge.why_not_live(BASE_R)


def test_the_package_imports_no_optional_library():
    optional = {"rpy2", "matplotlib", "openpyxl", "dask"}
    code = f"import sys, addinf_py._cli.main; print({optional} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
