"""Bracketing by doubling: between which two values does the disease begin to spread?"""

from collections.abc import Callable
from dataclasses import dataclass
from math import log

import numpy as np

from .estimates import Curve
from .experiment import POINTS, Experiment


@dataclass(frozen=True)
class Trials:
    """Runs at ascending positions: whether the disease `spread` in each replica there.

    `infected` is the mean share of the nodes that it reached.
    """

    positions: np.ndarray
    spread: np.ndarray
    infected: np.ndarray

    @property
    def active(self) -> np.ndarray:
        return self.spread.mean(axis=1) >= 0.5

    @property
    def crossings(self) -> np.ndarray:
        """The indices of the positions that differ from the next in being active."""
        return np.flatnonzero(np.diff(self.active))

    @property
    def bracket(self) -> tuple[float, float]:
        """The inactive and the active side of the first crossing."""
        first = self.crossings[0]
        low, high = self.positions[first : first + 2]
        return (high, low) if self.active[first] else (low, high)

    def curve(self) -> Curve:
        share = self.spread.mean(axis=1)
        errors = np.sqrt(share * (1 - share) / self.spread.shape[1])
        return Curve("survival", np.exp(self.positions), share, errors, self.infected)


def bracket_onset(
    experiment: Experiment,
    sizes: Callable[[np.ndarray], np.ndarray],
    least: float,
    points: int = POINTS,
) -> Trials:
    """Try values a factor of two apart, until two differ or both limits of the search are reached.

    `sizes` gives a number of nodes by position and replica; `least` of them count as spreading.
    So many `points` are tried at a time.
    """
    middle, reach = log(experiment.guess), (points - 1) * log(2)
    positions = experiment.grid(middle - reach / 2, middle + reach / 2, points)
    found = sizes(positions)
    while True:
        trials = Trials(positions, found >= least, found.mean(axis=1) / len(experiment.network))
        up, down = positions[-1] < experiment.high, positions[0] > experiment.low
        if len(trials.crossings) or not (up or down):
            return trials
        if up and not (down and trials.active[0]):
            more = experiment.grid(positions[-1], positions[-1] + reach, points + 1)[1:]
            positions, found = np.append(positions, more), np.vstack([found, sizes(more)])
        else:
            more = experiment.grid(positions[0] - reach, positions[0], points + 1)[:-1]
            positions, found = np.append(more, positions), np.vstack([sizes(more), found])
