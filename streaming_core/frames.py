"""pandas' Series and DataFrames as arrays. pandas is never imported: whoever has one has done that."""

import sys
from typing import Any

import numpy as np

from streaming_core.arrays import F64


def unframed(values: Any, times: Any = None) -> tuple[Any, Any]:
    """The values and their times. Where none are given, an index of dates, or a column of them, has them."""
    if times is None and _is_pandas(values) and hasattr(values, "index"):
        dated = (
            [name for name, dtype in values.dtypes.items() if dtype.kind == "M"] if values.ndim == 2 else []
        )
        if len(dated) == 1 and len(values.columns) > 1:
            values, times = values.drop(columns=dated), values[dated[0]]
        elif _holds_times(values.index) and (values.ndim == 2 or values.dtype.kind != "M"):
            times = values.index
    return plain(values), plain(times)


def plain(column: Any) -> Any:
    """An array with NaN for `pd.NA`, and dates in UTC. What is not of pandas stays as it is."""
    if not _is_pandas(column):
        return column
    dtypes = list(column.dtypes) if column.ndim == 2 else [column.dtype]
    pandas = sys.modules["pandas"]
    if all(dtype.kind in "biuf" for dtype in dtypes):
        exact = column.ndim == 1 and not pandas.isna(column).any()  # integer times may not fit a float
        return column.to_numpy() if exact else column.to_numpy(float, na_value=np.nan)
    if column.ndim == 1 and isinstance(column.dtype, pandas.PeriodDtype):
        return pandas.PeriodIndex(column).to_timestamp().to_numpy()
    if column.ndim == 1 and column.dtype.kind == "M":
        dates = pandas.DatetimeIndex(column)
        return (dates if dates.tz is None else dates.tz_convert(None)).to_numpy()
    if all(dtype.kind == "m" for dtype in dtypes):
        return column.to_numpy()
    return np.where(pandas.isna(column), None, column.to_numpy(object))


def usual_gap(times: F64) -> float | None:
    gaps = np.diff(times[np.isfinite(times)])
    return float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else None


def _is_pandas(given: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, pandas.Series | pandas.DataFrame | pandas.Index)


def _holds_times(index: Any) -> bool:
    return index.dtype.kind in "Mm" or isinstance(index.dtype, sys.modules["pandas"].PeriodDtype)
