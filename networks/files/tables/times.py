"""Columns of times and of durations, as numbers."""

import re

import numpy as np

from ...errors import NetworkError
from ..cells import is_moment, plain
from ..messages import warn
from ..options import Options
from .roles import Roles
from .table import CellTable, Column

#: Unix times from 1973 to 2096, in seconds.
_UNIX = (1e8, 4e9)
_DAY = 86_400
_CLOCK = re.compile(r"\d\d?:\d\d(:[\d.]+)?")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")


def is_time(column: Column) -> bool:
    """Dates, or Unix times in seconds or in finer units."""
    return all(map(is_moment, column.cells)) or any(
        _is_unix(column.numbers / unit) for unit in (1, 1e3, 1e6, 1e9)
    )


def _is_time_of_day(column: Column) -> bool:
    return all(_CLOCK.fullmatch(str(cell)) for cell in column.cells)


def _is_date(column: Column) -> bool:
    """Dates without a time of day."""
    return all(_DATE.fullmatch(str(cell)) for cell in column.cells)


def _warn_of_midnight(table: CellTable, times: np.ndarray) -> None:
    """Times of day that are in order, but for steps back of over half a day, span several days."""
    steps = np.diff(times)
    if (back := steps < 0).any() and (steps[back] < -_DAY / 2).all():
        warn(
            f"{table.where(int(np.argmax(back)) + 1)} seems to be on the next day, but all times "
            "were read as those of one day. Add a column of dates; or, if it is one day, sort the "
            "rows by time."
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


def with_days(
    table: CellTable, roles: Roles, spare: list[int], options: Options
) -> dict[str, tuple[np.ndarray, bool]]:
    """The time and the end in seconds, if the day and the time of day have a column each.

    One of the two has the role of the time, and the other is among the `spare` columns.
    """
    own, columns = roles["time"], table.columns
    names = table.names or [""] * len(columns)
    clocks = [i for i in (own, *spare) if _is_time_of_day(columns[i])]
    dates = [i for i in (own, *spare) if _is_date(columns[i])]
    days = dates or [
        i
        for i in (own, *spare)
        if plain(names[i]) == "day" and np.isfinite(columns[i].numbers).all()
    ]
    if clocks and days and own in (clocks[0], days[0]):
        midnight = as_times(table, columns[days[0]], options)[0] * (1 if dates else _DAY)
        places = {"time": clocks[0]}
        if "end" in roles and _is_time_of_day(columns[roles["end"]]):
            places["end"] = roles["end"]
        return {
            role: (midnight + as_times(table, columns[i], options)[0], True)
            for role, i in places.items()
        }
    if table.names and spare and (own in clocks or not is_time(columns[own])):
        warn(
            f"The times were taken from {names[own]!r} alone, and not from {names[spare[0]]!r}. "
            "Say so with columns=, or join the two in one column."
        )
    elif own in clocks:
        _warn_of_midnight(table, as_times(table, columns[own], options)[0])
    return {}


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
