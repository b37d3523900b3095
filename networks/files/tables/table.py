"""A table as columns of cells, whether it came from text or from a DataFrame."""

from array import array
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import NetworkError, warn
from ..cells import is_numeric, label, number
from ..lines import shown

_SAMPLE = 200


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `cells[codes[i]]`, so each distinct cell is interpreted only once."""

    codes: np.ndarray
    cells: list[Any]

    @cached_property
    def numbers(self) -> np.ndarray:
        """By row; NaN where there is no number."""
        return np.array([number(cell) for cell in self.cells], float)[self.codes]

    @cached_property
    def labels(self) -> set:
        return set(map(label, self.cells))


@dataclass(frozen=True)
class Table:
    names: list[str] | None
    columns: list[Column]
    lines: array | None = None
    remarks: tuple[str, ...] = ()
    delimiter: str | None = None

    def __len__(self) -> int:
        return len(self.columns[0].codes)

    def where(self, row: int) -> str:
        place = f"Line {self.lines[row]}" if self.lines else f"Row {row + 1} of the data"
        return f"{place} ({shown([each.cells[each.codes[row]] for each in self.columns])})"


def from_frame(frame: Any) -> Table:
    if frame.empty:
        raise NetworkError("It holds no data.")
    if None not in frame.index.names:
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _, series in frame.items():
        try:
            codes, distinct = series.factorize()
        except TypeError:  # Lists and dicts are never nodes, but may stand beside them.
            codes, distinct = series.astype(str).factorize()
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in distinct.tolist()]
        cells += [""] * bool((codes < 0).any())
        columns.append(Column(codes % len(cells), cells))
    for name, column in zip(frame.columns[:2], columns, strict=False):
        if isinstance(name, str) and (is_numeric(name) or name in column.cells[:_SAMPLE]):
            warn(
                f"The column name {name!r} looks like data. If pandas took the first row for a "
                "header, load the file with header=None, or give its path."
            )
            break
    named = any(isinstance(name, str) for name in frame.columns)
    return without_blank_columns(Table(list(map(str, frame.columns)) if named else None, columns))


def without_blank_columns(table: Table) -> Table:
    """A blank column that has a name stays: something may be missing from it."""
    named = table.names or [""] * len(table.columns)
    kept = [i for i, column in enumerate(table.columns) if column.cells != [""] or named[i]]
    if len(kept) < 2:
        raise NetworkError("It has fewer than two columns that hold anything.")
    names = [named[i] for i in kept] if table.names else None
    return Table(
        names, [table.columns[i] for i in kept], table.lines, table.remarks, table.delimiter
    )
