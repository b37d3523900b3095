"""Synchronous steps of 64 replicas by multispin coding: one bit of a word for each replica.

`planes[state, node]` has a replica's bit set if the node is in that state there. Neighbours are
counted in binary, one word to a digit. A contact cause of probability p, with n = Σ n_b 2^b
neighbours, fails with probability (1 - p)^n = Π_b ((1 - p)^(2^b))^(n_b): one draw for each digit
n_b that is set, however large the degree. Where the probability differs from edge to edge,
each edge has a draw of its own.
Pooled draws take two digits at a time.

The nodes pass a step tile by tile. A tile is some blocks of eight, which share the work of
reading the tables.

References
----------
After L. Jacobs and C. Rebbi, J. Comput. Phys. 41, 203 (1981).
"""

from typing import NamedTuple

import numpy as np

from ..loops import short_loops
from ..vectors import (
    WIDTH,
    Vector,
    gather,
    inlined,
    kernel,
    load,
    signed,
    spread,
    store,
    where_bit,
)
from .blocks import END_GROUP, FIRST_GROUP, PERIOD, ROW, Blocks
from .census import LANES, add_to_tally, show, take_census
from .coins import Chances, Coins, Pools, draw, draw_pool, enter

SPONTANEOUS, CONTACT, FRACTION, POPULATION, EDGEWISE = range(5)
#: The columns of `Rules.causes`. SIGNAL is a row of `signals`, or for POPULATION one of `shares`.
#: RATE is a row of `flips` if BINDINGS is 0; else BINDINGS rows of `by_node`; or CERTAIN.
#: Either way the same follows for 2, 4, 8... neighbours. LEVEL to LEVEL_END are rows of `by_node`.
#: For EDGEWISE, RATE is the first of BINDINGS rows of `by_edge`.
#: THREES is ALONE, or for a pooled cause its row of `flips` for 3, 12, 48... neighbours.
KIND, SIGNAL, RATE, BINDINGS, LEVEL, LEVEL_END, THREES = range(7)
CERTAIN = ALONE = -1


class Rules(NamedTuple):
    """A declaration and its values, as tables. A set of states is a bit mask."""

    stages: np.ndarray  # where each stage starts in `groups`
    groups: np.ndarray  # transitions that share their causes: where they start in `moves`, `causes`
    moves: np.ndarray  # source, target
    causes: np.ndarray
    signals: np.ndarray  # what neighbours show: layer, set of states, whether they are counted
    shares: np.ndarray  # what is counted in the population: row of `flips`, set of states
    flips: np.ndarray  # [row, j]: the replicas whose binary digit j differs from the one before
    by_node: np.ndarray  # [row, node]: a probability times 2^64, or the neighbours needed
    by_node_lanes: np.ndarray  # the replicas to which each of those rows applies
    by_edge: np.ndarray  # [row, place in `Blocks.neighbours`]: a probability times 2^64
    by_edge_lanes: np.ndarray


class Scratch(NamedTuple):
    shown: np.ndarray  # [signal, node]: what neighbours see throughout a step
    tile: int  # its nodes; in the arrays below, `at` is a place among them
    counters: np.ndarray  # [signal, tile * binary digit + at]
    rows: np.ndarray  # [signal]: this step's row of `Blocks.starts`
    depths: np.ndarray  # the binary digits in use in each counter
    waiting: np.ndarray  # [at]: the replicas that a group of transitions may still move
    fired: np.ndarray  # [at]: those that move in this stage
    moving: np.ndarray  # [move, at]
    sums: np.ndarray
    pools: Pools


class Tile(NamedTuple):
    first: int
    length: int


@kernel
def take_steps(
    planes: np.ndarray,
    nodes: int,
    time: int,
    blocks: Blocks,
    rules: Rules,
    scratch: Scratch,
    coins: Coins,
    counts: np.ndarray,
    tally: np.ndarray,
    tally_lanes: np.ndarray,
) -> None:
    """Fill `counts[step, replica, state]`, from step 0, and add each new step to `tally`."""
    short_loops()
    for step in range(len(counts)):
        take_census(planes, nodes, scratch.sums, counts, step)
        if step > 0:
            add_to_tally(planes, tally, tally_lanes, counts.shape[2])
        if step < len(counts) - 1:
            show(planes, rules.signals, 0, scratch.shown)
            for signal in range(len(rules.signals)):
                layer = blocks.layers[rules.signals[signal, 0]]
                scratch.rows[signal] = layer[ROW] + (time + step) % layer[PERIOD]
                for group in range(layer[FIRST_GROUP], layer[END_GROUP]):
                    _show_group(blocks, group, scratch.shown[signal], planes.shape[1])
            _write_shares(rules.shares, counts, step, nodes, rules.flips)
            for first in range(0, planes.shape[1], scratch.tile):
                tile = Tile(first, min(scratch.tile, planes.shape[1] - first))
                for signal in range(len(rules.signals)):
                    if rules.signals[signal, 2]:
                        _count_tile(scratch, signal, blocks, tile)
                _pass_stages(planes, tile, blocks, rules, scratch, coins)


@inlined
def _show_group(blocks: Blocks, group: int, shown: np.ndarray, size: int) -> None:
    """For each member: the replicas in which all the others show a signal."""
    first, end = blocks.groups[group], blocks.groups[group + 1]
    everyone, all_but_one = ~np.uint64(0), np.uint64(0)
    for member in range(first, end):
        shows = shown[blocks.members[np.uint64(member)]]
        everyone, all_but_one = everyone & shows, all_but_one & shows | everyone & ~shows
    for member in range(first, end):
        shows = shown[blocks.members[np.uint64(member)]]
        shown[np.uint64(size + member)] = everyone | all_but_one & ~shows


@inlined
def _pass_stages(
    planes: np.ndarray,
    tile: Tile,
    blocks: Blocks,
    rules: Rules,
    scratch: Scratch,
    coins: Coins,
) -> None:
    short_loops()
    stages, groups, moves = rules.stages, rules.groups, rules.moves
    waiting, fired, moving = scratch.waiting, scratch.fired, scratch.moving
    for stage in range(len(stages) - 1):
        # A node is in one state at a time, so the groups of a stage concern disjoint bits.
        pools = 0
        _clear(fired, 0, 0, tile)
        for group in range(stages[stage], stages[stage + 1]):
            pool = signed(0)
            _clear(waiting, 0, 0, tile)
            for move in range(groups[group, 0], groups[group + 1, 0]):
                source = planes[moves[move, 0], tile.first :]
                for at in range(0, tile.length, WIDTH):
                    store(waiting, 0, at, load(waiting, 0, at) | load(source, 0, at))
            for cause in range(groups[group, 1], groups[group + 1, 1]):
                if rules.causes[cause, THREES] != ALONE:
                    pool = _pool(cause, tile, pool, rules, scratch)
                    continue
                for at in range(0, tile.length, WIDTH):
                    before, node = load(waiting, 0, at), tile.first + at
                    if rules.causes[cause, KIND] == EDGEWISE:
                        left = _unmoved_by_edge(before, cause, node, blocks, rules, scratch, coins)
                    else:
                        left = _unmoved(before, cause, node, at, rules, scratch, coins)
                    store(waiting, 0, at, left)
                    store(fired, 0, at, load(fired, 0, at) | before ^ left)
            pools = max(pools, pool)
        for each in range(pools):
            draw_pool(scratch.pools, each, tile.length, rules.flips, coins, fired)
        for move in range(groups[stages[stage], 0], groups[stages[stage + 1], 0]):
            source = planes[moves[move, 0], tile.first :]
            for at in range(0, tile.length, WIDTH):
                store(moving, move, at, load(source, 0, at) & load(fired, 0, at))
        for move in range(groups[stages[stage], 0], groups[stages[stage + 1], 0]):
            source, target = (
                planes[moves[move, 0], tile.first :],
                planes[moves[move, 1], tile.first :],
            )
            for at in range(0, tile.length, WIDTH):
                moved = load(moving, move, at)
                store(source, 0, at, load(source, 0, at) ^ moved)
                store(target, 0, at, load(target, 0, at) ^ moved)


@inlined
def _clear(array: np.ndarray, row: int, first: int, tile: Tile) -> None:
    short_loops()
    for at in range(first, first + tile.length, WIDTH):
        store(array, row, at, spread(0))


@inlined
def _unmoved(
    waiting: Vector, cause: int, node: int, at: int, rules: Rules, scratch: Scratch, coins: Coins
) -> Vector:
    """Those of the waiting replicas in which the cause does not act."""
    short_loops()
    causes = rules.causes
    kind, signal = causes[cause, KIND], np.uint64(causes[cause, SIGNAL])
    rate, bindings = causes[cause, RATE], causes[cause, BINDINGS]
    own = Chances(rules.flips, rules.by_node, rules.by_node_lanes)
    for digit in range(scratch.depths[signal] if kind == CONTACT else 1):
        exposed = waiting
        if kind == CONTACT:
            exposed = waiting & load(scratch.counters, signal, digit * scratch.tile + at)
        elif kind == FRACTION:
            exposed = waiting & _reached(cause, node, at, rules, scratch)
        if rate != CERTAIN:
            row = rate + digit * max(bindings, 1)
            exposed = draw(exposed, row, bindings, node, own, coins)
        if kind == POPULATION:
            row = rules.shares[signal, 0]
            exposed = draw(exposed, row, signed(0), node, own, coins)
        waiting = waiting ^ exposed
    return waiting


@inlined
def _unmoved_by_edge(
    waiting: Vector,
    cause: int,
    node: int,
    blocks: Blocks,
    rules: Rules,
    scratch: Scratch,
    coins: Coins,
) -> Vector:
    signal, rate, bindings = (
        rules.causes[cause, SIGNAL],
        rules.causes[cause, RATE],
        rules.causes[cause, BINDINGS],
    )
    starts = blocks.starts[scratch.rows[signal]]
    own = Chances(rules.flips, rules.by_edge, rules.by_edge_lanes)
    for line in range(starts[node // WIDTH], starts[node // WIDTH + 1]):
        exposed = waiting & gather(scratch.shown, signal, blocks.neighbours, line)
        waiting = waiting ^ draw(exposed, rate, bindings, line * WIDTH, own, coins)
    return waiting


@inlined
def _pool(cause: int, tile: Tile, pool: int, rules: Rules, scratch: Scratch) -> int:
    """Enter a cause's draws in the pools from `pool` on. Return the first that is still free."""
    short_loops()
    kind, signal = rules.causes[cause, KIND], np.uint64(rules.causes[cause, SIGNAL])
    rate, pools, waiting = rules.causes[cause, RATE], scratch.pools, scratch.waiting
    if kind != CONTACT:
        entry = enter(pools, pool, rate)
        for at in range(0, tile.length, WIDTH):
            exposed = load(waiting, 0, at)
            if kind == FRACTION:
                exposed = exposed & _reached(cause, tile.first + at, at, rules, scratch)
            store(pools.bits[pool], entry, at, exposed)
        return pool + 1
    for digit in range(0, scratch.depths[signal], 2):
        lows, ones = (
            scratch.counters[signal, digit * scratch.tile :],
            enter(pools, pool, rate + digit),
        )
        entries = pools.bits[pool]
        if digit + 1 < scratch.depths[signal]:
            twos = enter(pools, pool, rate + digit + 1)
            threes = enter(pools, pool, rules.causes[cause, THREES] + digit // 2)
            for at in range(0, tile.length, WIDTH):
                low = load(waiting, 0, at) & load(lows, 0, at)
                high = load(waiting, 0, at) & load(lows, 0, scratch.tile + at)
                store(entries, ones, at, low & ~high)
                store(entries, twos, at, high & ~low)
                store(entries, threes, at, high & low)
        else:
            for at in range(0, tile.length, WIDTH):
                store(entries, ones, at, load(waiting, 0, at) & load(lows, 0, at))
        pool += 1
    return pool


@inlined
def _reached(cause: int, node: int, at: int, rules: Rules, scratch: Scratch) -> Vector:
    """The replicas in which a counter is at least the node's number of neighbours needed."""
    signal = rules.causes[cause, SIGNAL]
    depth, reached = scratch.depths[signal], spread(0)
    for row in range(rules.causes[cause, LEVEL], rules.causes[cause, LEVEL_END]):
        needed, enough = load(rules.by_node, row, node), spread(-1)
        for digit in range(depth):
            have = load(scratch.counters, signal, digit * scratch.tile + at)
            lack = ~where_bit(needed, digit)
            enough = (have & lack) | (enough & (have | lack))
        reached = reached | (enough & ~where_bit(needed, depth) & rules.by_node_lanes[row])
    return reached


@inlined
def _count_tile(scratch: Scratch, signal: int, blocks: Blocks, tile: Tile) -> None:
    short_loops()
    starts = blocks.starts[np.uint64(scratch.rows[signal]), tile.first // WIDTH :]
    most = depth = 0
    for block in range(tile.length // WIDTH):
        most |= starts[block + 1] - starts[block]
    while most >> depth:
        depth += 1
    for digit in range(3, depth):
        _clear(scratch.counters, signal, digit * scratch.tile, tile)
    scratch.depths[signal] = depth
    for block in range(tile.length // WIDTH):
        _count(scratch, signal, WIDTH * block, blocks.neighbours, starts[block], starts[block + 1])


@inlined
def _count(
    scratch: Scratch, signal: int, at: int, neighbours: np.ndarray, first: int, end: int
) -> None:
    """Count a block's neighbours. Three digits stay in registers; 8 lines carry once at most."""
    short_loops()
    counters, tile = scratch.counters, scratch.tile
    ones = twos = fours = spread(0)
    while first < end:
        eights, stop = spread(0), min(first + 8, end)
        while first < stop:
            carry = gather(scratch.shown, signal, neighbours, first)
            ones, carry = ones ^ carry, ones & carry
            twos, carry = twos ^ carry, twos & carry
            fours, eights = fours ^ carry, eights | (fours & carry)
            first += 1
        for digit in range(3, scratch.depths[signal]):
            before = load(counters, signal, digit * tile + at)
            store(counters, signal, digit * tile + at, before ^ eights)
            eights = before & eights
    store(counters, signal, at, ones)
    store(counters, signal, tile + at, twos)
    store(counters, signal, 2 * tile + at, fours)


@inlined
def _write_shares(
    shares: np.ndarray, counts: np.ndarray, step: int, nodes: int, flips: np.ndarray
) -> None:
    """Each replica's share of the population in some states, in binary, by long division."""
    for share in range(len(shares)):
        row, states = shares[share, 0], shares[share, 1]
        for lane in range(LANES):
            rest = before = 0
            for state in range(counts.shape[2]):
                rest += counts[step, lane, state] * (states >> state & 1)
            for place in range(64):
                digit = 1 if 2 * rest >= nodes else 0
                rest = 2 * rest - digit * nodes
                flip, before = digit ^ before, digit
                flips[row, place] = signed(flips[row, place]) & ~(1 << lane) | flip << lane
