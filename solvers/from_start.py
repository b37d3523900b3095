"""The threshold as the papers measure it: where an outbreak from a given start survives.

The outbreak leaves awareness on some disease-free attractor, which may depend on β and may be a
cycle. It survives when β exceeds that attractor's own threshold.
"""

import numpy as np

from .crossing import around, crossing
from .dynamics import follow, settle
from .errors import ConvergenceError
from .mean_field import MeanField
from .next_generation import Growth
from .onset import Onset, at_messages, embedded
from .perron import perron
from .problem import Problem

#: The steps for which the outbreak acts on awareness, before what is left of it is removed.
_OUTBREAK = 200
_RELATIVE = 1e-6
_AMPLITUDE = 1e-100


def threshold_from(
    problem: Problem, parameter: str, start: np.ndarray, most: float
) -> tuple[float, Onset]:
    """`parameter` is a factor of every infection rate, and is at most `most`."""
    low, high, value = 0.0, np.inf, 0.0
    for attempt in range(100):
        own, reached = _attractor(problem, parameter, start, value)
        if abs(own - value) <= _RELATIVE * value or own == value or (value == most and own > most):
            return own, reached
        low, high = (value, high) if own > value else (low, value)
        if high - low <= _RELATIVE * low:
            return value, reached
        trusted = low < own < high and attempt < 12
        value = min(own if trusted or high == np.inf else (low + high) / 2, most)
    raise ConvergenceError("The threshold from this start was not found. Try another start.")


def _attractor(
    problem: Problem, parameter: str, start: np.ndarray, value: float
) -> tuple[float, Onset]:
    full = problem.mean_field(problem.values(**{parameter: value}))
    *_, point = follow(full, start, np.array([0, _OUTBREAK]))
    healthy = problem.mean_field(problem.values(**{parameter: 1.0}), healthy=True)
    left = point[[full.states.index(state) for state in healthy.states]]
    left[0] += 1 - left.sum(axis=0)
    cycle = settle(healthy, left)
    reached = at_messages(healthy, healthy.messages(np.mean(cycle, axis=0)))
    own = 1 / reached.growth.factor if reached.growth.factor else np.inf
    if len(cycle) == 1 or own == np.inf:
        return own, reached
    points = [embedded(healthy, each) for each in cycle]

    def over_cycle(x: float) -> Growth:
        return _floquet(problem.mean_field(problem.values(**{parameter: x})), points)

    own = crossing(lambda x: over_cycle(x).factor, around(own * 0.8))
    return own, Onset(over_cycle(own), np.mean(points, axis=0), len(cycle))


def _floquet(system: MeanField, cycle: list) -> Growth:
    """The growth per step of a small infection, over one turn of a disease-free cycle."""
    infected = np.isin(system.states, system.structure.infected)
    shape = cycle[0][infected].shape

    def turn(vector: np.ndarray) -> np.ndarray:
        for point in cycle:
            seeded = point.copy()
            seeded[infected] = _AMPLITUDE * vector.reshape(shape)
            vector = system.advance(seeded)[infected] / _AMPLITUDE
        return vector.ravel()

    factor, vector = perron(turn, int(np.prod(shape)))
    return Growth(factor ** (1 / len(cycle)), vector.reshape(shape).sum(axis=0), 0.0)
