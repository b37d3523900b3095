"""A layer as its source gave it, and the matching of two layers' nodes by label."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sparse

from ..errors import NetworkError, warn
from ..limits import check_size
from .adjacency import Cleaning, simplify

Labels = Sequence[Hashable]

#: Layers that share less than this part of the smaller one's nodes draw a warning.
FEW_SHARED = 0.25


@dataclass(frozen=True, eq=False)
class RawLayer:
    """Edges before cleaning. `sources` and `targets` are positions in the distinct `labels`."""

    labels: Labels
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray | None = None
    directed: bool | None = None
    interlayer: int = 0


def as_raw(layer: Any, name: str) -> RawLayer:
    if isinstance(layer, RawLayer):
        return layer
    if is_graph(layer):
        return from_graph(layer)
    if sparse.issparse(layer) or isinstance(layer, np.ndarray | list | tuple):
        return from_matrix(layer, name)
    raise NetworkError(
        f"The {name} layer must be a NetworkX graph or a square array, not a "
        f"{type(layer).__name__}. For a file or a table of edges, use networks.read."
    )


def is_graph(layer: Any) -> bool:
    return hasattr(layer, "is_directed") and hasattr(layer, "adj")


def from_graph(graph: Any) -> RawLayer:
    position = {label: number for number, label in enumerate(graph)}
    rows = [
        (position[u], position[v], float(weight) if isinstance(weight, Real) else 1.0)
        for u, v, weight in graph.edges(data="weight", default=1)
    ]
    table = np.array(rows, float).reshape(-1, 3)
    sources, targets = table[:, :2].T.astype(np.int32)
    return RawLayer(tuple(position), sources, targets, table[:, 2], graph.is_directed())


def from_matrix(matrix: Any, name: str) -> RawLayer:
    if not sparse.issparse(matrix):
        try:
            matrix = np.asarray(matrix, float)
        except (TypeError, ValueError):
            raise NetworkError(f"The {name} layer is not a square array of numbers.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise NetworkError(
            f"The {name} layer has the shape {matrix.shape}, but an adjacency matrix is square. "
            "For a list of edges, give networkx.Graph(edges), or use networks.read."
        )
    check_size(matrix.shape[0], "nodes")
    entries = sparse.coo_array(matrix)
    weights = abs(entries.data) if entries.dtype.kind == "c" else entries.data
    return RawLayer(range(matrix.shape[0]), entries.row, entries.col, weights, directed=True)


def all_labels(first: Labels, second: Labels) -> Labels:
    """The labels of `first`, then those that only `second` has."""
    if not second or first == second:
        return first
    return tuple(dict.fromkeys(chain(first, second))) if first else second


def cleaned(layer: RawLayer, nodes: Labels) -> tuple[sparse.csr_array, Cleaning]:
    """The layer's matrix over `nodes`, which hold all its labels."""
    sources, targets = layer.sources, layer.targets
    if len(sources) and layer.labels != nodes[: len(layer.labels)]:
        position = dict(zip(nodes, range(len(nodes)), strict=True))
        moved = np.fromiter(map(position.__getitem__, layer.labels), np.int32, len(layer.labels))
        sources, targets = moved[sources], moved[targets]
    matrix, cleaning = simplify(len(nodes), sources, targets, layer.weights, layer.directed)
    return matrix, replace(cleaning, interlayer_edges_dropped=layer.interlayer)


def warn_of_mismatch(awareness: Labels, contact: Labels) -> None:
    if not awareness or not contact or awareness == contact:
        return
    first, second = set(awareness), set(contact)
    common = len(first & second)
    if common < FEW_SHARED * min(len(first), len(second)):
        warn(
            f"The layers share only {common:,} of their {len(first):,} and {len(second):,} node "
            f"labels: awareness has {next(a for a in awareness if a not in second)!r}, contact has "
            f"{next(c for c in contact if c not in first)!r}. Check that both name the nodes "
            'alike: 1 and "1" are different nodes.'
        )
    elif (0 in first) != (0 in second):
        from_0, from_1 = (first, second) if 0 in first else (second, first)
        whole = all(isinstance(label, int | np.integer) for label in chain(first, second))
        if whole and max(from_1) == max(from_0) + 1:  # type: ignore[type-var,operator]
            warn(
                "One layer seems to count its nodes from 0 and the other from 1. Nodes are "
                "matched by label, so renumber one layer if that is the case."
            )
