"""Who caused each recorded event, drawn from its conditional law.

The engines draw only whether a transition happens. Its cause is drawn here, afterwards and with
other random numbers, from its exact law given what happened; so recording changes no run.

In continuous time, each act that leads to the new state has odds equal to its rate. In discrete
time the node's path through the stages is drawn first, by forward filtering and backward sampling.
Where several acts succeed in one step, each of them is the cause with equal chance.

References
----------
After S. Chib, J. Econometrics 75, 79 (1996), for the backward sampling of a hidden path.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss

from ...theory.declaration.transitions import Transition
from ..engines.binding import Binding, plane_names
from .record import Record
from .surroundings import NOBODY, Surroundings

#: Neighbours that are looked up at once.
_BATCH = 2**21
#: A certain act fails with the chance exp(-_CERTAIN), which no run can tell from 0.
_CERTAIN = 50.0


@dataclass(frozen=True)
class Attribution:
    """For each event: a node or NOBODY, the place of its layer in `structure.layers` or NOBODY,
    and whether the event was an infection."""

    nodes: np.ndarray
    layers: np.ndarray
    infections: np.ndarray


@dataclass(frozen=True)
class _Option:
    """A transition that some `events` of a batch may have taken.

    `odds` is its rate or its chance to fire. If it does, `nodes` and `layers` say who caused it.
    """

    move: Transition
    events: np.ndarray
    odds: np.ndarray
    nodes: np.ndarray
    layers: np.ndarray


def attribution(record: Record, binding: Binding) -> Attribution:
    count, layers = len(record.times), binding.model.structure.layers
    found = Attribution(np.full(count, NOBODY), np.full(count, NOBODY), np.zeros(count, bool))
    sampler = _Sampler(record, binding, found)
    work = sum((binding.network.degree(layer)[record.nodes] for layer in layers), np.zeros(count))
    batches = np.cumsum(work + len(binding.model.structure.transitions)) // _BATCH
    for events in np.split(np.arange(count), np.flatnonzero(np.diff(batches)) + 1):
        sampler.sample(events)
    return found


class _Sampler:
    def __init__(self, record: Record, binding: Binding, found: Attribution):
        self._record, self._binding, self._found = record, binding, found
        self._rng = np.random.default_rng(record.seed)
        self._surroundings, self._names = (
            Surroundings(record, binding, self._rng),
            plane_names(binding.model),
        )
        self._discrete = binding.model.clock == "discrete"

    def sample(self, events: np.ndarray) -> None:
        record, every = self._record, np.arange(len(events))
        #: [state, event]: the odds to be there after the stages so far.
        reached = np.zeros((len(self._names), len(events)))
        reached[record.old[events], every] = 1
        stages = []
        for stage in self._binding.model.structure.stages:
            options = [self._option(move, events, reached) for move in stage]
            staying, flows = self._flows(options, events, reached)
            reached = staying.copy()
            for option, target, flow in flows:
                reached[target, option.events] += flow
            stages.append((staying, flows))
        state = record.new[events].astype(np.int64)
        for staying, flows in reversed(stages):
            # The least of exponential waits picks each option in proportion to its odds.
            soonest, chosen = self._waits(staying[state, every]), np.full(len(events), -1)
            for number, (option, target, flow) in enumerate(flows):
                waits = self._waits(flow * (state[option.events] == target))
                wins = waits < soonest[option.events]
                soonest[option.events[wins]], chosen[option.events[wins]] = waits[wins], number
            for number, (option, target, _) in enumerate(flows):
                taken = chosen[option.events] == number
                state[option.events[taken]] = self._names.index(option.move.source)
                self._note(option, taken, events, target)

    def _note(self, option: _Option, taken: np.ndarray, events: np.ndarray, target: int) -> None:
        """A step is put down to its infection, or else to its last transition with an actor."""
        found, own = self._found, events[option.events]
        infected = self._binding.model.structure.infected
        infects = option.move.source not in infected and self._names[target] in infected
        taken = taken & ~found.infections[own] & (infects | (found.nodes[own] == NOBODY))
        found.nodes[own[taken]], found.layers[own[taken]] = (
            option.nodes[taken],
            option.layers[taken],
        )
        found.infections[own[taken]] = infects

    def _option(self, move: Transition, events: np.ndarray, reached: np.ndarray) -> _Option:
        possible = reached[self._names.index(move.source)] > 0
        if not self._discrete:
            possible &= np.isin(self._record.new[events], [*map(self._names.index, move.targets)])
        (own,), names = possible.nonzero(), self._binding.model.structure.layers
        each = [self._surroundings.candidates(cause, events[own]) for cause in move.causes]
        owners = np.concatenate([acts.owners for acts in each])
        actors = np.concatenate([acts.actors for acts in each])
        rates = np.concatenate([acts.rates for acts in each])
        places = [names.index(cause.layer) if cause.layer else NOBODY for cause in move.causes]
        layers = np.repeat(places, [len(acts.owners) for acts in each])
        if self._discrete:
            # In a random order, the first act to succeed is any of the successes with equal chance.
            order = np.lexsort((self._rng.random(len(owners)), owners))
            owners, actors, rates, layers = (a[order] for a in (owners, actors, rates, layers))
            with np.errstate(divide="ignore"):
                hazards = np.minimum(-np.log1p(-rates), _CERTAIN)
            before = np.cumsum(hazards) - hazards
            rates = rates * np.exp(before[np.searchsorted(owners, owners)] - before)
        waits, soonest = self._waits(rates), np.full(len(own), np.inf)
        np.minimum.at(soonest, owners, waits)
        first = (waits == soonest[owners]) & (rates > 0)
        nodes, through = np.full((2, len(own)), NOBODY)
        nodes[owners[first]], through[owners[first]] = actors[first], layers[first]
        odds = np.bincount(owners, rates, len(own))
        return _Option(move, own, odds.clip(0, 1) if self._discrete else odds, nodes, through)

    def _flows(
        self, options: list[_Option], events: np.ndarray, reached: np.ndarray
    ) -> tuple[np.ndarray, list[tuple[_Option, int, np.ndarray]]]:
        """[state, event]: the odds to stay through a stage; and those of each outcome."""
        staying, flows = reached * self._discrete, []
        for option in options:
            source, odds = self._names.index(option.move.source), option.odds
            if self._discrete:
                staying[source, option.events] *= 1 - odds
                competing = (x for x in options if x.move.source == option.move.source)
                rivals = [other.odds for other in competing if other is not option]
                odds = odds * _chance_to_win(rivals)
            for target, chance in self._binding.chances(option.move):
                nodes = self._record.nodes[events[option.events]]
                flow = reached[source, option.events] * chance[nodes]
                flows.append((option, self._names.index(target), flow * odds))
        return staying, flows

    def _waits(self, odds: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", over="ignore"):
            return self._rng.exponential(size=len(odds)) / odds


def _chance_to_win(rivals: list[np.ndarray]) -> np.ndarray | float:
    """E[1 / (1 + the rivals that fire)] = ∫ Π (1 - f x) dx from 0 to 1, by exact quadrature."""
    points, weights = leggauss(len(rivals) // 2 + 1)
    return sum(
        w / 2 * np.prod([1 - fires * (x + 1) / 2 for fires in rivals], axis=0)
        for x, w in zip(points, weights, strict=True)
    )
