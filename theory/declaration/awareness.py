"""The process that is left when the disease is taken out of a model."""

from dataclasses import replace

import sympy as sp

from ..errors import MethodError
from .model import Model
from .structure import Structure, silent_without
from .transitions import Transition
from .values import by_node


def without_disease(structure: Structure) -> Structure:
    """The disease-free states and their transitions. Aware takes the place of infected.

    Rates stay as they were declared, so a count in one may name states that are left out.
    """
    states = structure.healthy

    def kept(transition: Transition) -> Transition:
        causes = (
            replace(cause, by=tuple(state for state in cause.by if state in states))
            for cause in transition.causes
            if not silent_without(cause, frozenset(structure.states) - set(states))
        )
        return transition.with_causes(causes)

    stages = (
        tuple(kept(t) for t in stage if {t.source, *t.targets} <= set(states) and kept(t).causes)
        for stage in structure.stages
    )
    aware = tuple(state for state in states if state in structure.aware)
    return Structure(structure.clock, states, aware, aware, tuple(filter(None, stages)))


def awareness_process(model: Model, free: str) -> Model:
    """The spread of awareness alone as a model, less the causes that the values switch off.

    The parameter `free` may still change, so it switches nothing off.
    """
    process = without_disease(model.structure)
    if not process.aware:
        raise MethodError(f"In {model.name} nobody is aware while nobody is infected.")
    zeros = {
        sp.Symbol(name): sp.S.Zero
        for name, value in model.values.items()
        if name != free and not by_node(value) and value == 0
    }
    same = {state: (state,) for state in process.states}
    stages = [
        [
            t.with_causes(acting)
            for t in stage
            if (acting := [c.renamed(same) for c in t.causes if c.rate.xreplace(zeros) != 0])
        ]
        for stage in process.stages
    ]
    discrete = process.clock == "discrete"
    alone = Model(
        name=f"awareness in {model.name}",
        states=process.states,
        infected=process.aware,
        stages=stages if discrete else None,
        transitions=None if discrete else stages[0],
    )
    return alone.bind(**{n: v for n, v in model.values.items() if n in alone.parameters})
