"""Saving and loading a sweep's dataset, as netCDF or as CSV."""

import csv
import io
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from ...common.atomic import replacing
from .csv_files import read_csv, write_csv
from .grid import SweepError
from .provenance import FORMAT, FORMAT_VERSION, require_format

if TYPE_CHECKING:
    import xarray as xr

_HDF5 = b"\x89HDF"
#: HDF5 takes a name for a path. One that cannot be is stored escaped, with this attribute.
_TRUE_NAME = "betac_name"


def save_sweep(dataset: "xr.Dataset", path: str | os.PathLike) -> None:
    """Write the result of a sweep to a file.

    Parameters
    ----------
    dataset : xarray.Dataset
        What `sweep` returned, or a selection from it.
    path : path
        Its name ends in .nc for netCDF, or in .csv. An earlier file is replaced whole or not at
        all, and keeps its permissions.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from betac import networks, solvers, theory
    >>> model, degrees = theory.models.sis(), networks.JointDegrees.regular(4)
    >>> found = solvers.sweep(solvers.threshold, model, degrees, {"mu": [0.2, 0.4]})
    >>> with TemporaryDirectory() as folder:
    ...     solvers.save_sweep(found, f"{folder}/found.csv")
    ...     solvers.load_sweep(f"{folder}/found.csv").identical(found)
    True
    """
    path = checked_destination(path)
    if getattr(dataset, "attrs", {}).get("format") != FORMAT:
        raise SweepError(
            "save_sweep takes the Dataset that solvers.sweep returned, with its attributes. For "
            "other data use xarray's to_netcdf."
        )
    if path.suffix.lower() == ".nc":
        return write_netcdf(dataset, path)
    with replacing(path, SweepError) as draft:
        write_csv(dataset, draft)


def load_sweep(path: str | os.PathLike) -> "xr.Dataset":
    """Read a file of `save_sweep`, or a checkpoint.

    Parameters
    ----------
    path : path
        A CSV file may have been through a spreadsheet, and have its rows and columns in another
        order.

    Returns
    -------
    xarray.Dataset
        The points that a checkpoint still lacks have the `error` "not run yet".

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from betac import networks, solvers, theory
    >>> call = solvers.threshold, theory.models.sis(), networks.JointDegrees.regular(4)
    >>> with TemporaryDirectory() as folder:
    ...     found = solvers.sweep(*call, {"mu": [0.4]}, checkpoint=f"{folder}/kept.nc")
    ...     solvers.load_sweep(f"{folder}/kept.nc").value.round(6).item()
    0.1
    """
    path = Path(path).expanduser()
    try:
        with path.open("rb") as file:
            binary = file.read(len(_HDF5)) == _HDF5
        return _read_netcdf(path) if binary else read_csv(path)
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
    """The file is made in memory, as HDF5 crashes the process after a write that fails."""
    import h5netcdf
    from xarray.backends import H5NetCDFStore

    paths = [name for name in map(str, dataset.variables) if re.search(r"/|\A\.*\Z", name)]
    escaped = {name: f"_{quote(name, safe='')}" for name in paths}
    stored = dataset.copy().rename(escaped)
    for name, safe in escaped.items():
        stored[safe].attrs[_TRUE_NAME] = name
    contents = io.BytesIO()
    try:
        with h5netcdf.File(contents, "w") as file:
            stored.dump_to_store(H5NetCDFStore(file))
    except (ValueError, TypeError) as error:
        raise SweepError(f"Cannot write {path} as netCDF: {error}. Try .csv.") from error
    with replacing(path, SweepError) as draft:
        draft.write_bytes(contents.getbuffer())


def _read_netcdf(path: Path) -> "xr.Dataset":
    import xarray as xr

    with xr.open_dataset(path, engine="h5netcdf") as opened:
        require_format(opened.attrs, path)
        dataset = opened.load()
    texts = [name for name, each in dataset.variables.items() if each.dtype.kind in "UT"]
    for name in texts:
        dataset[name] = dataset[name].astype(object)
    escaped = [name for name, each in dataset.variables.items() if _TRUE_NAME in each.attrs]
    dataset = dataset.rename({name: dataset[name].attrs.pop(_TRUE_NAME) for name in escaped})
    dataset.attrs["format_version"] = FORMAT_VERSION
    return dataset.drop_encoding()
