"""Following a system of equations through time, and on to where it settles."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import pairwise
from typing import cast

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from ..common import progress
from ..theory.declaration.acts import act_of
from ..theory.declaration.observables import time as clock
from ..theory.declaration.structure import Structure, reachable, silent_without, watched
from ..theory.declaration.timing import periods, switches
from .errors import ConvergenceError
from .methods.base import BlockSystem, SiteSystem, System
from .numerics.compile import compiled
from .numerics.integration import integrate
from .numerics.markov import NEGLIGIBLE
from .numerics.orbits import LOOKS, closed_orbit, section_of
from .numerics.slow_maps import Series, envelope
from .oscillation import swung
from .sliding import guarded

Polish = Callable[[np.ndarray], np.ndarray | None]
Motion = Callable[[np.ndarray, float], np.ndarray]

#: A stretch twice as long as the one before: its span, its first point, a point shortly before its
#: end, its last point, and the period with which that repeats, or 0.
Stretch = tuple[int, np.ndarray, np.ndarray, np.ndarray, float]

_FIRST_SPAN = 16
#: Enough for an approach as slow as 1/√t to come to rest.
_DOUBLINGS = 52
_SAME = 1e-10
#: Parts of a large network reach their cycle very slowly, while its mean no longer moves.
_SAME_ON_CYCLE = 1e-5
_MOST_STEPS = 2**15
#: After so many steps an approach that is still slow no longer leaves its branch.
_LONG = 512
#: A stretch of so many steps may end in a change that is gentle: it varies by less than this share
#: from step to step. The curve through the steps is then known to about the cube of that share.
_SLOW, _GENTLE = 4096, 1e-3
#: A state in which no node is more likely than this is empty.
_EMPTY = 1e-12
#: Rates that depend on the time are looked at this often in each stretch that is followed.
_LOOKS = 4096
#: A mean over a cycle takes the first of these numbers of points whose every second gives it too.
_IN_A_MEAN, _SAME_MEAN = (2**8, 2**12, 2**16), 1e-7


def follow(system: System, point: np.ndarray, times: np.ndarray) -> Iterator[np.ndarray]:
    """The point at each of the rising `times`, of which the first is now."""
    yield point
    if system.structure.clock == "discrete":
        for earlier, later in pairwise(times):
            for step in range(int(earlier), int(later)):
                progress.step("time", step)
                point = system.advance(point, step)
            yield point
    else:
        yield from _integrated(system, system.advance, point, times)


def _integrated(
    system: System, motion: Motion, point: np.ndarray, times: np.ndarray, settling: bool = False
) -> Iterator[np.ndarray]:
    """If it is `settling`, the rates are constant, only the end matters, and steps are limited."""
    by_site = cast(SiteSystem, system) if hasattr(system, "site_jacobians") else None
    by_site = by_site if motion == system.advance else None
    if by_site and (one := by_site.one_for_all(point)):
        for shares in _integrated(one, one.advance, point[:, :1], times, settling):
            yield np.repeat(shares, point.shape[1], axis=1)
        return

    def derivative(time: float, flat: np.ndarray) -> np.ndarray:
        return motion(flat.reshape(point.shape), time).ravel()

    def jacobians(time: float, flat: np.ndarray) -> list[np.ndarray]:
        return cast(BlockSystem, system).block_jacobians(flat.reshape(point.shape), time)

    def amplitude(flat: np.ndarray) -> float:
        found = _amplitudes(system, flat.reshape(point.shape))
        return found[found > 0].min(initial=1.0)

    timed = clock in system.structure.observables and not settling
    # Steps grow long while nothing happens, and could pass over a smooth pulse. A wave has none.
    pulses = timed and periods(system.structure) is None
    longest = (times[-1] - times[0]) / (256 if pulses else 4) if timed else np.inf
    cuts = jumps(system, times[0], times[-1]) if timed else []
    change = guarded(derivative, system.structure, _pace(system))
    known = jacobians if getattr(system, "has_blocks", False) and motion == system.advance else None
    most = _MOST_STEPS // 4 if settling else np.inf
    steps = integrate(change, point.ravel(), times, amplitude, cuts, longest, most, known, settling)
    for flat in steps:
        yield flat.reshape(point.shape)


def settle(
    system: System, start: np.ndarray, polish: Polish | None = None, now: float = 0.0
) -> tuple[np.ndarray, float]:
    """A point of the cycle that the dynamics reach, and its period: 1 if they come to rest.

    The rates must be constant from `now` on. `polish` solves for the state at rest near a point.
    """
    polish = polish if _can_persist(system) else None
    stretches = _in_steps if system.structure.clock == "discrete" else _in_time
    for span, first, before, point, period in stretches(system, start, now, polish is not None):
        if not _will_change(system, before if period == 1 else first, point):
            # Only continuous time gets further, where going on costs less than a failed polish.
            creeping = _LONG <= span <= _MOST_STEPS and _distance(point, before) < 1e-4
            if period == 1 or (creeping and not period):
                exact = polish(point) if polish else None
                only = exact is not None and is_only_rest(system, system.occupancy(exact))
                # The slow part of a cycle creeps too.
                if exact is not None and only and (period or swung(system, exact) is None):
                    return exact, 1
            if period:
                return point, period
    raise ConvergenceError(
        f"The equations neither come to rest nor repeat themselves within {_MOST_STEPS:,} steps "
        "from this start. solvers.trajectory shows what they do."
    )


def _in_steps(system: System, point: np.ndarray, now: float, roughly: bool) -> Iterator[Stretch]:
    span = _FIRST_SPAN
    while span <= _MOST_STEPS:
        first, same = point, _SAME_ON_CYCLE if span >= _LONG and roughly else _SAME
        before, point, period = _cycle(system, point, now, span, same)
        yield span, first, before, point, period
        if span >= _SLOW and _creeps(system, before, point, now):
            yield from _in_time(system, point, now, roughly)
        span *= 2


def _creeps(system: System, before: np.ndarray, point: np.ndarray, now: float) -> bool:
    """Whether one step hardly differs from the next, even for what is rare."""
    bend = _distance(system.advance(point, now) - point, point - before)
    earlier, later = _amplitudes(system, before), _amplitudes(system, point)
    steady = (np.abs(later - earlier) <= _GENTLE * later) | (later < NEGLIGIBLE)
    return bool(steady.all()) and bend < _GENTLE * _distance(point, before)


def _in_time(system: System, point: np.ndarray, now: float, _roughly: bool) -> Iterator[Stretch]:
    """A slow approach takes few steps of the integrator, so only their number is limited.

    In discrete time it follows the smooth curve through the steps. In continuous time, a stretch
    that keeps swinging is followed on to its cycle.
    """
    discrete, spans = system.structure.clock == "discrete", _FIRST_SPAN * 2 ** np.arange(_DOUBLINGS)
    motion: Motion = system.advance
    pace = _pace(system)
    if discrete:
        motion, pace = envelope(lambda point: system.advance(point, now)), 1
        spans = spans[spans > _SLOW]
    looks = 0.9 * LOOKS if not discrete and _can_persist(system) else LOOKS[:0]
    marks = (spans.cumsum()[:, None] + spans[:, None] * (np.append(looks, [0.9, 1]) - 1)).ravel()
    points = _integrated(system, motion, point, now + pace * np.append(0, marks), settling=True)

    def flow(start: np.ndarray, times: np.ndarray) -> Iterator[np.ndarray]:
        return follow(system, start, now + times)

    for span in spans.tolist():
        means = np.array([_means(system, next(points)) for _ in looks])
        first, before, point = point, next(points), next(points)
        section = section_of(means, float(0.9 * span * pace)) if looks.size else None
        if section and (cycle := closed_orbit(flow, partial(_means, system), point, section)):
            begun, period = cycle
            *_, later = flow(begun, np.array([0, period]))
            yield span, begun, begun, later, period
        # The difference of two steps is never free of rounding, which adds up over a long span.
        same = max(100 * _SAME, discrete * span * _SAME / 1000)
        yield span, first, before, point, int(_distance(point, before) < same)


def settle_driven(
    system: System, point: np.ndarray, period: float, now: float = 0.0
) -> tuple[np.ndarray, float, float]:
    """Under rates that repeat: a point of the cycle reached, its length, and the time then.

    The cycle can take several periods, as when an epidemic comes every second year.
    """
    seen, series = [point], Series()
    for _ in range(_MOST_STEPS // 8):
        *_, point = follow(system, point, np.array([now, now + period]))
        now += period
        for turns, earlier in enumerate(reversed(seen), 1):
            # A dying oscillation nearly repeats itself after two periods before it does after one.
            close = _distance(point, earlier) < 100 * _SAME / turns**4
            if close and not _will_change(system, earlier, point):
                return point, turns * period, now
        seen = [*seen[-7:], point]
        # An outbreak's final size depends on its whole path, of which no part may be skipped.
        lasts = not _can_persist(system) and _amplitudes(system, point)[0] > _EMPTY
        any_path = is_only_rest(system, system.occupancy(point))
        if not lasts and (ahead := series.ahead(point, any_path)) is not None:
            point, seen, series = ahead, [ahead], Series()
    raise ConvergenceError(
        "The equations do not repeat themselves within eight periods of the rates. "
        "solvers.trajectory shows what they do."
    )


def mean_over_cycle(
    system: System, point: np.ndarray, period: float, now: float = 0.0
) -> np.ndarray:
    """Each state's share by site, averaged over one turn."""
    discrete = system.structure.clock == "discrete"
    # A cycle of the equations' own can be one short outbreak in a long wait.
    own = not (discrete or periods(system.structure))
    for count in _IN_A_MEAN if own else [round(period) if discrete else _IN_A_MEAN[0]]:
        sums = np.zeros((2, *system.occupancy(point).shape))
        for n, each in enumerate(follow(system, point, now + np.arange(count) * (period / count))):
            sums[n % 2] += system.occupancy(each)
        if _distance(*sums) < _SAME_MEAN * count:
            break
    return sums.sum(axis=0) / count


def is_only_rest(system: System, shares: np.ndarray, reached: bool = False) -> bool:
    """Whether a node forgets its start, in surroundings with these shares.

    If not, as in SAIS once the disease has gone, there are many states at rest, and only time
    tells which is reached. With `reached`, only starts in the first state count.
    """
    structure = system.structure
    present = {s for s, share in zip(system.states, shares, strict=True) if share.max() > _EMPTY}
    absent = frozenset(structure.states) - present
    moves = [
        move
        for move in structure.transitions
        if any(
            not silent_without(cause, absent) and (value.varying or np.any(value.rate))
            for cause in move.causes
            for value in [system.values[cause]]
        )
    ]
    starts = reachable(structure.states[:1], moves) if reached else system.states
    return bool(set.intersection(*(reachable([state], moves) for state in starts)))


def _cycle(
    system: System, point: np.ndarray, now: float, steps: int, same: float
) -> tuple[np.ndarray, np.ndarray, int]:
    """Step until the first point returns. Gives the last two points, and the period or 0."""
    mark, period = point, 0
    for step in range(1, steps + 1):
        before, point = point, system.advance(point, now)
        gap = _distance(point, mark)
        # A dying oscillation repeats itself a little sooner than it is seen to rest.
        period = period or (step if gap < 100 * same else 0)
        if gap < same and not _will_change(system, mark, point):
            return before, point, period
    return before, point, 0


def _means(system: System, point: np.ndarray) -> np.ndarray:
    return system.occupancy(point).mean(axis=1)


def _amplitudes(system: System, point: np.ndarray) -> np.ndarray:
    """The largest chance of being infected, and of being in each set of states that acts."""
    return (_acting_sets(system.structure, system.states) @ system.occupancy(point)).max(axis=1)


@cache
def _acting_sets(structure: Structure, states: tuple[str, ...]) -> np.ndarray:
    sets = dict.fromkeys([structure.carriers, *filter(None, map(watched, structure.causes))])
    return np.array([[state in each for state in states] for each in sets], float)


def _will_change(system: System, before: np.ndarray, point: np.ndarray) -> bool:
    """Whether something too rare to move the rest is growing, or an outbreak is not yet over."""
    earlier, later = _amplitudes(system, before), _amplitudes(system, point)
    rare = (earlier < 1e-6) & (earlier > 0)
    growing = np.any(later[rare] > (1 + 1e-4) * earlier[rare])
    # Where the disease can settle in a part of the nodes, it has ended once it no longer falls.
    dying = not _can_persist(system) and later[0] > _EMPTY and later[0] < (1 - 1e-7) * earlier[0]
    return bool(growing or dying)


def _can_persist(system: System) -> bool:
    return system.structure.endemic or not set(system.states) & set(system.structure.carriers)


def jumps(system: System, start: float, end: float) -> list[float]:
    """The times between two at which a rate jumps or has a corner."""
    constants = {s: x for value in system.values.values() for s, x in value.constants.items()}
    numbers = {symbol: sp.Float(x) for symbol, x in constants.items() if not np.ndim(x)}
    looks, found = np.linspace(start, end, _LOOKS), set()
    for switch in switches(system.structure, numbers):
        function = compiled((switch,))

        def at(time: float, function: Callable = function) -> float:
            return function({clock: time})[0]

        signs = at(looks) > 0  # type: ignore[arg-type]
        changes = np.flatnonzero(np.diff(signs))
        found |= {round(brentq(at, looks[n], looks[n + 1], xtol=1e-14), 12) for n in changes}
    return sorted(found)


def _pace(system: System) -> float:
    """The time in which the slowest spontaneous transition happens about once in four."""
    causes = [cause for cause in system.structure.causes if act_of(cause).spontaneous]
    rates = (system.values[cause].typical for cause in causes or system.structure.causes)
    return 0.25 / min((rate for rate in rates if rate > 0), default=1)


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.abs(first - second).max())
