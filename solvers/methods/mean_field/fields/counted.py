"""The field of a cause whose rate r depends on the counts n of the neighbours' states.

It is averaged exactly over independent neighbours. With m of them acting, a contact's field is
E[m r(n)] in continuous time and 1 - E[(1 - r(n))^m] in discrete time. Its slope in an infected
neighbour is that average with this neighbour infected and all others free of disease.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy as sp

from .....common.features import Feature
from .....theory.declaration.observables import Neighbours, Sender, weight
from .....theory.declaration.transitions import Cause
from .....theory.errors import MethodError
from ....inputs.rates import CauseValues
from ....numerics.arithmetic import firing, log_escape
from ....numerics.arrays import Array, Integers, Mask, Numbers
from ....numerics.counts import EdgeTerms
from .census import Census, alike_states, census_channels
from .links import Channel, Messages, Observed, Slope, in_range, picked, rates_by_edge, with_entries
from .plain import Field
from .surroundings import Surroundings


class CountedField(Field):
    """A `Field` whose counts are averaged over. Only shares are taken at their means."""

    def __init__(self, cause: Cause, value: CauseValues, around: Surroundings):
        super().__init__(cause, value, around)
        counts = [each for each in self._means if isinstance(each, Neighbours)]
        self._means = [each for each in self._means if each not in counts]
        averaged = cause.kind == "fraction" and self.closure == "binomial"
        #: Whether the first count is of those who act.
        self._counts_acting = cause.kind == "contact" or averaged
        acting = [Neighbours(str(cause.layer), tuple(sorted(cause.by)))] * self._counts_acting
        self._counted = list(dict.fromkeys(acting + counts))
        self._censuses: dict[int, Census] = {}
        self._fixed_values: dict[int, Array] = {}
        self._edge_terms: dict[tuple[int, int], EdgeTerms] = {}
        features = frozenset().union(*map(around.features, self.layers))
        if uncounted := features & {Feature.ACTIVITY, Feature.GROUPS}:
            self._refuse(f"on {min(uncounted)}")
        if self.value.expression.has(Sender) and not around.by_node:
            self._refuse("by degree, where the rate mentions the sender too")

    @property
    def channels(self) -> list[Channel]:
        means = [self._channel(each, self.states) for each in self._means]
        acting = [] if self._counts_acting else [self._acting]
        counted = census_channels(self._counted, self.around)
        return [channel for channel in acting + means + counted if channel[1]]

    def slopes(self, messages: Messages, time: float = 0) -> list[tuple[Channel, Slope]]:
        step = int(time) % self.period
        if self.by_infected and self.cause.kind == "fraction":
            self._needed_for_infection(step)
        if self.by_infected and self.cause.kind == "fraction" and not self._counts_acting:
            return []
        if self.by_infected and not self._counts_acting:
            return super().slopes(messages, time)
        of_shares = [] if self.by_infected else super().slopes(messages, time)
        observed = self._observed(messages, time, step)
        return [*of_shares, *self._one_infected(messages, observed, step)]

    def _firing(self, messages: Messages, observed: Observed, step: int) -> Numbers:
        if self._by_edge:
            return self._along_edges(messages, observed, step)
        return self._average(messages, observed, step) * self._gate(messages, step)

    def _acting_slope(self, messages: Messages, observed: Observed, step: int) -> Slope:
        return self._links(step).slope(self._average(messages, observed, step))

    def _average(self, messages: Messages, observed: Observed, step: int) -> Array:
        census = self._census(step)
        if (values := self._fixed_values.get(step)) is None:
            everywhere = np.ones(len(census.terms.sites), bool)
            values = self._values(census.terms.counts, everywhere, observed, step)
            if not observed:
                self._fixed_values[step] = values
        return census.terms.average(values, census.chances(messages))

    def _gate(self, messages: Messages, step: int) -> Numbers:
        """The factor of the field that the census does not count."""
        if self._counts_acting or self.cause.kind == "spontaneous":
            return 1
        if not self._acting[1]:
            return 0
        if self.cause.kind == "fraction":
            return self._reached(messages, step)
        return messages[self._acting][0]

    def _values(
        self, counts: Integers, used: Mask, observed: Observed, step: int, linear: bool = False
    ) -> Array:
        """The field at each term's counts. The rate is looked at only where it can act.

        With `linear` at most one neighbour acts, and the rate may exceed 1.
        """
        sites, contact = self._census(step).terms.sites, self.cause.kind == "contact"
        if self._counts_acting:
            used = used & (counts[0] >= (1 if contact else self._needed(step)[sites]))
        elif self.cause.kind == "fraction":
            used = used & (np.asarray(self._links(step).degree)[sites] > 0)
        sites, counts = sites[used], counts[:, used]
        seen = self._seen(observed, counts, sites) | {weight: 1}
        rates = in_range(self.value, self.value.at(seen, sites) + 0 * sites, seen)
        if contact:
            several = self.discrete and not linear
            rates = firing(counts[0] * log_escape(rates)) if several else counts[0] * rates
        values = np.zeros(len(used), np.result_type(rates, float))
        values[used] = rates
        return values

    def _one_infected(
        self, messages: Messages, observed: Observed, step: int
    ) -> Iterator[tuple[Channel, Slope]]:
        """An infected neighbour takes the place of one that has its kind's first outcome."""
        if self._by_edge and not self.by_infected:
            self._refuse("for a threshold, where the healthy infect along weights or by sender")
        census = self._census(step)
        terms, chances = census.terms, census.chances(messages)
        for kind, (edges, view) in enumerate(zip(census.edges, census.views, strict=True)):
            used = terms.includes(kind, 0)
            for states in alike_states(self._counted, self.infected):
                outcome = np.array(census.outcome(kind, states[0]))
                if not (outcome[0] if self.by_infected else outcome.any()):
                    continue
                counts = terms.counts + (outcome - terms.kinds[kind].outcomes[0])[:, None]
                if self._by_edge:
                    pairs = self._pairs(kind, step)
                    rates = self._pair_rates(counts, used, observed, kind, step)
                    given = pairs.given(_by_pair(chances[kind], pairs))[0]
                    means = np.bincount(
                        pairs.edges, rates * given * terms.without(chances, kind)[pairs.terms]
                    )
                else:
                    values = self._values(counts, used, observed, step, self.by_infected)
                    means = terms.given(values, chances, kind)[0]
                if census.by_node and edges.matrix is not None:
                    slope = Slope((1,), with_entries(edges.matrix, means))
                else:
                    slope = Slope((edges.count * means,))
                yield (view, states), slope.scaled(self._gate(messages, step))

    def _along_edges(self, messages: Messages, observed: Observed, step: int) -> Array:
        """A contact whose rate differs between a node's edges too."""
        census = self._census(step)
        terms, chances = census.terms, census.chances(messages)
        used, acts, spared = terms.counts[0] > 0, 0, 1
        for kind, edges in enumerate(census.edges):
            if self.cause.layer not in edges.layers:
                continue
            pairs, acting = self._pairs(kind, step), terms.kinds[kind].outcomes[:, 0]
            rates = self._pair_rates(terms.counts, used, observed, kind, step)
            own = _by_pair(chances[kind], pairs)
            if self.discrete:
                quiet = [c * (1 - rates) if a else c for c, a in zip(own, acting, strict=True)]
                spared = spared * pairs.law(quiet)
            else:
                given = zip(own, pairs.given(own), acting, strict=True)
                by_pair = rates * sum(chance * law for chance, law, a in given if a)
                by_term = np.zeros(len(used), by_pair.dtype)
                np.add.at(by_term, pairs.terms, by_pair)
                acts = acts + by_term * terms.without(chances, kind)
        if self.discrete:
            # Both are as small as the chance that someone is there to act, so few digits cancel.
            along = [n for n, edges in enumerate(census.edges) if self.cause.layer in edges.layers]
            acts = terms.probabilities(chances) - spared * terms.without(chances, *along)
        return terms.total(used * acts)

    def _pair_rates(
        self, counts: Integers, used: Mask, observed: Observed, kind: int, step: int
    ) -> Array:
        """The rate along each edge of a kind, at the counts of each used term; else 0."""
        census, pairs = self._census(step), self._pairs(kind, step)
        edges, kept = census.edges[kind], used[pairs.terms]
        assert edges.matrix is not None
        terms, places = pairs.terms[kept], pairs.edges[kept]
        sites, weights = census.terms.sites[terms], edges.weights(str(self.cause.layer))[places]
        seen = self._seen(observed, counts[:, terms], sites) | {weight: weights}
        factors = None if self.value.expression.has(weight) else weights
        found = rates_by_edge(self.value, seen, sites, edges.matrix.indices[places], factors)
        rates = np.zeros(len(kept), np.result_type(found, float))
        rates[kept] = found
        return rates

    def _seen(
        self, observed: Observed, counts: Integers, sites: Integers
    ) -> dict[sp.Symbol, Numbers]:
        numbers = map(self.around.mixing.numbers, counts)
        return picked(observed, sites) | dict(zip(self._counted, numbers, strict=True))

    def _census(self, step: int) -> Census:
        if step not in self._censuses:
            self._censuses[step] = Census(self._counted, self.around, step)
        return self._censuses[step]

    def _pairs(self, kind: int, step: int) -> EdgeTerms:
        if (kind, step) not in self._edge_terms:
            self._edge_terms[kind, step] = EdgeTerms(self._census(step).terms, kind)
        return self._edge_terms[kind, step]

    @cached_property
    def _by_edge(self) -> bool:
        weighted = Feature.WEIGHTS in self.around.features(self.cause.layer)
        return self.cause.kind == "contact" and (weighted or self.value.expression.has(Sender))

    def _refuse(self, where: str) -> None:
        raise MethodError(
            f"The mean fields cannot average '{self.cause}' over its counts {where}. Use "
            'closure="mean", which puts in the mean counts, or validation.simulate.'
        )


def _by_pair(chances: list[Numbers], pairs: EdgeTerms) -> list[Numbers]:
    return [np.take(chance, pairs.edges) if np.ndim(chance) else chance for chance in chances]
