"""Exact continuous time, by thinning: propose events at an upper bound of their rates.

Nodes are kept in cells: one state, and total rates within a factor of two. A proposal draws a
cell, a node in it and one of the node's actions, and then looks at one neighbour at most. So an
event costs the same on a hub as on a leaf. A proposal that fails changes nothing but the clock,
which leaves the Markov chain exactly as declared. The cells' rates are summed as integers, and
do not drift.
"""

from math import log
from typing import NamedTuple

import numpy as np

from .machine import WIDTH, count_at_most, inlined, kernel, load, scale_down, store
from .randomness import next_words, resume, suspend

#: What a node can do. It PULLs by looking at a neighbour, and PUSHes by acting on one.
NOTHING, SPONTANEOUS, PULL, PUSH, FRACTION, POPULATION = range(6)
#: The fields of an action. DETAIL is a column of `values`, or for PUSH a row of `reacting`.
ACTION, LAYER, STATES, TARGET, DETAIL = range(5)
#: The column of `Graph.nodes` after those of the two layers.
KIND = 2
#: The rows of `Scratch.words`: the random words of one proposal stand in a column.
_CELL, _MEMBER, _CHOICE, _NEIGHBOUR, _WAIT = range(5)
WORDS = 5


class Graph(NamedTuple):
    """Nodes of one kind have the same degrees and rates."""

    nodes: np.ndarray  # [node]: where its neighbours start on each layer, and its kind
    neighbours: np.ndarray
    values: np.ndarray  # [kind, column]: a chance to react to a push, or the neighbours needed
    reacting: np.ndarray  # [signal, state]: where the state's reactions start
    reactions: np.ndarray  # column of `values`, target


class Proposals(NamedTuple):
    actions: np.ndarray  # [state, action, field]
    limits: np.ndarray  # [kind, state, action]: cumulative rates, as shares of the cell's bound
    cells: np.ndarray  # [kind, state]
    cell_states: np.ndarray
    cell_starts: np.ndarray  # where each cell starts in `Replicas.members`
    increments: np.ndarray  # [cell]: what one member adds to the cumulative rates
    scale: float  # the integer that stands for a rate of 1


class Replicas(NamedTuple):
    """Each array has a row for each replica."""

    states: np.ndarray
    members: np.ndarray
    places: np.ndarray  # where each node stands in `members`
    sizes: np.ndarray
    cumulative: np.ndarray
    stale: np.ndarray  # whether the four above must be made anew from `states`
    taken: np.ndarray  # the samples taken so far
    elapsed: np.ndarray  # the time since the last of them


class Scratch(NamedTuple):
    words: np.ndarray
    waits: np.ndarray


@kernel
def run_events(
    graph: Graph,
    proposals: Proposals,
    replicas: Replicas,
    scratch: Scratch,
    streams: np.ndarray,
    spacing: float,
    counts: np.ndarray,
    tally: np.ndarray,
    budget: int,
) -> tuple[int, int]:
    """Go on filling `counts[sample, replica, state]`. Return the events, and the budget left."""
    events, turn = 0, len(scratch.waits)
    nodes, last = replicas.states.shape[1], replicas.cumulative.shape[1] - 1
    for replica in range(len(replicas.states)):
        if replicas.stale[replica]:
            _fill_cells(graph, proposals, replicas, replica)
        taken, elapsed = replicas.taken[replica], replicas.elapsed[replica]
        while taken < len(counts) and budget > 0:
            budget -= 1
            turn += 1
            if turn >= len(scratch.waits):
                _refill(scratch, streams)
                turn = 0
            total = np.int64(replicas.cumulative[replica, last])
            elapsed += scratch.waits[turn] * proposals.scale / total
            if not elapsed < spacing:
                # The wait has no memory, so the one that passes a sample's time can be dropped.
                _sample(proposals, replicas, replica, counts, taken, tally)
                budget -= len(tally) * nodes // 64
                taken, elapsed = taken + 1, 0.0
                continue
            drawn, cell = scale_down(scratch.words[_CELL, turn], total), 0
            for first in range(0, last, WIDTH):
                cell += count_at_most(load(replicas.cumulative, replica, first), drawn)
            member = scale_down(scratch.words[_MEMBER, turn], replicas.sizes[replica, cell])
            node = replicas.members[replica, np.uint64(proposals.cell_starts[cell] + member)]
            state = proposals.cell_states[np.uint64(cell)]
            changed, target = _outcome(
                graph, proposals, replicas.states, replica, node, state, scratch.words, turn
            )
            if target >= 0:
                _move(graph, proposals, replicas, replica, changed, np.uint64(target))
                events += 1
        replicas.taken[replica], replicas.elapsed[replica] = taken, elapsed
    return events, budget


@inlined
def _outcome(
    graph: Graph,
    proposals: Proposals,
    states: np.ndarray,
    replica: int,
    node: int,
    state: int,
    words: np.ndarray,
    turn: int,
) -> tuple:
    """The node that a proposal changes and its new state, which is -1 if the proposal fails."""
    kind, actions = graph.nodes[node, KIND], proposals.actions
    drawn, chosen = _uniform(words[_CHOICE, turn]), np.uint64(0)
    for option in range(proposals.limits.shape[2]):
        chosen += np.uint64(drawn >= proposals.limits[kind, state, option])
    action, target = actions[state, chosen, ACTION], actions[state, chosen, TARGET]
    if action <= SPONTANEOUS:
        return node, target
    layer, by = np.uint64(actions[state, chosen, LAYER]), actions[state, chosen, STATES]
    first, word = np.int64(graph.nodes[node, layer]), words[_NEIGHBOUR, turn]
    degree = np.int64(graph.nodes[np.uint64(node + 1), layer]) - first
    if action <= PUSH:
        other = graph.neighbours[np.uint64(first + scale_down(word, degree))]
        found = states[replica, other]
        if action == PULL:
            return node, target if by >> found & 1 else -1
        # What choosing the neighbour leaves of the word is uniform again.
        drawn, signal = _uniform(word * np.uint64(degree)), actions[state, chosen, DETAIL]
        for reaction in range(graph.reacting[signal, found], graph.reacting[signal, found + 1]):
            drawn -= graph.values[graph.nodes[other, KIND], graph.reactions[reaction, 0]]
            if drawn < 0:
                return other, graph.reactions[reaction, 1]
        return node, -1
    if action == POPULATION:
        return node, target if by >> states[replica, scale_down(word, states.shape[1])] & 1 else -1
    seen = 0
    for edge in range(first, first + degree):
        seen += by >> states[replica, graph.neighbours[edge]] & 1
    return node, target if seen >= graph.values[kind, actions[state, chosen, DETAIL]] else -1


@inlined
def _move(
    graph: Graph, proposals: Proposals, replicas: Replicas, replica: int, node: int, target: int
) -> None:
    kind, members, places = graph.nodes[node, KIND], replicas.members, replicas.places
    old, new = proposals.cells[kind, replicas.states[replica, node]], proposals.cells[kind, target]
    replicas.states[replica, node] = target
    replicas.sizes[replica, old] -= 1
    last = members[replica, np.uint64(proposals.cell_starts[old] + replicas.sizes[replica, old])]
    members[replica, places[replica, node]] = last
    places[replica, last] = places[replica, node]
    _join(proposals, replicas, replica, node, new)
    for first in range(0, replicas.cumulative.shape[1], WIDTH):
        change = load(proposals.increments, new, first) - load(proposals.increments, old, first)
        store(
            replicas.cumulative, replica, first, load(replicas.cumulative, replica, first) + change
        )


@inlined
def _join(proposals: Proposals, replicas: Replicas, replica: int, node: int, cell: int) -> None:
    place = np.uint64(proposals.cell_starts[cell] + replicas.sizes[replica, cell])
    replicas.members[replica, place] = node
    replicas.places[replica, node] = place
    replicas.sizes[replica, cell] += 1


@inlined
def _fill_cells(graph: Graph, proposals: Proposals, replicas: Replicas, replica: int) -> None:
    cells = len(proposals.cell_states)
    for cell in range(cells):
        replicas.sizes[replica, cell] = 0
    for node in range(replicas.states.shape[1]):
        own = proposals.cells[graph.nodes[node, KIND], replicas.states[replica, node]]
        _join(proposals, replicas, replica, np.uint32(node), own)
    total = 0
    for cell in range(replicas.cumulative.shape[1]):
        if cell < cells:
            total += replicas.sizes[replica, cell] * np.int64(proposals.increments[cell, cell])
        replicas.cumulative[replica, cell] = total
    replicas.stale[replica] = False


@inlined
def _sample(
    proposals: Proposals,
    replicas: Replicas,
    replica: int,
    counts: np.ndarray,
    sample: int,
    tally: np.ndarray,
) -> None:
    for cell in range(len(proposals.cell_states)):
        counts[sample, replica, proposals.cell_states[cell]] += replicas.sizes[replica, cell]
    for row in range(len(tally)):
        for node in range(tally.shape[1]):
            tally[row, node] += replicas.states[replica, node] == row + 1


@inlined
def _refill(scratch: Scratch, streams: np.ndarray) -> None:
    state = resume(streams)
    for row in range(WORDS):
        for first in range(0, len(scratch.waits), WIDTH):
            words, state = next_words(state)
            store(scratch.words, row, first, words)
    suspend(streams, state)
    for turn in range(len(scratch.waits)):
        scratch.waits[turn] = -log(1.0 - _uniform(scratch.words[_WAIT, turn]))


@inlined
def _uniform(word: int) -> float:
    return np.int64(word >> np.uint64(11)) * 2.0**-53
