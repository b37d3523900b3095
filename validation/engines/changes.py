"""The changes of state that an engine notes while it records. No random number depends on it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .vectors import inlined


@dataclass(frozen=True)
class Changes:
    """Within a replica they are in order of time.

    In discrete time they are one step's. For an activity-driven layer, `links[layer]` has a row of
    changes, by their places here, and a row of the neighbours that their nodes had in that step.
    """

    times: np.ndarray
    replicas: np.ndarray
    nodes: np.ndarray
    states: np.ndarray
    links: dict[str, np.ndarray] = field(default_factory=dict)

    def of(self, replicas: range, first: int) -> "Changes":
        """Those of some replicas, which are numbered anew from `first`."""
        own = (self.replicas >= replicas.start) & (self.replicas < replicas.stop)
        links = {
            layer: np.array([np.cumsum(own)[changes] - 1, others])[:, own[changes]]
            for layer, (changes, others) in self.links.items()
        }
        numbers = self.replicas[own] + (first - replicas.start)
        return Changes(self.times[own], numbers, self.nodes[own], self.states[own], links)


class Log(NamedTuple):
    """Where a kernel of events writes. One without room records nothing."""

    times: np.ndarray
    entries: np.ndarray  # [event]: the replica, the node and its new state
    length: np.ndarray

    @classmethod
    def with_room(cls, room: int) -> "Log":
        return cls(np.empty(room), np.empty((room, 3), np.int32), np.zeros(1, np.int64))

    def emptied(self) -> Changes:
        length, self.length[0] = self.length[0], 0
        return Changes(self.times[:length].copy(), *self.entries[:length].T.copy())


@inlined
def note(log: Log, time: float, replica: int, node: int, state: int) -> None:
    if len(log.times):
        row = log.length[0]
        log.times[row], log.length[0] = time, row + 1
        log.entries[row, 0], log.entries[row, 1], log.entries[row, 2] = replica, node, state
