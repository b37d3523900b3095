"""Exact continuous time for any declaration, by thinning.

Each node holds a bound of its total rate. Events are proposed at the sum of the bounds, and one is
carried out with the chance rate / bound, with the rate taken at that very moment. Counts of
neighbours are kept exact, so an event renews only the bounds of the neighbours that it concerns.
A bound that has become too high is left until a proposal fails on it.

The time and the shares concern every node. Their part of a bound comes from interval arithmetic,
and holds throughout a window of times and of shares; on leaving it, all bounds are renewed. A
window doubles when it is left, and halves when it has wasted a proposal for each node, or gives no
finite bound. Waits have no memory, so none of this changes the process.

References
----------
After P. A. W. Lewis and G. S. Shedler, Nav. Res. Logist. Q. 26, 403 (1979), and V. H. Thanh, C.
Priami and R. Zunino, J. Chem. Phys. 141, 134116 (2014), for bounds that hold within a window.
"""

from math import inf, nan, sqrt
from typing import NamedTuple

import numpy as np

from ...changes import Log, note
from ...links import Links
from ...loops import short_loops
from ...vectors import inlined, kernel, scale_down, signed
from ..evaluation import MOVE, TERM, Rules, Site, note_fault, outcome
from .envelope import (
    MOST_RENEWED,
    Envelope,
    add_strip,
    clear,
    draw_batch,
    strip_at,
    tallest,
    update_tree,
)
from .proposals import OUTCOME, PART, TRANSITION, WAIT, Proposals
from .rates import HIGH, LOW, NOW, TARGET, Bounds, Replica, choose, node_bound
from .signals import UNSEEN, Signals, change_state

#: The columns of `Replicas.windows`. A share's window reaches MARGIN * (n + √N) nodes from its
#: present n. WASTED counts the proposals that have failed in this window.
HORIZON, MARGIN, WASTED = range(3)
WIDEST_MARGIN = 0.25
#: A window this short, relative to the time, can hardly be told from a point.
_SHORTEST = 1e-13


class Replicas(NamedTuple):
    """Each array has a row for each replica."""

    states: np.ndarray
    stale: np.ndarray  # whether all the rest must be made anew from `states`
    taken: np.ndarray  # the samples taken so far
    census: np.ndarray  # [state]
    seen: np.ndarray
    ambient: np.ndarray
    windows: np.ndarray
    expired: np.ndarray  # whether the window has been left


class Windows(NamedTuple):
    timed: bool
    most_wasted: int  # the proposals that may fail in one window


@kernel
def run_events(
    links: Links,
    rules: Rules,
    signals: Signals,
    bounds: Bounds,
    replicas: Replicas,
    windows: Windows,
    envelope: Envelope,
    proposals: Proposals,
    origin: float,
    spacing: float,
    counts: np.ndarray,
    tally: np.ndarray,
    record: Log,
    budget: int,
) -> int:
    """Go on filling `counts[sample, replica, state]`, from the time `origin`. Return the events.

    After a fault, the first replica that lacks samples stands as it did then.
    """
    short_loops()
    events, nodes, numbers = 0, replicas.states.shape[1], proposals.numbers
    for row in range(len(replicas.states)):
        if replicas.taken[row] == len(counts) or budget <= 0:
            continue
        replica = Replica(replicas.states[row], replicas.seen[row], replicas.ambient[row])
        ambient, window = replica.ambient, replicas.windows[row]
        if replicas.stale[row]:
            _recount(links, signals, replicas, row, replica, envelope)
        _forget(bounds)
        # Of the nodes `listed` in this batch, some are `renewed` already, and have added `strips`.
        listed = renewed = strips = turn = end = 0
        due = origin + (replicas.taken[row] + 1) * spacing
        while True:
            rebuilding, scale, largest = replicas.expired[row], envelope.scales[row], 0.0
            if rebuilding:
                _open_window(rules.shares, replicas, row, due, envelope.renewed)
                _forget(bounds)
                listed, renewed = nodes, 0
            budget -= 1 + listed - renewed
            while renewed < listed:
                renewal = np.uint64(renewed)
                node = signed(envelope.renewed[renewal])
                bound = node_bound(links, rules, bounds, signals.units, replica, node)
                if rules.fault[TERM] >= 0:
                    return events
                height = min(bound * scale, tallest(envelope))
                strips += add_strip(envelope, row, renewal, node, height)
                envelope.bounds[renewal], largest, renewed = bound, max(largest, bound), renewed + 1
            if rebuilding or largest * scale > tallest(envelope):
                if largest == inf and not _narrow(replicas, row, windows.timed, spacing):
                    term, node = bounds.unbounded[0], bounds.unbounded[1]
                    note_fault(rules, term, Site(0, node, -1, node), inf)
                    return events
                replicas.expired[row] = largest == inf or not rebuilding
                if replicas.expired[row]:
                    continue
                clear(envelope, row, largest)
                scale, end = envelope.scales[row], turn
            if turn == end or listed > MOST_RENEWED or budget <= 0:
                update_tree(envelope, row, listed)
                if budget <= 0:
                    return events
                turn, end = draw_batch(envelope, row, proposals, links, replica.seen)
                listed = renewed = strips = 0
            column, turn, total = np.uint64(turn), turn + 1, envelope.totals[row] + strips
            until = ambient[0, HIGH] if windows.timed else due
            now = ambient[0, NOW] + numbers[WAIT, column] * scale / total if total else inf
            ambient[0, NOW] = min(now, until)
            if now >= until:
                replicas.expired[row] = windows.timed
                if until < due:
                    window[HORIZON] *= 2
                    continue
                _sample(replicas, row, counts, tally)
                if replicas.taken[row] == len(counts):
                    update_tree(envelope, row, listed)
                    break
                budget -= tally.size // 64
                due = origin + (replicas.taken[row] + 1) * spacing
                continue
            node, floor, rise = signed(proposals.nodes[column]), 0, proposals.heights[column]
            point = scale_down(proposals.words[PART, column], total)
            if point < strips:
                strip = strip_at(envelope, point)
                node = signed(envelope.renewed[strip])
                floor, rise = envelope.floors[strip], envelope.rises[strip]
            drawn = (floor + numbers[TRANSITION, column] * rise) * (1 / scale)
            term = choose(links, rules, bounds, replica, node, drawn)
            if rules.fault[TERM] >= 0:
                return events
            if term < 0:
                window[WASTED] += 1
                envelope.renewed[listed] = node
                listed += 1
                if window[WASTED] > windows.most_wasted:
                    _narrow(replicas, row, windows.timed, spacing)
                continue
            old, new = replica.states[np.uint64(node)], bounds.terms[np.uint64(term), TARGET]
            if new < 0:
                new = outcome(rules, rules.terms[term, MOVE], 0, node, numbers[OUTCOME, column])
            if new != old:
                events += 1
                note(record, now, row, node, new)
                touched = envelope.renewed[np.uint64(listed) :]
                listed += change_state(
                    links, signals, replica.states, replica.seen, np.uint64(node), new, touched
                )
                _update_census(rules.shares, replicas, row, old, new)
    return events


@inlined
def _forget(bounds: Bounds) -> None:
    for term in range(len(bounds.ranges)):
        bounds.ranges[term, 0] = nan


@inlined
def _members(census: np.ndarray, states: int) -> int:
    found = 0
    for state in range(len(census)):
        found += census[state] * (states >> state & 1)
    return found


@inlined
def _open_window(
    shares: np.ndarray, replicas: Replicas, row: int, due: float, listed: np.ndarray
) -> None:
    ambient, window, nodes = replicas.ambient[row], replicas.windows[row], replicas.states.shape[1]
    ambient[0, LOW] = ambient[0, NOW]
    ambient[0, HIGH] = min(ambient[0, NOW] + window[HORIZON], due)
    for share in range(1, len(shares)):
        members = _members(replicas.census[row], shares[share])
        margin = int(window[MARGIN] * (members + sqrt(nodes)))
        ambient[share, NOW] = members / nodes
        ambient[share, LOW] = max(members - margin, 0) / nodes
        ambient[share, HIGH] = min(members + margin, nodes) / nodes
    window[WASTED] = 0
    for node in range(nodes):
        listed[node] = node


@inlined
def _narrow(replicas: Replicas, row: int, timed: bool, spacing: float) -> bool:
    """Ask for a window of half the size. False if it is as small as can be."""
    ambient, window = replicas.ambient[row], replicas.windows[row]
    shortest = _SHORTEST * max(ambient[0, NOW], spacing)
    least = 0.25 / replicas.states.shape[1]  # The margin is then no node at all.
    possible = (timed and window[HORIZON] > shortest) or window[MARGIN] > least
    window[HORIZON] = max(min(window[HORIZON], spacing) / 2, shortest)
    window[MARGIN] = max(window[MARGIN] / 2, least)
    replicas.expired[row] = True
    return possible


@inlined
def _update_census(shares: np.ndarray, replicas: Replicas, row: int, old: int, new: int) -> None:
    short_loops()
    replicas.census[row, old] -= 1
    replicas.census[row, np.uint64(new)] += 1
    for share in range(1, len(shares)):
        ambient, window = replicas.ambient[row], replicas.windows[row]
        ambient[share, NOW] = (
            _members(replicas.census[row], shares[share]) / replicas.states.shape[1]
        )
        if not ambient[share, LOW] <= ambient[share, NOW] <= ambient[share, HIGH]:
            window[MARGIN] = min(2 * window[MARGIN], WIDEST_MARGIN)
            replicas.expired[row] = True


@inlined
def _recount(
    links: Links,
    signals: Signals,
    replicas: Replicas,
    row: int,
    replica: Replica,
    envelope: Envelope,
) -> None:
    """Take every node out of the network, and put them back one by one."""
    states = replica.states
    for node in range(len(states)):
        envelope.bounds[node], states[node] = states[node], UNSEEN
        for signal in range(len(replica.seen)):
            replica.seen[signal, node] = signal == 0
    for state in range(replicas.census.shape[1]):
        replicas.census[row, state] = 0
    for node in range(len(states)):
        state = signed(envelope.bounds[node])
        change_state(links, signals, states, replica.seen, np.uint64(node), state, envelope.renewed)
        replicas.census[row, state] += 1
    replicas.stale[row], replicas.expired[row] = False, True


@inlined
def _sample(replicas: Replicas, row: int, counts: np.ndarray, tally: np.ndarray) -> None:
    for state in range(counts.shape[2]):
        counts[replicas.taken[row], row, state] = replicas.census[row, state]
    for state in range(len(tally)):
        for node in range(tally.shape[1]):
            tally[state, node] += replicas.states[row, node] == state + 1
    replicas.taken[row] += 1
