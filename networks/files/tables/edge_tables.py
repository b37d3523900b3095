"""Tables with a row for each edge."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import NetworkError
from ...layers.raw import Labels
from ..cells import label, loosely, plain
from ..contents import Contents, names_or_ids, one_network
from ..edge_lists import EdgeList, Zero, by_layer, without_placeholders
from ..lines import SPACES, find_delimiter, numbered_lines, split
from ..messages import counted, warn
from ..options import Options
from ..placeholders import placeholders, strays, warn_of_placeholders
from ..unpacking import as_utf8, beside, load, stem_of
from .edge_columns import EDGES, edge_roles, is_fractional, is_nearly_square, konect_kind
from .roles import MEASURE, Roles
from .table import CellTable, Column, numbered
from .text import MATRIX_OR_EDGES, OTHER_LISTS, Text, WithoutDicts
from .times import stated_durations, with_finest_clock, with_times


def from_networkx(found: WithoutDicts, options: Options) -> Contents:
    """A list that NetworkX wrote with a dict on each line."""
    options = replace(options, columns=options.columns or "source,target,weight", header=False)
    table = Text(found.data, options).table(EDGES.is_header)
    layers = from_table(table, options, (), gaps=True).layers.items()
    return Contents({key: found.described(edges) for key, edges in layers})  # type: ignore[arg-type]


def from_text(text: Text, layers: Sequence[Hashable], path: Path | None) -> Contents:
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
    table: CellTable,
    options: Options,
    layers: Sequence[Hashable],
    layered: bool = False,
    gaps: bool = False,
) -> Contents:
    """`layered` says that the file is known to hold layers, and `gaps` that weights may be NaN."""
    if options.columns is None:
        if options.format is None and not EDGES.named(table):
            _refuse_grid(table)
        roles = edge_roles(table, layers, layered or bool(layers))
        roles = with_finest_clock(table, roles, EDGES, options)
    else:
        table, roles = EDGES.given(table, options)
        if roles["source"] == roles["target"]:
            raise NetworkError("columns= gives source and target the same column.")
    table = _without_removals(table)
    ends = [table.columns[roles[role]] for role in EDGES.required]
    if konect_kind(table) == "bip":  # KONECT numbers each side of a bipartite network from 1.
        sides = zip(("left", "right"), ends, strict=True)
        ends = [Column(end.codes, [f"{side} {c}" for c in end.cells]) for side, end in sides]
    labels, (sources, targets) = numbered(*ends)
    if "" in labels and labels.index("") not in placeholders(labels, options.missing):
        _refuse_blank(table, ends)
    if options.header is None and table.names is None and not table.joined:
        _warn_of_size_line(table, ends)
        _warn_of_column_numbers(table)
    if options.missing is None and not strays(labels):  # Those have a warning of their own.
        _warn_of_footer(table, *ends)
    if table.names and options.columns is options.format is None and not _names_ends(table):
        _refuse_matrix(table, labels)
    if options.columns is None and options.format is None and MEASURE in roles:
        _warn_of_short_rows(table, table.columns[roles[MEASURE]])
    others = [name for i, name in enumerate(table.names or ()) if name and i not in _ends(roles)]
    edges = EdgeList(labels, sources, targets, directed=_directed(table), lines=table.lines)
    edges = replace(edges, attributes=tuple(others), timed="time" in roles, one_by_default=gaps)
    edges = _with_weights(with_times(edges, table, roles, EDGES, options), table, roles, options)
    edges, kept = without_placeholders(edges, options.missing)
    if "layer" not in roles:
        return one_network(edges)
    # A layer is one in any case, and keeps its first spelling.
    first: dict[Hashable, Hashable] = {}
    columns = (table.columns[roles.get(r, roles["layer"])] for r in ("layer", "target_layer"))
    keys, (own, other) = numbered(
        *(
            Column(c.codes[kept], [first.setdefault(loosely(x), x) for x in c.cells])
            for c in columns
        )
    )
    nothing = placeholders(keys, options.missing, of_layers=True)
    if (lost := np.isin(own, nothing) | np.isin(other, nothing)).any():
        if options.missing is None:
            warn_of_placeholders((keys[i] for i in nothing), f"drops {edges.those(lost)}")
        edges, own, other = edges.take(~lost), own[~lost], other[~lost]
    if not len(own):
        raise NetworkError('Every row lacks a node or a layer. Keep all labels with missing="".')
    return Contents(by_layer(edges, keys, own, other))


def _ends(roles: Roles) -> tuple[int, int]:
    return roles["source"], roles["target"]


def _names_ends(table: CellTable) -> bool:
    return set(EDGES.required) <= set(EDGES.named(table))


def _refuse_blank(table: CellTable, ends: list[Column]) -> None:
    row = int(np.argmax(ends[0].blank | ends[1].blank))
    hint = " pandas keeps a label NA only with keep_default_na=False." * (not table.delimiter)
    raise NetworkError(
        f"{table.where(row)} has no {'source' if ends[0].blank[row] else 'target'}. Fill it in, "
        f'or drop such rows with missing="".{hint}'
    )


def _directed(table: CellTable) -> bool | np.ndarray | None:
    """As KONECT's or SNAP's opening comment says, or Gephi's column Type."""
    if kind := konect_kind(table):
        return kind == "asym"
    if table.remarks and (snap := re.match(r"#\s*+(Directed|Undirected) graph", table.remarks[0])):
        return snap[1] == "Directed"
    for name, column in zip(table.names or (), table.columns, strict=False):
        if plain(name) == "type" and set(map(plain, column.cells)) <= {"directed", "undirected"}:
            return np.array([plain(cell) == "directed" for cell in column.cells])[column.codes]
    return None


def _with_weights(edges: EdgeList, table: CellTable, roles: Roles, options: Options) -> EdgeList:
    """A 0 is no edge only under a name such as "weight", or in a column of 0/1 flags."""
    places = [roles[role] for role in ("weight", MEASURE, "duration") if role in roles]
    if isinstance(options.weight, str):
        named = [i for i, x in enumerate(table.names or ()) if plain(x) == plain(options.weight)]
        lasting = (
            [roles["duration"]] if options.weight == "duration" and "duration" in roles else []
        )
        places = lasting + named + places
    if not places:
        return edges
    column = table.columns[places[0]]
    if places[0] == roles.get("duration"):
        if edges.timed and not options.weight:
            return edges
        kept = options.weight and options.weight != "count"
        weights = edges.durations if kept else abs(column.numbers)
        if weights is None or (kept and "end" in roles):
            weights = stated_durations(table, places[0], options)
        return replace(edges, weights=weights, zero=Zero.MEASURED)
    flags = set(np.unique(column.numbers[~column.blank]).tolist()) == {0, 1}
    if konect_kind(table):
        zero = Zero.MEASURED
    elif places[0] == roles.get("weight") or flags:
        zero = Zero.NO_EDGE
    elif edges.timed and not options.weight:
        return edges  # A distance says something about a contact, not about a pair.
    else:
        zero = Zero.MEASURED if table.names or edges.timed else Zero.UNKNOWN
    wrong = np.isnan(column.numbers)
    if wrong.any():
        wrong &= ~(column.absent if edges.one_by_default else column.blank)
    if wrong.any():
        raise NetworkError(
            f"{table.where(int(np.argmax(wrong)))} has a weight that is no number. "
            "Write 0 for no edge, or leave the weights out of columns=."
        )
    weights = table.amounts(column, options.decimal) if options.weight else column.numbers
    return replace(edges, weights=weights, zero=zero)


def _without_removals(table: CellTable) -> CellTable:
    """In KONECT's dynamic networks, +1 adds an edge and -1 removes it. Others have signed ones."""
    if not konect_kind(table) or re.search(r"signed|\b(multi)?weighted", table.remarks[0]):
        return table
    marks = table.columns[2].numbers if table.columns[2:] else np.ones(1)
    if (abs(marks) != 1).any() or not (removed := marks < 0).any() or removed.all():
        return table
    warn(
        f"Removals of edges were left out: {counted(removed, table.where)}. So the layer has every "
        "edge that was ever added, and with window= only in the step that adds it."
    )
    columns = [Column(column.codes[~removed], column.cells) for column in table.columns]
    return replace(
        table, columns=columns, lines=None if table.lines is None else table.lines[~removed]
    )


def _refuse_grid(table: CellTable) -> None:
    """Nodes are seldom numbered 0.5, so a square of such numbers is more likely a matrix."""
    numeric = not any(np.isnan(column.numbers).any() for column in table.columns[1:])
    if is_nearly_square(table) and numeric and any(map(is_fractional, table.columns[:2])):
        raise NetworkError(MATRIX_OR_EDGES)


def _refuse_matrix(table: CellTable, labels: Labels) -> None:
    """Columns that nothing names as nodes, and that hold only 0 and 1, belong to a matrix."""
    if len(table) > 2 and len(table.columns) > 2 and len(labels) == 2 and set(labels) == {0, 1}:
        raise NetworkError(
            "Its only nodes would be 0 and 1, so it seems to be a matrix. An adjacency matrix is "
            'square, with the same labels on both sides. If it is a list, give format="edges".'
        )


def _warn_of_column_numbers(table: CellTable) -> None:
    """pandas heads unnamed columns 0,1,... Nothing tells that from an edge between 0 and 1."""
    first = table.row(0)
    if table.delimiter == "," and first == list(map(str, range(len(first)))) and len(table) > 1:
        warn(
            f"{table.where(0)} was read as an edge, but may be the numbers that pandas gives to "
            "columns. If so, give skip=1; if not, give header=False."
        )


def _warn_of_short_rows(table: CellTable, last: Column) -> None:
    whole = all(isinstance(each, int) or each == "" for each in last.labels)
    if table.names is None and len(table.columns) == 3 and whole and last.blank.any():
        warn(
            f"{table.where(int(np.argmin(last.blank)))} was read as an edge and its weight, but "
            f'other rows have only two cells. Say so with format="edges". {OTHER_LISTS}'
        )


def _warn_of_size_line(table: CellTable, ends: list[Column]) -> None:
    """It is `nodes edges`, or `nodes nodes edges`. The last node or two may have no edge."""
    nodes, second, *more = map(label, table.row(0))
    edges = more[0] if more and nodes == second else second
    if edges == len(table) - 1 > 1 and isinstance(nodes, int):
        highest = np.max([end.numbers[1:] for end in ends])
        if nodes - 2 <= highest <= nodes:
            warn(
                f"{table.where(0)} was read as an edge, but may count the nodes and the edges. "
                "If so, give skip=1; if not, give header=False."
            )


def _warn_of_footer(table: CellTable, sources: Column, targets: Column) -> None:
    word = sources.cells[sources.codes[-1]]
    if sources.ends_in_total and word not in targets.cells:
        warn(
            f"{table.where(len(table) - 1)} was read as an edge, but may sum up the other rows. "
            'If so, remove it; if not, give missing="".'
        )


def _beside(path: Path | None, kind: str) -> Path | None:
    """For NAME_multiplex.edges, the file NAME_layers.txt or NAME_nodes.txt."""
    if path is None:
        return None
    stem = stem_of(path)
    short = re.sub(r"(?i)[_.-](multiplex|multilayer|edges)$", "", stem)
    return beside(path, f"{stem}_{kind}") or beside(path, f"{short}_{kind}")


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
