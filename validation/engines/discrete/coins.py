"""Bernoulli draws from fair coins, for 512 bits at once, each with a probability of its own.

A draw of probability p = Σ d_j 2^-j tosses a fair coin until it shows heads, at toss j, and
answers d_j. That is exact, and takes about ten random vectors. A bit's answer follows the digits
until its first heads; without any it stays at the last digit, so that 0.111... is exactly 1.

Those vectors are most of a step's cost. So draws for disjoint sets of bits can be pooled: they then
toss the same coins, of which each bit still has its own.

References
----------
After D. E. Knuth and A. C. Yao, in Algorithms and Complexity, ed. J. F. Traub (Academic Press,
1976).
"""

from typing import NamedTuple

import numpy as np

from ....common.jit import aligned_zeros
from ..loops import short_loops
from ..randomness import fill
from ..vectors import WIDTH, Vector, any_set, inlined, load, spread, store, where_bit

#: The most random words that one draw can use.
_TOSSES = 64 * WIDTH


class Coins(NamedTuple):
    streams: np.ndarray
    words: np.ndarray  # made ahead: a ring of two rows
    counts: np.ndarray  # how many words have been made, and how many used

    @classmethod
    def of(cls, streams: np.ndarray) -> "Coins":
        return cls(streams, aligned_zeros(2, _TOSSES), np.zeros(2, np.int64))


class Chances(NamedTuple):
    """The tables from which a draw takes its probabilities."""

    flips: np.ndarray  # [row, j]: the replicas whose binary digit j differs from the one before
    by_column: np.ndarray  # [row, node or edge]: a probability times 2^64
    lanes: np.ndarray  # the replicas to which each of those rows applies


class Pools(NamedTuple):
    bits: np.ndarray  # [pool, entry, node of the tile]
    rows: np.ndarray  # [pool, entry]: a row of `flips`
    sizes: np.ndarray

    @classmethod
    def of(cls, pools: int, entries: int, tile: int) -> "Pools":
        rows, sizes = np.zeros((pools, entries), np.uint32), np.zeros(pools, np.uint32)
        return cls(aligned_zeros(pools, entries * tile).reshape(pools, entries, tile), rows, sizes)


@inlined
def _ready(coins: Coins) -> int:
    """Make sure of words for a whole draw, and return how many have been used."""
    made, used = coins.counts[0], coins.counts[1]
    if made - used < _TOSSES:
        fill(coins.words, made // _TOSSES % 2, _TOSSES, coins.streams)
        coins.counts[0] = made + _TOSSES
    return used


@inlined
def _toss(coins: Coins, used: int, place: int, undecided: Vector) -> Vector:
    return undecided & ~load(coins.words, 0, (used + place * WIDTH) & 2 * _TOSSES - 1)


@inlined
def draw(
    undecided: Vector, row: int, bindings: int, column: int, chances: Chances, coins: Coins
) -> Vector:
    """Keep each set bit by a row of `flips`, or else by so many rows of `by_column`."""
    used, kept, digit, place = _ready(coins), spread(0), spread(0), 0
    while place < 64 and any_set(undecided):
        # Several tosses to a test, because the end of this loop cannot be predicted.
        for _ in range(4):
            if bindings == 0:
                flip = spread(chances.flips[np.uint64(row), place])
            else:
                before, digit = digit, spread(0)
                for own in range(row, row + bindings):
                    is_set = where_bit(load(chances.by_column, own, column), 63 - place)
                    digit = digit | (is_set & chances.lanes[np.uint64(own)])
                flip = digit ^ before
            kept = kept ^ (undecided & flip)
            undecided = _toss(coins, used, place, undecided)
            place += 1
    coins.counts[1] = used + place * WIDTH
    return kept


@inlined
def enter(pools: Pools, pool: int, row: int) -> int:
    """A new entry for bits that the pool does not hold yet, to be drawn by a row of `flips`."""
    own = np.uint64(pool)
    size = pools.sizes[own]
    pools.rows[own, size], pools.sizes[own] = row, size + 1
    return size


@inlined
def draw_pool(
    pools: Pools, pool: int, nodes: int, flips: np.ndarray, coins: Coins, drawn: np.ndarray
) -> None:
    """Add the bits of a pool that are kept to `drawn`. The pool is then empty."""
    short_loops()
    entries, rows = pools.bits[pool], pools.rows[pool, : pools.sizes[pool]]
    pools.sizes[pool] = 0
    for at in range(0, nodes, WIDTH):
        used, kept, undecided, place = _ready(coins), spread(0), spread(0), 0
        for entry in range(len(rows)):
            undecided = undecided | load(entries, entry, at)
        while place < 64 and any_set(undecided):
            first = second = third = fourth = spread(0)
            for entry in range(len(rows)):
                bits, own, j = load(entries, entry, at), flips[rows[entry]], place & 63
                first, second = first | bits & own[j], second | bits & own[j + 1]
                third, fourth = third | bits & own[j + 2], fourth | bits & own[j + 3]
            # Every draw uses words by fours, so these do not wrap round the ring.
            tosses = used + place * WIDTH & 2 * _TOSSES - 1
            for flip in (first, second, third, fourth):
                kept = kept ^ (undecided & flip)
                undecided, tosses = undecided & ~load(coins.words, 0, tosses), tosses + WIDTH
            place += 4
        coins.counts[1] = used + place * WIDTH
        store(drawn, 0, at, load(drawn, 0, at) | kept)
