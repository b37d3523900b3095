"""The routes of transmission: each field that brings disease, to first order in the infected."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from ....common.features import Feature
from ...algebra.chain import Causes
from ...algebra.simplify import common_factor, nonnegative
from ...algebra.symbols import Average
from ...declaration.acts import act_of
from ...declaration.limits import at_zero, is_finite, is_steep, just_above
from ...declaration.observables import Observable
from ...declaration.transitions import Cause, spontaneous
from ...errors import MethodError
from ..notation import DegreeNotation, Notation


@dataclass(frozen=True)
class Route:
    """How much each infected state transmits, and with which weight a sender reaches a node.

    The `kernel` is `averaged` over all senders, or else summed over them.
    """

    infectivity: tuple[sp.Expr, ...]
    kernel: sp.Expr
    averaged: bool


class NoSlopeError(MethodError):
    """A rate has no finite slope in the infected. It may be known to be infinite in a `mean`."""

    def __init__(self, causes: Causes = (), mean: Observable | None = None):
        super().__init__(
            "As the infected vanish, a rate or its slope has no finite limit, or one that depends "
            "on the size of a parameter. So no formula of the threshold is derived. Use "
            "solvers.threshold, or for an exponent bind it and derive with values=True."
        )
        self.causes, self.mean = causes, mean


#: An infected state, what one sender in it adds to a field, and whether that is averaged.
_Slope = tuple[str, sp.Expr, bool]


def infected_states(notation: Notation) -> list[str]:
    declared = notation.structure
    return [state for state in declared.resting if state in declared.carriers]


def routes(healthy: Notation, causes: Causes, factor: sp.Symbol | None) -> dict[Route, sp.Expr]:
    """A field's rate along each route. With `factor`, a factor of every rate, it is left out."""
    constants: dict[tuple[sp.Expr, bool, sp.Expr], dict[str, sp.Expr]] = {}
    for cause in causes:
        unit = replace(cause, rate=cause.rate.xreplace({factor: sp.S.One}))
        for state, slope, averaged in _slopes(healthy, unit, causes):
            if slope != 0:
                constant, own, kernel = _factors(healthy, slope)
                by_state = constants.setdefault((kernel, averaged, own), defaultdict(sp.Add))
                by_state[state] += constant
    found: dict[Route, sp.Expr] = defaultdict(sp.Add)
    for (kernel, averaged, own), by_state in constants.items():
        shared, rests = common_factor([by_state[state] for state in infected_states(healthy)])
        if len(set(rests) - {0}) > 1 and not nonnegative(shared):
            shared, rests = sp.S.One, [shared * rest for rest in rests]
        if len(alike := set(rests) - {0}) == 1:
            scale = alike.pop()
        else:
            scale = max(abs(rest.as_coeff_Mul()[0]) for rest in rests)
        route = Route(tuple(rest / scale for rest in rests), kernel, averaged)
        found[route] += shared * scale * own
    return dict(found)


def _factors(healthy: Notation, slope: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The part that is the same for all nodes, that of the receiver, and that of the sender.

    None of the three is negative, even where the rate is a product of two negative factors.
    """
    parts: list[list[sp.Expr]] = [[], [], []]
    for factor in sp.Mul.make_args(slope):
        of_sender = healthy.to_own(factor) != factor or isinstance(factor.as_base_exp()[0], Average)
        parts[2 if of_sender else int(healthy.varies(factor))].append(factor)
    signed = [n for n, part in enumerate(parts) if not all(map(nonnegative, part))]
    for n in signed[:-1]:
        parts[signed[-1]] += [factor for factor in parts[n] if not nonnegative(factor)]
        parts[n] = list(filter(nonnegative, parts[n]))
    constant, own, kernel = (sp.Mul(*part) for part in parts)
    return constant, own, kernel


def _slopes(healthy: Notation, cause: Cause, field: Causes) -> Iterator[_Slope]:
    """The slope in a count is the rate at one infected neighbour; in a mean, its derivative."""
    act = act_of(cause)
    if act.actors is None and act.quorum is None:
        cause = spontaneous(act.rate)
    infected, exact = infected_states(healthy), healthy.counts(cause.rate)
    for each in cause.observables:
        if each.by and each not in exact and not healthy.among(each.by):
            if not is_finite(slope := _slope_in(each, cause, healthy)):
                raise NoSlopeError(field, None if slope.has(sp.nan) else each)
            slope = _small_firing(healthy, replace(cause, rate=slope))
            for state in (state for state in infected if state in each.by):
                yield from ((state, slope * x, mean) for x, mean in _senders(healthy, each.layer))
    rate, acting = cause.rate, cause.by
    acts = bool(cause.by) and not (exact and healthy.among(cause.by))
    if exact and (act.quorum or not acts):
        if cause.by:
            _require_alike_edges(healthy, cause)
            rate = healthy.by_counts(cause)
        acts, acting = False, tuple(state for count in healthy.counts(rate) for state in count.by)
    elif act.quorum:
        margin = 1 / healthy.neighbours(str(cause.layer)) - act.quorum.level
        rate *= sp.Heaviside(margin, int(not act.quorum.strict))
    by_degree = isinstance(healthy, DegreeNotation)
    for state in (state for state in infected if state in acting):
        if exact or (act.along_edges and healthy.has(cause.layer, Feature.WEIGHTS)):
            yield from ((state, x, by_degree) for x in healthy.given(rate, cause, state, acts))
        else:
            senders = _senders(healthy, cause.layer)
            yield from ((state, healthy.local(rate) * x, mean) for x, mean in senders)


def _slope_in(mean: Observable, cause: Cause, healthy: Notation) -> sp.Expr:
    """The derivative of a rate that vanishes with the infected, from above."""
    if cause.by and not healthy.among(cause.by):
        return sp.S.Zero
    means = set(cause.observables) - set(healthy.counts(cause.rate))
    absent = frozenset(each for each in means if each.by and not healthy.among(each.by))
    rate = just_above(cause.rate, frozenset([mean]))
    if not is_steep(slope := sp.powsimp(rate.diff(mean)), absent):
        return slope
    return at_zero(at_zero(rate, absent - {mean}) / mean, [mean])


def _senders(healthy: Notation, layer: str | None) -> list[tuple[sp.Expr, bool]]:
    """What one sender adds to a mean count on the layer, or with no layer to a share."""
    if layer is None:
        return [(sp.S.One, True)]
    if healthy.has(layer, Feature.ACTIVITY):
        return [(each, True) for each in healthy.meetings(layer)]
    return [(healthy.one_neighbour(layer), isinstance(healthy, DegreeNotation))]


def _small_firing(healthy: Notation, cause: Cause) -> sp.Expr:
    """The firing of a cause whose rate is so small that chances add up."""
    if cause.by and not healthy.among(cause.by):
        return sp.S.Zero
    if (actors := act_of(cause).actors) is None:
        return healthy.firing(cause)
    _require_alike_edges(healthy, cause)
    if healthy.counts(cause.rate):
        return healthy.expected(cause.rate * actors, cause)
    return healthy.local(cause.rate) * healthy.mean_count(actors.layer, cause.by)


def _require_alike_edges(healthy: Notation, cause: Cause) -> None:
    if act_of(cause).in_groups or healthy.differs_by_edge(cause):
        raise MethodError(
            f"In '{cause}' healthy neighbours infect, through groups, weights or the sender, so no "
            "formula of the threshold is derived. Use solvers.threshold for its value."
        )
