"""Some bindings of a declaration as the tables of the graphical construction."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....common.features import Feature
from ....common.jit import aligned_zeros
from ....theory.declaration.acts import act_of
from ..binding import Binding, node_kinds, state_mask
from ..discrete.census import LANES
from ..links import arcs_of
from ..vectors import WIDTH
from .kernel import ACCEPTING, CHANGED, COUNT, FIRST, LEVELS, SHOWN, SOURCE, Acts

#: With these, each act concerns a node or an edge, and has a rate that is fixed during a run.
_FEATURES = frozenset(
    {
        Feature.CONTINUOUS,
        Feature.BY_NODE,
        Feature.CORE,
        Feature.SENDER,
        Feature.BRANCHING,
        Feature.NAMED_LAYERS,
        Feature.WEIGHTS,
        Feature.DIRECTIONS,
    }
)
#: The mean number of slots for a kind. Rounding up to whole slots wastes half a slot on each.
_SLOTS = 32


class _Change(NamedTuple):
    """One cause of one change of state, with a rate for each node and the other who acts on it."""

    source: str
    target: str
    by: tuple[str, ...]
    nodes: np.ndarray
    others: np.ndarray
    rates: np.ndarray


def supports(binding: Binding) -> bool:
    causes = filter(binding.acts, binding.model.structure.causes)
    return binding.features <= _FEATURES and not any(act_of(cause).share for cause in causes)


def proposal_rate(binding: Binding) -> float:
    """About how many proposals come in a unit of time, where this binding has the highest rates."""
    return sum(change.rates.sum() for change in _changes(binding)) / (1 - 0.5 ** _tosses(binding))


def tabulated(bindings: Sequence[Binding]) -> tuple[Acts, float]:
    """The tables for up to eight bindings that share the runs evenly, and the rate of proposals."""
    changes, *_ = by_binding = [list(_changes(binding)) for binding in bindings]
    rates = np.array([np.concatenate([change.rates for change in own]) for own in by_binding])
    acting = np.flatnonzero(rates.any(axis=0))
    numbers = np.repeat(np.arange(len(changes)), [len(change.rates) for change in changes])[acting]
    examples, kinds = node_kinds([numbers, *rates[:, acting]], len(acting))
    counts = np.bincount(kinds)
    totals = (rates[:, acting[examples]] * counts).T
    unit = totals.max(axis=1).mean() / _SLOTS
    slots = np.ceil(totals.max(axis=1) / unit).astype(np.int64)

    holds, ends = _sets(changes, bindings[0].model.states)
    sources, shown, targets = ends[numbers[examples]].T
    table = _ranked(totals / (slots * unit)[:, None], CHANGED + holds.shape[1])
    table[:, FIRST], table[:, COUNT] = counts.cumsum() - counts, counts
    table[:, SOURCE], table[:, SHOWN] = sources, shown
    table[:, CHANGED:] = holds[sources] ^ holds[targets]
    pairs = np.concatenate([each.nodes + (each.others.astype(np.int64) << 32) for each in changes])
    acts = Acts(
        np.repeat(table.shape[1] * np.arange(len(table), dtype=np.uint32), slots),
        holds.shape[1] * pairs[acting[np.argsort(kinds, kind="stable")]],
        table.ravel(),
        holds,
        _tosses(bindings[0]),
    )
    return acts, unit * len(acts.slots) / (1 - 0.5**acts.tosses)


def _sets(changes: list[_Change], states: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """`Acts.sets`; and for each change its source, the set that acts, and its target."""
    shown = [state_mask(change.by, states) for change in changes]
    sets = list(dict.fromkeys([*(1 << state for state in range(len(states))), *shown]))
    holds = aligned_zeros(len(states), -(-len(sets) // WIDTH) * WIDTH, np.int64)
    holds[:, : len(sets)] -= np.array(sets) >> np.arange(len(states))[:, None] & 1
    ends = [
        (states.index(change.source), sets.index(own), states.index(change.target))
        for change, own in zip(changes, shown, strict=True)
    ]
    return holds, np.array(ends)


def _tosses(binding: Binding) -> int:
    """In a large network two runs seldom have the same cases, so they can share more proposals."""
    return 1 if len(binding.network) <= 500 else 2


def _ranked(chances: np.ndarray, fields: int) -> np.ndarray:
    """Rows for the kinds with their LEVELS and ACCEPTING, from chances[kind, binding]."""
    kinds, bindings = chances.shape
    alike, rows = LANES // bindings, aligned_zeros(kinds, fields)
    runs = np.array([2**alike - 1 << alike * number for number in range(bindings)], np.uint64)
    descending = runs[np.argsort(chances, axis=1)][:, ::-1]
    rows[:, ACCEPTING : ACCEPTING + bindings] = descending.cumsum(axis=1)[:, ::-1]
    rows[:, LEVELS : LEVELS + WIDTH] = 2**64 - 1
    rows[:, LEVELS : LEVELS + bindings] = np.minimum(np.sort(chances), 1 - 2.0**-53) * 2.0**64
    return rows.view(np.int64)


def _changes(binding: Binding) -> Iterator[_Change]:
    """In a spontaneous change a node acts on itself."""
    everyone = np.arange(len(binding.network))
    for move in binding.model.structure.transitions:
        for cause in move.causes:
            act = act_of(cause)
            nodes = others = everyone
            if act.along_edges:
                arcs = arcs_of(binding.network, str(act.layer))
                nodes, others = arcs.receivers, arcs.senders
            if binding.edgewise(cause):
                rates = binding.edge_rates(cause)
            else:
                rates = np.broadcast_to(binding.values[cause].rate, len(everyone))[nodes]
            by = (move.source,) if act.spontaneous else act.by
            for target, chances in binding.chances(move):
                yield _Change(move.source, target, by, nodes, others, rates * chances[nodes])
