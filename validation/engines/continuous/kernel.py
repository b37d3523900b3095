"""Exact continuous time, by thinning with composition and rejection.

Events are proposed at an upper bound of their rates.

Nodes are kept in cells: one state, and total rates within a factor of √2. A proposal draws a
cell, a place in it and one of the actions of the node there, and then looks at one neighbour at
most. So an event costs the same on a hub as on a leaf. A proposal that fails changes nothing but
the clock, which leaves the Markov chain exactly as declared.

Each cell is given a few empty places. Until one overflows, proposals come at a constant rate and
do not depend on each other, so a batch of them is drawn and looked up at once, and the processor
waits for memory once for all.

References
----------
After P. A. W. Lewis and G. S. Shedler, Nav. Res. Logist. Q. 26, 403 (1979), for thinning; A.
Slepoy, A. P. Thompson and S. J. Plimpton, J. Chem. Phys. 128, 205101 (2008), for the cells; and W.
Cota and S. C. Ferreira, Comput. Phys. Commun. 219, 303 (2017), for proposals along one edge.
"""

from math import exp, log, sqrt
from typing import NamedTuple

import numpy as np

from ....common.jit import prefetch
from ..changes import Log, note
from ..randomness import fill
from ..vectors import WIDTH, count_at_most, inlined, kernel, load, scale_down

BATCH = 64
#: What a node can do. It LOOKs at a neighbour, at any node or nowhere, or PUSHes a neighbour.
LOOK, PUSH, FRACTION = range(3)
#: The fields of an action. DETAIL is a column of `values`, or for PUSH a row of `reacting`.
ACTION, LAYER, STATES, TARGET, DETAIL = range(5)
#: Beside the two layers, where a node can look. NOWHERE is always node 0, which stays in the cache.
NOWHERE, ANYONE = 2, 3
#: The column of `Graph.nodes` after those of the two layers.
KIND = 2
#: The rows of `Batch.words` and of `Batch.plans`. Each proposal is a column.
WORDS = PLANS = 5
_WAIT, _CELL, _PLACE, _CHOICE, _WHOM = range(WORDS)
_NODE, _OTHER = 0, 4


class Graph(NamedTuple):
    """Nodes of one kind have the same degrees and rates."""

    nodes: np.ndarray  # [node]: where its neighbours start on each layer, and its kind
    neighbours: np.ndarray  # both layers' lists, then every node's own number
    values: np.ndarray  # [kind, column]: a chance to react to a push, or the neighbours needed
    reacting: np.ndarray  # [signal, state]: where the state's reactions start
    reactions: np.ndarray  # column of `values`, target


class Proposals(NamedTuple):
    actions: np.ndarray  # each state's actions in turn, and after them one that always fails
    limits: np.ndarray  # [kind, state, action]: cumulative rates, as shares of the cell's bound
    cells: np.ndarray  # [kind, state]
    cell_states: np.ndarray
    cell_starts: np.ndarray  # where each cell starts in `Replicas.members`
    bounds: np.ndarray  # the largest rate in each cell, as an integer
    scale: float  # the integer that stands for a rate of 1


class Replicas(NamedTuple):
    """Each array has a row for each replica."""

    states: np.ndarray
    members: np.ndarray
    places: np.ndarray  # where each node stands in `members`
    sizes: np.ndarray
    stale: np.ndarray  # whether the three above must be made anew from `states`
    taken: np.ndarray  # the samples taken so far
    elapsed: np.ndarray  # the time since the last of them


class Batch(NamedTuple):
    words: np.ndarray
    plans: np.ndarray
    clocks: np.ndarray  # exp(-rate * time) at each proposal
    capacities: np.ndarray  # the places in each cell
    cumulative: np.ndarray  # the rates of the cells


@kernel
def run_events(
    graph: Graph,
    proposals: Proposals,
    replicas: Replicas,
    batch: Batch,
    streams: np.ndarray,
    origin: float,
    spacing: float,
    counts: np.ndarray,
    tally: np.ndarray,
    record: Log,
    budget: int,
) -> tuple[int, int]:
    """Go on filling `counts[sample, replica, state]`. Return the events, and the budget left."""
    events, length = 0, WIDTH
    for replica in range(len(replicas.states)):
        if replicas.stale[replica]:
            _fill_cells(graph, proposals, replicas, replica)
        while replicas.taken[replica] < len(counts) and budget > 0:
            total = _size_cells(proposals, replicas, replica, batch)
            rate = total / proposals.scale
            end = exp(-rate * (spacing - replicas.elapsed[replica]))
            due = _draw(proposals, replicas.members[replica], batch, streams, length, total, end)
            noted = record.length[0]
            made, done, overflowed = _carry_out(
                graph, proposals, replicas, replica, batch, due, record
            )
            for row in range(noted, record.length[0]):
                since = replicas.elapsed[replica] - log(record.times[row]) / rate
                record.times[row] = origin + (replicas.taken[replica] * spacing + since)
            events += made
            budget -= length
            if overflowed or due == length:
                replicas.elapsed[replica] -= log(batch.clocks[done - 1]) / rate
            else:
                # A wait has no memory, so the one that passes a sample's time can be dropped.
                _sample(proposals, replicas, replica, counts, replicas.taken[replica], tally)
                budget -= tally.size // 64
                replicas.taken[replica] += 1
                replicas.elapsed[replica] = 0
            length = min(BATCH, (done + done // 2) // WIDTH * WIDTH + WIDTH)
    return events, budget


@inlined
def _size_cells(proposals: Proposals, replicas: Replicas, replica: int, batch: Batch) -> int:
    """Give each cell its empty places. Return the rate of proposals over all places.

    A cell gets what is nearly free, and what its turnover may need within a batch, unless its
    rate is so high that these would add a sixteenth to all proposals.
    """
    bounds, sizes, starts = proposals.bounds, replicas.sizes, proposals.cell_starts
    total = 0
    for cell in range(len(bounds)):
        total += sizes[replica, cell] * bounds[cell]
    filled, total = float(total), 0
    for cell in range(len(bounds)):
        worth = (filled + 1) / bounds[cell]
        wanted = worth / 256 + 1 + sqrt(2 * BATCH * sizes[replica, cell] / worth)
        spare = int(min(wanted, worth / 16, BATCH))
        batch.capacities[cell] = min(sizes[replica, cell] + spare, starts[cell + 1] - starts[cell])
        total += batch.capacities[cell] * bounds[cell]
        batch.cumulative[0, cell] = total
    return total


@inlined
def _draw(
    proposals: Proposals,
    members: np.ndarray,
    batch: Batch,
    streams: np.ndarray,
    length: int,
    total: int,
    end: float,
) -> int:
    """Draw times, cells and places. Return how many proposals come before the clock's `end`."""
    words = batch.words
    for row in range(WORDS):
        fill(words, row, length, streams)
    clock = 1.0
    for turn in range(length):
        clock *= 1 - _uniform(words[_WAIT, turn])
        if clock <= end:
            return turn
        point, cell = scale_down(words[_CELL, turn], total), np.uint64(0)
        for first in range(0, batch.cumulative.shape[1], WIDTH):
            cell += np.uint64(count_at_most(load(batch.cumulative, 0, first), point))
        place = proposals.cell_starts[cell] + scale_down(
            words[_PLACE, turn], batch.capacities[cell]
        )
        prefetch(members, 0, place)
        batch.clocks[turn], batch.plans[_CELL, turn], batch.plans[_PLACE, turn] = clock, cell, place
    return length


@inlined
def _carry_out(
    graph: Graph,
    proposals: Proposals,
    replicas: Replicas,
    replica: int,
    batch: Batch,
    due: int,
    record: Log,
) -> tuple:
    """Return the events, the proposals used, and whether a cell overflowed.

    The times that it records are those of `batch.clocks`.
    """
    plans, actions, states = batch.plans, proposals.actions, replicas.states
    for turn in range(due):
        plans[_NODE, turn] = replicas.members[replica, plans[_PLACE, turn]]
        prefetch(graph.nodes, plans[_NODE, turn], 0)
        prefetch(graph.nodes, plans[_NODE, turn] + 1, 1)  # Its lists end in the next row.
    for turn in range(due):
        _choose(graph, proposals, batch, turn)
    for turn in range(due):
        _aim(graph, actions, batch, turn)
    for turn in range(due):
        plans[_OTHER, turn] = graph.neighbours[plans[_OTHER, turn]]
        prefetch(states, replica, plans[_OTHER, turn])
        # Only a push moves the neighbour, and it never moves the node.
        pushes = actions[plans[_CHOICE, turn], ACTION] == PUSH
        mover = plans[_OTHER if pushes else _NODE, turn]
        prefetch(replicas.places, replica, mover)
        prefetch(states, replica, mover)
        prefetch(graph.nodes, mover, KIND)
    events = 0
    for turn in range(due):
        cell, place = plans[_CELL, turn], plans[_PLACE, turn]
        if place >= proposals.cell_starts[cell] + replicas.sizes[replica, cell]:
            continue
        node = replicas.members[replica, place]
        if node != plans[_NODE, turn]:
            # An earlier event of this batch has put another node in that place.
            plans[_NODE, turn] = node
            _choose(graph, proposals, batch, turn)
            _aim(graph, actions, batch, turn)
            plans[_OTHER, turn] = graph.neighbours[plans[_OTHER, turn]]
        chosen, other = plans[_CHOICE, turn], plans[_OTHER, turn]
        action, target = actions[chosen, ACTION], actions[chosen, TARGET]
        if action == LOOK:
            if not actions[chosen, STATES] >> states[replica, other] & 1:
                continue
        elif action == PUSH:
            target = _reaction(graph, actions, batch, turn, states[replica, other])
            if target < 0:
                continue
            node = other
        elif not _reached(graph, actions, chosen, node, states, replica):
            continue
        events += 1
        note(record, batch.clocks[turn], replica, node, target)
        cell = _move(graph, proposals, replicas, replica, node, np.uint64(target))
        if replicas.sizes[replica, cell] > batch.capacities[cell]:
            return events, turn + 1, True
    return events, due, False


@inlined
def _choose(graph: Graph, proposals: Proposals, batch: Batch, turn: int) -> None:
    node, state = batch.plans[_NODE, turn], proposals.cell_states[batch.plans[_CELL, turn]]
    kind, options = graph.nodes[node, KIND], proposals.limits.shape[2]
    drawn, chosen = _uniform(batch.words[_CHOICE, turn]), np.uint64(state * (options + 1))
    for option in range(options):
        chosen += np.uint64(drawn >= proposals.limits[kind, state, option])
    batch.plans[_CHOICE, turn] = chosen


@inlined
def _aim(graph: Graph, actions: np.ndarray, batch: Batch, turn: int) -> None:
    """Find where `neighbours` holds the node at which the action is aimed."""
    node, nodes = batch.plans[_NODE, turn], len(graph.nodes) - 1
    where = actions[batch.plans[_CHOICE, turn], LAYER]
    first, degree = _edges(graph, node, np.uint64(where & 1))
    # Masks in place of branches, which could not be predicted.
    anyone, along = -(where == ANYONE), -(where < NOWHERE)
    first = first & along | (len(graph.neighbours) - nodes) & ~along
    edge = first + scale_down(batch.words[_WHOM, turn], degree & along | nodes & anyone)
    batch.plans[_OTHER, turn] = edge
    prefetch(graph.neighbours, 0, edge)


@inlined
def _edges(graph: Graph, node: int, layer: int) -> tuple:
    """Where a node's neighbours start, and their number."""
    first = np.int64(graph.nodes[node, layer])
    return first, np.int64(graph.nodes[np.uint64(node + 1), layer]) - first


@inlined
def _reaction(graph: Graph, actions: np.ndarray, batch: Batch, turn: int, found: int) -> int:
    """The state into which a push takes the neighbour, or -1."""
    chosen, other = batch.plans[_CHOICE, turn], batch.plans[_OTHER, turn]
    _, degree = _edges(graph, batch.plans[_NODE, turn], np.uint64(actions[chosen, LAYER]))
    # What choosing the neighbour leaves of its random word is uniform again.
    drawn, signal = _uniform(batch.words[_WHOM, turn] * np.uint64(degree)), actions[chosen, DETAIL]
    for reaction in range(graph.reacting[signal, found], graph.reacting[signal, found + 1]):
        drawn -= graph.values[graph.nodes[other, KIND], graph.reactions[reaction, 0]]
        if drawn < 0:
            return graph.reactions[reaction, 1]
    return -1


@inlined
def _reached(
    graph: Graph, actions: np.ndarray, chosen: int, node: int, states: np.ndarray, replica: int
) -> bool:
    first, degree = _edges(graph, node, np.uint64(actions[chosen, LAYER]))
    seen = 0
    for edge in range(first, first + degree):
        seen += actions[chosen, STATES] >> states[replica, graph.neighbours[edge]] & 1
    return seen >= graph.values[graph.nodes[node, KIND], actions[chosen, DETAIL]]


@inlined
def _move(
    graph: Graph, proposals: Proposals, replicas: Replicas, replica: int, node: int, target: int
) -> int:
    """Change a node's state. Return its new cell."""
    kind, members, places = graph.nodes[node, KIND], replicas.members, replicas.places
    old, new = proposals.cells[kind, replicas.states[replica, node]], proposals.cells[kind, target]
    replicas.states[replica, node] = target
    replicas.sizes[replica, old] -= 1
    last = members[replica, np.uint64(proposals.cell_starts[old] + replicas.sizes[replica, old])]
    members[replica, places[replica, node]] = last
    places[replica, last] = places[replica, node]
    _join(proposals, replicas, replica, node, new)
    return new


@inlined
def _join(proposals: Proposals, replicas: Replicas, replica: int, node: int, cell: int) -> None:
    place = np.uint64(proposals.cell_starts[cell] + replicas.sizes[replica, cell])
    replicas.members[replica, place] = node
    replicas.places[replica, node] = place
    replicas.sizes[replica, cell] += 1


@inlined
def _fill_cells(graph: Graph, proposals: Proposals, replicas: Replicas, replica: int) -> None:
    for cell in range(len(proposals.bounds)):
        replicas.sizes[replica, cell] = 0
    for node in range(replicas.states.shape[1]):
        own = proposals.cells[graph.nodes[node, KIND], replicas.states[replica, node]]
        _join(proposals, replicas, replica, np.uint32(node), own)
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
def _uniform(word: int) -> float:
    return np.int64(word >> np.uint64(11)) * 2.0**-53
