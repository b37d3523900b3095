"""GML and GraphML, through NetworkX."""

import re
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np

from ...errors import NetworkError, parsing
from ...layers.raw import RawLayer
from ..cells import in_order, label, labels_apart, number
from ..contents import Contents, names_or_ids, one_network
from ..tables.edge_tables import by_layer


def from_gml(data: bytes) -> Contents:
    import networkx as nx

    # NetworkX refuses a repeated edge outside a multigraph, and letters outside ASCII.
    text = data.decode().encode("ascii", "xmlcharrefreplace").decode()
    text = re.sub(r"(?m)(^|\s)graph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    with parsing("GML"):
        return _contents(nx.parse_gml(text, label=None))


def from_graphml(data: bytes) -> Contents:
    import networkx as nx

    if b"<!ENTITY" in data:
        raise NetworkError("It defines XML entities, which are refused. Save it without them.")
    data = re.sub(rb"^\s*<\?xml[^>]*>", b"", data)  # Its encoding is UTF-8 by now.
    with parsing("GraphML"):
        return _contents(nx.read_graphml(BytesIO(data), force_multigraph=True))


def _contents(graph: Any) -> Contents:
    (ids,) = labels_apart(list(graph))
    names = [_attribute(values, "label", "name") for _, values in graph.nodes(data=True)]
    labels = names_or_ids(names, tuple(ids if len(set(ids)) == len(ids) else graph))
    position = {node: i for i, node in enumerate(graph)}
    rows = list(graph.edges(data=True))
    ends = np.array([(position[u], position[v]) for u, v, _ in rows], np.int32).reshape(-1, 2)
    stated = [_attribute(values, "weight", "value") for _, _, values in rows]
    weights = np.array([1 if weight is None else number(weight) for weight in stated], float)
    edges = RawLayer(labels, ends[:, 0], ends[:, 1], weights, graph.is_directed())
    layers = [label(_attribute(values, "layer")) for _, _, values in rows]
    if not any(layer is not None for layer in layers):
        return one_network(edges)
    if None in layers:
        raise NetworkError("Some of its edges have a layer and others have none. Give each one.")
    keys = in_order(set(layers))
    code = {key: i for i, key in enumerate(keys)}
    codes = np.array([code[layer] for layer in layers])
    return replace(one_network(edges), layers=by_layer(edges, keys, [codes, codes]))


def _attribute(values: dict[str, Any], *names: str) -> Any:
    lowered = {str(key).lower(): value for key, value in values.items()}
    return next((lowered[name] for name in names if name in lowered), None)
