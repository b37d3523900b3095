"""Ordinary differential equations in non-negative unknowns, stiff or not, through deep troughs."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..errors import ConvergenceError

if TYPE_CHECKING:
    from scipy.integrate import OdeSolver

Derivative = Callable[[float, np.ndarray], np.ndarray]

_RELATIVE, _ABSOLUTE = 1e-9, 1e-14
#: An amplitude keeps its digits down to this, which leaves room above the smallest float.
_DEEPEST = 1e-240
#: An implicit method builds a dense Jacobian, which is affordable up to so many unknowns.
_MOST_IMPLICIT = 3000
#: The steps between two looks at whether the equations have become stiff.
_REVIEW = 100


def integrate(
    derivative: Derivative,
    start: np.ndarray,
    times: np.ndarray,
    amplitude: Callable[[np.ndarray], float],
    jumps: Sequence[float] = (),
    longest_step: float = np.inf,
) -> Iterator[np.ndarray]:
    """The solution at each of the rising `times` after the first, which is that of `start`.

    `amplitude` gives the smallest quantity that may grow again. The absolute tolerance follows it
    down, so that an epidemic returns from a trough of 10^-27 at the right time. No step crosses
    one of the `jumps` of the derivative.
    """
    from scipy.integrate import RK45, Radau

    now, point, method = float(times[0]), start, RK45
    waiting = iter(times[1:])
    due = next(waiting, np.inf)
    for end in [*(jump for jump in jumps if times[0] < jump < times[-1]), float(times[-1])]:
        inside = _between(derivative, now, end)
        while now < end:
            level = _level(amplitude(point))
            solver = method(inside, now, point, end, longest_step, _RELATIVE, _ABSOLUTE * level)
            steps = 0
            while solver.status == "running":
                if failure := solver.step():
                    raise ConvergenceError(
                        f"The integration failed at time {solver.t:g}: {failure}"
                    )
                while due <= solver.t:
                    yield np.maximum(solver.dense_output()(due), 0)
                    due = next(waiting, np.inf)
                steps += 1
                if steps % 4 == 0 and not 1e-4 < _level(amplitude(solver.y)) / level < 1e8:
                    break
                if method is RK45 and steps % _REVIEW == 0 and _stiff(inside, solver, end):
                    method = Radau
                    break
            now, point = solver.t, np.maximum(solver.y, 0)


def _between(derivative: Derivative, start: float, end: float) -> Derivative:
    """The derivative with the time kept off both ends, where it may take its other value."""
    margin = min(1e-12 * max(abs(end), 1), (end - start) / 4)
    return lambda time, point: derivative(
        min(max(time, start + margin), end - margin), np.maximum(point, 0)
    )


def _level(amplitude: float) -> float:
    """The factor of the absolute tolerance. An amplitude above a millionth needs none."""
    return min(1.0, max(amplitude, _DEEPEST) * 1e6)


def _stiff(derivative: Derivative, solver: "OdeSolver", end: float) -> bool:
    """Whether stability, not accuracy, limits the steps, and so many remain that it matters.

    RK45 is stable up to a step of 3.3 over the largest eigenvalue, which power iteration finds.
    """
    size, step = len(solver.y), solver.step_size
    if size > _MOST_IMPLICIT or (end - solver.t) / step < 200 + 2 * size:
        return False
    point = np.maximum(solver.y, 0)
    here, vector, largest = derivative(solver.t, point), np.cos(np.arange(size) ** 2), 0.0
    for _ in range(8):
        vector = vector / (np.linalg.norm(vector) or 1)
        # Both parts are added, as no unknown may fall below 0.
        up, down = (
            derivative(solver.t, point + 1e-7 * np.maximum(sign * vector, 0)) - here
            for sign in (1, -1)
        )
        vector = (up - down) / 1e-7
        largest = float(np.linalg.norm(vector))
    return largest * step > 2
