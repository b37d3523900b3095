"""Kirkwood's closure on all pairs of nodes at each number of cases, for a quasi-stationary law.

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

The equations are solved by pseudo-transient continuation: implicit steps in time, which grow as the
residual falls. `fixed_point` does not serve. Chances above 1 are cut, so the map is not smooth, and
extrapolation fails on cliques with tails. Newton's method would need more than single precision.

References
----------
After J. G. Kirkwood, J. Chem. Phys. 3, 300 (1935), and C. T. Kelley and D. E. Keyes, SIAM J.
Numer. Anal. 35, 508 (1998).
"""

from functools import cache
from math import ceil, floor
from typing import cast

import numpy as np

from ...common import progress
from ..errors import ConvergenceError
from ..numerics.arrays import Floats
from ..numerics.bracketing import crossing
from ..numerics.diagnostics import report
from ..numerics.tolerances import ALL_PAIRS
from .chain import quasi_stationary
from .levels import GAP, Levels
from .reduction import Reduced

#: A sweep is a step of the length 1 / (damping n) in time. Far from the solution it must be short.
#: So the damping falls by a factor while the residual does, and else rises by an increment.
_MOST_DAMPING, _LEAST_DAMPING, _DAMPING_FACTOR, _DAMPING_INCREMENT = 4.0, 0.05, 0.8, 0.1
_MOST_SWEEPS = 300
#: The peak is the top of a parabola through three points, so far apart in the logarithm.
#: It is sought within so many of these steps from the guess.
_SPACING, _MOST_STEPS = 0.06, 11
#: Keeps a ratio finite, and its square within single precision.
_TINY = 1e-15
#: A higher chance is cut to this, in at most so many rounds.
_NEARLY_CERTAIN, _MOST_CUTS = 0.99, 30
_UNSETTLED = "The pairs of nodes at each number of cases did not settle."


class AllPairs:
    """X_n at the `Levels` from 2 to `most`, in arrays with the axes [n, class, class].

    An entry [c, c] is about two different nodes of the class c. `first_case` has the chance that
    a node is the only case.
    """

    def __init__(self, process: Reduced, most: int, gap: float = GAP):
        arrays = (process.sizes, process.rates, process.shielding, process.self_shielding)
        self.sizes, self.rates, self.shielding, self.self_shielding = map(_single, arrays)
        #: How many nodes of the second class there are, besides one of the first.
        self.others = self.sizes - _single(np.eye(len(self.sizes)))
        self.has_pairs = np.minimum(self.others, 1)
        self.levels = Levels(most, int(process.sizes.sum()), gap)
        self.n = _single(self.levels.n)[:, None, None]
        self.first_case = _single(process.prevalence / (process.prevalence @ process.sizes))
        shape = self.first_case / (1 + self.n * self.first_case)
        self.pairs = self._normalised(shape * shape.swapaxes(1, 2) * self.has_pairs)
        self.factors, self.birth_factors = np.ones_like(self.pairs), np.ones_like(self.pairs[:, 0])
        self.damping = _MOST_DAMPING

    def moments(self, scale: float) -> tuple[float, float]:
        """The mean number of cases and its susceptibility, with the rates so scaled."""
        rates = _single(scale * self.rates)
        last_births, last_residual = np.zeros(1), np.inf
        for sweeps in range(1, _MOST_SWEEPS + 1):
            with np.errstate(all="ignore"):
                law, births = self._sweep(rates)
            counts = np.arange(1, len(law) + 1)
            mean = float(law @ counts)
            # A pair relaxes at the rate 2, so this is the change in an undamped sweep.
            residual = float(law @ abs(last_births / births - 1)) * (1 + self.damping * mean / 2)
            if residual < ALL_PAIRS:
                report("pseudo-transient continuation", sweeps, residual)
                return mean, float(law @ (counts - mean) ** 2 / mean)
            if not np.isfinite(residual):
                break
            progress.step("residual", residual)
            if residual < last_residual:
                self.damping = max(_DAMPING_FACTOR * self.damping, _LEAST_DAMPING)
            else:
                self.damping = min(self.damping + _DAMPING_INCREMENT, _MOST_DAMPING)
            last_births, last_residual = births, residual
        raise ConvergenceError(_UNSETTLED)

    def peak(self, guess: float) -> float:
        """The scale at which the susceptibility peaks, uphill from the guess.

        It is the top of a parabola through three points of a grid. That is where the rises between
        neighbouring points, joined by straight lines, pass 0.
        """
        middle = _MOST_STEPS

        def scale_at(position: float) -> float:
            return float(guess * np.exp(_SPACING * (position - middle)))

        @cache
        def log_height(point: int) -> float:
            return float(np.log(self.moments(scale_at(point))[1]))

        def gain(position: float) -> float:
            """The factor by which the susceptibility rises from this position to the next."""
            points = sorted({floor(position), ceil(position)})
            falls = [log_height(point) - log_height(point + 1) for point in points]
            return float(np.exp(-np.interp(position, points, falls)))

        uphill = 1 if gain(middle) > 1 else -1
        position = crossing(gain, range(middle, middle + uphill * _MOST_STEPS, uphill))
        if position == np.inf:
            raise ConvergenceError("The susceptibility has no peak near the first guess.")
        return scale_at(float(position) + 0.5)

    def _sweep(self, rates: Floats) -> tuple[Floats, Floats]:
        """Improve X, by each pair's tridiagonal system in n. Gives P, and the births by case."""
        infections, hazards, pair_births, totals, first = self._rates(rates)
        n, first_births = self.levels.n, self._sum(first.T)
        totals = np.append(self.first_case @ (self.sizes * first_births), totals)
        if not np.isfinite(totals).all():
            raise ConvergenceError(_UNSETTLED)
        births = np.maximum(self.levels.everywhere(totals / np.append(1, n)), _TINY)
        logs = quasi_stationary(np.log(births))
        extinction = float(np.exp(logs[0]))
        # What comes from n + 1 and from n - 1, for each unit of the interpolated shares.
        falling = (n + 1) * n * (n - 1) * np.exp(logs[n] - logs[n - 1])
        arriving = (n - 1) ** 2 * births[n - 2] * np.exp(logs[n - 2] - logs[n - 1])
        entering = np.concatenate([[first * self.first_case], infections])
        entering /= _single(np.append(1, n) * totals)[:, None, None]
        gaps = _single(np.diff(n, prepend=1))[:, None, None]
        inflow = entering[1:] + (entering[:-1] - entering[1:]) / gaps
        inflow = (inflow + inflow.swapaxes(1, 2)) * _single(arriving)[:, None, None]
        # F falls as X rises, which would make a hub's entries oscillate. So hazards damp them too.
        damping = hazards + hazards.swapaxes(1, 2) + self.damping * self.n
        inflow += damping * self.pairs

        def weight(row: int, column: int) -> Floats:
            """Of X at the level `column` in what flows into the level `row`."""
            down = falling[row] * self.levels.above[row, column - row + 1]
            up = arriving[row] * (n[row] - 2) * self.levels.below[row, column - row + 1]
            pairs = n[column] * (n[column] - 1)
            from_below = float(up / pairs / totals[column + 1]) * pair_births[column]
            return float(down / pairs) + from_below

        diagonal = self.n - extinction + pair_births + damping
        for m in range(len(n)):
            diagonal[m] -= weight(m, m)
            if m:
                share = weight(m, m - 1) / diagonal[m - 1]
                diagonal[m] -= share * weight(m - 1, m)
                inflow[m] += share * inflow[m - 1]
        inflow[-1] /= diagonal[-1]
        for m in range(len(n) - 1, 0, -1):
            inflow[m - 1] = (inflow[m - 1] + weight(m - 1, m) * inflow[m]) / diagonal[m - 1]
        self.pairs = self._normalised(np.maximum(inflow, _TINY) * self.has_pairs)
        first_case = self._sum(self.pairs[0]) / (1 - extinction + first_births)
        self.first_case = first_case / (first_case @ self.sizes)
        return np.exp(logs), births

    def _rates(self, rates: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """F, the same given that i is healthy, B, the rate of births, and a lone case's rates."""
        n, pairs = self.n, self.pairs
        infected = (self._sum(pairs) / (n[:, 0] - 1))[:, None, :]
        given = np.minimum(pairs / infected, 1 - 1e-3)
        exposed = (1 - given) * infected * self.has_pairs
        onward = pairs * self.others.T

        def through(left: Floats) -> Floats:
            """Σ_k left[i, k] X[k, j], over the nodes k other than i and j."""
            return left @ onward - np.einsum("nii->ni", left)[:, :, None] * pairs

        a = self.factors * self.has_pairs
        total = through(a) + _TINY
        self.factors = np.sqrt(a * (n - 1) * exposed / total)
        # The n - 1 other cases shield i from k. So do k's forebears, as one more of them would.
        shielded = through(self.shielding * a) / total
        unshielded = np.exp(-n * shielded - self.self_shielding[:, None] * given)
        direct = rates * exposed * unshielded
        # k infects i at the rate weights[i, k] tilted[i, j] X[k, j] while j is infected too.
        tilted = self.factors * unshielded * np.exp(-self.shielding)
        weights = (n - 1) * direct / (through(tilted) + _TINY)
        indirect = tilted * through(weights)
        # B is what the two nodes cause themselves, and a product of two factors for the others.
        own = weights.swapaxes(1, 2) @ (self.others.T * tilted)
        rest = np.maximum((n[:, 0] - 2) * self._sum(indirect.swapaxes(1, 2)), _TINY)
        for _ in range(2):
            sums = (self.birth_factors[:, None, :] @ onward)[:, 0]
            self.birth_factors = np.sqrt(self.birth_factors * rest / sums)
        by_others = self.birth_factors[:, :, None] * self.birth_factors[:, None, :]
        pair_births = own + own.swapaxes(1, 2) + by_others
        infections, births = direct + indirect, self._sum(direct) @ self.sizes
        first = rates * np.exp(-shielded[0])
        return infections, infections / (exposed + _TINY), pair_births, births, first

    def _sum(self, values: Floats) -> Floats:
        """Over the second node."""
        return np.einsum("...ij,ij->...i", values, self.others)

    def _normalised(self, pairs: Floats) -> Floats:
        """With n cases in all. Early sweeps can make a hub more than certain, which is undone."""
        n = self.n[:, 0]
        for cuts in range(_MOST_CUTS):
            infected = self._sum(pairs)
            scale = n / (infected @ self.sizes)[:, None]
            # A first cut that began only at 1 would be a jump, about which the sweeps would cycle.
            if not (infected := infected * scale).max() > (1 if cuts else _NEARLY_CERTAIN):
                break
            cut = np.minimum(_NEARLY_CERTAIN / infected, 1)
            pairs = pairs * cut[:, :, None] * cut[:, None, :]
        return pairs * ((n - 1) * scale)[:, :, None]


def _single(values: Floats) -> Floats:
    """Single precision is enough, and halves the memory that each sweep passes through."""
    return cast(Floats, values.astype(np.float32))
