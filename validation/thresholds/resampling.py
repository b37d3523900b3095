"""The quasi-stationary method: a run that is found extinct is resampled from its own past.

References
----------
After M. M. de Oliveira and R. Dickman, Phys. Rev. E 71, 016129 (2005).
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...solvers.inputs.start import Start
from ..engines.binding import Binding
from ..engines.choice import new_engine
from ..engines.threads import Tick

_MEMORY = 2**27
#: The memory reaches back at most so many samples, of which it keeps at least one in so many.
_SPAN, _SPARSEST = 512, 8
#: Fewer states than this with a case in the component could all be forgotten by chance.
_FEW = 32


def remembered(size: int, most: int = _SPAN // _SPARSEST) -> int:
    """How many snapshots of so many bytes to keep: `most`, or as few as 16 if they are large."""
    return int(np.clip(_MEMORY // size, 16, most))


class _Memory(NamedTuple):
    """All replicas at one sample. `sustained` marks those that had a case in the component."""

    sample: int
    snapshot: np.ndarray
    counts: np.ndarray
    sustained: np.ndarray | None


class ResampledRuns:
    """An engine whose replicas each keep somebody in every one of the sets of states `required`.

    The first set has the cases. A state is *sustained* if it has a case on the nodes marked in
    `component`, and no other state leads back to such a one. So a replica that remembers only a few
    sustained states could lose them all. Where it then picks another state, it goes on from its
    *anchor*, the last state that was sustained.
    """

    def __init__(
        self,
        group: Sequence[Binding],
        start: Start,
        rng: np.random.Generator,
        required: np.ndarray,
        component: np.ndarray | None = None,
    ):
        self.engine, self._rng, self._required = new_engine(group, start, rng), rng, required
        self._samples, self._component = 0, component
        found = [np.bincount(row, minlength=len(required)) for row in self.engine.states()]
        first = self._memory(np.array(found, np.int32))
        # States that are not sustained lead only to their like, which magnifies the memory's noise.
        size = first.snapshot.nbytes
        kept = remembered(size) if component is None else remembered(size, _SPAN)
        self._past, self._sparsest = deque([first], kept), min(_SPAN // kept, _SPARSEST)
        self._anchors = [first] * len(group)
        #: [replica, few]: the last samples at which it was remembered as sustained.
        self._sustained = np.full((len(group), min(_FEW, kept // 4)), -1)

    def advance(self, samples: int, spacing: float, tick: Tick) -> np.ndarray:
        """counts[sample, replica, state]"""
        return np.array([self._step(spacing, tick) for _ in range(samples)])

    def warm_up(self, short: float, cycle: float, tick: Tick) -> None:
        """Go through two cycles in short steps, each of which is undone if it ends a replica."""
        ends = np.append(np.arange(0, 2 * cycle, short), 2 * cycle)
        for length in np.diff(ends).tolist():
            self._samples = 0
            self._step(length, tick)
            self._past = deque([self._past[-1]], self._past.maxlen)

    def _step(self, spacing: float, tick: Tick) -> np.ndarray:
        (counts,) = self.engine.advance(1, spacing, tick)
        alive = (counts @ self._required).all(axis=1)
        dead = np.flatnonzero(~alive)
        if len(dead):
            picks = self._rng.integers(len(self._past), size=len(dead))
            chosen = [self._past[pick] for pick in picks.tolist()]
            if self._component is not None:
                chosen = list(map(self._or_anchor, chosen, dead.tolist()))
            self.engine.restore_each(dead, [then.snapshot for then in chosen])
            counts[dead] = [then.counts[n] for then, n in zip(chosen, dead.tolist(), strict=True)]
        self._samples += 1
        if self._samples % min(1 + self._samples // 128, self._sparsest) == 0:
            self._remember(self._memory(counts))
        # Forget the start, which is far from quasi-stationary.
        earliest = min(self._samples, 16 + self._samples // 2, self._past[-1].sample)
        while self._past[0].sample < earliest:
            self._past.popleft()
        return counts

    def _memory(self, counts: np.ndarray) -> _Memory:
        sustained = None
        if self._component is not None:
            sustained = self.engine.any_in(self._required[:, 0], self._component)
        return _Memory(self._samples, self.engine.snapshot(), counts, sustained)

    def _remember(self, now: _Memory) -> None:
        self._past.append(now)
        if now.sustained is not None:
            (replicas,) = now.sustained.nonzero()
            self._sustained[replicas, :-1] = self._sustained[replicas, 1:]
            self._sustained[replicas, -1] = now.sample
            for replica in replicas.tolist():
                self._anchors[replica] = now

    def _or_anchor(self, then: _Memory, replica: int) -> _Memory:
        if then.sustained is None or then.sustained[replica]:
            return then
        remembers_enough = self._sustained[replica, 0] >= self._past[0].sample
        return then if remembers_enough else self._anchors[replica]
