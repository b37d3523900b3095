"""The edges on which the pair closure lives: those of a network, or of degree classes.

Two nodes share one edge, however many layers join them. Its kind says on which layers each end
acts on the other. A half-edge is an edge as one of its ends sees it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from ....networks import JointDegrees, Multiplex
from ...inputs.rates import Network
from ...numerics.arrays import Array, Floats, Integers


@dataclass(frozen=True, eq=False)
class HalfEdges:
    """The half-edges along which `neighbour` acts on the site `owner`, on the given `layers`.

    A row of a degree table has `count` of them for each node. It has no single neighbour: the
    other end is drawn from all rows, each with its `share` of these edges.
    """

    layers: tuple[str, ...]
    owner: Integers
    neighbour: Integers | None = None
    weights: Mapping[str, Floats] = field(default_factory=dict)
    count: Integers | None = None
    share: Floats | None = None

    def __len__(self) -> int:
        return len(self.owner)

    def by_site(self, values: Array, sites: int) -> Array:
        """The sum over each site's half-edges."""
        if np.iscomplexobj(values):
            return self.by_site(values.real, sites) + 1j * self.by_site(values.imag, sites)
        return np.bincount(self.owner, values if self.count is None else self.count * values, sites)


#: The edges of one kind, by their two ends. A degree table has only the first.
Edges = tuple[HalfEdges, ...]


def edges_of(network: Network, layers: tuple[str, ...]) -> list[Edges]:
    """The kinds of edge that lie on at least one of these layers."""
    if isinstance(network, Multiplex):
        return _of_network(network, layers)
    return _of_table(network, layers)


# A sweep or a search asks for the same edges again and again.
@lru_cache(maxsize=1)
def _of_network(network: Multiplex, layers: tuple[str, ...]) -> list[Edges]:
    found: list[Edges] = []
    for kind in network.edge_kinds(layers):
        assert kind.matrix is not None
        rows, columns = kind.matrix.tocoo().coords
        forth = np.flatnonzero(rows < columns)
        # The matrix is symmetric, so sorting by columns lists each entry's mirror image.
        back = np.argsort(columns, kind="stable")[forth]
        weights = {name: kind.weights(name) for name in kind.layers}
        arcs = sum(
            (weights[name][end] > 0).astype(np.int64) << bit
            for bit, (name, end) in enumerate((n, e) for n in kind.layers for e in (forth, back))
        )
        for pattern in np.unique(arcs):
            ends = []
            for entries in (forth[arcs == pattern], back[arcs == pattern]):
                acting = tuple(name for name in kind.layers if weights[name][entries[0]] > 0)
                weighted = {n: weights[n][entries] for n in acting if network.static(n).weighted}
                sites = (each[entries].astype(np.intp) for each in (rows, columns))
                ends.append(HalfEdges(acting, next(sites), next(sites), weighted))
            found.append(tuple(ends))
    return found


def _of_table(degrees: JointDegrees, layers: tuple[str, ...]) -> list[Edges]:
    # A layer that the model does not use still tells which rows an edge may join.
    plain = [n for n in degrees.layers if degrees.features([n]) <= degrees.features(layers)]
    found: list[Edges] = []
    for kind in degrees.edge_kinds(plain):
        if acting := tuple(name for name in kind.layers if name in layers):
            rows = np.flatnonzero(kind.count)
            count = kind.count[rows].astype(np.int64)
            ends = count * degrees.weights[rows]
            found.append((HalfEdges(acting, rows, count=count, share=ends / ends.sum()),))
    return found
