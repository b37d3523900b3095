"""The first, coarse search: between which two values does the disease begin to spread?"""

from collections.abc import Callable
from dataclasses import dataclass
from math import log

import numpy as np

from .estimates import Curve
from .experiment import POINTS, Experiment

RUNG = log(2)


@dataclass(frozen=True)
class Ladder:
    """Positions a factor of two apart at most, and whether the disease spread in each replica."""

    positions: np.ndarray
    spread: np.ndarray
    infected: np.ndarray

    @property
    def active(self) -> np.ndarray:
        return self.spread.mean(axis=1) >= 0.5

    @property
    def crossings(self) -> np.ndarray:
        """The rungs that differ from the next."""
        return np.flatnonzero(np.diff(self.active))

    @property
    def ends(self) -> tuple[float, float]:
        """The quiet and the active side of the first crossing."""
        first = self.crossings[0]
        low, high = self.positions[first : first + 2]
        return (high, low) if self.active[first] else (low, high)

    def curve(self) -> Curve:
        share = self.spread.mean(axis=1)
        errors = np.sqrt(share * (1 - share) / self.spread.shape[1])
        return Curve("survival", np.exp(self.positions), share, errors, self.infected)


def climb(
    experiment: Experiment, sizes: Callable[[np.ndarray], np.ndarray], least: float
) -> Ladder:
    """Widen the ladder until it holds a crossing, or reaches both limits of the search.

    `sizes` gives a number of nodes by position and replica; `least` of them count as spreading.
    """
    middle, reach = log(experiment.guess), (POINTS - 1) * RUNG
    positions = experiment.grid(middle - reach / 2, middle + reach / 2)
    found = sizes(positions)
    while True:
        ladder = Ladder(positions, found >= least, found.mean(axis=1) / len(experiment.network))
        up, down = positions[-1] < experiment.high, positions[0] > experiment.low
        if len(ladder.crossings) or not (up or down):
            return ladder
        if up and not (down and ladder.active[0]):
            more = experiment.grid(positions[-1], positions[-1] + reach, POINTS + 1)[1:]
            positions, found = np.append(positions, more), np.vstack([found, sizes(more)])
        else:
            more = experiment.grid(positions[0] - reach, positions[0], POINTS + 1)[:-1]
            positions, found = np.append(more, positions), np.vstack([sizes(more), found])
