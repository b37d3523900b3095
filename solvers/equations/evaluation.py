"""A program at one instant: each variable's value, and its derivatives forwards and backwards.

Each operation gives its value and its Jacobians. Chained forwards from the messages, the Jacobians
linearise the equations. Transposed and taken in reverse order, they give the gradient of one result
in every share and parameter (reverse-mode differentiation).

References
----------
After Griewank and Walther, Evaluating Derivatives, 2nd ed. (SIAM, 2008), chapter 3.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from operator import add
from typing import Any, Protocol

import numpy as np
import sympy as sp

from ...theory.declaration.observables import time
from ...theory.equations import operations
from ...theory.equations.operations import States
from ..numerics.arrays import Array, Floats, Numbers
from .binding import Binding
from .counted_neighbours import CountedNeighbours
from .expectations import Expectations
from .groups import Memberships
from .means import AtEachSite, ByClassOfSender, OverAllNodes
from .neighbours import Neighbourhoods
from .slopes import Channel, Jacobian, Nodes, Slope, Tangent
from .terms import as_number, evaluate
from .variables import Variables

Messages = Mapping[Channel, Array]


class Carrier(Protocol):
    """What carries out one operation at one instant."""

    def value(self) -> Numbers: ...

    def jacobians(self, argument: sp.Symbol) -> Iterator[Jacobian]:
        """Their sum is the derivative in this argument."""


_CARRIERS: dict[type, Callable[[Any, Variables], Carrier]] = {
    operations.Pointwise: AtEachSite,
    operations.Mean: OverAllNodes,
    operations.OverSenders: ByClassOfSender,
    operations.OverNeighbours: Neighbourhoods,
    operations.OverGroups: Memberships,
    operations.OverCounts: Expectations,
    operations.OverTrials: Expectations,
    operations.OverCountedNeighbours: CountedNeighbours,
}


class Sent(dict[Channel, Array]):
    """Every message that known shares send. Each is gathered when it is first asked for."""

    def __init__(self, shares: Mapping[str, Numbers]):
        self._shares = shares

    def __missing__(self, channel: Channel) -> Array:
        view, states = channel
        self[channel] = view.gather(reduce(add, [self._shares[state] for state in states]))
        return self[channel]


def channels_of(binding: Binding) -> dict[sp.Symbol, Channel]:
    constants = Evaluation(binding, {}, {})
    messages = binding.program.messages.items()
    return {x: (binding.view(message, constants), message.by) for x, message in messages}


class Evaluation(Variables):
    """A variable is worked out when it is first read."""

    def __init__(
        self,
        binding: Binding,
        channels: Mapping[sp.Symbol, Channel],
        messages: Messages,
        now: float = 0.0,
    ):
        super().__init__(binding, now)
        self.channels, self.messages = channels, messages

    def __missing__(self, variable: sp.Expr) -> Numbers:
        program = self.binding.program
        if (step := program.steps.get(variable)) is not None:
            value = _CARRIERS[type(step)](step, self).value()
        elif variable in self.channels:
            view, _ = channel = self.channels[variable]
            is_one_mean = not (isinstance(view, Nodes) or program.messages[variable].classes)
            value = self.messages[channel][0] if is_one_mean else self.messages[channel]
        elif variable == time:
            value = np.float64(self.now)
        else:
            (number,) = evaluate((variable,), {}, self.around.precise)
            value = as_number(number, self.around.precise)
        if variable not in self.binding.varying:
            self.binding.fixed[self.snapshot][variable] = value
        self[variable] = value
        return value

    def carrier(self, variable: sp.Symbol) -> Carrier:
        """By the step of the whole program, which has a derivative in what is absent here too."""
        step = self.binding.whole.steps[variable]
        return self.kept(variable, lambda: _CARRIERS[type(step)](step, self))

    def jacobians(self, variable: sp.Symbol, argument: sp.Symbol) -> list[Jacobian]:
        def nonzero() -> list[Jacobian]:
            return [x for x in self.carrier(variable).jacobians(argument) if not x.vanishes]

        return self.kept((variable, argument), nonzero)

    def tangents(self, variable: sp.Symbol, rare: States) -> list[Tangent]:
        """The derivative in the shares of the `rare` states, which the first state loses."""
        return self.kept((variable, rare), lambda: list(self._tangents(variable, rare)))

    def _tangents(self, variable: sp.Symbol, rare: States) -> Iterator[Tangent]:
        whole = self.binding.whole
        if (message := whole.messages.get(variable)) is not None:
            loses = whole.states[0] in message.by
            view = self.binding.view(message, self)
            if by := tuple(state for state in rare if (state in message.by) != loses):
                identity = view.matrix() if isinstance(view, Nodes) else None
                yield (view, by), Slope((-1 if loses else 1,), identity)
            return
        for argument in (x for x in whole.steps[variable].arguments if x in whole.dynamic):
            if self._may_move(argument, rare):
                for jacobian in self.jacobians(variable, argument):
                    yield from (jacobian.after(*each) for each in self.tangents(argument, rare))

    def _may_move(self, variable: sp.Symbol, rare: States) -> bool:
        whole = self.binding.whole
        moving = {whole.states[0], *rare}
        messages = (whole.messages[x] for x in whole.sources[variable] if x in whole.messages)
        return any(moving.intersection(message.by) for message in messages)

    def pull_back(
        self, weights: Mapping[sp.Symbol, Floats], roots: Iterable[sp.Symbol | str]
    ) -> dict[sp.Symbol, Floats]:
        """From a result's derivatives in some variables, those in all that rest on these roots.

        A variable with one value for all sites gets a derivative for each site's use of it.
        """
        program, found = self.binding.program, dict(weights)
        wanted = program.resting_on(roots)
        for variable, step in reversed(list(program.steps.items())):
            for argument in wanted.intersection(step.arguments) if variable in found else ():
                for jacobian in self.jacobians(variable, argument):
                    found[argument] = found.get(argument, 0) + jacobian.transposed(found[variable])
        return found

    def by_set_of_states(self, weights: Mapping[sp.Symbol, Floats]) -> dict[States, Floats]:
        """The same, carried on to each site's chance of the states of each message."""
        pulled, found = self.pull_back(weights, self.channels), dict[States, Floats]()
        for variable in (x for x in self.channels if x in pulled):
            (view, by), own = self.channels[variable], pulled[variable]
            if not isinstance(view, Nodes):
                entries = own if self.binding.program.messages[variable].classes else [own.sum()]
                own = self.around.kept(("gathering", view), view.matrix).T @ entries
            found[by] = found.get(by, 0) + own
        return found
