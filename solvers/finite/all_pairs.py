"""The quasi-stationary law of a small network, from all pairs of nodes at each number of cases.

The unknown X_n[i, j] is the chance that the nodes i and j are both infected, given that n nodes
are. It is kept for every pair, joined or not, and so it holds cycles of every length. Its exact
equation, for the process of `reduction`, is

    (n + B_n - λ) X_n P_n = (n - 1) X_n+1 P_n+1 + (B_n-1 X_n-1 + F_n-1 + F_n-1ᵀ) P_n-1,

where P is the law of n, and λ = P_1 the rate of extinction. F[i, j] is the rate at which i is
infected while j is, and B[i, j] that of any new case given that both are. Both need triples. The
chance that i is healthy while k and j are infected is taken as

    T[i, k, j] = a[i, k] a[i, j] X[k, j].

This is Kirkwood's product, but a is not assumed. It follows from there being exactly n cases:
Σ_j T[i, k, j] = (n - 1) P(i healthy, k infected). For continuous SIS the result is exact on a
complete graph and on a star.
"""

from typing import cast

import numpy as np

from ...common import progress
from ..errors import ConvergenceError
from ..numerics.arrays import Floats
from .chain import quasi_stationary
from .levels import GAP, Levels
from .reduction import Reduced

#: The relative change of the births in a sweep at which they have settled.
_TOLERANCE, _MOST_SWEEPS = 1e-4, 300
#: A sweep is a step of the length 1 / (damping n) in time. Far from the solution it must be short.
_DAMPING, _LEAST_DAMPING, _EASING, _TIGHTENING = 4.0, 0.05, 0.8, 0.1
#: The peak is the top of a parabola through three points, so far apart in the logarithm.
_SPACING, _MOST_POINTS = 0.06, 12
#: Keeps a ratio finite, and its square within single precision.
_TINY = 1e-15
#: A higher chance is cut to this, in at most so many rounds.
_NEARLY_CERTAIN, _MOST_CUTS = 0.99, 30
_UNSETTLED = "The pairs of nodes at each number of cases did not settle."


class AllPairs:
    """X_n at the `Levels` from 2 to `most`, in arrays with the axes [n, class, class].

    An entry [c, c] is about two different nodes of the class c. `alone` has the chance that a node
    is the only case.
    """

    def __init__(self, process: Reduced, most: int, gap: float = GAP):
        arrays = (process.sizes, process.rates, process.shielding, process.lingering)
        self.sizes, self.rates, self.shielding, self.lingering = map(_single, arrays)
        #: How many nodes of the second class there are, besides one of the first.
        self.others = self.sizes - _single(np.eye(len(self.sizes)))
        self.exist = np.minimum(self.others, 1)
        self.levels = Levels(most, int(process.sizes.sum()), gap)
        self.n = _single(self.levels.n)[:, None, None]
        self.alone = _single(process.prevalence / (process.prevalence @ process.sizes))
        shape = self.alone / (1 + self.n * self.alone)
        self.pairs = self._normalised(shape * shape.swapaxes(1, 2) * self.exist)
        self.factors, self.elsewhere = np.ones_like(self.pairs), np.ones_like(self.pairs[:, 0])
        self.damping = _DAMPING

    def moments(self, scale: float) -> tuple[float, float]:
        """The mean number of cases and its susceptibility, with the rates so scaled."""
        before, last = np.zeros(1), np.inf
        for _ in range(_MOST_SWEEPS):
            with np.errstate(all="ignore"):
                law, births = self._sweep(_single(scale * self.rates))
            counts = np.arange(1, len(law) + 1)
            mean = float(law @ counts)
            # A pair relaxes at the rate 2, so this is the change in an undamped sweep.
            change = float(law @ abs(before / births - 1)) * (1 + self.damping * mean / 2)
            if change < _TOLERANCE:
                return mean, float(law @ (counts - mean) ** 2 / mean)
            if not np.isfinite(change):
                break
            progress.step("residual", change)
            tighter = min(self.damping + _TIGHTENING, _DAMPING)
            self.damping = max(_EASING * self.damping, _LEAST_DAMPING) if change < last else tighter
            before, last = births, change
        raise ConvergenceError(_UNSETTLED)

    def peak(self, guess: float) -> float:
        """The scale at which the susceptibility peaks, uphill from the guess."""
        heights: dict[int, float] = {}

        def height(place: int) -> float:
            if place not in heights:
                heights[place] = np.log(self.moments(guess * np.exp(_SPACING * place))[1])
            return heights[place]

        middle = 0
        while len(heights) < _MOST_POINTS:
            if height(middle) < height(middle + 1):
                middle += 1
            elif height(middle) < height(middle - 1):
                middle -= 1
            else:
                low, top, high = (heights[middle + step] for step in (-1, 0, 1))
                place = middle + (high - low) / (4 * top - 2 * low - 2 * high)
                return float(guess * np.exp(_SPACING * place))
        raise ConvergenceError("The susceptibility has no peak near the first guess.")

    def _sweep(self, rates: Floats) -> tuple[Floats, Floats]:
        """Improve X, by each pair's tridiagonal system in n. Gives P, and the births by case."""
        infections, hazards, rising, totals, first = self._flows(rates)
        n, lone = self.levels.n, self._sum(first.T)
        totals = np.append(self.alone @ (self.sizes * lone), totals)
        if not np.isfinite(totals).all():
            raise ConvergenceError(_UNSETTLED)
        births = np.maximum(self.levels.everywhere(totals / np.append(1, n)), _TINY)
        logs = quasi_stationary(np.log(births))
        extinction = float(np.exp(logs[0]))
        # What comes from n + 1 and from n - 1, for each unit of the interpolated shares.
        falling = (n + 1) * n * (n - 1) * np.exp(logs[n] - logs[n - 1])
        arriving = (n - 1) ** 2 * births[n - 2] * np.exp(logs[n - 2] - logs[n - 1])
        entering = np.concatenate([[first * self.alone], infections])
        entering /= _single(np.append(1, n) * totals)[:, None, None]
        gaps = _single(np.diff(n, prepend=1))[:, None, None]
        inflow = entering[1:] + (entering[:-1] - entering[1:]) / gaps
        inflow = (inflow + inflow.swapaxes(1, 2)) * _single(arriving)[:, None, None]
        # F falls as X rises, which would make a hub's entries swing. So the hazards damp them too.
        damping = hazards + hazards.swapaxes(1, 2) + self.damping * self.n
        inflow += damping * self.pairs

        def weight(row: int, column: int) -> Floats:
            """Of X at the level `column` in what flows into the level `row`."""
            down = falling[row] * self.levels.above[row, column - row + 1]
            up = arriving[row] * (n[row] - 2) * self.levels.below[row, column - row + 1]
            pairs = n[column] * (n[column] - 1)
            return float(down / pairs) + float(up / pairs / totals[column + 1]) * rising[column]

        diagonal = self.n - extinction + rising + damping
        for m in range(len(n)):
            diagonal[m] -= weight(m, m)
            if m:
                share = weight(m, m - 1) / diagonal[m - 1]
                diagonal[m] -= share * weight(m - 1, m)
                inflow[m] += share * inflow[m - 1]
        inflow[-1] /= diagonal[-1]
        for m in range(len(n) - 1, 0, -1):
            inflow[m - 1] = (inflow[m - 1] + weight(m - 1, m) * inflow[m]) / diagonal[m - 1]
        self.pairs = self._normalised(np.maximum(inflow, _TINY) * self.exist)
        alone = self._sum(self.pairs[0]) / (1 - extinction + lone)
        self.alone = alone / (alone @ self.sizes)
        return np.exp(logs), births

    def _flows(self, rates: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """F, the same given that i is healthy, B, the rate of births, and a lone case's rates."""
        n, pairs = self.n, self.pairs
        infected = (self._sum(pairs) / (n[:, 0] - 1))[:, None, :]
        given = np.minimum(pairs / infected, 1 - 1e-3)
        exposed = (1 - given) * infected * self.exist
        onward = pairs * self.others.T

        def through(left: Floats) -> Floats:
            """Σ_k left[i, k] X[k, j], over the nodes k other than i and j."""
            return left @ onward - np.einsum("nii->ni", left)[:, :, None] * pairs

        a = self.factors * self.exist
        total = through(a) + _TINY
        self.factors = np.sqrt(a * (n - 1) * exposed / total)
        # The n - 1 other cases shield i from k. So do k's forebears, as one more of them would.
        shielded = through(self.shielding * a) / total
        spared = np.exp(-n * shielded - self.lingering[:, None] * given)
        direct = rates * exposed * spared
        # k infects i at the rate weights[i, k] tilted[i, j] X[k, j] while j is infected too.
        tilted = self.factors * spared * np.exp(-self.shielding)
        weights = (n - 1) * direct / (through(tilted) + _TINY)
        indirect = tilted * through(weights)
        # B is what the two nodes cause themselves, and a product of two factors for the others.
        own = weights.swapaxes(1, 2) @ (self.others.T * tilted)
        rest = np.maximum((n[:, 0] - 2) * self._sum(indirect.swapaxes(1, 2)), _TINY)
        for _ in range(2):
            sums = (self.elsewhere[:, None, :] @ onward)[:, 0]
            self.elsewhere = np.sqrt(self.elsewhere * rest / sums)
        rising = own + own.swapaxes(1, 2) + self.elsewhere[:, :, None] * self.elsewhere[:, None, :]
        infections, births = direct + indirect, self._sum(direct) @ self.sizes
        first = rates * np.exp(-shielded[0])
        return infections, infections / (exposed + _TINY), rising, births, first

    def _sum(self, values: Floats) -> Floats:
        """Over the second node."""
        return np.einsum("...ij,ij->...i", values, self.others)

    def _normalised(self, pairs: Floats) -> Floats:
        """With n cases in all. Early sweeps can make a hub more than certain, which is undone."""
        n = self.n[:, 0]
        for cuts in range(_MOST_CUTS):
            infected = self._sum(pairs)
            scale = n / (infected @ self.sizes)[:, None]
            # A first cut that began only at 1 would be a jump, about which the sweeps would swing.
            if not (infected := infected * scale).max() > (1 if cuts else _NEARLY_CERTAIN):
                break
            cut = np.minimum(_NEARLY_CERTAIN / infected, 1)
            pairs = pairs * cut[:, :, None] * cut[:, None, :]
        return pairs * ((n - 1) * scale)[:, :, None]


def _single(values: Floats) -> Floats:
    """Single precision is enough, and halves the memory that each sweep passes through."""
    return cast(Floats, values.astype(np.float32))
