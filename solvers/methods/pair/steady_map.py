"""The pair closure's states at rest, as continuation sees them. The unknowns are its messages.

Those are chances given a node's state. As the disease dies out along a branch, the messages to an
infected node are ratios of two vanishing chances, and tend to a limit. So the branch stays smooth
up to its onset, although the equations of motion have no derivative there.
"""

from typing import cast

import numpy as np

from ...errors import ConvergenceError
from ...inputs.rates import Values
from ...numerics.arrays import Array, Floats
from ...numerics.diagnostics import report_fallback
from ...numerics.fixed_point import Blocks
from ...numerics.markov import NEGLIGIBLE
from ...numerics.power_iteration import PowerStep, perron_of_map
from ...numerics.stability import Stability
from ...numerics.tolerances import EXTINCT, NEUTRAL, SLACK
from ...stability import stability_of
from ..base import System
from ..steady_map import SteadyMap
from .onset.linearised import Linearised
from .onset.search import growth
from .steady import mostly_in, solve
from .system import Pair

#: A share at which the map is homogeneous to all digits, and which is still far from negligible.
_TRACE = 1e-16


class PairMap(SteadyMap):
    """`pair` is `whole`, or its disease-free part."""

    def __init__(self, whole: Pair, pair: Pair):
        self._whole, self._pair, self.states = whole, pair, pair.states
        layout, pairs = pair.layout, len(pair.states) ** 2
        # In a table of joint states, each pair of states dies out by itself.
        rows = (range(p.start, p.stop, (p.stop - p.start) // pairs) for p in layout.joint_places)
        self._starts = sorted(set(layout.block_starts()).union(*rows))

    def at(self, values: Values) -> "PairMap":
        return PairMap(*(type(each)(each.layout, values) for each in (self._whole, self._pair)))

    def update(self, unknowns: Blocks) -> Blocks:
        messages, present = self._pair.update(_joined(unknowns))
        for end in self._pair.layout.ends:
            # What a node would hear in a state that has died out is 0/0, and of no account.
            end.messages(messages)[present[end.states] < NEGLIGIBLE] = 0
        return self._split(messages)

    def solve(self, start: Blocks) -> Blocks:
        found = _without_extinct(self._split(solve(self._pair, _joined(start))))
        return _without_extinct(self.update(found))

    def shares(self, unknowns: Blocks) -> Floats:
        return self._pair.nodes(_joined(unknowns))

    def independent(self, shares: Floats) -> Blocks:
        pair = self._pair
        return self._split(pair.messages(*pair.split(pair.begin(shares))))

    def from_above(self) -> Blocks:
        structure = self._pair.structure
        infected = not set(self.states).isdisjoint(structure.carriers)
        return self._split(
            mostly_in(self._pair, structure.carriers if infected else structure.aware)
        )

    def stability(self, unknowns: Blocks) -> Stability:
        pair, messages = self._pair, _joined(unknowns)
        point = np.concatenate([pair.nodes(messages), *pair.joints(messages)], axis=None)
        found = stability_of(cast(System, pair), point * (point > NEGLIGIBLE))
        try:
            if found.stable and (invading := self._invasion(messages)) is not None:
                return Stability(growing=invading)
        except ConvergenceError:
            report_fallback("A trace of an empty state did not settle, so it stayed undecided.")
            return Stability(converged=False)
        return found

    def growth(self, unknowns: Blocks) -> float:
        return float(growth(Linearised(self._whole, self._pair, _joined(unknowns))).factor)

    def _invasion(self, rest: Floats) -> Floats | None:
        """The mode in which a trace grows where there is nothing, if it does.

        The Jacobian does not reach there. But the map is homogeneous in such a trace, as it is in a
        small infection. The messages to a state that only the trace fills are of order 1.
        """
        empty = rest < _TRACE

        def image(entries: Floats) -> Floats:
            messages = rest.copy()
            messages[empty] = entries
            return _joined(self.update(self._split(messages)))[empty]

        first = image(np.full(empty.sum(), _TRACE))
        small = first < np.sqrt(_TRACE)
        unit = np.where(small, _TRACE, 1)

        def step(vector: Floats) -> PowerStep:
            new = image(unit * vector) / unit
            factor = new[small].max(initial=0)
            if factor < NEGLIGIBLE / _TRACE:
                return PowerStep(-np.inf, vector, np.ones_like(new), 0.0)
            new[small] /= factor
            return PowerStep(np.log(factor), new, np.ones_like(new), np.abs(new - vector).max())

        if not empty.any():
            return None
        mode = perron_of_map(step, np.where(small, 1, first), NEUTRAL, slack=SLACK)
        return mode.image if mode.growth > NEUTRAL else None

    def _split(self, messages: Array) -> Blocks:
        return np.split(messages, self._starts)[1:]


def _without_extinct(blocks: Blocks) -> Blocks:
    return [block * (block.max() > EXTINCT) for block in blocks]


def _joined(blocks: Blocks) -> Array:
    return np.concatenate([np.zeros(0), *blocks])
