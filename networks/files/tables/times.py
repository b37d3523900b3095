"""Columns of times and of durations, as numbers."""

import re
from dataclasses import replace
from datetime import timedelta

import numpy as np

from ...errors import NetworkError
from ..cells import MISSING, is_moment, label, plain
from ..edge_lists import EdgeList
from ..messages import counted, warn
from ..options import Options
from .roles import MEASURE, ROW_NUMBERS, Roles, Vocabulary
from .table import CellTable, Column

#: Unix times from 1973 to 2096, in seconds.
_UNIX = (1e8, 4e9)
_DAY = 86_400
_CLOCK = re.compile(r"\d\d?:\d\d(:[\d.]+)?")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}")
#: 20240130, perhaps followed by the hour and the minute, and the second.
_PACKED = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([0-2]\d([0-5]\d){1,2})?")
#: In seconds, by the number of its digits.
_PACKED_UNITS = {8: _DAY, 12: 60, 14: 1}
_YEAR_LAST = r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4})\b"
_COARSE = ("day", "date", "year")
_FINER = re.compile(r"time|stamp|hour|min|sec|step|tick|slot|clock|epoch|frame")
#: In seconds, by the end of the name of a column of durations.
_UNITS = {r"min(ute)?s?": 60, r"h|hours?": 3600, r"days?": _DAY, r"ms": 1e-3}
HOW_TO_WRITE_TIMES = (
    "Write times as numbers, as 08:30:00, or with the year first: 2013-12-02 08:30."
)


def is_time(column: Column) -> bool:
    """Dates, or Unix times in seconds or in finer units."""
    return all(map(is_moment, column.cells)) or any(
        _is_unix(column.numbers / unit) for unit in (1, 1e3, 1e6, 1e9)
    )


def _is_time_of_day(column: Column) -> bool:
    return all(_CLOCK.fullmatch(str(cell)) for cell in column.cells)


def _is_date(column: Column) -> bool:
    """Dates without a time of day."""
    return all(_DATE.fullmatch(str(cell)) for cell in column.cells) or _packed_unit(column) == _DAY


def _packed_unit(column: Column) -> int | None:
    """The seconds that the last digit counts, if each cell is a date written as one number."""
    if not all(_PACKED.fullmatch(str(label(cell))) for cell in column.cells):
        return None
    return _PACKED_UNITS[len(str(label(column.cells[0])))]


def with_finest_clock(table: CellTable, roles: Roles, words: Vocabulary, options: Options) -> Roles:
    """A column of days gives way to a clock beside it, which runs on through all of them."""
    if not table.names or "time" not in roles or plain(table.names[roles["time"]]) not in _COARSE:
        return roles
    days = table.columns[roles["time"]]
    if is_time(days) and not _is_date(days):  # Despite its name, it has the time of day.
        return roles
    # On a single day, any column seems to run on. It is a clock only if one is needed.
    telling = len(days.cells) > 1 or options.window or options.weight == "duration"
    for i in _named_times(table, roles, words, options):
        clock = table.columns[i]
        if "end" in roles and not re.search("start|begin|onset", plain(table.names[i])):
            continue  # The ends would be in another unit.
        if not _is_time_of_day(clock) and (is_time(clock) or (telling and _refines(clock, days))):
            return {role: place for role, place in roles.items() if place != i} | {"time": i}
    return roles


def _spare(table: CellTable, roles: Roles, options: Options) -> list[int]:
    """The columns that may hold a time. One that nothing names as the weight is among them."""
    taken = [place for role, place in roles.items() if role != MEASURE]
    if not table.names:
        return [i for i in range(len(table.columns)) if i not in roles.values()]
    others = f"{ROW_NUMBERS}|{plain(options.weight)}"
    return [
        i for i, x in enumerate(table.names) if not (i in taken or re.fullmatch(others, plain(x)))
    ]


def _named_times(table: CellTable, roles: Roles, words: Vocabulary, options: Options) -> list[int]:
    names = table.names or []
    coarse = plain(names[roles["time"]]) in _COARSE
    return [
        i
        for i in _spare(table, roles, options)
        if words.role(names[i]) == "time" or (coarse and _FINER.search(plain(names[i])))
    ]


def _refines(clock: Column, days: Column) -> bool:
    """Whether each day is one stretch of the clock's times, which tell more moments apart."""
    if len(clock.cells) <= len(days.cells) or not np.isfinite(clock.numbers).all():
        return False
    order = np.argsort(clock.numbers, kind="stable")
    changes = np.diff(days.codes[order]) != 0
    apart = np.diff(clock.numbers[order])[changes].all()
    return bool(apart and np.count_nonzero(changes) == len(days.cells) - 1)


def with_times(
    edges: EdgeList, table: CellTable, roles: Roles, words: Vocabulary, options: Options
) -> EdgeList:
    """With as much of the times as the options need."""
    if options.window is None and options.weight == "duration" and "duration" in roles:
        return replace(edges, durations=stated_durations(table, roles["duration"], options))
    if "time" not in roles or (options.window is None and options.weight != "duration"):
        return edges
    read: dict[str, tuple[np.ndarray, bool]] = {
        r: _as_times(table, table.columns[roles[r]], options) for r in ("time", "end") if r in roles
    }
    if options.columns is None:
        read |= _with_days(table, roles, words, options)
    (times, in_seconds), durations = read["time"], None
    unit = _duration_unit(table, roles["duration"]) if in_seconds and "duration" in roles else 1
    if "end" in read:
        if ((durations := (read["end"][0] - times) / unit) < 0).any():
            raise NetworkError(
                f"{table.where(int(np.argmin(durations)))} ends before it begins. Mend it, or "
                "leave the ends out of columns=."
            )
    elif "duration" in roles:
        durations = stated_durations(table, roles["duration"], options)
    return replace(
        edges, times=times, durations=durations, duration_unit=unit, in_seconds=in_seconds
    )


def _are_numbers(column: Column) -> bool:
    return bool((np.isfinite(column.numbers) | column.absent).all())


def _duration_unit(table: CellTable, place: int) -> float:
    """In seconds, as the column's name says. Durations such as 1:30 become seconds."""
    name = plain(table.names[place]) if table.names and _are_numbers(table.columns[place]) else ""
    return next((x for unit, x in _UNITS.items() if re.search(f"duration(in)?({unit})$", name)), 1)


def _spelt_durations(table: CellTable, place: int, options: Options) -> np.ndarray:
    """In seconds. Only the column's name can tell whether 1:30 begins with hours or minutes."""
    column, name = table.columns[place], plain(table.names[place]) if table.names else ""
    known = Column(
        column.codes, ["0:00:00" if str(x).lower() in MISSING else x for x in column.cells]
    )
    durations = _as_times(table, known, options)[0]
    short = np.array([str(cell).count(":") == 1 for cell in known.cells])[column.codes]
    hours = re.search(r"(h|hours?)(mm?|min(ute)?s?)?$", name)
    minutes = not hours and re.search(r"(mss|min(ute)?s?(sec(ond)?s?)?)$", name)
    if short.any() and not (hours or minutes):
        warn(
            f"Durations were read as hours and minutes in {counted(short, table.where)}. Name the "
            "column `duration (h:mm)` to say so, or `duration (mm:ss)` for minutes and seconds."
        )
    return np.where(short, durations / 60, durations) if minutes else durations


def stated_durations(table: CellTable, place: int, options: Options) -> np.ndarray:
    """Logs write -1 or nothing for a call that nobody answered."""
    if _are_numbers(column := table.columns[place]):
        durations = table.amounts(column, options.decimal)
    else:
        durations = _spelt_durations(table, place, options)
    if (unknown := column.absent | (durations < 0)).any():
        warn(f"A negative or missing duration was taken for 0, in {counted(unknown, table.where)}.")
    return np.where(unknown, 0, durations)


def _warn_of_midnight(table: CellTable, times: np.ndarray) -> None:
    """Times of day that are in order, but for steps back of over half a day, span several days."""
    steps = np.diff(times)
    if (back := steps < 0).any() and (steps[back] < -_DAY / 2).all():
        warn(
            f"{table.where(int(np.argmax(back)) + 1)} seems to be on the next day, but all times "
            "were read as those of one day. Add a column of dates; or, if it is one day, sort the "
            "rows by time."
        )


def _as_times(table: CellTable, column: Column, options: Options) -> tuple[np.ndarray, bool]:
    """By row, and whether they are known to be seconds. Dates and times of day become seconds."""
    if unit := _packed_unit(column):  # A window that is a number counts their last unit.
        spelt = [re.sub(r"^(\d{8})(?=\d)", r"\1T", str(label(cell))) for cell in column.cells]
        in_seconds = isinstance(options.window, str | timedelta)
        times = seconds(spelt)[column.codes] / (1 if in_seconds else unit)
    elif np.isfinite(column.numbers).mean() > 0.5:
        times = table.amounts(column, options.decimal)
        in_seconds = _is_unix(times)
    else:
        times, in_seconds = seconds([str(cell) for cell in column.cells])[column.codes], True
    if not np.isfinite(times).all():
        raise NetworkError(
            f"{table.where(int(np.argmin(np.isfinite(times))))} has a time that cannot be read. "
            + HOW_TO_WRITE_TIMES
        )
    return times, in_seconds


def _with_days(
    table: CellTable, roles: Roles, words: Vocabulary, options: Options
) -> dict[str, tuple[np.ndarray, bool]]:
    """The time and the end in seconds, if the day and the time of day have a column each.

    One of the two has the role of the time. Any other column that tells more is warned of.
    """
    own, columns = roles["time"], table.columns
    names = table.names or [""] * len(columns)
    spare = (
        _named_times(table, roles, words, options) if table.names else _spare(table, roles, options)
    )
    clocks = [i for i in (own, *spare) if _is_time_of_day(columns[i])]
    dates = [i for i in (own, *spare) if _is_date(columns[i])]
    days = dates or [
        i
        for i in (own, *spare)
        if plain(names[i]) == "day" and np.isfinite(columns[i].numbers).all()
    ]
    if clocks and days and own in (clocks[0], days[0]):
        midnight, in_seconds = _as_times(table, columns[days[0]], options)
        midnight = midnight * (1 if dates and in_seconds else _DAY)
        places = {"time": clocks[0]}
        if "end" in roles and _is_time_of_day(columns[roles["end"]]):
            places["end"] = roles["end"]
        return {
            role: (midnight + _as_times(table, columns[i], options)[0], True)
            for role, i in places.items()
        }
    if own not in (*dates, *clocks) and is_time(columns[own]):
        return {}
    if plain(names[own]) in _COARSE:
        spare += [i for i in _spare(table, roles, options) if _refines(columns[i], columns[own])]
    elif own not in clocks:
        spare = [i for i in spare if not _refines(columns[own], columns[i])]
    if table.names and spare:
        warn(
            f"The times were taken from {names[own]!r} alone, and not from {names[spare[0]]!r}. "
            "Say so with columns=, or join the two in one column."
        )
    elif own in clocks:
        _warn_of_midnight(table, _as_times(table, columns[own], options)[0])
    return {}


def _is_unix(numbers: np.ndarray) -> bool:
    return bool(_UNIX[0] <= numbers.min() and numbers.max() < _UNIX[1])


def seconds(cells: list[str]) -> np.ndarray:
    """Dates with the year last give NaN, unless only one of their numbers can be the month."""
    import pandas as pd

    texts = pd.Series(cells, dtype=object)
    if texts.str.fullmatch(r"(\d+ days? )?\d+:\d\d(:[\d.]+)?").mean() > 0.5:
        whole = texts.where(texts.str.count(":") > 1, texts + ":00")
        return pd.to_timedelta(whole, errors="coerce").dt.total_seconds().to_numpy()

    def parsed(order: str) -> pd.Series:
        spelt = texts.str.replace(_YEAR_LAST, order, regex=True)
        return pd.to_datetime(spelt, format="ISO8601", utc=True, errors="coerce")

    dates = day_first = parsed(r"\3-\2-\1")
    if texts.str.match(_YEAR_LAST).any():
        month_first = parsed(r"\3-\1-\2")
        if day_first.isna().any():
            dates = month_first
        elif month_first.notna().all():
            dates = day_first.where(day_first == month_first)
    return (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
