"""However a table is dressed, it gives the clean table's orders or a refusal that names a cause."""

import csv
import datetime as dt
import io
import random
import re

import pytest

PLAIN_NAMES = ["Bun", "Crème, brûlée", 'Pizza "Roma"', "A;B", "Max"]
# These hold the word or the count that marks a total, or have digits where other names have none.
ANY_NAMES = ["0012", "Crème, brûlée", 'Pizza 12"', "Total care", "A;B", "Tea (500)"]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d", "%d/%m/%y %H:%M", "%b %d, %Y"]
LABELS = ["", "*", "Total", "Σ", "Yhteensä", "{name}", "{name} ({n})", "March 2024", "Week 9"]


def written(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def clean_items(draw, names):
    start = dt.datetime(2024, 3, 1, 9, 30) + dt.timedelta(draw.randrange(300))
    days, top = (
        [start + dt.timedelta(k) for k in range(draw.randint(4, 16))],
        draw.choice([3, 30, 3000]),
    )
    return {
        name: [(day, draw.randint(0, top), top) for day in days]
        for name in draw.sample(names, draw.randint(1, 3))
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


def without_row_numbers(rows):
    return [{**row, "status": re.sub(r"row \d+", "row N", row["status"])} for row in rows]


def clean_and_dressed(order, seeds, names):
    """For each export that is read: the clean table's answer, and its own."""
    pairs = {}
    for seed in seeds:
        draw = random.Random(seed)
        items = clean_items(draw, names)
        rows = [[day.date(), name, *rest] for name, own in items.items() for day, *rest in own]
        options = draw.choice([(), ("--date", "date", "--model", "km", "--horizon", 1)])
        expected = order(written([["date", "item", "sold", "stock"], *rows]), *options).rows
        content, n_lines = dressed(draw, items)
        result = order(content, *options)
        if result.code:
            assert re.search("--decimal|--date-order", result.err), (seed, result.err)
            continue
        if n_lines > len(rows) + 1:
            counts = re.search(r"of (\d+) rows, 1 is the header and (\d+) are used", result.err)
            assert (int(counts[1]), int(counts[2])) == (n_lines, len(rows)), seed
        pairs[seed] = without_row_numbers(expected), without_row_numbers(result.rows)
    assert len(pairs) >= 0.75 * len(seeds)
    return pairs


def test_any_export_gives_the_clean_orders_and_statuses(order):
    for seed, (expected, found) in clean_and_dressed(order, range(60), PLAIN_NAMES).items():
        assert found == expected, seed


def test_names_that_look_like_totals_change_no_order(order):
    for seed, (expected, found) in clean_and_dressed(order, range(60, 120), ANY_NAMES).items():
        assert found == expected, seed


@pytest.mark.parametrize("name", ["Total care", "Tea (500)"])
def test_a_subtotal_of_an_item_whose_name_looks_like_a_total(order, name):
    lines = ["date,item,sold,stock"]
    for item, sales in {"Bun": [4, 6, 5], name: [7, 9, 8]}.items():
        lines += [f"2024-03-0{day},{item},{sold},20" for day, sold in enumerate(sales, 1)]
        lines.append(f",,{sum(sales)},60")
    result = order("\n".join(lines))
    assert [row["status"] for row in result.rows] == ["ok", "ok"]


PERIOD_FORMS = ["%Y-%m-%d", "%d %b %Y", "%Y%m%d", "%a %d-%b-%y", "Sold %Y/%m/%d", "two rows"]
TOTAL_NAMES = ["Total", "Grand Total", "", "Σ", "All items", "Shop ({n})"]


def wide_rows(draw, days, sales):
    """The header's rows and the others, of a table with a column per period or per item."""
    none, form = draw.choice([0, "", "-"]), draw.choice(PERIOD_FORMS)
    is_per_period = draw.random() < 0.6
    if is_per_period:
        names, lines = list(sales), list(sales.values())
        header = [["Item", *(day.strftime(form) for day in days)]]
        if form == "two rows":
            months = [f"{d:%B %Y}" * (d.day == 1 or d == days[0]) for d in days]
            header = [["", *months], ["Item", *(day.day for day in days)]]
    else:
        names, lines = [f"{day:%d %b %Y}" for day in days], list(zip(*sales.values(), strict=True))
        header = [["Date", *sales]]
    rows = [[name, *line] for name, line in zip(names, lines, strict=True)]
    if draw.random() < 0.5:
        total = [draw.choice(TOTAL_NAMES).format(n=len(rows)), *map(sum, zip(*lines, strict=True))]
        rows = draw.choice([[total, *rows], [*rows, total]])
    if draw.random() < 0.5:
        header = [[*header[0], "Total"], *([*row, ""] for row in header[1:])]
        rows = [[*row, sum(row[1:])] for row in rows]
    rows = [[none if cell == 0 else cell for cell in row] for row in rows]
    rows.insert(draw.randrange(len(rows)), draw.choice([[], header[-1], ["-" * 9]]))
    return header, rows, () if is_per_period else ("--date", "date")


def test_any_wide_export_gives_the_long_orders_and_statuses(command):
    for seed in range(60):
        draw = random.Random(seed)
        start, top = dt.date(2024, 1, 1) + dt.timedelta(draw.randrange(400)), draw.choice([6, 900])
        days = [start + dt.timedelta(k) for k in range(draw.randint(5, 16))]
        names = draw.sample(ANY_NAMES + PLAIN_NAMES[::4], draw.randint(3, 6))
        # A first and a last sale, since blanks before and after them need not be zeros.
        least = [1, *[0] * (len(days) - 2), 1]
        sales = {name: [draw.randint(low, top) for low in least] for name in names}
        long = [[d, name, n] for name in names for d, n in zip(days, sales[name], strict=True)]
        options = ("--model", "km", "--horizon", 1)
        as_long = ("--sales", "sold", "--date", "date", "--by", "item", *options)
        expected = command(written([["date", "item", "sold"], *long]), *as_long).rows

        header, rows, shape = wide_rows(draw, days, sales)
        titles = draw.choice([[], [["Sales, by item"]], [["From", days[0], "to", days[-1]], []]])
        footer = draw.choice(
            [[], [["Exported on 2024-12-31 by the till"]], [[], ["Page", "1 of 1"]]]
        )
        text = written([*titles, *header, *rows, *footer], delimiter=draw.choice(",;\t|"))
        result = command(text.encode(draw.choice(["utf-8", "utf-16"])), "--wide", *shape, *options)
        assert result.rows == expected, (seed, result.err)
        counts = re.search(r"of (\d+) rows, .* and (\d+) are used", result.err)
        n_used = len(days) if shape else len(names)
        assert (int(counts[1]), int(counts[2])) == (len(text.splitlines()), n_used), seed
