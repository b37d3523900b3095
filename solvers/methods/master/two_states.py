"""The master equations of two states on one layer at rest, by elimination in each class.

With the four rates R at which neighbours move held fixed, each class is a banded Markov chain in
the node's state and its number of neighbours in the second state. Its stationary law gives new
rates R, so the state at rest is a fixed point in four unknowns. The elimination never subtracts, so
it also takes complex steps and mpmath numbers.

References
----------
After W. K. Grassmann, M. I. Taksar and D. P. Heyman, Oper. Res. 33, 1107 (1985).
"""

import numpy as np

from ....theory.declaration.structure import Structure
from ...inputs.rates import Values
from ...numerics.arithmetic import is_precise, ratio
from ...numerics.arrays import Array, Floats, Number
from ...numerics.fixed_point import Blocks, fixed_point
from ...numerics.markov import stationary
from .firing import GlobalState
from .forms import Form
from .system import Master

#: A rate R so small that the equations are linear in it, to all the digits of a float.
_RARE = 1e-30
#: The state of a node, and that of a neighbour who moves.
_PAIRS = [(own, other) for own in (0, 1) for other in (0, 1)]


class TwoStateMaster(Master):
    """The form must be joint, and time continuous."""

    def __init__(self, structure: Structure, states: tuple[str, ...], form: Form, values: Values):
        super().__init__(structure, states, form, values)
        cells, (self._moves, _) = self.cells, self.rates(GlobalState({}))
        counts = cells.counts.sum(axis=0).astype(int)
        length = counts.max() + 1
        # All chains have the length of the longest. Beyond its degree each repeats its last cell.
        cell_at = np.tile(np.flatnonzero(counts[0] == 0), (length, 1))
        cell_at[counts[1], cells.block] = np.arange(len(cells))
        self._places = np.ravel_multi_index((counts[1], cells.block), cell_at.shape)
        #: [state, neighbours in the second state, block]: the counts, and the node's own rates.
        self._counts = counts.astype(np.int32).take(cell_at, axis=1)
        self._own = [self._moves[state, 1 - state][cell_at] for state in (0, 1)]
        #: The rates R are solved for as shares of these.
        self._units = [self._own[other].max() for _, other in _PAIRS]
        self._ones = [np.array([form.classes.weights.sum() ** 0]) for _ in _PAIRS]

    def at_rest(self) -> Array:
        return self.occupancy(self.resting_point())

    def resting_point(self) -> Array:
        spontaneous = np.any(self._own[0][0] > 0)
        if not spontaneous and self.growth()[0] <= 1:
            return self._stationary([0 * one for one in self._ones])
        return self._stationary(fixed_point(self._update, self._ones))

    def growth(self) -> tuple[Number, Floats]:
        """The slope of the first rate R in itself at 0, and the sites that it activates."""
        rare = self._ones[0] * (_RARE**8 if is_precise(self._ones[0]) else _RARE)
        others = fixed_point(lambda x: self._update([rare, *x])[1:], self._ones[1:])
        point = self._stationary([rare, *others])
        return self._closure(point)[0][0] / rare[0], self.occupancy(point)[1] / rare[0]

    def _update(self, closure: Blocks) -> Blocks:
        return self._closure(self._stationary(closure))

    def _closure(self, point: Array) -> Blocks:
        rates = self._neighbour_moves(point, point[:, None] * self._moves).sum(axis=0)
        return [
            np.array([ratio(rates[own, other, 1 - other], unit)])
            for (own, other), unit in zip(_PAIRS, self._units, strict=True)
        ]

    def _stationary(self, closure: Blocks) -> Array:
        """The chain's state 2 m + s is a node in s with m neighbours in the second state."""
        flows, length = {}, len(self._own[0])
        for (own, other), share, unit in zip(_PAIRS, closure, self._units, strict=True):
            rates, change = self._counts[other] * (share[0] * unit), -1 if other else 1
            for m in range(other, length - 1 + other):
                flows[2 * m + own, 2 * (m + change) + own] = rates[m]
        for m in range(length):
            flows[2 * m, 2 * m + 1], flows[2 * m + 1, 2 * m] = self._own[0][m], self._own[1][m]
        shares = stationary(flows, 2 * length)
        return np.array([np.array(shares[state::2]).take(self._places) for state in (0, 1)])
