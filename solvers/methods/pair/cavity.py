"""The fields of the pair closure on each node, with all its neighbours or with all but one."""

from collections.abc import Iterator
from functools import reduce
from operator import add
from typing import TYPE_CHECKING, Any

import numpy as np

from ....theory.algebra.pair_chain import Field
from ...numerics.arithmetic import either, firing, log_escape
from ...numerics.fixed_point import Blocks
from ...numerics.markov import stationary
from .edge_chains import Ends

if TYPE_CHECKING:
    from .system import Pair

#: The moves worked on at once, so that their arrays stay in the cache.
_CHUNK = 2**19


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
        self.fields = {pair.chain.fields[f]: self._field(total) for f, total in self.totals.items()}

    def node_moves(self) -> dict[tuple[int, int], Any]:
        return self._moves(self.fields, (), None, slice(None))

    def stationary(self) -> np.ndarray:
        shares = stationary(self.node_moves(), len(self.pair.states))
        return np.array([np.broadcast_to(share, len(self.pair.weights)) for share in shares])

    def edges(
        self, kind: int, pooled_above: float = 0.0
    ) -> Iterator[tuple[slice, Ends, slice | None]]:
        """For a run of half-edges: the moves of both ends, and the reversed half-edges."""
        each, states = self.pair.links[kind], self.pair.states
        causes = [cause for cause in self.pair.structure.causes if cause.layer in each.layers]
        acts = [tuple(state in cause.by for cause in causes) for state in states]
        firsts, columns = np.unique([acts.index(one) for one in acts], return_inverse=True)
        others = [states[first] for first in firsts]
        if each.weights is not None:
            own = self._kernel(kind, slice(None), others)[:, :, columns]
            weights = self.joints[kind] * each.weights
            # A state that no node is in yet takes the plain mean of the classes.
            weights = weights + 1e-280 * each.weights
            pooled = np.einsum("svth,sth->svt", own, weights) / weights.sum(axis=-1)[:, None]
            pooled *= np.abs(pooled) >= pooled_above
            other = np.broadcast_to(pooled[..., None], own.shape)
            yield slice(None), Ends(own, other, np.arange(len(states))), None
            return
        half, run = len(each) // 2, max(_CHUNK // (len(states) ** 2 * len(others)), 1)
        for start in range(0, half, run):
            rows = slice(start, min(start + run, half))
            back = slice(half + rows.start, half + rows.stop)
            own, other = (self._kernel(kind, end, others) for end in (rows, back))
            yield rows, Ends(own, other, columns), back

    def _kernel(self, kind: int, rows: slice, others: list[str]) -> np.ndarray:
        """W[from, to, neighbour's state among `others`, half-edge]."""
        pair, each = self.pair, self.pair.links[kind]
        sites, count = each.owner[rows], len(pair.states)
        fields = {
            pair.chain.fields[field]: self._field(total[sites] - self.terms[kind, field][rows])
            if (kind, field) in self.terms
            else self.fields[pair.chain.fields[field]][sites]
            for field, total in self.totals.items()
        }
        kernel = np.empty((count, count, len(others), len(sites)), self.dtype)
        for column, other in enumerate(others):
            moves = self._moves(fields, each.layers, other, sites)
            for ends in np.ndindex(count, count):
                kernel[(*ends, column)] = moves.get(ends, 0)
        return kernel

    def _field(self, total: np.ndarray) -> np.ndarray:
        return firing(total) if self.pair.discrete else total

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
