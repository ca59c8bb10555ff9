import pytest

from parity.references import ADDINF
from tests.r import fast_cases as cases
from tests.r.fast_support import assert_prints_the_same, by_case, outcomes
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


def test_the_recorded_output_is_the_originals(recorded):
    need(ADDINF["2022"])
    assert_prints_the_same(
        "".join(by_case(cases.printed_by_the_original())), "".join(recorded.values())
    )


@pytest.mark.parametrize("name", cases.TAKEN_OVER)
def test_a_statistic_of_the_grammar_is_taken_over(name, found):
    target = found[name].statistics[0]
    assert target.reason is None
    # A fit may stop too close to call.
    assert target.resamples_in_r <= (2 if name in ("logistic", "Poisson") else 0)


@pytest.mark.parametrize("name", cases.PARTLY)
def test_doubtful_resamples_go_to_r(name, found):
    target = found[name].statistics[0]
    assert target.reason is None
    assert target.resamples_in_r < 30


@pytest.mark.parametrize("name", cases.LEFT_TO_R)
def test_a_look_alike_is_left_to_r_and_says_why(name, found):
    assert cases.LEFT_TO_R[name][1] in found[name].statistics[0].reason
