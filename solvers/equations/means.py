"""The operations that need no layer: a term at each site, and means over all nodes."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from ...theory.equations.operations import Mean, OverSenders, Pointwise
from ..numerics.arrays import Array, Numbers
from .slopes import Averaging, Diagonal, Jacobian, OnEntries, Pool, Slope
from .terms import Places, as_number, derivative, evaluate
from .variables import Variables


class AtEachSite:
    def __init__(self, operation: Pointwise, variables: Variables):
        self.term, self.variables = operation.term, variables

    def value(self) -> Numbers:
        precise = self.variables.around.precise
        return as_number(evaluate((self.term,), self.variables, precise)[0], precise)

    def jacobians(self, argument: sp.Symbol) -> Iterator[Jacobian]:
        precise = self.variables.around.precise
        yield Diagonal(derivative(self.term, argument, self.variables, precise))


class OverAllNodes:
    def __init__(self, operation: Mean, variables: Variables):
        self.of, self.variables = operation.of, variables

    def value(self) -> Numbers:
        return self.variables.around.mixing.mean(self.variables[self.of])

    def jacobians(self, argument: sp.Symbol) -> Iterator[Jacobian]:
        yield Averaging(self.variables.around.mixing)


class ByClassOfSender:
    """Σ_c w_c m_c g(site, c), where the class c has the weight w_c and the message m_c."""

    def __init__(self, operation: OverSenders, variables: Variables):
        binding, around = variables.binding, variables.around
        self.operation, self.variables = operation, variables
        # An absent message has left the program, but its view is the same.
        message = binding.whole.messages[operation.message]
        pool = binding.view(message, variables)
        assert isinstance(pool, Pool)
        self.weights = np.array(pool.totals)[:, None]
        first = binding.classes(message, variables)[0][:, None]
        self.places = around.kept(("senders", message.classes), lambda: Places(senders=first))

    def value(self) -> Numbers:
        return self._summed(self.variables.at(self.places, self.operation.term))

    def jacobians(self, argument: sp.Symbol) -> Iterator[Jacobian]:
        term = self.operation.term
        if argument == self.operation.message:
            yield OnEntries(Slope(tuple(self._weighted(self.variables.at(self.places, term)))))
        elif argument in term.free_symbols:
            yield Diagonal(self._summed(self.variables.derivative_at(self.places, term, argument)))

    def _weighted(self, by_class: Numbers) -> Array:
        """A class without weight never sends, and its rate may well be 1/0. So may a site's."""
        used = (self.weights != 0) & (by_class * 0 == 0)
        return self.weights * np.where(used, by_class, 0)

    def _summed(self, by_class: Numbers) -> Numbers:
        message = np.broadcast_to(self.variables[self.operation.message], len(self.weights))
        return message @ self._weighted(by_class)
