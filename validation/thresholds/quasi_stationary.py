"""The quasi-stationary susceptibility χ = (⟨n²⟩ - ⟨n⟩²) / ⟨n⟩ of the number n of infected nodes.

A replica that is found extinct goes on from an earlier state. It is sampled only now and then. That
costs no accuracy: a chain seen at fixed intervals has the same quasi-stationary distribution. Where
rates or layers repeat, the intervals are whole cycles, so that their oscillation does not count as
variance.

References
----------
After M. M. de Oliveira and R. Dickman, Phys. Rev. E 71, 016129 (2005), and S. C. Ferreira, C.
Castellano and R. Pastor-Satorras, Phys. Rev. E 86, 041125 (2012).
"""

import numpy as np

from ...theory.declaration.model import Model
from ...theory.declaration.structure import reachable, watched
from .components import InitialCondition
from .experiment import Experiment
from .replicas import cheapest_replicas

#: Correlation times: that a run must last, and that are left out of its averages.
_LONG_ENOUGH, _BURN_IN = 14, 4
#: The quantities that are sampled: n, n², and the number of aware nodes.
_INFECTED, _SQUARED, _AWARE = range(3)


class Susceptibility:
    """Quasi-stationary runs at several positions, which can be made longer."""

    name = "susceptibility"

    def __init__(
        self,
        experiment: Experiment,
        positions: np.ndarray,
        initial: InitialCondition,
        keep_awareness: bool,
        longest: float,
        precision: float,
    ):
        self._experiment, self.positions = experiment, positions
        self._watched = np.column_stack(
            [experiment.infected, experiment.infected, experiment.aware]
        ).astype(float)
        required = np.column_stack(
            [_spreading(experiment.model), *([experiment.aware] if keep_awareness else [])]
        )
        self._replicas = cheapest_replicas(
            experiment, positions, initial.start, required, precision, initial.component
        )
        self.coupled = self._replicas.coupled
        self._spacing, self._correlation = experiment.spacing(2, positions.mean()), 0.0
        #: [sample, position, replica, quantity]
        self._series = np.zeros((0, len(positions), self._replicas.count, 3))
        samples = min(1.5 * experiment.decay_periods + 16, longest / self._spacing)
        self._run(max(round(samples), 8))

    @property
    def duration(self) -> float:
        return len(self._series) * self._spacing

    @property
    def shortfall(self) -> float:
        """How many times longer the run must be before its averages can be trusted."""
        early, late = np.array_split(self._measured()[..., _AWARE], 2)
        change = (late.mean(axis=0) - early.mean(axis=0)) / len(self._experiment.network)
        drifts = abs(change.mean()) > 0.005 + 4 * change.std() / np.sqrt(change.size)
        return max(_LONG_ENOUGH * self._correlation / len(self._series), 2.0 * drifts)

    def extend(self, factor: float) -> None:
        # Samples much closer than the correlation time only cost calls from Python.
        while self._correlation > 6:
            self._series = self._series[::-2][::-1]
            self._spacing, self._correlation = 2 * self._spacing, self._correlation / 2
        self._run(int((factor - 1) * len(self._series)) + 1)

    def moments(self) -> np.ndarray:
        """[⟨n⟩ or ⟨n²⟩, position, replica]"""
        return np.moveaxis(self._measured().mean(axis=0), -1, 0)[[_INFECTED, _SQUARED]]

    @staticmethod
    def height(mean: np.ndarray, square: np.ndarray) -> np.ndarray:
        return (square - mean**2) / mean

    def _observe(self, counts: np.ndarray) -> np.ndarray:
        seen = counts.reshape(-1, counts.shape[-1]) @ self._watched
        seen[:, _SQUARED] **= 2
        return seen.reshape(*counts.shape[:-1], -1)

    def _measured(self) -> np.ndarray:
        samples = len(self._series)
        skipped = max(_BURN_IN * self._correlation, self._experiment.decay_periods, samples / 8)
        return self._series[int(min(skipped, samples / 2)) :]

    def _run(self, samples: int) -> None:
        self._experiment.pool.expect(samples * len(self.positions) * self._replicas.count)
        new = self._replicas.advance(samples, self._spacing, self._observe)
        series = self._series = np.concatenate([self._series, new])
        self._correlation = _correlation_time(series[len(series) // 3 :, ..., _INFECTED])


def _spreading(model: Model) -> np.ndarray:
    """1 for each infected state from which a node can still pass the disease on.

    A replica whose last patient is in quarantine is extinct already. If it were remembered, the
    replica could come to go on from nothing else.
    """
    structure = model.structure
    infectious = {s for move in structure.infections for c in move.causes for s in watched(c)}
    course = [move for move in structure.transitions if move not in structure.infections]
    able = [state for state in model.infected if reachable([state], course) & infectious]
    return np.isin(model.states, able or model.infected).astype(np.int32)


def _correlation_time(infected: np.ndarray) -> float:
    """The lag, in samples, at which the autocovariance of all positions together falls to 1/e.

    Each position weighs as much as its susceptibility. A drift counts as a long correlation.
    """
    mean = infected.mean(axis=(0, 2), keepdims=True)
    scaled = (infected - mean) / np.sqrt(mean)
    before = np.mean(scaled**2)
    floor, lag = before / np.e, 0
    while lag < len(scaled) // 2 and before > 0:
        step = 1 + lag // 4
        now = np.mean(scaled[lag + step :] * scaled[: -lag - step])
        if now <= floor:
            return float(lag + step * (before - floor) / (before - now))
        before, lag = now, lag + step
    return float(lag)
