"""The pair closure's printed equations, as a `System` with quantities by edge."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import sympy as sp

from ...algebra.symbols import equation
from ...equations.system import System
from .evolution import flows_of
from .lowering import lowered
from .quantities import Conditional, Move, NamedState


@dataclass(frozen=True, eq=False)
class EdgeSystem(System):
    """Its last definitions are the `moves`, and its one equation of motion is that of an edge.

    A quantity has states and nodes as its indices. A `Sum` or a `Product` up to N runs over the
    neighbours, and one up to the number of states over the states. An `Expectation` is the mean
    over the states of all neighbours but j.
    """

    @property
    def states(self) -> tuple[str, ...]:
        return self.request.structure.resting

    @cached_property
    def conditional(self) -> sp.Eq:
        (found,) = (x for x in self.definitions if self.meaning(x.lhs) == Conditional())
        return found

    @cached_property
    def moves(self) -> dict[tuple[str, str], sp.Eq]:
        """By the state that is left and the one that is entered."""
        listed = (each for each in self.definitions if self.meaning(each.lhs) == Move())
        return {(self._state(x.lhs.args[0]), self._state(x.lhs.args[1])): x for x in listed}

    def completed(self, given: frozenset[sp.Basic]) -> Self:
        """If a move of a step was edited, the chance to stay takes what the others leave."""
        changed = {}
        for state in self.states if self.discrete else ():
            leaving = {end: each.lhs for (start, end), each in self.moves.items() if start == state}
            free = [end for end, side in leaving.items() if side not in given]
            if 0 < len(free) < len(leaving):
                rest = leaving.pop(state if state in free else free[0])
                changed[rest] = equation(rest, 1 - sp.Add(*leaving.values()))
        system = replace(self, definitions=tuple(changed.get(x.lhs, x) for x in self.definitions))
        # What the solver cannot run is refused at once.
        flows_of(system)
        lowered(system, (self.request.structure.layers,), self.states)
        return system

    def _state(self, symbol: sp.Expr) -> str:
        meaning = self.meaning(symbol)
        assert isinstance(meaning, NamedState)
        return meaning.name
