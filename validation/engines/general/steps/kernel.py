"""Synchronous steps of any declaration by multispin coding: 64 replicas, one in each bit.

Where a cause has the same probability in many replicas, they all draw together. Otherwise each
replica looks up the chance that the cause acts at least once, by the node's kind and counts. That
table starts empty, so a probability is computed, and checked, only when a run really meets it.
With one count and one binding, all replicas look up their chance's leading byte at once, and a
random byte each settles nearly all of them.

The nodes go in blocks, and each rule is applied to a whole block before the next. So the rules are
read once for a block, and the processor overlaps the work on several nodes.

References
----------
After L. Jacobs and C. Rebbi, J. Comput. Phys. 41, 203 (1981).
"""

from math import expm1, log1p
from typing import NamedTuple

import numpy as np

from ...discrete.census import LANES, add_to_tally, show, take_census
from ...links import ACTIVITY, EDGES, GROUPS, INCOMING, KIND, SIZE, Links
from ...vectors import (
    count_ones,
    inlined,
    kernel,
    look_up_bytes,
    lowest_bit,
    scale_down,
    signed,
    store,
)
from ..draws import (
    CERTAIN,
    Draws,
    ceiling_of,
    led_by,
    random_bytes,
    reserve,
    screen,
    toss,
    uniform,
    word,
)
from ..evaluation import (
    EDGEWISE,
    LAYER,
    OUTCOMES,
    SIGNAL,
    TARGET,
    TERM,
    TERMS,
    Rules,
    Site,
    outcome,
    rate_at,
)
from .activity import Activations, draw_links
from .counting import count, show_groups

#: The columns of `Chances.layout`. An entry's place is START, plus a step for the node's kind, for
#: each of two counts, which must lie below their widths, and the replica's column.
TABULATED, START, KINDS, KIND_STEP, A, A_WIDTH, A_STEP, B, B_WIDTH, B_STEP = range(10)
#: The nodes of a block, each in a *slot*. Their counts stay in the nearest cache.
SLOTS = 32


class Chances(NamedTuple):
    layout: np.ndarray  # a row for each term
    kinds: np.ndarray  # [row, node]: nodes of one kind have the same rate at the same counts
    columns: np.ndarray  # [term, replica]
    peers: np.ndarray  # [term, replica]: the replicas in which one act is always as likely
    bindings: np.ndarray  # of each replica
    table: np.ndarray  # 1 + a chance times CERTAIN, or 0 if it is not known
    ceilings: np.ndarray  # the same by `ceiling_of`, and 64 spare entries
    transient: int  # so many entries hold for one step only


class Scratch(NamedTuple):
    shown: np.ndarray  # [signal, node or group]: what neighbours see throughout a step
    lists: np.ndarray  # [signal]: the first of this step's incoming lists
    ambient: np.ndarray  # [row, replica]
    seen: np.ndarray  # [slot, signal, replica]
    exposed: np.ndarray  # [signal, slot]: the replicas in which `seen` is above 0
    fired: np.ndarray  # [transition, slot]: 0 between two stages
    sums: np.ndarray
    unsettled: np.ndarray  # [slot]: the replicas that the term at hand must take one by one
    leading: np.ndarray  # [slot, replica]: the first byte of their draws


class Block(NamedTuple):
    first: np.uint64
    size: np.uint64


@kernel
def take_steps(
    planes: np.ndarray,
    nodes: int,
    time: int,
    links: Links,
    rules: Rules,
    chances: Chances,
    activations: Activations,
    scratch: Scratch,
    draws: Draws,
    counts: np.ndarray,
    tally: np.ndarray,
    tally_lanes: np.ndarray,
) -> None:
    """Fill `counts[step, replica, state]`, from step 0, and add each new step to `tally`."""
    for step in range(len(counts)):
        take_census(planes, nodes, scratch.sums, counts, step)
        if step > 0:
            add_to_tally(planes, tally, tally_lanes, counts.shape[2])
        if step == len(counts) - 1:
            return
        _set_ambient(rules.shares, counts[step], nodes, time + step, scratch.ambient)
        for entry in range(chances.transient):
            chances.table[entry] = chances.ceilings[entry] = 0
        _show_signals(planes, time + step, nodes, links, rules.signals, scratch)
        for layer in range(len(links.layers)):
            if links.layers[layer, KIND] == ACTIVITY:
                draw_links(activations, links, layer, rules.signals, scratch.shown, draws)
        for first in range(0, nodes, SLOTS):
            block = Block(np.uint64(first), np.uint64(min(SLOTS, nodes - first)))
            _count_signals(block, planes.shape[1], links, rules.signals, activations, scratch)
            _pass_stages(planes, block, links, rules, chances, scratch, draws)
            if rules.fault[TERM] >= 0:
                return


@inlined
def _set_ambient(
    shares: np.ndarray, counts: np.ndarray, nodes: int, time: int, ambient: np.ndarray
) -> None:
    for lane in range(LANES):
        ambient[0, lane] = time
        for row in range(1, len(shares)):
            found = 0
            for state in range(counts.shape[1]):
                found += counts[lane, state] * (shares[row] >> state & 1)
            ambient[row, lane] = found / nodes


@inlined
def _show_signals(
    planes: np.ndarray, time: int, nodes: int, links: Links, signals: np.ndarray, scratch: Scratch
) -> None:
    show(planes, signals, 1, scratch.shown)
    for signal in range(1, len(signals)):
        layer = signals[signal, LAYER]
        scratch.lists[signal] = links.layers[layer, INCOMING]
        if links.layers[layer, KIND] == EDGES:
            scratch.lists[signal] += time % links.layers[layer, SIZE] * nodes
        elif links.layers[layer, KIND] == GROUPS:
            show_groups(links, layer, scratch.shown[signal], planes.shape[1])


@inlined
def _count_signals(
    block: Block,
    groups_at: int,
    links: Links,
    signals: np.ndarray,
    activations: Activations,
    scratch: Scratch,
) -> None:
    for signal in range(1, len(signals)):
        lists = np.uint64(scratch.lists[signal])
        for slot in range(block.size):
            node, seen = block.first + slot, scratch.seen[slot]
            scratch.exposed[signal, slot] = count(
                links,
                signals,
                signal,
                lists + node,
                node,
                scratch.shown,
                groups_at,
                activations,
                seen,
            )


@inlined
def _pass_stages(
    planes: np.ndarray,
    block: Block,
    links: Links,
    rules: Rules,
    chances: Chances,
    scratch: Scratch,
    draws: Draws,
) -> None:
    for stage in range(len(rules.leaving)):
        for state in range(len(planes)):
            first, end = rules.leaving[stage, state], rules.leaving[stage, state + 1]
            plane = planes[state, block.first :]
            for move in range(first, end):
                fired = scratch.fired[move]
                for term in range(rules.moves[move, TERMS], rules.moves[move + 1, TERMS]):
                    if chances.layout[term, TABULATED]:
                        _look_up(term, block, plane, fired, rules, chances, scratch, draws)
                    else:
                        _try_all(term, block, plane, fired, links, rules, chances, scratch, draws)
                    if rules.fault[TERM] >= 0:
                        return
            if end > first + 1:
                for slot in range(block.size):
                    _choose_one(scratch.fired[:, slot], first, end, draws)
            for move in range(first, end):
                for slot in range(block.size):
                    plane[slot] ^= scratch.fired[move, slot]
        for move in range(rules.leaving[stage, 0], rules.leaving[stage, len(planes)]):
            _arrive(planes, move, block, rules, chances.bindings, scratch.fired[move], draws)


@inlined
def _look_up(
    term: int,
    block: Block,
    plane: np.ndarray,
    fired: np.ndarray,
    rules: Rules,
    chances: Chances,
    scratch: Scratch,
    draws: Draws,
) -> None:
    """Add to `fired` the replicas of `plane` in which a cause acts at least once."""
    layout, exposed = chances.layout[term], scratch.exposed[rules.terms[term, SIGNAL]]
    kinds, kind_step = chances.kinds[layout[KINDS], block.first :], layout[KIND_STEP]
    first, a, width = layout[START], layout[A], layout[A_WIDTH]
    by_count = layout[A_STEP] == 1 and not layout[B_STEP]
    screened = slots = 0
    for slot in range(block.size):
        waiting = plane[slot] & exposed[slot]
        if by_count and waiting & waiting - 1:
            start, leading = first + kinds[slot] * kind_step, random_bytes(draws)
            ceilings = look_up_bytes(chances.ceilings, start, width, scratch.seen[slot], a)
            below, left = screen(leading, ceilings)
            store(scratch.leading, slot, 0, leading)
            fired[slot] |= waiting & below
            waiting &= left
            screened |= 1 << signed(slot)
        scratch.unsettled[slot] = waiting
        slots |= signed(waiting != 0) << signed(slot)
    while slots and rules.fault[TERM] < 0:
        at = lowest_bit(slots)
        slots &= slots - 1
        node, start = signed(block.first) + at, first + kinds[at] * kind_step
        led = screened >> at & 1
        fired[at] |= _settle(term, node, np.uint64(at), start, led, rules, chances, scratch, draws)


@inlined
def _settle(
    term: int,
    node: int,
    slot: int,
    start: int,
    screened: int,
    rules: Rules,
    chances: Chances,
    scratch: Scratch,
    draws: Draws,
) -> int:
    """The unsettled replicas of a node in which the cause acts. Its entries begin at `start`."""
    layout, seen, waiting = chances.layout, scratch.seen[slot], scratch.unsettled[slot]
    a, a_width, a_step = layout[term, A], layout[term, A_WIDTH], layout[term, A_STEP]
    b, b_width, b_step = layout[term, B], layout[term, B_WIDTH], layout[term, B_STEP]
    place, acts = reserve(draws), 0
    while waiting:
        lane = lowest_bit(waiting)
        waiting &= waiting - 1
        entry = (
            start + seen[a, lane] * a_step + seen[b, lane] * b_step + chances.columns[term, lane]
        )
        listed = seen[a, lane] < a_width and seen[b, lane] < b_width
        known = chances.table[entry] if listed else 0
        if not known:
            site = Site(signed(chances.bindings[lane]), node, signed(0), lane)
            chance = rate_at(rules, term, site, seen, scratch.ambient, lane)
            actors = seen[rules.terms[term, SIGNAL], lane]
            if actors > 1:
                chance = -expm1(actors * log1p(-chance))
            known = 1 + signed(chance * CERTAIN)
            if listed:
                chances.table[entry], chances.ceilings[entry] = known, ceiling_of(known - 1)
        drawn = draws.words[0, np.uint64(place)] & CERTAIN - 1
        if screened:
            drawn = led_by(scratch.leading[slot, lane], drawn)
        acts |= signed(drawn < known - 1) << lane
        place += 1
    draws.used[0] = place
    return acts


@inlined
def _try_all(
    term: int,
    block: Block,
    plane: np.ndarray,
    fired: np.ndarray,
    links: Links,
    rules: Rules,
    chances: Chances,
    scratch: Scratch,
    draws: Draws,
) -> None:
    """As `_look_up`, for a term without a table."""
    exposed = scratch.exposed[rules.terms[term, SIGNAL]]
    for slot in range(block.size):
        waiting = plane[slot] & exposed[slot]
        if waiting:
            node, seen = signed(block.first + slot), scratch.seen[slot]
            fired[slot] |= _try_each(
                term, node, waiting, seen, links, rules, chances, scratch, draws
            )
            if rules.fault[TERM] >= 0:
                return


@inlined
def _try_each(
    term: int,
    node: int,
    waiting: int,
    seen: np.ndarray,
    links: Links,
    rules: Rules,
    chances: Chances,
    scratch: Scratch,
    draws: Draws,
) -> int:
    """The waiting replicas in which a cause acts, by a draw for each edge, or by a single one."""
    signal, first, end, acts = np.uint64(rules.terms[term, SIGNAL]), 0, 1, 0
    if rules.terms[term, EDGEWISE]:
        row = np.uint64(scratch.lists[signal] + node)
        first, end = links.starts[row], links.starts[row + 1]
    for edge in range(first, end):
        left = (
            waiting & scratch.shown[signal, links.entries[np.uint64(edge)]] if signal else waiting
        )
        while left:
            lane = lowest_bit(left)
            alike = left & chances.peers[term, lane]
            left ^= alike
            site = Site(signed(chances.bindings[lane]), node, edge, lane)
            rate = rate_at(rules, term, site, seen, scratch.ambient, lane)
            chance = signed(rate * CERTAIN)
            if count_ones(alike) > 1:
                acts |= toss(draws, alike, chance)
            else:
                acts |= signed(word(draws) & CERTAIN - 1 < chance) << lane
    return acts


@inlined
def _choose_one(fired: np.ndarray, first: int, end: int, draws: Draws) -> None:
    """Where several transitions have fired, keep one of them, each with equal chance."""
    leaving = several = signed(0)
    for move in range(first, end):
        leaving, several = leaving | fired[move], several | leaving & fired[move]
    while several:
        lane, rivals = lowest_bit(several), 0
        several &= several - 1
        for move in range(first, end):
            rivals += fired[move] >> lane & 1
        ahead = scale_down(word(draws), rivals)
        for move in range(first, end):
            took_part = fired[move] >> lane & 1
            fired[move] &= ~(signed(ahead != 0) << lane)
            ahead -= took_part


@inlined
def _arrive(
    planes: np.ndarray,
    move: int,
    block: Block,
    rules: Rules,
    bindings: np.ndarray,
    fired: np.ndarray,
    draws: Draws,
) -> None:
    first = rules.moves[move, OUTCOMES]
    if rules.moves[move + 1, OUTCOMES] == first + 1:
        plane = planes[rules.outcomes[first, TARGET], block.first :]
        for slot in range(block.size):
            plane[slot] |= fired[slot]
            fired[slot] = 0
        return
    for slot in range(block.size):
        node, moving = signed(block.first + slot), fired[slot]
        fired[slot] = 0
        while moving:
            lane = lowest_bit(moving)
            moving &= moving - 1
            planes[outcome(rules, move, bindings[lane], node, uniform(draws)), node] |= 1 << lane
