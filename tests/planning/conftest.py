import warnings

import pandas as pd
import pytest

import addinf_py as ai


@pytest.fixture
def plan():
    """Plans from a frame, or from the sales of one item on consecutive days."""

    def run(data, **options):
        if not isinstance(data, pd.DataFrame):
            dates = options.pop("dates", pd.date_range("2024-01-01", periods=len(data)))
            data = pd.DataFrame({"date": dates, "sold": data, "stock": options.pop("shelf", 1e6)})
        named = {"sales": "sold", "stock": "stock", "date": "date", "price": 5, "cost": 2}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ai.AddInfWarning)
            return ai.plan_orders(
                data, **{"by": "item" if "item" in data else None, **named, **options}
            )

    return run
