"""`finite_threshold`: where the susceptibility of a finite network peaks.

1. `basis` chooses the theory of large networks, which gives the threshold without extinction.
2. `slow_variable` follows the number of cases above it as a chain of births and deaths.
3. On a small and sparse network, `small_networks` follows all pairs of nodes in its place.
4. `validity` warns where the assumptions of these theories fail.
"""

from dataclasses import replace

import numpy as np

from ...common.arguments import whole_number
from ...common.progress import announced
from ...networks import Multiplex
from ...theory.declaration.acts import act_of
from ...theory.declaration.model import Model
from ...theory.errors import MethodError, ModelError
from ..errors import ConvergenceError
from ..inputs.occupancy import site_weights
from ..inputs.rates import Network, in_range, table_for_checks
from ..numerics.diagnostics import diagnosed, report_fallback
from ..problem import Problem
from ..third_argument import method_third
from .basis import CostCheck, KnownThreshold, checked, choose_basis
from .branching import Branching
from .result import FiniteThreshold
from .slow_variable import slow_variable
from .small_networks import SmallNetwork
from .validity import model_warnings, network_warnings

#: The model must be able to take this multiple of its threshold, or no peak lies within reach.
_ABOVE = 1.01


@announced("finite threshold")
@method_third
def finite_threshold(
    model: Model,
    network: Network,
    method: str | None = None,
    nodes: int | None = None,
    *,
    parameter: str = "beta",
    all_pairs: bool = True,
) -> FiniteThreshold:
    """The threshold of a finite network: the value at which its susceptibility peaks.

    A small network loses the disease by chance, so this lies above `threshold`. It is the value
    that `validation.simulated_threshold` measures.

    Parameters
    ----------
    model : Model
        It must have an endemic state, and a value for every parameter but `parameter`.
    network : Multiplex or JointDegrees
    method : str, optional
        The theory of large networks to build on. By default the best ones that apply.
    nodes : int, optional
        The size of the network, for a `JointDegrees`.
    parameter : str
        A factor of every infection rate.
    all_pairs : bool
        Whether to follow all pairs of nodes on a small and sparse network. That is more accurate,
        but can take a minute on 400 nodes.

    Returns
    -------
    FiniteThreshold
        Read its `.warnings`, which say when the theory cannot be trusted. Its `.diagnostics` say
        which theories were taken, and why the others were not.

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model = theory.models.sis(clock="continuous", mu=1)
    >>> found = solvers.finite_threshold(model, networks.JointDegrees.regular(6), "pair", nodes=500)
    >>> round(found.limit, 3), round(found.value, 3)
    (0.2, 0.213)
    """
    return predicted(model, network, method, nodes, parameter, lambda _: None, all_pairs=all_pairs)


@diagnosed
def predicted(
    model: Model,
    network: Network,
    method: str | None,
    nodes: int | None,
    parameter: str,
    known: KnownThreshold,
    check_cost: CostCheck = lambda _: None,
    abrupt: bool | None = None,
    all_pairs: bool = True,
) -> FiniteThreshold:
    """`finite_threshold`, for a caller who knows some answers already, or has little time."""
    _require_endemic(Problem.checked(model, network, method, free=parameter).model)
    size = _size(model, network, nodes)
    problem = checked(model, network, method, parameter)
    basis = choose_basis(problem, parameter, method is not None, known, check_cost)
    limit = basis.limit
    result = FiniteThreshold(limit, limit, parameter, basis.name, model, size)
    if not (0 < limit < np.inf and in_range(model, network, **{parameter: _ABOVE * limit})):
        report_fallback("Size is left out, since the model has no values above the threshold.")
        return result

    branching = Branching(basis.problem, parameter)
    slow = slow_variable(basis, branching, size * branching.weights, check_cost)
    by_slow_variable = limit * slow.ratio
    by_all_pairs = _peak_of_all_pairs(SmallNetwork(basis, branching, slow), all_pairs, check_cost)
    value = by_slow_variable if by_all_pairs is None else by_all_pairs
    stretch = value / by_slow_variable

    warnings = (
        *model_warnings(branching, slow, abrupt),
        *network_warnings(basis, branching, slow, None if by_all_pairs is None else stretch),
    )
    return replace(
        result,
        value=value,
        effective_nodes=float(slow.chain.effective_nodes(max(slow.distance, 0))),
        reachable=in_range(model, network, **{parameter: value}),
        warnings=warnings,
        chain=replace(slow.chain, stretch=stretch),
        all_pairs=by_all_pairs is not None,
    )


def _peak_of_all_pairs(theory: SmallNetwork, wanted: bool, check_cost: CostCheck) -> float | None:
    """The choice between the two theories of the peak. None stands for the slow variable."""
    reason = theory.why_not() if wanted else "They were left out by all_pairs=False."
    if not reason:
        try:
            value = theory.peak(check_cost)
        except (MethodError, ConvergenceError, np.linalg.LinAlgError) as error:
            reason = str(error)
        else:
            report_fallback(
                "The peak is that of all pairs of nodes. The network is too small and sparse for "
                "one slow variable."
            )
            return value
    report_fallback(f"The peak is that of one slow variable, and not of all pairs. {reason}")
    return None


def _require_endemic(model: Model) -> None:
    if not model.structure.endemic:
        raise MethodError(
            f"{model.name} has no endemic state, and so no susceptibility. Use solvers.threshold "
            "and solvers.outbreak_chance, or validation.simulated_threshold."
        )
    if model.structure.remembers_outbreak:
        raise MethodError(
            f"In {model.name} an outbreak changes nodes for good, so the infection is not the only "
            "slow variable, as the theory of finite networks needs. Use solvers.threshold and its "
            ".persistence, or validation.simulated_threshold."
        )


def _size(model: Model, network: Network, nodes: int | None) -> int:
    if isinstance(network, Multiplex):
        if nodes is not None:
            raise ModelError("nodes= is the size for a JointDegrees. A Multiplex has its own.")
        return len(network)
    if nodes is None:
        raise ModelError("A JointDegrees has no size. Give it one with nodes=, as in nodes=1000.")
    size = whole_number("nodes", nodes, 2, error=ModelError)
    table = table_for_checks(network)
    acts = map(act_of, model.structure.causes)
    for layer in sorted({str(act.layer) for act in acts if act.along_edges}):
        if (mean := site_weights(table) @ table.degree(layer)) > size - 1 + 1e-9:
            raise ModelError(
                f"{size} nodes are too few for the mean degree {mean:.3g} of the layer {layer}. "
                "Give more nodes=."
            )
    return size
