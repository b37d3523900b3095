"""The quasi-stationary susceptibility χ = (⟨n²⟩ - ⟨n⟩²) / ⟨n⟩ of the number n of infected nodes.

A replica that is found extinct goes on from one of its own earlier states (de Oliveira and
Dickman 2005). It is looked at only now and then. That costs no accuracy: a chain seen at fixed
intervals has the same quasi-stationary distribution. Where rates or layers repeat, the intervals
are whole cycles, so that their swing does not count as variance.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ...solvers.inputs.start import Start
from ...theory.declaration.model import Model
from ...theory.declaration.structure import reachable, watched
from ..engines.binding import Binding
from ..engines.choice import new_engine
from ..engines.threads import Tick
from .experiment import Experiment

#: A replica remembers up to 64 states, or as few as 16 where they would fill this many bytes.
_MEMORY = 2**27
#: Correlation times: that a run must last, and that are left out of its averages.
_LONG_ENOUGH, _BURN_IN = 14, 4


class RevivedRuns:
    """An engine whose replicas each keep somebody in every one of the sets of states `vital`."""

    def __init__(
        self,
        group: Sequence[Binding],
        start: Start,
        rng: np.random.Generator,
        vital: np.ndarray,
    ):
        self.engine, self._rng, self._vital = new_engine(group, start, rng), rng, vital
        found = [np.bincount(row, minlength=len(vital)) for row in self.engine.states()]
        first = (0, self.engine.snapshot(), np.array(found, np.int32))
        self._past = deque([first], int(np.clip(_MEMORY // first[1].nbytes, 16, 64)))
        self._samples = 0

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
        (dead,) = (~(counts @ self._vital).all(axis=1)).nonzero()
        if len(dead):
            picks = self._rng.integers(len(self._past), size=len(dead))
            for pick in set(picks.tolist()):
                _, snapshot, then = self._past[pick]
                revived = dead[picks == pick]
                self.engine.restore(revived, snapshot)
                counts[revived] = then[revived]
        self._samples += 1
        if self._samples % min(1 + self._samples // 128, 8) == 0:
            self._past.append((self._samples, self.engine.snapshot(), counts))
        # Forget the start, which is far from quasi-stationary.
        while self._past[0][0] < min(self._samples, 16 + self._samples // 2, self._past[-1][0]):
            self._past.popleft()
        return counts


class Susceptibility:
    """Quasi-stationary runs at several positions, which can be made longer."""

    name = "susceptibility"

    def __init__(
        self,
        experiment: Experiment,
        positions: np.ndarray,
        replicas: int,
        start: Start,
        keep_awareness: bool,
        longest: float,
    ):
        self._experiment, self.positions, self._replicas = experiment, positions, replicas
        self._watched = np.column_stack([experiment.infected, experiment.aware])
        vital = np.column_stack([_spreading(experiment.model), experiment.aware])
        vital = vital[:, : 1 + keep_awareness]
        groups = experiment.groups(positions, replicas)
        self._runs = list(
            experiment.pool.map(lambda t: RevivedRuns(t[0], start, t[1], vital), groups)
        )
        self._spacing = experiment.spacing(2, positions.mean())
        if (short := experiment.time(2, positions.mean())) < self._spacing / 2:
            # Else a run that never outlasts a cycle would go on from its start for ever.
            list(
                experiment.pool.map(
                    lambda r: r.warm_up(short, self._spacing, self._alert), self._runs
                )
            )
        self._correlation = 0.0
        #: [sample, position, replica, infected or aware]
        self._series = np.zeros((0, len(positions), replicas, 2))
        self._run(max(round(min(1.5 * experiment.decay_periods + 16, longest / self._spacing)), 8))

    @property
    def duration(self) -> float:
        return len(self._series) * self._spacing

    @property
    def shortfall(self) -> float:
        """How many times longer the run must be before its averages can be trusted."""
        early, late = np.array_split(self._measured()[..., 1], 2)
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
        infected = self._measured()[..., 0]
        return np.array([infected.mean(axis=0), np.mean(infected**2, axis=0)])

    @staticmethod
    def height(mean: np.ndarray, square: np.ndarray) -> np.ndarray:
        return (square - mean**2) / mean

    def _alert(self, _: float) -> None:
        """Hears Ctrl-C, and moves no bar."""
        self._experiment.pool.tick(0)

    def _measured(self) -> np.ndarray:
        samples = len(self._series)
        skipped = max(_BURN_IN * self._correlation, self._experiment.decay_periods, samples / 8)
        return self._series[int(min(skipped, samples / 2)) :]

    def _run(self, samples: int) -> None:
        pool = self._experiment.pool
        pool.expect(samples * len(self.positions) * self._replicas)
        found = pool.map(lambda w: w.advance(samples, self._spacing, pool.tick), self._runs)
        new = np.concatenate([counts @ self._watched for counts in found], axis=1)
        self._series = np.concatenate([self._series, new.reshape(-1, *self._series.shape[1:])])
        self._correlation = _correlation_time(self._series[len(self._series) // 3 :, ..., 0])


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
