"""A factor on all infection rates, for models that need not have one."""

from dataclasses import replace

import sympy as sp

from ...theory.declaration.model import Model
from ...theory.declaration.transitions import Transition


def with_factor(model: Model, name: str) -> tuple[Model, str]:
    """The model with every infection rate times a new parameter, and that parameter's name."""
    while name in model.parameters:
        name += "_"
    declared, factor = model.declared, sp.Symbol(name)

    def scaled(move: Transition) -> Transition:
        if move not in declared.infections:
            return move
        return move.with_causes(replace(cause, rate=factor * cause.rate) for cause in move.causes)

    stages = [list(map(scaled, stage)) for stage in declared.stages]
    discrete = declared.clock == "discrete"
    new = Model(
        states=declared.states,
        aware=declared.aware,
        infected=declared.infected,
        stages=stages if discrete else None,
        transitions=None if discrete else stages[0],
        name=model.name,
    )
    return new.bind(**model.values), name
