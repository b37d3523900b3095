"""Steps of Dormand and Prince's method of order 8 that are chosen once, and then kept.

With fixed steps, linear equations give an exactly linear map, as an eigenvalue solver needs.
"""

from collections.abc import Callable

import numpy as np

from ..errors import ConvergenceError
from .arrays import Floats

Derivative = Callable[[float, Floats], Floats]

#: A step times the fastest rate may be this large. The method is stable up to 6.3.
STABLE = 5.0


def step(derivative: Callable[[int, Floats], Floats], point: Floats, length: float) -> Floats:
    """One step. `derivative` is given the number of each stage in turn."""
    from scipy.integrate import DOP853

    slopes = np.empty((DOP853.n_stages, point.size))
    for stage, weights in enumerate(DOP853.A):
        moved = point + length * (weights[:stage] @ slopes[:stage]).reshape(point.shape)
        slopes[stage] = derivative(stage, moved).ravel()
    return point + length * (DOP853.B @ slopes).reshape(point.shape)


def timed_step(derivative: Derivative, point: Floats, start: float, end: float) -> Floats:
    """The same, with the time of each stage."""
    from scipy.integrate import DOP853

    times = _inside(start + DOP853.C * (end - start), start, end)
    return step(lambda stage, moved: derivative(times[stage], moved), point, end - start)


def adaptive_steps(
    derivative: Derivative, point: Floats, start: float, end: float, longest: float, linear: slice
) -> tuple[list[float], Floats]:
    """The ends of steps that are accurate from this point, and the last point.

    The rows `linear` follow linear equations. They are rescaled, so as to keep their digits.
    """
    from scipy.integrate import DOP853

    def flat(time: float, values: Floats) -> Floats:
        return derivative(float(_inside(time, start, end)), values.reshape(point.shape)).ravel()

    times, point = [start], point.copy()
    while times[-1] < end:
        point[linear] /= np.abs(point[linear]).max()
        solver = DOP853(flat, times[-1], point.ravel(), end, longest, rtol=1e-9, atol=1e-12)
        while solver.status == "running" and 1e-3 < np.abs(point[linear]).max() < 1e100:
            if failure := solver.step():
                raise ConvergenceError(f"The integration failed at time {solver.t:g}: {failure}")
            times.append(solver.t)
            point = solver.y.reshape(point.shape).copy()
    return times[1:], point


def _inside(times: Floats | float, start: float, end: float) -> Floats:
    """The times, kept off both ends, where a rate that jumps may take its other value."""
    margin = min(1e-11 * max(abs(end), 1), (end - start) / 4)
    return np.clip(times, start + margin, end - margin)
