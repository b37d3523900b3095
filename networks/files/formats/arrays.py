"""Adjacency matrices as programs store them: Matrix Market, NumPy, SciPy and MATLAB."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import replace
from io import BytesIO

import numpy as np
import scipy.sparse as sparse

from ...errors import NetworkError, parsing
from ...layers.raw import Source
from ..contents import Contents, Stored, one_network, several_networks
from ..edge_lists import of_matrix
from ..lines import numbered_lines
from ..options import Options
from ..unpacking import check_declared


def from_matrix_market(data: bytes, options: Options) -> Contents:
    """The nodes are 1 to n, as in the file."""
    from scipy.io import mmread

    data = re.sub(rb"(?i)\A\s*+%++\s*+MatrixMarket", b"%%MatrixMarket", data)
    data = data.replace("\xa0".encode(), b" ")
    banner = data[:200].partition(b"\n")[0].lower()
    size = next((t for _, _, t in numbered_lines(data) if not t.lstrip().startswith("%")), "")
    if not re.fullmatch(r"\s*+[0-9]{1,30}(\s++[0-9]{1,30}){1,2}\s*+", size):
        raise NetworkError("Its Matrix Market size line, `rows columns entries`, is missing.")
    rows, columns, *entries = map(int, size.split())
    check_declared(max(rows, columns), len(data))
    if rows != columns or not rows:
        raise NetworkError(f"Its matrix is {rows} by {columns}, but an adjacency matrix is square.")
    if (count := entries[0] if entries else rows * (rows - 1) // 2) > len(data):
        raise NetworkError(f"It declares {count:,} entries, but is too short to hold them.")
    with parsing("Matrix Market"):
        matrix = sparse.coo_array(mmread(BytesIO(data + b"\n"), spmatrix=False))
    general = b"general" in banner
    matrix = matrix if general else sparse.tril(matrix)
    edges = of_matrix(matrix, range(1, rows + 1), directed=general)
    if b"pattern" in banner and options.weight:
        edges = replace(edges, weights=None, one_by_default=True)
    return one_network(edges)


def from_numpy(data: bytes) -> Contents:
    """An .npy array, or an .npz of a sparse array or of dense layers. Pickles are refused."""
    with parsing("NumPy or SciPy"):
        stored = np.load(BytesIO(data), allow_pickle=False)
        if isinstance(stored, np.ndarray):
            arrays = {"array": stored}
        elif {"shape", "format"} <= set(stored.files):
            check_declared(int(stored["shape"].max()), len(data))
            arrays = {"array": sparse.load_npz(BytesIO(data))}
        else:
            arrays = {name: stored[name] for name in stored.files}
        shapes = {name: np.shape(array) for name, array in arrays.items()}
        square = [name for name, shape in shapes.items() if shape[:1] * 2 == shape != ()]
        if not square:
            raise NetworkError(
                f"It holds no square matrix, but the shapes {list(shapes.values())[:10]}. Save "
                "each layer as a matrix of its own, or a list of edges with numpy.savetxt."
            )
        return several_networks({name: of_matrix(_checked(arrays[name])) for name in square})


def from_matlab(data: bytes) -> Contents:
    """Each square matrix is a layer, also in a struct or a cell array. The nodes are 1 to n."""
    from scipy.io import loadmat

    layers: dict[Hashable, Stored] = {}
    others = []
    with parsing("MATLAB"):
        if data.startswith(b"MATLAB 7.3"):
            variables = dict(_hdf5_variables(data))
        else:
            variables = loadmat(BytesIO(data), simplify_cells=True, spmatrix=False)
        for name, value in _matrices(variables, ""):
            if value.shape[0] == value.shape[1] > 1:
                check_declared(value.shape[0], len(data))
                layers[name] = of_matrix(_checked(value), range(1, value.shape[0] + 1))
            else:
                others.append(f"{name} is {value.shape[0]} by {value.shape[1]}")
    if not layers:
        raise NetworkError(
            f"It holds no square matrix ({', '.join(others[:10]) or 'it holds no matrix at all'}). "
            "Save the adjacency matrix, or write a list of edges as CSV."
        )
    return several_networks(layers)


def _matrices(value: Source, name: str) -> Iterator[tuple[str, Source]]:
    """Under the names that MATLAB gives them, such as Problem.A or A{2}."""
    if isinstance(value, dict):
        for key, part in value.items():
            yield from _matrices(part, f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        for number, part in enumerate(value if isinstance(value, list) else value.ravel("F"), 1):
            yield from _matrices(part, f"{name}{{{number}}}")
    elif getattr(value, "ndim", 0) == 3 and value.dtype.kind in "biuf":
        yield from _matrices(list(np.moveaxis(value, 2, 0)), name)
    elif getattr(value, "ndim", 0) == 2 and value.dtype.kind in "biufc":
        yield name, value


def _hdf5_variables(data: bytes) -> Iterator[tuple[str, Source]]:
    """A .mat file of version 7.3 is HDF5, with each array stored column by column."""
    import h5py

    with h5py.File(BytesIO(data)) as file:
        items: list[tuple[str, Source]] = []
        file.visititems(lambda path, item: items.append((path.replace("/", "."), item)))
        for name, item in items:
            if name.startswith("#") or item.attrs.get("MATLAB_class", b"char") in _NO_NUMBERS:
                continue
            if isinstance(item, h5py.Group):
                parts = [_whole_array(item.get(key), len(data)) for key in ("data", "ir", "jc")]
                shape = int(item.attrs["MATLAB_sparse"]), len(parts[2]) - 1
                yield name, sparse.csc_array(tuple(parts), shape)
            else:
                yield name, _whole_array(item, len(data)).T


_NO_NUMBERS = (b"char", b"cell", b"struct")


def _whole_array(dataset: Source, length: int) -> np.ndarray:
    if dataset is None:
        return np.empty(0, int)
    if dataset.external or dataset.is_virtual or dataset.nbytes > max(2**26, 2000 * length):
        raise NetworkError("It does not hold the arrays that it declares. Save it with -v7.")
    return dataset[()]


def _checked(matrix: Source) -> Source:
    if hasattr(matrix, "check_format"):  # SciPy's C code trusts the indices.
        matrix.check_format(full_check=True)
    return matrix
