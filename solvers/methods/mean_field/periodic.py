"""Floquet theory: the growth of a small infection over a period of rates, layers or awareness.

The linearised equations carry the infected through a period by a linear map, the monodromy. Its
Perron root is the leading Floquet multiplier, which is 1 at the threshold. The growth factor is the
number by which all infection rates must be divided to get there. For constant rates that is the
next-generation factor.

References
----------
After N. Bacaër and S. Guernaoui, J. Math. Biol. 53, 421 (2006), and W. Wang and X.-Q. Zhao,
J. Dyn. Diff. Equat. 20, 699 (2008).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy import sparse

from ...dynamics import jumps
from ...errors import ConvergenceError
from ...numerics.arrays import Floats, Integers
from ...numerics.bracketing import crossing_near
from ...numerics.integration import STABLE, adaptive_steps, step, timed_step
from ...numerics.markov import NEGLIGIBLE
from ...numerics.perron import perron, strong_parts, within_parts
from ...numerics.tolerances import PERRON
from ..base import Growth
from .linear import Linearised, averaged, linearised
from .next_generation import gains, growth_of
from .system import MeanField

#: A step's length, and the equations at each of its stages. A discrete step has one stage.
Step = tuple[float, list[Linearised]]

#: Scales of the infection rates are sought within this factor of a guess.
_REACH = 1e12
#: The steps chosen at one scale of the infection rates serve for those within this factor of it.
_SAME_STEPS = 1.25


def periodic_growth(
    healthy: MeanField, point: Floats, period: float, now: float = 0.0, moving: bool = True
) -> Growth:
    """Along the disease-free cycle through `point`, which unless `moving` is at rest."""
    if healthy.structure.clock == "discrete":
        steps = list(_discrete(healthy, point, round(now), round(period), moving))
        mean = averaged([stages[0] for _, stages in steps], np.full(len(steps), 1 / len(steps)))
        steps_at: Callable[[float], list[Step]] = lambda _: steps  # noqa: E731
    else:
        orbit = _Orbit(healthy, point, now, period, moving)
        mean, steps_at = averaged(orbit.frozen, orbit.shares), orbit.steps
    # The mean equations give a guess, and tell if there is no cycle of infection or no recovery.
    guess = growth_of(gains(mean), healthy.mixing)
    if not NEGLIGIBLE < guess.factor < 1 / NEGLIGIBLE:
        return guess
    return _critical(steps_at, point.shape[1], 1 / guess.factor)


def _critical(steps_at: Callable[[float], list[Step]], sites: int, guess: float) -> Growth:
    """Find the scale of the infection rates at which the multiplier, which rises with it, is 1."""
    part = _strong_parts(steps_at(guess), sites)
    shape = (len(steps_at(guess)[0][1][0].infected), sites)
    vector = np.ones(shape).ravel()
    cyclic: tuple[list[Step], list[Step]] = ([], [])

    @cache
    def multiplier(scale: float) -> float:
        nonlocal vector, cyclic
        if (steps := steps_at(scale)) is not cyclic[0]:
            cyclic = steps, steps if part is None else [_within(s, part) for s in steps]
        turn = _Monodromy(cyclic[1], shape, scale)
        # The last vector is a good start, but may lack a component that now leads.
        radius, vector = perron(turn, vector.size, start=vector / vector.max() + 1e-4)
        return radius and float(np.exp(min(np.log(radius) + turn.log_norm, 700)))

    root = crossing_near(multiplier, guess, (guess / _REACH, guess * _REACH), PERRON, step=0.03)
    if not 0 < root < np.inf:
        return Growth(0.0 if root else 1 / NEGLIGIBLE**2, 0.0)
    whole = _Monodromy(steps_at(root), shape, root)
    # The arcs between the strongly connected parts carry the mode on to those downstream.
    for _ in range(0 if part is None else 200):
        before, vector = vector / vector.max(), whole(vector / vector.max())
        if np.abs(vector / vector.max() - before).max() < 1e-8:
            break
    return Growth(1 / root, vector.reshape(shape).sum(axis=0), abs(multiplier(root) - 1))


class _Monodromy:
    """The map over one period, divided by exp(`log_norm`) so that nothing overflows.

    The first vector that it is given sets the divisor of each step.
    """

    def __init__(self, steps: list[Step], shape: tuple[int, int], scale: float):
        self.steps, self.shape, self.scale = steps, shape, scale
        self.norms: list[float] = []

    @property
    def log_norm(self) -> float:
        return float(np.log(self.norms).sum())

    def __call__(self, vector: Floats) -> Floats:
        amounts = vector.reshape(self.shape)
        for number, (length, stages) in enumerate(self.steps):
            if stages[0].continuous:
                amounts = step(partial(self._change, stages), amounts, length)
            else:
                amounts = stages[0].advance(amounts, self.scale)
            if number == len(self.norms):
                self.norms.append(np.abs(amounts).max() or 1.0)
            amounts /= self.norms[number]
        return amounts.ravel()

    def _change(self, stages: list[Linearised], stage: int, amounts: Floats) -> Floats:
        return stages[stage].advance(amounts, self.scale)


def _discrete(
    healthy: MeanField, point: Floats, now: int, period: int, moving: bool
) -> Iterator[Step]:
    for time in range(now, now + period):
        yield 1, [linearised(healthy, healthy.messages(point), point, time)]
        point = healthy.advance(point, time) if moving else point


class _Orbit:
    """A disease-free cycle in continuous time, cut into fixed steps so that the map is linear."""

    def __init__(self, healthy: MeanField, point: Floats, now: float, period: float, moving: bool):
        self.healthy, self.point, self.moving, self.period = healthy, point, moving, period
        self.ends = [now, *(t for t in jumps(healthy, now, now + period) if now < t < now + period)]
        self.ends.append(now + period)
        times = np.union1d(np.linspace(now, now + period, 13), self.ends)
        #: The equations at a few times, and the share of the period that each stands for.
        self.frozen = [self._at(point, time)[0] for time in (times[1:] + times[:-1]) / 2]
        self.shares = np.diff(times) / period
        self._last: tuple[float, list[Step]] = (np.inf, [])

    def steps(self, scale: float) -> list[Step]:
        if not 1 / _SAME_STEPS < scale / self._last[0] < _SAME_STEPS:
            self._last = scale, list(self._staged(self._times(scale)))
        return self._last[1]

    def _at(self, point: Floats, time: float) -> tuple[Linearised, Floats]:
        healthy, point = self.healthy, np.maximum(point, 0)
        change = healthy.advance(point, time) if self.moving else np.zeros_like(point)
        return linearised(healthy, healthy.messages(point), point, time), change

    def _times(self, scale: float) -> list[float]:
        """Steps that are accurate for the cycle and a growing infection, and stable for any."""
        ones, healthy = (
            np.ones((len(self.frozen[0].infected), self.point.shape[1])),
            len(self.point),
        )
        fastest = max(linear.fastest(ones, scale) for linear in self.frozen)
        longest = min(self.period / 8, STABLE / (_SAME_STEPS * fastest))
        if self.period / longest > 1e5:
            raise ConvergenceError(
                "One period of the rates takes over 100,000 steps, as the rates are far quicker. "
                "Use the threshold at constant rates, or solvers.trajectory."
            )

        def derivative(time: float, both: Floats) -> Floats:
            linear, change = self._at(both[:healthy], time)
            return np.vstack([change, linear.advance(both[healthy:], scale)])

        times, both = self.ends[:1], np.vstack([self.point, ones])
        for start, end in pairwise(self.ends):
            ends, both = adaptive_steps(derivative, both, start, end, longest, slice(healthy, None))
            times += ends
        return times

    def _staged(self, times: list[float]) -> Iterator[Step]:
        point = self.point
        for start, end in pairwise(times):
            stages: list[Linearised] = []

            def change(time: float, at: Floats, stages: list[Linearised] = stages) -> Floats:
                linear, derivative = self._at(at, time)
                stages.append(linear)
                return derivative

            point = timed_step(change, point, start, end)
            yield end - start, stages


def _strong_parts(steps: list[Step], sites: int) -> Integers | None:
    """Each node's strongly connected part over the whole period, if there are arcs between any."""
    slopes = [s for _, stages in steps for x in stages for r in x.routes for _, s in r.slopes]
    pools = (s for s in slopes if s.edges is None and any(map(np.any, s.coefficients)))
    directed = [s for s in slopes if s.edges is not None and not s.symmetric]
    if not directed or any(pools):
        return None
    arcs = {id(s.edges): s.edges for s in slopes if s.edges is not None}
    union = sum(arcs.values(), sparse.csr_array((sites, sites)))
    part = strong_parts(union)
    return None if within_parts(union, part).nnz == union.nnz else part


def _within(whole: Step, part: Integers) -> Step:
    def cut(linear: Linearised) -> Linearised:
        routes = [
            replace(
                route,
                slopes=[
                    (channel, replace(slope, edges=within_parts(slope.edges, part)))
                    for channel, slope in route.slopes
                    if slope.edges is not None
                ],
            )
            for route in linear.routes
        ]
        return replace(linear, routes=routes)

    return whole[0], [cut(linear) for linear in whole[1]]
