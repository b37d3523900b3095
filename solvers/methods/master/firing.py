"""The lowered causes, for a node whose neighbours have been counted. The ring uses this too."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
import sympy as sp

from ....theory.algebra.chain import chain
from ....theory.declaration.acts import act_of
from ....theory.declaration.observables import Neighbours, Share, Time
from ....theory.declaration.structure import Structure
from ....theory.declaration.transitions import Cause
from ...inputs.rates import Values, neighbours_needed
from ...numerics.arithmetic import either, is_precise
from ...numerics.arrays import Floats, Integers, Mask, Numbers
from ...numerics.compile import compiled

#: A rate that vanishes with a share is taken at this fraction of it, and scaled back.
_CLOSER = 1e-140


@dataclass(frozen=True)
class GlobalState:
    """What all nodes see alike: the `shares` of the states, and the time.

    The shares of the `vanishing` states stand for ones that tend to 0.
    """

    shares: Mapping[str, float]
    time: float = 0.0
    vanishing: frozenset[str] = frozenset()

    def share(self, by: tuple[str, ...]) -> float:
        return sum(self.shares.get(state, 0.0) for state in by)


@dataclass(frozen=True)
class Neighbourhoods:
    """Many nodes, each with its site, its `count` of neighbours and its `degree` on a layer.

    Rates are checked against their range, except where the counts are not `possible`.
    """

    structure: Structure
    values: Values
    sites: Integers
    count: Callable[[Neighbours], Floats]
    degree: Callable[[str], Integers]
    possible: Mask | bool = True

    def rate(self, cause: Cause, global_state: GlobalState, acts: Mask | bool = True) -> Numbers:
        """The declared rate where the cause `acts`, and 0 elsewhere."""
        act, numbers = act_of(cause), self.values[cause]
        observed: dict[sp.Symbol, Numbers] = {}
        small: dict[sp.Symbol, float] = {}
        for each in cause.observables:
            if isinstance(each, Neighbours):
                observed[each] = self.count(each)
            elif isinstance(each, Time):
                observed[each] = global_state.time
            elif {*each.by} <= global_state.vanishing:
                # A factor such as 1 - share^0.1 is far from its limit at the tiniest amplitude.
                observed[each], small[each] = np.float64(0), global_state.share(each.by)
            else:
                observed[each] = global_state.share(each.by)
        rate = numbers.at(observed, self.sites)
        by_vanishing = not global_state.vanishing.isdisjoint(act.by)
        if small and self.structure.needs_infected(cause) and not by_vanishing:
            # So is the slope of share^0.9, which is therefore taken much closer to 0.
            closer = numbers.at(observed | {s: _CLOSER * x for s, x in small.items()}, self.sites)
            rate = np.where(rate == 0, np.minimum(closer / _CLOSER, numbers.limit), rate)
        if numbers.varying or acts is not True:
            possible = self.possible if act.counts else True
            rate = np.where(acts & possible, rate, 0.0)
        if numbers.varying:
            numbers.require_in_range(rate)
        # Only a search for a threshold can ask for a probability above 1.
        return np.minimum(rate, 1) if self.structure.clock == "discrete" else rate

    def firing(self, cause: Cause, global_state: GlobalState) -> Numbers:
        """The total rate of a cause, or the chance that it acts within a step."""
        act = act_of(cause)
        if quorum := act.quorum:
            level = self.values[cause].level
            level = level[self.sites] if isinstance(level, np.ndarray) else level
            needed = neighbours_needed(level, self.degree(quorum.count.layer), quorum.strict)
            return self.rate(cause, global_state, self.count(quorum.count) >= needed)
        if act.actors is None:
            rate = self.rate(cause, global_state)
            return rate * global_state.share(act.share.by) if act.share else rate
        count = self.count(act.actors)
        rate = self.rate(cause, global_state, count > 0)
        if self.structure.clock == "continuous":
            return rate * count
        with np.errstate(divide="ignore"):
            return -np.expm1(count * np.log1p(-rate))

    def moves(self, states: tuple[str, ...], global_state: GlobalState) -> Floats:
        """[source, target, node]: the rates of the moves, or the chances of a whole step."""
        declared = chain(self.structure)
        combined: Callable[[Numbers, Numbers], Numbers]
        combined = np.add if self.structure.clock == "continuous" else either
        causes = {cause for causes in declared.fields for cause in causes}
        firing = {cause: self.firing(cause, global_state) for cause in causes}
        fields = {
            f: reduce(combined, [firing[c] for c in each]) for each, f in declared.fields.items()
        }
        moves = compiled(tuple(declared.moves.values()))(fields)
        numbers = object if any(map(is_precise, moves)) else float
        table = np.zeros((len(states), len(states), len(self.sites)), numbers)
        for ends, move in zip(declared.moves, moves, strict=True):
            if set(ends) <= set(states):
                table[tuple(map(states.index, ends))] = move
        return table


def depends_on_global_state(structure: Structure, values: Values) -> bool:
    """Whether the moves at given counts change with the time, or with the population's state."""
    for cause in structure.causes:
        if cause.rate.has(Share, Time):
            return True
        if act_of(cause).share and (values[cause].varying or np.any(values[cause].rate)):
            return True
    return False
