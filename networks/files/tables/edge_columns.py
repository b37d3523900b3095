"""Which columns of an edge table hold the nodes, the weight, the layer and the time."""

import re
from collections.abc import Hashable, Sequence
from itertools import combinations, pairwise

import numpy as np

from ...errors import NetworkError
from ...layers.adjacency import simplify
from ..cells import is_moment, is_numeric, label, plain
from ..edge_lists import EdgeList, without_placeholders
from ..placeholders import placeholders
from .roles import MEASURE, ROW_NUMBERS, Roles, Vocabulary, opening
from .table import CellTable, Column, numbered
from .times import is_time

_NODE = "(?:node|vertex|actor|user|person|id|name|protein|gene|individual|student|[nvp])"
_FROM, _TO = "(?:source|src|from)", "(?:target|tgt|dst|dest|destination|to)"
_ID, _TIME = "(?:id|name)?", "(?:time|date|timestamp)?"
EDGES = Vocabulary(
    {
        "source": rf"{_NODE}?{_FROM}{_NODE}{{0,2}}|[iu]|origin"
        rf"|({_NODE}{{1,2}}[1aiu]|ego|sender|caller){_ID}",
        "target": rf"{_NODE}?{_TO}{_NODE}{{0,2}}|[jv]"
        rf"|({_NODE}{{1,2}}[2bjv]|alter|receiver|recipient|callee){_ID}",
        "weight": r"(edge|link)?(weights?|w|wt|value|strength|count|freq|frequency)",
        "layer": rf"layer(id|name|label)?|relation(ship)?|layer([1ai]|{_FROM})|{_FROM}layer",
        "target_layer": rf"layer([2bj]|{_TO})|{_TO}layer",
        "time": r"t|ts|time|timestamp|timestep|unixtime|date|datetime|day|step|year"
        rf"|t?(start|begin|onset){_TIME}",
        "end": rf"t?(end|stop|terminus){_TIME}",
        "duration": r"(contact|call)?duration"
        r"(in)?(s|secs?|seconds|mins?|minutes|h|hours|days|h*m+s*)?",
    },
    required=("source", "target"),
)

_PLAIN = ("source", "target", MEASURE)
_TIMED = ("time", "source", "target")
_LAYERED = ("layer", "source", "target", MEASURE)
_EXTENDED = ("source", "layer", "target", "target_layer", MEASURE)
#: Layouts are sought among this many columns.
_MOST_COLUMNS = 8
_MOST_OFFERS = 6


def edge_roles(table: CellTable, layers: Sequence[Hashable], layered: bool) -> Roles:
    """`layers` are those asked for; `layered` says that the file is known to hold some."""
    if table.names:
        return _from_header(table, layers)
    if konect_kind(table):
        layout: Sequence[str] = (*_PLAIN, "time")
    elif len(table.columns) == 2:
        layout = _PLAIN
    else:
        layout = _layered_layout(table) if layered else _single_layout(table)
    return {role: i for i, role in enumerate(layout[: len(table.columns)]) if role != "_"}


def _unclear(table: CellTable, reason: str) -> NetworkError:
    """Offer pairs of columns that can hold nodes, first those with most labels in common."""
    columns = table.columns[:_MOST_COLUMNS]
    ids = [
        i
        for i, column in enumerate(columns)
        if not (is_fractional(column) or _is_flag(column) or all(map(is_moment, column.cells)))
    ]
    pairs = sorted(combinations(ids, 2), key=lambda pair: -_alike(*(columns[i] for i in pair)))
    times = [i for i, column in enumerate(columns) if is_time(column) or _is_rising(column)]
    if table.names:
        times = [i for i in times if EDGES.role(table.names[i]) in (None, "time")]
        taken = [EDGES.role(name) not in (None, *EDGES.required) for name in table.names]
        pairs.sort(key=lambda pair: sum(taken[i] for i in pair))
    offers = []
    for i, j in pairs[:_MOST_OFFERS]:
        time = next((k for k in times if k not in (i, j)), None)
        roles = {time: "time", i: "source", j: "target"}
        layout = ",".join(roles.get(k, "_") for k in range(len(columns)))
        nodes, edges = _counts(columns[i], columns[j])
        offers.append(f'\n  columns="{layout}" gives {nodes:,} nodes and {edges:,} edges')
    if not offers:
        return EDGES.unclear(table, reason)
    return NetworkError(
        f"The columns are unclear: {reason}. {opening(table)}. Choose a layout:{''.join(offers)}\n"
        "A _ skips its column. Write weight, layer or time in its place to use the column. "
        "If a label spans several columns, write source or target for each of them. "
        'If a line holds a node and all its neighbours, give format="adjacency".'
        + ' For a matrix, give format="matrix".'
        * is_nearly_square(table)
    )


def is_nearly_square(table: CellTable) -> bool:
    """As a matrix is, which may have labels on one side."""
    return len(table.columns) > 2 < len(table) and len(table.columns) - len(table) in (0, 1)


def _counts(one: Column, other: Column) -> tuple[int, int]:
    """The nodes and the edges of the simple graph between two columns."""
    labels, (sources, targets) = numbered(one, other)
    edges = EdgeList(labels, sources, targets)
    edges, _ = without_placeholders(edges, [labels[i] for i in placeholders(labels, None)])
    return len(edges.labels), simplify(len(labels), edges.sources, edges.targets)[0].nnz // 2


def konect_kind(table: CellTable) -> str | None:
    kind = re.match(r"%\s*(sym|asym|bip)\b", table.remarks[0]) if table.remarks else None
    return kind[1] if kind else None


def _from_header(table: CellTable, layers: Sequence[Hashable]) -> Roles:
    names, columns = table.names or [], table.columns
    roles = EDGES.named(table)
    if not {"source", "target"} <= set(roles):
        roles = {role: i for role, i in roles.items() if role not in EDGES.required}
    others = [i for i in range(len(names)) if i not in roles.values()]
    if len(others) > 2 or "source" in roles:
        others = [i for i in others if not re.fullmatch(ROW_NUMBERS, plain(names[i]))]
    if "source" not in roles:
        ids = [i for i in others if not _is_flag(columns[i])]
        pairs = [(i, j) for i, j in pairwise(ids) if _alike(columns[i], columns[j]) > 0.2]
        if len(others) != 2 and len(pairs) != 1:
            raise _unclear(table, "the header does not say which two hold the nodes")
        roles["source"], roles["target"] = others if len(others) == 2 else pairs[0]
        others = [i for i in others if i not in roles.values()]
    if layers and "layer" not in roles:
        holding = [i for i in others if _holds(columns[i], layers)]
        if len(holding) == 1:
            roles["layer"] = holding[0]
            others.remove(holding[0])
    numeric = [i for i in others if not np.isnan(columns[i].numbers).any()]
    numeric = [i for i in numeric if EDGES.role(names[i]) != "time"]  # A day is no weight.
    if "weight" not in roles and len(others) == len(numeric) == 1:
        roles[MEASURE] = numeric[0]
    return roles


def _layered_layout(table: CellTable) -> Sequence[str]:
    first, second, third, *more = table.columns
    if more and len(more) <= 2 and _is_extended(table):
        if len(first.labels | third.labels) < len(second.labels | more[0].labels) and (
            _same(first, third).mean() > _same(second, more[0]).mean()
        ):
            return ("layer", "source", "target_layer", "target", MEASURE)
        return _EXTENDED
    last = ("source", "target", "layer", MEASURE)
    if len(more) > 1:
        raise _unclear(table, "none of the usual layouts fits")
    if more and _is_text(more[0]) and not _is_text(third):
        return ("source", "target", MEASURE, "layer")
    if _is_text(first) != _is_text(third):
        return _LAYERED if _is_text(second) == _is_text(third) else last
    if more and not _is_text(first):
        if len(first.labels) > 2 * len(third.labels) and _alike(first, second) > 0.3:
            raise _unclear(table, "the layer may come first or third")
        return _LAYERED
    if _is_text(first) and _alike(first, second) + _alike(second, third) > 0:
        return _LAYERED if _alike(first, second) < _alike(second, third) else last
    if len(first.labels) > len(third.labels) and not _same(second, third).any():
        return _LAYERED if _same(first, second).any() else last
    if len(first.labels) <= len(third.labels):
        return _LAYERED
    raise _unclear(table, "the third may be a layer or a weight")


def _single_layout(table: CellTable) -> Sequence[str]:
    first, second, third, *more = table.columns
    timed = [is_time(column) for column in table.columns]
    time_first = (*_TIMED, MEASURE) if len(more) == 1 and not _is_text(more[0]) else _TIMED
    front, back = _alike(first, second), _alike(second, third)
    rising = bool((np.diff(first.numbers) >= 0).all())
    no_loops = not _same(second, third).any()
    if timed[0] and not timed[1] and front == 0:
        if _is_text(first) or ((back > 0.2 or rising) and not is_fractional(third)):
            return time_first
        raise _unclear(table, "the first may hold times or large ids")
    if timed[2] and not (timed[0] and timed[1] and _alike(second, third) > 0):
        return ("source", "target", "time")
    if len(more) == 1 and timed[3]:
        return ("source", "target", "layer" if _is_text(third) else MEASURE, "time")
    # Times from the start of a study rise in steps, or for long, and few are nodes' labels.
    steps = np.diff(first.numbers)
    ticking = rising and (len(first.labels) > 50 or _common_step(steps[steps > 0]) > 1)
    apart = len(first.labels - second.labels - third.labels) > len(first.labels) / 2
    if ticking and apart and no_loops and back > 0.3 and front < back / 2 and len(table) >= 10:
        return time_first
    if more:
        reason = "it has no header (if it holds layers, choose them with awareness= and contact=)"
        raise _unclear(table, reason)
    if _is_text(third) or (_is_text(first) and not _is_text(second) and back > 0):
        if front == back and _is_text(first) == _is_text(third):
            raise _unclear(table, "any two may be the nodes")
        return ("source", "target", "layer") if front >= back else _LAYERED
    suspect = front < back or bool(_same(first, second).any()) or (rising and len(table) >= 10)
    suspect = suspect and back >= 0.25 and (back >= 0.5 or front < back)
    # One node's contacts over time share no labels between any two columns.
    suspect |= rising and len(second.labels) == 1 and len(third.labels) == len(table) > 3
    if no_loops and suspect and not is_fractional(third):
        reason = "the last two look as much like nodes as the first two"
        raise _unclear(table, reason)
    return _PLAIN


def _common_step(steps: np.ndarray) -> float:
    """The smallest of several steps, if it divides them all."""
    return float(steps.min()) if len(steps) > 1 and not (steps % steps.min()).any() else 0.0


def _is_extended(table: CellTable) -> bool:
    """Whether it is `node layer node layer`: with four columns, `layer node node weight` rivals."""
    first, second, third, fourth, *weight = table.columns
    if weight:
        return _alike(second, fourth) > 0 or _alike(first, third) > 0
    within = _same(second, fourth)
    return len(second.labels) > 1 and bool(within.any() and (within | _same(first, third)).all())


def _alike(one: Column, other: Column) -> float:
    """The share of their labels that two columns have in common; high for an edge's two ends."""
    if is_fractional(one) != is_fractional(other):
        return 0.0
    return len(one.labels & other.labels) / len(one.labels | other.labels)


def _same(one: Column, other: Column) -> np.ndarray:
    position = {label(cell): code for code, cell in enumerate(one.cells)}
    own, theirs = (np.array([position.get(label(c), -1) for c in x.cells]) for x in (one, other))
    return own[one.codes] == theirs[other.codes]


def _holds(column: Column, layers: Sequence[Hashable]) -> bool:
    return any(plain(layer) in map(plain, column.labels) for layer in layers)


def _is_text(column: Column) -> bool:
    """Mostly words; a stray NA among numbers does not make it so."""
    return np.isnan(column.numbers).mean() > 0.5 and any(
        isinstance(cell, str) and cell and not is_numeric(cell) for cell in column.cells
    )


def _is_flag(column: Column) -> bool:
    return all(str(cell).lower() in ("true", "false") for cell in column.cells)


def is_fractional(column: Column) -> bool:
    return any(isinstance(x, float) or (type(x) is str and is_numeric(x)) for x in column.labels)


def _is_rising(column: Column) -> bool:
    return len(column.cells) > 1 and bool((np.diff(column.numbers) >= 0).all())
