"""A table as columns of cells, whether it came from text or from a DataFrame."""

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...errors import NetworkError
from ...layers.raw import Labels, Source
from ..cells import MISSING, in_order, is_numeric, label, labels_apart, number, plain
from ..lines import shown
from ..messages import warn
from ..options import Missing
from ..placeholders import placeholders

_SAMPLE = 200
_TOTALS = {"total", "totals", "grandtotal", "sum", "mean", "average"}
_DOUBTFUL = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `cells[codes[i]]`, so each distinct cell is interpreted only once."""

    codes: np.ndarray
    cells: list[Hashable]

    @cached_property
    def numbers(self) -> np.ndarray:
        """By row; NaN where there is no number."""
        return np.array([number(cell) for cell in self.cells], float)[self.codes]

    @cached_property
    def labels(self) -> set:
        return set(map(label, self.cells))

    @cached_property
    def blank(self) -> np.ndarray:
        """By row."""
        return np.array([cell == "" for cell in self.cells])[self.codes]

    @cached_property
    def absent(self) -> np.ndarray:
        """By row, whether the cell is blank or has a word such as NA."""
        return np.array([str(cell).lower() in MISSING for cell in self.cells])[self.codes]

    @property
    def ends_in_total(self) -> bool:
        """Whether the last row has a word such as Total, as a spreadsheet's footer does."""
        return plain(self.cells[self.codes[-1]]) in _TOTALS


def column_of(cells: Iterable[Hashable]) -> Column:
    known: dict[Hashable, int] = {}
    codes = np.fromiter((known.setdefault(cell, len(known)) for cell in cells), np.int32)
    return Column(codes, list(known))


@dataclass(frozen=True)
class CellTable:
    names: list[str] | None
    columns: list[Column]
    lines: np.ndarray | None = None
    remarks: tuple[str, ...] = ()
    delimiter: str | None = None
    #: How many columns at the end were made by joining others.
    joined: int = 0

    def __len__(self) -> int:
        return len(self.columns[0].codes)

    def amounts(self, column: Column, decimal: str | None, counts: bool = False) -> np.ndarray:
        """The column's numbers, with the decimal mark that its own cells show."""
        if not (mark := decimal_mark(column.cells, decimal, counts or self.delimiter == ";")):
            return column.numbers
        return np.array([number(cell, mark) for cell in column.cells])[column.codes]

    def with_joined(self, places: list[int], missing: Missing | None) -> "CellTable":
        """With one more column, of labels that span these. It is blank where a part is missing."""
        parts, codes = [], []
        for place in places:
            labels, (own,) = numbered(self.columns[place])
            nobody = placeholders(labels, missing)
            parts.append(["" if i in nobody else str(each) for i, each in enumerate(labels)])
            codes.append(own)
        distinct, rows = np.unique(codes, axis=1, return_inverse=True)
        words = [[part[i] for part, i in zip(parts, x, strict=True)] for x in distinct.T.tolist()]
        cells: list[Hashable] = [" ".join(each) * all(each) for each in words]
        if len(set(named := list(filter(None, cells)))) < len(named):
            raise NetworkError("Joined by spaces, two of its labels become one. Rename a part.")
        columns = [*self.columns, Column(rows.ravel(), cells)]
        return replace(self, columns=columns, joined=self.joined + 1)

    def refuse_total(self) -> None:
        if any(column.ends_in_total for column in self.columns):
            raise NetworkError(f"{self.where(len(self) - 1)} sums up the other rows. Remove it.")

    def row(self, row: int) -> list[Hashable]:
        return [column.cells[column.codes[row]] for column in self.columns[: -self.joined or None]]

    def where(self, row: int) -> str:
        place = f"Row {row + 1} of the data" if self.lines is None else f"Line {self.lines[row]}"
        return f"{place} ({shown(self.row(row))})"


def decimal_mark(cells: Iterable[Hashable], given: str | None, wary: bool) -> str | None:
    """Of these numbers; None if it makes no difference.

    2,000 alone may be two or two thousand. So may 2.000, where there is reason to be `wary`.
    """
    marked = [x for x in cells if isinstance(x, str) and ("." in x or "," in x)]
    if not (doubtful := [cell for cell in marked if _DOUBTFUL.fullmatch(cell)]):
        return None
    mark = given or next(filter(None, map(_evident_mark, marked)), None)
    if not mark and (wary or "," in doubtful[0]):
        raise NetworkError(
            f"The number {doubtful[0]} may have a decimal mark or be in the thousands. Give "
            'the decimal mark as decimal="." or decimal=",".'
        )
    return mark


def _evident_mark(cell: str) -> str | None:
    """The last mark of a number is the decimal one, unless it comes twice: 1,200,000."""
    if _DOUBTFUL.fullmatch(cell) or np.isnan(number(cell)):
        return None
    last, other = sorted(".,", key=cell.rfind, reverse=True)
    return last if cell.count(last) == 1 else other


def numbered(*columns: Column) -> tuple[Labels, list[np.ndarray]]:
    """The columns' labels in order, and each row's position among them."""
    groups = labels_apart(*(column.cells for column in columns))
    # In the order first seen, labels lie side by side in memory, unlike in a set.
    seen: dict[Hashable, int] = {}
    numbers = [np.array([seen.setdefault(x, len(seen)) for x in each], np.int32) for each in groups]
    labels = in_order(seen)
    position = np.empty(len(labels), np.int32)
    position[np.fromiter(map(seen.__getitem__, labels), np.int32)] = np.arange(len(labels))
    return labels, [position[n][column.codes] for n, column in zip(numbers, columns, strict=True)]


def from_frame(frame: Source) -> CellTable:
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
    return without_blank_columns(
        CellTable(list(map(str, frame.columns)) if named else None, columns)
    )


def without_blank_columns(table: CellTable) -> CellTable:
    """A blank column that has a name stays: something may be missing from it."""
    named = table.names or [""] * len(table.columns)
    kept = [i for i, column in enumerate(table.columns) if column.cells != [""] or named[i]]
    if len(kept) < 2:
        raise NetworkError("It has fewer than two columns that hold anything.")
    names = [named[i] for i in kept] if table.names else None
    return replace(table, names=names, columns=[table.columns[i] for i in kept])
