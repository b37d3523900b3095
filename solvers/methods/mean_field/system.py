"""The derived mean-field equations in numbers, by node or by degree class."""

from collections.abc import Mapping
from functools import reduce
from operator import add
from typing import Any

import numpy as np
import sympy as sp

from ....theory.algebra.chain import Moves, chain
from ....theory.declaration.structure import Structure
from ....theory.declaration.transitions import Cause
from ...inputs.rates import TIE, CauseValues, neighbours_needed
from ...numerics.arithmetic import binomial_tail, either, firing, is_precise, ratio
from ...numerics.compile import compiled, free_symbols
from ...numerics.fixed_point import Blocks, fixed_point
from ...numerics.markov import stationary
from .mixing import DegreeMixing

#: A layer, or None for the whole population, and the states that act along it.
Channel = tuple[str | None, tuple[str, ...]]
#: The share of each state, by site.
Shares = list[Any] | np.ndarray


class MeanField:
    """With `healthy`, the system has only the disease-free states."""

    def __init__(
        self,
        structure: Structure,
        mixing: DegreeMixing,
        values: Mapping[Cause, CauseValues],
        closure: str,
        healthy: bool = False,
    ):
        self.structure, self.mixing, self.values, self.closure = structure, mixing, values, closure
        self.chain = chain(structure)
        self.states = structure.disease_free if healthy else structure.resting
        self.moves = self.chain.disease_free if healthy else self.chain.moves
        self.channels = list(dict.fromkeys(c for c in map(self.channel, structure.causes) if c[1]))

    def channel(self, cause: Cause) -> Channel:
        return cause.layer, tuple(state for state in self.states if state in cause.by)

    def messages(self, shares: Shares) -> Blocks:
        by_state = dict(zip(self.states, shares, strict=True))
        return [
            self.mixing.gather(layer, reduce(add, (by_state[state] for state in by)))
            for layer, by in self.channels
        ]

    def uniform(self, level: Any) -> Blocks:
        """Messages that all have one value."""
        return [self.mixing.gather(layer, level) for layer, _ in self.channels]

    def evaluate(self, moves: Moves, messages: Blocks) -> dict[tuple[str, str], Any]:
        """Expressions in the chain's fields, at the fields that these messages set."""
        expressions = tuple(moves.values())
        numbers = compiled(expressions)(self._fields(expressions, messages))
        return dict(zip(moves, numbers, strict=True))

    def response(self, messages: Blocks) -> Shares:
        """Each site's stationary shares under fixed messages."""
        index = self.states.index
        flows = self.evaluate({e: m for e, m in self.moves.items() if e[0] != e[1]}, messages)
        return stationary(
            {(index(s), index(t)): f for (s, t), f in flows.items()}, len(self.states)
        )

    def solve(self, start: Blocks) -> Blocks:
        """The self-consistent messages that are reached from `start`."""
        return fixed_point(lambda x: self.messages(self.response(x)), start)

    def at_rest(self) -> np.ndarray:
        """The steady state with the most infection."""
        return self.table(self.response(self.solve(self.uniform(1.0))))

    def polished(self, point: np.ndarray) -> np.ndarray:
        """The state at rest that lies close to a point."""
        return self.table(self.response(self.solve(self.messages(point))))

    def table(self, shares: Shares) -> np.ndarray:
        """The shares as one array, by state and site."""
        return np.array([np.broadcast_to(share, np.shape(self.mixing.weights)) for share in shares])

    def begin(self, shares: np.ndarray) -> np.ndarray:
        return shares

    def occupancy(self, point: np.ndarray) -> np.ndarray:
        return point

    def advance(self, shares: np.ndarray, time: float = 0.0) -> np.ndarray:
        """The shares one step later, or in continuous time their derivative."""
        after = np.zeros_like(shares)
        for (source, target), move in self.evaluate(self.moves, self.messages(shares)).items():
            flow = shares[self.states.index(source)] * move
            after[self.states.index(target)] += flow
            if self.structure.clock == "continuous":
                after[self.states.index(source)] -= flow
        return after

    def _fields(self, expressions: tuple[sp.Expr, ...], messages: Blocks) -> dict[sp.Expr, Any]:
        used = free_symbols(expressions)
        by_channel = dict(zip(self.channels, messages, strict=True))
        wanted = {causes: field for causes, field in self.chain.fields.items() if field in used}
        acts = {
            cause: self._firing(cause, by_channel.get(self.channel(cause)))
            for cause in dict.fromkeys(cause for causes in wanted for cause in causes)
        }
        join = either if self.structure.clock == "discrete" else add
        return {field: reduce(join, map(acts.get, causes)) for causes, field in wanted.items()}

    def _firing(self, cause: Cause, message: np.ndarray | None) -> Any:
        rate = self.values[cause].rate
        if message is None:
            return rate if cause.kind == "spontaneous" else 0
        if cause.layer is None:
            return rate * message[0]
        if cause.kind == "fraction":
            return self._reached(cause, cause.layer, message) * rate
        if self.structure.clock == "discrete":
            return firing(self.mixing.log_escape(cause.layer, message, rate))
        return self.mixing.count(cause.layer, message) * rate

    def _reached(self, cause: Cause, layer: str, message: np.ndarray) -> Any:
        degree, level = self.mixing.degree(layer), self.values[cause].level
        share = ratio(self.mixing.count(layer, message), degree)
        if self.closure == "binomial":
            needed = neighbours_needed(np.asarray(level, float), degree.astype(float), cause.strict)
            return binomial_tail(needed, degree, share)
        share = share if is_precise(share) else share.real
        fires = share > level + TIE if cause.strict else share >= level - TIE
        return (fires & (degree > 0)).astype(int)
