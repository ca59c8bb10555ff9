import pytest

import addinf_py as ai
from tests.support import need


@pytest.fixture
def embedded_r():
    need()


@pytest.fixture
def sales():
    return ai.datasets.weekly_sales()


@pytest.fixture
def info():
    return {
        "Means": [120, 100],
        "Vars": [7, 12],
        "Functions": [ai.stats.Mean("B"), ai.stats.Median("B")],
    }
