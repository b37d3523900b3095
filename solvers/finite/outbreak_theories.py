"""The three theories of a young outbreak, and the choice among them.

1. The mean field's branching process, in which all cases are independent (`branching`).
2. Percolation, in which a case infects each neighbour at most once (`percolation`).
3. The first, rescaled to a finer method's threshold and endemic state (`duality`).

Where a theory is not exact for the model, a second estimate shows whether it can be trusted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.features import Feature
from ...common.warnings import warn
from ...networks import Multiplex
from ...theory.declaration.structure import Structure
from ...theory.errors import MethodError
from ..inputs.needs import needs
from ..methods.base import solver_of
from ..numerics.arrays import Floats
from ..numerics.diagnostics import report_fallback
from ..numerics.markov import NEGLIGIBLE
from ..problem import Problem
from .arcs import EdgeChains, mean_field_arcs
from .assumptions import cases_act_alone, is_like_sis, leaves_no_trace, messengers, reinfects
from .basis import Basis, choose_basis
from .branching import Branching
from .duality import dual_chances, rescaled_chances
from .durations import Durations
from .percolation import Percolation

#: Two estimates of a chance that differ by more than this get a warning.
_DISCREPANCY = 0.03
#: The same, for the estimates along edges and from the endemic state, which err in opposite ways.
_OPPOSITE_DISCREPANCY = 0.05


class Estimate(NamedTuple):
    """The name of a theory, and its chances by [infected state, site]."""

    method: str
    chances: Floats


@dataclass(frozen=True, eq=False)
class Outbreak:
    """The question, at this `value` of the parameter. The user may have `named` the method."""

    problem: Problem
    named: bool
    branching: Branching
    value: float

    @property
    def structure(self) -> Structure:
        return self.problem.model.structure

    @property
    def names_a_mean_field(self) -> bool:
        return self.named and not solver_of(self.problem).correlations

    @property
    def is_self_dual(self) -> bool:
        """As SIS is, unless reversing the arcs would change the degrees that rates depend on."""
        directed = Feature.DIRECTIONS in needs(self.problem.model, self.problem.network)
        return is_like_sis(self.structure) and not (directed and self.structure.attributes)

    def by_site(self, chances: Floats) -> Floats:
        """For a first case in the states in which a simulation puts it."""
        seeds = np.isin(self.branching.states, self.structure.seeds)
        return np.asarray(chances[seeds].mean(axis=0))

    def mean(self, chances: Floats) -> float:
        return float(self.branching.weights @ self.by_site(chances))

    def compare(
        self, estimate: Estimate, others: Floats, source: str, limit: float = _DISCREPANCY
    ) -> None:
        """Warn if the chances from another `source` are far from the estimate."""
        first, second = self.mean(estimate.chances), self.mean(others)
        if abs(first - second) > limit:
            self.warn(
                f"it is {first:.2f} by the threshold of {estimate.method}, "
                f"and {second:.2f} {source}"
            )

    def warn(self, reason: str) -> None:
        warn(
            f"The chance of an outbreak of {self.problem.model.name} is uncertain: {reason}. "
            "Check it with validation.simulate."
        )


def best_estimate(outbreak: Outbreak) -> Estimate:
    """By the theory that suits the declaration. The diagnostics say which, and why."""
    theory, reason = _choose_theory(outbreak)
    try:
        estimate = theory(outbreak)
    except MethodError as refusal:
        if theory is not _by_percolation or not _can_be_rescaled(outbreak):
            raise
        reason = (
            "The theory is the rescaled mean field. The mean field alone ignores correlations, and "
            f"percolation refuses: {refusal}"
        )
        estimate = _by_rescaling(outbreak)
    report_fallback(reason)
    return estimate


def _choose_theory(outbreak: Outbreak) -> tuple[Callable[[Outbreak], Estimate], str]:
    problem, endemic = outbreak.problem, outbreak.structure.endemic
    mean_field = outbreak.branching.problem.method
    if outbreak.named and problem.method == mean_field:
        return _by_mean_field, "The theory is the mean field and no other, since method= names it."
    if not endemic and outbreak.names_a_mean_field:
        raise MethodError(
            f"{problem.method} gives no outbreak chance for {problem.model.name} on this network. "
            f'Leave it out, or give method="{mean_field}" for the mean field\'s chance.'
        )
    if endemic and outbreak.branching.threshold < NEGLIGIBLE:
        return _with_endless_cases, (
            "The theory is the mean field. Some cases never end, so percolation and the rescaled "
            "mean field have no threshold to begin at."
        )
    if outbreak.names_a_mean_field:
        return _by_rescaling, (
            f"The theory is the rescaled mean field and no other, since method= names "
            f"{problem.method}, which has a threshold but no chance for each node."
        )
    if endemic and outbreak.is_self_dual:
        return _by_rescaling, (
            "The theory is the rescaled mean field, since the model has the duality of SIS. The "
            "mean field alone ignores correlations, and percolation ignores repeated infections."
        )
    return _by_percolation, (
        "The theory is percolation. The mean field ignores correlations, and to be rescaled well "
        "it needs the duality of SIS, which this model lacks."
    )


def _can_be_rescaled(outbreak: Outbreak) -> bool:
    """Immunity that wanes slowly depresses the endemic state, but not a young outbreak."""
    structure = outbreak.structure
    if not structure.endemic:
        return False
    has_waning_immunity = not (leaves_no_trace(structure) or structure.remembers_outbreak)
    return not (has_waning_immunity and outbreak.branching.survival(outbreak.value).any())


def _by_mean_field(outbreak: Outbreak) -> Estimate:
    return Estimate(outbreak.branching.problem.method, outbreak.branching.survival(outbreak.value))


def _with_endless_cases(outbreak: Outbreak) -> Estimate:
    """The mean field's chances are then exact only where they are 0 or 1."""
    estimate = _by_mean_field(outbreak)
    if outbreak.mean(estimate.chances * (1 - estimate.chances)) > _DISCREPANCY / 4:
        outbreak.warn("some cases never end, and it is only the mean field's")
    return estimate


def _by_rescaling(outbreak: Outbreak) -> Estimate:
    branching, value = outbreak.branching, outbreak.value
    basis = choose_basis(outbreak.problem, branching.parameter, outbreak.named)
    if not leaves_no_trace(outbreak.structure):
        estimate = Estimate(basis.name, rescaled_chances(basis, branching, value))
        outbreak.compare(estimate, branching.survival(value), "by the mean field")
        return estimate
    estimate = Estimate(basis.name, dual_chances(basis, branching, value))
    if not (outbreak.names_a_mean_field or outbreak.is_self_dual):
        rescaled = rescaled_chances(basis, branching, value)
        outbreak.compare(estimate, rescaled, "without its endemic state")
    return estimate


def _by_percolation(outbreak: Outbreak) -> Estimate:
    """It is exact if cases act alone, and are never cases again."""
    _require_edges(outbreak.branching)
    structure, durations = outbreak.structure, Durations(outbreak.branching)
    try:
        chains = EdgeChains(outbreak.branching, durations)
    except MethodError as refusal:
        return _percolation_without_pairs(outbreak, durations, refusal)
    if outbreak.named or reinfects(structure) or not cases_act_alone(structure):
        estimate = _scaled_percolation(outbreak, durations, chains)
    else:
        process = Percolation(chains.arcs(outbreak.value), durations)
        estimate = Estimate("percolation", process.survival())
    if durations.uneven and estimate.chances.any():
        outbreak.warn("its cases are taken as equally infectious in all their steps")
    return estimate


def _percolation_without_pairs(
    outbreak: Outbreak, durations: Durations, refusal: MethodError
) -> Estimate:
    """With the mean field's rates along the arcs, where the pair closure refuses the model."""
    arcs = mean_field_arcs(outbreak.branching, durations, outbreak.value)
    cause, _, _ = str(refusal).partition(" Use ")
    report_fallback(f"The arcs have the mean field's rates, as the pair closure refuses: {cause}")
    neglected = []
    if messengers(outbreak.structure):
        neglected.append("may warn their neighbours")
    if reinfects(outbreak.structure):
        neglected.append("may be infected again")
    if neglected:
        warn(
            f"This chance leaves out that cases of {outbreak.problem.model.name} "
            f"{' and '.join(neglected)}, and can be far off. Check it with validation.simulate. "
            f"That is followed by the pair closure, which refuses here: {cause}"
        )
    return Estimate("percolation", Percolation(arcs, durations).survival())


def _scaled_percolation(outbreak: Outbreak, durations: Durations, chains: EdgeChains) -> Estimate:
    """For later cases that differ from the first: news outruns them, or they infect their infector.

    The pair closure follows both. So their chances to transmit get the one factor that makes the
    process critical at its threshold.
    """
    basis = _basis_of_percolation(outbreak, chains.problem)
    process = Percolation(chains.arcs(outbreak.value), durations)
    unscaled = process.survival()
    chances, growth = np.zeros_like(unscaled), 1.0
    if outbreak.value > basis.limit:
        growth = Percolation(chains.arcs(basis.limit), durations).growth()
        chances = process.survival(1 / growth) if growth else unscaled
    _check_scaling(outbreak, basis, chances, unscaled, has_cycles=growth > 0)
    return Estimate(f"percolation and {basis.name}", chances)


def _basis_of_percolation(outbreak: Outbreak, pair_closure: Problem) -> Basis:
    """The named method, or else the pair closure. With reinfection a finer one may refine that."""
    parameter = outbreak.branching.parameter
    if outbreak.named:
        return choose_basis(outbreak.problem, parameter, named=True)
    basis = Basis.of(pair_closure, parameter)
    if not reinfects(outbreak.structure):
        report_fallback("The basis is pair, since a finer method is taken only with reinfection.")
        return basis
    known = {pair_closure.method: basis.threshold}
    return choose_basis(pair_closure, parameter, named=False, known=known.get)


def _check_scaling(
    outbreak: Outbreak, basis: Basis, chances: Floats, unscaled: Floats, has_cycles: bool
) -> None:
    """Compare the scaled chances with the estimate that shows what the scaling can miss."""
    structure, branching, value = outbreak.structure, outbreak.branching, outbreak.value
    estimate, has_news = Estimate(basis.name, chances), bool(messengers(structure))
    if reinfects(structure):
        if not has_cycles:
            outbreak.compare(estimate, branching.survival(value), "by the mean field")
            return
        # No factor lifts a chance above 1, so it fails where most infections are repeats.
        rescaled = rescaled_chances(basis, branching, value)
        if outbreak.mean(rescaled - chances) > _DISCREPANCY:
            outbreak.compare(estimate, rescaled, "by the mean field at that threshold")
            return
    if has_news and structure.endemic and leaves_no_trace(structure):
        dual = dual_chances(basis, branching, value)
        outbreak.compare(estimate, dual, "by its endemic state", _OPPOSITE_DISCREPANCY)
    elif has_news or not reinfects(structure):
        outbreak.compare(estimate, unscaled, "if each case finds its neighbours at rest")


def _require_edges(branching: Branching) -> None:
    has_nodes = isinstance(branching.problem.network, Multiplex)
    if not (has_nodes and branching.along_edges_only):
        remedy = "Simulate it" if has_nodes else "Draw a network with degrees.sample(n)"
        raise MethodError(
            "An outbreak that leaves immunity is followed along the edges of a Multiplex. "
            f'{remedy}, or give method="{branching.problem.method}" for the mean field\'s chance.'
        )
