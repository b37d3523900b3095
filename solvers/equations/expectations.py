"""The expectation of a term in counts of independent neighbours: f = Σ P(n) v(n).

It is linear in each neighbour's chances. So its derivative in the chance of one outcome is the mean
of v given that this neighbour has that outcome, less f, as the chances are scaled to add up to 1.
An outcome of chance 0, such as an infected neighbour at the disease-free state, adds no terms.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy as sp

from ...theory.equations.operations import Outcomes, OverCounts, OverTrials
from ..numerics.arrays import Array, Numbers
from .census import Census, Increment, NeighbourKind, kinds_of_edge
from .slopes import AlongEdges, Diagonal, Jacobian, Slope, with_entries
from .variables import Variables


class Expectations:
    """`outcomes` are those of each kind of neighbour."""

    def __init__(self, operation: OverCounts | OverTrials, variables: Variables):
        self.operation, self.variables, self.term = operation, variables, operation.term
        key = ("kinds", operation, variables.snapshot)
        self.kinds, self.outcomes = variables.around.kept(key, self._kinds)
        self._by_outcome = [[variables[x] for x in each.chances] for each in self.outcomes]
        self._take_census()

    def value(self) -> Numbers:
        return self.census.terms.average(self._values, self.chances)

    def jacobians(self, argument: sp.Symbol) -> Iterator[Jacobian]:
        yield from self._through_term(argument)
        for number, (kind, outcomes) in enumerate(zip(self.kinds, self.outcomes, strict=True)):
            for chance, increment in zip(outcomes.chances, kind.increments, strict=True):
                if chance != argument or {increment} == set(self.census.outcomes[number]):
                    continue
                given = self._given(number, increment)
                if kind.edges is None:
                    yield Diagonal(kind.number * (given - self._value))
                else:
                    entries = given - np.repeat(self._value, kind.number)
                    yield AlongEdges(Slope((1,), with_entries(kind.matrix, entries)))

    def _through_term(self, argument: sp.Symbol) -> Iterator[Jacobian]:
        if argument in self.term.free_symbols:
            slopes = self.variables.derivative_at(self.census.places, self.term, argument)
            yield Diagonal(self.census.terms.average(self._by_term(slopes), self.chances))

    def _given(self, kind: int, increment: Increment) -> Array:
        """The mean given that one neighbour of a kind adds this: for each edge, or each site."""
        census, present = self.census, list(self.census.outcomes[kind])
        if increment in present:
            key = ("given", self.operation, kind)
            means = self.variables.kept(
                key, lambda: census.terms.given(self._values, self.chances, kind)
            )
            return means[present.index(increment)]
        counts, used = census.with_one(kind, increment)
        shifted = ("one more", census, kind, increment)
        places = self.variables.around.kept(shifted, lambda: census.places_at(counts, used))
        found = self.variables.at(places, self.term)
        values = np.zeros(len(used), np.result_type(np.asarray(found), float))
        values[used] = found
        return census.terms.given(values, self.chances, kind)[0]

    @cached_property
    def _value(self) -> Numbers:
        return self.value()

    @cached_property
    def _values(self) -> Array:
        return self._by_term(self.variables.at(self.census.places, self.term))

    def _by_term(self, values: Numbers) -> Array:
        return np.asarray(values) if np.ndim(values) else values + 0.0 * self.census.terms.sites

    def _take_census(self, also: Increment | None = None) -> None:
        """Of the first outcome, of those that have a chance, and of any that adds `also`."""
        present = [
            tuple(n for n, x in enumerate(own) if n == 0 or np.any(x) or kind.increments[n] == also)
            for kind, own in zip(self.kinds, self._by_outcome, strict=True)
        ]
        self.census = Census.of(self.operation.counts, self.kinds, present, self.variables.around)
        self.chances = self.census.chances(self._by_outcome)

    def _kinds(self) -> tuple[list[NeighbourKind], list[Outcomes]]:
        operation, variables = self.operation, self.variables
        if isinstance(operation, OverCounts):
            counts, adds = operation.counts, operation.outcomes.adds
            kinds = kinds_of_edge(counts, adds, variables.around, variables.snapshot)
            return kinds, [operation.outcomes] * len(kinds)
        kinds = []
        for trials, outcomes in zip(operation.trials, operation.outcomes, strict=True):
            number = np.broadcast_to(variables[trials], variables.around.nodes.size).astype(int)
            increments = (tuple(int(x in own) for x in operation.counts) for own in outcomes.adds)
            kinds.append(NeighbourKind((trials, variables.snapshot), number, tuple(increments)))
        return kinds, list(operation.outcomes)
