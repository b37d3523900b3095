"""A continuous-time declaration as the tables of the event kernel.

A signal is a layer and the states that act along it. Its contacts can be proposed by the nodes
that send it (push) or by those that it changes (pull). Both give the same process, but pushing
wastes few proposals where senders are rare, and pulling where they are common.
"""

from threading import Lock

import numpy as np

from ....common.layers import LAYERS
from ....theory.declaration.acts import Act, act_of
from ....theory.declaration.transitions import Cause
from ....theory.errors import ModelError
from ..binding import Binding, node_kinds, state_mask
from .kernel import ANYONE, FRACTION, KIND, LOOK, NOWHERE, PUSH, TARGET, Graph, Proposals

_FAILS = (LOOK, NOWHERE, 0, 0, 0)
#: A node's action: the state in which it is taken, its rate for each kind of node, its fields.
Action = tuple[int, np.ndarray, tuple[int, ...]]


class EventRules:
    """One binding's tables, shared by all its replicas."""

    def __init__(self, binding: Binding):
        self._binding, self._states = binding, binding.model.states
        network, declared = binding.network, binding.model.structure
        acting = [cause for cause in declared.causes if binding.acts(cause)]
        needed = {cause: binding.needed(cause) for cause in acting if act_of(cause).quorum}
        used = {cause.layer for cause in acting}
        columns = [network.degree(layer) for layer in LAYERS if layer in used]
        columns += [binding.values[cause].rate for cause in acting] + list(needed.values())
        self._examples, self._kinds = node_kinds(columns, len(network))
        self._values = [needed[cause][self._examples] for cause in needed]
        self._own: list[Action] = []
        pulls: dict[tuple[int, int], list[Action]] = {}
        for move in declared.transitions:
            for cause in filter(acting.__contains__, move.causes):
                act = act_of(cause)
                signal = self._signal(act)
                action, column = (FRACTION, list(needed).index(cause)) if act.quorum else (LOOK, 0)
                fields = (action, *signal, self._states.index(move.target), column)
                actions = pulls.setdefault(signal, []) if act.along_edges else self._own
                actions.append((self._states.index(move.source), self._rate(cause), fields))
        self._ways: list[tuple[list[Action], list[Action]]] = []
        self._reactions: list[tuple[int, int]] = []
        reacting = [self._add_signal(*signal, actions) for signal, actions in pulls.items()]
        self.graph = Graph(
            *self._adjacency(),
            np.array(self._values, float).reshape(-1, len(self._examples)).T.copy(),
            np.array(reacting, np.int64).reshape(-1, len(self._states) + 1),
            np.array(self._reactions, np.int64).reshape(-1, 2),
        )
        self._kept: dict[tuple[bool, ...], Proposals] = {}
        self._lock = Lock()

    def cheapest(self, states: np.ndarray, pushed: tuple[bool, ...] | None) -> tuple[bool, ...]:
        """Which signals to push, for the fewest proposals; a small gain is not worth a change."""
        kinds = len(self._examples)
        pairs = (states * np.int64(kinds) + self._kinds).ravel()
        found = np.bincount(pairs, minlength=len(self._states) * kinds).reshape(-1, kinds)
        choice = []
        for signal, ways in enumerate(self._ways):
            pull, push = (sum((found[s] * rate).sum() for s, rate, _ in way) for way in ways)
            hysteresis = 1.0 if pushed is None else 1.25 if pushed[signal] else 0.8
            choice.append(bool(push < hysteresis * pull))
        return tuple(choice)

    def proposals(self, pushed: tuple[bool, ...]) -> Proposals:
        with self._lock:
            if pushed not in self._kept:
                chosen = (ways[push] for ways, push in zip(self._ways, pushed, strict=True))
                self._kept[pushed] = self._tabulate(self._own + [a for way in chosen for a in way])
            return self._kept[pushed]

    def _signal(self, act: Act) -> tuple[int, int]:
        """Where the act finds another node, and the states that this node must be in."""
        if act.spontaneous:
            return NOWHERE, state_mask(self._states, self._states)
        return LAYERS.index(act.layer) if act.layer else ANYONE, state_mask(act.by, self._states)

    def _rate(self, cause: Cause) -> np.ndarray:
        rate = self._binding.values[cause].rate
        return np.broadcast_to(rate, self._kinds.shape)[self._examples]

    def _add_signal(self, layer: int, senders: int, contacts: list[Action]) -> list[int]:
        """Note both ways to propose a signal's contacts. Return where its reactions start."""
        degree = self._binding.network.degree(LAYERS[layer])[self._examples]
        numbers = range(len(self._states))
        bound = max(np.max(sum(rate for s, rate, _ in contacts if s == state)) for state in numbers)
        starts = [len(self._reactions)]
        for state in numbers:
            for source, rate, fields in contacts:
                if source == state:
                    self._reactions.append((len(self._values), fields[TARGET]))
                    self._values.append(rate / bound)
            starts.append(len(self._reactions))
        push = (PUSH, layer, senders, -1, len(self._ways))
        pulls = [(state, rate * degree, fields) for state, rate, fields in contacts]
        self._ways.append((pulls, [(s, bound * degree, push) for s in numbers if senders >> s & 1]))
        return starts

    def _adjacency(self) -> tuple[np.ndarray, np.ndarray]:
        first, second = map(self._binding.network.layer, LAYERS)
        size = len(self._kinds)
        if max(first.nnz + second.nnz + size, size * len(self._states)) >= 2**32:
            raise ModelError("The network has more than 2^31 edges. Use a smaller one.")
        nodes = np.zeros((len(self._kinds) + 1, KIND + 1), np.uint32)
        nodes[:, 0], nodes[:, 1], nodes[:-1, KIND] = first.indptr, second.indptr, self._kinds
        nodes[:, 1] += first.nnz
        indices = [first.indices, second.indices, np.arange(len(self._kinds), dtype=np.uint32)]
        return nodes, np.concatenate(indices, dtype=np.uint32, casting="unsafe")

    def _tabulate(self, actions: list[Action]) -> Proposals:
        states, kinds = len(self._states), len(self._examples)
        by_state = [[a for a in actions if a[0] == state] for state in range(states)]
        most = max(1, *map(len, by_state))
        fields = np.tile(np.array(_FAILS, np.int64), (states, most + 1, 1))
        rates = np.zeros((kinds, states, most))
        for state, own in enumerate(by_state):
            for number, (_, rate, action) in enumerate(own):
                rates[:, state, number], fields[state, number] = rate, action
        limits = rates.cumsum(axis=2)
        totals = limits[:, :, -1]
        # Bands of a factor of √2, counted down from each state's largest rate.
        with np.errstate(all="ignore"):
            bands = np.nan_to_num(2 * np.log2(totals.max(axis=0) / totals), nan=63).clip(0, 63)
        keys, cells = np.unique(64 * np.arange(states) + bands.astype(int), return_inverse=True)
        cells, bounds = cells.reshape(totals.shape), np.zeros(len(keys))
        np.maximum.at(bounds, cells, totals)
        scale = 2.0**62 / len(self._kinds) / max(bounds.max(), 1e-200)
        bounds = np.ceil(bounds * scale)
        capacities = np.bincount(cells.ravel(), np.repeat(np.bincount(self._kinds), states))
        return Proposals(
            fields.reshape(-1, len(_FAILS)),
            limits * scale / np.maximum(bounds, 1)[cells][:, :, None],
            cells.astype(np.uint32),
            (keys // 64).astype(np.uint8),
            np.append(0, capacities.cumsum()).astype(np.int64),
            bounds.astype(np.int64),
            scale,
        )
