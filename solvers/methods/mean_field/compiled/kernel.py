"""One pass over the nodes, which runs a tape on a block of them at a time.

A register holds a value for each node of the block and each lane, and a lane is one set of
parameter values. New messages overwrite the old ones at once (Gauss-Seidel), which halves the
number of passes.
"""

import numpy as np

from .....common.jit import kernel, prefetch
from ....numerics.arrays import Floats, Integers
from ....numerics.tape import ADD, DIVIDE, MULTIPLY, SUBTRACT
from .program import CHANCE, EXPOSURE, LOAD, SEND, SHARE

_U = np.uint64
#: How many edges ahead a message is asked from memory.
_AHEAD = 48


def _one_pass(
    table: Integers,
    registers: Floats,
    lanes: int,
    starts: Integers,
    senders: Integers,
    rates: Floats,
    messages: Floats,
    tallies: Floats,
    shares: Floats,
) -> None:
    """`tallies[0 to 2, message]` gather the largest change, the largest value and the sum."""
    size, lanes_ = _U(messages.shape[1]), _U(lanes)
    for first in range(_U(0), size, _U(registers.shape[1])):
        width = min(_U(registers.shape[1]), size - first)
        for row in range(len(table)):
            code, out, a, b = table[row, 0], table[row, 1], table[row, 2], table[row, 3]
            which, layer = table[row, 4], table[row, 5]
            if code == MULTIPLY:
                for i in range(width):
                    registers[out, i] = registers[a, i] * registers[b, i]
            elif code == ADD:
                for i in range(width):
                    registers[out, i] = registers[a, i] + registers[b, i]
            elif code == SUBTRACT:
                for i in range(width):
                    registers[out, i] = registers[a, i] - registers[b, i]
            elif code == DIVIDE:
                for i in range(width):
                    registers[out, i] = registers[a, i] / registers[b, i]
            elif code == LOAD:
                for i in range(width):
                    registers[out, i] = rates[which, first + i]
            elif code == SEND:
                for i in range(width):
                    change = abs(registers[a, i] - messages[which, first + i])
                    tallies[0, which, i] = max(tallies[0, which, i], change)
                for i in range(width):
                    messages[which, first + i] = registers[a, i]
                for i in range(width):
                    tallies[1, which, i] = max(tallies[1, which, i], registers[a, i])
                for i in range(width):
                    tallies[2, which, i] += registers[a, i]
            elif code == SHARE:
                for i in range(width if len(shares) else _U(0)):
                    shares[which, first + i] = registers[a, i]
            elif code in (CHANCE, EXPOSURE):
                # f + p (1 - f) is the chance of either; with 0 for `overlap` it is the sum.
                overlap, node = 1.0 if code == CHANCE else 0.0, first // lanes_
                last = _U(len(senders) - 1)
                for at in range(_U(0), width, lanes_):
                    low, high = _U(starts[layer, node]), _U(starts[layer, node + _U(1)])
                    node += _U(1)
                    if lanes < 4:
                        for lane in range(lanes_):
                            field, rate = 0.0, registers[a, at + lane]
                            for edge in range(low, high):
                                ahead = senders[min(edge + _U(_AHEAD), last)]
                                prefetch(messages, which, ahead * lanes)
                                p = rate * messages[which, _U(senders[edge]) * lanes_ + lane]
                                field = p + field * (1 - overlap * p)
                            registers[out, at + lane] = field
                        continue
                    for lane in range(lanes_):
                        registers[out, at + lane] = 0.0
                    for edge in range(low, high):
                        sender = _U(senders[edge]) * lanes_
                        for lane in range(lanes_):
                            p = registers[a, at + lane] * messages[which, sender + lane]
                            registers[out, at + lane] = p + registers[out, at + lane] * (
                                1 - overlap * p
                            )


one_pass = kernel(_one_pass)
