"""Exact continuous time for any declaration, by thinning.

Each node holds a bound of its total rate. Events are proposed at the sum of the bounds, and one is
carried out with the chance rate / bound, with the rate taken at that very moment. Counts of
neighbours are kept exact, so an event renews only the bounds of the neighbours that it concerns.
A bound that has become too high is left until a proposal fails on it.

The time and the shares concern every node. Their part of a bound comes from interval arithmetic,
and holds throughout a window of times and of shares; on leaving it, all bounds are renewed. A
window doubles when it is left, and halves when it has wasted a proposal for each node, or gives no
finite bound. Waits have no memory, so none of this changes the process.
"""

from math import ceil, inf, log, nan, sqrt
from typing import NamedTuple

import numpy as np

from .....common.jit import prefetch
from ...changes import Log, note
from ...links import INCOMING, Links
from ...vectors import inlined, kernel, scale_down, signed
from ..draws import Draws, uniform, word
from ..evaluation import OUTCOMES, TERM, Rules, Site, note_fault, outcome
from . import sum_tree
from .rates import HIGH, LOW, NOW, Bounds, Replica, choose, node_bound
from .signals import UNSEEN, Signals, change_state

#: The columns of `Replicas.windows`. A share's window reaches MARGIN * (n + √N) nodes from its
#: present n. WASTED counts the proposals that have failed in this window.
HORIZON, MARGIN, WASTED = range(3)
WIDEST_MARGIN = 0.25
#: The sum of all bounds stays below this. A new scale leaves room for them to grow 1,024 times.
_CAPACITY, _HEADROOM = 2.0**62, 2.0**10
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
    scales: np.ndarray  # the whole number that stands for a rate of 1
    held: np.ndarray  # [node]: its bound, as such a whole number
    trees: np.ndarray
    totals: np.ndarray


class Work(NamedTuple):
    shape: sum_tree.Shape
    timed: bool
    patience: int  # the proposals that may fail in one window
    touched: np.ndarray  # the nodes whose bounds are to be renewed
    found: np.ndarray  # their new bounds


@kernel
def run_events(
    links: Links,
    rules: Rules,
    signals: Signals,
    bounds: Bounds,
    replicas: Replicas,
    work: Work,
    draws: Draws,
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
    events, nodes = 0, replicas.states.shape[1]
    for row in range(len(replicas.states)):
        if replicas.taken[row] == len(counts) or budget <= 0:
            continue
        replica = Replica(replicas.states[row], replicas.seen[row], replicas.ambient[row])
        ambient, window, touched = replica.ambient, replicas.windows[row], 0
        if replicas.stale[row]:
            _recount(links, signals, replicas, row, replica, work)
        _forget(bounds)
        while replicas.taken[row] < len(counts) and (budget > 0 or touched):
            due = origin + (replicas.taken[row] + 1) * spacing
            if replicas.expired[row]:
                _open_window(rules.shares, replicas, row, due, work)
                _forget(bounds)
                touched = nodes
            if touched:
                largest = 0.0
                for n in range(touched):
                    node = signed(work.touched[n])
                    work.found[n] = node_bound(links, rules, bounds, signals.units, replica, node)
                    largest = max(largest, work.found[n])
                    if rules.fault[TERM] >= 0:
                        return events
                if largest < inf:
                    _hold(replicas, row, work, touched, largest)
                elif not _narrow(replicas, row, work.timed, spacing):
                    term, node = bounds.unbounded[0], bounds.unbounded[1]
                    note_fault(rules, term, Site(0, node, -1, node), inf)
                    return events
                budget, touched = budget - touched, 0
                if replicas.expired[row]:
                    continue
            budget -= 1
            total, scale = replicas.totals[row], replicas.scales[row]
            until = ambient[0, HIGH] if work.timed else due
            now = ambient[0, NOW] - log(1 - uniform(draws)) * (scale / total) if total else inf
            ambient[0, NOW] = min(now, until)
            if now >= until:
                replicas.expired[row] = work.timed
                if until < due:
                    window[HORIZON] *= 2
                else:
                    _sample(replicas, row, counts, tally)
                    budget -= tally.size // 64
                continue
            point = scale_down(word(draws), total)
            node = sum_tree.find(replicas.trees, row, work.shape, point)
            for layer in range(len(links.layers)):
                own = links.starts[np.uint64(links.layers[layer, INCOMING] + node)]
                prefetch(links.entries, 0, own)
            drawn = uniform(draws) * (replicas.held[row, np.uint64(node)] / scale)
            move = choose(links, rules, bounds, replica, node, drawn)
            if rules.fault[TERM] >= 0:
                return events
            if move < 0:
                window[WASTED] += 1
                work.touched[0], touched = node, 1
                if window[WASTED] > work.patience:
                    _narrow(replicas, row, work.timed, spacing)
                continue
            branches = rules.moves[move + 1, OUTCOMES] > rules.moves[move, OUTCOMES] + 1
            new = outcome(rules, move, 0, node, uniform(draws) if branches else 0.0)
            old = replica.states[np.uint64(node)]
            if new != old:
                events += 1
                note(record, now, row, node, new)
                touched = change_state(
                    links, signals, replica.states, replica.seen, np.uint64(node), new, work.touched
                )
                _update_census(rules.shares, replicas, row, old, new)
    return events


@inlined
def _forget(bounds: Bounds) -> None:
    for term in range(len(bounds.ranges)):
        bounds.ranges[term, 0] = nan


@inlined
def _hold(replicas: Replicas, row: int, work: Work, touched: int, largest: float) -> None:
    """Put the bounds just found into the tree. If one does not fit, ask for a new scale."""
    most = _CAPACITY / replicas.held.shape[1]
    if replicas.expired[row]:
        replicas.scales[row] = most / _HEADROOM / max(largest, 1e-200)
    scale = replicas.scales[row]
    replicas.expired[row] = largest * scale > most
    if not replicas.expired[row]:
        held, total = replicas.held[row], replicas.totals[row]
        for n in range(touched):
            node, bound = work.touched[n], ceil(work.found[n] * scale)
            change, held[node] = bound - held[node], bound
            sum_tree.add(replicas.trees, row, work.shape, node, change)
            total += change
        replicas.totals[row] = total


@inlined
def _members(census: np.ndarray, states: int) -> int:
    found = 0
    for state in range(len(census)):
        found += census[state] * (states >> state & 1)
    return found


@inlined
def _open_window(shares: np.ndarray, replicas: Replicas, row: int, due: float, work: Work) -> None:
    ambient, window, nodes = replicas.ambient[row], replicas.windows[row], replicas.held.shape[1]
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
        work.touched[node] = node


@inlined
def _narrow(replicas: Replicas, row: int, timed: bool, spacing: float) -> bool:
    """Ask for a window of half the size. False if it is as small as can be."""
    ambient, window = replicas.ambient[row], replicas.windows[row]
    shortest = _SHORTEST * max(ambient[0, NOW], spacing)
    least = 0.25 / replicas.held.shape[1]  # The margin is then no node at all.
    possible = (timed and window[HORIZON] > shortest) or window[MARGIN] > least
    window[HORIZON] = max(min(window[HORIZON], spacing) / 2, shortest)
    window[MARGIN] = max(window[MARGIN] / 2, least)
    replicas.expired[row] = True
    return possible


@inlined
def _update_census(shares: np.ndarray, replicas: Replicas, row: int, old: int, new: int) -> None:
    replicas.census[row, old] -= 1
    replicas.census[row, new] += 1
    for share in range(1, len(shares)):
        ambient, window = replicas.ambient[row], replicas.windows[row]
        ambient[share, NOW] = _members(replicas.census[row], shares[share]) / replicas.held.shape[1]
        if not ambient[share, LOW] <= ambient[share, NOW] <= ambient[share, HIGH]:
            window[MARGIN] = min(2 * window[MARGIN], WIDEST_MARGIN)
            replicas.expired[row] = True


@inlined
def _recount(
    links: Links, signals: Signals, replicas: Replicas, row: int, replica: Replica, work: Work
) -> None:
    """Take every node out of the network, and put them back one by one."""
    states = replica.states
    for node in range(len(states)):
        work.found[node], states[node] = states[node], UNSEEN
        for signal in range(len(replica.seen)):
            replica.seen[signal, node] = signal == 0
    for state in range(replicas.census.shape[1]):
        replicas.census[row, state] = 0
    for node in range(len(states)):
        state = signed(work.found[node])
        change_state(links, signals, states, replica.seen, np.uint64(node), state, work.touched)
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
