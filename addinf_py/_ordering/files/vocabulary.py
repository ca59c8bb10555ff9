"""What the words in a file suggest: in a header what its column holds, and in a row a total.

A header's words guide advice and doubts, and notes tell of each use.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

_UNIT = re.compile(r"\s*[(\[](eur|usd|gbp|[$€£]|pcs|units|kg)[)\]]$", re.I)
# Power BI writes each header behind its table's name.
_IN_TABLE = re.compile(r"[^\[]*\w\[(.+)\]")
_RECEIPT = "transaction|invoice|receipt|bill|ticket|beleg|bon"
_OF_A_GROUP = r"( ?(name|id|code|no|nr|nbr|num|number|description|line))?"
_TOTALS = (
    *("total", "totals", "subtotal", "subtotals", "totaal", "totale", "totalt"),
    *("sum", "suma", "summa", "somme", "summe", "zwischensumme", "razem", "celkem"),
    *("gesamt", "gesamtsumme", "gesamtergebnis", "ergebnis", "итого", "всего"),
    *("合計", "合计", "小計", "小计", "합계"),
)
# A word that holds another one needs no search of its own.
_STEMS = [word for word in _TOTALS if sum(other in word for other in _TOTALS) == 1]


def words(header: Any) -> str:
    """Return a header in small letters with single spaces, also where it ran words together."""
    text = _UNIT.sub("", str(header))
    text = found[1] if (found := _IN_TABLE.fullmatch(text)) else text
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", parted.casefold()))


def _header_is(pattern: str) -> Callable[[Any], bool]:
    compiled = re.compile(pattern)
    return lambda header: bool(compiled.fullmatch(words(header)))


def _text_has(pattern: str) -> Callable[[str], bool]:
    compiled = re.compile(pattern, re.I)
    return lambda text: bool(compiled.search(text))


names_quantity = _header_is(
    r"(sum of )?((net|total) )?((units?|items?|pieces?|qty|quantity|order|sales) ?)?"
    r"(sold|sales|quantity|qty|units|pieces|pcs|demand|actuals?|volume|menge|anzahl|absatz|"
    r"verkauft|stück|quantit[éeà]|ventes|cantidad|ventas|aantal)( ?(sold|ordered))?"
)
names_other_measure = _header_is(
    r"(sum of )?((unit|opening|closing|in|on|net|gross|total|sales) )?"
    r"(stock|hand|inventory|price|cost|revenue|amount|value|profit|margin|tax|vat|discount|"
    r"turnover|forecast|budget|target|plan|promo(tion)?|holiday|temp(erature)?|rain|visitors|"
    r"money|customers|sold out|bestand|preis|umsatz|prix|precio)"
    r"|.* (price|cost|revenue|amount|value|profit)"
)
# Beside a quantity, "Sales" is the revenue.
may_name_money = _header_is(r"((net|total) )?(sales|ventes|ventas)")
names_serial_number = _header_is(
    rf"(.* )?(id|no|nr|num|number|index|{_RECEIPT})|unnamed \d+|index level \d+"
)
names_receipt = _header_is(rf"({_RECEIPT}|order){_OF_A_GROUP}")
# "Year" and "day of week" do, but not "Birthday cake".
names_calendar = _header_is(
    r"((day|week|month) of )?(day|week|month|quarter|year)( (no|nr|num|number|name))?"
    r"|week ?day( name)?|dow|date|time|hour|period|tag|woche|kw|monat|jahr|mois|année|mes|año"
)
names_item = _header_is(
    rf"(items?|product|sku|article|artikel|part|stock code|produit){_OF_A_GROUP}"
)
names_store = _header_is(rf"(store|shop|branch|site|outlet|location|filiale|magasin){_OF_A_GROUP}")

# "Total for March" does, but so does the item "Total care".
mentions_total = _text_has(rf"\b(?:{'|'.join(_TOTALS)})\b")
says_only_total = _text_has(rf"^(grand |sub[- ]?)?({'|'.join(_TOTALS)}):?\Z")
# The words of other languages are also names, as of the wholesaler Suma.
says_total_in_english = _text_has("total")
# SAP marks a sum with stars, and Odoo with the number of its rows, as in "March (31)".
_is_stars, counts_rows = _text_has(r"^\*+\Z"), _text_has(r"\(\d+\)$")
names_statistic = _text_has(
    r"^(average|avg|mean|median|m(ax|in)(imum)?|count|st\.? ?dev|mittelwert|durchschnitt|anzahl|"
    r"moyenne|среднее)[.:]?\Z"
)


def names_measure(header: Any) -> bool:
    """Whether it names the units sold, or another measure."""
    return names_quantity(header) or names_other_measure(header)


def names_no_sales(header: Any) -> bool:
    """Whether it names a part of the date, a serial number, a price or the like."""
    return names_calendar(header) or names_serial_number(header) or names_other_measure(header)


def may_hold_labels(text: str) -> bool:
    """A quick look at a whole column's text, which spares most columns from `label_in`."""
    lowered = text.lower()
    return any(sign in lowered for sign in (*_STEMS, "*", ")"))


def label_in(cell: Any) -> str:
    """The cell's text if it may mark a total, and otherwise nothing."""
    text = str(cell).strip()
    return text if mentions_total(text) or _is_stars(text) or counts_rows(text) else ""
