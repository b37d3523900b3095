"""Finite differences of fourth order, for the derivative of any method's result in one parameter.

References
----------
After B. Fornberg, Math. Comp. 51, 699 (1988), for the weights.
"""

from collections.abc import Callable

import numpy as np

from ..numerics.diagnostics import report_fallback
from ..numerics.tolerances import FOURTH_DIFFERENCE, PARAMETER_STEPS, SOLVER_NOISE

#: What stands for the size of a parameter whose value is 0.
_SIZE_OF_ZERO = 0.05
#: The offsets of five points, and their weights in a derivative of fourth order.
_CENTRAL = np.arange(-2, 3), np.array([1, -8, 0, 8, -1]) / 12
_FORWARD = np.arange(5), np.array([-25, 48, -36, 16, -3]) / 12
_BACKWARD = -_FORWARD[0], -_FORWARD[1]


def derivative(
    function: Callable[[float], float], at: float, here: float, allowed: Callable[[float], bool]
) -> float:
    """`here` is the function's value. One-sided at the range's end; NaN at a jump or a corner."""
    for share in PARAMETER_STEPS:
        step = share * (abs(at) or _SIZE_OF_ZERO)
        stencils = (
            (offsets, weights)
            for offsets, weights in (_CENTRAL, _FORWARD, _BACKWARD)
            if allowed(at + step * offsets[0]) and allowed(at + step * offsets[-1])
        )
        if (stencil := next(stencils, None)) is None:
            continue
        offsets, weights = stencil
        rises = np.array([function(at + step * n) - here if n else 0.0 for n in offsets])
        if np.isfinite(rises).all():
            rise, fourth_difference = weights @ rises, abs(np.diff(rises, 4)[0])
            noise = SOLVER_NOISE * abs(here) * share / PARAMETER_STEPS[0]
            if fourth_difference <= FOURTH_DIFFERENCE * abs(rise) + noise:
                return float(rise / step)
        report_fallback(f"Steps of {step:.1e} from {at:g} give no slope: the result is not smooth.")
    return np.nan
