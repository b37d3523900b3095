"""The Markov chain of an edge: its printed equation, with the moves of its two ends put in.

At rest it is solved by the elimination of Grassmann, Taksar and Heyman, as in `numerics.markov`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ....theory.errors import MethodError
from ....theory.methods.pair.evolution import Flow, Place
from ...numerics.arrays import Array, Floats, Integers
from ...numerics.markov import RESTART

#: The flows between pairs of states that NumPy works on at once.
_CHUNK = 2**18
#: The edges that the compiled elimination works on at once.
_BLOCK = 64
#: In place of the row of a move: it is 1, or it is 0.
_ONE, _ZERO = -1, -2


class Moves(NamedTuple):
    """How one end of some edges moves: `values[move, class of the other end's state, edge]`.

    `states[move]` is (from, to), in the order of the first. `class_of` has each state's class.
    """

    values: Array
    states: Integers
    class_of: Integers

    @property
    def rows(self) -> Array:
        return np.ascontiguousarray(self.values).reshape(-1, self.values.shape[-1])

    def by_source(self) -> Iterator[tuple[int, Integers, Array]]:
        """For each state that can be left: its targets, and their part of `values`."""
        cuts = np.searchsorted(self.states[:, 0], np.arange(len(self.class_of) + 1)).tolist()
        for source, (first, last) in enumerate(pairwise(cuts)):
            if last > first:
                yield source, self.states[first:last, 1], self.values[first:last]

    def dense(self, edges: slice) -> Array:
        """W[from, the other end's state, to, edge]."""
        values, count = self.values[..., edges], len(self.class_of)
        found = np.zeros((count, count, count, values.shape[-1]), values.dtype)
        found[self.states[:, 0], :, self.states[:, 1]] = values[:, self.class_of]
        return found

    def pattern(self) -> bytes:
        """By [from, to, the other end's state]: the row of each move that is not 0 everywhere."""
        count, rows = len(self.class_of), self.rows
        some = rows[:, 0] != 0
        some[~some] = rows[~some].any(axis=1)
        numbers = np.where(some, np.arange(len(rows)), _ZERO).reshape(self.values.shape[:2])
        found = np.full((count,) * 3, _ZERO, np.int32)
        found[self.states[:, 0], self.states[:, 1]] = numbers[:, self.class_of]
        return found.tobytes()


@dataclass(frozen=True)
class Evolution:
    """The equation of an edge whose ends are in these `states`.

    A *chain* is an edge, with the moves of both ends, or a node, with its own moves alone. Its
    chances are an array by [state or pair of states, chain].
    """

    flows: tuple[Flow, ...]
    states: tuple[str, ...]
    discrete: bool

    def change(self, chances: Array, *ends: Moves, compiled: bool = False) -> Array:
        """The chances one step later, or in continuous time their derivative."""
        table, rows = self.table(*ends), [end.rows for end in ends]
        before = chances.reshape(table.size, -1)
        if not compiled:
            found = table.to_targets @ (table.products(rows) * before[table.factors[0]])
            return np.asarray(found).reshape(chances.shape)
        from .kernels import apply_flows

        dtype = np.result_type(before, *rows)
        after = np.zeros(before.shape, dtype)
        given = (np.ascontiguousarray(each, dtype) for each in (rows[0], rows[-1], before))
        apply_flows(table.entries, table.weights, *given, after)
        return after.reshape(chances.shape)

    def matrices(self, *ends: Moves) -> Array:
        """Those of `change`, by [from, to, chain]."""
        return self.table(*ends).matrices([end.rows for end in ends])

    def stationary(self, *ends: Moves, compiled: bool = False) -> Array:
        """By [own state, other state, edge], or for nodes by [state, site]."""
        table, rows = self.table(*ends), [end.rows for end in ends]
        chains, dtype = rows[0].shape[1], np.result_type(*rows)
        found = np.zeros((table.size, chains), dtype)
        if compiled:
            from ....common.jit import aligned_zeros
            from .kernels import eliminate

            plan = table.elimination
            work = aligned_zeros(plan.slots.max() + 3, min(_BLOCK, chains), dtype)
            eliminate(
                *plan, *(x.astype(dtype, copy=False) for x in (rows[0], rows[-1])), work, found
            )
        else:
            run = max(_CHUNK // table.size**2, 1)
            for part in (slice(start, start + run) for start in range(0, chains, run)):
                found[:, part] = _stationary(table.matrices([each[:, part] for each in rows]))
        return found.reshape(*[len(self.states)] * len(ends), chains)

    def require_a_chain(self) -> None:
        """Refuse an equation that is no Markov chain of two nodes. Any moves will show it."""
        count, rng = len(self.states), np.random.default_rng(0)
        listed = np.argwhere(np.ones((count, count)) - np.eye(count) * (not self.discrete))
        values = rng.dirichlet(np.ones(count), (2, count, count)).swapaxes(2, 3)
        own, other = (Moves(x[*listed.T, :, None], listed, np.arange(count)) for x in values)
        matrix, turned = (
            self.matrices(*x).reshape([count] * 4) for x in ((own, other), (other, own))
        )
        alone = own._replace(class_of=np.zeros(count, int))
        marginal = self.matrices(alone, other).reshape([count] * 4).sum(axis=3)
        between = matrix.reshape(count**2, -1)[~np.eye(count**2, dtype=bool)]
        checks = {
            "keep the sum of P at 1": np.allclose(matrix.sum(axis=(2, 3)), self.discrete),
            "keep each P from falling below 0": (between > -1e-12).all(),
            "treat both ends alike": np.allclose(matrix, turned.transpose(1, 0, 3, 2)),
            "move a node by its W alone": np.allclose(
                marginal, self.matrices(alone).swapaxes(1, 2)
            ),
        }
        for demand in (demand for demand, met in checks.items() if not met):
            raise MethodError(
                f"The edited equation of an edge does not {demand}, so the pair closure cannot run "
                "it. Edit the moves W in its place."
            )

    def table(self, *ends: Moves) -> "FlowTable":
        return _flow_table(self, tuple(end.pattern() for end in ends))


class Elimination(NamedTuple):
    """The first arguments of `kernels.eliminate`."""

    entries: Integers
    weights: Floats
    slots: Integers
    kept: Integers


@dataclass(frozen=True, eq=False)
class FlowTable:
    """The terms of the equation that are not 0, with all indices written out.

    A row of `entries` has a term's source, its target, and the rows of its moves at both ends.
    """

    size: int
    entries: Integers
    weights: Floats

    def products(self, rows: list[Array]) -> Array:
        """Of the moves of each of the `factors`."""
        ones = np.ones((1, rows[0].shape[1]))
        first, *more = (
            np.vstack([x, ones])[n] for x, n in zip(rows, self.factors[1:], strict=False)
        )
        return first * more[0] if more else first

    def matrices(self, rows: list[Array]) -> Array:
        return np.asarray(self._to_matrix @ self.products(rows)).reshape(self.size, self.size, -1)

    @cached_property
    def factors(self) -> Integers:
        """The distinct products of a source and two moves. A loss has the same one as its gain."""
        return self._distinct[0].T

    @cached_property
    def to_targets(self) -> sparse.csr_array:
        return self._spread(self.entries[:, 1], self.size)

    @cached_property
    def elimination(self) -> Elimination:
        """It leaves out what the first pair of states never leads to, and the flows that stay 0."""
        source, target = self.entries.T[:2]
        linked = np.zeros((self.size, self.size), bool)
        linked[source, target] = True
        kept = np.sort(breadth_first_order(linked, 0)[0]).astype(np.intp)
        filled = linked[np.ix_(kept, kept)] | np.eye(len(kept), dtype=bool)
        filled[:, 0] = True
        for last in range(len(kept) - 1, 0, -1):
            filled[np.flatnonzero(filled[:last, last]), :last] |= filled[last, :last]
        slots = np.where(filled, np.cumsum(filled).reshape(filled.shape) - 1, -1)
        used = np.isin(source, kept) & (source != target)
        places = slots[np.searchsorted(kept, source[used]), np.searchsorted(kept, target[used])]
        return Elimination(np.c_[places, self.entries[used, 2:]], self.weights[used], slots, kept)

    @cached_property
    def _distinct(self) -> tuple[Integers, Integers]:
        return np.unique(self.entries[:, [0, 2, 3]], axis=0, return_inverse=True)

    @cached_property
    def _to_matrix(self) -> sparse.csr_array:
        return self._spread(self.entries[:, 0] * self.size + self.entries[:, 1], self.size**2)

    def _spread(self, rows: Integers, count: int) -> sparse.csr_array:
        distinct, which = self._distinct
        return sparse.csr_array((self.weights, (rows, which.ravel())), (count, len(distinct)))


@lru_cache(maxsize=64)
def _flow_table(evolution: Evolution, patterns: tuple[bytes, ...]) -> FlowTable:
    """A node is the end of an edge whose other end stays in the first state."""
    states, count = evolution.states, len(evolution.states)
    ends = [np.frombuffer(pattern, np.int32).reshape([count] * 3) for pattern in patterns]
    stays = np.where(np.eye(count) * evolution.discrete, _ONE, _ZERO)
    ends += [np.broadcast_to(stays[..., None], [count] * 3)] * (len(ends) == 1)
    entries, weights = [np.zeros((0, 4), np.intp)], [np.zeros(0)]
    for flow in evolution.flows:
        named = {x for x in (*flow.source, *flow.own, *flow.other) if isinstance(x, str)}
        if not named <= set(states):
            continue
        at: dict[Place, Integers | int] = {name: states.index(name) for name in named}
        at.update(enumerate(np.indices([count] * flow.indices, sparse=True)))
        rows = [
            end[tuple(at[x] for x in move)] if move else _ONE
            for end, move in zip(ends, (flow.own, flow.other), strict=True)
        ]
        used = np.broadcast_to((rows[0] != _ZERO) & (rows[1] != _ZERO), [count] * flow.indices)
        columns = (*(at[x] for x in (*flow.source, 0, 1)), *rows)
        x, y, v, z, own, other = (np.broadcast_to(each, used.shape)[used] for each in columns)
        if len(patterns) == 1:
            entries.append(np.c_[x, v, own, other][y == 0])
        else:
            entries.append(np.c_[x * count + y, v * count + z, own, other])
        weights.append(np.full(len(entries[-1]), flow.weight))
    return FlowTable(count ** len(patterns), np.concatenate(entries), np.concatenate(weights))


def _stationary(flows: Array) -> Array:
    """`markov.stationary` for dense chains `flows[from, to, chain]`, which it overwrites."""
    flows[:, 0] += RESTART
    for last in range(len(flows) - 1, 0, -1):
        flows[:last, last] /= flows[last, :last].sum(axis=0)
        flows[:last, :last] += flows[:last, last, None] * flows[last, :last]
    weights = np.ones(flows.shape[1:], flows.dtype)
    for state in range(1, len(flows)):
        weights[state] = (weights[:state] * flows[:state, state]).sum(axis=0)
    return weights / weights.sum(axis=0)
