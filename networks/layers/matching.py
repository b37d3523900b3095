"""Layers from different sources, laid over one list of nodes."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from ..errors import NetworkError, warn
from .adjacency import distinct, pair_keys, warn_of_losses
from .connections import Connections
from .raw import (
    Labels,
    RawLayer,
    Source,
    all_labels,
    as_raw,
    cleaned,
    is_array,
    positions,
    warn_of_mismatch,
)
from .static import Layer, static

#: An array with this share of a graph's edges, place for place, was made from that graph.
NEARLY_ALL = 0.9
NO_EDGES = RawLayer((), np.empty(0, np.int32), np.empty(0, np.int32))


def matched(
    sources: Mapping[str, Source], nodes: Iterable[Hashable] | None
) -> tuple[Labels, dict[str, Connections]]:
    """The nodes, and each layer over them.

    The rows of arrays come first, then the contact layer's nodes, then those of the others.
    """
    # A source that serves several layers is read once, under the first of their names.
    first = {name: next(n for n in sources if sources[n] is sources[name]) for name in sources}
    layers = {name: _read(sources[name], name) for name in dict.fromkeys(first.values())}
    arrays = [name for name in layers if _is_numbered(sources[name])]
    labels = layers[arrays[0]].labels if arrays else ()
    for name in arrays:
        if len(layers[name].labels) != len(labels):
            raise NetworkError(
                f"The {arrays[0]} array has {len(labels)} rows and the {name} array "
                f"{len(layers[name].labels)}. Give both the same nodes, or use NetworkX graphs."
            )
    if nodes is not None:
        labels = _checked_labels(nodes, labels)
        layers |= {name: _relabelled(layers[name], labels) for name in arrays}
    leading, *others = sorted(layers, key=lambda name: name != first.get("contact"))
    labels = reduce(all_labels, (layers[name].labels for name in (leading, *others)), labels)
    if not labels:
        raise NetworkError("The network has no nodes. Give awareness=, contact= or both.")
    pairs = ((array, graph) for array in arrays for graph in layers if graph not in arrays)
    if shuffled := next(
        (p for p in pairs if _misaligned(layers[p[0]], layers[p[1]], labels)), None
    ):
        warn(
            "The {} array has the edges of the {} graph, but its rows follow the order of the "
            "graph's nodes and not their labels, so the two layers do not line up. Give "
            "nodes=list(graph) to label the rows in that order.".format(*shuffled)
        )
    else:
        for name in others:
            warn_of_mismatch(name, layers[name].labels, leading, layers[leading].labels)
    placed = {name: laid_over(layer, labels) for name, layer in layers.items()}
    # A Layer has had its say, and the readers of files give their own remedies.
    plain = [name for name in layers if not isinstance(sources[name], Connections | RawLayer)]
    warn_of_losses({f"the {name} layer": placed[name].cleaning for name in plain})
    return labels, {name: placed[first[name]] for name in sources}


def _read(source: Source, name: str) -> RawLayer | Connections:
    if isinstance(source, bool | str) and name in ("weight", "weighted", "directed"):
        raise NetworkError(
            f"{name}= is no option of a Multiplex. Give it for a layer, as in "
            "Multiplex(contact=Layer(graph, weight=True, directed=True))."
        )
    if source is None:
        return NO_EDGES
    return source if isinstance(source, Connections) else as_raw(source, name)


def _is_numbered(source: Source) -> bool:
    return source.numbered if isinstance(source, Connections) else is_array(source)


def _misaligned(
    array: RawLayer | Connections, graph: RawLayer | Connections, nodes: Labels
) -> bool:
    """Whether the array has the graph's edges by position, and fewer of them by label."""
    if len(array.labels) != len(graph.labels) or tuple(array.labels) == tuple(graph.labels):
        return False
    first, second = (each.raw() if isinstance(each, Layer) else each for each in (array, graph))
    if not (isinstance(first, RawLayer) and isinstance(second, RawLayer)):
        return False

    def edges(layer: RawLayer, places: np.ndarray) -> np.ndarray:
        return distinct(pair_keys(len(nodes), places[layer.sources], places[layer.targets]))

    in_order = np.arange(len(first.labels))
    own = edges(first, in_order)
    by_position, by_label = (
        len(np.intersect1d(own, edges(second, places), assume_unique=True))
        for places in (in_order, positions(second.labels, nodes))
    )
    fewer = min(len(own), len(edges(second, in_order)))
    return by_position > by_label and by_position >= NEARLY_ALL * fewer


def _relabelled(layer: RawLayer | Connections, labels: Labels) -> RawLayer | Connections:
    if isinstance(layer, Connections):
        return layer.relabelled(labels)
    return replace(layer, labels=labels)


def laid_over(layer: RawLayer | Connections, nodes: Labels) -> Connections:
    if isinstance(layer, Connections):
        return layer.over(nodes)
    return static(nodes, *cleaned(layer, nodes))


def _checked_labels(nodes: Iterable[Hashable], rows: Labels) -> Labels:
    labels = tuple(nodes.tolist() if isinstance(nodes, np.ndarray) else nodes)
    if len(set(labels)) < len(labels):
        raise NetworkError("nodes= repeats a label. Give each node a label of its own.")
    if rows and len(labels) != len(rows):
        raise NetworkError(f"nodes= has {len(labels)} labels for an array of {len(rows)} rows.")
    return labels
