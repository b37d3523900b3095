"""The replicas of a quasi-stationary scan, on whichever engine makes them cheapest."""

from collections.abc import Callable
from math import inf, sqrt

import numpy as np

from ...solvers.inputs.start import Start
from ..engines.choice import new_engine
from ..engines.discrete.census import LANES
from ..engines.graphical.engine import GraphicalRuns
from ..engines.graphical.rules import proposal_rate, supports, tabulated
from ..engines.randomness import independent
from .experiment import Experiment
from .resampling import ResampledRuns, remembered

#: counts[sample, run, state] as [sample, run, quantity].
Observe = Callable[[np.ndarray], np.ndarray]
#: An event of the fast engine takes as long as about so many proposals of the graphical one.
_EVENT = 16
#: The graphical tables can take several hundred bytes for each arc.
_MOST_ARCS = 2**20
#: The fewest replicas that show their own variance; and the words that also show its correlations.
_FEWEST, _WORDS = 3, 8


class SeparateReplicas:
    """Each replica is one run, and all are independent."""

    coupled = False

    def __init__(
        self,
        experiment: Experiment,
        positions: np.ndarray,
        start: Start,
        required: np.ndarray,
        component: np.ndarray | None,
    ):
        # On a small network, more replicas in shorter runs spare calls from Python.
        many = int(np.clip(4000 // len(experiment.network), _FEWEST, 32))
        self._pool, self._positions = experiment.pool, len(positions)
        self.count = 16 if experiment.discrete else many
        groups = experiment.groups(positions, self.count)
        self._runs = list(
            self._pool.map(lambda t: ResampledRuns(t[0], start, t[1], required, component), groups)
        )
        cycle = experiment.spacing(2, positions.mean())
        if (short := experiment.time(2, positions.mean())) < cycle / 2:
            # Else a run that never outlasts a cycle would go on from its start for ever.
            list(
                self._pool.map(
                    lambda run: run.warm_up(short, cycle, experiment.check_interrupt), self._runs
                )
            )

    def advance(self, samples: int, spacing: float, observe: Observe) -> np.ndarray:
        """[sample, position, replica, quantity]"""
        found = self._pool.map(lambda r: r.advance(samples, spacing, self._pool.tick), self._runs)
        seen = np.concatenate([observe(counts) for counts in found], axis=1)
        return seen.reshape(samples, self._positions, self.count, -1)


class CoupledReplicas:
    """Each replica is a word of the graphical construction, with some runs at every position.

    The replicas are independent, but their chance errors are alike from position to position.
    """

    coupled = True

    def __init__(
        self,
        experiment: Experiment,
        positions: np.ndarray,
        start: Start,
        required: np.ndarray,
        component: np.ndarray | None,
        count: int,
    ):
        self._pool, self._positions, self.count = experiment.pool, len(positions), count
        acts, rate = tabulated([experiment.binding(position) for position in positions])
        # Eight runs pool their memories, so each can do with a shorter one.
        snapshot_bytes = len(experiment.network) * len(required) * LANES // 8
        alike, memory = LANES // len(positions), remembered(snapshot_bytes) // 2

        def word(rng: np.random.Generator) -> GraphicalRuns:
            states = start.configurations(range(LANES), rng)
            return GraphicalRuns(acts, rate, states, alike, required, memory, rng, component)

        self._words = list(self._pool.map(word, independent(experiment.rng, self.count)))

    def advance(self, samples: int, spacing: float, observe: Observe) -> np.ndarray:
        """[sample, position, replica, quantity], as means over a word's runs."""

        def means(word: GraphicalRuns) -> np.ndarray:
            seen = observe(word.advance(samples, spacing, self._pool.tick))
            by_position = seen.reshape(samples, self._positions, -1, seen.shape[-1])
            return np.einsum("sprq->spq", by_position) / by_position.shape[2]

        return np.stack(list(self._pool.map(means, self._words)), axis=2)


def cheapest_replicas(
    experiment: Experiment,
    positions: np.ndarray,
    start: Start,
    required: np.ndarray,
    precision: float,
    component: np.ndarray | None = None,
) -> SeparateReplicas | CoupledReplicas:
    """The choice rests on counts and never on the clock, so a seed always gives the same."""
    words = _FEWEST if precision == inf else _WORDS
    if experiment.discrete or not _coupling_pays(experiment, positions, start, precision, words):
        return SeparateReplicas(experiment, positions, start, required, component)
    # On a small network the runs must be long anyway, so more words cost nothing.
    words *= 2 if len(experiment.network) <= 500 else 1
    return CoupledReplicas(experiment, positions, start, required, component, words)


def _coupling_pays(
    experiment: Experiment, positions: np.ndarray, start: Start, precision: float, words: int
) -> bool:
    """Proposals cost the same in any state, and events only as far as something happens."""
    ends = [experiment.binding(positions[end]) for end in (0, -1)]
    arcs = sum(experiment.network.degree(name).sum() for name in experiment.model.structure.layers)
    if arcs > _MOST_ARCS or not all(map(supports, ends)):
        return False
    nodes, middle = len(experiment.network), float(np.mean(positions))
    (rng,) = independent(experiment.rng, 1)
    time = experiment.time(experiment.decay_periods, middle)
    trial = new_engine([experiment.binding(middle)], start, rng)
    trial.advance(1, time, experiment.check_interrupt)
    # At the threshold a resampled run has about √N cases, each with two events in a period.
    events = max(trial.events or 0, 2 * sqrt(nodes) * experiment.decay_periods)
    # A peak is about 4 / √N wide. To place it, separate runs must be lengthened about so many
    # times. Up to a factor of 8, the many runs of the words need no lengthening at all.
    longer = np.clip(12 / (nodes * precision**2), 1, 8)
    separate = _EVENT * events * _FEWEST * len(positions) * longer
    return bool(0 < words * time * max(map(proposal_rate, ends)) < separate)
