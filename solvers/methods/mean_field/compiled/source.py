"""A program's steps and moves as the source of one pass over the nodes.

For each block of nodes the pass loads what it reads, runs over the neighbours, and does all other
arithmetic in one loop. What does not depend on the state is left to the NumPy evaluator, and
arrives as a constant. So the source holds no parameter's value, and a sweep compiles it once.
"""

from collections.abc import Hashable
from functools import lru_cache
from typing import cast

import sympy as sp

from .....theory.declaration.observables import Sender, time
from .....theory.equations.operations import OverNeighbours, Pointwise, States
from .....theory.equations.program import Program
from ....codegen.arithmetic import Arithmetic, Operand
from ....codegen.expressions import NoCodeError, Translator
from ....codegen.loops import Workspace, block, function
from ....numerics.markov import Flows, stationary

#: The entries of a block: all rows of the workspace together then fit in the first cache.
WIDTH = 128


class Source:
    """The `text` of a pass, and what its arguments must hold. Raises NoCodeError.

    With `at_rest` the pass finds each node's stationary shares, and sends their messages at once.
    Without, it gives the shares one step later, or in continuous time their derivative.

    Attributes
    ----------
    constants
        The variables that do not depend on the state. Each has a row of `work`, which the caller
        fills, or which the pass loads from `by_node`.
    means
        The row of each mean over all nodes, which the caller fills too, and its message's number.
    messages, layers, factors
        The states of each message, the layers, and the terms that differ from edge to edge.
    """

    def __init__(self, program: Program, at_rest: bool, by_node: tuple[sp.Expr, ...]):
        if any(x.weights not in (None, 1) or x.classes for x in program.messages.values()):
            raise NoCodeError("no code for links that lead to random nodes")
        self.program, self.by_node, self.work = program, by_node, Workspace(WIDTH)
        self.messages = list(dict.fromkeys(message.by for message in program.messages.values()))
        self.constants: list[sp.Expr] = []
        self.means: dict[int, int] = {}
        self.layers: list[str] = []
        self.factors: list[tuple[str, sp.Expr]] = []
        self._lines: list[str] = []
        self._arithmetic = Arithmetic()
        self._value = Translator(self._arithmetic, self._variable, lambda part: part.is_number)
        if at_rest:
            self._write_rest()
            self.text = self._function("at_rest", "tallies, shares")
        else:
            self._write_motion()
            self.text = self._function("advance", "shares, after")

    def _write_rest(self) -> None:
        states = self.program.states
        flows = {
            (states.index(source), states.index(target)): self._move(move)
            for (source, target), move in self.program.own_moves.items()
            if source != target
        }
        found = stationary(cast(Flows, flows), len(states))
        shares = dict(zip(states, cast(list[Operand], found), strict=True))
        sent = {by: sum(shares[state] for state in by) for by in self.messages}
        self._lines.append("# The stationary shares, by the elimination of Grassmann et al.")
        self._lines += self.work.loop(self._arithmetic, dict([*shares.items(), *sent.items()]))
        for n, by in enumerate(self.messages):
            self._lines.append(f"send({self._row(by)}, messages[{n}], tallies[{n}], first, width)")
        self._lines += block("if len(shares)", self._stores("shares"))

    def _write_motion(self) -> None:
        states = self.program.states
        now = {s: self._loaded((None, s), f"shares[{n}]") for n, s in enumerate(states)}
        after: dict[Hashable, Operand] = dict.fromkeys(states, 0.0)
        for (source, target), move in self.program.own_moves.items():
            flow = now[source] * self._move(move)
            after[target] += flow
            if not self.program.discrete:
                after[source] -= flow
        self._lines.append("# The flows between the states.")
        self._lines += self.work.loop(self._arithmetic, after) + self._stores("after")

    def _function(self, name: str, last_arguments: str) -> str:
        loop = block(
            "for first in range(0, size, step)", "width = min(step, size - first)", self._lines
        )
        return function(
            name,
            f"scratch, lanes, by_node, edges, factors, messages, {last_arguments}",
            self.work.declaration(),
            f"size, step = messages.shape[1], {WIDTH} // lanes * lanes",
            loop,
        )

    def _move(self, move: sp.Expr) -> Operand:
        return self._arithmetic.named(self._value(move), "move")

    def _variable(self, variable: sp.Expr) -> Operand:
        program = self.program
        if variable.is_number:
            return float(variable)
        if time in program.sources[variable]:
            raise NoCodeError("no code for a rate that changes with the time")
        if variable not in program.dynamic:
            return self._constant(variable)
        if variable in program.messages:
            return self._message(variable)
        step = program.steps[variable]
        if isinstance(step, Pointwise):
            return self._pointwise(step.term)
        if isinstance(step, OverNeighbours):
            return self._over_neighbours(variable, step)
        raise NoCodeError("no code for groups, for counts of neighbours, or for a mean of a rate")

    def _constant(self, variable: sp.Expr) -> Operand:
        self.constants.append(variable)
        if variable in self.by_node:
            return self._loaded(variable, f"by_node[{self.by_node.index(variable)}]")
        return self._read(variable)

    def _message(self, variable: sp.Expr) -> Operand:
        message = self.program.messages[variable]
        number = self.messages.index(message.by)
        if message.weights is None:
            return self._loaded(variable, f"messages[{number}]")
        self.means[self.work.row(variable)] = number
        return self._read(variable)

    def _pointwise(self, term: sp.Expr) -> Operand:
        """A node without neighbours ignores a rate such as 1/k, whose product with 0 is NaN."""
        value = self._value(term)
        if term.is_Mul and term.has(*self.by_node):
            for field in (x for x in term.args if x in self.program.dynamic):
                value = self._arithmetic.apply("choice", self._value(field), value, 0.0)
        return value

    def _over_neighbours(self, variable: sp.Expr, step: OverNeighbours) -> Operand:
        by, factor = self._sent(step)
        own = self._value(step.own)
        if step.own.is_number:
            self.constants += [step.own] * (step.own not in self.constants)
        elif step.own not in self.work.rows:
            self._lines += self.work.loop(self._arithmetic, {step.own: own})
        factors = "None"
        if factor != 1:
            factors = f"factors[{_place(self.factors, (step.layer, factor))}]"
        self._lines.append(
            f"over_neighbours({self._row(variable)}, {self._row(step.own)}, "
            f"messages[{self.messages.index(by)}], edges[{_place(self.layers, step.layer)}], "
            f"{factors}, {float(step.any)}, first, width, lanes)"
        )
        return self._read(variable)

    def _sent(self, step: OverNeighbours) -> tuple[States, sp.Expr]:
        """The states of the message that an edge carries, and the edge's constant factor."""
        program, sent = self.program, step.sent
        varying = program.dynamic | program.resting_on([time])
        inner = program.steps.get(sent)
        constant, sent = (inner.term if isinstance(inner, Pointwise) else sent).as_independent(
            *varying, as_Add=False
        )
        factor = step.edge * constant.xreplace({x: Sender(x) for x in constant.free_symbols})
        message = program.messages.get(sent)
        if (
            not message
            or message.weights is not None
            or factor.has(*varying, *map(Sender, varying))
        ):
            raise NoCodeError("no code for an edge whose rate depends on the state or the time")
        return message.by, factor

    def _loaded(self, key: Hashable, array: str) -> Operand:
        self._lines.append(f"load({self._row(key)}, {array}, first, width)")
        return self._read(key)

    def _stores(self, array: str) -> list[str]:
        states = enumerate(self.program.states)
        return [f"store({self._row(state)}, {array}[{n}], first, width)" for n, state in states]

    def _read(self, key: Hashable) -> Operand:
        return self._arithmetic.read(self.work.entry(key))

    def _row(self, key: Hashable) -> str:
        return f"work[{self.work.row(key)}]"


@lru_cache(maxsize=64)
def source_of(program: Program, at_rest: bool, by_node: tuple[sp.Expr, ...] = ()) -> Source:
    return Source(program, at_rest, by_node)


def _place(listed: list, entry: object) -> int:
    """Its number in the list, to which it is added if it is new."""
    if entry not in listed:
        listed.append(entry)
    return listed.index(entry)
