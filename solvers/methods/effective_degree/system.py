"""The effective-degree equations in numbers.

With the four closure rates fixed, each degree class is a banded Markov chain in its own state and
its number of neighbours in the second state. So the state at rest is a root in those four rates.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from ....theory.declaration.structure import Structure
from ....theory.declaration.transitions import Cause
from ....theory.errors import MethodError
from ....theory.methods.effective_degree import binary_process, k, m
from ...inputs.rates import CauseValues
from ...numerics.arithmetic import is_precise, ratio
from ...numerics.arrays import Number
from ...numerics.compile import compiled
from ...numerics.fixed_point import Blocks, fixed_point
from ...numerics.markov import stationary
from ..mean_field.mixing import DegreeMixing

#: Classes times neighbours: about 3 GB.
MAX_CELLS = 10**7
#: A closure rate so small that the equations are linear in it, to all the digits of a float.
_RARE = 1e-30
_RELATIONS = [(own, other) for own in (0, 1) for other in (0, 1)]


class EffectiveDegree:
    """Arrays are indexed by state, by number of neighbours in the second state, and by class."""

    def __init__(
        self, structure: Structure, mixing: DegreeMixing, values: Mapping[Cause, CauseValues]
    ):
        self.structure, self.values, self.process = structure, values, binary_process(structure)
        self.states = self.process.states
        columns = np.broadcast_arrays(
            mixing.degree(self.process.layer), *(values[c].rate for c in self.process.rates)
        )
        keys = np.column_stack(columns).astype(float)
        _, first, self.classes = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.weights = np.zeros(len(first), dtype=mixing.weights.dtype)
        np.add.at(self.weights, self.classes, mixing.weights)
        self.degree = keys[first, 0].astype(int)
        if len(first) * self.degree.max() > MAX_CELLS:
            raise MethodError(
                f"{len(first)} classes of degree up to {self.degree.max()} are more than the "
                f'effective-degree method holds ({MAX_CELLS:,} in all). Use method="master".'
            )
        second = np.minimum(np.arange(self.degree.max() + 1)[:, None], self.degree)
        self.counts = (self.degree - second, second)
        rates = zip(self.process.rates.values(), columns[1:], strict=True)
        numbers = {k: self.degree, m: second} | {symbol: rate[first] for symbol, rate in rates}
        self.flips = [
            np.broadcast_to(f, second.shape) for f in compiled(self.process.flips)(numbers)
        ]
        #: The closure rates are solved for as shares of these.
        self.units = [self.flips[other].max() for _, other in _RELATIONS]
        self.one = self.weights.sum() ** 0

    def at_rest(self) -> np.ndarray:
        return self.occupancy(self.resting_point())

    def resting_point(self) -> np.ndarray:
        return self._response(self._solved())

    def growth(self) -> tuple[Number, np.ndarray]:
        """The slope of the rate of first activation at 0, and the classes that it activates."""
        rare = np.array([self.one * (_RARE if not is_precise(self.one) else _RARE**8)])
        rest = fixed_point(lambda x: self._update([rare, *x])[1:], self._uniform()[1:])
        point = self._response([rare, *rest])
        return self._closure(point)[0][0] / rare[0], self.occupancy(point)[1] / rare[0]

    def begin(self, shares: np.ndarray) -> np.ndarray:
        """Neighbours drawn at random, for shares that are the same in every class."""
        chance, (others, second) = shares[1, 0], self.counts
        ways = gammaln(self.degree + 1) - gammaln(second + 1) - gammaln(others + 1)
        binomial = np.exp(ways + xlogy(second, chance) + xlog1py(others, -chance))
        binomial[np.arange(len(second))[:, None] > self.degree] = 0
        return shares[:, :1, None] * binomial

    def occupancy(self, point: np.ndarray) -> np.ndarray:
        return point.sum(axis=1)[:, self.classes]

    def advance(self, point: np.ndarray, time: float = 0.0) -> np.ndarray:
        change = np.zeros_like(point)
        for (own, other), rate in zip(_RELATIONS, self._rates(self._closure(point)), strict=True):
            flow = rate * self.counts[other] * point[own]
            change[own] += np.roll(flow, -1 if other else 1, axis=0) - flow
        net = self.flips[0] * point[0] - self.flips[1] * point[1]
        return change + np.array([-net, net])

    def _uniform(self) -> Blocks:
        return [np.array([self.one]) for _ in _RELATIONS]

    def _solved(self) -> Blocks:
        unprompted = np.any(self.flips[0][0] > 0)
        if not unprompted and self.growth()[0] <= 1:
            return [0 * rate for rate in self._uniform()]
        return fixed_point(self._update, self._uniform())

    def _update(self, closure: Blocks) -> Blocks:
        return self._closure(self._response(closure))

    def _rates(self, closure: Blocks) -> list[Number]:
        return [share[0] * unit for share, unit in zip(closure, self.units, strict=True)]

    def _response(self, closure: Blocks) -> np.ndarray:
        flows, rows = {}, len(self.counts[0])
        for (own, other), rate in zip(_RELATIONS, self._rates(closure), strict=True):
            changes = self.counts[other] * rate
            for count in range(other, rows - 1 + other):
                flows[2 * count + own, 2 * (count + (-1 if other else 1)) + own] = changes[count]
        for count in range(rows):
            flows[2 * count, 2 * count + 1] = self.flips[0][count]
            flows[2 * count + 1, 2 * count] = self.flips[1][count]
        shares = np.array(stationary(flows, 2 * rows))
        return shares.reshape(rows, 2, -1).swapaxes(0, 1)

    def _closure(self, point: np.ndarray) -> Blocks:
        found = []
        for (own, other), unit in zip(_RELATIONS, self.units, strict=True):
            links = self.counts[own] * point[other] * self.weights
            found.append(np.array([ratio((links * self.flips[other]).sum(), links.sum() * unit)]))
        return found
