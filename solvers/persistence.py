"""The second threshold of a model in which an outbreak leaves a lasting change.

In SAIS the alerted stay alert. An outbreak grows among naive nodes above one threshold, but the
disease persists only above another, where the endemic prevalence ρ falls to 0. That value is found
by following the endemic state down, and extrapolating the parameter as a polynomial in ρ.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from ..theory.algebra.chain import scales_infection
from ..theory.declaration.observables import time
from ..theory.errors import ModelError
from .errors import ConvergenceError
from .inputs.occupancy import membership, site_weights
from .inputs.rates import in_range
from .methods.base import solver_of
from .numerics.diagnostics import report_fallback
from .numerics.tolerances import EXTINCT
from .problem import Problem

#: The multiples of the first threshold at which an endemic state is looked for.
_MULTIPLES = np.array([1.5, 3, 12, 100, 1e4, 1e6])
_ACCURACY = 1e-8
#: The accuracy where the prevalence jumps to 0, so that only bisection helps.
_AT_A_JUMP = 1e-4
#: The search gives up after so many steady states. Bisection alone takes under half as many.
_MOST_STATES = 50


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
        report_fallback("A steady state was not found, and counted as one without the disease.")
        return 0.0

    def allowed(value: float) -> bool:
        return in_range(model, network, **{parameter: value})

    try:
        low, high, level = _bracket(prevalence, allowed, invasion)
        return _vanishing(prevalence, low, high, level) if level else np.inf
    except ModelError as error:
        report_fallback(f"The threshold of persistence is left out. {error}")
        return None


def _bracket(
    prevalence: Callable[[float], float], allowed: Callable[[float], bool], invasion: float
) -> tuple[float, float, float]:
    """A value without an endemic state, a higher one, and the prevalence there, if any."""
    low = 0.0
    for value in invasion * _MULTIPLES:
        while not allowed(value) and value > 1.001 * low:
            value = (low + value) / 2
        if value <= 1.001 * low:
            break
        if (level := prevalence(value)) > EXTINCT:
            return low, value, level
        low = value
    return low, np.inf, 0.0


def _vanishing(
    prevalence: Callable[[float], float], low: float, high: float, level: float
) -> float | None:
    """Where the prevalence, which is `level` at `high`, falls to 0."""
    seen, estimate = [(level, high)], np.nan
    for _ in range(_MOST_STATES):
        high = seen[-1][1]
        if high - low <= _AT_A_JUMP * high and not abs(high - estimate) < _AT_A_JUMP * high:
            return high
        value = np.sqrt(low * high) if low else high / 2
        if len(seen) > 1:
            levels, values = np.transpose(seen[-4:])
            # With `full`, levels that hardly differ give a poor curve and no warning.
            curve, _ = Polynomial.fit(levels, values, len(levels) - 1, full=True)
            before, estimate = estimate, float(curve(0))
            if abs(estimate - before) < _ACCURACY * high or seen[-1][0] < 1e-7:
                return estimate
            value = float(curve(seen[-1][0] / 4)) if low < estimate < high else value
        if (level := prevalence(value)) > EXTINCT:
            seen.append((level, value))
        else:
            low, estimate = value, np.nan
    return None
