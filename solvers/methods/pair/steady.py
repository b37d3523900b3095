"""The pair closure at rest: a fixed point in the messages."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ....common import progress
from ....theory.declaration.structure import reachable
from ...errors import ConvergenceError
from ...numerics.anderson import Anderson
from ...numerics.arrays import Array, Floats
from ...numerics.fixed_point import Blocks, fixed_point
from ...numerics.markov import NEGLIGIBLE, RESTART
from ...numerics.tolerances import EXTINCT
from .system import Pair

#: Messages are solved to this accuracy, relative to the largest of their row.
_TOLERANCE = 1e-10
#: A residual of this size is rounding.
_ROUNDING = 1e-14
#: A row that is smaller than this is dying out, and counts by its absolute error.
_SMALL = 1e-8
#: Plain steps come first, since they keep to the branch on which they start. Rules on counts can
#: have many branches, so they go on until a step changes little.
_PLAIN, _MOST_PLAIN, _ON_BRANCH = 2, 100, 1e-3
_MOST_STEPS = 400
#: In so many plain steps, the change must shrink to this share. An odd number shows a swing.
_ROUND, _SHRINKING = 201, 0.7
#: With this many messages, moving them through memory takes as long as the update. Most searches
#: end within the easy steps, and need neither a deep history nor differences in double precision.
_LARGE, _EASY_STEPS, _SHALLOW = 10**5, 40, 12
#: A long step in the logarithm of a message that matters, and the longest that is taken.
_LONG, _LONGEST = 0.05, 1.0
_TINY = 1e-300
#: The share of the nodes that starts elsewhere, so that every state has neighbours.
_OTHERS = 1e-6


def crowded(pair: Pair, states: tuple[str, ...], others: float = _OTHERS) -> Array:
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

    Anderson's method is quick. Where it fails, plain steps take over, and then Newton's method. The
    search ends early at messages of which the caller has seen `enough`. With `lasting`, see
    `_lasting`.
    """
    if not len(start):
        return start
    starts = pair.layout.block_starts()

    def update(messages: Array) -> tuple[Array, Floats]:
        new, present = pair.update(messages)
        return _lasting(pair, new, new) if lasting else new, present

    def by_blocks(blocks: Blocks) -> Blocks:
        return np.split(update(np.concatenate(blocks))[0], starts[1:])

    found = _accelerated(pair, update, start, enough)
    if found is None and not lasting:
        found = _plainly(pair, start)
    if found is None:
        blocks = np.split(start, starts[1:])
        blocks = fixed_point(
            by_blocks, blocks, lambda x: enough(np.concatenate(x)), pair.layout.pooled
        )
        found = np.concatenate(blocks)
    if lasting:
        # A rumour that starts and ends within one update also leaves the messages as they were.
        after = _lasting(pair, pair.update(found)[0], found)
        if _largest(pair.nodes(after) - pair.nodes(found)) > _ON_BRANCH:
            raise ConvergenceError("The messages rest, but do not fit the states of the nodes.")
    alive = np.maximum.reduceat(found, starts) > EXTINCT
    return found * np.repeat(alive, np.diff(starts, append=len(found)))


def disease_free_rest(healthy: Pair, start: Array) -> Array:
    """The messages at rest of a disease-free system, in which no rumour that burns out starts."""
    structure = healthy.structure
    with suppress(ConvergenceError):
        return solve(healthy, start, lasting=True)
    # On its way into a state that absorbs every node, a rumour can start and end by turns.
    quiet = [t for t in structure.transitions if not all(map(structure.needs_infected, t.causes))]
    onward = {state: reachable([state], quiet) for state in healthy.states}
    for state in (s for s in set.intersection(*onward.values()) if onward[s] == {s}):
        with suppress(ConvergenceError):
            return solve(healthy, crowded(healthy, structure.states[:1], others=0), lasting=True)
        # If those left behind drive each other there, they fade as 1/t, and √RESTART of them stay.
        end = crowded(healthy, (state,), others=RESTART**0.5)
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


def _accelerated(
    pair: Pair,
    update: Callable[[Array], tuple[Array, Floats]],
    messages: Array,
    enough: Callable[[Array], bool],
) -> Array | None:
    layout, large = pair.layout, len(messages) > _LARGE
    anderson = Anderson(len(messages), _SHALLOW) if large else Anderson(len(messages))
    starts = layout.block_starts()
    lengths = np.diff(starts, append=len(messages))
    states = np.concatenate([np.zeros(0, np.intp), *(end.states for end in layout.ends)])
    counted, plain = any(each.tally.counts for each in pair.sums), True
    for step in range(_MOST_STEPS + _MOST_PLAIN * counted):
        if large and step == _EASY_STEPS:
            anderson, large = Anderson(len(messages)), False
        image, present = update(messages)
        # Relative to its own size, a dying infection is no root: so the search avoids that one.
        peaks = np.maximum(*(np.maximum.reduceat(each, starts) for each in (messages, image)))
        scale = 1 / np.maximum(peaks, _SMALL)
        # What is given a state that has died out is 0/0, and of no account.
        scale[: len(states)] *= np.minimum(present[states] / _SMALL, 1) ** 2
        weights = np.repeat(scale.astype(np.float32 if large else float), lengths)
        residual = np.subtract(image, messages, out=np.empty_like(weights))
        residual *= weights
        error = _largest(residual)
        plain &= step < _PLAIN or (counted and step < _MOST_PLAIN and error > _ON_BRANCH)
        if plain:
            change = np.zeros_like(weights)
        else:
            # In logarithms, the size of an infection and its shape do not disturb each other.
            logarithms = image + _TINY
            change = anderson.correction(np.log(logarithms, out=logarithms), residual)
        # No weight times its message exceeds 1. So this bound mostly spares the true distance.
        distance = longest = _largest(change)
        if longest > _LONG or error < _TOLERANCE:
            weights *= image
            distance = _largest(change * weights)
        if error < _ROUNDING or (not plain and max(error, distance) < _TOLERANCE):
            wrongly_dead = (weights < _SMALL) & (image > (1 + _SMALL**0.5) * messages + NEGLIGIBLE)
            return None if (wrongly_dead & np.repeat(scale >= 1, lengths)).any() else image
        if step % 8 == 7 and enough(image):
            return image
        if distance > _LONG and residual @ (residual + change * weights) < 0:
            # A long step against the map heads for a root that repels, such as an infection of 0.
            change = -change
        if longest > _LONGEST:
            change = np.clip(
                change * min(1, _LONGEST / (distance or 1)), -2 * _LONGEST, 2 * _LONGEST
            )
        messages = np.expm1(change, out=change) * image
        messages += image
        if peaks.max() * np.exp(min(longest, 2 * _LONGEST)) > 1:
            np.minimum(messages, 1, out=messages)
    return None


def _plainly(pair: Pair, messages: Array) -> Array | None:
    """By plain steps, until the nodes rest. None if they near that too slowly.

    Where a state dies out in some components only, its messages there are 0/0 and never settle.
    """
    nodes, before = pair.nodes(messages), np.inf
    while True:
        for _ in range(_ROUND):
            messages = pair.update(messages)[0]
        last, nodes = nodes, pair.nodes(messages)
        progress.step("change", change := _largest(nodes - last))
        if change < _TOLERANCE * (1 - _SHRINKING):
            return messages
        if not change < _SHRINKING * before:
            return None
        before = change


def _largest(values: Floats) -> float:
    return float(max(values.max(), -values.min()))
