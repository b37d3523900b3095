"""The derived pair closure in numbers, on a network's edges or on degree classes.

A joint is an array P[own state, neighbour's state, half-edge]. It sets each half-edge's pull:
the chance, or rate, with which that neighbour fires a field. With the pulls fixed, every edge is
a small Markov chain, so the state at rest is a fixed point in the pulls.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from ....theory.algebra.pair_chain import Event, pair_chain
from ....theory.declaration.structure import Structure
from ....theory.declaration.transitions import Cause
from ...inputs.occupancy import site_weights
from ...inputs.rates import CauseValues, Network
from ...numerics.arithmetic import either, ratio
from ...numerics.compile import compiled
from ...numerics.fixed_point import Blocks, Enough, fixed_point
from .cavity import Cavity
from .edge_chains import edge_change, edge_stationary
from .links import Links, links


class Pair:
    """Messages are, in order: the pulls, one block for each kind of link and field that it can
    fire, as shares of their largest value; the share of the population in each state; and for
    degree classes the joints themselves, which weigh the pooled neighbours.
    """

    def __init__(
        self,
        structure: Structure,
        network: Network,
        values: Mapping[Cause, CauseValues],
        edges: list[Links] | None = None,
    ):
        self.structure, self.network, self.values = structure, network, values
        self.states, self.chain = structure.resting, pair_chain(structure)
        self.discrete = structure.clock == "discrete"
        self.weights = site_weights(network)
        used = {cause.layer for cause in structure.causes if cause.layer}
        self.links = links(network, used) if edges is None else edges
        self.pooled = any(each.count is not None for each in self.links)
        self.slots = [
            (kind, field)
            for kind, each in enumerate(self.links)
            for field in self.chain.fields
            if any(cause.layer in each.layers for cause in field.event[1].causes)
        ]
        self.has_population = any(cause.kind == "population" for cause in structure.causes)
        self.moves = compiled(tuple(self.chain.moves.values()))
        self.ends = [(self.states.index(x), self.states.index(y)) for x, y in self.chain.moves]

    def solve(self, enough: Enough = lambda _: False) -> Blocks:
        """The messages at rest that are reached from all states being equally likely."""
        everywhere = np.full((len(self.states), len(self.weights)), 1 / len(self.states))
        start = self.messages(*self.split(self.begin(everywhere)))
        return fixed_point(self.update, start, enough, entrywise=self.pooled)

    def update(self, messages: Blocks, pooled_above: float = 0.0) -> Blocks:
        """The messages of the edges' stationary states under these messages.

        The pooled neighbours of degree classes make only the moves above `pooled_above`.
        """
        cavity = Cavity(self, messages)
        pulls = [np.empty(len(self.links[kind]), cavity.dtype) for kind, _ in self.slots]
        joints = []
        acting = {kind for kind, _ in self.slots}
        for kind in range(len(self.links)) if self.pooled else sorted(acting):
            for rows, ends, back in cavity.edges(kind, pooled_above):
                joint = edge_stationary(ends, self.discrete)
                self._write_pulls(pulls, kind, rows, joint)
                if back is None:
                    joints.append(joint)
                else:
                    self._write_pulls(pulls, kind, back, joint.swapaxes(0, 1))
        return pulls + self._extras(cavity.stationary, joints)

    def nodes(self, messages: Blocks) -> np.ndarray:
        """Each state's stationary share, by site."""
        return Cavity(self, messages).stationary()

    def joints(self, messages: Blocks) -> Blocks:
        """The stationary joint of each kind of link."""
        cavity = Cavity(self, messages)
        return [
            np.concatenate(
                [edge_stationary(ends, self.discrete) for _, ends, _ in cavity.edges(kind)],
                axis=-1,
            )
            for kind in range(len(self.links))
        ]

    def messages(self, nodes: np.ndarray, joints: Blocks) -> Blocks:
        pulls = [np.empty(len(self.links[kind])) for kind, _ in self.slots]
        for kind, joint in enumerate(joints):
            size = joint.shape[-1]
            self._write_pulls(pulls, kind, slice(0, size), joint)
            if not self.pooled:
                self._write_pulls(pulls, kind, slice(size, None), joint.swapaxes(0, 1))
        return pulls + self._extras(lambda: nodes, joints if self.pooled else [])

    def begin(self, shares: np.ndarray) -> np.ndarray:
        """A point of the dynamics with independent nodes: their shares, then each kind's joint."""
        parts = [shares]
        for each in self.links:
            own = shares[:, each.owner]
            if each.weights is None:
                own, other = np.split(own, 2, axis=1)
            else:
                other = np.average(own, axis=1, weights=each.weights)[:, None]
            parts.append(own[:, None] * other[None])
        return np.concatenate([part.ravel() for part in parts])

    def occupancy(self, point: np.ndarray) -> np.ndarray:
        return self.split(point)[0]

    def advance(self, point: np.ndarray, time: float = 0.0) -> np.ndarray:
        nodes, joints = self.split(point)
        cavity = Cavity(self, self.messages(nodes, joints))
        after = np.zeros_like(point)
        new_nodes, new_joints = self.split(after)
        for (source, target), move in cavity.node_moves().items():
            new_nodes[target] += nodes[source] * move
            if not self.discrete:
                new_nodes[source] -= nodes[source] * move
        for kind, (joint, new) in enumerate(zip(joints, new_joints, strict=True)):
            for rows, ends, _ in cavity.edges(kind):
                new[..., rows] = edge_change(joint[..., rows], ends, self.discrete)
        return after

    def split(self, point: np.ndarray) -> tuple[np.ndarray, Blocks]:
        count = len(self.states)
        sizes = [count**2 * (len(each) if self.pooled else len(each) // 2) for each in self.links]
        nodes, *joints = np.split(point, np.cumsum([count * len(self.weights), *sizes])[:-1])
        return nodes.reshape(count, -1), [joint.reshape(count, count, -1) for joint in joints]

    def _extras(self, nodes: Callable[[], np.ndarray], joints: Blocks) -> Blocks:
        shares = list((nodes() @ self.weights)[:, None]) if self.has_population else []
        return shares + joints

    def direct(self, event: Event, layers: tuple[str, ...], other: str | None, sites: Any) -> Any:
        """What one neighbour in the state `other` does; with None, the most that it can do."""
        rates = [
            self.rate(cause, sites)
            for cause in event[1].causes
            if cause.layer in layers and (other is None or other in cause.by)
        ]
        return reduce(either if self.discrete else add, rates, 0.0)

    def rate(self, cause: Cause, sites: Any) -> Any:
        rate = self.values[cause].rate
        return rate[sites] if np.ndim(rate) else rate

    def _write_pulls(self, pulls: Blocks, kind: int, rows: slice, joint: np.ndarray) -> None:
        layers, sites = self.links[kind].layers, self.links[kind].owner[rows]
        for pull, (slot_kind, field) in zip(pulls, self.slots, strict=True):
            if slot_kind == kind:
                fires, total = 0.0, 0.0
                for other, weight in zip(
                    self.states, joint[self.states.index(field.state)], strict=True
                ):
                    for event in field.escaped:
                        weight = weight * (1 - self.direct(event, layers, other, sites))
                    total = total + weight
                    fires = fires + weight * self.direct(field.event, layers, other, sites)
                pull[rows] = ratio(fires, total * self.direct(field.event, layers, None, sites))
