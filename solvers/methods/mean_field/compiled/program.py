"""A mean field's map from messages to messages, or its equations of motion, recorded on a tape."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add
from typing import cast

from .....theory.algebra.chain import chain
from .....theory.declaration.structure import Structure
from .....theory.declaration.transitions import Cause
from ....numerics.arrays import Integers
from ....numerics.tape import OWN, Operand, Tape
from .response import FieldOf, evaluate, stationary_shares

LOAD, CHANCE, EXPOSURE, SEND, SHARE = range(OWN, OWN + 5)
States = tuple[str, ...]


@dataclass(frozen=True)
class Program:
    """`inputs` has a register for each constant, each cause's rate and each message's mean."""

    table: Integers
    registers: int
    inputs: dict[Hashable, int]
    #: The states of each message, and the layers, in the order in which the table numbers them.
    messages: list[States]
    layers: list[str]
    by_node: tuple[Cause, ...]
    states: int


@lru_cache(maxsize=64)
def program(
    structure: Structure, healthy: bool, by_node: tuple[Cause, ...], in_time: bool = False
) -> Program:
    """For constant rates, of which those of the causes `by_node` differ between nodes.

    It gives the shares at rest, and sends their messages. With `in_time` it loads the shares, which
    follow the rates by node, and gives what `advance` does.
    """
    states = structure.disease_free if healthy else structure.resting
    tape, layers = Tape(), list[str]()
    acting = {c: tuple(state for state in states if state in c.by) for c in structure.causes}
    messages = [by for by in dict.fromkeys(acting.values()) if by]

    def field(cause: Cause) -> Operand:
        if cause.by and not acting[cause]:
            return 0
        varies = cause in by_node
        rate = tape.record(LOAD, 0, 0, by_node.index(cause), 0) if varies else tape.input(cause)
        if cause.layer is None:
            return rate * tape.input(acting[cause]) if cause.by else rate
        layers.extend([cause.layer] * (cause.layer not in layers))
        place = messages.index(acting[cause]), layers.index(cause.layer)
        if structure.clock == "discrete":
            return tape.record(CHANCE, rate, 0, *place)
        return rate * tape.record(EXPOSURE, 1, 0, *place)

    node, field_of = chain(structure), cast(FieldOf, field)
    moves = node.disease_free if healthy else node.moves
    if in_time:
        now = {s: tape.record(LOAD, 0, 0, n, 0) for n, s in enumerate(states, len(by_node))}
        shares: dict[str, Operand] = dict.fromkeys(states, 0)
        for (source, target), move in evaluate(node, moves, field_of).items():
            shares[target] += (flow := now[source] * cast(Operand, move))
            if structure.clock == "continuous":
                shares[source] -= flow
    else:
        found = cast(list[Operand], stationary_shares(node, states, moves, field_of))
        shares = dict(zip(states, found, strict=True))
    for number, share in enumerate(shares.values()):
        tape.record(SHARE, share, 0, number, 0)
    for number, by in enumerate([] if in_time else messages):
        tape.record(SEND, reduce(add, (shares[state] for state in by)), 0, number, 0)
    return Program(*tape.table(), tape.inputs, messages, layers, by_node, len(states))
