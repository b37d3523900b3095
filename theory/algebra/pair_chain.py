"""The pair closure's algebra: how a node moves when one neighbour's state is known.

The other neighbours are independent given the node's own state. Each transition T fires from
what is known (the node itself, the population and the one neighbour) with the chance `known`,
or from the others. In discrete time the others act on several transitions within one step, so
their escapes q_T are averaged together, neighbour by neighbour. The averages are kept as fields

    φ(S, T) = 1 - E[q_T Π_S q] / E[Π_S q],

the chance that T fires given that the transitions S did not. Written so, a small chance of
infection never comes from the difference of two numbers near 1.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import sympy as sp

from ..declaration.structure import Structure
from ..declaration.transitions import Transition
from ..errors import MethodError
from .chain import Moves, Path, has_fraction_rule, paths

#: A transition in its stage: the same one in two stages is drawn twice.
Event = tuple[int, Transition]


@dataclass(frozen=True)
class Field:
    """What the other neighbours do to a node that began the step in `state`."""

    state: str
    escaped: tuple[Event, ...]
    event: Event


@dataclass(frozen=True, eq=False)
class PairChain:
    """`moves[X, Y]` is in the symbols of `known` and `fields`."""

    known: dict[Event, sp.Symbol]
    fields: dict[Field, sp.Symbol]
    moves: Moves


@cache
def pair_chain(structure: Structure) -> PairChain:
    if has_fraction_rule(structure):
        raise MethodError(
            "A fraction rule looks at all neighbours at once, so it does not split into the "
            'pairs that this closure tracks. Use method="mmca" with closure="binomial".'
        )
    known: dict[Event, sp.Symbol] = defaultdict(lambda: sp.Dummy("known"))
    fields: dict[Field, sp.Symbol] = defaultdict(lambda: sp.Dummy("phi"))

    def ordered(events: tuple[Event, ...]) -> tuple[Event, ...]:
        return tuple(sorted(events, key=lambda event: (event[1] in structure.infections, event[0])))

    def average(state: str, escaped: tuple[Event, ...], fired: tuple[Event, ...]) -> sp.Expr:
        """E[Π_escaped q Π_fired (1 - q)] over the other neighbours."""
        escaped, fired = ordered(escaped), ordered(fired)
        if len(fired) > 1:
            later = fired[1:]
            return average(state, escaped, later) - average(state, (*escaped, fired[0]), later)
        factors = [1 - fields[Field(state, escaped[:n], e)] for n, e in enumerate(escaped)]
        return sp.Mul(*factors, *(fields[Field(state, escaped, event)] for event in fired))

    def chance(state: str, path: Path) -> sp.Expr:
        fired = [(stage, t) for stage, t, happened in path if happened]
        escaped = [(stage, t) for stage, t, happened in path if not happened]
        by_others = [event for event in fired if by_contact(event)]
        if structure.clock == "continuous":
            return known[fired[0]] + sum(fields[Field(state, (), event)] for event in by_others)
        total = sp.S.Zero
        for size in range(len(by_others) + 1):
            for others in combinations(by_others, size):
                alone = (1 - known[e] if e in others else known[e] for e in fired)
                total += sp.Mul(*alone) * average(state, tuple(filter(by_contact, escaped)), others)
        return sp.Mul(*(1 - known[event] for event in escaped)) * total

    moves: Moves = defaultdict(lambda: sp.S.Zero)
    for source in structure.resting:
        for target, path, factors in paths(structure, source):
            moves[source, target] += chance(source, path) * sp.Mul(*factors)
    return PairChain(dict(known), dict(fields), dict(moves))


def by_contact(event: Event) -> bool:
    return any(cause.kind == "contact" for cause in event[1].causes)
