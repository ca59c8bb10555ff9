import json
import os
import subprocess
from dataclasses import replace

import pytest

import addinf_py as ai
from addinf_py._rcompat import algebra
from addinf_py._resampling.rstream import RStream
from addinf_py.r._answering import calls
from addinf_py.r._answering.departures import Departure
from addinf_py.r._checking.verdicts import Check, judge
from addinf_py.r._link.rscript import find_program
from addinf_py.testing._recording import Entry, Outcome, Recording
from parity import scripts
from parity.references import ADDINF
from tests.support import need, needs_r

each_script = pytest.mark.parametrize("case", scripts.ALL, ids=lambda case: case.stem)
SMALL = scripts.Script("four_sources")


@needs_r
@each_script
def test_against_its_recording(case):
    assert case.checked(live=False).problems == ()


@pytest.mark.long
@each_script
def test_live(case):
    need(case.reference)
    assert case.checked(live=True).problems == ()


@pytest.mark.long
@needs_r
@pytest.mark.parametrize("live", [False, True])
def test_a_wrong_port_fails_and_shows_both_values(addinf, monkeypatch, live):
    if live:
        need(SMALL.reference)
    inverse = algebra.truncated_inverse
    monkeypatch.setattr(algebra, "truncated_inverse", lambda *a: inverse(*a) * (1 + 1e-6))
    done = addinf("check", SMALL.file("R"), *([] if live else ["--against", SMALL.file("json")]))
    expected = Recording.load(SMALL.file("json")).calls[0].outcome.entries["Theta.Est"].values
    assert done.code == 1
    assert "Call 0: MISMATCH" in done.out
    assert f"{expected[0, 0]:.15g}"[:12] in done.out


@needs_r
@pytest.mark.parametrize("case", [SMALL, *(s for s in scripts.ALL if s.stem == "loop")])
def test_a_recording_holds_where_eigenvectors_have_other_signs(case, monkeypatch):
    monkeypatch.setattr(calls, "spectral_factor", lambda *a: -algebra.spectral_factor(*a))
    assert case.checked(live=False).problems == ()


@needs_r
def test_recorded_factors_do_not_hide_a_changed_variance(tmp_path):
    changed = tmp_path / "changed.R"
    changed.write_text(SMALL.file("R").read_text().replace("list(0.01,", "list(0.04,"))
    (call,) = ai.r.check(changed, against=SMALL.file("json")).calls
    assert call.word == "MISMATCH"
    assert (call.call.factors.of_sources**2).sum(axis=1) == pytest.approx([0.04, 0.02, 0.01, 0.005])


@needs_r
def test_a_stream_left_elsewhere_is_a_mismatch(monkeypatch):
    rnorm = RStream.rnorm
    monkeypatch.setattr(RStream, "rnorm", lambda self, k: rnorm(self, k + 1)[:-1])
    result = ai.r.check(SMALL.file("R"), against=SMALL.file("json"))
    assert result.exit_code == 1
    assert "leave .Random.seed at different states" in repr(result)


@needs_r
@pytest.mark.parametrize("plain", [False, True])
def test_it_says_what_was_taken_over_and_why_not(script, mock_original, addinf, plain):
    path = script("""d$rare <- factor(c("a", rep("b", 19)))
        info <- rbind(info, info)
        info$Functions <- list(function(d) runmed(d$x, 3)[2],
                               function(d) mean(as.numeric(factor(d$rare))))
        set.seed(2); res <- MVAR(d, mean_x, info, 30)
        set.seed(2); cat(sum(replicate(30, !1 %in% sample(20, replace = TRUE))), file = "lost")
        res <- addinf_combine(d, mean_x, info[1, ], 200)""")
    flags = ["--plain"] * plain
    done = addinf("check", path, "--library", mock_original, "--report", "page.html", *flags)
    lost = path.with_name("lost").read_text()
    off = "left to R, because the fast path is off"
    for said in [
        f"theta.f: {off if plain else 'taken over'}",
        f"Functions[[1]]: {off if plain else 'left to R, because it calls runmed'}",
        f"Functions[[2]]: {off if plain else f'taken over; R evaluated {lost} of the resamples'}",
        f"took over {0 if plain else 2} of 3 statistics",
        "1 call(s) of addinf_combine or addinf_power are not compared",
    ]:
        assert said in done.out
        assert said in path.with_name("page.html").read_text("utf-8")


@needs_r
def test_text_stays_text_and_a_changed_script_is_named(script, addinf, tmp_path):
    code = """# </pre><script>alert(1)</script>
        try(MVAR(d, function(d) stop("<img src=x>\\033[2J"), info), silent = TRUE)"""
    path, page = script(code, "<b>.R"), tmp_path / "report.html"
    done = addinf("check", path, "--against", SMALL.file("json"), "--report", page)
    assert done.code == 1
    assert "has changed since it was recorded" in done.out
    assert "\033" not in done.out
    html = page.read_text("utf-8")
    assert [tag for tag in ("<script", "<img", "<b>") if tag in html] == []
    assert "&lt;img src=x&gt;" in html


WARNS = """noisy <- function(d) { if (d$x[1] > 0) warning("no fit"); mean(d$x) }
    cat(tryCatch(MVAR(d, noisy, info, 20), warning = conditionMessage), runif(1), "")
    count <- 0
    tally <- function(w) { count <<- count + 1; invokeRestart("muffleWarning") }
    res <- withCallingHandlers(MVAR(d, noisy, info, 20), warning = tally)
    cat(count, runif(1), "\\n")"""


@pytest.mark.long
def test_warnings_are_compared_and_reach_the_script_as_without_the_check(script, addinf, tmp_path):
    need(ADDINF["2022"])
    done = addinf("check", path := script(WARNS), "--record", "kept.json")
    alone = subprocess.check_output(
        [find_program("Rscript"), path],
        env={**os.environ, "R_LIBS": os.environ["ADDINF_2022_LIB"]},
        text=True,
    )
    assert (done.code, done.err) == (0, alone)
    assert f"Both warn {alone.split()[-2]} time(s): no fit" in done.out
    # As if the original had warned once more, or in another language.
    recording = json.loads((tmp_path / "kept.json").read_text())
    (count,) = recording["calls"][1]["warnings"].values()
    for warnings, verdict in [({"no fit": count + 1}, "MISMATCH"), ({"kein": count}, "agrees")]:
        recording["calls"][1]["warnings"] = warnings
        (tmp_path / "kept.json").write_text(json.dumps(recording))
        assert ai.r.check(path, against="kept.json").verdicts == ["agrees", verdict]
    # Version 1 kept no warnings, and no call that a handler had left.
    del recording["calls"][0], recording["calls"][0]["warnings"]
    (tmp_path / "kept.json").write_text(json.dumps({**recording, "format_version": 1}))
    result = ai.r.check(path, against="kept.json")
    assert (result.ok, result.verdicts) == (True, ["not compared", "agrees"])
    assert "Warnings are not compared" in repr(result)


@pytest.mark.parametrize("ours", [{}, {"a": 1}, {"a": 2, "b": 1}, {"b": 2}])
def test_a_warning_that_one_side_lacks_is_a_mismatch(ours):
    call = Recording.load(SMALL.file("json")).calls[0]
    port, original = (
        replace(call, outcome=replace(call.outcome, warnings=each)) for each in (ours, {"a": 2})
    )
    verdict = judge(port, original, [])
    assert verdict.word == "MISMATCH"
    assert "The original warns 2 time(s): a" in verdict.notes


@pytest.mark.long
def test_record_find_and_depart_live(script, addinf, monkeypatch, tmp_path):
    need(ADDINF["2019"])
    library = os.environ["ADDINF_2019_LIB"]
    for variable in ("ADDINF_2019_LIB", "ADDINF_2022_LIB"):
        monkeypatch.delenv(variable, raising=False)
    path = script('MVAR(d, mean_x, info, 9)\nMVAR(d["x"], function(d) mean(d[[1]]), info, 9)')
    assert "not 2022" in addinf("check", path, "--library", library, "--addinf", 2022).err
    monkeypatch.setenv("R_LIBS", library)
    assert addinf("check", path, "--record", "kept.json").code == 1
    assert ai.r.check(path, against="kept.json").verdicts == ["agrees", "known departure"]
    before = (tmp_path / "kept.json").read_bytes()
    assert addinf("check", script("stop('early')"), "--record", "kept.json").code == 2
    assert (tmp_path / "kept.json").read_bytes() == before


@needs_r
def test_a_library_without_the_original(script, addinf, tmp_path):
    done = addinf("check", script(""), "--library", tmp_path)
    assert (done.code, done.out) == (2, "")
    assert "holds no installed R package" in done.err


def test_exit_codes():
    call = Recording.load(SMALL.file("json")).calls[0]
    entries = call.outcome.entries

    def changed(**entry):
        moved = {**entries, "Theta.Hat": replace(entries["Theta.Hat"], **entry)}
        return replace(call, outcome=replace(call.outcome, entries=moved))

    failed = replace(call, outcome=Outcome(error="no fit"))
    other = changed(values=entries["Theta.Hat"].values + 1)
    extra = replace(call.outcome, entries={**entries, "More": Entry(other, [])})
    agrees, departs = judge(call, call, []), [Departure.ONE_COLUMN]
    for verdicts, script_code, expected in [
        ([agrees], 0, 0),
        ([agrees, judge(failed, failed, [])], 0, 0),
        ([agrees], 1, 2),
        ([], 0, 2),
        ([judge(failed, failed, [])], 0, 2),
        ([judge(call, failed, departs)], 0, 2),
        ([agrees, judge(call, failed, departs)], 0, 1),
        ([judge(other, call, departs)], 0, 1),
        ([judge(failed, call, [])], 0, 1),
        ([judge(call, None, [])], 0, 1),
        ([judge(changed(names=["a", "b"]), call, [])], 0, 1),
        ([judge(replace(call, outcome=extra), call, [])], 0, 1),
        ([judge(replace(call, start_state="0"), call, [])], 0, 1),
    ]:
        assert Check({}, verdicts, script_code).exit_code == expected


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:300], "is damaged"),
        (lambda text: "[]", "is damaged"),
        (lambda text: text.replace('"values": [[', '"values": [["x", ', 1), "is damaged"),
        (lambda text: text.replace('"entries"', '"gone"'), "'entries' is missing"),
        (lambda text: json.dumps({**json.loads(text), "format_version": 3}), "format version 3"),
    ],
)
def test_a_damaged_recording(addinf, tmp_path, damage, message):
    (path := tmp_path / "bad.json").write_text(damage(SMALL.file("json").read_text()))
    done = addinf("check", SMALL.file("R"), "--against", path)
    assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
    assert message in done.err


def test_outputs_are_checked_before_the_run(script, addinf):
    path = script("")
    assert "would overwrite the script" in addinf("check", path, "--report", path).err
    assert "can be written to" in addinf("check", path, "--record", "no/folder.json").err


@needs_r
def test_data_passed_by_do_call_stay_out_of_the_report(addinf, script):
    path = script('d$name <- paste0("A", "nn")\ndo.call(MVAR, list(d, mean_x, info, nboots = 20))')
    addinf("check", path, "--against", SMALL.file("json"), "--report", "report.html")
    page = (path.parent / "report.html").read_text("utf-8")
    assert (
        "MVAR(`&lt;data.frame&gt;`, `&lt;function&gt;`, `&lt;data.frame&gt;`, nboots = 20)" in page
    )
    assert "Ann" not in page
