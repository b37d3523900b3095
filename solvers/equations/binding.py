"""A program on one network, at one set of values."""

from collections import defaultdict
from functools import cached_property
from math import lcm

import numpy as np
import sympy as sp

from ...theory.declaration.observables import time
from ...theory.equations.program import Message, Program
from ...theory.errors import MethodError
from ..numerics.arrays import Integers, Numbers
from .slopes import Pool, View
from .surroundings import Surroundings
from .terms import as_number

#: The most rates that are kept for the pairs of a site and a class of senders.
_MOST_PAIRS = 2e7


class Binding:
    """`program` is what is left of the `whole` where every site is in one of the `states`.

    It keeps the variables that depend neither on the state nor on `time`, for each snapshot.
    """

    def __init__(self, whole: Program, states: tuple[str, ...], around: Surroundings):
        program = whole.among(states)
        self.whole, self.program, self.around = whole, program, around
        layers = {layer for step in whole.steps.values() for layer in step.layers}
        changing = [layer for layer in layers if around.snapshots(layer) > 1]
        #: After so many steps the layers repeat.
        self.period = lcm(*map(around.snapshots, changing))
        self.varying = program.dynamic | program.resting_on([time])
        #: The variables that change with the time, by a rate or by a layer.
        self.timed = program.resting_on([time, *changing])
        self.fixed: dict[int, dict[sp.Expr, Numbers]] = defaultdict(lambda: dict(self.inputs))

    @cached_property
    def inputs(self) -> dict[sp.Expr, Numbers]:
        around, inputs = self.around, self.program.inputs
        return {x: as_number(around.input(given), around.precise) for x, given in inputs.items()}

    def view(self, message: Message, constants: dict[sp.Expr, Numbers]) -> View:
        """Who gathers a message. All that have the same weights share one view."""
        around = self.around

        def pool() -> Pool:
            weights = constants[message.weights]
            if not message.classes:
                return Pool(around.mixing, [weights])
            first, classes = self.classes(message, constants)
            return Pool(around.mixing, [weights * (classes == n) for n in range(len(first))])

        key = ("view", message.weights, message.classes)
        return around.nodes if message.weights is None else around.kept(key, pool)

    def classes(
        self, message: Message, constants: dict[sp.Expr, Numbers]
    ) -> tuple[Integers, Integers]:
        columns = [constants[variable] for variable in message.classes]
        key = ("classes", message.classes)
        return self.around.kept(key, lambda: sender_classes(columns, self.around.nodes.size))


def sender_classes(columns: list[Numbers], sites: int) -> tuple[Integers, Integers]:
    """The classes of sites that agree in all these values: one site of each, and each site's."""
    table = [np.broadcast_to(np.asarray(column, float), sites) for column in columns]
    _, first, classes = np.unique(table, axis=1, return_index=True, return_inverse=True)
    if len(first) * sites > _MOST_PAIRS:
        raise MethodError(
            f"A rate has {len(first):,} different senders for each of {sites:,} nodes, which are "
            "too many pairs where links lead to random nodes. Round the senders' values to fewer "
            "levels, or simulate."
        )
    return first, classes.ravel()
