"""The threshold as the papers measure it: above it, an outbreak from a given start survives.

The outbreak leaves awareness on some disease-free attractor, which depends on β and may be a
cycle. It survives when β exceeds that attractor's own threshold. Survival need not be monotone:
a weak outbreak may smoulder on where a stronger one sets off a cascade of awareness and dies.
So several values are tried, and the main threshold is the one that misplaces the fewest.
"""

import numpy as np

from ....theory.declaration.observables import time
from ....theory.errors import MethodError
from ...dynamics import follow, mean_over_cycle, settle
from ...errors import ConvergenceError
from ...problem import Problem
from ..base import Onset
from .onset import at_messages, mean_field, on_cycle
from .system import MeanField

#: The steps for which the outbreak acts on awareness, before what is left of it is removed.
_OUTBREAK = 200
#: The values tried between the thresholds with no and with full awareness.
_TRIALS = 7
_RELATIVE = 1e-4


def thresholds_from(
    problem: Problem, parameter: str, start: np.ndarray, most: float
) -> list[tuple[float, Onset]]:
    """Each value at which survival sets in, the main one first.

    `parameter` is a factor of every infection rate, and is at most `most`.
    """
    outbreak = _Outbreak(problem, parameter, start)
    healthy = outbreak.healthy
    if time in healthy.structure.observables or healthy.binding.period > 1:
        raise MethodError(
            "The threshold from a start needs rates and layers that do not change with the time. "
            "Leave out infected=, aware= and start=."
        )
    ends = [
        at_messages(healthy, x).growth.threshold
        for x in (healthy.uniform(0.0), healthy.from_above())
    ]
    trials = np.linspace(min(*ends, most), min(max(ends), most), 2 * _TRIALS + 1)[1::2]
    trials = np.unique(trials)
    survives = [False, *(outbreak.leaves(x)[0].growth.threshold < x for x in trials), True]
    bounds = [0.0, *trials, np.inf]
    onsets = [n for n in range(len(trials) + 1) if survives[n + 1] and not survives[n]]
    onsets.sort(key=lambda n: sum(survives[: n + 1]) + survives[n + 1 :].count(False))
    return [_refined(outbreak, bounds[n], bounds[n + 1], most) for n in onsets]


def _refined(outbreak: "_Outbreak", low: float, high: float, most: float) -> tuple[float, Onset]:
    value = low if low > 0 else high
    for attempt in range(100):
        own, reached = outbreak.own_threshold(value)
        if abs(own - value) <= _RELATIVE * value or own == value or (value == most < own):
            return own, reached
        low, high = (value, high) if own > value else (low, value)
        if high - low <= _RELATIVE * low:
            return value, reached
        trusted = high == np.inf or (low <= own < high and attempt < 6)
        value = min(own, most) if trusted else (low + high) / 2
    raise ConvergenceError("The threshold from this start was not found. Try another start.")


class _Outbreak:
    def __init__(self, problem: Problem, parameter: str, start: np.ndarray):
        self.problem, self.parameter, self.start = problem, parameter, start
        self.healthy = mean_field(problem, problem.values(**{parameter: 1.0}), healthy=True)

    def _system(self, value: float) -> MeanField:
        return mean_field(self.problem, self.problem.values(**{self.parameter: value}))

    def leaves(self, value: float) -> tuple[Onset, np.ndarray]:
        """The disease-free state a while after the outbreak: its mean, and its last point."""
        full, healthy = self._system(value), self.healthy
        *_, point = follow(full, self.start, np.array([0, _OUTBREAK]))
        left = point[[full.states.index(state) for state in healthy.states]]
        left[0] += 1 - left.sum(axis=0)
        _, before, last = follow(healthy, left, np.array([0, _OUTBREAK - 1, _OUTBREAK]))
        return at_messages(healthy, healthy.messages((before + last) / 2)), last

    def own_threshold(self, value: float) -> tuple[float, Onset]:
        """The attractor that the outbreak leaves at this value, and its threshold."""
        healthy = self.healthy
        point, period = settle(healthy, self.leaves(value)[1], healthy.polished)
        shares = mean_over_cycle(healthy, point, period)
        found = at_messages(healthy, healthy.messages(shares))
        if period == 1 or found.growth.threshold == np.inf:
            return found.growth.threshold, found
        found = on_cycle(healthy, point, period)
        return found.growth.threshold, found
