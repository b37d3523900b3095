"""Formats made of sections: Pajek's, which * opens, and multinet's .mpx, which # opens."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...errors import NetworkError
from ...layers.raw import Labels, RawLayer
from ...limits import check_size
from ..cells import label, labels_apart, loosely, number
from ..contents import Contents, names_or_ids
from ..lines import SPACES, Row, numbered_lines, split

MPX_SECTION = r"#\s*(VERSION|TYPE|LAYERS|ACTORS|VERTICES|NODES|EDGES|\w+ ATTRIBUTES)[\s,]*"
_PAJEK_EDGES = ("edges", "arcs", "edgeslist", "arcslist", "matrix", "links")


@dataclass
class _Edges:
    rows: list[tuple[int, int, float]] = field(default_factory=list)
    directed: bool | None = None
    interlayer: int = 0

    def layer(self, labels: Labels) -> RawLayer:
        table = np.array(self.rows, float).reshape(-1, 3)
        sources, targets = table[:, :2].T.astype(np.int32)
        return RawLayer(labels, sources, targets, table[:, 2], self.directed, self.interlayer)


def from_pajek(data: bytes) -> Contents:
    n, section, matrix_row = 0, "", 0
    key: Hashable = None
    names: dict[int, str] = {}
    layers: dict[Hashable, _Edges] = {}
    layer_names: dict[Hashable, str] = {}
    for line, offset, text in numbered_lines(data):
        row = Row(line, offset, split(text, SPACES))
        if not row.cells or row.cells[0].startswith(("%", "#")):
            continue
        if row.cells[0].startswith("*"):
            section, matrix_row = row.cells[0][1:].lower(), 0
            if section == "vertices" and not n:
                n = _whole(row, 1)
                check_size(n, "nodes")
            elif section in _PAJEK_EDGES:
                relation = re.search(r':\s*([0-9]{1,9})\s*(?:"(.*)")?', text)
                key = int(relation[1]) if relation else None
                if relation and relation[2]:
                    layer_names[key] = relation[2]
            elif section in ("partition", "vector", "permutation", "cluster") and n:
                break  # A project file goes on with data about the nodes.
            elif section != "network" or n:
                raise NetworkError(f"{row} opens a section that cannot be read. Keep one network.")
        elif section == "vertices":
            names[_vertex(row, 0, n)] = row.cells[1] if row.cells[1:] else ""
        elif section in _PAJEK_EDGES:
            edges = layers.setdefault(key, _Edges())
            edges.directed = edges.directed or not section.startswith("edges")
            edges.rows += _pajek_edges(row, section, n, matrix_row)
            matrix_row += 1
    if None in layers and len(layers) > 1:
        raise NetworkError(
            "Some of its edges have a relation and others none. Number each section."
        )
    labels: Labels = range(1, n + 1)
    if len(names) == n:
        labels = names_or_ids([names[i] for i in range(n)], labels)
    layers = layers or {None: _Edges()}
    return Contents({k: edges.layer(labels) for k, edges in layers.items()}, labels, layer_names)


def _pajek_edges(row: Row, section: str, n: int, matrix_row: int) -> list[tuple[int, int, float]]:
    if section == "matrix":
        if len(row.cells) != n or matrix_row >= n:
            raise NetworkError(f"{row} does not fit a matrix of {n} by {n}.")
        return [(matrix_row, j, w) for j, w in enumerate(map(number, row.cells)) if w != 0]
    source = _vertex(row, 0, n)
    if section.endswith("list"):
        return [(source, _vertex(row, i, n), 1.0) for i in range(1, len(row.cells))]
    weight = number(row.cells[2]) if row.cells[2:] else 1.0
    return [(source, _vertex(row, 1, n), 1.0 if np.isnan(weight) else weight)]  # Or a colour.


def _whole(row: Row, column: int) -> int:
    value = label(row.cells[column]) if column < len(row.cells) else None
    if not isinstance(value, int) or value < 1:
        raise NetworkError(f"{row} needs a whole number from 1 up as its cell {column + 1}.")
    return value


def _vertex(row: Row, column: int, n: int) -> int:
    if (vertex := _whole(row, column)) > n:
        raise NetworkError(f"{row} names the vertex {vertex}, but *Vertices declares {n}.")
    return vertex - 1


def from_mpx(data: bytes) -> Contents:
    actors: dict[str, int] = {}
    layers: dict[Hashable, _Edges] = {}
    weight_at: dict[str | None, int] = {}
    attributes: dict[str | None, int] = {}
    spellings: dict[str, Hashable] = {}
    multilayer = False

    def layer_named(name: str) -> _Edges:
        return layers.setdefault(spellings.setdefault(loosely(name), label(name)), _Edges())

    for section, row in _mpx_rows(data):
        cells = row.cells
        if section == "TYPE":
            multilayer = cells[0].lower() == "multilayer"
        elif section in ("ACTORS", "VERTICES", "NODES"):
            actors.setdefault(cells[0], len(actors))
        elif section == "LAYERS" and not (multilayer and cells[1:2] != cells[:1] and cells[2:]):
            directed = "DIRECTED" in map(str.upper, cells[1:])
            layer_named(cells[0]).directed = directed
        elif section == "EDGE ATTRIBUTES" and len(cells) in (2, 3):
            scope = cells[0] if len(cells) == 3 else None
            if cells[-2].lower() == "weight":
                weight_at[scope] = attributes.get(scope, 0)
            attributes[scope] = attributes.get(scope, 0) + 1
        elif section == "EDGES":
            width = 4 if multilayer else 3
            if len(cells) < width or "" in cells[:width]:
                form = "actor,layer,actor,layer" if multilayer else "actor,actor,layer"
                raise NetworkError(f"{row} is not an edge of the form {form}.")
            u, layer, v, other = (cells[i] for i in ((0, 1, 2, 3) if multilayer else (0, 2, 1, 2)))
            ends = [actors.setdefault(actor, len(actors)) for actor in (u, v)]
            sides = [layer_named(layer), layer_named(other)]
            if sides[0] is not sides[1]:
                for side in sides:
                    side.interlayer += 1
                continue
            # A layer's own attributes come before those of all layers.
            place = weight_at.get(layer, attributes.get(layer, 0) + weight_at.get(None, len(cells)))
            weight = number(cells[width + place]) if cells[width + place :] else 1.0
            sides[0].rows.append((ends[0], ends[1], 1.0 if np.isnan(weight) else weight))
    if not layers:
        raise NetworkError("It has no #EDGES section with edges in it.")
    (names,) = labels_apart(list(actors))
    labels = tuple(names if len(set(names)) == len(names) else actors)
    return Contents({key: edges.layer(labels) for key, edges in layers.items()}, labels)


def _mpx_rows(data: bytes) -> Iterator[tuple[str, Row]]:
    section = "EDGES"
    for line, offset, text in numbered_lines(data):
        text = text.strip()
        if opened := re.match(rf"{MPX_SECTION}(?:(?<=\s)(.*))?$", text, re.IGNORECASE):
            section, text = opened[1].upper(), opened[2] or ""
        if not text.startswith(("--", "#")) and (cells := split(text, ",")):
            yield section, Row(line, offset, cells)
