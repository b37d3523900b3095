"""SciPy's implicit method BDF for many unknowns, without ever forming the Jacobian.

Each Newton step solves (1 - cJ) x = b by GMRES, with J x from a difference of derivatives.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.integrate import BDF
from scipy.sparse.linalg import LinearOperator, gmres

Derivative = Callable[[float, np.ndarray], np.ndarray]

#: Newton's method and GMRES stop at this share of a step's tolerance, as SUNDIALS's do.
_SHARE = 0.05
_VECTORS = 40


class KrylovBDF(BDF):
    """BDF is given J = 1, so the matrix that it hands over to be factorised tells only c."""

    def __init__(
        self,
        derivative: Derivative,
        start: float,
        point: np.ndarray,
        end: float,
        longest_step: float,
        relative: float,
        absolute: np.ndarray,
    ):
        def remembered(time: float, point: np.ndarray) -> np.ndarray:
            self._last = time, point.copy(), derivative(time, point)
            return self._last[2]

        unit = sparse.identity(len(point), format="csc")
        super().__init__(remembered, start, point, end, longest_step, relative, absolute, jac=unit)
        self._derivative, self.newton_tol = derivative, _SHARE
        self.lu, self.solve_lu = lambda matrix: 1 - matrix[0, 0], self._solved

    def _solved(self, c: float, right: np.ndarray) -> np.ndarray:
        """In units of each unknown's tolerance, at the point of the last evaluation."""
        time, point, slope = self._last
        unit, size = self.atol + self.rtol * np.abs(point), len(point)

        def apply(vector: np.ndarray) -> np.ndarray:
            step = 10 / (np.abs(vector).max() or 1)  # Ten tolerances are about √ε of an unknown.
            moved = self._derivative(time, point + step * unit * vector)
            return vector - c * (moved - slope) / (step * unit)

        operator = LinearOperator((size, size), apply, dtype=float)
        enough = 0.1 * _SHARE * np.sqrt(size)
        found, _ = gmres(
            operator, right / unit, rtol=0.01, atol=enough, restart=_VECTORS, maxiter=1
        )
        return unit * found
