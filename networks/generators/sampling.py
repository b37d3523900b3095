"""A network drawn from a joint degree distribution."""

from collections.abc import Callable

import numpy as np

from ..errors import NetworkError
from ..layers.multiplex import Multiplex, assembled
from .wiring import why_impossible, wire, wire_overlapping

#: Gives that many rows (k1, k2, shared).
Draw = Callable[[int], np.ndarray]

_DRAWS = 20
_REPLACEMENTS = 5000


def sample(draw: Draw, n: int, rng: np.random.Generator) -> Multiplex:
    """Draw degrees until a network has them, and wire it."""
    reason = None
    for _ in range(_DRAWS):
        k1, k2, shared = _with_even_sums(draw, n, rng).T
        needed = [k1, k2]
        if shared.any():
            needed += [shared, k1 - shared, k2 - shared, k1 + k2 - shared]
        if reason := next(filter(None, map(why_impossible, needed)), None):
            continue
        if not shared.any():
            return assembled(range(n), wire(k1, rng), wire(k2, rng))
        if layers := wire_overlapping(k1, k2, shared, rng):
            return assembled(range(n), *layers)
        reason = "no wiring was found that keeps every node's shared edges"
    raise NetworkError(
        f"No simple network has the degrees drawn for {n:,} nodes, in {_DRAWS} draws: {reason}. "
        "Change the number of nodes, or lower the largest degree."
    )


def _with_even_sums(draw: Draw, n: int, rng: np.random.Generator) -> np.ndarray:
    """Nodes are drawn anew, not given one more edge, so every row stays one of the table's."""
    rows = draw(n)
    sums = rows.sum(axis=0)
    for node, row in zip(rng.integers(n, size=_REPLACEMENTS), draw(_REPLACEMENTS), strict=True):
        if not (sums % 2).any():
            break
        sums += row - rows[node]
        rows[node] = row
    return rows
