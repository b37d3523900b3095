"""Nie's effective-degree method: the master equations of a two-state process on one layer.

With awareness that process is the spread of awareness alone. Its aware share of the links then
enters the threshold of the heterogeneous mean field.

References
----------
After J. Lindquist, J. Ma, P. van den Driessche and F. H. Willeboordse, J. Math. Biol. 62, 143
(2011), and Nie et al. (2017).
"""

from functools import partial

import numpy as np

from ....theory.errors import MethodError
from ....theory.methods import builtin
from ....theory.methods.effective_degree import binary_process
from ...inputs.rates import Values
from ...problem import Problem
from ..base import Critical, Growth, Onset, Solver, System, critical_point
from ..mean_field.digits import in_digits, wants_digits
from ..mean_field.next_generation import growth
from ..mean_field.onset import embedded, mean_field, mean_field_threshold, mixing_of
from .classes import DegreeClasses
from .forms import chosen_form
from .two_states import TwoStateMaster

#: Classes times neighbours: about 3 GB.
MAX_CELLS = 10**7


class EffectiveDegreeSolver(builtin.EffectiveDegree, Solver):
    options = frozenset({"by_class", "digits"})

    def system(self, problem: Problem) -> System:
        structure = problem.model.structure
        system = two_state_master(problem, problem.values())
        if system.states != structure.resting:
            raise MethodError(
                f"The effective-degree method follows awareness alone in {problem.model.name}, so "
                'it gives only the threshold. Use method="master".'
            )
        return system

    def _restored(self, system: System, point: np.ndarray) -> np.ndarray:
        """12a51a6 stored [state, number of neighbours in the second state, class]."""
        assert isinstance(system, TwoStateMaster)
        cells = system.cells
        second, classes = cells.counts[:, 1].sum(axis=0).astype(int), cells.owner[cells.block]
        stored_shape = (2, second.max() + 1, classes.max() + 1)
        return point[:, second, classes] if point.shape == stored_shape else point

    def onset(self, problem: Problem, values: Values) -> Onset:
        structure, healthy = problem.model.structure, mean_field(problem, values, healthy=True)
        master = two_state_master(problem, values)
        if master.states == structure.resting:
            return Onset(Growth(*master.growth()), embedded(healthy, [1.0]))
        own = master.at_rest()
        messages = healthy.messages(own)
        shares = own if problem.options.get("by_class") else healthy.response(messages)
        return Onset(growth(healthy, messages, shares), embedded(healthy, own))

    def thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        if wants_digits(problem):
            return in_digits(super().thresholds, problem, parameter, smooth=False)
        return super().thresholds(problem, parameter)

    def factor_thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        if len(problem.model.structure.states) == 2:
            guess = mean_field_threshold(problem, parameter)
            return [critical_point(problem, parameter, partial(self.onset, problem), guess=guess)]
        only = self.onset(problem, problem.values(**{parameter: 1}))
        return [(only.growth.threshold, only)]


def two_state_master(problem: Problem, values: Values) -> TwoStateMaster:
    """The joint form, on the classes that the two-state process tells apart."""
    structure = problem.model.structure
    process = binary_process(structure)
    own = {cause: values[cause] for causes in process.causes for cause in causes}
    classes = DegreeClasses.on_layers(
        (process.layer,), problem.network, own, mixing_of(problem).weights
    )
    number, longest = len(classes.weights), classes.degrees.max(initial=0)
    if number * longest > MAX_CELLS:
        raise MethodError(
            f"{number} classes of degree up to {longest} are more than the effective-degree "
            f'method holds ({MAX_CELLS:,} in all). Use method="master".'
        )
    form = chosen_form(classes, states=2, discrete=False, name="joint", nodes=np.inf)
    return TwoStateMaster(structure, process.states, form, values)
