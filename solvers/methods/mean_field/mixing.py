"""What a node sees of its neighbours, in the two mean-field theories.

A message holds the chance that a neighbour is in given states: one for each node on a network,
and a single θ for all links between degree classes.
"""

from collections.abc import Callable
from functools import reduce
from operator import mul
from typing import Any

import numpy as np

from ....networks import Multiplex
from ...inputs.occupancy import site_weights
from ...inputs.rates import Network
from ...numerics.arithmetic import log_escape, ratio

#: From this many nodes on, a product waits for memory, and a kernel is worth importing numba.
_BEYOND_CACHE = 2**18


class DegreeMixing:
    """Every link leads to a class in proportion to its degree."""

    def __init__(self, degree: Callable[[str], Any], weights: Any):
        self.degree, self.weights = degree, weights

    @classmethod
    def of(cls, network: Network) -> "DegreeMixing":
        return cls(network.degree, site_weights(network))

    def mean(self, *factors: Any) -> Any:
        """The mean of a product over the population."""
        return np.sum(reduce(mul, factors, self.weights))

    def along(self, layer: str | None, *factors: Any) -> Any:
        """The mean at the end of a random link; with no layer, at a random node."""
        if layer is None:
            return self.mean(*factors)
        return ratio(self.mean(self.degree(layer), *factors), self.mean(self.degree(layer)))

    def gather(self, layer: str | None, chance: Any) -> np.ndarray:
        return np.array([self.along(layer, chance)])

    def count(self, layer: str, message: np.ndarray) -> Any:
        """The expected number of such neighbours."""
        return self.degree(layer) * message[0]

    def log_escape(self, layer: str, message: np.ndarray, rate: Any) -> Any:
        """The logarithm of the chance that no neighbour acts."""
        return self.degree(layer) * log_escape(message * rate)


class NetworkMixing(DegreeMixing):
    """Each node sees its own neighbours."""

    def __init__(self, network: Multiplex):
        super().__init__(network.degree, site_weights(network))
        self.network = network

    def gather(self, layer: str | None, chance: Any) -> np.ndarray:
        if layer is None:
            return super().gather(layer, chance)
        return chance if np.ndim(chance) else np.full(len(self.network), chance)

    def count(self, layer: str, message: np.ndarray) -> np.ndarray:
        matrix = self.network.layer(layer)
        if len(message) >= _BEYOND_CACHE:
            from ....networks.layers.kernels import neighbour_sums

            values = np.ascontiguousarray(message, np.result_type(float, message))
            return neighbour_sums(matrix.indptr, matrix.indices, values)
        if np.iscomplexobj(message):
            return matrix @ message.real + 1j * (matrix @ message.imag)
        return matrix @ message

    def log_escape(self, layer: str, message: np.ndarray, rate: Any) -> np.ndarray:
        if np.ndim(rate) == 0:
            return self.count(layer, log_escape(rate * message))
        matrix, degree = self.network.layer(layer), self.degree(layer)
        terms = log_escape(np.repeat(rate, degree) * message[matrix.indices])
        sums = np.zeros(len(degree), terms.dtype)
        sums[degree > 0] = np.add.reduceat(terms, matrix.indptr[:-1][degree > 0])
        return sums
