"""A rate that jumps at some share of the nodes can hold the share there, and stall an integrator.

If the share rises below that level and falls above it, the equations have no ordinary solution.
An integrator crosses the level back and forth in steps as short as its tolerance, without end.
"""

from itertools import count

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from ..theory.declaration.observables import Share
from ..theory.declaration.structure import Structure
from .errors import ConvergenceError
from .numerics.integrate import Derivative

#: Crossing a jump once takes a few hundred evaluations.
_EVALUATIONS = 2000
#: No headway in so many: neither in the unknowns, nor in the time as a part of the model's pace.
_HEADWAY = 1e-4


def guarded(derivative: Derivative, structure: Structure, pace: float) -> Derivative:
    """The same derivative, which raises once the integration is stuck at a jump."""
    kinds = Relational, sp.Heaviside, sp.sign, sp.floor, sp.ceiling
    jumping = [
        str(move)
        for move in structure.transitions
        if any(step.has(Share) for cause in move.causes for step in cause.rate.atoms(*kinds))
    ]
    if not jumping:
        return derivative
    calls, then, there = count(1), -np.inf, np.zeros(1)

    def watched(time: float, point: np.ndarray) -> np.ndarray:
        nonlocal then, there
        if next(calls) % _EVALUATIONS == 0:
            if max(abs(time - then) / pace, np.abs(point - there).max()) < _HEADWAY:
                raise ConvergenceError(
                    f"At the time {time:.4g} a share is stuck where the rate of {jumping[0]} "
                    "jumps: it rises below that level and falls above it. Make the switch smooth, "
                    "as with (1 + tanh((share - level) / 0.001)) / 2, or simulate the model."
                )
            then, there = time, point.copy()
        return derivative(time, point)

    return watched
