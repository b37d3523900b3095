"""Formats with any number of nodes on a line: adjacency lists, Cytoscape's SIF, and groups."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ...errors import NetworkError
from ...layers.groups import Groups
from ...layers.raw import Labels
from ..cells import in_order, label, labels_apart, number
from ..contents import Contents, one_network
from ..edge_lists import (
    EdgeList,
    by_layer,
    placeholders,
    strays,
    warn_of_placeholders,
    warn_of_strays,
    without_placeholders,
)
from ..lines import SPACES, Row
from ..options import Options
from ..tables.text import Text, warn_of_titles, weights_from_dicts

#: How NetworkX opens an adjacency list: the command, and then the time.
NETWORKX_OPENING = r"#.*+\n# GMT .*+\n#"


def from_adjacency(data: bytes, options: Options) -> Contents:
    """Each line holds a node, and then the nodes to which it points."""
    if (multiline := weights_from_dicts(data, options.weight)) is not None:
        return _from_multiline(list(Text(multiline.data, options).rows()), multiline.names, options)
    rows = _rows(data, options)
    edges = _edges(rows, [row.cells for row in rows])
    return one_network(without_placeholders(edges, options.missing)[0])


def _from_multiline(rows: list[Row], names: tuple[str, ...], options: Options) -> Contents:
    """NetworkX's other list: a node and its degree, and then a line for each neighbour."""
    lists, below, at = [], list[Row](), 0
    while at < len(rows):
        node, degree = rows[at].cells[0], label(rows[at].cells[-1])
        if not (isinstance(degree, int) and 0 <= degree < len(rows) - at):
            raise NetworkError(f"{rows[at]} must hold a node and the number of its neighbours.")
        below += (own := rows[at + 1 : at + 1 + degree])
        lists.append((rows[at], [node, *(row.cells[0] for row in own)]))
        at += 1 + degree
    if odd := next((row for row in rows if len(row.cells) != 2), None):
        raise NetworkError(f"{odd} must hold two cells. Put quotes round a label with a space.")
    edges = replace(
        _edges(*map(list, zip(*lists, strict=True))),
        weights=np.array([number(row.cells[1]) for row in below]),
        lines=np.array([row.line for row in below]),
        attributes=names,
    )
    return one_network(without_placeholders(edges, options.missing)[0])


def from_sif(data: bytes, options: Options, layers: Sequence[Hashable]) -> Contents:
    """Each line holds a node, a kind of interaction and the targets. The kinds may be layers."""
    delimiter = options.delimiter or ("\t" if b"\t" in data else SPACES)
    rows = _rows(data, replace(options, delimiter=delimiter))
    if odd := next((row for row in rows if len(row.cells) == 2), None):
        raise NetworkError(f"{odd} must hold a node alone, or a node, an interaction and nodes.")
    edges = _edges(rows, [row.cells[:1] + row.cells[2:] for row in rows])
    edges, kept = without_placeholders(edges, options.missing)
    edges = replace(edges, declared=True)
    if not layers:
        return one_network(edges)
    kinds = [label(row.cells[1]) for row in rows for _ in row.cells[2:]]
    code = {key: i for i, key in enumerate(in_order(set(kinds)))}
    codes = np.array([code[kind] for kind in kinds], int)[kept]
    return Contents(by_layer(edges, tuple(code), codes, codes))


def from_groups(data: bytes, options: Options) -> Contents:
    """Each line holds the members of a group."""
    rows = _rows(data, options)
    labels, lists = _numbered([row.cells for row in rows])
    nobody = set(placeholders(labels, options.missing))
    if nobody and options.missing is None:
        short = [row for row, each in zip(rows, lists, strict=True) if not nobody.isdisjoint(each)]
        loss = f"shortens {len(short):,} groups, the first on line {short[0].line}"
        warn_of_placeholders((labels[i] for i in sorted(nobody)), loss)
    groups = [[labels[i] for i in each if i not in nobody] for each in lists]
    nodes = tuple(each for i, each in enumerate(labels) if i not in nobody)
    if options.missing is None and (odd := [nodes[i] for i in strays(nodes)]):
        first = next(row for row, group in zip(rows, groups, strict=True) if odd[0] in group)
        warn_of_strays(odd, f"line {first.line}")
    for row, group in zip(rows, groups, strict=True):
        if len(set(group)) < len(group):
            raise NetworkError(f"{row} repeats a member of its group. List each member once.")
    return one_network(Groups(groups).over(nodes))


def _rows(data: bytes, options: Options) -> list[Row]:
    """Without blank cells, and without a first line of words over lines of numbers."""
    rows = [row._replace(cells=list(filter(None, row.cells))) for row in Text(data, options).rows()]
    if options.header:
        return rows[1:] if options.header is True else [r for r in rows if r.line > options.header]
    numbered = [any(isinstance(label(cell), int) for cell in row.cells) for row in rows[:200]]
    if options.header is None and len(rows) > 2 and not numbered[0] and all(numbered[1:]):
        warn_of_titles(rows[:1])
        return rows[1:]
    return rows


def _numbered(lists: list[list[str]]) -> tuple[Labels, list[list[int]]]:
    cells = list(dict.fromkeys(cell for each in lists for cell in each))
    (names,) = labels_apart(cells)
    position = {name: i for i, name in enumerate(in_order(set(names)))}
    code = {cell: position[name] for cell, name in zip(cells, names, strict=True)}
    return tuple(position), [[code[cell] for cell in each] for each in lists]


def _edges(rows: list[Row], lists: list[list[str]]) -> EdgeList:
    """From the first node of each list to its others."""
    labels, numbered = _numbered(lists)
    arcs = [
        (each[0], target, row.line)
        for row, each in zip(rows, numbered, strict=True)
        for target in each[1:]
    ]
    sources, targets, lines = np.array(arcs, np.int32).reshape(-1, 3).T
    return EdgeList(labels, sources, targets, lines=lines)
