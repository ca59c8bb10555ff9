"""Each rule for stray rows, on a table that no other rule would get right."""

import numpy as np
import pytest

from addinf_py._ordering.files import sales
from addinf_py._ordering.files.strays import rules
from addinf_py._ordering.files.strays.sifting import Rule

DATED = "date,item,sold,stock,note\n" + "".join(
    f"2024-03-0{day},A,{sold},99,\n" for day, sold in enumerate([21, 17, 25, 19, 30], 1)
)
NUMBERED = "day,item,sold,stock,note\n" + DATED.partition("\n")[2].replace("2024-03-0", "")
TOTAL = "left out 1 with totals (row 7)"
TEXT = "left out 1 with text instead of sales (row 7)"
# The five days add up to 112.
EXAMPLES = {
    rules.labelled_total: (NUMBERED + "6,A,500,99,Total", TOTAL),
    rules.undated_total: (DATED + ",A,112,99,", TOTAL),
    rules.unnamed_total: (NUMBERED + "6,,112,99,", TOTAL),
    rules.total_with_odd_start: (NUMBERED + "All,A,112,99,", TOTAL),
    rules.marked_total: (NUMBERED + "6,A,112,99,*", TOTAL),
    rules.text_between_periods: (DATED + "Page,2,,,", TEXT),
    rules.footer: (NUMBERED + "Printed by the till", TEXT),
    rules.undated_sale: (DATED + ",A,7,99,", "check: row 7 has sales but no date"),
    rules.under_another_header: (
        DATED + "Tag,Ware,Menge,Bestand,Notiz\n2024-03-06,A,20,99,",
        "check: row 8 comes under what may be the header",
    ),
    rules.possible_total: (DATED + "2024-03-06,A,112,999,", "check: row 7 may be a total"),
    rules.odd_ending: (NUMBERED + ",A,22,99,", "check: row 7 is unlike the rows above"),
    rules.date_under_two_headings: (
        DATED + "South\n2024-03-01,A,20,99,\n2024-03-02,A,23,99,",
        "check: row 8 repeats a date from under another heading",
    ),
    rules.unnamed_sale: (DATED + "2024-03-06,,7,99,", "left out 1 without a name (row 7)"),
    rules.rounded_name: (DATED.replace(",A,", ",4.1E+12,"), "check: row 2 has a rounded number"),
    rules.shifted_cells: (DATED + "2024-03-06,A,1,250,2000", "check: row 7 may have its cells"),
}


def printed(result):
    return result.out + result.err


@pytest.mark.parametrize("find", EXAMPLES, ids=lambda find: find.__name__)
def test_a_rule_finds_its_kind_of_row(order, monkeypatch, find):
    text, expected = EXAMPLES[find]
    result = order(text)
    assert result.code == 0
    assert expected in printed(result)

    def find_nothing(rows, _):
        return rows.none()

    monkeypatch.setattr(rules, find.__name__, find_nothing)
    others = [r._replace(find=find_nothing) if r.find is find else r for r in rules.RULES]
    monkeypatch.setattr(sales, "RULES", others)
    assert expected not in printed(order(text))


@pytest.mark.parametrize("text", [DATED, NUMBERED])
def test_no_rule_finds_anything_in_a_clean_table(order, text):
    result = order(text)
    assert (result.rows[0]["n"], result.rows[0]["status"], result.err) == (5, "ok", "")


def test_a_further_rule_is_counted_in_the_note_and_shown_in_the_status(order, monkeypatch):
    rule = Rule(lambda rows, _: rows.sales == 17, left_out="of 17", doubt="sold 17")
    monkeypatch.setattr(sales, "RULES", [rule, *rules.RULES])
    result = order(DATED + "Total,,112,495,")
    assert "4 are used; left out 1 of 17 (row 3), 1 with totals (row 7)." in result.err
    assert (result.rows[0]["n"], result.rows[0]["status"]) == (4, "check: row 3 sold 17.")


@pytest.mark.parametrize("fact", ["sales", "has_sales", "n_terms"])
def test_a_rule_cannot_change_the_facts(order, monkeypatch, fact):
    monkeypatch.setattr(sales, "RULES", [Rule(lambda rows, _: np.put(getattr(rows, fact), 0, 0))])
    with pytest.raises(ValueError, match="read-only"):
        order(DATED)
