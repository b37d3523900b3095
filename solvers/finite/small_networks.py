"""The peak of a small and sparse network, where no single slow variable describes the infection.

The model is reduced to two states (`reduction`, `matching`), and the reduced process is solved on
all pairs of nodes (`all_pairs`). That gives its peak as a multiple of its own pair closure's
threshold. The model is taken to have the same multiple of its own.
"""

from functools import cached_property

import numpy as np

from ..abrupt import infected_at_rest
from ..methods.base import solver_of
from ..numerics.arrays import Integers
from .all_pairs import AllPairs
from .basis import Basis, CostCheck
from .branching import Branching
from .cycles import SPARSE
from .levels import Levels
from .matching import matched
from .reduction import classes, reduced
from .slow_variable import SlowVariable

#: On more effective nodes than this, the slow variable alone is as good on the synthetic networks.
_MOST_EFFECTIVE_NODES = 100
#: A node that causes more cases than this is a hub. Its own further states, such as being
#: aware, matter too much to be reduced. On the synthetic networks the slow variable does better.
_HUB = 5
#: The closure needs so many nodes.
_FEWEST_NODES = 6
#: It keeps at most so many pairs, over all numbers of cases. More repay their time only among
#: many triangles, where the slow variable can be far off.
_MOST_PAIRS, _MOST_PAIRS_IF_CLUSTERED = 1e6, 4e6
#: Measured on a 2 GHz processor.
_SECONDS_PER_PAIR = 1e-5
#: Pairs are kept up to so many standard deviations above the mean number of cases.
_DEVIATIONS = 3
#: The process is reduced this far from the threshold to the peak. Its response there is about its
#: mean response over the numbers of cases that matter.
_PART_WAY = 0.7


class SmallNetwork:
    """The theory of all pairs, which starts from the peak of the `slow` variable."""

    def __init__(self, basis: Basis, branching: Branching, slow: SlowVariable):
        self.basis, self.branching, self.slow = basis, branching, slow
        #: β/β_c at which the model is reduced.
        self.multiple = slow.ratio**_PART_WAY

    def why_not(self) -> str:
        """The reason why this theory is not for this problem, or else nothing."""
        problem, branching, slow = self.basis.problem, self.branching, self.slow
        if solver_of(problem).correlations != 1:
            return f"They build on the pair closure, and the basis is {problem.method}."
        if (contacts := branching.contacts) is None:
            return "They need a Multiplex with edges that can infect in both directions."
        if not branching.along_edges_only:
            return "Some infections do not pass along edges."
        if slow.ratio <= 1:
            return "The slow variable peaks below the threshold, where no endemic state exists."
        if (nodes := slow.chain.effective_nodes(slow.distance)) > _MOST_EFFECTIVE_NODES:
            return f"There are {nodes:,.0f} effective nodes, and over {_MOST_EFFECTIVE_NODES}."
        if (neighbours := contacts.neighbourhood[0]) >= SPARSE:
            return f"A case has about {neighbours:.0f} neighbours, and not under {SPARSE}."
        offspring = branching.threshold * branching.infections.sum(axis=0).max()
        if offspring > _HUB and len(problem.model.states) > 2:
            return f"A hub causes over {_HUB} cases, and the model has more than two states."
        if self._nodes < _FEWEST_NODES:
            return f"The infection lives on fewer than {_FEWEST_NODES} nodes."
        if self._pairs > (_MOST_PAIRS_IF_CLUSTERED if contacts.clustered else _MOST_PAIRS):
            return f"Their {self._pairs:,} unknowns would take too long."
        return ""

    def peak(self, check_cost: CostCheck) -> float:
        """The value of the parameter at which the susceptibility peaks."""
        check_cost(_SECONDS_PER_PAIR * self._pairs)
        basis, branching, labels = self.basis, self.branching, self._labels
        value = basis.threshold * self.multiple
        infected = infected_at_rest(basis.problem, basis.parameter, value)[:, labels >= 0].sum()
        process = reduced(branching, branching.threshold * self.multiple, labels)
        # A process that has no threshold overflows on the way to its error.
        with np.errstate(over="ignore", invalid="ignore"):
            process = matched(process, self.multiple, infected)
        scale_per_value = process.pair_threshold() / basis.threshold
        most_cases = np.clip(self._most_cases / process.noise, _FEWEST_NODES - 2, self._nodes - 2)
        guess = scale_per_value * basis.limit * self.slow.ratio
        return AllPairs(process, int(most_cases)).peak(guess) / scale_per_value

    @cached_property
    def _labels(self) -> Integers:
        """Each node's class, or -1 if it is left out."""
        endemic = self.branching.endemic(self.branching.threshold * self.multiple)
        return classes(self.branching.infections, self.slow.counts * endemic.sum(axis=0))

    @property
    def _nodes(self) -> int:
        return int(np.count_nonzero(self._labels >= 0))

    @cached_property
    def _most_cases(self) -> float:
        law = self.slow.chain.law(self.slow.ratio)
        return float(law.mean + _DEVIATIONS * np.sqrt(law.mean * law.susceptibility))

    @cached_property
    def _pairs(self) -> int:
        levels = Levels(min(int(self._most_cases), self._nodes - 2), self._nodes)
        return int(self._labels.max() + 1) ** 2 * len(levels.n)
