"""Bond percolation by message passing, with an infectious time that a case's edges share.

A case infects each neighbour at most once, and never its own infector.

A case at i that begins in the state s is infectious for a time X. Given X, it infects each
neighbour j independently, with the chance T_ij(X). Without its neighbour k, its line takes hold
with the chance

    u_ik[s] = 1 - E Π_{j ≠ k} [1 - T_ij(X) Σ_t e_ij[s, t] u_ji[t]],

where e has the states in which j begins. The edge's chain gives E T(X) exp(-d X) for three d. T(X)
is taken as p (1 - exp(-r X)), with p and r from the first two. That is exact for a constant rate of
infection, and where a neighbour is warned at a constant rate and then safe for good. In other cases
a small sum of the exp(-d X) is added, so that all three means are right.

References
----------
After B. Karrer and M. E. J. Newman, Phys. Rev. E 82, 016101 (2010), and E. Kenah and J. M. Robins,
Phys. Rev. E 76, 036113 (2007).
"""

import numpy as np
from scipy import sparse

from ..numerics.arithmetic import firing, log_escape, ratio
from ..numerics.arrays import Array, Floats, Integers
from ..numerics.bracketing import crossings
from ..numerics.fixed_point import Blocks, fixed_point
from ..numerics.perron import perron, strong_parts
from ..numerics.tolerances import ARC_RATE, PERCOLATION_GROWTH
from .arcs import Arcs
from .durations import Durations

#: The logarithm of r, in units of the largest damping, is sought within ± this.
#: Where a few cases never end, that unit is as small as the `LEAK`.
_RANGE = 48.0


class Percolation:
    def __init__(self, arcs: Arcs, durations: Durations):
        self._arcs, self._laws, self._durations = arcs, durations.laws, durations
        sites, count = len(durations.dampings), len(arcs.source)
        numbers = np.arange(1, count + 1)
        self._numbers = sparse.csr_array((numbers, (arcs.source, arcs.target)), (sites, sites))
        opposite = self._numbers[arcs.target, arcs.source] if count else numbers
        self._opposite = np.asarray(opposite).ravel() - 1
        self._by_source = sparse.csr_array(
            (np.ones(count), (arcs.source, numbers - 1)), (sites, count)
        )
        #: The states in which some later case begins.
        self._entered: list[int] = np.flatnonzero(arcs.chances.any(axis=(0, 2))).tolist()

    def growth(self) -> float:
        """The factor by which the cases multiply in each generation."""
        if not self._entered:
            return 0.0
        arcs, entered, part = self._arcs, self._entered, strong_parts(self._numbers)
        # Arcs on no cycle move no eigenvalue, and would mislead the search for it.
        cyclic = part[arcs.source] == part[arcs.target]
        chances = arcs.chances[entered][:, entered] * cyclic

        def apply(vector: Floats) -> Floats:
            passed = np.einsum("sta,ta->as", chances, vector.reshape(len(entered), -1))
            return np.asarray(self._onward(passed).T.ravel())

        return perron(apply, len(entered) * len(cyclic), tolerance=PERCOLATION_GROWTH)[0]

    def survival(self, factor: float = 1.0) -> Floats:
        """[state, site], if every case but the first transmits `factor` times as often."""
        arcs, entered = self._arcs, self._entered
        if not entered:
            return np.zeros((len(self._laws), self._numbers.shape[0]))
        shares = np.asarray(ratio(arcs.chances, arcs.chances.sum(axis=1, keepdims=True)))
        shares = shares[:, entered]
        given_time = [self._given_time(state) for state in range(len(shares))]
        later = {state: np.minimum(factor * given_time[state], 1) for state in entered}
        weights = {state: self._laws[state][1][arcs.target] for state in entered}

        def log_escapes(state: int, chances: Floats, survival: Array) -> Array:
            """[arc, point]: the logarithm of the chance that it starts no line that survives."""
            onward = np.sum(shares[state] * survival.reshape(len(entered), -1), axis=0)
            return np.asarray(log_escape((1 - 1e-15) * chances * onward[:, None]))

        def update(blocks: Blocks) -> Blocks:
            survival = []
            for state in entered:
                by_others = self._onward(log_escapes(state, later[state], blocks[0]))
                survival.append(np.sum(firing(by_others) * weights[state], axis=1))
            return [np.concatenate(survival)]

        (by_arc,) = fixed_point(update, [np.ones(len(entered) * len(arcs.source))])
        by_site = []
        for state, (_, law) in enumerate(self._laws):
            by_all = self._by_source @ log_escapes(state, given_time[state], by_arc)
            by_site.append(np.sum(firing(by_all) * law, axis=1))
        return np.array(by_site)

    def _onward(self, terms: Array) -> Array:
        """For each arc, the sum of `terms[arc]` over the arcs that go on from it and not back."""
        back = terms[self._opposite] * (self._opposite >= 0)[:, None]
        return np.asarray((self._by_source @ terms)[self._arcs.target] - back)

    def _given_time(self, state: int) -> Floats:
        """T(X) by [arc, point]."""
        arcs, durations = self._arcs, self._durations
        times, weights = durations.laws[state]
        # Arcs that are alike, as most are on an unweighted network, share one fit.
        keys = np.hstack([arcs.damped[state].T, durations.damped[arcs.source, state]])
        keys = np.ascontiguousarray(np.hstack([keys, durations.dampings[arcs.source]]), np.float32)
        rows = keys.view(f"V{keys[0].nbytes}").ravel()
        _, some, which = np.unique(rows, return_index=True, return_inverse=True)
        sites = arcs.source[some]
        scaled = times[sites] * durations.dampings[sites, -1:]
        discounts = durations.discounts(state)[sites]
        return _fitted(scaled, weights[sites], discounts, arcs.damped[state][:, some].T)[which]


def _fitted(times: Floats, weights: Floats, discounts: Floats, means: Floats) -> Floats:
    """T[arc, point] with these `means[arc, n]` under the `discounts[arc, point, n]`."""
    weighted = discounts * weights[..., None]

    def saturating(log_rates: Floats, arcs: Integers | slice) -> tuple[Floats, Floats]:
        """1 - exp(-r X), and its means."""
        shape = -np.expm1(-np.exp(log_rates)[:, None] * times[arcs])
        return shape, np.einsum("ap,apn->an", shape, weighted[arcs])

    def excess(log_rates: Floats, arcs: Integers) -> Floats:
        """A larger r needs a smaller p, which must not exceed 1, and favours long cases less."""
        fitted, wanted = saturating(log_rates, arcs)[1], means[arcs]
        by_size = fitted[:, 0] - wanted[:, 0]
        by_shape = np.asarray(ratio(fitted[:, 1], fitted[:, 0])) * wanted[:, 0] - wanted[:, 1]
        return np.minimum(by_size, by_shape)

    log_rates = crossings(excess, len(means), (-_RANGE, _RANGE), ARC_RATE)
    shape, fitted = saturating(log_rates, slice(None))
    level = np.asarray(ratio(means[:, :1], fitted[:, :1]))
    inverse = np.linalg.pinv(weighted.swapaxes(1, 2) @ discounts, 1e-8, hermitian=True)
    added = discounts @ (inverse @ (means - level * fitted)[..., None])
    return np.asarray(np.clip(level * shape + added[..., 0], 0, 1))
