"""The pair closure at rest: a fixed point in the messages."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count

import numpy as np

from ....theory.declaration.structure import reachable
from ...errors import ConvergenceError
from ...numerics.arrays import Array, Floats
from ...numerics.diagnostics import report_fallback
from ...numerics.fixed_point import BlockNorm, weighted_fixed_point
from ...numerics.markov import RESTART
from ...numerics.tolerances import EXTINCT, ON_BRANCH, PAIR_FIXED_POINT
from .system import Pair

#: A row that is smaller than this is dying out, and counts by its absolute error.
_SMALL = 1e-8
#: The steps between two checks of which states are left at each site.
_BETWEEN_CHECKS = 16
#: The share of the nodes that starts elsewhere, so that every state has neighbours.
_OTHERS = 1e-6


def mostly_in(pair: Pair, states: tuple[str, ...], others: float = _OTHERS) -> Array:
    """The messages of independent nodes of which most are in these states, if there are such."""
    chosen = np.isin(pair.states, states)
    shares = others / len(chosen) + (1 - others) * chosen / max(chosen.sum(), 1)
    shares /= shares.sum()
    nodes = np.repeat(shares[:, None], len(pair.layout.weights), axis=1)
    return pair.messages(nodes, [np.outer(shares, shares)[..., None]] * len(pair.layout.kinds))


def solve(
    pair: Pair,
    start: Array,
    enough: Callable[[Array], bool] = lambda _: False,
    lasting: bool = False,
) -> Array:
    """The messages at rest that iteration from `start` approaches.

    The search ends early at messages of which the caller has seen `enough`. With `lasting`, see
    `_lasting`.
    """
    if not len(start):
        return start
    norm = BlockNorm(np.diff(pair.layout.block_starts(), append=len(start)), _SMALL)
    steps, importance = count(1), None

    def update(messages: Array) -> tuple[Array, Floats]:
        nonlocal importance
        image = pair.update(messages)[0]
        image = _lasting(pair, image, image) if lasting else image
        if next(steps) % _BETWEEN_CHECKS == 0:
            importance = _importance(pair, messages)
        weights = norm.weights(messages, image)
        if importance is not None:
            weights *= importance
        return image, weights

    # Rules on counts can have many branches.
    plain = 100 if pair.layout.counted else 2
    found = weighted_fixed_point(
        update, start, PAIR_FIXED_POINT, plain=plain, patience=60, stop=enough, complex_steps=False
    )
    if lasting:
        # A rumour that starts and ends within one update also leaves the messages as they were.
        after = _lasting(pair, pair.update(found)[0], found)
        if np.abs(pair.nodes(after) - pair.nodes(found)).max() > ON_BRANCH:
            raise ConvergenceError("The messages rest, but do not fit the states of the nodes.")
    return norm.without_extinct(found)


def disease_free_rest(healthy: Pair, start: Array) -> Array:
    """The messages at rest of a disease-free system, in which no rumour that burns out starts."""
    structure = healthy.structure
    with suppress(ConvergenceError):
        return solve(healthy, start, lasting=True)
    report_fallback("The most aware state has no rest, so one that absorbs all nodes was sought.")
    # On its way into a state that absorbs every node, a rumour can start and end by turns.
    quiet = [t for t in structure.transitions if not all(map(structure.needs_infected, t.causes))]
    onward = {state: reachable([state], quiet) for state in healthy.states}
    for state in (s for s in set.intersection(*onward.values()) if onward[s] == {s}):
        with suppress(ConvergenceError):
            return solve(healthy, mostly_in(healthy, structure.states[:1], others=0), lasting=True)
        # If those left behind drive each other there, they fade as 1/t, and √RESTART of them stay.
        end = mostly_in(healthy, (state,), others=RESTART**0.5)
        if healthy.nodes(end)[healthy.states.index(state)].min() > 1 - EXTINCT:
            return end
    raise ConvergenceError(
        "The pair closure finds no state at rest without the disease. Awareness may oscillate. "
        'Use method="mmca"; solvers.trajectory shows what happens.'
    )


def _lasting(pair: Pair, messages: Array, under: Array) -> Array:
    """Without the messages from neighbours who are not there `under` those other messages.

    A rumour that burns out has no spreaders at rest. Yet given that a node has not heard it, which
    has the chance 0 too, they can seem likely. As in a mean field, such a rumour never starts.
    """
    nodes = pair.nodes(under).real
    for end in pair.layout.ends:
        edges, mass = end.edges, (end.class_of == end.classes[:, None]) @ nodes
        theirs = (
            mass.max(axis=1, keepdims=True) if edges.neighbour is None else mass[:, edges.neighbour]
        )
        end.messages(messages)[:] *= theirs > EXTINCT
    return messages * (messages.real > EXTINCT)


def _importance(pair: Pair, messages: Array) -> Floats | None:
    """What a site hears in a state that has died out there is 0/0, and of no account.

    None if every state is present at every site.
    """
    nodes, found = pair.nodes(messages), np.ones(len(messages))
    if nodes.min() >= _SMALL:
        return None
    present = np.minimum(nodes / _SMALL, 1) ** 2 * (nodes > EXTINCT)
    for end in pair.layout.ends:
        end.messages(found)[:] = present[end.states][:, end.edges.owner]
    return found
