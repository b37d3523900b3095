"""Elementary functions for three kinds of array: floats, mpmath numbers, and complex steps.

A complex step x + ih carries a derivative in its tiny imaginary part. NumPy's own complex
`log1p` would lose the real part of a small x.
"""

import mpmath
import numpy as np
from scipy.special import betainc, betaln, xlog1py, xlogy

from .arrays import Array, Integers, Number, Numbers

_BELOW_ONE = 1 - 2.0**-53


def is_precise(value: object) -> bool:
    return isinstance(value, mpmath.mpf) or getattr(value, "dtype", None) == np.dtype(object)


def log_escape(chance: Numbers) -> Numbers:
    """log(1 - chance), kept finite so that a certain event can be taken out of a sum again."""
    if is_precise(chance):
        return np.frompyfunc(lambda x: mpmath.log1p(-min(x, 1 - mpmath.eps)), 1, 1)(chance)
    real = np.minimum(chance.real, _BELOW_ONE)
    if np.iscomplexobj(chance):
        return np.log1p(-real) - 1j * (chance.imag / (1 - real))
    return np.log1p(-real)


def firing(logarithm: Numbers) -> Numbers:
    """1 - exp(logarithm), the inverse of `log_escape`."""
    if is_precise(logarithm):
        floor = -10 * mpmath.mp.prec
        return np.frompyfunc(lambda x: -mpmath.expm1(max(x, floor)), 1, 1)(logarithm)
    chance = -np.expm1(logarithm.real)
    if np.iscomplexobj(logarithm):
        return chance - 1j * (logarithm.imag * (1 - chance))
    return chance


def either(first: Numbers, second: Numbers) -> Numbers:
    """The chance of one of two independent events, without cancellation when both are rare."""
    return first + second * (1 - first)


def ratio(top: Numbers, bottom: Numbers) -> Numbers:
    """top / bottom, and 0 where both are 0 or about to underflow."""
    return top / (bottom + (np.abs(bottom) < 1e-250))


def binomial(successes: Integers, trials: Integers, success: Numbers, failure: Numbers) -> Array:
    """The probability of exactly so many successes. The two chances add up to 1."""
    possible = (successes >= 0) & (successes <= trials)
    a, b = possible * successes, possible * (trials - successes)
    if is_precise(success) or is_precise(failure):
        return possible * np.frompyfunc(_precise_binomial, 4, 1)(a, b, success, failure)
    p, q = np.maximum(success.real, 0), np.maximum(failure.real, 0)
    # Log factorials are large and nearly cancel, so they get the longest floats.
    logs = np.cumsum(np.log(np.arange(np.max(a + b) + 1, dtype=np.longdouble).clip(1)))
    ways = (logs[a + b] - logs[a] - logs[b]).astype(float)

    def term(a: Integers, b: Integers) -> Array:
        # One factor p stays outside the logarithm, so that a tiny chance keeps all its digits.
        powers = xlogy(np.maximum(a - 1, 0), p) + xlogy(np.maximum(b, 0), q)
        return possible * np.where(a > 0, p, 1) * np.exp(ways + powers)

    if np.iscomplexobj(success) or np.iscomplexobj(failure):
        slope = a * term(a - 1, b) * success.imag + b * term(a, b - 1) * failure.imag
        return term(a, b) + 1j * slope
    return term(a, b)


def _precise_binomial(a: int, b: int, success: Number, failure: Number) -> Number:
    return mpmath.binomial(int(a + b), int(a)) * success ** int(a) * failure ** int(b)


def binomial_tail(needed: Integers, trials: Array, chance: Numbers) -> Array:
    """The probability of at least `needed` successes."""
    if is_precise(chance):
        return np.frompyfunc(_precise_tail, 3, 1)(needed, trials, chance)
    open_ = (needed > 0) & (needed <= trials)
    a, b = np.where(open_, needed, 1), np.where(open_, trials - needed + 1, 1)
    real = np.clip(chance.real, 0, 1)
    tail = betainc(a, b, real)
    if np.iscomplexobj(chance):
        density = np.exp(xlogy(a - 1, real) + xlog1py(b - 1, -real) - betaln(a, b))
        tail = tail + 1j * (chance.imag * density)
    return np.where(open_, tail, needed <= 0)


def _precise_tail(needed: int, trials: Number, chance: Number) -> Number:
    if not 0 < needed <= trials:
        return mpmath.mpf(needed <= 0)
    return mpmath.betainc(needed, trials - needed + 1, 0, min(max(chance, 0), 1), regularized=True)
