"""From a file's rows to a layer, which keeps the weights and directions that were asked for."""

from dataclasses import replace

import numpy as np

from ..errors import NetworkError
from ..layers.connections import Connections
from ..layers.raw import RawLayer
from ..layers.static import Layer
from .cells import plain
from .contacts import durations
from .contents import Stored
from .edge_lists import EdgeList, Zero
from .messages import warn
from .options import Options

#: Weights that are worked out from the rows, where no column has that name.
_TALLIES = ("count", "duration")


def has_times(stored: Stored) -> bool:
    return isinstance(stored, EdgeList) and stored.timed


def has_weights(stored: Stored, weight: bool | str) -> bool:
    if not isinstance(stored, EdgeList):
        return weight is True and getattr(stored, "weighted", False)
    if isinstance(weight, str):
        return _names_them(stored, weight) or (weight in _TALLIES and stored.timed)
    return stored.weights is not None


def gains_by(stored: Stored, weight: bool | str) -> bool:
    """Whether asking for these weights makes a difference. Flags of 0 and 1 make none."""
    if weight is True and isinstance(stored, EdgeList) and stored.weights is not None:
        return not np.isin(np.nan_to_num(stored.weights), (0, 1)).all()
    return has_weights(stored, weight)


def prepared(edges: EdgeList, options: Options) -> EdgeList:
    """Without the rows that are no edges, and with the weights and directions asked for."""
    edges = _with_one_direction(edges)
    tally = options.weight in _TALLIES and not _names_them(edges, str(options.weight))
    if (edges.timed or tally) and not options.directed:  # A call either way is one more contact.
        edges = replace(edges, directed=False)
    if options.weight and not tally:
        _require_weights(edges, options.weight)
    edges = _without_zeros(edges, options, weighted=bool(options.weight) and not tally)
    if not tally:
        return edges
    ones = np.ones(len(edges.sources))
    edges = replace(edges, weights=ones if options.weight == "count" else durations(edges))
    return _without_zeros(edges, options, weighted=True)


def static_layer(edges: EdgeList, options: Options) -> RawLayer | Layer:
    """Of `prepared` edges. A format that says it has no directions gives none."""
    arcs = None if edges.directed is None else bool(edges.directed)
    raw = RawLayer(
        edges.labels, edges.sources, edges.targets, edges.weights, arcs, edges.interlayer
    )
    directed = bool(options.directed) and arcs is not False
    return Layer(raw, bool(options.weight), directed) if options.weight or directed else raw


def as_stored(layer: Connections, options: Options) -> Connections:
    """A finished layer, which loses its weights or directions only if told to."""
    if options.window is not None:
        raise NetworkError("It has no times, which window= needs.")
    if options.weight and not has_weights(layer, options.weight):
        raise NetworkError("It has no such weights. Leave weight= out.")
    if False not in (options.weight, options.directed) or not isinstance(layer, Layer):
        return layer
    weighted = layer.weighted and options.weight is not False
    return Layer(layer, weighted, layer.directed and options.directed is not False)


def _names_them(edges: EdgeList, name: str) -> bool:
    if plain(name) == "weight" and edges.weights is not None:
        return True
    return plain(name) in map(plain, edges.attributes)


def _with_one_direction(edges: EdgeList) -> EdgeList:
    """Among arcs, an undirected edge is an arc each way."""
    if not isinstance(directed := edges.directed, np.ndarray):
        return edges
    if directed.all() or not directed.any():
        return replace(edges, directed=bool(directed.any()))
    back = np.flatnonzero(~directed & (edges.sources != edges.targets))
    return replace(
        edges.take(np.concatenate([np.arange(len(directed)), back])),
        sources=np.concatenate([edges.sources, edges.targets[back]]),
        targets=np.concatenate([edges.targets, edges.sources[back]]),
        directed=True,
    )


def _require_weights(edges: EdgeList, weight: bool | str) -> None:
    if not len(edges.sources):
        return
    if edges.weights is None or not has_weights(edges, weight):
        named = f" named {weight!r}" * isinstance(weight, str)
        others = f" It has: {', '.join(edges.attributes[:30])}." * bool(edges.attributes)
        raise NetworkError(
            f"It has no weights{named}.{others} Give weight=NAME for a column or an attribute, or "
            'weight="count" for the number of rows that join each pair.'
        )
    if (wrong := ~(np.isfinite(edges.weights) & (edges.weights >= 0))).any():
        raise NetworkError(
            f"A weight must be a number of 0 or more, and is missing or not so in "
            f"{edges.those(wrong)}. Mend the file, or give weight=False."
        )


def _without_zeros(edges: EdgeList, options: Options, weighted: bool) -> EdgeList:
    """A weight of 0 now marks just the rows that are no edges, which the layer then counts."""
    if edges.weights is None:
        return replace(edges, weights=np.empty(0)) if weighted else edges
    weights = np.nan_to_num(edges.weights, nan=1.0, posinf=np.inf, neginf=-np.inf)
    zeros = weights == 0
    if edges.zero is Zero.EMPTY:
        return replace(edges, weights=weights)
    usual = "drop" if weighted or edges.zero is Zero.NO_EDGE else "keep"
    if zeros.any() and weighted and options.zeros != "drop":
        warn(
            f"A weight of 0 carries nothing, which leaves out {edges.those(zeros)}. Say so with "
            'zeros="drop"; or give weight="count" or weight=False, and zeros="keep".'
        )
    elif zeros.any() and options.zeros is None and edges.zero is not Zero.MEASURED:
        effect = "no edge, which drops" if usual == "drop" else "a measurement, which keeps"
        other = "keep" if usual == "drop" else "drop"
        warn(
            f"A 0 was taken for {effect} {edges.those(zeros)}. Say so with "
            f'zeros="{usual}", or {other} such rows with zeros="{other}".'
        )
    if not weighted and (options.zeros or usual) == "keep":
        weights[zeros] = 1
    # A rating or a signal strength may well be negative.
    return replace(edges, weights=abs(weights) if edges.zero is Zero.MEASURED else weights)
