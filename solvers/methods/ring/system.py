"""The n-site cluster approximation: the joint state of n nodes in a row of an endless ring.

The nodes inside the row move by the declared rates. The two at its ends also feel a node outside,
which is taken to depend on the nearest n - 1 alone:

    P(x_0, ..., x_n) = P(x_0, ..., x_{n-1}) P(x_1, ..., x_n) / P(x_1, ..., x_{n-1}).

References
----------
After D. ben-Avraham and J. Köhler, Phys. Rev. A 45, 8358 (1992).
"""

from functools import reduce

import numpy as np

from ....theory.declaration.observables import Neighbours
from ....theory.declaration.structure import Structure
from ...inputs.rates import Values
from ...numerics.arrays import Floats, Integers, Mask
from ..master.classes import DegreeClasses
from ..master.equations import Equations, Layout, ratio
from ..master.firing import GlobalState, Neighbourhoods


class Rows(Layout):
    """One block. The node is the first of the row, and a cell holds the states of the others."""

    def __init__(self, classes: DegreeClasses, states: int, length: int):
        super().__init__(classes, [states ** (length - 1)], np.zeros(1, int), np.ones(1, int))
        #: [place, entry of a flattened point]: the state there.
        self.digits: Integers = np.indices((states,) * length).reshape(length, -1)

    def beside(self, states: Mask) -> Mask:
        return np.asarray(states[self.digits[1:, : len(self)]].any(axis=0))

    def independent(self, shares: Floats) -> Floats:
        return reduce(np.multiply.outer, [shares[:, 0]] * len(self.digits)).reshape(-1, len(self))


class Ring(Equations[Rows, Floats]):
    """Its rates are [left neighbour, source, right neighbour, target]."""

    def __init__(
        self,
        structure: Structure,
        states: tuple[str, ...],
        classes: DegreeClasses,
        length: int,
        values: Values,
    ):
        super().__init__(structure, states, Rows(classes, len(states), length), values)
        self.length, self.form = length, f"{length} nodes in a row"

    def rates(self, global_state: GlobalState) -> Floats:
        classes, size = self.cells.classes, len(self.states)

        def degree(layer: str) -> Integers:
            return classes.degrees @ classes.on(layer)

        def count(n: Neighbours) -> Floats:
            counted = np.isin(self.states, n.by) * degree(n.layer) / 2
            return np.add.outer(counted, counted).ravel()

        nodes = Neighbourhoods(
            self.structure, self.values, classes.site.repeat(size**2), count, degree
        )
        return nodes.moves(self.states, global_state).reshape((size,) * 4).transpose(2, 0, 3, 1)

    def moves(self, point: Floats, rates: Floats) -> Floats:
        size = len(point)
        before = _outside(point).repeat(size, axis=1).reshape(size, size, size, -1)
        moves = rates.transpose(1, 2, 3, 0) @ before.transpose(1, 2, 0, 3)
        return moves.swapaxes(1, 2).reshape(size, size, -1)

    def step(self, point: Floats, rates: Floats) -> Floats:
        size = len(point)
        row = point[:, :, None] * _outside(point.reshape(-1, size).T).T
        row = _outside(point)[:, :, None] * row.reshape(point.shape[1], -1)
        # Each turn moves one node, forgets its left neighbour, and puts its new state last.
        by_left = rates.transpose(1, 2, 0, 3)
        for _ in range(self.length):
            row = row.reshape(size, size, size, -1).transpose(1, 2, 3, 0) @ by_left
        return row.reshape(size**2, *point.shape).sum(axis=0)

    def balance(self, point: Floats, rates: Floats) -> tuple[Floats, Floats]:
        size = len(point)
        first = self.moves(point, rates)
        arriving, leaving = (point[:, None] * first).sum(axis=0), first.sum(axis=1)
        # The last node moves as the first does in the mirrored row.
        mirrored = self._mirrored(point)
        last = self.moves(mirrored, rates.swapaxes(0, 2))
        arriving += self._mirrored((mirrored[:, None] * last).sum(axis=0))
        leaving += self._mirrored(last.sum(axis=1))
        # Any other move is one matrix on three nodes in a row.
        same = np.eye(size)
        inner = np.einsum("lsrt,la,rb->atblsr", rates, same, same).reshape(size**3, -1)
        for place in range(self.length - 2):
            shape = (size**place, size**3, -1)
            arriving += (inner @ point.reshape(shape)).reshape(point.shape)
            leaving = (leaving.reshape(shape) + inner.sum(axis=0)[:, None]).reshape(point.shape)
        return arriving, leaving

    def _mirrored(self, point: Floats) -> Floats:
        return point.reshape((len(point),) * self.length).T.reshape(point.shape)


def _outside(rows: Floats) -> Floats:
    """The chance of each state of the node at one end, given the other nodes of the row."""
    return ratio(rows, rows.sum(axis=0), rows.sum(axis=1, keepdims=True))
