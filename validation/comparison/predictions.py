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
from ...theory.algebra.chain import has_fraction_rule
from ...theory.declaration.model import Model
from ...theory.errors import MethodError, ModelError
from ...theory.methods.registry import METHODS, checked_closure, checked_method
from ...theory.methods.ring import lattice
from ...theory.printing.derivation import exact_values

#: The shares `infected` and `aware` at the start, where the result depends on them; else empty.
Start = Mapping[str, float]
LATTICE = "lattice"


@dataclass(frozen=True)
class Theory:
    """A method, with a `variant` where it is not the default: a closure, or the lattice's root."""

    method: str
    variant: str | None = None

    @property
    def name(self) -> str:
        return f"{self.method} ({self.variant})" if self.variant else self.method

    def threshold(self, model: Model, network: Network, parameter: str, start: Start) -> float:
        if self.method == LATTICE:
            return self._on_ring(model, network, parameter)
        options: dict[str, Any] = {"closure": self.variant}
        # The other methods cannot follow a start, and give their most aware disease-free state.
        if self.method in ("hmf", "mmca") and parameter == "beta":
            options |= start
        return float(threshold(model, network, self.method, parameter, **options))

    def prevalence(self, model: Model, network: Multiplex, start: Start) -> float:
        if self.method == LATTICE:
            raise MethodError("The lattice forms give only the threshold.")
        state = steady_state(model, network, self.method, closure=self.variant, **start)
        return state.infected if state.final_size is None else state.final_size

    def _on_ring(self, model: Model, network: Network, parameter: str) -> float:
        if parameter != "beta" or not _is_ring(network):
            raise MethodError(
                "The lattice forms give the threshold in beta where every node has two neighbours "
                "on each layer, as in Multiplex.identical(networks.ring(n))."
            )
        forms = lattice(model)
        try:
            found = forms.numbers()
        except ModelError as error:
            raise MethodError(str(error)) from None
        if self.variant is None:
            return float(found.truncated.threshold)
        return float(next((r for r in found.roots if r.stable), found.roots[0]).threshold)


def theories(
    model: Model, network: Multiplex, methods: str | Iterable[str] | None, closure: str | None
) -> list[Theory]:
    """Under a fraction rule the MMCA comes with both closures, unless one is asked for."""
    fraction = has_fraction_rule(model.structure)
    if methods is None:
        methods = [*METHODS, LATTICE] if fraction and _is_ring(network) else METHODS
    found = []
    names = [methods] if isinstance(methods, str) else methods
    for method in dict.fromkeys(checked_method(name, (*METHODS, LATTICE)) for name in names):
        variants: list[str | None] = [None]
        other = checked_closure(closure, method) != checked_closure(None, method)
        if method == LATTICE:
            variants.append("exact root")
        elif fraction and other and method in ("hmf", "mmca"):
            variants = [closure]
        elif fraction and closure is None and method == "mmca":
            variants.append("binomial")
        found += [Theory(method, variant) for variant in variants]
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


def _is_ring(network: Network) -> bool:
    return all(np.all(network.degree(layer) == 2) for layer in ("awareness", "contact"))
