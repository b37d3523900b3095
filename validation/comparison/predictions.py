"""The analytic side of a cross-check: the theories to ask, and the user's own claims."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import isnan
from typing import Any

import numpy as np
import sympy as sp

from ...networks import Multiplex
from ...solvers import steady_state, threshold
from ...solvers.inputs.rates import Network
from ...solvers.methods.base import Solver, solvers
from ...theory.declaration.model import Model
from ...theory.errors import MethodError, ModelError
from ...theory.methods.registry import checked_closure, method_named
from ...theory.printing.derivation import exact_values

#: The keywords that set the start, where the result depends on it; else empty.
Start = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Theory:
    """A method, with the label and the keywords of its `variant` where it has several."""

    solver: Solver
    variant: str
    keywords: Mapping[str, Any]

    @property
    def method(self) -> str:
        return self.solver.name

    @property
    def name(self) -> str:
        return f"{self.method} ({self.variant})" if self.variant else self.method

    def threshold(self, model: Model, network: Network, parameter: str, start: Start) -> float:
        # A method that cannot follow a start gives its most aware disease-free state.
        follows = "start" in self.solver.options and parameter == "beta"
        options = {**self.keywords, **(start if follows else {})}
        return float(threshold(model, network, self.method, parameter, **options))

    def prevalence(self, model: Model, network: Multiplex, start: Start) -> float:
        state = steady_state(model, network, self.method, **self.keywords, **start)
        return state.infected if state.final_size is None else state.final_size


def theories(
    model: Model, network: Multiplex, methods: str | Iterable[str] | None, closure: str | None
) -> list[Theory]:
    """Every variant of the methods named, or by default of those that offer themselves."""
    if methods is None:
        methods = [solver.name for solver in solvers() if solver.offered(model, network)]
    found = []
    for method in dict.fromkeys(
        map(method_named, [methods] if isinstance(methods, str) else methods)
    ):
        if not isinstance(method, Solver):
            raise MethodError(f"{method.name} has a derivation but no numbers. Use theory.derive.")
        checked_closure(closure, method)
        found += [Theory(method, *variant) for variant in method.variants(model, closure).items()]
    return found


def claimed(claims: Any, model: Model, network: Multiplex) -> dict[str, float]:
    """Each claim as a number. A lone claim is named "claim"."""
    if claims is None:
        return {}
    named = claims if isinstance(claims, Mapping) else {"claim": claims}
    return {str(name): _number(name, claim, model, network) for name, claim in named.items()}


def _number(name: str, claim: Any, model: Model, network: Multiplex) -> float:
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
