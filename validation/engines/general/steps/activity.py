"""The links of an activity-driven layer, drawn anew for each replica in each step."""

from typing import NamedTuple

import numpy as np

from ...links import SIZE, Links
from ...vectors import WIDTH, inlined, less_than, load, lowest_bit, scale_down
from ..draws import CERTAIN, Draws, reserve
from ..evaluation import LAYER


class Meetings(NamedTuple):
    """`active` and `partners` have a row for each replica if they are recorded, and else one."""

    places: np.ndarray  # each activity-driven layer's place in the next three
    activities: np.ndarray  # [place, node], times CERTAIN
    active: np.ndarray  # [place, replica, node // 64]: a bit for each node
    partners: np.ndarray  # [place, replica, node, link]: whom an active node chose
    rows: np.ndarray  # each signal's place in `counts`
    counts: np.ndarray  # [place, node, replica]: the neighbours who show the signal
    replicas: int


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
    for lane in range(meetings.replicas):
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
                counts = meetings.counts[meetings.rows[signal]]
                _pass_on(active, partners, size, shown[signal], lane, counts)


@inlined
def _choose(partners: np.ndarray, node: int, size: int, draws: Draws) -> None:
    """Different nodes, evenly among the others, by Floyd's algorithm."""
    own, others, place = partners[np.uint64(node)], len(partners) - 1, 0
    for link in range(size):
        if link % 64 == 0:
            place = reserve(draws) - link
            draws.used[0] += min(size - link, 64)
        top = others - size + link
        chosen = scale_down(draws.words[0, np.uint64(place + link)], top + 1)
        chosen += chosen >= node
        if _among(own, link, chosen):
            chosen = top + (top >= node)
        own[link] = chosen


@inlined
def _among(partners: np.ndarray, size: int, node: int) -> bool:
    for link in range(size):  # noqa: SIM110
        if partners[link] == node:
            return True
    return False


@inlined
def _pass_on(
    active: np.ndarray,
    partners: np.ndarray,
    size: int,
    shown: np.ndarray,
    lane: int,
    counts: np.ndarray,
) -> None:
    for block in range(len(active)):
        waiting = active[block]
        while waiting:
            node = np.uint64(64 * block + lowest_bit(waiting))
            waiting &= waiting - 1
            shows, heard = shown[node] >> lane & 1, 0
            for link in range(size):
                other = partners[node, link]
                # Two who choose each other share the link of the lower one.
                earlier = active[other >> 6] >> (other & 63) & (other < node)
                if not (earlier and _among(partners[other], size, np.int64(node))):
                    heard += shown[other] >> lane & 1
                    if shows:
                        counts[other, lane] += 1
            counts[node, lane] += heard
