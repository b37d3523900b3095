"""The general continuous-time engine: replicas of one binding of any model, event by event."""

from collections.abc import Sequence

import numpy as np

from .....theory.declaration.observables import Time
from .....theory.errors import ModelError
from ...binding import Binding, plane_names
from ...changes import Log
from ...continuous.replicas import SLICE, EventEngine
from ...links import GROUPS, INCOMING, KIND, OUTGOING, SIZE
from ..code.source import address, program
from ..evaluation import EDGE, FIRST, LAYER, NODE, SIGNAL, TERM, TERMS
from ..tables import Entry, Tables, reused
from ..terms import EDGEWISE
from .envelope import Envelope
from .kernel import HORIZON, MARGIN, WIDEST_MARGIN, Replicas, Windows, run_events
from .proposals import Proposals
from .rates import NOW, Bounds
from .signals import ON_FALL, ON_RISE, Signals

#: A node's rounded factors by edge add up to at most this, plus its degree: 32 bits hold them.
_LARGEST_LOAD = 2**30


class GeneralContinuousEngine(EventEngine):
    def __init__(
        self, bindings: Sequence[Binding], states: np.ndarray, streams: np.ndarray, time: float
    ):
        super().__init__(bindings, states, time)
        tables, self._signals, bounds = _prepared((bindings[0],))
        self._tables, self._rules = tables, tables.own_rules()
        self._proposals = Proposals.of(streams)
        self._bounds = bounds._replace(ranges=bounds.ranges.copy(), unbounded=np.zeros(2, np.int64))
        replicas, nodes = states.shape
        ambient, windows = np.zeros((replicas, len(tables.ambient), 3)), np.zeros((replicas, 3))
        ambient[:, 0], windows[:, HORIZON], windows[:, MARGIN] = time, np.inf, WIDEST_MARGIN
        self._replicas = Replicas(
            states,
            self._stale,
            self._taken,
            np.zeros((replicas, len(tables.model.states)), np.int64),
            np.zeros((replicas, len(self._signals.table), nodes), np.uint32),
            ambient,
            windows,
            np.ones(replicas, bool),
        )
        self._envelope = Envelope.of(replicas, nodes, _most_touched(tables, self._signals))
        timed = any(entry.term.changing.has(Time) for entry in tables.entries)
        # Without windows, a rebuild can only mend a scale that has become too coarse.
        most_wasted = (nodes + 32) * (1 if len(tables.ambient) > 1 or timed else 32)
        self._windows = Windows(timed, most_wasted)

    def _run(self, spacing: float, counts: np.ndarray, tally: np.ndarray, record: Log) -> int:
        tables = self._tables
        events = run_events(
            tables.links,
            self._rules,
            self._signals,
            self._bounds,
            self._replicas,
            self._windows,
            self._envelope,
            self._proposals,
            self._time,
            spacing,
            counts,
            tally,
            record,
            SLICE,
        )
        if self._rules.fault[TERM] >= 0:
            raise self._fault(int(np.argmax(self._taken < len(counts))))
        return events

    def _fault(self, replica: int) -> ModelError:
        fault, ambient = self._rules.fault, self._replicas.ambient[replica, :, NOW]
        if fault[EDGE] >= 0:
            return self._tables.error(
                fault, self._replicas.seen[replica, :, int(fault[NODE])], ambient
            )
        entry = self._tables.entries[int(fault[TERM])]
        return ModelError(
            f"No finite bound can be found for {entry.cause.rate}, the rate of {entry.move}, just "
            f"after time {ambient[0]:.6g}. If it grows without limit there, cap it with sympy.Min."
        )


@reused
def _prepared(bindings: tuple[Binding, ...]) -> tuple[Tables, Signals, Bounds]:
    tables = Tables(bindings)
    signals, loads = _signals(tables)
    return tables, signals, _bounds(tables, signals, loads)


def _signals(tables: Tables) -> tuple[Signals, list[int]]:
    """Also, for each term, the signal whose count multiplies its rate."""
    rules, names = tables.rules, plane_names(tables.model)
    table = [[*row, 0, 0, 0, 0] for row in rules.signals.tolist()]
    increments, units, loads = [np.zeros(0, np.uint32)], [1.0] * len(table), []
    weighted: dict[tuple[int, int], int] = {}
    for entry, (signal, first) in zip(tables.entries, rules.terms[:, [SIGNAL, FIRST]], strict=True):
        term, load = entry.term, signal
        if term.edgewise and not term.changing.has(*EDGEWISE):
            load = weighted.setdefault((signal, rules.offsets[0, first + 1]), len(table))
            if load == len(table):
                added, unit = _rounded_up(tables, entry)
                begin = tables.links.starts[tables.links.layers[table[signal][LAYER], OUTGOING]]
                table.append([*rules.signals[signal], 0, 0, sum(map(len, increments)) - begin, 1])
                increments.append(added)
                units.append(unit)
        loads.append(load)
        source = 1 << names.index(entry.move.source)
        table[load][ON_RISE] |= source
        for counted in (tables.signal(count) for count in term.counts if count in term.inputs):
            table[counted][ON_RISE] |= source
            table[counted][ON_FALL] |= source
    return Signals(np.array(table, np.int64), np.concatenate(increments), np.array(units)), loads


def _rounded_up(tables: Tables, entry: Entry) -> tuple[np.ndarray, float]:
    """A term's factor by edge, in the order of the outgoing lists, in whole units; and the unit."""
    arcs, sizes = tables.arcs(str(entry.cause.layer)), abs(tables.by_edge(entry))
    unit = np.bincount(arcs.receivers, sizes).max(initial=0) / _LARGEST_LOAD or 1.0
    return np.ceil(sizes / unit)[np.argsort(arcs.senders, kind="stable")].astype(np.uint32), unit


def _bounds(tables: Tables, signals: Signals, loads: list[int]) -> Bounds:
    rules, names, terms, constants = tables.rules, plane_names(tables.model), [], []
    slopes, further = np.zeros((len(names), len(signals.table))), np.zeros(len(names), bool)
    for entry, load in zip(tables.entries, loads, strict=True):
        changing = entry.term.changing
        code = address(program(changing).bounds) if entry.term.drifts else 0
        counted = any(count in entry.term.inputs for count in entry.term.counts)
        alike = not (counted or tables.by_node(entry.rows[2:]))
        state = names.index(entry.move.source)
        linear = changing == 1 and not tables.by_node(entry.rows)
        if linear:
            factor = rules.numbers[rules.offsets[0, entry.rows[0]]]
            slopes[state, load] += abs(factor) * signals.units[load]
        further[state] |= not linear
        constants.append(factor if linear and not entry.term.edgewise else -1)
        target = -1 if entry.move.branches else names.index(entry.move.target)
        terms.append((load, code, alike, changing.has(*EDGEWISE), linear, target))
    return Bounds(
        rules.moves[rules.leaving[0], TERMS],
        np.array(terms, np.int64).reshape(-1, 6),
        np.array(constants, float),
        slopes,
        further,
        np.zeros((len(terms), 2)),
        np.zeros(2, np.int64),
    )


def _most_touched(tables: Tables, signals: Signals) -> int:
    """How many entries one event can write into the list of touched nodes."""
    links, nodes, most = tables.links, len(tables.network), 2
    for layer in links.layers[signals.table[1:, LAYER]]:
        if layer[KIND] == GROUPS:
            groups = np.diff(links.starts[layer[INCOMING] :][: nodes + 1]).max()
            sizes = np.diff(links.starts[layer[OUTGOING] :][: layer[SIZE] + 1])
            most += np.sort(sizes)[::-1][:groups].sum()
        else:
            most += np.diff(links.starts[layer[OUTGOING] :][: nodes + 1]).max()
    return int(most)
