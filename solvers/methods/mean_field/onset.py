"""The mean fields' disease-free states, and the growth of a small infection on them."""

import mpmath
import numpy as np

from ....networks import Multiplex
from ....theory.algebra.chain import has_fraction_rule
from ....theory.methods.builtin import BY_DEGREE, BY_NODE
from ...inputs.rates import Values
from ...numerics.fixed_point import Blocks
from ...numerics.markov import NEGLIGIBLE
from ...problem import Problem
from ..base import Onset
from .digits import PreciseProblem
from .mixing import DegreeMixing, NetworkMixing
from .next_generation import growth
from .system import MeanField, Shares

#: Uniform shares of aware neighbours from which a fraction rule's branches are sought.
_STARTS = (1.0, 0.0, 0.5, 0.4, 0.3, 0.2, 0.1)


def mixing_of(problem: Problem) -> DegreeMixing:
    if isinstance(problem, PreciseProblem):
        return problem.mixing
    if problem.method == BY_NODE and isinstance(problem.network, Multiplex):
        return NetworkMixing(problem.network)
    return DegreeMixing.of(problem.network)


def mean_field(problem: Problem, values: Values, healthy: bool = False) -> MeanField:
    return MeanField(problem.model.structure, mixing_of(problem), values, problem.closure, healthy)


def onset(problem: Problem, values: Values) -> Onset:
    """At the disease-free state with the most awareness."""
    healthy = mean_field(problem, values, healthy=True)
    return at_messages(healthy, _solved(problem, healthy, _STARTS[0]))


def rough_threshold(problem: Problem, parameter: str) -> float:
    """The heterogeneous mean field's threshold: infinite only where nobody can be infected."""
    rough = Problem(problem.model, problem.network, BY_DEGREE, problem.closure, problem.mean_counts)
    value = onset(rough, rough.values(**{parameter: 1.0})).growth.threshold
    return value if value > NEGLIGIBLE else 1e-3


def largest_factor(problem: Problem, parameter: str) -> float:
    """The largest value of a factor of the infection rates that is worth trying."""
    if problem.model.clock == "continuous":
        return 1e6 * rough_threshold(problem, parameter)
    values = problem.values(**{parameter: 1.0})
    rates = [np.max(values[c].rate) for t in problem.model.structure.infections for c in t.causes]
    return 1 / (max(rates) or 1)


def branches(problem: Problem, values: Values) -> list[Onset]:
    """The distinct disease-free states that uniform starts reach, the most aware first.

    The response to more aware neighbours is more awareness. So iterating it from above descends
    to the greatest state, and from below climbs to the least; the dynamics may overshoot both.
    """
    healthy = mean_field(problem, values, healthy=True)
    found: list[Blocks] = []
    for level in _STARTS:
        messages = _solved(problem, healthy, level)
        if not any(_alike(messages, other) for other in found):
            found.append(messages)
    found.sort(key=lambda messages: -sum(block.sum() for block in messages))
    return [at_messages(healthy, messages) for messages in found]


def at_messages(healthy: MeanField, messages: Blocks) -> Onset:
    shares = healthy.response(messages)
    return Onset(growth(healthy, messages, shares), embedded(healthy, shares))


def embedded(healthy: MeanField, shares: Shares) -> np.ndarray | None:
    """The shares of all the model's states, or None over a power law without a table."""
    if any(np.ndim(share) > 1 for share in shares):
        return None
    states = healthy.structure.resting
    table = np.zeros((len(states), len(healthy.mixing.weights)))
    table[[states.index(state) for state in healthy.states]] = healthy.table(shares)
    return table


def _solved(problem: Problem, healthy: MeanField, level: float) -> Blocks:
    if not has_fraction_rule(healthy.structure):
        return healthy.solve(
            healthy.uniform(mpmath.mpf(level) if isinstance(problem, PreciseProblem) else level)
        )
    messages = healthy.uniform(level)
    # Keeping the larger of two iterates ends the swings that a start in between can set off.
    for sweep in range(10_000):
        before, messages = messages, healthy.messages(healthy.response(messages))
        if sweep > 200 and 0 < level < 1:
            messages = [np.maximum(a, b) for a, b in zip(before, messages, strict=True)]
        if _alike(before, messages):
            break
    return healthy.solve(messages)


def _alike(first: Blocks, second: Blocks) -> bool:
    return all(np.abs(a - b).max() < 1e-7 for a, b in zip(first, second, strict=True))
