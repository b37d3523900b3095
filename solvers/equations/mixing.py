"""The sites of a mean field, which are nodes or degree classes, and means over them."""

from collections.abc import Callable
from functools import reduce
from operator import mul
from typing import cast

from ...common.features import Feature
from ...networks import Layer, Snapshots
from ..inputs.occupancy import site_weights
from ..inputs.rates import Network
from ..numerics.arithmetic import ratio
from ..numerics.arrays import Array, Numbers


class DegreeMixing:
    """Every link leads to a site in proportion to its degree.

    `weights` are the sites' shares of the population. A power law that is summed without a table
    has no `network`.
    """

    def __init__(
        self, degree: Callable[[str], Array], weights: Array, network: Network | None = None
    ):
        self.degree, self.weights, self.network = degree, weights, network

    @classmethod
    def of(cls, network: Network) -> "DegreeMixing":
        return cls(network.degree, site_weights(network), network)

    def numbers(self, array: Array) -> Array:
        """One of the network's arrays in the numbers that are being used."""
        return array

    def out_degree(self, layer: str) -> Array:
        """On how many each site acts."""
        if (
            self.network is None
            or Feature.DIRECTIONS not in self.network.connections(layer).features
        ):
            return self.degree(layer)
        found = self.network.connections(layer)
        static = found.mean if isinstance(found, Snapshots) else cast(Layer, found)
        return self.numbers(static.out_degree)

    def mean(self, *factors: Numbers) -> Numbers:
        """The mean of a product over the population."""
        return reduce(mul, factors, self.weights).sum()

    def along(self, layer: str | None, *factors: Numbers) -> Numbers:
        """The mean at the acting end of a random link; with no layer, at a random node."""
        if layer is None:
            return self.mean(*factors)
        ends = self.out_degree(layer)
        return ratio(self.mean(ends, *factors), self.mean(ends))


class NetworkMixing(DegreeMixing):
    """Each node sees its own neighbours."""
