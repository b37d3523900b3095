"""The fields of the pair closure on each node, with all its neighbours or with all but one."""

from collections.abc import Iterator
from functools import reduce
from operator import add
from typing import TYPE_CHECKING, Any

import numpy as np

from ..theory.pair import Field
from .arithmetic import either, firing, log_escape
from .fixed_point import Blocks
from .markov import stationary

if TYPE_CHECKING:
    from .pair import Pair

#: The moves worked on at once, so that their arrays stay in the cache.
_CHUNK = 2**20


class Cavity:
    """Each node's sum over all its pulls is kept, so leaving one out costs a hub no more."""

    def __init__(self, pair: "Pair", messages: Blocks):
        self.pair, self.dtype = pair, np.result_type(float, *messages)
        extras = messages[len(pair.slots) :]
        self.shares = dict(zip(pair.states, extras, strict=False)) if pair.has_population else {}
        self.joints = extras[len(self.shares) :]
        self.terms: dict[tuple[int, Field], np.ndarray] = {}
        self.totals = {
            field: np.zeros(len(pair.weights), self.dtype) for field in pair.chain.fields
        }
        for (kind, field), pull in zip(pair.slots, messages, strict=False):
            each = pair.links[kind]
            term = pull * pair.direct(field.event, each.layers, None, each.owner)
            term = self.terms[kind, field] = log_escape(term) if pair.discrete else term
            self.totals[field] += each.by_site(term, len(pair.weights))

    def node_moves(self) -> dict[tuple[int, int], Any]:
        return self._moves(self._fields(self.totals), (), None, slice(None))

    def stationary(self) -> np.ndarray:
        shares = stationary(self.node_moves(), len(self.pair.states))
        return np.array([np.broadcast_to(share, len(self.pair.weights)) for share in shares])

    def edges(
        self, kind: int, pooled_above: float = 0.0
    ) -> Iterator[tuple[slice, np.ndarray, np.ndarray, slice | None]]:
        """For a run of half-edges: the moves of both ends, and the reversed half-edges."""
        each = self.pair.links[kind]
        if each.weights is not None:
            own = self._kernel(kind, slice(None))
            weights = self.joints[kind] * each.weights
            # A state that no node is in yet takes the plain mean of the classes.
            weights = weights + 1e-280 * each.weights
            pooled = np.einsum("svth,sth->svt", own, weights) / weights.sum(axis=-1)[:, None]
            pooled *= np.abs(pooled) >= pooled_above
            yield slice(None), own, np.broadcast_to(pooled[..., None], own.shape), None
            return
        half, run = len(each) // 2, _CHUNK // len(self.pair.states) ** 3
        for start in range(0, half, run):
            rows = slice(start, min(start + run, half))
            back = slice(half + rows.start, half + rows.stop)
            yield rows, self._kernel(kind, rows), self._kernel(kind, back), back

    def _kernel(self, kind: int, rows: slice) -> np.ndarray:
        """W[from, to, neighbour's state, half-edge]."""
        pair, each = self.pair, self.pair.links[kind]
        sites, count = each.owner[rows], len(pair.states)
        fields = self._fields(
            {
                field: total[sites] - self.terms[kind, field][rows]
                if (kind, field) in self.terms
                else total[sites]
                for field, total in self.totals.items()
            }
        )
        kernel = np.zeros((count, count, count, len(sites)), self.dtype)
        alike: dict[tuple[bool, ...], int] = {}
        for column, other in enumerate(pair.states):
            acts = tuple(other in c.by for c in pair.structure.causes if c.layer in each.layers)
            if alike.setdefault(acts, column) < column:
                kernel[:, :, column] = kernel[:, :, alike[acts]]
                continue
            for (source, target), move in self._moves(fields, each.layers, other, sites).items():
                kernel[source, target, column] = move
        return kernel

    def _fields(self, sums: dict[Field, np.ndarray]) -> dict:
        symbols = self.pair.chain.fields
        return {symbols[f]: firing(s) if self.pair.discrete else s for f, s in sums.items()}

    def _moves(self, fields: dict, layers: tuple[str, ...], other: str | None, sites: Any) -> dict:
        pair, known = self.pair, {}
        for event, symbol in pair.chain.known.items():
            alone = [
                pair.rate(c, sites)
                * (sum(self.shares[s][0] for s in c.by if s in self.shares) if c.by else 1)
                for c in event[1].causes
                if c.layer is None
            ]
            start = pair.direct(event, layers, other, sites)
            known[symbol] = reduce(either if pair.discrete else add, alone, start)
        return dict(zip(pair.ends, pair.moves(fields | known), strict=True))
