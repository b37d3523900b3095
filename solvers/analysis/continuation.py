"""Every branch of steady states as one parameter moves, with its stability."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
import sympy as sp

from ...common.display import Printable, Rows
from ...common.progress import announced
from ...theory.algebra.chain import has_fraction_rule
from ...theory.declaration.model import Model, require_parameter, warn_if_by_node
from ...theory.errors import MethodError, ModelError
from ..inputs.rates import Network, Values, cause_values
from ..methods.base import solver_of
from ..numerics.diagnostics import Diagnosed, diagnosed, report_stability
from ..problem import Problem
from ..third_argument import method_third
from .arclength import Curves
from .branches import SAME, Branch, Search, stretches

_SWEEP = "Sweep solvers.steady_state from a low and a high start."


@dataclass(frozen=True, repr=False, eq=False)
class Continuation(Printable, Diagnosed):
    """The steady states along one parameter.

    Attributes
    ----------
    branches : tuple
        Each has the arrays `values`, `infected`, `aware` and `stable`, in order along its curve.
    onsets : tuple of float
        The rising values at which a small infection begins to grow, or an endemic branch meets a
        disease-free state. In most models these are one and the same.
    folds : tuple of float
        The rising values at which a branch turns back, so that the state jumps.
    """

    branches: tuple[Branch, ...]
    onsets: tuple[float, ...]
    folds: tuple[float, ...]
    parameter: str
    between: tuple[float, float]
    method: str
    model: Model

    sweep_fields = ("onset", "fold")
    _has_header = True

    @property
    def onset(self) -> float:
        """The first of `onsets`, or NaN."""
        return next(iter(self.onsets), np.nan)

    @property
    def fold(self) -> float:
        """The first of `folds`, or NaN."""
        return next(iter(self.folds), np.nan)

    def _title(self) -> str:
        onsets, folds = (", ".join(f"{x:.7g}" for x in xs) for xs in (self.onsets, self.folds))
        return (
            f"Steady states of {self.model.name} by {self.method} "
            f"(onsets: {onsets or 'none'}; folds: {folds or 'none'})"
        )

    def _rows(self) -> Rows:
        rows = [["branch", self.parameter, "infected", "aware", ""]]
        for number, branch in enumerate(self.branches, 1):
            for first, last, stable in stretches(branch):
                columns = (branch.values, branch.infected, branch.aware)
                ends = (dict.fromkeys(f"{x:.4g}" for x in each[[first, last]]) for each in columns)
                rows.append([str(number), *map(" to ".join, ends), "un" * (not stable) + "stable"])
        return rows


@announced("continuation")
@method_third
@diagnosed
def continuation(
    model: Model,
    network: Network,
    method: str | None = None,
    parameter: str = "beta",
    between: tuple[float, float] = (0.0, 1.0),
    *,
    closure: str | None = None,
) -> Continuation:
    """Follow a theory's steady states in one parameter, through folds and with stability.

    Stable states are sought from a high and a low start at nine values, and unstable ones between
    them. Each is then followed by arclength, until its branch leaves the range or meets another.
    More are sought wherever a branch ends or changes its stability.

    Parameters
    ----------
    model, network, method, closure
        As in `threshold`. The method is a mean field or the pair closure.
    parameter : str
    between : pair of float
        The parameter's range.

    Returns
    -------
    Continuation

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model = theory.models.sais(kappa=0.5, gamma=0.5, mu=1)
    >>> found = solvers.continuation(model, networks.JointDegrees.regular(4), between=(0.1, 0.6))
    >>> [round(value, 5) for value in found.onsets]
    [0.25, 0.39039]
    """
    problem = Problem.checked(model, network, method, closure, parameter)
    require_parameter(model, parameter)
    warn_if_by_node(model, parameter)
    low, high = _checked(problem, parameter, between)

    def values(share: float) -> Values:
        return problem.values(**{parameter: low + (high - low) * share})

    def curves(healthy: bool) -> Curves:
        middle = solver_of(problem)._steady_map(problem, values(0.5), healthy)
        if middle is None:
            raise MethodError(
                f"continuation takes the mean fields and the pair closure, not {problem.method}. "
                f"{_SWEEP}"
            )
        return Curves(lambda share: middle.at(values(share)))

    whole, healthy = curves(False), curves(True)
    search = Search(problem, whole, healthy)
    tests, undecided = whole.tests + healthy.tests, whole.undecided + healthy.undecided
    report_stability(f"checked at {tests} points, of which {undecided} stayed undecided")

    def distinct(shares: list[float]) -> tuple[float, ...]:
        kept = [x for n, x in enumerate(shares) if all(abs(x - y) > SAME for y in shares[:n])]
        return tuple(float(low + (high - low) * share) for share in sorted(kept))

    branches = tuple(
        Branch(low + (high - low) * each.values, each.infected, each.aware, each.stable)
        for each in search.branches
    )
    onsets, folds = distinct(search.onsets), distinct(search.folds)
    return Continuation(branches, onsets, folds, parameter, (low, high), problem.method, model)


def _checked(problem: Problem, parameter: str, between: tuple[float, float]) -> tuple[float, float]:
    model, ends = problem.model, list(between) if np.iterable(between) else []
    if not (len(ends) == 2 and all(isinstance(x, Real) for x in ends) and ends[0] < ends[1]):
        raise ModelError(f"between must be two rising numbers, as in (0, 0.5), not {between!r}.")
    for end in ends:
        cause_values(model.bind(**{parameter: end}), problem.network)
    if not model.structure.endemic or not model.acting(parameter).structure.endemic:
        raise MethodError(f"{model.name} has no endemic state. Sweep solvers.steady_state.")
    if problem.period(**{parameter: ends[1]}) is not None:
        raise MethodError(f"With rates or layers that change in time nothing is at rest. {_SWEEP}")
    if any(cause.level.has(sp.Symbol(parameter)) for cause in model.structure.causes):
        raise MethodError(f"The states jump with {parameter}, a fraction rule's level. {_SWEEP}")
    if has_fraction_rule(model.structure) and problem.closure == "mean":
        raise MethodError(
            'Under a fraction rule on the mean share the states jump. Use closure="binomial".'
        )
    return float(ends[0]), float(ends[1])
