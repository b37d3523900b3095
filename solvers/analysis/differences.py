"""The derivative of any method's result in one parameter, from four more solutions."""

from collections.abc import Callable

import numpy as np

#: Steps, as shares of the parameter. The second is for a result that has a corner close by.
_STEPS = (2e-3, 5e-5)
#: What stands for the size of a parameter whose value is 0.
_SIZE_OF_ZERO = 0.05
#: The offsets of five points, and their weights in a derivative of fourth order.
_CENTRAL = np.arange(-2, 3), np.array([1, -8, 0, 8, -1]) / 12
_FORWARD = np.arange(5), np.array([-25, 48, -36, 16, -3]) / 12
_BACKWARD = -_FORWARD[0], -_FORWARD[1]
#: A fourth difference above these shares of the rise and of the result is no smooth curve's.
_OF_RISE, _OF_RESULT = 1e-4, 1e-6


def derivative(
    function: Callable[[float], float], at: float, here: float, allowed: Callable[[float], bool]
) -> float:
    """`here` is the function's value. One-sided at the range's end; NaN at a jump or a corner."""
    for share in _STEPS:
        step = share * (abs(at) or _SIZE_OF_ZERO)
        for offsets, weights in (_CENTRAL, _FORWARD, _BACKWARD):
            if not all(allowed(at + step * n) for n in offsets[[0, -1]]):
                continue
            rises = np.array([function(at + step * n) - here if n else 0.0 for n in offsets])
            if np.isfinite(rises).all():
                rise, rough = weights @ rises, abs(np.diff(rises, 4)[0])
                if rough <= _OF_RISE * abs(rise) + _OF_RESULT * abs(here) * share / _STEPS[0]:
                    return float(rise / step)
            break
    return np.nan
