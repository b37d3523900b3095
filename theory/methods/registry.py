"""The methods, and the one entry to their derivations."""

from functools import cache

import sympy as sp

from ...common.arguments import suggest
from ..declaration.attributes import CORES
from ..declaration.model import Model, Structure, require_model
from ..declaration.values import by_node
from ..errors import MethodError, ModelError
from ..printing.derivation import Derivation, Step, exact_values, substituted
from .effective_degree import effective_degree_steps
from .mean_field import mean_field_steps
from .notation import DegreeNotation, NodeNotation
from .pair import pair_steps

METHODS = ("hmf", "effective-degree", "mmca", "pair")
CLOSURES = ("mean", "binomial")


def derive(
    model: Model, method: str = "hmf", *, closure: str | None = None, values: bool = False
) -> Derivation:
    """The equations and the threshold of a model by one of `METHODS`, step by step.

    `closure` applies a fraction rule to the "mean" share of the neighbours (the MMCA's default,
    as in the papers), or averages it over their "binomial" count (the default by degree).
    Parameters stay symbols unless `values` asks for the model's numbers.
    """
    require_model(model)
    method = checked_method(method)
    varying = frozenset(name for name, value in model.values.items() if by_node(value))
    if method in ("hmf", "effective-degree"):
        require_degrees_suffice(model, method)
    steps, threshold = _steps(model.structure, method, checked_closure(closure, method), varying)
    derivation = Derivation(model.name, method, steps, threshold)
    return substituted(derivation, exact_values(model.values)) if values else derivation


@cache
def _steps(
    structure: Structure, method: str, closure: str, varying: frozenset[str]
) -> tuple[tuple[Step, ...], sp.Basic | None]:
    nodes, degrees = NodeNotation(structure, closure, varying), DegreeNotation(structure, closure)
    if method == "pair":
        steps, threshold = pair_steps(nodes)
    elif method == "effective-degree":
        steps, threshold = effective_degree_steps(degrees)
    else:
        steps, threshold = mean_field_steps(nodes if method == "mmca" else degrees)
    return tuple(steps), threshold


def checked_method(method: str, known: tuple[str, ...] = METHODS) -> str:
    name = str(method).lower().replace("_", "-")
    if name not in known:
        raise MethodError(f"There is no method {method!r}. {suggest(name, known)}")
    return name


def checked_closure(closure: str | None, method: str) -> str:
    if closure is None:
        return "mean" if method == "mmca" else "binomial"
    if closure not in CLOSURES:
        raise ModelError(f"There is no closure {closure!r}. {suggest(closure, CLOSURES)}")
    return closure


def require_degrees_suffice(model: Model, method: str) -> None:
    """Refuse a model whose rates differ between nodes of the same degrees."""
    varying = [name for name, value in model.values.items() if by_node(value)]
    if model.structure.symbols & set(CORES.values()):
        varying.append("the core index")
    if varying:
        raise MethodError(
            f"{method} knows a node by its degrees alone, but {model.name} also needs "
            f'{" and ".join(varying)} for each node. Use method="mmca" on a Multiplex.'
        )
