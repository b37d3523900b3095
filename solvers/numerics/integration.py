"""Dormand and Prince's method of order 8, and Radau's while the equations are stiff.

`integrate` follows ordinary differential equations in non-negative unknowns. It takes the explicit
steps from SciPy, the implicit ones from `radau`, and its variables from `troughs`. Monodromy maps
and adjoints need a map that is exactly linear. For them `adaptive_steps` chooses the steps once,
and `step` repeats them.

References
----------
After Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I (1993), section II.10,
and for the detection of stiffness Hairer and Wanner, volume II (1996), section IV.2.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ...common import progress
from ..errors import ConvergenceError
from .arrays import Floats
from .diagnostics import report, report_fallback
from .radau import DENSE, BlockJacobians, Derivative, Radau
from .tolerances import (
    EXTINCT,
    IMPLICIT_END_ERROR,
    IMPLICIT_STEP_ERROR,
    STEP_ERROR,
    TROUGH,
    UNDERFLOW,
)
from .troughs import Variables

if TYPE_CHECKING:
    from scipy.integrate import DOP853

Stepper: TypeAlias = "DOP853 | Radau"

#: An explicit step times the fastest rate may be this large. The method is stable up to 6.3.
STABLE = 5.0
#: The explicit steps between two tests for stiffness.
_BETWEEN_TESTS = 25


def integrate(
    derivative: Derivative,
    start: Floats,
    times: Floats,
    amplitude: Callable[[Floats], float] = lambda _: 1.0,
    jumps: Sequence[float] = (),
    longest_step: float = np.inf,
    most_steps: float = np.inf,
    blocks: BlockJacobians | None = None,
    at_the_end: bool = False,
) -> Iterator[Floats]:
    """The solution at each of the rising `times` after the first, which is that of `start`.

    `amplitude` gives the least positive quantity that may grow again. No step crosses one of the
    `jumps` of the derivative. `blocks` speeds up stiff equations in many unknowns; `derivative`
    must then take slightly negative ones too. With `at_the_end`, only the state in which the
    solution comes to rest need be accurate.

    Examples
    --------
    >>> (end,) = integrate(lambda time, x: -x, np.ones(1), np.array([0.0, 1.0]))
    >>> end.round(8)
    array([0.36787944])
    """
    from scipy.integrate import DOP853

    now, point, length = float(times[0]), start, 0.0
    waiting = iter(times[1:])
    due = next(waiting, np.inf)
    stiffness = _Stiffness(len(start) > DENSE, at_the_end, most_steps)
    for end in [*(jump for jump in jumps if now < jump < times[-1]), float(times[-1])]:
        inside = _between(derivative, now, end)
        while now < end:
            stiff, size = stiffness.stiff, amplitude(point)
            variables = Variables(inside, point, size, signed=stiff and blocks is not None)
            relative = stiffness.tolerance
            absolute = variables.tolerances(relative)
            given = variables, now, variables.start(), end, longest_step, relative, absolute
            # Without some growth, variables that serve for one step each would freeze its length.
            first = min(1.25 * length, end - now)
            if stiff:
                stepper: Stepper = Radau(*given, first, blocks and variables.blocks(blocks))
            else:
                stepper = DOP853(*given, first_step=first or None)

            for steps in count(1):
                with np.errstate(over="ignore", invalid="ignore"):  # Such a trial step is rejected.
                    failure = stepper.step()
                progress.step("time", stepper.t)
                stiffness.count_step(stepper.t)
                if failure and size >= TROUGH:
                    raise ConvergenceError(
                        f"The integration failed at time {stepper.t:g}: {failure}"
                    )
                within = stepper.dense_output() if due <= stepper.t else None
                while within and due <= stepper.t:
                    stiffness.report()
                    yield variables.point(within(due))
                    due = next(waiting, np.inf)
                point = variables.point(stepper.y)
                stalled = steps % 500 == 0 and stepper.t - now < 1e-5 * (due - now)
                tested = size < TROUGH and not stiff and steps % _BETWEEN_TESTS == 0
                noisy = tested and _is_noisy(variables, stepper, absolute)
                if size < TROUGH and (failure or stalled or noisy):
                    report_fallback(
                        f"The equations' own rounding hides a share of {size:.0e}, so the "
                        "integration no longer keeps the digits of tiny shares."
                    )
                    amplitude = _no_trough
                    break
                if stepper.t == end or not variables.suit(amplitude(point)):
                    break
                if stiffness.changes(variables, stepper, absolute, end):
                    break
            now, length = stepper.t, stepper.step_size or length
            if amplitude(point) < UNDERFLOW:
                # What is nearly as small goes too, or it would fill the rest again.
                point = point * (point > UNDERFLOW / TROUGH)


class _Stiffness:
    """It counts the steps, and says whether the next ones should be implicit.

    In `many` unknowns an implicit step costs as much as several explicit ones. So it is kept only
    while it is much longer than they could be, or still grows.
    """

    def __init__(self, many: bool, at_the_end: bool, most_steps: float):
        self.stiff = self._returned = False
        self._many, self._at_the_end, self._most_steps = many, at_the_end, most_steps
        self._steps, self._next_test, self._length = 0, _BETWEEN_TESTS, 0.0
        #: The explicit steps before Radau's method is tried again. They double with each trial.
        self._wait = 8 * _BETWEEN_TESTS
        self._unreported = {False: 0, True: 0}

    @property
    def tolerance(self) -> float:
        if self.stiff:
            return IMPLICIT_END_ERROR if self._at_the_end else IMPLICIT_STEP_ERROR
        # Explicit steps that stand in for implicit ones need be no better than those.
        return STEP_ERROR * (10 if self._at_the_end and self._returned else 1)

    def count_step(self, time: float) -> None:
        self._steps += 1
        self._unreported[self.stiff] += 1
        if self._steps > self._most_steps:
            raise ConvergenceError(
                f"The equations have not come to rest by the time {time:g}, after "
                f"{self._most_steps:,} steps. solvers.trajectory shows what they do."
            )

    def report(self) -> None:
        """It is called for each point that is given out, since the caller may stop at any."""
        for stiff, steps in self._unreported.items():
            if steps:
                report("Radau IIA" if stiff else "Dormand-Prince 8", steps)
                self._unreported[stiff] = 0

    def changes(
        self, derivative: Derivative, stepper: Stepper, absolute: Floats, end: float
    ) -> bool:
        if self._steps < self._next_test or (self.stiff and not self._many):
            return False
        was, before, self._length = self.stiff, self._length, stepper.step_size
        if end - stepper.t < 6 * _BETWEEN_TESTS * self._length:
            return False

        def step_times_rate() -> float:
            unit = absolute + self.tolerance * np.abs(stepper.y)
            return self._length * _fastest_rate(derivative, stepper.t, stepper.y, unit)

        if not was:
            # Stability holds explicit steps back well before their limit.
            cheap = self._at_the_end and not self._many
            self.stiff = step_times_rate() > (0.5 if cheap else 0.8) * STABLE
        elif self._length < 1.5 * before and self._steps + self._wait < self._most_steps / 2:
            self.stiff = step_times_rate() > 4 * STABLE
        if was and not self.stiff:
            self._next_test, self._wait = self._steps + self._wait, 2 * self._wait
            self._returned = True
        else:
            self._next_test = self._steps + _BETWEEN_TESTS // (3 if self.stiff else 1)
        return self.stiff != was


def _fastest_rate(derivative: Derivative, time: float, point: Floats, unit: Floats) -> float:
    """The spectral radius of the Jacobian, by power iteration.

    Each unknown moves in proportion to its tolerance `unit`, so that none swamps a trough, and far
    enough that a jump of the derivative does not pass for stiffness.
    """
    shift = np.minimum(1e5 * unit, 0.01)
    # The equations cut an unknown off at 0, and would not feel a shift below that.
    point = np.where(np.abs(point) < shift, shift, point)
    here, vector = derivative(time, point), np.cos(np.arange(len(point)) ** 2)
    for _ in range(8):
        vector = vector / (np.abs(vector).max() or 1)
        vector = (derivative(time, point + shift * vector) - here) / shift
    return float(np.abs(vector).max())


def _is_noisy(derivative: Derivative, stepper: Stepper, absolute: Floats) -> bool:
    """Whether a change in the unknowns' last bits moves the end of a step beyond its tolerance."""
    time, point = stepper.t, stepper.y
    moved = point * (1 + 4e-16 * np.cos(np.arange(len(point)) ** 2))
    gaps = np.abs(derivative(time, moved) - derivative(time, point))
    return bool((gaps * stepper.step_size > absolute + STEP_ERROR * np.abs(point)).any())


def _no_trough(_: Floats) -> float:
    return 1.0


def _between(derivative: Derivative, start: float, end: float) -> Derivative:
    """The derivative with the time kept off both ends, where a rate may take its other value."""
    after, before = (min(1e-11 * max(abs(t), 1), (end - start) / 4) for t in (start, end))
    return lambda time, point: derivative(min(max(time, start + after), end - before), point)


def step(derivative: Callable[[int, Floats], Floats], point: Floats, length: float) -> Floats:
    """One explicit step. `derivative` is given the number of each stage in turn."""
    from scipy.integrate import DOP853

    slopes = np.empty((DOP853.n_stages, point.size))
    for stage, weights in enumerate(DOP853.A):
        moved = point + length * (weights[:stage] @ slopes[:stage]).reshape(point.shape)
        slopes[stage] = derivative(stage, moved).ravel()
    return point + length * (DOP853.B @ slopes).reshape(point.shape)


def timed_step(derivative: Derivative, point: Floats, start: float, end: float) -> Floats:
    """The same, with the time of each stage."""
    from scipy.integrate import DOP853

    times, inside = start + DOP853.C * (end - start), _between(derivative, start, end)
    return step(lambda stage, moved: inside(times[stage], moved), point, end - start)


def adaptive_steps(
    derivative: Derivative, point: Floats, start: float, end: float, longest: float, linear: slice
) -> tuple[list[float], Floats]:
    """The ends of explicit steps that are accurate from this point, and the last point.

    The rows `linear` follow linear equations. They are rescaled, so as to keep their digits.
    """
    from scipy.integrate import DOP853

    inside = _between(derivative, start, end)

    def flat(time: float, values: Floats) -> Floats:
        return inside(time, values.reshape(point.shape)).ravel()

    times, point = [start], point.copy()
    while times[-1] < end:
        point[linear] /= np.abs(point[linear]).max()
        solver = DOP853(flat, times[-1], point.ravel(), end, longest, STEP_ERROR, EXTINCT)
        while solver.status == "running" and 1e-3 < np.abs(point[linear]).max() < 1e100:
            if failure := solver.step():
                raise ConvergenceError(f"The integration failed at time {solver.t:g}: {failure}")
            times.append(solver.t)
            point = solver.y.reshape(point.shape).copy()
    report("Dormand-Prince 8", len(times) - 1)
    return times[1:], point
