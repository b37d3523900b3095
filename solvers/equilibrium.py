"""The direct way to a steady state: solve for the equilibrium, and check that time leads there."""

from typing import NamedTuple

import numpy as np

from .dynamics import is_only_rest
from .errors import ConvergenceError
from .inputs.occupancy import carrying
from .methods.base import System, solver_of
from .methods.mean_field.onset import as_mean_field, mean_field
from .methods.mean_field.system import MeanField
from .numerics.arrays import Floats
from .numerics.diagnostics import report_fallback, report_stability
from .numerics.stability import Stability
from .numerics.tolerances import SIMILAR
from .problem import Problem
from .stability import displaced, is_simple_contagion, stability_of

_INSTEAD = "The equations were followed through time instead."


class Equilibrium(NamedTuple):
    """`shares[state, site]`. If they are unstable, `beside` is a point on the way out."""

    shares: Floats
    beside: Floats | None


class WellDamped:
    """The states of a sweep that were found well damped. Each vouches for those much like it.

    A test costs as much as a whole state of a compiled sweep.
    """

    def __init__(self) -> None:
        self._known: list[Floats] = []

    def add(self, system: System, shares: Floats) -> None:
        self._known.append(self._logarithms(system, shares))

    def has_one_like(self, system: System, shares: Floats) -> bool:
        if not self._known:
            return False
        gaps = np.abs(self._logarithms(system, shares) - self._known).max(axis=1)
        return bool(gaps.min() < np.log(SIMILAR))

    @staticmethod
    def _logarithms(system: System, shares: Floats) -> Floats:
        rates = [value.typical for value in system.values.values()]
        return np.log(np.append(rates, shares.mean(axis=1)) + 1e-300)


def equilibrium(
    problem: Problem, system: System, shares: Floats | None = None, sweep: WellDamped | None = None
) -> Equilibrium | None:
    """The one with the most infection, or None if only time can tell. A sweep gives `shares`."""
    try:
        shares = system.at_rest() if shares is None else shares
        missed = _why_not_reached(problem, system, shares)
    except ConvergenceError as error:
        # Certain events, such as μ = 0 or 1, can make the root singular. Time still leads there.
        missed = f"The search for the state at rest failed. {error}"
    if missed or shares is None:
        report_fallback(f"{missed} {_INSTEAD}")
        return None
    finding, beside = _checked(problem, system, shares, sweep or WellDamped())
    report_stability(finding)
    if beside is not None:
        report_fallback(f"The state at rest is unstable. {_INSTEAD}")
    return Equilibrium(shares, beside)


def _why_not_reached(problem: Problem, system: System, shares: Floats) -> str:
    if not is_only_rest(system, shares, reached=True):
        return "There are many states at rest, and the way there decides among them."
    model = problem.model
    if model.structure.remembers_outbreak and not (carrying(model) @ shares).any():
        growth = solver_of(problem).onset(problem, problem.values()).growth
        if growth.factor > 1:
            return "An outbreak grows on the state at rest, and changes it for good."
    return ""


def _checked(
    problem: Problem, system: System, shares: Floats, sweep: WellDamped
) -> tuple[str, Floats | None]:
    """What is known of the stability, and a point on the way out if the state is unstable."""
    if is_simple_contagion(system):
        return "not checked: two states that spread at fixed rates are taken to be stable", None
    if np.count_nonzero(shares.any(axis=1)) < 2:
        return "not checked: all nodes are in one state, and the test fills no empty one", None
    if isinstance(system, MeanField):
        if sweep.has_one_like(system, shares):
            return "inferred: a similar point of the sweep is well damped", None
    elif _mean_field_is_well_damped(problem, system):
        return "inferred: the mean field's state at rest is well damped", None
    try:
        rest = solver_of(problem).point_at_rest(system, shares)
    except ConvergenceError as error:
        return f"not checked: the search for all the unknowns at rest failed. {error}", None
    if rest is None:
        return f"not checked: {problem.method} gives no Jacobian at this state", None
    found = stability_of(system, rest)
    if found.well_damped:
        sweep.add(system, shares)
    return _in_words(found), None if found.growing is None else displaced(rest, found.growing)


def _mean_field_is_well_damped(problem: Problem, system: System) -> bool:
    """A method's own test can cost more than its state, and this one costs next to nothing."""
    simpler = mean_field(as_mean_field(problem), system.values)
    rest = simpler.nearly_at_rest()
    return rest is not None and stability_of(simpler, rest).well_damped


def _in_words(found: Stability) -> str:
    if not found.stable:
        return "unstable: a mode of the Jacobian grows"
    if not found.converged:
        return "undecided: no growing mode was found, but the test did not converge"
    return "stable: the Jacobian's modes that were examined die out"
