"""For recorded events: each way in which a cause could have acted on the node just then."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from ...common.features import Feature
from ...networks import Groups
from ...solvers.numerics.compile import compiled
from ...theory.declaration.observables import Neighbours, Sender, Share, time, weight
from ...theory.declaration.transitions import Cause
from ..engines.binding import Binding
from ..engines.general.terms import term_of
from ..engines.links import Arcs, arcs_of
from .record import Record

NOBODY = -1


@dataclass(frozen=True)
class Candidates:
    """`owners` are places in the list of events that was asked for."""

    owners: np.ndarray
    actors: np.ndarray
    rates: np.ndarray


class Surroundings:
    """The surroundings of each event of a record, rebuilt from the events before it."""

    def __init__(self, record: Record, binding: Binding, rng: np.random.Generator):
        self._record, self._binding, self._rng = record, binding, rng
        self._discrete = binding.model.clock == "discrete"
        self._arcs: dict[str, Arcs] = {}
        self._shares: dict[Share, np.ndarray] = {}

    def candidates(self, cause: Cause, events: np.ndarray) -> Candidates:
        record, binding = self._record, self._binding
        features = binding.network.connections(cause.layer).features if cause.layer else ()
        term = term_of(cause, binding.model.states, Feature.WEIGHTS in features)
        owners, actors = np.arange(len(events)), np.full(len(events), NOBODY)
        weights = np.ones(len(events))
        if term.actors is not None:
            owners, actors, weights = self._showing(term.actors, events)
        rate = term.by_node * term.by_edge * term.changing
        constants = binding.values[cause].constants

        def value(symbol: sp.Symbol) -> np.ndarray | float:
            if symbol == weight:
                return weights
            if symbol == time:
                return record.times[events[owners]] - self._discrete
            if isinstance(symbol, Share):
                return self._share(symbol)[events[owners]]
            if isinstance(symbol, Neighbours):
                counted_by = self._showing(symbol, events)[0]
                return np.bincount(counted_by, minlength=len(events))[owners].astype(float)
            if isinstance(symbol, Sender):
                found, nodes = constants[symbol.of], actors
            else:
                found, nodes = constants[symbol], record.nodes[events[owners]]
            return found[nodes] if np.ndim(found) else found

        with np.errstate(all="ignore"):
            rates = compiled((rate,))({symbol: value(symbol) for symbol in rate.free_symbols})[0]
        # The run has checked every rate that it met. These may lie on a path that it did not take.
        rates = np.nan_to_num(np.asarray(rates).real.astype(float))
        rates = rates.clip(0, 1 if self._discrete else None)
        return Candidates(owners, actors, np.broadcast_to(rates, owners.shape))

    def _share(self, share: Share) -> np.ndarray:
        if share not in self._shares:
            self._shares[share] = self._record.shares_before(self._inside(share))
        return self._shares[share]

    def _inside(self, observable: Share | Neighbours) -> np.ndarray:
        return np.isin(self._record.model.states, observable.by)

    def _showing(self, signal: Neighbours, events: np.ndarray) -> tuple[np.ndarray, ...]:
        """Owners, neighbours and weights. One of its other members stands for a group."""
        record, name, inside = self._record, signal.layer, self._inside(signal)
        layer, nodes = self._binding.network.connections(name), record.nodes[events]
        if isinstance(layer, Groups):
            owners, places = _rows(layer.memberships.indptr, nodes)
            groups = layer.memberships.indices[places]
            pairs, places = _rows(layer.members.indptr, groups)
            other = layer.members.indices[places] != nodes[owners[pairs]]
            pairs, members = pairs[other], layer.members.indices[places[other]]
            absent = ~inside[record.state_before(events[owners[pairs]], members)]
            (whole,) = (np.bincount(pairs, absent, len(groups)) == 0).nonzero()
            within = self._rng.integers(layer.sizes[groups[whole]] - 1)
            picks = np.searchsorted(pairs, whole) + within
            return owners[whole], members[picks], np.ones(len(whole))
        if name in record.links:
            listed, partners = record.links[name]
            owners, places = _spans(*np.searchsorted(listed, [events, events + 1]))
            others, weights = partners[places], np.ones(len(places))
        else:
            if name not in self._arcs:
                self._arcs[name] = arcs_of(self._binding.network, name)
            arcs, size = self._arcs[name], len(layer)
            steps = (record.times[events].astype(np.int64) - 1) % ((len(arcs.starts) - 1) // size)
            owners, places = _rows(arcs.starts, steps * size + nodes)
            others, weights = arcs.senders[places], arcs.weights[places]
        shows = inside[record.state_before(events[owners], others)]
        return owners[shows], others[shows].astype(np.int64), weights[shows]


def _rows(starts: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _spans(starts[rows], starts[rows + 1])


def _spans(firsts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For every place in these spans: the number of its span, and the place."""
    lengths = ends - firsts
    owners = np.repeat(np.arange(len(firsts)), lengths)
    return owners, np.arange(len(owners)) + (ends - np.cumsum(lengths))[owners]
