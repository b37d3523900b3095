"""Random simple graphs with exactly the degrees asked for.

Stubs are paired at random. Loops and repeated edges are then swapped away, not erased, and
further swaps, which leave the uniform distribution unchanged, wash out the trace of the repair.
"""

import numpy as np
from scipy.sparse import csr_array

from ..errors import NetworkError
from ..layers.adjacency import canonical
from ..limits import check_size

_SWAPS_PER_FAULT = 30
_SWAPS_PER_EDGE = 10
_BATCH = 2**18


class NoWiring(NetworkError):
    """The degrees that were drawn fit no network. Another draw may."""


def why_impossible(degrees: np.ndarray) -> str | None:
    """Why no simple graph has these degrees (Erdős and Gallai), or None if one has."""
    n = len(degrees)
    if degrees.max() >= n:
        return f"a node of degree {degrees.max():,} needs more than {n:,} nodes"
    if degrees.sum() % 2:
        return f"they add up to {degrees.sum():,}, but every edge has two ends"
    rising = np.sort(degrees)
    sums = np.concatenate([[0], np.cumsum(rising)])
    k = np.arange(1, degrees.max() + 1)
    below = np.minimum(np.searchsorted(rising, k), n - k)
    wrong = sums[n] - sums[n - k] > k * (k - 1) + sums[below] + k * (n - k - below)
    if wrong.any():
        return f"the {k[wrong][0]:,} largest need more neighbours than the other nodes can offer"
    return None


def wire(degrees: np.ndarray, rng: np.random.Generator) -> csr_array:
    """One layer."""
    if reason := why_impossible(degrees):
        raise NetworkError(f"No simple graph has these degrees: {reason}.")
    check_size(int(degrees.sum()) // 2, "edges")
    n = len(degrees)
    if degrees.sum() > n * (n - 1) // 2:  # Few swaps succeed, but in the complement they do.
        absent = wire(n - 1 - degrees, rng).astype(bool).toarray() | np.eye(n, dtype=bool)
        return canonical(csr_array(~absent))
    stubs = _Stubs(degrees[:, None], rng)
    if not stubs.make_simple():
        stubs.start_from_havel_hakimi()
    return stubs.layer([0])


def wire_overlapping(
    kinds: dict[tuple[str, ...], np.ndarray], rng: np.random.Generator
) -> dict[str, csr_array]:
    """Layers in which each node has exactly its count of edges on each set of layers."""
    counts = np.column_stack(list(kinds.values()))
    check_size(int(counts.sum()) // 2, "edges")
    names = dict.fromkeys(name for kind in kinds for name in kind)
    if len(used := [kind for kind in kinds if kinds[kind].any()]) == 1:
        return dict.fromkeys(names, wire(kinds[used[0]], rng))
    stubs = _Stubs(counts, rng)
    if not stubs.make_simple():
        raise NoWiring("no wiring was found that keeps every node's shared edges")
    return {
        name: stubs.layer([i for i, kind in enumerate(kinds) if name in kind]) for name in names
    }


class _Stubs:
    """Half-edges of several kinds, `counts[node, kind]` of them, each paired within its kind."""

    def __init__(self, counts: np.ndarray, rng: np.random.Generator) -> None:
        self.n, kinds = counts.shape
        self.rng = rng
        degrees = counts.sum(axis=1)
        self.starts = np.concatenate([[0], np.cumsum(degrees)])
        self.owner = np.repeat(np.arange(self.n, dtype=np.int32), degrees)
        self.kind = np.repeat(
            np.tile(np.arange(kinds, dtype=np.min_scalar_type(-kinds)), self.n), counts.ravel()
        )
        self.pool = np.argsort(self.kind, kind="stable").astype(np.int32)
        self.pool_starts = np.concatenate([[0], np.cumsum(counts.sum(axis=0))])
        for kind in np.split(self.pool, self.pool_starts[1:-1]):
            rng.shuffle(kind)
        self._pair(self.pool)

    def make_simple(self) -> bool:
        from ..layers.kernels import faulty_stubs

        faulty = faulty_stubs(self.starts, self.leads_to)
        mixing = _SWAPS_PER_FAULT * len(faulty)
        for attempt in range(200):
            if not len(faulty):
                self._mix(mixing)
                return True
            # The last faults are the hard ones, so each round tries them more often.
            tries = min(2 ** min(attempt + 2, 20), 1 + max(len(self.owner), 256) // len(faulty))
            ends = np.tile(faulty, tries)
            self._swap(np.where(self.rng.random(len(ends)) < 0.5, ends, self.mate[ends]), True)
            faulty = faulty_stubs(self.starts, self.leads_to)
        return False

    def start_from_havel_hakimi(self) -> None:
        """For degrees that leave so little freedom that random repair does not finish."""
        import networkx as nx

        degrees = np.diff(self.starts)
        linked = np.flatnonzero(degrees)
        ends = linked[np.ravel(nx.havel_hakimi_graph(degrees[linked].tolist()).edges)]
        self._pair(np.argsort(np.argsort(ends, kind="stable")).astype(np.int32))
        self._mix(_SWAPS_PER_EDGE * len(self.owner))

    def layer(self, kinds: list[int]) -> csr_array:
        chosen = np.isin(self.kind, kinds)
        starts = np.concatenate([[0], np.cumsum(chosen, dtype=np.int32)])[self.starts]
        parts = (np.ones(starts[-1], np.int8), self.leads_to[chosen], starts.astype(np.int32))
        return canonical(csr_array(parts, shape=(self.n, self.n)))

    def _pair(self, order: np.ndarray) -> None:
        self.mate = np.empty_like(order)
        self.mate[order[::2]], self.mate[order[1::2]] = order[1::2], order[::2]
        self.leads_to = self.owner[self.mate]

    def _mix(self, swaps: int) -> None:
        swaps = min(swaps, _SWAPS_PER_EDGE * len(self.owner) // 2)
        for done in range(0, swaps, _BATCH):
            size = min(_BATCH, swaps - done)
            self._swap(self.rng.integers(len(self.owner), size=size, dtype=np.int32), False)

    def _swap(self, stubs: np.ndarray, repair: bool) -> None:
        from ..layers.kernels import swap_ends

        kind = self.kind[stubs]
        partners = self.pool[self.rng.integers(self.pool_starts[kind], self.pool_starts[kind + 1])]
        swap_ends(self.starts, self.owner, self.mate, self.leads_to, stubs, partners, repair)
