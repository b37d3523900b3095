"""The basic reproduction number, and the early rate of growth."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...common.display import Printable, Rows
from ...common.progress import announced
from ...theory.algebra.chain import require_threshold, scales_infection
from ...theory.declaration.model import Model
from ...theory.declaration.values import by_node
from ...theory.equations.edited import unedited
from ...theory.errors import MethodError
from ...theory.methods.builtin import BY_DEGREE, BY_NODE
from ..inputs.rates import Network, cause_values, table_for_checks
from ..methods.base import Onset, System, solver_of
from ..numerics.diagnostics import Diagnosed, diagnosed
from ..numerics.markov import NEGLIGIBLE
from ..problem import Problem
from ..results import State
from ..third_argument import method_third
from .factors import with_factor
from .growth import growth_rate


@dataclass(frozen=True, repr=False, eq=False)
class Reproduction(Printable, Diagnosed):
    """How a small infection grows on the disease-free state.

    Attributes
    ----------
    number : float
        R0: the factor by which all infection rates must be divided to reach the threshold. It is
        NaN where cases do infect others, but too few at any rate.
    growth_rate : float or None
        The r in exp(r t), for a unit of time or a step. None where the method does not follow the
        disease through time.
    disease_free : State or None
        The state that the infection invades.
    """

    number: float
    growth_rate: float | None
    method: str
    model: Model
    disease_free: State | None = None
    closure: str | None = None

    sweep_fields = ("number", "growth_rate")

    @property
    def counts_cases(self) -> bool:
        """Whether `number` is also the cases that a typical case causes, as in a mean field."""
        return unedited(self.method) in (BY_DEGREE, BY_NODE)

    def __float__(self) -> float:
        return self.number

    def _title(self) -> str:
        return f"Reproduction of {self.model.name} by {self.method}"

    def _rows(self) -> Rows:
        rate, discrete = self.growth_rate, self.model.clock == "discrete"
        rows = [("R0", "below 1 at any rate" if np.isnan(self.number) else f"{self.number:.6g}")]
        if not self.counts_cases:
            rows.append(("R0 is here", "beta/beta_c, not the number of cases that one case causes"))
        if rate is None:
            return [*rows, ("growth rate", "not given by this method")]
        rows.append(("growth rate", f"{rate:.6g}" + " a step" * discrete))
        if 1e-12 < abs(rate) < np.inf:
            time = f"{np.log(2) / abs(rate):.4g}" + " steps" * discrete
            rows.append(("doubles in" if rate > 0 else "halves in", time))
        return rows


@announced("reproduction")
@method_third
@diagnosed
def reproduction(
    model: Model,
    network: Network,
    method: str | None = None,
    *,
    closure: str | None = None,
    form: str | None = None,
) -> Reproduction:
    """The basic reproduction number R0, and the rate at which a small infection grows.

    R0 is the factor by which all infection rates must be divided to reach the threshold: β/β_c.
    In a mean field that is the spectral radius of the next-generation matrix, the number of cases
    that a typical case causes. A method with correlations also knows that a case uses up its
    susceptible neighbours, so there the cases per case lie closer to 1 than R0 does.

    Parameters
    ----------
    model, network, method, closure, form
        As in `threshold`. The model needs a value for every parameter.

    Returns
    -------
    Reproduction

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> model = theory.models.sir(clock="continuous", beta=0.5, mu=1)
    >>> found = solvers.reproduction(model, networks.JointDegrees.regular(6))
    >>> round(found.number, 6), round(found.growth_rate, 6)
    (3.0, 2.0)
    """
    problem = Problem.checked(model, network, method, closure, form=form)
    require_threshold(problem.model.structure)
    cause_values(problem.model, table_for_checks(network))
    scaled, name, value = model, "beta", model.values.get("beta")
    if value is None or by_node(value) or not scales_infection(problem.model.structure, name):
        if problem._is_edited:
            raise MethodError(
                "The reproduction number of edited equations needs a parameter beta, with one "
                "value, that is a factor of every infection rate. Declare the model with one."
            )
        (scaled, name), value = with_factor(model, "factor"), 1.0
    sought = Problem.checked(scaled, network, method, closure, name, form=form)
    critical, onset = solver_of(sought).thresholds(sought, name)[0]
    if critical == np.inf and value and onset.growth.factor > NEGLIGIBLE:
        number = np.nan
    else:
        number = float(value / critical) if critical > NEGLIGIBLE else np.inf if value else 0.0
    rate = state = None
    if onset.shares is not None:
        state = State(model, network, onset.shares.T, problem.method, onset.period, onset.form)
        if (system := _system(problem, onset)) is not None:
            rate = growth_rate(problem, system, onset)
    return Reproduction(number, rate, problem.method, model, state, closure)


def _system(problem: Problem, onset: Onset) -> System | None:
    """None for a method without one, and where awareness swings by itself."""
    if onset.period == 1 or problem.period() is not None:
        with suppress(MethodError):
            return solver_of(problem).system(problem)
    return None
