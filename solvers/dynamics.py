"""Following a system of equations through time, and on to where it settles."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .errors import ConvergenceError
from .mean_field import MeanField
from .problem import System

_SAME = 1e-10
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


def settle(system: System, point: np.ndarray) -> list[np.ndarray]:
    """The cycle that the dynamics reach from a point: a single point if they come to rest."""
    discrete, span = system.structure.clock == "discrete", 16
    while span <= _MOST_STEPS:
        mark = point
        if discrete:
            for steps in range(1, span + 1):
                before, point = point, system.advance(point)
                if _distance(point, mark) < _SAME and _ended(system, point):
                    return _shortest(list(follow(system, point, np.arange(steps))))
        else:
            *_, before, point = follow(system, point, np.array([0, 0.9, 1]) * span * _pace(system))
            if _distance(point, before) < 100 * _SAME and _ended(system, point):
                return [_polished(system, point)]
        # Next to a threshold the approach is slow, but no longer leaves its branch.
        creeping = span >= 512 and _distance(point, before) < 1e-4
        if creeping and isinstance(system, MeanField) and _endemic(system):
            return [_polished(system, point)]
        span *= 2
    raise ConvergenceError(
        "The equations neither come to rest nor repeat themselves from this start. "
        "solvers.trajectory shows what they do."
    )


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


def _polished(system: System, point: np.ndarray) -> np.ndarray:
    if not (isinstance(system, MeanField) and _endemic(system)):
        return point
    return system.table(system.response(system.solve(system.messages(point))))


def _shortest(cycle: list[np.ndarray]) -> list[np.ndarray]:
    """A dying oscillation repeats itself a little sooner than it is seen to rest."""
    period = next(
        (n for n, point in enumerate(cycle[1:], 1) if _distance(point, cycle[0]) < 1e3 * _SAME),
        len(cycle),
    )
    return cycle[:period]
