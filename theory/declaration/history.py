"""Who has ever been infected, as part of the state.

A state that can be reached both with and without an infection, such as the R of SIR with
vaccination, is split in two. Every method and engine then gives the final size unchanged.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

from .structure import Structure, reachable
from .transitions import Transition


@dataclass(frozen=True)
class History:
    """`structure` has the split states. `origin` gives the declared state of each.

    `ever` has those in which a node is, or has been, infected.
    """

    structure: Structure
    origin: dict[str, str]
    ever: frozenset[str]

    def state(self, declared: str, ever: bool) -> str:
        """The state of a node that has, or has not, been infected."""
        copies = [state for state, origin in self.origin.items() if origin == declared]
        return copies[-1] if ever else copies[0]


def history(structure: Structure, never: Iterable[str] = (), once: Iterable[str] = ()) -> History:
    """`never` and `once` are the states at the start of those without and with an infection.

    A model with an endemic state has no final size, and is left as it is.
    """
    infected = set(structure.infected)
    before = reachable({structure.states[0], *never} - infected, structure.transitions, infected)
    after = reachable({*infected, *once}, structure.transitions)
    return _split(
        structure, frozenset(() if structure.endemic else before & after), frozenset(after)
    )


@cache
def _split(structure: Structure, both: frozenset[str], after: frozenset[str]) -> History:
    copies: dict[str, tuple[str, ...]] = {state: (state,) for state in structure.states}
    for state in both:
        name = f"{state} after infection"
        while name in structure.states:
            name += "'"
        copies[state] += (name,)
    ever = frozenset(copies[state][-1] for state in after)

    def listed(states: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(copy for state in states for copy in copies[state])

    def moved(move: Transition, source: str) -> Transition:
        outcomes = {copies[s][-(source in ever)]: chance for s, chance in move.outcomes}
        causes = (cause.renamed(copies) for cause in move.causes)
        return Transition(source, outcomes, *causes, symbol=move.symbol)

    stages = tuple(
        tuple(moved(move, source) for move in stage for source in copies[move.source])
        for stage in structure.stages
    )
    states, aware = listed(structure.states), listed(structure.aware)
    split = Structure(structure.clock, states, aware, structure.infected, stages)
    origin = {copy: state for state in structure.states for copy in copies[state]}
    return History(split if both else structure, origin, ever)
