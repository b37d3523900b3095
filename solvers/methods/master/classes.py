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
        return cls.on_layers(counted_layers(structure), network, values, site_weights(network))

    @classmethod
    def on_layers(
        cls, layers: tuple[str, ...], network: Network, values: Values, weights: Floats
    ) -> "DegreeClasses":
        """The `weights` of the sites may be mpmath numbers."""
        kinds = network.edge_kinds(layers)
        by_site = {
            s: x for each in values.values() for s, x in each.constants.items() if np.ndim(x)
        }
        of_site = np.zeros(len(weights), int)
        columns = [kind.count for kind in kinds] + [by_site[s] for s in sorted(by_site, key=str)]
        for column in columns:
            levels, level = np.unique(column, return_inverse=True)
            of_site = np.unique(of_site * len(levels) + level, return_inverse=True)[1]
        site = np.unique(of_site, return_index=True)[1]
        degrees = np.array([kind.count[site] for kind in kinds], int).reshape(-1, len(site)).T
        shares = np.zeros(len(site), weights.dtype)
        np.add.at(shares, of_site, weights)
        return cls(tuple(kind.layers for kind in kinds), degrees, of_site, site, weights, shares)

    def on(self, layer: str) -> Integers:
        """1 for each kind of edge that lies on the layer, and 0 for the others."""
        return np.array([layer in kind for kind in self.kinds], int)

    def mean(self, by_site: Floats) -> Floats:
        """The mean of each row over the sites of each class."""
        sums = [np.bincount(self.of_site, row * self.site_weights) for row in by_site]
        return np.array(sums) / self.weights
