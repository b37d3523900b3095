"""The links of the MMCA, along which each node sees its own neighbours and groups."""

from functools import cached_property

import numpy as np
from scipy import sparse

from .....networks import Groups, Layer
from .....theory.declaration.observables import weight
from ....inputs.rates import CauseValues
from ....numerics.arithmetic import firing, log_escape
from ....numerics.arrays import Array, Integers, Numbers
from .links import (
    Observed,
    Slope,
    picked,
    product,
    rates_by_edge,
    rates_by_site,
    weighted,
    with_entries,
)


class Nodes:
    """The view in which each node sends its own message."""

    def __init__(self, size: int):
        self.size = size

    def gather(self, chance: Numbers) -> Array:
        return np.asarray(chance) if np.ndim(chance) else np.full(self.size, chance)

    def matrix(self) -> sparse.csr_array:
        return sparse.eye_array(self.size, format="csr")


class Edges:
    """A static layer, with rates by node: q_i = Π_j (1 - r_i w_ji x_j)."""

    def __init__(self, layer: Layer, view: Nodes):
        self.layer, self.view, self.degree = layer, view, layer.degree
        self.matrix = layer.incoming

    def rates(self, value: CauseValues, observed: Observed) -> Numbers:
        rates = rates_by_site(value, observed, self.degree > 0)
        if self.layer.weighted:
            weighted(value, self._by_edge(rates), self.matrix.data)
        return rates

    def exposure(self, message: Array, rate: Numbers) -> Numbers:
        return product(self.matrix, message, not self.layer.weighted) * rate

    def chance(self, message: Array, rate: Numbers) -> Numbers:
        if np.size(rate) == 1 and not self.layer.weighted:
            return firing(self.count(np.asarray(log_escape(rate * message))))
        return self._chance(message, self._by_edge(rate) * self.matrix.data)

    def slope(self, rate: Numbers) -> Slope:
        return Slope((rate,), self.matrix, not self.layer.directed, not self.layer.weighted)

    def count(self, message: Array) -> Array:
        return product(self._pattern, message, ones=True)

    def count_slope(self) -> Slope:
        return Slope((1,), self._pattern, not self.layer.directed, ones=True)

    def _by_edge(self, rate: Numbers) -> Numbers:
        return rate if np.size(rate) == 1 else np.repeat(rate, self.degree)

    def _chance(self, message: Array, rates: Array) -> Numbers:
        return firing(row_sums(log_escape(rates * message[self.matrix.indices]), self.degree))

    @cached_property
    def _pattern(self) -> sparse.csr_array:
        return with_entries(self.matrix, 1) if self.layer.weighted else self.matrix


class RatedEdges(Edges):
    """A static layer, with rates by edge: they mention the sender or the weight."""

    def rates(self, value: CauseValues, observed: Observed) -> Numbers:
        sites, weights = np.repeat(np.arange(len(self.degree)), self.degree), self.matrix.data
        observed = picked(observed, sites) | {weight: weights}
        multiply = self.layer.weighted and not value.expression.has(weight)
        senders = self.matrix.indices
        return rates_by_edge(value, observed, sites, senders, weights if multiply else None)

    def exposure(self, message: Array, rate: Numbers) -> Numbers:
        return row_sums(rate * message[self.matrix.indices], self.degree)

    def chance(self, message: Array, rate: Numbers) -> Numbers:
        return self._chance(message, np.asarray(rate))

    def slope(self, rate: Numbers) -> Slope:
        return Slope((1,), with_entries(self.matrix, rate))


class Memberships:
    """A layer of groups: q_i = Π_g (1 - r_i Π_j x_j), over the other members j of i's groups."""

    def __init__(self, groups: Groups, view: Nodes):
        self.view, self.degree = view, groups.degree
        #: For each size, the members by place and group.
        self._members = [
            groups.members[groups.sizes == size].indices.reshape(-1, size).T
            for size in groups.by_size
        ]
        nodes = np.concatenate([np.empty(0, int), *(each.ravel() for each in self._members)])
        self._order = np.argsort(nodes, kind="stable")

    def rates(self, value: CauseValues, observed: Observed) -> Numbers:
        return rates_by_site(value, observed, self.degree > 0)

    def exposure(self, message: Array, rate: Numbers) -> Numbers:
        return row_sums(self._complete(message), self.degree) * rate

    def chance(self, message: Array, rate: Numbers) -> Numbers:
        rates = rate if np.size(rate) == 1 else np.repeat(rate, self.degree)
        return firing(row_sums(log_escape(rates * self._complete(message)), self.degree))

    def slope(self, rate: Numbers) -> Slope:
        """One infected node completes only a group of two."""
        ends = next((each for each in self._members if len(each) == 2), np.empty((2, 0), int))
        places = (ends.ravel(), ends[::-1].ravel())
        pairs = sparse.csr_array((np.ones(ends.size), places), shape=(self.view.size,) * 2)
        return Slope((rate,), pairs, symmetric=True)

    def _complete(self, message: Array) -> Array:
        """For each node's groups, the chance that all others act: those before it times after."""
        parts = [np.empty(0)]
        for members in self._members:
            chances = message[members]
            others = np.ones_like(chances)
            others[1:] = np.cumprod(chances[:-1], axis=0)
            others[:-1] *= np.cumprod(chances[:0:-1], axis=0)[::-1]
            parts.append(others.ravel())
        return np.concatenate(parts)[self._order]


def row_sums(terms: Numbers, lengths: Integers) -> Array:
    """The sums of rows of these lengths, which are laid end to end."""
    sums, filled = np.zeros(len(lengths), np.asarray(terms).dtype), lengths > 0
    sums[filled] = np.add.reduceat(terms, (np.cumsum(lengths) - lengths)[filled])
    return sums
