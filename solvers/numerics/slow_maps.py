"""Two ways to get ahead of an iteration x -> M(x) that moves very slowly."""

from collections import deque
from collections.abc import Callable

import numpy as np

from .arrays import Floats
from .tolerances import EXTINCT

#: Steps count as alike if they differ by less than this share.
_CLOSELY = 0.05


def envelope(step: Callable[[Floats], Floats]) -> Callable[[Floats, float], Floats]:
    """The derivative of the smooth curve through the iterates, in units of one step.

    With the forward difference Δ it is ln(1 + Δ) x, here up to Δ³. An integrator can follow it for
    a million steps at once. It comes to rest where the iteration does.
    """

    def derivative(point: Floats, _: float) -> Floats:
        points = [point]
        for _order in range(3):
            points.append(step(points[-1]))
        first, second, third = np.diff(points, axis=0)
        return (11 * first - 7 * second + 2 * third) / 6

    return derivative


class Series:
    """Aitken's extrapolation of iterates, for a map that is too costly for `envelope`.

    It also compares iterates that lie far apart, whose differences rise above the map's own error.
    """

    def __init__(self) -> None:
        self._last: dict[int, deque[Floats]] = {n: deque(maxlen=4) for n in (1, 3, 9, 27, 81)}
        self._count = 0

    def ahead(self, point: Floats, any_path: bool) -> Floats | None:
        """Take the next iterate, and give a point to which the series leads, if that is clear.

        With `any_path` its end does not depend on the way there, and a rougher leap will do.
        """
        due = [points for stride, points in self._last.items() if self._count % stride == 0]
        self._count += 1
        for points in due:
            points.append(point)
            if len(points) == 4 and (leap := _leap(list(points), any_path)) is not None:
                return leap
        return None


def _leap(points: list[Floats], any_path: bool) -> Floats | None:
    """Where four points lead, if their steps shrink along one line by one ratio.

    With `any_path`, steps that bend gently are else followed until they would have changed by half.
    No unknown may fall by more than nine tenths, and what has all but died out stays as it is. So
    nothing rare is lost on the way.
    """
    first, second, third = (step.ravel() for step in np.diff(points, axis=0))
    if not (first.any() and second.any()):
        return None
    before, ratio = second @ first / (first @ first), third @ second / (second @ second)
    aside = np.linalg.norm(third - ratio * second) / np.linalg.norm(second)
    bend = np.linalg.norm(third - second) / np.linalg.norm(second)
    if 0.3 < ratio < 1 and max(aside, abs(ratio - before)) < _CLOSELY * (1 - ratio):
        steps = ratio / (1 - ratio)
    elif any_path and 0 < bend < _CLOSELY:
        steps = 0.5 / bend
    else:
        return None
    last = points[-1].ravel()
    third[last < EXTINCT] = 0
    falling = third < 0
    steps = min(steps, (0.9 * last[falling] / -third[falling]).min(initial=np.inf))
    return (last + steps * third).reshape(points[-1].shape) if steps > 1 else None
