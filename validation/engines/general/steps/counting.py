"""How many neighbours or groups show each signal to a node, in each of 64 replicas."""

import numpy as np

from ...discrete.census import LANES
from ...links import ACTIVITY, GROUPS, KIND, OUTGOING, SIZE, Links
from ...vectors import add_bytes, bits_as_bytes, inlined, move_counts, spread
from ..evaluation import LAYER
from .activity import Activations

_MOST_IN_A_BYTE = 255


@inlined
def show_groups(links: Links, layer: int, shown: np.ndarray, first: int) -> None:
    """From `shown[first]` on, for each group: the replicas in which all members, or all but one,
    show the signal."""
    for group in range(links.layers[layer, SIZE]):
        row, whole, short = links.layers[layer, OUTGOING] + group, -1, 0
        for member in range(links.starts[row], links.starts[row + 1]):
            shows = shown[links.entries[np.uint64(member)]]
            whole, short = whole & shows, short & shows | whole & ~shows
        shown[first + 2 * group], shown[first + 2 * group + 1] = whole, short


@inlined
def count(
    links: Links,
    signals: np.ndarray,
    signal: int,
    row: int,
    node: int,
    shown: np.ndarray,
    groups_at: int,
    activations: Activations,
    seen: np.ndarray,
) -> int:
    """Fill `seen[signal]` from the list `row`. Return the replicas in which it is above 0."""
    kind, exposed = links.layers[signals[signal, LAYER], KIND], 0
    if kind == ACTIVITY:
        return move_counts(activations.counts[activations.rows[signal]], node, seen, signal)
    for lane in range(LANES):
        seen[signal, lane] = 0
    edge, end = links.starts[row], links.starts[row + 1]
    while edge < end:
        sums, stop = spread(0), min(edge + _MOST_IN_A_BYTE, end)
        while edge < stop:
            other = links.entries[np.uint64(edge)]
            if kind == GROUPS:
                whole = np.uint64(groups_at + 2 * other)
                acts = shown[signal, whole] | shown[signal, whole + 1] & ~shown[signal, node]
            else:
                acts = shown[signal, other]
            exposed |= acts
            sums = sums + bits_as_bytes(acts)
            edge += 1
        add_bytes(seen, signal, sums)
    return exposed
