"""Whether a mean field returns to a state at rest after a small push."""

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ..errors import ConvergenceError
from ..methods.mean_field.system import MeanField
from ..numerics.arrays import Floats

STEP = 1e-60

#: Up to so many unknowns the whole Jacobian is built.
_DENSE = 40
#: A push that grows more slowly than this, against the model's rates, counts as staying.
_NEUTRAL = 1e-7


def is_stable(system: MeanField, shares: Floats) -> bool:
    """By the Jacobian of the equations of motion, so an oscillation that grows is seen too."""
    shape, discrete = shares[1:].shape, system.structure.clock == "discrete"
    pace = max(value.typical for value in system.values.values()) or 1.0

    def apply(flat: Floats) -> Floats:
        push = np.vstack([-flat.reshape(shape).sum(axis=0), flat.reshape(shape)])
        image = system.advance(shares + 1j * STEP * push)[1:].imag.ravel() / STEP
        # In continuous time the border of stability is moved to 1 too.
        return image if discrete else flat.ravel() + image / pace

    if (size := shares[1:].size) == 0:
        return True
    if size <= _DENSE:
        values = np.linalg.eigvals([apply(unit) for unit in np.eye(size)])
    else:
        matrix, which = LinearOperator((size, size), apply, dtype=float), "LM" if discrete else "LR"
        start = 2 + np.sin(np.arange(size))
        try:
            values = eigs(matrix, 1, which=which, v0=start, tol=_NEUTRAL, return_eigenvectors=False)
        except ArpackError:
            raise ConvergenceError(
                "The stability of a steady state did not converge. Narrow `between`."
            ) from None
    return bool(np.max(np.abs(values) if discrete else values.real) < 1 + _NEUTRAL)
