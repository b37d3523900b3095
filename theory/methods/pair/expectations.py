"""Expectations over the neighbours' states, as means of functions of counts and flags.

A sum over the neighbours of a term that is 0 or 1 is a *count*. So many equal terms r make the sum
n r, or the product (1 - r)^n. Any other product Π (1 - g) is the chance that no neighbour sets a
*flag*, which each does with its own chance g. A function that is linear in that product has the
same mean with the flag in its place. Any other sum is a rate, and so the chance of a flag within an
instant, over that instant.
"""

from collections.abc import Hashable, Iterable

import sympy as sp

from ...algebra.simplify import is_linear
from ...declaration.observables import Neighbours, Sender
from ...equations.complements import stable
from ...equations.functions import NoneOf
from ...errors import MethodError
from ..notation.base import times
from .program import NOBODY, OverCounts, Table, WeightOn

_INSTANT = sp.Float(1e-30)


class Expectations:
    """The counts, the flags and the functions that a lowering has met."""

    def __init__(self) -> None:
        self.counts: dict[sp.Symbol, Table] = {}
        self.flags: dict[sp.Symbol, Table] = {}
        self._variables: dict[Hashable, sp.Symbol] = {}
        #: The state of the node, and a function of counts and flags.
        self._functions: list[tuple[str, sp.Expr]] = []

    def total(self, terms: Table) -> sp.Expr:
        """The sum of the terms over all neighbours."""
        if not (values := _values(terms)):
            return NOBODY
        if _differ_by_edge(values):
            chances = tuple(tuple(_INSTANT * term for term in row) for row in terms)
            return self._flag(chances, None) / _INSTANT
        return sp.Add(*(times(self._count(terms, value), value) for value in values))

    def escape(self, chances: Table, draw: Hashable) -> sp.Expr:
        """Π (1 - chance). The products of different `draw`s have independent flags."""
        values = _values(chances)
        if _differ_by_edge(values) or not any(value.has(Neighbours) for value in values):
            return 1 - self._flag(chances, draw) if values else sp.S.One
        return sp.Mul(*(NoneOf(value, self._count(chances, value)) for value in values))

    def is_linear(self, function: sp.Expr) -> bool:
        """Whether its mean is its value at the means of the counts."""
        return not function.has(*self.flags) and is_linear(function, list(self.counts))

    def number(self, function: sp.Expr, state: str) -> int:
        """That of a function whose mean is needed."""
        if not all(is_linear(function, [flag]) for flag in self.flags):
            raise MethodError(
                "An expectation is not linear in a product or a weighted sum over the neighbours, "
                "so the pair closure cannot compute it. Only counts may stand in any function."
            )
        if (key := (state, stable(function))) not in self._functions:
            self._functions.append(key)
        return self._functions.index(key)

    def operations(self) -> tuple[tuple[OverCounts, ...], list[tuple[int, int]]]:
        """With them comes each function's operation and its place there.

        A function joins another that has all its counts and flags, since their law is the cost.
        """
        needs = [(state, self._random_in(function)) for state, function in self._functions]
        widest = sorted(needs, key=lambda need: -len(need[1]))
        hosts = [next(x for x in widest if x[0] == state and x[1] >= own) for state, own in needs]
        found, distinct = [], list(dict.fromkeys(hosts))
        for host in distinct:
            state, random = host
            functions = (
                x for (_, x), own in zip(self._functions, hosts, strict=True) if own == host
            )
            counts, flags = (
                {x: table for x, table in each.items() if x in random}
                for each in (self.counts, self.flags)
            )
            found.append(OverCounts(state, counts, flags, tuple(functions)))
        places = [(distinct.index(host), hosts[:n].count(host)) for n, host in enumerate(hosts)]
        return tuple(found), places

    def _random_in(self, function: sp.Expr) -> frozenset[sp.Symbol]:
        chances = (
            x for flag in self.flags if function.has(flag) for x in _values(self.flags[flag])
        )
        return frozenset(sp.Tuple(function, *chances).free_symbols & {*self.counts, *self.flags})

    def _count(self, terms: Table, value: sp.Expr) -> sp.Symbol:
        """Of the neighbours whose term has this value."""
        adds = tuple(tuple(sp.Integer(term == value) for term in row) for row in terms)
        # As `Neighbours`, it keeps the limits and the digits that a declared rate has at 0.
        count = self._variables.setdefault(adds, Neighbours(f"#{len(self.counts)}", ()))
        self.counts[count] = adds
        return count

    def _flag(self, chances: Table, draw: Hashable) -> sp.Symbol:
        flag = self._variables.setdefault((chances, draw), sp.Symbol(f"#flag{len(self.flags)}"))
        self.flags[flag] = chances
        return flag


def _values(terms: Table) -> list[sp.Expr]:
    """The distinct ones but 0."""
    return [value for value in dict.fromkeys(x for row in terms for x in row) if value != 0]


def _differ_by_edge(values: Iterable[sp.Expr]) -> bool:
    return any(value.has(Sender, WeightOn) for value in values)
