"""The declared rates along the pair closure's half-edges, at one time and one set of shares."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cache, wraps
from operator import add
from typing import TypeVar, cast

import numpy as np
import sympy as sp

from ....theory.algebra.pair_chain import Event, Field, acting_count
from ....theory.declaration.observables import Observable, Share, time, weight
from ....theory.declaration.transitions import Cause
from ...inputs.rates import Sites, Values, neighbours_needed
from ...numerics.arithmetic import either, firing, log_escape
from ...numerics.arrays import Array, Integers, Mask, Numbers
from ...numerics.compile import compiled
from .layout import End, Layout

#: A share below this is an infinitesimal infection, and no real one.
FIRST_ORDER = 1e-80

Observed = Mapping[sp.Symbol, Numbers]
_Method = TypeVar("_Method", bound=Callable)


def _kept(method: _Method) -> _Method:
    """Compute a method of `Rates` once for each set of arguments."""

    @wraps(method)
    def kept(self: "Rates", *arguments: Hashable) -> object:
        if (key := (method.__name__, *arguments)) not in self.kept:
            self.kept[key] = method(self, *arguments)
        return self.kept[key]

    return cast(_Method, kept)


@cache
def _observables(cause: Cause) -> tuple[Observable, ...]:
    return cause.observables


class Rates:
    """Arrays here end in the axes [class of the neighbour, half-edge].

    The last has the length 1 where all half-edges agree. `largest` has the greatest value of each
    cause's rate that has been met.
    """

    def __init__(self, layout: Layout, values: Values, shares: Array, now: float):
        self.layout, self.values = layout, values
        self.observed: Observed = {time: now, **dict(zip(layout.shares, shares, strict=True))}
        self.join: Callable[[Numbers, Numbers], Numbers] = either if layout.discrete else add
        self.kept: dict[Hashable, object] = {}
        self.largest: dict[Cause, float] = {}

    def unprompted(self, event: Event, sites: Sites) -> Numbers:
        """What the causes that need no neighbour do."""
        return self.any_of(self._rate(cause, sites) for cause in event.unprompted)

    def chances(self, sites: Sites) -> dict[sp.Symbol, Numbers]:
        return {s: self.values[c].at({}, sites) for c, s in self.layout.chain.chances.items()}

    def any_of(self, parts: Iterable[Numbers]) -> Numbers:
        found: Numbers = 0.0
        for part in parts:
            found = self.join(found, part)
        return found

    @_kept
    def direct(self, end: End, event: Event) -> Array:
        """What one neighbour does by its contacts."""
        parts = (
            end.counted(acting_count(cause))[:, None] * self.along(end, cause)
            for cause in event.contacts
            if cause.layer in end.edges.layers
        )
        return self.any_of(parts) + np.zeros((len(end.members), 1))

    def along(
        self, end: End, cause: Cause, counts: Observed | None = None, met: Mask | bool = True
    ) -> Numbers:
        """A contact's rate on each half-edge, with its weight and its sender."""
        edges = end.edges
        weights = edges.weights.get(str(cause.layer), 1.0)
        factor = 1.0 if weight in _observables(cause) else weights
        observed = {weight: weights, **(counts or {})}
        return self._rate(cause, edges.owner, observed, edges.neighbour, factor, met)

    @_kept
    def field_weights(self, end: End, field: Field) -> tuple[Array, Array | None]:
        """By row of the messages: the chance that the neighbour fires the field's event and none
        of those escaped, and the chance that it fires one of those."""
        classes = end.classes[end.rows[field.state]]
        fires = self.direct(end, field.event)[classes]
        earlier = self.any_of(self.direct(end, event)[classes] for event in field.escaped)
        return fires * (1 - earlier), np.asarray(earlier) if np.any(earlier) else None

    def coefficients(
        self, end: End, state: str, rows: slice, means: Mapping[Event, Array]
    ) -> Array:
        """`Exits.coefficients` by [target, class, average, half-edge].

        `means` has the mean rates of the causes that depend on counts.
        """
        if (key := ("coefficients", end, state)) in self.kept:
            return cast(Array, self.kept[key])
        layout, sites = self.layout, end.edges.owner[rows]
        exits, targets = layout.exits[state], layout.targets[state]
        symbols = self.chances(sites)
        for event in exits.events:
            direct = self.direct(end, event)
            direct = direct if direct.shape[1] == 1 else direct[:, rows]
            known = self.join(self.unprompted(event, sites), direct)
            symbols[layout.chain.known[event]] = known + means.get(event, 0)
        parts = compiled(tuple(c for target in targets for c in exits.coefficients[target]))(
            symbols
        )
        width = max(np.shape(part)[-1] if np.ndim(part) else 1 for part in parts)
        found = np.empty((len(parts), len(end.members), width), np.result_type(float, *parts))
        for row, part in zip(found, parts, strict=True):
            row[:] = part
        found = found.reshape(len(targets), -1, *found.shape[1:]).swapaxes(1, 2).copy()
        if width == 1 and not means and (len(sites) > 1 or len(end.edges) == 1):
            self.kept[key] = found
        return found

    def at_counts(self, cause: Cause, counts: Observed, sites: Integers, possible: Mask) -> Numbers:
        """What a cause does at these counts of neighbours, and 0 where not `possible`."""
        if cause.layer is None:
            return self._rate(cause, sites, counts, met=possible)
        acting = counts[acting_count(cause)]
        if cause.kind == "fraction":
            level, degree = self.values[cause].level, self.layout.network.degree(cause.layer)
            reached = acting >= neighbours_needed(level, degree, cause.strict)[sites]
            return self._rate(cause, sites, counts, met=possible & reached)
        rate = self._rate(cause, sites, {weight: 1.0, **counts}, met=possible & (acting > 0))
        return firing(acting * log_escape(rate)) if self.layout.discrete else acting * rate

    def _rate(
        self,
        cause: Cause,
        sites: Sites,
        observed: Observed | None = None,
        senders: Integers | None = None,
        factor: Numbers = 1.0,
        met: Mask | bool = True,
    ) -> Numbers:
        values, observed = self.values[cause], {**self.observed, **(observed or {})}
        shares = [each for each in _observables(cause) if isinstance(each, Share)]
        tiny = {s: 1j * observed[s] for s in shares if 0 < np.abs(observed[s]) < FIRST_ORDER}
        rate = values.at(observed | tiny, sites, senders) * factor
        if tiny:
            # A complex step gives the first order of a rate such as 1 - exp(-share).
            rate = np.maximum(np.real(rate) + np.imag(rate), 0)
        if met is not True:
            rate = np.where(met, rate, 0)
        if values.varying or np.ndim(factor):
            values.require_in_range(rate)
        self.largest[cause] = max(self.largest.get(cause, 0), np.asarray(rate).real.max())
        if cause.kind == "population":
            return rate * observed.get(Share(tuple(sorted(cause.by))), 0.0)
        return rate
