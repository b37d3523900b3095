"""Where the declaration shows that the pair closure's threshold is rough."""

from collections.abc import Iterable

import numpy as np
import sympy as sp

from ....theory.declaration.model import Model
from ....theory.declaration.structure import Structure, reachable
from ....theory.declaration.transitions import Cause
from ...inputs.rates import Network


def warned_at_risk(model: Model, network: Network, free: str) -> str | None:
    """A state that only a case brings its contacts into, and in which they can be infected.

    Such a node has one case beside it, but the closure draws its neighbours independently. A cause
    whose rate is 0 does not count, unless that is by the parameter `free`.
    """
    zeros = {sp.Symbol(n): 0 for n, x in model.values.items() if n != free and not np.any(x)}
    structure = model.structure
    structure = structure.without(c for c in structure.causes if c.rate.xreplace(zeros) == 0)
    for move in structure.transitions:
        if move.source not in structure.healthy:
            continue
        known = (*structure.healthy, *structure.infected)
        warned = reachable(set(move.targets) - set(known), structure.transitions, avoiding=known)
        for state in (state for state in structure.resting if state in warned):
            routes = _layers(_infecting(structure, state))
            if any(_overlap(network, a, b) for a in _layers(move.causes) for b in routes):
                return state
    return None


def _infecting(structure: Structure, state: str) -> list[Cause]:
    """The causes that can infect a node in this state, at once or later in the same step."""
    possible, found = {state}, []
    for stage in structure.stages:
        taken = [move for move in stage if move.source in possible]
        found += [cause for move in taken if move in structure.infections for cause in move.causes]
        possible |= {target for move in taken for target in move.targets}
    return found


def _layers(causes: Iterable[Cause]) -> set[str]:
    named = ([cause.layer, *(each.layer for each in cause.observables)] for cause in causes)
    return {layer for layers in named for layer in layers if layer}


def _overlap(network: Network, first: str, second: str) -> bool:
    return first == second or any(
        len(kind.layers) == 2 for kind in network.edge_kinds((first, second))
    )
