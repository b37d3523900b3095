"""A mean field's states at rest, as continuation sees them. The unknowns are its messages."""

from ...inputs.rates import Values
from ...numerics.arrays import Floats
from ...numerics.fixed_point import Blocks
from ...numerics.stability import Stability
from ...problem import Problem
from ...stability import stability_of
from ..steady_map import SteadyMap
from .next_generation import growth
from .onset import mean_field


class MeanFieldMap(SteadyMap):
    def __init__(self, problem: Problem, values: Values, healthy: bool):
        self._problem, self._system = problem, mean_field(problem, values, healthy)
        self.states = self._system.states

    def at(self, values: Values) -> "MeanFieldMap":
        return MeanFieldMap(self._problem, values, self._system.healthy)

    def update(self, unknowns: Blocks) -> Blocks:
        return self._system.update(unknowns)

    def solve(self, start: Blocks) -> Blocks:
        return self._system.solve(start)

    def shares(self, unknowns: Blocks) -> Floats:
        return self._system.table(self._system.response(unknowns))

    def independent(self, shares: Floats) -> Blocks:
        return self._system.messages(shares)

    def from_above(self) -> Blocks:
        return self._system.from_above()

    def stability(self, unknowns: Blocks) -> Stability:
        return stability_of(self._system, self.shares(unknowns), invasion=True)

    def growth(self, unknowns: Blocks) -> float:
        return float(growth(self._system, unknowns, list(self.shares(unknowns))).factor)
