import pytest

import addinf_py as ai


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
