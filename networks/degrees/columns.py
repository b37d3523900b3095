"""The columns of a degree table, and what they say about each layer."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...common.features import Feature
from ...common.layers import LAYERS
from ..errors import NetworkError, whole_number
from ..frozen import checked_name, read_only
from ..layers.activity import ActivityDriven, as_activities
from ..layers.groups import Groups
from ..layers.multiplex import Multiplex
from ..layers.overlap import EdgeKind
from ..layers.static import Layer
from ..limits import check_size
from .marginals import as_degrees, as_floats, as_weights

#: Rounded probabilities may leave the mean in- and out-degree this far apart, relatively.
_ROUNDING = 1e-3
_FEATURES = {
    "in": Feature.DIRECTIONS,
    "groups": Feature.GROUPS,
    "activity": Feature.ACTIVITY,
    "weights": Feature.WEIGHTS,
    "snapshots": Feature.SNAPSHOTS,
}


class Column(NamedTuple):
    """One number about a node.

    `measure` is "degree", "in", "out", "groups" (of the size `number`), "activity" (with `number`
    links) or "shared" (edges on exactly these layers). "weights" and "snapshots" are the degree
    on a layer of that kind, which is all that a table can say of it.
    """

    layers: tuple[str, ...]
    measure: str = "degree"
    number: int = 0

    def checked(self, values: ArrayLike) -> np.ndarray:
        return as_activities(values) if self.measure == "activity" else as_degrees(values)


Columns = dict[Column, np.ndarray]
#: k1, k2 and the shared edges.
PLAIN = (Column(LAYERS[:1]), Column(LAYERS[1:]), Column(LAYERS, "shared"))


@dataclass(frozen=True, eq=False)
class DegreeClasses:
    """One layer of a table. It has the arrays of a network's layer, by row in place of by node."""

    features: frozenset[Feature]
    degree: np.ndarray
    out_degree: np.ndarray
    by_size: Mapping[int, np.ndarray] = field(default_factory=dict)
    activities: np.ndarray | None = None
    links: int = 0


def parsed(titles: Iterable[str], links: int | Mapping[str, int] = 1) -> list[Column]:
    """The columns that a user names, as `JointDegrees` describes them."""
    columns = []
    for title in [titles] if isinstance(titles, str) else titles:
        names, dot, measure = str(title).partition(".")
        layers = tuple(checked_name(name.strip()) for name in names.split("&"))
        size = re.fullmatch(r"groups([2-9]|[1-9][0-9]+)", measure)
        if not dot:
            columns.append(Column(layers, "shared" if layers[1:] else "degree"))
        elif layers[1:] or not (size or measure in ("in", "out", "activity")):
            raise NetworkError(
                f"What is the column {title!r}? Write NAME, NAME.in, NAME.out, NAME.groups3 for "
                "groups of 3, NAME.activity, or NAME&OTHER for shared edges."
            )
        elif measure == "activity":
            own = links.get(layers[0], 1) if isinstance(links, Mapping) else links
            columns.append(Column(layers, measure, whole_number("links", own, least=1)))
        else:
            columns.append(
                Column(layers, "groups", int(size[1])) if size else Column(layers, measure)
            )
    _check_columns(columns)
    return columns


def _check_columns(columns: list[Column]) -> None:
    if not columns or len({(frozenset(c.layers), *c[1:]) for c in columns}) < len(columns):
        raise NetworkError("layers= must name each number of a row, and none twice.")
    for name in layers_of(columns):
        found = {c.measure for c in columns if name in c.layers}
        if found not in ({"degree"}, {"degree", "shared"}, {"in", "out"}, {"groups"}, {"activity"}):
            raise NetworkError(
                f"The columns of the layer {name!r} do not fit together. Give it one of: {name}, "
                f"with or without shared edges; both {name}.in and {name}.out; groups; an activity."
            )


def layers_of(columns: Iterable[Column]) -> tuple[str, ...]:
    """Awareness and contact come first, as in a Multiplex."""
    names = dict.fromkeys(name for column in columns for name in column.layers)
    return tuple(sorted(names, key=lambda name: (*LAYERS, name).index(name)))


def measured(network: Multiplex, layers: Iterable[str]) -> Columns:
    """The columns of a network's layers, with a row for each node."""
    columns: Columns = {}
    for name in layers:
        layer = network.connections(name)
        if isinstance(layer, Groups):
            sizes = layer.by_size or {2: layer.degree}
            columns |= {Column((name,), "groups", size): count for size, count in sizes.items()}
        elif isinstance(layer, ActivityDriven):
            columns[Column((name,), "activity", layer.links)] = layer.activities
        elif not isinstance(layer, Layer) or layer.weighted:
            lost = "weights" if isinstance(layer, Layer) else "snapshots"
            columns[Column((name,), lost)] = layer.degree
        elif layer.directed:
            columns[Column((name,), "in")] = layer.degree
            columns[Column((name,), "out")] = layer.out_degree
        else:
            columns[Column((name,))] = layer.degree
    kinds = network.edge_kinds(c.layers[0] for c in columns if c.measure == "degree")
    return columns | {
        Column(kind.layers, "shared"): kind.count for kind in kinds if kind.layers[1:]
    }


def from_table(rows: ArrayLike, columns: Iterable[Column]) -> Columns:
    table, columns = as_floats(rows, "Degrees"), list(columns)
    if table.ndim != 2 or table.shape[1] != len(columns):
        raise NetworkError(f"Each row must have {len(columns)} numbers, as layers= names them.")
    return {c: c.checked(values) for c, values in zip(columns, table.T, strict=True)}


def tidied(given: Columns, weights: ArrayLike) -> tuple[Columns, np.ndarray]:
    """Checked, sorted and merged, without rows of weight 0."""
    kept = as_weights(weights) > 0
    weights = np.asarray(weights, float)[kept]
    columns = _in_order({column: values[kept] for column, values in given.items()})
    _check_shared(columns)
    order = np.lexsort(list(columns.values())[::-1])
    columns = {column: values[order] for column, values in columns.items()}
    changes = np.any([values[1:] != values[:-1] for values in columns.values()], axis=0)
    first = np.flatnonzero(np.append(True, changes))
    check_size(len(first), "rows of a degree table")
    columns = {column: read_only(values[first]) for column, values in columns.items()}
    weights = read_only(as_weights(np.add.reduceat(weights[order], first)))
    _check_arcs(columns, weights)
    return columns, weights


def _in_order(columns: Columns) -> Columns:
    """One form for one table. As in a Multiplex, awareness or contact alone brings the other."""
    zeros = np.zeros(len(next(iter(columns.values()))), np.int64)
    if set(layers_of(columns)) <= set(LAYERS):
        columns = columns | {c: zeros for c in PLAIN[:2] if c.layers[0] not in layers_of(columns)}
    names = layers_of(columns)
    found = {
        column._replace(layers=tuple(sorted(column.layers, key=names.index))): values
        for column, values in columns.items()
        if column.measure != "shared" or values.any()
    }
    if found.keys() == set(PLAIN[:2]):
        found[PLAIN[2]] = zeros
    order = sorted(found, key=lambda c: (len(c.layers), [*map(names.index, c.layers)], *c[1:]))
    return {column: found[column] for column in order}


def by_kind(columns: Columns) -> dict[tuple[str, ...], np.ndarray]:
    """Each row's undirected edges, by the layers that hold them."""
    shared = {c.layers: values for c, values in columns.items() if c.measure == "shared"}
    alone = {
        c.layers: values - sum(count for kind, count in shared.items() if c.layers[0] in kind)
        for c, values in columns.items()
        if c.measure == "degree"
    }
    return alone | shared


def edge_kinds(columns: Columns, names: tuple[str, ...], arcs: bool) -> list[EdgeKind]:
    counts = by_kind(columns)
    for name in names:
        if arcs and Column((name,), "in") in columns:
            counts[name,] = columns[Column((name,), "in")]
        elif (name,) not in counts:
            raise NetworkError(
                f"A degree table does not say which pairs of nodes the {name} layer joins. Use a "
                "Multiplex."
            )
    found: dict[tuple[str, ...], np.ndarray] = {}
    for kind, count in counts.items():
        if (held := tuple(name for name in names if name in kind)) and count.any():
            found[held] = found.get(held, 0) + count
    order = sorted(found, key=lambda kind: sum(1 << names.index(name) for name in kind))
    return [EdgeKind(kind, found[kind]) for kind in order]


def features(columns: Columns, names: tuple[str, ...]) -> frozenset[Feature]:
    found = {Feature.NAMED_LAYERS for name in names if name not in LAYERS}
    for (name, *_), measure, _ in columns:
        if name in names and measure in ("weights", "snapshots"):
            raise NetworkError(
                f"A degree table cannot describe the {measure} of the {name} layer. Use the "
                "network itself, or leave that layer out with JointDegrees.of(network, layers)."
            )
        if name in names and measure in _FEATURES:
            found.add(_FEATURES[measure])
    return frozenset(found)


def _check_shared(columns: Columns) -> None:
    for kind, count in by_kind(columns).items():
        if (count < 0).any():
            row = np.argmax(count < 0)
            degree = columns[Column(kind)][row]
            raise NetworkError(
                f"A node of degree {degree} on the {kind[0]} layer cannot have "
                f"{degree - count[row]} shared edges: each of them counts in that degree."
            )


def _check_arcs(columns: Columns, weights: np.ndarray) -> None:
    for column in (column for column in columns if column.measure == "in"):
        into, out = (weights @ columns[Column(column.layers, way)] for way in ("in", "out"))
        if abs(into - out) > _ROUNDING * into:
            raise NetworkError(
                f"The {column.layers[0]} layer's mean in-degree is {into:.6g} and its mean "
                f"out-degree {out:.6g}. Make them equal, since every arc has two ends."
            )


def classes(columns: Columns, weights: np.ndarray, name: str) -> DegreeClasses:
    """What the columns say about one layer; it has no edges if they say nothing."""
    own = {c: values for c, values in columns.items() if c.layers == (name,)}
    if not own:
        none = read_only(np.zeros(len(weights), np.int64))
        return DegreeClasses(frozenset(), none, none)
    (column, values), *_ = own.items()
    needs = frozenset(_FEATURES[c.measure] for c in own if c.measure in _FEATURES)
    if column.measure == "groups":
        degree = read_only(np.sum(list(own.values()), axis=0))
        return DegreeClasses(needs, degree, degree, {c.number: own[c] for c in own})
    if column.measure == "activity":
        # Among very many nodes: its own links, and those that the others send to it.
        degree = read_only(column.number * (values + weights @ values))
        return DegreeClasses(needs, degree, degree, activities=values, links=column.number)
    return DegreeClasses(needs, values, own.get(Column((name,), "out"), values))
