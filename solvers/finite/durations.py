"""Quadrature of a phase-type law: that of the time X for which a case is infectious.

References
----------
After M. F. Neuts, Matrix-Geometric Solutions in Stochastic Models (Johns Hopkins, 1981), chapter 2.
"""

import numpy as np

from ...theory.declaration.structure import watched
from ..numerics.arithmetic import ratio
from ..numerics.arrays import Floats
from .branching import Branching

#: The quadrature in continuous time: its first level, its step, and its end in mean times.
_FIRST, _WIDTH, _LONGEST = -2.4, 0.3, 25
#: In discrete time each range of steps is so much longer than the last, until so little is left.
_WIDER, _TAIL = 1.1, 1e-9
#: The rate or chance at which even a case that never recovers ends.
LEAK = 1e-12
#: A state that infects less than these shares of the most is idle, or far less infectious.
_NON_INFECTIOUS, _UNEVEN = 1e-9, 0.5
#: In units of the mean time. They tell short, middling and long cases apart.
_DAMPINGS = np.array([0, 0.5, 2])


class Durations:
    """For a case that begins in each of the states of `branching`, with its neighbours at rest.

    X grows at the speed `infectious[site, state]`. In continuous time that follows how fast
    each state infects. In discrete time every infectious step counts as one, which errs if the
    steps are `uneven`. `laws[state]` has times and weights [site, point].
    A function of X is known by its means under the weights exp(-d X), for the `dampings[site, n]`
    d, of which the first is 0. `damped[site, state, n]` is E exp(-d X).
    """

    def __init__(self, branching: Branching):
        causes = (c for move in branching.problem.model.structure.infections for c in move.causes)
        acting = [state for cause in causes for state in watched(cause)]
        marked, sites = np.isin(branching.states, acting).astype(float), len(branching.weights)
        strengths = _strengths(branching)
        self.uneven = not branching.continuous and _uneven(branching.moves, strengths)
        if branching.continuous:
            # A state that infects nobody at rest may still infect those whom the case has changed.
            idle = ~strengths.any(axis=0)
            self.infectious = np.where(idle, marked, strengths)
            self.laws = _in_time(branching.moves, self.infectious)
        else:
            self.infectious = np.tile(marked, (sites, 1))
            starts = (np.tile(row, (sites, 1)) for row in np.eye(len(marked)))
            self.laws = [_in_steps(branching.moves, marked, start) for start in starts]
        longest = np.max([np.sum(times * w, axis=1) for times, w in self.laws], axis=0)
        self.dampings = _DAMPINGS / np.where(longest > 1e-20, longest, 1)[:, None]
        each = (np.einsum("ipn,ip->in", self.discounts(n), w) for n, (_, w) in enumerate(self.laws))
        self.damped = np.stack(list(each), axis=1)

    def discounts(self, state: int) -> Floats:
        """exp(-d X) by [site, point, n]."""
        return np.exp(-self.laws[state][0][:, :, None] * self.dampings[:, None])


def _strengths(branching: Branching) -> Floats:
    """[site, state]: how fast a case infects, relative to its most infectious state."""
    total = np.zeros((len(branching.weights), len(branching.states)))
    for way in branching.transmissions:
        if way.pool is None:
            total += np.outer(way.slopes.T @ way.inflows.sum(axis=0), way.by)
    strengths = ratio(total, total.max(axis=1, keepdims=True))
    return np.where(strengths > _NON_INFECTIOUS, strengths, 0)


def _uneven(moves: Floats, strengths: Floats) -> bool:
    """Whether a case can come to infectious states of which one infects far less than another."""
    mean, count = strengths.mean(axis=0), strengths.shape[1]
    one_step = (moves > _NON_INFECTIOUS).any(axis=0) | np.eye(count, dtype=bool)
    for reachable in np.linalg.matrix_power(one_step, count):
        ahead = mean[reachable]
        if np.any((ahead > 0) & (ahead < _UNEVEN * ahead.max())):
            return True
    return False


def _in_time(leaving: Floats, infectious: Floats) -> list[tuple[Floats, Floats]]:
    """The exact law from each state, by the trapezoid rule in the logarithm of the time.

    On the clock X a case starts by a and leaves its states by a matrix L. Then X has the density
    a exp(-L x) L 1, which may have several humps, as when a few cases become chronic.
    """
    keys = np.hstack([leaving.reshape(len(leaving), -1), infectious.round(12)])
    _, some, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    identity, speeds = np.eye(infectious.shape[1]), infectious[some, :, None]
    leaving, counts = leaving[some] + LEAK * identity, speeds > 0
    reaches = np.linalg.solve(np.where(counts, identity, leaving), counts * identity)
    rates = counts * ratio(leaving @ reaches, speeds)
    means = np.linalg.solve(leaving, speeds).max(axis=(1, 2))
    shortest = 1 / np.maximum(rates.max(axis=(1, 2)), LEAK)
    # A row of many states has a narrow hump.
    width = min(_WIDTH, 1 / np.sqrt(len(identity)))
    last = np.log(_LONGEST * max((means / shortest).max(), 1))
    levels = np.arange(_FIRST, last + width, width)
    # Below the shortest stay the density is flat, and the points thin out fast.
    times = np.outer(shortest, np.exp(levels - np.exp(-levels)))
    ends = np.maximum(rates.sum(axis=2, keepdims=True), 0)
    density = np.concatenate(
        [reaches @ _matrix_exponential(rates * t[:, None, None]) @ ends for t in times.T], 2
    )
    weights, ever = density * (times * (1 + np.exp(-levels)))[:, None], reaches.sum(axis=2)
    weights *= ratio(ever[..., None], weights.sum(axis=2, keepdims=True))
    return [
        _with_none(times[which.ravel()], each[which.ravel()]) for each in weights.swapaxes(0, 1)
    ]


def _matrix_exponential(rates: Floats) -> Floats:
    """exp(-rates) for a stack of matrices. It is squared less 1, which keeps the slow rates."""
    halvings = max(int(np.log2(rates.max() + 1e-300)) + 12, 0)
    small, identity = -rates / 2.0**halvings, np.eye(rates.shape[1])
    change = small + small @ small @ (identity / 2 + small / 6)
    for _ in range(halvings):
        change = 2 * change + change @ change
    return np.where(identity + change > 1e-13, identity + change, 0)


def _with_none(times: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """With a point for the cases that are never infectious."""
    never = np.maximum(1 - weights.sum(axis=1, keepdims=True), 0)
    return np.hstack([np.zeros_like(never), times]), np.hstack([never, weights])


def _in_steps(moves: Floats, infectious: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The exact law, with each range of long times at its mean.

    Watched only in its infectious steps, a case starts by a and moves by a matrix Q. Then
    P(X > t) = a Q^t 1, and E[X; X > t] = t P(X > t) + a Q^t (1 - Q)^-1 1.
    """
    identity = np.eye(len(infectious))
    # From each state, the next infectious one: at once, or after steps in the others.
    idle = (1 - infectious)[:, None] * moves * (1 - LEAK)
    reaches = np.linalg.inv(identity - idle) * infectious
    step = moves @ reaches * (1 - LEAK)
    remaining = np.linalg.inv(identity - step).sum(axis=2)
    alive, time = np.einsum("is,ist->it", shares, reaches), 0
    beyond: list[Floats] = []
    moments = []
    while len(beyond) < 2 or beyond[-1].max() > _TAIL:
        beyond.append(alive.sum(axis=1))
        moments.append(time * beyond[-1] + np.sum(alive * remaining, axis=1))
        width = max(int((_WIDER - 1) * time), 1)
        alive = np.einsum("is,ist->it", alive, np.linalg.matrix_power(step, width))
        time += width
    weights, sums = (np.maximum(-np.diff(each, axis=0).T, 0) for each in (beyond, moments))
    return _with_none(np.asarray(ratio(sums, weights)), weights)
