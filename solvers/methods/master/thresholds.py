"""From equations to thresholds: the disease-free states, and the search in a parameter."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ....theory.algebra.chain import scales_infection
from ....theory.declaration.observables import time
from ....theory.declaration.structure import watched
from ....theory.errors import MethodError
from ....theory.methods.master_terms import is_plain
from ...dynamics import follow, is_only_rest, settle
from ...inputs.rates import Values
from ...inputs.start import Start
from ...numerics.arrays import Floats, Mask
from ...numerics.tolerances import MASTER_GROWTH
from ...problem import Problem
from ..base import Critical, Growth, Onset, critical_point
from ..mean_field.onset import mean_field_onset
from .equations import Equations
from .invasion import Invasion, reached

#: The shares outside the first state from which several disease-free states are sought.
_STARTS = (0.9, 0.6, 0.4, 1e-3)
#: The steps, or in continuous time the infectious periods, for which an outbreak acts on awareness.
_OUTBREAK = {"discrete": 100, "continuous": 30}
#: In continuous time, the search ends at this multiple of the mean field's threshold.
_FARTHEST = 1e4


class Thresholds:
    """`build` gives the equations for some of the model's states."""

    def __init__(self, problem: Problem, build: Callable[[tuple[str, ...]], Equations]):
        self.problem, self.structure = problem, problem.model.structure
        if time in self.structure.observables:
            raise MethodError(
                f"{problem.method} gives no threshold for rates that depend on the time. Use "
                'method="hmf" or "mmca", or solvers.trajectory.'
            )
        self.system, self.healthy = (
            build(self.structure.resting),
            build(self.structure.disease_free),
        )

    def onset(self, values: Values) -> Onset:
        """The growth on the most aware disease-free state."""
        invasion = Invasion(self.system, self.disease_free(values)[0])
        return self._onset(invasion, invasion.factor(values))

    def all(self, parameter: str, guess: float | None = None) -> list[Critical]:
        """The threshold of each disease-free state, with the one that counts first."""
        start = self.problem.options.get("start")
        if not scales_infection(self.structure, parameter):
            if start is not None:
                raise MethodError(
                    "The threshold from a start needs a parameter that scales every infection "
                    "rate, such as beta."
                )
            tolerance = 10 * MASTER_GROWTH["joint" if self.system.keeps_digits else "split"]
            return [critical_point(self.problem, parameter, self.onset, tolerance=tolerance)]
        points = self.disease_free(self.problem.values(**{parameter: 1.0}))
        found = [self._critical(parameter, point, guess) for point in points]
        values = sorted(min(value, self._largest(parameter)) for value, _ in found)
        if isinstance(start, Start) and len(found) > 1 and values[0] < np.inf:
            between = (values[0] + min(values[-1], 10 * values[0])) / 2
            left = self._left_by(start, self.problem.values(**{parameter: between}))
            found.insert(0, found.pop(int(np.argmin([abs(left - x).sum() for x in points]))))
        return found

    def disease_free(self, values: Values) -> list[Floats]:
        """The points at rest without the disease, with the most aware first."""
        healthy, first = self.healthy.with_values(values), np.eye(len(self.healthy.states))[0]
        moves = healthy.own_moves(healthy.evenly(np.ones_like(first))).max(axis=2)
        others = reached(moves, 0) * (1 - first)
        if not others.any():
            return [healthy.evenly(first)]
        causes = [c for c in self.structure.causes if not self.structure.needs_infected(c)]
        spreading = np.isin(healthy.states, [state for c in causes for state in watched(c)])
        linear = all((is_plain(c) and not c.observables) or not watched(c) for c in causes)
        one_of_many = cache(lambda: self._as_in_the_mean_field(healthy, spreading))
        found: list[Floats] = []
        for share in (0.5,) if linear else _STARTS:
            point = healthy.settled(
                healthy.evenly((1 - share) * first + share * others / others.sum())
            )
            if not is_only_rest(healthy, healthy.occupancy(point)):
                point = one_of_many()
            if all(np.abs(point - other).max() > 1e-6 for other in found):
                found.append(point)
        aware = np.isin(healthy.states, self.structure.aware) + 1e-3 * (1 - first)
        return sorted(found, key=lambda point: -aware @ point @ healthy.cells.nodes)

    def _as_in_the_mean_field(self, healthy: Equations, spreading: Mask) -> Floats:
        """Of many states at rest, the one that the mean field's leads to.

        Where several states absorb, the equations keep whatever shares they start with. Time must
        be followed, since the quicker steps towards rest do not conserve those shares.
        """
        shares = mean_field_onset(self.problem, healthy.values).shares
        assert shares is not None
        shares = shares[np.isin(self.structure.resting, healthy.states)]
        point = healthy.without_traces(settle(healthy, healthy.begin(shares))[0])
        if shares[spreading].any() and not point[spreading].any():
            # What spread has died out, and a population that never met it bears no marks.
            first = healthy.evenly(np.eye(len(shares))[0])
            point = healthy.without_traces(settle(healthy, first)[0])
        return point

    def _critical(self, parameter: str, point: Floats, guess: float | None) -> Critical:
        def values_at(value: float) -> Values:
            return self.problem.values(**{parameter: value})

        invasion, most = Invasion(self.system, point), self._largest(parameter)
        small = min(most, 1) * 1e-2
        factor = invasion.first_factor(values_at(small))
        if not 0 < factor < np.inf:
            return (0.0 if factor == np.inf else np.inf), self._onset(invasion, factor)
        most = most if most < np.inf else _FARTHEST * small / factor
        value = invasion.critical(values_at, guess or small / factor, most)
        return value, self._onset(invasion, 1.0)

    def _largest(self, parameter: str) -> float:
        """The value of a factor of the infection rates at which a probability reaches 1."""
        if self.structure.clock == "continuous":
            return np.inf
        values = self.problem.values(**{parameter: 1.0})
        each = [values[cause] for move in self.structure.infections for cause in move.causes]
        return 1 / (max(x.typical if x.varying else float(np.max(x.rate)) for x in each) or 1)

    def _left_by(self, start: Start, values: Values) -> Floats:
        """The disease-free point that remains if an outbreak from this start is cut short."""
        system, healthy = self.system.with_values(values), self.healthy.with_values(values)
        length = float(_OUTBREAK[self.structure.clock])
        if not system.discrete:
            moves = system.own_moves(system.evenly(np.ones(len(system.states)))).mean(axis=2)
            length /= moves[np.isin(system.states, self.structure.carriers)].sum(axis=1).min()
        first = system.begin(start.declared(start.chances().T)[0].T)
        *_, point = follow(system, first, np.array([0, length]))
        shares = system.cells.by_class(point)[np.isin(system.states, healthy.states)]
        shares[0] += np.maximum(1 - shares.sum(axis=0), 0)
        return healthy.settled(healthy.cells.independent(shares))

    def _onset(self, invasion: Invasion, factor: float) -> Onset:
        growth = Growth(factor, invasion.mode(), invasion.residual)
        return Onset(growth, self.system.occupancy(invasion.background), form=self.system.form)
