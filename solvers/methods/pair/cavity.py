"""The pair closure's program, run at given messages: how each node moves beside each neighbour."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....theory.errors import MethodError
from ...numerics.arrays import Array, Floats, Mask, Numbers
from . import generated
from .edge_chains import Moves
from .expectations import Expectation
from .fields import CompiledFields, Fields
from .inputs import Inputs
from .layout import FIRST_ORDER, End, Layout

#: The numbers in the moves that are worked on at once, so that they stay in the cache.
_CHUNK = 2**17
#: The edges that generated code gets at once. It stores no moves.
_LONG_RUN = 2**14
#: A state that no row of a degree table is in yet pools the rows by their edges alone.
_NOBODY = 1e-280
#: On so many edges of a kind, generated code halves the time of a steady state.
_WORTH_GENERATING = 20_000
#: How far rounding can take a move below 0, or the chances of a step from a sum of 1.
_ROUNDING = 1e-9


class Sources(NamedTuple):
    """Next to the disease-free state, what each end's first-order fields bring about on the edges.

    `joints[source]` are the stationary states if only that end has such fields, and
    `caused[source][end]` their messages. `exposure[end]` says how fast each message takes nodes
    into states that only the disease brings about.
    """

    joints: Floats
    caused: list[list[Floats]]
    exposure: list[Floats]


class Cavity:
    """If `compiled`, the sums over neighbours and the edges' chains run in compiled code."""

    def __init__(
        self,
        layout: Layout,
        inputs: Inputs,
        expectations: Sequence[Expectation],
        messages: Array,
        compiled: bool,
    ):
        self.layout, self.inputs, self.messages, self._compiled = layout, inputs, messages, compiled
        self._means = [each.means(inputs, messages, compiled) for each in expectations]
        self._values = {
            end: [*inputs.along(end, end.coefficients), *end.messages(messages)]
            for end in (*layout.ends, layout.node)
        }
        terms = {end: end.terms(self._values[end], len(end.edges)) for end in layout.ends}
        real = not any(map(np.iscomplexobj, terms.values()))
        chosen = CompiledFields if compiled and real and not layout.pooled else Fields
        self._fields = chosen(layout, terms)

    def node_moves(self) -> Moves:
        """Those of each site beside no neighbour."""
        return self._moves(self.layout.node, slice(None))

    def nodes(self) -> Array:
        """Each state's stationary share, by site."""
        return self.stationary(self.node_moves())

    def edges(self, kind: int) -> Iterator[tuple[slice, Moves, Moves]]:
        """For one run of a kind's edges after another, the moves of both ends."""
        layout, ends = self.layout, self.layout.kinds[kind]
        if layout.pooled:
            own = self._moves(ends[0], slice(None))
            yield slice(None), own, self._pooled(own, kind)
            return
        per_edge = len(layout.moves) * max(len(end.members) for end in ends)
        for rows in _runs(len(ends[0].edges), _CHUNK // (per_edge + 1) + 1):
            yield rows, self._moves(ends[0], rows), self._moves(ends[1], rows)

    def stationary(self, *ends: Moves) -> Array:
        """Of some edges from the moves of both ends, or of the nodes from their own."""
        return self.layout.evolution.stationary(*ends, compiled=self._compiled)

    def write(self, messages: Array, kind: int, present: Floats) -> None:
        """As `Layout.write`, for the stationary states of all edges of a kind."""
        if self._write_by_generated_code(messages, kind, present):
            return
        for rows, own, other in self.edges(kind):
            self.layout.write(messages, kind, rows, self.stationary(own, other), present)

    def sources(self, kind: int, nodes: Floats) -> Sources:
        """`nodes` has each state's share by site without the disease."""
        ends, common = self.layout.kinds[kind], nodes > FIRST_ORDER
        joints = np.empty((2, len(nodes), len(nodes), len(ends[0].edges)))
        exposure = [np.zeros((len(end.states), len(end.edges))) for end in ends]
        for rows, *moves in self.edges(kind):
            commons = [common[:, end.edges.owner[rows]] for end in ends]
            commons += [common.max(axis=1, keepdims=True)] * self.layout.pooled
            quiet = [_without_first_order(*each) for each in zip(moves, commons, strict=True)]
            joints[0, ..., rows] = self.stationary(moves[0], quiet[1])
            joints[1, ..., rows] = self.stationary(quiet[0], moves[1])
            for end, found, still, usual in zip(ends, exposure, quiet, commons, strict=False):
                for source, targets, values in still.by_source():
                    if (mine := end.rows.get(self.layout.states[source])) and usual[source].any():
                        leaving = (values[:, end.classes[mine]] * ~usual[targets, None]).sum(axis=0)
                        found[mine, rows] = nodes[source, end.edges.owner[rows]] * leaving
        caused = [
            [end.conditional(x) for end, x in zip(ends, (each, each.swapaxes(0, 1)), strict=False)]
            for each in joints
        ]
        return Sources(joints, caused, exposure)

    def _write_by_generated_code(self, messages: Array, kind: int, present: Floats) -> bool:
        """Whether there is such code. It does not check the range of edited moves."""
        layout, ends = self.layout, self.layout.kinds[kind]
        large = self._compiled and len(ends[0].edges) >= _WORTH_GENERATING
        if not large or layout.pooled or layout.equations.edited or np.iscomplexobj(messages):
            return False
        first = [self._inputs_of_moves(end, slice(0, 1)) for end in ends]
        if (code := generated.code_for(layout, ends, first)) is None:
            return False
        for rows in _runs(len(ends[0].edges), _LONG_RUN):
            inputs = [self._inputs_of_moves(end, rows) for end in ends]
            found = iter(generated.run(code, ends, inputs, rows.stop - rows.start))
            for end in ends:
                for row in end.messages(messages):
                    row[rows] = next(found)
                for state in np.unique(end.states):
                    present[state] = max(present[state], next(found).max())
        return True

    def _inputs_of_moves(self, end: End, rows: slice) -> list[Numbers]:
        values = [x[rows] if isinstance(x, np.ndarray) and x.ndim else x for x in self._values[end]]
        values += list(self._fields.of_others(end, rows))
        for operation, function, beside in end.means:
            means = self._means[operation]
            if end in means:
                values.append(means[end][function, beside, rows])
            else:
                values.append(means[self.layout.node][function, 0, end.edges.owner[rows]])
        return values

    def _moves(self, end: End, rows: slice) -> Moves:
        layout, sites = self.layout, end.edges.owner[rows]
        found = end.moves(self._inputs_of_moves(end, rows), len(sites))
        moves = Moves(found.reshape(-1, len(end.members), len(sites)), layout.moves, end.class_of)
        if layout.equations.edited and not layout.healthy:
            _require_in_range(moves, layout)
        if found.real.min(initial=0) < 0:
            # A difference of two averages may be rounded to below 0.
            found[found.real < 0] = 0
        return moves

    def _pooled(self, own: Moves, kind: int) -> Moves:
        """The moves of a neighbour whose row is drawn given its state and the node's."""
        layout, share = self.layout, self.layout.kinds[kind][0].edges.share
        weights = ((layout.joint(self.messages, kind) + _NOBODY) * share)[layout.moves[:, 0]]
        weights /= weights.sum(axis=-1, keepdims=True)
        pooled = (own.values[:, own.class_of] * weights).sum(axis=-1, keepdims=True)
        values = np.repeat(pooled, own.values.shape[-1], axis=-1)
        return Moves(values, layout.moves, np.arange(len(layout.states)))


def _runs(size: int, longest: int) -> Iterator[slice]:
    """Of about equal length."""
    cuts = np.linspace(0, size, -(-size // longest) + 1).astype(int).tolist()
    return map(slice, cuts, cuts[1:])


def _without_first_order(moves: Moves, common: Mask) -> Moves:
    small = common[moves.states[:, 0], None] & (moves.values < FIRST_ORDER)
    return moves._replace(values=moves.values * ~small)


def _require_in_range(moves: Moves, layout: Layout) -> None:
    """The declared rates are checked anyway. But edited moves need not follow from them."""
    for source, targets, values in moves.by_source():
        state, real = layout.states[source], values.real
        if not (real >= -_ROUNDING).all():
            target = layout.states[targets[np.argmin(real.min(axis=(1, 2)))]]
            raise MethodError(
                f"By the edited equations, the move from {state} to {target} is {real.min():g}. It "
                "must be a number of at least 0. Change the equations, or the model's values."
            )
        if layout.discrete and (excess := np.abs(real.sum(axis=0) - 1).max()) > _ROUNDING:
            raise MethodError(
                f"By the edited equations, the moves out of {state} miss a sum of 1 by {excess:g}. "
                "Leave one of them as it is, and it will take what the others leave."
            )
