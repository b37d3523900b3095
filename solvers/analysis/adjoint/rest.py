"""The adjoint of a state at rest.

There the shares p are the nodes' response to their fields f, and the fields follow from the shares
and the rates r. For a quantity J that is a sum of functions of each node's fields,

    dJ/dr = bᵀ ∂f/∂r,   where   b = ∂J/∂f + (∂p/∂f)ᵀ (∂f/∂p)ᵀ b.

For the threshold, p is the disease-free state and J is wᵀKz, with the next-generation matrix K and
its left and right leading eigenvectors. Kz is what an infinitesimal infection of the shape z brings
about, so the derivatives of the fields at that infection hold those of K.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
import sympy as sp

from ....networks import Multiplex
from ....theory.declaration.attributes import is_parameter
from ....theory.equations.operations import States
from ....theory.errors import MethodError
from ...equations.slopes import Channel
from ...methods.mean_field.linear import FirstOrder
from ...methods.mean_field.next_generation import Gain, gains, operator, sojourn_times
from ...methods.mean_field.system import Fields, MeanField, Shares
from ...numerics.arrays import Floats, Numbers
from ...numerics.markov import INFINITESIMAL, NEGLIGIBLE
from ...numerics.perron import left_and_right
from .gradient import solved
from .instant import Instant, Part

#: This complex step lies far above the restart of the nodes' chains. Below it, the derivative in a
#: rate of 0 that alone leaves a state is the rounding of two terms as large as 1/restart.
_STEP = 1e-20
#: A share that changes faster than this with a field jumps, as where a state is never left.
_JUMP = 1e15

Vector = dict[Channel, Floats]
#: Each node's term of J, from the fields and the response to them.
Quantity = Callable[[Fields, Shares], Numbers]


class ManyRests(MethodError):
    """Some node's state at rest depends on its start."""


def of_prevalence(rest: Instant) -> list[Part]:
    system = rest.system

    def infected(_: Fields, response: Shares) -> Numbers:
        pairs = zip(system.states, response, strict=True)
        total = sum(x for state, x in pairs if state in system.structure.infected)
        return total / rest.shares.shape[1]

    return _parts(rest, infected, system.program.own_moves.values())


def of_growth(rest: Instant, whole: MeanField, mode: Floats) -> list[Part]:
    """`rest` is of the healthy system, and `whole` has all states."""
    healthy, size = rest.system, rest.shares.shape[1]
    first_order = FirstOrder(healthy, rest.fields)
    linear = first_order.at(rest.shares, rest.fields)
    found = gains(linear)
    left, right = _eigenvectors(found, mode, size)
    left = {channel: channel[0].matrix().T @ block for channel, block in left.items()}
    exposures = [gain.slope(right[gain.channel]) * INFINITESIMAL for gain in found]

    def worth(times: dict[str, Numbers]) -> Floats:
        """What a unit of the field that infects a node adds to the growth."""
        terms = (block * sum(times[state] for state in by) for (_, by), block in left.items())
        return sum(terms, np.zeros(size))

    def growth(fields: Fields, response: Shares) -> Numbers:
        changed = gains(first_order.at(response, fields))
        return sum(worth(gain.times) * x for gain, x in zip(changed, exposures, strict=True))

    shares = dict(zip(healthy.states, rest.shares, strict=True))
    for state in linear.infected:
        shares[state] = sum(g.times[state] * x for g, x in zip(found, exposures, strict=True))
    seeded = Instant(whole, whole.table([shares.get(state, 0.0) for state in whole.states]))
    routes = zip(first_order.entries, linear.routes, strict=True)
    direct = {field: worth(sojourn_times(linear, route)) for field, route in routes}
    entries = (entry for each in first_order.entries.values() for entry in each.values())
    terms = [*healthy.program.own_moves.values(), *first_order.leaving.values(), *entries]
    return _parts(rest, growth, terms, [(seeded, direct)])


def _eigenvectors(found: list[Gain], mode: Floats, size: int) -> tuple[Vector, Vector]:
    """The left and the right one of the next-generation matrix."""
    first = found[0]
    alike = all(g.channel == first.channel and g.slope.edges is first.slope.edges for g in found)
    if alike and first.slope.symmetric and first.slope.edges is not None:
        # The matrix is D A. The mode gives its right vector z, and the left one is A z.
        sending, total = (
            sum(gain.slope.coefficients[0] * gain.time_in(by) for gain in found)
            for by in (first.channel[1], None)
        )
        sent = mode * sending / np.where(total > 0, total, 1)
        return {first.channel: first.slope.edges @ sent}, {first.channel: sent}
    matrix, channels = operator(found, size), list(dict.fromkeys(g.channel for g in found))
    cuts = np.cumsum([view.matrix().shape[0] for view, _ in channels])[:-1]
    left, right = (np.split(each, cuts) for each in left_and_right(matrix))
    return dict(zip(channels, left, strict=True)), dict(zip(channels, right, strict=True))


def _parts(
    rest: Instant, quantity: Quantity, terms: Iterable[sp.Expr], direct: Sequence[Part] = ()
) -> list[Part]:
    """The quantity rests on the fields in `terms`. `direct` is for those that vanish at rest."""
    system, size = rest.system, rest.shares.shape[1]
    #: The sets of states on whose chances the fields depend.
    sets = list(dict.fromkeys(by for _, by in system.channels))
    slopes = {field: _slopes(rest, field, quantity, sets) for field in rest.movable(terms)}
    dynamic = [field for field in slopes if field in system.program.dynamic]

    def through_response(fields: Iterable[sp.Symbol], by_set: Floats) -> dict[sp.Symbol, Floats]:
        return {x: np.einsum("sn,sn->n", slopes[x][1], by_set) for x in fields}

    def to_sets(instant: Instant, weights: dict[sp.Symbol, Floats]) -> Floats:
        found = np.zeros((len(sets), size))
        for by, each in instant.fields.by_set_of_states(weights).items():
            if present := tuple(state for state in by if state in system.states):
                found[sets.index(present)] += each
        return found

    source = to_sets(rest, {field: slopes[field][0] for field in dynamic})
    source += sum(to_sets(*part) for part in direct)
    by_set = solved(lambda each: to_sets(rest, through_response(dynamic, each)), source)
    weights = {x: each + slopes[x][0] for x, each in through_response(slopes, by_set).items()}
    return [(rest, weights), *direct]


def _slopes(
    rest: Instant, field: sp.Symbol, quantity: Quantity, sets: list[States]
) -> tuple[Floats, Floats]:
    """Of a node's term, and of its chance of each set of states, in its own field."""
    system, fields = rest.system, rest.stepped(field, _STEP)
    response = system.stationary(fields)
    table = system.table(response)
    of_states = table.imag / _STEP
    if (jumps := (np.abs(of_states) > _JUMP) | (np.abs(table.real - rest.shares) > 1e-6)).any():
        raise _many_rests(rest, int(jumps.any(axis=0).argmax()))
    members = np.array([np.isin(system.states, by) for by in sets], float)
    of_quantity = np.broadcast_to(quantity(fields, response).imag / _STEP, table.shape[1])
    return of_quantity, members.reshape(-1, len(table)) @ of_states


def _many_rests(rest: Instant, node: int) -> ManyRests:
    """It names the states that this node never leaves, and the parameters that are 0 there."""
    system, size = rest.system, rest.shares.shape[1]

    def is_zero(value: Numbers) -> bool:
        return bool(abs(np.broadcast_to(value, size)[node]) < NEGLIGIBLE)

    moves = system.numbers(system.program.own_moves, rest.fields)
    left = {source for (source, to), x in moves.items() if source != to and not is_zero(x)}
    kept = [state for state in system.states if state not in left]
    ways_out = (c for t in system.structure.transitions if t.source in kept for c in t.causes)
    constants = (pair for cause in ways_out for pair in system.values[cause].constants.items())
    zeros = {symbol.name for symbol, x in constants if is_parameter(symbol) and is_zero(x)}
    network = system.mixing.network
    assert isinstance(network, Multiplex)
    states = " or ".join(kept) if kept else "some sets of states"
    remedy = f"{' or '.join(sorted(zeros))} a small value" if zeros else "them a small rate out"
    return ManyRests(
        f"There are many states at rest, as node {network.nodes[node]!r} never leaves {states}, so "
        f"there are no derivatives by node and by edge. Give {remedy}."
    )
