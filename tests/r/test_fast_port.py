"""What `addinf port` makes of the forms that the fast path takes."""

import pytest

import addinf_py as ai
from addinf_py.r._porting import trial
from tests.r.fast_support import PRELUDE
from tests.support import needs_rpy2

RISKS = """fit <- glm(ok ~ arm * x, binomial, d)
    risks <- function(level) predict(fit, transform(d, arm = level), type = "response")"""
# The body of a statistic, and part of its translation.
TRANSLATED = {
    f"{RISKS}; mean(risks(1)) - mean(risks(0))": 'MarginalEffect("ok ~ arm * x", of="arm"',
    f"{RISKS}; log(mean(risks(1)) / mean(risks(0)))": 'scale="ratio"',
    "sum(1 - ecdf(d$y)(0:1))": '(d["y"] <= 1).mean()',
    "ecdf(d$late)(0:1)": 'ECDF("late", [0, 1], missing="drop")',
    'cor(d$x, d$late, use = "complete")': '.corr(d["late"])',
    'table(d$site, d$ok)["a", 2] / nrow(d)': 'd["site"] == "a"',
    "unname(diff(c(tapply(d$late, d$arm, median, na.rm = TRUE))))": (
        'Contrast(ai.stats.Median("late", missing="drop"), by="arm")'
    ),
    "with(d, log(mean(w[arm == 1]) / mean(w[arm == 0])))": 'by="arm", ratio=True)',
    "with(d, mean(w[arm == 0]) - mean(w[arm == 1]))": 'd["w"][d["arm"] == 0].mean() -',
    "sd(subset(d, late > 0 & site != 'a')$y)": 'Std("y", subset=',
    "max(mean(d$y), mean(d$x))": "np.maximum(",
}
LEFT = (
    f"{RISKS}; mean(risks(1)[d$k > 3]) - mean(risks(0)[d$k > 3])",
    f"{RISKS}; mean(risks(2)) - mean(risks(0))",
    "if (sum(d$k > 8) > 9) 0 else mean(d$y)",
    "coef(lm(y ~ arm, d, weights = 1 / fitted(glm(ok ~ x, binomial, d))))[2]",
    "mean(log(d$w, 2)) + mad(d$y)",
    "sum(1 - ecdf(d$time)(0:364 / 99))",
    "summary(survival::survfit(survival::Surv(time, dead) ~ 1, d), times = 1)$surv",
)


@pytest.mark.long
@needs_rpy2
def test_a_form_is_translated_or_stays_in_r(tmp_path, monkeypatch):
    monkeypatch.setattr(trial, "failures_in_a_fresh_python", trial.failures_of)
    calls = (f"mvar(function(d) {{ {body} }})\n" for body in (*TRANSLATED, *LEFT))
    (path := tmp_path / "forms.R").write_text(PRELUDE + "".join(calls))
    ported = ai.r.port(path, tmp_path)
    assert ported.ok, ported
    assert ported.needs_r == [False] * len(TRANSLATED) + [True] * len(LEFT)
    module = "".join(ported.module.read_text("utf-8").split())
    for code in TRANSLATED.values():
        assert "".join(code.split()) in module
    assert "failswithitstranslation" not in module.replace("#", "")
