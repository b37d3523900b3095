"""The two mean fields as methods."""

from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from ....common.features import Feature
from ....theory.algebra.chain import has_fraction_rule, scales_infection
from ....theory.declaration.acts import act_of
from ....theory.declaration.model import Model
from ....theory.declaration.observables import Neighbours
from ....theory.declaration.structure import Structure
from ....theory.equations.edited import EditedName
from ....theory.errors import MethodError, ModelError
from ....theory.methods.builtin import HeterogeneousMeanField, MarkovChainApproach
from ...inputs.rates import Values
from ...inputs.start import Start
from ...numerics.arrays import Floats
from ...problem import Problem
from ..base import Critical, Onset, Solver, System
from .compiled.iteration import iterate
from .compiled.passes import source_for
from .digits import in_digits, wants_digits
from .from_start import thresholds_from
from .onset import branches, largest_factor, mean_field, onset
from .steady_map import MeanFieldMap
from .system import MeanField

#: The points of a sweep that are asked for at once.
_BATCH = 128
#: Such rates can have several steady states, or none, so each point of a sweep is solved alone.
_SOLVED_ALONE = (Feature.COUNTS, Feature.SHARES, Feature.FRACTION, Feature.GROUPS, Feature.TIME)
#: The nodes and the edges' factors, times the lanes of one pass, which sets its memory.
_MOST_VALUES = 2**22
#: In NumPy a steady state takes 10 µs for each node, and Python's own share is that of 1,000 more.
#: The kernel is used for over a second of such work.
_OVERHEAD, _WORTH_COMPILING = 1000, 1e5


class _MeanFieldSolver(Solver):
    options = frozenset({"start"})

    def system(self, problem: Problem) -> System:
        return mean_field(problem, problem.values())

    def onset(self, problem: Problem, values: Values) -> Onset:
        return onset(problem, values)

    def thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        structure = problem.model.structure
        for move in structure.infections if problem.closure == "mean" else ():
            if any(act_of(cause).quorum for cause in move.causes):
                raise MethodError(
                    f"{move} follows a fraction rule, which has no slope in the mean share of "
                    'infected neighbours. Use closure="binomial", under which one infected '
                    "neighbour can set it off."
                )
        if not isinstance(start := problem.options.get("start"), Start):
            return super().thresholds(problem, parameter)
        scales = scales_infection(structure, parameter) and not problem._is_edited
        if not scales or "digits" in problem.options:
            raise MethodError(
                "The threshold from a start needs a parameter that scales every infection rate, "
                "such as beta, and neither `digits` nor edited equations."
            )
        shares = start.declared(start.chances().T)[0].T
        return thresholds_from(problem, parameter, shares, largest_factor(problem, parameter))

    def factor_thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        structure, values = problem.model.structure, problem.values(**{parameter: 1})
        # After an edit the parameter need not be a factor any more.
        if problem._is_edited or not (problem.mean_counts or _linear_in_the_rates(structure)):
            return [self.first_crossing(problem, parameter)]
        found = (
            branches(problem, values) if has_fraction_rule(structure) else [onset(problem, values)]
        )
        return [(each.growth.threshold, each) for each in found]

    def polished(self, system: System, point: np.ndarray) -> np.ndarray | None:
        assert isinstance(system, MeanField)
        return system.polished(point)

    def point_at_rest(self, system: System, shares: Floats) -> Floats:
        return shares

    def _steady_map(self, problem: Problem, values: Values, healthy: bool) -> MeanFieldMap:
        return MeanFieldMap(problem, values, healthy)

    def variants(self, model: Model, closure: str | None) -> dict[str, dict[str, object]]:
        """Under a fraction rule, a method whose default is the mean comes with both closures."""
        if isinstance(self.name, EditedName) or not has_fraction_rule(model.structure):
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
            by_row = [Feature.FRACTION, Feature.SENDER] + [Feature.COUNTS] * (
                not problem.mean_counts
            )
            smooth = problem.model.structure.features.isdisjoint(by_row)
            smooth = smooth and not problem._is_edited
            return in_digits(super().thresholds, problem, parameter, smooth)
        return super().thresholds(problem, parameter)


class ByNode(MarkovChainApproach, _MeanFieldSolver):
    def side_by_side(self, model: Model) -> int:
        return _BATCH if model.features.isdisjoint(_SOLVED_ALONE) else 1

    def all_at_rest(self, systems: Sequence[System]) -> Iterator[Floats | None]:
        fields = cast(Sequence[MeanField], systems)
        first, size = fields[0], len(fields[0].mixing.weights)
        large = len(systems) * (size + _OVERHEAD) >= _WORTH_COMPILING
        if not (large and first.compilable and all(x.program is first.program for x in fields)):
            yield from super().all_at_rest(systems)
            return
        source = source_for([each.binding for each in fields], at_rest=True)
        start = np.ones((len(source.messages), size))
        factors = sum(first.around.edges(layer).matrix.nnz for layer, _ in source.factors)
        lanes = min(max(_MOST_VALUES // (size + factors), 1), _BATCH)
        for at in range(0, len(fields), lanes):
            batch = fields[at : at + lanes]
            found = iterate(source, [each.binding for each in batch], start)
            yield from map(_in_range, batch, (reached.shares for reached in found))


def _in_range(system: MeanField, shares: Floats | None) -> Floats | None:
    """A point whose rates leave their range is solved alone, so that it gets its own error."""
    try:
        if shares is not None:
            system.check_ranges(shares)
    except ModelError:
        return None
    return shares


def _linear_in_the_rates(structure: Structure) -> bool:
    """Not so if one infected neighbour lets several healthy ones try within a step."""
    return structure.clock == "continuous" or not any(
        act_of(cause).along_edges
        and cause.rate.has(Neighbours)
        and set(cause.by) - set(structure.infected)
        for move in structure.infections
        for cause in move.causes
    )
