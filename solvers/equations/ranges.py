"""The check that each declared rate stays in its range wherever the equations let it act."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import sympy as sp

from ...common.features import Feature
from ...theory.algebra.simplify import is_linear
from ...theory.declaration.acts import Act, act_of
from ...theory.declaration.observables import Neighbours, Sender, time, weight
from ...theory.declaration.transitions import Cause
from ...theory.equations.operations import States
from ...theory.equations.request import Request
from ...theory.errors import ModelError
from ..inputs.rates import CauseValues, Values, neighbours_needed
from ..numerics.arithmetic import is_precise
from ..numerics.arrays import Array, Integers, Mask, Numbers
from ..numerics.count_laws import ragged_range
from .binding import sender_classes
from .census import Census, kinds_of_edge
from .mixing import NetworkMixing
from .surroundings import Surroundings
from .terms import Places, picked
from .variables import Variables

#: The integration's error can carry a rate that settles on a bound this far beyond it.
_SLACK = 1e-8


class RangeCheck:
    """For sites in `states`, of which each may also have one neighbour in a `rare` state.

    A rate with one value for each site has been checked when it got its numbers.
    """

    def __init__(
        self,
        causes: Sequence[Cause],
        values: Values,
        request: Request,
        around: Surroundings,
        states: States,
        rare: States = (),
    ):
        self.values, self.request, self.around = values, request, around
        self.states, self.rare = states, rare
        present = {*states, *rare}
        self.causes = [
            cause
            for cause in dict.fromkeys(causes)
            if (values[cause].varying or self._is_weighted(cause))
            and (not cause.by or present.intersection(cause.by))
        ]
        self._where: dict[tuple[Cause, int], list[Places]] = {}

    def __call__(self, variables: Variables) -> None:
        means, snapshot = variables.binding.program.observed, variables.snapshot
        for cause in self.causes:
            observed = {x: variables[means[x]] for x in cause.observables if x in means}
            if time in cause.observables:
                observed[time] = variables[time]
            self.largest(cause, observed, snapshot)
            if not observed:  # Nothing in it will change.
                self._where[cause, snapshot] = []

    def largest(self, cause: Cause, observed: dict[sp.Expr, Numbers], snapshot: int = 0) -> float:
        """The greatest value of a cause's rate with its weights, once all have passed the check."""
        if (cause, snapshot) not in self._where:
            self._where[cause, snapshot] = list(self._places(cause, snapshot))
        everywhere = self._where[cause, snapshot]
        return max((self._check(cause, places, observed) for places in everywhere), default=0.0)

    def _check(self, cause: Cause, places: Places, observed: dict[sp.Expr, Numbers]) -> float:
        value = self.values[cause]
        seen = {symbol: picked(x, places.sites) for symbol, x in observed.items()}
        seen |= {weight: 1.0, **places.own}
        sites = slice(None) if places.sites is None else places.sites
        rates = value.at(seen, sites, places.senders)
        _require_in_range(value, rates, seen)
        if weight in places.own and not value.expression.has(weight):
            _require_weighted_in_range(value, rates, places.own[weight])
            rates = rates * places.own[weight]
        return float(np.max(np.real(rates), initial=0))

    def _places(self, cause: Cause, snapshot: int) -> Iterator[Places]:
        act, around = act_of(cause), self.around
        counts = [] if self.request.mean_counts else sorted(act.rate.atoms(Neighbours), key=str)
        by_node = isinstance(around.mixing, NetworkMixing)
        fixed_edges = by_node and Feature.ACTIVITY not in around.features(cause.layer)
        by_edge = act.differs_by_edge(self._is_weighted(cause))
        if counts and act.actors is None and is_linear(act.rate, counts):
            yield from self._extremes(cause, counts, snapshot)
        elif counts:
            yield from self._at_counts(cause, counts, snapshot, by_edge)
        elif by_edge and fixed_edges:
            yield around.edges(str(cause.layer), snapshot).places
        elif by_edge:
            values = [self.values[cause].constants[x.of] for x in act.rate.atoms(Sender)]
            senders = sender_classes(values, around.nodes.size)[0]
            senders = senders[around.mixing.out_degree(str(cause.layer))[senders] > 0]
            yield Places(self._linked(cause, snapshot), senders[:, None])
        else:
            yield Places(self._linked(cause, snapshot))

    def _extremes(self, cause: Cause, counts: list[Neighbours], snapshot: int) -> Iterator[Places]:
        """A linear rate is extreme where all neighbours on each layer are in one state."""
        layers, sites = sorted({count.layer for count in counts}), self._linked(cause, snapshot)
        degrees = {layer: picked(self._degree(layer, snapshot), sites) for layer in layers}
        choices = (
            dict(zip(layers, x, strict=True)) for x in product(self.states, repeat=len(layers))
        )
        for marks in {tuple(each[n.layer] in n.by for n in counts) for each in choices}:
            own = {n: 1.0 * mark * degrees[n.layer] for n, mark in zip(counts, marks, strict=True)}
            yield Places(sites, own=own)

    def _at_counts(
        self, cause: Cause, counts: list[Neighbours], snapshot: int, by_edge: bool
    ) -> Iterator[Places]:
        act = act_of(cause)
        first = act.quorum.count if act.quorum and self.request.closure != "mean" else act.actors
        counts = list(dict.fromkeys([first, *counts] if first else counts))
        adds = [frozenset(n for n in counts if state in n.by) for state in self.states + self.rare]
        kinds = kinds_of_edge(counts, adds, self.around, snapshot)
        present = [tuple(range(len(self.states)))] * len(kinds)
        census = Census(counts, kinds, present, self.around)
        tables = [(census.terms.counts, np.ones(len(census.terms.sites), bool))]
        for number, kind in enumerate(kinds):
            tables += (census.with_one(number, x) for x in set(kind.increments[len(self.states) :]))
        for table, used in tables:
            used = used & self._can_act(cause, act, table[0], census.terms.sites, snapshot)
            places = census.places_at(table, used)
            yield self._with_edges(places, str(cause.layer), snapshot) if by_edge else places

    def _can_act(
        self, cause: Cause, act: Act, first: Integers, sites: Integers, snapshot: int
    ) -> Mask | bool:
        if act.quorum is None:
            return act.actors is None or first > 0
        degree = np.asarray(self._degree(str(cause.layer), snapshot), float)
        if self.request.closure == "mean":
            return degree[sites] > 0
        level = np.asarray(self.values[cause].level, float)
        return first >= neighbours_needed(level, degree, act.quorum.strict)[sites]

    def _with_edges(self, places: Places, layer: str, snapshot: int) -> Places:
        """Each place once for each of its site's edges."""
        edges = self.around.edges(layer, snapshot)
        rows, within = ragged_range(edges.degree[places.sites])
        sites = np.asarray(places.sites)[rows]
        entries = edges.matrix.indptr[sites] + within
        own = {symbol: picked(x, rows) for symbol, x in places.own.items()}
        own[weight] = edges.matrix.data[entries]
        return replace(places, sites=sites, senders=edges.matrix.indices[entries], own=own)

    def _linked(self, cause: Cause, snapshot: int) -> Integers | None:
        """The sites on which somebody can act; None for all."""
        if cause.layer is None or (linked := self._degree(cause.layer, snapshot) > 0).all():
            return None
        return np.flatnonzero(linked)

    def _degree(self, layer: str, snapshot: int) -> Array:
        if Feature.SNAPSHOTS in self.around.features(layer):
            return self.around.edges(layer, snapshot).degree
        return self.around.mixing.degree(layer)

    def _is_weighted(self, cause: Cause) -> bool:
        return act_of(cause).along_edges and Feature.WEIGHTS in self.around.features(cause.layer)


def _require_in_range(value: CauseValues, rates: Numbers, seen: dict[sp.Expr, Numbers]) -> None:
    """The error says at which counts a rate leaves its range."""
    real = np.asarray(rates, float) if is_precise(rates) else np.asarray(np.real(rates))
    if (wrong := ~(np.isfinite(real) & (real >= -_SLACK) & (real <= value.limit + _SLACK))).any():
        first = np.argmax(wrong)
        seen = {s: x for s, x in seen.items() if s in value.expression.free_symbols}
        shown = (f"{s} = {float(_entry(x, real, first).real):g}" for s, x in seen.items())
        value.require_in_range(real.flat[first], f" at {', '.join(shown)}" * bool(seen))


def _require_weighted_in_range(value: CauseValues, rates: Numbers, weights: Numbers) -> None:
    products = np.real(np.multiply(rates, weights))
    if products.max(initial=0) > value.limit + _SLACK:
        rate, heavy = (_entry(x, products, products.argmax()).real for x in (rates, weights))
        raise ModelError(
            f"{value.expression} = {rate:g} times the weight {heavy:g} is {products.max():g}, but "
            f"as the {value.what} it must lie between 0 and 1. Lower the rate or the weights. For "
            f"the chance of so many tries, write 1 - (1 - {value.expression})**theory.weight."
        )


def _entry(values: Numbers, like: Array, index: np.intp) -> complex:
    if np.size(values) == 1:
        return np.ravel(values)[0]
    return np.broadcast_to(values, like.shape).flat[index]
