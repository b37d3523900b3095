"""The unknowns of the pair closure, and where each stands in one vector of *messages*.

All that a neighbour tells a node is c(Y | X): the chance that it is in Y, given that the node is
in X. States Y that act alike along an edge form a *class*, and only the classes that matter to a
node in X are kept. The vector goes on with the shares of the population that the rates use, and
for a degree table with the edges' joint states, which weigh the pooled neighbours.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from ....theory.declaration.acts import act_of
from ....theory.declaration.observables import Share
from ....theory.declaration.structure import Structure
from ....theory.declaration.transitions import Cause
from ....theory.equations.quantities import EdgeWeight, Link
from ....theory.methods.pair.evolution import flows_of
from ....theory.methods.pair.lowering import lowered
from ....theory.methods.pair.system import EdgeSystem
from ...inputs.occupancy import site_weights
from ...inputs.rates import Network, Values
from ...numerics.arithmetic import ratio
from ...numerics.arrays import Array, Floats, Integers
from ...numerics.compile import free_symbols
from .edge_chains import Evolution
from .edges import HalfEdges, edges_of
from .pointwise import Pointwise, pointwise

#: A share below this is an infinitesimal infection, and no real one.
FIRST_ORDER = 1e-80


@dataclass(frozen=True, eq=False)
class End:
    """One end of the edges of a kind. Its messages are an array [row, half-edge] at `place`.

    `class_of` has each state's class, and `members` each class's states. `rows[X]` are the rows of
    a node in X. `states` and `classes` say of each row which X and which class it is for.
    The neighbour adds to the `fields` of these numbers. `kind_number` is that in the program.
    """

    edges: HalfEdges
    kind_number: int
    members: tuple[frozenset[str], ...]
    class_of: Integers
    rows: dict[str, slice]
    states: Integers
    classes: Integers
    place: slice
    fields: Integers
    #: The expression of each coefficient, and the operation, function and class of each mean.
    coefficients: tuple[sp.Expr, ...]
    means: tuple[tuple[int, int, int], ...]
    #: Functions of the joint; of the coefficients and messages; and of the fields and means too.
    closure: Pointwise
    terms: Pointwise
    moves: Pointwise

    def messages(self, vector: Array) -> Array:
        return vector[self.place].reshape(len(self.states), len(self.edges))

    def conditional(self, joint: Array, present: Floats | None = None) -> Array:
        """The messages of some edges' P[own state, neighbour's state, edge], by the equation of c.

        `present` is raised to the greatest chance of each own state.
        """
        parts = self.closure([pair for row in joint for pair in row], joint.shape[-1])
        if present is not None:
            for state in (self.states[rows.start] for rows in self.rows.values()):
                present[state] = max(present[state], joint[state].sum(axis=0).real.max())
        return np.asarray(ratio(parts[::2], parts[1::2]))


class Layout:
    """With a `parent`, the edges are that one's. If `healthy`, only the disease-free states exist.

    `structure` may list the states in another order than the `equations` do. `values` say which
    shares are used. `kinds` has the ends of each kind of edge. `node` is an end without a neighbour
    at each site. `moves` lists the changes of state (from, to) by number.
    """

    def __init__(
        self,
        equations: EdgeSystem,
        structure: Structure,
        network: Network,
        values: Values,
        parent: "Layout | None" = None,
        healthy: bool = False,
    ):
        self.equations, self.structure, self.network = equations, structure, network
        self.discrete, self.healthy = equations.discrete, healthy
        self.states = structure.disease_free if healthy else structure.resting
        self.weights = site_weights(network)
        if parent is None:
            meanings = (meaning for _, meaning in equations.meanings)
            layers = {each.layer for each in meanings if isinstance(each, Link | EdgeWeight)}
            edges = edges_of(network, tuple(sorted(layers)))
        else:
            edges = [tuple(end.edges for end in ends) for ends in parent.kinds]
        kinds = tuple(sorted({end.layers for ends in edges for end in ends}))
        self.program = lowered(equations, kinds, self.states)
        self.evolution = Evolution(flows_of(equations), self.states, self.discrete)
        if equations.edited and not healthy:
            self.evolution.require_a_chain()
        numbers = [list(map(self.states.index, ends)) for ends in self.program.moves]
        self.moves = np.array(numbers, np.intp).reshape(-1, 2)
        self.size = 0
        self.kinds: list[tuple[End, ...]] = [tuple(map(self._end, ends)) for ends in edges]
        self.ends = [end for ends in self.kinds for end in ends]
        self.node = self._end(HalfEdges((), np.arange(len(self.weights))))
        self.all_shares = _shares(structure.causes)
        # A cause that is switched off needs no unknown for its share.
        acting = [c for c in structure.causes if values[c].varying or np.any(values[c].rate)]
        self.shares = self.all_shares if equations.edited else _shares(acting)
        members = [[state in share.by for state in self.states] for share in self.shares]
        self._in_shares = np.array(members, float).reshape(-1, len(self.states))
        self.share_place = self._reserve(len(self.shares))
        self.pooled = any(len(ends) == 1 for ends in self.kinds)
        self.joint_places = [
            self._reserve(len(self.states) ** 2 * len(end.edges))
            for end in self.ends
            if self.pooled
        ]

    @property
    def counted(self) -> bool:
        """Whether some move is a mean of a function of counts."""
        return any(each.counts for each in self.program.expectations)

    def without_disease(self, values: Values) -> "Layout":
        return Layout(self.equations, self.structure, self.network, values, self, healthy=True)

    def starting_in(self, first: str, values: Values) -> "Layout":
        """The same with this state as the first."""
        states = tuple(dict.fromkeys((first, *self.structure.states)))
        turned = replace(self.structure, states=states)
        return Layout(self.equations, turned, self.network, values, self)

    def joint(self, vector: Array, kind: int) -> Array:
        """A degree table's P[own state, neighbour's state, half-edge] among the messages."""
        return vector[self.joint_places[kind]].reshape(len(self.states), len(self.states), -1)

    def write(
        self, messages: Array, kind: int, rows: slice, joint: Array, present: Floats | None = None
    ) -> None:
        """Put in the messages of some edges' joints."""
        for end, seen in zip(self.kinds[kind], (joint, joint.swapaxes(0, 1)), strict=False):
            end.messages(messages)[:, rows] = end.conditional(seen, present)
        if self.pooled:
            self.joint(messages, kind)[..., rows] = joint

    def share_of(self, nodes: Array) -> Array:
        """Each of `shares`, from the chance of each state at each site."""
        return self._in_shares @ (nodes @ self.weights)

    def block_starts(self) -> Integers:
        """Where each row of messages, each share and each table of joint states begins."""
        starts = [s for e in self.ends for s in range(e.place.start, e.place.stop, len(e.edges))]
        starts += range(self.share_place.start, self.share_place.stop)
        return np.array(starts + [place.start for place in self.joint_places], np.intp)

    def _reserve(self, size: int) -> slice:
        self.size += size
        return slice(self.size - size, self.size)

    def _end(self, edges: HalfEdges) -> End:
        program = self.program
        own = program.ends[kind := program.kinds.index(edges.layers)]
        class_of = np.argmax([[x in each for x in self.states] for each in own.classes], axis=0)
        listed = [(self.states.index(state), number) for state, number in own.messages]
        states, classes = np.array(listed, np.intp).reshape(-1, 2).T
        rows = {self.states[x]: slice(*np.searchsorted(states, [x, x + 1])) for x in states}
        terms = {n: x.terms[kind] for n, x in enumerate(program.fields.values()) if x.terms[kind]}
        read = free_symbols((*terms.values(), *own.moves))
        coefficients = {x: value for x, value in program.coefficients.items() if x in read}
        means = {x: place for x, place in program.means.items() if x in read}
        first = (*coefficients, *own.messages.values())
        return End(
            edges,
            kind,
            own.classes,
            class_of,
            rows,
            states,
            classes,
            self._reserve(len(listed) * len(edges)),
            np.array(list(terms), np.intp),
            tuple(coefficients.values()),
            tuple(means.values()),
            pointwise(own.conditionals, program.joint),
            pointwise(tuple(terms.values()), first),
            pointwise(own.moves, (*first, *program.fields, *means)),
        )


def _shares(causes: Iterable[Cause]) -> list[Share]:
    return sorted({share for cause in causes for share in act_of(cause).rate.atoms(Share)}, key=str)
