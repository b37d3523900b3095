"""On a large network, generated code does all the work on an edge at rest.

It goes from the fields at both ends to their moves, through the edge's stationary state, to the new
messages. The elimination is written out in Crout's order, in which each flow is one sum of
products, and so stays in a register.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...codegen.arithmetic import Arithmetic, Operand
from ...codegen.loops import Workspace, block, function
from ...numerics.arrays import Floats, Numbers
from ...numerics.markov import RESTART
from .edge_chains import Elimination, Evolution, Moves
from .layout import End, Layout
from .pointwise import Pointwise

#: The edges that the code works on at once.
_BLOCK = 32
#: The compiler takes about a second for every 150 products of an elimination.
_MOST_PRODUCTS = 1500
#: A smaller divisor is 0, or about to underflow.
_LEAST = 1e-250


class _Side(NamedTuple):
    """All that the code depends on at one end. `varies` marks the inputs that are by half-edge."""

    moves: Pointwise
    closure: Pointwise
    class_of: tuple[int, ...]
    listening: tuple[int, ...]
    varies: tuple[bool, ...]


class Code(NamedTuple):
    """A kernel's source, the shape of its workspace, and the number of its results."""

    text: str
    shape: tuple[int, int]
    results: int


def code_for(layout: Layout, ends: Sequence[End], inputs: Sequence[list[Numbers]]) -> Code | None:
    """None if it would keep the user waiting too long. `inputs` are those of each end's moves."""
    sides = tuple(
        _Side(
            end.moves,
            end.closure,
            tuple(end.class_of),
            tuple(np.unique(end.states)),
            tuple(np.ndim(value) > 0 for value in end.moves.read(values)),
        )
        for end, values in zip(ends, inputs, strict=True)
    )
    return _code(layout.evolution, layout.moves.tobytes(), sides)


def run(code: Code, ends: Sequence[End], inputs: Sequence[list[Numbers]], size: int) -> Floats:
    """For each end: its messages, and then the chance of each state that has any. By edge."""
    from ....common.jit import aligned_zeros
    from ...codegen.kernels import kernel

    read = [x for end, values in zip(ends, inputs, strict=True) for x in end.moves.read(values)]
    rows, uniform = sp.sift(read, lambda value: getattr(value, "ndim", 0) > 0, binary=True)
    work, found = aligned_zeros(*code.shape, float), np.empty((code.results, size))
    work[len(rows) : len(read)] = np.reshape(uniform, (-1, 1))
    kernel(code.text)(work, tuple(np.require(row, float, ["C", "W"]) for row in rows), found)
    return found


@lru_cache(maxsize=64)
def _code(evolution: Evolution, listed: bytes, sides: tuple[_Side, ...]) -> Code | None:
    """The workspace has a row for each input by edge, then each other input, then each result."""
    states, count = np.frombuffer(listed, np.intp).reshape(-1, 2), len(evolution.states)
    patterns = [np.array([term != 0 for term in side.moves.terms]) for side in sides]
    ends = (
        Moves(pattern.reshape(len(states), -1, 1), states, np.array(side.class_of))
        for pattern, side in zip(patterns, sides, strict=True)
    )
    plan = evolution.table(*ends).elimination
    linked, varies = plan.slots >= 0, [each for side in sides for each in side.varies]
    if np.tril(linked, -1).sum(1) @ np.triu(linked, 1).sum(0) > _MOST_PRODUCTS or not any(varies):
        return None
    work, arithmetic = Workspace(_BLOCK), Arithmetic()
    for number in np.argsort(np.logical_not(varies), kind="stable"):
        work.row(int(number))
    inputs = (arithmetic.read(work.entry(number)) for number in range(len(varies)))
    moves = [side.moves.recorded(arithmetic, [next(inputs) for _ in side.varies]) for side in sides]
    # A difference of two averages may be rounded to below 0.
    moves = [[x and arithmetic.apply("most", x, 0.0) for x in each] for each in moves]
    shares = dict(zip(plan.kept, _stationary(plan, *moves), strict=True))
    joint = np.array([shares.get(pair, 0.0) for pair in range(count**2)]).reshape(count, count)
    results: list[Operand] = []
    for side, seen in zip(sides, (joint, joint.T), strict=True):
        parts = side.closure.recorded(arithmetic, side.closure.read(list(seen.flat)))
        for top, bottom in zip(parts[::2], parts[1::2], strict=True):
            results.append(top / arithmetic.apply("most", bottom, _LEAST))
        results += [sum(seen[state]) for state in side.listening]
    each = "for i in range(size)"
    body = block(
        f"for start in range(0, found.shape[1], {_BLOCK})",
        f"size = min({_BLOCK}, found.shape[1] - start)",
        block(
            "for row in range(len(inputs))",
            "given = inputs[row][start:]",
            block(each, "work[row, i] = given[i]"),
        ),
        work.loop(arithmetic, dict(enumerate(results, len(varies)))),
        block(
            "for row in range(len(found))",
            "result = found[row, start:]",
            block(each, f"result[i] = work[{len(varies)} + row, i]"),
        ),
    )
    text = function("edges_at_rest", "scratch, inputs, found", work.declaration(), body)
    return Code(text, work.shape, len(results))


def _stationary(plan: Elimination, own: list[Operand], other: list[Operand]) -> list[Operand]:
    """As `kernels.eliminate`. The number -1 picks a move that is 1, or a flow that is 0."""
    own, other, flows = [*own, 1.0], [*other, 1.0], list[Operand]([0.0] * (plan.slots.max() + 2))
    for (slot, first, second), weight in zip(plan.entries, plan.weights.tolist(), strict=True):
        flows[slot] += weight * own[first] * other[second]
    chain, size = [[flows[slot] for slot in row] for row in plan.slots], len(plan.kept)

    def eliminated(start: int, end: int) -> Operand:
        later = range(size - 1, max(start, end), -1)
        direct = chain[start][end] + RESTART * (end == 0)
        return sum((chain[start][x] * chain[x][end] for x in later), direct)

    for last in range(size - 1, 0, -1):
        chain[last][:last] = [eliminated(last, target) for target in range(last)]
        stay = 1 / sum(chain[last][:last])
        for source in range(last):
            chain[source][last] = eliminated(source, last) * stay
    weights: list[Operand] = [1.0]
    for state in range(1, size):
        weights.append(sum(weights[source] * chain[source][state] for source in range(state)))
    norm = 1 / sum(weights)
    return [weight * norm for weight in weights]
