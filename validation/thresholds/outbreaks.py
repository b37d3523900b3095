"""The variability Δ = √(⟨R²⟩ - ⟨R⟩²) / ⟨R⟩ of the size R of outbreaks from one random node.

It peaks at the threshold of a disease without an endemic state. Each outbreak starts in
a population whose awareness has come to rest.

References
----------
After P. Shu, W. Wang, M. Tang and Y. Do, Chaos 25, 063104 (2015).
"""

from collections.abc import Sequence

import numpy as np

from ...solvers.inputs.start import Start
from ...theory.errors import ModelError
from ..engines.binding import Binding
from ..engines.choice import new_engine
from .experiment import Experiment
from .resampling import ResampledRuns

#: An outbreak that lasts this many infectious periods for each node will never end.
_ENDLESS = 100


class Variability:
    """Outbreaks at several positions, of which more can be added. Heights are Δ²."""

    name = "squared variability"
    shortfall, coupled = 0.0, False

    def __init__(
        self,
        experiment: Experiment,
        positions: np.ndarray,
        replicas: int,
        start: Start,
        keep_awareness: bool,
        outbreaks: int,
    ):
        self._experiment, self.positions = experiment, positions
        self._spacing = experiment.spacing(1, positions.mean())
        required = np.tile(experiment.aware[:, None], int(keep_awareness))
        self._series = list(
            experiment.pool.map(
                lambda task: _Series(experiment, *task, start, required, self._spacing),
                experiment.groups(positions, replicas),
            )
        )
        self._run(outbreaks)

    @property
    def duration(self) -> float:
        return max(series.samples for series in self._series) * self._spacing

    def extend(self, factor: float) -> None:
        self._run(int(factor * self._sizes.shape[2]) + 1)

    def moments(self) -> np.ndarray:
        """[⟨R⟩ or ⟨R²⟩, position, replica]"""
        return np.array([self._sizes.mean(axis=2), np.mean(self._sizes**2, axis=2)])

    @staticmethod
    def height(mean: np.ndarray, square: np.ndarray) -> np.ndarray:
        return square / mean**2 - 1

    def _run(self, outbreaks: int) -> None:
        pool = self._experiment.pool
        pool.expect(sum(series.missing(outbreaks) for series in self._series))
        found = np.vstack(list(pool.map(lambda series: series.first(outbreaks), self._series)))
        self._sizes: np.ndarray = found.reshape(len(self.positions), -1, outbreaks)


class _Series:
    """Replicas that each start a new outbreak as soon as their last one is over."""

    def __init__(
        self,
        experiment: Experiment,
        group: Sequence[Binding],
        rng: np.random.Generator,
        start: Start,
        required: np.ndarray,
        spacing: float,
    ):
        model = experiment.model
        self._experiment, self._rng, self._spacing = experiment, rng, spacing
        self._seeds = np.array([model.states.index(state) for state in model.structure.seeds])
        self._reached = start.statuses >= len(model.states)
        self._healthy = ResampledRuns(group, start, rng, required)
        self._healthy.advance(
            round(experiment.decay_periods), 2 * spacing, experiment.check_interrupt
        )
        self._engine = new_engine(group, start, rng)
        self._sizes: list[list[int]] = [[] for _ in group]
        self._began = np.zeros(len(group), np.int64)
        self.samples = 0
        self._population = self._healthy.engine.snapshot()
        self._restart(np.arange(len(group)))

    def missing(self, outbreaks: int) -> int:
        return sum(max(outbreaks - len(sizes), 0) for sizes in self._sizes)

    def first(self, outbreaks: int) -> np.ndarray:
        """[replica, outbreak]. A fixed number, as a fixed time would miss the long ones."""
        while min(map(len, self._sizes)) < outbreaks:
            (counts,) = self._engine.advance(1, self._spacing, self._experiment.check_interrupt)
            self.samples += 1
            if self.samples % 8 == 0:
                self._healthy.advance(1, self._spacing, self._experiment.check_interrupt)
                self._population = self._healthy.engine.snapshot()
                self._require_an_end()
            (over,) = (counts @ self._experiment.infected == 0).nonzero()
            if len(over):
                sizes = (counts[over] @ self._reached).tolist()
                for replica, size in zip(over.tolist(), sizes, strict=True):
                    self._sizes[replica].append(max(size, 1))
                self._experiment.pool.tick(sum(len(self._sizes[r]) <= outbreaks for r in over))
                self._restart(over)
        return np.array([sizes[:outbreaks] for sizes in self._sizes], float)

    def _restart(self, replicas: np.ndarray) -> None:
        self._engine.restore(replicas, self._population)
        self._engine.seed(replicas, self._rng.choice(self._seeds, len(replicas)), self._rng)
        self._began[replicas] = self.samples

    def _require_an_end(self) -> None:
        if self.samples - self._began.min() > _ENDLESS * (len(self._experiment.network) + 100):
            raise ModelError(
                f"An outbreak of {self._experiment.model.name} does not end, so it has no size. "
                'Check that the infected recover, or use protocol="survival".'
            )
