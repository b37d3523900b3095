"""A system of equations: what a derivation prints, and what its solver runs."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import sympy as sp

from ..algebra.names import MARK
from ..declaration.attributes import attribute_behind, is_parameter
from ..declaration.observables import time
from .quantities import Index, Meaning, NodeAttribute, Parameter, head, quantities_in
from .request import Request


@dataclass(frozen=True)
class System:
    """SymPy equations in index notation, with a type for each symbol that none of them defines.

    Beyond ordinary functions they have these operators:

    - a quantity at the index j, which is its value at the sender;
    - `Sum` and `Product` over j, over a node's groups, or over the sizes of groups;
    - `Average`, the mean over all nodes;
    - `Expectation`, and a `Sum` with `Multinomial` chances: the mean over counts of neighbours.

    Attributes
    ----------
    definitions
        Each stands before its first use.
    evolution
        The equations of motion.
    meanings
        Each other symbol, at any one of its indices, with its type.
    observed
        Equations for the means that go into the declared rates, and for what those rest on. They
        serve only to check that each rate stays in its range.
    edited
        Whether a user has replaced any equation.
    """

    request: Request
    definitions: tuple[sp.Eq, ...]
    evolution: tuple[sp.Eq, ...]
    meanings: tuple[tuple[sp.Expr, Meaning], ...]
    observed: tuple[sp.Eq, ...] = ()
    edited: bool = False

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.request, self.definitions, self.evolution))

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def equations(self) -> tuple[sp.Eq, ...]:
        return self.definitions + self.evolution

    @property
    def discrete(self) -> bool:
        return self.request.structure.clock == "discrete"

    def definition(self, symbol: sp.Expr) -> sp.Eq | None:
        return self._definitions.get(head(symbol))

    def meaning(self, symbol: sp.Expr) -> Meaning | None:
        """The symbols of the declaration mean what they do there."""
        if head(symbol) in self._meanings:
            return self._meanings[head(symbol)]
        if symbol == time:
            return Index.TIME
        if attribute_behind(symbol) is not None:
            return NodeAttribute(symbol)
        if symbol in self.request.structure.symbols and is_parameter(symbol):
            return Parameter(symbol.name.removesuffix(MARK))
        return None

    def printed(self, symbol: sp.Expr) -> sp.Expr:
        """The same quantity, with the indices that it has where it is defined or typed."""
        if (definition := self.definition(symbol)) is not None:
            return definition.lhs
        return next((own for own, _ in self.meanings if head(own) == head(symbol)), symbol)

    def quantities(self) -> set[sp.Expr]:
        """Every symbol that it holds."""
        samples = (symbol for symbol, _ in self.meanings)
        return quantities_in(*self.equations, *self.observed, *samples)

    def renamed(self, rename: Callable[[sp.Basic], sp.Basic], request: Request) -> Self:
        """The same equations in other letters, which are those of this request."""
        return replace(
            self,
            request=request,
            definitions=tuple(map(rename, self.definitions)),
            evolution=tuple(map(rename, self.evolution)),
            meanings=tuple((rename(symbol), meaning) for symbol, meaning in self.meanings),
            observed=tuple(map(rename, self.observed)),
        )

    def completed(self, given: frozenset[sp.Basic]) -> Self:
        """After the equations with the left sides `given` were replaced: the system to run.

        A method's subclass checks here that it can run them, and raises if it cannot.
        """
        return self

    @cached_property
    def _definitions(self) -> dict[sp.Basic, sp.Eq]:
        return {head(each.lhs): each for each in self.observed + self.definitions}

    @cached_property
    def _meanings(self) -> dict[sp.Basic, Meaning]:
        return {head(symbol): meaning for symbol, meaning in self.meanings}
