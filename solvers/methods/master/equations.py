"""What all equations for a node and its surroundings share: the master equations, and the ring's.

A point is an array [state of the node, cell], where a cell says what surrounds the node. The cells
lie in blocks, and a point adds up to 1 in each.
"""

from abc import ABC, abstractmethod
from copy import copy
from typing import Generic, Self, TypeVar

import numpy as np

from ....theory.declaration.structure import Structure
from ...inputs.rates import Values
from ...numerics.arrays import Floats, Integers, Mask
from ...numerics.fixed_point import BlockNorm, weighted_fixed_point
from ...numerics.tolerances import MASTER_FIXED_POINT, ROUNDING
from .classes import DegreeClasses
from .firing import GlobalState, depends_on_global_state

#: The share of a step that `relaxed` takes. A whole one could swing for ever.
DAMPING = 0.85
#: A state whose chance lies below this in every class has died out.
EXTINCT = 1e-10
#: A rarer state counts by its absolute error. The cells' rounding is absolute, and an iteration
#: that passes through troughs needs weights that change little.
_SMALL = 0.03
#: Probability moves by one cell in a step. So only every sixth step is extrapolated, and the
#: residual may take many to halve.
PERIOD, PATIENCE = 6, 160


class Layout(ABC):
    """Blocks of cells. The `owner` of a block is a class, which has so many `copies` of it."""

    def __init__(self, classes: DegreeClasses, sizes: list[int], owner: Integers, copies: Integers):
        self.classes, self.owner, self.copies = classes, owner, copies
        self.block: Integers = np.repeat(np.arange(len(sizes)), sizes)
        self._starts = np.cumsum([0, *sizes[:-1]])
        self._first_block = np.unique(owner, return_index=True)[1]
        #: How many blocks like a cell's there are for each node of the network.
        self.weights: Floats = (classes.weights[owner] * copies)[self.block]
        #: The share of the nodes that a cell stands for. Only a class's first block counts.
        shares = np.zeros(len(sizes))
        shares[self._first_block] = classes.weights
        self.nodes: Floats = shares[self.block]

    @abstractmethod
    def beside(self, states: Mask) -> Mask:
        """The cells that hold a neighbour in one of these states."""

    @abstractmethod
    def independent(self, shares: Floats) -> Floats:
        """The point at which nodes draw their states independently, by `shares[state, class]`."""

    def __len__(self) -> int:
        return len(self.block)

    def holding(self, states: Mask) -> Mask:
        """[state, cell]: where the node or a neighbour is in one of these states."""
        return states[:, None] | self.beside(states)

    def by_block(self, values: Floats) -> Floats:
        """The sums over each block's cells, along the last axis."""
        return np.add.reduceat(values, self._starts, axis=-1)

    def by_class(self, point: Floats) -> Floats:
        """[state, class]: the chance of each state."""
        return self.by_block(point)[:, self._first_block]

    def normalised(self, point: Floats) -> Floats:
        return point / self.by_block(point.sum(axis=0))[self.block]


L = TypeVar("L", bound=Layout)
Rates = TypeVar("Rates")


class Equations(ABC, Generic[L, Rates]):
    """A system for the solvers. Its `states` may be the disease-free ones alone."""

    #: The variant in words.
    form: str
    #: Whether a small chance of infection keeps all its digits.
    keeps_digits = True
    #: The states whose shares stand for ones that tend to 0.
    vanishing: frozenset[str] = frozenset()
    #: The states that a small infection leaves behind, if their cells are scaled separately.
    trail: Mask | None = None

    def __init__(self, structure: Structure, states: tuple[str, ...], cells: L, values: Values):
        self.structure, self.states, self.cells = structure, states, cells
        self.discrete = structure.clock == "discrete"
        self._bind(values)

    def _bind(self, values: Values) -> None:
        self.values = values
        self._kept: Rates | None = None
        alone = [values[cause].typical for cause in self.structure.causes if not cause.by]
        rates = [x for x in alone if x > 0] or [values[c].typical for c in self.structure.causes]
        self.slow = 0.1 * min((x for x in rates if x > 0), default=1)

    @abstractmethod
    def rates(self, global_state: GlobalState) -> Rates:
        """What `moves` and the steps need of the declared rates."""

    @abstractmethod
    def moves(self, point: Floats, rates: Rates) -> Floats:
        """[source, target, cell]: the node's own rates, or the chances of its step."""

    @abstractmethod
    def step(self, point: Floats, rates: Rates) -> Floats:
        """The point one discrete step later."""

    @abstractmethod
    def balance(self, point: Floats, rates: Rates) -> tuple[Floats, Floats]:
        """In continuous time, the flow into each cell and the rate at which it is left."""

    def with_values(self, values: Values) -> Self:
        other = copy(self)
        other._bind(values)
        return other

    def begin(self, shares: Floats) -> Floats:
        return self.cells.independent(self.cells.classes.mean(shares))

    def evenly(self, weights: Floats) -> Floats:
        """The point at which all nodes draw their states in proportion to these weights."""
        everywhere = np.ones_like(self.cells.classes.weights)
        return self.cells.independent(np.outer(weights / weights.sum(), everywhere))

    def occupancy(self, point: Floats) -> Floats:
        return self.cells.by_class(point)[:, self.cells.classes.of_site]

    def advance(self, point: Floats, time: float = 0.0) -> Floats:
        if self.discrete:
            # The rounding of a sum would be raised to a hub's degree in each step.
            return self.cells.normalised(self.step(point, self.rates_at(point, time)))
        # An integrator may try points a little below 0, at which a ratio has no meaning.
        point = np.maximum(point, 0)
        arriving, leaving = self.balance(point, self.rates_at(point, time))
        return arriving - leaving * point

    def at_rest(self) -> Floats:
        mostly_infected = 1 + 20.0 * np.isin(self.states, self.structure.carriers)
        return self.occupancy(self.settled(self.evenly(mostly_infected)))

    def settled(self, point: Floats) -> Floats:
        """The point at rest to which this one leads."""
        cells, shape = self.cells, point.shape
        norm = BlockNorm([len(cells)] * len(self.states), _SMALL)

        def update(flat: Floats) -> tuple[Floats, Floats]:
            image = cells.normalised(self.relaxed(flat.reshape(shape))[0]).ravel()
            return image, norm.pearson_weights(flat, image)

        found = weighted_fixed_point(
            update,
            point.ravel(),
            MASTER_FIXED_POINT,
            plain=2 * PERIOD,
            patience=PATIENCE,
            period=PERIOD,
            noise=ROUNDING * np.sqrt(cells.copies.max()),
            complex_steps=False,
        )
        return self.without_traces(found.reshape(shape))

    def without_traces(self, point: Floats) -> Floats:
        """With nobody in the states that have died out."""
        cells = self.cells
        extinct = cells.by_class(point).max(axis=1) < EXTINCT
        return cells.normalised(np.where(cells.holding(extinct), 0, point))

    def relaxed(self, point: Floats) -> tuple[Floats, Floats | float]:
        """A step towards rest, and its length. In continuous time each cell has its own.

        That is Jacobi's iteration, which a hub's many quick neighbours do not slow down.
        """
        if self.discrete:
            return point + DAMPING * (self.step(point, self.rates_at(point)) - point), DAMPING
        arriving, leaving = self.balance(point, self.rates_at(point))
        # A cell that is hardly ever left takes a step no longer than that of a slow transition.
        lengths = DAMPING / np.maximum(leaving, self.slow)
        return point + lengths * (arriving - leaving * point), lengths

    def own_moves(self, point: Floats) -> Floats:
        return self.moves(point, self.rates_at(point))

    def rates_at(self, point: Floats, time: float = 0.0) -> Rates:
        if self._kept is not None:
            return self._kept
        shares = point @ self.cells.nodes
        by_state = dict(zip(self.states, shares / shares.sum(), strict=True))
        rates = self.rates(GlobalState(by_state, time, self.vanishing))
        self._kept = None if depends_on_global_state(self.structure, self.values) else rates
        return rates


def ratio(above: Floats, below: Floats, otherwise: Floats | float = 0.0) -> Floats:
    return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)
