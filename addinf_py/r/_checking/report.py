"""A check as one HTML page, which loads nothing and runs nothing."""

from __future__ import annotations

import html
from collections.abc import Iterable

from addinf_py._text import printable
from addinf_py.r._checking.verdicts import AGREES, MISMATCH, Check, Verdict
from addinf_py.testing._comparison import TOLERANCE

_VALUES_SHOWN = 100
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 58rem; margin: 2rem auto; padding: 0 1rem;
       color: #1c1c1c; background: #fff; overflow-wrap: anywhere }
h2 { font-size: 1.1rem; margin: 2rem 0 .4rem }
table { border-collapse: collapse; margin: .6rem 0 }
th, td { padding: .15rem 1.2rem .15rem 0; text-align: left; border-bottom: 1px solid #ddd }
.values { width: 100% }
.values td + td, .values th + th { text-align: right; font-variant-numeric: tabular-nums }
pre { background: #f4f4f4; padding: .6rem; white-space: pre-wrap; margin: .4rem 0 }
.good, .bad, .open { padding: .15rem .5rem; border-radius: .25rem }
p.good, p.bad, p.open { padding: .7rem 1rem; font-weight: 600 }
.good { background: #dcf1de } .bad { background: #fbdcdc } .open { background: #fdf0cd }
"""


def as_html(check: Check, script_text: str) -> str:
    title = _text(f"AddInf and its port on {check.facts['Script']}")
    facts = "".join(f"<tr><th>{_text(k)}<td>{_text(v)}" for k, v in check.facts.items())
    listing = "\n".join(_text(line.expandtabs()) for line in script_text.splitlines())
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{_STYLE}</style>
<h1>{title}</h1>
<p class="{("good", "bad", "open")[check.exit_code]}">{_text(check.conclusion)}</p>
{_paragraphs(check.notes)}
<table>{facts}</table>
<p>The original is the R package AddInf, and the port is addinf-py. Each call ran in both, from
the same state of R's random generator. A call agrees if every value is within a relative error of
{TOLERANCE:g}, the shapes, names and warnings are the same, and the generator ends in the same
state. A statistic was "taken over" if the port computed it on the resamples instead of R.</p>
{"".join(_section(number, verdict) for number, verdict in enumerate(check.calls))}
<h2>The script</h2>
<pre>{listing}</pre>
</html>
"""


def _text(text: str) -> str:
    return html.escape(printable(text))


def _paragraphs(notes: Iterable[str]) -> str:
    return "".join(f"<p>{_text(note)}</p>" for note in notes)


def _section(number: int, verdict: Verdict) -> str:
    look, call = {AGREES: "good", MISMATCH: "bad"}.get(verdict.word, "open"), verdict.call
    rows = "".join(
        ('<tr class="bad">' if error > TOLERANCE else "<tr>")
        + f"<td>{_text(name)}<td>{in_r}<td>{in_port}<td>{error:.0e}\n"
        for name, in_r, in_port, error in verdict.rows(_VALUES_SHOWN)
    )
    head = "<tr><th>Entry<th>Original<th>Port<th>Error"
    state = f"; state {_text(call.start_state)}" if call.start_state else ""
    return f"""
<h2>Call {number} <span class="{look}">{verdict.word}</span></h2>
<pre>{_text(call.code)}</pre>
<div>After {_text(call.seed)}{state}.</div>
{"".join(f"<div>{_text(line)}.</div>" for line in verdict.handlings())}
{_paragraphs(verdict.notes)}
{f'<table class="values">{head}{rows}</table>' if rows else ""}"""
