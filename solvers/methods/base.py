"""What the solvers ask of a method: a system to advance, and the growth of a small infection."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Protocol

import numpy as np

from ...theory.algebra.chain import scales_infection
from ...theory.declaration.model import Model
from ...theory.declaration.structure import Structure
from ...theory.errors import MethodError
from ...theory.methods.base import Method
from ...theory.methods.registry import method_named, methods
from ..inputs.rates import BySite, Network, Values, cause_values, in_range
from ..numerics.bracketing import ANYWHERE, crossing, crossing_near
from ..numerics.markov import NEGLIGIBLE
from ..numerics.tolerances import CROSSING
from ..problem import Problem
from .steady_map import SteadyMap

#: A threshold is sought within this factor of a guess.
_REACH = 1e7


class System(Protocol):
    """A method's equations of motion. A *point* is one array that holds all its unknowns."""

    structure: Structure
    states: tuple[str, ...]
    values: Values

    def begin(self, shares: np.ndarray) -> np.ndarray:
        """The point at which the sites are independent, with `shares[state, site]`."""

    def advance(self, point: np.ndarray, time: float = 0.0) -> np.ndarray:
        """The point one step later, or in continuous time its derivative."""

    def occupancy(self, point: np.ndarray) -> np.ndarray:
        """`shares[state, site]` at a point."""

    def at_rest(self) -> np.ndarray:
        """`shares[state, site]` in the steady state with the most infection."""


class BlockSystem(System, Protocol):
    """One that is made of many small Markov chains. With this, stiff equations take less time.

    Its `advance` takes a share that an error has made negative: it moves, but acts on nobody.
    """

    #: Whether its blocks are few enough to be kept.
    has_blocks: bool

    def block_jacobians(self, point: np.ndarray, time: float) -> list[np.ndarray]:
        """The derivative of `advance` in each chain's own shares, as `radau.BlockJacobians`."""


class SiteSystem(BlockSystem, Protocol):
    """One whose point is `shares[state, site]`."""

    def site_jacobians(self, point: np.ndarray, time: float) -> np.ndarray:
        """The derivative of `advance` in a site's own shares, as `[site, row, column]`."""

    def one_for_all(self, point: np.ndarray) -> System | None:
        """The equations of one site, if there are several and they stay alike from this point."""


@dataclass(frozen=True)
class Growth:
    """The `factor` by which a small infection grows, who is infected in its `mode`, and the
    relative `residual`. Only whether the factor lies above or below 1 is common to all methods.
    """

    factor: BySite
    mode: BySite = None
    residual: float = 0.0

    @property
    def threshold(self) -> BySite:
        """For a factor in proportion to the infection rates, their multiple at which it is 1."""
        return 1 / self.factor if self.factor > NEGLIGIBLE else np.inf


@dataclass(frozen=True)
class Onset:
    """A disease-free state, `shares[state, site]` of every state, and the growth on it.

    With a `period` other than 1 the shares are means over a cycle. `form` names the variant of the
    method that was used, if it has several. `error` is its own estimate of a threshold's error.
    """

    growth: Growth
    shares: np.ndarray | None = None
    period: float = 1
    form: str = ""
    error: float | None = None


#: A threshold's value, and the onset there.
Critical = tuple[BySite, Onset]


class Solver(Method):
    """The base class of a method that gives numbers. Add one with `theory.register`.

    A subclass names itself and its `features`. It then writes `onset` for thresholds, and `system`
    for trajectories and steady states. Everything else has a default.

    Examples
    --------
    >>> from betac import networks, solvers, theory
    >>> class WellMixed(solvers.Solver):
    ...     name = "well-mixed"
    ...     features = frozenset({theory.Feature.CONTINUOUS})
    ...
    ...     def onset(self, problem, values):
    ...         infect, recover = (values[c].rate for c in problem.model.structure.causes)
    ...         contacts = problem.network.degree("contact").mean()
    ...         return solvers.Onset(solvers.Growth(infect * contacts / recover))
    """

    #: The options of its own that it takes, such as "digits". They arrive in `problem.options`.
    options: frozenset[str] = frozenset()
    #: How much it follows of the correlations between neighbours: 0 for none, 1 for pairs, and 2
    #: for whole neighbourhoods. `finite_threshold` builds on the highest that applies.
    correlations = 0
    #: Whether it sees a network only through its degrees.
    by_degree = False

    def system(self, problem: Problem) -> System:
        """The equations of the whole model."""
        raise MethodError(f"{self.name} gives only the threshold. Use solvers.threshold.")

    def onset(self, problem: Problem, values: Values) -> Onset:
        """The disease-free state with the most awareness, and the growth on it, at these values."""
        raise MethodError(f"{self.name} gives no threshold.")

    def thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        """The threshold, and after it those of other disease-free states if there are several."""
        model, network = problem.model, problem.network
        if scales_infection(model.structure, parameter):
            cause_values(model, network, **{parameter: 1.0})
            return self.factor_thresholds(problem, parameter)
        return [self.first_crossing(problem, parameter)]

    def factor_thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        """The same for a factor of all infection rates, which a method may find faster."""
        return [self.first_crossing(problem, parameter)]

    def first_crossing(
        self, problem: Problem, parameter: str, candidates: list[float] | None = None
    ) -> Critical:
        """Where the growth factor first passes through 1, between two rising `candidates`."""
        return critical_point(problem, parameter, partial(self.onset, problem), candidates)

    def doubt(self, problem: Problem, parameter: str) -> str | None:
        """A warning to give with a threshold that the method is known to find poorly."""
        return None

    def polished(self, system: System, point: np.ndarray) -> np.ndarray | None:
        """The point at rest that lies close to this one, if the method can solve for it."""
        return None

    def point_at_rest(self, system: System, shares: np.ndarray) -> np.ndarray | None:
        """All the unknowns that belong to `system.at_rest()`, so that its stability is checked."""
        return self.polished(system, system.begin(shares))

    def _steady_map(self, problem: Problem, values: Values, healthy: bool) -> SteadyMap | None:
        """Its states at rest as the fixed points of a map, which is all that continuation needs."""
        return None

    def _restored(self, system: System, point: np.ndarray) -> np.ndarray:
        """A stored point in today's layout, if an earlier release had another."""
        return point

    def side_by_side(self, model: Model) -> int:
        """How many steady states of a sweep it would like to solve together."""
        return 1

    def all_at_rest(self, systems: Sequence[System]) -> Iterator[np.ndarray | None]:
        """`at_rest` of systems that differ in their values; None for one to be solved alone."""
        return (None for _ in systems)

    def variants(self, model: Model, closure: str | None) -> dict[str, dict[str, object]]:
        """What a cross-check shows of it: keywords of `threshold`, by a label that may be empty."""
        return {"": {}}

    def offered(self, model: Model, network: Network) -> bool:
        """Whether a cross-check tries it without being asked."""
        return self.general

    def cost(self, problem: Problem) -> float:
        """About the seconds that a threshold takes, if that can be long."""
        return 0.0

    def steady_cost(self, problem: Problem) -> float:
        """The same for a steady state near the threshold."""
        return self.cost(problem)

    def for_dense(self, network: Network) -> Network:
        """What the validation suite gives it in place of a network with millions of edges."""
        return network


def critical_point(
    problem: Problem,
    parameter: str,
    onset: Callable[[Values], Onset],
    candidates: list[float] | None = None,
    tolerance: float = CROSSING,
    guess: float = np.inf,
) -> Critical:
    """Where the growth factor first passes through 1, by default among all valid values.

    If the factor rises with the parameter, a `guess` spares the scan.
    """
    model, network = problem.model, problem.network
    at = lru_cache(maxsize=4, typed=True)(lambda value: onset(problem.values(**{parameter: value})))
    if guess < np.inf:
        most = _REACH * guess
        value = crossing_near(lambda x: at(x).growth.factor, guess, (guess / _REACH, most))
    else:
        if candidates is None:
            candidates = [x for x in ANYWHERE if in_range(model, network, **{parameter: x})]
            cause_values(model.bind(**{parameter: (candidates or ANYWHERE)[0]}), network)
        most = candidates[-1]
        value = crossing(lambda x: at(x).growth.factor, candidates, tolerance)
    found = at(most if value == np.inf else value)
    # Across a jump the factor stays far from 1, and the residual shows it.
    miss = float(abs(found.growth.factor - 1)) if NEGLIGIBLE <= value < np.inf else 0.0
    growth = replace(found.growth, residual=max(miss, found.growth.residual))
    return value, replace(found, growth=growth)


def solvers() -> list[Solver]:
    return [method for method in methods() if isinstance(method, Solver)]


def solver_named(name: str) -> Solver:
    if not isinstance(method := method_named(name), Solver):
        raise MethodError(f"The method {method.name} gives no numbers here. {method.instead}")
    return method


def solver_of(problem: Problem) -> Solver:
    """The problem's method, which must take the options that the user gave."""
    method = solver_named(problem.method)
    for option in problem.options.keys() - method.options:
        names = " or ".join(f'method="{m.name}"' for m in solvers() if option in m.options)
        raise MethodError(f"{option} is an option of {names} alone, and not of {method.name}.")
    return method
