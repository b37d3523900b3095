"""The general synchronous engine: up to 64 replicas of any discrete-time model."""

from collections.abc import Callable, Sequence

import numpy as np

from .....common.jit import aligned_zeros
from .....networks import ActivityDriven
from .....theory.declaration.observables import Neighbours, Share
from .....theory.errors import MethodError
from ...binding import Binding, node_kinds
from ...changes import Changes
from ...discrete.census import LANES
from ...discrete.planes import PlaneEngine
from ...links import ACTIVITY, GROUPS, KIND, SIZE
from ...vectors import WIDTH
from ..draws import BITS, binary_digits, new_draws
from ..evaluation import COLUMN, LAYER, NODE, TERM
from ..tables import Entry, Tables, reused
from .activity import Activations
from .kernel import SLOTS, Chances, Scratch, take_steps

#: Nodes and edges handled in one call of the kernel: some hundredths of a second.
_SLICE = 2**20
#: The counts up to which a term's chances are kept, by how many counts it depends on.
_WIDTHS = {0: 1, 1: 256, 2: 64}
#: The most chances kept for all terms. Only those that a run meets take up memory.
_MOST_CHANCES = 2**24
#: A node's links are counted in 16 bits. With so many of its own it stays far below their limit.
_MOST_LINKS = 10_000


class GeneralSynchronousEngine(PlaneEngine):
    def __init__(
        self, bindings: Sequence[Binding], states: np.ndarray, streams: np.ndarray, time: float
    ):
        nodes = states.shape[1]
        size = -(-nodes // WIDTH) * WIDTH
        super().__init__(bindings, states, time, np.arange(nodes), size)
        tables, chances = _prepared(tuple(bindings))
        rules, layers = tables.own_rules(), tables.links.layers
        self._tables, self._rules = tables, rules
        self._draws = new_draws(streams)
        self._chances = chances._replace(
            table=np.zeros(len(chances.table), np.int64),
            ceilings=np.zeros(len(chances.ceilings), np.uint8),
        )
        self._activations = _activations(tables, len(bindings), 1)
        groups = layers[layers[:, KIND] == GROUPS, SIZE].max(initial=0)
        seen = aligned_zeros(SLOTS * len(rules.signals), LANES, np.uint32).reshape(SLOTS, -1, LANES)
        seen[:, 0] = 1
        self._scratch = Scratch(
            aligned_zeros(len(rules.signals), size + 2 * groups, np.int64),
            np.zeros(len(rules.signals), np.int64),
            np.zeros((len(rules.shares), LANES)),
            seen,
            np.full((len(rules.signals), SLOTS), -1, np.int64),
            aligned_zeros(len(rules.moves), SLOTS, np.int64),
            aligned_zeros(1, LANES, np.uint8),
            np.zeros(SLOTS, np.int64),
            aligned_zeros(SLOTS, LANES, np.uint8),
        )
        edges = sum(tables.network.degree(layer).sum() for layer in tables.layers)
        self._slice = int(np.clip(_SLICE // (edges + nodes * (1 + len(rules.terms))), 1, 1024))

    def record(self, recorder: Callable[[Changes], object]) -> None:
        self._activations = _activations(self._tables, self._replicas, self._replicas)
        super().record(recorder)

    def _drawn_links(self, replicas: np.ndarray, nodes: np.ndarray) -> dict[str, np.ndarray]:
        found, activations = {}, self._activations
        for layer, name in enumerate(self._tables.layers):
            if self._tables.links.layers[layer, KIND] == ACTIVITY:
                place, size = activations.places[layer], self._tables.links.layers[layer, SIZE]
                replica, node = activations.active[place].nonzero()
                own = node[:, None] * size + np.arange(size)
                chosen = activations.partners[place, replica[:, None], own]
                ends = np.array([node.repeat(size), chosen.ravel()])
                changes = np.full((self._replicas, self._nodes), -1)
                changes[replicas, nodes] = np.arange(len(nodes))
                owners = changes[replica.repeat(size), ends]
                pairs = np.unique((owners * self._nodes + ends[::-1])[owners >= 0])
                found[name] = np.array(np.divmod(pairs, self._nodes))
        return found

    def _take_steps(self, counts: np.ndarray, tallied: np.ndarray) -> None:
        tables, scratch, fault = self._tables, self._scratch, self._rules.fault
        take_steps(
            self._planes.view(np.int64),
            self._nodes,
            self._time,
            tables.links,
            self._rules,
            self._chances,
            self._activations,
            scratch,
            self._draws,
            counts,
            self._tally,
            tallied,
        )
        if fault[TERM] >= 0:
            slot, lane = int(fault[NODE]) % SLOTS, int(fault[COLUMN])
            raise tables.error(fault, scratch.seen[slot, :, lane], scratch.ambient[:, lane])


@reused
def _prepared(bindings: tuple[Binding, ...]) -> tuple[Tables, Chances]:
    distinct = list(dict.fromkeys(bindings))
    tables = Tables(distinct)
    return tables, _chances(tables, np.array([distinct.index(each) for each in bindings]))


def _chances(tables: Tables, bindings: np.ndarray) -> Chances:
    """Lay out the table of chances, those first that hold for one step only."""
    entries, nodes, replicas = tables.entries, len(tables.network), len(bindings)
    layout = np.zeros((len(entries), 10), np.uint32)
    columns = np.zeros((len(entries), LANES), np.uint32)
    peers = np.zeros((len(entries), LANES), np.uint64)
    bits = np.uint64(1) << np.arange(replicas, dtype=np.uint64)
    kinds: dict[bytes, int] = {np.zeros(nodes, np.uint32).tobytes(): 0}
    used = transient = 0
    for number in sorted(range(len(entries)), key=lambda n: not entries[n].term.drifts):
        entry = entries[number]
        term, own = entry.term, _columns(tables, entry, bindings)
        columns[number, :replicas], sets = own, own.max() + 1
        peers[number, :replicas] = (
            bits if term.changing.has(Neighbours) else (own == own[:, None]) @ bits
        )
        if term.edgewise or (not term.counts and sets == 1):
            continue
        kind = node_kinds(tables.by_node(entry.rows), nodes)[1].astype(np.uint32)
        # Forgetting a table after each step must cost less than it spares.
        most = max(nodes * replicas // 4, 1024) if term.drifts else _MOST_CHANCES // len(entries)
        a, b = _axes(tables, term.counts, most // ((int(kind.max()) + 1) * sets))
        b_step = sets * (b[0] > 0)
        a_step = sets * (b[1] if b[0] else 1)
        kind_step = a_step * (a[1] if a[0] else min(a[1], 1))
        row = kinds.setdefault(kind.tobytes(), len(kinds))
        layout[number] = 1, used, row, kind_step, *a, a_step * (a[0] > 0), *b, b_step
        used += (int(kind.max()) + 1) * kind_step
        transient = used if term.drifts else transient
    return Chances(
        layout,
        np.frombuffer(bytearray().join(kinds), np.uint32).reshape(-1, nodes),
        columns,
        peers.view(np.int64),
        np.pad(bindings, (0, LANES - replicas)).astype(np.uint32),
        np.zeros(used, np.int64),
        np.zeros(used + LANES, np.uint8),
        int(transient),
    )


def _columns(tables: Tables, entry: Entry, bindings: np.ndarray) -> np.ndarray:
    """For each replica a number, which it shares with those that have the same rate."""
    if entry.term.changing.has(Share):
        return np.arange(len(bindings))
    numbers: dict[bytes, int] = {}
    offsets = tables.rules.offsets[:, entry.rows]
    return np.array([numbers.setdefault(own.tobytes(), len(numbers)) for own in offsets])[bindings]


def _axes(tables: Tables, counts: tuple[Neighbours, ...], entries: int) -> list[tuple[int, int]]:
    """The signal and the width of two counts, within so many `entries`.

    A count that is not needed is that of signal 0, which is always 1. A width of 0 keeps nothing.
    """
    if len(counts) not in _WIDTHS or entries < 1:
        return [(0, 0), (0, 2)]
    axes = []
    for count in counts:
        layer = tables.network.connections(count.layer)
        most = len(layer) if isinstance(layer, ActivityDriven) else layer.degree.max() + 1
        width = min(most, _WIDTHS[len(counts)], entries ** (1 / len(counts)))
        axes.append((tables.signal(count), int(width)))
    return [*axes, (0, 2), (0, 2)][:2]


def _activations(tables: Tables, replicas: int, kept: int) -> Activations:
    """`kept` is the number of replicas whose links can be read after a step."""
    nodes, layers = len(tables.network), tables.links.layers
    drawn = layers[:, KIND] == ACTIVITY
    links = layers[drawn, SIZE].max(initial=0)
    if links > _MOST_LINKS:
        raise MethodError(f"The simulator takes at most {_MOST_LINKS:,} links. Lower links=.")
    found = [tables.network.connections(name) for name in tables.layers]
    digits = [binary_digits(each.activities) for each in found if isinstance(each, ActivityDriven)]
    activities = np.array(digits, np.int64).reshape(len(digits), -(-nodes // 64), BITS)
    signals = np.append(False, drawn[tables.rules.signals[1:, LAYER]])
    return Activations(
        (np.cumsum(drawn) - drawn).astype(np.uint32),
        activities,
        np.zeros((len(activities), kept, nodes), bool),
        np.zeros((len(activities), kept, nodes * links), np.uint32),
        np.zeros(nodes, np.uint32),
        (np.cumsum(signals) - signals).astype(np.uint32),
        aligned_zeros(signals.sum() * nodes, LANES, np.uint16).reshape(-1, nodes, LANES),
        replicas,
    )
