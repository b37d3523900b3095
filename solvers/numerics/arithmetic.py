"""Elementary functions for three kinds of array: floats, mpmath numbers, and complex steps.

A complex step x + ih carries a derivative in its tiny imaginary part. NumPy's own complex
`log1p` would lose the real part of a small x.
"""

from typing import Any

import mpmath
import numpy as np
from scipy.special import betainc, betaln, xlog1py, xlogy

_BELOW_ONE = 1 - 2.0**-53


def is_precise(value: Any) -> bool:
    return isinstance(value, mpmath.mpf) or getattr(value, "dtype", None) == np.dtype(object)


def log_escape(chance: Any) -> Any:
    """log(1 - chance), kept finite so that a certain event can be taken out of a sum again."""
    if is_precise(chance):
        return np.frompyfunc(lambda x: mpmath.log1p(-min(x, 1 - mpmath.eps)), 1, 1)(chance)
    real = np.minimum(np.real(chance), _BELOW_ONE)
    if np.iscomplexobj(chance):
        return np.log1p(-real) - 1j * (chance.imag / (1 - real))
    return np.log1p(-real)


def firing(logarithm: Any) -> Any:
    """1 - exp(logarithm), the inverse of `log_escape`."""
    if is_precise(logarithm):
        floor = -10 * mpmath.mp.prec
        return np.frompyfunc(lambda x: -mpmath.expm1(max(x, floor)), 1, 1)(logarithm)
    chance = -np.expm1(np.real(logarithm))
    if np.iscomplexobj(logarithm):
        return chance - 1j * (logarithm.imag * (1 - chance))
    return chance


def either(first: Any, second: Any) -> Any:
    """The chance of one of two independent events, without cancellation when both are rare."""
    return first + second * (1 - first)


def ratio(top: Any, bottom: Any) -> Any:
    """top / bottom, and 0 where both are 0 or about to underflow."""
    return top / (bottom + (abs(bottom) < 1e-250))


def binomial_tail(needed: np.ndarray, trials: np.ndarray, chance: Any) -> Any:
    """The probability of at least `needed` successes."""
    if is_precise(chance):
        return np.frompyfunc(_precise_tail, 3, 1)(needed, trials, chance)
    open_ = (needed > 0) & (needed <= trials)
    a, b = np.where(open_, needed, 1), np.where(open_, trials - needed + 1, 1)
    real = np.clip(np.real(chance), 0, 1)
    tail = betainc(a, b, real)
    if np.iscomplexobj(chance):
        density = np.exp(xlogy(a - 1, real) + xlog1py(b - 1, -real) - betaln(a, b))
        tail = tail + 1j * (chance.imag * density)
    return np.where(open_, tail, needed <= 0)


def _precise_tail(needed: int, trials: Any, chance: Any) -> Any:
    if not 0 < needed <= trials:
        return mpmath.mpf(needed <= 0)
    return mpmath.betainc(needed, trials - needed + 1, 0, min(max(chance, 0), 1), regularized=True)
