"""The edges of several layers, split into kinds by the layers that hold them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from ..errors import NetworkError
from .adjacency import canonical, frozen
from .connections import row_lengths
from .static import Layer

#: Each layer takes one bit of an edge's code.
_MOST_LAYERS = 63


@dataclass(frozen=True, eq=False)
class EdgeKind:
    """The edges that lie on all of `layers`, and on none of the other layers asked about.

    `count` is how many of them each node has, or each row of a degree table. On a network, row i
    of `matrix` lists the other ends of node i's, with ones as its entries.
    """

    layers: tuple[str, ...]
    count: np.ndarray
    matrix: csr_array | None = None
    _sources: Mapping[str, Layer] = field(default_factory=dict, repr=False)

    def weights(self, layer: str) -> np.ndarray:
        """For each entry (i, j) of `matrix`, in its order, the weight with which j acts on i.

        It is 0 where the layer has only the opposite arc, or is not one of `layers`.
        """
        assert self.matrix is not None, "a degree table has no weights"
        if layer not in self.layers or not self._sources[layer].features:
            return np.full(self.matrix.nnz, float(layer in self.layers))
        return self._sources[layer].incoming[self.matrix.tocoo().coords]


def split(layers: Mapping[str, Layer], arcs: bool = False) -> list[EdgeKind]:
    """The kinds that have edges, in the order of binary counting: first, second, both, third..."""
    if len(layers) > _MOST_LAYERS:
        raise NetworkError(f"A model can use at most {_MOST_LAYERS} layers of edges. Merge some.")
    if not layers:
        return []
    patterns = [layer.incoming if arcs else layer.joined for layer in layers.values()]
    codes = csr_array(patterns[0].shape, dtype=np.int64)
    for bit, each in enumerate(patterns):
        codes += csr_array((np.full(each.nnz, 1 << bit), each.indices, each.indptr), each.shape)
    found = []
    for code in np.unique(codes.data).tolist():
        matrix = frozen(canonical(codes == code))
        names = tuple(name for bit, name in enumerate(layers) if code >> bit & 1)
        found.append(EdgeKind(names, row_lengths(matrix), matrix, layers))
    return found
