"""The second threshold of a model in which an outbreak leaves a lasting change.

In SAIS the alerted stay alert. An outbreak grows among naive nodes above one threshold, but the
disease persists only above another, where the endemic prevalence ρ falls to 0. That value is found
by following the endemic state down, and extrapolating the parameter as a polynomial in ρ.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from ..theory.algebra.chain import scales_infection
from ..theory.declaration.observables import time
from ..theory.errors import MethodError
from .errors import ConvergenceError
from .inputs.occupancy import membership, site_weights
from .inputs.rates import in_range
from .methods.base import solver_of
from .problem import Problem

_ACCURACY = 1e-8
#: The accuracy where the prevalence jumps to 0, so that only bisection helps.
_AT_A_JUMP = 1e-4


def persistence(problem: Problem, parameter: str, invasion: float) -> float | None:
    """The value above which there is an endemic state; None where it cannot be sought this way."""
    model, network = problem.model, problem.network
    if not (model.structure.remembers_outbreak and scales_infection(model.structure, parameter)):
        return None
    if time in model.structure.observables or problem.period() or not 0 < invasion < np.inf:
        return None

    def prevalence(value: float) -> float:
        bound = replace(problem, model=model.bind(**{parameter: value}))
        with suppress(ConvergenceError):
            shares = solver_of(bound).system(bound).at_rest()
            return float(membership(model, "infected") @ shares @ site_weights(network))
        return 0.0

    low, seen = 0.0, []
    try:
        for value in invasion * 1.5 * 2.0 ** np.arange(20):
            while not in_range(model, network, **{parameter: value}) and value > 1.001 * low:
                value = (low + value) / 2
            if value <= 1.001 * low or (level := prevalence(value)) > 1e-12:
                break
            low = value
        else:
            return np.inf
    except MethodError:
        return None
    if value <= 1.001 * low:
        return np.inf
    seen, estimate = [(level, value)], np.nan
    while (high := seen[-1][1]) - low > _AT_A_JUMP * high or high - estimate < _AT_A_JUMP * high:
        value = (low + high) / 2
        if len(seen) > 1:
            levels, values = np.transpose(seen[-4:])
            curve = Polynomial.fit(levels, values, len(levels) - 1)
            before, estimate = estimate, float(curve(0))
            if abs(estimate - before) < _ACCURACY * high or seen[-1][0] < 1e-7:
                return estimate
            value = float(curve(seen[-1][0] / 4)) if low < curve(0) < high else value
        if (level := prevalence(value)) > 1e-12:
            seen.append((level, value))
        else:
            low, estimate = value, np.nan
    return high
