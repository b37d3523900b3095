"""What the pair closure's program is given: the model's values, the time and the shares."""

from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar, cast

import numpy as np
import sympy as sp

from ....networks import Multiplex
from ....theory.declaration.observables import time
from ....theory.declaration.transitions import Cause
from ....theory.methods.pair.program import NOBODY, WeightOn
from ...equations.mixing import DegreeMixing, NetworkMixing
from ...equations.ranges import RangeCheck
from ...equations.surroundings import Surroundings
from ...equations.terms import Places, as_number, evaluate
from ...inputs.rates import Values
from ...numerics.arrays import Array, Numbers
from ...numerics.compile import free_symbols
from .layout import End, Layout

Terms = tuple[sp.Expr, ...]
_Result = TypeVar("_Result")


class Inputs:
    """An expression is worked out again only once something that it reads has changed.

    `largest` has the greatest value that each cause's declared rate now takes.
    """

    def __init__(self, layout: Layout, values: Values):
        self.layout, network = layout, layout.network
        mixing = (NetworkMixing if isinstance(network, Multiplex) else DegreeMixing).of(network)
        self._around, self._values = Surroundings(mixing, {}), cast(Values, None)
        # The whole system meets every rate that the disease-free one does.
        causes = () if layout.healthy else layout.structure.causes
        request = layout.equations.request
        self._ranges = RangeCheck(causes, values, request, self._around, layout.states)
        self._given: dict[sp.Expr, Numbers] = {NOBODY: np.float64(0)}
        self._given |= dict.fromkeys(layout.all_shares, np.float64(0))
        self._kept: dict[Hashable, tuple[list[Numbers], object]] = {}
        self.largest: dict[Cause, float] = {}

    def move_to(self, values: Values, shares: Array, now: float) -> None:
        given, ranges = self._given, self._ranges
        given |= {time: np.float64(now), **dict(zip(self.layout.shares, shares, strict=True))}
        if is_new := values is not self._values:
            self._values = ranges.values = values
            self._around.constants = {s: x for v in values.values() for s, x in v.constants.items()}
            for symbol, meaning in self.layout.program.inputs.items():
                given[symbol] = as_number(self._around.input(meaning), precise=False)
            self.largest = {c: np.max(x.rate) for c, x in values.items() if not x.varying}
        for cause in ranges.causes:
            observed = {x: given[x] for x in cause.observables if x in given}
            if is_new or observed:
                read = [*observed.values(), *values[cause].constants.values()]
                check = lambda c=cause, x=observed: ranges.largest(c, x)  # noqa: E731
                self.largest[cause] = self._keep(cause, read, check)

    def along(
        self, end: End, terms: Terms, counts: Mapping[sp.Expr, Numbers] | None = None
    ) -> list[Numbers]:
        """Each term as one number, or as one for each half-edge."""

        def compute() -> list[Numbers]:
            edges = end.edges
            weights = {WeightOn(x): edges.weights.get(x, np.float64(1)) for x in edges.layers}
            return self._at(
                terms, Places(edges.owner, edges.neighbour, {**weights, **(counts or {})})
            )

        return compute() if counts else self._keep((end, terms), self._read_by(terms), compute)

    def stacked(self, terms: Terms, places: Places, size: int) -> Array:
        """By [term, place]."""

        def compute() -> Array:
            return np.array([np.broadcast_to(1.0 * x, size) for x in self._at(terms, places)])

        return self._keep((places, terms), self._read_by(terms), compute)

    def _at(self, terms: Terms, places: Places) -> list[Numbers]:
        return evaluate(terms, places.values(sp.Tuple(*terms), self._given)) if terms else []

    def _read_by(self, terms: Terms) -> list[Numbers]:
        symbols = (getattr(symbol, "of", symbol) for symbol in free_symbols(terms))
        return [self._given[symbol] for symbol in symbols if symbol in self._given]

    def _keep(self, key: Hashable, read: list[Numbers], compute: Callable[[], _Result]) -> _Result:
        if key not in self._kept or not all(map(_same, read, self._kept[key][0])):
            self._kept[key] = read, compute()
        return cast(_Result, self._kept[key][1])


def _same(new: Numbers, old: Numbers) -> bool:
    """A complex step of 0 is not the same as none."""
    return new is old or (np.iscomplexobj(new) == np.iscomplexobj(old) and np.array_equal(new, old))
