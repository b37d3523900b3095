"""The links of an activity-driven layer, drawn anew for each replica in each step.

References
----------
After N. Perra, B. Gonçalves, R. Pastor-Satorras and A. Vespignani, Sci. Rep. 2, 469 (2012).
"""

from typing import NamedTuple

import numpy as np

from ...links import SIZE, Links
from ...vectors import inlined, lowest_bit, scale_down, signed
from ..draws import Draws, reserve, toss_each
from ..evaluation import LAYER


class Activations(NamedTuple):
    """`active` and `partners` have a row for each replica if they are recorded, and else one."""

    places: np.ndarray  # each activity-driven layer's place in the next three
    activities: np.ndarray  # [place, node // 64]: their `binary_digits`
    active: np.ndarray  # [place, replica, node]
    partners: np.ndarray  # [place, replica, node * links + link]: whom an active node chose
    listed: np.ndarray  # the active nodes of the replica at hand
    rows: np.ndarray  # each signal's place in `counts`
    counts: np.ndarray  # [place, node, replica]: the neighbours who show the signal
    replicas: int


@inlined
def draw_links(
    activations: Activations,
    links: Links,
    layer: int,
    signals: np.ndarray,
    shown: np.ndarray,
    draws: Draws,
) -> None:
    """Draw a step's links, and add up the signals that pass along them."""
    place, size = activations.places[layer], np.uint32(links.layers[layer, SIZE])
    for lane in range(activations.replicas):
        kept = min(lane, activations.active.shape[1] - 1)
        active, partners = activations.active[place, kept], activations.partners[place, kept]
        found = _activate(activations.activities[place], activations.listed, draws)
        listed = activations.listed[:found]
        _choose(listed, len(active), size, partners, draws)
        for signal in range(1, len(signals)):
            if signals[signal, LAYER] == layer:
                counts = activations.counts[activations.rows[signal]]
                _pass_on(listed, active, partners, size, shown[signal], lane, counts)


@inlined
def _activate(activities: np.ndarray, listed: np.ndarray, draws: Draws) -> int:
    found = 0
    for block in range(len(activities)):
        waiting = toss_each(draws, activities[block])
        while waiting:
            listed[np.uint64(found)] = 64 * block + lowest_bit(waiting)
            waiting &= waiting - 1
            found += 1
    return found


@inlined
def _choose(listed: np.ndarray, nodes: int, size: int, partners: np.ndarray, draws: Draws) -> None:
    """For each node different ones, evenly among the others, by Floyd's algorithm."""
    place = end = signed(0)
    for turn in range(len(listed)):
        node, first = listed[turn], listed[turn] * size
        for link in range(size):
            if place == end:
                place = reserve(draws)
                end = draws.used[0] = place + 64
            top = nodes - 1 - size + link
            chosen = scale_down(draws.words[0, np.uint64(place)], top + 1)
            chosen += chosen >= node
            if _among(partners, first, link, chosen):
                chosen = top + (top >= node)
            partners[np.uint64(first + link)] = chosen
            place += 1


@inlined
def _among(partners: np.ndarray, first: int, size: int, node: int) -> bool:
    for link in range(size):  # noqa: SIM110
        if partners[np.uint64(first + link)] == node:
            return True
    return False


@inlined
def _pass_on(
    listed: np.ndarray,
    active: np.ndarray,
    partners: np.ndarray,
    size: int,
    shown: np.ndarray,
    lane: int,
    counts: np.ndarray,
) -> None:
    for each in range(len(active)):
        active[each] = False
    for turn in range(len(listed)):
        node = listed[turn]
        active[node] = True
        shows, heard = shown[node] >> lane & 1, 0
        for link in range(size):
            other = partners[np.uint64(node * size + link)]
            # Two who choose each other share the link of the earlier one.
            if not (active[other] and _among(partners, other * size, signed(size), signed(node))):
                heard += shown[other] >> lane & 1
                counts[other, lane] += shows
        counts[node, lane] += heard
