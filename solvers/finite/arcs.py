"""Each arc's transmissibility, from the fundamental matrix of an absorbing Markov chain.

A case in the state x and its neighbour in the state y form one Markov chain. Its moves are those of
the pair closure, with all other neighbours at rest. So the case may warn its neighbour before it
infects it, and the neighbour may forget, or have the case isolated. The chain ends when the case is
over or the neighbour is infected. Let N[(x, y), (x', y')] be the time spent in each pair until
then, and b[(x, y), t] the rate or chance with which the neighbour enters the infected state t. The
arc transmits with the chance T = a N b, where a has the neighbour at rest. If the chain also ends
at the rate d while the case is infectious, the same gives the mean of exp(-d X) over the runs that
transmit, up to the factor for the part of the infectious time X that is still to come.

References
----------
After J. G. Kemeny and J. L. Snell, Finite Markov Chains (Van Nostrand, 1960), chapter 3.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...theory.errors import MethodError
from ..methods.pair.edges import HalfEdges
from ..methods.pair.method import PairSolver, disease_free_state
from ..numerics.arithmetic import ratio
from ..numerics.arrays import Floats, Integers
from ..problem import Problem
from .branching import Branching
from .durations import LEAK, Durations

#: The entries of the edges' chains that are worked on at once.
_CHUNK = 2**20
#: The share that stands for a state in which nobody is at rest.
_RARE = 1e-30


@dataclass(frozen=True)
class Arcs:
    """A case at `source` that begins in the state s infects `target` with `chances[s, t, arc]`.

    The new case begins in t. With the weights exp(-d X) of `Durations`, the chance for any t is
    `damped[s, n, arc]`. The states are those of `Branching`.
    """

    source: Integers
    target: Integers
    chances: Floats
    damped: Floats


class EdgeChains:
    """Raises a MethodError for what the pair closure does not take."""

    def __init__(self, branching: Branching, durations: Durations):
        model, network = branching.problem.model, branching.problem.network
        self._parameter, self._durations = branching.parameter, durations
        self.problem = Problem.checked(model, network, PairSolver.name, free=self._parameter)
        rest = disease_free_state(self.problem, self.problem.values())
        self._pair, self._nodes = pair, nodes = rest.pair, rest.nodes
        self._cases = np.array([pair.states.index(state) for state in branching.states])
        self._others = np.flatnonzero(~rest.infected)
        # A node in a state that only the disease brings about has neighbours drawn at random.
        _, independent = pair.split(pair.begin(np.where(rest.common, nodes, _RARE)))
        drawn = pair.messages(nodes, independent)
        self._messages = np.where(rest.first_order | (rest.rest > 0), rest.rest, drawn)

    def arcs(self, value: float) -> Arcs:
        """At this value of the parameter."""
        pair = self._pair
        pair.values = self.problem.values(**{self._parameter: value})
        cavity, parts = pair.cavity(self._messages), []
        count = len(pair.states)
        run = max(_CHUNK // max(count**3, (len(self._cases) * len(self._others)) ** 2), 1)
        for kind, ends in enumerate(pair.layout.kinds):
            for rows, *moves in cavity.edges(kind):
                for first in range(0, moves[0].values.shape[-1], run):
                    piece = slice(first, first + run)
                    both = [each.dense(piece) for each in moves]
                    for end, (own, other) in zip(ends, (both, both[::-1]), strict=True):
                        source, target = (x[rows][piece] for x in _sites(end.edges))
                        passed = self._transmissions(own, other, source, target)
                        parts.append((source, target, *passed))
        none, (states, dampings) = np.zeros(0, np.intp), self._durations.damped.shape[1:]
        parts.append((none, none, np.zeros((states, states, 0)), np.zeros((states, dampings, 0))))
        source, target, chances, damped = (np.concatenate(x, -1) for x in zip(*parts, strict=True))
        kept = chances.any(axis=(0, 1))
        return Arcs(source[kept], target[kept], chances[..., kept], damped[..., kept])

    def _transmissions(
        self, own: Floats, other: Floats, source: Integers, target: Integers
    ) -> tuple[Floats, Floats]:
        """`Arcs.chances` and `Arcs.damped`, from both ends' W[from, the other's state, to, arc]."""
        cases, others, durations = self._cases, self._others, self._durations
        own = np.moveaxis(own[cases][:, others], -1, 0)
        other = np.moveaxis(other[others][:, cases], -1, 0).swapaxes(1, 2)
        arcs, size = len(own), len(cases) * len(others)
        stays, waits, infections = own[..., cases], other[..., others], other[..., cases]
        dampings, to_come = durations.dampings[source], durations.damped[source, :, None]
        if self._pair.layout.discrete:
            moves, leaving = stays[..., None] * waits[..., None, :], np.ones(own.shape[:3])
            to_come = 1 - np.einsum("axyz,azn->axyn", stays, 1 - to_come[:, :, 0])
            dampings = np.expm1(dampings)
        else:
            moves = np.einsum("axyz,yw->axyzw", stays, np.eye(len(others)))
            moves += np.einsum("axyw,xz->axyzw", waits, np.eye(len(cases)))
            leaving = own.sum(axis=3) + other.sum(axis=3)

        def accumulated(gains: Floats, damping: Floats) -> Floats:
            """a N gains, as [the case's first state, column of the gains, arc]."""
            ending = leaving + LEAK + (damping[:, None] * durations.infectious[source])[..., None]
            matrix = ending.reshape(arcs, size, 1) * np.eye(size) - moves.reshape(arcs, size, size)
            found = np.linalg.solve(matrix, gains.reshape(arcs, size, -1)).reshape(gains.shape)
            return np.asarray(np.einsum("asyt,ya->sta", found, self._nodes[others][:, target]))

        chances = accumulated(infections, np.zeros(arcs))
        gains = infections.sum(axis=3)[..., None] * to_come
        damped = [accumulated(gains[..., [n]], each) for n, each in enumerate(dampings.T)]
        # The states that stand for nobody leave a trace on arcs that carry no disease.
        return np.where(chances > 1e-15, chances, 0), np.concatenate(damped, axis=1)


def mean_field_arcs(branching: Branching, durations: Durations, value: float) -> Arcs:
    """From the mean field's rates, as if a case changed its neighbours only by infecting them."""
    ways = branching.transmissions
    if any((way.by != ways[0].by).any() for way in ways):
        raise MethodError(
            "Outside the pair closure, an outbreak that leaves immunity is followed from one set "
            f'of infectious states only. Simulate it, or give method="{branching.problem.method}" '
            "for the mean field's chance."
        )
    sites = len(branching.weights)
    parts = (sparse.diags_array(value * way.inflows.sum(axis=0)) @ way.slopes for way in ways)
    rates = sparse.coo_array(sum(parts, sparse.csr_array((sites, sites))))
    rates.sum_duplicates()
    hazards = rates.data if branching.continuous else -np.log1p(-np.minimum(rates.data, 1 - 1e-16))
    inflows = sum((way.inflows for way in ways), np.zeros((len(branching.states), sites)))
    entries = np.asarray(ratio(inflows, inflows.sum(axis=0)))[:, rates.row]
    damped = np.zeros((len(entries), durations.dampings.shape[1], rates.nnz))
    for state, (times, weights) in enumerate(durations.laws):
        passed = -np.expm1(-hazards[:, None] * times[rates.col]) * weights[rates.col]
        damped[state] = np.einsum("ap,apn->na", passed, durations.discounts(state)[rates.col])
    return Arcs(rates.col, rates.row, damped[:, :1] * entries, damped)


def _sites(edges: HalfEdges) -> tuple[Integers, Integers]:
    assert edges.neighbour is not None
    return edges.owner, edges.neighbour
