"""Formats that give each node and each edge attributes: GML, GraphML, GEXF and node-link JSON."""

import re
import warnings
from collections import ChainMap
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from ...errors import NetworkError, parsing
from ...layers.raw import Source
from ..cells import in_order, label, labels_apart, number, plain
from ..contents import Contents, names_or_ids, one_network, several_networks
from ..edge_lists import by_layer, of_rows
from ..options import Options
from .spells import Timeline, has_times

#: All that may stand before a GML file's first node: comments, and keys such as Creator.
GML_OPENING = r'(?>(?:\s++|#.*+|\w++\s++(?:"[^"]*+"|[\d.]++))*)graph\s*+\['

#: A string, or the digits before an exponent without a point. NetworkX would read 5e-05 as 5.
_BARE_EXPONENT = re.compile(r'("[^"]*+"|#.*+)|(?<![\w.])([0-9]++)(?=[eE][+-]?[0-9])')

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
    text = _BARE_EXPONENT.sub(lambda found: found[1] or f"{found[2]}.0", text)
    with parsing("GML"):
        return _from_graph(nx.parse_gml(text, label=None), options)


def from_node_link(data: dict, options: Options) -> Contents:
    import networkx as nx

    # The releases of NetworkX differ in which of the two keys they look for, and warn of that.
    edges = data.get("edges", data.get("links"))
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        graph = nx.node_link_graph(data | {"edges": edges, "links": edges, "multigraph": True})
    if 0 < len(data["nodes"]) < len(graph):
        raise NetworkError(
            f"An edge names the node {list(graph)[len(data['nodes'])]!r}, which is no node's id. "
            "Add that node, or mend the edge."
        )
    return _from_graph(graph, options)


def _from_graph(graph: Source, options: Options) -> Contents:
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
        name = label(graph.get("id", position))
        found[position if name in found else name] = (
            _contents(*_graphml(graph, keys), options)
            if root.tag == "graphml"
            else _gexf(graph, options)
        )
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

    def read(self, values: Iterable[tuple[str | None, object]]) -> ChainMap[str, object]:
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


def _gexf(graph: Element, options: Options) -> Contents:
    """An edge has a row for each of its spells, and for each value that its weight takes there."""
    keys = _Keys.of(graph.findall("attributes[@class='edge']/attribute"), "title")
    titles = [*keys.names.values(), *["weight"] * (graph.find(".//edge[@weight]") is not None)]
    weight = next(iter(_spellings(titles, _weight_names(options))), "weight")
    own = next(iter(_spellings(titles, ["weight"])), "weight")
    timeline = Timeline(graph, options)
    edges, rows = [], []
    for edge in graph.iter("edge"):
        found = [(x.get("for", x.get("id")), x) for x in edge.findall("*/attvalue")]
        changing = {
            x: None for key, x in found if keys.names.get(key, key) == weight and has_times(x)
        }
        values = [(own, edge.get("weight"))] * ("weight" in edge.attrib)
        fixed = keys.read(values + [(key, x.get("value")) for key, x in found if x not in changing])
        ends, directed = _ends(edge), edge.get("type", graph.get("defaultedgetype")) == "directed"
        for start, end, value in timeline.pieces(edge, list(changing)):
            attributes = fixed if value is None else fixed.new_child({weight: value.get("value")})
            edges.append(_Edge(*ends, directed, attributes))
            rows.append((start, end, id(edge if value is None else value)))
    nodes = {_required(node, "id"): node.attrib for node in graph.iter("node")}
    return _contents(nodes, edges, options, one_by_default=True, **timeline.fields(rows))


def _ends(edge: Element) -> tuple[str, str]:
    return _required(edge, "source"), _required(edge, "target")


def _required(element: Element, name: str) -> str:
    if (value := element.get(name)) is None:
        raise NetworkError(f"One <{element.tag}> has no {name}. Give it one.")
    return value


def _contents(nodes: dict, edges: list[_Edge], options: Options, **fields: Any) -> Contents:
    """`fields` are further ones of the `EdgeList`."""
    for edge in edges:
        nodes.setdefault(edge.source, {})
        nodes.setdefault(edge.target, {})
    (ids,) = labels_apart(list(nodes))
    names = _values(list(nodes.values()), "label", "name")
    labels = names_or_ids(names, tuple(ids if len(set(ids)) == len(ids) else nodes))
    position = {node: i for i, node in enumerate(nodes)}
    attributes = [edge.attributes for edge in edges]
    rows = []
    for edge, stated in zip(edges, _values(attributes, *_weight_names(options)), strict=True):
        if np.isnan(weight := number(stated)) and stated is not None:
            raise NetworkError(
                f"The edge from {edge.source!r} to {edge.target!r} has the weight "
                f"{str(stated)[:30]!r}. Make it a number."
            )
        rows.append((position[edge.source], position[edge.target], weight, edge.directed, 0))
    found = replace(of_rows(labels, rows, numbered=False), attributes=_names(attributes), **fields)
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
    names = _spellings(_names(attributes), wanted)
    return [next((each[name] for name in names if name in each), None) for each in attributes]


def _spellings(names: Sequence[str], wanted: Iterable[str]) -> list[str]:
    found = ([name for name in names if plain(name) == plain(each)] for each in wanted)
    return next(filter(None, found), [])


def _weight_names(options: Options) -> list[str]:
    return (
        [options.weight, "weight", "value"]
        if isinstance(options.weight, str)
        else ["weight", "value"]
    )
