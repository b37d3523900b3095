"""The .mpx format of the multinet library, in which # opens a section and -- a comment."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from math import isnan, nan

from ...errors import NetworkError
from ...layers.raw import Labels
from ..cells import MISSING, label, labels_apart, number, plain
from ..contents import Contents
from ..edge_lists import EdgeList, of_rows
from ..lines import Row, numbered_lines, split
from ..options import Options

_SECTION = r"#\s*+(VERSION|TYPE|LAYERS|ACTORS|VERTICES|NODES|EDGES|\w++ ATTRIBUTES)"
#: A plain list may open with the comment "# Nodes" or "#edges" too, but has no layer's name
#: after each pair.
MPX_OPENING = (
    rf"\s*+(?>(?:--.*+\s*+)*)(?={_SECTION}[ \t,]*+(?:$|multi|\d\.))"
    r"(?=#(?:VERSION|TYPE|LAYERS|ACTOR)|(?-i:#(?!EDGES)[A-Z]{4})"
    r"|(?s:.*)^#[ \t]*+EDGES[\s,]*+[^,\n]++,[^,\n]++,[ \t]*+[^\W\d])"
)
_KINDS = ("DIRECTED", "UNDIRECTED", "LOOPS", "NO LOOPS")


@dataclass
class _Layer:
    directed: bool = False
    attributes: list[str] = field(default_factory=list)
    rows: list[tuple[int, int, Row, list[str]]] = field(default_factory=list)
    interlayer: int = 0

    def edges(self, labels: Labels, common: list[str], options: Options) -> EdgeList:
        """A layer's own attributes come before those that all layers have in common."""
        names = self.attributes + common
        wanted = plain(options.weight) if isinstance(options.weight, str) else "weight"
        place = next((i for i, name in enumerate(names) if plain(name) == wanted), None)
        rows, seen = [], set()
        for u, v, row, values in self.rows:
            cell = values[place] if place is not None and place < len(values) else ""
            if isnan(weight := number(cell)) and cell.lower() not in MISSING:
                raise NetworkError(f"{row} has a {wanted} that is no number. Mend it.")
            # An edge that is listed again is the same edge, and its weight must not add up.
            pair = (u, v) if self.directed else (min(u, v), max(u, v))
            if pair not in seen or not options.weight:
                rows.append((u, v, weight if cell else nan, self.directed, row.line))
            seen.add(pair)
        return replace(of_rows(labels, rows), attributes=tuple(names), interlayer=self.interlayer)


def from_mpx(data: bytes, options: Options) -> Contents:
    actors: dict[str, int] = {}
    layers: dict[Hashable, _Layer] = {}
    common: list[str] = []
    multilayer = False

    def layer_named(name: str) -> _Layer:
        return layers.setdefault(label(name), _Layer())

    for section, row in _rows(data):
        cells = row.cells
        if section == "TYPE":
            multilayer = cells[0].lower() == "multilayer"
        elif section in ("ACTORS", "VERTICES", "NODES"):
            actors.setdefault(cells[0], len(actors))
        elif section == "LAYERS" and _within_a_layer([c for c in cells if c.upper() not in _KINDS]):
            layer_named(cells[0]).directed = "DIRECTED" in map(str.upper, cells[1:])
        elif section == "EDGE ATTRIBUTES" and len(cells) == 2:
            common.append(cells[0])
        elif section == "EDGE ATTRIBUTES" and _within_a_layer(cells[:-2]):
            layer_named(cells[0]).attributes.append(cells[-2])
        elif section == "EDGES":
            width = 4 if multilayer else 3
            if len(cells) < width or "" in cells[:width]:
                form = "actor,layer,actor,layer" if multilayer else "actor,actor,layer"
                raise NetworkError(f"{row} is not an edge of the form {form}.")
            u, own, v, other = (cells[i] for i in ((0, 1, 2, 3) if multilayer else (0, 2, 1, 2)))
            source, target = (actors.setdefault(actor, len(actors)) for actor in (u, v))
            if (layer := layer_named(own)) is layer_named(other):
                layer.rows.append((source, target, row, cells[width:]))
            else:
                layer.interlayer += 1
                layer_named(other).interlayer += 1
    if not layers:
        raise NetworkError("It has no #EDGES section with edges in it.")
    if len(layers) * len(common) > len(data):
        raise NetworkError("It declares far more layers and attributes than it uses. Remove some.")
    (names,) = labels_apart(list(actors))
    labels = tuple(names if len(set(names)) == len(names) else actors)
    return Contents({key: layer.edges(labels, common, options) for key, layer in layers.items()})


def _within_a_layer(names: list[str]) -> bool:
    """A multilayer file names two layers where it describes the edges between them."""
    return len(set(names)) == 1


def _rows(data: bytes) -> Iterator[tuple[str, Row]]:
    section = "EDGES"
    for line, offset, text in numbered_lines(data):
        text = text.strip()
        opened = re.fullmatch(rf"{_SECTION}[\s,]*+(multi\w+|\d[\d.]*)?[\s,]*", text, re.IGNORECASE)
        if opened:
            section, text = opened[1].upper(), opened[2] or ""
        if not text.startswith(("--", "#")) and (cells := split(text, ",")):
            yield section, Row(line, offset, cells)
