"""The implicit Runge-Kutta method Radau IIA of order 5, with Newton-Krylov for many unknowns.

A step of length h from y seeks the cubic u with u(0) = y whose slope meets the equations at three
times. Newton's method for it falls apart into (s - J) x = b, for one real and one complex shift s.
Unlike BDF, the method is stable at any step beside a weakly damped oscillation, as epidemics have.

SciPy's `Radau` must factorise the Jacobian J, which a large network does not allow. Here only the
diagonal blocks B of J are inverted. For few unknowns B is all of J. For many it holds the quick
moves within each site, and preconditions GMRES, which is left with the coupling between the sites.

References
----------
After Hairer and Wanner, Solving Ordinary Differential Equations II (1996), section IV.8.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gcrotmk

from .arrays import Array, Floats
from .tolerances import DIFFERENCE, STAGE_ERROR

Derivative = Callable[[float, Floats], Floats]
#: The diagonal blocks of a Jacobian, in groups `[block, row, column]` of one size each. The
#: unknowns run by group, then by row and then by block.
BlockJacobians = Callable[[float, Floats], list[Floats]]

#: Up to so many unknowns the whole Jacobian is built, from one difference for each.
DENSE = 100
#: The accuracy that an estimate of an error needs.
_ONE_DIGIT = 0.1

#: The three times, as shares of a step.
_NODES = np.array([4 - np.sqrt(6), 4 + np.sqrt(6), 10]) / 10
_POWERS = np.arange(1, 4)
#: From the increments u - y at those times: the coefficients of the cubic, and its slopes there.
_CUBIC = np.linalg.inv(_NODES[:, None] ** _POWERS)
_SLOPES = _POWERS * _NODES[:, None] ** (_POWERS - 1) @ _CUBIC


def _diagonalised() -> tuple[tuple[float, complex], Array, Array]:
    """The real and one complex eigenvalue of `_SLOPES`, and the ways to and from their basis."""
    values, vectors = np.linalg.eig(_SLOPES)
    kept = np.argsort(values.imag)[1:]
    real, other = values[kept]
    return (real.real, other), np.linalg.inv(vectors)[kept], vectors[:, kept] * [1, 2]


_SHIFTS, _TO_MODES, _FROM_MODES = _diagonalised()


class Radau:
    """It is stepped as SciPy's solvers are. `blocks` gives B where the unknowns are many."""

    def __init__(
        self,
        derivative: Derivative,
        start: float,
        point: Floats,
        end: float,
        max_step: float,
        rtol: float,
        atol: Floats,
        first_step: float,
        blocks: BlockJacobians | None = None,
    ):
        self.t, self.y, self.step_size = start, point, first_step
        self._derivative, self._end, self._longest = derivative, end, max_step
        self._relative, self._absolute, self._next = rtol, atol, first_step
        self._linear = _LinearSystems(derivative, len(point), blocks, rtol)
        #: The coefficients of the last step's cubic.
        self._cubic = np.zeros((3, len(point)))

    def step(self) -> str | None:
        """Take one step, or say why none can be taken."""
        slope = self._derivative(self.t, self.y)
        unit = self._absolute + self._relative * np.abs(self.y)
        length, growth = min(self._next, self._longest), 10.0
        while length > 10 * np.spacing(self.t):
            length = min(length, self._end - self.t)
            self._linear.prepare(self.t, self.y, slope, unit, length)
            increments = self._collocation(length, unit)
            if increments is None:
                length, growth = length / (2 if self._linear.forget() else 1), 1.0
                continue
            cubic = _CUBIC @ increments
            error = self._error(slope, cubic[0] / length, unit, increments[-1], again=growth == 1)
            factor = 0.85 * max(error, 1e-10) ** -0.25 if np.isfinite(error) else 0
            if error <= 1:
                self.t = self._end if length == self._end - self.t else self.t + length
                self.y, self._cubic = self.y + increments[-1], cubic
                self.step_size, self._next = length, length * min(factor, growth)
                return None
            length, growth = length * max(factor, 0.2), 1.0
        return "The implicit steps have become shorter than the rounding of the time."

    def dense_output(self) -> Callable[[float], Floats]:
        """The solution within the last step."""
        return lambda time: self.y + self._along_cubic(time - self.t)

    def _along_cubic(self, offsets: Floats | float) -> Floats:
        shares = 1 + np.asarray(offsets)[..., None] / self.step_size
        return (shares**_POWERS - 1) @ self._cubic

    def _error(
        self, slope: Floats, cubic_slope: Floats, unit: Floats, increment: Floats, again: bool
    ) -> float:
        """In tolerances. It is estimated from how far the cubic misses the slope at its start."""
        scale = np.maximum(unit, self._relative * np.abs(self.y + increment))
        error = self._linear.solve(0, slope - cubic_slope, _ONE_DIGIT)
        if again and _norm(error / scale) > 1:
            # A very stiff unknown that begins off its course spoils that estimate at any step.
            slope = self._derivative(self.t, self.y + error)
            error = self._linear.solve(0, slope - cubic_slope, _ONE_DIGIT)
        return _norm(error / scale)

    def _collocation(self, length: float, unit: Floats) -> Floats | None:
        """The increments at the three times, by Newton's method from the last step's cubic."""
        times, increments = self.t + length * _NODES, self._along_cubic(length * _NODES)
        # Rounding must not fill an empty state, from which an epidemic could then grow.
        filled, before = self.y != 0, np.inf
        for _ in range(7):
            points = self.y + increments
            slopes = np.array(list(map(self._derivative, times, points)))
            if not np.isfinite(slopes).all():
                return None
            filled |= slopes.any(axis=0)
            self._linear.linearise(times[1], points[1], slopes[1])
            real, other = _TO_MODES @ (slopes - _SLOPES @ increments / length)
            solved = [self._linear.solve(0, real.real), self._linear.solve(1, other)]
            change = (_FROM_MODES @ solved).real * filled
            increments, size = increments + change, _norm(change / unit)
            if not size < before:
                return None
            # The changes still to come shrink as this one did.
            left = size if before == np.inf else size**2 / (before - size)
            if left < STAGE_ERROR:
                return increments
            before = size
        return None


class _LinearSystems:
    """(s - J) x = b for the two shifts of a step. Vectors count in units of their tolerance."""

    def __init__(
        self, derivative: Derivative, size: int, blocks: BlockJacobians | None, relative: float
    ):
        self._derivative, self._dense, self._blocks_at = derivative, size <= DENSE, blocks
        self._difference = DIFFERENCE / relative
        self._blocks: list[Floats] | None = None
        #: The steps for which the blocks have served, and the length for which they are inverted.
        self._age, self._inverted_for = 0, 0.0
        #: The largest recent ratio of a solution to its right side. Near a threshold it is large.
        self._gain = 1.0

    def prepare(
        self, time: float, point: Floats, slope: Floats, unit: Floats, length: float
    ) -> None:
        """For a step of this length from this point."""
        self._unit, self._shifts = unit, [shift / length for shift in _SHIFTS]
        # A preconditioner may be rough, and the inverses of many blocks are costly.
        serves = not self._dense and 0.5 < self._inverted_for / length < 2
        self._age += 1
        if self._blocks is None or self._age > 20 or not (serves or self._dense):
            self._blocks, self._age, serves = self._blocks_of(time, point, slope), 0, False
        if not serves:
            self._inverted_for = length
            groups = list(zip(self._blocks, by_block(unit, self._blocks), strict=True))
            self._inverses = [[_inverse(s, *group) for group in groups] for s in self._shifts]

    def forget(self) -> bool:
        """After a failure. Tells whether the blocks were new, so that they were not its cause."""
        if self._age == 0:
            self._age = -1
            return True
        self._blocks = None
        return not self._dense

    def linearise(self, time: float, point: Floats, slope: Floats) -> None:
        """Products with J are differences of the derivative, from its value `slope` here."""
        self._base = time, point, slope

    def solve(self, which: int, right: Array, error: float = STAGE_ERROR) -> Array:
        """For the real shift 0 or the complex one 1, to this relative or absolute `error`."""
        right = self._within_blocks(which, right)
        if self._dense:
            return right
        unit, shift = self._unit, self._shifts[which]
        right = right / unit

        def apply(vector: Array) -> Array:
            image = shift * unit * vector - self._times_jacobian(vector)
            return self._within_blocks(which, image) / unit

        # The error of a solution is up to `gain` times its residual.
        size, enough = _norm(right), error / self._gain
        if not enough < size < np.inf:
            return unit * right
        matrix = LinearOperator((len(right),) * 2, apply, dtype=right.dtype)
        # This is one cycle of GMRES. SciPy's `gmres` would spend a product on checking its end.
        found, _ = gcrotmk(matrix, right, rtol=enough / min(size, 1), m=40, k=0, maxiter=1)
        self._gain = max(1.0, 0.99 * self._gain, _norm(found) / size)
        return unit * found

    def _blocks_of(self, time: float, point: Floats, slope: Floats) -> list[Floats]:
        if not self._dense:
            return self._blocks_at(time, point) if self._blocks_at else []
        matrix = np.zeros((len(point),) * 2)
        # An empty state stays so, and a trace in it could swamp a trough.
        for column in np.flatnonzero((point != 0) | (slope != 0)):
            moved = point.copy()
            moved[column] += (step := self._difference * self._unit[column])
            matrix[:, column] = (self._derivative(time, moved) - slope) / step
        return [matrix[None]]

    def _within_blocks(self, which: int, vector: Array) -> Array:
        """(s - B)⁻¹ times the vector."""
        if not (inverses := self._inverses[which]):
            return vector / self._shifts[which]
        parts = zip(inverses, by_block(vector, inverses), strict=True)
        solved = [(each @ np.ascontiguousarray(x)[:, :, None])[:, :, 0].T for each, x in parts]
        return np.concatenate(solved, axis=None)

    def _times_jacobian(self, vector: Array) -> Array:
        if np.iscomplexobj(vector):
            return self._times_jacobian(vector.real) + 1j * self._times_jacobian(vector.imag)
        time, point, slope = self._base
        step = self._difference / (np.abs(vector).max() or 1)
        return (self._derivative(time, point + step * self._unit * vector) - slope) * (1 / step)


def _inverse(shift: complex, blocks: Floats, units: Floats) -> Array:
    """(s - B)⁻¹ by way of these units, or its rounding would swamp the unknowns of a trough."""
    ratios = units[:, None] / units[:, :, None]
    return np.linalg.inv(shift * np.eye(blocks.shape[1]) - blocks * ratios) / ratios


def by_block(vector: Array, groups: list[Array]) -> list[Array]:
    """Each group's part of the unknowns, as `[block, row]`."""
    parts, first = [], 0
    for blocks in groups:
        count, rows, _ = blocks.shape
        parts.append(vector[first : first + count * rows].reshape(rows, count).T)
        first += count * rows
    return parts


def _norm(values: Array) -> float:
    """The root mean square."""
    return float(np.linalg.norm(values) / np.sqrt(values.size))
