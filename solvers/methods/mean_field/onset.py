"""Each method's disease-free state, and the growth of a small infection on it."""

from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np

from ....theory.algebra.chain import has_fraction_rule, require_threshold
from ...inputs.rates import Values
from ...numerics.fixed_point import Blocks
from ...problem import Problem
from ..effective_degree.system import EffectiveDegree
from ..pair.system import Pair
from ..pair.threshold import PairOnset
from .next_generation import Growth, growth
from .system import MeanField, Shares

#: Uniform shares of aware neighbours from which a fraction rule's branches are sought.
_STARTS = (1.0, 0.0, 0.5, 0.4, 0.3, 0.2, 0.1)


@dataclass(frozen=True)
class Onset:
    """`shares[state, site]` covers all the model's states; it is None without a table of sites."""

    growth: Growth
    shares: Any
    period: int = 1


def onset(problem: Problem, values: Values, by_class: bool = False) -> Onset:
    """At the disease-free state with the most awareness."""
    structure = problem.model.structure
    require_threshold(structure)
    if problem.method == "pair":
        linear = PairOnset(Pair(structure, problem.network, values))
        return Onset(linear.growth(), linear.nodes)
    healthy = problem.mean_field(values, healthy=True)
    if problem.method != "effective-degree":
        return at_messages(healthy, _solved(problem, healthy, _STARTS[0]))
    classes = EffectiveDegree(structure, problem.mixing, values)
    if classes.states == structure.resting:
        return Onset(Growth(*classes.growth(), 0.0), embedded(healthy, [1.0]))
    own = classes.at_rest()
    messages = healthy.messages(own)
    shares = own if by_class else healthy.response(messages)
    return Onset(growth(healthy, messages, shares), embedded(healthy, own))


def branches(problem: Problem, values: Values) -> list[Onset]:
    """The distinct disease-free states that uniform starts reach, the most aware first.

    The response to more aware neighbours is more awareness. So iterating it from above descends
    to the greatest state, and from below climbs to the least; the dynamics may overshoot both.
    """
    healthy = problem.mean_field(values, healthy=True)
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


def embedded(healthy: MeanField, shares: Shares) -> Any:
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
            healthy.uniform(level if problem.precise is None else mpmath.mpf(level))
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
