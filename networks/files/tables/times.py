"""Columns of times and of durations, as numbers."""

import numpy as np

from ...errors import NetworkError
from ..cells import is_moment
from ..options import Options
from .table import CellTable, Column

#: Unix times from 1973 to 2096, in seconds.
_UNIX = (1e8, 4e9)


def is_time(column: Column) -> bool:
    """Dates, or Unix times in seconds or in finer units."""
    return all(map(is_moment, column.cells)) or any(
        _is_unix(column.numbers / unit) for unit in (1, 1e3, 1e6, 1e9)
    )


def as_times(table: CellTable, column: Column, options: Options) -> tuple[np.ndarray, bool]:
    """By row, and whether they are known to be seconds. Dates and times of day become seconds."""
    if np.isfinite(column.numbers).mean() > 0.5:
        times = table.amounts(column, options.decimal)
        in_seconds = _is_unix(times)
    else:
        times, in_seconds = _seconds([str(cell) for cell in column.cells])[column.codes], True
    if not np.isfinite(times).all():
        raise NetworkError(
            f"{table.where(int(np.argmin(np.isfinite(times))))} has a time that cannot be read. "
            "Write times as numbers, as 08:30:00, or with the year first: 2013-12-02 08:30."
        )
    return times, in_seconds


def _is_unix(numbers: np.ndarray) -> bool:
    return bool(_UNIX[0] <= numbers.min() and numbers.max() < _UNIX[1])


def _seconds(cells: list[str]) -> np.ndarray:
    """A date such as 01/02/2013 gives NaN, since either number may be the month."""
    import pandas as pd

    texts = pd.Series(cells, dtype=object)
    if texts.str.fullmatch(r"(\d+ days? )?\d+:\d\d(:[\d.]+)?").mean() > 0.5:
        whole = texts.where(texts.str.count(":") > 1, texts + ":00")
        return pd.to_timedelta(whole, errors="coerce").dt.total_seconds().to_numpy()
    dates = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    return (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
