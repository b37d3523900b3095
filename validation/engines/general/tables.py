"""Filling the tables of the general kernels from some bindings of one declaration."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np
import sympy as sp

from ....common.features import Feature
from ....solvers.numerics.compile import compiled
from ....theory.declaration.observables import Neighbours, Sender, Share, Time, time, weight
from ....theory.declaration.transitions import Cause, Transition, spontaneous
from ....theory.declaration.values import out_of_range
from ....theory.errors import MethodError, ModelError
from ..binding import Binding, plane_names, state_mask
from ..links import INCOMING, Arcs, arcs_of, links_of
from . import evaluation as column
from .code.source import address, program
from .evaluation import AMBIENT, COUNT, NUMBER, Rules
from .terms import EDGEWISE, Term, term_of

Prepared = TypeVar("Prepared")
#: On a network of up to so many nodes, filling the tables can take longer than a run.
_SMALL = 1000


def reused(
    prepare: Callable[[tuple[Binding, ...]], Prepared],
) -> Callable[[tuple[Binding, ...]], Prepared]:
    """Lets the many engines of a run on a small network share what is prepared for them."""
    recent = lru_cache(maxsize=4)(prepare)
    return lambda bindings: (recent if len(bindings[0].network) <= _SMALL else prepare)(bindings)


@dataclass(frozen=True)
class Entry:
    """What a row of `Rules.terms` stands for. Its inputs are the `rows` of `Rules.inputs`."""

    move: Transition
    cause: Cause
    term: Term
    rows: range


class Tables:
    def __init__(self, bindings: Sequence[Binding]):
        self.bindings = bindings
        self.model, self.network = model, network = bindings[0].model, bindings[0].network
        self.layers = tuple(sorted(model.structure.layers))
        self.links = links_of(network, self.layers)
        self.entries: list[Entry] = []
        #: The observable in each row of `seen` and of `ambient`.
        self.signals: list[Neighbours | None] = [None]
        self.ambient: list[Time | Share] = [time]
        self._inputs: list[tuple[int, int, int, int]] = []
        self._offsets: list[list[int]] = []
        self._numbers: dict[bytes, int] = {}
        self._arcs: dict[str, Arcs] = {}
        self.rules = self._tabulated()

    def own_rules(self) -> Rules:
        """The rules for one engine, which writes into two of their arrays."""
        rules = self.rules
        return rules._replace(arguments=rules.arguments.copy(), fault=rules.fault.copy())

    def signal(self, count: Neighbours | None) -> int:
        if count not in self.signals:
            self.signals.append(count)
        return self.signals.index(count)

    def arcs(self, layer: str) -> Arcs:
        if layer not in self._arcs:
            self._arcs[layer] = arcs_of(self.network, layer)
        return self._arcs[layer]

    def by_node(self, inputs: range) -> list[np.ndarray]:
        """The distinct arrays of those inputs that differ from node to node."""
        rules, nodes = self.rules, len(self.network)
        rows = [row for row in inputs if rules.inputs[row, column.NODE_STEP]]
        return [rules.numbers[at : at + nodes] for at in np.unique(rules.offsets[:, rows])]

    def by_edge(self, entry: Entry) -> np.ndarray:
        """A term's factor for each of its layer's arcs, in the first binding."""
        rules, row, arcs = self.rules, entry.rows[1], self.arcs(str(entry.cause.layer))
        edges = self._first_edge(entry.cause) + np.arange(len(arcs.senders))
        return rules.numbers[rules.offsets[0, row] + edges * rules.inputs[row, column.EDGE_STEP]]

    def error(self, fault: np.ndarray, seen: np.ndarray, ambient: np.ndarray) -> ModelError:
        """The error for a fault, from its columns of `seen` and of `ambient`."""
        term, node, edge = (int(fault[n]) for n in (column.TERM, column.NODE, column.EDGE))
        entry, discrete = self.entries[term], self.model.clock == "discrete"
        where = f"for node {self.network.nodes[node]!r}"
        if entry.term.edgewise:
            where += f" from node {self.network.nodes[self.links.entries[edge]]!r}"
        where += f" in step {ambient[0]:.0f}" if discrete else f" at time {ambient[0]:.6g}"
        watched = {*entry.cause.observables, entry.term.actors}
        found = [*zip(self.signals, seen, strict=False), *zip(self.ambient, ambient, strict=True)]
        counts = [
            f"{each} = {n:.6g}" for each, n in found[1:] if each and each in watched and each.by
        ]
        if counts:
            where += f", with {' and '.join(counts)}"
        what = f"{'probability' if discrete else 'rate'} of {entry.move}"
        rate = entry.cause.rate
        rate = rate * weight if entry.term.by_edge.has(weight) and not rate.has(weight) else rate
        shown = f"{fault[column.RATE]:g} {where}"
        return out_of_range(what, rate, shown, 1 if discrete else np.inf)

    def _first_edge(self, cause: Cause) -> int:
        return int(self.links.starts[self.links.layers[self.layers.index(cause.layer), INCOMING]])

    def _tabulated(self) -> Rules:
        names, leaving = plane_names(self.model), []
        moves, outcomes, terms = [(0, 0)], [], []
        for stage in self.model.structure.stages:
            for state in names:
                leaving.append(len(moves) - 1)
                for move in (move for move in stage if move.source == state):
                    acting = [c for c in move.causes if any(b.acts(c) for b in self.bindings)]
                    if not acting:
                        continue
                    terms += [self._add_term(move, cause, len(moves) - 1) for cause in acting]
                    outcomes += [
                        (names.index(target), self._add_chance(chance) if move.branches else 0)
                        for target, chance in move.outcomes
                    ]
                    moves.append((len(terms), len(outcomes)))
            leaving.append(len(moves) - 1)
        states = self.model.states
        signals = [
            (self.layers.index(each.layer), state_mask(each.by, states)) if each else (0, 0)
            for each in self.signals
        ]
        return Rules(
            _table(leaving, len(names) + 1, np.uint32),
            _table(moves, 2, np.uint32),
            _table(outcomes, 2, np.uint32),
            _table(terms, 6, np.int64),
            _table(self._inputs, 4, np.uint32),
            _table(self._offsets, len(self.bindings), np.int64).T.copy(),
            np.frombuffer(bytearray().join(self._numbers)),
            _table(signals, 2, np.int64),
            np.array([state_mask(each.by, states) for each in self.ambient], np.int64),
            1.0 if self.model.clock == "discrete" else np.finfo(float).max,
            np.zeros(2 * max((len(entry.rows) for entry in self.entries), default=0)),
            np.full(5, -1.0),
        )

    def _add_term(self, move: Transition, cause: Cause, number: int) -> tuple[int, ...]:
        features = self.network.connections(cause.layer).features if cause.layer else ()
        term = term_of(cause, self.model.states, Feature.WEIGHTS in features)
        if term.edgewise and Feature.ACTIVITY in features:
            raise MethodError(
                f"The simulator takes no {Feature.SENDER} on {Feature.ACTIVITY}, as in {move}. "
                "Give senders of each kind states of their own, or draw the layer as Snapshots."
            )
        first = len(self._inputs)
        for part in (term.by_node, term.by_edge, *term.inputs):
            self._add_input(part, cause)
        self.entries.append(Entry(move, cause, term, range(first, len(self._inputs))))
        code = address(program(term.changing).value) if term.inputs else 0
        return self.signal(term.actors), first, len(self._inputs), code, term.edgewise, number

    def _add_chance(self, chance: sp.Expr) -> int:
        self._add_input(chance, spontaneous(chance))
        return len(self._inputs) - 1

    def _add_input(self, part: sp.Expr, cause: Cause) -> None:
        offsets = [0] * len(self.bindings)
        if isinstance(part, Neighbours):
            row = (COUNT, self.signal(part), 0, 0)
        elif isinstance(part, Share | Time):
            self.ambient += [part] * (part not in self.ambient)
            row = (AMBIENT, self.ambient.index(part), 0, 0)
        else:
            arcs = self.arcs(str(cause.layer)) if part.has(*EDGEWISE) else None
            values = np.broadcast_arrays(
                *(self._values(part, cause, b, arcs) for b in self.bindings)
            )
            varies = values[0].ndim
            first = self._first_edge(cause) if arcs and varies else 0
            offsets = [self._stored(value) - first for value in values]
            row = (NUMBER, 0, 0, varies) if arcs else (NUMBER, 0, varies, 0)
        self._inputs.append(row)
        self._offsets.append(offsets)

    def _values(
        self, part: sp.Expr, cause: Cause, binding: Binding, arcs: Arcs | None
    ) -> np.ndarray:
        constants = binding.values[cause].constants

        def value(symbol: sp.Symbol) -> np.ndarray:
            if arcs is None:
                return constants[symbol]
            if symbol == weight:
                return arcs.weights
            if isinstance(symbol, Sender):
                found, nodes = constants[symbol.of], arcs.senders
            else:
                found, nodes = constants[symbol], arcs.receivers
            return found[nodes] if np.ndim(found) else found

        with np.errstate(all="ignore"):
            (raw,) = compiled((part,))({symbol: value(symbol) for symbol in part.free_symbols})
        numbers = np.asarray(raw)
        found = np.where(numbers.imag == 0, numbers.real.astype(float), np.nan)
        if found.ndim and arcs is None and cause.layer:
            # Such as 1/k, for a node on which the cause can never act.
            found[~np.isfinite(found) & (self.network.degree(cause.layer) == 0)] = 0
        return found

    def _stored(self, values: np.ndarray) -> int:
        """Where these numbers start. Equal ones are kept once."""
        key = values.tobytes()
        if key not in self._numbers:
            self._numbers[key] = sum(map(len, self._numbers)) // values.itemsize
        return self._numbers[key]


def _table(rows: list, columns: int, dtype: type) -> np.ndarray:
    return np.array(rows, dtype).reshape(-1, columns)
