"""Bracketing and Brent's method, for the value at which a growth factor passes through 1.

Candidates are tried in turn until two neighbours have the factor on opposite sides of 1. SciPy's
`brentq` then narrows that bracket. It also ends on a jump, where the factor never equals 1.

References
----------
After R. P. Brent, Algorithms for Minimization without Derivatives (Prentice-Hall, 1973), chapter 4.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache

import mpmath
import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from .arithmetic import is_precise
from .arrays import Floats, Integers, Number
from .diagnostics import report
from .markov import NEGLIGIBLE
from .tolerances import CROSSING

Factor = Callable[[Number], Number]

#: The candidates for a parameter of which nothing is known.
ANYWHERE = (0.0, *np.geomspace(1e-6, 0.1, 11), *np.linspace(0.2, 1, 9), *np.geomspace(2, 2**20, 20))


def crossing(factor: Factor, candidates: Iterable[float], tolerance: float = CROSSING) -> Number:
    """The first crossing between two successive candidates, or infinity if there is none.

    The `tolerance` is relative. If the factor is an mpmath number, the result has its digits.

    Examples
    --------
    >>> round(crossing(lambda x: x**2 / 2, ANYWHERE), 6)
    1.414214
    """

    def excess(value: Number) -> Number:
        return _excess(factor(value))

    known, last = cache(excess), None
    for value in map(float, candidates):
        is_above = known(value) > 0
        if last is not None and is_above != (known(last) > 0):
            break
        last = value
    else:
        report("Brent", known.cache_info().misses)
        return np.inf
    zero = 1e-30 * min(max(last, value), 1)  # A crossing at 0 has no relative error.
    root = brentq(lambda x: float(known(x)), last, value, xtol=zero, rtol=tolerance, maxiter=300)
    report("Brent", known.cache_info().misses, 2 * abs(float(known(root))))
    if is_precise(known(root)) and root > NEGLIGIBLE:
        return mpmath.findroot(excess, (root, root * (1 + 1e-10)), verify=False)
    return root


def crossing_near(
    factor: Factor,
    guess: float,
    bounds: tuple[float, float],
    tolerance: float = CROSSING,
    step: float = 0.25,
) -> Number:
    """The crossing of a factor that rises with the value: 0 or infinity if it is out of `bounds`.

    The candidates lead away from the `guess`. Their first `step` in the logarithm keeps doubling.
    """
    # A float stands for its decimal digits, and so is not the mpmath number that equals it.
    known, (least, most) = lru_cache(None, typed=True)(factor), bounds
    guess = float(np.clip(guess, least, most))
    is_above = _excess(known(guess)) > 0

    def candidates(value: float, step: float) -> Iterator[float]:
        yield value
        while value != (least if is_above else most):
            value = float(np.clip(value * np.exp(-step if is_above else step), least, most))
            step = min(2 * step, max(step, 2))
            yield value

    root = crossing(known, candidates(guess, step), tolerance)
    return 0.0 if root == np.inf and is_above else root


def _excess(factor: Number) -> Number:
    """It has the sign of factor - 1, but is bounded, so that an infinite factor does no harm."""
    return 1 - 2 / (1 + factor)


def crossings(
    excess: Callable[[Floats, Integers], Floats],
    count: int,
    bounds: tuple[float, float],
    tolerance: float,
) -> Floats:
    """Where each of `count` rising functions passes 0, or else the nearest of the `bounds`.

    `excess(values, which)` evaluates some of them at once. The `tolerance` is absolute.

    Examples
    --------
    >>> crossings(lambda x, which: x**2 - 2 * which, 3, (1, 1.8), 1e-9).round(3)
    array([1.   , 1.414, 1.8  ])
    """
    which, (least, most) = np.arange(count), bounds
    found = find_root(excess, bounds, args=(which,), tolerances={"xatol": tolerance})
    report("Chandrupatla", int(found.nfev.max(initial=0)))
    at_an_end = np.where(found.f_bracket[0] >= 0, least, most)
    return np.where(found.success, found.x, at_an_end)
