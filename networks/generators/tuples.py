"""Random groups and arcs, built as arrays with a row of node numbers for each."""

from collections.abc import Callable
from itertools import combinations
from math import comb

import numpy as np
from scipy.sparse import csr_array

from ..errors import NetworkError
from ..layers.adjacency import canonical
from ..limits import check_size
from .wiring import NoWiring

#: A repair gives up after so many rounds without progress.
_PATIENCE = 200


def random_groups(n: int, count: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """`count` different groups, each set of them as likely as any other."""
    if count > (possible := comb(n, size)):
        raise NetworkError(
            f"{n:,} nodes have only {possible:,} different groups of {size}, not {count:,}. "
            "Lower mean_degree."
        )
    if 2 * count > possible:  # Most draws would repeat a group, and all of them fit in memory.
        every = np.array(list(combinations(range(n), size)), np.int32)
        return every[np.sort(rng.choice(possible, count, replace=False))]
    found = np.empty((0, size), np.int32)
    while missing := count - len(found):
        drawn = np.empty((missing, size), np.int32)
        for place, last in enumerate(range(n - size, n)):  # Floyd's sampling without replacement.
            member = rng.integers(last + 1, size=missing)
            taken = (drawn[:, :place] == member[:, None]).any(axis=1)
            drawn[:, place] = np.where(taken, last, member)
        found = np.concatenate([found, np.sort(drawn, axis=1)])
        found = found[~_repeats(found)]
    return found


def wire_groups(degrees: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Different groups of one size, with node i in exactly `degrees[i]` of them."""
    if degrees.sum() % size:
        raise NoWiring(f"{degrees.sum():,} memberships do not fill groups of {size}")

    def faulty(members: np.ndarray) -> np.ndarray:
        rows = np.sort(members, axis=1)
        return (rows[:, 1:] == rows[:, :-1]).any(axis=1) | _repeats(rows)

    return _repaired(rng.permutation(_stubs(degrees)).reshape(-1, size), faulty, rng)


def wire_arcs(into: np.ndarray, out: np.ndarray, rng: np.random.Generator) -> csr_array:
    """The `incoming` matrix of a directed layer with exactly these in- and out-degrees."""
    if into.sum() != out.sum():
        raise NoWiring(f"{out.sum():,} arcs leave the nodes, but {into.sum():,} arrive")
    targets, n = _stubs(into), len(into)

    def faulty(sources: np.ndarray) -> np.ndarray:
        return (sources[:, 0] == targets) | _repeats(sources + n * targets[:, None])

    sources = _repaired(rng.permutation(_stubs(out))[:, None], faulty, rng)[:, 0]
    return canonical(csr_array((np.ones(len(targets)), (targets, sources)), shape=(n, n)))


def _stubs(degrees: np.ndarray) -> np.ndarray:
    check_size(int(degrees.sum()), "edges")
    return np.repeat(np.arange(len(degrees), dtype=np.int64), degrees)


def _repaired(
    rows: np.ndarray, faulty: Callable[[np.ndarray], np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """Shuffle an entry of each faulty row with as many other entries, until no row is faulty."""
    faults, stalled = np.flatnonzero(faulty(rows)), 0
    while len(faults):
        if stalled > _PATIENCE:
            raise NoWiring("every wiring that was tried repeats an arc, a group or a member")
        # After a failure fewer faults are touched, which more often makes no new ones.
        some = rng.permutation(faults)[: max(len(faults) >> min(stalled, 62), 1)]
        entries = some * rows.shape[1] + rng.integers(rows.shape[1], size=len(some))
        entries = np.union1d(entries, rng.integers(rows.size, size=len(some)))
        tried = rows.copy()
        tried.flat[entries] = rng.permutation(rows.flat[entries])
        left = np.flatnonzero(faulty(tried))
        stalled = 0 if len(left) < len(faults) else stalled + 1
        if len(left) <= len(faults):
            rows, faults = tried, left
    return rows


def _repeats(rows: np.ndarray) -> np.ndarray:
    """Whether each row equals an earlier one."""
    order = np.lexsort(rows.T)
    repeated = np.zeros(len(rows), bool)
    repeated[order[1:]] = (rows[order[1:]] == rows[order[:-1]]).all(axis=1)
    return repeated
