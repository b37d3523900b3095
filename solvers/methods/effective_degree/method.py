"""Nie's effective-degree method: exact counts for one two-state process, and a mean field above."""

from ....theory.errors import MethodError
from ....theory.methods import builtin
from ...inputs.rates import Values
from ...numerics.crossing import around
from ...problem import Problem
from ..base import Critical, Growth, Onset, Solver, System
from ..mean_field.digits import in_digits, wants_digits
from ..mean_field.next_generation import growth
from ..mean_field.onset import embedded, mean_field, mixing_of, rough_threshold
from .system import EffectiveDegree


class EffectiveDegreeSolver(builtin.EffectiveDegree, Solver):
    options = frozenset({"by_class", "digits"})

    def system(self, problem: Problem) -> System:
        structure = problem.model.structure
        system = EffectiveDegree(structure, mixing_of(problem), problem.values())
        if system.states != structure.resting:
            raise MethodError(
                f"The effective-degree method follows awareness alone in {problem.model.name}, so "
                'it gives only the threshold. Use method="master".'
            )
        return system

    def onset(self, problem: Problem, values: Values) -> Onset:
        structure, healthy = problem.model.structure, mean_field(problem, values, healthy=True)
        classes = EffectiveDegree(structure, mixing_of(problem), values)
        if classes.states == structure.resting:
            return Onset(Growth(*classes.growth()), embedded(healthy, [1.0]))
        own = classes.at_rest()
        messages = healthy.messages(own)
        shares = own if problem.options.get("by_class") else healthy.response(messages)
        return Onset(growth(healthy, messages, shares), embedded(healthy, own))

    def thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        if wants_digits(problem):
            return in_digits(super().thresholds, problem, parameter, smooth=False)
        return super().thresholds(problem, parameter)

    def factor_thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        if len(problem.model.structure.states) == 2:
            candidates = around(rough_threshold(problem, parameter))
            return [self.first_crossing(problem, parameter, candidates)]
        only = self.onset(problem, problem.values(**{parameter: 1}))
        return [(only.growth.threshold, only)]
