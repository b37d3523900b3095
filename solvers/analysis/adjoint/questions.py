"""The gradient of a threshold or a prevalence, by the adjoint of its state at rest or its cycle."""

from functools import partial

from ....networks import Multiplex
from ....theory.declaration.timing import periods
from ....theory.equations.request import Request
from ....theory.errors import MethodError
from ....theory.methods.builtin import BY_NODE
from ...dynamics import settle_driven
from ...methods.base import Critical
from ...methods.mean_field.onset import mean_field
from ...problem import Problem
from ...results import State
from ..growth import healthy_shares
from . import cycle, rest
from .gradient import Gradient
from .instant import Instant, Part

#: A threshold whose growth factor misses 1 by more than this lies at a jump.
_AT_A_JUMP = 1e-4


def require_adjoint(problem: Problem) -> Multiplex:
    if problem._theory != BY_NODE or not isinstance(problem.network, Multiplex):
        raise MethodError(
            f'Derivatives by node and by edge need method="{BY_NODE}" on a Multiplex.'
        )
    return problem.network


def prevalence_gradient(problem: Problem, state: State) -> Gradient:
    require_adjoint(problem)
    return Gradient(problem, partial(_of_prevalence, problem, state)).checked()


def threshold_gradient(problem: Problem, parameter: str, critical: Critical) -> Gradient:
    require_adjoint(problem)
    return Gradient(problem, partial(_of_growth, problem, parameter, critical), parameter).checked()


def _of_prevalence(problem: Problem, state: State, request: Request) -> list[Part]:
    system = mean_field(problem, problem.values(), request=request)
    driven = periods(system.structure) is not None and problem.period() is not None
    if not driven and state.period == 1:
        return rest.of_prevalence(Instant(system, state.probabilities.T, state.time))
    if not driven and problem.model.clock == "continuous":
        raise MethodError(
            "There are no derivatives by node and by edge on a cycle whose length moves with the "
            "rates. Give a parameter a value for each node, and compare steady states."
        )
    assert state.point is not None
    return cycle.of_prevalence(Instant(system, state.point, state.time), state.period)


def _of_growth(
    problem: Problem, parameter: str, critical: Critical, request: Request
) -> list[Part]:
    value, onset = critical
    values, period = problem.values(**{parameter: value}), problem.period(**{parameter: value})
    healthy, whole = (mean_field(problem, values, x, request) for x in (True, False))
    if onset.growth.residual > _AT_A_JUMP or (onset.period != 1 and not healthy.timed):
        raise MethodError(
            "There are no derivatives by node and by edge where the growth jumps at the threshold, "
            "or awareness swings by itself. Give a parameter a value for each node, and compare."
        )
    assert onset.shares is not None
    start = Instant(healthy, healthy_shares(healthy, onset.shares))
    if period is None:
        return rest.of_growth(start, whole, onset.growth.mode)
    if healthy.timed:
        point, period, now = settle_driven(healthy, healthy.table(healthy.top()), period)
        start = Instant(healthy, point, now)
    return cycle.of_growth(start, period, whole)
