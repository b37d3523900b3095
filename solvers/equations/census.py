"""Every combination of counts that each site can have, for `numerics.counts` to average over."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add

import numpy as np
import sympy as sp
from scipy import sparse

from ...networks.layers.overlap import EdgeKind
from ...theory.declaration.observables import Neighbours
from ..numerics.arrays import Integers, Mask, Numbers
from ..numerics.count_laws import Kind
from ..numerics.counts import Counts
from .mixing import NetworkMixing
from .surroundings import Surroundings
from .terms import Places

#: What a neighbour adds to each count.
Increment = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class NeighbourKind:
    """One kind of neighbour: how many each site has, and what each outcome adds to the counts.

    With `edges`, each has the chances of the node that it is. `key` tells the kind from others.
    """

    key: Hashable
    number: Integers
    increments: tuple[Increment, ...]
    edges: EdgeKind | None = None

    @property
    def matrix(self) -> sparse.csr_array:
        assert self.edges is not None and self.edges.matrix is not None
        return self.edges.matrix


def kinds_of_edge(
    counts: Sequence[Neighbours],
    adds: Sequence[frozenset[sp.Symbol]],
    around: Surroundings,
    snapshot: int,
) -> list[NeighbourKind]:
    """`adds` has the counts of each outcome. A neighbour adds only to those on its own layers."""
    layers = tuple(dict.fromkeys(count.layer for count in counts))
    found = []
    for edges in around.edge_kinds(layers, snapshot):
        increments = tuple(
            tuple(int(count in own and count.layer in edges.layers) for count in counts)
            for own in adds
        )
        by_node = isinstance(around.mixing, NetworkMixing)
        key = (layers, snapshot, tuple(edges.layers))
        found.append(NeighbourKind(key, edges.count, increments, edges if by_node else None))
    return found


class Census:
    """Only the `present` outcomes of each kind occur in its terms. `of` keeps what it has built."""

    def __init__(
        self,
        counts: Sequence[sp.Symbol],
        kinds: Sequence[NeighbourKind],
        present: Sequence[tuple[int, ...]],
        around: Surroundings,
    ):
        self.counts, self.kinds, self._around = counts, kinds, around
        #: For each kind and each increment that occurs, the outcomes that have it.
        self.outcomes: list[dict[Increment, list[int]]] = [{} for _ in kinds]
        for kind, numbers, outcomes in zip(kinds, present, self.outcomes, strict=True):
            for number in numbers:
                outcomes.setdefault(kind.increments[number], []).append(number)
        laws = [
            Kind(kind.number, list(outcomes), kind.edges is not None)
            for kind, outcomes in zip(kinds, self.outcomes, strict=True)
        ]
        nobody = Kind(np.zeros(around.nodes.size, int), [(0,) * len(counts)])
        self.terms = Counts(laws or [nobody])

    @classmethod
    def of(
        cls,
        counts: Sequence[sp.Symbol],
        kinds: Sequence[NeighbourKind],
        present: Sequence[tuple[int, ...]],
        around: Surroundings,
    ) -> "Census":
        key = (tuple(counts), tuple((x.key, x.increments) for x in kinds), tuple(present))
        return around.kept(key, lambda: cls(counts, kinds, present, around))

    @cached_property
    def places(self) -> Places:
        return self.places_at(self.terms.counts, slice(None))

    def places_at(self, counts: Integers, terms: Mask | Integers | slice) -> Places:
        """Some of the terms, with these counts."""
        numbers = (self._around.mixing.numbers(1.0 * each[terms]) for each in counts)
        return Places(self.terms.sites[terms], own=dict(zip(self.counts, numbers, strict=True)))

    def with_one(self, kind: int, increment: Increment) -> tuple[Integers, Mask]:
        """The counts where such a neighbour takes the place of one with the first outcome.

        Also gives the terms that have a neighbour to replace.
        """
        change = np.subtract(increment, self.terms.kinds[kind].outcomes[0])
        return self.terms.counts + change[:, None], self.terms.includes(kind, 0)

    def chances(self, by_outcome: Sequence[Sequence[Numbers]]) -> list[list[Numbers]]:
        """For each kind, the chance of each increment, from that of each outcome."""
        found: list[list[Numbers]] = []
        for kind, outcomes, own in zip(self.kinds, self.outcomes, by_outcome, strict=True):
            sums = [reduce(add, (own[n] for n in numbers)) for numbers in outcomes.values()]
            if len(sums) == 1:
                found.append([1])
                continue
            # A root search may try chances that do not add up to 1, or are all 0.
            total = reduce(add, sums)
            empty = total == 0
            sums = [(x + empty * (n == 0)) / (total + empty) for n, x in enumerate(sums)]
            if kind.edges is not None:
                sums = [self._around.nodes.gather(x)[kind.matrix.indices] for x in sums]
            found.append(sums)
        return found or [[1]]
