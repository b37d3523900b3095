"""The links of an activity-driven layer, drawn anew for each replica in each step."""

from typing import NamedTuple

import numpy as np

from ...links import SIZE, Links
from ...vectors import WIDTH, inlined, less_than, load, lowest_bit, scale_down
from ..draws import CERTAIN, Draws, reserve, word
from ..evaluation import LAYER


class Meetings(NamedTuple):
    """`active` and `partners` have a row for each replica if they are recorded, and else one."""

    places: np.ndarray  # each activity-driven layer's place in the next three
    activities: np.ndarray  # [place, node], times CERTAIN
    active: np.ndarray  # [place, replica, node // 64]: a bit for each node
    partners: np.ndarray  # [place, replica, node, link]: whom an active node chose
    rows: np.ndarray  # each signal's place in the next two
    counts: np.ndarray  # [place, replica, node]: the neighbours who show the signal
    exposed: np.ndarray  # [place, node]: the replicas in which that count is above 0


@inlined
def meet(
    meetings: Meetings,
    links: Links,
    layer: int,
    signals: np.ndarray,
    shown: np.ndarray,
    draws: Draws,
) -> None:
    """Draw a step's links, and add up the signals that pass along them."""
    place, size = meetings.places[layer], links.layers[layer, SIZE]
    for lane in range(meetings.counts.shape[1]):
        kept = min(lane, meetings.active.shape[1] - 1)
        active, partners = meetings.active[place, kept], meetings.partners[place, kept]
        for block in range(len(active)):
            first = reserve(draws)
            draws.used[0] = first + 64
            waiting = 0
            for bit in range(0, 64, WIDTH):
                drawn = load(draws.words, 0, first + bit) & CERTAIN - 1
                waiting |= (
                    less_than(drawn, load(meetings.activities, place, 64 * block + bit)) << bit
                )
            active[block] = waiting
            while waiting:
                _choose(partners, 64 * block + lowest_bit(waiting), size, draws)
                waiting &= waiting - 1
        for signal in range(1, len(signals)):
            if signals[signal, LAYER] == layer:
                row = meetings.rows[signal]
                counts, exposed = meetings.counts[row, lane], meetings.exposed[row]
                _pass_on(active, partners, size, shown[signal], lane, counts, exposed)


@inlined
def _choose(partners: np.ndarray, node: int, size: int, draws: Draws) -> None:
    """Different nodes, evenly among the others, by Floyd's algorithm."""
    others = len(partners) - 1
    for link in range(size):
        top = others - size + link
        chosen = scale_down(word(draws), top + 1)
        chosen += chosen >= node
        for earlier in range(link):
            if partners[node, earlier] == chosen:
                chosen = top + (top >= node)
        partners[node, link] = chosen


@inlined
def _pass_on(
    active: np.ndarray,
    partners: np.ndarray,
    size: int,
    shown: np.ndarray,
    lane: int,
    counts: np.ndarray,
    exposed: np.ndarray,
) -> None:
    for block in range(len(active)):
        waiting = active[block]
        while waiting:
            node = np.uint64(64 * block + lowest_bit(waiting))
            waiting &= waiting - 1
            for link in range(size):
                other, bit = partners[node, link], 1 << lane
                # Two who choose each other share the link of the lower one.
                if active[other >> 6] >> (other & 63) & (other < node):
                    for back in range(size):
                        bit *= partners[other, back] != node
                counts[node] += (shown[other] & bit) != 0
                exposed[node] |= shown[other] & bit
                counts[other] += (shown[node] & bit) != 0
                exposed[other] |= shown[node] & bit
