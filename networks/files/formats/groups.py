"""Layers of groups: a group on each line, a table of memberships, or a pair of files."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import chain, compress
from pathlib import Path

import numpy as np

from ...errors import NetworkError
from ...layers.groups import Groups
from ..cells import label, plain
from ..contents import Contents, one_network
from ..lines import Row
from ..messages import counted, naming, warn
from ..options import Options
from ..placeholders import lacking_nodes, placeholders, strays, warn_of_look_alikes
from ..tables.roles import Vocabulary
from ..tables.table import CellTable, column_of, numbered
from ..tables.text import Text
from ..unpacking import as_utf8, beside, load, stem_of
from .lists import DEEPEST_TITLE, GROUP, MEMBER, lists_of, named_lists

MEMBERSHIPS = Vocabulary({"group": GROUP, "member": MEMBER}, required=("group", "member"))
_PAIR = ("nverts", "simplices")


def of_members(
    lists: Sequence[Sequence[Hashable]],
    where: Callable[[int], str],
    options: Options,
    declared: Iterable[Hashable] = (),
) -> Contents:
    """From the cells of each group. `where` names a group by its position."""
    labels, (members, _) = numbered(column_of(chain.from_iterable(lists)), column_of(declared))
    group = np.repeat(np.arange(len(lists)), list(map(len, lists)))

    def those(marked: np.ndarray) -> str:
        return counted(np.bincount(group, marked) > 0, where, "group")

    lost = lacking_nodes(labels, [members], options.missing, those, "shortens")
    if "" in labels and options.missing is None and not lost.any():
        blank = those(members == labels.index(""))
        raise NetworkError(f'A member is blank in {blank}. Fill it in, or drop it with missing="".')
    groups: list[list[Hashable]] = [[] for _ in lists]
    for place, member in zip(group[~lost].tolist(), members[~lost].tolist(), strict=True):
        groups[place].append(labels[member])
    if (odd := next((i for i, x in enumerate(groups) if len(set(x)) < len(x)), None)) is not None:
        raise NetworkError(f"{where(odd)} repeats a member of its group. List each member once.")
    if all(len(each) < 2 for each in groups):
        raise NetworkError(
            "No group has two members. Check delimiter= and columns=. A file NAME-simplices.txt "
            "needs NAME-nverts.txt beside it."
        )
    real = np.isin(np.arange(len(labels)), placeholders(labels, options.missing), invert=True)
    return one_network(Groups(groups).over(tuple(compress(labels, real))))


def from_text(text: Text) -> Contents:
    """Each line holds the members of a group; or, under a header that says so, one membership."""
    options = text.options
    top = [] if options.header is False else text.head[:DEEPEST_TITLE]
    if options.columns is not None or any(MEMBERSHIPS.is_header(row.cells) for row in top):
        table = text.table(lambda cells: MEMBERSHIPS.is_header(cells, options.columns))
        if options.columns is not None or MEMBERSHIPS.is_header(table.names or []):
            return from_table(table, options)
    for row in top:
        _refuse_column_of_groups(row)
    _refuse_incidence_matrix(top[1:])
    rows = lists_of(text)
    if named := named_lists(rows, text.delimiter):
        rows = [row._replace(cells=cells[1:]) for row, cells in zip(rows, named, strict=True)]
    elif odd := next((row for row in rows if re.fullmatch(r"[\[({][^\])}]*", row.cells[0])), None):
        raise NetworkError(f"{odd} is in brackets. Remove them, or make the file a JSON list.")
    elif options.header is not False:
        _warn_of_memberships(rows)
    return of_members([row.cells for row in rows], lambda i: str(rows[i]), options)


def from_table(table: CellTable, options: Options) -> Contents:
    """Each row puts one member in one group."""
    if options.columns is not None:
        table, roles = MEMBERSHIPS.given(table, options)
    elif len(roles := MEMBERSHIPS.named(table)) < 2:
        raise MEMBERSHIPS.unclear(table, "no header names the group and the member")
    groups, members = (table.columns[roles[role]] for role in MEMBERSHIPS.required)
    if groups.ends_in_total or members.ends_in_total:
        table.refuse_total()
    names, (codes,) = numbered(groups)
    nowhere = np.isin(codes, placeholders(names, options.missing, of_layers=True))
    if nowhere.any() and options.missing is None:
        word = str(names[codes[np.argmax(nowhere)]])
        raise NetworkError(
            f"No group is named in {counted(nowhere, table.where)}. Fill it in, or leave such "
            f'members without a group by missing="{word}".'
        )
    warn_of_look_alikes(names, "groups")
    if odd := strays(names):
        warn(f"{names[odd[0]]!r} became a group, but all other groups have numbers. Check it.")
    lists: dict[int, list[Hashable]] = {}
    for code, member in zip(codes[~nowhere].tolist(), members.codes[~nowhere], strict=True):
        lists.setdefault(code, []).append(members.cells[member])
    keys = [names[code] for code in lists]
    return of_members([*lists.values()], lambda i: f"The group {keys[i]!r}", options, members.cells)


def pair_of(path: Path) -> list[Path] | None:
    """NAME-nverts.txt and NAME-simplices.txt, if the path is one of them and the other is there."""
    name, _, kind = stem_of(path).rpartition("-")
    found = [path if kind == each else beside(path, f"{name}-{each}") for each in _PAIR]
    return list(filter(None, found)) if kind in _PAIR and all(found) else None


def from_pair(paths: list[Path], options: Options) -> Contents:
    """One file has the size of each group, and the other the members of one after the other."""
    cells = []
    for path in paths:
        with naming(path.name):
            text = Text(as_utf8(load(path), options.encoding), replace(options, delimiter=" "))
            cells.append([cell for row in text.rows() for cell in row.cells])
    sizes, members = [label(cell) for cell in cells[0]], cells[1]
    whole = [size for size in sizes if isinstance(size, int) and size > 0]
    if len(whole) < len(sizes) or sum(whole) != len(members):
        raise NetworkError(
            f"{paths[0].name} must hold whole numbers that add up to the {len(members):,} members "
            f"in {paths[1].name}. Check that both files are whole, and hold nothing else."
        )
    lists = [members[end - size : end] for size, end in zip(whole, np.cumsum(whole), strict=True)]
    return of_members(lists, lambda i: f"The group number {i + 1}", options)


def _refuse_column_of_groups(row: Row) -> None:
    named = [cell for cell in row.cells if re.fullmatch(GROUP, plain(cell))]
    members = any(re.fullmatch(rf"({MEMBER})s?[0-9]*", plain(cell)) for cell in row.cells)
    if named and members and not any(cell.endswith(":") for cell in row.cells):
        raise NetworkError(
            f"The column {named[0]!r} seems to name the groups, which would become members. Remove "
            "it, or give each member a row under the header `group,member`. If that line is a "
            f"title, give skip={row.line}."
        )


def _refuse_incidence_matrix(rows: list[Row]) -> None:
    flags = all(label(cell) in (0, 1, "") for row in rows for cell in row.cells[1:])
    if flags and rows[1:] and any(row.cells[2:] for row in rows):
        raise NetworkError(
            "It seems to be an incidence matrix of 0 and 1, which is not read. Write a row for "
            "each 1, under the header `group,member`. If each line is a group, give header=False."
        )


def _warn_of_memberships(rows: list[Row]) -> None:
    if len(rows) < 3 or any(len(row.cells) != 2 for row in rows):
        return
    first, second = (set(cells) for cells in zip(*(row.cells for row in rows), strict=True))
    fewer, more = sorted((len(first), len(second)))
    if fewer < more and (first.isdisjoint(second) or more == len(rows)):
        warn(
            "Each line was read as a group of two. Say so with header=False. If it names a group "
            'and a member, give columns="group,member" or columns="member,group".'
        )
