"""Formats that give each node and each edge attributes: GML, GraphML and GEXF."""

import re
from collections import ChainMap
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from ...errors import NetworkError, parsing
from ..cells import in_order, label, labels_apart, number, plain
from ..contents import Contents, names_or_ids, one_network, several_networks
from ..edge_lists import by_layer, of_rows
from ..options import Options

#: All that may stand before a GML file's first node: comments, and keys such as Creator.
GML_OPENING = r'(?>(?:\s++|#.*+|\w++\s++(?:"[^"]*+"|[\d.]++))*)graph\s*+\['

Attributes = Mapping[str, object]


class _Edge(NamedTuple):
    source: Hashable
    target: Hashable
    directed: bool
    attributes: Attributes


def from_gml(data: bytes, options: Options) -> Contents:
    import networkx as nx

    # NetworkX refuses a repeated edge outside a multigraph, and letters outside ASCII.
    text = data.decode().encode("ascii", "xmlcharrefreplace").decode()
    text = re.sub(rf"\A{GML_OPENING}", r"\g<0> multigraph 1 ", text)
    with parsing("GML"):
        try:
            graph = nx.parse_gml(text, label=None)
        except RecursionError:
            raise NetworkError(
                "Its brackets are nested hundreds deep, and a GML network needs about five "
                "levels. Check that each [ has its ]."
            ) from None
    edges = [_Edge(u, v, graph.is_directed(), found) for u, v, found in graph.edges(data=True)]
    return _contents(dict(graph.nodes(data=True)), edges, options)


def from_xml(data: bytes, options: Options) -> Contents:
    """Several graphs are layers. A graph inside a node is part of the graph around it."""
    if b"<!ENTITY" in data:
        raise NetworkError("It defines XML entities, which are refused. Save it without them.")
    with parsing("GraphML or GEXF"):
        root = fromstring(re.sub(rb"\A\s*<\?xml[^>]*>", b"", data))  # It is UTF-8 by now.
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("graphml", "gexf"):
        raise NetworkError(f"It is XML of the kind <{root.tag[:30]}>. Save it as GraphML or GEXF.")
    if next(root.iter("hyperedge"), None) is not None:
        raise NetworkError('It has hyperedges. Write a group on each line, for format="groups".')
    keys = {kind: _graphml_keys(root, kind) for kind in ("node", "edge")}
    found: dict[Hashable, Contents] = {}
    for position, graph in enumerate(root.findall("graph"), 1):
        parts = _graphml(graph, keys) if root.tag == "graphml" else _gexf(graph)
        name = label(graph.get("id", position))
        found[position if name in found else name] = _contents(*parts, options)
    if len(found) == 1:
        return next(iter(found.values()))
    return several_networks({name: each.only_layer() for name, each in found.items()})


class _Keys(NamedTuple):
    """The name of each attribute by its id, and the values of those that have a default."""

    names: dict[str | None, str]
    defaults: dict[str, object]

    @classmethod
    def of(cls, declarations: list[Element], title: str) -> "_Keys":
        names = {each.get("id"): each.get(title) or each.get("id", "") for each in declarations}
        defaults = {names[each.get("id")]: each.findtext("default") for each in declarations}
        return cls(names, {name: value for name, value in defaults.items() if value is not None})

    def read(self, values: Iterable[tuple[str | None, object]]) -> Attributes:
        return ChainMap({self.names.get(key, str(key)): x for key, x in values}, self.defaults)


def _graphml_keys(root: Element, kind: str) -> _Keys:
    keys = [key for key in root.findall("key") if key.get("for", "all") in (kind, "all")]
    return _Keys.of(keys, "attr.name")


def _graphml(top: Element, keys: dict[str, _Keys]) -> tuple[dict, list[_Edge]]:
    def attributes(element: Element) -> Attributes:
        values = [(data.get("key"), data.text) for data in element.findall("data")]
        drawn = [("label", each.text) for each in element.findall("data/*/NodeLabel")[:1]]  # yEd's.
        return keys[element.tag].read(drawn + values)

    edges = [
        _Edge(
            *_ends(edge),
            edge.get("directed", str(graph.get("edgedefault") == "directed")).lower()
            in ("true", "1"),
            attributes(edge),
        )
        for graph in top.iter("graph")
        for edge in graph.findall("edge")
    ]
    return {_required(node, "id"): attributes(node) for node in top.iter("node")}, edges


def _gexf(graph: Element) -> tuple[dict, list[_Edge]]:
    keys = _Keys.of(graph.findall("attributes[@class='edge']/attribute"), "title")
    edges = []
    for edge in graph.iter("edge"):
        values = [(v.get("for", v.get("id")), v.get("value")) for v in edge.findall("*/attvalue")]
        values += [("weight", edge.get("weight"))] * ("weight" in edge.attrib)
        kind = edge.get("type", graph.get("defaultedgetype"))
        edges.append(_Edge(*_ends(edge), kind == "directed", keys.read(values)))
    keys.defaults.setdefault("weight", 1)
    return {_required(node, "id"): node.attrib for node in graph.iter("node")}, edges


def _ends(edge: Element) -> tuple[str, str]:
    return _required(edge, "source"), _required(edge, "target")


def _required(element: Element, name: str) -> str:
    if (value := element.get(name)) is None:
        raise NetworkError(f"One <{element.tag}> has no {name}. Give it one.")
    return value


def _contents(nodes: dict[Hashable, Attributes], edges: list[_Edge], options: Options) -> Contents:
    for edge in edges:
        nodes.setdefault(edge.source, {})
        nodes.setdefault(edge.target, {})
    (ids,) = labels_apart(list(nodes))
    names = _values(list(nodes.values()), "label", "name")
    labels = names_or_ids(names, tuple(ids if len(set(ids)) == len(ids) else nodes))
    position = {node: i for i, node in enumerate(nodes)}
    attributes = [edge.attributes for edge in edges]
    named = (options.weight,) if isinstance(options.weight, str) else ()
    rows = []
    for edge, stated in zip(edges, _values(attributes, *named, "weight", "value"), strict=True):
        if np.isnan(weight := number(stated)) and stated is not None:
            raise NetworkError(
                f"The edge from {edge.source!r} to {edge.target!r} has the weight "
                f"{str(stated)[:30]!r}. Make it a number."
            )
        rows.append((position[edge.source], position[edge.target], weight, edge.directed, 0))
    found = replace(of_rows(labels, rows, numbered=False), attributes=_names(attributes))
    layers = [None if each is None else label(str(each)) for each in _values(attributes, "layer")]
    if not any(layer is not None for layer in layers):
        return one_network(found)
    if None in layers:
        raise NetworkError("Some of its edges have a layer and others have none. Give each one.")
    keys = in_order(set(layers))
    code = {key: i for i, key in enumerate(keys)}
    codes = np.array([code[layer] for layer in layers])
    return Contents(by_layer(found, keys, codes, codes))


def _names(attributes: list[Attributes]) -> tuple[str, ...]:
    """Of all attributes. Defaults that many edges share are looked at once."""
    parts = {id(part): part for each in attributes for part in getattr(each, "maps", [each])}
    return tuple(dict.fromkeys(name for part in parts.values() for name in part))


def _values(attributes: list[Attributes], *wanted: str) -> list[object]:
    """Each one's value of the first wanted attribute that the file has, in any case."""
    spelt = {plain(name): name for name in _names(attributes)}
    name = next((spelt[plain(each)] for each in wanted if plain(each) in spelt), None)
    return [None if name is None else each.get(name) for each in attributes]
