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
from .messages import counted, warn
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
    return stored.weights is not None or stored.one_by_default


def gains_by(stored: Stored, weight: bool | str) -> bool:
    """Whether asking for these weights makes a difference. Flags of 0 and 1 make none."""
    if weight is True and isinstance(stored, EdgeList):
        weights = stored.weights
        return weights is not None and not np.isin(np.nan_to_num(weights), (0, 1)).all()
    return has_weights(stored, weight)


def prepared(edges: EdgeList, options: Options) -> EdgeList:
    """Without the rows that are no edges, and with the weights and directions asked for."""
    edges = _with_one_direction(edges)
    tally = options.weight in _TALLIES and not _names_them(edges, str(options.weight))
    if (edges.timed or tally) and not options.directed:  # A call either way is one more contact.
        edges = replace(edges, directed=False)
    if options.weight and not tally:
        edges = _with_every_weight(edges, options.weight)
    _warn_of_loops(edges, weighted=bool(options.weight) and not tally)
    edges = _without_zeros(edges, options, weighted=bool(options.weight) and not tally)
    if not tally:
        return edges
    ones = np.ones(len(edges.sources))
    weights = ones if options.weight == "count" else durations(edges)
    return _without_zeros(replace(edges, weights=weights, shares=None), options, weighted=True)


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
        raise NetworkError("Its layer can have no such weights. Leave weight= out.")
    if False not in (options.weight, options.directed) or not isinstance(layer, Layer):
        return layer
    weighted = layer.weighted and options.weight is not False
    return Layer(layer, weighted, layer.directed and options.directed is not False)


def _names_them(edges: EdgeList, name: str) -> bool:
    if plain(name) == "weight" and has_weights(edges, True):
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


def other_attributes(edges: EdgeList) -> str:
    return f" It has: {', '.join(edges.attributes[:30])}." * bool(edges.attributes)


def _with_every_weight(edges: EdgeList, weight: bool | str) -> EdgeList:
    if not len(edges.sources):
        return edges
    weights, unnamed = edges.weights, weight is True or plain(weight) == "weight"
    if edges.one_by_default and unnamed and (weights is not None or not edges.attributes):
        weights = np.full(len(edges.sources), np.nan) if weights is None else weights
        if (unstated := np.isnan(weights)).any():
            warn(f"The format's default weight of 1 was given to {edges.those(unstated)}.")
        weights = np.where(unstated, 1, weights)
    if weights is None or not has_weights(edges, weight):
        named = f" named {weight!r}" * isinstance(weight, str)
        raise NetworkError(
            f"It has no weights{named}.{other_attributes(edges)} Give weight=NAME for a column or "
            'an attribute, or weight="count" for the number of rows that join each pair.'
        )
    if (wrong := ~(np.isfinite(weights) & (weights >= 0))).any():
        raise NetworkError(
            f"A weight must be a number of 0 or more, and is missing or not so in "
            f"{edges.those(wrong)}. Mend the file, or give weight=False."
        )
    return replace(edges, weights=weights)


def _warn_of_loops(edges: EdgeList, weighted: bool) -> None:
    """A matrix of mixing between classes has much of its weight on the diagonal."""
    matrix = edges.zero is Zero.EMPTY
    if edges.weights is None or not (matrix or weighted):
        return
    loops = edges.sources == edges.targets
    # Of a symmetric matrix, only one triangle is stored.
    weights = abs(edges.weights) * np.where(loops, 1, 1 + (matrix and not edges.directed))
    if (lost := weights[loops].sum()) > 0:
        warn(
            f"No node acts on itself, so {'the diagonal was' if matrix else 'loops were'} dropped, "
            f"with {100 * lost / weights.sum():.3g}% of the weight: "
            f"{counted(loops & (weights > 0), edges.where, 'loop')}."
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
