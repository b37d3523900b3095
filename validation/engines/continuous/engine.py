"""The fast continuous-time engine: constant rates on two plain layers."""

from collections.abc import Sequence
from threading import Lock
from weakref import WeakValueDictionary

import numpy as np

from ....common.jit import aligned_zeros
from ..binding import Binding
from ..changes import Log
from ..vectors import WIDTH
from .kernel import BATCH, PLANS, WORDS, Batch, Replicas, run_events
from .replicas import SLICE, EventEngine
from .rules import EventRules

_in_use: WeakValueDictionary[Binding, EventRules] = WeakValueDictionary()
_lock = Lock()


class ContinuousEngine(EventEngine):
    def __init__(
        self, bindings: Sequence[Binding], states: np.ndarray, streams: np.ndarray, time: float
    ):
        super().__init__(bindings, states, time)
        binding = bindings[0]
        with _lock:
            self._rules = _in_use.get(binding) or _in_use.setdefault(binding, EventRules(binding))
        self._streams, self._elapsed = streams, np.zeros(len(bindings))
        self._pushed: tuple[bool, ...] | None = None
        self._review()

    def _run(self, spacing: float, counts: np.ndarray, tally: np.ndarray, record: Log) -> int:
        if self._until_review <= 0:
            self._review()
        budget = min(SLICE, self._until_review)
        events, left = run_events(
            self._rules.graph,
            self._proposals,
            self._replicas,
            self._batch,
            self._streams,
            self._time,
            spacing,
            counts,
            tally,
            record,
            budget,
        )
        self._until_review -= budget - left
        return events

    def _review(self) -> None:
        """Choose between push and pull anew, seldom enough for its cost not to count."""
        self._until_review = max(4 * self._states.size, 2**16)
        pushed = self._rules.cheapest(self._states, self._pushed)
        if pushed == self._pushed:
            return
        self._pushed, self._proposals = pushed, self._rules.proposals(pushed)
        replicas, nodes = self._states.shape
        cells = len(self._proposals.bounds)
        self._stale[:] = True
        self._replicas = Replicas(
            self._states,
            np.zeros((replicas, nodes * (len(self._tally) + 1)), np.uint32),
            np.empty((replicas, nodes), np.uint32),
            np.zeros((replicas, cells), np.int64),
            self._stale,
            self._taken,
            self._elapsed,
        )
        self._batch = Batch(
            aligned_zeros(WORDS, BATCH),
            np.zeros((PLANS, BATCH), np.uint32),
            np.zeros(BATCH),
            np.zeros(cells, np.int64),
            ~aligned_zeros(1, -(-cells // WIDTH) * WIDTH),
        )
