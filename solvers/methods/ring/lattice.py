"""The closed forms of a fraction rule on a ring, as a method."""

import numpy as np

from ....theory.algebra.chain import has_fraction_rule
from ....theory.declaration.model import Model
from ....theory.errors import MethodError, ModelError
from ....theory.methods.builtin import LatticeForms
from ....theory.methods.ring import lattice
from ...inputs.rates import Network
from ...problem import Problem
from ..base import Critical, Growth, Onset, Solver

_EXACT = "exact root"


class LatticeSolver(LatticeForms, Solver):
    options = frozenset({"form"})

    def thresholds(self, problem: Problem, parameter: str) -> list[Critical]:
        if parameter != "beta" or not is_ring(problem.model, problem.network):
            raise MethodError(
                "The lattice forms give the threshold in beta where every node has two neighbours "
                "on each layer, as in Multiplex.identical(networks.ring(n))."
            )
        if (form := problem.options.get("form", "")) not in ("", _EXACT):
            raise ModelError(f'The lattice has no form {form!r}. Give "{_EXACT}", or none.')
        forms = lattice(problem.model)
        try:
            found = forms.numbers()
        except ModelError as error:
            raise MethodError(str(error)) from None
        root = (
            next((r for r in found.roots if r.stable), found.roots[0]) if form else found.truncated
        )
        return [(float(root.threshold), Onset(Growth(1.0), form=str(form)))]

    def variants(self, model: Model, closure: str | None) -> dict[str, dict[str, object]]:
        return {"": {}, _EXACT: {"form": _EXACT}}

    def offered(self, model: Model, network: Network) -> bool:
        return has_fraction_rule(model.structure) and is_ring(model, network)


def is_ring(model: Model, network: Network) -> bool:
    return all(np.all(network.degree(layer) == 2) for layer in model.structure.layers)
