"""What continuation asks of a method: its states at rest, as the fixed points of a map."""

from abc import ABC, abstractmethod

from ..inputs.rates import Values
from ..numerics.arrays import Floats
from ..numerics.fixed_point import Blocks
from ..numerics.stability import Stability


class SteadyMap(ABC):
    """Its unknowns are chances, in blocks that each die out as a whole.

    A *healthy* map has only the disease-free `states`.
    """

    states: tuple[str, ...]

    @abstractmethod
    def at(self, values: Values) -> "SteadyMap":
        """The map of the same unknowns at other rates."""

    @abstractmethod
    def update(self, unknowns: Blocks) -> Blocks:
        """The map itself. It takes complex steps, which give the products with its Jacobian."""

    @abstractmethod
    def solve(self, start: Blocks) -> Blocks:
        """The fixed point that iteration from `start` approaches."""

    @abstractmethod
    def shares(self, unknowns: Blocks) -> Floats:
        """`shares[state, site]`."""

    @abstractmethod
    def independent(self, shares: Floats) -> Blocks:
        """The unknowns of independent sites with these shares."""

    @abstractmethod
    def from_above(self) -> Blocks:
        """The unknowns with the most infection or, in a healthy map, the most awareness."""

    @abstractmethod
    def stability(self, unknowns: Blocks) -> Stability:
        """That of a fixed point in time, against the invasion of its empty states too."""

    @abstractmethod
    def growth(self, unknowns: Blocks) -> float:
        """The factor by which a small infection grows at a fixed point of a healthy map."""
