"""Pajek's networks (.net) and projects (.paj). Its networks and its relations are layers."""

import re
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from math import isnan, nan

from ...errors import NetworkError
from ...layers.raw import Labels
from ..cells import label, number
from ..contents import Contents, Stored, names_or_ids, several_networks
from ..edge_lists import of_rows
from ..lines import SPACES, Row, numbered_lines, split
from ..options import Options
from ..unpacking import check_declared

_EDGES = ("edges", "arcs", "edgeslist", "arcslist", "matrix", "links")
#: A project also holds data about the nodes, under these headings.
_NO_NETWORK = ("partition", "vector", "permutation", "cluster", "hierarchy")


@dataclass
class _Network:
    name: str
    size: int = 0
    #: In a two-mode network, the number of nodes of the first mode.
    first_mode: int = 0
    vertices: dict[int, str] = field(default_factory=dict)
    relations: dict[int | None, list] = field(default_factory=dict)
    relation_names: dict[Hashable, str] = field(default_factory=dict)

    def add(self, section: str, heading: Row, text: str, rows: list[Row], length: int) -> None:
        if section == "vertices" and not self.size:
            self.size = _whole(heading, 1)
            check_declared(self.size, length)
            two_modes = heading.cells[2:] and heading.cells[2].isdecimal()
            self.first_mode = self._vertex(heading, 2) + 1 if two_modes else 0
            self.vertices = {self._vertex(row, 0): "".join(row.cells[1:2]) for row in rows}
        elif section in _EDGES:
            named = re.search(r':\s*+([0-9]{1,9})\s*+(?:"([^"]*+)")?', text)
            relation = int(named[1]) if named else None
            if named and named[2]:
                self.relation_names[relation] = named[2]
            if section == "matrix":
                self.relations.setdefault(relation, []).extend(self._matrix(heading, rows))
                return
            for row in rows:
                own = relation
                if prefix := re.fullmatch(r"([0-9]{1,9}):", row.cells[0]):
                    own, row = int(prefix[1]), row._replace(cells=row.cells[1:])
                self.relations.setdefault(own, []).extend(self._edges(section, row))
        elif section != "network" or rows:
            raise NetworkError(f"{heading} opens a section that cannot be read. Remove it.")

    def layers(self) -> dict[Hashable, Stored]:
        if None in self.relations and len(self.relations) > 1:
            raise NetworkError(
                "Some of its edges have a relation and others none. Number them all."
            )
        labels: Labels = range(1, self.size + 1)
        if len(self.vertices) == self.size:
            labels = names_or_ids([self.vertices[i] for i in range(self.size)], labels)
        return {
            key: replace(of_rows(labels, rows), one_by_default=True)
            for key, rows in (self.relations or {None: []}).items()
        }

    def _edges(self, section: str, row: Row) -> list[tuple]:
        source, directed = self._vertex(row, 0), not section.startswith("edges")
        if section.endswith("list"):
            targets = [self._vertex(row, i) for i in range(1, len(row.cells))]
            return [(source, target, nan, directed, row.line) for target in targets]
        weight = number("".join(row.cells[2:3]))  # NaN also if a colour or a time follows the ends.
        return [(source, self._vertex(row, 1), weight, directed, row.line)]

    def _matrix(self, heading: Row, rows: list[Row]) -> list[tuple]:
        """A two-mode matrix has a row for each of the first mode, and joins both ways."""
        height, width = self.first_mode or self.size, self.size - self.first_mode
        found = []
        for source, row in enumerate(rows):
            weights = list(map(number, row.cells))
            if len(weights) != width or source >= height or any(map(isnan, weights)):
                raise NetworkError(f"{row} does not fit a matrix of {height} by {width} numbers.")
            entries = enumerate(weights, self.first_mode)
            found += [(source, j, w, not self.first_mode, row.line) for j, w in entries if w]
        if len(rows) < height:
            raise NetworkError(f"{heading} opens a matrix of {height} rows, but has {len(rows)}.")
        return found

    def _vertex(self, row: Row, column: int) -> int:
        if (vertex := _whole(row, column)) > self.size:
            raise NetworkError(
                f"{row} names the vertex {vertex}, but *Vertices declares {self.size}."
            )
        return vertex - 1


def from_pajek(data: bytes, options: Options) -> Contents:
    networks, about_nodes = [_Network("")], False
    for heading, text, rows in _sections(data):
        section = heading.cells[0][1:].lower().partition(":")[0]
        if section == "network":
            networks.append(_Network(" ".join(heading.cells[1:])))
        about_nodes = section in _NO_NETWORK or (
            about_nodes and section not in ("network", *_EDGES)
        )
        if not about_nodes:
            networks[-1].add(section, heading, text, rows, len(data))
    networks = [network for network in networks if network.size]
    if len(networks) == 1:
        return Contents(networks[0].layers(), networks[0].relation_names)
    layers: dict[Hashable, Stored] = {}
    for position, network in enumerate(networks, 1):
        for relation, layer in network.layers().items():
            name = network.name or str(position)
            if relation is not None:
                name += f" {network.relation_names.get(relation, relation)}"
            layers[f"{name} ({position})" if name in layers else name] = layer
    return several_networks(layers)


def _sections(data: bytes) -> list[tuple[Row, str, list[Row]]]:
    """Each heading, as cells and as text, with the rows below it."""
    sections: list[tuple[Row, str, list[Row]]] = []
    for line, offset, text in numbered_lines(data):
        row = Row(line, offset, split(text, SPACES))
        if not row.cells or row.cells[0].startswith(("%", "#")):
            continue
        if row.cells[0].startswith("*") or not sections:
            sections.append((row, text, []))
        else:
            sections[-1][2].append(row)
    return sections


def _whole(row: Row, column: int) -> int:
    value = label(row.cells[column]) if column < len(row.cells) else None
    if not isinstance(value, int) or value < 1:
        raise NetworkError(f"{row} needs a whole number from 1 up as its cell {column + 1}.")
    return value
