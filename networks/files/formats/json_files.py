"""JSON: the Hypergraph Interchange Format, XGI's format, lists of members, and node-link data."""

import json
from collections.abc import Hashable, Iterable
from itertools import chain

from ...errors import NetworkError, parsing
from ..cells import label, plain
from ..contents import Contents, names_or_ids
from ..messages import warn
from ..options import Options
from .graphs import from_node_link
from .groups import of_members

JSON_OPENING = r'\s*+(?>(//.*+\s*+)*)(\{\s*+"|\[\s*+[\[{])'
_OF_GROUPS = ("missing", ("format", "groups"))


def from_json(data: bytes, options: Options) -> Contents:
    with parsing("JSON"):
        found = json.loads(data, object_pairs_hook=_without_repeats)
    keys = found.keys() if isinstance(found, dict) else set()
    if "incidences" in keys:
        with parsing("HIF"):
            return _from_hif(found, options).read_as("groups in HIF", *_OF_GROUPS)
    if "edge-dict" in keys:
        with parsing("XGI"):
            _warn_of_weights(found.get("edge-data", {}).values(), options)
            groups = _groups(found["edge-dict"], found.get("node-data", {}), options)
            return groups.read_as("groups of XGI", *_OF_GROUPS)
    if "nodes" in keys and keys & {"links", "edges"}:
        with parsing("node-link JSON"):
            graph = from_node_link(found, options)
            return graph.read_as("node-link JSON", "zeros", ("format", "edges"))
    lists = found if keys else dict(enumerate(found, 1))
    if not all(isinstance(each, list) for each in lists.values()):
        raise NetworkError(
            "It is JSON, but neither HIF, XGI's format, a list of lists, nor node-link data. Save "
            "it as one of those, or as CSV."
        )
    sizes = set(map(len, lists.values()))
    if options.format is None and (keys or sizes in ({2}, {3}, {len(lists)})):
        raise NetworkError(
            'Its lists may be groups, edges or the rows of a matrix. Give format="groups" for '
            "groups. Load any other with pandas.read_json, and give the DataFrame."
        )
    return _groups(lists, {}, options).read_as("lists of groups in JSON", *_OF_GROUPS)


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, value in pairs:
        if found.setdefault(key, value) is not value:
            raise NetworkError(f"One object has the key {key[:30]!r} twice. Remove or rename one.")
    return found


def _from_hif(found: dict, options: Options) -> Contents:
    incidences, members = found["incidences"], dict[Hashable, dict]()
    for record in incidences:  # A node may be both a head and a tail.
        members.setdefault(label(record["edge"]), {})[record["node"]] = None
    records = [*incidences, *found.get("edges", ())]
    _warn_of_weights([*records, *(record.get("attrs", {}) for record in records)], options)
    if found.get("network-type") == "directed" and options.directed is not False:
        warn("Groups have no heads and tails, so those were dropped. Say so with directed=False.")
    nodes = {record["node"]: record.get("attrs", {}) for record in found.get("nodes", ())}
    return _groups({name: list(each) for name, each in members.items()}, nodes, options)


def _groups(lists: dict, nodes: dict, options: Options) -> Contents:
    """`nodes` has the attributes of those that the file declares."""
    names = list(lists)
    for name, members in lists.items():
        if type(members) is not list or any(isinstance(x, list | dict | bool) for x in members):
            raise NetworkError(f"The group {name!r} must be a list of numbers or of names.")
    cells = [[_cell(member) for member in members] for members in lists.values()]
    ids: tuple[Hashable, ...] = tuple(map(_cell, nodes))
    if set(ids).issuperset(chain.from_iterable(cells)):
        stated = [each.get("label", each.get("name")) for each in nodes.values()]
        labels = dict(zip(ids, map(str, names_or_ids(stated, ids)), strict=True))
        cells, ids = [[labels[cell] for cell in each] for each in cells], tuple(labels.values())
    return of_members(cells, lambda i: f"The group {names[i]!r}", options, ids)


def _cell(member: object) -> str:
    return "" if member is None else str(member).strip()


def _warn_of_weights(records: Iterable[dict], options: Options) -> None:
    weights = (x for record in records for key, x in record.items() if plain(key) == "weight")
    if options.weight is not False and any(weight not in (1, None) for weight in weights):
        warn("Groups have no weights, so those were dropped. Say so with weight=False.")
