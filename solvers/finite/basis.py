"""The choice of the theory of large networks on which that of a finite one builds.

By default it is the pair closure on a network's own edges, the master equations on a table of few
degrees, and a mean field where these do not apply. The result's diagnostics give the reasons.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...common.features import Feature
from ...networks import JointDegrees, Multiplex
from ...theory.algebra.chain import require_threshold, scales_infection
from ...theory.declaration.model import Model, require_parameter, warn_if_by_node
from ...theory.errors import MethodError
from ..abrupt import ENDEMIC, infected_at_rest
from ..errors import ConvergenceError
from ..inputs.needs import needs
from ..inputs.rates import Network, in_range, table_for_checks
from ..methods.base import Solver, solver_of, solvers
from ..numerics.diagnostics import report_fallback
from ..problem import Problem

#: A method's threshold on the network, if the caller has it already.
KnownThreshold = Callable[[str], float | None]
#: It is given the seconds that a costly step will take, and raises if they are too many.
CostCheck = Callable[[float], None]

#: How far below the threshold an endemic state is sought.
_BELOW = 0.99
#: Counting whole neighbourhoods takes too long for more classes of nodes, or for higher degrees.
_MOST_CLASSES, _MOST_NEIGHBOURS = 30, 20


@dataclass(frozen=True)
class Basis:
    """The endemic states come from `problem`, whose own threshold is `threshold`.

    `limit` is the same, or else refined by the method `refinement`.
    """

    problem: Problem
    parameter: str
    threshold: float
    limit: float
    refinement: str = ""

    @classmethod
    def of(
        cls, problem: Problem, parameter: str, known: KnownThreshold = lambda _: None
    ) -> "Basis":
        """The problem's own method, without a refinement."""
        threshold = known(problem.method)
        if threshold is None:
            threshold = solver_of(problem).thresholds(problem, parameter)[0][0]
        return cls(problem, parameter, float(threshold), float(threshold))

    @property
    def name(self) -> str:
        return " and ".join(filter(None, [self.problem.method, self.refinement]))


def checked(model: Model, network: Network, method: str | None, parameter: str) -> Problem:
    """Refuse what has no branching process at a disease-free state that stands still."""
    problem = Problem.checked(model, network, method, free=parameter)
    if problem._is_edited:
        raise MethodError(
            "The theory of finite networks follows the declared process itself, so it takes no "
            "edited equations. Give the name of a method."
        )
    require_parameter(model, parameter)
    warn_if_by_node(model, parameter)
    structure = problem.model.structure
    require_threshold(structure)
    if changing := sorted(needs(problem.model, network) & {Feature.TIME, Feature.SNAPSHOTS}):
        raise MethodError(
            f"The theory of finite networks does not take {' or '.join(changing)}. "
            "Use the simulators in betac.validation."
        )
    if not scales_infection(structure, parameter):
        raise MethodError(
            "The theory of finite networks needs a parameter that is a factor of every infection "
            f"rate and of nothing else, and in {model.name} {parameter} is not. Name another with "
            "parameter=, or use validation.simulated_threshold."
        )
    if table_for_checks(network) is not network:
        raise MethodError("A finite network has a largest degree. Give the power law high= or n=.")
    return problem


def choose_basis(
    problem: Problem,
    parameter: str,
    named: bool,
    known: KnownThreshold = lambda _: None,
    check_cost: CostCheck = lambda _: None,
) -> Basis:
    """The problem's own method if the user has `named` it, and else the best that applies.

    On a `Multiplex`, a method that follows still more correlations but sees only the degrees then
    refines the threshold.
    """
    if named:
        report_fallback(f"The basis is {problem.method} and no other, since method= names it.")
        return Basis.of(problem, parameter, known)
    candidates = _candidates(problem)
    basis = _first_that_answers(candidates, problem, parameter, known)
    taken = solver_of(basis.problem)
    finer = [each for each in candidates if each.correlations > taken.correlations]
    if finer and isinstance(problem.network, Multiplex) and 0 < basis.threshold < np.inf:
        finest = max(finer, key=lambda each: each.correlations)
        basis = _refined(basis, finest, known, check_cost)
    reason = "No method that remains follows more correlations"
    if isinstance(problem.network, Multiplex):
        reason += " along the network's own edges"
    report_fallback(f"The basis is {basis.name}. {reason}.")
    return basis


def _candidates(problem: Problem) -> list[Solver]:
    """The methods that apply, in the order of preference."""
    needed, candidates = needs(problem.model, problem.network), []
    for solver in (each for each in solvers() if each.general):
        reason = solver.why_not(problem.model.structure, needed)
        if not reason and solver.by_degree and not _has_few_degrees(problem):
            reason = (
                f"It is taken only for degrees up to {_MOST_NEIGHBOURS}, in at most "
                f"{_MOST_CLASSES} classes of nodes."
            )
        if reason:
            report_fallback(f"The basis is not {solver.name}. {reason}")
        else:
            candidates.append(solver)

    def rank(solver: Solver) -> tuple[bool, bool, int, bool]:
        is_mean_field = not solver.correlations
        ignores_edges = solver.by_degree and isinstance(problem.network, Multiplex)
        return is_mean_field, ignores_edges, -solver.correlations, solver.name != problem.method

    return sorted(candidates, key=rank)


def _first_that_answers(
    candidates: list[Solver], default: Problem, parameter: str, known: KnownThreshold
) -> Basis:
    """If none does, the error is that of the default method."""
    for solver in candidates:
        try:
            problem = Problem.checked(default.model, default.network, solver.name, free=parameter)
            return Basis.of(problem, parameter, known)
        except (MethodError, ConvergenceError) as error:
            report_fallback(f"The basis is not {solver.name}. {error}")
    return Basis.of(default, parameter, known)


def _refined(basis: Basis, finer: Solver, known: KnownThreshold, check_cost: CostCheck) -> Basis:
    """By the ratio of the two methods' thresholds on the network's table of degrees."""
    model, network, parameter = basis.problem.model, basis.problem.network, basis.parameter
    assert isinstance(network, Multiplex)

    def unrefined(reason: object) -> Basis:
        report_fallback(f"The threshold is not refined by {finer.name}. {reason}")
        return basis

    try:
        fine = Problem.checked(model, network, finer.name, free=parameter)
        table = JointDegrees.of(network, model.structure.layers)
        coarse = Problem.checked(model, table, basis.problem.method, free=parameter)
        seconds = finer.cost(fine) if known(finer.name) is None else 0.0
    except ValueError as error:
        return unrefined(error)
    check_cost(seconds)
    try:
        before = Basis.of(coarse, parameter).threshold
        after = Basis.of(fine, parameter, known).threshold
    except (ValueError, ConvergenceError) as error:
        return unrefined(error)
    if not (0 < before < np.inf and 0 < after < np.inf):
        return unrefined("On the table of degrees one of the two methods has no threshold.")
    return replace(basis, limit=basis.threshold * (after / before), refinement=finer.name)


def _has_few_degrees(problem: Problem) -> bool:
    if not (layers := problem.model.structure.layers):
        return False
    degrees = np.array([problem.network.degree(layer) for layer in layers])
    if degrees.max() > _MOST_NEIGHBOURS:
        return False
    return bool(np.unique(degrees, axis=1).shape[1] <= _MOST_CLASSES)


def endemic_below(problem: Problem, parameter: str, threshold: float) -> bool:
    """Whether there is an endemic state just below the threshold, so that the onset is abrupt."""
    value = _BELOW * threshold
    if not (0 < value < np.inf and in_range(problem.model, problem.network, **{parameter: value})):
        return False
    return bool(infected_at_rest(problem, parameter, value).max() > ENDEMIC)
