"""Which engine runs a model, and which replicas share one. Neither depends on the workers."""

from collections.abc import Sequence

import numpy as np

from .binding import Binding
from .continuous.engine import ContinuousEngine
from .discrete.engine import SynchronousEngine
from .discrete.kernel import LANES

Engine = SynchronousEngine | ContinuousEngine


def replica_groups(bindings: Sequence[Binding], replicas: int) -> list[list[Binding]]:
    """Each binding `replicas` times in a row, cut into the lists that one engine runs."""
    if bindings[0].model.clock == "discrete":
        return _cut([binding for binding in bindings for _ in range(replicas)], LANES)
    # Replicas of a small network share an engine only to spare calls from Python.
    wanted = min(len(bindings) * replicas // 8, 2**16 // len(bindings[0].network))
    size = int(np.clip(wanted, 1, 1024))
    return [group for binding in bindings for group in _cut([binding] * replicas, size)]


def new_engine(group: Sequence[Binding], start: np.ndarray, rng: np.random.Generator) -> Engine:
    discrete = group[0].model.clock == "discrete"
    return (SynchronousEngine if discrete else ContinuousEngine)(group, start, rng)


def _cut(lanes: list[Binding], size: int) -> list[list[Binding]]:
    return [lanes[first : first + size] for first in range(0, len(lanes), size)]
