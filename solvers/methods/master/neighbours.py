"""How the counts change while the neighbours move, each by itself.

`moves[kind, s, t, u]` is the rate, or the chance in a step, at which a neighbour of a node in the
state s goes from t to u.
"""

from functools import cache

import numpy as np

from ...numerics.arrays import Floats, Integers
from .cells import Cells, compositions, with_one_more


def after_step(cells: Cells, point: Floats, moves: Floats) -> Floats:
    """Move all neighbours at once, in place. `point` is [old state, new state, cell].

    The matrix for k neighbours is that for k - 1, convolved with the move of one more.
    """
    states = cells.states
    for lines, move in zip(cells.lines, moves, strict=True):
        matrix = np.ones((states, 1, 1))  # [state of the node, new counts, old counts]
        for k in range(1, max(lines, default=0) + 1):
            rest, last = _one_taken_away(k, states)
            others, matrix = matrix.take(rest, axis=2), np.zeros((states, len(rest), len(rest)))
            for target, rows in enumerate(with_one_more(k, states)):
                matrix[:, rows] += others * move[:, None, last, target]
            if k in lines:
                before = point.take(lines[k], axis=2).reshape(states, -1, len(rest))
                after = before @ matrix.swapaxes(1, 2)
                point[:, :, lines[k].ravel()] = after.reshape(states, states, -1)
    return point


@cache
def _one_taken_away(total: int, states: int) -> tuple[Integers, Integers]:
    """Each vector of counts as a vector of one neighbour fewer, and that neighbour's state."""
    rest, last = np.zeros((2, compositions(total, states).shape[1]), int)
    for state, vectors in enumerate(with_one_more(total, states)):
        rest[vectors], last[vectors] = np.arange(len(vectors)), state
    return rest, last


class Flows:
    """Continuous time, in which one neighbour moves at a time: it is taken out, and put back."""

    def __init__(self, cells: Cells):
        self.cells, self.kinds = cells, []
        for kind, lines in enumerate(cells.lines):
            each = [
                rows[:, with_one_more(k, cells.states)].swapaxes(0, 1) for k, rows in lines.items()
            ]
            # [state, the other neighbours]: the cell in which one more is in that state.
            full = np.hstack([rows.reshape(cells.states, -1) for rows in each])
            back = np.full((cells.states, len(cells)), full.shape[1])
            np.put_along_axis(back, full, np.arange(full.shape[1]), axis=1)
            # Cells without such a neighbour look up one last column, of zeros.
            ways = np.pad(np.take_along_axis(cells.counts[kind], full, axis=1), ((0, 0), (0, 1)))
            self.kinds.append((np.pad(full, ((0, 0), (0, 1))), ways, back))

    def arriving(self, point: Floats, moves: Floats) -> Floats:
        """The flow into each cell."""
        total = np.zeros_like(point)
        for (full, ways, back), move in zip(self.kinds, moves, strict=True):
            flows = move.swapaxes(1, 2) @ (point.take(full, axis=1) * ways)
            for target, columns in enumerate(back):
                total += flows[:, target].take(columns, axis=1)
        return total

    def leaving(self, moves: Floats) -> Floats:
        """The rate at which each cell is left."""
        return np.tensordot(moves.sum(axis=3), self.cells.counts, axes=([0, 2], [0, 1]))
