import datetime as dt

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from addinf_py._ordering.dates import read_dates
from addinf_py._ordering.dates.guessing import guess_date_column
from tests.support import may_warn

DAYS = pd.date_range("2024-02-26 14:05:09", periods=9)
FORMATS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y", "%m-%d-%y", "%y-%m-%d"),
    *(
        "%d-%b-%y",
        "%d %B %Y",
        "%B %d, %Y",
        "%a %d %b %Y",
        "%A, %b %d %Y",
        "%Y年%m月%d日",
        "%Y. %m. %d.",
    ),
    *(
        "%Y-%m-%dT%H:%M:%S+09:00",
        "%Y-%m-%d %H:%M:%S -0500",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%Y, %H:%M Uhr",
    ),
    *("%Y%m%dT%H%M%SZ", "%d/%m/%Y %H.%M", "%Y-%m-%d %H:%M:%S.%f UTC"),
]


def read(cells, *order):
    return read_dates(pd.Series(cells, name="day"), *order).astype(str).tolist()


@may_warn
@pytest.mark.parametrize(
    "cells",
    [
        *([day.strftime(form) for day in DAYS] for form in FORMATS),
        *(DAYS, DAYS.tz_localize("Pacific/Auckland"), DAYS.date, DAYS.to_period("D")),
        *(45348.6 + np.arange(9), [f"{45348 + k},5" for k in range(9)]),
        DAYS.strftime("%Y%m%d").astype(int),
        pd.Categorical(DAYS),
    ],
)
def test_spellings_of_days(cells):
    assert read(cells) == DAYS.strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize(
    ("cell", "date"),
    [
        *((cell, "2024-03-01") for cell in ("2024-03", "03/2024", "Mar-24", "März 2024", "202403")),
        *(
            (cell, "2024-03-04")
            for cell in ("2024-W10", "KW 10/2024", "4 mars 2024", "4th Mar 2024")
        ),
        ("Q2 2024", "2024-04-01"),
    ],
)
def test_spellings_of_longer_periods_and_other_languages(cell, date):
    assert read([cell]) == [date]


def test_what_is_no_day_among_days():
    cells = ["29/02/24", "28/02/24", "27/02/24", "30/02/24", "March 2024", "Total", "", None, "7"]
    assert read(cells)[2:] == ["2024-02-27"] + ["NaT"] * 6
    assert read(["Mar-01", "Mar-02"]) == ["NaT"] * 2


def test_an_open_order_is_refused_until_it_is_given():
    cells = ["01/02/2024", "02/02/2024", "03/02/2024"]
    with pytest.raises(ai.InputError, match=r"2024-02-01 \(date_order='dmy'\) or 2024-01-02"):
        read(cells)
    assert read(cells, "mdy") == ["2024-01-02", "2024-02-02", "2024-03-02"]


@pytest.mark.parametrize(
    ("cells", "order", "message"),
    [
        (["13/02/2024", "02/14/2024"], None, "two orders"),
        (["13/02/2024"], "mdy", "not a date in the order mdy"),
        ([dt.date(2024, 11, 3), dt.date(2024, 12, 3), "13/03/2024"], None, "swapped day and month"),
    ],
)
def test_refusals(cells, order, message):
    with pytest.raises(ai.InputError, match=message):
        read(cells, order)


def test_the_guess_prefers_more_rows_and_then_more_days():
    ordered = ["2024-03-01", "2024-03-01", "2024-03-02", "2024-03-02"]
    table = pd.DataFrame(
        {
            "opened": ["2020-01-01"] * 4,
            "shipped": ["2024-03-02", "2024-03-03", "2024-03-04", None],
            "updated": ["2024-03-05", "2024-03-06", "2024-03-07", "2024-03-08"],
            "ordered": ordered,
        }
    )
    groups = np.zeros(4, int)
    name, days = guess_date_column((column for _, column in table.items()), groups)
    assert (name, days.astype(str).tolist()) == ("ordered", ordered)
    assert guess_date_column([table["updated"]], groups) is None
