"""The flows between the states of every site, in a few array operations for any number of moves."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ....theory.equations.program import Moves, Program
from ...numerics.arrays import Array, Floats, Numbers

#: So many flows are worked out at once, which keeps them in the cache.
_AT_ONCE = 2**16


class Flows:
    """Many moves have one rate. `distinct` has each once, and `rates` follow its order."""

    def __init__(self, states: tuple[str, ...], moves: Moves, continuous: bool):
        last = dict.fromkeys(moves.values())
        self.distinct = tuple(last)
        place = {rate: number for number, rate in enumerate(last)}
        self._rates = np.array([place[rate] for rate in moves.values()], int)
        self._sources, targets = (
            np.array([states.index(e[n]) for e in moves], int) for n in (0, 1)
        )
        unit = np.eye(len(states))
        #: What each move adds to each state.
        self._balance = unit[:, targets] - continuous * unit[:, self._sources]

    def advance(self, shares: Array, rates: Iterable[Numbers]) -> Array:
        """The shares one step later, or in continuous time their derivative."""
        table, after = self._table(rates, shares), np.empty_like(shares)
        width = max(_AT_ONCE // max(len(self._rates), 1), 1)
        for first in range(0, shares.shape[1], width):
            sites = slice(first, first + width)
            flows = shares[self._sources, sites]
            flows *= table[self._rates, sites]
            after[:, sites] = self._balance @ flows
        return after

    def matrices(self, shares: Floats, rates: Iterable[Numbers]) -> Floats:
        """`advance` as a matrix for each site, `[site, target, source]`."""
        by_rate = np.zeros((len(self.distinct), len(shares), len(shares)))
        for rate, source, column in zip(self._rates, self._sources, self._balance.T, strict=True):
            by_rate[rate, :, source] += column
        return np.tensordot(self._table(rates, shares).T, by_rate, 1)

    def _table(self, rates: Iterable[Numbers], like: Array) -> Array:
        table = np.empty((len(self.distinct), like.shape[1]), like.dtype)
        for number, rate in enumerate(rates):
            table[number] = rate
        return table


@lru_cache(maxsize=256)
def flows_of(program: Program) -> Flows:
    return Flows(program.states, program.own_moves, not program.discrete)
