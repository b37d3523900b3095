"""The closure on a ring as a method: thresholds for several n, and finite-size scaling in n.

References
----------
After I. Jensen, J. Phys. A 32, 5233 (1999), for the exponent ν⊥.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ....theory.declaration.model import Model
from ....theory.errors import MethodError
from ....theory.methods.master import require_exact_counts
from ....theory.methods.master_terms import counted_layers
from ....theory.methods.ring_closure import RingClosure
from ...inputs.rates import Network, Values
from ...numerics.arrays import Floats
from ...problem import Problem
from ..base import Critical, Onset, Solver, System
from ..master.classes import DegreeClasses
from ..master.equations import Equations
from ..master.forms import MOST_BYTES
from ..master.thresholds import Thresholds
from .system import Ring

#: A row of n nodes misses the threshold by a multiple of n^(-1/ν⊥): it sees correlations up to the
#: length n, and these grow with the exponent ν⊥ = 1.096854 of directed percolation (Jensen 1999).
EXPONENT = 1 / 1.096854
#: The default row is the longest with at most so many unknowns, within these bounds.
_UNKNOWNS, _SHORTEST, _LONGEST = 20_000, 5, 11
#: The seconds that all thresholds take for each unknown of the longest row, on a 2 GHz processor.
_SECONDS = {"discrete": 1e-4, "continuous": 1e-3}


class RingSolver(RingClosure, Solver):
    options = frozenset({"form", "start"})

    def system(self, problem: Problem) -> System:
        return _ring(problem, problem.model.structure.resting, _length(problem), problem.values())

    def onset(self, problem: Problem, values: Values) -> Onset:
        return _thresholds(problem, _length(problem), values).onset(values)

    def thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        longest, values = _length(problem), problem.any_values(parameter)
        if "form" in problem.options:
            return _thresholds(problem, longest, values).all(parameter)
        found: dict[int, float] = {}
        for length in range(max(longest - 4, 2), longest + 1):
            row = _thresholds(problem, length, values)
            found[length], onset = row.all(parameter, found.get(length - 1))[0]
        value, error = extrapolated(found)
        if error is None:
            return [(value, onset)]
        form = f"extrapolated from {min(found)} to {longest} nodes in a row"
        return [(value, replace(onset, form=form, error=error))]

    def polished(self, system: System, point: Floats) -> Floats | None:
        assert isinstance(system, Equations)
        return system.settled(point)

    def offered(self, model: Model, network: Network) -> bool:
        return is_one_ring(model, network)

    def cost(self, problem: Problem) -> float:
        return _SECONDS[problem.model.clock] * len(problem.model.states) ** _length(problem)


def extrapolated(thresholds: dict[int, float]) -> tuple[float, float | None]:
    """The limit of the thresholds by length, and its error; or the last, if they have no trend.

    A straight line in n^-EXPONENT joins the lengths n and n - 2, since odd and even rows differ.
    The error is the most by which the limit moves with shorter rows, or with the exponent 1.
    """

    def limit(length: int, exponent: float = EXPONENT) -> float:
        rise = thresholds[length] - thresholds[length - 2]
        return thresholds[length] + rise / ((length / (length - 2)) ** exponent - 1)

    longest = max(thresholds)
    if not all(0 < value < np.inf for value in thresholds.values()):
        return thresholds[longest], None
    others = [limit(longest, 1.0), *(limit(n) for n in thresholds if n - 2 in thresholds)]
    return max(limit(longest), 0.0), max(abs(other - limit(longest)) for other in others)


def is_one_ring(model: Model, network: Network) -> bool:
    """Whether all the layers that matter to the model are one and the same ring."""
    structure = model.structure
    if not network.features(structure.layers) <= RingClosure.features:
        return False
    kinds = network.edge_kinds(counted_layers(structure))
    degrees = [network.degree(layer) for layer in structure.layers]
    if len(kinds) != 1 or np.any(kinds[0].count != 2) or any(map(np.ptp, degrees)):
        return False
    return kinds[0].matrix is None or connected_components(kinds[0].matrix)[0] == 1


def _length(problem: Problem) -> int:
    states = len(problem.model.structure.resting)
    fitting = (n for n in range(_SHORTEST, _LONGEST + 1) if states**n <= _UNKNOWNS)
    given = str(problem.options.get("form", max(fitting, default=_SHORTEST)))
    if not given.isdecimal() or not 2 <= (length := int(given)) <= 64:
        raise MethodError(
            f'The form of the ring is the number of nodes in a row, from 2 up, such as form="6", '
            f"and not {given!r}. Leave it out to extrapolate."
        )
    # A step holds a few arrays with two more nodes, and the solver its past iterates.
    size = 8.0 * states**length * (4 * states**2 + 2 * length * states + 80)
    if size > MOST_BYTES:
        raise MethodError(
            f"A row of {length} nodes with {states} states would need {size / 1e9:.3g} GB. The "
            f'limit is {MOST_BYTES / 1e9:g} GB. Give a shorter row, such as form="3".'
        )
    return length


def _ring(problem: Problem, states: tuple[str, ...], length: int, values: Values) -> Ring:
    structure = problem.model.structure
    require_exact_counts(problem.method, structure, problem.mean_counts)
    if not is_one_ring(problem.model, problem.network):
        raise MethodError(
            'method="ring" needs one and the same ring on every layer, as in '
            'Multiplex.identical(networks.ring(n)). Use method="master".'
        )
    return Ring(
        structure, states, DegreeClasses.of(structure, problem.network, values), length, values
    )


def _thresholds(problem: Problem, length: int, values: Values) -> Thresholds:
    return Thresholds(problem, lambda states: _ring(problem, states, length, values))
