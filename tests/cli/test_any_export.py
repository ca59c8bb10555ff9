"""However a table is dressed, it gives the clean table's orders or a refusal that names a cause."""

import csv
import datetime as dt
import io
import random
import re

import pytest

NAMES = ["0012", "Crème, brûlée", 'Pizza 12"', "Total care", "A;B", "Tea (500)"]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d", "%d/%m/%y %H:%M", "%b %d, %Y"]
LABELS = ["", "*", "Total", "Σ", "Yhteensä", "{name}", "{name} ({n})", "March 2024", "Week 9"]


def written(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def clean_items(draw):
    start = dt.datetime(2024, 3, 1, 9, 30) + dt.timedelta(draw.randrange(300))
    days, top = (
        [start + dt.timedelta(k) for k in range(draw.randint(4, 16))],
        draw.choice([3, 30, 3000]),
    )
    return {
        name: [(day, draw.randint(0, top), top) for day in days]
        for name in draw.sample(NAMES, draw.randint(1, 3))
    }


def dressed(draw, items):
    form, label, where = (
        draw.choice(DATES),
        draw.choice(LABELS),
        draw.choice(["above", "below", None]),
    )
    mark, size = draw.choice(["", "", ",", " "]), draw.choice([3, 7, 99])

    def number(value):
        return f"{value:,}".replace(",", mark)

    def total(name, rows, text):
        return [text, name, *(number(sum(row[k] for row in rows)) for k in (1, 2))]

    body = []
    for name, rows in items.items():
        for part in (rows[k : k + size] for k in range(0, len(rows), size)):
            lines = [
                [day.strftime(form), name, number(sold), number(top)] for day, sold, top in part
            ]
            subtotal = total(draw.choice([name, ""]), part, label.format(name=name, n=len(part)))
            body += [subtotal] * (where == "above") + lines + [subtotal] * (where == "below")
            body += [[]] * (draw.random() < 0.2)
    if draw.random() < 0.5:
        everything = total("", [row for rows in items.values() for row in rows], "All items")
        body = draw.choice([[everything, *body], [*body, everything]])
    columns = draw.sample(range(4), 4)
    table = [
        row and [row[k] for k in columns] for row in [["Date", "Item", "Sold", "Stock"], *body]
    ]
    rule = draw.choice([[], [["-" * 30]], [["====="] * 4]])
    titles = draw.choice([[], [["Sales, by item"]], [["Report"], ["From", "2024-03-01"], []]])
    footer = draw.choice([[], [["Exported on 2024-12-31 by the till"]], [[], ["Page", "1 of 1"]]])
    text = written(
        [*titles, *rule, table[0], *rule, *table[1:], *rule, *footer],
        delimiter=draw.choice(",;\t|"),
        quoting=draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=draw.choice(["\n", "\r\n", "\r"]),
    )
    encoding = draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return text.encode(encoding, "replace"), len(text.splitlines())


@pytest.mark.parametrize("first_seed", [0, 60])
def test_any_export(order, first_seed):
    n_read = 0
    for seed in range(first_seed, first_seed + 60):
        draw = random.Random(seed)
        items = clean_items(draw)
        rows = [[day.date(), name, *rest] for name, own in items.items() for day, *rest in own]
        options = draw.choice([(), ("--date", "date", "--model", "km", "--horizon", 1)])
        expected = order(written([["date", "item", "sold", "stock"], *rows]), *options).rows
        content, n_lines = dressed(draw, items)
        result = order(content, *options)
        if result.code:
            assert re.search("--decimal|--date-order", result.err), (seed, result.err)
            continue
        n_read += 1
        numbers = [[{**row, "status": ""} for row in found] for found in (result.rows, expected)]
        assert numbers[0] == numbers[1], (seed, content, result.err)
        if n_lines > len(rows) + 1:
            counts = re.search(r"of (\d+) rows, 1 is the header and (\d+) are used", result.err)
            assert (int(counts[1]), int(counts[2])) == (n_lines, len(rows)), seed
    assert n_read >= 45
