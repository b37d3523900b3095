"""Sums and products over a node's groups, each of which acts if all its other members do."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy as sp
from scipy import sparse

from ...networks import Groups
from ...theory.equations.operations import OverGroups
from ..numerics.arithmetic import firing, log_escape
from ..numerics.arrays import Array, Integers, Numbers
from .slopes import AlongEdges, Diagonal, Jacobian, Slope, row_sums
from .terms import picked
from .variables import Variables


class _Members:
    """`by_size` has, for each size of group, the members by place and group."""

    def __init__(self, groups: Groups):
        self.degree = groups.degree
        self.by_size: list[Integers] = [
            groups.members[groups.sizes == size].indices.reshape(-1, size).T
            for size in groups.by_size
        ]
        self._order = np.argsort(_joined(self.by_size), kind="stable")

    def sums(self, values: list[Array]) -> Array:
        """Each node's sum over its memberships."""
        return row_sums(1.0 * _joined(values)[self._order], self.degree)

    @cached_property
    def pairs(self) -> sparse.csr_array:
        """The groups of two, as edges."""
        ends = next((each for each in self.by_size if len(each) == 2), np.empty((2, 0), int))
        places = (ends.ravel(), ends[::-1].ravel())
        return sparse.csr_array((np.ones(ends.size), places), shape=(len(self.degree),) * 2)


class Memberships:
    def __init__(self, operation: OverGroups, variables: Variables):
        around, layer = variables.around, operation.layer
        self.operation = operation
        self.members = around.kept(("members", layer), lambda: _Members(around.groups(layer)))
        self.sent = around.nodes.gather(variables[operation.sent])
        own = variables[operation.own]
        self.own = np.where(self.members.degree > 0, own, 0) if np.ndim(own) else own
        #: For each membership, the chance that all the others act.
        self.complete = [_of_the_others(self.sent[each]) for each in self.members.by_size]

    def value(self) -> Numbers:
        if not self.operation.any:
            return self.own * self.members.sums(self.complete)
        return firing(self.members.sums(self._log_escapes()))

    def jacobians(self, argument: sp.Symbol) -> Iterator[Jacobian]:
        spared = self._spared()
        if argument == self.operation.own:
            yield Diagonal(self.members.sums(list(map(np.multiply, spared, self.complete))))
        if argument != self.operation.sent:
            return
        if not self.sent.any():  # One node completes only a group of two.
            yield AlongEdges(Slope((self.own,), self.members.pairs, symmetric=True))
            return
        for members, others_spare in zip(self.members.by_size, spared, strict=True):
            for place, senders in enumerate(members):
                receivers = np.delete(members, place, axis=0)
                slopes = np.delete(others_spare, place, axis=0)
                slopes *= _of_the_others(self.sent[receivers])
                ends = receivers.ravel(), np.tile(senders, len(receivers))
                matrix = sparse.csr_array((slopes.ravel(), ends), shape=(len(self.sent),) * 2)
                yield AlongEdges(Slope((self.own,), matrix))

    def _log_escapes(self) -> list[Array]:
        both = zip(self.members.by_size, self.complete, strict=True)
        return [np.asarray(log_escape(picked(self.own, nodes) * x)) for nodes, x in both]

    def _spared(self) -> list[Array]:
        """For each membership, the chance that none of the node's other groups acts."""
        if not self.operation.any:
            return [np.ones(nodes.shape) for nodes in self.members.by_size]
        escapes = self._log_escapes()
        total = self.members.sums(escapes)
        both = zip(self.members.by_size, escapes, strict=True)
        return [np.exp(total[nodes] - own) for nodes, own in both]


def _of_the_others(chances: Array) -> Array:
    """For each row, the product of all other rows: those before it times those after."""
    others = np.ones_like(chances)
    others[1:] = np.cumprod(chances[:-1], axis=0)
    others[:-1] *= np.cumprod(chances[:0:-1], axis=0)[::-1]
    return others


def _joined(tables: list[Array]) -> Array:
    return np.concatenate([np.empty(0, int), *(each.ravel() for each in tables)])
