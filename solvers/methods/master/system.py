"""The master equations in numbers.

The unknown is P(s, m): a node's state s, and the counts m of its neighbours by state and by kind
of edge. The node moves by the declared rates T(s → s' | m). A neighbour in t, of a node in s, moves
as the nodes in t do that have a neighbour in s:

    R(t → u | s) = Σ P(t, m) m_s T(t → u | m) / Σ P(t, m) m_s.
"""

from copy import copy
from functools import cached_property

import numpy as np

from ....theory.declaration.structure import Structure
from ...inputs.rates import Values
from ...numerics.arrays import Floats
from .acceleration import accelerated
from .averages import Averages, Factors
from .cells import Cells
from .firing import Moment, depends_on_moment
from .forms import Form
from .neighbours import Flows, after_step

#: The share of a step that `relaxed` takes. A whole one could swing for ever.
DAMPING = 0.85
#: A state whose chance lies below this in every class has died out.
EXTINCT = 1e-10
#: The change in a step, summed over a block, at which the equations are at rest.
AT_REST = 2e-14


class Master:
    """A point is an array [state, cell]. With `healthy`, only the disease-free states exist."""

    def __init__(self, structure: Structure, form: Form, values: Values, healthy: bool = False):
        self.structure, self.form, self.values = structure, form, values
        self.states = structure.disease_free if healthy else structure.resting
        self.discrete = structure.clock == "discrete"
        self.cells = cells = Cells(form, len(self.states))
        self._ends = (cells.counts * cells.weights).reshape(-1, len(cells))
        self._flows = None if self.discrete else Flows(cells)
        self._averages = None if form.joint.all() else Averages(structure, self.states, cells)
        self._kept: tuple[Floats, list[Factors]] | None = None

    def with_values(self, values: Values) -> "Master":
        other = copy(self)
        other.values, other._kept = values, None
        vars(other).pop("_changing", None)
        return other

    def begin(self, shares: Floats) -> Floats:
        return self.cells.independent(self.form.classes.mean(shares))

    def occupancy(self, point: Floats) -> Floats:
        return self.cells.by_class(point)[:, self.form.classes.of_site]

    def advance(self, point: Floats, time: float = 0.0) -> Floats:
        moves = self.moves(point, time)
        if self.discrete:
            # The rounding of a sum would be raised to a hub's degree in each step.
            return self.cells.normalised(self._step(point, moves))
        arriving, leaving = self._balance(point, moves)
        return arriving - leaving * point

    def at_rest(self) -> Floats:
        return self.occupancy(self.settled(self.evenly(np.ones(len(self.states)))))

    def evenly(self, weights: Floats) -> Floats:
        """The point at which all nodes draw their states in proportion to these weights."""
        shares = np.outer(weights / weights.sum(), np.ones(len(self.form.joint)))
        return self.cells.independent(shares)

    def settled(self, point: Floats) -> Floats:
        """The point at rest to which this one leads."""

        def update(point: Floats) -> Floats:
            return self.cells.normalised(self.relaxed(point, self.moves(point)))

        rounding = AT_REST * np.sqrt(1 + self.cells.copies.max())
        point, _ = accelerated(update, point, 1 / len(self.cells.owner), lambda: rounding)
        extinct = self.cells.by_class(point).max(axis=1) < EXTINCT
        return self.cells.normalised(np.where(self.cells.holding(extinct), 0, point))

    def relaxed(self, point: Floats, moves: Floats) -> Floats:
        """A step towards rest. In continuous time each cell takes a step of its own length.

        That is Jacobi's iteration, which a hub's many quick neighbours do not slow down.
        """
        if self.discrete:
            return point + DAMPING * (self._step(point, moves) - point)
        arriving, leaving = self._balance(point, moves)
        # A cell that is never left takes the step of a slow one.
        slow = 0.1 * np.min(moves.max(axis=2), initial=leaving.max() or 1, where=moves.any(axis=2))
        return point + DAMPING * (arriving - leaving * point) / np.maximum(leaving, slow)

    def moves(self, point: Floats, time: float = 0.0) -> Floats:
        """[source, target, cell]: the node's own rates, or the chances of its step."""
        if self._kept is None or self._changing:
            shares = point @ self.cells.nodes
            moment = Moment(dict(zip(self.states, shares / shares.sum(), strict=True)), time)
            joint = slice(self.cells.joint)
            nodes = self.cells.neighbourhoods(self.structure, self.values, self.states, joint)
            factors = self._averages.factors(self.values, moment) if self._averages else []
            self._kept = nodes.moves(self.states, moment), factors
        table, factors = self._kept
        if self._averages is None:
            return table
        return np.concatenate([table, self._averages.moves(factors, point)], axis=2)

    def neighbour_moves(self, point: Floats, flux: Floats) -> Floats:
        """R[kind, s, t, u], from the `flux[t, u, cell]` of the nodes' own moves."""
        states = len(point)
        moved = (self._ends @ flux.reshape(states**2, -1).T).reshape(-1, states, states, states)
        edges = (self._ends @ point.T).reshape(-1, states, states, 1)
        if edges.all():
            return moved / edges
        # Where no edge joins s and t yet, such a neighbour moves as any node in t does.
        anywhere = _ratio(moved.sum(axis=1), edges.sum(axis=1), np.eye(states) * self.discrete)
        return _ratio(moved, edges, anywhere[:, None])

    @cached_property
    def _changing(self) -> bool:
        return depends_on_moment(self.structure, self.values)

    def _step(self, point: Floats, moves: Floats) -> Floats:
        flux = point[:, None] * moves
        return after_step(self.cells, flux, self.neighbour_moves(point, flux)).sum(axis=0)

    def _balance(self, point: Floats, moves: Floats) -> tuple[Floats, Floats]:
        """The flow into each cell, and the rate at which it is left."""
        assert self._flows is not None
        flux = point[:, None] * moves
        around = self.neighbour_moves(point, flux)
        arriving = flux.sum(axis=0) + self._flows.arriving(point, around)
        return arriving, moves.sum(axis=1) + self._flows.leaving(around)


def _ratio(above: Floats, below: Floats, otherwise: Floats) -> Floats:
    return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)
