"""The values that parameters take, and the checks that need no network."""

from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from ...common.arguments import suggest
from ..errors import ModelError
from .attributes import UniformByNode
from .transitions import Cause

if TYPE_CHECKING:
    from .model import Model

#: A real number, a read-only array with one entry for each node, or a UniformByNode.
Value = Any


def checked_values(model: "Model", given: Mapping[str, Any]) -> dict[str, Value]:
    """The model's values, updated by `given`; a value of None is removed."""
    values = dict(model.values)
    for name, value in given.items():
        require_parameter(model, name)
        if value is None:
            values.pop(name, None)
        else:
            values[name] = _checked(name, value)
    numbers = {sp.Symbol(n): sp.Float(float(v)) for n, v in values.items() if not by_node(v)}
    for transition in model.structure.transitions:
        for cause in transition.causes:
            for role, expression, limit in limits(cause, model.clock):
                value = expression.xreplace(numbers)
                if value.is_number and not (value.is_real and 0 <= value <= limit):
                    shown = f"{float(value):g}" if value.is_real else str(value)
                    raise out_of_range(f"{role} of {transition}", expression, shown, limit)
    return values


def require_parameter(model: "Model", name: str) -> None:
    if name not in model.parameters:
        raise ModelError(
            f"{model.name} has no parameter {name!r}. {suggest(name, model.parameters)}"
        )


def limits(cause: Cause, clock: str) -> list[tuple[str, sp.Expr, float]]:
    """What each expression of a cause is, and the largest value that it may take."""
    rate = ("probability", cause.rate, 1.0) if clock == "discrete" else ("rate", cause.rate, np.inf)
    return [rate, ("level", cause.level, 1.0)] if cause.kind == "fraction" else [rate]


def out_of_range(what: str, expression: sp.Expr, shown: str, limit: float) -> ModelError:
    allowed = "lie between 0 and 1" if limit == 1 else "be finite and at least 0"
    names = " or ".join(sorted(symbol.name for symbol in expression.free_symbols))
    remedy = f" Change {names}." if names else ""
    return ModelError(f"{expression} = {shown}, but as the {what} it must {allowed}.{remedy}")


def by_node(value: Value) -> bool:
    return isinstance(value, np.ndarray | UniformByNode)


def describe(value: Value) -> str:
    if isinstance(value, np.ndarray):
        return f"array of {len(value)}"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _checked(name: str, value: Any) -> Value:
    if isinstance(value, UniformByNode):
        return value
    wrong = ModelError(
        f"{name} must be a number, or an array with one for each node, not {value!r}."
    )
    if isinstance(value, str | bytes | complex) or np.iscomplexobj(value):
        raise wrong
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise wrong from None
    if array.ndim > 1:
        raise wrong
    if not np.isfinite(array).all():
        raise ModelError(f"{name} is NaN or infinite. Give it a finite value.")
    if array.ndim == 0:
        # Fractions and mpmath numbers keep their digits, for the arbitrary-precision solvers.
        exact = isinstance(value, Real) and not isinstance(value, float | np.generic)
        return value if exact else float(array)
    array.flags.writeable = False
    return array
