"""The elimination of `markov`, compiled for the many small chains of a large network's edges.

All edges of a kind have the same pattern of flows. So the elimination is planned once, as a
*program* that skips every flow that is 0, and one fixed kernel runs it on many edges side by side.
It takes Crout's order, in which each flow is one sum of products.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from scipy.sparse.csgraph import breadth_first_order

from ....common.jit import aligned_zeros, kernel
from ...numerics import markov
from ...numerics.arrays import Array, Integers

#: Edges that are solved side by side. A *line* of the workspace holds one number for each of them.
BLOCK = 16
#: The lines that come first. The moves of the two ends follow, and then what is computed.
ZERO, ONE, RESTART, MOVES = range(4)
#: Lets a product and a sum be one instruction.
_FUSED = ["contract"]


class Program(NamedTuple):
    """A step (line, end, invert) sums the products of the lines in `terms`, up to the term `end`.

    `weights` has the line of each pair of states, and `norm` that of one over their sum.
    """

    steps: Integers
    terms: Integers
    weights: Integers
    norm: int


def stationary_joints(ends: Sequence[tuple[Array, Integers, Integers]], discrete: bool) -> Array:
    """Each edge's stationary state by [pair of states, edge], from the `Moves` of its ends."""
    count, size, dtype = len(ends[0][2]), ends[0][0].shape[-1], ends[0][0].dtype
    width, first, values = max(size, BLOCK), MOVES, []
    lines = np.zeros((2, count, count, count), np.int32)
    for line, (moves, states, class_of) in zip(lines, ends, strict=True):
        padded = moves if size == width else moves[..., np.arange(width) % size]
        values.append(np.ascontiguousarray(padded, dtype).reshape(-1, width))
        rows = np.arange(len(states))[:, None] * moves.shape[1] + class_of
        line[states[:, 0], :, states[:, 1]] = (first + rows) * _not_zero(values[-1])[rows]
        first += len(values[-1])
    program = _planned(lines.tobytes(), count, first, discrete)
    joints, work = np.empty((count**2, width), dtype), aligned_zeros(program.norm + 1, BLOCK, dtype)
    work[ONE], work[RESTART] = 1, markov.RESTART
    _run(*values, *program, work, joints)
    return joints[:, :size]


def _not_zero(rows: Array) -> Array:
    found = rows[:, 0] != 0
    found[~found] = rows[~found].any(axis=1)
    return found


@lru_cache(maxsize=64)
def _planned(pattern: bytes, count: int, free: int, discrete: bool) -> Program:
    """`pattern[end, from, the other end's state, to]` has the line of each move, or `ZERO`."""
    factors = _flows(np.frombuffer(pattern, np.int32).reshape(2, *[count] * 3), discrete)
    kept = np.sort(breadth_first_order(factors.all(axis=-1).any(axis=-1), 0)[0])
    factors, size = factors[np.ix_(kept, kept)], len(kept)
    steps: list[Integers] = []
    terms: list[Integers] = []

    def emit(products: Integers, into: Integers | None = None, invert: bool = False) -> Integers:
        """A line for each sum `products[sum, term, factor]`, or `ZERO` if it has no term."""
        nonlocal free
        lengths = (real := products.all(axis=-1)).sum(axis=-1)
        some = lengths > 0
        if into is None:
            into, free = (free + np.cumsum(some) - 1) * some, free + int(some.sum())
        steps.append(np.column_stack([into, lengths, np.full(len(into), invert)])[some])
        terms.append(products[real])
        return into

    flow = np.zeros((size, size), np.int32)
    for last in range(size - 1, 0, -1):
        later, before = slice(last + 1, size), slice(0, last)
        leaving = _pairs(flow[last, later], flow[later, before].T)
        flow[last, before] = emit(np.concatenate([factors[last, before], leaving], axis=1))
        stay = emit(_pairs(flow[None, last, before], ONE), invert=True)
        arriving = _pairs(flow[before, later], flow[later, last])
        flow[before, last] = emit(np.concatenate([factors[before, last], arriving], axis=1))
        emit(_pairs(flow[before, last, None], stay), flow[before, last])
    weights = np.zeros(count**2, np.int32)
    weights[0] = ONE
    for state in range(1, size):
        (weights[kept[state]],) = emit(_pairs(weights[None, kept[:state]], flow[:state, state]))
    (norm,) = emit(_pairs(weights[None], ONE), invert=True)
    listed = np.concatenate(steps).astype(np.int64)
    listed[:, 1] = np.cumsum(listed[:, 1])
    return Program(listed, np.concatenate(terms).astype(np.int32), weights, int(norm))


def _flows(lines: Integers, discrete: bool) -> Integers:
    """The lines whose products add up to each flow, by [from, to, term, factor]."""
    count = lines.shape[1]
    own, other = lines[0][:, :, :, None], lines[1].swapaxes(0, 1)[:, :, None]
    same = ONE * np.eye(count, dtype=np.int32)
    first = np.zeros((count,) * 4, np.int32)
    first[:, :, 0, 0] = RESTART
    parts = [(own, other)] if discrete else [(own, same[:, None]), (other, same[:, None, :, None])]
    products = [_pairs(*part) for part in (*parts, (first, ONE))]
    return np.stack(products, axis=-2).reshape(count**2, count**2, -1, 2)


def _pairs(first: Integers | int, second: Integers | int) -> Integers:
    return np.stack(np.broadcast_arrays(first, second), axis=-1)


def _sum_products(_: Any, work: Any, line: Any, terms: Any, first: Any, end: Any) -> Any:
    """work[line] = the sum of work[a] * work[b] for (a, b) in terms[first:end].

    numba would keep neither the sum in a register nor so short a loop in vectors.
    """
    is_complex = isinstance(work.dtype, types.Complex)
    width = BLOCK * (1 + is_complex)
    vector, places = ir.VectorType(ir.DoubleType(), width), ir.VectorType(ir.IntType(32), width)

    def generate(context: Any, builder: ir.IRBuilder, _: object, given: list[ir.Value]) -> ir.Value:
        lines = context.make_array(work)(context, builder, given[0]).data
        lines = builder.bitcast(lines, vector.as_pointer())
        listed = context.make_array(terms)(context, builder, given[2]).data

        def factor(term: ir.Value, side: int) -> ir.Value:
            place = builder.add(builder.add(term, term), term.type(side))
            return builder.load(
                builder.gep(lines, [builder.load(builder.gep(listed, [place]))]), align=8
            )

        def shuffled(value: ir.Value, order: Array) -> ir.Value:
            return builder.shuffle_vector(value, value, places(order.tolist()))

        total, n = cgutils.alloca_once_value(builder, vector(None)), np.arange(width)
        with cgutils.for_range(builder, given[4], given[3]) as loop:
            x, y = factor(loop.index, 0), factor(loop.index, 1)
            if is_complex:
                turned = builder.fmul(shuffled(y, n ^ 1), vector([-1.0, 1.0] * BLOCK))
                real = builder.fmul(shuffled(x, n & ~1), y)
                product = builder.fadd(real, builder.fmul(shuffled(x, n | 1), turned))
            else:
                product = builder.fmul(x, y, flags=_FUSED)
            builder.store(builder.fadd(builder.load(total), product, flags=_FUSED), total)
        builder.store(builder.load(total), builder.gep(lines, [given[1]]), align=8)
        return context.get_dummy_value()

    return types.none(work, types.intp, terms, types.intp, types.intp), generate


# Callers leave out the first argument, which mypy cannot know.
_sum: Any = intrinsic(_sum_products)


# Nothing is allocated here, so views need no reference counts.
@partial(kernel, _nrt=False)
def _run(
    own: Array,
    other: Array,
    steps: Integers,
    terms: Integers,
    weights: Integers,
    norm: int,
    work: Array,
    joints: Array,
) -> None:
    """Fill `joints[pair of states, edge]`, for at least `BLOCK` edges. No index is checked."""
    size = joints.shape[1]
    for block in range(0, size, BLOCK):
        edges = slice(min(block, size - BLOCK), size)
        for row in range(len(own) + len(other)):
            moves = own[row, edges] if row < len(own) else other[row - len(own), edges]
            line = work[MOVES + row]
            for n in range(BLOCK):
                line[n] = moves[n]
        first = 0
        for step in range(len(steps)):
            _sum(work, steps[step, 0], terms, first, steps[step, 1])
            first = steps[step, 1]
            if steps[step, 2]:
                line = work[steps[step, 0]]
                for n in range(BLOCK):
                    line[n] = 1 / line[n]
        for pair in range(len(weights)):
            joint, weight, scale = joints[pair, edges], work[weights[pair]], work[norm]
            for n in range(BLOCK):
                joint[n] = weight[n] * scale[n]
