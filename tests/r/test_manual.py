"""The R code on the page about reports prints what the page shows."""

import re
from pathlib import Path

from tests.support import needs_r

PAGE = Path(__file__).parents[2] / "docs" / "how-to" / "r" / "report.md"


@needs_r
def test_the_page_on_reports(script, addinf):
    code, outputs = (
        re.findall(rf"^```{language}\n(.*?)^```", PAGE.read_text("utf-8"), re.S | re.M)
        for language in ("r", "text")
    )
    done = addinf("run", script("\n".join(code)))
    assert (done.code, done.err, len(outputs)) == (0, "", 2)
    for shown in outputs:
        assert shown in done.out
