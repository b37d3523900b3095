"""Tables with a row for each edge."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import NetworkError, warn
from ...layers.raw import Labels, RawLayer
from ..cells import in_order, label, labels_apart, loosely
from ..contents import Contents, names_or_ids
from ..lines import SPACES, find_delimiter, numbered_lines, split
from ..options import Options
from ..unpacking import as_utf8, load
from .edge_columns import EDGES, edge_roles, konect_kind
from .roles import Roles
from .table import Column, Table
from .text import Text

_MOST_LAYERS = 10_000
_ATTRIBUTES = re.compile(rb"(?m)([ \t,;])\{(?:'.*)?\}[ \t]*$")
_WEIGHT = re.compile(rb"'weight': (?:np\.\w+\()?([^,})]+)")


def without_attribute_dicts(data: bytes) -> bytes:
    """NetworkX ends each line with a dict such as {'weight': 2}. Keep the weight alone."""

    def weight(match: re.Match[bytes]) -> bytes:
        found = _WEIGHT.search(match[0])
        return match[1] + (found[1] if found else b"1")

    if not _ATTRIBUTES.search(data[:10_000]):
        return data
    data = data.replace(b" {}\n", b" 1\n")  # By far the commonest, and much faster so.
    return b"# source target weight\n" + _ATTRIBUTES.sub(weight, data)


def from_text(text: Text, layers: Sequence[Any], path: Path | None) -> Contents:
    table = text.table(lambda cells: EDGES.is_header(cells, text.options.columns))
    layer_file = _beside(path, "layers") if len(table.columns) > 2 else None
    contents = from_table(table, text.options, layers, layered=layer_file is not None)
    if None in contents.layers:
        return contents
    layer_names = _names(layer_file, text.options)
    node_names = _names(_beside(path, "nodes"), text.options)
    labels = names_or_ids(list(node_names.values()), tuple(node_names))
    node_labels = dict(zip(node_names, labels, strict=True))
    return replace(contents, layer_names=layer_names, node_names=node_labels)


def from_table(
    table: Table, options: Options, layers: Sequence[Any], layered: bool = False
) -> Contents:
    roles = edge_roles(table, options.columns, layers, layered or bool(layers))
    for role in ("source", "target", "layer", "target_layer"):
        if role in roles and "" in (column := table.columns[roles[role]]).cells:
            row = int(np.argmax(np.array([cell == "" for cell in column.cells])[column.codes]))
            raise NetworkError(
                f"{table.where(row)} has no {role}. Fill it in, or remove the row."
                + (
                    " pandas keeps a label NA only with keep_default_na=False."
                    * (not table.delimiter)
                )
            )
    ends = [table.columns[roles[role]] for role in EDGES.required]
    kind = konect_kind(table)
    if kind == "bip":  # KONECT numbers each side of a bipartite network from 1.
        sides = zip(("left", "right"), ends, strict=True)
        ends = [Column(end.codes, [f"{side} {c}" for c in end.cells]) for side, end in sides]
    labels, (sources, targets) = _numbered(*ends)
    if table.names is None and options.header is None:
        _warn_of_size_line(table, labels)
    if options.header is None:
        _warn_of_stray_words(table, labels, sources, targets)
    directed = False if "time" in roles or kind == "sym" else (kind == "asym") or None
    edges = RawLayer(labels, sources, targets, _weights(table, roles), directed)
    if "layer" not in roles:
        return Contents({None: edges})
    own, other = (table.columns[roles.get(r, roles["layer"])] for r in ("layer", "target_layer"))
    first: dict[Any, Any] = {}  # A layer is one layer in any case, and keeps its first spelling.
    own, other = (
        Column(each.codes, [first.setdefault(loosely(cell), cell) for cell in each.cells])
        for each in (own, other)
    )
    return Contents(by_layer(edges, *_numbered(own, other)))


def by_layer(edges: RawLayer, keys: Labels, ends: list[np.ndarray]) -> dict[Hashable, RawLayer]:
    """Split the rows by the layer that both their `ends` lie on. Each keeps its own nodes."""
    if len(keys) > _MOST_LAYERS:
        raise NetworkError(f"{len(keys):,} layers are too many. Name the columns with columns=.")
    layers = {}
    for code, key in enumerate(keys):
        first, second = (end == code for end in ends)
        rows = np.flatnonzero(first & second)
        sources, targets = edges.sources[rows], edges.targets[rows]
        used = np.zeros(len(edges.labels), bool)
        used[edges.sources[first]] = used[edges.targets[second]] = True
        position = np.cumsum(used, dtype=np.int32) - 1
        layers[key] = RawLayer(
            tuple(edges.labels[i] for i in np.flatnonzero(used).tolist()),
            position[sources],
            position[targets],
            None if edges.weights is None else edges.weights[rows],
            edges.directed,
            interlayer=int(np.count_nonzero(first ^ second)),
        )
    return layers


def _numbered(*columns: Column) -> tuple[Labels, list[np.ndarray]]:
    """The columns' labels in order, and each row's position among them."""
    groups = labels_apart(*(column.cells for column in columns))
    # In the order first seen, labels lie side by side in memory, unlike in a set.
    seen: dict[Hashable, int] = {}
    numbers = [np.array([seen.setdefault(x, len(seen)) for x in each], np.int32) for each in groups]
    labels = in_order(seen)
    position = np.empty(len(labels), np.int32)
    position[np.fromiter(map(seen.__getitem__, labels), np.int32)] = np.arange(len(labels))
    return labels, [position[n][column.codes] for n, column in zip(numbers, columns, strict=True)]


def _weights(table: Table, roles: Roles) -> np.ndarray | None:
    if "weight" not in roles:
        return None
    column = table.columns[roles["weight"]]
    weights = np.where(
        np.array([cell == "" for cell in column.cells])[column.codes], 1, column.numbers
    )
    if np.isnan(weights).any():
        raise NetworkError(
            f"{table.where(int(np.argmax(np.isnan(weights))))} has a weight that is no number. "
            "Write 0 for no edge, or leave the weights out of columns=."
        )
    return weights


def _warn_of_size_line(table: Table, labels: Labels) -> None:
    nodes, edges = (column.cells[column.codes[0]] for column in table.columns[:2])
    if (
        len(table) > 10
        and label(edges) == len(table) - 1
        and isinstance(count := label(nodes), int)
    ):
        others = [each for each in labels if each not in (count, len(table) - 1)]
        if others and isinstance(others[-1], int) and count - 2 <= others[-1] < count:
            warn(
                f"{table.where(0)} was read as an edge, but may count the nodes and the edges. "
                "If so, remove it; if not, give header=False."
            )


def _warn_of_stray_words(
    table: Table, labels: Labels, sources: np.ndarray, targets: np.ndarray
) -> None:
    """One row of words among numbers is a second header, a row of units or a footer."""
    numbers = len(labels) - sum(isinstance(each, str) for each in labels[-3:])
    if 3 < numbers < len(labels) <= numbers + 2:
        rows = np.flatnonzero((sources >= numbers) | (targets >= numbers))
        if len(rows) == 1 and min(sources[rows[0]], targets[rows[0]]) >= numbers:
            warn(
                f"{table.where(int(rows[0]))} was read as an edge, but all other nodes are "
                "numbers. Remove it if it is none."
            )


def _beside(path: Path | None, kind: str) -> Path | None:
    """For NAME_multiplex.edges, the file NAME_layers.txt or NAME_nodes.txt."""
    if path is None:
        return None
    stem = re.sub(r"(?i)(\.\w{1,5})?(\.(gz|bz2|xz|zip))?$", "", path.name)
    for name in (stem, re.sub(r"(?i)[_.-](multiplex|multilayer|edges)$", "", stem)):
        for ending in (".txt", ".txt.gz", ".csv", ".tsv"):
            if len(name) < 200 and (found := path.parent / f"{name}_{kind}{ending}").is_file():
                return found
    return None


def _names(path: Path | None, options: Options) -> dict[Hashable, str]:
    """Each id's name. A header does no harm: it names an id that nothing has."""
    if path is None:
        return {}
    try:
        lines = [text for _, _, text in numbered_lines(as_utf8(load(path), options.encoding))]
        delimiter = find_delimiter(lines[:1])
        rows = [cells for line in lines if len(cells := split(line, delimiter)) > 1]
    except NetworkError as error:
        raise NetworkError(f"{path.name}, beside it: {error}") from None
    if rows and delimiter == SPACES and len(rows[0]) == 2:  # Names may hold spaces.
        rows = [[cells[0], " ".join(cells[1:])] for cells in rows]
    return {label(cells[0]): cells[1] for cells in rows}
