"""What a generated kernel does with a block of nodes, apart from its arithmetic.

A *lane* is one set of parameter values. The last axis of an array has the lanes of one node after
another. A block is `width` such entries from `first` on, and fills the start of a row of `work`.
Indices are unsigned, which spares numba's test for a negative one.
"""

from collections.abc import Callable

import numpy as np

from .....common import jit
from .....common.jit import prefetch
from .....common.numba_internals import NO_REFERENCE_COUNTS
from ....numerics.arrays import Floats, Integers

_U = np.uint64
#: How many edges ahead a message is asked from memory.
_AHEAD = 48
#: From so many lanes on, an edge's lanes are worth a loop of vector instructions.
_MANY_LANES = 4


def _kernel(function: Callable) -> Callable:
    return jit.kernel(function, no_cfunc_wrapper=True, **NO_REFERENCE_COUNTS)


@_kernel
def load(row: Floats, array: Floats, first: int, width: int) -> None:
    for i in range(_U(width)):
        row[i] = array[_U(first) + i]


@_kernel
def store(row: Floats, array: Floats, first: int, width: int) -> None:
    for i in range(_U(width)):
        array[_U(first) + i] = row[i]


@_kernel
def send(row: Floats, message: Floats, tallies: Floats, first: int, width: int) -> None:
    """Store a message. `tallies` gather its largest change, its largest value and its sum."""
    for i in range(_U(width)):
        tallies[0, i] = max(tallies[0, i], abs(row[i] - message[_U(first) + i]))
    store(row, message, first, width)
    for i in range(_U(width)):
        tallies[1, i] = max(tallies[1, i], row[i])
    for i in range(_U(width)):
        tallies[2, i] += row[i]


@_kernel
def over_neighbours(
    row: Floats,
    own: Floats,
    message: Floats,
    edges: tuple[Integers, Integers],
    factors: Floats | None,
    overlap: float,
    first: int,
    width: int,
    lanes: int,
) -> None:
    """Σ x, or with an `overlap` of 1 the chance 1 - Π (1 - x), for x = own × factor × message.

    x + f (1 - x) is the chance of either, and subtracts no two numbers that are nearly equal.
    """
    starts, senders = edges
    count, node, last = _U(lanes), _U(first // lanes), _U(len(senders) - 1)
    for at in range(_U(0), _U(width), count):
        low, high = _U(starts[node]), _U(starts[node + _U(1)])
        node += _U(1)
        if lanes < _MANY_LANES:
            for lane in range(count):
                field, rate = 0.0, own[at + lane]
                for edge in range(low, high):
                    prefetch(message, 0, senders[min(edge + _U(_AHEAD), last)] * lanes)
                    x = rate * message[_U(senders[edge]) * count + lane]
                    if factors is not None:
                        x *= factors[edge * count + lane]
                    field = x + field * (1 - overlap * x)
                row[at + lane] = field
            continue
        for lane in range(count):
            row[at + lane] = 0.0
        for edge in range(low, high):
            sender = _U(senders[edge]) * count
            for lane in range(count):
                x = own[at + lane] * message[sender + lane]
                if factors is not None:
                    x *= factors[edge * count + lane]
                row[at + lane] = x + row[at + lane] * (1 - overlap * x)
