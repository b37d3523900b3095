"""Whether an onset is abrupt: a large outbreak persists where a small one dies out.

The bend of the endemic branch at the threshold does not tell. Where recovery slows down once many
are ill, the branch leaves forwards, and yet a second endemic state lies above it. So the state with
the most infection is solved for, just on the side of the threshold where a small outbreak dies.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..common.features import Feature as F
from ..networks import JointDegrees
from ..theory.algebra.chain import scales_infection
from ..theory.methods.builtin import BY_DEGREE, BY_NODE
from .errors import ConvergenceError
from .inputs.needs import needs
from .inputs.occupancy import site_weights
from .inputs.rates import in_range, table_for_checks
from .methods.base import solver_of
from .numerics.arrays import Floats
from .numerics.bracketing import ANYWHERE
from .problem import Problem

#: A steady state with more infection than this is endemic.
ENDEMIC = 1e-6
#: The share of the threshold by which the search keeps off it. That is above every method's error.
MARGIN = 1e-4
#: A mean field with up to so many sites finds that state in about a second at most.
_FEW_SITES = 5000
_NOT_IN_A_TABLE = (F.BY_NODE, F.CORE, F.WEIGHTS, F.DIRECTIONS, F.GROUPS, F.ACTIVITY)


def is_abrupt(problem: Problem, parameter: str, threshold: float) -> bool | None:
    """None where there is no endemic state at rest to look for, or the search fails."""
    structure, network = problem.model.structure, problem.network
    if structure.endemic and table_for_checks(network) is network:
        with suppress(ValueError, ConvergenceError):
            value = _subcritical(problem, parameter, threshold)
            if value is not None and problem.period(**{parameter: value}) is None:
                return bool(infected_at_rest(problem, parameter, value).max() > ENDEMIC)
    return None


def worth_examining(problem: Problem, parameter: str) -> bool:
    """Whether `is_abrupt` is quick, or else a mean field that is quick finds the onset abrupt."""
    model, network = problem.model, problem.network
    if not model.structure.endemic or table_for_checks(network) is not network:
        return False
    few = len(site_weights(network)) <= _FEW_SITES
    if few and problem._theory in (BY_DEGREE, BY_NODE):
        return True
    with suppress(ValueError, ConvergenceError):
        method = None if few else BY_DEGREE
        if not few and needs(model, network).isdisjoint(_NOT_IN_A_TABLE):
            network = table_for_checks(JointDegrees.of(network, model.structure.layers), True)
        simpler = Problem.checked(model, network, method, free=parameter)
        threshold = solver_of(simpler).thresholds(simpler, parameter)[0][0]
        return bool(is_abrupt(simpler, parameter, float(threshold)))
    return False


def infected_at_rest(problem: Problem, parameter: str, value: float) -> Floats:
    """[infected state, site], in the steady state with the most infection."""
    bound = replace(problem, model=problem.model.bind(**{parameter: value}))
    shares = solver_of(bound).system(bound).at_rest()
    return shares[np.isin(problem.model.states, problem.model.structure.carriers)]


def _subcritical(problem: Problem, parameter: str, threshold: float) -> float | None:
    """The valid value closest to the threshold at which a small outbreak dies out."""

    def valid(value: float) -> bool:
        return 0 < value < np.inf and in_range(problem.model, problem.network, **{parameter: value})

    def dies_out(value: float) -> bool:
        onset = solver_of(problem).onset(problem, problem.values(**{parameter: value}))
        return bool(onset.growth.factor < 1)

    below, above = (1 - MARGIN) * threshold, (1 + MARGIN) * threshold
    if scales_infection(problem.model.structure, parameter):
        return next(filter(valid, [below, *(x for x in ANYWHERE[::-1] if x < below)]), None)
    return next((x for x in (below, above) if valid(x) and dies_out(x)), None)
