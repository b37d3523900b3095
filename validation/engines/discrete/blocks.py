"""A network laid out for the synchronous kernel: blocks of eight nodes of like degrees."""

from dataclasses import dataclass
from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np

from ....networks import Multiplex
from ..vectors import WIDTH


@dataclass(frozen=True)
class Blocks:
    """Line `starts[layer, block] + n` of `neighbours` holds the n-th neighbour of eight nodes.

    Nodes are numbered by their place in `order`. Short lists are filled up with a spare node,
    which is in no state.
    """

    order: np.ndarray
    starts: np.ndarray
    neighbours: np.ndarray

    @property
    def size(self) -> int:
        """The number of nodes, the spare ones included."""
        return (self.starts.shape[1] - 1) * WIDTH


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
    nodes = len(network)
    order = _by_degrees([network.degree(layer) for layer in layers], nodes)
    place = np.empty(nodes, np.uint32)
    place[order] = np.arange(nodes)
    widths = np.zeros((len(layers), nodes // WIDTH + 1, WIDTH), np.int64)
    for width, layer in zip(widths, layers, strict=True):
        width.ravel()[:nodes] = network.degree(layer)[order]
    lines = np.pad(widths.max(axis=2), ((0, 0), (1, 0)))
    starts = lines.cumsum().reshape(lines.shape)
    neighbours = np.full((lines.sum(), WIDTH), nodes, np.uint32)
    for start, layer in zip(starts, layers, strict=True):
        matrix = network.layer(layer)
        offset = (start[place // WIDTH] - matrix.indptr[:-1]) * WIDTH + place % WIDTH
        slots = np.repeat(offset, np.diff(matrix.indptr))
        slots += np.arange(0, WIDTH * matrix.nnz, WIDTH)
        neighbours.ravel()[slots] = place[matrix.indices]
    return Blocks(order, starts, neighbours)


def _by_degrees(degrees: list[np.ndarray], nodes: int) -> np.ndarray:
    """Sort by bands of one layer's degree, and by the other's up one band and down the next."""
    if len(degrees) < 2:
        return np.argsort(degrees[0], kind="stable") if degrees else np.arange(nodes)
    band = np.floor(4 * np.log2(degrees[0] + 1)).astype(np.int64)
    rank = np.cumsum(np.bincount(band) > 0)[band]
    return np.lexsort((np.where(rank % 2, -1, 1) * degrees[1], band))
