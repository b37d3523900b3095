"""An expectation over the neighbours' states, given the state of one, by `numerics.count_laws`.

A neighbour's *outcome* is what it adds to each count, and which flags it sets.
"""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import sympy as sp

from ....theory.errors import MethodError
from ....theory.methods.pair.program import OverCounts
from ...equations.terms import Places
from ...numerics.arrays import Array, Integers, Mask, Numbers
from ...numerics.count_laws import Kind, TooManyCounts
from .inputs import Inputs
from .layout import End, Layout


class Expectation:
    """`ends` are those whose neighbours can add to a count or set a flag."""

    def __init__(self, layout: Layout, operation: OverCounts):
        self.layout, self.operation = layout, operation
        self.ends = [end for end in layout.ends if operation.acting(end.kind_number)]
        nothing = (0,) * (len(operation.counts) + len(operation.flags))
        #: For each end and each class, the outcomes that it can have.
        self._possible = {end: list(self._outcomes(end)) for end in self.ends}
        listed = (x for classes in self._possible.values() for each in classes for x in each)
        self.outcomes = sorted({nothing, *listed})
        self.law, self._edges, self._turns = self._law()
        symbols = (*operation.counts, *operation.flags)
        self._entries = Places(
            self.law.sites, own=dict(zip(symbols, 1.0 * self.law.counts, strict=True))
        )
        flagged = sp.Tuple(*(sp.Tuple(*row) for x in operation.flags.values() for row in x))
        self._in_flags = [count for count in operation.counts if flagged.has(count)]

    @property
    def products(self) -> float:
        """About how many the means of all functions take."""
        return float(self.law.products.sum()) * len(self.operation.functions)

    def means(self, inputs: Inputs, messages: Array, compiled: bool) -> dict[End, Array]:
        """By [function, class, half-edge], for the `ends` and for `layout.node`."""
        values = inputs.stacked(self.operation.functions, self._entries, len(self.law.sites))
        total: dict[End, Array] = {}
        for counts, entries in self._cases():
            given = {end: self._given(end, inputs, counts) for end in self.ends}
            chances = self._chances(given, messages)
            by_site, beside = self.law.means(values * entries, list(chances), compiled)
            found = {self.layout.node: by_site[:, None]}
            for end, turns in self._turns.items():
                found[end] = np.einsum("coh,foh->fch", given[end], beside.take(turns, axis=-1))
            total = {end: total.get(end, 0) + mean for end, mean in found.items()}
        return total

    def _cases(self) -> Iterator[tuple[dict[sp.Expr, Numbers], Mask | bool]]:
        """A flag whose chance holds counts is summed once for each value that they can have."""
        if not self._in_flags:
            yield {}, True
            return
        table = np.array([self._entries.own[count] for count in self._in_flags]).T
        for row in np.unique(table, axis=0):
            yield dict(zip(self._in_flags, row, strict=True)), (table == row).all(axis=1)

    def _given(self, end: End, inputs: Inputs, counts: Mapping[sp.Expr, Numbers]) -> Array:
        """The chance of each outcome, by [class, outcome, half-edge]."""
        terms = tuple(
            term for table in self.operation.flags.values() for term in table[end.kind_number]
        )
        flags = inputs.along(end, terms, counts)
        width = max(map(np.size, flags), default=1)
        found = np.zeros((len(end.members), len(self.outcomes), width), np.result_type(1.0, *flags))
        for number, outcomes in enumerate(self._possible[end]):
            # A chance may have no value at counts with which this neighbour cannot act.
            own = [np.where(np.isfinite(x), x, 0) for x in flags[number :: len(end.members)]]
            for outcome in outcomes:
                chance = found[number, self.outcomes.index(outcome)]
                chance[:] = 1
                for is_set, flag in zip(outcome[len(self.operation.counts) :], own, strict=True):
                    chance *= flag if is_set else 1 - flag
        return found

    def _chances(self, given: Mapping[End, Array], messages: Array) -> Array:
        """Of each outcome, for the neighbours of one site after another."""
        parts = [np.zeros((len(self.outcomes), 0))]
        for end in self.ends:
            rows = end.rows[self.operation.state]
            acting = end.messages(messages)[rows]
            parts.append((given[end][end.classes[rows]] * acting[:, None]).sum(axis=0))
            parts[-1][0] += np.maximum(1 - acting.sum(axis=0), 0)
        return np.concatenate(parts, axis=1).take(self._edges, axis=1)

    def _outcomes(self, end: End) -> Iterator[list[tuple[int, ...]]]:
        counts, flags = self.operation.counts.values(), self.operation.flags.values()
        for number in range(len(end.members)):
            adds = [(int(table[end.kind_number][number]),) for table in counts]
            sets = [(0,) if table[end.kind_number][number] == 0 else (0, 1) for table in flags]
            yield list(product(*adds, *sets))

    def _law(self) -> tuple[Kind, Integers, dict[End, Integers]]:
        """With it come the half-edge of each neighbour, and one neighbour of each half-edge.

        A row of a degree table has several neighbours on one half-edge.
        """
        sizes = [len(end.edges) for end in self.ends]
        owners, repeats = np.zeros(sum(sizes), np.intp), np.ones(sum(sizes), np.intp)
        reach, places = np.zeros((len(self.outcomes), sum(sizes)), bool), {}
        for end, size, last in zip(self.ends, sizes, np.cumsum(sizes), strict=True):
            places[end] = place = slice(last - size, last)
            owners[place] = end.edges.owner
            repeats[place] = 1 if end.edges.count is None else end.edges.count
            reach[[self.outcomes.index(x) for each in self._possible[end] for x in each], place] = 1
        order = np.argsort(owners, kind="stable")
        edges, turns = np.repeat(order, repeats[order]), np.empty_like(order)
        turns[edges] = np.arange(len(edges))
        number = np.bincount(owners, repeats, len(self.layout.weights))
        try:
            law = Kind(number, self.outcomes, True, reach.take(edges, 1), len(self.operation.flags))
        except TooManyCounts as error:
            raise MethodError(
                f"The pair closure's sum over the neighbours of a node in {self.operation.state} "
                f"takes {error.terms:.0e} terms, as hubs have very many combinations of counts. "
                'Use fewer counts, smaller hubs, or method="hmf" or "mmca" with closure="mean".'
            ) from None
        return law, edges, {end: turns[place] for end, place in places.items()}
