"""The epidemic threshold in any parameter, and the metacritical point."""

from dataclasses import replace

import numpy as np

from ..common.progress import announced
from ..common.warnings import warn
from ..theory.algebra.chain import (
    has_fraction_rule,
    has_threshold,
    require_threshold,
    scales_infection,
)
from ..theory.declaration.awareness import awareness_process
from ..theory.declaration.model import Model, require_parameter, warn_if_by_node
from ..theory.errors import MethodError
from .inputs.rates import Network, in_range, table_for_checks
from .inputs.start import Given, Start
from .methods.base import Critical, solver_of
from .methods.mean_field.onset import keeps_its_start
from .numerics.diagnostics import diagnosed
from .numerics.markov import NEGLIGIBLE
from .persistence import persistence
from .problem import Problem
from .results import Metacritical, State, Threshold
from .third_argument import method_third


@announced("threshold")
@method_third
@diagnosed
def threshold(
    model: Model,
    network: Network,
    method: str | None = None,
    parameter: str = "beta",
    *,
    closure: str | None = None,
    infected: float | None = None,
    aware: float = 0.0,
    start: Given = None,
    by_class: bool = False,
    digits: int | None = None,
    form: str | None = None,
) -> Threshold:
    """The value of a parameter at which a small infection begins to grow.

    Parameters
    ----------
    model : Model
        It needs a value for every parameter but `parameter`.
    network : Multiplex or JointDegrees
    method : str, optional
        One of `theory.METHODS`. The default is the mean field: node by node on a `Multiplex`, and
        by degree on a `JointDegrees`.
    parameter : str
        A factor of all infection rates, such as β, is quickest. Any other parameter is sought from
        0 upward, and the first crossing counts.
    closure : {"mean", "binomial"}, optional
        As in `theory.derive`.
    infected, aware, start : optional
        As in `trajectory`. A fraction rule can have several disease-free states. By default the
        most aware one counts; with a start, the one that an outbreak from there leaves behind.
    by_class : bool
        Makes the effective-degree method use each degree class's own aware share.
    digits : int, optional
        Gives a degree-based threshold as an mpmath number with so many digits.
    form : str, optional
        The variant to use, of a method that has several.

    Returns
    -------
    Threshold

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model = theory.models.sis(clock="continuous", mu=1)
    >>> round(solvers.threshold(model, networks.JointDegrees.regular(4)).value, 6)
    0.25
    """
    problem = Problem.checked(
        model, network, method, closure, parameter, by_class=by_class, digits=digits, form=form
    )
    require_parameter(model, parameter)
    warn_if_by_node(model, parameter)
    require_threshold(problem.model.structure)
    started = start is not None or infected is not None or bool(aware)
    if started:
        seeded = 0.0 if start is None and infected is None else infected
        begun = Start.of(problem.model, network, start, seeded, aware)
        if _chooses_a_state(begun, problem, parameter):
            problem = replace(problem, options={**problem.options, "start": begun})
    found = solver_of(problem).thresholds(problem, parameter)
    if doubt := solver_of(problem).doubt(problem, parameter):
        warn(doubt)
    each = tuple(_result(model, problem, parameter, one, digits) for one in found)
    if not (started or digits) and table_for_checks(network) is network:
        each = (
            replace(each[0], persistence=persistence(problem, parameter, each[0].value)),
            *each[1:],
        )
    several = started or len(each) > 1 or has_fraction_rule(model.structure)
    return replace(each[0], branches=each) if several else each[0]


@announced("metacritical point")
@method_third
@diagnosed
def metacritical(
    model: Model, network: Network, method: str | None = None, parameter: str = "lam"
) -> Metacritical:
    """The point where awareness starts to sustain itself, and so to move β_c.

    It is the threshold of the model's awareness process, with the disease taken out.

    Parameters
    ----------
    model, network, method
        As in `threshold`.
    parameter : str
        A parameter of the spread of awareness.

    Returns
    -------
    Metacritical

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model = theory.models.uau_sis(delta=0.6, mu=0.4, gamma=0)
    >>> round(solvers.metacritical(model, networks.JointDegrees.regular(6)).value, 6)
    0.1
    """
    method = Problem.checked(model, network, method).method
    require_parameter(model, parameter)
    process = awareness_process(model, parameter)
    if not has_threshold(process.structure) or has_fraction_rule(process.structure):
        raise MethodError(
            f"Awareness in {model.name} has no onset: it arises unprompted, or jumps by a fraction "
            f"rule. Sweep solvers.threshold over {parameter} to see how it moves β_c."
        )
    value = threshold(process, network, method, parameter).value
    # Any value on the side where awareness dies out gives the same β_c.
    spreads_above = scales_infection(process.structure, parameter)
    quiet = model.bind(**{parameter: 0.0 if spreads_above or value == np.inf else value})
    return Metacritical(value, parameter, threshold(quiet, network, method).value, method, model)


def _chooses_a_state(start: Start, problem: Problem, parameter: str) -> bool:
    """A start only chooses among separate disease-free states, so it cannot hold nodes immune."""
    model, shares = start.model, start.declared(start.chances().T)[0]
    structure = model.structure
    held = [s for s, x in zip(model.states, shares.T, strict=True) if x.any()]
    held = [s for s in held if s not in (model.states[0], *structure.carriers)]
    remedy = (
        "For immune nodes, give infection a factor by node that is 0 for them, or use "
        "solvers.steady_state with this start."
    )
    others = [s for s in held if s not in structure.disease_free]
    if others and (structure.remembers_outbreak or not structure.endemic):
        raise MethodError(
            f"The threshold is that of a population without {others[0]}, which only an outbreak "
            f"brings about. {remedy}"
        )
    if has_fraction_rule(structure) or not keeps_its_start(problem, parameter):
        return True
    if held:
        raise MethodError(
            f"Without the disease the nodes of {model.name} can stay in several states for good. "
            f"Its threshold is that of a population that starts in {model.states[0]}, and not in "
            f"{held[0]}. {remedy}"
        )
    return False


def _result(
    model: Model, problem: Problem, parameter: str, critical: Critical, digits: int | None
) -> Threshold:
    (value, found), network = critical, problem.network
    value = value if value > NEGLIGIBLE else 0 * value
    value = value if digits else float(value)
    state = mode = None
    if found.shares is not None:
        state = State(model, network, found.shares.T, problem.method, found.period, found.form)
        if found.growth.mode is not None:
            mode = np.broadcast_to(np.asarray(found.growth.mode, float), found.shares.shape[1])
            mode = mode / (mode.max() or 1)
    table = table_for_checks(network)
    reachable = bool(value < np.inf and in_range(model, table, **{parameter: float(value)}))
    residual, method = found.growth.residual, problem.method
    result = Threshold(value, parameter, method, model, reachable, state, mode, residual)
    grows = bool(value == np.inf and found.growth.factor > 1)
    result = replace(result, _problem=problem, _always_grows=grows)
    return replace(result, digits=digits, form=found.form, error=found.error)
