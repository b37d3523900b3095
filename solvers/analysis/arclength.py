"""Pseudo-arclength continuation of a method's fixed points x = G(x, s), as a parameter moves.

A *point* has the unknowns x, and last the parameter as a share s of its range. Each step goes on
along the last one, and Newton's method returns to the curve at right angles to that. A block of
unknowns is measured against its own size once it is small. So the steps shrink as it dies out, and
never jump to the curve on which it is 0.

References
----------
After Allgower and Georg, Introduction to Numerical Continuation Methods (2003), chapters 2 and 6.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse.linalg import LinearOperator, gmres

from ...theory.errors import ModelError
from ..errors import ConvergenceError
from ..methods.steady_map import SteadyMap
from ..numerics.arrays import Floats
from ..numerics.diagnostics import report, report_fallback
from ..numerics.fixed_point import Blocks
from ..numerics.tolerances import COMPLEX_STEP

_LONGEST, _SHORTEST, _MOST_STEPS = 0.04, 1e-7, 5000
#: A block below this is small. The longest step then takes at most two thirds of it.
_SMALL = 0.06
#: The curve ends by a straight line where a block dies out within this distance.
_CLOSE = 1e-6
#: The share of a step by which Newton's method may move aside. Below `_CORNER`, any turn is taken.
_TURN, _CORNER = 0.15, 1e-4
#: A step that surely passes a corner, and the angle within which a heading leads back.
_PAST, _BACK = 10 * _SHORTEST, 1e-2


class Curves:
    """`build` gives the map at a share s of the parameter's range."""

    def __init__(self, build: Callable[[float], SteadyMap]):
        self.system = lru_cache(maxsize=8)(build)
        #: The tests of stability, and those among them that did not converge.
        self.tests = self.undecided = 0
        self._sizes = np.array([len(block) for block in self.system(0.5).from_above()], int)
        self._units = np.append(np.sqrt(self._sizes.repeat(self._sizes) * len(self._sizes)), 1)

    def blocks(self, point: Floats) -> Blocks:
        return np.split(point[:-1], np.cumsum(self._sizes))[:-1]

    def point(self, blocks: Blocks, share: float) -> Floats:
        return np.concatenate([*blocks, [share]])

    def shares(self, point: Floats) -> Floats:
        """[state, site]."""
        return self.system(point[-1]).shares(self.blocks(point))

    def is_stable(self, point: Floats) -> bool:
        found = self.system(point[-1]).stability(self.blocks(point))
        self.tests += 1
        self.undecided += not found.converged
        return found.stable

    def distance(self, first: Floats, second: Floats) -> float:
        return float(np.linalg.norm((first - second) / self._units))

    def passes(self, curve: list[Floats], point: Floats) -> bool:
        """Whether the point lies on the curve, as far as its straight pieces can tell."""
        points, scale = np.array(curve), self._scale(point)
        if len(curve) < 2 or np.any(self._levels(points.max(axis=0))[self._levels(point) == 0]):
            return False
        along, offsets = np.diff(points, axis=0) / scale, (point - points[:-1]) / scale
        lengths = np.linalg.norm(along, axis=1) + 1e-300
        parts = np.clip((along * offsets).sum(axis=1) / lengths**2, 0, 1)
        aside = np.linalg.norm(offsets - parts[:, None] * along, axis=1)
        room = _TURN / 2 * np.minimum(lengths, 2 * _LONGEST) + 1e-8
        if (aside <= room).any():
            return True
        # A piece can cut off a corner of a rate, and then lies further from the curve.
        for n in np.flatnonzero(aside <= 4 * room):
            piece = points[n + 1] - points[n]
            there = self.corrected(points[n] + parts[n] * piece, piece)
            if there is not None and np.linalg.norm((there - point) / scale) <= room[n] / 4:
                return True
        return False

    def corrected(self, guess: Floats, direction: Floats | None = None) -> Floats | None:
        """The curve's point across `direction` from the guess, or else at the same s."""
        scale, point = self._scale(guess), guess
        alive = np.append(self._levels(guess).repeat(self._sizes) > 0, True)
        normal = np.arange(len(guess)) == len(guess) - 1 if direction is None else direction / scale
        normal = normal / np.linalg.norm(normal)
        try:
            for _ in range(12):
                miss = np.append(self._miss(point) / scale[:-1], normal @ ((point - guess) / scale))
                if np.abs(miss).max() < 1e-13:
                    return point
                matrix = self._jacobian(point, scale, normal, moving=direction is not None)
                step, _ = gmres(matrix, -miss * alive, rtol=1e-8, restart=100, maxiter=3)
                step[-1] *= direction is not None
                point = np.clip(point + alive * step * scale, 0, 1)
                if np.linalg.norm(step) < 1e-8 and np.abs(miss).max() < 1e-8:
                    return point
        except ModelError:  # A rate has left its range at unknowns that are no state.
            pass
        return None

    def through(self, start: Floats) -> list[Floats]:
        """The whole curve within the range."""
        onward, closed = self._followed(start, 1)
        curve = onward if closed else self._followed(start, -1)[0][:0:-1] + onward
        report("Pseudo-arclength continuation", len(curve))
        return curve

    def fold(self, before: Floats, middle: Floats, after: Floats) -> Floats:
        """Where s turns between these points. At a corner, the middle one lies there already."""
        sign = np.sign(before[-1] - middle[-1])

        def at(place: float) -> Floats:
            guess = middle + abs(place) * ((before if place < 0 else after) - middle)
            point = self.corrected(guess, after - before)
            return guess if point is None else point

        found = minimize_scalar(
            lambda place: sign * at(place)[-1], bounds=(-1, 1), options={"xatol": 1e-5}
        )
        return min(at(found.x), middle, key=lambda point: sign * point[-1])

    def required(self, guess: Floats, direction: Floats | None = None) -> Floats:
        if (point := self.corrected(guess, direction)) is None:
            raise _lost()
        return point

    def _followed(self, start: Floats, sign: int) -> tuple[list[Floats], bool]:
        """In one direction of s. Also tells whether the curve has come back to its start."""
        if start[-1] == (sign > 0):
            return [start], False
        points, length = [start], _LONGEST / 4
        heading = sign * self._tangent(start)
        while len(points) < _MOST_STEPS:
            last, scale = points[-1], self._scale(points[-1])
            if length <= _SHORTEST:
                report_fallback("A branch has a corner, and was taken up again just beyond it.")
                heading, length = self._round_corner(last, heading), _CORNER
            step = heading * length / np.linalg.norm(heading / scale)
            end = np.clip(last[-1] + step[-1], 0, 1)
            if leaves := end != last[-1] + step[-1]:
                step *= (end - last[-1]) / step[-1]
            guess = np.append(np.clip(last + step, 0.1 * last, 1)[:-1], end)
            new = self.corrected(guess, None if leaves else step)
            turn = np.inf if new is None else np.linalg.norm((new - guess) / scale) / length
            if new is None or turn > (_TURN if length > _CORNER else 10):
                length /= 2
                continue
            points.append(new)
            if leaves:
                return points, False
            if len(points) > 8 and self.passes(points[-2:], start):
                return [*points[:-1], start], True
            heading, length = new - last, min(length * (1.5 if turn < _TURN / 2 else 1), _LONGEST)
            if (final := self._dying_out(last, new)) is not None:
                return [*points, final], False
        raise _lost()

    def _tangent(self, point: Floats) -> Floats:
        """Towards a greater s."""
        along_s, scale = np.append(np.zeros(len(point) - 1), 1), self._scale(point)
        matrix = self._jacobian(point, scale, along_s, moving=True)
        return gmres(matrix, along_s, rtol=1e-8, restart=100, maxiter=3)[0] * scale

    def _round_corner(self, last: Floats, heading: Floats) -> Floats:
        """The heading beyond a corner of a rate, where the curve can turn by any angle.

        The equations just past the corner give the new line. Only one half of it is the curve.
        """
        scale = self._scale(last)

        def unit(vector: Floats) -> Floats:
            return vector / np.linalg.norm(vector / scale)

        with suppress(ModelError):
            line = unit(self._tangent(np.clip(last + _PAST * unit(heading), 0, 1)))
            for way in (line, -line):
                guess = np.clip(last + _CORNER * way, 0, 1)
                if (new := self.corrected(guess, way)) is not None:
                    on_line = np.linalg.norm((new - guess) / scale) < _TURN * _CORNER
                    back = np.linalg.norm((unit(new - last) + unit(heading)) / scale) < _BACK
                    if on_line and not back:
                        return new - last
        raise _lost()

    def _dying_out(self, last: Floats, new: Floats) -> Floats | None:
        before, now = self._levels(last), self._levels(new)
        if not (falling := now < before * (1 - _CORNER)).any():
            return None
        final = new + (new - last) * np.min(now[falling] / (before - now)[falling])
        if self.distance(final, new) > _CLOSE:
            return None
        gone = np.append((self._levels(final) < 10 * _CLOSE) & falling, False)
        return np.where(gone.repeat([*self._sizes, 1]), 0, np.clip(final, 0, 1))

    def _levels(self, point: Floats) -> Floats:
        return np.array([np.sqrt(np.mean(block**2)) for block in self.blocks(point)])

    def _scale(self, point: Floats) -> Floats:
        levels = self._levels(point)
        own = np.where(levels > 0, np.minimum(levels / _SMALL, 1), 1)
        return self._units * np.append(own.repeat(self._sizes), 1)

    def _miss(self, point: Floats, share: float | None = None) -> Floats:
        system = self.system(point[-1].real if share is None else share)
        return self.point(system.update(self.blocks(point)), 0)[:-1] - point[:-1]

    def _jacobian(
        self, point: Floats, scale: Floats, normal: Floats, moving: bool
    ) -> LinearOperator:
        """In scaled unknowns, with the condition across `normal` as its last row."""
        nudge = 1e-7 if point[-1] < 0.5 else -1e-7
        by_share = (
            (self._miss(point, point[-1] + nudge) - self._miss(point)) / nudge if moving else 0
        )

        def apply(vector: Floats) -> Floats:
            change = self._miss(point + 1j * COMPLEX_STEP * scale * vector).imag / COMPLEX_STEP
            return np.append((change + by_share * vector[-1]) / scale[:-1], normal @ vector)

        return LinearOperator((len(point),) * 2, apply, dtype=float)


def _lost() -> ConvergenceError:
    return ConvergenceError(
        "A branch of steady states cannot be followed to its end, as where a rate jumps. Narrow "
        "`between`, or sweep solvers.steady_state from a low and a high start."
    )
