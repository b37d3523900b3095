"""Which engine runs a model, and which replicas share one. Neither depends on the workers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...common.features import Feature
from ...solvers.inputs.start import Start
from ...theory.errors import MethodError
from .binding import Binding, plane_names
from .continuous.engine import ContinuousEngine
from .continuous.replicas import EventEngine
from .discrete.blocks import blocks_of
from .discrete.census import LANES
from .discrete.engine import SynchronousEngine
from .discrete.planes import PlaneEngine
from .discrete.rules import layers_used
from .general.events.engine import GeneralContinuousEngine
from .general.steps.engine import GeneralSynchronousEngine
from .randomness import new_streams

Engine = PlaneEngine | EventEngine
#: A set of states is a mask in a signed word of 64 bits.
_MOST_STATES = 63


class Offer(NamedTuple):
    """An engine, made from bindings, states[replica, node], random streams and the time."""

    make: Callable[[Sequence[Binding], np.ndarray, np.ndarray, float], Engine]
    features: frozenset[str]


_PLAIN = frozenset({Feature.FRACTION, Feature.BY_NODE, Feature.CORE})
#: With these, each act's rate is still fixed during a run.
_FIXED = _PLAIN | {
    Feature.SENDER,
    Feature.NAMED_LAYERS,
    Feature.WEIGHTS,
    Feature.DIRECTIONS,
    Feature.GROUPS,
}
_GENERAL = _FIXED | {
    Feature.COUNTS,
    Feature.SHARES,
    Feature.TIME,
    Feature.BRANCHING,
    Feature.COMPETING,
}
_STEPWISE = {Feature.ACTIVITY, Feature.SNAPSHOTS}
FAST = (
    Offer(SynchronousEngine, _FIXED | {Feature.DISCRETE}),
    # A fraction rule would need each snapshot's own degrees.
    Offer(SynchronousEngine, _FIXED - {Feature.FRACTION} | {Feature.DISCRETE, Feature.SNAPSHOTS}),
    Offer(ContinuousEngine, _PLAIN | {Feature.CONTINUOUS}),
)
GENERAL = (
    Offer(GeneralSynchronousEngine, _GENERAL | _STEPWISE | {Feature.DISCRETE}),
    Offer(GeneralContinuousEngine, _GENERAL | {Feature.CONTINUOUS}),
)


def engine_for(group: Sequence[Binding]) -> Offer:
    """The first engine that supports all that these bindings need."""
    model = group[0].model
    needed = frozenset().union(*(binding.features for binding in group))
    if len(plane_names(model)) > _MOST_STATES:
        raise MethodError(f"The simulator takes at most {_MOST_STATES} states. Merge some.")
    for offer in FAST + GENERAL:
        if needed <= offer.features:
            return offer
    missing = " or ".join(sorted(needed - GENERAL[model.clock == "continuous"].features))
    raise MethodError(
        f"In {model.clock} time the simulator does not take {missing}. Leave that out of the model."
    )


def replica_groups(bindings: Sequence[Binding], replicas: int) -> list[list[Binding]]:
    """Each binding `replicas` times in a row, cut into the lists that one engine runs."""
    if bindings[0].model.clock == "discrete":
        return _cut([binding for binding in bindings for _ in range(replicas)], LANES)
    # Replicas of a small network share an engine only to spare calls from Python.
    wanted = min(len(bindings) * replicas // 8, 2**16 // len(bindings[0].network))
    size = int(np.clip(wanted, 1, 1024))
    return [group for binding in bindings for group in _cut([binding] * replicas, size)]


def new_engine(
    group: Sequence[Binding], start: Start, rng: np.random.Generator, numbers: Sequence[int] = ()
) -> Engine:
    """An engine for bindings of `start.tracked`. `numbers` are its replicas' in an earlier run."""
    offer, streams = engine_for(group), new_streams(rng)
    states = start.configurations(numbers or range(len(group)), rng)
    if offer.make is SynchronousEngine and not (start.named or start.earlier):
        # Any order serves for a random start. This one keeps a seed's numbers as first released.
        states[:, blocks_of(group[0].network, layers_used(group[0].model)).order] = states.copy()
    return offer.make(group, np.ascontiguousarray(states), streams, start.time)


def _cut(lanes: list[Binding], size: int) -> list[list[Binding]]:
    return [lanes[first : first + size] for first in range(0, len(lanes), size)]
