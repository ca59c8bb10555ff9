"""Reasons not to trust an order.

A check is a function that reads the `Facts` and yields `Doubt`s. It changes nothing, issues no
warning, and need not know of the other checks. To add one, write it in the module for its subject
and name it in that module's `CHECKS`.

A status says that this order may be wrong. Where a finding concerns old history, or cannot change
the order, `Doubt.only_if` makes it a note.

Checks are heard in the order below. A group's status is the first doubt of the highest rank; see
`Answers.apply`.
"""

from __future__ import annotations

from addinf_py._planning.checks import dates, fits, in_advance, lately, orders, rows, seasons
from addinf_py._planning.checks.facts import Check, Facts
from addinf_py._planning.status import Doubt

CHECKS: tuple[Check, ...] = (
    *in_advance.CHECKS,
    *fits.CHECKS,
    *orders.CHECKS,
    *lately.CHECKS,
    *seasons.CHECKS,
    *rows.CHECKS,
    *dates.CHECKS,
)


def find_doubts(facts: Facts) -> list[Doubt]:
    """Return every doubt that concerns a group, in the order of `CHECKS`."""
    return [doubt for check in CHECKS for doubt in check(facts) if len(doubt.groups)]
