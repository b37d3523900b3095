"""The elimination of `markov`, compiled for the many small dense chains of the edges.

It takes Crout's order, in which each flow is one sum of products and is written once.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ....common.jit import aligned_zeros, kernel
from ...numerics import markov
from ...numerics.arrays import Array

#: Edges eliminated side by side. A line of `work` holds one number for each of them.
BLOCK = 8
#: The lines of `work` that come before the flows.
ZERO, ONE, RESTART, TOTAL, FLOWS = range(5)

# Nothing is allocated here, so views need no reference counts.
_lean = partial(kernel, _nrt=False, forceinline=True)
# Callers leave out the first argument, which mypy cannot know.
_intrinsic: Any = intrinsic


@_intrinsic
def _add_products(
    _: Any, work: Any, line: Any, base: Any, terms: Any, first: Any, second: Any
) -> Any:
    """work[line] = work[base] + a sum of `terms` products, in all lanes at once.

    Each factor is (array, flat index of the first term, flat stride). numba would keep neither
    the sum in a register nor so short a loop in vectors.
    """
    is_complex = isinstance(work.dtype, types.Complex)
    width = BLOCK * (1 + is_complex)
    vector, places = ir.VectorType(ir.DoubleType(), width), ir.VectorType(ir.IntType(32), width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def address(kind: Any, array: Any, index: Any) -> Any:
            data = context.make_array(kind)(context, builder, array).data
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        def factor(kind: Any, value: Any, term: Any) -> Any:
            array, start, stride = cgutils.unpack_tuple(builder, value)
            index = builder.add(start, builder.mul(term, stride))
            return builder.load(address(kind[0], array, index), align=8)

        def shuffled(value: Any, place: Any) -> Any:
            return builder.shuffle_vector(value, value, places([place(n) for n in range(width)]))

        result, start = (
            address(work, arguments[0], builder.mul(n, n.type(BLOCK))) for n in arguments[1:3]
        )
        total = cgutils.alloca_once_value(builder, builder.load(start, align=8))
        with cgutils.for_range(builder, arguments[3]) as loop:
            x, y = factor(first, arguments[4], loop.index), factor(second, arguments[5], loop.index)
            if is_complex:
                turned = builder.fmul(shuffled(y, lambda n: n ^ 1), vector([-1.0, 1.0] * BLOCK))
                product = builder.fadd(
                    builder.fmul(shuffled(x, lambda n: n & ~1), y),
                    builder.fmul(shuffled(x, lambda n: n | 1), turned),
                )
            else:
                product = builder.fmul(x, y)
            builder.store(builder.fadd(builder.load(total), product), total)
        builder.store(builder.load(total), result, align=8)
        return context.get_dummy_value()

    return types.none(work, types.intp, types.intp, types.intp, first, second), generate


@_lean
def _lines(work: Array, first: int, stride: int) -> tuple[Array, int, int]:
    return work, first * BLOCK, stride * BLOCK


@_lean
def _reciprocal_sum(work: Array, first: int, terms: int) -> None:
    _add_products(work, TOTAL, ZERO, terms, _lines(work, first, 1), _lines(work, ONE, 0))
    for n in range(BLOCK):
        work[TOTAL, n] = 1 / work[TOTAL, n]


@_lean
def _write_flows(
    own: Array, other: Array, places: Array, discrete: bool, start: int, work: Array
) -> None:
    """`places[end, from, to, the other end's state]` is where a move's values begin, or -1."""
    count, line, one = places.shape[1], FLOWS, _lines(work, ONE, 0)
    for x in range(count):
        for y in range(count):
            for v in range(count):
                mine = places[0, x, v, y]
                first = (own, mine + start, 0)
                for z in range(count):
                    theirs = places[1, y, z, x]
                    second = (other, theirs + start, 0)
                    base = RESTART if v == z == 0 else ZERO
                    if discrete:
                        _add_products(work, line, base, min(mine, theirs) >= 0, first, second)
                    else:
                        _add_products(work, line, base, y == z and mine >= 0, first, one)
                        _add_products(work, line, line, x == v and theirs >= 0, second, one)
                    line += 1


@_lean
def _eliminate(work: Array, pairs: int) -> None:
    """Leave above the diagonal each state's flow into a later one, over that one's outflow."""
    for last in range(pairs - 1, 0, -1):
        row, gone = FLOWS + last * pairs, pairs - 1 - last
        for target in range(last):
            through, onward = (
                _lines(work, row + last + 1, 1),
                _lines(work, row + pairs + target, pairs),
            )
            _add_products(work, row + target, row + target, gone, through, onward)
        _reciprocal_sum(work, row, last)
        onward = _lines(work, row + pairs + last, pairs)
        for line in range(FLOWS + last, row, pairs):
            _add_products(work, line, line, gone, _lines(work, line + 1, 1), onward)
        for line in range(FLOWS + last, row, pairs):
            _add_products(work, line, ZERO, 1, _lines(work, line, 0), _lines(work, TOTAL, 0))


@_lean
def _solve(
    own: Array, other: Array, places: Array, discrete: bool, work: Array, joints: Array
) -> None:
    """Fill `joints[pair of states, edge]`, for at least `BLOCK` edges. No index is checked."""
    pairs, size = joints.shape
    # The last row of the flows has been used by then, and takes the weights.
    weights = FLOWS + (pairs - 1) * pairs
    for block in range(0, size, BLOCK):
        start = min(block, size - BLOCK)
        _write_flows(own, other, places, discrete, start, work)
        _eliminate(work, pairs)
        work[weights] = 1
        for state in range(1, pairs):
            arriving = _lines(work, FLOWS + state, pairs)
            _add_products(work, weights + state, ZERO, state, _lines(work, weights, 1), arriving)
        _reciprocal_sum(work, weights, pairs)
        for state in range(pairs):
            for n in range(BLOCK):
                joints[state, start + n] = work[weights + state, n] * work[TOTAL, n]


def stationary_joints(ends: Sequence[tuple[Array, Array, Array]], discrete: bool) -> Array:
    """Each edge's stationary state by [pair of states, edge], from the `Moves` of its ends."""
    count, size, dtype = len(ends[0][2]), ends[0][0].shape[-1], ends[0][0].dtype
    width, values = max(size, BLOCK), []
    places = np.full((2, count, count, count), -1, np.intp)
    for place, (moves, states, class_of) in zip(places, ends, strict=True):
        padded = moves if size == width else moves[..., np.arange(width) % size]
        values.append(np.ascontiguousarray(padded, dtype))
        rows = np.arange(len(states))[:, None] * moves.shape[1] + class_of
        place[tuple(states.T)] = rows * width
    joints = np.empty((count**2, width), dtype)
    work = aligned_zeros(FLOWS + count**4, BLOCK, dtype)
    work[ONE], work[RESTART] = 1, markov.RESTART
    _solve(*values, places, discrete, work, joints)
    return joints[:, :size]
