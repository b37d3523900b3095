"""Which columns of an edge table hold the nodes, the weight, the layer and the time."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...errors import NetworkError
from ..cells import is_moment, is_numeric, label, plain
from .roles import Roles, Vocabulary
from .table import Column, Table

_NODE = "(?:node|vertex|actor|user|person|id|name|protein|gene|individual|student|[nvp])"
_FROM, _TO = "(?:source|src|from)", "(?:target|tgt|dst|dest|destination|to)"
EDGES = Vocabulary(
    {
        "source": rf"{_NODE}?{_FROM}{_NODE}{{0,2}}|{_NODE}{{1,2}}[1aiu]|[iu]|ego|sender|origin",
        "target": rf"{_NODE}?{_TO}{_NODE}{{0,2}}|{_NODE}{{1,2}}[2bjv]|[jv]|alter|receiver",
        "weight": r"(edge|link)?(weights?|w|wt|value|strength|count|freq|frequency|duration)",
        "layer": rf"layer(id|name|label)?|relation(ship)?|layer([1ai]|{_FROM})|{_FROM}layer",
        "target_layer": rf"layer([2bj]|{_TO})|{_TO}layer",
        "time": r"t|ts|time|timestamp|timestep|unixtime|date|datetime|day|step|year",
    },
    required=("source", "target"),
)

_PLAIN = ("source", "target", "weight")
_TIMED = ("time", "source", "target")
_LAYERED = ("layer", "source", "target", "weight")
_EXTENDED = ("source", "layer", "target", "target_layer", "weight")
_ROW_NUMBERS = r"|unnamed0|id|index|row|no|nr|edge|edgeid"


def edge_roles(table: Table, columns: Any, layers: Sequence[Any], layered: bool) -> Roles:
    """`layers` are those asked for; `layered` says that the file is known to hold some."""
    if columns is not None:
        roles = EDGES.given(table, columns)
        if roles["source"] == roles["target"]:
            raise NetworkError("columns= gives source and target the same column.")
        return roles
    if table.names:
        return _from_header(table, layers)
    if konect_kind(table):
        layout: Sequence[str] = (*_PLAIN, "time")
    elif len(table.columns) == 2:
        layout = _PLAIN
    else:
        layout = _layered_layout(table) if layered else _single_layout(table)
    return {role: i for i, role in enumerate(layout[: len(table.columns)]) if role != "_"}


def konect_kind(table: Table) -> str | None:
    kind = re.match(r"%\s*(sym|asym|bip)\b", table.remarks[0]) if table.remarks else None
    return kind[1] if kind else None


def _from_header(table: Table, layers: Sequence[Any]) -> Roles:
    names, columns = table.names or [], table.columns
    roles = EDGES.named(table)
    if not {"source", "target"} <= set(roles):
        roles = {role: i for role, i in roles.items() if role not in EDGES.required}
    others = [i for i in range(len(names)) if i not in roles.values()]
    if len(others) > 2 or "source" in roles:
        others = [i for i in others if not re.fullmatch(_ROW_NUMBERS, plain(names[i]))]
    if "source" not in roles:
        pairs = [(i, j) for i, j in pairwise(others) if _alike(columns[i], columns[j]) > 0.2]
        if len(others) != 2 and len(pairs) != 1:
            raise EDGES.unclear(table, "the header does not say which two hold the nodes")
        roles["source"], roles["target"] = others if len(others) == 2 else pairs[0]
        others = [i for i in others if i not in roles.values()]
    if layers and "layer" not in roles:
        holding = [i for i in others if _holds(columns[i], layers)]
        if len(holding) == 1:
            roles["layer"] = holding[0]
            others.remove(holding[0])
    numeric = [i for i in others if not np.isnan(columns[i].numbers).any()]
    if "weight" not in roles and len(others) == len(numeric) == 1:
        if not columns[numeric[0]].numbers.all():
            reason = f"if {names[numeric[0]]!r} is a weight, its rows of 0 are no edges"
            raise EDGES.unclear(table, reason)
        roles["weight"] = numeric[0]
    return roles


def _layered_layout(table: Table) -> Sequence[str]:
    first, second, third, *more = table.columns
    if more and len(more) <= 2 and _is_extended(table):
        if len(first.labels | third.labels) < len(second.labels | more[0].labels) and (
            _same(first, third).mean() > _same(second, more[0]).mean()
        ):
            return ("layer", "source", "target_layer", "target", "weight")
        return _EXTENDED
    last = ("source", "target", "layer", "weight")
    if len(more) > 1:
        raise EDGES.unclear(table, "none of the usual layouts fits", _LAYERED, _EXTENDED)
    if more and _is_text(more[0]) and not _is_text(third):
        return ("source", "target", "weight", "layer")
    if _is_text(first) != _is_text(third):
        return _LAYERED if _is_text(second) == _is_text(third) else last
    if more and not _is_text(first):
        if len(first.labels) > 2 * len(third.labels) and _alike(first, second) > 0.3:
            raise EDGES.unclear(table, "the layer may come first or third", _LAYERED, last)
        return _LAYERED
    if _is_text(first) and _alike(first, second) + _alike(second, third) > 0:
        return _LAYERED if _alike(first, second) < _alike(second, third) else last
    if len(first.labels) > len(third.labels) and not _same(second, third).any():
        return _LAYERED if _same(first, second).any() else last
    if len(first.labels) <= len(third.labels):
        return _LAYERED
    raise EDGES.unclear(table, "the third may be a layer or a weight", last[:3], _LAYERED[:3])


def _single_layout(table: Table) -> Sequence[str]:
    first, second, third, *more = table.columns
    timed = [_is_time(column) for column in table.columns]
    time_first = (*_TIMED, "weight") if len(more) == 1 and not _is_text(more[0]) else _TIMED
    front, back = _alike(first, second), _alike(second, third)
    rising = bool((np.diff(first.numbers) >= 0).all())
    no_loops = not _same(second, third).any()
    if timed[0] and not timed[1] and front == 0:
        if _is_text(first) or ((back > 0.2 or rising) and not _is_fractional(third)):
            return time_first
        raise EDGES.unclear(table, "the first may hold times or large ids", _TIMED, _PLAIN)
    if timed[2] and not (timed[0] and timed[1] and _alike(second, third) > 0):
        return ("source", "target", "time")
    if len(more) == 1 and timed[3]:
        return ("source", "target", "layer" if _is_text(third) else "weight", "time")
    # Times from the start of a study rise in steps, or for long, and few are nodes' labels.
    steps = np.diff(first.numbers)
    ticking = rising and (len(first.labels) > 50 or _common_step(steps[steps > 0]) > 1)
    apart = len(first.labels - second.labels - third.labels) > len(first.labels) / 2
    if ticking and apart and no_loops and back > 0.3 and front < back / 2 and len(table) >= 10:
        return time_first
    if more:
        layouts = ((*_PLAIN, "time"), _LAYERED) if len(more) == 1 else (_EXTENDED, _TIMED)
        reason = "it has no header (if it holds layers, choose them with awareness= and contact=)"
        raise EDGES.unclear(table, reason, *layouts)
    if _is_text(third) or (_is_text(first) and not _is_text(second) and back > 0):
        if front == back and _is_text(first) == _is_text(third):
            raise EDGES.unclear(table, "any two may be the nodes", ("source", "target", "_"))
        return ("source", "target", "layer") if front >= back else _LAYERED
    suspect = front < back or bool(_same(first, second).any()) or (rising and len(table) >= 10)
    suspect = suspect and back >= 0.25 and (back >= 0.5 or front < back)
    # One node's contacts over time share no labels between any two columns.
    suspect |= rising and len(second.labels) == 1 and len(third.labels) == len(table) > 3
    if no_loops and suspect and not _is_fractional(third):
        reason = "the last two look as much like nodes as the first two"
        raise EDGES.unclear(table, reason, _PLAIN, _TIMED, _LAYERED[:3])
    if not third.numbers.all() and len(third.labels) > 2 and not _is_fractional(third):
        pairs = first.codes.astype(np.int64) * len(second.cells) + second.codes
        if (np.diff(third.numbers) >= 0).all() or len(np.unique(pairs)) < len(pairs):
            reason = "0 in the third is no edge if it is a weight, but is one if it is a time"
            raise EDGES.unclear(table, reason, _PLAIN, ("source", "target", "time"))
    return _PLAIN


def _common_step(steps: np.ndarray) -> float:
    """The smallest of several steps, if it divides them all."""
    return float(steps.min()) if len(steps) > 1 and not (steps % steps.min()).any() else 0.0


def _is_extended(table: Table) -> bool:
    """Whether it is `node layer node layer`: with four columns, `layer node node weight` rivals."""
    first, second, third, fourth, *weight = table.columns
    if weight:
        return _alike(second, fourth) > 0 or _alike(first, third) > 0
    within = _same(second, fourth)
    return len(second.labels) > 1 and bool(within.any() and (within | _same(first, third)).all())


def _alike(one: Column, other: Column) -> float:
    """The share of their labels that two columns have in common; high for an edge's two ends."""
    if _is_fractional(one) != _is_fractional(other):
        return 0.0
    return len(one.labels & other.labels) / len(one.labels | other.labels)


def _same(one: Column, other: Column) -> np.ndarray:
    position = {label(cell): code for code, cell in enumerate(one.cells)}
    own, theirs = (np.array([position.get(label(c), -1) for c in x.cells]) for x in (one, other))
    return own[one.codes] == theirs[other.codes]


def _holds(column: Column, layers: Sequence[Any]) -> bool:
    return any(plain(layer) in map(plain, column.labels) for layer in layers)


def _is_text(column: Column) -> bool:
    """Mostly words; a stray NA among numbers does not make it so."""
    return np.isnan(column.numbers).mean() > 0.5 and any(
        isinstance(cell, str) and cell and not is_numeric(cell) for cell in column.cells
    )


def _is_fractional(column: Column) -> bool:
    return any(isinstance(x, float) or (type(x) is str and is_numeric(x)) for x in column.labels)


def _is_time(column: Column) -> bool:
    """Dates, or Unix times from 1973 to 2096, in seconds or in finer units."""
    if all(map(is_moment, column.cells)):
        return True
    least, most = column.numbers.min(), column.numbers.max()
    return any(1e8 * unit <= least and most < 4e9 * unit for unit in (1, 1e3, 1e6, 1e9))
