"""The largest eigenvalue of a non-negative operator."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, eigsh

from ..errors import ConvergenceError

#: ARPACK needs more dimensions than it keeps vectors.
_SMALL = 24


def perron(
    apply: Callable[[np.ndarray], np.ndarray],
    size: int,
    symmetric: bool = False,
    start: np.ndarray | None = None,
    tolerance: float = 1e-11,
) -> tuple[float, np.ndarray]:
    """The eigenvalue and its non-negative eigenvector.

    It is sought by its real part: on a bipartite layer its negative is an eigenvalue too.
    """
    image = apply(np.ones(size))
    scale = float(image.max())
    if scale <= 0:
        return 0.0, np.ones(size)
    if size <= _SMALL:
        values, vectors = np.linalg.eig(np.array([apply(unit) for unit in np.eye(size)]).T / scale)
    else:
        operator = LinearOperator((size, size), lambda v: apply(v) / scale, dtype=float)
        first = image / scale if start is None else start
        try:
            if symmetric:
                # The eigenvalue's error is the square of the vector's.
                values, vectors = eigsh(operator, 1, which="LA", v0=first, tol=1e3 * tolerance)
            else:
                values, vectors = eigs(operator, 1, which="LR", v0=first, tol=tolerance)
        except ArpackError as error:
            raise ConvergenceError(f"The eigenvalue solver failed: {error}") from None
    largest = np.argmax(values.real)
    return max(float(values[largest].real), 0.0) * scale, np.abs(vectors[:, largest])
