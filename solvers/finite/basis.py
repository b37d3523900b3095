"""The theory of large networks on which that of a finite one builds."""

from collections.abc import Callable
from contextlib import suppress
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
from ..problem import Problem

#: A method's threshold on the network, if the caller has it already.
Known = Callable[[str], float | None]
#: Hears the seconds that a costly step will take, and raises if they are too many.
Afford = Callable[[float], None]

#: How far below the threshold an endemic state is sought.
_BELOW = 0.99
#: Counting whole neighbourhoods is worth its time only for few classes of nodes, and no hubs.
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


def basis(
    model: Model,
    network: Network,
    method: str | None,
    parameter: str,
    known: Known,
    afford: Afford = lambda _: None,
) -> Basis:
    """By default the method that follows the most correlations, on the network's own edges.

    A method that follows still more, but sees only the degrees, then refines the threshold: by the
    ratio of the two methods' thresholds on the network's degree table.
    """

    def threshold_by(problem: Problem) -> float:
        found = known(problem.method) if problem.network is network else None
        if found is None:
            found = solver_of(problem).thresholds(problem, parameter)[0][0]
        return float(found)

    def posed(solver: Solver, given: Network = network) -> Problem:
        return Problem.checked(model, given, solver.name, free=parameter)

    first = checked(model, network, method, parameter)
    needed = needs(first.model, network)
    able = [s for s in solvers() if s.general and not s.why_not(first.model.structure, needed)]
    if not _narrow(first):
        able = [s for s in able if not s.by_degree]
    able.sort(key=lambda s: (-s.correlations, s.name != first.method))
    by_degree = {s.name: s.by_degree and isinstance(network, Multiplex) for s in able}
    problem, own = first, None
    for solver in sorted(able, key=lambda s: (not s.correlations, by_degree[s.name])):
        if method is None and own is None:
            with suppress(MethodError, ConvergenceError):
                problem, own = posed(solver), threshold_by(posed(solver))
    own = threshold_by(problem) if own is None else own
    found, chosen = Basis(problem, parameter, own, own), solver_of(problem)
    finer = method is None and able[0].correlations > chosen.correlations
    if finer and isinstance(network, Multiplex) and 0 < own < np.inf:
        seconds = 0.0
        with suppress(ValueError):
            seconds = able[0].cost(posed(able[0])) if known(able[0].name) is None else 0.0
        afford(seconds)
        with suppress(ValueError, ConvergenceError):
            table = JointDegrees.of(network, first.model.structure.layers)
            coarse = threshold_by(posed(chosen, table))
            if coarse > 0 and 0 < (ratio := threshold_by(posed(able[0])) / coarse) < np.inf:
                return replace(found, limit=own * ratio, refinement=able[0].name)
    return found


def _narrow(problem: Problem) -> bool:
    if not (layers := problem.model.structure.layers):
        return False
    degrees = np.array([problem.network.degree(layer) for layer in layers])
    few = degrees.max() <= _MOST_NEIGHBOURS
    return bool(few and np.unique(degrees, axis=1).shape[1] <= _MOST_CLASSES)


def endemic_below(problem: Problem, parameter: str, threshold: float) -> bool:
    """Whether there is an endemic state just below the threshold, so that the onset is abrupt."""
    value = _BELOW * threshold
    if not (0 < value < np.inf and in_range(problem.model, problem.network, **{parameter: value})):
        return False
    return bool(infected_at_rest(problem, parameter, value).max() > ENDEMIC)
