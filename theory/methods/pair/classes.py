"""The classes of a neighbour's states: those that the equations do not tell apart along an edge."""

from collections.abc import Iterator

import sympy as sp
from sympy.core.function import AppliedUndef

from ...algebra.simplify import is_linear
from ...equations.quantities import EdgeWeight, Link
from ...equations.system import System
from .program import Class, Layers, States
from .quantities import Conditional, Membership, Move, NamedState


def classes_of(system: System, layers: Layers, states: States) -> tuple[Class, ...]:
    """In the order of their first states. All states are alike if no layer joins the nodes."""
    if system.edited and layers and not _sums_over_classes(system):
        return tuple(frozenset([state]) for state in states)
    groups = set(_groups(system, layers, states))
    marks = [tuple(state in group for group in groups) for state in states]
    return tuple(
        frozenset(state for state, own in zip(states, marks, strict=True) if own == mark)
        for mark in dict.fromkeys(marks)
    )


def _in_use(system: System, states: States) -> Iterator[sp.Eq]:
    """The moves out of these states, and the definitions that they rest on."""
    wanted: set[sp.Basic] = set()
    for each in reversed(system.definitions):
        if system.meaning(each.lhs) == Move():
            is_used = system.meaning(each.lhs.args[0]) in [NamedState(x) for x in states]
        else:
            is_used = each.lhs.func in wanted
        if is_used:
            wanted |= {call.func for call in each.rhs.atoms(AppliedUndef)}
            yield each


def _groups(system: System, layers: Layers, states: States) -> Iterator[Class]:
    """Those whose χ is not multiplied by a missing link."""
    for each in _in_use(system, states):
        calls = {call: system.meaning(call) for call in each.rhs.atoms(AppliedUndef)}
        groups = {call: x.states for call, x in calls.items() if isinstance(x, Membership)}
        missing = {
            call: sp.S.Zero
            for call, meaning in calls.items()
            if isinstance(meaning, Link | EdgeWeight) and meaning.layer not in layers
        }
        # The neighbour l may be of this kind where j is not.
        inner = (part.function for part in each.rhs.atoms(sp.Sum, sp.Product))
        for part in (each.rhs, *inner) if groups else ():
            left = part.xreplace(missing).atoms(AppliedUndef)
            yield from (states for call, states in groups.items() if call in left)


def _sums_over_classes(system: System) -> bool:
    """Whether each c(Z | X) has a named X, and stands in a sum over Z that is linear in it."""

    def conditionals(part: sp.Basic) -> list[sp.Expr]:
        return [x for x in part.atoms(AppliedUndef) if system.meaning(x) == Conditional()]

    def is_mean(total: sp.Sum) -> bool:
        calls = conditionals(total.function)
        return is_linear(total.function, calls) and all(
            call.args[0] in total.variables and isinstance(system.meaning(call.args[1]), NamedState)
            for call in calls
        )

    for each in system.definitions:
        means = {x: sp.Dummy() for x in each.rhs.atoms(sp.Sum) if conditionals(x) and is_mean(x)}
        if conditionals(each.rhs.xreplace(means)):
            return False
    return True
