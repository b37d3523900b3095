"""The pair closure's algebra: how a node moves when one neighbour's state is known.

The other neighbours are independent given the node's own state. Each transition T fires from
what is known (the node itself, the population and the one neighbour) with the chance `known`,
or from the others. In discrete time the others act on several transitions within one step, so
their escapes q_T are averaged together, neighbour by neighbour. The averages are kept as fields

    φ(S, T) = 1 - E[q_T Π_S q] / E[Π_S q],

the chance that T fires given that the transitions S did not. Written so, a small chance of
infection never comes from the difference of two numbers near 1.

A rate that depends on counts is no such product. In continuous time its mean over the counts joins
`known`. In discrete time the whole step is *summed* over the neighbours' states instead.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from ..declaration.acts import act_of
from ..declaration.observables import Neighbours
from ..declaration.structure import Structure
from ..declaration.transitions import Cause, Transition, spontaneous
from .chain import Path, paths


@dataclass(frozen=True, eq=False)
class Event:
    """One draw of a transition. The same one in two stages, or twice in one, is drawn twice."""

    stage: int
    transition: Transition

    @cached_property
    def contacts(self) -> tuple[Cause, ...]:
        """The causes by which each neighbour acts on its own."""
        causes = self.transition.causes
        return tuple(c for c in causes if act_of(c).along_edges and not counts_of(c))

    @cached_property
    def counted(self) -> tuple[Cause, ...]:
        """The causes that look at several neighbours at once."""
        return tuple(cause for cause in self.transition.causes if counts_of(cause))

    @cached_property
    def unprompted(self) -> tuple[Cause, ...]:
        """The causes that need no neighbour."""
        prompted = self.contacts + self.counted
        return tuple(cause for cause in self.transition.causes if cause not in prompted)


Events = tuple[Event, ...]


class Field(NamedTuple):
    """What the other neighbours do to a node that began the step in `state`."""

    state: str
    escaped: Events
    event: Event


@dataclass(frozen=True, eq=False)
class Exits:
    """The moves out of one state: each is the sum of its `coefficients` times the `averages`.

    The averages over the other neighbours are in the symbols of the fields, and the coefficients
    in those of `known` and `chances`. If the state is `summed` there are no fields: `known` is then
    an event's chance given all neighbours, and the moves are still to be averaged over them.
    """

    events: Events
    summed: bool
    averages: tuple[sp.Expr, ...]
    coefficients: dict[str, tuple[sp.Expr, ...]]

    def move(self, target: str) -> sp.Expr:
        terms = zip(self.coefficients.get(target, ()), self.averages, strict=False)
        return sp.Add(*(coefficient * average for coefficient, average in terms))


@dataclass(frozen=True, eq=False)
class PairChain:
    """`chances` has those of the branchings that are no plain numbers."""

    known: dict[Event, sp.Symbol]
    fields: dict[Field, sp.Symbol]
    chances: dict[Cause, sp.Symbol]
    exits: dict[str, Exits]


class _Leaf(NamedTuple):
    target: str
    fired: Events
    escaped: Events
    weight: sp.Expr


@cache
def counts_of(cause: Cause) -> tuple[Neighbours, ...]:
    """The counts of neighbours that decide whether a cause acts, its own last. None for most."""
    act = act_of(cause)
    found = tuple(each for each in cause.observables if isinstance(each, Neighbours))
    if act.quorum is not None:
        return (*found, act.quorum.count)
    return (*found, act.actors) if found and act.actors is not None else found


@cache
def pair_chain(structure: Structure) -> PairChain:
    known: dict[Event, sp.Symbol] = defaultdict(lambda: sp.Dummy("known"))
    fields: dict[Field, sp.Symbol] = defaultdict(lambda: sp.Dummy("phi"))
    chances = {c: sp.Dummy("chance") for c in structure.chances if not c.rate.is_number}
    drawn: dict[tuple[int, Transition, int], Event] = {}

    def leaf_of(target: str, path: Path, factors: tuple[sp.Expr, ...]) -> _Leaf:
        fired: list[Event] = []
        escaped: list[Event] = []
        for n, (stage, transition, happened) in enumerate(path):
            copy = sum(earlier[:2] == (stage, transition) for earlier in path[:n])
            event = drawn.setdefault((stage, transition, copy), Event(stage, transition))
            (fired if happened else escaped).append(event)
        weight = sp.Mul(*(x if x.is_number else chances[spontaneous(x)] for x in factors))
        return _Leaf(target, tuple(fired), tuple(escaped), weight)

    def silent(event: Event) -> bool:
        return all(map(structure.needs_infected, event.contacts))

    def ordered(events: Events) -> Events:
        infects = structure.infections
        return tuple(sorted(events, key=lambda e: (silent(e), e.transition in infects, e.stage)))

    def average(state: str, escaped: Events, fired: Events) -> sp.Expr:
        """E[Π_escaped q Π_fired (1 - q)] over the other neighbours."""
        escaped, fired = ordered(escaped), ordered(fired)
        if len(fired) > 1:
            later = fired[1:]
            return average(state, escaped, later) - average(state, (*escaped, fired[0]), later)
        factors = [1 - fields[Field(state, escaped[:n], e)] for n, e in enumerate(escaped)]
        return sp.Mul(*factors, *(fields[Field(state, escaped, event)] for event in fired))

    def needs_sum(leaf: _Leaf) -> bool:
        # The difference in `average` keeps its digits only if the last event is the rarest.
        together = ordered(tuple(event for event in leaf.fired if event.contacts))
        risky = len(together) > 2 or (len(together) == 2 and not silent(together[-1]))
        return risky or any(event.counted for event in leaf.fired)

    def terms(state: str, leaf: _Leaf, summed: bool) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        by_others = [event for event in leaf.fired if event.contacts and not summed]
        if structure.clock == "continuous":
            yield known[leaf.fired[0]], sp.S.One
            yield from ((sp.S.One, fields[Field(state, (), event)]) for event in by_others)
            return
        escaped = tuple(event for event in leaf.escaped if event.contacts and not summed)
        for size in range(len(by_others) + 1):
            for others in combinations(by_others, size):
                alone = [1 - known[e] if e in others else known[e] for e in leaf.fired]
                alone += [1 - known[event] for event in leaf.escaped]
                yield sp.Mul(*alone), average(state, escaped, others)

    def exits(state: str) -> Exits:
        leaves = [leaf_of(*each) for each in paths(structure, state)]
        summed = structure.clock == "discrete" and any(map(needs_sum, leaves))
        sums: dict[str, dict[sp.Expr, sp.Expr]] = defaultdict(
            lambda: defaultdict(lambda: sp.S.Zero)
        )
        for leaf in leaves:
            for coefficient, mean in terms(state, leaf, summed):
                sums[leaf.target][mean] += leaf.weight * coefficient
        averages = tuple(dict.fromkeys(mean for each in sums.values() for mean in each))
        coefficients = {end: tuple(each[mean] for mean in averages) for end, each in sums.items()}
        events = tuple(dict.fromkeys(e for leaf in leaves for e in leaf.escaped + leaf.fired))
        return Exits(events, summed, averages, coefficients)

    by_state = {state: exits(state) for state in structure.resting}
    return PairChain(dict(known), dict(fields), chances, by_state)
