"""The two mean fields as methods."""

import numpy as np

from ....theory.algebra.chain import has_fraction_rule, scales_infection
from ....theory.declaration.model import Model
from ....theory.errors import MethodError
from ....theory.methods.builtin import HeterogeneousMeanField, MarkovChainApproach
from ...inputs.rates import Values
from ...inputs.start import Start
from ...problem import Problem
from ..base import Critical, Onset, Solver, System
from .digits import in_digits, wants_digits
from .from_start import thresholds_from
from .onset import branches, largest_factor, mean_field, onset
from .system import MeanField


class _MeanFieldSolver(Solver):
    options = frozenset({"start"})

    def system(self, problem: Problem) -> System:
        return mean_field(problem, problem.values())

    def onset(self, problem: Problem, values: Values) -> Onset:
        return onset(problem, values)

    def thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        if not isinstance(start := problem.options.get("start"), Start):
            return super().thresholds(problem, parameter)
        if not scales_infection(problem.model.structure, parameter) or "digits" in problem.options:
            raise MethodError(
                "The threshold from a start needs a parameter that scales every infection rate, "
                "such as beta, and no `digits`."
            )
        shares = start.declared(start.chances().T)[0].T
        return thresholds_from(problem, parameter, shares, largest_factor(problem, parameter))

    def factor_thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        values, several = (
            problem.values(**{parameter: 1}),
            has_fraction_rule(problem.model.structure),
        )
        found = branches(problem, values) if several else [onset(problem, values)]
        return [(each.growth.threshold, each) for each in found]

    def polished(self, system: System, point: np.ndarray) -> np.ndarray | None:
        assert isinstance(system, MeanField)
        return system.polished(point)

    def variants(self, model: Model, closure: str | None) -> dict[str, dict[str, object]]:
        """Under a fraction rule, a method whose default is the mean comes with both closures."""
        if not has_fraction_rule(model.structure):
            return {"": {"closure": closure}}
        closures = [closure] if closure else [self.closure, "binomial"]
        return {
            "" if c == self.closure else c: {"closure": closure if c == self.closure else c}
            for c in closures
        }


class ByDegree(HeterogeneousMeanField, _MeanFieldSolver):
    options = frozenset({"start", "digits"})

    def thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        if wants_digits(problem) and "start" not in problem.options:
            smooth = not has_fraction_rule(problem.model.structure)
            return in_digits(super().thresholds, problem, parameter, smooth)
        return super().thresholds(problem, parameter)


class ByNode(MarkovChainApproach, _MeanFieldSolver):
    pass
