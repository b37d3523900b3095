"""The stationary distribution of a small Markov chain, in symbols."""

from collections.abc import Sequence
from itertools import permutations

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from .chain import Moves
from .symbols import label, merged, tidy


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
    """Weights in proportion to the stationary distribution: the principal minors of V."""
    matrix = outflow_matrix(moves, states)
    return {
        state: tidy(sp.expand(matrix.minor_submatrix(n, n).det(method="berkowitz")))
        for n, state in enumerate(states)
    }


def reduced_weights(
    moves: Moves, states: Sequence[str]
) -> tuple[dict[sp.Expr, sp.Expr], dict[str, sp.Expr]]:
    """The same weights by removing one state at a time, which keeps every line short.

    Removing Z adds w(X,Z) w(Z,Y) / s(Z) to w(X,Y), where s(Z) is all that leaves Z. Gives the
    definitions of these quantities, and the weights in terms of them.
    """
    definitions = {}

    def define(name: str, value: sp.Expr) -> sp.Expr:
        if value.is_Atom:
            return value
        definitions[sp.Symbol(name)] = value
        return sp.Symbol(name)

    def name(source: str, target: str, level: int) -> str:
        return rf"w_{{{level}}}^{{{label(source)} \to {label(target)}}}"

    flow = {
        ends: define(name(*ends, 0), merged(moves.get(ends, sp.S.Zero)))
        for ends in permutations(states, 2)
    }
    leaving = {}
    for level, last in enumerate(reversed(states[1:]), 1):
        rest = states[: states.index(last)]
        leaving[last] = define(f"s^{{{label(last)}}}", sp.Add(*(flow[last, y] for y in rest)))
        for x, y in permutations(rest, 2):
            if flow[x, last] * flow[last, y] != 0:
                detour = flow[x, last] * flow[last, y] / leaving[last]
                flow[x, y] = define(name(x, y, level), flow[x, y] + detour)
    weights = {states[0]: sp.S.One}
    for state in states[1:]:
        arriving = sp.Add(*(weight * flow[x, state] for x, weight in weights.items()))
        weights[state] = define(f"u^{{{label(state)}}}", arriving / leaving[state])
    return definitions, weights
