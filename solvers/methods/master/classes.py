"""The classes of nodes that the master equations tell apart."""

from dataclasses import dataclass

import numpy as np

from ....theory.declaration.structure import Structure
from ....theory.methods.master_terms import counted_layers
from ...inputs.occupancy import site_weights
from ...inputs.rates import Network, Values
from ...numerics.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class DegreeClasses:
    """Sites with the same rates and the same `degrees[class, kind]`.

    A kind of edge is the set of layers on which it lies. `of_site` is the class of each node or row
    of a degree table, and `site` is one member of each class.
    """

    kinds: tuple[tuple[str, ...], ...]
    degrees: Integers
    of_site: Integers
    site: Integers
    site_weights: Floats
    weights: Floats

    @classmethod
    def of(cls, structure: Structure, network: Network, values: Values) -> "DegreeClasses":
        kinds, weights = network.edge_kinds(counted_layers(structure)), site_weights(network)
        by_site = {
            s: x for each in values.values() for s, x in each.constants.items() if np.ndim(x)
        }
        of_site = np.zeros(len(weights), int)
        for column in [kind.count for kind in kinds] + [
            by_site[s] for s in sorted(by_site, key=str)
        ]:
            levels, level = np.unique(column, return_inverse=True)
            of_site = np.unique(of_site * len(levels) + level, return_inverse=True)[1]
        site = np.unique(of_site, return_index=True)[1]
        degrees = np.array([kind.count[site] for kind in kinds], int).reshape(-1, len(site)).T
        layers = tuple(kind.layers for kind in kinds)
        shares = np.bincount(of_site, weights).astype(float)
        return cls(layers, degrees, of_site, site, weights, shares)

    def on(self, layer: str) -> Integers:
        """1 for each kind of edge that lies on the layer, and 0 for the others."""
        return np.array([layer in kind for kind in self.kinds], int)

    def mean(self, by_site: Floats) -> Floats:
        """The mean of each row over the sites of each class."""
        sums = [np.bincount(self.of_site, row * self.site_weights) for row in by_site]
        return np.array(sums) / self.weights
