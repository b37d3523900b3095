"""The kernels' random numbers: eight streams of xoshiro256++, side by side.

All 64 bits of its output are of full quality, which matters here: each bit serves a replica.

References
----------
After D. Blackman and S. Vigna, ACM Trans. Math. Softw. 47, 36 (2021).
"""

import numpy as np

from ...common.arguments import Seed
from ...common.jit import aligned_zeros
from ..options import generator
from .vectors import WIDTH, inlined, load, store


def new_streams(rng: np.random.Generator) -> np.ndarray:
    """Eight random points on a cycle of length 2^256 - 1: too far apart ever to overlap."""
    streams = aligned_zeros(4, WIDTH)
    streams[:] = rng.integers(2**64, size=streams.shape, dtype=np.uint64)
    return streams


def independent(rng: Seed, count: int) -> list[np.random.Generator]:
    """Generators for `count` tasks, which then need not run in any order."""
    entropy = generator(rng).integers(2**63, size=4).tolist()
    return [np.random.default_rng(seed) for seed in np.random.SeedSequence(entropy).spawn(count)]


@inlined
def resume(streams: np.ndarray) -> tuple:
    return load(streams, 0, 0), load(streams, 1, 0), load(streams, 2, 0), load(streams, 3, 0)


@inlined
def suspend(streams: np.ndarray, state: tuple) -> None:
    store(streams, 0, 0, state[0])
    store(streams, 1, 0, state[1])
    store(streams, 2, 0, state[2])
    store(streams, 3, 0, state[3])


@inlined
def next_words(state: tuple) -> tuple:
    """Eight random words, and the state after them."""
    a, b, c, d = state
    total = a + d
    words = ((total << 23) | (total >> 41)) + a
    c, d = c ^ a, d ^ b
    return words, (a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19))


@inlined
def fill(words: np.ndarray, row: int, length: int, streams: np.ndarray) -> None:
    """Make words[row, :length] random. Alone in its loop, the state fits AVX2's registers."""
    state = resume(streams)
    for column in range(0, length, WIDTH):
        vector, state = next_words(state)
        store(words, row, column, vector)
    suspend(streams, state)
