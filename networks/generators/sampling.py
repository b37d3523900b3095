"""A network drawn from a joint degree distribution."""

from collections.abc import Callable, Sequence
from math import isqrt

import numpy as np

from ..degrees.columns import Column, Columns, by_kind, layers_of
from ..errors import NetworkError
from ..layers.activity import ActivityDriven
from ..layers.connections import Connections
from ..layers.groups import of_rows
from ..layers.multiplex import Multiplex, of_layers
from ..layers.static import static
from .tuples import wire_arcs, wire_groups
from .wiring import NoWiring, why_impossible, wire, wire_overlapping

#: Gives that many rows of the table.
Draw = Callable[[int], np.ndarray]

_DRAWS = 20
_REPLACEMENTS = 5000
#: The sums of in- and out-degrees start about √n standard deviations apart, and a replacement
#: closes about half of one.
_REPLACEMENTS_PER_ROOT = 20


def sample(draw: Draw, columns: Sequence[Column], n: int, rng: np.random.Generator) -> Multiplex:
    """Draw degrees until a network has them, and wire it."""
    reason = None
    for _ in range(_DRAWS):
        rows = _with_fitting_sums(draw, columns, n, rng)
        drawn = {c: c.checked(values) for c, values in zip(columns, rows.T, strict=True)}
        try:
            layers = _undirected(drawn, n, rng)
            for name in layers_of(columns):
                if name not in layers:
                    layers[name] = _other_kind(drawn, name, n, rng)
        except NoWiring as error:
            reason = error
        else:
            return of_layers(range(n), {name: layers[name] for name in layers_of(columns)})
    raise NetworkError(
        f"No simple network has the degrees drawn for {n:,} nodes, in {_DRAWS} draws: {reason}. "
        "Change the number of nodes, or lower the largest degree."
    )


def _undirected(drawn: Columns, n: int, rng: np.random.Generator) -> dict[str, Connections]:
    """Layers that share edges are wired together, and each of the others on its own."""
    degrees = {c.layers[0]: values for c, values in drawn.items() if c.measure == "degree"}
    kinds = by_kind(drawn)
    sharing = {name for kind, count in kinds.items() if kind[1:] and count.any() for name in kind}
    together = {kind: count for kind, count in kinds.items() if sharing.issuperset(kind)}
    needed = [*degrees.values(), *together.values()]
    needed += [np.sum(list(together.values()), axis=0)] if together else []
    if reason := next(filter(None, map(why_impossible, needed)), None):
        raise NoWiring(reason)
    matrices = wire_overlapping(together, rng) if together else {}
    matrices |= {name: wire(k, rng) for name, k in degrees.items() if name not in sharing}
    return {name: static(range(n), matrix) for name, matrix in matrices.items()}


def _other_kind(drawn: Columns, name: str, n: int, rng: np.random.Generator) -> Connections:
    own = {column: values for column, values in drawn.items() if column.layers == (name,)}
    first = next(iter(own))
    if first.measure == "activity":
        return ActivityDriven(own[first], links=first.number)
    if first.measure == "groups":
        return of_rows(range(n), [wire_groups(own[c], c.number, rng) for c in own])
    arcs = wire_arcs(own[Column((name,), "in")], own[Column((name,), "out")], rng)
    return static(range(n), arcs, directed=True)


def _with_fitting_sums(
    draw: Draw, columns: Sequence[Column], n: int, rng: np.random.Generator
) -> np.ndarray:
    """Rows whose half-edges fill whole edges and groups, with as many arcs in as out.

    Nodes are drawn anew, not given one more edge, so every row stays one of the table's.
    """
    ends = np.array([c.number if c.measure == "groups" else 2 for c in columns])
    filled = np.array([c.measure in ("degree", "shared", "groups") for c in columns])
    into, out = (np.flatnonzero([c.measure == way for c in columns]) for way in ("in", "out"))

    def imbalance(sums: np.ndarray) -> float:
        return np.abs(sums[into] - sums[out]).sum() if len(into) else 0

    rows = draw(n)
    sums = rows.sum(axis=0)
    tries = _REPLACEMENTS + _REPLACEMENTS_PER_ROOT * isqrt(n) * len(into)
    for node, row in zip(rng.integers(n, size=tries), draw(tries), strict=True):
        if not ((sums % ends)[filled].any() or imbalance(sums)):
            break
        changed = sums + row - rows[node]
        if imbalance(changed) <= imbalance(sums) or not imbalance(sums):
            sums, rows[node] = changed, row
    return rows
