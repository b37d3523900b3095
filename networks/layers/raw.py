"""A layer as its source gave it, and the matching of layers' nodes by label."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sparse

from ..errors import NetworkError, warn
from ..limits import check_size
from .adjacency import Cleaning, simplify

Labels = Sequence[Hashable]
#: A NetworkX graph, a square array, a DataFrame or the like. Each is known by what it can do, so
#: that none of their libraries is imported here.
Source: TypeAlias = Any

#: The titles of a DataFrame's two columns of nodes.
_ENDS = (("source", "target"), ("from", "to"), ("u", "v"), ("i", "j"))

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


def as_raw(layer: Source, name: str, weight: bool | str = False) -> RawLayer:
    """`weight` is as in `Layer`: it asks for weights, and may name their attribute or column."""
    if isinstance(layer, RawLayer):
        return layer
    if is_graph(layer):
        return from_graph(layer, weight)
    if hasattr(layer, "columns") and hasattr(layer, "iloc"):
        return from_frame(layer, name, weight)
    if isinstance(layer, list | tuple) and layer and _is_whole_layer(layer[0]):
        raise NetworkError(
            f"The {name} layer is a list of layers. For one in each step, give Snapshots(layers)."
        )
    if is_array(layer):
        return from_matrix(layer, name)
    raise NetworkError(
        f"The {name} layer must be a NetworkX graph, a square array or a DataFrame of edges, not "
        f"a {type(layer).__name__}. For a file use networks.read, and for a hypergraph Groups."
    )


def is_graph(layer: object) -> bool:
    return hasattr(layer, "is_directed") and hasattr(layer, "adj")


def _is_whole_layer(item: object) -> bool:
    """NumPy would take a graph for the row of its nodes' numbers."""
    return is_graph(item) or getattr(item, "ndim", 0) == 2 or hasattr(item, "incoming")


def is_array(layer: object) -> bool:
    return sparse.issparse(layer) or isinstance(layer, np.ndarray | list | tuple)


def from_graph(graph: Source, weight: bool | str = False) -> RawLayer:
    attribute = weight if isinstance(weight, str) else "weight"
    if weight:
        _check_attribute(graph, attribute)
    position = {label: number for number, label in enumerate(graph)}
    rows = [
        (position[u], position[v], float(value) if isinstance(value, Real) else 1.0)
        for u, v, value in graph.edges(data=attribute, default=1)
    ]
    table = np.array(rows, float).reshape(-1, 3)
    sources, targets = table[:, :2].T.astype(np.int32)
    return RawLayer(tuple(position), sources, targets, table[:, 2], graph.is_directed())


def _check_attribute(graph: Source, attribute: str) -> None:
    for u, v, found in graph.edges(data=True):
        if attribute not in found:
            others = f" It has {', '.join(map(repr, found))}." if found else ""
            raise NetworkError(
                f"The edge ({u!r}, {v!r}) has no attribute {attribute!r}.{others} Give every edge "
                "a weight, and name the attribute with weight=NAME."
            )
        if not isinstance(found[attribute], Real):
            raise NetworkError(
                f"The {attribute!r} of the edge ({u!r}, {v!r}) is {found[attribute]!r}. Make it "
                "a number."
            )


def from_frame(frame: Source, name: str, weight: bool | str = False) -> RawLayer:
    """A row for each edge, or an adjacency matrix with the nodes' labels on both sides."""
    import pandas as pd

    if frame.shape[0] == frame.shape[1] and frame.index.equals(frame.columns):
        return replace(from_matrix(frame.to_numpy(), name), labels=tuple(frame.index.tolist()))
    column = {str(title).lower(): place for place, title in enumerate(frame.columns)}
    titles = ", ".join(map(str, frame.columns))
    wanted = weight.lower() if isinstance(weight, str) else "weight"
    weights = column.get(wanted, 2 if weight is True and frame.shape[1] == 3 else None)
    others = [place for place in range(frame.shape[1]) if place != weights]
    ends = next(([column[u], column[v]] for u, v in _ENDS if {u, v} <= column.keys()), others)
    if weight and (weights is None or weights in ends):
        raise NetworkError(f"No column is named {wanted!r}. Give weight= one of: {titles}.")
    if len(ends) != 2:
        raise NetworkError(
            f'It is unclear which of the columns {titles} hold the nodes. Name them "source" and '
            '"target".'
        )
    codes, labels = pd.factorize(frame.iloc[:, ends].to_numpy(object).ravel())
    if (codes < 0).any():
        row = frame.index[np.argmax(codes < 0) // 2]
        raise NetworkError(f"The row {row} lacks a node. Fill it in, or remove the row.")
    try:
        values = None if weights is None else frame.iloc[:, weights].to_numpy(float)
    except (TypeError, ValueError):
        raise NetworkError(f"The column {frame.columns[weights]!r} must hold numbers.") from None
    sources, targets = codes.reshape(-1, 2).T.astype(np.int32)
    return RawLayer(tuple(labels.tolist()), sources, targets, values)


def from_matrix(matrix: Source, name: str) -> RawLayer:
    if not sparse.issparse(matrix):
        try:
            matrix = np.asarray(matrix, float)
        except (TypeError, ValueError):
            raise NetworkError(
                f"The {name} layer is not a square array of numbers. For a list of edges give "
                "networkx.Graph(edges), and for a list of groups Groups(groups)."
            ) from None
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


def positions(labels: Labels, nodes: Labels) -> np.ndarray:
    """Where each label stands among the `nodes`."""
    position = dict(zip(nodes, range(len(nodes)), strict=True))
    return np.fromiter(map(position.__getitem__, labels), np.int32, len(labels))


def cleaned(layer: RawLayer, nodes: Labels) -> tuple[sparse.csr_array, Cleaning]:
    """The layer's matrix over `nodes`, which hold all its labels."""
    sources, targets = layer.sources, layer.targets
    if len(sources) and layer.labels != nodes[: len(layer.labels)]:
        moved = positions(layer.labels, nodes)
        sources, targets = moved[sources], moved[targets]
    matrix, cleaning = simplify(len(nodes), sources, targets, layer.weights, layer.directed)
    return matrix, replace(cleaning, interlayer_edges_dropped=layer.interlayer)


def warn_of_mismatch(name: str, labels: Labels, other_name: str, other: Labels) -> None:
    if not labels or not other or labels == other:
        return
    first, second = set(labels), set(other)
    common = len(first & second)
    if common < FEW_SHARED * min(len(first), len(second)):
        warn(
            f"The layers share only {common:,} of their {len(first):,} and {len(second):,} node "
            f"labels: {name} has {next(a for a in labels if a not in second)!r}, {other_name} has "
            f"{next(c for c in other if c not in first)!r}. Check that both name the nodes "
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
