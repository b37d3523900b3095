"""Interpolation between the *levels*: the numbers of cases at which all pairs of nodes are kept.

What a pair has of all the pairs of n cases changes slowly with n. So every n is kept only while
it is small, and the values at n ± 1 come from the parabola in log n through three kept ones.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from ..numerics.arrays import Floats

#: The gap to the next kept number, as a share of this one.
GAP = 0.18
#: The births by case go on in a straight line, up to so many times the last kept number.
_FURTHER = 3


class Levels:
    """The kept numbers `n`, from 2 to `most` or just above, among so many `nodes`.

    The row m of `above` has the weights of the levels m - 1, m and m + 1 in the value at n + 1, and
    that of `below` in the value at n - 1.
    """

    def __init__(self, most: int, nodes: int, gap: float = GAP):
        kept = [2]
        while kept[-1] < most:
            kept.append(min(kept[-1] + max(int(gap * kept[-1]), 1), nodes - 2))
        self.n, self.nodes = np.array(kept), nodes
        self.above, self.below = self._weights(1), self._weights(-1)

    def _weights(self, step: int) -> Floats:
        found = np.zeros((len(self.n), 3))
        for m, n in enumerate(self.n):
            near = np.arange(max(m - 1, 0), min(m + 2, len(self.n)))
            for own in near:
                others = self.n[near[near != own]]
                factors = np.log((n + step) / others) / np.log(self.n[own] / others)
                found[m, own - m + 1] = factors.prod()
        return found

    def everywhere(self, births: Floats) -> Floats:
        """The births by case at 1, 2, 3, ..., from those of a lone case and of the kept numbers."""
        known = np.append(1, self.n)
        every = np.arange(1, min(self.nodes, _FURTHER * self.n[-1]) + 1)
        slope = min((births[-1] - births[-2]) / (known[-1] - known[-2]), 0)
        inside = np.minimum(every, known[-1])
        return CubicSpline(known, births)(inside) + slope * (every - inside)
