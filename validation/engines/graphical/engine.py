"""Quasi-stationary runs of several bindings, in the 64 bits of a word."""

import numpy as np

from ....common.jit import aligned_zeros
from ..discrete.census import LANES
from ..randomness import new_streams
from ..threads import Tick
from ..vectors import WIDTH
from .kernel import BATCH, Acts, Runs, Scratch, take_samples

#: Proposals in one call of the kernel: some hundredths of a second.
_SLICE = 2**22


class GraphicalRuns:
    """Runs from `states[run, node]`, of which so many in a row are `alike` in their binding.

    Each keeps a node in every set of `required[state, set]`, with a `memory` of so many samples.
    Runs that remember nobody of the first set on the nodes marked in `component` go further back.
    """

    def __init__(
        self,
        acts: Acts,
        rate: float,
        states: np.ndarray,
        alike: int,
        required: np.ndarray,
        memory: int,
        rng: np.random.Generator,
        component: np.ndarray | None = None,
    ):
        self._acts, self._rate, self._rng, self._streams = acts, rate, rng, new_streams(rng)
        state_count, nodes = len(required), states.shape[1]
        planes = aligned_zeros(state_count, -(-nodes // WIDTH) * WIDTH, np.int64)
        past = np.zeros((memory + 1, *planes.shape), np.int64)
        past_counts = np.zeros((memory + 1, LANES, state_count), np.int32)
        for state in range(state_count):
            present = np.ascontiguousarray(state == states.T)
            planes[state, :nodes] = np.packbits(present, bitorder="little").view(np.int64)
            past[0, state], past_counts[0, :, state] = planes[state], present.sum(axis=0)
        past[-1], past_counts[-1] = past[0], past_counts[0]
        watched = np.zeros(0, np.int64) if component is None else np.flatnonzero(component)
        masks = (1 << np.arange(state_count)) @ required
        self._runs = Runs(
            planes,
            past,
            past_counts,
            np.array([0, 1]),
            masks,
            alike,
            watched,
            np.zeros(LANES // alike, np.int64),
        )
        members = aligned_zeros(nodes, acts.sets.shape[1], np.int64)
        self._scratch = Scratch(
            members,
            members.ravel(),
            aligned_zeros(3, BATCH, np.int64),
            np.zeros((2, BATCH), np.int64),
            aligned_zeros(1, LANES, np.uint8),
        )

    def advance(self, samples: int, spacing: float, tick: Tick) -> np.ndarray:
        """counts[sample, run, state]"""
        due, done = self._rng.poisson(self._rate * spacing, samples), 0
        counts = np.zeros((samples, LANES, len(self._runs.planes)), np.int32)
        while done < samples:
            rest = due[done:], counts[done:], _SLICE
            taken = take_samples(self._acts, self._runs, self._scratch, self._streams, *rest)
            done += taken
            tick(taken * LANES / self._runs.alike)
        return counts
