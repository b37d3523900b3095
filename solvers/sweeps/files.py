"""A sweep's dataset as a netCDF or a CSV file."""

import csv
import json
import os
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.atomic import replacing
from .grid import SweepError
from .provenance import FORMAT, FORMAT_VERSION

if TYPE_CHECKING:
    import xarray as xr

_HDF5 = b"\x89HDF"
#: The last column of a CSV file. Its first row holds JSON, so any CSV reader takes the file.
_ABOUT = "provenance"
#: A spreadsheet would run text that begins so. An apostrophe keeps it text.
_ACTIVE = ("=", "+", "-", "@", "\t", "\r", "'")
_KINDS = {"f": "number", "i": "integer", "b": "truth"}
_TYPES: dict[str, Any] = {"number": float, "integer": np.int64, "truth": bool, "text": object}


def save_sweep(dataset: "xr.Dataset", path: str | os.PathLike) -> None:
    """Write netCDF (.nc) or CSV (.csv). An earlier file is replaced whole or not at all."""
    path = checked_destination(path)
    if getattr(dataset, "attrs", {}).get("format") != FORMAT:
        raise SweepError(
            "save_sweep takes the Dataset that solvers.sweep returned, with its attributes. For "
            "other data use xarray's to_netcdf."
        )
    (_write_csv if path.suffix.lower() == ".csv" else write_netcdf)(dataset, path)


def load_sweep(path: str | os.PathLike) -> "xr.Dataset":
    """Read a file of `save_sweep`, or a checkpoint, whose open points have an `error`."""
    path = Path(path).expanduser()
    try:
        with path.open("rb") as file:
            binary = file.read(len(_HDF5)) == _HDF5
        return _read_netcdf(path) if binary else _read_csv(path)
    except SweepError:
        raise
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise SweepError(f"Cannot read {path}: {error.strerror}.") from None
    except (OSError, ValueError, LookupError, TypeError, AttributeError, csv.Error) as error:
        raise SweepError(f"{path} is damaged, or is not a sweep that betac saved.") from error


def checked_destination(path: str | os.PathLike) -> Path:
    path = Path(path).expanduser()
    if path.suffix.lower() not in (".nc", ".csv"):
        raise SweepError(f"End the name {path} in .nc for netCDF, or in .csv.")
    return path


def write_netcdf(dataset: "xr.Dataset", path: Path) -> None:
    with replacing(path, SweepError) as draft:
        dataset.to_netcdf(draft, engine="h5netcdf")


def _read_netcdf(path: Path) -> "xr.Dataset":
    import xarray as xr

    with xr.open_dataset(path, engine="h5netcdf") as opened:
        _require_format(opened.attrs, path)
        dataset = opened.load()
    texts = [name for name, each in dataset.variables.items() if each.dtype.kind in "UT"]
    for name in texts:
        dataset[name] = dataset[name].astype(object)
    dataset.attrs["format_version"] = FORMAT_VERSION
    return dataset.drop_encoding()


def _require_format(attributes: Mapping, path: Path) -> None:
    if attributes.get("format") != FORMAT:
        raise SweepError(f"{path} is not a sweep that betac saved.")
    if (found := attributes.get("format_version")) != FORMAT_VERSION:
        raise SweepError(
            f"{path} has format version {found}, but this betac reads version {FORMAT_VERSION}. "
            f"It was written by betac {attributes.get('betac_version')}: install that."
        )


def _write_csv(dataset: "xr.Dataset", path: Path) -> None:
    # What .sel() has left as a single value goes out as an axis of one.
    dataset = dataset.expand_dims([name for name, at in dataset.coords.items() if not at.ndim])
    axes = list(dict.fromkeys(d for variable in dataset.data_vars.values() for d in variable.dims))
    names = [*axes, *dataset.data_vars]
    about = {
        "attributes": dataset.attrs,
        "axes": len(axes),
        "kinds": [_KINDS.get(dataset[name].dtype.kind, "text") for name in names],
        "labels": [dataset[name].attrs for name in names],
    }
    columns = [
        dataset[name].broadcast_like(dataset).transpose(*axes).values.ravel().tolist()
        for name in names
    ]
    last = json.dumps(about, default=lambda value: value.tolist())
    with (
        replacing(path, SweepError) as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow([*map(_inert, names), _ABOUT])
        for row in zip(*columns, strict=True):
            writer.writerow([*map(_inert, row), last])
            last = ""


def _inert(cell: Any) -> Any:
    return "'" + cell if isinstance(cell, str) and cell.startswith(_ACTIVE) else cell


def _read_csv(path: Path) -> "xr.Dataset":
    import xarray as xr

    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    about = json.loads(rows[0][header.index(_ABOUT)])
    _require_format(about["attributes"], path)
    names = [name.removeprefix("'") for name in header[:-1]]
    cells = list(zip(*rows, strict=True))[:-1]
    columns = [_parsed(*each) for each in zip(cells, about["kinds"], strict=True)]
    count = about["axes"]
    axes = [np.array(list(dict.fromkeys(c.tolist())), c.dtype) for c in columns[:count]]
    expected = zip(product(*axes), zip(*columns[:count], strict=True), strict=True)
    if any(due != found for due, found in expected):
        raise SweepError(f"The rows of {path} are not in the order in which they were saved.")
    shape = [len(axis) for axis in axes]
    variables = [(names[:count], column.reshape(shape)) for column in columns[count:]]
    dataset = xr.Dataset(
        dict(zip(names[count:], variables, strict=True)),
        dict(zip(names[:count], axes, strict=True)),
        about["attributes"],
    )
    for name, labels in zip(names, about["labels"], strict=True):
        dataset[name].attrs.update(labels)
    return dataset


def _parsed(cells: tuple[str, ...], kind: str) -> np.ndarray:
    parse: dict[str, Any] = {
        "number": float,
        "integer": int,
        "truth": lambda cell: {"true": True, "false": False}[cell.lower()],
        "text": lambda cell: cell.removeprefix("'"),
    }
    return np.array([parse[kind](cell) for cell in cells], _TYPES[kind])
