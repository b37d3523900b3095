"""The printed pair closure in numbers, on a network's edges or on degree classes.

A *joint* is an array P[own state, neighbour's state, edge]. The joints set the messages of
`layout`. With the messages fixed, every edge is a small Markov chain. So the equations of motion
advance the joints, and a state at rest is a fixed point in the messages.
"""

from functools import partial

import numpy as np

from ....theory.declaration.observables import time as time_symbol
from ...inputs.rates import Values
from ...numerics.arrays import Array, Floats
from .cavity import Cavity
from .expectations import Expectation
from .inputs import Inputs
from .layout import Layout

#: Edges times pairs of states cubed. A hundred such solutions take NumPy as long as loading numba.
_WORTH_COMPILING = 4e6
#: What a term of the sums over counts adds to that.
_TERM = 30
#: The most entries in the edges' generators. With their inverses they then take about 0.5 GB.
_MOST_ENTRIES = 2**23


class Pair:
    """A *point* of the dynamics has each state's share by site, and then each kind's joint."""

    def __init__(self, layout: Layout, values: Values, compiled: bool = False):
        self.layout, self.values = layout, values
        self.structure, self.states = layout.structure, layout.states
        self.expectations = [Expectation(layout, each) for each in layout.program.expectations]
        self._sizes = [len(ends[0].edges) for ends in layout.kinds]
        work = float(sum(self._sizes) * len(self.states) ** 6)
        work += _TERM * sum(each.products for each in self.expectations)
        self.compiled = compiled or work > _WORTH_COMPILING
        self.has_blocks = sum(self._sizes) * len(self.states) ** 4 <= _MOST_ENTRIES
        self._timed = time_symbol in self.structure.observables
        #: They are those of the last cavity.
        self.inputs = Inputs(layout, values)

    def cavity(self, messages: Array, time: float = 0.0) -> Cavity:
        self.inputs.move_to(self.values, messages[self.layout.share_place], time * self._timed)
        return Cavity(self.layout, self.inputs, self.expectations, messages, self.compiled)

    def update(self, messages: Array) -> tuple[Array, Floats]:
        """The messages of the edges' stationary states under these messages.

        With them comes the greatest chance of each state at an end of an edge.
        """
        layout, cavity = self.layout, self.cavity(messages)
        new, present = np.empty_like(messages), np.zeros(len(self.states))
        for kind in range(len(layout.kinds)):
            cavity.write(new, kind, present)
        if layout.shares:
            new[layout.share_place] = layout.share_of(cavity.nodes())
        return new, present

    def nodes(self, messages: Array) -> Array:
        """Each state's stationary share, by site."""
        return self.cavity(messages).nodes()

    def joints(self, messages: Array) -> list[Array]:
        """The stationary joint of each kind of edge."""
        cavity = self.cavity(messages)
        return [
            np.concatenate([cavity.stationary(*ends) for _, *ends in cavity.edges(kind)], axis=-1)
            for kind in range(len(self.layout.kinds))
        ]

    def messages(self, nodes: Array, joints: list[Array]) -> Array:
        found = np.empty(self.layout.size, np.result_type(float, nodes))
        for kind, joint in enumerate(joints):
            self.layout.write(found, kind, slice(None), joint)
        found[self.layout.share_place] = self.layout.share_of(nodes)
        return found

    def with_disease(
        self, healthy: "Pair", nodes: Floats, joints: list[Floats]
    ) -> tuple[Floats, list[Floats]]:
        """The shares and joints of the disease-free system, with 0 for all other states."""
        place = np.eye(len(self.states))[:, [self.states.index(x) for x in healthy.states]]
        return place @ nodes, [place @ np.tensordot(place, joint, 1) for joint in joints]

    def begin(self, shares: Array) -> Array:
        """The point at which the nodes are independent, with `shares[state, site]`."""
        parts = [shares]
        for ends in self.layout.kinds:
            edges = ends[0].edges
            own = shares[:, edges.owner]
            other = (own @ edges.share)[:, None] if len(ends) == 1 else shares[:, edges.neighbour]
            parts.append(own[:, None] * other[None])
        return np.concatenate([part.ravel() for part in parts])

    def occupancy(self, point: Array) -> Array:
        return self.split(point)[0]

    def advance(self, point: Array, time: float = 0.0) -> Array:
        """The point one step later, or in continuous time its derivative."""
        nodes, joints = self.split(point)
        cavity = self._cavity_at(point, time)
        change = partial(self.layout.evolution.change, compiled=self.compiled)
        parts = [change(nodes, cavity.node_moves())]
        for kind, joint in enumerate(joints):
            runs = [change(joint[..., rows], *ends) for rows, *ends in cavity.edges(kind)]
            parts.append(np.concatenate(runs, axis=-1) if runs[1:] else runs[0])
        return np.concatenate(parts, axis=None)

    def block_jacobians(self, point: Floats, time: float) -> list[Floats]:
        """In continuous time, the generators of the nodes' and the edges' chains."""
        matrices, cavity = self.layout.evolution.matrices, self._cavity_at(point, time)
        found = [matrices(cavity.node_moves()).T]
        for kind in range(len(self.layout.kinds)):
            found.append(np.concatenate([matrices(*ends).T for _, *ends in cavity.edges(kind)]))
        return found

    def _cavity_at(self, point: Array, time: float) -> Cavity:
        return self.cavity(self.messages(*self.split(np.maximum(point, 0))), time)

    def split(self, point: Array) -> tuple[Array, list[Array]]:
        count = len(self.states)
        sizes = [count * len(self.layout.weights), *(count**2 * size for size in self._sizes)]
        nodes, *joints = np.split(point, np.cumsum(sizes)[:-1])
        return nodes.reshape(count, -1), [joint.reshape(count, count, -1) for joint in joints]
