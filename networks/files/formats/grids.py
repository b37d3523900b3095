"""Adjacency matrices as a grid of text or as a DataFrame, with or without labels."""

from collections.abc import Hashable
from itertools import chain, takewhile

import numpy as np
from scipy.sparse import csr_array

from ...errors import NetworkError
from ...layers.raw import Labels, Source
from ..cells import is_numeric, labels_apart, loosely, number
from ..contents import Contents, one_network
from ..edge_lists import of_matrix
from ..options import Options
from ..tables.table import decimal_mark
from ..tables.text import MATRIX_OR_EDGES, Text, warn_of_titles

#: No edge list without a header has this many columns of numbers.
_SURELY_A_MATRIX = 7


def from_grid(text: Text) -> Contents | None:
    """The matrix that the text holds, with or without labels; None if it is a list of edges."""
    options = text.options
    forced = options.format == "matrix"
    if not forced and (options.format or options.columns is not None):
        return None
    width = max(len(row.cells) for row in text.head)
    found = None
    if forced or (width > 2 and len(text.head) <= width + 10):
        titles = list(takewhile(lambda row: len(row.cells) == 1, text.head[:-1]))
        rows = [
            x.cells for x in text.rows(text.head[len(titles)]) if x.line >= (options.header or 0)
        ]
        if options.weight:
            rows = _with_points(rows, options.decimal, text.delimiter == ";")
        if rows and options.header is not False:
            found = _headed(rows, forced)
        if rows and not (found or options.header):
            found = _labelled_at_the_side(rows, forced) or _bare(rows, forced)
        if found and type(options.header) is not int:
            warn_of_titles(titles)
    if forced and not found:
        raise NetworkError("It is not a square grid of numbers, with or without labels.")
    return found


def _with_points(rows: list[list[str]], decimal: str | None, wary: bool) -> list[list[str]]:
    """With each number that could be read in two ways spelt in one."""
    cells = dict.fromkeys(chain.from_iterable(rows))
    if not (mark := decimal_mark(cells, decimal, wary)):
        return rows
    spelt = {x: str(number(x, mark)) for x in cells if number(x, mark) > number(x)}
    return [[spelt.get(cell, cell) for cell in row] for row in rows]


def from_square_frame(frame: Source, options: Options) -> Contents | None:
    """The matrix of a DataFrame whose rows and columns have the same labels."""
    labels = tuple(frame.index.tolist())
    if options.format == "edges" or options.columns is not None or frame.empty:
        return None
    if len(labels) != len(frame.columns) or labels != tuple(frame.columns.tolist()):
        return None
    if labels == tuple(range(len(labels))):  # Any square table has these.
        rows = [[str(cell) for cell in row] for row in frame.to_numpy().tolist()]
        return _bare(rows, options.format == "matrix")
    if len(set(labels)) < len(labels):
        raise NetworkError("Its rows repeat a label. Give each node a label of its own.")
    return _network(frame.to_numpy(), labels)


def _headed(rows: list[list[str]], forced: bool) -> Contents | None:
    top, body = rows[0], rows[1:]
    if not (n := len(body)):
        return None
    across, down = labels_apart(top[-n:], [row[0] for row in body])
    if set(down) != set(across):  # The top row may be in capitals.
        spelt = {loosely(name): name for name in down}
        across = [spelt.get(loosely(name), name) for name in across]
    cornered = len(top) == n or (len(top) == n + 1 and (not is_numeric(top[0]) or n > 4))
    if cornered and n > 1 and len(set(down)) == n and set(down) == set(across):
        position = {name: i for i, name in enumerate(across)}
        numbered = len(top) == n and all(len(row) == n for row in body)
        if not numbered and (grid := _grid([row[1:] for row in body], blanks=True)) is not None:
            return _network(grid[:, [position[name] for name in down]], tuple(down))
        if not numbered and n > 2:
            _refuse_words(body)
    wide = forced or n >= _SURELY_A_MATRIX
    if cornered and (names := _names_beside_numbers(across, down)):
        grid = _grid([row[1:] for row in body])
        if grid is not None and (wide or _is_plainly_adjacency(grid)):
            return _network(grid, tuple(names))
    if len(set(across)) == len(top) == n and (grid := _grid(body)) is not None:
        counted = across in (list(range(n)), list(range(1, n + 1)))
        words = not any(map(is_numeric, top))
        if wide or ((words or counted) and _is_plainly_adjacency(grid)):
            return _network(grid, tuple(across))
    return None


def _labelled_at_the_side(rows: list[list[str]], forced: bool) -> Contents | None:
    (down,) = labels_apart([row[0] for row in rows])
    if 1 < len(rows) == len(set(down)) and (grid := _grid([row[1:] for row in rows])) is not None:
        words = not any(is_numeric(row[0]) for row in rows)
        if forced or len(rows) > _SURELY_A_MATRIX or (words and _is_plainly_adjacency(grid)):
            return _network(grid, tuple(down))
    return None


def _names_beside_numbers(across: list[Hashable], down: list[Hashable]) -> list[Hashable] | None:
    """The labels, where R or pandas has numbered one side (1, 2 or V1, V2) or put X before ids."""
    n = len(down)
    if not len(set(across)) == len(set(down)) == n:
        return None
    if across in ([f"X{name}" for name in down], [f"V{i + 1}" for i in range(n)]):
        return down
    for counted, names in ((down, across), (across, down)):
        words = all(isinstance(name, str) for name in names)
        if words and counted in (list(range(n)), list(range(1, n + 1))):
            return names
    return None


def _refuse_words(rows: list[list[str]]) -> None:
    for i, (name, *cells) in enumerate(rows):
        for j, cell in enumerate(cells):
            if i != j and cell not in ("", "-") and np.isnan(number(cell)):
                raise NetworkError(
                    f"It is a matrix, but the row of {name[:30]!r} holds {cell[:30]!r}, which is "
                    "no number. Write 0 for no edge, and 1 or a weight for an edge."
                )


def _bare(rows: list[list[str]], forced: bool) -> Contents | None:
    if (grid := _grid(rows)) is None:
        return None
    if forced or len(rows) >= _SURELY_A_MATRIX or _is_plainly_adjacency(grid):
        return _network(grid, range(len(rows)))
    if not grid.diagonal().any() or _is_symmetric(grid):
        raise NetworkError(MATRIX_OR_EDGES)
    return None


def _grid(rows: list[list[str]], blanks: bool = False) -> csr_array | None:
    """Sparse, since rows that end early would make a dense matrix far larger than the file."""
    n = len(rows)
    if not all(len(row) == n or (blanks and len(row) < n) for row in rows):
        return None
    columns, weights = [], []
    for i, cells in enumerate(rows):
        known = {cell: number(cell) if cell not in ("", "-") else 0 for cell in set(cells)}
        values = np.array([known[cell] for cell in cells], float)
        values[i : i + 1] = np.nan_to_num(values[i : i + 1])  # Often NA or x: no tie to oneself.
        if np.isnan(values).any():
            return None
        columns.append(np.flatnonzero(values))
        weights.append(values[columns[-1]])
    starts = np.cumsum([0, *map(len, columns)])
    return csr_array((np.concatenate(weights), np.concatenate(columns), starts), (n, n))


def _is_symmetric(grid: csr_array) -> bool:
    return not (grid != grid.T).nnz


def _is_plainly_adjacency(grid: csr_array) -> bool:
    symmetric = _is_symmetric(grid) and not grid.diagonal().any()
    return grid.shape[0] > 2 and bool(symmetric or (grid.data == 1).all())


def _network(matrix: Source, labels: Labels) -> Contents:
    return one_network(of_matrix(matrix, labels))
