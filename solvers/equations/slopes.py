"""The derivative of one variable in another, as a linear map that can be chained or transposed.

A *message* holds the chance that a neighbour is in given states. A *view* gathers it from the
sites: on a network each node sends its own, and in a pool all links see one mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import sparse

from ..numerics.arithmetic import ratio
from ..numerics.arrays import Array, Floats, Integers, Numbers
from .mixing import DegreeMixing

#: From this many nodes on, a product waits for memory, and a kernel is worth importing numba.
_BEYOND_CACHE = 2**18


class Nodes:
    """The view in which each site sends its own message."""

    def __init__(self, size: int):
        self.size = size

    def gather(self, chance: Numbers) -> Array:
        return np.asarray(chance) if np.ndim(chance) else np.full(self.size, chance)

    def matrix(self) -> sparse.csr_array:
        """`gather` as a matrix."""
        return self._identity

    @cached_property
    def _identity(self) -> sparse.csr_array:
        return sparse.eye_array(self.size, format="csr")


class Pool:
    """The view whose message has one mean for each of several weightings of the sites."""

    def __init__(self, mixing: DegreeMixing, weights: Sequence[Numbers]):
        self.mixing, self.weights = mixing, weights

    @cached_property
    def totals(self) -> list[Numbers]:
        return [self.mixing.mean(each) for each in self.weights]

    def means(self, *factors: Numbers) -> list[Numbers]:
        pairs = zip(self.weights, self.totals, strict=True)
        return [ratio(self.mixing.mean(each, *factors), total) for each, total in pairs]

    def gather(self, chance: Numbers) -> Array:
        return np.array(self.means(chance))

    def matrix(self) -> sparse.csr_array:
        """`gather` as a matrix."""
        pairs = zip(self.weights, self.totals, strict=True)
        rows = [ratio(self.mixing.weights * each, total) for each, total in pairs]
        return sparse.csr_array(np.array(rows, float))


View = Nodes | Pool
#: A view, and the states whose chance it gathers.
Channel = tuple[View, tuple[str, ...]]


@dataclass(frozen=True)
class Slope:
    """The derivative of a variable in a message.

    On a network it is `edges` with its rows scaled by the one coefficient. For a pool there is a
    coefficient for each entry of the message, and no matrix.
    """

    coefficients: tuple[Numbers, ...]
    edges: sparse.csr_array | None = None
    symmetric: bool = False
    #: Whether all entries of `edges` are 1.
    ones: bool = False

    def scaled(self, factor: Numbers) -> "Slope":
        return replace(self, coefficients=tuple(c * factor for c in self.coefficients))

    def __call__(self, message: Array) -> Numbers:
        if self.edges is not None:
            return self.coefficients[0] * product(self.edges, message, self.ones)
        return sum(c * entry for c, entry in zip(self.coefficients, message, strict=True))

    def in_norm(self, message: Floats) -> Floats:
        """The same, where only the norm of the error matters, as in Lanczos's method."""
        if self.edges is None or not self.ones or len(message) < _BEYOND_CACHE:
            return np.asarray(self(message))
        from ...networks.layers.kernels import scaled_sums

        scales = np.broadcast_to(self.coefficients[0], len(message))
        return scaled_sums(self.edges.indptr, self.edges.indices, scales, message)

    def matrix(self, sites: int) -> sparse.csr_array:
        columns = [np.broadcast_to(c, sites).astype(float) for c in self.coefficients]
        if self.edges is None:
            return sparse.csr_array(np.transpose(columns))
        return sparse.csr_array(sparse.diags_array(columns[0]) @ self.edges)


#: One term of a variable's derivative in the shares.
Tangent = tuple[Channel, Slope]


class Jacobian(Protocol):
    """The derivative of an operation in one of its arguments."""

    def after(self, channel: Channel, slope: Slope) -> Tangent:
        """Forwards: the chain rule, given the argument's own slope."""

    def transposed(self, weights: Floats) -> Floats:
        """Backwards: a result's derivatives in each site's variable, carried to the argument."""

    @property
    def vanishes(self) -> bool: ...


@dataclass(frozen=True)
class Diagonal:
    """Each site's variable depends on that site's argument."""

    entries: Numbers

    def after(self, channel: Channel, slope: Slope) -> Tangent:
        return channel, slope.scaled(self.entries)

    def transposed(self, weights: Floats) -> Floats:
        """An entry may be 1/0 at a node without neighbours, where the variable has no effect."""
        return (self.entries if self._finite else np.where(weights == 0, 0, self.entries)) * weights

    @cached_property
    def _finite(self) -> bool:
        return bool(np.isfinite(self.entries).all())

    @property
    def vanishes(self) -> bool:
        return not np.any(self.entries)


@dataclass(frozen=True)
class AlongEdges:
    """It depends on the argument at its senders, by this slope with `edges`."""

    slope: Slope

    def after(self, channel: Channel, slope: Slope) -> Tangent:
        outer = self.slope
        assert outer.edges is not None
        sites = outer.edges.shape[1]
        if slope.edges is None:
            columns = (outer(np.broadcast_to(c, sites)) for c in slope.coefficients)
            return channel, Slope(tuple(columns))
        if slope.edges is channel[0].matrix() and not np.ndim(slope.coefficients[0]):
            return channel, outer.scaled(slope.coefficients[0])
        return channel, Slope(outer.coefficients, outer.edges @ slope.matrix(sites))

    def transposed(self, weights: Floats) -> Floats:
        return self._reversed @ (self.slope.coefficients[0] * weights)

    @cached_property
    def _reversed(self) -> sparse.csc_array:
        assert self.slope.edges is not None
        return self.slope.edges.T

    @property
    def vanishes(self) -> bool:
        assert self.slope.edges is not None
        return not (np.any(self.slope.coefficients[0]) and self.slope.edges.data.any())


@dataclass(frozen=True)
class OnEntries:
    """It depends on a message with several entries, by this slope without `edges`."""

    slope: Slope

    def after(self, channel: Channel, slope: Slope) -> Tangent:
        return channel, self.slope.scaled(slope.coefficients[0])

    def transposed(self, weights: Floats) -> Floats:
        return np.array([np.sum(c * weights) for c in self.slope.coefficients])

    @property
    def vanishes(self) -> bool:
        return not any(map(np.any, self.slope.coefficients))


@dataclass(frozen=True)
class Averaging:
    """It is the argument's mean."""

    mixing: DegreeMixing
    vanishes = False

    def after(self, channel: Channel, slope: Slope) -> Tangent:
        mixing = self.mixing
        if slope.edges is None:
            return channel, Slope(tuple(map(mixing.mean, slope.coefficients)))
        weights = (mixing.weights @ slope.matrix(len(mixing.weights))) / mixing.weights
        pool = Pool(mixing, [weights])
        return (pool, channel[1]), Slope((pool.totals[0],))

    def transposed(self, weights: Floats) -> Floats:
        return self.mixing.weights * np.sum(weights)


def product(matrix: sparse.csr_array, vector: Array, ones: bool = False) -> Array:
    """A matrix times a vector. `ones` says that all its entries are 1."""
    if ones and len(vector) >= _BEYOND_CACHE:
        from ...networks.layers.kernels import neighbour_sums

        values = np.ascontiguousarray(vector, np.result_type(float, vector))
        return neighbour_sums(matrix.indptr, matrix.indices, values)
    if np.iscomplexobj(vector):
        return matrix @ vector.real + 1j * (matrix @ vector.imag)
    return matrix @ vector


def with_entries(matrix: sparse.csr_array, entries: Numbers) -> sparse.csr_array:
    """A matrix of the same pattern."""
    data = np.array(np.broadcast_to(entries, matrix.nnz), np.result_type(float, entries))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def row_sums(terms: Numbers, lengths: Integers) -> Array:
    """The sums of rows of these lengths, which are laid end to end."""
    sums, filled = np.zeros(len(lengths), np.asarray(terms).dtype), lengths > 0
    sums[filled] = np.add.reduceat(terms, (np.cumsum(lengths) - lengths)[filled])
    return sums
