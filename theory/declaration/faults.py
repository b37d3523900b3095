"""Every fault of a declaration, so that its author can mend them in one go."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

import sympy as sp

from ...common.arguments import suggest
from ...common.layers import LAYERS
from .transitions import Cause, Transition

if TYPE_CHECKING:
    from .model import Structure

MAX_STATES = 32


def faults(declared: "Structure") -> Iterator[str]:
    yield from _state_faults(declared)
    if not any(declared.stages):
        yield "There is no transition."
    for number, stage in enumerate(declared.stages, 1):
        transitions = [item for item in stage if isinstance(item, Transition)]
        if len(transitions) < len(stage):
            yield "Each entry of `transitions`, or of a stage, must be a Transition."
        for transition in transitions:
            yield from (f"{transition}: {f}" for f in _transition_faults(transition, declared))
        if declared.clock == "discrete":
            for source, count in Counter(t.source for t in transitions).items():
                if count > 1:
                    yield (
                        f"Stage {number} has {count} transitions out of {source}. Join their "
                        "causes in one transition, or give each target a stage of its own."
                    )


def _state_faults(declared: "Structure") -> Iterator[str]:
    states = declared.states
    if not 2 <= len(states) <= MAX_STATES:
        yield f"A model has 2 to {MAX_STATES} states, not {len(states)}."
    for state, count in Counter(states).items():
        if not (isinstance(state, str) and state.strip()):
            yield f"A state's name must be a non-empty string, not {state!r}."
        if count > 1:
            yield f"The state {state} is listed {count} times."
    for role, listed in (("aware", declared.aware), ("infected", declared.infected)):
        yield from (f"`{role}` {fault}" for fault in _unknown(listed, states))
    if not declared.infected:
        yield "`infected` is empty. List the states that carry the disease."
    if states and states[0] in declared.infected:
        yield f"The first state, {states[0]}, is where healthy nodes start: it cannot be infected."
    touched = {
        state
        for stage in declared.stages
        for item in stage
        if isinstance(item, Transition)
        for state in (item.source, item.target)
    }
    if touched:
        yield from (f"No transition enters or leaves {s}." for s in states if s not in touched)


def _transition_faults(transition: Transition, declared: "Structure") -> Iterator[str]:
    yield from _unknown((transition.source, transition.target), declared.states)
    if transition.source == transition.target:
        yield "the source and the target are the same state."
    if not transition.causes:
        yield "has no cause."
    for cause in transition.causes:
        if isinstance(cause, Cause):
            yield from _cause_faults(cause, declared)
        else:
            yield f"{cause!r} is not a cause. Use spontaneous, contact, fraction or population."


def _cause_faults(cause: Cause, declared: "Structure") -> Iterator[str]:
    if cause.kind in ("contact", "fraction") and cause.layer not in LAYERS:
        yield f"there is no layer {cause.layer!r}. {suggest(str(cause.layer), LAYERS)}"
    if cause.kind != "spontaneous" and not cause.by:
        yield "`by` lists no state."
    yield from (f"`by` {fault}" for fault in _unknown(cause.by, declared.states))
    if len(set(cause.by)) < len(cause.by):
        yield "`by` lists a state twice."
    for function in cause.rate.atoms(sp.core.function.AppliedUndef):
        yield f"the function {function} has no definition. Write the rate out in symbols."
    if cause.rate.is_number:
        if not (cause.rate.is_finite and cause.rate.is_nonnegative):
            yield f"the rate {cause.rate} is not a finite number of at least 0."
        elif declared.clock == "discrete" and cause.rate > 1:
            yield f"the probability {cause.rate} is above 1."


def _unknown(names: tuple[str, ...], states: tuple[str, ...]) -> Iterator[str]:
    for name in names:
        if name not in states:
            yield f"names the unknown state {name!r}. The states are {', '.join(map(str, states))}."
