"""Layers of every kind as one table of lists, for the general kernels."""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Lock
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from ...networks import ActivityDriven, Groups, Layer, Multiplex, Snapshots
from ...networks.layers.connections import Connections
from ...theory.errors import MethodError

EDGES, GROUPS, ACTIVITY = range(3)
#: The columns of `Links.layers`. INCOMING and OUTGOING are the first of some lists.
#:   EDGES: who acts on each node, for each of SIZE snapshots; whom each node acts on.
#:   GROUPS: each node's groups; the members of each of SIZE groups.
#:   ACTIVITY: no lists. An active node makes SIZE links.
KIND, INCOMING, OUTGOING, SIZE = range(4)


class Links(NamedTuple):
    """List n is `entries[starts[n] : starts[n + 1]]`. An edge is known by its place there."""

    layers: np.ndarray
    starts: np.ndarray
    entries: np.ndarray


@dataclass(frozen=True)
class Arcs:
    """A layer's incoming lists, in the order of `Links.entries`. List n begins at `starts[n]`."""

    starts: np.ndarray
    senders: np.ndarray
    receivers: np.ndarray
    weights: np.ndarray


_kept: WeakKeyDictionary[Multiplex, dict[tuple[str, ...], Links]] = WeakKeyDictionary()
_lock = Lock()


def links_of(network: Multiplex, layers: tuple[str, ...]) -> Links:
    """The table, made once for a network, since a sweep asks for it at every point."""
    with _lock:
        kept = _kept.setdefault(network, {})
        if layers not in kept:
            kept[layers] = _tabulated([network.connections(name) for name in layers])
        return kept[layers]


def arcs_of(network: Multiplex, name: str) -> Arcs:
    steps = snapshots_of(network.connections(name))
    degrees = np.concatenate([step.degree for step in steps])
    return Arcs(
        np.append(0, np.cumsum(degrees)),
        np.concatenate([step.incoming.indices for step in steps]),
        np.repeat(np.tile(np.arange(len(network), dtype=np.int32), len(steps)), degrees),
        np.concatenate([step.incoming.data for step in steps], dtype=float),
    )


def snapshots_of(layer: Connections) -> Sequence[Layer]:
    if isinstance(layer, Layer | Snapshots):
        return [layer] if isinstance(layer, Layer) else layer.steps
    raise MethodError(
        f"The simulator knows no edges of a layer of the kind {type(layer).__name__}."
    )


def _tabulated(layers: list[Connections]) -> Links:
    matrices: list[csr_array] = []
    rows = []

    def place(*added: csr_array) -> int:
        first = sum(matrix.shape[0] for matrix in matrices)
        matrices.extend(added)
        return first

    for layer in layers:
        if isinstance(layer, Groups):
            rows.append((GROUPS, place(layer.memberships), place(layer.members), len(layer.sizes)))
        elif isinstance(layer, ActivityDriven):
            rows.append((ACTIVITY, 0, 0, layer.links))
        else:
            steps = snapshots_of(layer)
            incoming = place(*(step.incoming for step in steps))
            directed = isinstance(layer, Layer) and layer.directed
            outgoing = place(steps[0].outgoing) if directed else incoming
            rows.append((EDGES, incoming, outgoing, len(steps)))
    lengths = np.concatenate([[0], *(np.diff(matrix.indptr) for matrix in matrices)])
    entries = [np.zeros(0, np.uint32), *(matrix.indices for matrix in matrices)]
    return Links(
        np.array(rows, np.int64).reshape(-1, 4),
        np.cumsum(lengths, dtype=np.int64),
        np.concatenate(entries, dtype=np.uint32, casting="unsafe"),
    )
