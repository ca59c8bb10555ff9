import socket

import numpy as np
import pytest

from addinf_py import RStream
from addinf_py.r._answering.departures import Departure
from addinf_py.r._fast import program, reading
from addinf_py.r._fast.reading import Handling
from addinf_py.r._fast.resamples import DISAGREES, Resamples
from addinf_py.r._link.wire import Link
from addinf_py.stats import _reductions
from parity.references import ADDINF
from tests.r import fast_cases as cases
from tests.r.fast_support import assert_prints_the_same, by_case, outcomes, printed_by_the_original
from tests.support import need, needs_r

pytestmark = needs_r


@pytest.fixture(scope="module")
def found():
    return dict(zip(cases.CODES, outcomes(cases.CODES.values()), strict=True))


@pytest.fixture(scope="module")
def recorded():
    return dict(zip(cases.CODES, by_case(cases.RECORDED.read_text()), strict=True))


@pytest.mark.parametrize("name", cases.CODES)
def test_a_case_prints_what_the_original_printed(name, found, recorded):
    assert_prints_the_same(found[name].printed, recorded[name])


@pytest.mark.long
def test_the_recorded_output_is_the_originals(recorded):
    need(ADDINF["2022"])
    assert_prints_the_same(
        "".join(by_case(printed_by_the_original(cases.CODES.values()))), "".join(recorded.values())
    )


@pytest.mark.parametrize("name", cases.TAKEN_OVER)
def test_a_statistic_of_the_grammar_is_taken_over(name, found):
    target = found[name].statistics[0]
    assert target.reason is None
    # A fit may stop too close to call.
    assert target.resamples_in_r <= (2 if "glm" in cases.TAKEN_OVER[name] else 0)


@pytest.mark.parametrize("name", cases.PARTLY)
def test_doubtful_resamples_go_to_r(name, found):
    target = found[name].statistics[0]
    assert target.reason is None
    # Nothing is counted of a call that is cut short.
    is_cut_short = name in (
        "a lost level that fails",
        "an ecdf of nothing",
        "a warning that stops the call",
    )
    assert is_cut_short or 0 < target.resamples_in_r < 15


@pytest.mark.parametrize("name", cases.LEFT_TO_R)
def test_a_look_alike_is_left_to_r_and_says_why(name, found):
    assert cases.LEFT_TO_R[name][1] in found[name].statistics[0].reason


def test_the_reading_describes_the_model_in_the_datas_own_columns(found):
    (effect,) = found["a new column and a list"].statistics[0].reading.values
    assert (effect.model.formula, effect.model.drops_missing) == ("I(late - x) ~ x + arm", True)
    assert (effect.model.names[effect.place], effect.entry) == ("arm", "estimate")
    (difference,) = found["a difference of arms"].statistics[0].reading.values
    treated = difference.arguments[0]
    assert (difference.function, treated.function) == ("-", "mean")
    assert (treated.column.name, treated.column.where) == ("late", "arm == 1")


def test_a_function_of_a_package_may_be_a_source():
    code = """info <- data.frame(Biases = 0); info$Means <- list(0:1); info$Vars <- list(diag(2))
        info$Functions <- list({}); MVAR(trial[2:3], mean_x, info, 30)"""
    known, other = outcomes([code.format("colMeans"), code.format("lengths")])
    assert known.statistics[1].reason is None
    assert other.statistics[1].reason == "it calls a function of a package"


def test_durations_in_different_units_are_a_departure():
    code = """mvar(function(d) as.difftime(mean(d$y), units = "days"),
        function(d) as.difftime(mean(d$x), units = "{}"))"""
    same, mixed = outcomes([code.format("days"), code.format("hours")])
    assert (same.departures, mixed.departures) == ([], [Departure.SHAPED_TARGET])


def test_the_port_stops_once_r_has_hung_up():
    handling = Handling("theta.f")
    with socket.create_server(("127.0.0.1", 0)) as door:
        with socket.create_connection(door.getsockname()):
            connection, _ = door.accept()
            link = Link(connection)
            link.check_open()
        with connection:
            assert connection.recv(1) == b""
            seed = RStream(1).random_seed
            resamples = Resamples(link, [handling], [np.zeros(1)], n_rows=60, seed=seed)
            with pytest.raises(ConnectionError):
                resamples.values(10)
    assert handling.reason is None


def test_the_comparison_with_r_catches_a_wrong_engine(monkeypatch):
    """One is wrong on the data too, and the other on resamples alone."""
    mean, quantiles = _reductions.mean, program.quantiles
    monkeypatch.setattr(_reductions, "mean", lambda *given: mean(*given) + 1e-8)
    monkeypatch.setattr(
        program, "quantiles", lambda x, p: quantiles(x._replace(values=x.values * len(x.values)), p)
    )
    code = "set.seed(1); mvar(function(d) median(d$y))"
    fast, plain = outcomes([code, f"options(addinf.plain = TRUE); {code}"])
    assert [each.reason for each in fast.statistics] == [DISAGREES] * 2
    assert [each.reason for each in plain.statistics] == ["the fast path is off"] * 2
    assert fast.printed == plain.printed


@pytest.mark.parametrize(
    ("owner", "name"),
    [(reading._Unpacker, "reading"), (program, "engine_for"), (program, "_spread")],
)
def test_any_failure_of_the_fast_path_falls_back_to_r(owner, name, monkeypatch, recorded):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr(owner, name, fail)
    (outcome,) = outcomes([cases.CODES["logistic"]])
    assert outcome.statistics[0].reason == "the fast path failed on it, with MemoryError"
    assert_prints_the_same(outcome.printed, recorded["logistic"])


def test_the_warnings_of_large_counts_are_in_the_recording(recorded):
    assert "did not converge" in recorded["counts too large for glm"]
