"""A system of equations as a list of operations on arrays, for the evaluator and the generators."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy as sp

from ..declaration.observables import Observable, time
from .operations import ZERO, Operation, States, without
from .quantities import Input

Moves = Mapping[tuple[str, str], sp.Expr]


@dataclass(frozen=True)
class Message:
    """The chance to be in one of the states `by`. At rest these are the unknowns.

    Without `weights` each site sends its own. With them it is one weighted mean over the sites, or
    one for each class of sites that agree in the variables `classes`. None of these variables
    depends on the state or the time.
    """

    by: States
    weights: sp.Expr | None = None
    classes: tuple[sp.Symbol, ...] = ()


@dataclass(frozen=True, eq=False)
class Program:
    """Each variable is an input, a message, a step, or `time`.

    Attributes
    ----------
    steps
        Each stands after those that it reads.
    moves
        For (X, Y), the rate from X to Y, or the chance that a step leads there. It is a polynomial
        in the variables that depend on the state, which are its *fields*.
    observed
        The variable, or the number, of each mean in a declared rate.
    names
        The printed quantity that a variable stands for, or whose complement it is.
    """

    states: States
    discrete: bool
    inputs: Mapping[sp.Symbol, Input]
    messages: Mapping[sp.Symbol, Message]
    steps: Mapping[sp.Symbol, Operation]
    moves: Moves
    observed: Mapping[Observable, sp.Expr]
    names: Mapping[sp.Symbol, sp.Expr]

    @cached_property
    def sources(self) -> dict[sp.Symbol, frozenset[sp.Symbol | str]]:
        """For each variable: the inputs, the messages, `time` and the layers that it rests on."""
        found = {root: frozenset([root]) for root in (*self.inputs, *self.messages, time)}
        for variable, step in self.steps.items():
            found[variable] = frozenset(step.layers).union(*(found[x] for x in step.arguments))
        return found

    @cached_property
    def dynamic(self) -> frozenset[sp.Symbol]:
        """The variables that depend on the state."""
        return self.resting_on(self.messages)

    def resting_on(self, roots: Iterable[sp.Symbol | str]) -> frozenset[sp.Symbol]:
        return _resting_on(self, frozenset(roots))

    def needed_by(self, expressions: Iterable[sp.Expr]) -> list[sp.Symbol]:
        """The steps that they rest on, in order."""
        wanted, found = set(sp.Tuple(*expressions).free_symbols), []
        for variable, step in reversed(list(self.steps.items())):
            if variable in wanted:
                wanted.update(step.arguments)
                found.append(variable)
        return found[::-1]

    def among(self, states: States) -> "Program":
        """The same where every site is in one of these states. Each variable keeps its symbol.

        The moves from and to the other states stay, for the few that would be there.
        """
        return self if states == self.states else _among(self, states)

    @cached_property
    def zeros(self) -> frozenset[sp.Symbol]:
        return frozenset(x for x, step in self.steps.items() if step == ZERO)

    @cached_property
    def own_moves(self) -> Moves:
        """The moves within `states`."""
        return {ends: x for ends, x in self.moves.items() if set(ends) <= set(self.states)}


@lru_cache(maxsize=1024)
def _resting_on(program: Program, roots: frozenset[sp.Symbol | str]) -> frozenset[sp.Symbol]:
    return frozenset(x for x, sources in program.sources.items() if sources & roots)


@lru_cache(maxsize=256)
def _among(program: Program, states: States) -> Program:
    messages, steps = {}, dict[sp.Symbol, Operation]()
    for variable, message in program.messages.items():
        if by := tuple(state for state in message.by if state in states):
            messages[variable] = replace(message, by=by)
        else:
            steps[variable] = ZERO
    zeros = frozenset(steps)
    for variable, step in program.steps.items():
        steps[variable] = step.given(zeros) if zeros.intersection(step.arguments) else step
        if steps[variable] == ZERO:
            zeros |= {variable}
    moves = {ends: without(move, zeros) for ends, move in program.moves.items()}
    moves = {ends: move for ends, move in moves.items() if move != 0}
    return replace(program, states=states, messages=messages, steps=steps, moves=moves)
