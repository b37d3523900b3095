"""Links that lead to a random node: by degree, by activity, or anywhere in the population."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from .....theory.declaration.observables import Sender, weight
from .....theory.errors import MethodError
from ....inputs.rates import CauseValues
from ....numerics.arithmetic import firing, log_escape, ratio
from ....numerics.arrays import Array, Integers, Numbers
from ..mixing import DegreeMixing
from .links import Observed, Slope, in_range, rates_by_site

#: The most rates that are kept for the pairs of a site and a class of senders.
_MOST_PAIRS = 2e7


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
        pairs = zip(self.weights, self.totals, strict=True)
        rows = [ratio(self.mixing.weights * each, total) for each, total in pairs]
        return sparse.csr_array(np.array(rows, float))


class Annealed:
    """`degree` links, each to a node drawn in proportion to its `ends`: q = (1 - r θ)^k.

    A rate that mentions the sender splits each θ by the classes of `senders`, and has a row for
    each class.
    """

    def __init__(
        self,
        mixing: DegreeMixing,
        degree: Numbers,
        ends: Sequence[Numbers],
        senders: tuple[Integers, Integers] | None = None,
    ):
        self.degree, self._senders = degree, senders
        classes = [1] if senders is None else [senders[1] == n for n in range(len(senders[0]))]
        weights = [end * own for end in ends for own in classes] if senders else list(ends)
        self.view = Pool(mixing, weights)
        self._classes = len(classes)

    def rates(self, value: CauseValues, observed: Observed) -> Numbers:
        observed, used = {**observed, weight: 1}, np.asarray(self.degree > 0)
        if self._senders is None:
            return rates_by_site(value, observed, used)
        # A class without links never sends, and its rate may well be 1/0.
        sends = np.array(self.view.totals).reshape(-1, self._classes).sum(axis=0) > 0
        first = np.where(sends, self._senders[0], self._senders[0][sends.argmax()])
        rates = value.at(observed, senders=first[:, None])
        return in_range(value, np.where(used & sends[:, None], rates, 0), observed)

    def exposure(self, message: Array, rate: Numbers) -> Numbers:
        return self.degree * self._acts(message, rate)[0]

    def chance(self, message: Array, rate: Numbers) -> Numbers:
        return firing(self.degree * log_escape(self._acts(message, rate)[0]))

    def slope(self, rate: Numbers) -> Slope:
        return self._slope([self.degree], rate)

    def count(self, message: Array) -> Numbers:
        return self.exposure(message, 1)

    def count_slope(self) -> Slope:
        return self.slope(1)

    def _acts(self, message: Array, rate: Numbers) -> list[Numbers]:
        """For each kind of end, the mean rate of the node at the end of one link."""
        if self._senders is None:
            return [rate * entry for entry in message]
        return list((self._shares * message.reshape(self._shares.shape)) @ rate)

    def _slope(self, numbers: Sequence[Numbers], rate: Numbers) -> Slope:
        if self._senders is None:
            return Slope(tuple(number * rate for number in numbers))
        ends = zip(numbers, self._shares, strict=True)
        return Slope(tuple(row for number, s in ends for row in number * s[:, None] * rate))

    @cached_property
    def _shares(self) -> Array:
        """The share of each class of senders, by kind of end."""
        totals = np.array(self.view.totals).reshape(-1, self._classes)
        return np.asarray(ratio(totals, totals.sum(axis=1, keepdims=True)))


class Population(Annealed):
    """One link to a random node, which acts with its rate times the share."""

    def __init__(self, mixing: DegreeMixing):
        super().__init__(mixing, 1, [1])

    def chance(self, message: Array, rate: Numbers) -> Numbers:
        return self.exposure(message, rate)


class Activity(Annealed):
    """Among many nodes: q = [1 - a + a (1 - r ⟨x⟩)^m] exp(-m r ⟨a x⟩).

    The node is active and chooses m others; and a Poisson number of active others choose it.
    """

    def __init__(
        self,
        mixing: DegreeMixing,
        activities: Array,
        links: int,
        senders: tuple[Integers, Integers] | None = None,
    ):
        self.activities, self.links = activities, links
        self.chosen = links * mixing.mean(activities)
        ends = [np.ones_like(activities), activities]
        super().__init__(mixing, links * activities + self.chosen, ends, senders)

    def exposure(self, message: Array, rate: Numbers) -> Numbers:
        anyone, active = self._acts(message, rate)
        return self.links * self.activities * anyone + self.chosen * active

    def chance(self, message: Array, rate: Numbers) -> Numbers:
        anyone, active = self._acts(message, rate)
        own = self.activities * firing(self.links * log_escape(anyone))
        return firing(log_escape(own) - self.chosen * active)

    def slope(self, rate: Numbers) -> Slope:
        return self._slope([self.links * self.activities, self.chosen], rate)


class AnnealedGroups:
    """k_s groups of each size s, of random members: q = Π_s (1 - r θ_s^(s-1))^k_s."""

    def __init__(self, mixing: DegreeMixing, by_size: dict[int, Array]):
        self._by_size = by_size = by_size or {2: np.zeros_like(mixing.weights)}
        self.view, self.degree = Pool(mixing, list(by_size.values())), sum(by_size.values())

    def rates(self, value: CauseValues, observed: Observed) -> Numbers:
        return rates_by_site(value, observed, np.asarray(self.degree > 0))

    def exposure(self, message: Array, rate: Numbers) -> Numbers:
        return rate * sum(number * chance for number, chance in self._complete(message))

    def chance(self, message: Array, rate: Numbers) -> Numbers:
        return firing(sum(number * log_escape(rate * c) for number, c in self._complete(message)))

    def slope(self, rate: Numbers) -> Slope:
        return Slope(tuple(rate * k * (size == 2) for size, k in self._by_size.items()))

    def _complete(self, message: Array) -> list[tuple[Array, Numbers]]:
        sizes = zip(self._by_size.items(), message, strict=True)
        return [(number, theta ** (size - 1)) for (size, number), theta in sizes]


def sender_classes(value: CauseValues, sites: int) -> tuple[Integers, Integers] | None:
    """The classes of sites that send alike: one site of each, and each site's class."""
    if not (symbols := sorted(value.expression.atoms(Sender), key=str)):
        return None
    columns = [np.broadcast_to(np.asarray(value.constants[s.of], float), sites) for s in symbols]
    _, first, classes = np.unique(columns, axis=1, return_index=True, return_inverse=True)
    if len(first) * sites > _MOST_PAIRS:
        raise MethodError(
            f"{value.expression} has {len(first):,} different senders for each of {sites:,} nodes, "
            "which are too many pairs where links lead to random nodes. Round the senders' values "
            "to fewer levels, or simulate."
        )
    return first, classes.ravel()
