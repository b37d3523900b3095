"""The pair closure as a method: its thresholds and its steady state."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from ....networks import JointDegrees
from ....theory.algebra.chain import has_fraction_rule, has_threshold
from ....theory.declaration.transitions import Transition, spontaneous
from ....theory.errors import MethodError
from ....theory.methods.pair.method import PairClosure
from ....theory.methods.pair.system import EdgeSystem
from ...dynamics import is_only_rest
from ...errors import ConvergenceError
from ...inputs.rates import Network, Values
from ...numerics.arrays import Array
from ...numerics.diagnostics import report_fallback
from ...numerics.markov import NEGLIGIBLE
from ...numerics.tolerances import PAIR_GROWTH
from ...problem import Problem
from ..base import Critical, Onset, Solver, System
from ..mean_field.onset import mean_field_onset, period_at
from .caveats import warned_at_risk
from .cost import periodic_seconds, steady_seconds, threshold_seconds
from .layout import Layout
from .onset.linearised import Linearised
from .onset.periodic import Cycle
from .onset.search import VANISHING, LastingTrail, critical, growth
from .steady import mostly_in, solve
from .steady_map import PairMap
from .system import Pair

#: With no site more likely infected than this, the disease may be dying out.
_DYING = 1e-3
#: A trail that keeps the infection alive fades at this share of the model's slowest rate.
_FADING = 1e-2


class PairSystem(Pair):
    def imports_cases(self) -> bool:
        """Whether edited equations infect with nobody infected, though the declaration does not."""
        if not self.layout.equations.edited:
            return False
        healthy = np.isin(self.states, self.structure.disease_free)
        point = self.begin(np.outer(healthy / healthy.sum(), np.ones(len(self.layout.weights))))
        return bool(self.occupancy(self.advance(point))[~healthy].any())

    def at_rest(self) -> Array:
        """The steady state with the most infection, by state and site.

        As the disease dies out, the states given an infected node tend to 0/0. So once little is
        left, the growth of a small infection decides whether the search goes on.
        """
        infected = np.isin(self.states, self.structure.carriers)
        start = mostly_in(self, self.structure.carriers)
        if not has_threshold(self.structure) or self.imports_cases():
            return self.nodes(solve(self, start))

        @cache
        def disease_free() -> tuple[Array, bool]:
            (linearised, *_) = _disease_free_states(self)
            return _shares(linearised, self), growth(linearised).factor < 1 + 100 * PAIR_GROWTH

        def died(nodes: Array) -> bool:
            return bool(nodes[infected].sum(axis=0).max() < _DYING) and disease_free()[1]

        nodes = self.nodes(solve(self, start, lambda messages: died(self.nodes(messages))))
        if died(nodes):
            return disease_free()[0]
        if not nodes[infected].any():
            raise ConvergenceError("The pair closure fell onto an unstable disease-free state.")
        return nodes


class PairSolver(PairClosure, Solver):
    correlations = 1

    def system(self, problem: Problem) -> System:
        return _system(problem, problem.values())

    def onset(self, problem: Problem, values: Values) -> Onset:
        if cycle := _cycle(problem, values):
            return cycle.onset(values)
        (linearised, *_) = _disease_free_states(pair := _system(problem, values))
        return Onset(growth(linearised), _shares(linearised, pair))

    def factor_thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        if problem._is_edited:  # The parameter need not be a factor any more.
            return [self.first_crossing(problem, parameter)]

        def values_at(value: float) -> Values:
            return problem.values(**{parameter: value})

        structure, values = problem.model.structure, values_at(1.0)
        if cycle := _cycle(problem, values):
            return [_periodic_threshold(cycle, problem, values_at)]
        others = {
            c for t in structure.transitions if t not in structure.infections for c in t.causes
        }
        scale = min(filter(None, (values[cause].typical for cause in others)), default=1.0)
        pair, found = _system(problem, values_at(VANISHING * scale)), []
        for linearised in _disease_free_states(pair, least_aware=has_fraction_rule(structure)):
            try:
                value, grown = critical(linearised, values_at, scale)
            except LastingTrail as trail:
                faded = _fading(problem, linearised, trail.states, _FADING * scale)
                return self.factor_thresholds(faded, parameter)
            found.append((value, Onset(grown, _shares(linearised, pair))))
        return found

    def doubt(self, problem: Problem, parameter: str) -> str | None:
        if (state := warned_at_risk(problem.model, problem.network, parameter)) is None:
            return None
        return (
            f"A case of {problem.model.name} moves its contacts to {state}, from which they can "
            "still be infected. The pair closure can then miss the threshold by over 10%, if "
            'this is frequent and contacts are few. Compare with method="master".'
        )

    def point_at_rest(self, system: System, shares: Array) -> Array | None:
        assert isinstance(system, Pair)
        # Without the disease, the states given an infected node are 0/0.
        if not shares[np.isin(system.states, system.structure.carriers)].any():
            return None
        messages = solve(system, mostly_in(system, system.structure.carriers))
        return np.concatenate([part.ravel() for part in (shares, *system.joints(messages))])

    def _steady_map(self, problem: Problem, values: Values, healthy: bool) -> PairMap:
        whole = _system(problem, values)
        return PairMap(whole, _healthy(whole) if healthy else whole)

    def cost(self, problem: Problem) -> float:
        values = problem.any_values()
        pair, period = _system(problem, values), period_at(problem, values)
        return threshold_seconds(pair) if period is None else periodic_seconds(pair, period)

    def steady_cost(self, problem: Problem) -> float:
        return steady_seconds(_system(problem, problem.values()))

    def for_dense(self, network: Network) -> Network:
        return JointDegrees.of(network)


def disease_free_state(problem: Problem, values: Values) -> Linearised:
    """That with the most awareness."""
    return _disease_free_states(_system(problem, values))[0]


def _system(problem: Problem, values: Values) -> PairSystem:
    equations = problem._equations
    assert isinstance(equations, EdgeSystem)
    return PairSystem(Layout(equations, problem.model.structure, problem.network, values), values)


def _healthy(pair: PairSystem) -> PairSystem:
    if pair.imports_cases():
        raise MethodError(
            "By the edited equations, nodes leave the healthy states with nobody infected. So "
            "there is no disease-free state and no threshold. Use solvers.steady_state."
        )
    return PairSystem(pair.layout.without_disease(pair.values), pair.values, pair.compiled)


def _cycle(problem: Problem, values: Values) -> Cycle | None:
    """None if the rates are constant."""
    if (period := period_at(problem, values)) is None:
        return None
    pair = _system(problem, values)
    return Cycle(pair, _healthy(pair), period)


def _periodic_threshold(
    cycle: Cycle, problem: Problem, values_at: Callable[[float], Values]
) -> Critical:
    """The search starts from a mean field's threshold, which is seldom much lower."""
    guess = mean_field_onset(problem, values_at(1.0)).growth.threshold
    if not NEGLIGIBLE < guess < np.inf:
        return (np.inf if guess > 1 else 0.0), cycle.onset(values_at(0.0))
    return cycle.critical(values_at, guess)


def _fading(
    problem: Problem, linearised: Linearised, trail: tuple[str, ...], rate: float
) -> Problem:
    """The problem in which nodes return from the trail to the commonest disease-free state."""
    home = linearised.pair.states[int(linearised.nodes.sum(axis=1).argmax())]
    report_fallback(
        f"The infection lives on among the nodes that it leaves in {' or '.join(trail)}. So these "
        f"were taken to return to {home} at the rate {rate:.1g}, which moves the threshold."
    )
    structure = problem.model.structure
    back = tuple(Transition(state, home, spontaneous(rate)) for state in trail)
    stages = structure.stages
    stages = (*stages, back) if structure.clock == "discrete" else (stages[0] + back,)
    return replace(problem, model=problem.model.with_structure(replace(structure, stages=stages)))


def _shares(linearised: Linearised, pair: Pair) -> Array:
    """The disease-free state, with its rows in the order of the pair's states."""
    return linearised.nodes[[linearised.pair.states.index(state) for state in pair.states]]


def _disease_free_states(pair: PairSystem, least_aware: bool = False) -> list[Linearised]:
    """That with the most awareness, and on request that with the least if it differs."""
    structure = pair.structure
    healthy = _healthy(pair)
    found = [Linearised(pair, healthy, mostly_in(healthy, structure.aware))]
    nodes = found[0].nodes
    passed = nodes[0].max() < NEGLIGIBLE and not least_aware
    if passed and is_only_rest(healthy, nodes[np.isin(pair.states, healthy.states)]):
        # Chains restart in the first state. If nodes only pass through it, that trace would
        # outweigh those whom the small infection brings there.
        first = pair.states[int(np.argmax(nodes @ pair.layout.weights))]
        layout = pair.layout.starting_in(first, pair.values)
        return _disease_free_states(PairSystem(layout, pair.values, pair.compiled))
    if least_aware:
        low = Linearised(pair, healthy, mostly_in(healthy, structure.states[:1], others=0))
        found += [low] * (not np.allclose(low.nodes, found[0].nodes, rtol=0, atol=1e-7))
    return found
