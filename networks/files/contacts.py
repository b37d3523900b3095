"""Lists of contacts in time: how long each lasted, and the layer of each window of time."""

import re
from collections.abc import Sequence
from datetime import timedelta

import numpy as np
from scipy.sparse import csr_array

from ..errors import NetworkError
from ..layers.adjacency import Cleaning, canonical
from ..layers.raw import Labels, positions
from ..layers.snapshots import Snapshots
from ..layers.static import static
from ..limits import LIMITS
from .cells import is_numeric
from .edge_lists import EdgeList
from .options import Options, Window

MOST_STEPS = 10**6
#: Times that were written in decimals may miss a multiple of a step by this much of it.
_ROUNDING = 1e-6
_NAME_THE_TIME = (
    "Times are read only from tables and GEXF, so save the edges of any other format as CSV. In a "
    'table, name the column of times, as in columns="time,source,target".'
)
#: The first moment, the last at which a contact begins, and the last at which one ends.
Span = tuple[float, float, float]


def durations(edges: EdgeList) -> np.ndarray:
    """As the file states them, or else one tick of its clock for each row.

    A sensor writes a row at each tick for as long as a contact lasts. Rows that repeat a pair at
    the same time share that tick.
    """
    if edges.durations is not None:
        return edges.durations
    if edges.times is None:
        raise NetworkError(f"It gave no durations and no times. {_NAME_THE_TIME}")
    gaps = np.diff(np.unique(edges.times))
    ticks = gaps / gaps.min(initial=np.inf)
    if not len(gaps) or (abs(ticks - np.rint(ticks)) > _ROUNDING * ticks).any():
        raise NetworkError(
            "It has no column of durations, and its times are not the ticks of a regular clock. "
            'Name that column with columns=, or give weight="count".'
        )
    ends = np.array([edges.sources, edges.targets])
    ends = np.sort(ends, axis=0) if edges.directed is False else ends
    rows = np.rec.fromarrays([edges.times, *ends])
    _, same, repeats = np.unique(rows, return_inverse=True, return_counts=True)
    return gaps.min() / repeats[same]


def span(lists: Sequence[EdgeList]) -> Span:
    """Of all the lists, so that their steps run side by side. A contact may have no end."""
    found = []
    for edges in lists:
        if edges.times is not None and len(edges.times):
            lasting = 0 if edges.durations is None else np.nan_to_num(edges.durations, posinf=0)
            ends = edges.times + lasting * edges.duration_unit
            found.append((edges.times.min(), edges.times.max(), ends.max()))
    firsts, lasts, ends = zip(*found or [(0, 0, 0)], strict=True)
    return min(firsts), max(lasts), max(ends)


def snapshots(edges: EdgeList, options: Options, nodes: Labels, between: Span) -> Snapshots:
    """Step s holds the contacts from s to s + 1 windows after the first moment.

    A contact with a duration is in every window that it touches.
    """
    if edges.times is None or options.window is None:
        raise NetworkError(f"It gave no times, which window= needs. {_NAME_THE_TIME}")
    window = _length(options.window, edges.in_seconds)
    last_begin, last_end = ((moment - between[0]) / window for moment in between[1:])
    if (steps := max(last_begin + _ROUNDING, last_end - _ROUNDING)) >= MOST_STEPS:
        raise _too_many(f"{steps:.3g} steps")
    weights = np.ones(len(edges.sources)) if edges.weights is None else edges.weights
    real = (edges.sources != edges.targets) & (weights != 0)
    begin = (edges.times[real] - between[0]) / window
    length = window / edges.duration_unit
    end = begin if edges.durations is None else begin + edges.durations[real] / length
    first = np.floor(begin + _ROUNDING).astype(np.int64)
    last = np.clip(np.ceil(end - _ROUNDING) - 1, first, int(steps)).astype(np.int64)
    if (total := int((last - first + 1).sum())) > LIMITS["edges"] // 10:
        raise _too_many(f"{total:,} contacts in all")
    row = np.repeat(np.arange(len(first)), last - first + 1)
    step = first[row] + np.arange(len(row)) - np.searchsorted(row, row)
    if edges.shares is not None:  # A weight counts once in a step, however many spells it has.
        _, once = np.unique([step, edges.shares[real][row]], axis=1, return_index=True)
        row, step = row[once], step[once]
    values = weights[real][row]
    if options.weight == "duration" and edges.durations is not None:
        values = length * (np.minimum(end[row], step + 1) - np.maximum(begin[row], step))
    place = positions(edges.labels, nodes)
    sources, targets = (place[ends[real]][row] for ends in (edges.sources, edges.targets))
    kind = bool(options.weight), edges.directed is not False
    found = of_steps(nodes, step, sources, targets, values, [kind] * (int(steps) + 1))
    zeros = int(np.count_nonzero(weights == 0))
    ignored = 0 if options.weight else int(np.count_nonzero(weights[real] != 1))
    cleaning = Cleaning(len(real) - len(first) - zeros, 0, 0, ignored, zeros, edges.interlayer)
    return Snapshots.assembled(**found.__getstate__(), cleaning=cleaning)


def of_steps(
    nodes: Labels,
    step: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    kinds: Sequence[tuple[bool, bool]],
) -> Snapshots:
    """`kinds` says of each step whether it is weighted and directed. Repeated edges add up."""
    n, order = len(nodes), np.argsort(step, kind="stable")
    busy, starts = np.unique(step[order], return_index=True)
    if len(busy) * n > LIMITS["edges"]:  # Each step has an index for each node.
        raise _too_many(f"{len(busy):,} steps of {n:,} nodes")
    empty = {kind: static(nodes, canonical(csr_array((n, n))), None, *kind) for kind in set(kinds)}
    steps = [empty[kind] for kind in kinds]
    for at, rows in zip(busy.tolist(), np.split(order, starts[1:]), strict=False):
        weighted, directed = kinds[at]
        u, v, w = sources[rows], targets[rows], weights[rows]
        if not directed:  # Both ways in one order, so that the sums are equal to the last bit.
            u, v = np.minimum(u, v), np.maximum(u, v)
        arcs = csr_array((w, (v, u)), (n, n))
        incoming = canonical(arcs if directed else arcs + arcs.T, weighted)
        steps[at] = static(nodes, incoming, None, weighted, directed)
    return Snapshots.assembled(labels=nodes, steps=tuple(steps))


def _length(window: Window, in_seconds: bool) -> float:
    if not isinstance(window, str | timedelta):
        return float(window)
    if not in_seconds:
        raise NetworkError(
            f"The unit of its times is not known, so window={window!r} cannot be used. Give the "
            "window as a number, in the file's own unit. If they are dates or times of day, write "
            "them as 2013-12-02 or 08:30."
        )
    from pandas import Timedelta

    # pandas is giving up the small d for days.
    spelt = re.sub(r"(?<![a-z])d(?![a-z])", "D", window) if isinstance(window, str) else window
    try:
        seconds = Timedelta(spelt).total_seconds()
    except (ValueError, OverflowError):
        seconds = 0
    if not seconds > 0 or is_numeric(str(window)):  # pandas takes a bare number for nanoseconds.
        raise NetworkError(f'window must be a number, or like "20s", "5min", "1h", not {window!r}.')
    return seconds


def _too_many(what: str) -> NetworkError:
    return NetworkError(f"That makes {what}, which is beyond the limit. Give a longer window=.")
