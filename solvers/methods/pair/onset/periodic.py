"""The pair closure's leading Floquet multiplier: the growth of a small infection over a period.

The pair closure's equations of motion carry the first-order chances of `linearised` through a
period, along the disease-free cycle. That map is homogeneous, so a small infection settles into a
shape that each period multiplies by one factor, the Floquet multiplier. At the threshold it is 1.
"""

from collections.abc import Callable
from functools import cache
from math import ceil
from typing import cast

import numpy as np

from .....theory.declaration.observables import time
from .....theory.declaration.structure import reachable
from ....dynamics import is_only_rest, jumps, mean_over_cycle, settle_driven
from ....errors import ConvergenceError
from ....inputs.rates import Values
from ....numerics.arrays import Floats, Mask
from ....numerics.bracketing import crossing_near
from ....numerics.integration import integrate
from ....numerics.markov import NEGLIGIBLE
from ....numerics.power_iteration import PowerStep, perron_of_map
from ....numerics.tolerances import FOLLOWED_GROWTH, MODE_SHAPE, SLACK
from ...base import Critical, Growth, Onset, System
from ..steady import disease_free_rest, mostly_in
from ..system import Pair
from .linearised import AMPLITUDE
from .search import VANISHING

#: The share of the first guess that a search adds to the last mode.
_RESEEDED = 1e-2
#: A state that no node reaches with this chance on the cycle is one that has not quite died out.
_DYING = 1e-7
#: News that the infection sets off may outgrow it. This much more is as good as infinitely more.
_CEILING = 1e15
#: The infection is scaled back after so many of the shortest lifetimes, so that it stays small.
_LIFETIMES = 30
#: In continuous time, the search ends this many times above the mean field's threshold.
_FURTHEST = 100
_TINY = 1e-150


class Cycle:
    """The disease-free cycle with the most awareness, and a small infection on it.

    The `mode` has the chances that are 0 on the cycle, in units of `AMPLITUDE`.
    """

    def __init__(self, pair: Pair, healthy: Pair, period: float):
        self.pair, structure = pair, pair.structure
        point, self.period, self.now = _disease_free(healthy, period)
        shares = mean_over_cycle(cast(System, healthy), point, self.period, self.now)
        self.nodes, _ = pair.with_disease(healthy, shares, [])
        nodes, joints = pair.with_disease(healthy, *healthy.split(point))
        common = self.nodes.max(axis=1) > _DYING
        self.rest = np.concatenate([nodes, *joints], axis=None)
        self.rest *= (self.rest > NEGLIGIBLE) & ~self._with_any(~common)
        self.nodes[~common] = 0
        self.rare = self.rest == 0
        self.infected = np.isin(pair.states, structure.carriers)
        onward = [reachable([state], structure.transitions) for state in pair.states]
        exposed = np.array([not each.isdisjoint(structure.carriers) for each in onward])
        #: The chances that may lead to an infection, and those that hold one.
        self._relevant = self._with_any(exposed & ~common)[self.rare]
        self._infection = self._with_any(self.infected)[self.rare]
        seeded = pair.begin(nodes * common[:, None] + AMPLITUDE * ~common[:, None])
        self._seed = self.mode = np.minimum(seeded[self.rare] / AMPLITUDE, 1)

    def onset(self, values: Values, change: float = 1.0) -> Onset:
        """The search starts from the last mode, after a relative `change` in the rates."""
        self.pair.values = values
        # A part of the network that had faded may now lead.
        start = self.mode + _RESEEDED * min(change, 1) * self._seed
        found = perron_of_map(self._period, start, FOLLOWED_GROWTH, slack=SLACK)
        if found.growth == -np.inf:
            return Onset(Growth(0.0, 0.0), self.nodes, self.period)
        self.mode = found.image
        infected = self.pair.occupancy(self._point(self.mode))[self.infected].sum(axis=0)
        factor = float(np.exp(np.clip(found.growth, -50, 50)))
        return Onset(Growth(factor, infected, found.residual), self.nodes, self.period)

    def _period(self, mode: Floats) -> PowerStep:
        mode = mode / mode[self._infection].max()
        image, growth = self._carried(mode)
        weights = self._relevant / np.maximum(np.maximum(image, mode), 1)
        misfit = np.abs(image - mode)[self._infection].max()
        return PowerStep(growth, image, weights, misfit / MODE_SHAPE)

    def critical(self, values_at: Callable[[float], Values], guess: float) -> Critical:
        """The value of a factor of all infection rates at which the growth is 1."""
        most, last = _FURTHEST * guess, guess
        if self.pair.layout.discrete:
            small = VANISHING * guess
            most = small / (self._largest_rate(values_at(small)) or small)

        @cache
        def at(value: float) -> Onset:
            nonlocal last
            change, last = abs(value / last - 1), value
            return self.onset(values_at(value), change)

        bounds = guess / _FURTHEST**2, most
        value = crossing_near(lambda x: at(x).growth.factor, guess, bounds, FOLLOWED_GROWTH)
        if value == np.inf and not self.pair.layout.discrete:
            raise ConvergenceError(
                f"Under the pair closure a small infection still dies out at {most:.3g}, far above "
                "the mean field's threshold. There may be no epidemic at any rate."
            )
        return value, at(min(value, most))

    def _largest_rate(self, values: Values) -> float:
        """Of infection, in any step of the cycle."""
        self.pair.values, point, largest = values, self._point(self.mode), 0.0
        causes = [cause for t in self.pair.structure.infections for cause in t.causes]
        for step in range(round(self.now), round(self.now + self.period)):
            point = self.pair.advance(point, step)
            largest = max(largest, *(self.pair.inputs.largest.get(c, 0.0) for c in causes))
        return largest

    def _carried(self, mode: Floats) -> tuple[Floats, float]:
        """The mode after whole periods that span a lifetime, and the logarithm of its growth."""
        pair, shortest = self.pair, lifetime(self.pair)
        span = self.period * ceil(shortest / self.period)
        point, unit, growth = self._point(mode), np.where(self.rare, AMPLITUDE, 1), 0.0
        infection = np.flatnonzero(self.rare)[self._infection]

        def derivative(now: float, scaled: Floats) -> Floats:
            return pair.advance(np.maximum(scaled, 0) * unit, now) / unit

        pieces = round(span) if pair.layout.discrete else ceil(span / _LIFETIMES / shortest)
        for times in self.now + span / pieces * (np.arange(pieces)[:, None] + [0, 1]):
            if pair.layout.discrete:
                point = pair.advance(point, round(times[0]))
            else:
                cuts, longest = jumps(cast(System, pair), *times), self.period / 4
                (scaled,) = integrate(
                    derivative, point / unit, times, lambda x: x[infection].max(), cuts, longest
                )
                point = np.maximum(scaled, 0) * unit
            if not (size := point[infection].max() / AMPLITUDE) > _TINY:
                return mode, -np.inf
            # In mid-period, a chance that the cycle begins without need not be small.
            small = self.rare & (point < AMPLITUDE**0.5)
            point[small] = np.minimum(point[small] / size, _CEILING * AMPLITUDE)
            growth += np.log(size)
        return np.minimum(point[self.rare] / AMPLITUDE, _CEILING), growth

    def _point(self, mode: Floats) -> Floats:
        point = self.rest.copy()
        point[self.rare] = AMPLITUDE * mode
        return point

    def _with_any(self, states: Mask) -> Mask:
        """The entries of a point at which a node is in one of these states."""
        found = np.empty(len(self.rest), bool)
        nodes, joints = self.pair.split(found)
        nodes[:] = states[:, None]
        for joint in joints:
            joint[:] = (states[:, None] | states)[..., None]
        return found


def lifetime(pair: Pair) -> float:
    """The shortest time in which some transition happens."""
    return 1 / (max(pair.values[cause].typical for cause in pair.structure.causes) or 1)


def _disease_free(healthy: Pair, period: float) -> tuple[Floats, float, float]:
    """A point of the cycle, its length, and the time at that point."""
    structure, sites = healthy.structure, len(healthy.layout.weights)
    causes = (c for t in structure.transitions if t.source in structure.healthy for c in t.causes)
    if not any(time in c.observables and not structure.needs_infected(c) for c in causes):
        rest = disease_free_rest(healthy, mostly_in(healthy, structure.aware))
        return np.concatenate([healthy.nodes(rest), *healthy.joints(rest)], axis=None), period, 0.0
    system = cast(System, healthy)
    # As at rest, a rumour that burns out counts as not having started.
    for states in (structure.aware, structure.states[:1]):
        chosen = np.isin(healthy.states, states)
        shares = np.outer(chosen if chosen.any() else np.eye(len(chosen))[0], np.ones(sites))
        found = settle_driven(system, healthy.begin(shares / shares.sum(axis=0)), period)
        shares = healthy.occupancy(found[0])
        if is_only_rest(system, shares * (shares > _DYING)):
            break
    return found
