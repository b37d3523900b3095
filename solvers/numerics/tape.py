"""Arithmetic recorded as a table, which one compiled kernel can run for any model.

Ordinary Python code is called with `Traced` values in place of numbers. Each operation that it
does becomes a row: the operation, the registers of its result and operands, and two plain numbers.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .arrays import Integers

ADD, SUBTRACT, MULTIPLY, DIVIDE = range(4)
#: The first code that is free for the operations of a kernel's own.
OWN = 4

Operand: TypeAlias = "Traced | float"


class Tape:
    """`inputs` gives the register of each constant, and of each value that the caller fills in."""

    def __init__(self) -> None:
        self.inputs: dict[Hashable, int] = {}
        self._rows: dict[tuple[int, ...], int] = {}

    def input(self, key: Hashable) -> "Traced":
        """The key of a constant is its value, as a float."""
        return Traced(self, -1 - self.inputs.setdefault(key, len(self.inputs)))

    def record(self, operation: int, first: Operand, second: Operand = 0, *plain: int) -> "Traced":
        """`plain` are two numbers that are no registers. A repeated operation is recorded once."""
        one, two = (x if isinstance(x, Traced) else self.input(float(x)) for x in (first, second))
        row = (operation, one.number, two.number, *(plain or (0, 0)))
        return Traced(self, self._rows.setdefault(row, len(self._rows)))

    def table(self) -> tuple[Integers, int]:
        """The rows, and how many registers they need: few, so that they stay in the cache."""
        last_use = {x: n for n, row in enumerate(self._rows) for x in row[1:3]}
        place = {-1 - number: number for number in self.inputs.values()}
        rows, free, count = [], list[int](), len(place)
        for n, (operation, first, second, *plain) in enumerate(self._rows):
            # A result never overwrites its own operand, which would keep the loop from vectorising.
            place[n], count = (free.pop(), count) if free else (count, count + 1)
            rows.append((operation, place[n], place[first], place[second], *plain))
            free += [place[x] for x in {first, second, n} if x >= 0 and last_use.get(x, n) == n]
        return np.array(rows, np.uint32), count


@dataclass(frozen=True, eq=False)
class Traced:
    """The result of a row of a tape, or with a negative `number` one of its inputs."""

    tape: Tape
    number: int

    def __add__(self, other: Operand) -> "Traced":
        return self if other == 0 else self.tape.record(ADD, self, other)

    def __mul__(self, other: Operand) -> "Traced":
        return self if other == 1 else self.tape.record(MULTIPLY, self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Operand) -> "Traced":
        return self.tape.record(SUBTRACT, self, other)

    def __rsub__(self, other: Operand) -> "Traced":
        return self.tape.record(SUBTRACT, other, self)

    def __neg__(self) -> "Traced":
        return 0 - self

    def __truediv__(self, other: Operand) -> "Traced":
        return self.tape.record(DIVIDE, self, other)

    def __rtruediv__(self, other: Operand) -> "Traced":
        return self.tape.record(DIVIDE, other, self)

    def __pow__(self, power: int) -> "Traced":
        return self if power == 1 else self * self ** (power - 1)
