"""`finite_threshold`: where the susceptibility of a finite network peaks."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...common.arguments import whole_number
from ...common.progress import announced
from ...networks import Multiplex
from ...theory.declaration.acts import act_of
from ...theory.declaration.model import Model
from ...theory.errors import MethodError, ModelError
from ...theory.methods.finite import PEAK
from ..abrupt import infected_at_rest
from ..inputs.occupancy import site_weights
from ..inputs.rates import Network, in_range, table_for_checks
from ..methods.base import solver_of
from ..numerics.arrays import Floats
from ..numerics.diagnostics import diagnosed
from ..problem import Problem
from ..third_argument import method_third
from .basis import Afford, Basis, Known, basis
from .branching import Branching
from .chain import SlowChain
from .doubts import model_doubts, network_doubts
from .result import FiniteThreshold
from .small import small_network_peak

#: Where endemic states are solved, as multiples of log(β/β_c) at the peak of the logistic
#: diffusion; and the largest such logarithm.
_MULTIPLES, _FURTHEST = np.array([0.4, 1, 1.8, 3, 5]), 1.6
#: Where size moves the threshold by less than this, the mean field's endemic states serve. Another
#: method's differ by a tenth or so, which is then a tenth of a percent in the threshold.
_SLIGHT = 0.03
#: The relative error of an endemic state, and of one that only says where to solve the others.
_ERROR, _GUESS = 1e-4, 1e-2


@announced("finite threshold")
@method_third
@diagnosed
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
        Read its `.warnings`, which say when the theory cannot be trusted.

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model = theory.models.sis(clock="continuous", mu=1)
    >>> found = solvers.finite_threshold(model, networks.JointDegrees.regular(6), "pair", nodes=500)
    >>> round(found.limit, 3), round(found.value, 3)
    (0.2, 0.213)
    """
    return predicted(model, network, method, nodes, parameter, lambda _: None, all_pairs=all_pairs)


def predicted(
    model: Model,
    network: Network,
    method: str | None,
    nodes: int | None,
    parameter: str,
    known: Known,
    afford: Afford = lambda _: None,
    abrupt: bool | None = None,
    all_pairs: bool = True,
) -> FiniteThreshold:
    """`finite_threshold`, for a caller who knows some answers already, or has little time."""
    _require_endemic(Problem.checked(model, network, method, free=parameter).model)
    size = _size(model, network, nodes)
    base = basis(model, network, method, parameter, known, afford)
    found = FiniteThreshold(base.limit, base.limit, parameter, base.name, model, size)
    if not 0 < base.limit < np.inf or not in_range(
        model, network, **{parameter: 1.01 * base.limit}
    ):
        return found
    branching = Branching(base.problem, parameter)
    chain, ratio, counts = _first_to_peak(base, branching, size * branching.weights, afford)
    finer = small_network_peak(base, branching, counts, chain, ratio, afford) if all_pairs else None
    value = finer or base.limit * ratio
    notes = [*model_doubts(base, branching, ratio, chain.turnover, abrupt)]
    move = (finer or np.inf) / (base.limit * ratio) - 1
    notes += network_doubts(base, branching, counts, chain, ratio, move)
    return replace(
        found,
        value=value,
        effective_nodes=float(chain.effective_nodes(max(1 - 1 / ratio, 0))),
        reachable=in_range(model, network, **{parameter: value}),
        warnings=tuple(notes),
        chain=replace(chain, stretch=value / (base.limit * ratio)),
        all_pairs=finer is not None,
    )


def _first_to_peak(
    base: Basis, branching: Branching, counts: Floats, afford: Afford
) -> tuple[SlowChain, float, Floats]:
    """The chain, β/β_c at its peak, and the nodes that it counts at each site.

    The runs that last live in one component. That of the critical mode counts alone, if it peaks
    before any other has reached its threshold.
    """
    contacts = branching.contacts
    if contacts is not None and all(way.pool is None for way in branching.transmissions):
        part = connected_components(branching.infections, directed=False)[1]
        if not (own := part == part[contacts.mode.argmax()]).all():
            chain = _slow_chain(base, branching, counts * own, afford)
            if (ratio := chain.peak()) * contacts.second_eigenvalue(elsewhere=True) < 1:
                return chain, ratio, counts * own
    chain = _slow_chain(base, branching, counts, afford)
    return chain, chain.peak(), counts


def _slow_chain(base: Basis, branching: Branching, counts: Floats, afford: Afford) -> SlowChain:
    """The mean field gives the shape of the endemic states, and the basis corrects it.

    Each theory is taken at the same multiple of its own threshold.
    """
    problem, parameter = base.problem, base.parameter

    def endemic(logarithm: float, error: float = _ERROR) -> tuple[Floats, Floats]:
        # A root's error is its residual over the distance from the threshold.
        value, residual = branching.threshold * np.exp(logarithm), error * logarithm
        return branching.endemic(value, residual), branching.survival(value, residual)

    def totals(infected: Floats, survival: Floats) -> Floats:
        found = np.array([infected.sum(axis=0), np.sum(infected * survival, axis=0)]) @ counts
        if not np.all(found > 0):
            raise MethodError(
                f"{problem.model.name} has no endemic state just above its threshold, so the "
                "theory of finite networks does not apply. Use validation.simulated_threshold."
            )
        return found

    furthest, largest = _FURTHEST, max(base.threshold, branching.threshold)
    while not in_range(problem.model, problem.network, **{parameter: largest * np.exp(furthest)}):
        furthest *= 0.9
    # The first guess is that of a complete graph, and z grows nearly in proportion.
    peak = min(PEAK / np.sqrt(counts.sum()), furthest / 2)
    for _ in range(2):
        peak = min(peak * PEAK / np.sqrt(totals(*endemic(peak, _GUESS))[1]), furthest / 2)
    logarithms = furthest * np.tanh(_MULTIPLES * peak / furthest)
    states, distances = [endemic(x) for x in logarithms], -np.expm1(-logarithms)
    found = np.array([totals(*state) for state in states])
    if problem.method != branching.problem.method and peak > _SLIGHT:
        values = base.threshold * np.exp(logarithms)
        bound = replace(problem, model=problem.model.bind(**{parameter: values[1]}))
        afford(2 * solver_of(bound).steady_cost(bound))
        near, far = (
            np.log(totals(infected_at_rest(problem, parameter, values[n]), states[n][1]) / found[n])
            for n in (1, 3)
        )
        between = (np.minimum(distances, distances[3]) - distances[1]) / (
            distances[3] - distances[1]
        )
        found *= np.exp(near + np.outer(between, far - near))
    turnover = branching.turnover(*states[0], branching.threshold * np.exp(logarithms[0]))
    offset = _offset(problem, branching, turnover, np.exp(logarithms[1]))
    return SlowChain(distances, found[:, 0], found[:, 1], offset, turnover)


def _offset(problem: Problem, branching: Branching, turnover: float, reproduction: float) -> float:
    """A case's competitors, less the number of cases. It does not compete with itself.

    A method that follows pairs has counted the case's infector too, and has left out the cycles.
    Discrete steps that replace the share g of the cases add g (3.25 - 4.25 g). Both constants are
    read off the exact chain of 50 nodes, whose peak they move by up to 1.5%.
    """
    if not solver_of(problem).correlations:
        return -1.0
    replaced = min(turnover, 1.0) * (problem.model.clock == "discrete")
    contacts = branching.contacts
    cycles = 0.0 if contacts is None else contacts.excess_competitors(reproduction)
    return -2 + replaced * (3.25 - 4.25 * replaced) + cycles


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
