"""Statistics as R users write them, on the data that come with R, beside popular packages."""

import pytest

from benchmarks.scripts import BOOT_STATISTICS, boot_statistics
from tests.r.fast_support import assert_prints_the_same, outcomes, printed_in_r


@pytest.mark.long
def test_two_thirds_are_taken_over_and_all_agree(need_packages):
    need_packages("boot", "broom", "dplyr", "Hmisc", "nlme")
    # Hmisc registers summary.formula, which none of them reaches.
    setup = f'source("{BOOT_STATISTICS.as_posix()}"); invisible(loadNamespace("Hmisc"))'
    codes = [f'mvar_of("{name}", 8)' for name in boot_statistics()]
    found = outcomes(codes, setup)
    for code, ours, theirs in zip(codes, found, printed_in_r(codes, setup), strict=True):
        assert "Theta.Est" in theirs, code
        assert_prints_the_same(ours.printed, theirs, code)
    assert sum(each.statistics[0].reason is None for each in found) >= 2 / 3 * len(codes)


LOOK_ALIKES = {
    "d %>% filter(!!cutoff < y) %>% pull(y) %>% mean()": "filter",
    "d %>% group_by(arm) %>% filter(y > mean(y)) %>% pull(y) %>% mean()": "filter",
    'd %>% group_by("arm") %>% summarise(m = mean(y)) %>% pull(m)': "names of columns",
    "d %>% mutate(z = y, .keep = 'used') %>% pull(z) %>% mean()": "mutate",
    "d %>% mutate(z = lag(y)) %>% pull(z) %>% mean(na.rm = TRUE)": "lag",
    """d %>% group_by(arm, ok) %>% summarise(m = mean(y), .groups = "drop_last") %>%
        summarise(m = max(m)) %>% pull(m)""": "summarise",
    "mean(stats::filter(d$y, 1))": "filter",
}


def test_look_alikes_of_dplyr_are_left_to_r(need_packages):
    need_packages("dplyr")
    codes = [f"mvar(function(d) {code})" for code in LOOK_ALIKES]
    found = outcomes(codes, "suppressMessages(library(dplyr)); cutoff <- 0.3")
    for outcome, word in zip(found, LOOK_ALIKES.values(), strict=True):
        assert word in outcome.statistics[0].reason
