"""Tables and columns of polars, Arrow and their kind, through narwhals."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError


def wrapped(data: Any, name: str) -> Any:
    """A narwhals DataFrame or Series; None for anything of Python's, NumPy's or pandas'."""
    if isinstance(data, list | tuple | np.ndarray | pd.DataFrame | pd.Series | pd.Index):
        return None
    import narwhals as nw

    if type(data).__module__.startswith("pyarrow"):
        import pyarrow as pa

        if isinstance(data, pa.Array):
            data = pa.chunked_array([data])
        elif isinstance(data, pa.RecordBatch):
            data = pa.Table.from_batches([data])
    found = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(found, nw.LazyFrame):
        raise InputError(f"{name} is a lazy frame, which has no rows yet. Collect it first.")
    return found if isinstance(found, nw.DataFrame | nw.Series) else None


def like(original: Any, part: Any) -> Any:
    """A narwhals `part` as the kind of object that `original` is."""
    native = part.to_native()
    if type(native) is type(original) or not type(original).__module__.startswith("pyarrow"):
        return native
    whole = native.combine_chunks()
    return whole.to_batches()[0] if hasattr(whole, "to_batches") else whole


def to_pandas(found: Any) -> pd.DataFrame | pd.Series:
    """A narwhals table or column in pandas.

    It goes column by column, since the libraries' own conversions need Arrow.
    """
    import narwhals as nw

    if isinstance(found, nw.DataFrame):
        return pd.DataFrame({name: to_pandas(found[name]) for name in found.columns})
    if found.implementation.is_pyarrow() and (native := _beyond_numpy(found)) is not None:
        return pd.Series(pd.arrays.ArrowExtensionArray(native), name=found.name)
    if isinstance(found.dtype, nw.Datetime) and found.dtype.time_zone:
        found = found.dt.replace_time_zone(None)
    if found.dtype.is_nested() or isinstance(found.dtype, nw.Int128 | nw.UInt128):
        return pd.Series(found.to_list(), name=found.name)
    if found.dtype.is_integer() and found.null_count():
        dtype = "UInt64" if isinstance(found.dtype, nw.UInt64) else "Int64"
        return pd.Series(pd.array(found.to_list(), dtype), name=found.name)
    # The categories of a polars Categorical are in no fixed order, so they count as text.
    if isinstance(found.dtype, nw.Enum):
        values = pd.Categorical(found.to_list(), found.dtype.categories)
    elif isinstance(found.dtype, nw.Categorical) and found.implementation.is_pyarrow():
        values = found.to_native().to_pandas()
    else:
        values = found.to_numpy()
    return pd.Series(values, name=found.name)


def time_zone(data: Any, column: Any) -> str | None:
    """The zone of a table's column of timestamps, which `to_pandas` may drop."""
    if not isinstance(data, pd.DataFrame):
        zone = getattr(wrapped(data, "data").schema.get(column), "time_zone", None)
    else:
        dtype = data[column].dtype if column in data else data.index.get_level_values(column).dtype
        zone = getattr(getattr(dtype, "pyarrow_dtype", dtype), "tz", None)
    return None if zone is None else str(zone)


def _beyond_numpy(found: Any) -> Any:
    """An Arrow column whose conversion could fail or lose its zone, and otherwise None."""
    import pyarrow as pa

    native = found.to_native()
    if pa.types.is_dictionary(native.type) and pa.types.is_timestamp(native.type.value_type):
        return native.cast(native.type.value_type)
    return native if pa.types.is_time(native.type) else None
