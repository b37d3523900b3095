"""A discrete-time declaration as the tables of the synchronous kernel."""

from collections.abc import Mapping

import numpy as np

from ....common.jit import aligned_zeros
from ....solvers.inputs.rates import BySite
from ....theory.declaration.acts import Act, act_of
from ....theory.declaration.model import Model
from ....theory.declaration.transitions import Cause
from ..binding import Binding, plane_names, state_mask
from . import kernel as step_kernel
from .blocks import Blocks
from .census import LANES
from .kernel import ALONE, CERTAIN, Rules

#: Each binding, and the bit mask of the replicas that run it.
Lanes = Mapping[Binding, int]

#: On fewer nodes draws are not pooled. Time matters little there, and a seed keeps the numbers
#: that it gave in the first release.
POOLED_FROM = 5000
_PLACES = np.arange(63, -1, -1, dtype=np.uint64)


def pooled(nodes: int) -> bool:
    return nodes >= POOLED_FROM


def layers_used(model: Model) -> tuple[str, ...]:
    return tuple(sorted({cause.layer for cause in model.structure.causes if cause.layer}))


def step_rules(lanes: Lanes, blocks: Blocks) -> Rules:
    model = next(iter(lanes)).model
    names, tables = plane_names(model), _CauseTables(lanes, blocks)
    acting = [c for c in model.structure.causes if any(binding.acts(c) for binding in lanes)]
    rows = {cause: tables.add(cause) for cause in acting}
    stages, groups = [0], [(0, 0)]
    moves: list[tuple[int, int]] = []
    causes: list[list[int]] = []
    for stage in model.structure.stages:
        # A node is in one state at a time, so transitions with like causes can share their draws.
        alike: dict[tuple[Cause, ...], list[tuple[int, int]]] = {}
        for move in stage:
            if key := tuple(cause for cause in move.causes if cause in rows):
                alike.setdefault(key, []).append(
                    (names.index(move.source), names.index(move.target))
                )
        for key, ends in alike.items():
            moves += ends
            causes += [rows[cause] for cause in key]
            groups.append((len(moves), len(causes)))
        stages.append(len(groups) - 1)
    return Rules(
        np.array(stages, np.uint32),
        _table(groups, 2).astype(np.uint32),
        _table(moves, 2).astype(np.uint32),
        _table(causes, 7),
        _table([(*signal, counted) for signal, counted in tables.signals.items()], 3),
        _table(tables.shares, 2),
        np.array(tables.flips, np.uint64).reshape(-1, 64),
        _stacked(tables.by_node, blocks.size),
        np.array(tables.by_node_lanes, np.uint64),
        _stacked(tables.by_edge, blocks.neighbours.size),
        np.array(tables.by_edge_lanes, np.uint64),
    )


class _CauseTables:
    """Collects the numbers to which the rows of `Rules.causes` point."""

    def __init__(self, lanes: Lanes, blocks: Blocks):
        self.lanes, self.blocks, self.order = lanes, blocks, blocks.order
        self.model, self.network = next((b.model, b.network) for b in lanes)
        #: Whether each signal is counted.
        self.signals: dict[tuple[int, int], bool] = {}
        self.shares: list[tuple[int, int]] = []
        self.flips: list[np.ndarray] = []
        self.by_node: list[np.ndarray] = []
        self.by_node_lanes: list[int] = []
        self.by_edge: list[np.ndarray] = []
        self.by_edge_lanes: list[int] = []

    def add(self, cause: Cause) -> list[int]:
        act = act_of(cause)
        if next(iter(self.lanes)).edgewise(cause):
            return [
                step_kernel.EDGEWISE,
                self._signal(act, False),
                *self._edge_rates(cause),
                0,
                0,
                ALONE,
            ]
        signal, (rate, bindings) = self._signal(act, True), self._rate(cause)
        level, threes = len(self.by_node), ALONE
        if not bindings and rate != CERTAIN and act.share is None and pooled(len(self.order)):
            threes = self._rate(cause, threefold=True)[0]
        if act.quorum:
            for needed, mask in self._distinct([b.needed(cause) for b in self.lanes]):
                self.by_node.append(needed[self.order])
                self.by_node_lanes.append(mask)
        return [_branch(act), signal, rate, bindings, level, len(self.by_node), threes]

    def _signal(self, act: Act, counted: bool) -> int:
        states = state_mask(act.by, self.model.states)
        if act.share:
            self.shares.append((len(self.flips), states))
            self.flips.append(np.zeros(64, np.uint64))
            return len(self.shares) - 1
        if act.layer is None:
            return 0
        signal = (layers_used(self.model).index(act.layer), states)
        self.signals[signal] = self.signals.get(signal, False) or counted
        return list(self.signals).index(signal)

    def _edge_rates(self, cause: Cause) -> tuple[int, int]:
        name, first = str(cause.layer), len(self.by_edge)
        slots = self.blocks.slots(layers_used(self.model).index(name), self.network, name)
        for rates, mask in self._distinct([binding.edge_rates(cause) for binding in self.lanes]):
            self.by_edge.append(np.zeros(self.blocks.neighbours.size, np.uint64))
            self.by_edge[-1][slots] = _doublings(rates, 1)[0]
            self.by_edge_lanes.append(mask)
        return first, len(self.by_edge) - first

    def _rate(self, cause: Cause, threefold: bool = False) -> tuple[int, int]:
        rates = self._distinct([binding.values[cause].rate for binding in self.lanes])
        if all(np.all(rate >= 1) for rate, _ in rates):
            return CERTAIN, 0
        actors = act_of(cause).actors
        most = int(self.network.degree(actors.layer).max()) if actors else 1
        depth = most.bit_length()
        masks = [mask for _, mask in rates]
        if any(np.ndim(rate) for rate, _ in rates):
            by_node = [np.broadcast_to(rate, self.order.shape)[self.order] for rate, _ in rates]
            first = len(self.by_node)
            for chances in _doublings(np.array(by_node), depth):
                self.by_node += list(chances)
                self.by_node_lanes += masks
            return first, len(rates)
        first = len(self.flips)
        p = np.array([rate for rate, _ in rates])
        for chances in (
            _doublings(p * (3 - p * (3 - p)), depth)[::2] if threefold else _doublings(p, depth)
        ):
            flips = (chances ^ chances >> np.uint64(1))[:, None] >> _PLACES & np.uint64(1)
            self.flips.append(np.array(masks, np.uint64) @ flips)
        return first, 0

    def _distinct(self, values: list[BySite]) -> list[tuple[BySite, int]]:
        """The bindings' values without repeats, each with the replicas that have it."""
        found: dict[bytes, tuple[BySite, int]] = {}
        for value, mask in zip(values, self.lanes.values(), strict=True):
            key = np.asarray(value).tobytes()
            found[key] = (value, mask | found.get(key, (None, 0))[1])
        return list(found.values())


def _branch(act: Act) -> int:
    """The part of the kernel that draws such an act."""
    if act.actors:
        return step_kernel.CONTACT
    if act.quorum:
        return step_kernel.FRACTION
    return step_kernel.POPULATION if act.share else step_kernel.SPONTANEOUS


def _doublings(chance: np.ndarray, depth: int) -> list[np.ndarray]:
    """1 - (1 - p)^n for n = 1, 2, 4..., times 2^64. Certainty is all ones."""
    found = []
    for _ in range(depth):
        below_one = np.where(chance < 1, chance, 0)
        found.append(np.where(chance < 1, (below_one * 2.0**64).astype(np.uint64), 2**LANES - 1))
        chance = np.minimum(chance * (2 - chance), 1)
    return found


def _stacked(rows: list[np.ndarray], columns: int) -> np.ndarray:
    table = aligned_zeros(len(rows), columns)
    for row, values in zip(table, rows, strict=True):
        row[: len(values)] = values
    return table


def _table(rows: list, columns: int) -> np.ndarray:
    return np.array(rows, np.int64).reshape(-1, columns)
