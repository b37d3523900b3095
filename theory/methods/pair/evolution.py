"""The printed equation of an edge, read as a sum of flows between pairs of states."""

from functools import lru_cache
from itertools import product
from typing import NamedTuple

import sympy as sp
from sympy.core.function import AppliedUndef

from ...equations.quantities import Index
from ...equations.system import System
from ...errors import MethodError
from ...printing.typeset import plain
from .quantities import Joint, Move, NamedState

#: A state's name, or the number of an index. The indices 0 and 1 are those of the left side.
Place = str | int


class Flow(NamedTuple):
    """weight × P[`source`] × W_ij[`own`] × W_ji[`other`], summed over the indices from 2 on.

    A move is given as (from, to, the other end's state), and may be absent.
    """

    weight: float
    indices: int
    source: tuple[Place, ...]
    own: tuple[Place, ...]
    other: tuple[Place, ...]


@lru_cache(maxsize=256)
def flows_of(system: System) -> tuple[Flow, ...]:
    (motion,) = system.evolution
    (joint,) = motion.lhs.atoms(AppliedUndef)
    count = len(system.request.structure.resting)
    return tuple(
        _flow(factors, [*joint.args[:2], *summed], system)
        for summed, factors in _terms(motion.rhs, count)
    )


def _terms(expression: sp.Expr, count: int) -> list[tuple[list[sp.Symbol], list[sp.Expr]]]:
    """Multiplied out: the indices that each term is summed over, and its factors."""
    if expression.is_Add:
        return [term for part in expression.args for term in _terms(part, count)]
    if expression.is_Mul:
        choices = product(*(_terms(part, count) for part in expression.args))
        return [
            ([x for summed, _ in chosen for x in summed], [x for _, each in chosen for x in each])
            for chosen in choices
        ]
    if isinstance(expression, sp.Sum) and all(x[1:] == (1, count) for x in expression.limits):
        fresh = {index: sp.Dummy(index.name) for index in expression.variables}
        inner = _terms(expression.function.xreplace(fresh), count)
        return [([*fresh.values(), *summed], factors) for summed, factors in inner]
    return [([], [expression])]


def _flow(factors: list[sp.Expr], indices: list[sp.Symbol], system: System) -> Flow:
    def place(state: sp.Expr) -> Place:
        if isinstance(meaning := system.meaning(state), NamedState):
            return meaning.name
        if state not in indices:
            raise _refusal(state)
        return indices.index(state)

    ends, weight, found = [Index.SITE, Index.SENDER], 1.0, {}
    for factor in factors:
        meaning, kinds = system.meaning(factor), [system.meaning(x) for x in factor.args]
        if factor.is_number:
            weight *= float(factor)
            continue
        if meaning == Joint() and kinds[2:] == [*ends, Index.TIME]:
            role, states = "source", factor.args[:2]
        elif meaning == Joint() and kinds[2:] == [*ends[::-1], Index.TIME]:
            role, states = "source", factor.args[1::-1]
        elif meaning == Move() and kinds[3:] in (ends, ends[::-1]):
            role, states = "own" if kinds[3:] == ends else "other", factor.args[:3]
        else:
            raise _refusal(factor)
        if role in found:
            raise _refusal(factor)
        found[role] = tuple(map(place, states))
    if "source" not in found:
        raise _refusal(sp.Mul(*factors))
    return Flow(weight, len(indices), found["source"], found.get("own", ()), found.get("other", ()))


def _refusal(part: sp.Expr) -> MethodError:
    return MethodError(
        f"The pair closure cannot run {plain(part)} in the equation of an edge. Each term there "
        "must be a number times one P(t) of that edge, times at most one move W of each end. Put "
        "anything else into the moves."
    )
