"""Following a system of equations through time, and on to where it settles."""

from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from typing import TypeGuard

import numpy as np

from .errors import ConvergenceError
from .methods.mean_field.system import MeanField
from .problem import System

_SAME = 1e-10
#: Parts of a large network reach their cycle very slowly, while its mean no longer moves.
_SAME_ON_CYCLE = 1e-5
_MOST_STEPS = 2**15
#: A disease that cannot persist has ended once no node is more likely infected than this.
_ENDED = 1e-12


def follow(system: System, point: np.ndarray, times: np.ndarray) -> Iterator[np.ndarray]:
    """The point at each of the rising `times`, of which the first is now."""
    yield point
    if system.structure.clock == "continuous":
        yield from _integrate(system, point, times)
        return
    for earlier, later in pairwise(times):
        for _ in range(int(later - earlier)):
            point = system.advance(point)
        yield point


def _integrate(system: System, point: np.ndarray, times: np.ndarray) -> Iterator[np.ndarray]:
    # An explicit method, since an implicit one would build a dense Jacobian.
    from scipy.integrate import RK45

    def derivative(_: float, flat: np.ndarray) -> np.ndarray:
        return system.advance(np.maximum(flat, 0).reshape(point.shape)).ravel()

    solver = RK45(derivative, times[0], point.ravel(), times[-1], rtol=1e-9, atol=1e-14)
    for time in times[1:]:
        while solver.t < time:
            if failure := solver.step():
                raise ConvergenceError(f"The integration failed at time {solver.t:g}: {failure}")
        yield np.maximum(solver.dense_output()(time), 0).reshape(point.shape)


def settle(system: System, point: np.ndarray) -> tuple[np.ndarray, int]:
    """A point of the cycle that the dynamics reach, and its period: 1 if they come to rest."""
    discrete, span = system.structure.clock == "discrete", 16
    while span <= _MOST_STEPS:
        if discrete:
            mark, period = point, 0
            same = _SAME_ON_CYCLE if span >= 512 and _polishable(system) else _SAME
            for steps in range(1, span + 1):
                before, point = point, system.advance(point)
                gap = _distance(point, mark)
                # A dying oscillation repeats itself a little sooner than it is seen to rest.
                period = period or (steps if gap < 100 * same else 0)
                if gap < same and _ended(system, point):
                    return _polished(system, point) if period == 1 else point, period
        else:
            *_, before, point = follow(system, point, np.array([0, 0.9, 1]) * span * _pace(system))
            if _distance(point, before) < 100 * _SAME and _ended(system, point):
                return _polished(system, point), 1
        # Next to a threshold the approach is slow, but no longer leaves its branch.
        creeping = span >= 512 and _distance(point, before) < 1e-4
        if creeping and _polishable(system):
            return _polished(system, point), 1
        span *= 2
    raise ConvergenceError(
        f"The equations neither come to rest nor repeat themselves within {_MOST_STEPS:,} steps "
        "from this start. solvers.trajectory shows what they do."
    )


def mean_over_cycle(system: System, point: np.ndarray, period: int) -> np.ndarray:
    """Each state's share by site, averaged over one turn."""
    if period == 1:
        return system.occupancy(point)
    turn = follow(system, point, np.arange(period))
    return reduce(np.add, map(system.occupancy, turn)) / period


def _pace(system: System) -> float:
    """The time in which the slowest spontaneous transition happens about once in four."""
    rates = [np.max(v.rate) for c, v in system.values.items() if c.kind == "spontaneous"]
    return 0.25 / min((rate for rate in rates if rate > 0), default=1)


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.abs(first - second).max())


def _endemic(system: System) -> bool:
    return system.structure.endemic or not set(system.states) & set(system.structure.infected)


def _ended(system: System, point: np.ndarray) -> bool:
    infected = np.isin(system.states, system.structure.infected)
    return _endemic(system) or system.occupancy(point)[infected].max() < _ENDED


def _polishable(system: System) -> TypeGuard[MeanField]:
    return isinstance(system, MeanField) and _endemic(system)


def _polished(system: System, point: np.ndarray) -> np.ndarray:
    if not _polishable(system):
        return point
    return system.table(system.response(system.solve(system.messages(point))))
