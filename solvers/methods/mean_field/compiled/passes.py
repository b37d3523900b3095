"""A generated pass with its arguments: the numbers of one or several bindings of a program."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Self

import numpy as np

from .....common import progress
from ....codegen.expressions import NoCodeError
from ....equations.binding import Binding
from ....equations.evaluation import Evaluation
from ....equations.mixing import NetworkMixing
from ....numerics.arrays import Floats, Integers, Numbers
from .source import WIDTH, Source, source_of


def source_for(bindings: Sequence[Binding], at_rest: bool) -> Source:
    """Raises NoCodeError if the generator cannot write one of the program's operations."""
    first = bindings[0]
    if not isinstance(first.around.mixing, NetworkMixing):
        raise NoCodeError("no code for a mean field by degree")
    if first.period > 1:
        raise NoCodeError("no code for a layer that changes with the time")
    values = [Evaluation(binding, {}, {}) for binding in bindings]
    constants = source_of(first.program, at_rest).constants
    by_node = (x for x in constants if any(np.ndim(each[x]) for each in values))
    return source_of(first.program, at_rest, tuple(by_node))


class Pass:
    """Each binding is a lane, and the lanes are the last axis of every array."""

    def __init__(self, source: Source, bindings: Sequence[Binding]):
        around, values = bindings[0].around, [Evaluation(each, {}, {}) for each in bindings]
        self.source, self.size, self.lanes = source, around.nodes.size, len(bindings)
        self._kernel = _compiled(source)
        matrices = (around.edges(layer).matrix for layer in source.layers)
        self._edges = tuple((matrix.indptr, matrix.indices) for matrix in matrices)
        self._rows = np.zeros((len(source.work.rows), self.lanes))
        self._by_node = np.empty((len(source.by_node), self.size, self.lanes))
        for x in source.constants:
            if x in source.by_node:
                _fill(self._by_node[source.by_node.index(x)], [each[x] for each in values])
            else:
                self._rows[source.work.row(x)] = [each[x] for each in values]
        self._factors = []
        for layer, term in source.factors:
            edges = around.edges(layer)
            self._factors.append(np.empty((len(edges.matrix.indices), self.lanes)))
            _fill(self._factors[-1], [each.at(edges.places, term) for each in values])
        self._lay_out()

    def __call__(self, means: Floats, messages: Floats, *others: Floats) -> None:
        """Run the kernel. `means[message, lane]` are the messages' means over the nodes."""
        for row, message in self.source.means.items():
            self._blocked[row] = means[message]
        progress.step()
        self._kernel(*self._arguments, messages, *others)

    def of_lanes(self, lanes: Integers) -> Self:
        kept = copy(self)
        kept.lanes = len(lanes)
        kept._rows, kept._by_node, *kept._factors = (
            np.take(array, lanes, axis=-1) for array in (self._rows, self._by_node, *self._factors)
        )
        kept._lay_out()
        return kept

    def _lay_out(self) -> None:
        scratch, nodes = np.zeros(self.source.work.shape), WIDTH // self.lanes
        self._blocked = scratch[:, : nodes * self.lanes].reshape(len(scratch), nodes, self.lanes)
        self._blocked[:] = self._rows[:, None]
        factors = tuple(map(merged, self._factors))
        self._arguments = scratch, self.lanes, merged(self._by_node), self._edges, factors


class Motion:
    """The equations of motion, as a function of the shares. It is called many thousand times."""

    def __init__(self, binding: Binding):
        source, states = source_for([binding], at_rest=False), binding.program.states
        self._pass = Pass(source, [binding])
        rows = [[state in by for state in states] for by in source.messages]
        self._sums = np.reshape(np.array(rows, float), (-1, len(states)))

    def __call__(self, shares: Floats) -> Floats:
        messages, after = np.maximum(self._sums @ shares, 0), np.empty(shares.shape)
        means = messages.mean(axis=1) if self._pass.source.means else messages
        self._pass(means, messages, np.ascontiguousarray(shares), after)
        return after


def merged(array: Floats) -> Floats:
    """With the lanes of one node after another on the last axis."""
    return array.reshape(*array.shape[:-2], array.shape[-2] * array.shape[-1])


def _fill(array: Floats, lanes: list[Numbers]) -> None:
    for lane, values in enumerate(lanes):
        array[:, lane] = values


def _compiled(source: Source) -> Callable:
    from ....codegen.kernels import kernel
    from . import blocks

    return kernel(source.text, blocks)
