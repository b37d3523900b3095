"""The mean fields' disease-free states, and the growth of a small infection on them."""

from contextlib import suppress

import mpmath
import numpy as np

from ....common.features import Feature
from ....networks import Multiplex
from ....theory.algebra.chain import has_fraction_rule, scales_infection
from ....theory.equations.chains import SiteSystem
from ....theory.equations.request import Request
from ....theory.errors import MethodError, ModelError
from ....theory.methods.builtin import BY_DEGREE, BY_NODE
from ....theory.methods.derive import equations_of
from ...dynamics import is_only_rest, mean_over_cycle, settle, settle_driven
from ...equations.mixing import DegreeMixing, NetworkMixing
from ...equations.surroundings import Surroundings
from ...errors import ConvergenceError
from ...inputs.rates import Values
from ...numerics.arithmetic import is_precise
from ...numerics.arrays import Floats
from ...numerics.diagnostics import report_fallback
from ...numerics.fixed_point import Blocks
from ...numerics.markov import NEGLIGIBLE, relative_weights
from ...numerics.tolerances import EXTINCT
from ...problem import Problem
from ...stability import displaced, is_simple_contagion, stability_of
from ..base import Onset
from .digits import PreciseProblem
from .next_generation import growth
from .periodic import periodic_growth
from .system import MeanField, Shares

#: Uniform shares of aware neighbours from which a fraction rule's other branches are sought.
_STARTS = (0.0, 0.5, 0.4, 0.3, 0.2, 0.1)


def mixing_of(problem: Problem) -> DegreeMixing:
    if isinstance(problem, PreciseProblem):
        return problem.mixing
    by_node = problem._theory == BY_NODE and isinstance(problem.network, Multiplex)
    return (NetworkMixing if by_node else DegreeMixing).of(problem.network)


def mean_field(
    problem: Problem, values: Values, healthy: bool = False, request: Request | None = None
) -> MeanField:
    """Another method's problem gets the mean field by degree. `request` may ask for more detail."""
    mixing = mixing_of(problem)
    method = BY_NODE if isinstance(mixing, NetworkMixing) else BY_DEGREE
    method = problem.method if problem._theory == method else method
    equations = equations_of(method, request or problem._request)
    assert isinstance(equations, SiteSystem)
    constants = {symbol: x for each in values.values() for symbol, x in each.constants.items()}
    around = Surroundings(mixing, constants)
    return MeanField(equations, problem.model.structure, around, values, healthy)


def onset(problem: Problem, values: Values) -> Onset:
    """At the disease-free state with the most awareness."""
    healthy, period = mean_field(problem, values, healthy=True), period_at(problem, values)
    if healthy.timed:
        assert period is not None
        sharp = problem.closure == "mean" and has_fraction_rule(healthy.structure)
        if sharp and healthy.structure.clock == "continuous":
            raise MethodError(
                "A fraction rule on the mean share can switch on and off without end in continuous "
                'time, so its periodic state cannot be followed. Use closure="binomial".'
            )
        point = healthy.table(healthy.top())
        return on_cycle(healthy, *settle_driven(healthy, point, period))
    one = mpmath.mpf(1) if isinstance(problem, PreciseProblem) else 1.0
    try:
        rest = _solved(healthy, healthy.from_above(one))
    except ConvergenceError:
        if isinstance(problem, PreciseProblem):
            raise
        report_fallback("No disease-free state could be solved for, so time was followed to one.")
        if (shares := _pseudo_transient(healthy)) is None:
            return _from_little_awareness(healthy, period)
        rest = healthy.messages(shares), shares
    if (pushed := _beside_unstable(healthy, rest[1])) is not None:
        return _reached(healthy, pushed, period)
    return _at_rest(healthy, *rest, period)


def as_mean_field(problem: Problem) -> Problem:
    """Another method's problem, for the simplest mean field that takes it."""
    model, network = problem.model, problem.network
    by_edge = {Feature.WEIGHTS, Feature.DIRECTIONS, Feature.SNAPSHOTS, Feature.SENDER}
    features = model.features | network.features(model.structure.layers)
    method = BY_NODE if features & by_edge and isinstance(network, Multiplex) else BY_DEGREE
    return Problem(model, network, method, problem.closure, problem.mean_counts)


def mean_field_onset(problem: Problem, values: Values) -> Onset:
    return onset(as_mean_field(problem), values)


def mean_field_threshold(problem: Problem, parameter: str) -> float:
    """A mean field's threshold, for a guess: it is infinite only where nobody can be infected."""
    value = mean_field_onset(problem, problem.values(**{parameter: 1.0})).growth.threshold
    return value if value > NEGLIGIBLE else 1e-3


def keeps_its_start(problem: Problem, parameter: str) -> bool:
    """Whether the disease-free states at rest are a continuum, as where news passes only once."""
    if not scales_infection(problem.model.structure, parameter):
        return False
    values = problem.values(**{parameter: 1.0})
    if (shares := mean_field_onset(problem, values).shares) is None:
        return False
    healthy = mean_field(problem, values, healthy=True)
    return not is_only_rest(healthy, shares[np.isin(healthy.structure.resting, healthy.states)])


def largest_factor(problem: Problem, parameter: str) -> float:
    """The largest value of a factor of the infection rates that is worth trying."""
    if problem.model.clock == "continuous":
        return 1e6 * mean_field_threshold(problem, parameter)
    values, infections = problem.values(**{parameter: 1.0}), problem.model.structure.infections
    infecting = (values[cause] for transition in infections for cause in transition.causes)
    return 1 / (max(x.typical if x.varying else np.max(x.rate) for x in infecting) or 1)


def branches(problem: Problem, values: Values) -> list[Onset]:
    """The distinct disease-free states that uniform starts reach, the most aware first.

    The response to more aware neighbours is more awareness. So iterating it from above descends
    to the greatest state, and from below climbs to the least; the dynamics may overshoot both.
    """
    healthy, period = mean_field(problem, values, healthy=True), period_at(problem, values)
    if healthy.timed or any(each.by for each in healthy.structure.observables):
        return [onset(problem, values)]
    try:
        found = [_solved(healthy, healthy.from_above())]
    except ConvergenceError:
        report_fallback("The most aware state has no rest, so time was followed from little news.")
        return [_from_little_awareness(healthy, period)]
    for level in _STARTS:
        with suppress(ConvergenceError):  # This start then leads to no state at rest.
            rest = _solved(healthy, healthy.uniform(level), alternates=level > 0)
            if not any(_alike(rest[0], other) for other, _ in found):
                found.append(rest)
    found.sort(key=lambda rest: -sum(block.sum() for block in rest[0]))
    return [_at_rest(healthy, *rest, period) for rest in found]


def at_messages(healthy: MeanField, messages: Blocks) -> Onset:
    return _at_rest(healthy, messages, healthy.response(messages), None)


def _at_rest(healthy: MeanField, messages: Blocks, shares: Shares, period: float | None) -> Onset:
    """`period` is that of the rates of the infected and of infection."""
    # Where one state absorbs, the chain's restart leaves traces in the others.
    if not is_precise(healthy.mixing.weights):
        shares = [share * (share > NEGLIGIBLE) for share in shares]
    if period is None:
        return Onset(growth(healthy, messages, shares), embedded(healthy, shares))
    found = periodic_growth(healthy, healthy.table(shares), period, moving=False)
    return Onset(found, embedded(healthy, shares))


def on_cycle(healthy: MeanField, point: Floats, period: float, now: float = 0.0) -> Onset:
    shares = embedded(healthy, mean_over_cycle(healthy, point, period, now))
    period = round(period) if healthy.structure.clock == "discrete" else period
    return Onset(periodic_growth(healthy, point, period, now), shares, period)


def embedded(healthy: MeanField, shares: Shares) -> Floats | None:
    """The shares of all the model's states, or None over a power law without a table."""
    if any(np.ndim(share) > 1 for share in shares):
        return None
    states = healthy.structure.resting
    table = np.zeros((len(states), len(healthy.mixing.weights)))
    for state, share in zip(healthy.states, shares, strict=True):
        table[states.index(state)] = share
    return table


def _beside_unstable(healthy: MeanField, shares: Shares) -> Floats | None:
    """A point on the way out, if awareness spirals away from this state at rest.

    Of a fraction rule's states the most aware one counts, whether or not time leads there.
    """
    in_floats = not is_precise(healthy.mixing.weights) and all(np.ndim(x) <= 1 for x in shares)
    if not in_floats or has_fraction_rule(healthy.structure) or is_simple_contagion(healthy):
        return None
    table = healthy.table([share * (share > NEGLIGIBLE) for share in shares])
    growing = stability_of(healthy, table).growing
    return None if growing is None else displaced(table, growing)


def _pseudo_transient(healthy: MeanField) -> Floats | None:
    """The state at rest that implicit steps of growing length lead to from the top, if they do.

    This is pseudo-transient continuation, which picks among many states at rest as time does.
    Where states absorb, the approach can be as slow as 1/t, and these steps take log t of them.
    A step of length h is the stationary state of a chain that restarts from the last at rate 1/h.
    """
    # A trace that neither grows nor fades must not be taken for a part of the state.
    shares, index = healthy.table(healthy.top(EXTINCT)), healthy.states.index
    for length in np.geomspace(0.1, 1e30, 300):
        try:
            rates = healthy.moves_at(healthy.messages(shares))
        except ModelError:
            return None
        flows = {(index(s) + 1, index(t) + 1): rate for (s, t), rate in rates.items()}
        for n, share in enumerate(shares, 1):
            flows[0, n], flows[n, 0] = share / length, 1 / length
        before, shares = shares, healthy.table(relative_weights(flows, len(shares) + 1)[1:])
        shares /= shares.sum(axis=0)
    resting = np.abs(shares - before).max() < EXTINCT
    shares *= shares > EXTINCT
    return shares / shares.sum(axis=0) if resting else None


def _from_little_awareness(healthy: MeanField, period: float | None) -> Onset:
    """Where a little awareness leads: it may oscillate, or have no valid rate at the top."""
    few = 0.01 * healthy.table(healthy.top())
    few[0] += 0.99
    return _reached(healthy, few, period)


def _reached(healthy: MeanField, start: Floats, period: float | None) -> Onset:
    point, length = settle(healthy, start, healthy.polished)
    if length == 1:
        return _at_rest(healthy, healthy.messages(point), point, period)
    if healthy.structure.clock == "discrete":
        return on_cycle(healthy, point, np.lcm(round(length), round(period or 1)))
    if period is not None:
        raise MethodError(
            f"Awareness oscillates by itself with the period {length:.4g}, and the disease's rates "
            f"with {period:.4g}, so there is no common cycle. Use solvers.trajectory."
        )
    return on_cycle(healthy, point, length)


def period_at(problem: Problem, values: Values) -> float | None:
    """That of the rates at these values, which may set it themselves."""
    constants = {s.name: x for each in values.values() for s, x in each.constants.items()}
    known = (name for name in problem.model.parameters if np.ndim(constants.get(name, ())) == 0)
    period = problem.period(**{name: float(constants[name]) for name in known})
    if period is not None and isinstance(problem, PreciseProblem):
        raise MethodError(
            "The growth over a period is found in floats on a table of degrees. Leave out digits=, "
            "and give a power law a cutoff that can be tabulated."
        )
    return period


def _solved(
    healthy: MeanField, messages: Blocks, alternates: bool = False
) -> tuple[Blocks, Shares]:
    """`alternates` is for a start between the least and the greatest state of a fraction rule."""
    mark = messages
    for sweep in range(10_000 if has_fraction_rule(healthy.structure) else 0):
        before, messages = messages, healthy.update(messages)
        if sweep > 200 and alternates:  # Keeping the larger of two iterates ends them.
            messages = [np.maximum(a, b) for a, b in zip(before, messages, strict=True)]
        if _alike(before, messages):
            break
        if not alternates and _alike(mark, messages):
            raise ConvergenceError("The response to the fraction rule runs in a cycle.")
        mark = messages if sweep % 64 == 0 else mark
    return (solved := healthy.solve(messages)), healthy.resting(solved)


def _alike(first: Blocks, second: Blocks) -> bool:
    return all(np.abs(a - b).max() < 1e-7 for a, b in zip(first, second, strict=True))
