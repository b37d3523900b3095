"""The continuous-time engine: replicas of one binding, each followed event by event."""

from collections.abc import Sequence
from threading import Lock
from weakref import WeakValueDictionary

import numpy as np

from ....common.jit import aligned_zeros
from ..binding import Binding, shuffled
from ..randomness import new_streams
from ..threads import Tick
from ..vectors import WIDTH
from .kernel import BATCH, PLANS, WORDS, Batch, Replicas, run_events
from .rules import EventRules

#: Proposals in one call of the kernel: some hundredths of a second.
_SLICE = 2**20

_in_use: WeakValueDictionary[Binding, EventRules] = WeakValueDictionary()
_lock = Lock()


class ContinuousEngine:
    """Runs one replica for each of `bindings`, which are all the same."""

    def __init__(self, bindings: Sequence[Binding], start: np.ndarray, rng: np.random.Generator):
        self._binding = binding = bindings[0]
        with _lock:
            self._rules = _in_use.get(binding) or _in_use.setdefault(binding, EventRules(binding))
        self._streams = new_streams(rng)
        self._states = shuffled(start, len(bindings), rng)
        self._tally = np.zeros((len(binding.model.states) - 1, len(start)), np.int64)
        self._taken, self._elapsed = np.zeros(len(bindings), np.int64), np.zeros(len(bindings))
        self._pushed: tuple[bool, ...] | None = None
        self._review()
        self.events = 0

    def advance(self, samples: int, spacing: float, tick: Tick, tally: bool = False) -> np.ndarray:
        """counts[sample, replica, state], `spacing` apart. `tally` takes in every sample."""
        counts = np.zeros((samples, len(self._states), len(self._tally) + 1), np.int32)
        self._taken[:] = done = 0
        while done < samples * len(self._states):
            if self._until_review <= 0:
                self._review()
            budget = min(_SLICE, self._until_review)
            events, left = run_events(
                self._rules.graph,
                self._proposals,
                self._replicas,
                self._batch,
                self._streams,
                float(spacing),
                counts,
                self._tally if tally else self._tally[:0],
                budget,
            )
            self.events += events
            self._until_review -= budget - left
            before, done = done, int(self._taken.sum())
            tick(done - before)
        return counts

    def tallies(self) -> dict[Binding, np.ndarray]:
        """[state - 1, node]: how often each node was found in each state but the first."""
        return {self._binding: self._tally}

    def states(self) -> np.ndarray:
        """[replica, node]: the number of the state."""
        return self._states.copy()

    snapshot = states

    def restore(self, replicas: np.ndarray, snapshot: np.ndarray) -> None:
        """Put some replicas back to where they stood."""
        self._states[replicas] = snapshot[replicas]
        self._replicas.stale[replicas] = True

    def seed(self, replicas: np.ndarray, state: int, rng: np.random.Generator) -> None:
        """Put one random node of each of these replicas into a state."""
        self._states[replicas, rng.integers(self._states.shape[1], size=len(replicas))] = state
        self._replicas.stale[replicas] = True

    def _review(self) -> None:
        """Choose between push and pull anew, seldom enough for its cost not to count."""
        self._until_review = max(4 * self._states.size, 2**16)
        pushed = self._rules.cheapest(self._states, self._pushed)
        if pushed == self._pushed:
            return
        self._pushed, self._proposals = pushed, self._rules.proposals(pushed)
        replicas, nodes = self._states.shape
        cells = len(self._proposals.bounds)
        self._replicas = Replicas(
            self._states,
            np.zeros((replicas, nodes * (len(self._tally) + 1)), np.uint32),
            np.empty((replicas, nodes), np.uint32),
            np.zeros((replicas, cells), np.int64),
            np.ones(replicas, bool),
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
