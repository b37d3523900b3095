"""The master equations as a method."""

from math import inf, prod

from ....networks import Multiplex
from ....theory.errors import MethodError
from ....theory.methods.master import MasterEquations, require_exact_counts
from ...inputs.rates import Values
from ...numerics.arrays import Floats
from ...problem import Problem
from ..base import Critical, Onset, Solver, System
from .classes import DegreeClasses
from .convolution import count_ranges
from .equations import Equations
from .forms import MOST_BYTES, Form, chosen_form
from .system import Master
from .thresholds import Thresholds

#: The steps that a threshold typically takes, and the seconds of each part of a step on a 2 GHz
#: processor: the step itself, an unknown, an entry of a discrete step's matrices, and an entry of
#: the tables over which split classes average.
_STEPS = {"discrete": 130, "continuous": 220}
_SECONDS = (1e-3, 1.5e-7, 4e-9, 3e-7)


class MasterSolver(MasterEquations, Solver):
    correlations, by_degree = 2, True
    options = frozenset({"form", "start"})

    def system(self, problem: Problem) -> System:
        structure, values = problem.model.structure, problem.values()
        return Master(structure, structure.resting, fitting_form(problem, values), values)

    def onset(self, problem: Problem, values: Values) -> Onset:
        return _thresholds(problem, values).onset(values)

    def thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        return _thresholds(problem, problem.any_values(parameter)).all(parameter)

    def polished(self, system: System, point: Floats) -> Floats | None:
        assert isinstance(system, Equations)
        return system.settled(point)

    def cost(self, problem: Problem) -> float:
        form = _form(problem, problem.any_values())
        sizes = (1, form.unknowns, form.matrix_entries, _averaged(problem, form))
        return _STEPS[problem.model.clock] * sum(map(prod, zip(sizes, _SECONDS, strict=True)))


def fitting_form(problem: Problem, values: Values) -> Form:
    """The form that was asked for, unless it needs too much memory."""
    require_exact_counts(problem.method, problem.model.structure, problem.mean_counts)
    form = _form(problem, values)
    if (size := form.bytes(_averaged(problem, form))) <= MOST_BYTES:
        return form
    remedy = "Leave out form=, and the hubs are closed."
    if problem.options.get("form", "auto") in ("auto", "closed"):
        remedy = 'Give a JointDegrees with fewer or lower degrees, or use method="hmf".'
    raise MethodError(
        f"The master equations ({form}) of {problem.model.name} on {len(form.joint):,} classes of "
        f"nodes have {form.unknowns:.3g} unknowns, and would need {size / 1e9:.3g} GB. The limit "
        f"is {MOST_BYTES / 1e9:g} GB. {remedy}"
    )


def _form(problem: Problem, values: Values) -> Form:
    structure = problem.model.structure
    classes = DegreeClasses.of(structure, problem.network, values)
    name = str(problem.options.get("form", "auto")).lower().replace("factorized", "factorised")
    nodes = len(problem.network) if isinstance(problem.network, Multiplex) else inf
    return chosen_form(classes, len(structure.resting), structure.clock == "discrete", name, nodes)


def _averaged(problem: Problem, form: Form) -> float:
    """The entries of one table over which the split classes average."""
    structure = problem.model.structure
    codes = prod(map(float, count_ranges(structure, structure.resting, form).values()))
    return codes * (len(form.blocks[0]) - form.joint.sum())


def _thresholds(problem: Problem, values: Values) -> Thresholds:
    structure, form = problem.model.structure, fitting_form(problem, values)
    return Thresholds(problem, lambda states: Master(structure, states, form, values))
