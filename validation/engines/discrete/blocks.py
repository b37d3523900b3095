"""A network laid out for the synchronous kernel: blocks of eight nodes of like degrees."""

from threading import Lock
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from ....networks import Groups, Multiplex
from ..links import snapshots_of
from ..vectors import WIDTH

#: The columns of `Blocks.layers`: PERIOD rows of `starts` from ROW on, one for each snapshot; and
#: for a layer of groups, where they begin and end in `groups`.
ROW, PERIOD, FIRST_GROUP, END_GROUP = range(4)


class Blocks(NamedTuple):
    """Line `starts[row, block] + n` of `neighbours` holds the n-th neighbour of eight nodes.

    Nodes are numbered by their place in `order`. Short lists are filled up with a spare node,
    which is in no state. On a layer of groups, a node has a neighbour for each of its groups, who
    stands for the other members: its number is `size` plus the node's own place in `members`.
    """

    order: np.ndarray
    layers: np.ndarray
    starts: np.ndarray
    neighbours: np.ndarray
    groups: np.ndarray  # where each group starts in `members`
    members: np.ndarray

    @property
    def size(self) -> int:
        """The number of nodes, the spare ones included."""
        return (self.starts.shape[1] - 1) * WIDTH

    def slots(self, layer: int, network: Multiplex, name: str) -> np.ndarray:
        """For each incoming arc of a layer of edges, its place in the flattened `neighbours`."""
        steps, place = snapshots_of(network.connections(name)), np.argsort(self.order)
        starts = self.starts[self.layers[layer, ROW] :]
        pairs = zip(steps, starts, strict=False)
        return np.concatenate([_slots(step.incoming, start, place) for step, start in pairs])


_kept: WeakKeyDictionary[Multiplex, dict[tuple[str, ...], Blocks]] = WeakKeyDictionary()
_lock = Lock()


def blocks_of(network: Multiplex, layers: tuple[str, ...]) -> Blocks:
    """The layout, made once for a network, since a sweep asks for it at every point."""
    with _lock:
        kept = _kept.setdefault(network, {})
        if layers not in kept:
            kept[layers] = _lay_out(network, layers)
        return kept[layers]


def _lay_out(network: Multiplex, layers: tuple[str, ...]) -> Blocks:
    nodes, blocks = len(network), len(network) // WIDTH + 1
    order = _by_degrees([network.degree(layer) for layer in layers], nodes)
    place = np.empty(nodes, np.uint32)
    place[order] = np.arange(nodes)
    #: For each row of `starts`: its lists, and the neighbours in them.
    lists: list[tuple[csr_array, np.ndarray]] = []
    table, groups, members = [], np.zeros(1, np.int64), np.zeros(0, np.uint32)
    for layer in map(network.connections, layers):
        row, first = len(lists), len(groups) - 1
        if isinstance(layer, Groups):
            own = np.argsort(layer.members.indices, kind="stable")
            lists.append((layer.memberships, blocks * WIDTH + len(members) + own))
            groups = np.append(groups, len(members) + layer.members.indptr[1:])
            members = np.append(members, place[layer.members.indices])
        else:
            lists += [(step.incoming, place[step.incoming.indices]) for step in snapshots_of(layer)]
        table.append((row, len(lists) - row, first, len(groups) - 1))
    lines, widths = np.zeros((len(lists), blocks + 1), np.int64), np.zeros(blocks * WIDTH, np.int64)
    for line, (matrix, _) in zip(lines, lists, strict=True):
        widths[:nodes] = np.diff(matrix.indptr)[order]
        line[1:] = widths.reshape(-1, WIDTH).max(axis=1)
    starts = lines.cumsum().reshape(lines.shape)
    neighbours = np.full((lines.sum(), WIDTH), nodes, np.uint32)
    for start, (matrix, others) in zip(starts, lists, strict=True):
        neighbours.ravel()[_slots(matrix, start, place)] = others
    return Blocks(
        order, np.array(table, np.int64).reshape(-1, 4), starts, neighbours, groups, members
    )


def _slots(matrix: csr_array, start: np.ndarray, place: np.ndarray) -> np.ndarray:
    offset = (start[place // WIDTH] - matrix.indptr[:-1]) * WIDTH + place % WIDTH
    slots = np.repeat(offset, np.diff(matrix.indptr))
    slots += np.arange(0, WIDTH * matrix.nnz, WIDTH)
    return slots


def _by_degrees(degrees: list[np.ndarray], nodes: int) -> np.ndarray:
    """Sort by bands of each layer's degree, and by the last's up one band and down the next."""
    if len(degrees) < 2:
        return np.argsort(degrees[0], kind="stable") if degrees else np.arange(nodes)
    *bands, band = (np.floor(4 * np.log2(degree + 1)).astype(np.int64) for degree in degrees[:-1])
    rank = np.cumsum(np.bincount(band) > 0)[band]
    return np.lexsort((np.where(rank % 2, -1, 1) * degrees[-1], band, *bands))
