"""The declared rates as numbers on a network. Nothing is derived here: simulators use it too."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from ...networks import JointDegrees, Multiplex
from ...theory.declaration.attributes import ATTRIBUTES, EXTREMES, UniformByNode
from ...theory.declaration.model import Model
from ...theory.declaration.transitions import Cause
from ...theory.declaration.values import by_node, limits, out_of_range
from ...theory.errors import MethodError, ModelError
from ..numerics.compile import compiled

Network = Multiplex | JointDegrees

#: Shares closer than this are tied: 7 of 100 reach 0.07, though 0.07 * 100 > 7 in floating point.
TIE = 1e-12


@dataclass(frozen=True)
class CauseValues:
    """A cause's rate and level: each one number, or one for each node or degree class."""

    rate: Any
    level: Any


Values = Mapping[Cause, CauseValues]


def cause_values(model: Model, network: Network, **overrides: float) -> dict[Cause, CauseValues]:
    """Every cause's numbers, checked against their range.

    `overrides` replace parameters and may exceed 1, for a threshold that lies out of reach.
    A rate that varies by node is 0 where the node has no neighbour to act on it.
    """
    symbols = _symbol_values(model, network, overrides)
    unchecked = set(map(sp.Symbol, overrides))
    found = {}
    for transition in model.structure.transitions:
        for cause in transition.causes:
            if cause in found:
                continue
            numbers = []
            for role, expression, limit in limits(cause, model.clock):
                value = _evaluate(expression, symbols, cause, network)
                limit = np.inf if expression.free_symbols & unchecked else limit
                _check(value, limit, f"{role} of {transition}", expression, network)
                numbers.append(value)
            found[cause] = CauseValues(numbers[0], numbers[1] if numbers[1:] else 0.0)
    return found


def neighbours_needed(level: Any, degree: np.ndarray, strict: bool) -> np.ndarray:
    """The fewest neighbours that set off a fraction rule; more than the degree if none do."""
    needed = np.floor((level + TIE) * degree) + 1 if strict else np.ceil((level - TIE) * degree)
    return np.where(degree > 0, np.maximum(needed, 0), 1).astype(np.int64)


def in_range(model: Model, network: Network, **values: float) -> bool:
    """Whether every rate, probability and level is valid with these values."""
    try:
        cause_values(model.bind(**values), network)
    except ModelError:
        return False
    return True


def _symbol_values(model: Model, network: Network, overrides: dict[str, float]) -> dict:
    given = {**model.values, **overrides}
    if missing := [name for name in model.parameters if name not in given]:
        example = ", ".join(f"{name}=..." for name in missing)
        raise ModelError(f"{model.name} has no value for {', '.join(missing)}. Give {example}")
    values = {sp.Symbol(name): _numbers(name, value, network) for name, value in given.items()}
    used = model.structure.symbols
    for attribute, (measure, layer) in ATTRIBUTES.items():
        low, high = EXTREMES[attribute]
        if not used & {attribute, low, high}:
            continue
        if measure == "degree":
            array = network.degree(layer).astype(float)
        elif isinstance(network, Multiplex):
            array = network.core(layer).astype(float)
        else:
            raise MethodError(
                f"{model.name} uses the core index, which a degree distribution does not have. "
                'Use method="mmca" on a Multiplex.'
            )
        values |= {attribute: array, low: array.min(), high: array.max()}
        if {low, high} <= used and values[low] == values[high]:
            noun = "degree" if measure == "degree" else "core index"
            raise ModelError(
                f"Every node has the {noun} {array[0]:g} on the {layer} layer, so scaling it onto "
                "[0, 1] gives 0/0. Use another measure, or a network on which it varies."
            )
    return values


def _numbers(name: str, value: Any, network: Network) -> Any:
    if not by_node(value):
        return np.float64(value)
    if not isinstance(network, Multiplex):
        raise MethodError(
            f"{name} has a value for each node, which a degree distribution cannot hold. "
            'Use method="mmca" on a Multiplex.'
        )
    if isinstance(value, UniformByNode):
        return np.random.default_rng(value.seed).random(len(network))
    if len(value) != len(network):
        raise ModelError(
            f"{name} has {len(value)} values, but the network has {len(network)} nodes. "
            "Give one for each of network.nodes, in that order."
        )
    return value


def _evaluate(expression: sp.Expr, symbols: dict, cause: Cause, network: Network) -> Any:
    with np.errstate(all="ignore"):
        (value,) = compiled((expression,))(symbols)
    if np.ndim(value) == 0:
        return float(value)
    if cause.layer is not None:
        value = np.where(network.degree(cause.layer) > 0, value, 0.0)
    return np.asarray(value, dtype=float)


def _check(value: Any, limit: float, what: str, expression: sp.Expr, network: Network) -> None:
    wrong = ~(np.isfinite(value) & (value >= 0) & (value <= limit + TIE))
    if not wrong.any():
        return
    site = int(np.argmax(wrong))
    shown = f"{np.ravel(value)[site]:g}"
    if np.ndim(value):
        degrees = (int(network.degree(layer)[site]) for layer in ("awareness", "contact"))
        shown += " for a node of degrees k1 = {}, k2 = {}".format(*degrees)
    raise out_of_range(what, expression, shown, limit)
