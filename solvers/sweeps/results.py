"""The results of a sweep as they come in, and their copy in a checkpoint."""

import warnings
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from .files import write_netcdf
from .grid import Grid, SweepError
from .job import COMMON_FIELDS, ERROR, Record

if TYPE_CHECKING:
    import xarray as xr

_NOT_RUN = "not run yet"
#: Texts that become attributes of the dataset when every point has the same.
_SHARED = ("parameter", "method", "protocol")
#: Before the name of a result that is also an axis, such as the `infected` at the start.
_APART = "result_"
#: What only the digest `inputs` tells apart.
_UNNAMED = "the grid, the nodes' labels, or the code of a function"
_BLANK = {float: np.nan, bool: False, str: ""}


class Results:
    """A column for each name in the records, with an entry for each point."""

    def __init__(self, grid: Grid, attributes: dict[str, object], checkpoint: Path | None):
        self._grid, self._attributes, self._checkpoint = grid, attributes, checkpoint
        self.errors = np.full(len(grid), _NOT_RUN, object)
        self._columns = {ERROR: self.errors}
        self._unsaved, self._next_save, self._trouble = True, 0.0, ""

    def add(self, batch: range, records: list[Record]) -> None:
        for point, record in zip(batch, records, strict=True):
            for name, value in ({ERROR: ""} | record).items():
                self._column(name, type(value))[point] = value
        self._unsaved = True

    def has(self, batch: range) -> bool:
        """A batch with a failure runs again, since the cause may have passed."""
        return not any(self.errors[batch.start : batch.stop])

    def dataset(self) -> "xr.Dataset":
        import xarray as xr

        grid, attributes, variables = self._grid, dict(self._attributes), {}
        place = {name: number - len(COMMON_FIELDS) for number, name in enumerate(COMMON_FIELDS)}
        for name in sorted(self._columns, key=lambda name: (place.get(name, name == ERROR), name)):
            column = self._columns[name]
            if name in _SHARED and name in grid.axes:
                continue
            if name in _SHARED and column.dtype == object and len(texts := set(column) - {""}) == 1:
                attributes[name] = texts.pop()
                continue
            label = _APART + name if name in grid.axes else name
            variables[label] = (tuple(grid.axes), grid.shaped(column))
        found = xr.Dataset(variables, grid.axes, attributes)
        if "value" in found and "parameter" in attributes:
            found["value"].attrs["long_name"] = f"{attributes['parameter']}_c"
        return found

    def resume(self, saved: "xr.Dataset") -> None:
        differing = [key for key, ours in self._attributes.items() if saved.attrs.get(key) != ours]
        if differing == ["betac_version"]:
            warnings.warn(
                f"The checkpoint {self._checkpoint} is of betac {saved.attrs['betac_version']}. "
                "Its points are kept; delete it to compute them all with this version.",
                RuntimeWarning,
                stacklevel=3,
            )
        elif differing:
            named = ", ".join(key for key in differing if key not in ("inputs", "betac_version"))
            raise SweepError(
                f"The checkpoint {self._checkpoint} is of a sweep with other inputs. It differs "
                f"in: {named or _UNNAMED}. Give another path, or "
                "delete that file to start afresh."
            )
        for label, variable in saved.data_vars.items():
            name, column = str(label), variable.transpose(*self._grid.order).values.ravel()
            if name.removeprefix(_APART) in self._grid.axes:
                name = name.removeprefix(_APART)
            kind = {"f": float, "b": bool}.get(column.dtype.kind, str)
            self._column(name, kind)[:] = column
        for name in saved.attrs.keys() & _SHARED:
            self._column(name, str)[self.errors == ""] = saved.attrs[name]

    def save(self, now: bool = False) -> None:
        """Write the checkpoint: at most once a second, and for at most a fiftieth of the time."""
        if self._checkpoint and self._unsaved and (now or monotonic() >= self._next_save):
            dataset, began = self.dataset(), monotonic()
            try:
                write_netcdf(dataset, self._checkpoint)
                self._unsaved, self._trouble = False, ""
            except SweepError as error:
                if not self._next_save:  # Nothing has been computed yet.
                    raise
                if str(error) != self._trouble:  # A full disk must not cost the work in memory.
                    warnings.warn(f"{error} The sweep goes on.", RuntimeWarning, stacklevel=2)
                self._trouble = str(error)
            self._next_save = monotonic() + (1 if now else max(1, 50 * (monotonic() - began)))

    def whereabouts(self) -> str:
        """A sentence on what would be left if the sweep were stopped now."""
        if self._checkpoint is None or self._unsaved:
            return "Its finished points are only in memory; checkpoint= keeps them in a file."
        return f"Its finished points are saved in the checkpoint {self._checkpoint}."

    def _column(self, name: str, kind: type) -> np.ndarray:
        wanted = np.dtype(object if kind is str else kind)
        if name not in self._columns:
            self._columns[name] = np.full(len(self._grid), _BLANK[kind], wanted)
        if self._columns[name].dtype != wanted:
            raise SweepError(
                f"{name} is of different kinds at different points: a number, a truth value or a "
                "text. Give one kind, with NaN for a missing number."
            )
        return self._columns[name]
