"""The approximate master equations in numbers.

The unknown is P(s, m): a node's state s, and the counts m of its neighbours by state and by kind
of edge. The node moves by the declared rates T(s → s' | m). A neighbour in t, of a node in s, moves
as the nodes in t do that have a neighbour in s:

    R(t → u | s) = Σ P(t, m) m_s T(t → u | m) / Σ P(t, m) m_s.

References
----------
After J. P. Gleeson, Phys. Rev. X 3, 021004 (2013), and P. G. Fennell and J. P. Gleeson, SIAM Rev.
61, 92 (2019).
"""

from functools import cached_property

import numpy as np

from ....theory.declaration.structure import Structure
from ...inputs.rates import Values
from ...numerics.arrays import Floats, Mask
from .cells import Cells
from .convolution import BlockConvolution, Factors
from .equations import Equations, ratio
from .firing import GlobalState
from .forms import Form
from .neighbours import Flows, after_step

#: The moves in the cells of the joint classes, and the terms from which the others' are averaged.
Rates = tuple[Floats, list[Factors]]
#: Far below a threshold, the scaled infection would take more neighbours than the trail holds.
_MOST_GAIN = 2


class Master(Equations[Cells, Rates]):
    def __init__(self, structure: Structure, states: tuple[str, ...], form: Form, values: Values):
        cells = Cells(form, len(states))
        super().__init__(structure, states, cells, values)
        self.form, self.keeps_digits = str(form), bool(form.joint.all())
        self._ends = (cells.counts * cells.weights).reshape(-1, len(cells))
        self._convolution = None if form.joint.all() else BlockConvolution(structure, states, cells)

    @cached_property
    def _flows(self) -> Flows:
        return Flows(self.cells)

    def rates(self, global_state: GlobalState) -> Rates:
        joint = slice(self.cells.joint)
        nodes = self.cells.neighbourhoods(self.structure, self.values, self.states, joint)
        factors = self._convolution.factors(self.values, global_state) if self._convolution else []
        return nodes.moves(self.states, global_state), factors

    def moves(self, point: Floats, rates: Rates) -> Floats:
        table, factors = rates
        if self._convolution is None:
            return table
        return np.concatenate([table, self._convolution.moves(factors, point)], axis=2)

    def step(self, point: Floats, rates: Rates) -> Floats:
        flux = point[:, None] * self.moves(point, rates)
        return after_step(self.cells, flux, self._neighbour_moves(point, flux)).sum(axis=0)

    def balance(self, point: Floats, rates: Rates) -> tuple[Floats, Floats]:
        moves = self.moves(point, rates)
        flux = point[:, None] * moves
        around = self._neighbour_moves(point, flux)
        arriving = flux.sum(axis=0) + self._flows.arriving(point, around)
        return arriving, moves.sum(axis=1) + self._flows.leaving(around)

    def _neighbour_moves(self, point: Floats, flux: Floats) -> Floats:
        """R[kind, s, t, u], from the `flux[t, u, cell]` of the nodes' own moves."""
        states = len(point)
        moved = (self._ends @ flux.reshape(states**2, -1).T).reshape(-1, states, states, states)
        edges = (self._ends @ point.T).reshape(-1, states, states, 1)
        if edges.all():
            around = moved / edges
        else:
            # Where no edge joins s and t yet, such a neighbour moves as any node in t does.
            anywhere = ratio(moved.sum(axis=1), edges.sum(axis=1), np.eye(states) * self.discrete)
            around = ratio(moved, edges, anywhere[:, None])
        return around if self.trail is None else self._matched(around, edges, self.trail)

    def _matched(self, around: Floats, edges: Floats, trail: Mask) -> Floats:
        """With as many infections in the trail seen by the neighbours as really happen.

        An edge is counted at both its ends, and the two counts differ once the cells are scaled
        unequally. Each infection would then bring too many or too few new nodes at risk.
        """
        infected = np.isin(self.states, self.structure.carriers)
        caught = around * (~infected[:, None, None] & trail[:, None] & infected)
        gain = np.minimum(ratio(edges, edges.swapaxes(1, 2), 1.0), _MOST_GAIN)
        if not self.discrete:
            return around + caught * (gain - 1)
        chance = caught.sum(axis=3, keepdims=True)
        wanted = np.minimum(gain * chance, 1)
        return caught * ratio(wanted, chance) + (around - caught) * ratio(1 - wanted, 1 - chance)
