"""The analytic side of a cross-check: the theories to ask, and the user's own claims."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import isnan
from typing import TypeAlias

import numpy as np
import sympy as sp

from ...networks import Multiplex
from ...solvers import ConvergenceError, Threshold, steady_state, threshold
from ...solvers.abrupt import ENDEMIC, infected_at_rest
from ...solvers.finite.basis import endemic_below
from ...solvers.inputs.rates import Network
from ...solvers.methods.base import Solver, solver_named, solvers
from ...solvers.problem import Problem
from ...theory.declaration.model import Model
from ...theory.errors import MethodError, ModelError
from ...theory.methods.registry import checked_closure
from ...theory.printing.derivation import Derivation, exact_values
from .question import Keywords, Question

Claim: TypeAlias = float | sp.Expr | Callable[[Multiplex], float | sp.Expr]
Claims: TypeAlias = Claim | Mapping[str, Claim] | None

#: The end of an endemic state is found to this share of its value.
_ACCURACY = 1e-3
Methods = str | Derivation | Iterable[str | Derivation]


@dataclass(frozen=True)
class Prediction:
    """The `value` above which the disease persists, and `invasion` if outbreaks grow elsewhere."""

    value: float
    invasion: float | None = None


@dataclass(frozen=True, eq=False)
class Theory:
    """A method, with the label and the keywords of its `variant` where it has several."""

    solver: Solver
    variant: str
    keywords: Keywords

    @property
    def method(self) -> str:
        return self.solver.name

    @property
    def name(self) -> str:
        return f"{self.method} ({self.variant})" if self.variant else self.method

    def threshold(self, model: Model, network: Network, parameter: str, start: Keywords) -> float:
        """Where a small outbreak begins to grow."""
        return float(self._threshold(model, network, parameter, start))

    def prediction(self, question: Question) -> Prediction:
        """What the simulation should find."""
        model, parameter = question.model, question.parameter
        question.require_all_at_risk()
        start = {} if question.abrupt else question.start
        found = self._threshold(model, question.network, parameter, start)
        if question.abrupt:
            return self._lowest_endemic(question, float(found))
        if not model.acting(parameter).structure.remembers_outbreak:
            return Prediction(float(found))
        if found.persistence is None and float(found) < np.inf:
            raise MethodError(
                f"A small outbreak grows beyond {float(found):.5g}. But it changes nodes for good, "
                "and the value beyond which it persists, as in the simulation, was not found."
            )
        return Prediction(found.persistence or float(found), float(found))

    def cost(self, question: Question) -> float:
        """Roughly the seconds that the threshold takes."""
        return self.solver.cost(self._problem(question))

    def prevalence(self, model: Model, network: Multiplex, start: Keywords) -> float:
        state = steady_state(model, network, self.method, **self.keywords, **start)
        return state.infected if state.final_size is None else state.final_size

    def _problem(self, question: Question) -> Problem:
        model, network, free = question.model, question.network, question.parameter
        return Problem.checked(model, network, self.method, free=free, **self.keywords)

    def _threshold(
        self, model: Model, network: Network, parameter: str, start: Keywords
    ) -> Threshold:
        # A method that cannot follow a start gives its most aware disease-free state.
        follows = "start" in self.solver.options and parameter == "beta"
        options = {**self.keywords, **(start if follows else {})}
        return threshold(model, network, self.method, parameter, **options)

    def _lowest_endemic(self, question: Question, invasion: float) -> Prediction:
        """The lowest value at which the simulation's start leads to an endemic state."""
        problem, parameter = self._problem(question), question.parameter

        def endemic(value: float) -> bool:
            # Just past the end of a branch, the search for a state lingers where it was.
            with suppress(ConvergenceError):
                if question.from_above:
                    return bool(infected_at_rest(problem, parameter, value).max() > ENDEMIC)
                model = question.model.bind(**{parameter: value})
                return self.prevalence(model, question.network, question.start) > ENDEMIC
            return False

        if not endemic_below(problem, parameter, invasion):
            return Prediction(invasion)
        low, high = _ACCURACY * invasion, invasion
        if endemic(low):
            return Prediction(0.0, invasion)
        while high - low > _ACCURACY * high:
            middle = (low + high) / 2
            low, high = (low, middle) if endemic(middle) else (middle, high)
        return Prediction(high, invasion)


def method_names(methods: Methods) -> list[str]:
    """The name of an edited derivation's method carries its equations."""
    listed = [methods] if isinstance(methods, str | Derivation) else methods
    names = [each.method if isinstance(each, Derivation) else each for each in listed]
    if len(set(names)) > len(set(map(str, names))):
        raise MethodError(
            "Two edited derivations of one method would have the same name. Check one at a time, "
            "or give their thresholds as claims=."
        )
    return names


def theories(
    model: Model, network: Multiplex, methods: Methods | None, closure: str | None
) -> list[Theory]:
    """Every variant of the methods named, or by default of those that offer themselves."""
    if methods is None:
        methods = [solver.name for solver in solvers() if solver.offered(model, network)]
    found = []
    for method in {each.name: each for each in map(solver_named, method_names(methods))}.values():
        checked_closure(closure, method)
        found += [Theory(method, *variant) for variant in method.variants(model, closure).items()]
    return found


def claimed(claims: Claims, model: Model, network: Multiplex) -> dict[str, float]:
    """Each claim as a number. A lone claim is named "claim"."""
    if claims is None:
        return {}
    named = claims if isinstance(claims, Mapping) else {"claim": claims}
    return {str(name): _number(name, claim, model, network) for name, claim in named.items()}


def _number(name: str, claim: Claim, model: Model, network: Multiplex) -> float:
    if callable(claim) and not isinstance(claim, sp.Basic):
        claim = claim(network)
    if isinstance(claim, sp.Expr):
        values = {symbol.name: value for symbol, value in exact_values(model.values).items()}
        if missing := sorted({str(symbol) for symbol in claim.free_symbols} - set(values)):
            raise ModelError(
                f"The claim {name!r} holds {', '.join(missing)}, for which {model.name} has no "
                "number. Substitute one, or give a function of the network."
            )
        claim = claim.subs({symbol: values[str(symbol)] for symbol in claim.free_symbols})
    try:
        number = np.nan if isinstance(claim, str | bytes | bool) else float(claim)
    except (TypeError, ValueError):
        number = np.nan
    if isnan(number) or number < 0:
        raise ModelError(
            f"The claim {name!r} is {claim!r}. Give a threshold of at least 0: a number, a SymPy "
            "expression in the model's parameters, or a function of the network."
        )
    return number
