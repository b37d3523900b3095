"""The half-edges on which the pair closure lives: of a network, or of degree classes.

A half-edge is a node, or a class, with one neighbour. Its kind is the layers that join the two.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....common.layers import LAYERS
from ....networks import JointDegrees, Multiplex
from ...inputs.rates import Network

_KINDS = (LAYERS[:1], LAYERS[1:], LAYERS)


@dataclass(frozen=True)
class Links:
    """All the half-edges of one kind.

    On a network, each edge appears in the first half and reversed in the second. A degree class
    has `count` such half-edges for each node, and their other ends are pooled by `weights`.
    """

    layers: tuple[str, ...]
    owner: np.ndarray
    count: np.ndarray | None = None
    weights: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.owner)

    @property
    def neighbour(self) -> np.ndarray:
        return np.roll(self.owner, len(self) // 2)

    def by_site(self, values: np.ndarray, sites: int) -> np.ndarray:
        """The sum over each site's half-edges."""
        if np.iscomplexobj(values):
            return self.by_site(values.real, sites) + 1j * self.by_site(values.imag, sites)
        return np.bincount(self.owner, values if self.count is None else self.count * values, sites)


def links(network: Network, used: set[str]) -> list[Links]:
    """The kinds of half-edge that lie on a layer in use."""
    found = _of_network(network) if isinstance(network, Multiplex) else _of_classes(network)
    return [each for each in found if len(each) and used & set(each.layers)]


def _of_network(network: Multiplex) -> list[Links]:
    both = network.shared
    found = []
    for kind, matrix in zip(
        _KINDS, (network.awareness - both, network.contact - both, both), strict=True
    ):
        upper = sparse.triu(matrix, format="coo")
        upper.eliminate_zeros()
        found.append(Links(kind, np.concatenate([upper.row, upper.col]).astype(np.intp)))
    return found


def _of_classes(degrees: JointDegrees) -> list[Links]:
    counts = (degrees.k1 - degrees.shared, degrees.k2 - degrees.shared, degrees.shared)
    found = []
    for kind, count in zip(_KINDS, counts, strict=True):
        rows = np.flatnonzero(count)
        found.append(Links(kind, rows, count[rows], count[rows] * degrees.weights[rows]))
    return found
