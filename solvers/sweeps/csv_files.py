"""A sweep's dataset as a plain table, which still loads after a spreadsheet has had it.

One cell of the column `provenance` holds JSON: the attributes, and each column's name and kind.
Columns are found by their names and rows by their axes, so their order does not matter.
"""

import codecs
import csv
import json
import re
import warnings
from collections.abc import Callable
from io import StringIO
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .grid import SweepError
from .provenance import require_format

if TYPE_CHECKING:
    import xarray as xr

_ABOUT, _OPENING = "provenance", '{"attributes"'
#: Where a spreadsheet may begin a cell, if it splits at semicolons or tabs. An apostrophe there
#: keeps it from running what follows as a formula.
_CELL_START = r"(\A|(?<=[;\t\r\n]))"
_ACTIVE = r"""(?=[ "]*+[=+\-@\t\r'])"""
_KINDS = {"f": "number", "i": "integer", "b": "truth"}
_TYPES = {"number": float, "integer": np.int64, "truth": bool, "text": object}
_TRUTHS = {"true": True, "false": False, "1": True, "0": False}


class _Row(NamedTuple):
    line: int
    cells: list[str]


def write_csv(dataset: "xr.Dataset", path: Path) -> None:
    # What .sel() has left as a single value goes out as an axis of one.
    dataset = dataset.expand_dims([name for name, at in dataset.coords.items() if not at.ndim])
    axes = list(dict.fromkeys(d for variable in dataset.data_vars.values() for d in variable.dims))
    names = [*axes, *dataset.data_vars]
    about = {
        "attributes": dataset.attrs,
        "axes": len(axes),
        "kinds": [_KINDS.get(dataset[name].dtype.kind, "text") for name in names],
        "labels": [dataset[name].attrs for name in names],
        "names": names,
        "orders": [_order(dataset[name].values) for name in axes],
    }
    columns = [
        dataset[name].broadcast_like(dataset).transpose(*axes).values.ravel().tolist()
        for name in names
    ]
    last = json.dumps(about, default=lambda value: value.tolist()).replace(";", r"\u003b")
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*map(_inert, names), _ABOUT])
        for row in zip(*columns, strict=True):
            writer.writerow([*map(_inert, row), last])
            last = ""


def _order(axis: np.ndarray) -> int | list[int]:
    """The rank of each value, which rounding leaves alone; or their number, if they ascend."""
    ranks = np.argsort(np.argsort(axis)).tolist()
    return len(ranks) if ranks == sorted(ranks) else ranks


def _inert(cell: object) -> object:
    return re.sub(_CELL_START + _ACTIVE, "'", cell) if isinstance(cell, str) else cell


def read_csv(path: Path) -> "xr.Dataset":
    import xarray as xr

    header, *rows = _rows(path)
    place, about = _about(header, rows, path)
    require_format(about["attributes"], path)
    # The first release listed no names, and guarded only the start of a text.
    guard = re.compile(f"{_CELL_START}'" if "names" in about else r"\A'")
    titles = {i: guard.sub("", cell) for i, cell in enumerate(header.cells) if i != place}
    names = about.get("names") or [title for i, title in titles.items() if i < place]
    if len(names) != len(about["kinds"]):
        raise _damaged(path, header, "has gained or lost columns in front of `provenance`")
    places = []
    for name in names:
        found = [i for i, title in titles.items() if title == name]
        found = found or [i for i, title in titles.items() if title.strip() == name]
        if len(found) != 1:
            raise _damaged(path, header, f"must name one column {name!r}, but names {len(found)}")
        places.append(found[0])
    if added := [title for i, title in titles.items() if title and i not in places]:
        message = f"{path} has gained columns, which were left out: {', '.join(added)}."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    numeric = [i for i, kind in zip(places, about["kinds"], strict=True) if kind == "number"]
    number = _number_parser(
        [cell for row in rows for i in numeric for cell in row.cells[i : i + 1]]
    )
    parsers: dict[str, Callable[[str], object]] = {
        "number": number,
        "integer": lambda cell: np.int64(re.sub(r"[.,]0{1,2}$", "", cell)),
        "truth": lambda cell: _TRUTHS[cell.strip().lower()],
        "text": lambda cell: guard.sub("", cell),
    }
    columns = [
        _column(rows, i, name, kind, parsers[kind], path)
        for i, name, kind in zip(places, names, about["kinds"], strict=True)
    ]
    count = about["axes"]
    axes, order = _grid(columns[:count], about.get("orders"), rows, path)
    variables = [(names[:count], c[order].reshape(list(map(len, axes)))) for c in columns[count:]]
    dataset = xr.Dataset(
        dict(zip(names[count:], variables, strict=True)),
        dict(zip(names[:count], axes, strict=True)),
        about["attributes"],
    )
    for name, labels in zip(names, about["labels"], strict=True):
        dataset[name].attrs.update(labels)
    return dataset


def _damaged(path: Path, row: _Row, cause: str) -> SweepError:
    return SweepError(f"{path} is damaged: line {row.line} {cause}. Mend it, or save it again.")


def _rows(path: Path) -> list[_Row]:
    """From the header on, without blank rows. The delimiter is the one beside `provenance`."""
    data = path.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", "replace" if wide else "surrogateescape")
    beside = re.search(rf'(?m)([,;\t])"?{_ABOUT}\b|^"?{_ABOUT}"?([,;\t])', text)
    if beside is None:
        raise SweepError(f"{path} is not a sweep that betac saved, or has lost `{_ABOUT}`.")
    if wrong := re.search("[\udc80-\udcff]", text):
        row = _Row(text.count("\n", 0, wrong.start()) + 1, [])
        raise _damaged(path, row, "is not UTF-8, as the spreadsheet's format CSV UTF-8 would be")
    reader = csv.reader(StringIO(text, newline=""), delimiter=beside[1] or beside[2])
    limit = csv.field_size_limit(max(len(text), csv.field_size_limit()))
    try:
        rows = [_Row(reader.line_num, cells) for cells in reader if any(map(str.strip, cells))]
    finally:
        csv.field_size_limit(limit)
    return rows[next((i for i, row in enumerate(rows) if _ABOUT in row.cells), 0) :]


def _about(header: _Row, rows: list[_Row], path: Path) -> tuple[int, dict]:
    """The column of the JSON, and what it says. A variable may have the same name."""
    for place in reversed([i for i, cell in enumerate(header.cells) if cell == _ABOUT]):
        for row in rows:
            if (cell := "".join(row.cells[place : place + 1])).startswith(_OPENING):
                try:
                    return place, json.loads(cell)
                except ValueError:
                    raise _damaged(path, row, f"has a `{_ABOUT}` that is cut or edited") from None
    raise _damaged(path, header, f"names the column `{_ABOUT}`, but no row below fills it")


def _number_parser(cells: list[str]) -> Callable[[str], float]:
    """A comma is the decimal mark if no number has a point, and not all may be thousands."""
    commas = not any("." in cell for cell in cells) and any(
        "," in cell and not re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell) for cell in cells
    )
    return lambda cell: float((cell.replace(",", ".") if commas else cell).strip() or "nan")


def _column(
    rows: list[_Row], place: int, name: str, kind: str, parse: Callable[[str], object], path: Path
) -> np.ndarray:
    values = []
    for row in rows:
        cell = "".join(row.cells[place : place + 1])
        try:
            if place >= len(row.cells) and kind != "text":
                raise _damaged(path, row, f"ends before its {name}")
            values.append(parse(cell))
        except SweepError:
            raise
        except (ValueError, KeyError, OverflowError):
            wanted = {"number": "a number", "integer": "a whole number"}.get(kind, "true or false")
            raise _damaged(path, row, f"has {cell[:40]!r} as its {name}, not {wanted}") from None
    return np.array(values, _TYPES[kind])


def _grid(
    columns: list[np.ndarray], orders: list | None, rows: list[_Row], path: Path
) -> tuple[list[np.ndarray], np.ndarray]:
    """The axes, and the row of each point of their grid."""
    axes, points = [], np.zeros(len(rows), object)
    for number, column in enumerate(columns):
        values, first, ranks = np.unique(column, return_index=True, return_inverse=True)
        saved = np.argsort(first) if orders is None else orders[number]
        order = np.arange(min(saved, len(rows) + 1)) if isinstance(saved, int) else np.array(saved)
        if len(values) > len(order):
            rare = rows[first[np.argmin(np.bincount(ranks))]]
            raise _damaged(path, rare, "has a value on an axis that the saved grid did not have")
        if len(values) < len(order):
            raise _damaged(
                path,
                rows[-1],
                "is the last, but an axis lacks values: rows were lost, or numbers rounded",
            )
        axes.append(values[order])
        points = points * len(order) + np.argsort(order)[ranks]
    seen: dict[int, _Row] = {}
    for point, row in zip(points.tolist(), rows, strict=True):
        if (twin := seen.setdefault(point, row)) is not row:
            raise _damaged(path, row, f"repeats the point of line {twin.line}")
    if len(rows) < (size := prod(map(len, axes))):
        raise _damaged(
            path, rows[-1], f"is the last, but only {len(rows):,} of {size:,} rows are there"
        )
    return axes, np.argsort(points)
