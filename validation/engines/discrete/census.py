"""Reading the planes of a synchronous engine: what neighbours see, and who is in which state."""

import numpy as np

from ..vectors import WIDTH, count_bits, inlined, load, spread, store

#: The replicas of one engine: the bits of a word.
LANES = 64
_LOW_BIT_OF_EACH_BYTE = 0x0101010101010101


@inlined
def show(planes: np.ndarray, signals: np.ndarray, first: int, shown: np.ndarray) -> None:
    """For each signal from the `first`: the replicas in which a node is in one of its states."""
    for signal in range(first, len(signals)):
        states = signals[signal, 1]
        for node in range(0, planes.shape[1], WIDTH):
            seen = spread(0)
            for state in range(min(len(planes), 64)):
                if states >> state & 1:
                    seen = seen | load(planes, state, node)
            store(shown, signal, node, seen)


@inlined
def take_census(
    planes: np.ndarray, nodes: int, sums: np.ndarray, counts: np.ndarray, step: int
) -> None:
    """Count the nodes of each state in each replica: in bytes, emptied before they overflow."""
    for lane in range(LANES):
        counts[step, lane, 0] = nodes
    for state in range(1, counts.shape[2]):
        for first in range(0, planes.shape[1], 255 * WIDTH):
            end = min(first + 255 * WIDTH, planes.shape[1])
            for bit in range(8):
                total = spread(0)
                for node in range(first, end, WIDTH):
                    total = total + ((load(planes, state, node) >> bit) & _LOW_BIT_OF_EACH_BYTE)
                store(sums, 0, 0, total)
                for byte in range(8):
                    found = 0
                    for word in range(WIDTH):
                        found += sums[0, 8 * word + byte]
                    counts[step, 8 * byte + bit, state] += found
                    counts[step, 8 * byte + bit, 0] -= found


@inlined
def add_to_tally(
    planes: np.ndarray, tally: np.ndarray, tally_lanes: np.ndarray, states: int
) -> None:
    """For each binding, state but the first, and node: add the replicas that are in it."""
    for binding in range(len(tally_lanes)):
        lanes = tally_lanes[binding]
        for state in range(1, states):
            row = binding * (states - 1) + state - 1
            for node in range(0, planes.shape[1], WIDTH):
                found = count_bits(load(planes, state, node) & lanes)
                store(tally, row, node, load(tally, row, node) + found)
