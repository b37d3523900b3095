"""A mean field at one instant, and a result's derivatives in the fields of its moves."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from ....theory.equations.quantities import Parameter
from ...equations.evaluation import Evaluation
from ...methods.mean_field.system import Fields, MeanField
from ...numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Instant:
    """A system with `shares[state, node]` at a time."""

    system: MeanField
    shares: Floats
    time: float = 0.0

    @cached_property
    def fields(self) -> Evaluation:
        return self.system.evaluation(self.system.sent_by(self.shares), self.time)

    def movable(self, terms: Iterable[sp.Expr]) -> list[sp.Symbol]:
        """The variables of these terms that change with a share, a parameter or a weight."""
        program = self.system.program
        parameters = (x for x, given in program.inputs.items() if isinstance(given, Parameter))
        moving = program.resting_on([*parameters, *program.messages, *self.system.structure.layers])
        return sorted(sp.Tuple(*terms).free_symbols & moving, key=str)

    def stepped(self, variable: sp.Symbol, step: float) -> Fields:
        """The fields as they are, but for a complex step in one."""
        return _Stepped(self.fields, variable, step)


class _Stepped(dict):
    def __init__(self, fields: Fields, variable: sp.Symbol, step: float):
        super().__init__({variable: np.add(fields[variable], 1j * step)})
        self._fields = fields

    def __missing__(self, variable: sp.Symbol) -> object:
        return self._fields[variable]


#: An instant, and a result's derivative in each node's value of some of its variables.
Part = tuple[Instant, dict[sp.Symbol, Floats]]
