"""The epidemic threshold in any parameter, and the metacritical point."""

from dataclasses import replace
from typing import Any

import mpmath
import numpy as np

from ..networks import JointDegrees
from ..theory.algebra.chain import (
    has_fraction_rule,
    has_threshold,
    require_threshold,
    scales_infection,
)
from ..theory.declaration.awareness import awareness_process
from ..theory.declaration.model import Model
from ..theory.declaration.values import require_parameter
from ..theory.errors import MethodError, ModelError
from .errors import ConvergenceError
from .inputs.rates import Network, cause_values, in_range
from .methods.mean_field.from_start import thresholds_from
from .methods.mean_field.next_generation import Growth
from .methods.mean_field.onset import Onset, branches, onset
from .methods.mean_field.precise import LawMixing, table_mixing
from .methods.pair.system import Pair
from .methods.pair.threshold import PairOnset
from .numerics.crossing import ANYWHERE, around, crossing
from .numerics.markov import NEGLIGIBLE
from .problem import Problem
from .results import Metacritical, State, Threshold
from .states import uniform_start

_GUARD_DIGITS = 25


def threshold(
    model: Model,
    network: Network,
    method: str | None = None,
    parameter: str = "beta",
    *,
    closure: str | None = None,
    infected: float | None = None,
    aware: float = 0.0,
    by_class: bool = False,
    digits: int | None = None,
) -> Threshold:
    """The value of `parameter` at which the disease-free state loses its stability.

    A factor of all infection rates, such as β, follows from one eigenvalue. Any other parameter
    is sought from 0 upward, and the first crossing counts.

    `closure` is as in `theory.derive`. Under a fraction rule the result is that of the most
    aware disease-free state; with `infected` it is the threshold reached from that start.
    `by_class` makes the effective-degree method use each class's own aware share, not θ alone.
    `digits` gives a degree-based threshold as an mpmath number.
    """
    problem = Problem.checked(model, network, method, closure)
    require_parameter(model, parameter)
    require_threshold(model.structure)
    if by_class and problem.method != "effective-degree":
        raise MethodError('by_class is an option of method="effective-degree" alone.')
    if infected is not None or aware:
        return _from_start(problem, parameter, 0.0 if infected is None else infected, aware, digits)
    if digits is None and getattr(network, "tabulated", True):
        return _solve(problem, parameter, by_class, network)
    return _precisely(problem, parameter, by_class, digits)


def metacritical(
    model: Model, network: Network, method: str | None = None, parameter: str = "lam"
) -> Metacritical:
    """The point where awareness starts to sustain itself, and so to move β_c.

    It is the threshold of the model's awareness process in `parameter`.
    """
    method = Problem.checked(model, network, method, None).method
    require_parameter(model, parameter)
    process = awareness_process(model, parameter)
    if not has_threshold(process.structure):
        raise MethodError(
            f"Awareness in {model.name} has no onset: it arises unprompted, or jumps by a fraction "
            f"rule. Sweep solvers.threshold over {parameter} to see how it moves β_c."
        )
    value = threshold(process, network, method, parameter).value
    # Any value on the side where awareness dies out gives the same β_c.
    spreads_above = scales_infection(process.structure, parameter)
    quiet = model.bind(**{parameter: 0.0 if spreads_above or value == np.inf else value})
    return Metacritical(value, parameter, threshold(quiet, network, method).value, method, model)


def _solve(problem: Problem, parameter: str, by_class: bool, table: Network) -> Threshold:
    """`table` is the network on which ranges are checked."""
    model, structure = problem.model, problem.model.structure

    def at(value: Any) -> Onset:
        return onset(problem, problem.values(**{parameter: value}), by_class)

    def result(value: Any, found: Onset) -> Threshold:
        return _result(problem, parameter, table, value, found)

    if not scales_infection(structure, parameter):
        candidates = [x for x in ANYWHERE if in_range(model, table, **{parameter: x})]
        cause_values(model.bind(**{parameter: (candidates or ANYWHERE)[0]}), table)
        value = crossing(lambda x: at(x).growth.factor, candidates)
        return result(value, _with_miss(at(candidates[0] if value == np.inf else value), value))
    cause_values(model, table, **{parameter: 1.0})
    if has_fraction_rule(structure) and problem.method in ("hmf", "mmca"):
        found = branches(problem, problem.values(**{parameter: 1}))
        each = tuple(result(one.growth.threshold, one) for one in found)
        return replace(each[0], branches=each)
    if problem.method == "pair":
        linear = PairOnset(Pair(structure, problem.network, problem.values(**{parameter: 1.0})))
        guess, most = _guess(problem, parameter), _largest(problem, parameter)
        if guess == np.inf:
            return result(guess, Onset(Growth(0.0, 0.0, 0.0), linear.nodes))
        value, growth = linear.critical(lambda x: problem.values(**{parameter: x}), guess, most)
        return result(value, Onset(growth, linear.nodes))
    if problem.method == "effective-degree" and len(structure.states) == 2:
        value = crossing(lambda x: at(x).growth.factor, around(_guess(problem, parameter)))
        return result(value, _with_miss(at(1.0 if value == np.inf else value), value))
    only = at(1)
    return result(only.growth.threshold, only)


def _guess(problem: Problem, parameter: str) -> float:
    """The heterogeneous mean field's threshold: infinite only where nobody can be infected."""
    rough = replace(problem, method="hmf", precise=None)
    value = onset(rough, rough.values(**{parameter: 1.0})).growth.threshold
    return value if value > NEGLIGIBLE else 1e-3


def _largest(problem: Problem, parameter: str) -> float:
    """The largest value of a factor of the infection rates that is worth trying."""
    if problem.model.clock == "continuous":
        return 1e6 * _guess(problem, parameter)
    values = problem.values(**{parameter: 1.0})
    rates = [np.max(values[c].rate) for t in problem.model.structure.infections for c in t.causes]
    return 1 / (max(rates) or 1)


def _with_miss(found: Onset, value: Any) -> Onset:
    """The onset, with the growth's distance from 1 as its residual: large across a jump."""
    miss = 0.0 if value == np.inf or value < NEGLIGIBLE else float(abs(found.growth.factor - 1))
    return replace(found, growth=replace(found.growth, residual=max(miss, found.growth.residual)))


def _result(
    problem: Problem, parameter: str, table: Network, value: Any, found: Onset
) -> Threshold:
    model, network = problem.model, problem.network
    value = (float if problem.precise is None else mpmath.mpf)(value if value > NEGLIGIBLE else 0)
    state = mode = None
    if table is network:
        state = State(model, network, found.shares.T, problem.method, found.period)
        if found.growth.mode is not None:
            mode = np.broadcast_to(np.asarray(found.growth.mode, float), found.shares.shape[1])
            mode = mode / (mode.max() or 1)
    reachable = value < np.inf and in_range(model, table, **{parameter: float(value)})
    return Threshold(
        value, parameter, problem.method, model, bool(reachable), state, mode, found.growth.residual
    )


def _from_start(
    problem: Problem, parameter: str, infected: float, aware: float, digits: int | None
) -> Threshold:
    factor = scales_infection(problem.model.structure, parameter)
    if problem.method not in ("hmf", "mmca") or not factor or digits is not None:
        raise MethodError(
            'The threshold from a start needs method="mmca" or "hmf", a parameter that scales '
            "every infection rate, such as beta, and no `digits`."
        )
    start = uniform_start(problem, infected, aware)
    found = thresholds_from(problem, parameter, start, _largest(problem, parameter))
    each = tuple(_result(problem, parameter, problem.network, *one) for one in found)
    return replace(each[0], branches=each)


def _precisely(problem: Problem, parameter: str, by_class: bool, digits: int | None) -> Threshold:
    """In mpmath. Without `digits` the value comes back as a float."""
    wanted = 17 if digits is None else digits
    if not (isinstance(wanted, int) and 1 <= wanted <= 10_000):
        raise ModelError(f"digits must be a whole number from 1 to 10,000, not {digits!r}.")
    if problem.method not in ("hmf", "effective-degree"):
        raise MethodError(
            f"{problem.method} works in floats on a table of degrees. More digits, and a power law "
            'too wide to tabulate, need method="hmf".'
        )
    degrees = JointDegrees.of(problem.network)
    with mpmath.workdps(wanted + _GUARD_DIGITS):
        if _needs_table(problem, degrees):
            precise = replace(problem, network=degrees, precise=table_mixing(degrees))
            found = _solve(precise, parameter, by_class, degrees)
        else:
            found = _over_law(problem, parameter, degrees, wanted)
    if digits is None:
        return replace(found, value=float(found.value))
    return replace(
        found, digits=digits, branches=tuple(replace(b, digits=digits) for b in found.branches)
    )


def _needs_table(problem: Problem, degrees: JointDegrees) -> bool:
    smooth = problem.method == "hmf" and not has_fraction_rule(problem.model.structure)
    return not smooth or degrees.law is None or (degrees.tabulated and len(degrees) < 1000)


def _over_law(problem: Problem, parameter: str, degrees: JointDegrees, digits: int) -> Threshold:
    law = degrees.law
    assert law is not None
    sample = JointDegrees.power_law(
        law.exponent, low=law.low, high=int(min(law.high, law.low + 99))
    )
    before = None
    for level in range(4, 14):
        found = _solve(replace(problem, precise=LawMixing(law, level)), parameter, False, sample)
        # Each level doubles the digits that are right.
        if before is not None and mpmath.almosteq(
            found.value, before, mpmath.mpf(10) ** (-0.7 * digits), 0
        ):
            return found
        before = found.value
    raise ConvergenceError(f"The sums over the power law did not reach {digits} digits.")
