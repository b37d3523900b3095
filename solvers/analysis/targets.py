"""A change of some parameters at a set of nodes, and the threshold that it leads to."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
import sympy as sp

from ...networks import Multiplex
from ...theory.algebra.chain import require_threshold, scales_infection
from ...theory.declaration.model import Model, require_parameter
from ...theory.errors import MethodError, ModelError
from ..inputs.rates import in_range, symbol_values
from ..methods.base import Critical, solver_of
from ..numerics.arrays import Floats
from ..numerics.bracketing import ANYWHERE
from ..numerics.diagnostics import report_fallback
from ..numerics.markov import NEGLIGIBLE
from ..numerics.tolerances import SAME_THRESHOLD
from ..problem import Problem
from .adjoint.questions import require_adjoint, threshold_gradient
from .adjoint.rest import ManyRests
from .factors import with_factor

#: The places of some nodes in `network.nodes`.
Nodes = frozenset[int]
#: The scan for a threshold in another parameter costs as much as so many in β.
_SCAN_COST = 10


class Targets:
    """It remembers each threshold, and counts its `work` in thresholds at constant rates.

    `sign` is 1 if a higher threshold is safer, as in β, and -1 if a lower one is, as in μ.
    """

    def __init__(
        self, model: Model, network: Multiplex, change: Mapping[str, float], parameter: str
    ):
        require_adjoint(Problem.checked(model, network, free=parameter))
        require_parameter(model, parameter)
        if not (change and isinstance(change, Mapping)):
            raise ModelError('Say what changes at the chosen nodes, as in change={"beta": 0}.')
        change = {str(name): value for name, value in change.items()}
        self.given, self.change = change, dict(change)
        self.network, self.parameter = network, parameter
        for name, value in change.items():
            require_parameter(model, name, sought=False)
            if not isinstance(value, Real):
                raise ModelError(f"The changed {name} must be one number, not {value!r}.")
            model.bind(**{name: value})
        if parameter in change:
            causes = (
                c for move in model.acting(parameter).structure.infections for c in move.causes
            )
            if change[parameter] or any(c.rate.subs(sp.Symbol(parameter), 0) != 0 for c in causes):
                raise ModelError(
                    f"The threshold is in {parameter}, so a node can only have {parameter} = 0, "
                    "and that must make it immune. For less protection, change another parameter."
                )
            model, name = with_factor(model, "exposed")
            model, self.change[name] = model.bind(**{name: 1}), self.change.pop(parameter)
        values = symbol_values(model, network, {parameter: 0.0})
        self._model = model
        self._unchanged = {
            n: np.broadcast_to(values[sp.Symbol(n)], len(network)) for n in self.change
        }
        self._problem = Problem.checked(self.model(frozenset()), network, free=parameter)
        require_threshold(self._problem.model.structure)
        self._known: dict[Nodes, float] = {}
        self._last: tuple[Nodes, Problem, Critical] | None = None
        self.work, self._instants = 0, 1
        scales = scales_infection(self._problem.model.structure, parameter)
        self.sign, self._cost = (1, 1) if scales else (self._direction(), _SCAN_COST)

    def model(self, nodes: Nodes) -> Model:
        chosen = np.zeros(len(self.network), bool)
        chosen[list(nodes)] = True
        values = {n: np.where(chosen, float(x), self._unchanged[n]) for n, x in self.change.items()}
        return self._model.bind(**values)

    def threshold(self, nodes: Nodes) -> float:
        """Where the growth never changes sign, the end of the range that means the same."""
        if nodes not in self._known:
            self._solved(nodes)
        return self._known[nodes]

    def safety(self, nodes: Nodes) -> float:
        """It is greater for a better set, and infinite if the disease can never spread."""
        value = self.threshold(nodes)
        if self.sign > 0:
            return value
        return 1 / value if value else np.inf

    def gains(self, nodes: Nodes) -> Floats:
        """To first order, how much the change at each further node does for the safety."""
        problem, (value, onset) = self._solved(nodes)
        gains = np.zeros(len(self.network))
        gains[list(nodes)] = -np.inf
        # A threshold out of reach comes closer as the growth at the end of the range falls.
        out_of_reach = value == np.inf and self.sign < 0 and onset.growth.factor > 1
        if out_of_reach:
            value = self._range(problem)[-1]
        elif not 0 < value < np.inf:
            return gains
        try:
            gradient = threshold_gradient(problem, self.parameter, (value, onset))
            slopes = {name: gradient.by_node(name) for name in self.change}
        except MethodError as error:
            if not (out_of_reach or isinstance(error, ManyRests)):
                raise
            report_fallback(f"Some nodes are ranked by degree, for want of derivatives. {error}")
            return gains
        self._instants = gradient.instants
        self.work += self._instants
        for name, changed in self.change.items():
            gains += self.sign * slopes[name] * (float(changed) - self._unchanged[name])
        return gains

    def _direction(self) -> int:
        """Where the parameter has no effect as things are, the change may give it one."""
        name = self.parameter
        for nodes in (frozenset(), frozenset(range(len(self.network)))):
            problem = self._changed(nodes)
            solver, values = solver_of(problem), self._range(problem)
            low, high = (
                solver.onset(problem, problem.values(**{name: x})).growth.factor
                for x in (values[0], values[-1])
            )
            if (low > 1) != (high > 1) or solver.thresholds(problem, name)[0][0] < np.inf:
                return -1 if low > 1 else 1
            if not np.isclose(low, high, rtol=SAME_THRESHOLD, atol=0):
                return -1 if low > high else 1
        raise MethodError(
            f"The growth of an infection does not change with {name} here, so it has no threshold "
            "to be moved. Give another parameter=."
        )

    def _range(self, problem: Problem) -> list[float]:
        """The values at which a threshold is sought."""
        name = self.parameter
        return [x for x in ANYWHERE if in_range(problem.model, self.network, **{name: x})] or [0.0]

    def _changed(self, nodes: Nodes) -> Problem:
        model = self.model(nodes).with_structure(self._problem.model.structure)
        return replace(self._problem, model=model)

    def _solved(self, nodes: Nodes) -> tuple[Problem, Critical]:
        if self._last is None or self._last[0] != nodes:
            problem = self._changed(nodes)
            self.work += self._instants * self._cost
            value, onset = critical = solver_of(problem).thresholds(problem, self.parameter)[0]
            self._last = nodes, problem, critical
            # With no crossing, the whole range lies on one side of the threshold.
            all_above = value == np.inf and (onset.growth.factor > 1) == (self.sign > 0)
            self._known[nodes] = 0.0 if all_above or value < NEGLIGIBLE else float(value)
        return self._last[1:]
