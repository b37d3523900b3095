"""The stationary distribution of a small Markov chain, in symbols."""

from collections.abc import Callable, Sequence
from itertools import permutations

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from .chain import Moves
from .names import label
from .simplify import common_factor, tidy


def outflow_matrix(moves: Moves, states: Sequence[str]) -> sp.Matrix:
    """V, such that V p is what leaves each of the states less what the others send to it."""

    def entry(target: str, source: str) -> sp.Expr:
        if source != target:
            return -moves.get((source, target), sp.S.Zero)
        return sp.Add(*(move for (s, t), move in moves.items() if s == source and t != source))

    return sp.Matrix([[entry(target, source) for source in states] for target in states])


def solve_linear(matrix: sp.Matrix, right: sp.Matrix) -> sp.Matrix:
    left, right = DomainMatrix.from_Matrix(matrix).unify(DomainMatrix.from_Matrix(right))
    return left.to_field().lu_solve(right.to_field()).to_Matrix()


def tree_weights(moves: Moves, states: Sequence[str]) -> dict[str, sp.Expr]:
    """Weights in proportion to the stationary distribution of two or three states.

    A state's weight is the sum, over the trees that lead to it, of the product of their moves.
    """

    def flow(source: str, target: str) -> sp.Expr:
        return moves.get((source, target), sp.S.Zero)

    def weight(state: str) -> sp.Expr:
        x, *others = (other for other in states if other != state)
        if not others:
            return flow(x, state)
        (y,) = others
        forms = (
            flow(a, state) * (flow(b, state) + flow(b, a)) + flow(a, b) * flow(b, state)
            for a, b in ((x, y), (y, x))
        )
        return min(forms, key=sp.count_ops)

    weights = [sp.factor_terms(tidy(weight(state))) for state in states]
    return dict(zip(states, common_factor(weights)[1], strict=True))


def reduced_weights(
    moves: Moves, states: Sequence[str], named: Callable[[str, sp.Expr], sp.Expr]
) -> dict[str, sp.Expr] | None:
    """The same weights for any number of states, or None if the chain has several closed sets.

    Removing Z adds W(X,Z) W(Z,Y) / s(Z) to W(X,Y), where s(Z) is all that leaves Z. `named` is
    offered a name for each such piece, which keeps every line short.
    """

    def name(source: str, target: str, level: int) -> str:
        return rf"W^{{{label(source)} \to {label(target)}}}" + f"_{{{level}}}" * bool(level)

    flow = {ends: moves.get(ends, sp.S.Zero) for ends in permutations(states, 2)}
    flow = {ends: named(name(*ends, 0), move) for ends, move in flow.items()}
    rest, leaving = list(states), {}
    while len(rest) > 1:
        last = next(
            (x for x in reversed(rest) if any(flow[x, y] != 0 for y in rest if y != x)), None
        )
        if last is None:
            return None
        rest.remove(last)
        leaving[last] = named(f"s^{{{label(last)}}}", sp.Add(*(flow[last, y] for y in rest)))
        for x, y in permutations(rest, 2):
            if flow[x, last] != 0 and flow[last, y] != 0:
                detour = flow[x, last] * flow[last, y] / leaving[last]
                flow[x, y] = named(name(x, y, len(leaving)), flow[x, y] + detour)
    weights = {rest[0]: sp.S.One}
    for state in reversed(leaving):
        arriving = sp.Add(*(weight * flow[x, state] for x, weight in weights.items()))
        weights[state] = named(f"u^{{{label(state)}}}", arriving / leaving[state])
    return {state: weights[state] for state in states}
