"""Adjacency matrices: as a grid of text, in Matrix Market, and as NumPy and SciPy save them."""

import re
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np
import scipy.sparse as sparse

from ...errors import NetworkError, parsing
from ...layers.raw import Labels, from_matrix
from ...limits import check_size
from ..cells import is_numeric, labels_apart, number
from ..contents import Contents, one_network
from ..lines import numbered_lines
from ..options import Options
from ..tables.text import Text

#: No edge list without a header has this many columns of numbers.
_SURELY_A_MATRIX = 7


def from_grid(text: Text) -> Contents | None:
    """The matrix that the text holds, with or without labels; None if it is a list of edges."""
    forced = text.options.format == "matrix"
    if not forced and (text.options.format or text.options.columns is not None):
        return None
    width = max(len(row.cells) for row in text.head)
    found = None
    if forced or (width > 2 and len(text.head) <= width + 10):
        rows = [row.cells for row in text.rows()]
        while len(rows) > 1 and len(rows[0]) == 1 and not is_numeric(rows[0][0]):
            del rows[0]  # A title.
        found = _labelled(rows, forced) or _bare(rows, forced)
    if forced and not found:
        raise NetworkError("It is not a square grid of numbers, with or without labels.")
    return found


def from_square_frame(frame: Any, options: Options) -> Contents | None:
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


def _labelled(rows: list[list[str]], forced: bool) -> Contents | None:
    top, body = rows[0], rows[1:]
    n = len(body)
    across, down = labels_apart(top[-n:], [row[0] for row in body])
    cornered = len(top) == n or (len(top) == n + 1 and (not is_numeric(top[0]) or n > 4))
    if cornered and n > 1 and len(set(down)) == n and set(down) == set(across):
        position = {name: i for i, name in enumerate(across)}
        numbered = len(top) == n and all(len(row) == n for row in body)
        if not numbered and (grid := _grid([row[1:] for row in body], blanks=True)) is not None:
            return _network(grid[:, [position[name] for name in down]], tuple(down))
    wide = forced or n >= _SURELY_A_MATRIX
    if len(set(across)) == len(top) == n and (grid := _grid(body)) is not None:
        counted = across in (list(range(n)), list(range(1, n + 1)))
        words = not any(map(is_numeric, top))
        if wide or ((words or counted) and _is_plainly_adjacency(grid)):
            return _network(grid, tuple(across))
    (down,) = labels_apart([row[0] for row in rows])
    if len(set(down)) == n + 1 and (grid := _grid([row[1:] for row in rows])) is not None:
        words = not any(is_numeric(row[0]) for row in rows)
        if wide or (words and _is_plainly_adjacency(grid)):
            return _network(grid, tuple(down))
    return None


def _bare(rows: list[list[str]], forced: bool) -> Contents | None:
    if (grid := _grid(rows)) is None:
        return None
    if forced or len(grid) >= _SURELY_A_MATRIX or _is_plainly_adjacency(grid):
        return _network(grid, range(len(grid)))
    if not grid.diagonal().any() or (grid == grid.T).all():
        raise NetworkError(
            'It may be an adjacency matrix or a list of edges. Give format="matrix" or "edges".'
        )
    return None


def _grid(rows: list[list[str]], blanks: bool = False) -> np.ndarray | None:
    n = len(rows)
    if not all(len(row) == n or (blanks and len(row) < n) for row in rows):
        return None
    check_size(n * n, "edges")
    grid = np.zeros((n, n))
    for cells, values in zip(rows, grid, strict=True):
        known = {cell: number(cell) if cell not in ("", "-") else 0 for cell in set(cells)}
        values[: len(cells)] = [known[cell] for cell in cells]
    np.fill_diagonal(grid, np.nan_to_num(grid.diagonal()))  # Often NA or x: no tie to oneself.
    return None if np.isnan(grid).any() else grid


def _is_plainly_adjacency(grid: np.ndarray) -> bool:
    symmetric = (grid == grid.T).all() and not grid.diagonal().any()
    return len(grid) > 2 and bool(symmetric or np.isin(grid, (0, 1)).all())


def _network(matrix: object, labels: Labels) -> Contents:
    return one_network(replace(from_matrix(matrix, "stored"), labels=labels))


def from_matrix_market(data: bytes) -> Contents:
    """The nodes are 1 to n, as in the file."""
    from scipy.io import mmread

    data = re.sub(rb"(?i)^\s*%+\s*MatrixMarket", b"%%MatrixMarket", data, count=1)
    data = data.replace("\xa0".encode(), b" ")
    banner = data[:200].partition(b"\n")[0].lower()
    size = next((t for _, _, t in numbered_lines(data) if not t.lstrip().startswith("%")), "")
    if not re.fullmatch(r"\s*[0-9]{1,30}(\s+[0-9]{1,30}){1,2}\s*", size):
        raise NetworkError("Its Matrix Market size line, `rows columns entries`, is missing.")
    rows, columns, *entries = map(int, size.split())
    check_size(max(rows, columns), "nodes")
    if rows != columns or not rows:
        raise NetworkError(f"Its matrix is {rows} by {columns}, but an adjacency matrix is square.")
    if (count := entries[0] if entries else rows * (rows - 1) // 2) > len(data):
        raise NetworkError(f"It declares {count:,} entries, but is too short to hold them.")
    with parsing("Matrix Market"):
        matrix = sparse.coo_array(mmread(BytesIO(data + b"\n"), spmatrix=False))
    one_sided = b"general" not in banner
    layer = from_matrix(sparse.tril(matrix) if one_sided else matrix, "stored")
    return one_network(replace(layer, labels=range(1, rows + 1), directed=not one_sided))


def from_numpy(data: bytes) -> Contents:
    """An .npy array, or an .npz that holds a sparse array or one dense one. Pickles are refused."""
    with parsing("NumPy or SciPy"):
        stored = np.load(BytesIO(data), allow_pickle=False)
        if isinstance(stored, np.ndarray):
            matrix = stored
        elif len(stored.files) == 1:
            matrix = stored[stored.files[0]]
        else:
            check_size(int(stored["shape"].max()), "nodes")
            matrix = sparse.load_npz(BytesIO(data))
            if hasattr(matrix, "check_format"):  # SciPy's C code trusts the indices.
                matrix.check_format(full_check=True)
        return one_network(from_matrix(matrix, "stored"))
