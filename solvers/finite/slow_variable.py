"""The chain of the slow variable, fitted to a few endemic states above the threshold.

The mean field gives the shape of these states, and the basis corrects their size. Each theory is
taken at the same multiple of its own threshold. A state's place is its *excess* log(β/β_c).
"""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...theory.errors import MethodError
from ...theory.methods.finite import PEAK
from ..abrupt import infected_at_rest
from ..inputs.rates import in_range
from ..methods.base import solver_of
from ..numerics.arrays import Floats
from ..numerics.diagnostics import report_fallback
from ..numerics.tolerances import FINITE_STATE
from .basis import Basis, CostCheck
from .branching import Branching
from .chain import SlowChain

#: The excesses of the endemic states, as multiples of that at the peak of the logistic diffusion.
_MULTIPLES = np.array([0.4, 1, 1.8, 3, 5])
#: The basis corrects the mean field at these two of them.
_NEAR, _FAR = 1, 3
#: No excess is larger than this. It shrinks by the factor until the model can take it.
_LARGEST_EXCESS, _SHRINKING = 1.6, 0.9
#: Where size moves the threshold by less than this, the mean field's endemic states serve. Another
#: method's differ by a tenth or so, which is then a tenth of a percent in the threshold.
_SMALL_SHIFT = 0.03


@dataclass(frozen=True, eq=False)
class SlowVariable:
    """The `chain` peaks at `ratio` = β/β_c. It counts `counts` nodes at each site."""

    chain: SlowChain
    ratio: float
    counts: Floats

    @property
    def distance(self) -> float:
        """ε = 1 - β_c/β at the peak."""
        return 1 - 1 / self.ratio


def slow_variable(
    basis: Basis, branching: Branching, counts: Floats, check_cost: CostCheck
) -> SlowVariable:
    """For so many nodes at each site.

    The runs that last live in one component. That of the critical mode counts alone, if it peaks
    before any other has reached its threshold.
    """

    def among(counted: Floats) -> SlowVariable:
        chain = _chain(basis, branching, counted, check_cost)
        return SlowVariable(chain, chain.peak(), counted)

    contacts = branching.contacts
    if contacts is None or not branching.along_edges_only:
        return among(counts)
    component = connected_components(branching.infections, directed=False)[1]
    is_critical = component == component[contacts.mode.argmax()]
    if is_critical.all():
        return among(counts)
    alone = among(counts * is_critical)
    if alone.ratio * contacts.second_eigenvalue(elsewhere=True) < 1:
        report_fallback("One component counts alone, since it peaks below the others' thresholds.")
        return alone
    report_fallback("All components count, since a second reaches its threshold before the peak.")
    return among(counts)


def _chain(basis: Basis, branching: Branching, counts: Floats, check_cost: CostCheck) -> SlowChain:
    problem, parameter = basis.problem, basis.parameter

    def state_at(excess: float) -> tuple[Floats, Floats]:
        """Who is infected, and each case's chance that its line survives."""
        value = branching.threshold * np.exp(excess)
        return branching.endemic(value, FINITE_STATE), branching.survival(value, FINITE_STATE)

    def totals_of(infected: Floats, survival: Floats) -> Floats:
        """n and z² = n P."""
        totals = np.array([infected.sum(axis=0), np.sum(infected * survival, axis=0)]) @ counts
        if not np.all(totals > 0):
            raise MethodError(
                f"{problem.model.name} has no endemic state just above its threshold, so the "
                "theory of finite networks does not apply. Use validation.simulated_threshold."
            )
        return totals

    # The peak is first put where a complete graph has it. z grows nearly in proportion to the
    # excess, so two corrections place the states well enough.
    largest = _largest_excess(basis, branching)
    peak = min(PEAK / np.sqrt(counts.sum()), largest / 2)
    for _ in range(2):
        z = np.sqrt(totals_of(*state_at(peak))[1])
        peak = min(peak * PEAK / z, largest / 2)
    excesses = largest * np.tanh(_MULTIPLES * peak / largest)
    distances = -np.expm1(-excesses)
    states = [state_at(excess) for excess in excesses]
    totals = np.array([totals_of(*state) for state in states])

    def log_correction(index: int) -> Floats:
        infected = infected_at_rest(problem, parameter, basis.threshold * np.exp(excesses[index]))
        _, survival = states[index]
        return np.log(totals_of(infected, survival) / totals[index])

    is_mean_field = problem.method == branching.problem.method
    if not is_mean_field and peak > _SMALL_SHIFT:
        model = problem.model.bind(**{parameter: basis.threshold * np.exp(excesses[_NEAR])})
        check_cost(2 * solver_of(problem).steady_cost(replace(problem, model=model)))
        near, far = log_correction(_NEAR), log_correction(_FAR)
        # Linear in ε up to the far state, and constant beyond it.
        beyond_near = np.minimum(distances, distances[_FAR]) - distances[_NEAR]
        share_of_far = beyond_near / (distances[_FAR] - distances[_NEAR])
        totals *= np.exp(near + np.outer(share_of_far, far - near))
    elif not is_mean_field:
        report_fallback(
            f"The endemic states are the mean field's and not those of {problem.method}, since "
            f"size moves the threshold by under {_SMALL_SHIFT:.0%}."
        )
    turnover = branching.turnover(*states[0], branching.threshold * np.exp(excesses[0]))
    offset = _offset(basis, branching, turnover, np.exp(excesses[_NEAR]))
    return SlowChain(distances, totals[:, 0], totals[:, 1], offset, turnover)


def _largest_excess(basis: Basis, branching: Branching) -> float:
    """One that both theories can take: a probability must not pass 1."""
    model, network = basis.problem.model, basis.problem.network
    threshold = max(basis.threshold, branching.threshold)

    def is_valid(excess: float) -> bool:
        return in_range(model, network, **{basis.parameter: threshold * np.exp(excess)})

    return next(filter(is_valid, (_LARGEST_EXCESS * _SHRINKING**n for n in count())))


def _offset(basis: Basis, branching: Branching, turnover: float, reproduction: float) -> float:
    """A case's competitors, less the number of cases. It does not compete with itself.

    A method that follows pairs has counted the case's infector too, and has left out the cycles.
    Discrete steps that replace the share g of the cases add g (3.25 - 4.25 g). Both constants are
    read off the exact chain of 50 nodes, whose peak they move by up to 1.5%.
    """
    if not solver_of(basis.problem).correlations:
        return -1.0
    replaced = 0.0 if branching.continuous else min(turnover, 1.0)
    contacts = branching.contacts
    cycles = 0.0 if contacts is None else contacts.excess_competitors(reproduction)
    return -2 + replaced * (3.25 - 4.25 * replaced) + cycles
