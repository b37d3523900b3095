"""The exact average of any function of counts, over independent neighbours.

A site's neighbours come in kinds, such as those on one layer and those on two. Each neighbour has
one of its kind's outcomes, independently, and each outcome adds 0 or 1 to each count. So

    E f(n) = Σ f(n_1 + n_2 + ...) P_1(n_1) P_2(n_2) ...

with a law P for each kind: binomial or multinomial where the neighbours are alike, and
Poisson-binomial where each has chances of its own. The terms of this sum are listed once, so that
f is evaluated once, and only at counts that can occur. The laws are sums of products of chances.
Nothing is subtracted, so complex steps, amplitudes of 1e-100 and mpmath numbers keep their digits.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property, reduce
from operator import add, mul

import numpy as np
from scipy.sparse import csr_array

from .arithmetic import is_precise
from .arrays import Array, Integers, Mask, Numbers
from .count_laws import MOST_TERMS, Kind, TooManyCounts, ragged_range

#: For each kind, the chance of each outcome.
Chances = Sequence[Sequence[Numbers]]


class Counts:
    """Every combination of counts that each site can have: the terms of the average.

    `sites[term]` is a term's site, in rising order, and `counts[c][term]` its count c.

    Examples
    --------
    Of 3 neighbours each counts with the chance 1/2. The mean of the squared count is 3.

    >>> terms = Counts([Kind(np.array([3]), [(0,), (1,)])])
    >>> terms.average(terms.counts[0] ** 2, [[0.5, 0.5]]).round(12)
    array([3.])
    """

    def __init__(self, kinds: Sequence[Kind]):
        self.kinds = kinds
        sizes = reduce(mul, (kind.sizes.astype(float) for kind in kinds))
        if sizes.sum() > MOST_TERMS:
            raise TooManyCounts(sizes.sum())
        sizes = sizes.astype(np.int64)
        self.sites, rest = ragged_range(sizes)
        self._starts = np.cumsum(sizes) - sizes
        #: For each kind, where its law holds each term's factor.
        self._entries: list[Integers] = []
        for kind in kinds:
            rest, own = np.divmod(rest, kind.sizes[self.sites])
            self._entries.append((kind.starts[self.sites] + own).astype(np.int32))
        parts = (kind.counts[:, own] for kind, own in zip(kinds, self._entries, strict=True))
        self.counts: Integers = reduce(add, parts)

    def probabilities(self, chances: Chances) -> Array:
        """The chance of each term."""
        return reduce(mul, self._factors(chances, range(len(self.kinds))))

    def total(self, values: Array) -> Array:
        """Each site's sum over its terms, along the last axis."""
        return np.add.reduceat(values, self._starts, axis=-1)

    def average(self, values: Numbers, chances: Chances) -> Array:
        """Each site's mean of `values[..., term]`."""
        plain = np.shape(values) == self.sites.shape and np.asarray(values).dtype == float
        if len(self.kinds) == 1 or not plain or any(map(is_precise, chances[0])):
            return self.total(values * self.probabilities(chances))
        laws = [kind.law(own) for kind, own in zip(self.kinds, chances, strict=True)]
        # The sum over the first kind is a sparse product, which makes no array of all terms.
        starts, first_of_site = self._runs
        rows = csr_array((values, self._entries[0], starts), (len(starts) - 1, len(laws[0])))
        sums = rows @ laws[0].real + (1j * (rows @ laws[0].imag) if np.iscomplexobj(laws[0]) else 0)
        for law, entries in zip(laws[1:], self._entries[1:], strict=True):
            sums = sums * law[entries[starts[:-1]]]
        return np.add.reduceat(sums, first_of_site)

    def given(self, values: Numbers, chances: Chances, kind: int) -> list[Array]:
        """For each outcome of a kind, the mean of `values[term]` given that one neighbour has it.

        There is a mean for each edge of the kind, or for each site where neighbours are alike.
        All edges together cost three averages. It is also the average's derivative in that
        neighbour's chance of the outcome.
        """
        terms = values * self.without(chances, kind)
        folded = np.zeros(self.kinds[kind].counts.shape[1], np.result_type(terms, float))
        np.add.at(folded, self._entries[kind], terms)
        return self.kinds[kind].given(folded, chances[kind])

    def without(self, chances: Chances, *kinds: int) -> Array:
        """Each term's product of the laws of all other kinds."""
        others = (n for n in range(len(self.kinds)) if n not in kinds)
        return reduce(mul, self._factors(chances, others), np.ones(len(self.sites), int))

    def includes(self, kind: int, outcome: int) -> Mask:
        """The terms that can occur with some neighbour of a kind in this outcome."""
        return self.kinds[kind].includes(outcome)[self._entries[kind]]

    def _factors(self, chances: Chances, kinds: Iterable[int]) -> list[Array]:
        if len(self.kinds) == 1:
            return [self.kinds[n].law(chances[n]) for n in kinds]
        return [self.kinds[n].law(chances[n])[self._entries[n]] for n in kinds]

    @cached_property
    def _runs(self) -> tuple[Integers, Integers]:
        """Where the first kind's counts begin anew, and which of these runs begins each site."""
        starts = np.flatnonzero(self._entries[0] == self.kinds[0].starts[self.sites])
        ends = np.append(starts, len(self.sites)).astype(np.int32)
        return ends, np.searchsorted(starts, self._starts)


class EdgeTerms:
    """Each term paired with each of its site's edges of one kind, for functions of both.

    `terms[pair]` and `edges[pair]` name the two. Each term gets a copy of its site's neighbours,
    whose chances may then depend on the term. That multiplies the cost by the number of terms.
    """

    def __init__(self, counts: Counts, kind: int):
        own = counts.kinds[kind]
        number = own.number[counts.sites]
        self._copies = Kind(number, own.outcomes.tolist(), by_edge=True)
        self.terms, within = ragged_range(number)
        self.edges = (np.cumsum(own.number) - own.number)[counts.sites[self.terms]] + within
        self._entries = self._copies.starts + counts._entries[kind] - own.starts[counts.sites]

    def law(self, chances: Sequence[Numbers]) -> Array:
        """This kind's factor of each term. The chances are by pair, and may add up to less."""
        return self._copies.law(chances)[self._entries]

    def given(self, chances: Sequence[Numbers]) -> list[Array]:
        """For each outcome and pair, that factor given that the pair's edge has the outcome."""
        chosen = np.zeros(self._copies.counts.shape[1])
        chosen[self._entries] = 1
        return self._copies.given(chosen, chances)
