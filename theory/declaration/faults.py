"""Every fault of a declaration, so that its author can mend them in one go."""

from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches

import sympy as sp

from ...common.layers import LAYERS
from .functions import function_faults
from .observables import Neighbours, Observable, Sender, Share, Weight
from .structure import Structure, reachable
from .timing import instants
from .transitions import KINDS, Cause, Transition

MAX_STATES = 32


def faults(declared: Structure) -> Iterator[str]:
    yield from _state_faults(declared)
    if not any(declared.stages):
        yield "There is no transition."
    for stage in declared.stages:
        transitions = [item for item in stage if isinstance(item, Transition)]
        if len(transitions) < len(stage):
            yield "Each entry of `transitions`, or of a stage, must be a Transition."
        for transition in transitions:
            yield from (f"{transition}: {f}" for f in _transition_faults(transition, declared))


def warnings_about(declared: Structure) -> Iterator[str]:
    """What is allowed in a declaration without faults, but seldom meant."""
    if reason := never_infected(declared):
        yield f"{reason[0].upper()}{reason[1:]}."
    for transition in declared.transitions if declared.clock == "continuous" else ():
        for test in (test for cause in transition.causes for test in instants(cause.rate)):
            yield (
                f"{transition}: {test} changes only at single instants, which have no effect in "
                "continuous time. Give it a duration, as in time % 10 < 1 or Eq(floor(time), 5), "
                "or use discrete time."
            )


def never_infected(structure: Structure) -> str | None:
    """Why not, if no path leads from the first state to an infection."""
    first, moves = structure.states[0], structure.infections
    if not moves or reachable([first], structure.transitions) & set(structure.infected):
        return None
    return (
        f"healthy nodes start in {first}, the first of `states`, and can never be infected from "
        f"there. List {moves[0].source} first"
    )


def _state_faults(declared: Structure) -> Iterator[str]:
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
        for state in (item.source, *item.targets)
    }
    if touched:
        yield from (f"No transition enters or leaves {s}." for s in states if s not in touched)


def _transition_faults(transition: Transition, declared: Structure) -> Iterator[str]:
    yield from _unknown((transition.source, *transition.targets), declared.states)
    if transition.targets == (transition.source,):
        yield "the source and the target are the same state."
    if transition.branches:
        yield from _branching_faults([chance for _, chance in transition.outcomes])
    if not transition.causes:
        yield "has no cause."
    for cause in transition.causes:
        if isinstance(cause, Cause):
            yield from _cause_faults(cause, declared)
        else:
            yield f"{cause!r} is not a cause. Use one of {', '.join(KINDS)}."


def _branching_faults(chances: list[sp.Expr]) -> Iterator[str]:
    total = sp.Add(*chances)
    rounded = total.is_number and total.is_real and abs(total - 1) < 1e-12
    if not rounded and sp.simplify(total - 1) != 0:
        yield f"the chances add up to {total}, not to 1. Write the last as 1 minus the others."
    for chance in chances:
        yield from function_faults(chance)
        if chance.has(Observable):
            yield (
                f"the chance {chance} changes during a run. Give each target a transition of its "
                "own, with that factor in its rate."
            )
        elif chance.is_number and not (chance.is_real and 0 <= chance <= 1):
            yield f"the chance {chance} does not lie between 0 and 1."


def _cause_faults(cause: Cause, declared: Structure) -> Iterator[str]:
    layers = [cause.layer] * (cause.kind in ("contact", "fraction", "group"))
    for layer in layers + [each.layer for each in cause.observables if each.layer is not None]:
        if not (isinstance(layer, str) and layer.strip()):
            yield f"a layer's name must be a non-empty string, not {layer!r}."
        elif layer.isalpha() and layer not in LAYERS:
            for meant in get_close_matches(layer.lower(), LAYERS, 1, 0.9):
                yield f"there is no layer {layer!r}. Did you mean {meant!r}?"
    for each in cause.observables:
        yield from (f"{each} {fault}" for fault in _unknown(each.by, declared.states))
        if isinstance(each, Neighbours | Share) and not each.by:
            yield f"{each} lists no state."
        if isinstance(each, Sender | Weight) and cause.kind != "contact":
            yield f"{each} belongs to one neighbour, so it can stand only in a contact."
    if cause.level.has(Observable):
        yield f"the level {cause.level} changes during a run. Write the rule as a Piecewise rate."
    if cause.kind != "spontaneous" and not cause.by:
        yield "`by` lists no state."
    yield from (f"`by` {fault}" for fault in _unknown(cause.by, declared.states))
    if len(set(cause.by)) < len(cause.by):
        yield "`by` lists a state twice."
    yield from function_faults(cause.level)
    if unknown := list(function_faults(cause.rate)):
        yield from unknown
    elif cause.rate.is_number:
        if not (cause.rate.is_finite and cause.rate.is_nonnegative):
            yield f"the rate {cause.rate} is not a finite number of at least 0."
        elif declared.clock == "discrete" and cause.rate > 1:
            yield f"the probability {cause.rate} is above 1."


def _unknown(names: tuple[str, ...], states: tuple[str, ...]) -> Iterator[str]:
    for name in names:
        if name not in states:
            yield f"names the unknown state {name!r}. The states are {', '.join(map(str, states))}."
