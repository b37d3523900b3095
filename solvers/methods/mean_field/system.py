"""The printed mean-field equations in numbers, by node or by degree class."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy as sp

from ....common.features import Feature
from ....theory.algebra.chain import has_fraction_rule
from ....theory.declaration.acts import act_of
from ....theory.declaration.structure import Structure
from ....theory.equations.chains import SiteSystem
from ....theory.equations.lowering import lowered
from ....theory.equations.operations import Mean, OverNeighbours, Pointwise
from ....theory.equations.program import Moves, Program
from ....theory.errors import MethodError, ModelError
from ...codegen.expressions import NoCodeError
from ...equations.binding import Binding
from ...equations.evaluation import Evaluation, Messages, Sent, channels_of
from ...equations.mixing import NetworkMixing
from ...equations.ranges import RangeCheck
from ...equations.slopes import Channel
from ...equations.surroundings import Representative, Surroundings
from ...equations.terms import evaluate
from ...errors import ConvergenceError
from ...inputs.rates import Values
from ...numerics.arrays import Array, Floats, Number, Numbers
from ...numerics.fixed_point import Blocks, fixed_point
from ...numerics.markov import stationary
from ...numerics.tolerances import ESTIMATE
from .compiled.iteration import iterate
from .compiled.passes import Motion, source_for
from .flows import flows_of

#: The value of each variable in the moves.
Fields = Mapping[sp.Expr, Numbers]
#: The share of each state, by site.
Shares = Sequence[Numbers] | Array

#: The share that a start from above leaves to the other states, so that each of them can spread.
_TRACE = 1e-3
#: How far the error of an integration can carry a share beyond its range.
_SLACK = 1e-4
#: From this many nodes on, one steady state is worth importing numba and compiling a kernel.
_LARGE = 2**17
#: `advance` costs as much as its shares and this many more. After about a second of such work in
#: NumPy, which is what importing numba takes, it goes on with the kernel.
_OVERHEAD, _WORTH_COMPILING = 5000, 2e7


class MeanField:
    """With `healthy`, the system has only the disease-free states.

    It runs the `program` of the printed `equations`. Its unknowns at rest are the messages, one
    block for each of `channels`, and `update` is the map whose fixed point they are.
    """

    has_blocks = True

    def __init__(
        self,
        equations: SiteSystem,
        structure: Structure,
        around: Surroundings,
        values: Values,
        healthy: bool = False,
    ):
        self.equations, self.structure, self.values = equations, structure, values
        self.around, self.mixing, self.healthy = around, around.mixing, healthy
        self.states = structure.disease_free if healthy else structure.resting
        self._work = 0

    @cached_property
    def binding(self) -> Binding:
        around, sizes = self.around, {}
        for cause in self.structure.causes:
            act, features = act_of(cause), around.features(cause.layer)
            if act.quorum and Feature.ACTIVITY in features:
                raise MethodError(
                    "The mean fields take no fraction rule on an activity-driven layer, where a "
                    "node's degree changes at random. Use validation.simulate."
                )
            if act.in_groups and not isinstance(self.mixing, NetworkMixing):
                sizes[str(cause.layer)] = tuple(around.groups(str(cause.layer)).by_size) or (2,)
        return Binding(lowered(self.equations, tuple(sizes.items())), self.states, around)

    @property
    def program(self) -> Program:
        return self.binding.program

    @cached_property
    def _channels(self) -> dict[sp.Symbol, Channel]:
        return channels_of(self.binding)

    @cached_property
    def channels(self) -> list[Channel]:
        return list(dict.fromkeys(self._channels.values()))

    @cached_property
    def timed(self) -> bool:
        """Whether its equations change with the time."""
        return any(x.free_symbols & self.binding.timed for x in self.program.own_moves.values())

    @cached_property
    def compilable(self) -> bool:
        """Whether the generator has code for every operation of its program."""
        try:
            source_for([self.binding], at_rest=True)
        except NoCodeError:
            return False
        return True

    def messages(self, shares: Shares) -> Blocks:
        sent = self.sent_by(shares)
        return [sent[channel] for channel in self.channels]

    def sent_by(self, shares: Shares) -> Messages:
        return Sent(dict(zip(self.states, shares, strict=True)))

    def by_channel(self, messages: Blocks) -> Messages:
        return dict(zip(self.channels, messages, strict=True))

    def uniform(self, level: Number) -> Blocks:
        """Messages that all have one value."""
        return [view.gather(level) for view, _ in self.channels]

    def from_above(self, one: Number = 1.0) -> Blocks:
        """The messages with the most infection or, in a healthy system, the most awareness."""
        if not (self.equations.edited or any(each.by for each in self.structure.observables)):
            return self.uniform(one)
        # Equations that compare counts or shares have a meaning only where those add up to 1.
        return self.messages([one * share for share in self.top()])

    def top(self, trace: float = _TRACE) -> list[float]:
        """Shares with nearly everyone infected or, in a healthy system, aware."""
        wanted = (self.structure.carriers, self.structure.aware, self.states)
        top = next(filter(None, ([s for s in self.states if s in each] for each in wanted)))
        rest = trace / len(self.states)
        return [rest + (state in top) * (1 - trace) / len(top) for state in self.states]

    def evaluation(self, messages: Messages, time: float = 0.0) -> Evaluation:
        """Every variable at these messages, where the declared rates lie in their ranges."""
        found = Evaluation(self.binding, self._channels, messages, time)
        self._range_check(found)
        return found

    def numbers(self, moves: Moves, fields: Fields) -> dict[tuple[str, str], Numbers]:
        terms = tuple(moves.values())
        return dict(zip(moves, evaluate(terms, fields, self.around.precise), strict=True))

    def moves_at(self, messages: Blocks, time: float = 0.0) -> dict[tuple[str, str], Numbers]:
        """The rate from one state to another, or the chance that a step leads there."""
        fields = self.evaluation(self.by_channel(messages), time)
        return self.numbers(self.program.own_moves, fields)

    def stationary(self, fields: Fields) -> list[Numbers]:
        """Each site's stationary shares under fixed fields."""
        flows, index = self.numbers(self._changes, fields), self.states.index
        return stationary(
            {(index(x), index(y)): w for (x, y), w in flows.items()}, len(self.states)
        )

    def response(self, messages: Blocks) -> list[Numbers]:
        """The same under fixed messages."""
        return self.stationary(self.evaluation(self.by_channel(messages)))

    def update(self, messages: Blocks) -> Blocks:
        """The messages that the response to these sends."""
        return self.messages(self.response(messages))

    def solve(self, start: Blocks) -> Blocks:
        """The self-consistent messages that are reached from `start`."""
        try:
            if start and len(self.mixing.weights) >= _LARGE and self.compilable:
                return self._iterated(start)
            return fixed_point(self.update, start)
        except ModelError as error:
            # The search may try shares that no run meets. Following the time tells which do.
            raise ConvergenceError(f"The search for a steady state met this: {error}") from None

    def resting(self, solved: Blocks) -> list[Numbers]:
        """The response to self-consistent messages.

        Where a state absorbs, it can hang on the ratio of two messages that have both died out.
        """
        shares = self.response(solved)
        if not all(map(np.any, solved)):
            pairs = zip(self.messages(shares), solved, strict=True)
            if any(np.abs(sent - block).max() > 1e-7 for sent, block in pairs):
                raise ConvergenceError(
                    "There are many states at rest. Time tells which is reached."
                )
        return shares

    def at_rest(self) -> Array:
        """The steady state with the most infection."""
        return self.occupancy(self.table(self.resting(self.solve(self.from_above()))))

    def nearly_at_rest(self, tolerance: float = ESTIMATE) -> Array | None:
        """The same to this tolerance. None where the search fails."""
        # A fraction rule has many branches, and an accelerated search could leave its own.
        if not has_fraction_rule(self.structure) and (start := self.from_above()):
            with suppress(ModelError, ConvergenceError):
                return self.table(self.resting(fixed_point(self.update, start, tolerance)))
        return None

    def polished(self, point: Array) -> Array | None:
        """The state at rest that lies close to a point, unless the rates change with the time."""
        if self.timed:
            return None
        try:
            return self.table(self.resting(self.solve(self.messages(point))))
        except ConvergenceError:
            return None

    def table(self, shares: Shares) -> Array:
        """The shares as one array, by state and site."""
        return np.array([np.broadcast_to(share, np.shape(self.mixing.weights)) for share in shares])

    def begin(self, shares: Array) -> Array:
        return shares

    def occupancy(self, point: Array) -> Array:
        """Derived equations keep the shares in their range. Edited ones need not."""
        if self.equations.edited and not np.abs(np.real(point) - 0.5).max() < 0.5 + _SLACK:
            raise ModelError(
                "The edited equations take a share out of the range from 0 to 1. Look for a slip "
                "in them, or use smaller rates if they hold only to first order."
            )
        return point

    def advance(self, shares: Array, time: float = 0.0) -> Array:
        """The shares one step later, or in continuous time their derivative."""
        if self.program.discrete:
            self.occupancy(shares)
        self._work += shares.size + _OVERHEAD
        if self._work > _WORTH_COMPILING and shares.dtype == float and self._motion:
            self.check_ranges(shares, time)
            # Only NumPy takes the limit of a term such as 0/0.
            if np.isfinite((after := self._motion(shares)).sum()):
                return after
        return flows_of(self.program).advance(shares, self._rates(shares, time))

    def check_ranges(self, shares: Floats, time: float = 0.0) -> None:
        """For a kernel, which does not check that the declared rates lie in their ranges."""
        if self._range_check.causes:
            self.evaluation(self.sent_by(np.maximum(shares, 0)), time)

    def site_jacobians(self, shares: Floats, time: float) -> Floats:
        """The derivative of `advance` in each site's own shares, at fixed messages."""
        return flows_of(self.program).matrices(shares, self._rates(shares, time))

    def block_jacobians(self, shares: Floats, time: float) -> list[Floats]:
        return [self.site_jacobians(shares, time)]

    def one_for_all(self, shares: Floats) -> "MeanField | None":
        """Nodes that start alike stay so, if they have the same degrees and the same inputs."""
        if shares.shape[1] == 1 or (shares != shares[:, :1]).any():
            return None
        if not isinstance(self.mixing, NetworkMixing) or self._range_check.causes:
            return None
        if self.binding.period > 1 or any(map(np.ptp, self.binding.inputs.values())):
            return None
        for step in self.program.steps.values():
            plain = isinstance(step, OverNeighbours) and step.edge == 1
            if not (plain or isinstance(step, Pointwise | Mean)):
                return None
            if any(np.ptp(self.mixing.degree(layer)) for layer in step.layers):
                return None
        around = Representative(self.around)
        return MeanField(self.equations, self.structure, around, self.values, self.healthy)

    @cached_property
    def _changes(self) -> Moves:
        return {(x, y): move for (x, y), move in self.program.own_moves.items() if x != y}

    @cached_property
    def _range_check(self) -> RangeCheck:
        structure = self.structure
        causes = [
            cause
            for move in structure.transitions
            for cause in move.causes
            if not self.healthy
            or (move.source in structure.healthy and not structure.needs_infected(cause))
        ]
        return RangeCheck(causes, self.values, self.equations.request, self.around, self.states)

    @cached_property
    def _motion(self) -> Motion | None:
        return Motion(self.binding) if self.compilable else None

    def _rates(self, shares: Array, time: float) -> list[Numbers]:
        acting = np.maximum(shares, 0) if shares.dtype == float else shares
        fields = self.evaluation(self.sent_by(acting), time)
        return evaluate(flows_of(self.program).distinct, fields, self.around.precise)

    def _iterated(self, start: Blocks) -> Blocks:
        """The messages that the compiled iteration reaches. Newton's method may have to go on."""
        source, size = source_for([self.binding], at_rest=True), len(self.mixing.weights)
        # Of a node's own message and a pool of the same states, the longer one counts.
        pairs = sorted(zip(self.channels, start, strict=True), key=lambda pair: len(pair[1]))
        given = {by: np.broadcast_to(message, size) for (_, by), message in pairs}
        (reached,) = iterate(
            source, [self.binding], np.array([given[by] for by in source.messages])
        )
        sent = dict(zip(source.messages, reached.messages, strict=True))
        messages = [view.gather(sent[by]) for view, by in self.channels]
        if reached.shares is None:
            return fixed_point(self.update, messages)
        self.check_ranges(reached.shares)
        return messages
