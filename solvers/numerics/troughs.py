"""Scaled and logarithmic variables, in which an epidemic keeps its digits through a trough.

The *amplitude* is the smallest quantity that may grow again. While it is tiny, the absolute
tolerance shrinks with it, so that an epidemic returns from 10^-27 at the right time. Deeper still,
small unknowns are followed by their logarithms, in which a long exponential fall takes few steps.
"""

import numpy as np

from .arrays import Floats
from .radau import BlockJacobians, Derivative, by_block
from .tolerances import ABSOLUTE_ERROR, DEEP_TROUGH, TROUGH, UNDERFLOW


class Variables:
    """The unknowns and tolerances that suit a point, until its amplitude has changed tenfold.

    Calling it gives the derivative of these unknowns. A negative error is cut off at 0, unless the
    derivative takes `signed` values: that corner would keep Newton's method from converging.
    """

    def __init__(self, derivative: Derivative, point: Floats, amplitude: float, signed: bool):
        self._derivative, self._signed, self._amplitude = derivative, signed, amplitude
        self._start = point
        self._absolute = ABSOLUTE_ERROR * min(max(amplitude, UNDERFLOW) / TROUGH, 1)
        # An unknown below the absolute tolerance may be all error, and its logarithm wild.
        small = (point > self._absolute) & (point < TROUGH)
        self._logarithmic = np.flatnonzero(small & (amplitude < DEEP_TROUGH))

    def __call__(self, time: float, unknowns: Floats) -> Floats:
        point = self.point(unknowns, self._signed)
        change = self._derivative(time, point)
        if self._logarithmic.size:
            change[self._logarithmic] /= point[self._logarithmic]
        return change

    def start(self) -> Floats:
        """The unknowns of the point for which they were chosen."""
        unknowns = self._start.copy()
        unknowns[self._logarithmic] = np.log(unknowns[self._logarithmic])
        return unknowns

    def point(self, unknowns: Floats, signed: bool = False) -> Floats:
        point = unknowns.copy() if signed else np.maximum(unknowns, 0)
        if self._logarithmic.size:
            point[self._logarithmic] = np.exp(unknowns[self._logarithmic].clip(-700, 1))
        return point

    def suit(self, amplitude: float) -> bool:
        return 0.1 < min(amplitude, TROUGH) / min(self._amplitude, TROUGH) < 10

    def tolerances(self, relative: float) -> Floats:
        """The absolute one of each unknown. One far below the amplitude needs fewer digits."""
        found = np.full(len(self._start), self._absolute)
        below = np.maximum(self._amplitude / self._start[self._logarithmic], 1)
        found[self._logarithmic] = np.minimum(10 * relative * below, 1e-4)
        return found

    def blocks(self, plain: BlockJacobians) -> BlockJacobians:
        """The blocks B in these unknowns: B_ij x_j / x_i - δ_ij d(ln x_i)/dt."""

        def transformed(time: float, unknowns: Floats) -> list[Floats]:
            point, taken = self.point(unknowns), self._logarithmic
            groups = plain(time, point)
            if not taken.size:
                return groups
            scales, slopes = np.ones_like(point), np.zeros_like(point)
            scales[taken], slopes[taken] = point[taken], self(time, unknowns)[taken]
            parts = zip(groups, by_block(scales, groups), by_block(slopes, groups), strict=True)
            return [
                each * scale[:, None] / scale[:, :, None] - slope[:, None] * np.eye(each.shape[1])
                for each, scale, slope in parts
            ]

        return transformed
