"""The elimination of `markov`, compiled for the many small dense chains of the edges.

It takes Crout's order, in which each flow is one sum of products and is written once.
"""

from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ....common.jit import kernel

#: Edges eliminated side by side. A line of `room` holds one number for each of them.
LANES = 8
#: The lines of `room` that come before the flows.
ZERO, ONE, RESTART, TOTAL, FLOWS = range(5)

Array = np.ndarray
# Nothing is allocated here, so views need no reference counts.
_lean = partial(kernel, _nrt=False, forceinline=True)
# Callers leave out the first argument, which mypy cannot know.
_intrinsic: Any = intrinsic


@_intrinsic
def _add_products(
    _: Any, room: Any, line: Any, base: Any, terms: Any, first: Any, second: Any
) -> Any:
    """room[line] = room[base] + a sum of `terms` products, in all lanes at once.

    Each factor is (array, flat index of the first term, flat stride). numba would keep neither
    the sum in a register nor so short a loop in vectors.
    """
    is_complex = isinstance(room.dtype, types.Complex)
    width = LANES * (1 + is_complex)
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
            address(room, arguments[0], builder.mul(n, n.type(LANES))) for n in arguments[1:3]
        )
        total = cgutils.alloca_once_value(builder, builder.load(start, align=8))
        with cgutils.for_range(builder, arguments[3]) as loop:
            x, y = factor(first, arguments[4], loop.index), factor(second, arguments[5], loop.index)
            if is_complex:
                turned = builder.fmul(shuffled(y, lambda n: n ^ 1), vector([-1.0, 1.0] * LANES))
                product = builder.fadd(
                    builder.fmul(shuffled(x, lambda n: n & ~1), y),
                    builder.fmul(shuffled(x, lambda n: n | 1), turned),
                )
            else:
                product = builder.fmul(x, y)
            builder.store(builder.fadd(builder.load(total), product), total)
        builder.store(builder.load(total), result, align=8)
        return context.get_dummy_value()

    return types.none(room, types.intp, types.intp, types.intp, first, second), generate


@_lean
def _lines(room: Array, first: int, stride: int) -> tuple[Array, int, int]:
    return room, first * LANES, stride * LANES


@_lean
def _reciprocal_sum(room: Array, first: int, terms: int) -> None:
    _add_products(room, TOTAL, ZERO, terms, _lines(room, first, 1), _lines(room, ONE, 0))
    for n in range(LANES):
        room[TOTAL, n] = 1 / room[TOTAL, n]


@_lean
def _write_flows(
    own: Array, other: Array, columns: Array, discrete: bool, start: int, room: Array
) -> None:
    count, _, width, size = own.shape
    line = FLOWS
    for x in range(count):
        for y in range(count):
            for v in range(count):
                first = (own, ((x * count + v) * width + columns[y]) * size + start, 0)
                for z in range(count):
                    second = (other, ((y * count + z) * width + columns[x]) * size + start, 0)
                    base = RESTART if v == z == 0 else ZERO
                    if discrete:
                        _add_products(room, line, base, 1, first, second)
                    else:
                        _add_products(room, line, base, y == z, first, _lines(room, ONE, 0))
                        _add_products(room, line, line, x == v, second, _lines(room, ONE, 0))
                    line += 1


@_lean
def _eliminate(room: Array, pairs: int) -> None:
    """Leave above the diagonal each state's flow into a later one, over that one's outflow."""
    for last in range(pairs - 1, 0, -1):
        row, gone = FLOWS + last * pairs, pairs - 1 - last
        for target in range(last):
            through, onward = (
                _lines(room, row + last + 1, 1),
                _lines(room, row + pairs + target, pairs),
            )
            _add_products(room, row + target, row + target, gone, through, onward)
        _reciprocal_sum(room, row, last)
        onward = _lines(room, row + pairs + last, pairs)
        for line in range(FLOWS + last, row, pairs):
            _add_products(room, line, line, gone, _lines(room, line + 1, 1), onward)
        for line in range(FLOWS + last, row, pairs):
            _add_products(room, line, ZERO, 1, _lines(room, line, 0), _lines(room, TOTAL, 0))


@_lean
def stationary_joints(
    own: Array, other: Array, columns: Array, discrete: bool, room: Array, joints: Array
) -> None:
    """Fill `joints[pair of states, edge]`, for at least `LANES` edges. No index is checked."""
    pairs, size = joints.shape
    # The last row of the flows has been used by then, and takes the weights.
    weights = FLOWS + (pairs - 1) * pairs
    for block in range(0, size, LANES):
        start = min(block, size - LANES)
        _write_flows(own, other, columns, discrete, start, room)
        _eliminate(room, pairs)
        room[weights] = 1
        for state in range(1, pairs):
            arriving = _lines(room, FLOWS + state, pairs)
            _add_products(room, weights + state, ZERO, state, _lines(room, weights, 1), arriving)
        _reciprocal_sum(room, weights, pairs)
        for state in range(pairs):
            for n in range(LANES):
                joints[state, start + n] = room[weights + state, n] * room[TOTAL, n]
