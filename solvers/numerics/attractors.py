"""Following a system to its attractor, by Brent's cycle detection and by Poincaré maps.

`attractor` follows the system in stretches, each twice as long as the one before, until one ends at
rest or on a cycle. A map is iterated, and compared with the first point of the stretch. Once it
moves slowly along a smooth curve, the integrator follows that curve instead. A flow is integrated,
and where it keeps oscillating, its returns to a Poincaré section are compared. `forced_attractor`
compares the returns after each period of a forcing. Returns that converge slowly are extrapolated.

References
----------
After Brent, BIT 20, 176 (1980); Parker and Chua, Practical Numerical Algorithms for Chaotic Systems
(1989), chapter 2; and Aitken, Proc. R. Soc. Edinb. 46, 289 (1927).
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...common import progress
from ..errors import ConvergenceError
from .arrays import Floats
from .diagnostics import report, report_fallback
from .integration import integrate
from .markov import NEGLIGIBLE
from .tolerances import (
    EXTINCT,
    FAINT,
    LINEAR_RANGE,
    NEARLY_AT_REST,
    SAME_ITERATE,
    SAME_ON_CYCLE,
    SAME_STATE,
    SMOOTH,
    STEP_ERROR,
    STILL_FALLING,
    STILL_GROWING,
    TROUGH,
)

Motion = Callable[[Floats, float], Floats]
#: From a point, and whether it rests already: the fixed point that it approaches, if that is known.
Polish = Callable[[Floats, bool], Floats | None]

#: The first stretch, and the longest one of a map.
_FIRST_SPAN, MOST_STEPS = 16, 2**15
#: From the first of these spans on, an approach no longer leaves its branch. From the second on, a
#: map may be followed as a curve.
_LONG_SPAN, _SLOW_SPAN = 512, 4096
#: The most returns in a cycle.
_MOST_RETURNS = 8
_TURNS = np.arange(1.0, _MOST_RETURNS + 1)


class Dynamics:
    """`advance` gives the next point of a map if `discrete`, and else the derivative of a flow.

    A subclass can say more of its system. In one that is not `recurrent`, the first amplitude dies
    out for good, and the whole way there decides where it ends.
    """

    recurrent = True
    #: The time in which a flow changes noticeably.
    time_scale = 1.0

    def __init__(self, advance: Motion, discrete: bool):
        self.advance, self.discrete = advance, discrete

    def means(self, point: Floats) -> Floats:
        """A few numbers in which an oscillation shows."""
        return point.ravel()

    def amplitudes(self, point: Floats) -> Floats:
        """The sizes of whatever can grow again from a trace."""
        return np.ones(1)

    def forgets_its_path(self, point: Floats) -> bool:
        """Whether all points near this one lead to the same end."""
        return True

    def integrated(
        self, motion: Motion, point: Floats, times: Floats, at_the_end: bool = False
    ) -> Iterator[Floats]:
        """The solution at each of the times after the first."""
        return integrate(lambda time, x: motion(x, time), point, times, at_the_end=at_the_end)

    def follow(self, point: Floats, times: Floats) -> Iterator[Floats]:
        """The point at each of the rising `times`, of which the first is now."""
        yield point
        if not self.discrete:
            yield from self.integrated(self.advance, point, times)
            return
        for earlier, later in pairwise(times):
            for step in range(int(earlier), int(later)):
                progress.step("time", step)
                point = self.advance(point, step)
            report("Iteration in time", int(later) - int(earlier))
            yield point

    def still_changing(self, before: Floats, point: Floats) -> bool:
        """Whether something too rare to move the rest is growing, or has yet to die out."""
        earlier, later = self.amplitudes(before), self.amplitudes(point)
        rare = (earlier < TROUGH) & (earlier > 0)
        growing = np.any(later[rare] > (1 + STILL_GROWING) * earlier[rare])
        dying = not self.recurrent and EXTINCT < later[0] < (1 - STILL_FALLING) * earlier[0]
        return bool(growing or dying)


class _Stretch(NamedTuple):
    """`before` lies shortly before the `last` point, which repeats after `period`, or else 0."""

    span: int
    first: Floats
    before: Floats
    last: Floats
    period: float


def attractor(
    dynamics: Dynamics, start: Floats, polish: Polish | None = None, now: float = 0.0
) -> tuple[Floats, float]:
    """A point of the cycle that an autonomous system reaches, and its period: 1 for a fixed point.

    Examples
    --------
    >>> logistic = Dynamics(lambda x, time: 3.5 * x * (1 - x), discrete=True)
    >>> attractor(logistic, np.array([0.3]))[1]
    4
    """
    if dynamics.discrete:
        stretches = _of_map(dynamics, start, now, SAME_ON_CYCLE if polish else SAME_ITERATE)
    else:
        stretches = _of_flow(dynamics, dynamics.advance, start, now, _FIRST_SPAN)
    for span, first, before, point, period in stretches:
        rests = period == 1
        if dynamics.still_changing(before if rests else first, point):
            continue
        # Only a flow gets further, where going on costs less than a polish that fails.
        slow = _LONG_SPAN <= span <= MOST_STEPS and distance(point, before) < NEARLY_AT_REST
        near = rests or (slow and not period)
        if polish and near and (exact := polish(point, rests)) is not None:
            return exact, 1
        if polish and rests:
            report_fallback("No single state at rest was found there, so this is the run's end.")
        if period:
            return point, period
    raise ConvergenceError(
        f"The equations neither come to rest nor repeat themselves within {MOST_STEPS:,} steps "
        "from this start. solvers.trajectory shows what they do."
    )


def forced_attractor(
    dynamics: Dynamics, point: Floats, period: float, now: float = 0.0
) -> tuple[Floats, float, float]:
    """Under a forcing with this period: a point of the cycle, its length, and the time then.

    The cycle can take several periods, as when an epidemic comes every second year.
    """
    returns = Returns(point)
    for _ in range(MOST_STEPS // _MOST_RETURNS):
        *_, point = dynamics.follow(point, np.array([now, now + period]))
        now += period
        if turns := returns.repeat(point, SAME_STATE / _TURNS**4, dynamics.still_changing):
            return point, turns * period, now
        # No part of a path that matters may be skipped.
        if dynamics.recurrent or dynamics.amplitudes(point)[0] <= EXTINCT:
            point = returns.extrapolated(point, dynamics.forgets_its_path(point))
    raise ConvergenceError(
        "The equations do not repeat themselves within eight periods of the rates. "
        "solvers.trajectory shows what they do."
    )


def _of_map(dynamics: Dynamics, point: Floats, now: float, late: float) -> Iterator[_Stretch]:
    """Each stretch ends early if its first point returns. Long ones have the tolerance `late`."""
    span = _FIRST_SPAN
    while span <= MOST_STEPS:
        first, period, same = point, 0, late if span >= _LONG_SPAN else SAME_ITERATE
        for step in range(1, span + 1):
            before, point = point, dynamics.advance(point, now)
            gap = distance(point, first)
            # A dying oscillation repeats itself a little sooner than it is seen to rest.
            period = period or (step if gap < 100 * same else 0)
            if closed := gap < same and not dynamics.still_changing(first, point):
                break
        report("Brent's cycle detection", step, gap)
        yield _Stretch(span, first, before, point, period * closed)
        if span >= _SLOW_SPAN and _is_smooth(dynamics, before, point, now):
            report_fallback(
                f"The steps had not come to rest after a stretch of {span:,}, and each is much "
                "like the last. The integrator followed the smooth curve through them."
            )
            curve = _modified_equation(lambda point: dynamics.advance(point, now))
            yield from _of_flow(dynamics, curve, point, now, 2 * _SLOW_SPAN)
        span *= 2


def _is_smooth(dynamics: Dynamics, before: Floats, point: Floats, now: float) -> bool:
    """Whether one step hardly differs from the next, even for what is rare."""
    bend = distance(dynamics.advance(point, now) - point, point - before)
    earlier, later = dynamics.amplitudes(before), dynamics.amplitudes(point)
    steady = (np.abs(later - earlier) <= SMOOTH * later) | (later < NEGLIGIBLE)
    return bool(steady.all()) and bend < SMOOTH * distance(point, before)


def _modified_equation(step: Callable[[Floats], Floats]) -> Motion:
    """The flow whose solution passes through the iterates, one in each unit of time.

    With the forward difference Δ its derivative is ln(1 + Δ) x, here up to Δ³.
    """

    def derivative(point: Floats, _: float) -> Floats:
        points = [point]
        for _order in range(3):
            points.append(step(points[-1]))
        first, second, third = np.diff(points, axis=0)
        return (11 * first - 7 * second + 2 * third) / 6

    return derivative


def _of_flow(
    dynamics: Dynamics, motion: Motion, point: Floats, now: float, first_span: int
) -> Iterator[_Stretch]:
    """One integration, with enough doublings for an approach as slow as 1/√t to come to rest."""
    spans = first_span * 2 ** np.arange(57 - first_span.bit_length())
    unit = 1.0 if dynamics.discrete else dynamics.time_scale
    # Samples at multiples of the golden ratio cannot keep step with a cycle, as even ones could.
    count = 48 if dynamics.recurrent and not dynamics.discrete else 0
    samples = 0.9 * np.sort(np.arange(1, count + 1) * (np.sqrt(5) - 1) / 2 % 1)
    times = spans.cumsum()[:, None] + spans[:, None] * (np.append(samples, [0.9, 1]) - 1)
    points = dynamics.integrated(motion, point, now + unit * np.append(0, times), at_the_end=True)
    for span in spans.tolist():
        means = np.array([dynamics.means(next(points)) for _ in samples])
        first, before, point = point, next(points), next(points)
        if count and (cycle := _limit_cycle(dynamics, point, now, means, 0.9 * span * unit)):
            yield _Stretch(span, *cycle)
        # The difference of two steps of a map has its rounding, which adds up over a long span.
        same = max(SAME_STATE, dynamics.discrete * span * SAME_ITERATE / 1000)
        yield _Stretch(span, first, before, point, int(distance(point, before) < same))


def _limit_cycle(
    dynamics: Dynamics, point: Floats, now: float, means: Floats, duration: float
) -> tuple[Floats, Floats, Floats, float] | None:
    """The last turn of a cycle, if the sampled `means` keep oscillating and the returns repeat.

    The Poincaré section is where the mean that oscillates most rises through its average.
    """
    early, late = np.array_split(means, 2)
    row = int(np.ptp(late, axis=0).argmax())
    level, widest = late[:, row].mean(), float(np.ptp(late[:, row]))
    crossings = np.count_nonzero(np.diff(means[:, row] > level))
    if crossings < 4 or widest < max(FAINT, 0.7 * np.ptp(early[:, row])):
        return None

    def height(point: Floats) -> float:
        return float(dynamics.means(point)[row] - level)

    returns, turn, lengths = Returns(), 2 * duration / int(crossings), []
    for count in range(100):
        if (found := _next_return(dynamics, height, point, now, turn)) is None:
            break
        point, length, width = found
        lengths.append(length)
        widest, turn = max(widest, width), max(length, turn / 2) if count else turn
        if width < max(FAINT, widest / 2) and count >= _MOST_RETURNS:
            break
        if turns := returns.repeat(point, np.minimum(SAME_STATE / _TURNS**2, FAINT * width)):
            period = float(sum(lengths[-turns:]))
            *_, later = dynamics.follow(point, now + np.array([0, period]))
            return point, point, later, period
        point = returns.extrapolated(point, any_path=False)
    return None


def _next_return(
    dynamics: Dynamics, height: Callable[[Floats], float], point: Floats, now: float, turn: float
) -> tuple[Floats, float, float] | None:
    """The point, the time to it, and the range of heights on the way. None after eight turns."""
    times = now + np.linspace(0, 8 * turn, 8 * 64 + 1)
    # The start is the last return, which rounding can have left below the level.
    heights = [0.0]
    for before, after in pairwise(dynamics.follow(point, times)):  # noqa: B007
        heights.append(height(after))
        if heights[-2] < 0 <= heights[-1]:
            break
    else:
        return None
    step = turn / 64

    def at(share: float) -> Floats:
        if share in (0, 1):
            return after if share else before
        return list(dynamics.follow(before, now + np.array([0, share * step])))[-1]

    share = brentq(lambda share: height(at(share)), 0, 1, xtol=STEP_ERROR)
    report("Poincaré map", 1)
    return at(share), (len(heights) - 2 + share) * step, float(np.ptp(heights))


class Returns:
    """The latest iterates of a map that is costly, such as a Poincaré map."""

    def __init__(self, *points: Floats):
        self._restart(*points)

    def _restart(self, *points: Floats) -> None:
        self._latest = deque(points, maxlen=_MOST_RETURNS)
        # Iterates that lie far apart have differences that rise above the map's own error.
        self._by_stride: dict[int, deque[Floats]] = {3**n: deque(maxlen=4) for n in range(5)}
        self._count = 0

    def repeat(
        self,
        point: Floats,
        same: Floats,
        changing: Callable[[Floats, Floats], bool] = lambda *_: False,
    ) -> int:
        """Take the next iterate. Gives the steps since it last occurred, or 0 if it is new.

        `same` has a tolerance for each number of steps. It should fall, since a dying alternation
        nearly repeats itself after two steps before it does after one.
        """
        for turns, earlier in enumerate(reversed(self._latest), 1):
            if distance(point, earlier) < same[turns - 1] and not changing(earlier, point):
                return turns
        self._latest.append(point)
        return 0

    def extrapolated(self, point: Floats, any_path: bool) -> Floats:
        """The point to which the iterates lead if that is clear, and else the last one.

        With `any_path` their end does not depend on the way there, and a rougher leap will do.
        """
        due = [points for stride, points in self._by_stride.items() if self._count % stride == 0]
        self._count += 1
        for points in due:
            points.append(point)
            if len(points) == 4 and (ahead := _aitken(list(points), any_path)) is not None:
                report("Aitken's extrapolation", 1)
                self._restart(ahead)
                return ahead
        return point


def _aitken(points: list[Floats], any_path: bool) -> Floats | None:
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
    if 0.3 < ratio < 1 and max(aside, abs(ratio - before)) < LINEAR_RANGE * (1 - ratio):
        steps = ratio / (1 - ratio)
    elif any_path and 0 < bend < LINEAR_RANGE:
        steps = 0.5 / bend
    else:
        return None
    last = points[-1].ravel()
    third[last < EXTINCT] = 0
    falling = third < 0
    steps = min(steps, (0.9 * last[falling] / -third[falling]).min(initial=np.inf))
    return (last + steps * third).reshape(points[-1].shape) if steps > 1 else None


def distance(first: Floats, second: Floats) -> float:
    return float(np.abs(first - second).max())
