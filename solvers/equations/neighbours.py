"""Sums and products over a node's neighbours: f_i = Σ_j x_ji, or f_i = 1 - Π_j (1 - x_ji).

The product is taken as a sum of logarithms, so a small f keeps its digits. Its derivative in one
x_ji is the chance that no other neighbour acts.
"""

from collections.abc import Iterator

import numpy as np
import sympy as sp
from scipy import sparse

from ...theory.declaration.observables import Sender, weight
from ...theory.equations.operations import OverNeighbours
from ..numerics.arithmetic import firing, log_escape
from ..numerics.arrays import Array, Numbers
from .slopes import AlongEdges, Diagonal, Jacobian, Slope, product, row_sums, with_entries
from .terms import picked
from .variables import Variables

#: Below this chance of acting, 1 - chance is 1 in floats.
_UNNOTICED = 1e-20


class Neighbourhoods:
    def __init__(self, operation: OverNeighbours, variables: Variables):
        self.operation, self.variables = operation, variables
        self.edges = variables.around.edges(operation.layer, variables.snapshot)
        self.sent = variables.around.nodes.gather(variables[operation.sent])
        self.own = variables[operation.own]

    def value(self) -> Numbers:
        matrix = self._matrix()
        ones = matrix is self.edges.pattern
        if not self.operation.any:
            return self._own() * product(matrix, self.sent, ones)
        if ones and not np.ndim(self.own):
            return firing(product(matrix, np.asarray(log_escape(self.own * self.sent)), ones))
        return firing(row_sums(self._log_escapes(), self.edges.degree))

    def jacobians(self, argument: sp.Symbol) -> Iterator[Jacobian]:
        operation, edges, matrix = self.operation, self.edges, self._matrix()
        if np.ndim(spared := self._spared()):
            matrix = with_entries(matrix, matrix.data * spared)
        if argument == operation.own:
            yield Diagonal(matrix @ self.sent)
        if argument == operation.sent:
            symmetric = not edges.directed and (matrix is edges.pattern or matrix is edges.matrix)
            yield AlongEdges(Slope((self._own(),), matrix, symmetric, matrix is edges.pattern))
        if argument in operation.edge.free_symbols:
            yield Diagonal(self.by_edge(argument).sum(axis=1))
        if Sender(argument) in operation.edge.free_symbols:
            yield AlongEdges(Slope((1,), self.by_edge(Sender(argument))))

    def by_edge(self, symbol: sp.Expr = weight) -> sparse.csr_array:
        """The derivative in the value that a symbol of the term has on each edge."""
        places = self.edges.places
        slopes = self.variables.derivative_at(places, self.operation.edge, symbol)
        others = picked(self.own, places.sites) * self.sent[places.senders] * self._spared()
        return with_entries(self.edges.matrix, np.where(others != 0, slopes, 0) * others)

    def _own(self) -> Numbers:
        """A rate may be 1/0 at a node without neighbours."""
        return np.where(self.edges.degree > 0, self.own, 0) if np.ndim(self.own) else self.own

    def _matrix(self) -> sparse.csr_array:
        """The factor of each edge."""
        term, edges = self.operation.edge, self.edges
        if term is sp.S.One:
            return edges.pattern
        if term == weight:
            return edges.matrix

        def entries() -> sparse.csr_array:
            return with_entries(edges.matrix, self.variables.at(edges.places, term))

        return self.variables.kept_while_fixed(("matrix", edges), term, entries)

    def _log_escapes(self) -> Array:
        matrix = self._matrix()
        own = np.repeat(self.own, self.edges.degree) if np.ndim(self.own) else self.own
        return np.asarray(log_escape(own * matrix.data * self.sent[matrix.indices]))

    def _spared(self) -> Numbers:
        """For each edge, the chance that no other one acts."""
        if not self.operation.any or np.abs(self.sent).max() < _UNNOTICED:
            return 1.0

        def spared() -> Array:
            escapes, degree = self._log_escapes(), self.edges.degree
            return np.exp(np.repeat(row_sums(escapes, degree), degree) - escapes)

        return self.variables.kept(("spared", self.operation), spared)
