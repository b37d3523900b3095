"""The strongly connected component of a network on which the quasi-stationary law lives.

Where the disease cannot pass from every node to every other, the runs that last are those in which
one component is still infected: the one that is slowest to lose it. There are cases only in that
component, and downstream of it. A run that is resampled from its own past does not find this law by
itself. Its memory is finite, and once that holds only cases elsewhere, as on a sink or in a small
component, nothing leads back. So the component is found first, by comparing survival times.

References
----------
After E. A. van Doorn and P. K. Pollett, Markov Process. Relat. Fields 15, 191 (2009), for the
quasi-stationary law of a reducible chain.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import log

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from ...common.warnings import warn
from ...solvers.inputs.start import Ending, Start
from ..engines.binding import Binding
from ..engines.choice import new_engine
from ..engines.discrete.census import LANES
from .experiment import Experiment
from .infection_graph import infecting_arcs

#: Of the runs that compare the components' survival.
_SAMPLES = 16


@dataclass(frozen=True)
class InitialCondition:
    """Where runs `start`. `component` marks its nodes if cases can lie downstream of it."""

    start: Start
    component: np.ndarray | None = None


class Components:
    """The components with a cycle that the disease can reach from the start.

    `largest` is the size of the largest. `start` has a case in each, since one that is drawn at
    random can miss a small component.
    """

    def __init__(self, experiment: Experiment, start: Start):
        self._experiment, self.start, self.largest = experiment, start, len(experiment.network)
        self._candidates = np.zeros(0, int)
        if (arcs := infecting_arcs(experiment.binding(log(experiment.guess)))) is None:
            return
        count, labels = connected_components(arcs, connection="strong")
        if count == 1:
            return
        self._arcs, self._labels, self._given = arcs, labels, start
        _, self._firsts, self._sizes = np.unique(labels, return_index=True, return_counts=True)
        reached = self._downstream(experiment.infected @ start.chances() > 0)
        self._candidates = np.unique(labels[reached & (self._sizes[labels] > 1)])
        if len(self._candidates):
            self.largest = int(self._sizes[self._candidates].max())
            self.start = self._confined(reached, self._candidates)

    def initial_condition(self, positions: np.ndarray) -> InitialCondition:
        """On the component that keeps the disease longest at these positions."""
        if not len(candidates := self._candidates):
            return InitialCondition(self.start)
        survived = np.zeros(len(self._sizes))
        for antichain in self._antichains() if len(candidates) > 1 else ():
            survived[antichain] = self._survival(antichain, positions)
        slowest = candidates[survived[candidates].argmax()]
        if self._sizes[slowest] < self.largest:
            warn(
                f"The disease lasts longest in the part of {self._sizes[slowest]:,} nodes that "
                f"holds node {self._experiment.network.nodes[self._firsts[slowest]]!r}, so the "
                f"threshold is that part's. The largest part has {self.largest:,} nodes. For its "
                "threshold, simulate it alone."
            )
        component = self._labels == slowest
        reach = self._downstream(component)
        start = self._confined(reach, np.array([slowest]))
        return InitialCondition(start, component if reach.sum() > component.sum() else None)

    def _downstream(self, sources: np.ndarray) -> np.ndarray:
        """The sources, and all that they can infect."""
        if not sources.any():
            return sources
        first = np.flatnonzero(sources)
        return np.isfinite(dijkstra(self._arcs.T, indices=first, unweighted=True, min_only=True))

    def _antichains(self) -> Iterator[np.ndarray]:
        """Sets of components of which none can infect another, and so prolong its survival."""
        labels, candidates, (targets, sources) = (
            self._labels,
            self._candidates,
            self._arcs.nonzero(),
        )
        across = labels[targets] != labels[sources]
        targets, sources = targets[across], labels[sources[across]]
        while len(candidates):
            fed = np.zeros(len(labels), bool)
            fed[targets[np.isin(sources, candidates)]] = True
            later = np.isin(candidates, labels[self._downstream(fed)])
            yield candidates[~later]
            candidates = candidates[later]

    def _survival(self, antichain: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """How often each of these components is infected, in runs that begin in them alone."""
        experiment, inside = self._experiment, np.isin(self._labels, antichain)
        start, infected = self._confined(inside, antichain), experiment.infected > 0
        places = np.searchsorted(antichain, self._labels[inside])
        spacing = experiment.time((experiment.decay_periods + 10) / _SAMPLES, positions.mean())

        def run(task: tuple[list[Binding], np.random.Generator]) -> np.ndarray:
            engine, survived = new_engine(task[0], start, task[1]), np.zeros(len(antichain))
            for _ in range(_SAMPLES):
                engine.advance(1, spacing, experiment.check_interrupt)
                replicas, nodes = infected[engine.states()[:, inside]].nonzero()
                if not len(nodes):
                    break
                alive = np.zeros((len(task[0]), len(antichain)), bool)
                alive[replicas, places[nodes]] = True
                survived += alive.sum(axis=0)
            return survived

        # Small networks differ much by chance, and cost little.
        replicas = int(np.clip(2**15 // len(inside), 8 if experiment.discrete else 1, 32))
        groups = experiment.groups(positions, replicas)
        return np.asarray(sum(experiment.pool.map(run, groups)))

    def _confined(self, allowed: np.ndarray, components: np.ndarray) -> Start:
        """The start with cases only on the `allowed` nodes, and one in each of these components."""
        start, model, cases = self._given, self._given.tracked, self._firsts[components]
        states = start.configurations(range(LANES), self._experiment.rng)
        infected = (self._experiment.infected > 0)[states]
        states[infected & ~allowed] = 0
        seed = model.states.index(model.structure.seeds[0])
        states[:, cases] = np.where(infected[:, cases], states[:, cases], seed)
        statuses = start.statuses.astype(np.uint8)[states]
        ending = Ending(start.model.states, start.network, start.time, configurations=statuses)
        return Start(start.model, start.network, earlier=ending)
