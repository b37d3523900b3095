"""The value of a parameter at which a growth factor passes through 1."""

from collections.abc import Callable, Iterable

import mpmath
import numpy as np
from scipy.optimize import brentq

from .arithmetic import is_precise
from .arrays import Number
from .markov import NEGLIGIBLE

#: Where the search looks, for a parameter of which nothing is known.
ANYWHERE = (0.0, *np.geomspace(1e-6, 0.1, 11), *np.linspace(0.2, 1, 9), *np.geomspace(2, 2**20, 20))


def crossing(
    factor: Callable[[Number], Number], candidates: Iterable[float], rtol: float = 1e-14
) -> Number:
    """The first crossing between two of the rising candidates, or infinity."""

    def excess(value: Number) -> Number:
        # Bounded, so that an infinite factor does no harm.
        return 1 - 2 / (1 + factor(value))

    last: tuple[float, Number] | None = None
    for value in candidates:
        here = excess(value)
        if last is not None and (here > 0) != (last[1] > 0):
            root = brentq(
                lambda x: float(excess(x)), last[0], value, xtol=1e-30, rtol=rtol, maxiter=300
            )
            if is_precise(here) and root > NEGLIGIBLE:
                return mpmath.findroot(excess, (root, root * (1 + 1e-10)), verify=False)
            return root
        last = (value, here)
    return np.inf


def around(guess: float) -> list[float]:
    """Candidates for a factor of the infection rates, which is probably a little above a guess."""
    return [0.0, *(guess * 1.5**power for power in range(40) if guess < np.inf)]
