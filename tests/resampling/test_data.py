import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import addinf_py as ai
from addinf_py.stats import Mean


def spread(data, statistic):
    return ai.combine(data, statistic, n_resamples=40, rng=1).std_error


@pytest.mark.parametrize("statistic", [Mean("A"), lambda d: d["A"].astype(float).mean()])
@pytest.mark.parametrize(
    "dtype", ["Int64", "Float64", "int64[pyarrow]", "int16", "float32", object]
)
def test_any_numeric_dtype_equals_float64(sales, dtype, statistic):
    assert spread(sales.astype(dtype), statistic) == spread(sales.astype(float), statistic)


@pytest.mark.parametrize("extra", [{}, {"label": "text"}])
@pytest.mark.parametrize("index", [[0] * 36, range(35, -1, -1), [f"w{i % 5}" for i in range(36)]])
def test_a_repeated_or_shuffled_index_is_ignored(sales, index, extra):
    def by_label(d):
        assert d.index.equals(pd.RangeIndex(36))
        return d.loc[:9, "A"].mean()

    frame = sales.assign(**extra)
    assert spread(frame.set_axis(index), by_label) == spread(sales, by_label)


def test_a_statistic_gets_the_kind_of_object_that_was_passed(sales):
    expected = spread(sales, Mean("A"))
    for data, kind, col, column in [
        (sales[["A"]], pd.DataFrame, "A", lambda d: d["A"]),
        (sales["A"], pd.Series, "A", lambda d: d),
        (sales.to_dict("list"), dict, "A", lambda d: d["A"]),
        (sales.to_numpy(), np.ndarray, 0, lambda d: d[:, 0]),
        (sales.to_records(), np.ndarray, "A", lambda d: d["A"]),
        (sales["A"].tolist(), np.ndarray, None, lambda d: d),
    ]:

        def plain(d, kind=kind, column=column):
            assert isinstance(d, kind)
            return column(d).mean()

        assert spread(data, plain) == pytest.approx(expected, rel=1e-12)
        assert spread(data, Mean(col)) == expected


@pytest.mark.parametrize(
    "convert",
    [pl.DataFrame, pa.table, pa.RecordBatch.from_pydict]
    + [lambda d, kind=kind: kind(d["A"]) for kind in (pl.Series, pa.array)]
    + [lambda d: pa.chunked_array([d["A"][:9], d["A"][9:]])],
)
def test_polars_and_arrow(sales, convert):
    data = convert(sales.to_dict("list"))
    is_table = hasattr(data, "schema")

    def plain(d):
        assert type(d) is type(data)
        return np.asarray(d["A"] if is_table else d).mean()

    assert spread(data, plain) == pytest.approx(spread(sales, Mean("A")), rel=1e-12)
    assert spread(data, Mean("A" if is_table else None)) == spread(sales, Mean("A"))


def test_a_polars_series_keeps_its_own_std():
    values = pl.Series([12, 15, 9, 15, 14, 18, 11, 16, 18, 13])
    assert ai.combine(values, lambda s: s.std(), rng=1).estimate == pytest.approx(
        2.923088, abs=1e-6
    )


def test_dtypes_survive_resampling(sales):
    frame = sales.assign(
        day=pd.date_range("2020", periods=36), kind=pd.Categorical(["a", "b"] * 18)
    )

    def checked(d):
        pd.testing.assert_series_equal(d.dtypes, frame.dtypes)
        return d["A"].mean()

    assert spread(frame, checked) == pytest.approx(spread(sales, Mean("A")))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "convert", [lambda f: f, lambda f: f.assign(t="x"), lambda f: {k: np.array(f[k]) for k in f}]
)
def test_a_statistic_that_changes_its_argument(sales, convert):
    def vandal(d):
        value = d["A"].mean()
        if isinstance(d, dict):
            d["B"][:] = 0
        else:
            d.iloc[:, 1] = 0
            d["new"] = 1
            d.index.name = "changed"
        del d["A"]
        return value

    data = convert(sales.copy())
    info = {"Means": [120, 100], "Vars": [7, 9], "Functions": [lambda d: d["B"].mean(), Mean("B")]}
    result = ai.MVAR(data, vandal, info, 30, rng=1)
    assert result == ai.MVAR(convert(sales), lambda d: d["A"].mean(), info, 30, rng=1)
    pd.testing.assert_frame_equal(pd.DataFrame(data), pd.DataFrame(convert(sales)))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"A": [1, 2, 3], "B": [1, 2]}, "equally long"),
        ({"A": [1, np.nan, 3, np.nan]}, "missing values at positions 1, 3"),
        ({"A": [1, np.inf, 3, -np.inf]}, "infinite values at positions 1, 3"),
        (pd.DataFrame({"A": pd.array([1, None, 3], dtype="Int64")}), "position 1 "),
        ({"A": np.ma.array([1, 2, 3], mask=[0, 0, 1])}, "position 2 "),
        ({"A": ["1", "2"]}, "must hold numbers"),
        ({"a": [1, 2]}, "no column 'A'"),
        (pd.DataFrame([[1, 2], [3, 4]], columns=["A", "A"]), "several columns"),
        ({"A": pd.Series([1, 2]), "B": pd.Series([1, 2], index=[1, 0])}, "different indexes"),
        (pd.DataFrame({"A": []}), "empty"),
        ({"A": [1]}, "at least 2"),
        (pl.DataFrame({"A": [1, None, 3]}), "position 1 "),
        (pa.table({"a": [1, 2]}), r"no column 'A'; its columns are \['a'\]"),
        (pl.LazyFrame({"A": [1, 2]}), "Collect it"),
        ("sales.csv", "must hold rows.*read it first"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(ai.InputError, match=message):
        spread(data, Mean("A"))
