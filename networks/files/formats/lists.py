"""Formats with any number of nodes on a line: adjacency lists, and Cytoscape's SIF."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ...errors import NetworkError
from ..cells import MISSING, in_order, label, number, plain
from ..contents import Contents, one_network
from ..edge_lists import EdgeList, by_layer, without_placeholders
from ..lines import SPACES, Row, split
from ..messages import warn
from ..options import Options
from ..tables.table import column_of, numbered
from ..tables.text import Text, WithoutDicts, warn_of_titles, weights_from_dicts

#: How NetworkX opens an adjacency list: the command, and then the time.
NETWORKX_OPENING = r"#.*+\n# GMT .*+\n#"
GROUP = r"(group|household|hh|home|family|class|team|event|paper|hyperedge|edge)(id|name)?"
MEMBER = r"(member|person|individual|node|actor|author|student|ego|alter|friend)(id|name)?|id|name"
_COLON = re.compile(r":(?:\s+|$)")
DEEPEST_TITLE, _SAMPLE = 30, 200


def from_adjacency(data: bytes, options: Options) -> Contents:
    """Each line holds a node, and then the nodes to which it points."""
    if (multiline := weights_from_dicts(data, options.weight)) is not None:
        return _from_multiline(multiline, options)
    rows = lists_of(text := Text(data, options))
    edges = _edges(rows, named_lists(rows, text.delimiter) or [row.cells for row in rows])
    return one_network(without_placeholders(edges, options.missing)[0])


def _from_multiline(found: WithoutDicts, options: Options) -> Contents:
    """NetworkX's other list: a node and its degree, and then a line for each neighbour."""
    rows = list(Text(found.data, options).rows())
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
    )
    return one_network(without_placeholders(found.described(edges), options.missing)[0])


def from_sif(data: bytes, options: Options, layers: Sequence[Hashable]) -> Contents:
    """Each line holds a node, a kind of interaction and the targets. The kinds may be layers."""
    delimiter = options.delimiter or ("\t" if b"\t" in data else SPACES)
    rows = lists_of(Text(data, replace(options, delimiter=delimiter)))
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


def named_lists(rows: list[Row], delimiter: str) -> list[list[str]] | None:
    """The name and then the other cells, if each line opens with a name and a colon: `1: 2 3`."""
    lists = []
    for row in rows:
        for at, cell in enumerate(row.cells if delimiter == SPACES else row.cells[:1]):
            if (parts := _COLON.split(cell, maxsplit=1))[1:]:
                name = " ".join([*row.cells[:at], parts[0]]).strip()
                lists.append([name, *split(parts[1], delimiter), *row.cells[at + 1 :]])
                break
    if len(lists) == len(rows):
        return lists
    # Where other labels have a colon too, as GO:12 has, only one before a space is doubtful.
    inner = any(":" in cell for row in rows for cell in row.cells[1:])
    doubtful = _COLON if inner else re.compile(":")
    if odd := next((row for row in rows if any(map(doubtful.search, row.cells))), None):
        warn(
            f"{odd} has a colon, which was read as part of a label. If it ends a name, begin "
            "every line with a name, a colon and a space."
        )
    return None


def lists_of(text: Text) -> list[Row]:
    """The rows without blank cells, and without a title or a header."""
    rows = [row._replace(cells=list(filter(None, row.cells))) for row in text.rows()]
    if (header := text.options.header) is not None:
        return rows[1:] if header is True else [row for row in rows if row.line > header]
    depths = range(min(DEEPEST_TITLE, len(rows) - 1), 0, -1)
    depth = next((i for i in depths if _are_titles(rows[:i], rows[i : i + _SAMPLE])), 0)
    warn_of_titles(rows[:depth])
    return rows[depth:]


def _are_titles(top: list[Row], below: list[Row]) -> bool:
    """Rows that are unlike all below them, and of which none has a number or a node from there."""

    def numbered(row: Row) -> bool:
        return any(isinstance(label(cell), int) for cell in row.cells)

    def known(row: Row) -> list[bool]:  # Unless other lines have them too: person1 may be a node.
        words = (plain(cell).rstrip("0123456789") for cell in row.cells)
        return [re.fullmatch(f"{GROUP}|{MEMBER}", word) is not None for word in words]

    nodes = {cell for row in below for cell in row.cells}
    if not any(map(numbered, top)) and len(below) > 1 and all(map(numbered, below)):
        return True
    if not all(nodes.isdisjoint(row.cells) for row in top):
        return False
    if all(known(top[-1])):
        return not any(any(known(row)) for row in below)
    if all(isinstance(label(cell), int) or cell.lower() in MISSING for cell in nodes):
        return all(
            any(cell[0].isalpha() and cell.lower() not in MISSING for cell in row.cells)
            for row in top
        )
    sentences = all(len(row.cells) == 1 and " " in row.cells[0] for row in top)
    apart = below[0].line > top[-1].line + 1 and below[-1].line - below[0].line == len(below) - 1
    return len(below) > len(top) and (
        apart or (sentences and not any(" " in cell for cell in nodes))
    )


def _edges(rows: list[Row], lists: list[list[str]]) -> EdgeList:
    """From the first node of each list to its others."""
    heads, others = column_of(x[0] for x in lists), column_of(c for x in lists for c in x[1:])
    labels, (sources, targets) = numbered(heads, others)
    counts = [len(each) - 1 for each in lists]
    lines = np.repeat([row.line for row in rows], counts)
    return EdgeList(labels, np.repeat(sources, counts), targets, lines=lines)
