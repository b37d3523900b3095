"""The edges of a file as it gives them, whatever its format."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from ..errors import NetworkError
from ..layers.raw import Labels, Source, from_matrix
from .lines import shown
from .messages import counted
from .options import Missing
from .placeholders import lacking_nodes, placeholders

_MOST_LAYERS = 10_000


class Zero(Enum):
    """What a weight of 0 means."""

    EMPTY = auto()  # An entry of a matrix, which nobody would take for an edge.
    NO_EDGE = auto()  # In a column of 0/1 flags, or under a name such as "weight".
    MEASURED = auto()  # An event with a distance, a duration or a rating of 0.
    UNKNOWN = auto()  # In a column without a name. It is read as measured, with a warning.


@dataclass(frozen=True, eq=False)
class EdgeList:
    """Row i joins `labels[sources[i]]` to `labels[targets[i]]`."""

    labels: Labels
    sources: np.ndarray
    targets: np.ndarray
    #: NaN where a row has none.
    weights: np.ndarray | None = None
    #: Whether the format gives such a row the weight 1.
    one_by_default: bool = False
    #: For all rows or for each; None if the format leaves it open.
    directed: bool | np.ndarray | None = None
    zero: Zero = Zero.NO_EDGE
    #: Whether the file lists its nodes, which then keep that order.
    declared: bool = False
    lines: np.ndarray | None = None
    #: The columns or attributes that `weight=` may name.
    attributes: tuple[str, ...] = ()
    #: Whether the rows are contacts in time. `times` are worked out only when they are needed.
    timed: bool = False
    times: np.ndarray | None = None
    #: In the file's own unit, which weights keep. One of it is `duration_unit` of the times' unit.
    durations: np.ndarray | None = None
    duration_unit: float = 1
    #: Rows with the same number here are spells of one edge, and share one weight.
    shares: np.ndarray | None = None
    #: Whether the times are known to be in seconds.
    in_seconds: bool = False
    interlayer: int = 0

    def take(self, rows: np.ndarray) -> "EdgeList":
        by_row = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **by_row)  # type: ignore[arg-type]

    def where(self, row: int) -> str:
        ends = shown([self.labels[self.sources[row]], self.labels[self.targets[row]]])
        return f"the edge {ends}" if self.lines is None else f"line {self.lines[row]} ({ends})"

    def those(self, marked: np.ndarray) -> str:
        return counted(marked, self.where)


def of_rows(
    labels: Labels, rows: list[tuple[int, int, float, bool, int]], numbered: bool = True
) -> EdgeList:
    """From (source, target, weight, directed, line), for a format that declares its nodes."""
    table = np.array(rows, float).reshape(-1, 5)
    sources, targets, directed, lines = table[:, [0, 1, 3, 4]].T.astype(np.int32)
    return EdgeList(
        labels,
        sources,
        targets,
        None if np.isnan(table[:, 2]).all() else table[:, 2],
        directed=directed.astype(bool),
        declared=True,
        lines=lines if numbered else None,
    )


def of_matrix(matrix: Source, labels: Labels | None = None, directed: bool = True) -> EdgeList:
    """The entry [u, v] is the arc from u to v."""
    raw = from_matrix(matrix, "stored")
    labels = raw.labels if labels is None else labels
    edges = EdgeList(labels, raw.sources, raw.targets, raw.weights, directed=directed)
    return replace(edges, zero=Zero.EMPTY, declared=True)


def by_layer(
    edges: EdgeList, keys: Labels, own: np.ndarray, other: np.ndarray
) -> dict[Hashable, EdgeList]:
    """Split the rows by the layers of their two ends, which are positions in `keys`."""
    if len(keys) > _MOST_LAYERS:
        raise NetworkError(f"{len(keys):,} layers are too many. Name the columns with columns=.")
    if not len(own):
        raise NetworkError("It holds no edges, and so no layers.")
    starting, ending = (_rows_by_code(codes, len(keys)) for codes in (own, other))
    layers = {}
    for code, (key, first, second) in enumerate(zip(keys, starting, ending, strict=True)):
        if not len(first) + len(second):
            continue
        layer = edges.take(first[other[first] == code])
        layer = replace(layer, interlayer=len(first) + len(second) - 2 * len(layer.sources))
        mentioned = edges.sources[first], edges.targets[second]
        layers[key] = layer if edges.declared else _over(layer, np.concatenate(mentioned))
    return layers


def _rows_by_code(codes: np.ndarray, count: int) -> list[np.ndarray]:
    ends = np.cumsum(np.bincount(codes, minlength=count))
    return np.split(np.argsort(codes.astype(np.uint16), kind="stable"), ends[:-1])


def _over(edges: EdgeList, nodes: np.ndarray) -> EdgeList:
    """With only these of its labels."""
    used = np.flatnonzero(np.bincount(nodes))
    position = np.zeros(used[-1] + 1 if len(used) else 0, np.int32)
    position[used] = np.arange(len(used))
    labels = tuple(edges.labels[i] for i in used.tolist())
    return replace(
        edges, labels=labels, sources=position[edges.sources], targets=position[edges.targets]
    )


def without_placeholders(edges: EdgeList, missing: Missing | None) -> tuple[EdgeList, np.ndarray]:
    """The rows that join two real nodes, and which those are. The other end remains a node."""
    lost = lacking_nodes(edges.labels, (edges.sources, edges.targets), missing, edges.those)
    if found := placeholders(edges.labels, missing):
        edges = _over(edges.take(~lost), np.delete(np.arange(len(edges.labels)), found))
    return edges, ~lost
