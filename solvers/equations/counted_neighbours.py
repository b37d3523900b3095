"""The expectation of a sum or a product over neighbours, at a rate r that holds their counts n.

The rate differs from edge to edge too, so each combination of counts is paired with each edge. The
chance that somebody acts is Σ P(n) - Q(n), where Q is the chance of the counts with nobody acting.
The mean of the sum is the slope of that at rates of 0, which a complex step takes.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from math import prod

import numpy as np
import sympy as sp
from scipy import sparse

from ...theory.declaration.observables import Sender, weight
from ...theory.equations.operations import OverCountedNeighbours
from ..numerics.arithmetic import ratio
from ..numerics.arrays import Array, Integers, Mask, Numbers
from ..numerics.counts import EdgeTerms
from ..numerics.tolerances import COMPLEX_STEP
from .census import Increment
from .expectations import Expectations
from .slopes import AlongEdges, Diagonal, Jacobian, Slope, with_entries
from .terms import Places


class CountedNeighbours(Expectations):
    """Those of the first count act. A *pair* is a term of the census with one of its edges."""

    operation: OverCountedNeighbours

    def value(self) -> Numbers:
        terms, chances = self.census.terms, self.chances
        along = [kind for kind in range(len(self.kinds)) if self._acting(kind)]
        if self.operation.any:
            unharmed = prod(self._pairs(kind).law(self._quiet(kind)) for kind in along)
            # Both are as small as the chance that someone is there to act, so few digits cancel.
            by_term = terms.probabilities(chances) - unharmed * terms.without(chances, *along)
            return terms.total(self._somebody * by_term)
        total = np.zeros(len(terms.sites))
        for kind in along:
            pairs, own = self._pairs(kind), self._by_pair(kind)
            given = pairs.given(own)
            by_pair = self._rates(kind) * sum(own[n] * given[n] for n in self._acting(kind))
            by_term = np.zeros(len(total), by_pair.dtype)
            np.add.at(by_term, pairs.terms, by_pair)
            total = total + by_term * terms.without(chances, kind)
        return terms.total(total)

    def by_edge(self, symbol: sp.Expr = weight) -> sparse.csr_array:
        """The derivative in the value that a symbol of the rate has on each edge."""
        found = sparse.csr_array((self.variables.around.nodes.size,) * 2)
        for number, kind in enumerate(self.kinds):
            if acting := self._acting(number):
                places, kept = self._places(number)
                own, given = self._by_pair(number), self._unharmed_given[number]
                of_rate = np.sum([own[n] * given[n].real for n in acting], axis=0)[kept]
                slopes = of_rate * self.variables.derivative_at(places, self.term, symbol)
                edges = self._pairs(number).edges[kept]
                found += with_entries(kind.matrix, np.bincount(edges, slopes, kind.matrix.nnz))
        return found

    def _through_term(self, argument: sp.Symbol) -> Iterator[Jacobian]:
        if argument in self.term.free_symbols:
            yield Diagonal(self.by_edge(argument).sum(axis=1))
        if Sender(argument) in self.term.free_symbols:
            yield AlongEdges(Slope((1,), self.by_edge(Sender(argument))))

    def _given(self, kind: int, increment: Increment) -> Array:
        if not self._somebody.any():
            return self._as_first_actor(kind, increment)
        present, pairs = list(self.census.outcomes[kind]), self._pairs(kind)
        if increment not in present:
            wider = type(self)(self.operation, self.variables)
            wider._take_census(increment)
            return wider._given(kind, increment)
        unharmed = self._unharmed_given[kind][present.index(increment)]
        unharmed = unharmed * (self._missed(kind, stepped=True) if increment[0] else 1)
        if not self.operation.any:
            return -np.bincount(pairs.edges, unharmed.imag) / COMPLEX_STEP
        anyhow = self.census.terms.given(1.0 * self._somebody, self.chances, kind)
        return anyhow[present.index(increment)] - np.bincount(pairs.edges, unharmed)

    def _as_first_actor(self, kind: int, increment: Increment) -> Array:
        """Where no other neighbour acts, the mean is that of this one's rate."""
        census, pairs = self.census, self._pairs(kind)
        if not increment[0]:
            return np.zeros(self.kinds[kind].matrix.nnz)
        counts, used = census.with_one(kind, increment)
        kept = used[pairs.terms]
        places = self.variables.around.kept(
            ("first actor", census, kind, increment), lambda: self._places_at(kind, counts, kept)
        )
        others = census.terms.without(self.chances, kind)[pairs.terms]
        chances = (pairs.given(self._by_pair(kind))[0] * others)[kept]
        by_pair = chances * self.variables.at(places, self.term)
        return np.bincount(pairs.edges[kept], by_pair, self.kinds[kind].matrix.nnz)

    @cached_property
    def _unharmed_given(self) -> list[list[Array]]:
        """By kind and outcome: Q of each pair's counts, given that its edge has the outcome."""
        kinds, found = range(len(self.kinds)), []
        quiet = [self._quiet(kind, stepped=True) for kind in kinds]
        laws = [self._pairs(kind).law(quiet[kind]) for kind in kinds]
        for kind, own in enumerate(quiet):
            pairs = self._pairs(kind)
            others = prod(laws[:kind] + laws[kind + 1 :], start=1.0 * self._somebody)[pairs.terms]
            given = pairs.given(own) if own[1:] else [ratio(laws[kind][pairs.terms], own[0])]
            found.append([others * each for each in given])
        return found

    @property
    def _somebody(self) -> Mask:
        """The terms in which some neighbour can act."""
        return self.census.terms.counts[0] > 0

    def _acting(self, kind: int) -> list[int]:
        """The outcomes in which a neighbour of this kind acts."""
        return [n for n, increment in enumerate(self.census.outcomes[kind]) if increment[0]]

    def _pairs(self, kind: int) -> EdgeTerms:
        key = ("pairs", self.census, kind)
        return self.variables.around.kept(key, lambda: EdgeTerms(self.census.terms, kind))

    def _by_pair(self, kind: int) -> list[Numbers]:
        """The chance of each outcome."""
        edges = self._pairs(kind).edges
        return [np.take(x, edges) if np.ndim(x) else x for x in self.chances[kind]]

    def _quiet(self, kind: int, stepped: bool = False) -> list[Numbers]:
        """The same, with the neighbour not acting."""
        acting = self._acting(kind)
        missed = self._missed(kind, stepped) if acting else np.ones(len(self._pairs(kind).edges))
        return [x * missed if n in acting else x for n, x in enumerate(self._by_pair(kind))]

    def _missed(self, kind: int, stepped: bool) -> Array:
        return 1 - self._rates(kind) * (
            1j * COMPLEX_STEP if stepped and not self.operation.any else 1
        )

    def _rates(self, kind: int) -> Array:
        """By pair, and 0 at counts with nobody to act."""
        places, kept = self._places(kind)
        found = self.variables.at(places, self.term)
        rates = np.zeros(len(kept), np.result_type(found, float))
        rates[kept] = found
        return rates

    def _places(self, kind: int) -> tuple[Places, Mask]:
        def places() -> tuple[Places, Mask]:
            kept = self._somebody[self._pairs(kind).terms]
            return self._places_at(kind, self.census.terms.counts, kept), kept

        return self.variables.around.kept(("pair places", self.census, kind), places)

    def _places_at(self, kind: int, counts: Integers, kept: Mask) -> Places:
        pairs, own = self._pairs(kind), self.kinds[kind]
        assert own.edges is not None
        places, edges = self.census.places_at(counts, pairs.terms[kept]), pairs.edges[kept]
        weights = own.edges.weights(self.operation.counts[0].layer)[edges]
        return replace(
            places, senders=own.matrix.indices[edges], own={**places.own, weight: weights}
        )
