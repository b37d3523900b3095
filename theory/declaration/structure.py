"""A declaration without values, and what can be read off its graph of states."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Literal

import sympy as sp

from ...common.features import Feature
from ...common.layers import LAYERS
from .acts import act_of
from .attributes import attribute_behind, attribute_of
from .limits import at_zero, signed
from .observables import Observable
from .transitions import Cause, Transition, spontaneous

Clock = Literal["discrete", "continuous"]


@dataclass(frozen=True)
class Structure:
    """The key under which derivations and compiled code are kept.

    A continuous-time model has one stage, which holds all its transitions.
    """

    clock: Clock
    states: tuple[str, ...]
    aware: tuple[str, ...]
    infected: tuple[str, ...]
    stages: tuple[tuple[Transition, ...], ...]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(tuple(self.__getstate__().values()))

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, object]) -> None:
        # What another release had cached may follow other rules.
        vars(self).update({field.name: state[field.name] for field in fields(self)})

    @cached_property
    def transitions(self) -> tuple[Transition, ...]:
        return tuple(transition for stage in self.stages for transition in stage)

    @cached_property
    def causes(self) -> tuple[Cause, ...]:
        """The distinct causes, in the order declared."""
        return tuple(dict.fromkeys(c for t in self.transitions for c in t.causes))

    @cached_property
    def chances(self) -> tuple[Cause, ...]:
        """The chances of the branchings. Each gets its numbers as `spontaneous(chance)` does."""
        branchings = (t for t in self.transitions if t.branches)
        return tuple(dict.fromkeys(spontaneous(c) for t in branchings for _, c in t.outcomes))

    @cached_property
    def symbols(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*(cause.free_symbols for cause in self.causes + self.chances))

    @cached_property
    def observables(self) -> tuple[Observable, ...]:
        return tuple(dict.fromkeys(each for cause in self.causes for each in cause.observables))

    @cached_property
    def attributes(self) -> dict[sp.Symbol, tuple[str, str]]:
        """The measure and layer of each attribute that a rate needs."""
        used = sorted(filter(None, map(attribute_behind, self.symbols)), key=str)
        return {symbol: found for symbol in used if (found := attribute_of(symbol))}

    @cached_property
    def layers(self) -> tuple[str, ...]:
        """Every layer that the declaration names."""
        named = [each.layer for each in self.causes + self.observables]
        named += [layer for _, layer in self.attributes.values()]
        return tuple(dict.fromkeys(filter(None, named)))

    @cached_property
    def features(self) -> frozenset[str]:
        """What a method or an engine must support. An unknown part is a feature that none has."""
        found: set[str] = {Feature.DISCRETE if self.clock == "discrete" else Feature.CONTINUOUS}
        found |= {act.feature for act in map(act_of, self.causes) if act.feature}
        found |= {each.feature or f"the observable {each}" for each in self.observables}
        present = {
            Feature.BRANCHING: self.chances,
            Feature.COMPETING: self.clock == "discrete" and any(map(_competes, self.stages)),
            Feature.CORE: any(measure == "core" for measure, _ in self.attributes.values()),
            Feature.NAMED_LAYERS: set(self.layers) - set(LAYERS),
        }
        return frozenset(found | {feature for feature, there in present.items() if there})

    @cached_property
    def resting(self) -> tuple[str, ...]:
        """The states in which a node can be found between two steps."""
        possible = set(self.states)
        if self.clock == "discrete":
            for stage in self.stages:
                taken = [t for t in stage if t.source in possible]
                possible -= {t.source for t in taken if t.certain}
                possible |= {target for t in taken for target in t.targets}
        return tuple(state for state in self.states if state in possible)

    @cached_property
    def healthy(self) -> tuple[str, ...]:
        """The states that a population can reach with nobody infected: so not the R of SIR."""
        moves = [t for t in self.transitions if not all(map(self.needs_infected, t.causes))]
        reached = reachable(self.states[:1], moves, avoiding=self.infected)
        return tuple(state for state in self.states if state in reached)

    @cached_property
    def disease_free(self) -> tuple[str, ...]:
        """The `healthy` states that outlast a step."""
        return tuple(state for state in self.resting if state in self.healthy)

    @cached_property
    def carriers(self) -> tuple[str, ...]:
        """The infected states that the course of an epidemic depends on.

        A node in any other passes nothing on, and stays in such states unless a carrier moves it.
        Like a permanent quarantine it counts as infected, and acts as the R of SIR does.
        """
        infected = frozenset(self.infected)
        spreading = [c for t in self.infections for c in t.causes if self.needs_infected(c)]
        kept = {
            s for s in infected if not all(silent_without(c, infected - {s}) for c in spreading)
        }
        # Where it takes two states together to infect, neither is needed alone.
        kept |= {s for c in spreading if not silent_without(c, frozenset(kept)) for s in watched(c)}
        kept &= infected
        while leaving := {
            t.source
            for t in self.transitions
            if t.source in infected - kept
            and not set(t.targets) <= infected - kept
            and not all(silent_without(cause, frozenset(kept)) for cause in t.causes)
        }:
            kept |= leaving
        resting = kept.intersection(self.resting)
        return tuple(state for state in self.infected if state in kept or not resting)

    @cached_property
    def seeds(self) -> tuple[str, ...]:
        """The states of those infected at the start: infectious and aware, if there are such."""
        infectious = {s for t in self.infections for cause in t.causes for s in watched(cause)}
        ranks = {s: (s in infectious, s in self.aware) for s in self.resting if s in self.carriers}
        return tuple(state for state, rank in ranks.items() if rank == max(ranks.values()))

    @cached_property
    def informed(self) -> tuple[str, ...]:
        """The states of those aware at the start.

        They are the aware states that a node can be in without having been infected. One that is
        safe for good, such as a vaccinated one, serves only if there is no other.
        """
        before = reachable(self.states[:1], self.transitions, avoiding=self.infected)
        aware = [s for s in self.resting if s in self.aware and s not in self.infected]
        after = reachable(self.infected, self.transitions)
        aware = [s for s in aware if s in before or s not in after] or aware * self.endemic
        return tuple([state for state in aware if self._at_risk(state)] or aware)

    @cached_property
    def infections(self) -> tuple[Transition, ...]:
        """The transitions by which a node catches the disease."""
        infected = set(self.infected)
        return tuple(
            t for t in self.transitions if t.source not in infected and infected & set(t.targets)
        )

    @cached_property
    def endemic(self) -> bool:
        """Whether a node can always be infected again, so that the disease can persist."""
        return all(map(self._at_risk, reachable(self.carriers, self.transitions)))

    @cached_property
    def lasting(self) -> tuple[str, ...]:
        """The states that an outbreak leaves nodes in for good, such as the R of SIR."""
        gone = frozenset(self.carriers)
        quiet = [t for t in self.transitions if not all(silent_without(c, gone) for c in t.causes)]
        left = reachable(self.states[:1], self.transitions) - gone
        onward = {state: reachable([state], quiet) for state in self.states}
        # A state that a node only passes through on its way to such a one does not count.
        return tuple(
            state
            for state, ahead in onward.items()
            if state in left
            and ahead.isdisjoint(self.healthy)
            and all(state in onward[later] for later in ahead)
        )

    @cached_property
    def remembers_outbreak(self) -> bool:
        """Whether the disease can persist, and leaves some nodes changed for good if it ends."""
        return self.endemic and bool(self.lasting)

    def needs_infected(self, cause: Cause) -> bool:
        """Whether the cause is silent wherever nobody is infected."""
        return silent_without(cause, frozenset(self.infected))

    def without(self, causes: Iterable[Cause]) -> "Structure":
        """The same states, less these causes."""
        gone = set(causes)

        def kept(stage: tuple[Transition, ...], spared: set[str]) -> tuple[Transition, ...]:
            left = (
                t
                if spared & set(t.targets)
                else t.with_causes(c for c in t.causes if c not in gone)
                for t in stage
            )
            return tuple(t for t in left if t.causes)

        less = replace(self, stages=tuple(kept(stage, set()) for stage in self.stages))
        # A state that outlasts a step only by such a cause keeps it, and so its place in results.
        spared = set(self.resting) - set(less.resting)
        less = replace(self, stages=tuple(kept(stage, spared) for stage in self.stages))
        return less if less.resting == self.resting else self

    def without_outcomes(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Structure":
        """The same states, less the outcomes whose chance is 0 at these values. Infections stay."""

        def kept(move: Transition, stage: tuple[Transition, ...]) -> Transition | None:
            spared = self.infected if move in self.infections else ()
            left = {s: x for s, x in move.outcomes if s in spared or x.xreplace(values) != 0}
            if len(left) in (0, len(move.outcomes)):
                return move
            if list(left) == [move.source]:
                # In a step it can still keep another transition from being chosen.
                rivals = sum(other.source == move.source for other in stage) > 1
                return move if rivals and self.clock == "discrete" else None
            target = left if len(left) > 1 else next(iter(left))
            return Transition(move.source, target, *move.causes, symbol=move.symbol)

        stages = (filter(None, [kept(move, stage) for move in stage]) for stage in self.stages)
        less = replace(self, stages=tuple(map(tuple, stages)))
        return less if less != self and less.resting == self.resting else self

    def _at_risk(self, state: str) -> bool:
        return not reachable([state], self.transitions).isdisjoint(self.carriers)


def watched(cause: Cause) -> tuple[str, ...]:
    """The states whose presence drives a cause."""
    return cause.by or tuple(dict.fromkeys(s for each in cause.observables for s in each.by))


@cache
def silent_without(cause: Cause, states: frozenset[str]) -> bool:
    """Whether the cause never acts while nobody is in these states."""
    if cause.by and set(cause.by) <= states:
        return True
    if not (absent := [each for each in cause.observables if each.by and set(each.by) <= states]):
        return False
    left = at_zero(cause.rate, absent)
    left = left.xreplace(signed(left))
    return bool(left == 0 or sp.expand(left) == 0)


def reachable(
    start: Iterable[str], transitions: Iterable[Transition], avoiding: Iterable[str] = ()
) -> set[str]:
    moves = [(t.source, target) for t in transitions for target in t.targets]
    reached, barred = set(start), set(avoiding)
    while new := {target for source, target in moves if source in reached} - reached - barred:
        reached |= new
    return reached


def _competes(stage: tuple[Transition, ...]) -> bool:
    return any(count > 1 for count in Counter(t.source for t in stage).values())
