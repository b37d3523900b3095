"""The synchronous engine: up to 64 replicas of a discrete-time model, stepping together."""

from collections.abc import Sequence

import numpy as np

from ....common.jit import aligned_zeros
from ..binding import Binding, shuffled
from ..randomness import new_streams
from ..threads import Tick
from ..vectors import WIDTH
from .blocks import blocks_of
from .kernel import LANES, TOSSES, Scratch, take_steps
from .rules import layers_used, plane_names, step_rules

#: Vectors handled in one call of the kernel: some hundredths of a second.
_SLICE = 2**21
_NO_LANES = np.zeros(0, np.uint64)


class SynchronousEngine:
    """Runs one replica for each of `bindings`, which share a structure and a network."""

    events = None

    def __init__(self, bindings: Sequence[Binding], start: np.ndarray, rng: np.random.Generator):
        model, network = bindings[0].model, bindings[0].network
        self._replicas, self._nodes, self._states = len(bindings), len(network), len(model.states)
        self._lanes: dict[Binding, int] = {}
        for lane, binding in enumerate(bindings):
            self._lanes[binding] = self._lanes.get(binding, 0) | 1 << lane
        self._blocks = blocks = blocks_of(network, layers_used(model))
        self._rules = rules = step_rules(self._lanes, blocks)
        self._streams = new_streams(rng)
        self._planes = aligned_zeros(len(plane_names(model)), blocks.size)
        self._deal(start, rng)
        self._tally = aligned_zeros(len(self._lanes) * (self._states - 1), blocks.size)
        sums = aligned_zeros(1, WIDTH)
        self._scratch = Scratch(
            aligned_zeros(len(rules.signals), blocks.size),
            aligned_zeros(len(rules.signals), 33 * WIDTH),
            np.zeros(len(rules.signals), np.int64),
            aligned_zeros(len(rules.moves), WIDTH),
            sums,
            sums.view(np.uint8).ravel(),
            aligned_zeros(2, TOSSES),
            np.zeros(2, np.int64),
        )
        work = len(blocks.neighbours) + blocks.size * (1 + len(rules.causes)) // 4
        self._slice = int(np.clip(_SLICE // work, 1, 1024))

    def advance(self, samples: int, spacing: float, tick: Tick, tally: bool = False) -> np.ndarray:
        """counts[sample, replica, state], `spacing` steps apart. `tally` takes in every step."""
        every, done = int(spacing), 0
        lanes = np.array(list(self._lanes.values()), np.uint64) if tally else _NO_LANES
        kept = []
        while done < samples * every:
            steps = min(self._slice, samples * every - done)
            counts = np.zeros((steps + 1, LANES, self._states), np.int32)
            take_steps(
                self._planes,
                self._nodes,
                self._blocks.starts,
                self._blocks.neighbours,
                self._rules,
                self._scratch,
                self._streams,
                counts,
                self._tally,
                lanes,
            )
            kept.append(counts[every - done % every :: every, : self._replicas].copy())
            done += steps
            tick(steps * self._replicas / every)
        return np.concatenate(kept)

    def tallies(self) -> dict[Binding, np.ndarray]:
        """[state - 1, node]: how often each node was found in each state but the first."""
        found = np.empty((len(self._tally), self._nodes), np.int64)
        found[:, self._blocks.order] = self._tally[:, : self._nodes]
        return dict(zip(self._lanes, np.split(found, len(self._lanes)), strict=True))

    def states(self) -> np.ndarray:
        """[replica, node]: the number of the state."""
        found = np.zeros((self._replicas, self._nodes), np.uint8)
        for state in range(1, self._states):
            as_bytes = self._planes[state, : self._nodes, None].view(np.uint8)
            bits = np.unpackbits(as_bytes, axis=1, count=self._replicas, bitorder="little")
            found[:, self._blocks.order] += state * bits.T
        return found

    def snapshot(self) -> np.ndarray:
        return self._planes[: self._states].copy()

    def restore(self, replicas: np.ndarray, snapshot: np.ndarray) -> None:
        """Put some replicas back to where they stood."""
        planes = self._planes[: self._states]
        planes ^= (planes ^ snapshot) & np.uint64(sum(1 << lane for lane in replicas.tolist()))

    def seed(self, replicas: np.ndarray, state: int, rng: np.random.Generator) -> None:
        """Put one random node of each of these replicas into a state."""
        nodes = rng.integers(self._nodes, size=len(replicas))
        bits = np.uint64(1) << replicas.astype(np.uint64)
        np.bitwise_and.at(self._planes.T, nodes, ~bits[:, None])
        np.bitwise_or.at(self._planes[state], nodes, bits)

    def _deal(self, start: np.ndarray, rng: np.random.Generator) -> None:
        as_bytes = self._planes.view(np.uint8).reshape(len(self._planes), -1, 8)
        for first in range(0, self._replicas, 8):
            states = shuffled(start, min(8, self._replicas - first), rng)
            bits = np.arange(len(states), dtype=np.uint8)[:, None]
            for state in range(self._states):
                packed = np.bitwise_or.reduce((states == state).view(np.uint8) << bits)
                as_bytes[state, : self._nodes, first // 8] = packed
