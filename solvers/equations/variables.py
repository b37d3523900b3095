"""The values of a program's variables at one instant, as an operation reads them."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

import sympy as sp

from ...theory.declaration.observables import Sender
from ..numerics.arrays import Numbers
from ..numerics.compile import free_symbols
from .binding import Binding
from .terms import Places, derivative, evaluate

Kept = TypeVar("Kept")


class Variables(dict[sp.Expr, Numbers]):
    """`snapshot` numbers the step of the layers' cycle."""

    def __init__(self, binding: Binding, now: float):
        self.binding, self.around, self.now = binding, binding.around, now
        self.snapshot = int(now) % binding.period
        self._kept: dict[Hashable, object] = {}
        super().__init__(binding.fixed[self.snapshot])

    def kept(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """Something that is worked out once at this instant."""
        if key not in self._kept:
            self._kept[key] = compute()
        return cast(Kept, self._kept[key])

    def kept_while_fixed(self, key: Hashable, term: sp.Expr, compute: Callable[[], Kept]) -> Kept:
        """The same, and once for all instants if it rests on a term that never changes."""
        read = (x.of if isinstance(x, Sender) else x for x in free_symbols((term,)))
        keeper = self.around if self.binding.varying.isdisjoint(read) else self
        return keeper.kept((key, term, self.binding, self.snapshot), compute)

    def at(self, places: Places, term: sp.Expr) -> Numbers:
        """A term's value at each of these places, or one for all."""

        def value() -> Numbers:
            return evaluate((term,), places.values(term, self), self.around.precise)[0]

        return self.kept_while_fixed(places, term, value)

    def derivative_at(self, places: Places, term: sp.Expr, symbol: sp.Expr) -> Numbers:
        return derivative(term, symbol, places.values(term, self), self.around.precise)
