"""The record of a run: every change of state, and the states at any moment."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from threading import Lock

import numpy as np
import psutil

from ...solvers.inputs.start import Start
from ...theory.declaration.model import Model
from ...theory.errors import ModelError
from ..engines.changes import Changes

#: About the most memory that an event takes on its way into the table of `.history`.
_BYTES_EACH = 160


@dataclass
class EventBudget:
    """Counts the events of a run, and refuses more than the free memory can hold."""

    most: int = field(default_factory=lambda: psutil.virtual_memory().available // _BYTES_EACH)
    #: The replicas for which each counted one stands.
    weight: int = 1
    _taken: int = 0
    _lock: Lock = field(default_factory=Lock)

    def share(self, replicas: int) -> "EventBudget":
        return EventBudget(self.most, replicas)

    def take(self, changes: Changes) -> Changes:
        with self._lock:
            self._taken += self.weight * len(changes.times)
        if self._taken > self.most:
            raise ModelError(
                f"The record would hold more than {self.most:,} events, which is all that the free "
                "memory allows. Give fewer replicas or a shorter duration, or leave out record=."
            )
        return changes


@dataclass(frozen=True, eq=False)
class Record:
    """Events in the order of their replicas and times. States are those of the tracked `model`.

    `origins` has each one's place among the declared states. `links[layer]` lists, in the order of
    the events, each event and a neighbour that its node had in that step on an activity-driven
    layer. `seed` serves to draw who caused each event.
    """

    model: Model
    origins: np.ndarray
    first: np.ndarray  # [replica, node]
    replicas: np.ndarray
    times: np.ndarray
    nodes: np.ndarray
    new: np.ndarray
    links: dict[str, np.ndarray]
    seed: int

    @classmethod
    def of(cls, start: Start, first: np.ndarray, changes: Sequence[Changes], seed: int) -> "Record":
        times, replicas, nodes, new = (
            np.concatenate([getattr(each, name) for each in changes])
            for name in ("times", "replicas", "nodes", "states")
        )
        order, links = np.lexsort((nodes, times, replicas)), {}
        if start.model.clock == "continuous":  # Two events can have one time after rounding.
            order = np.argsort(replicas, kind="stable")
        begins = np.cumsum([0, *(len(each.times) for each in changes)])
        for layer in changes[0].links:
            pairs = zip(changes, begins, strict=False)
            found = np.hstack([each.links[layer] + [[begin], [0]] for each, begin in pairs])
            found[0] = np.argsort(order)[found[0]]
            links[layer] = found[:, np.lexsort(found[::-1])]
        origins = start.statuses % len(start.model.states)
        events = (replicas[order], times[order], nodes[order], new[order].astype(np.uint8))
        return cls(start.tracked, origins, first, *events, links, seed)

    def __getstate__(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def of_replica(self, replica: int) -> slice:
        return slice(*np.searchsorted(self.replicas, [replica, replica + 1]))

    def states_at(self, time: float, replica: int) -> np.ndarray:
        """Each node's state once the events up to this time have happened."""
        own, states = self.of_replica(replica), self.first[replica].copy()
        done = np.searchsorted(self.times[own], time, side="right")
        nodes, latest = np.unique(self.nodes[own][:done][::-1], return_index=True)
        states[nodes] = self.new[own][:done][::-1][latest]
        return states

    @cached_property
    def old(self) -> np.ndarray:
        return self.state_before(np.arange(len(self.times)), self.nodes)

    def state_before(self, events: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """The state of a node just before an event, or before its step, in the event's replica."""
        replicas, (keys, states) = self.replicas[events], self._by_node
        base = self._key(replicas, nodes)
        latest = np.searchsorted(keys, base + self._moments[events]) - 1
        return np.where(keys[latest] >= base, states[latest], self.first[replicas, nodes])

    def shares_before(self, inside: np.ndarray) -> np.ndarray:
        """For each event, the share of the nodes then in the states where `inside` is True."""
        gained = np.append(0, np.cumsum(inside[self.new].astype(np.int8) - inside[self.old]))
        since = gained[self._moments] - gained[np.searchsorted(self.replicas, self.replicas)]
        return (inside[self.first].sum(axis=1)[self.replicas] + since) / self.first.shape[1]

    @cached_property
    def _moments(self) -> np.ndarray:
        """For each event, the first that happened together with it."""
        events = np.arange(len(self.times))
        if self.model.clock == "discrete":
            events[1:] *= (np.diff(self.times) != 0) | (np.diff(self.replicas) != 0)
        return np.maximum.accumulate(events)

    @cached_property
    def _by_node(self) -> tuple[np.ndarray, np.ndarray]:
        """The events' keys in order, after one that comes before all; and their new states."""
        keys = self._key(self.replicas, self.nodes) + np.arange(len(self.times))
        order = np.argsort(keys)
        return np.append(-1, keys[order]), np.append(np.uint8(0), self.new[order])

    def _key(self, replicas: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        return (replicas.astype(np.int64) * self.first.shape[1] + nodes) * len(self.times)
